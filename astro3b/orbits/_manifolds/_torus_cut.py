"""The surface in which the manifold of a torus crosses a plane."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._base._arrays import Floats, Ints, components
from ..._base._records import Result, rows_of
from ..._engine._status import Status, tally
from ..._numerics._curves import grid_gaps
from ...events import Plane
from ._encounters import section_points


def spatial_section_points(plane: Plane, states: Floats) -> Floats:
    """The position and the velocity along a section, and then z and vz: shape (n, 4)."""
    return np.hstack([section_points(plane, states), states[:, [2, 5]]])


@dataclass(frozen=True, eq=False, repr=False)
class TorusCut(Result, kind="torus_cut"):
    """One crossing of a plane by the manifold of a torus: a surface, sampled on a grid of the two angles.

    Attributes
    ----------
    angles : ndarray, shape (n, 2)
        `along` and `around`, where each trajectory leaves the torus. They are in order of `along`, then of `around`.
    states : ndarray, shape (n, 6)
        NaN for a trajectory that did not make the crossing.
    times : ndarray, shape (n,)
    status : ndarray, shape (n,)
        `Status.EVENT` for a trajectory that made it; otherwise what happened instead.
    spacing : float
        The largest gap that was asked for. `coarse_share` says whether it was reached.

    Examples
    --------
    >>> import astro3b as a3
    >>> torus = a3.orbits.lissajous(a3.Hill(), 2, amplitude_y=0.02, amplitude_z=0.01)
    >>> cut = torus.manifold("unstable", "exterior", count=1).cut(x=1.0, spacing=0.5)
    >>> cut.closed, cut.points.reshape(*cut.shape, 4).shape
    (True, (16, 16, 4))
    """

    model: Any
    plane: Plane
    stable: bool
    angles: Floats
    states: Floats
    times: Floats
    status: Ints
    spacing: float

    _derived = ("points", "closed")

    @property
    def shape(self) -> tuple[int, int]:
        """Of the grid: how many values of `along`, and how many of `around`. Each row and column is a closed curve."""
        columns = int((self.angles[:, 0] == self.angles[0, 0]).sum())
        return len(self.angles) // columns, columns

    @property
    def points(self) -> Floats:
        """(y, vy, z, vz) on a plane of x, and (x, vx, z, vz) on one of y."""
        return spatial_section_points(self.plane, self.states)

    @property
    def gaps(self) -> Floats:
        """From each point to the next in `along` and to the next in `around`, as shares of the extent: shape (n, 2)."""
        return grid_gaps(self.points.reshape(*self.shape, 4)).reshape(2, -1).T

    @property
    def coarse_share(self) -> float:
        """The share of the gaps that exceed `spacing`. It is 0 unless the surface is torn or very much stretched."""
        return float((self.gaps > self.spacing).mean())

    @property
    def closed(self) -> bool:
        """Whether every trajectory made the crossing, and no gap exceeds `spacing`."""
        return bool((self.status == Status.EVENT).all() and not self.coarse_share)

    @property
    def rows(self) -> list[dict[str, Any]]:
        """A dictionary for each point."""
        along, around = self.angles.T
        status = [str(Status(each)) for each in self.status]
        columns = {"along": along, "around": around, "time": self.times}
        return rows_of({**columns, **components(self.states), "status": status})

    def _summary(self) -> dict[str, str]:
        spacing = f"{self.spacing:g}"
        if self.coarse_share:
            spacing += f", but {100 * self.coarse_share:.2g}% of the gaps are wider, where it tears or stretches"
        return {
            "model": repr(self.model),
            "plane": f"{self.plane.axis} = {self.plane.value:.9g}",
            "points": f"{self.shape[0]} along by {self.shape[1]} around, {'closed' if self.closed else 'not closed'}",
            "spacing": spacing,
            "status": tally(self.status),
        }
