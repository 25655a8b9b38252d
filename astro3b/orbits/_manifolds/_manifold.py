"""The manifold of a torus or of a forced orbit."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._base._arguments import as_count, as_flag, as_floats, as_number
from ..._base._arrays import Floats, Ints, norms
from ..._base._memory import require_room
from ..._base._records import OPTIONAL
from ..._engine._status import tally
from ...models._describe import show_time
from ...models._offers import has_jacobi
from ...propagation import Flight, Hits
from ._base import BaseManifold, plane_of
from ._branch import Arcs, BaseBranch, Candidates
from ._encounters import Cut
from ._growth import (
    as_offset,
    branch_name,
    duration_of,
    fly_manifold,
    names_near_secondary,
    sign_of_branch,
    time_to_leave,
)
from ._torus_branch import TorusBranch
from ._torus_cut import TorusCut

if TYPE_CHECKING:
    from .._forced import ForcedOrbit
    from .._tori import Torus

MOST_TRAJECTORIES = 100_000  # with their dense output, so many take about a gigabyte
_USUAL_OFFSET = 1e-6  # Hill radii; the eigenvector misses the manifold by about the square of this
_FINEST_SPACING = 0.01  # the cut of a torus's manifold then has some 250,000 points
_BYTES_PER_START = 5000  # for the Fourier series of the largest curve, and the transition matrix

# The arcs that cover a torus. They serve to find its extent, and give that to about half a percent.
_ARCS_ALONG = 8
_ARCS_AROUND = 32


class Eigenvectors(NamedTuple):
    """States of a torus or a forced orbit, their times, and the direction in which the manifold leaves each."""

    times: Floats
    states: Floats
    directions: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Manifold(BaseManifold, kind="manifold"):
    """Trajectories of one branch of the manifold of a torus or a forced orbit. A stable one is flown backward.

    Attributes
    ----------
    times, starts : ndarray, shapes (n,) and (n, d)
        When and where each starts.
    flight : Flight
        With dense output.
    source : Torus or ForcedOrbit
        What it was grown from. This and `offset` are None if its file does not hold them.
    offset, duration : float
    impacts : bool
    """

    name: str
    stable: bool
    toward: str
    times: Floats
    starts: Floats
    flight: Flight
    _: KW_ONLY
    source: "Torus | ForcedOrbit | None" = field(default=None, metadata=OPTIONAL)
    offset: float | None = field(default=None, metadata=OPTIONAL)
    duration: Any = field(default=None, metadata=OPTIONAL)
    impacts: Any = field(default=None, metadata=OPTIONAL)

    # Programs rely on the numbers that `cut` gives at this tolerance. They differ from `flight` by about 1e-9.
    _crossings_tol = 1e-12

    def __post_init__(self) -> None:
        if self.duration is None:
            self._set(duration=float(abs(self.flight.time - self.times).max(initial=0)))
        if self.impacts is None:
            self._set(impacts=True)

    @property
    def phases(self) -> Floats:
        """Where each trajectory leaves, from 0 to 1: in periods from `times[0]`, or in turns of a torus's `along`."""
        return np.arange(len(self)) / len(self)

    @property
    def _branch(self) -> "SampledBranch":
        return SampledBranch(self)

    @property
    def _start_times(self) -> Floats:
        return self.times

    @property
    def _jacobi(self) -> float | None:
        return float(self.model.jacobi(self.starts).mean()) if has_jacobi(self.model) else None

    @property
    def angles(self) -> Floats:
        """Of a torus's manifold: the angles `along` and `around` at which each trajectory leaves, of shape (n, 2).

        If the multiplier is negative, the two branches are one band, and `along` runs to 4π.
        """
        return self._torus_branch.angles_as_grown(len(self))

    @cached_property
    def _torus_branch(self) -> TorusBranch:
        torus: Any = self.source
        if torus is None:
            raise ValueError("this manifold does not hold its torus, so it has no other trajectories; grow it again")
        if torus.kind != "torus":
            raise ValueError(
                "only the manifold of a torus has angles, `starts_at` and a `spacing`; for more trajectories from a "
                "forced orbit, grow its manifold with a larger `count`"
            )
        return TorusBranch.through(torus, self._branch, self.starts[0])

    def starts_at(self, along: ArrayLike, around: ArrayLike) -> Floats:
        """The starts of the trajectories that leave a torus at any angles.

        Parameters
        ----------
        along, around : array_like
            In radians, as for the torus itself. They broadcast together.

        Returns
        -------
        ndarray
            With one more axis, of six.

        Examples
        --------
        >>> import astro3b as a3
        >>> torus = a3.orbits.lissajous(a3.Hill(), 2, amplitude_y=0.02, amplitude_z=0.01)
        >>> torus.manifold("unstable", count=1).starts_at([0.0, 1.0, 2.0], 0.5).shape
        (3, 6)
        """
        along, around = np.broadcast_arrays(as_floats(along, "along"), as_floats(around, "around"))
        require_room(_BYTES_PER_START * along.size, f"{along.size:,} starts", "ask for fewer in one call")
        return self._torus_branch.starts(np.column_stack([along.ravel(), around.ravel()])).reshape(*along.shape, 6)

    def cut(
        self,
        *,
        x: float | None = None,
        y: float | None = None,
        direction: int = 0,
        crossing: int | None = None,
        between: tuple[float, float] | None = None,
        spacing: float | None = None,
        duration: float | None = None,
    ) -> Cut | Hits | TorusCut:
        """Where each trajectory makes one crossing of a plane; or, with `spacing`, the whole manifold of a torus.

        Parameters
        ----------
        x, y : float
            Where the plane is. Give one.
        direction : {0, +1, -1}
            The sign of the velocity across the plane, in forward time; 0 for either.
        crossing : int, optional
            Which crossing of each trajectory. With `spacing` it is the first by default. Without either, the result is
            that of `crossings`.
        between : (float, float), optional
            Count only crossings whose other coordinate lies in this range. By default, all that are clear of
            the crossings of the torus or orbit itself.
        spacing : float, optional
            For a torus: the largest gap between neighbouring points, as a share of the surface's extent, such as 0.1.
        duration : float, optional
            How long to wait for the crossing; by default until 100 time units after leaving the torus or orbit.

        Returns
        -------
        TorusCut, Cut or Hits
            With `spacing`, a `TorusCut`: a surface, refined in both angles.
            With only `crossing`, a `Cut` that has one point for each trajectory. It is `scattered`, and has no inside.

        Examples
        --------
        >>> import astro3b as a3
        >>> orbit = a3.orbits.carry("L1", a3.Bicircular.of("earth", "moon"))
        >>> cut = orbit.manifold("stable", "earth", count=4).cut(x=0.6, crossing=1)
        >>> cut.points.shape, cut.closed
        ((4, 2), False)
        """
        if spacing is not None:
            plane = plane_of(x, y, direction)
            crossing = 1 if crossing is None else as_count(crossing, "crossing")
            spacing = as_number(spacing, "spacing", _FINEST_SPACING, 1)
            branch = self._torus_branch
            return branch.cut(plane, branch.crossings(plane, crossing, between, duration), spacing)
        if crossing is None:
            if between is not None or duration is not None:
                raise ValueError("between and duration go only with a choice of crossing, such as crossing=1")
            return self.crossings(x=x, y=y, direction=direction)
        plane = plane_of(x, y, direction)
        crossings_at = self._branch.crossings(plane, as_count(crossing, "crossing"), between, duration)
        found = crossings_at(self.phases)
        return Cut(self.model, plane, self.stable, found.phase, found.state, found.time, found.status, scattered=True)

    def _summary(self) -> dict[str, str]:
        return {
            "model": repr(self.model),
            "of": self.name,
            "branch": self._branch_in_words(),
            "duration": show_time(self.model, self.duration),
            "status": tally(self.status),
        }


