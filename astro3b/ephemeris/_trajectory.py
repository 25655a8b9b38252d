"""A trajectory on real dates."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base._arguments import as_floats
from .._base._arrays import Floats, norms, positions, velocities
from .._base._records import OPTIONAL, Value
from .._engine._status import Status
from .._shooting._chain import FINE_TOL, Chain
from .._shooting._mesh import arcs_of
from .._shooting._world import on_axes
from ..events import surfaces
from ..propagation import Flight, propagate
from ..transfers import Burn, BurnTable, Flyby, Leg, Parking, Verification
from ..transfers._burns import along_the_track, changed, join_of, total_at
from ..transfers._flybys import flybys_along
from ..transfers._transfer import Budget
from ..transfers._verification import burn_gaps, off_parking
from ._eclipses import Eclipses, eclipses_of
from ._forces._orientation import equator_of
from ._solar_system import Ephemeris


@dataclass(frozen=True, eq=False)
class Coast(Value, kind="coast"):
    """A leg with no burn. It is too sensitive to be flown in one go, so it is kept as patch points, each of which
    flies to the next. Calling it with times gives the states then.

    Attributes
    ----------
    times : ndarray, shape (n,)
    states : ndarray, shape (n, 6)
    """

    model: Ephemeris
    times: Floats
    states: Floats

    @property
    def days(self) -> float:
        return float(self.times[-1] - self.times[0]) * self.model.time_days

    def __call__(self, times: ArrayLike) -> Floats:
        wanted = as_floats(times, "times")
        arc = np.maximum(np.searchsorted(self.times, wanted, "right") - 1, 0)
        return propagate(self.model, self.states[arc], wanted - self.times[arc], t0=self.times[arc], tol=FINE_TOL).state

    def fly(self, tol: float = FINE_TOL, **options: Any) -> Flight:
        """Each patch point flown to the next, as one batch. `options` go to `propagate`."""
        return propagate(self.model, self.states[:-1], np.diff(self.times), t0=self.times[:-1], tol=tol, **options)


def at_every_step(leg: Coast) -> Coast:
    """With a patch point at each of the integrator's steps, from which any state is one short step away."""
    steps = leg.fly(dense=True).steps
    assert steps is not None
    return Coast(leg.model, np.append(steps.times, leg.times[-1]), np.vstack([steps.states, leg.states[-1]]))


def arcs_as_legs(legs: Sequence[Coast]) -> list[Leg]:
    """One from each patch point to the next."""
    return [
        Leg(leg.model, t0, t1, state0, state1)
        for leg in legs
        for (t0, t1), (state0, state1) in zip(pairwise(leg.times.tolist()), pairwise(leg.states), strict=True)
    ]


def coasts(model: Ephemeris, chain: Chain) -> list[Coast]:
    """A closed chain, cut at its burns. Its nodes and its meetings take turns as patch points."""
    nodes, (before, after, _) = chain.nodes, chain.sides()
    times, states = np.zeros(2 * len(nodes) - 1), np.zeros((2 * len(nodes) - 1, 6))
    times[::2], times[1::2] = nodes.times, chain.meetings
    states[::2], states[1::2] = before, arcs_of(chain).states_at(chain.world, chain.meetings, FINE_TOL, after=True)[0]
    legs = []
    for first, last in pairwise([0, *(1 + np.flatnonzero(nodes.burns[1:-1])), len(nodes) - 1]):
        part = states[2 * first : 2 * last + 1].copy()
        part[0] = after[first]
        legs.append(Coast(model, times[2 * first : 2 * last + 1], part))
    return legs


