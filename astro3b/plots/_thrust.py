"""The throttle and the switching function of a trajectory with an engine, and the layout of its whole figure."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes

from .._base._arrays import Bools, norms
from ..transfers import SwitchingFunction, ThrustTable
from ..transfers._trajectory import BaseTrajectory
from ._registry import draw
from ._scene import Markers, Scene
from ._scenes import scene_of
from ._space import draw_in_km
from ._style import BLACK, BLUE, GREY, RED, axes, panels, plain

HISTORIES = ("throttle", "switching")  # the values of `frame` that ask for one of these panels
_MANY_SWITCHES = 60  # with more, lines of the usual width would run together
_SHADE = 0.2  # the opacity of the times at which the engine is on


@draw.register
def _(table: ThrustTable, ax: Axes | None = None) -> Axes:
    return _draw_thrust(axes(ax), table, 1.0, "thrust (N)", "Thrust and mass")


def _switches_often(is_on: Bools) -> bool:
    return bool(np.count_nonzero(np.diff(is_on)) >= _MANY_SWITCHES)


def _draw_thrust(ax: Axes, table: ThrustTable, unit_n: float, label: str, title: str) -> Axes:
    sizes = norms(table.thrust_n) / unit_n
    ax.fill_between(table.days, sizes, color=RED, alpha=_SHADE, linewidth=0)
    ax.plot(table.days, sizes, color=RED, linewidth=0.1 if _switches_often(sizes > 0) else 0.8)
    ax.set(xlabel="day", title=title, ylim=(0, 1.08 * (sizes.max() or 1)))
    ax.set_ylabel(label, color=RED)
    beside = ax.twinx()
    beside.plot(table.days, table.mass_kg, color=BLUE)
    beside.set_ylabel("mass (kg)", color=BLUE)
    beside.ticklabel_format(axis="y", useOffset=False)
    return ax


@draw.register
def _(switching: SwitchingFunction, ax: Axes | None = None) -> Axes:
    ax = axes(ax)
    days, full_height = switching.days, ax.get_xaxis_transform()
    ax.axhline(0, color=GREY, linewidth=0.8)
    is_dark = ~(switching.is_free | switching.is_on)
    for where, colour, label in [(switching.is_on, RED, "engine on"), (is_dark, GREY, "shadow")]:
        if where.any():
            # A brief one shows as its edge.
            style = {"color": colour, "alpha": _SHADE, "linewidth": 0.5, "label": label}
            ax.fill_between(days, np.zeros(len(days)), where.astype(float), step="mid", transform=full_height, **style)
    ax.plot(days, switching.values, color=BLUE, linewidth=0.3 if _switches_often(switching.is_on) else 1.0)
    verdict = "a local optimum" if switching.is_optimal else "no free optimum"
    ax.set(xlabel="day", ylabel="switching function", title=f"Switching function: {verdict}")
    ax.legend(loc="best", fontsize=7, framealpha=0.6)
    return ax


def draw_history(ax: Axes | None, design: BaseTrajectory, name: str) -> Axes:
    """One of the `HISTORIES`."""
    if design.spacecraft is None:
        raise ValueError(f"frame={name!r} is for a design with a spacecraft")
    if name == "throttle":
        return _draw_thrust(axes(ax), design.thrust_table, design.spacecraft.thrust_n, "throttle", "Throttle and mass")
    if design.switching is None:
        raise ValueError("this trajectory has no switching function, since it has no optimised thrust")
    return draw(design.switching, ax)


def _scene_with_ends(design: BaseTrajectory, frame: str, centre: str | None) -> Scene:
    """With no burns to number them, the two ends need marks, or the way of the flight would not show."""
    scene = scene_of(design, frame, centre)
    scene.title = scene.frame
    points = scene.paths[0].points
    scene.markers += [Markers("start", points[:1], BLACK, "o", 4.0), Markers("end", points[-1:], BLACK, "s", 4.0)]
    return scene


def powered_figure(design: BaseTrajectory, centre: str | None = None) -> Axes:
    """Its path from above, and from the side or else on inertial axes; with the histories below."""
    row = panels(2, 2, size=(5.6, 4.2)) if design.switching else panels(3, size=(5.0, 4.4))
    scene = _scene_with_ends(design, "rotating", centre)
    draw_in_km(row[0], scene)
    if scene.is_flat():
        draw_in_km(row[1], _scene_with_ends(design, "inertial", centre))
    else:
        draw_in_km(row[1], replace(scene, title="From the side"), "xz")
    for ax, name in zip(row[2:], HISTORIES, strict=False):
        draw_history(ax, design, name)
    if legend := row[1].get_legend():
        legend.remove()
    since = f" from {design.model.date(design.time_span[0])[:10]}" if design.model.dated else ""
    row[0].figure.suptitle(plain(f"{design.name}: {design.fuel_kg:,.4g} kg in {design.flight_days:,.4g} days{since}"))
    return row[0]
