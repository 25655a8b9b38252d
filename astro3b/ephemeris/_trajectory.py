"""A trajectory on real dates."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._base._arrays import Floats, norms, positions, velocities
from .._base._records import OPTIONAL
from ..frames import on_axes
from ..propagation import Flight
from ..transfers import Burn, Flyby, Parking, Spacecraft, SwitchingFunction
from ..transfers._burns import with_vectors
from ..transfers._flybys import flybys_along
from ..transfers._legs import BaseLeg, Steering, fly_arcs, thrust_as_a_force
from ..transfers._trajectory import BaseTrajectory, verification
from ..transfers._verification import miss_of_parking
from ._model._forces import Forces
from ._model._forces._orientation import equator_of
from ._model._solar_system import Ephemeris
from ._operations._eclipses import Eclipses, eclipses_of

_TOL = 1e-14


@dataclass(frozen=True, eq=False)
class Coast(BaseLeg, kind="coast"):
    """A leg with no impulse. Calling it with times gives the states then.

    It is too sensitive to be flown in one go, so it is kept as patch points, each of which flies to the next.

    Attributes
    ----------
    times : ndarray, shape (n,)
    states : ndarray, shape (n, 6)
    mass0_kg, mass1_kg, steering
        In a trajectory with a spacecraft, as for `transfers.Leg`. With a steering, the engine is on.
    """

    model: Ephemeris
    times: Floats
    states: Floats
    mass0_kg: float | None = field(default=None, kw_only=True, metadata=OPTIONAL)
    mass1_kg: float | None = field(default=None, kw_only=True, metadata=OPTIONAL)
    steering: Steering | None = field(default=None, kw_only=True, metadata=OPTIONAL)

    _tol = _TOL

    def fly(self, tol: float = _TOL, **options: Any) -> Flight:
        """Each patch point flown to the next, as one batch, with any thrust as a force. `options` go to `propagate`."""
        if self.steering is None:
            return fly_arcs(self, tol=tol, **options)
        forces = (self.model.forces or Forces((), 0.0)).as_data(self.model)
        model = replace(self.model, forces=replace(forces, own=thrust_as_a_force(self, forces.own)))
        return fly_arcs(Coast(model, self.times, self.states), tol=tol, **options)


def at_every_step(leg: Coast) -> Coast:
    """With a patch point at each of the integrator's steps, from which any state is one short step away."""
    steps = fly_arcs(leg, dense=True).steps
    assert steps is not None
    return replace(leg, times=np.append(steps.times, leg.times[-1]), states=np.vstack([steps.states, leg.states[-1]]))