@dataclass(frozen=True, eq=False, repr=False)
class Trajectory(Budget, kind="trajectory"):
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

    def __post_init__(self) -> None:
        """What a file of an earlier release leaves out follows from the legs, if the ephemeris is at hand."""
        with suppress(ImportError, OSError):
            self._set(burns=tuple(burn if burn.vector_mps else _with_vector(burn, self.legs) for burn in self.burns))
            if self.flybys is None:
                passes = [] if "revolutions" in self.facts else flybys_along(arcs_as_legs(self.legs))
                self._set(flybys=tuple(each.place for each in passes))
        first, last = (total_at(join, self.burns, self.legs) / self.model.speed_mps for join in (0, len(self.legs)))
        if self.start_state is None:
            self._set(start_state=changed(self.legs[0].states[0], -first))
        if self.end_state is None:
            self._set(end_state=changed(self.legs[-1].states[-1], last))

    @property
    def burn_table(self) -> BurnTable:
        """The burns with their dates and their vectors, as a table."""
        times = [self.legs[0].times[0] + burn.day / self.model.time_days for burn in self.burns]
        return BurnTable(self.burns, ("ICRF",) * len(times), tuple(self.model.date(times)))

    @property
    def model(self) -> Ephemeris:
        return self.legs[0].model

    def __call__(self, times: ArrayLike) -> Floats:
        """Shape (m, 6) for m times. At the instant of a burn it is the state after it."""
        wanted = as_floats(times, "times")
        first, last = self.legs[0].times[0], self.legs[-1].times[-1]
        slack = 1e-3 / self.model.units.time_s  # `start` and `end` are rounded to a millisecond
        if wanted.size and not first - slack <= wanted.min() <= wanted.max() <= last + slack:
            raise ValueError(
                f"the trajectory runs only from {self.start} to {self.end}, times {first:.9g} to {last:.9g}"
            )
        return _joined(self.legs)(wanted)

    def state_km(self, date: Any, centre: str | None = None) -> Floats:
        """The ICRF state in km and km/s about the model's centre or the body `centre`; a row for each date.

        The centre is one of the model's bodies, where the model has it, or the barycentre "earth+moon".
        At `start` it is after the first burn and at `end` before the last; `start_state` and `end_state` lie beyond.
        """
        time = self.model.time_of(date)
        return self.model.to_km(self(time) - self.model.state(self.model.centre if centre is None else centre, time))

    def eclipses(self) -> Eclipses:
        """Its passages through the shadows of the model's bodies, taken as spheres of their mean radii."""
        path = _joined([at_every_step(leg) for leg in self.legs])
        return Eclipses(self.start, self.flight_days, eclipses_of(self.model, path.times, path))

    def verify(self) -> Verification:
        """Fly from each patch point to the next with the Fortran integrator, and check each burn and both ends."""
        return _verification(self, "rk78")

    def _summary(self) -> dict[str, str]:
        return {
            "design": self.name,
            "model": repr(self.model),
            "start": self.start,
            "end": self.end,
        } | super()._summary()


def _joined(legs: Sequence[Coast]) -> Coast:
    """As one, for its states alone. The time of a burn comes twice, and the later state counts."""
    return Coast(legs[0].model, np.concatenate([leg.times for leg in legs]), np.vstack([leg.states for leg in legs]))


def _with_vector(burn: Burn, legs: Sequence[Coast]) -> Burn:
    """At a join it is the jump. At an end it is tangential, from or into a circular orbit."""
    model, join = legs[0].model, join_of(burn, legs)
    if 0 < join < len(legs):
        vector = velocities(legs[join].states[0] - legs[join - 1].states[-1]) * model.speed_mps
    else:
        role, end = ("secondary", -1) if join else ("primary", 0)
        local = legs[end].states[end] - model.state(role, legs[end].times[end])
        vector = along_the_track(burn.delta_v_mps, local, model.mass(role), leaving=not join)
    return replace(burn, vector_mps=tuple(vector.tolist()))


def _verification(real: Trajectory, method: str) -> Verification:
    model, legs = real.model, real.legs
    flights = [leg.fly(method=method, events=surfaces(model)) for leg in legs]
    gaps = np.vstack([model.to_km(flight.state - leg.states[1:]) for leg, flight in zip(legs, flights, strict=True)])
    arriving, leaving = (
        [real.start_state, *(leg.states[-1] for leg in legs)],
        [*(leg.states[0] for leg in legs), real.end_state],
    )
    jumps, off = model.to_km(np.subtract(leaving, arriving)), np.zeros((2, 6))
    for end, orbit, state in [(0, real.start_orbit, real.start_state), (-1, real.end_orbit, real.end_state)]:
        if orbit is not None:
            time = legs[end].times[end] * model.units.time_s / orbit.model.units.time_s
            off[end] = model.to_km(state) - orbit.model.to_km(orbit(time))
    off_km, off_mps = norms(positions(off)), 1000 * norms(velocities(off))
    for end, parking, state in [(0, real.start_parking, real.start_state), (-1, real.end_parking, real.end_state)]:
        if parking is not None:
            time = legs[end].times[end]
            local = state - model.state(parking.body, time)
            equator = equator_of(parking.body, float(model.seconds(time)))
            off_km[end], off_mps[end] = off_parking(
                parking, model, local if equator is None else on_axes(equator.T, local)
            )
    return Verification(
        norms(positions(gaps)),
        1000 * norms(velocities(gaps)),
        norms(positions(jumps[1:-1])),
        any((flight.status != Status.FINISHED).any() for flight in flights),
        burn_gaps(real.burns, legs, 1000 * velocities(jumps)),
        np.maximum(norms(positions(jumps[[0, -1]])), off_km),
        off_mps,
    )


def trajectory(name: str, legs: list[Coast], burns: list[Burn], facts: dict[str, float], **ends: Any) -> Trajectory:
    """With its dates, and the gaps that are left among its facts."""
    model = legs[0].model
    dates = model.date(legs[0].times[0]), model.date(legs[-1].times[-1])
    real = Trajectory(name, *dates, tuple(legs), tuple(burns), tuple(facts.items()), **ends)
    check = _verification(real, "taylor")
    gaps = {"position_gap_m": 1000 * check.position_gaps_km.max(), "velocity_gap_mps": check.velocity_gaps_mps.max()}
    return replace(real, _facts=tuple((key, float(value)) for key, value in (facts | gaps).items()))
