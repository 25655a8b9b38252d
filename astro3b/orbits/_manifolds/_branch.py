"""Flying the trajectories of one branch of a manifold to an event."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..._base._arguments import as_positive, as_range
from ..._base._arrays import Bools, Floats, Ints
from ..._base._columns import Columns
from ..._base._groups import ordinals
from ..._engine._status import Status
from ...events import Event, Periapsis, Plane, surfaces
from ...propagation import Hits, propagate
from ._encounters import axis_along, distances_from, section_points
from ._growth import TUBE_TOL

_LONGEST_WAIT = 100.0  # time units after leaving the source: some 16 revolutions of the two bodies
_SHORTEST_STAGE = 2.0  # time units; most trajectories meet their event within this of leaving the source
_OFF_THE_SOURCE = 0.8  # of the source's least distance: a nearer periapsis is no turn on the source itself
_OVERLAP = 1.01  # of the source's arcs, so that an event just where two of them meet is not lost
_MARGIN_IN_OFFSETS = 10  # keeps the range of the source's crossings open if they are all at one point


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


class Arcs(NamedTuple):
    """Short flights that together cover the orbit or torus from which a manifold grows."""

    starts: Floats
    start_times: Floats
    durations: Floats


class BaseBranch:
    """One side of a manifold, whose trajectories are labelled by their phase.

    The `Branch` of a tube has a trajectory at any phase, and so refines its answers. A `SampledBranch` has only those
    with which it was grown.
    """

    impacts: bool

    if TYPE_CHECKING:

        @property
        def model(self) -> Any: ...

        @property
        def sense(self) -> int: ...

        @property
        def offset(self) -> float: ...

        @property
        def time_to_leave(self) -> float: ...

    def starts(self, phases: Floats) -> Floats:
        """The first state of the trajectory of each phase."""
        raise NotImplementedError

    def start_times(self, phases: Floats) -> Floats:
        """The model's time at those states."""
        raise NotImplementedError

    def minimise(self, candidates: Callable[[Floats], Candidates]) -> Candidates:
        """The one row of least value, given a function from phases to their rows."""
        raise NotImplementedError

    def _source_arcs(self) -> Arcs:
        raise NotImplementedError

    def meet(
        self,
        starts: Floats,
        event: Event,
        count: int,
        duration: float | None,
        counts: Callable[[Floats], Bools] | None = None,
        ends: bool = False,
        stops: Sequence[Event] = (),
        start_times: Floats | float = 0.0,
    ) -> tuple[Hits, Ints]:
        """The first occurrences of an event on each trajectory.

        The integrator cannot apply `counts`, so it cannot stop at the last occurrence that is wanted. Trajectories
        are therefore flown in ever longer stages, and after each stage those that have enough are dropped.

        Parameters
        ----------
        starts : ndarray, shape (n, d)
        event : Event
        count : int
            How many occurrences are wanted on each trajectory.
        duration : float or None
            How long to wait for them. None waits `_LONGEST_WAIT` after leaving the source.
        counts : callable, optional
            Given the states of some occurrences, it says which of them count.
        ends : bool
            Add to the hits the last state of each trajectory that fell short.
        stops : sequence of Event
            Events that end a trajectory.
        start_times : float or ndarray of shape (n,)

        Returns
        -------
        hits : Hits
        status : ndarray, shape (n,)
            `Status.EVENT` for a trajectory that has all its occurrences; otherwise how it ended.
        """
        leaving_time = self.time_to_leave
        limit = leaving_time + _LONGEST_WAIT if duration is None else as_positive(duration, "duration")
        events = [event, *stops]
        if self.impacts:
            events += surfaces(self.model)

        start_times = np.full(len(starts), start_times)
        states = starts.copy()
        times = start_times.copy()
        seen = np.zeros(len(starts), int)
        status = np.full(len(starts), Status.FINISHED, np.int8)
        active = np.arange(len(starts))
        found = [(times[:0], states[:0], active[:0])]  # the times, states and trajectory numbers from each stage
        flown = 0.0
        stage = leaving_time + _SHORTEST_STAGE
        while flown < limit and len(active):
            stage = min(stage, limit - flown)
            t0 = start_times[active] + self.sense * flown
            flight = propagate(self.model, states[active], self.sense * stage, t0=t0, tol=TUBE_TOL, events=events)
            hits = flight.events[0]
            counted = np.flatnonzero(counts(hits.states)) if counts else np.arange(len(hits))
            trajectory = active[hits.index[counted]]
            wanted = seen[trajectory] + ordinals(trajectory) <= count
            found.append((hits.times[counted[wanted]], hits.states[counted[wanted]], trajectory[wanted]))

            seen += np.bincount(trajectory, minlength=len(seen))
            states[active] = flight.state
            times[active] = flight.time
            status[active] = np.where(seen[active] >= count, Status.EVENT, flight.status)
            active = np.flatnonzero(status == Status.FINISHED)
            flown += stage
            stage = max(_SHORTEST_STAGE, flown - leaving_time)  # which doubles the time since leaving

        if ends:
            fell_short = np.flatnonzero(status != Status.EVENT)
            found.append((times[fell_short], states[fell_short], fell_short))
        times, states, index = (np.concatenate(column) for column in zip(*found, strict=True))
        order = np.argsort(index, kind="stable")
        return Hits(event, times[order], states[order], index[order]), status

    def periapsis(self, body: str, within: float | None) -> Periapsis:
        """The event of a periapsis nearer than `within`, or by default well inside those of the source itself."""
        if within is None:
            within = _OFF_THE_SOURCE * self._least_distance_of_source(body)
        return Periapsis(body, within=within)

    def crossings(
        self, plane: Plane, crossing: int, between: tuple[float, float] | None, duration: float | None
    ) -> Callable[[Floats], Crossings]:
        """A function from phases to that crossing of each: within `between`, or else clear of the source's own."""
        crossing_of = self.crossings_of_starts(plane, crossing, between, duration)
        return lambda phases: crossing_of(phases, self.starts(phases), self.start_times(phases))

    def crossings_of_starts(
        self, plane: Plane, crossing: int, between: tuple[float, float] | None, duration: float | None
    ) -> Callable[[Floats, Floats, Floats], Crossings]:
        """As `crossings`, but the function takes the trajectories' starts and start times after their phases."""
        along = axis_along(plane)
        low, high = self.range_of_source(plane) if between is None else as_range(between, "between")

        def counts(states: Floats) -> Bools:
            inside = (low <= states[:, along]) & (states[:, along] <= high)
            return ~inside if between is None else inside

        def crossing_of(phases: Floats, starts: Floats, start_times: Floats) -> Crossings:
            hits, status = self.meet(starts, plane, crossing, duration, counts, start_times=start_times)
            last = hits.number == crossing
            times = np.full(len(phases), np.nan)
            times[hits.index[last]] = hits.times[last]
            states = np.full(starts.shape, np.nan)
            states[hits.index[last]] = hits.states[last]
            return Crossings(phases, section_points(plane, states), times, states, status)

        return crossing_of

    def _hits_of(self, arcs: Arcs, event: Event) -> Hits:
        return propagate(self.model, arcs.starts, _OVERLAP * arcs.durations, t0=arcs.start_times, events=event).events[
            0
        ]

    def _least_distance_of_source(self, body: str) -> float:
        arcs = self._source_arcs()
        periapses = self._hits_of(arcs, Periapsis(body))
        # The starts are included for a source that is at rest, and so has no periapsis.
        times = np.concatenate([arcs.start_times, periapses.times])
        states = np.vstack([arcs.starts, periapses.states])
        return float(distances_from(self.model, body, times, states).min())

    def range_of_source(self, plane: Plane) -> tuple[float, float]:
        """The range along the plane in which the source itself crosses it, widened to twice its size."""
        either_way = Plane(plane.axis, plane.value)
        places = self._hits_of(self._source_arcs(), either_way).states[:, axis_along(plane)]
        if not len(places):
            return np.inf, np.inf
        margin = np.ptp(places) / 2 + _MARGIN_IN_OFFSETS * abs(self.offset)
        return places.min() - margin, places.max() + margin