@dataclass(frozen=True, eq=False, repr=False)
class Trajectory(BaseTrajectory, kind="trajectory"):
    """A design carried into an ephemeris. Calling it with the model's times gives the states then.

    Attributes
    ----------
    legs : tuple of Coast
        The coasts between its burns.
    burns : tuple of Burn
    start, end : str
        Its first and last dates.
    start_state, end_state : ndarray, shape (6,)
        Before the first burn and after the last.
    start_orbit, end_orbit : Trajectory or None
        For a transfer from or to a periodic orbit: that orbit's counterpart on these dates, on which the end lies.
    start_parking, end_parking : Parking or None
        For a transfer from or to a parking orbit: that orbit, to which `verify` holds the end.
    flybys : tuple of Flyby
        A transfer's hyperbolic passes of a moon or a planet, each with its day and altitude.
    revolutions : float or None
        For an orbit: how many periods of its design it lasts.
    active_limits : tuple of str, or None
        For a transfer: the limits on which it lies, such as "max_days=30".
    spacecraft, switching, gravity_loss_mps
        As for `transfers.Transfer`.
    """

    name: str
    start: str
    end: str
    legs: tuple[Coast, ...]
    burns: tuple[Burn, ...]
    _facts: tuple[tuple[str, float], ...]
    start_state: Any = None
    end_state: Any = None
    start_orbit: "Trajectory | None" = None
    end_orbit: "Trajectory | None" = None
    start_parking: Parking | None = field(default=None, metadata=OPTIONAL)
    end_parking: Parking | None = field(default=None, metadata=OPTIONAL)
    flybys: tuple[Flyby, ...] | None = field(default=None, metadata=OPTIONAL)
    revolutions: float | None = field(default=None, kw_only=True, metadata=OPTIONAL)
    active_limits: tuple[str, ...] | None = field(default=None, kw_only=True, metadata=OPTIONAL)
    spacecraft: Spacecraft | None = field(default=None, kw_only=True, metadata=OPTIONAL)
    switching: SwitchingFunction | None = field(default=None, kw_only=True, metadata=OPTIONAL)
    gravity_loss_mps: float | None = field(default=None, kw_only=True, metadata=OPTIONAL)

    _typed_facts = ("revolutions", "gravity_loss_mps")
    _redundant = (*_typed_facts, "flybys", "active_limits")

    def __post_init__(self) -> None:
        """What a file of an earlier release leaves out follows from the legs, if the ephemeris is at hand."""
        self._read_facts()
        with suppress(ImportError, OSError):
            self._set(burns=with_vectors(self.burns, self.legs, self.end_state))
            if self.flybys is None:
                passes = flybys_along(self.legs) if self.revolutions is None else []
                self._set(flybys=tuple(each.place for each in passes))
        self._complete_ends()

    def _miss_of_end(self, side: int) -> tuple[float, float]:
        model, time = self.model, self.legs[side].times[side]
        state = self.end_state if side else self.start_state
        parking = self.end_parking if side else self.start_parking
        orbit = self.end_orbit if side else self.start_orbit
        if parking is not None:
            local = state - model.state(parking.body, time)
            equator = equator_of(parking.body, float(model.seconds(time)))
            return miss_of_parking(parking, model, local if equator is None else on_axes(equator.T, local))
        if orbit is not None:
            own_time = time * model.units.time_s / orbit.model.units.time_s
            offset_km = model.to_km(state) - orbit.model.to_km(orbit(own_time))
            return norms(positions(offset_km)), 1000 * norms(velocities(offset_km))
        return 0.0, 0.0

    def state_km(self, date: Any, centre: str | None = None) -> Floats:
        """The ICRF state in km and km/s about the model's centre or the body `centre`; a row for each date.

        The centre is one of the model's bodies, where the model has it, or the barycentre "earth+moon".
        At `start` it is after the first burn and at `end` before the last; `start_state` and `end_state` lie beyond.
        """
        time = self.model.time_of(date)
        return self.model.to_km(self(time) - self.model.state(self.model.centre if centre is None else centre, time))

    def eclipses(self) -> Eclipses:
        """Its passages through the shadows of the model's bodies, taken as spheres of their mean radii."""
        legs = [at_every_step(leg) for leg in self.legs]
        # The time of a burn comes twice, and the later state counts.
        path = Coast(self.model, np.concatenate([leg.times for leg in legs]), np.vstack([leg.states for leg in legs]))
        states_at = replace(self, legs=tuple(legs)) if self.spacecraft else path  # each leg has its own steering
        return Eclipses(self.start, self.flight_days, eclipses_of(self.model, path.times, states_at))

    def _summary(self) -> dict[str, str]:
        return {
            "design": self.name,
            "model": repr(self.model),
            "start": self.start,
            "end": self.end,
        } | super()._summary()


def trajectory(name: str, legs: list[Coast], burns: list[Burn], facts: dict[str, float], **fields: Any) -> Trajectory:
    """With its dates, and the gaps that are left among its facts."""
    model = legs[0].model
    dates = model.date(legs[0].times[0]), model.date(legs[-1].times[-1])
    real = Trajectory(name, *dates, tuple(legs), tuple(burns), tuple(facts.items()), **fields)
    check = verification(real, "taylor")
    gaps = {"position_gap_m": 1000 * check.position_gaps_km.max(), "velocity_gap_mps": check.velocity_gaps_mps.max()}
    return replace(real, _facts=tuple((key, float(value)) for key, value in (real.facts | gaps).items()))
