"""One side of a torus's manifold, which has a trajectory at any two angles."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ..._base._arrays import Floats, norms
from ..._base._progress import progress
from ..._numerics._curves import pairs_of, refined_grid
from ...events import Plane
from ._branch import BaseBranch, Crossings
from ._growth import at_jacobi
from ._torus_cut import TorusCut, spatial_section_points

if TYPE_CHECKING:
    from .._tori import Torus

_GOLDEN_ANGLE = np.pi * (np.sqrt(5) - 1)  # steps of this angle spread any number of points evenly
_FIRST_ANGLES = 16  # in each turn, from which a cut is refined
_WIDEST_SURFACE = 16  # times its own extent, each way; one that is stretched more is left coarse
_MOST_POINTS = 400_000  # of a cut; so many take about half a minute
_STARTS_AT_ONCE = 10_000  # each has a row of the curve's Fourier series, so this bounds the memory


def spread_angles(count: int) -> Floats:
    """The angles `along` and `around` of that many points, spread evenly over a torus."""
    return np.column_stack([2 * np.pi * np.arange(count) / count, _GOLDEN_ANGLE * np.arange(count)])


@dataclass(frozen=True, eq=False)
class TorusBranch:
    """The trajectories that start `offset` from a torus. The offset has the sign of their side.

    Attributes
    ----------
    grown : BaseBranch
        Those with which the manifold was grown. It flies the others too.
    jacobi : float or None
        If it is given, every start is moved on to exactly this Jacobi constant.
    """

    torus: "Torus"
    grown: BaseBranch
    offset: float
    jacobi: float | None = None

    @classmethod
    def through(cls, torus: "Torus", grown: BaseBranch, first_start: Floats) -> "TorusBranch":
        """The side on which a grown manifold lies. An eigenvector's sign can differ from one machine to another."""
        sides = [cls(torus, grown, sign * grown.offset) for sign in (1, -1)]
        return min(sides, key=lambda side: abs(side.starts(side.angles_as_grown(1)) - first_start).max())

    @property
    def cycles(self) -> Floats:
        """Of the two angles. With a negative multiplier the two sides are one band, which closes after two turns."""
        _, sign = self.torus._fields[self.grown.sense]
        return 2 * np.pi * np.array([2 if sign < 0 else 1, 1])

    def _eigenvectors(self, angles: Floats) -> tuple[Floats, Floats, Floats]:
        return self.torus._eigenvectors(self.grown.sense, *angles.T)  # noqa: SLF001

    def angles_as_grown(self, count: int) -> Floats:
        """Those of a manifold of `count` trajectories. On a band, some of them lie in its second turn."""
        angles = spread_angles(count)
        _, _, signs = self._eigenvectors(angles)
        angles[signs < 0, 0] += 2 * np.pi
        return angles % self.cycles

    def starts(self, angles: Floats) -> Floats:
        """For rows of `along` and `around`."""
        parts = [np.empty((0, 6))]
        for first in range(0, len(angles), _STARTS_AT_ONCE):
            states, directions, signs = self._eigenvectors(angles[first : first + _STARTS_AT_ONCE])
            parts.append(states + self.offset * directions * (signs / norms(directions))[:, None])
        starts = np.vstack(parts)
        return starts if self.jacobi is None else at_jacobi(self.torus.model, starts, self.jacobi)

    def crossings(
        self, plane: Plane, crossing: int, between: tuple[float, float] | None, duration: float | None
    ) -> Callable[[Floats], Crossings]:
        """As for any branch, but each phase is a pair of angles, and each point has four coordinates."""
        crossing_of = self.grown.crossings_of_starts(plane, crossing, between, duration)

        def crossings_at(angles: Floats) -> Crossings:
            found = crossing_of(angles, self.starts(angles), np.zeros(len(angles)))
            return replace(found, point=spatial_section_points(plane, found.state))

        return crossings_at

    def even_angles(self, count: int) -> list[Floats]:
        """The values of `along` and of `around`, with that many in each turn."""
        return [2 * np.pi * np.arange(round(count * cycle / (2 * np.pi))) / count for cycle in self.cycles]

    def cut(self, plane: Plane, crossings_at: Callable[[Floats], Crossings], spacing: float) -> TorusCut:
        """The crossings all over the manifold, with angles added where their surface stretches."""
        most = min((_WIDEST_SURFACE / spacing) ** 2, _MOST_POINTS)
        with progress("Cutting the manifold", None) as advance:

            def evaluate(angles: Floats) -> Crossings:
                advance(len(angles))
                return crossings_at(angles)

            axes, found = refined_grid(evaluate, self.even_angles(_FIRST_ANGLES), self.cycles, spacing, most)
        stable = self.grown.sense < 0
        return TorusCut(self.torus.model, plane, stable, pairs_of(axes), found.state, found.time, found.status, spacing)
