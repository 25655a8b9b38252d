"""The legs of a trajectory: coasts, and stretches under one thrust."""

import math
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.polynomial.polynomial import polyfit, polyval
from numpy.typing import ArrayLike

from .._base._arguments import as_floats
from .._base._arrays import Floats, norms, spatial
from .._base._records import OPTIONAL, Value
from .._formulas._formula import Formula
from ..frames import from_inertial, on_axes, rotation_about_z, to_inertial
from ..models import Model, Perturbed
from ..models._interface import DAY_S
from ..models._offers import Feature, offers
from ..models._powered import TERMS, Powered, thrust_rows, with_thrust
from ..propagation import Flight, propagate

TOL = 1e-15
_REPRODUCIBLE = 1e-7  # the error that another integrator may make along one leg: 40 m at the Moon


@dataclass(frozen=True, eq=False)
class Steering(Value, kind="steering"):
    """The thrust along one leg. Its size is constant, and its direction is that of a polynomial in time.

    Attributes
    ----------
    thrust_n : float
    direction : ndarray, shape (6, 3)
        The thrust lies along Σ direction[k] xᵏ, on the leg's axes, where x runs evenly from −1 at its start to 1.
    """

    thrust_n: float
    direction: Floats

    def __post_init__(self) -> None:
        """One from a file goes on to compiled code."""
        self._set(direction=as_floats(self.direction, "a steering's direction"))
        if self.direction.shape != (TERMS, 3):
            raise ValueError(f"a steering's direction must have the shape ({TERMS}, 3), not {self.direction.shape}")


class BaseLeg(Value):
    """A stretch in one model, through patch points of which each flies to the next.

    A `Leg` has two, and an `ephemeris.Coast` any number.
    """

    model: Model
    mass0_kg: float | None
    mass1_kg: float | None
    steering: Steering | None
    _tol: ClassVar[float]

    if TYPE_CHECKING:

        @property
        def times(self) -> Floats: ...

        @property
        def states(self) -> Floats: ...

    @property
    def days(self) -> float:
        """How long it lasts."""
        return float(self.times[-1] - self.times[0]) * self.model.time_days

    def __call__(self, times: ArrayLike) -> Floats:
        """The states at the model's times, each flown from the patch point before it."""
        wanted = as_floats(times, "times")
        arc = np.maximum(np.searchsorted(self.times, wanted, "right") - 1, 0)
        starts = self.times[arc]
        return propagate(flown_in(self), self.states[arc], wanted - starts, t0=starts, tol=self._tol).state

    def _along(self, times: ArrayLike) -> Floats:
        """From −1 at its start to 1 at its end."""
        first, last = self.times[[0, -1]]
        return (2 * as_floats(times, "times") - first - last) / ((last - first) or 1.0)

    def thrust_n(self, times: ArrayLike) -> Floats:
        """The thrust at the model's times, on its axes: shape (n, 3) for n times. In a coast it is zero."""
        along = self._along(times)
        if self.steering is None:
            return np.zeros((*along.shape, 3))
        directions = along[..., None] ** np.arange(TERMS) @ self.steering.direction
        return self.steering.thrust_n * directions / norms(directions)[..., None]

    def mass_kg(self, times: ArrayLike) -> Floats:
        """The mass at the model's times. It falls evenly from `mass0_kg` to `mass1_kg`."""
        if self.mass0_kg is None or self.mass1_kg is None:
            raise ValueError("this leg has no mass, since it was designed without a spacecraft")
        return self.mass0_kg + (self.mass1_kg - self.mass0_kg) * (self._along(times) + 1) / 2

    @property
    def delta_v_mps(self) -> float:
        """The integral of the thrust over the mass; 0 for a coast."""
        if not (self.steering and self.mass0_kg and self.mass1_kg):
            return 0.0
        burnt = 1 - self.mass1_kg / self.mass0_kg
        at_first_mass = self.steering.thrust_n * self.days * DAY_S / self.mass0_kg
        return at_first_mass * (-math.log1p(-burnt) / burnt if burnt else 1.0)


def flown_in(leg: BaseLeg) -> Any:
    """Its model, with its engine running if it has a steering."""
    model = leg.model
    if leg.steering is None:
        return model
    accelerations = leg.steering.thrust_n / leg.mass_kg(leg.times[[0, -1]]) * model.units.time_s / model.speed_mps
    return Powered(model, thrust_rows(leg.times[None, [0, -1]], accelerations[None], leg.steering.direction[None]))


def thrust_as_a_force(leg: BaseLeg, other: Formula | None = None) -> Formula:
    """With another force added. It is for a model that a user can keep."""
    return with_thrust(other, 0, tuple(flown_in(leg).rows[0].tolist()))


def fields_of_a_part(leg: BaseLeg, first: float, last: float) -> dict[str, Any]:
    """The masses and the steering of the part between two of its times."""
    if leg.mass0_kg is None:
        return {}
    mass0_kg, mass1_kg = leg.mass_kg([first, last]).tolist()
    steering = leg.steering
    if steering:
        samples = np.linspace(-1, 1, TERMS)
        directions = polyval(np.interp(samples, [-1, 1], leg._along([first, last])), steering.direction)  # noqa: SLF001
        steering = replace(steering, direction=polyfit(samples, directions.T, TERMS - 1).astype(float))
    return {"mass0_kg": mass0_kg, "mass1_kg": mass1_kg, "steering": steering}


