"""Flying the trajectories of a manifold to an event, and searching over their phase."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..._base._arguments import as_positive, as_range
from ..._base._arrays import Bools, Floats, Ints, positions, velocities
from ..._base._columns import Columns
from ..._base._groups import ordinals
from ..._engine._status import Status
from ..._numerics._curves import refined
from ...events import Event, Periapsis, Plane, surfaces
from ...propagation import Hits, propagate
from .. import _measures
from ._departure import Departure

TUBE_TOL = 1e-13
_PATIENCE = 100.0  # time units after leaving the orbit, in which a crossing or a periapsis is awaited
_SHORTEST_SPELL = 2.0  # time units; most trajectories meet their event within this of leaving the orbit
_OFF_THE_ORBIT = 0.8  # of its own least distance: a nearer periapsis is no turn on the orbit itself
# The search for a minimum follows this many dips, on grids of so many points. Eight rounds fix the phase to 1e-8.
_DIPS, _GRID, _ROUNDS = 4, 13, 8


@dataclass
class Crossings(Columns):
    """Where trajectories cross a plane. The point, time and state are NaN for one that does not."""

    phase: Floats
    point: Floats  # on the section
    time: Floats
    state: Floats
    status: Ints


@dataclass
class Candidates(Columns):
    """The best moment on each trajectory, by some value that is to be least."""

    phase: Floats
    value: Floats
    time: Floats
    state: Floats
    status: Ints


@dataclass(frozen=True, eq=False)
class Branch:
    """One side of a manifold. `offset` has the sign of that side, and searches start from `phases`."""

    departure: Departure
    offset: float
    impacts: bool
    phases: Floats

    @property
    def time_to_leave(self) -> float:
        return self.departure.time_to_leave(self.offset)

    def starts(self, phases: Floats) -> Floats:
        return self.departure.starts(phases, self.offset)

    def periapsis(self, body: str, within: float | None) -> Periapsis:
        orbit = self.departure.orbit
        own = _measures.closest(orbit.model, orbit.state[None], np.array([orbit.period]), body)[0]
        return Periapsis(body, within=_OFF_THE_ORBIT * own if within is None else within)

    def meet(
        self,
        starts: Floats,
        event: Event,
        count: int,
        duration: float | None,
        counts: Callable[[Floats], Bools] | None = None,
        ends: bool = False,
        stops: Sequence[Event] = (),
    ) -> tuple[Hits, Ints]:
        """The first `count` occurrences on each trajectory that `counts` accepts, and each one's status.

        Trajectories are flown in ever longer spells until they have them all. With `ends`, the last state
        of one that fell short is among the hits. One that any of `stops` ends has no more.
        """
        model, leaving, sense = self.departure.orbit.model, self.time_to_leave, self.departure.sense
        limit = leaving + _PATIENCE if duration is None else as_positive(duration, "duration")
        states, times = starts.copy(), np.zeros(len(starts))
        seen, status = np.zeros(len(starts), int), np.full(len(starts), Status.FINISHED, np.int8)
        events = [event, *stops, *(surfaces(model) if self.impacts else [])]
        parts, flown, spell = [], 0.0, leaving + _SHORTEST_SPELL
        while flown < limit and len(active := np.flatnonzero(status == Status.FINISHED)):
            spell = min(spell, limit - flown)
            flight = propagate(model, states[active], sense * spell, t0=sense * flown, tol=TUBE_TOL, events=events)
            hits = flight.events[0]
            kept = np.flatnonzero(counts(hits.states)) if counts else np.arange(len(hits))
            owner = active[hits.index[kept]]
            wanted = seen[owner] + ordinals(owner) <= count
            parts.append((hits.times[kept[wanted]], hits.states[kept[wanted]], owner[wanted]))
            seen += np.bincount(owner, minlength=len(seen))
            states[active], times[active] = flight.state, flight.time
            status[active] = np.where(seen[active] >= count, Status.EVENT, flight.status)
            flown, spell = flown + spell, max(_SHORTEST_SPELL, flown + spell - leaving)
        short = np.flatnonzero((status != Status.EVENT) & ends)
        times, states, index = map(np.concatenate, zip(*parts, (times[short], states[short], short), strict=True))
        order = np.argsort(index, kind="stable")
        return Hits(event, times[order], states[order], index[order]), status

    def crossings(
        self, plane: Plane, crossing: int, between: tuple[float, float] | None, duration: float | None
    ) -> Callable[[Floats], Crossings]:
        """A function from phases to that crossing of each: within `between`, or else clear of the orbit's own."""
        along = int(plane.axis == "x")
        low, high = self._own_crossings(plane, along) if between is None else as_range(between, "between")

        def counts(states: Floats) -> Bools:
            inside = (low <= states[:, along]) & (states[:, along] <= high)
            return ~inside if between is None else inside

        def at(phases: Floats) -> Crossings:
            starts = self.starts(phases)
            hits, status = self.meet(starts, plane, crossing, duration, counts)
            last = hits.number == crossing
            times, states = np.full(len(phases), np.nan), np.full(starts.shape, np.nan)
            times[hits.index[last]], states[hits.index[last]] = hits.times[last], hits.states[last]
            points = np.column_stack([positions(states)[:, along], velocities(states)[:, along]])
            return Crossings(phases, points, times, states, status)

        return at

    def _own_crossings(self, plane: Plane, along: int) -> tuple[float, float]:
        """The range in which the orbit itself crosses the plane, widened to twice its size."""
        orbit = self.departure.orbit
        own = propagate(orbit.model, orbit.state, 1.01 * orbit.period, events=Plane(plane.axis, plane.value))
        places = own.events[0].states[:, along]
        if not len(places):
            return np.inf, np.inf
        margin = 0.5 * np.ptp(places) + 10 * abs(self.offset)
        return places.min() - margin, places.max() + margin

    def cut(self, crossings: Callable[[Floats], Crossings], spacing: float) -> Crossings:
        return refined(crossings, self.phases, self.departure.laps, spacing)

    def minimise(self, candidates: Callable[[Floats], Candidates]) -> Candidates:
        """The one row of least value over all phases. It closes in on the best few minima together."""
        values = candidates(self.phases).value
        dips = np.flatnonzero((values <= np.roll(values, 1)) & (values <= np.roll(values, -1)))
        centres, width = self.phases[dips[np.argsort(values[dips])[:_DIPS]]], self.phases[1] - self.phases[0]
        for _ in range(_ROUNDS):
            grid = centres[:, None] + width * np.linspace(-1, 1, _GRID)
            found = candidates(grid.ravel())
            centres = grid[np.arange(len(grid)), found.value.reshape(grid.shape).argmin(axis=1)]
            width /= _GRID // 2
        found.phase = found.phase % self.departure.laps
        return found[found.value.argmin()]
