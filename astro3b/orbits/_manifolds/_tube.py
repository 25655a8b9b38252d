"""One branch of a stable or unstable manifold, and what it meets."""

import sys
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..._base._arguments import as_choice, as_count, as_flag, as_floats, as_number, one_of
from ..._base._arrays import Floats, Ints, positions
from ..._base._groups import cheapest_of_each
from ..._base._memory import require_room
from ..._base._records import Result
from ..._engine._status import Status, tally
from ...events import Periapsis, Plane, surfaces
from ...models._describe import show_length, show_time
from ...propagation import Flight, propagate
from .._motion import Autonomous
from ._departure import Departure
from ._encounters import Approach, Cut, PeriapsisMap
from ._following import TUBE_TOL, Branch, Candidates

if TYPE_CHECKING:
    from .._orbit import Orbit


_FEWEST_PHASES = 64  # a search that starts from fewer misses narrow minima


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
    impacts = as_flag(impacts, "impacts")
    events = surfaces(orbit.model) if impacts else []
    flight = propagate(orbit.model, starts, departure.sense * duration, tol=TUBE_TOL, events=events, dense=True)
    # The eigenvector's sign is arbitrary, so the branch is remembered by its first start.
    return Tube(orbit, kind == "stable", toward, offset, duration, impacts, phases, starts, flight)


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

    def starts_at(self, phases: ArrayLike) -> Floats:
        """The starts of the trajectories at any phases: shape (n, d)."""
        return branch_of(self).starts(as_floats(phases, "phases").ravel())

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
        found = branch_of(self).cut(branch_of(self).crossings(plane, crossing, between, duration), spacing)
        return Cut(self.model, plane, self.stable, found.phase, found.state, found.time, found.status)

    def periapses(
        self, first: int = 5, body: str = "secondary", *, within: float | None = None, duration: float | None = None
    ) -> PeriapsisMap:
        """The first periapses of each trajectory.

        Only those nearer than `within` count. By default that is 0.8 of the orbit's own least distance,
        which leaves out the turns on the orbit. `duration` is as for `cut`.
        """
        first = as_count(first, "first")
        branch = branch_of(self)
        hits, status = branch.meet(self.starts, branch.periapsis(body, within), first, duration)
        return PeriapsisMap(
            self.model, body, self.orbit.jacobi, self.phases[hits.index], hits.index, hits.times, hits.states, status
        )

    def closest_approach(self, body: str = "secondary", *, first: int | None = None) -> Approach:
        """The least distance to a body's centre, refined over the phase.

        It is sought over the tube's duration or, with `first`, over that many periapses. If the tube reaches the
        surface, the result is an impact; grow the tube with `impacts=False` to see how deep it would go.
        """
        branch = branch_of(self)
        event = Periapsis(body) if first is None else branch.periapsis(body, None)
        count = sys.maxsize if first is None else as_count(first, "first")
        centre = self.model.position(body)[: self.starts.shape[1] // 2]

        def nearest(phases: Floats) -> Candidates:
            hits, status = branch.meet(branch.starts(phases), event, count, None if first else self.duration, ends=True)
            apart = np.linalg.norm(positions(hits.states) - centre, axis=1)
            best = cheapest_of_each(hits.index, apart)
            return Candidates(phases, apart[best], hits.times[best], hits.states[best], status)

        best = branch.minimise(nearest)
        impact = best.status == Status.IMPACT and best.value <= (self.model.radius(body) or 0) * (1 + 1e-9)
        return Approach(
            self.model, body, float(best.value), float(best.phase), float(best.time), best.state, bool(impact)
        )

    def _summary(self) -> dict[str, str]:
        both = " (both branches: the multiplier is negative)" if self.phases[-1] >= 1 else ""
        return {
            "model": repr(self.model),
            "orbit": f"{self.orbit.family} with C = {self.orbit.jacobi:.9g}".strip(),
            "branch": f"{'stable, from' if self.stable else 'unstable, toward'} the {self.toward}{both}",
            "offset": show_length(self.model, self.offset),
            "duration": show_time(self.model, self.duration),
            "status": tally(self.status),
        }


@lru_cache(maxsize=16)
def branch_of(tube: Tube) -> Branch:
    """The tube as the searches over its phase take it."""
    departure = Departure(tube.orbit, -1 if tube.stable else 1)
    ahead, behind = (departure.starts(tube.phases[:1], sign * tube.offset) for sign in (1, -1))
    sign = 1 if abs(ahead - tube.starts[0]).max() < abs(behind - tube.starts[0]).max() else -1
    phases = tube.phases if len(tube) >= _FEWEST_PHASES else departure.laps * np.arange(_FEWEST_PHASES) / _FEWEST_PHASES
    return Branch(departure, sign * tube.offset, tube.impacts, phases)
