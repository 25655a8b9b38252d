"""Transfers between any two orbits, their primer vectors, and tables of burns."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._base._arguments import as_choice
from .._base._arrays import norms, spatial
from .._base._notes import figure
from ..models._describe import title_of
from ..transfers import BurnTable, Primer, Transfer
from ._scenes import scene_of
from ._space import draw_scene
from ._style import BLUE, COLOURS, GREY, axes, draw, panels, plain

VIEWS = ("rotating", "rotating-xz", "inertial", "primer")


@draw.register
def _(primer: Primer, ax: Axes | None = None) -> Axes:
    ax = axes(ax)
    ax.axhline(1, color=GREY, linewidth=0.8)
    ax.plot(primer.days, primer.magnitude, color=BLUE)
    ax.plot(primer.burn_days, np.ones(len(primer.burn_days)), "*", color=COLOURS[1], markersize=9, label="burns")
    title = "meets Lawden's conditions" if primer.meets_lawden else "does not meet Lawden's conditions"
    ax.set(xlabel="day", ylabel="magnitude of the primer vector", title=f"Primer: {title}", ylim=(0, None))
    ax.legend(loc="lower right")
    return ax


@draw.register
def _(table: BurnTable, ax: Axes | None = None) -> Axes:
    ax = axes(ax)
    if table.burns:
        ax.stem([burn.day for burn in table.burns], [burn.delta_v_mps for burn in table.burns], basefmt=" ")
    ax.set(xlabel="day", ylabel="Δv (m/s)", title="Burns")
    return ax


def route(transfer: Transfer, ax: Any, frame: str | None, centre: str | None) -> Axes:
    """The path between its two orbits, in km from `centre`."""
    first, last = transfer.legs[0], transfer.legs[-1]
    if ax is None and frame is None:
        flat = not any(spatial(leg.state0)[[2, 5]].any() for leg in transfer.legs)
        names = ["rotating", "inertial" if flat or first.model != last.model else "rotating-xz", "primer"]
        if first.model == last.model or centre:
            row = panels(3, size=(4.8, 4.6))
            for each, name in zip(row, names, strict=True):
                route(transfer, each, name, centre)
            if transfer.burns:
                row[1].get_legend().remove()
        else:
            row = _two_systems(transfer)
        cost = f"{figure(transfer.total_delta_v_mps)} m/s in {figure(transfer.flight_days)} days"
        row[0].figure.suptitle(plain(f"{transfer.name}: {cost}"))
        return row[0]
    ax, frame = axes(ax), as_choice(frame or "rotating", "frame", VIEWS)
    if frame == "primer":
        return transfer.primer.plot(ax)
    scene = scene_of(transfer, "inertial" if frame == "inertial" else "rotating", centre)
    draw_scene(ax, scene, (0, 2) if frame == "rotating-xz" else (0, 1))
    return ax


def _two_systems(transfer: Transfer) -> Any:
    """Each end in its own body's frame, and then the whole way and the primer."""
    row = panels(2, 2)
    for ax, model in zip(row, (transfer.legs[0].model, transfer.legs[-1].model), strict=False):
        scene = scene_of(transfer, "rotating", title_of(model, "secondary"))
        for path in scene.paths:
            path.points[norms(path.points) > 2 * model.hill_radius * model.units.length_km] = np.nan
        scene.arrows = [
            each for each in scene.arrows if norms(each.place) < 2 * model.hill_radius * model.units.length_km
        ]
        draw_scene(ax, scene, (0, 1))
    route(transfer, row[2], "inertial", None)
    transfer.primer.plot(row[3])
    return row
