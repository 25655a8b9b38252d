"""Sections, their return maps, and the periodic orbits on them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._base._arguments import as_choice
from .._base._arrays import Floats
from .._base._notes import figure
from ..orbits import CentreManifold, MapOrbits
from ..sections import ReturnMap, Section
from ._registry import draw
from ._style import BLACK, COLOURS, FORBIDDEN, add_legend, axes, model_unit, plain

_MARKERS = {"centre": "o", "saddle": "X", "centre-saddle": "D", "complex saddle": "s"}
_MOST_NUMBERED = 40  # orbits, beyond which their numbers would hide the map


def section_axes(ax: Axes, model: Any, names: Sequence[str]) -> None:
    ax.locator_params(axis="x", nbins=6)
    ax.set(xlabel=_label(model, names[0]), ylabel=_label(model, names[1]))


def _label(model: Any, name: str) -> str:
    speed = f"unit: {figure(model.speed_mps, 0)} m/s" if model.length_km and not model.pulsates else "nondimensional"
    return f"{name} ({speed if name.startswith('v') else model_unit(model)})"


def shade_forbidden(ax: Axes, section: Section) -> None:
    left, right = ax.get_xlim()
    bottom, top = ax.get_ylim()
    position = np.linspace(left, right, 2000)
    speed = np.sqrt(np.clip(section.square_speed(position), 0, 1e6))
    for sign in (1, -1):
        ax.fill_between(position, sign * speed, sign * 1e4, color=FORBIDDEN, linewidth=0, zorder=0)
    ax.set(xlim=(left, right), ylim=(bottom, top))


def _shade_forbidden_places(ax: Axes, section: Section) -> None:
    """On the two positions of a section in space."""
    limits = ax.get_xlim(), ax.get_ylim()
    grid = np.meshgrid(*(np.linspace(*each, 200) for each in limits))
    squares = section.square_speed(np.stack(grid, axis=-1))
    if np.nanmin(squares) < 0:
        ax.contourf(*grid, squares, levels=[np.nanmin(squares), 0], colors=[FORBIDDEN], zorder=0)
    ax.set(xlim=limits[0], ylim=limits[1])


def _projection(section: Section, coordinates: Sequence[str] | None) -> list[int]:
    """The two columns of the points that are drawn. A plane of x or y in space is seen as its planar section is."""
    if coordinates is None:
        return [0, 2] if section.spatial and section.z is None else [0, 1]
    names = [as_choice(name, "coordinate", section.names) for name in np.ravel(coordinates)]
    if len(names) != 2 or names[0] == names[1]:
        raise ValueError(f"coordinates must be two of {', '.join(section.names)}, not {coordinates!r}")
    return [section.names.index(name) for name in names]


def _usual_range(values: Floats, name: str) -> tuple[float, float]:
    """A few close passes and escapes would set the scale for all."""
    low, high = np.nanpercentile(values, [1, 99])
    if name.startswith("v"):
        fastest = 6 * np.nanpercentile(abs(values), 60)
        low, high = np.clip([low, high], -fastest, fastest)
    return low, high


def _with_margin(low: float, high: float) -> tuple[float, float]:
    margin = 0.08 * (high - low) + 1e-9
    return low - margin, high + margin


@draw.register
def _return_map(
    found: ReturnMap, ax: Axes | None = None, *, coordinates: Sequence[str] | None = None, colour_by: str | None = None
) -> Axes:
    section = found.section
    columns = _projection(section, coordinates)
    names = [section.names[column] for column in columns]
    colour_by = None if colour_by is None else as_choice(colour_by, "colour_by", section.names)
    points = found.points[..., columns]
    ax = axes(ax)
    size = 2.8 if section.spatial else 1.2  # of a dot; maps in space usually have fewer
    if colour_by is None:
        for i, each in enumerate(points):
            ax.plot(*each.T, ".", markersize=size, markeredgewidth=0, color=COLOURS[i % len(COLOURS)], rasterized=True)
    else:
        values = found.points[..., section.names.index(colour_by)].ravel()
        low, high = _usual_range(values, colour_by)
        dots = ax.scatter(*points.reshape(-1, 2).T, size**2 / 2, values, vmin=low, vmax=high, lw=0, rasterized=True)
        ax.figure.colorbar(dots, ax=ax, label=_label(found.model, colour_by))

    if isinstance(found, CentreManifold):
        edge = section.points(found.boundary(np.linspace(0, found.boundary.period, 300)))[:, columns]
        ax.plot(*edge.T, color=BLACK, linewidth=0.8)
        whole = np.vstack([edge, points.reshape(-1, 2)])
        ranges = [(np.nanmin(values), np.nanmax(values)) for values in whole.T]
    else:
        ranges = [_usual_range(points[..., i], name) for i, name in enumerate(names)]
    ax.set(xlim=_with_margin(*ranges[0]), ylim=_with_margin(*ranges[1]))
    if section.surface is None and columns == [0, 1]:
        (_shade_forbidden_places if section.spatial else shade_forbidden)(ax, section)
    section_axes(ax, found.model, names)
    subject = f"L{found.point} centre manifold, " if isinstance(found, CentreManifold) else ""
    ax.set_title(plain(f"{found.model.name} {subject}{section.label}".strip()))
    return ax


@draw.register
def _map_orbits(
    found: MapOrbits, ax: Axes | None = None, *, coordinates: Sequence[str] | None = None, colour_by: str | None = None
) -> Axes:
    ax = _return_map(found.map, ax, coordinates=coordinates, colour_by=colour_by)
    points = found.points[:, _projection(found.map.section, coordinates)]
    types = np.array(found.types, str)[found.index]
    for kind, marker in _MARKERS.items():
        if (types == kind).any():
            face = "white" if kind == "centre" else BLACK
            ax.plot(*points[types == kind].T, marker, markersize=5, color=face, mec=BLACK, mew=0.7, label=kind)
    if len(found) <= _MOST_NUMBERED:
        low, high = np.transpose([ax.get_xlim(), ax.get_ylim()])
        shown = np.flatnonzero(((points > low) & (points < high)).all(axis=1))
        for number, first in zip(*np.unique(found.index[shown], return_index=True), strict=True):
            ax.annotate(str(number), tuple(points[shown[first]]), xytext=(4, 4), textcoords="offset points", fontsize=8)
    add_legend(ax, loc="upper left")
    return ax
