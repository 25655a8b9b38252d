"""Transfers between any two orbits, their primer vectors, and tables of burns."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._base._arguments import as_choice
from .._base._arrays import norms, spatial
from .._base._notes import figure
from ..models._describe import title_of
from ..transfers import BurnTable, Primer, Transfer
from ._registry import draw
from ._scenes import scene_of
from ._space import draw_in_km
from ._style import BLUE, COLOURS, GREY, axes, panels, plain
from ._thrust import HISTORIES, draw_history, powered_figure

_FRAMES = ("rotating", "rotating-xz", "inertial", "primer", "tisserand")  # the last is drawn by `_tours.py`
_NEIGHBOURHOOD = 2.0  # Hill radii: a close view of one end takes in L1, L2 and the orbits about them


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


def route_figure(transfer: Transfer, ax: Axes | None, frame: str | None, centre: str | None) -> Axes:
    """The path between its two orbits, in km from `centre`: in one frame, or in a new figure several."""
    if frame in HISTORIES:
        return draw_history(ax, transfer, frame)
    if ax is not None or frame is not None:
        frame = as_choice(frame or "rotating", "frame", _FRAMES)
        ax = axes(ax)
        _draw_route(ax, transfer, frame, centre)
        return ax
    in_one_model = transfer.legs[0].model == transfer.model
    if transfer.spacecraft:
        return powered_figure(transfer, centre)
    if in_one_model or centre:
        is_flat = not any(spatial(leg.state0)[[2, 5]].any() for leg in transfer.legs)
        second = "rotating-xz" if in_one_model and not is_flat else "inertial"
        row = panels(3, size=(4.8, 4.6))
        for each, name in zip(row, ["rotating", second, "primer"], strict=True):
            _draw_route(each, transfer, name, centre)
        if transfer.burns:
            row[1].get_legend().remove()
    else:
        row = panels(2, 2)
        _draw_close_view(row[0], transfer, transfer.legs[0].model)
        _draw_close_view(row[1], transfer, transfer.model)
        _draw_route(row[2], transfer, "inertial", None)
        _draw_route(row[3], transfer, "primer", None)
    cost = f"{figure(transfer.total_delta_v_mps)} m/s in {figure(transfer.flight_days)} days"
    row[0].figure.suptitle(plain(f"{transfer.name}: {cost}"))
    return row[0]


def _draw_route(ax: Axes, transfer: Transfer, frame: str, centre: str | None) -> None:
    if frame == "primer":
        draw(transfer.primer, ax)
        return
    scene = scene_of(transfer, "inertial" if frame == "inertial" else "rotating", centre)
    scene.title = scene.frame
    draw_in_km(ax, scene, "xz" if frame == "rotating-xz" else "xy")


def _draw_close_view(ax: Axes, transfer: Transfer, model: Any) -> None:
    """The part of a transfer that is near the secondary of one of its models, in that body's frame."""
    scene = scene_of(transfer, "rotating", title_of(model, "secondary"))
    scene.title = scene.frame
    reach_km = _NEIGHBOURHOOD * model.hill_radius * model.units.length_km
    for path in scene.paths:
        path.points[norms(path.points) > reach_km] = np.nan
    scene.arrows = [arrow for arrow in scene.arrows if norms(arrow.place) < reach_km]
    draw_in_km(ax, scene)
