"""A user's own limits on the ends of a transfer, and those as constraints of the shooting problem."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from .._base._arguments import as_choice, as_number
from .._base._arrays import Floats, positions, spatial, velocities
from .._shooting._impulsive._bodies import InertialDynamics
from .._shooting._impulsive._limits import AtEnd, Limit
from .._shooting._impulsive._rotating import RotatingSystem
from ..models._interface import Units
from ._legs import Leg
from ._trajectory import BaseTrajectory

_ENDS = {"departure": 0, "arrival": -1}


@dataclass(frozen=True, eq=False)
class TransferEnd:
    """The spacecraft at one end of n trial transfers: just after the first burn, or just before the last.

    Vectors have the shape (n, 3), and are on axes that do not turn. On real dates those are the ICRF's. In an ideal
    model, z is normal to the plane in which the bodies move.
    """

    _units: Units
    _body_state: Callable[[str, Floats], Floats]  # from a name and times
    _times: Floats
    _states: Floats
    _burns: Floats

    def position_km(self, body: str) -> Floats:
        """From any body of the model to the spacecraft."""
        return positions(self._about(body)) * self._units.length_km

    def velocity_mps(self, body: str) -> Floats:
        """Of the spacecraft, relative to that body."""
        return velocities(self._about(body)) * self._speed_mps

    @property
    def burn_mps(self) -> Floats:
        """The burn at this end."""
        return self._burns * self._speed_mps

    def _about(self, body: str) -> Floats:
        return self._states - self._body_state(body, self._times)

    @property
    def _speed_mps(self) -> float:
        return 1000 * self._units.length_km / self._units.time_s


class EndConstraint(ABC):
    """The base of a limit of your own on the departure or the arrival of a transfer.

    A subclass defines `value`, and sets one bound or both. Its derivatives are taken for it.

    Attributes
    ----------
    at : {"arrival", "departure"}
    lower, upper : float
        In the units of `value`. If they are equal, the value is held.

    Examples
    --------
    A Hohmann transfer arrives with no radial speed. This one must still be climbing at 500 m/s.

    >>> import numpy as np
    >>> from astro3b.transfers import EndConstraint, Parking, between
    >>> class Climbing(EndConstraint):
    ...     lower = 500.0
    ...     def value(self, end):
    ...         up = end.position_km("earth")
    ...         return (up * end.velocity_mps("earth")).sum(axis=1) / np.linalg.norm(up, axis=1)
    >>> ends = Parking("earth", 300), Parking("earth", 20_000)
    >>> design = between(*ends, 0.2, constraints=[Climbing()], max_burns=2, effort=0.05)
    >>> print(f"{Climbing().value_of(design):.0f} m/s")
    500 m/s
    """

    at: str = "arrival"
    lower: float = -math.inf
    upper: float = math.inf

    @abstractmethod
    def value(self, end: TransferEnd) -> ArrayLike:
        """One number for each of the n trial transfers. It must change smoothly with them."""

    def value_of(self, transfer: BaseTrajectory) -> float:
        """The value for a finished `Transfer` or `ephemeris.Trajectory`."""
        if not isinstance(transfer, BaseTrajectory):
            raise TypeError(f"value_of takes one Transfer or Trajectory, not a {type(transfer).__name__}")
        transfer = getattr(transfer, "transfer", transfer)  # a mission arrives where its stay begins
        side = _side_of(self)
        leg = transfer.legs[side]
        model = leg.model
        times = leg.times[[side]]

        def inertial(states: Floats) -> Floats:
            if isinstance(leg, Leg):
                return RotatingSystem(model, axes=leg.axes).to_inertial(spatial(states).reshape(1, 6), times)
            return states.reshape(1, 6)

        coasting = inertial(leg.states[side])
        change = inertial(transfer.end_state) - coasting if side else coasting - inertial(transfer.start_state)
        end = TransferEnd(
            model.units, lambda body, _: inertial(model.state(body, times)), times, coasting, velocities(change)
        )
        return float(_values(self, end, 1)[0])

    @property
    def checkpoint_key(self) -> NoReturn:
        """A job with a constraint of your own takes no checkpoint."""
        raise ValueError("a checkpoint cannot tell whether a constraint of your own has changed; leave out checkpoint")

    def __repr__(self) -> str:
        return type(self).__name__


def listed(given: Any) -> list[Any]:
    """A user's constraints, whether they came as one, as several or as None."""
    several = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    return [each for each in several if each is not None]


def as_constraints(given: Any, dynamics: InertialDynamics) -> tuple[Limit, ...]:
    """A user's constraints, each tried once so that a fault in it is named before any search."""
    return tuple(_checked(each, dynamics) for each in listed(given))


def _side_of(constraint: EndConstraint) -> int:
    return _ENDS[as_choice(constraint.at, f"{type(constraint).__name__}.at", _ENDS)]


def _checked(constraint: Any, dynamics: InertialDynamics) -> AtEnd:
    if not isinstance(constraint, EndConstraint):
        hint = f"; write {constraint.__name__}() to make one" if isinstance(constraint, type) else ""
        raise TypeError(f"constraints must be objects of a subclass of EndConstraint, not {constraint!r:.60}{hint}")
    lower = _bound(constraint, "lower", -math.inf)
    upper = _bound(constraint, "upper", math.inf)
    if lower > upper or (math.isinf(lower) and math.isinf(upper)):
        raise ValueError(
            f"{constraint!r} needs a lower or an upper bound, or both in order; it has {lower:g} and {upper:g}"
        )

    function = _Value(constraint, dynamics)
    count = 5  # not 3, so that a vector is not taken for a number for each trial
    states = np.random.default_rng(0).uniform(0.2, 0.4, (count, 6))
    try:
        with np.errstate(all="ignore"):  # these states are of no transfer
            function(np.zeros(count), states, velocities(states))
    except Exception as error:
        error.add_note(f"This is from the constraint {constraint!r}, which was tried once before the search.")
        raise
    return AtEnd(_with_bounds(repr(constraint), lower, upper), _side_of(constraint), function, lower, upper)


def _bound(constraint: EndConstraint, name: str, unbounded: float) -> float:
    given = getattr(constraint, name)
    return unbounded if given is None or given == unbounded else as_number(given, f"{constraint!r}.{name}")


def _with_bounds(name: str, lower: float, upper: float) -> str:
    if lower == upper:
        return f"{name} = {lower:g}"
    if math.isinf(upper):
        return f"{name} ≥ {lower:g}"
    return f"{name} ≤ {upper:g}" if math.isinf(lower) else f"{lower:g} ≤ {name} ≤ {upper:g}"


def _values(constraint: EndConstraint, end: TransferEnd, count: int) -> Floats:
    values = np.asarray(constraint.value(end))
    if values.dtype == bool:
        raise ValueError(f"{constraint!r}.value must give a quantity that changes smoothly, and not True or False")
    if values.shape != (count,):
        raise ValueError(
            f"{constraint!r}.value must give one number for each trial, but for {count} it gave the shape "
            f"{values.shape}. The vectors have the shape (n, 3), so take sums and norms with axis=1"
        )
    return values.astype(float)


@dataclass(frozen=True, eq=False)
class _Value:
    """A constraint's `value` in the form that `AtEnd` calls. Unlike a closure, it can be sent to another process."""

    constraint: EndConstraint
    dynamics: InertialDynamics

    def __call__(self, times: Floats, states: Floats, burns: Floats) -> Floats:
        end = TransferEnd(self.dynamics.units, self.dynamics.body_state, times, states, burns)
        return _values(self.constraint, end, len(times))
