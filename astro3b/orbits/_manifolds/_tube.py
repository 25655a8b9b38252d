"""The manifold of a periodic orbit of a model that does not depend on time."""

from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..._base._arguments import as_count, as_flag, as_floats, as_number
from ..._base._arrays import Floats
from ..._base._memory import require_room
from ..._engine._status import tally
from ...models._describe import show_jacobi, show_length, show_time
from ...models._offers import has_jacobi
from ...propagation import Flight
from ._base import BaseManifold, plane_of
from ._departure import Departure
from ._encounters import Cut
from ._following import Branch
from ._growth import as_offset, duration_of, fly_manifold, sense_of

if TYPE_CHECKING:
    from .._orbit import Orbit

_FEWEST_PHASES = 64  # a search that starts from fewer misses narrow minima
_BYTES_PER_TRAJECTORY = 2000  # to find the starts; `propagate` checks the room for the flight itself
_FINEST_SPACING = 1e-4  # a cut then has some 40,000 points


@dataclass(frozen=True, eq=False, repr=False)
class Tube(BaseManifold, kind="tube"):
    """Trajectories of one branch of a periodic orbit's manifold. A stable branch is flown backward.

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
    def _branch(self) -> Branch:
        return branch_of(self)

    @property
    def _start_times(self) -> Floats:
        return np.zeros(len(self))

    @property
    def _jacobi(self) -> float | None:
        return self.orbit.jacobi if has_jacobi(self.model) else None

    def starts_at(self, phases: ArrayLike) -> Floats:
        """The starts of the trajectories at any phases: shape (n, d)."""
        return self._branch.starts(as_floats(phases, "phases").ravel())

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
            Where the plane is. Give one.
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
            How long to wait for the crossing; by default until 100 time units after leaving the orbit.

        Returns
        -------
        Cut
        """
        plane = plane_of(x, y, direction)
        crossing = as_count(crossing, "crossing")
        spacing = as_number(spacing, "spacing", _FINEST_SPACING, 1)
        crossings_at = self._branch.crossings(plane, crossing, between, duration)
        found = self._branch.cut(crossings_at, spacing)
        return Cut(self.model, plane, self.stable, found.phase, found.state, found.time, found.status)

    def _summary(self) -> dict[str, str]:
        branch = self._branch_in_words()
        if self.phases[-1] >= 1:
            branch += " (both branches: the multiplier is negative)"
        return {
            "model": repr(self.model),
            "orbit": f"{self.orbit.family}{show_jacobi(self.orbit.jacobi, 9, ' with ')}".strip(),
            "branch": branch,
            "offset": show_length(self.model, self.offset),
            "duration": show_time(self.model, self.duration),
            "status": tally(self.status),
        }


def grow_tube(
    orbit: "Orbit",
    kind: str,
    toward: str | None,
    count: int,
    duration: float | None,
    offset: float | None,
    impacts: bool,
) -> Tube:
    """The arguments are those of `Orbit.manifold`."""
    sense = sense_of(kind)
    count = as_count(count, "count")
    impacts = as_flag(impacts, "impacts")
    require_room(
        _BYTES_PER_TRAJECTORY * count, f"a tube of {count:,} trajectories", "take fewer: its cuts refine themselves"
    )
    departure = Departure(orbit, sense)
    toward, sign = departure.branch(toward)
    offset = departure.usual_offset if offset is None else as_offset(offset)
    duration = duration_of(duration, departure.time_to_leave(offset))
    phases = departure.laps * np.arange(count) / count
    starts = departure.starts(phases, sign * offset)
    flight = fly_manifold(orbit.model, starts, 0.0, sense * duration, impacts)
    return Tube(orbit, sense < 0, toward, offset, duration, impacts, phases, starts, flight)


@lru_cache(maxsize=16)
def branch_of(tube: Tube) -> Branch:
    """The tube as the searches over its phase take it."""
    departure = Departure(tube.orbit, -1 if tube.stable else 1)

    # An eigenvector's sign can differ from one machine to another, so a saved tube's side is told by its first start.
    def miss(offset: float) -> float:
        return abs(departure.starts(tube.phases[:1], offset) - tube.starts[0]).max()

    offset = min(tube.offset, -tube.offset, key=miss)
    phases = tube.phases
    if len(phases) < _FEWEST_PHASES:
        phases = departure.laps * np.arange(_FEWEST_PHASES) / _FEWEST_PHASES
    return Branch(departure, offset, tube.impacts, phases)
