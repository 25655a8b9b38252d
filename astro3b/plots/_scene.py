"""What there is to see of a result, in one frame: paths, markers, bodies, libration points and burns.

A `Scene` holds points that are ready to draw. `_drawing.py` makes a figure of it, and `_page.py` a page.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .._base._arrays import Floats, norms

PATH_WIDTH = 1.2  # in points
THIN_WIDTH = 0.5  # where many lines lie side by side

# As shares of the side of the cube that holds the paths.
_MARKS_WITHIN = 0.8  # from its middle: a little outside the cube, so that a nearby body gives the bearings
_MARKS_APART = 0.05  # about the width of a label
_FLAT = 0.05  # paths that are no higher show nothing from the side


@dataclass
class Track:
    """A path. `hover` has, for each point, the day, the altitude and the speed; or less, in a model without units."""

    name: str
    points: Floats
    hover: Floats | None = None
    colour: str | None = None
    width: float = PATH_WIDTH
    opacity: float | None = None
    dotted: bool = False
    named: bool = False  # in the legend
    for_reference: bool = False  # it is not the result itself, so the user's line style leaves it alone
    step: int | None = None  # the place of the slider at which it is shown; None for always


class Markers(NamedTuple):
    """Separate points, such as events or periapses. They are in the legend if they have a name."""

    name: str | None
    points: Floats
    colour: str
    symbol: str = "."  # matplotlib's
    size: float = 3.0
    dense: bool = False  # there are thousands, so they have no outline and are saved as pixels
    for_reference: bool = True  # as for a `Track`


class Mark(NamedTuple):
    """A body or a libration point, with its label."""

    name: str
    place: Floats
    is_body: bool = False
    radius: float = 0.0
    path: Floats | None = None  # where it is over the scene's `days`, if it moves
    side: str = "top center"  # of its label


class Arrow(NamedTuple):
    """A burn. A figure shows it as a star."""

    name: str
    place: Floats
    direction: Floats
    step: int | None = None


class KmScale(NamedTuple):
    """Ticks that read in km from a body, on axes whose data are in the model's units."""

    body: str
    place: Floats
    length_km: float


class Window(NamedTuple):
    """Fixed limits for a figure, and what is drawn up to them."""

    low: Floats
    high: Floats
    km_scale: KmScale | None = None
    forbidden: Callable[[Floats, Floats], Floats] | None = None  # of x and y; it is positive in the forbidden region


@dataclass
class Scene:
    """All points have three coordinates, in `unit`, from `origin`. With no origin, they are from the model's own."""

    frame: str
    origin: str
    unit: str
    title: str = ""
    paths: list[Track] = field(default_factory=list)
    marks: list[Mark] = field(default_factory=list)
    arrows: list[Arrow] = field(default_factory=list)

    # For a figure alone.
    markers: list[Markers] = field(default_factory=list)
    window: Window | None = None  # without one, the axes fit all that is drawn

    # For a page alone. Its slider moves through `steps`, if there are any, and otherwise over `days`.
    steps: list[str] = field(default_factory=list)
    days: Floats | None = None
    start_s: float | None = None  # of day 0 on real dates, in TDB from J2000
    near: str = ""  # the body that altitudes and speeds are from
    axes: tuple[str, str, str] | None = None  # their labels, if they are not positions

    def axis_label(self, coordinate: int, *, with_origin: bool = False) -> str:
        origin = f" from {self.origin}" if with_origin and self.origin else ""
        return f"{'xyz'[coordinate]}{origin} ({self.unit})"

    def path_points(self) -> Floats:
        return np.vstack([path.points for path in self.paths])

    def extent(self) -> tuple[Floats, float]:
        """The middle of the paths, and the side of the cube about it that holds them."""
        points = self.path_points()
        low = np.nanmin(points, axis=0)
        high = np.nanmax(points, axis=0)
        return (low + high) / 2, float((high - low).max())

    def is_flat(self) -> bool:
        """Whether the paths lie nearly in the xy plane."""
        _, side = self.extent()
        return bool(np.ptp(self.path_points()[:, 2]) <= _FLAT * side)

    def marks_in_view(self) -> list[Mark]:
        """Those near the paths. A libration point is left out where its mark would cover a body's."""
        middle, side = self.extent()
        bodies = [mark for mark in self.marks if mark.is_body]

        def is_near(mark: Mark) -> bool:
            return bool(abs(mark.place - middle).max() < _MARKS_WITHIN * side + mark.radius)

        def is_clear(mark: Mark) -> bool:
            return mark.is_body or all(norms(mark.place - body.place) > _MARKS_APART * side for body in bodies)

        return [mark for mark in self.marks if is_near(mark) and is_clear(mark)]