def grow_manifold(
    source: "Torus | ForcedOrbit",
    name: str,
    sense: int,
    eigenvectors: Eigenvectors,
    toward: str | None,
    duration: float | None,
    offset: float | None,
    impacts: bool,
) -> Manifold:
    """A trajectory from each of the eigenvectors. The last four arguments are the user's, as for `Orbit.manifold`."""
    model = source.model
    times, states, directions = eigenvectors
    impacts = as_flag(impacts, "impacts")
    offset = _USUAL_OFFSET * model.hill_radius if offset is None else as_offset(offset)
    leaving_time = _time_to_leave(source, offset)
    duration = duration_of(duration, leaving_time)

    displacements = offset * directions / norms(directions)[:, None]
    names = names_near_secondary(model, states[:, 0].mean())
    toward = branch_name(model, toward, default=names.body)
    sides = [states + displacements, states - displacements]
    sign = sign_of_branch(model, toward, names, sides, np.array([sense * leaving_time]), times)

    starts = states + sign * displacements
    flight = fly_manifold(model, starts, times, sense * duration, impacts)
    return Manifold(
        name, sense < 0, toward, times, starts, flight, source=source, offset=offset, duration=duration, impacts=impacts
    )


def _time_to_leave(source: "Torus | ForcedOrbit", offset: float) -> float:
    return time_to_leave(offset, source.model.hill_radius, source.multipliers[0], source.period)


class SampledBranch(BaseBranch):
    """The trajectories of a `Manifold`, with none between them.

    On a torus a trajectory is labelled by two angles, so there is no one phase over which to refine. A `TorusBranch`
    has those at any angles.
    """

    def __init__(self, manifold: Manifold) -> None:
        self._manifold = manifold
        self.impacts = manifold.impacts

    @property
    def model(self) -> Any:
        return self._manifold.model

    @property
    def sense(self) -> int:
        return -1 if self._manifold.stable else 1

    @property
    def offset(self) -> float:
        return self._manifold.offset or _USUAL_OFFSET * self.model.hill_radius

    @property
    def time_to_leave(self) -> float:
        if self._manifold.source is None:
            return self._manifold.duration  # which by default is a little longer
        return _time_to_leave(self._manifold.source, self.offset)

    def _numbers(self, phases: Floats) -> Ints:
        return np.rint(phases * len(self._manifold)).astype(int)

    def starts(self, phases: Floats) -> Floats:
        return self._manifold.starts[self._numbers(phases)]

    def start_times(self, phases: Floats) -> Floats:
        return self._manifold.times[self._numbers(phases)]

    def minimise(self, candidates: Callable[[Floats], Candidates]) -> Candidates:
        found = candidates(self._manifold.phases)
        return found[found.value.argmin()]

    def _source_arcs(self) -> Arcs:
        source: Any = self._manifold.source
        if source is None:
            raise ValueError(
                "this manifold does not hold its torus or orbit, so it cannot leave out their own crossings and "
                "periapses. Give `between` to `cut` or `within` to `periapses`, or grow the manifold again"
            )
        if source.kind == "forced_orbit":
            return Arcs(source.states, source.times, np.diff(source.times, append=source.times[0] + source.period))
        along = np.linspace(0, 2 * np.pi, _ARCS_ALONG, endpoint=False)
        around = np.linspace(0, 2 * np.pi, _ARCS_AROUND, endpoint=False)
        starts = source(along[:, None], around).reshape(-1, 6)
        return Arcs(starts, np.zeros(len(starts)), np.full(len(starts), source.period / _ARCS_ALONG))
