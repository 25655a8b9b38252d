"""Trajectories on real dates, in thousands of km, and launch periods."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import ConciseDateFormatter

from .._base._arguments import as_choice
from .._base._arrays import Floats, norms
from ..ephemeris import LaunchPeriod, Trajectory
from ._drawing import PLANES, draw_scene
from ._paths import HomeLeg, Path, joined, leg_paths
from ._registry import draw
from ._scene import Markers, Scene, Track
from ._scenes import burn_arrow, count_of_transfer_legs, is_wound, stay_tracks, thrust_tracks
from ._style import BLUE, GREY, RED, accent, add_legend, axes, panels, plain
from ._thrust import HISTORIES, draw_history, powered_figure
from ._tours import draw_tour
from ._views import View, nearby_body, thousand_km

_PLANE_OF_FRAME = {"rotating": "xy", "rotating-xz": "xz", "rotating-yz": "yz", "icrf": "xy"}
_BODY_POINTS = 2000  # along a body's path: the Moon's stays smooth for some years

# As shares of the paths' greatest coordinate.
_BODIES_WITHIN = 1.2
_HIDDEN_WITHIN = 1e-3  # of the origin, a body lies behind the central one
_LEAST_MOTION = 0.02  # of a body whose path is named in the legend


@draw.register
def _trajectory(trajectory: Trajectory, ax: Axes | None = None, *, frame: str | None = None) -> Axes:
    """`frame` is "rotating", "rotating-xz", "rotating-yz" or "icrf". By default a new figure has three of them.

    With a spacecraft it can also be "throttle" or "switching", and a new figure has those too. A tour also has
    "tisserand", and by default its own figure.
    """
    if frame == "tisserand" or (trajectory.resonances and not frame):
        return draw_tour(ax, trajectory, frame)
    if frame in HISTORIES:
        return draw_history(ax, trajectory, frame)
    if ax is None and frame is None and trajectory.spacecraft:
        return powered_figure(trajectory)
    paths = HomeLeg(trajectory.legs, 0).carry_all(leg_paths(trajectory.legs))
    if ax is None and frame is None:
        row = panels(3, size=(4.6, 4.8))
        frames = ["rotating", "rotating-xz", "icrf" if trajectory.burns else "rotating-yz"]
        for each, name in zip(row, frames, strict=True):
            _draw_trajectory(each, trajectory, paths, name)
        title = f"{trajectory.name}: {trajectory.start[:10]} to {trajectory.end[:10]}"
        if trajectory.burns:
            title += f", {trajectory.total_delta_v_mps:,.1f} m/s"
        ax = row[0]
        ax.figure.suptitle(plain(title))
    else:
        ax = axes(ax)
        _draw_trajectory(ax, trajectory, paths, frame or "rotating")
    if trajectory.burns or trajectory.spacecraft:
        add_legend(ax, fontsize=8, loc="best")
    return ax


def _draw_trajectory(ax: Axes, trajectory: Trajectory, paths: list[Path], frame: str) -> None:
    home = HomeLeg(trajectory.legs, 0)
    view, plane = dated_view(home.model, frame, _centre_for(home.model, paths))
    burns = []
    for i, burn in enumerate(trajectory.burns):
        place = burn_arrow(view, home, burn).place
        burns.append(Markers(f"{burn.name}, {burn.delta_v_mps:,.1f} m/s", place[None], accent(i), "*", 6))
    over_it = [*thrust_tracks(view, trajectory, paths), *stay_tracks(view, trajectory, paths)]
    draw_dated(ax, view, plane, paths[: count_of_transfer_legs(trajectory)], burns, over_it)


def _centre_for(model: Any, paths: list[Path]) -> str:
    """The model's own; but a path that stays beside the secondary is seen from that, and not from afar."""
    near = nearby_body(model, joined(paths))
    return near if model.has("secondary") and near == model.role_of("secondary") else model.centre


def dated_view(model: Any, frame: str, centre: str | None = None) -> tuple[View, str]:
    """The view and the plane of a frame's name. It is about that centre or the model's, if that stands still in it."""
    frame = as_choice(frame, "frame", _PLANE_OF_FRAME)
    centre = centre or model.centre
    if frame == "icrf":
        view = View(model, "inertial", centre, thousand_km(model))
    else:
        view = View(
            model, "rotating", centre if centre in _pair_of(model) else None, thousand_km(model), pulsating=True
        )
    return view, _PLANE_OF_FRAME[frame]


def _pair_of(model: Any) -> list[str]:
    return [model.role_of(role) for role in ("primary", "secondary") if model.has(role)]


def draw_dated(
    ax: Axes,
    view: View,
    plane: str,
    paths: list[Path],
    burns: list[Markers],
    others: Sequence[Track] = (),
    **style: Any,
) -> None:
    """Paths on real dates, and the bodies in view with their own."""
    scene = view.scene("ICRF" if view.frame == "inertial" else view.frame_name)
    scene.origin = f"the {scene.origin or 'barycentre'}"
    scene.paths = [*view.tracks("path", paths, width=0.4 if is_wound(paths) else 1.0), *others]
    scene.markers = burns
    _add_bodies(scene, view, PLANES[plane], np.linspace(paths[0].times[0], paths[-1].times[-1], _BODY_POINTS))
    draw_scene(ax, scene, plane, **style)


def _add_bodies(scene: Scene, view: View, shown: list[int], times: Floats) -> None:
    """The model's centre and its two main bodies, where they stay within reach of the paths."""
    model = view.model
    reach = _BODIES_WITHIN * np.nanmax(abs(scene.path_points()[:, shown]))
    for name in dict.fromkeys([model.centre, *_pair_of(model)]):
        mark = view.body(name, times)
        assert mark.path is not None
        seen = mark.path[:, shown]
        is_hidden = name != (view.centre or model.centre) and norms(seen[-1]) <= _HIDDEN_WITHIN * reach
        if abs(seen).max() >= reach or is_hidden:
            continue
        moves = bool(np.ptp(seen[:, 0]) > _LEAST_MOTION * reach)
        scene.paths.append(
            Track(mark.name, mark.path, colour=GREY, width=0.4, opacity=0.6, named=moves, for_reference=True)
        )
        # In a pulsating frame a body has no fixed size, and a low orbit could seem to lie inside it.
        scene.marks.append(mark._replace(radius=0.0) if view.pulsating else mark)


@draw.register
def _(period: LaunchPeriod, ax: Axes | None = None) -> Axes:
    """The Δv on each date; or the fuel, if there is a spacecraft."""
    ax = axes(ax)
    dates = np.array([date.split()[0] for date in period.dates], "datetime64[s]")
    column, label = ("fuel_kg", "fuel (kg)") if period.cheapest().spacecraft else ("delta_v_mps", "Δv (m/s)")
    costs = np.array([row[column] for row in period.rows], float)
    ax.plot(dates, costs, "o-", color=BLUE, markersize=4, label="in all")
    corrections = np.array([row["corrections_mps"] for row in period.rows], float)
    if np.nanmax(corrections) > 0:
        ax.plot(dates, costs - corrections, ".--", color=RED, label="without the corrections")
        ax.legend()
    ax.xaxis.set_major_formatter(ConciseDateFormatter(ax.xaxis.get_major_locator()))
    ax.ticklabel_format(axis="y", useOffset=False)
    ax.set(xlabel=f"launch ({period.model.time_scale})", ylabel=label, title="Launch period")
    return ax
