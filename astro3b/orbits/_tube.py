"""One branch of a stable or unstable manifold, and what it meets."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from .. import _curves
from .._arrays import Bools, Floats, Ints, as_choice, as_count, as_number, as_positive, as_range, one_of, ordinals
from .._memory import require_room
from .._records import Result
from .._status import tally
from ..events import Event, Periapsis, Plane, _surfaces
from ..propagation import Flight, Hits, Status, propagate
from . import _measures
from ._departure import Departure
from ._encounters import Approach, Cut, PeriapsisMap
from ._shooting import Autonomous

if TYPE_CHECKING:
    from ._orbit import Orbit

_TOL = 1e-13
_PATIENCE = 100.0  # time units after leaving the orbit, in which a crossing or a periapsis is awaited


def grow(
    orbit: "Orbit",
    kind: str,
    toward: str | None,
    count: int,
    duration: float | None,
    offset: float | None,
    impacts: bool,
) -> "Tube":
    kind, count = as_choice(kind, "kind", ("stable", "unstable")), as_count(count, "count")
    require_room(2000 * count, f"a tube of {count:,} trajectories", "take fewer: its cuts refine themselves")
    departure = Departure(orbit, 1 if kind == "unstable" else -1)
    toward, sign = departure.branch(toward)
    offset = departure.usual_offset if offset is None else as_number(offset, "offset", 1e-14, 0.1)
    duration = departure.time_to_leave(offset) + np.pi if duration is None else abs(as_number(duration, "duration"))
    phases = departure.laps * np.arange(count) / count
    starts = departure.starts(phases, sign * offset)
    events = _surfaces(orbit.model) if impacts else []
    flight = propagate(orbit.model, starts, departure.sense * duration, tol=_TOL, events=events, dense=True)
    # The eigenvector's sign is arbitrary, so the branch is remembered by its first start.
    return Tube(orbit, kind == "stable", toward, offset, duration, bool(impacts), phases, starts, flight)


@dataclass(frozen=True, eq=False, repr=False)
class Tube(Result, kind="tube"):
    """Trajectories of one branch of a manifold. A stable branch is flown backward.

    Attributes
    ----------
    phases : ndarray, shape (n,)
        Where each leaves the orbit, in periods from `orbit.state`. They run to 2 for a negative multiplier.
    starts : ndarray, shape (n, d)
    flight : Flight
        With dense output; time 0 is at `starts`.
    """

    orbit: "Orbit"
    stable: bool
    toward: str
    offset: float
    duration: float
    impacts: bool
    phases: Floats
    starts: Floats
    flight: Flight

    @property
    def model(self) -> Autonomous:
        return self.orbit.model

    @property
    def status(self) -> Ints:
        """How each trajectory ended."""
        return self.flight.status

    def __len__(self) -> int:
        return len(self.phases)

    def cut(
        self,
        *,
        x: float | None = None,
        y: float | None = None,
        direction: int = 0,
        crossing: int = 1,
        between: tuple[float, float] | None = None,
        spacing: float = 0.02,
        duration: float | None = None,
    ) -> Cut:
        """Where the tube crosses a plane, as a curve ordered by phase and refined where it stretches or turns.

        Parameters
        ----------
        x, y : float
            Give one.
        direction : {0, +1, -1}
            The sign of the velocity across the plane, in forward time; 0 for either.
        crossing : int
            Which crossing of each trajectory.
        between : (float, float), optional
            Count only crossings whose other coordinate lies in this range. By default, all that are clear of
            the orbit's own crossings.
        spacing : float
            The largest gap between points, as a share of the curve's extent.
        duration : float, optional
            How long to wait for the crossing; by default 100 after leaving the orbit.
        """
        plane = Plane(*one_of(x=x, y=y), direction)
        crossing, spacing = as_count(crossing, "crossing"), as_number(spacing, "spacing", 1e-4, 1)
        crossings = self._crossings(plane, crossing, between, duration)
        phases, rows = _curves.refined(crossings, self._enough_phases, self._departure.laps, spacing)
        return Cut(self.model, plane, self.stable, phases, rows[:, 4:], rows[:, 2], rows[:, 3].astype(np.int8))

    def periapses(
        self, first: int = 5, body: str = "secondary", *, within: float | None = None, duration: float | None = None
    ) -> PeriapsisMap:
        """The first periapses of each trajectory.

        Only those nearer than `within` count. By default that is 0.8 of the orbit's own least distance,
        which leaves out the turns on the orbit. `duration` is as for `cut`.
        """
        first = as_count(first, "first")
        hits, status = self._meet(self.starts, self._periapsis(body, within), first, duration)
        return PeriapsisMap(
            self.model, body, self.orbit.jacobi, self.phases[hits.index], hits.index, hits.times, hits.states, status
        )

    def closest_approach(self, body: str = "secondary", *, first: int | None = None) -> Approach:
        """The least distance to a body's centre, refined over the phase.

        It is sought over the tube's duration or, with `first`, over that many periapses. If the tube reaches the
        surface, the result is an impact; grow the tube with `impacts=False` to see how deep it would go.
        """
        event = Periapsis(body) if first is None else self._periapsis(body, None)
        count = 10**6 if first is None else as_count(first, "first")
        centre = self.model.position(body)[: self.starts.shape[1] // 2]

        def nearest(phases: Floats) -> Floats:
            hits, status = self._meet(self._starts(phases), event, count, None if first else self.duration, ends=True)
            apart = np.linalg.norm(hits.states[:, : len(centre)] - centre, axis=1)
            order = np.lexsort([apart, hits.index])
            best = order[np.searchsorted(hits.index[order], np.arange(len(phases)))]
            return np.column_stack([apart[best], hits.times[best], status, hits.states[best]])

        phase, row = self._minimise(nearest)
        impact = row[2] == Status.IMPACT and row[0] <= (self.model.radius(body) or 0) * (1 + 1e-9)
        return Approach(self.model, body, float(row[0]), phase, float(row[1]), row[3:], bool(impact))

    @cached_property
    def _departure(self) -> Departure:
        return Departure(self.orbit, -1 if self.stable else 1)

    @cached_property
    def _signed_offset(self) -> float:
        apart = [
            abs(self._departure.starts(self.phases[:1], sign * self.offset) - self.starts[0]).max() for sign in (1, -1)
        ]
        return self.offset if apart[0] < apart[1] else -self.offset

    @property
    def _enough_phases(self) -> Floats:
        return self.phases if len(self) >= 64 else self._departure.laps * np.arange(64) / 64

    def _starts(self, phases: Floats) -> Floats:
        return self._departure.starts(phases, self._signed_offset)

    def _periapsis(self, body: str, within: float | None) -> Periapsis:
        own = _measures.closest(self.model, self.orbit.state[None], np.array([self.orbit.period]), body)[0]
        return Periapsis(body, within=0.8 * own if within is None else within)

    def _meet(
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
        leaving, sense = self._departure.time_to_leave(self.offset), self._departure.sense
        limit = leaving + _PATIENCE if duration is None else as_positive(duration, "duration")
        states, times = starts.copy(), np.zeros(len(starts))
        seen, status = np.zeros(len(starts), int), np.full(len(starts), Status.FINISHED, np.int8)
        events = [event, *stops, *(_surfaces(self.model) if self.impacts else [])]
        parts, flown, spell = [], 0.0, leaving + 2
        while flown < limit and len(active := np.flatnonzero(status == Status.FINISHED)):
            spell = min(spell, limit - flown)
            flight = propagate(self.model, states[active], sense * spell, t0=sense * flown, tol=_TOL, events=events)
            hits = flight.events[0]
            kept = np.flatnonzero(counts(hits.states)) if counts else np.arange(len(hits))
            owner = active[hits.index[kept]]
            wanted = seen[owner] + ordinals(owner) <= count
            parts.append((hits.times[kept[wanted]], hits.states[kept[wanted]], owner[wanted]))
            seen += np.bincount(owner, minlength=len(seen))
            states[active], times[active] = flight.state, flight.time
            status[active] = np.where(seen[active] >= count, Status.EVENT, flight.status)
            flown, spell = flown + spell, max(2.0, flown + spell - leaving)
        short = np.flatnonzero((status != Status.EVENT) & ends)
        times, states, index = map(np.concatenate, zip(*parts, (times[short], states[short], short), strict=True))
        order = np.argsort(index, kind="stable")
        return Hits(event, times[order], states[order], index[order]), status

    def _crossings(
        self, plane: Plane, crossing: int, between: tuple[float, float] | None, duration: float | None
    ) -> Callable[[Floats], Floats]:
        """A function from phases to rows of (position, velocity, time, status, *state), NaN without that crossing."""
        along, dim = int(plane.axis == "x"), self.starts.shape[1] // 2
        if between is None:
            own = propagate(
                self.model, self.orbit.state, 1.01 * self.orbit.period, events=Plane(plane.axis, plane.value)
            )
            places = own.events[0].states[:, along]
            margin = 0.5 * np.ptp(places) + 10 * self.offset if len(places) else 0
            low, high = (places.min() - margin, places.max() + margin) if len(places) else (np.inf, np.inf)
        else:
            low, high = as_range(between, "between")

        def counts(states: Floats) -> Bools:
            return ((low <= states[:, along]) & (states[:, along] <= high)) != (between is None)

        def rows(phases: Floats) -> Floats:
            hits, status = self._meet(self._starts(phases), plane, crossing, duration, counts)
            last = hits.number == crossing
            table = np.full((len(phases), 4 + 2 * dim), np.nan)
            table[hits.index[last], 2], table[:, 3], table[hits.index[last], 4:] = (
                hits.times[last],
                status,
                hits.states[last],
            )
            table[:, :2] = table[:, [4 + along, 4 + dim + along]]
            return table

        return rows

    def _minimise(self, rows: Callable[[Floats], Floats]) -> tuple[float, Floats]:
        """The phase at which the first column of `rows` is least, closing in on the best few minima together."""
        phases = self._enough_phases
        values = rows(phases)[:, 0]
        dips = np.flatnonzero((values <= np.roll(values, 1)) & (values <= np.roll(values, -1)))
        centres, width = phases[dips[np.argsort(values[dips])[:4]]], phases[1] - phases[0]
        for _ in range(8):
            grid = centres[:, None] + width * np.linspace(-1, 1, 13)
            table = rows(grid.ravel())
            centres, width = grid[np.arange(len(grid)), table[:, 0].reshape(grid.shape).argmin(axis=1)], width / 6
        best = table[:, 0].argmin()
        return float(grid.flat[best] % self._departure.laps), table[best]

    def _summary(self) -> dict[str, str]:
        both = " (both branches: the multiplier is negative)" * bool(self.phases[-1] >= 1)
        return {
            "model": repr(self.model),
            "orbit": f"{self.orbit.family} with C = {self.orbit.jacobi:.9g}".strip(),
            "branch": f"{'stable, from' if self.stable else 'unstable, toward'} the {self.toward}{both}",
            "offset": self.model._show_length(self.offset),
            "duration": self.model._show_time(self.duration),
            "status": tally(self.status),
        }
