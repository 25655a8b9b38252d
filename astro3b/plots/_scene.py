"""What there is to see of a result, in one frame: paths, bodies, libration points and burns.

The static figures and the interactive pages both draw a `Scene`.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .._base._arrays import Floats, norms


@dataclass
class Track:
    """`hover` has, for each point, the day, the altitude and the speed; or less, in a model without units."""

    name: str
    points: Floats
    hover: Floats | None = None
    colour: str | None = None
    width: float = 1.2
    named: bool = False  # in the legend
    step: int | None = None  # the place of the slider at which it is shown; None for always


class Mark(NamedTuple):
    name: str
    place: Floats
    is_body: bool = False
    radius: float = 0.0
    path: Floats | None = None  # where it is over the scene's `days`, if it moves
    side: str = "top center"  # of its label


class Arrow(NamedTuple):
    name: str
    place: Floats
    direction: Floats
    step: int | None = None


@dataclass
class Scene:
    """The slider moves through `steps`, if there are any, and otherwise over `days`."""

    frame: str
    origin: str
    unit: str
    paths: list[Track] = field(default_factory=list)
    marks: list[Mark] = field(default_factory=list)
    arrows: list[Arrow] = field(default_factory=list)
    title: str = ""
    near: str = ""  # the body that altitudes and speeds are from
    days: Floats | None = None
    start_s: float | None = None  # of day 0 on real dates, in TDB from J2000
    steps: list[str] = field(default_factory=list)
    axes: tuple[str, str, str] | None = None  # their labels, if they are not positions

    def extent(self) -> tuple[Floats, float]:
        """The middle of the paths, and the side of the cube about it that holds them."""
        points = np.vstack([path.points for path in self.paths])
        low, high = np.nanmin(points, axis=0), np.nanmax(points, axis=0)
        return (low + high) / 2, float((high - low).max())

    def marks_in_view(self) -> list[Mark]:
        """A libration point is left out where its mark would cover a body's."""
        (middle, side), bodies = self.extent(), [mark for mark in self.marks if mark.is_body]
        near = [mark for mark in self.marks if abs(mark.place - middle).max() < 0.8 * side + mark.radius]
        return [m for m in near if m.is_body or all(norms(m.place - body.place) > 0.05 * side for body in bodies)]
