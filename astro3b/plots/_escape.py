"""Figures of the escape study."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .. import escape
from .._base._arguments import as_choice
from ..escape import Escape, EscapeCurve, EscapeTable, NeckMap
from ..models import CR3BP
from ..models._neck import neck_offset
from ._flight import lines
from ._style import BLUE, COLOURS, GREY, RED, axes, backdrop, draw, lengths, panels, plain, speeds


@draw.register
def _(found: Escape, ax: Axes | None = None) -> Axes:
    ax, model = axes(ax), found.model
    points = lines(ax, [found.flight.paths(16)[0][1]], label="escape")
    factor, unit = speeds(model)
    ax.plot(
        *found.state[:2],
        "*",
        color=RED,
        markersize=9,
        zorder=7,
        label=f"burn, {found.delta_v * factor:.4g} ({unit})",
    )
    backdrop(ax, model, points, model.hamiltonian(found.state))
    ax.set_title(plain(f"{model.name} cheapest escape through L{found.neck}".strip()))
    ax.legend(loc="upper right")
    return ax


@draw.register
def _(curve: EscapeCurve, ax: Axes | None = None, *, show: str = "delta_v") -> Axes:
    """`show` is "delta_v" or "argument"."""
    ax = axes(ax)
    (to_length, length), (to_speed, speed) = lengths(curve.model), speeds(curve.model)
    if as_choice(show, "show", ("delta_v", "argument")) == "delta_v":
        values, label = curve.delta_v * to_speed, f"minimum escape burn ({speed})"
    else:
        values, label = np.full(len(curve.radius), np.nan), "argument of periapsis (degrees from +x)"
        found = np.isfinite(curve.argument_deg)
        values[found] = np.unwrap(curve.argument_deg[found], period=360)
    ax.plot(curve.radius * to_length, values, ".-", color=COLOURS[curve.neck - 1], label=f"through L{curve.neck}")
    ax.set(xlabel=f"radius of the circular orbit ({length})", ylabel=label, title=plain(curve.model.name))
    ax.legend()
    return ax


@draw.register
def _(found: NeckMap, ax: Axes | None = None, *, show: str = "all", color: str = BLUE) -> Axes:
    """`show` is "all" periapses, those "near" the moon, or the "inclination" of those."""
    ax, model, near = axes(ax), found.model, found.near
    dots: dict[str, Any] = {
        "linestyle": "",
        "marker": ".",
        "markersize": 1.5,
        "markeredgewidth": 0,
        "rasterized": True,
    }
    if as_choice(show, "show", ("all", "near", "inclination")) == "inclination":
        factor, unit = lengths(model)
        label = f"C = {found.jacobi:.8g}"
        ax.plot(found.radius[near] * factor, found.inclination_deg[near], color=color, label=label, **dots)
        ax.set(xlabel=f"radius of periapsis ({unit})", ylabel="inclination (degrees)")
        ax.set_title(plain(f"{model.name} L{found.neck}".strip()))
    else:
        ax.plot(*found.states[near, :2].T, color=color, label="near the moon", **dots)
        distance = abs(neck_offset(model, found.neck))
        shown = near if show == "near" else found.radius < 1.5 * distance
        if show == "all":
            ax.plot(*found.states[shown & ~near, :2].T, color=RED, label="in the neck", **dots)
        surface = model.radius("secondary") or 0.01 * distance
        frame = np.vstack([found.states[shown, :2], model.position("secondary")[:2] + [[surface], [-surface]]])
        backdrop(ax, model, frame, model.hamiltonian(found.starts[0]))
        ax.set_title(f"Periapses before L{found.neck}, C = {found.jacobi:.8g}")
    if show != "near":
        ax.legend(markerscale=8, loc="upper right")
    return ax


@draw.register
def _(table: EscapeTable, ax: Axes | None = None) -> Axes:
    ax, places = axes(ax), np.arange(len(table.models))
    columns = {"L1": table.l1_mps, "L2": table.l2_mps, "Hill": table.hill_mps, "Kepler": table.kepler_mps}
    for i, (label, values) in enumerate(columns.items()):
        ax.bar(places + 0.2 * (i - 1.5), values, 0.2, label=label, color=[*COLOURS[:3], GREY][i])
    ax.set_xticks(places, [plain(row["moon"].title()) for row in table.rows])
    ax.set(ylabel="minimum escape burn (m/s)", title=f"From a circular orbit at {table.altitude_km:g} km")
    ax.legend()
    return ax


def escape_study(model: CR3BP, altitude_km: float = 0.0) -> Iterator[tuple[str, str, Any]]:
    """The figures of the escape study for any moon, each with a name for its file and a caption."""

    def jacobi(neck: int, opening: float) -> float:
        """Openings scale with the square of the neck's distance; 0.1816 is 0.00414 at the Moon's L1."""
        return model.libration_jacobi(neck) - opening * neck_offset(model, neck) ** 2

    openings = (0.4, 0.1816, 0.02)
    both = escape.neck_map(model, 1, jacobi(1, openings[1]))
    yield "sets", "The two sets of periapses of orbits that cross the plane of L1 outward", both.plot().figure
    for neck in (1, 2):
        row = panels(3, size=(4.4, 4.2))
        for ax, opening in zip(row, openings, strict=True):
            escape.neck_map(model, neck, jacobi(neck, opening)).plot(ax, show="near")
        for ax in row[1:]:
            ax.set(xlim=row[0].get_xlim(), ylim=row[0].get_ylim())
        yield (
            f"maps-l{neck}",
            f"The set near the moon shrinks to a point as C rises to that of L{neck}",
            row[0].figure,
        )
    ax = axes(None)
    for colour, opening in zip(COLOURS, openings, strict=False):
        escape.neck_map(model, 1, jacobi(1, opening), spatial=True, count=90_000).plot(
            ax, show="inclination", color=colour
        )
    yield "inclination", "In space, the smallest and the largest periapsis have no inclination", ax.figure
    curves = [escape.curve(model, neck) for neck in (1, 2)]
    for show, caption in [("delta_v", "The minimum escape burn"), ("argument", "The place of the burn")]:
        ax = axes(None)
        for curve in curves:
            curve.plot(ax, show=show)
        yield show.replace("_", "-"), f"{caption} against the orbit's radius", ax.figure
    try:
        escapes = [escape.minimum(model, neck, altitude_km) for neck in (1, 2)]
    except escape.Unreachable:
        return
    row = panels(2)
    for ax, found in zip(row, escapes, strict=True):
        found.plot(ax)
    yield "trajectories", f"The cheapest escapes from {altitude_km:g} km", row[0].figure
