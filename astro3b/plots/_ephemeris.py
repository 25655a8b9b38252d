"""Trajectories on real dates, and launch periods."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import ConciseDateFormatter

from .._base._arguments import as_choice
from .._base._arrays import Floats
from ..ephemeris import Coast, Ephemeris, LaunchPeriod, Trajectory, to_rotating
from ._style import BLUE, COLOURS, GREY, RED, axes, draw, label_side, panels, plain, write_label

_VIEWS = {"rotating": (0, 1), "rotating-xz": (0, 2), "rotating-yz": (1, 2), "icrf": (0, 1)}


def dated_paths(model: Ephemeris, paths: list[tuple[Floats, Floats]], ax: Any, frame: str, **style: Any) -> Any:
    """Draw paths and the bodies in view. Return the function from times and states to points of the figure."""
    across, up = _VIEWS[as_choice(frame, "frame", _VIEWS)]

    def seen(times: Floats, states: Floats) -> Floats:
        if frame != "icrf":
            origin = to_rotating(model, np.zeros_like(states), times) if model.centre in pair else 0.0
            states = to_rotating(model, states, times) - origin
        return states[:, [across, up]] * model.units.length_km / 1000

    pair = [model.role_of(role) for role in ("primary", "secondary") if model.has(role)]
    points = np.vstack([np.vstack([seen(*path), [np.nan] * 2]) for path in paths])
    ax.plot(*points.T, **{"color": BLUE, "linewidth": 1.0 if len(points) < 3000 else 0.4} | style)
    reach, times = 1.2 * np.nanmax(abs(points)), np.linspace(paths[0][0][0], paths[-1][0][-1], 2000)
    for name in dict.fromkeys([model.centre, *pair]):
        track = seen(times, model.state(name, times))
        if abs(track).max() < reach and (name == model.centre or np.hypot(*track[-1]) > 1e-3 * reach):
            ax.plot(
                *track.T,
                color=GREY,
                linewidth=0.4,
                alpha=0.6,
                label=plain(name.title()) if np.ptp(track[:, 0]) > 0.02 * reach else None,
            )
            ax.plot(*track[-1], "o", color=GREY, markersize=4)
            write_label(ax, track[-1], name.title(), label_side(name, name == pair[-1] if pair else False))
    title = "ICRF" if frame == "icrf" else f"{model.name} rotating, pulsating frame"
    origin = model.bodies[0].title if frame == "icrf" or model.centre in pair else "barycentre"
    ax.set(
        xlabel=plain(f"{'xyz'[across]} from the {origin} (1,000 km)"),
        ylabel=f"{'xyz'[up]} (1,000 km)",
        title=plain(title),
    )
    ax.set_aspect("equal", adjustable="datalim")
    return seen


def _path(leg: Coast) -> tuple[Floats, Floats]:
    times, states = zip(*leg.fly(dense=True, tol=1e-12).paths(6), strict=True)
    return np.concatenate(times), np.vstack(states)


@draw.register
def _(trajectory: Trajectory, ax: Axes | None = None, *, frame: str | None = None) -> Axes:
    """`frame` is "rotating", "rotating-xz", "rotating-yz" or "icrf". By default a new figure has three of them."""
    if ax is None and frame is None:
        row = panels(3, size=(4.6, 4.8))
        for each, name in zip(
            row, ["rotating", "rotating-xz", "icrf" if trajectory.burns else "rotating-yz"], strict=True
        ):
            draw(trajectory, each, frame=name)
            if each is not row[0] and each.get_legend():
                each.get_legend().remove()
        cost = f", {trajectory.total_delta_v_mps:,.1f} m/s" * bool(trajectory.burns)
        row[0].figure.suptitle(plain(f"{trajectory.name}: {trajectory.start[:10]} to {trajectory.end[:10]}{cost}"))
        return row[0]
    ax, model = axes(ax), trajectory.model
    seen = dated_paths(model, [_path(leg) for leg in trajectory.legs], ax, frame or "rotating")
    for i, burn in enumerate(trajectory.burns):
        time = np.array([trajectory.legs[0].times[0] + burn.day / model.time_days])
        entry = f"{burn.name}, {burn.delta_v_mps:,.1f} m/s"
        ax.plot(*seen(time, trajectory(time)).T, "*", color=COLOURS[1 + i % 6], label=entry)
    if trajectory.burns:
        ax.legend(fontsize=8, loc="best")
    return ax


@draw.register
def _(period: LaunchPeriod, ax: Axes | None = None) -> Axes:
    ax = axes(ax)
    dates = np.array([date.split()[0] for date in period.dates], "datetime64[s]")
    ax.plot(dates, period.delta_v_mps, "o-", color=BLUE, markersize=4, label="in all")
    corrections = np.array([row["corrections_mps"] for row in period.rows], float)
    if np.nanmax(corrections) > 0:
        ax.plot(dates, period.delta_v_mps - corrections, ".--", color=RED, label="without the corrections")
        ax.legend()
    ax.xaxis.set_major_formatter(ConciseDateFormatter(ax.xaxis.get_major_locator()))
    ax.ticklabel_format(axis="y", useOffset=False)
    ax.set(xlabel=f"launch ({period.model.time_scale})", ylabel="Δv (m/s)", title="Launch period")
    return ax
