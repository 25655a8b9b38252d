"""The curves that enclose the transit orbits of a section."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._base._arguments import as_column, as_count
from ..._base._arrays import Bools, Floats, Ints, components, norms
from ..._base._records import Result, rows_of
from ..._numerics._curves import Enclosure, Loop
from ...models._interface import Model
from ...models._neck import neck_offset
from ...sections import Section
from ._chart import Chart, Polygon


@dataclass(frozen=True, eq=False, repr=False)
class Boundary(Enclosure, Result, kind="transit_boundary"):
    """Closed curves that enclose the transit orbits of a section, largest first.

    Each runs counter-clockwise, unless it is a hole in another.

    Attributes
    ----------
    points : ndarray, shape (n, 2)
        The points of all the curves. None is repeated.
    sizes : ndarray
        How many belong to each curve.
    on_manifold : ndarray of bool, shape (n,)
        False where the region is cut off by something else, such as the edge of the section or a body's centre.
    misjudged : float or None
        The share of the region's area on which `contains` is wrong, from some 1,300 flown points that took no part
        in the extraction. None for a file of release 0.1.0, which was not checked.
    """

    section: Section
    neck: int
    backward: bool
    points: Floats
    sizes: Ints
    on_manifold: Bools
    misjudged: float | None = None
    _smooth: tuple[bool, ...] | None = None  # for each curve, whether it is a spline or a polygon on the chart
    _about: str = "secondary"  # the chart's body

    _derived = ("empty", "area", "states")

    @property
    def model(self) -> Model:
        return self.section.model

    @property
    def empty(self) -> bool:
        """Whether no orbit of the section was found to transit."""
        return not len(self.points)

    @property
    def curves(self) -> list[Floats]:
        return np.split(self.points, np.cumsum(self.sizes))[:-1]

    @property
    def states(self) -> Floats:
        """The full states of `points`, at the section's time."""
        return self.section.states(self.points)

    @property
    def rows(self) -> list[dict[str, Any]]:
        """A dictionary for each point."""
        curve = np.repeat(np.arange(1, len(self.sizes) + 1), self.sizes)
        return rows_of({"curve": curve, **components(self.states), "on_manifold": self.on_manifold})

    @property
    def area(self) -> float:
        return sum((loop.area for loop in self._loops), 0.0)

    @property
    def error(self) -> float:
        """An estimate of the curves' greatest error between their points, away from corners and bodies' centres."""
        return max((loop.error for loop in self._loops), default=0.0)

    @property
    def window(self) -> dict[str, tuple[float, float]]:
        """The ranges of the section's two coordinates that show the curves, as `ftle` takes them.

        A curve that meets a body's centre runs off to infinite speed, so the last hundredth of the way is left out.
        """
        if self.empty:
            raise ValueError("this boundary is empty, so no window shows it")
        distances = Chart(self.section, self._about).distance(self.points[:, 0])
        clear = distances >= 0.01 * min(abs(neck_offset(self.model, self.neck)), distances.max())
        ranges = [self.points[:, 0], self.points[clear, 1]]
        return {
            name: (float(each.min()), float(each.max())) for name, each in zip(self.section.names, ranges, strict=True)
        }

    @cached_property
    def _loops(self) -> list[Any]:
        if self._smooth is None:
            return [Loop(curve) for curve in self.curves]
        chart = Chart(self.section, self._about)
        shapes = zip(self.curves, self._smooth, strict=True)
        return [Loop(curve) if smooth else Polygon(chart, curve) for curve, smooth in shapes]

    def outlines(self) -> list[Floats]:
        """Each curve with several points along every link, and its first point again at the end."""
        return [loop.outline() for loop in self._loops]

    def beside(self, count: int, distance: ArrayLike = 0.0) -> Floats:
        """`count` points spread along the largest curve, each moved by `distance` along its outward normal."""
        if self.empty:
            raise ValueError("this boundary is empty, so no point lies beside it")
        points, tangents = self._loops[0].sampled(as_count(count, "count"))
        normals = np.column_stack([tangents[:, 1], -tangents[:, 0]]) / norms(tangents)[:, None]
        return points + normals * as_column(distance, "distance", len(points))[:, None]

    def _summary(self) -> dict[str, str]:
        lines = {"model": repr(self.model), "section": self.section.label}
        lines["manifold"] = f"{'unstable' if self.backward else 'stable'}, of L{self.neck}"
        if self.empty:
            return lines | {"curves": "none: no orbit of this section was found to transit"}
        lines["curves"] = f"{len(self.sizes)}, with {len(self.points)} points and area {self.area:.8g}"
        lines["error"] = f"about {self.error:.0e} between the points"
        if self.misjudged is not None:
            lines["misjudged"] = f"{self.misjudged:.2%} of the region, by flown points"
        for name, column in zip(self.section.names, self.points.T, strict=True):
            lines[name] = f"{column.min():.8g} to {column.max():.8g}"
        if not self.on_manifold.all():
            cut_off = np.count_nonzero(~self.on_manifold)
            lines["cut off"] = f"at {cut_off} points, which are not on the manifold"
        return lines
