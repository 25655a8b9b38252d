"""Tubes, their cuts and periapses, connections, and return maps."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._base._arrays import spatial
from .._base._notes import figure
from .._base._records import summary_of
from .._engine._status import Status, tally
from ..orbits import Approach, Connection, Cut, PeriapsisMap, Tube
from ..propagation import propagate
from ..sections import ReturnMap, Section, periapsis_states
from ._flight import lines
from ._orbits import path, view
from ._style import BLACK, BLUE, COLOURS, FORBIDDEN, GREY, RED, axes, backdrop, draw, length_label, plain


def section_axes(ax: Axes, model: Any, position: str) -> None:
    speed = f"unit: {figure(model.speed_mps, 0)} m/s" if model.length_km and not model.pulsates else "nondimensional"
    ax.locator_params(axis="x", nbins=6)
    ax.set(xlabel=length_label(model, position), ylabel=f"v{position} ({speed})")


def shade_forbidden(ax: Axes, section: Section) -> None:
    (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    position = np.linspace(left, right, 2000)
    speed = np.sqrt(np.clip(section.square_speed(position), 0, 1e6))
    for sign in (1, -1):
        ax.fill_between(position, sign * speed, sign * 1e4, color=FORBIDDEN, linewidth=0, zorder=0)
    ax.set(xlim=(left, right), ylim=(bottom, top))


@draw.register
def _(tube: Tube, ax: Axes | None = None, *, three_d: bool | None = None, **style: Any) -> Axes:
    ax, model, kind = view(ax, three_d, tube.starts), tube.model, "stable" if tube.stable else "unstable"
    paths = [states for _, states in tube.flight.paths(4)]
    points = lines(ax, paths, **{"color": BLUE if tube.stable else RED, "alpha": 0.6, "label": kind} | style)
    lines(ax, [path(tube.orbit)], color=BLACK, zorder=3)
    if (hit := tube.status == Status.IMPACT).any():
        ends = spatial(tube.flight.state[hit]).T[: 3 if ax.name == "3d" else 2]
        ax.plot(*ends, "x", color=BLACK, markersize=3, zorder=5, label=f"{hit.sum()} impacts")
    backdrop(ax, model, points, model.hamiltonian(tube.orbit.state))
    ax.set_title(plain(f"{model.name} {tube.orbit.family} manifold, C = {tube.orbit.jacobi:.7g}".strip()))
    ax.legend(loc="upper right")
    return ax


@draw.register
def _(cut: Cut, ax: Axes | None = None, **style: Any) -> Axes:
    ax = axes(ax)
    points = np.insert(np.vstack([cut.points, cut.points[0]]), np.flatnonzero(cut.jumps) + 1, np.nan, axis=0)
    ax.plot(
        *points.T, **{"color": BLUE if cut.stable else RED, "label": "stable" if cut.stable else "unstable"} | style
    )
    if np.isnan(cut.points).all():
        why = f"No trajectory makes this crossing.\nHow they end: {tally(cut.status)}."
        ax.text(0.5, 0.5, why, transform=ax.transAxes, ha="center")
    section_axes(ax, cut.model, "y" if cut.plane.axis == "x" else "x")
    ax.set_title(plain(f"{cut.model.name} cut with {cut.plane.axis} = {cut.plane.value:.6g}".strip()))
    ax.legend()
    return ax


@draw.register
def _(found: PeriapsisMap, ax: Axes | None = None) -> Axes:
    if not len(found):
        raise ValueError("this tube has no periapses to draw")
    ax, model = axes(ax), found.model
    for number in np.unique(found.number):
        style = {"color": COLOURS[(number - 1) % len(COLOURS)], "label": f"periapsis {number}" if number < 8 else None}
        ax.plot(*found.states[found.number == number, :2].T, ".", markersize=3, **style)
    reach = max(found.distance.max(), model.hill_radius) * np.array([[1], [-1]])
    backdrop(ax, model, model.position(found.body)[:2] + reach, model.hamiltonian(found.states[0]))
    x, y = np.meshgrid(*(np.linspace(low, high, 500) for low, high in (ax.get_xlim(), ax.get_ylim())))
    possible = np.isfinite(periapsis_states(model, x, y, found.jacobi, body=found.body)[..., 0])
    ax.contour(x, y, possible, [0.5], colors=[GREY], linewidths=0.7, linestyles="dashed")
    ax.plot([], [], "--", color=GREY, linewidth=0.7, label="edge of prograde periapses")
    ax.set_title(plain(f"{model.name} periapsis map, C = {found.jacobi:.7g}".strip()))
    ax.legend(loc="upper right", fontsize=8, markerscale=2)
    return ax


@draw.register
def _(approach: Approach, ax: Axes | None = None, *, three_d: bool = False, **style: Any) -> Axes:
    ax = draw(propagate(approach.model, approach.state, -approach.time), ax, three_d=three_d, **style)
    ax.plot(
        *spatial(approach.state)[: 3 if ax.name == "3d" else 2, None],
        "*",
        color=RED,
        label="closest approach",
        zorder=6,
    )
    ax.legend(loc="upper right")
    return ax


@draw.register
def _(link: Connection, ax: Axes | None = None, *, three_d: bool | None = None) -> Axes:
    ax = view(ax, three_d, link.starts)
    halves = zip(link.flight.paths(), (RED, BLUE), ("unstable", "stable"), strict=True)
    points = [lines(ax, [states], color=colour, label=label) for (_, states), colour, label in halves]
    lines(ax, [path(link.departure), path(link.arrival)], color=BLACK)
    backdrop(ax, link.model, np.vstack(points), link.model.hamiltonian(link.state))
    ax.set_title(plain(f"{link.model.name} {summary_of(link)['route']}, C = {link.departure.jacobi:.7g}".strip()))
    ax.legend(loc="upper right")
    return ax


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
    shade_forbidden(ax, found.section)
    section_axes(ax, found.model, found.section.names[0])
    ax.set_title(plain(f"{found.model.name} {found.section.label}".strip()))
    return ax
