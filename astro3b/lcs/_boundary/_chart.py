"""Coordinates on a section in which a body's centre is an ordinary place.

Where a section runs through a point mass, the speed grows as 1/√r, so a tube that meets the mass has a cut which runs
off to infinite speed. With d the position along the section from the body, and r the distance to it, the chart's
coordinates are d/√r and v·√r. As in Levi-Civita's variables, both stay finite, and areas change by a factor of 2 at
most. Far from the body the chart only bends the section a little.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._base._arrays import Bools, Floats, as_complex
from ..._numerics._curves import distance_to_polygon, inside_polygon
from ...sections import Section


@dataclass(frozen=True)
class Chart:
    section: Section
    body: str

    @cached_property
    def _foot_and_height(self) -> tuple[float, float]:
        """Where along the section the body is, and how far from it."""
        x, y, _ = self.section.model.position(self.body)
        along, across = (y, x) if self.section.y is None else (x, y)
        return along, abs(across - self.section.plane.value)

    def distance(self, position: Floats) -> Floats:
        foot, height = self._foot_and_height
        return np.maximum(np.hypot(position - foot, height), 1e-100)

    def from_section(self, points: Floats) -> Floats:
        position, velocity = points.T
        root = np.sqrt(self.distance(position))
        return np.column_stack([(position - self._foot_and_height[0]) / root, velocity * root])

    def to_section(self, points: Floats) -> Floats:
        (foot, height), (u, w) = self._foot_and_height, points.T
        distance = np.maximum((u * u + np.hypot(u * u, 2 * height)) / 2, 1e-100)  # the root of r² = u² r + height²
        return np.column_stack([foot + u * np.sqrt(distance), w / np.sqrt(distance)])

    def stretch(self, points: Floats) -> Floats:
        """The area on the section of a unit of the chart's, at points of the chart: from 1 far away to 2."""
        square = points[:, 0] ** 2
        return 1 + square / np.maximum(np.hypot(square, 2 * self._foot_and_height[1]), 1e-100)


@dataclass(frozen=True, eq=False)
class Polygon:
    """A closed curve through points of a section, with links that are straight on a chart."""

    chart: Chart
    points: Floats

    _FINE = 16  # pieces of a link, where it is measured on the section

    @cached_property
    def corners(self) -> Floats:
        """On the chart, with the first repeated at the end."""
        return self.chart.from_section(np.vstack([self.points, self.points[0]]))

    @cached_property
    def _fine(self) -> Floats:
        places = np.arange(self._FINE * len(self.points) + 1) / self._FINE
        return np.column_stack([np.interp(places, np.arange(len(self.corners)), each) for each in self.corners.T])

    @property
    def area(self) -> float:
        """On the section; negative for a hole."""
        middles, steps = (self._fine[1:] + self._fine[:-1]) / 2, np.diff(self._fine, axis=0)
        return float(-(self.chart.stretch(middles) * (middles[:, 1] - middles[0, 1])) @ steps[:, 0])

    def contains(self, points: Floats) -> Bools:
        return inside_polygon(self.corners, self.chart.from_section(points))

    def distance(self, points: Floats) -> Floats:
        return distance_to_polygon(self.chart.to_section(self._fine), points)

    def sampled(self, count: int) -> tuple[Floats, Floats]:
        """Points that are spread evenly over the links, and the curve's direction at each."""
        fine = self.chart.to_section(self._fine)
        rows = np.arange(count) * (len(fine) - 1) // count
        return fine[rows], fine[rows + 1] - fine[rows]

    def outline(self) -> Floats:
        return self.chart.to_section(self._fine[:: self._FINE // 4])

    @property
    def error(self) -> float:
        """The sag of its chords, in the section's units, at all but the worst twentieth of them."""
        before, after = (np.roll(self.corners[:-1], shift, axis=0) - self.corners[:-1] for shift in (1, -1))
        on_chord = self.chart.to_section(self.corners[:-1] + (before + after) / 2)
        link = as_complex(np.roll(self.points, -1, axis=0) - np.roll(self.points, 1, axis=0))
        across = (as_complex(on_chord - self.points) * np.exp(-1j * np.angle(link))).imag
        return float(np.percentile(abs(across), 95)) / 4  # a chord over one link sags a quarter of one over two