@dataclass(frozen=True, eq=False)
class Leg(BaseLeg, kind="leg"):
    """A stretch in one model, from `state0` at `t0` to `state1` at `t1`. Calling it with times gives the states then.

    In a design with a spacecraft, each leg has `mass0_kg` and `mass1_kg`. It is a coast unless it has a `steering`.
    `axes` has as columns the model's axes at its time 0, in the inertial frame that the transfer's legs share.
    """

    model: Model
    t0: float
    t1: float
    state0: Floats
    state1: Floats
    axes: Floats = field(default_factory=lambda: np.eye(3))
    mass0_kg: float | None = field(default=None, kw_only=True, metadata=OPTIONAL)
    mass1_kg: float | None = field(default=None, kw_only=True, metadata=OPTIONAL)
    steering: Steering | None = field(default=None, kw_only=True, metadata=OPTIONAL)

    _tol = TOL

    @property
    def times(self) -> Floats:
        """`t0` and `t1`."""
        return np.array([self.t0, self.t1])

    @property
    def states(self) -> Floats:
        """`state0` and `state1`."""
        return np.array([self.state0, self.state1])

    def fly(self, **options: Any) -> Flight:
        """The leg flown again from its start, with any thrust as a force. `options` go to `propagate`."""
        model = Perturbed(self.model, force=thrust_as_a_force(self)) if self.steering else self.model
        return propagate(model, self.state0, self.t1 - self.t0, t0=self.t0, tol=options.pop("tol", TOL), **options)

    def inertial_km(self, states: Floats, times: Any, centre: str | None = None) -> Floats:
        """States of this leg in the shared inertial frame about a body, in km and km/s.

        By default that is the model's planet: the primary, or the secondary if the primary is the Sun.
        """
        own = self.model.to_km(spatial(to_inertial(self.model, states, times, centre or _planet(self.model))))
        return own @ np.kron(np.eye(2), self.axes.T)


def _planet(model: Model) -> str:
    if model.has("earth"):
        return "earth"
    about_the_sun = model.primary is not None and model.primary.name == "sun"
    return "secondary" if about_the_sun or not model.has("primary") else "primary"


def fly_arcs(leg: BaseLeg, **options: Any) -> Flight:
    """Each patch point flown to the next, as one batch. `options` go to `propagate`."""
    options.setdefault("tol", leg._tol)  # noqa: SLF001
    return propagate(flown_in(leg), leg.states[:-1], np.diff(leg.times), t0=leg.times[:-1], **options)


def legs_of(flight: Flight, longest: float) -> list[Leg]:
    """A dense flight as legs in forward time.

    It is one leg, unless it magnifies rounding beyond what another integrator can reproduce. Then none is longer than
    `longest`.
    """
    assert flight.steps is not None
    start, end = sorted([flight.steps.times[0], flight.time])
    growth = abs(propagate(flight.model, flight(start), end - start, t0=start, stm=True).stm).max()
    count = 1 if growth * flight.tol < _REPRODUCIBLE else 1 + int((end - start) / longest)
    times = np.linspace(start, end, count + 1)
    ends = zip(pairwise(times.tolist()), pairwise(flight(times)), strict=True)
    return [Leg(flight.model, t0, t1, *states) for (t0, t1), states in ends]


def shared_centre(earlier: Leg, later: Leg) -> str:
    """A body that both models have: a lesser one if possible, since each places the primary in its own way."""
    if offers(later.model, Feature.SECOND_MOON):  # but each moon's frame has the other circle its own barycentre
        return "primary"
    names = [known.name for role in later.model.roles if (known := later.model.body(role))]
    shared = [name for name in names if earlier.model.has(name) and earlier.model.role_of(name) != "sun"]
    lesser = [name for name in shared if earlier.model.role_of(name) != "primary"]
    return next(iter(lesser + shared), "secondary")


def in_frame_of(home: Any, home_times: Floats, leg: Any, times: Floats, states: Floats) -> Floats:
    """States of one leg as spatial states in the model of another. The same instants are given on both clocks."""
    if leg.model == home.model:
        return spatial(states)
    centre = shared_centre(leg, home)
    if home.model.dated:
        local_km = leg.model.to_km(states - leg.model.state(centre, times))
        return home.model.from_km(local_km) + home.model.state(centre, home_times)
    inertial = home.model.from_km(on_axes(home.axes.T, leg.inertial_km(states, times, centre)))
    return from_inertial(home.model, inertial, home_times, centre)


def jump_km(earlier: Any, later: Any) -> Floats:
    """From the end of one leg to the start of the next, on the later one's axes, in km and km/s."""
    if later.model.dated:
        arriving = in_frame_of(later, later.times[0], earlier, earlier.times[-1], earlier.states[-1])
        return later.model.to_km(later.states[0] - arriving)
    centre = shared_centre(earlier, later)
    jump = later.inertial_km(later.state0, later.t0, centre) - earlier.inertial_km(earlier.state1, earlier.t1, centre)
    return on_axes((later.axes @ rotation_about_z(np.array(later.model.frame_rate * later.t0))).T, jump)
