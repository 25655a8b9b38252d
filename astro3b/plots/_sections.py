"""Sections and their return maps."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._base._notes import figure
from ..sections import ReturnMap, Section
from ._registry import draw
from ._style import COLOURS, FORBIDDEN, axes, model_unit, plain


def section_axes(ax: Axes, model: Any, names: tuple[str, str]) -> None:
    speed = f"unit: {figure(model.speed_mps, 0)} m/s" if model.length_km and not model.pulsates else "nondimensional"
    ax.locator_params(axis="x", nbins=6)
    labels = [f"{name} ({speed if name.startswith('v') else model_unit(model)})" for name in names]
    ax.set(xlabel=labels[0], ylabel=labels[1])


def shade_forbidden(ax: Axes, section: Section) -> None:
    left, right = ax.get_xlim()
    bottom, top = ax.get_ylim()
    position = np.linspace(left, right, 2000)
    speed = np.sqrt(np.clip(section.square_speed(position), 0, 1e6))
    for sign in (1, -1):
        ax.fill_between(position, sign * speed, sign * 1e4, color=FORBIDDEN, linewidth=0, zorder=0)
    ax.set(xlim=(left, right), ylim=(bottom, top))


@draw.register
def _(found: ReturnMap, ax: Axes | None = None) -> Axes:
    ax = axes(ax)
    for i, points in enumerate(found.points):
        ax.plot(*points.T, ".", markersize=1.2, markeredgewidth=0, color=COLOURS[i % len(COLOURS)], rasterized=True)
    # A few close passes and escapes would set the scale for all.
    low, high = np.nanpercentile(found.points.reshape(-1, 2), [1, 99], axis=0)
    fastest = 6 * np.nanpercentile(abs(found.points[..., 1]), 60)
    low[1], high[1] = np.clip([low[1], high[1]], -fastest, fastest)
    margin = 0.08 * (high - low) + 1e-9
    ax.set(xlim=(low[0] - margin[0], high[0] + margin[0]), ylim=(low[1] - margin[1], high[1] + margin[1]))
    if found.section.surface is None:
        shade_forbidden(ax, found.section)
    section_axes(ax, found.model, found.section.names)
    ax.set_title(plain(f"{found.model.name} {found.section.label}".strip()))
    return ax
