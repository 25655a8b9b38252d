"""Periodic orbits and their families."""

from collections.abc import Iterable
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes

from .._base._arguments import as_choice
from ..models._offers import has_jacobi
from ..orbits import Bifurcation, Family, Orbit
from ..orbits._bifurcations import HOPF, Order, as_orders
from ..orbits._family import Members
from ._backdrop import add_backdrop
from ._bifurcations import draw_branches, draw_broucke, mark_bifurcations
from ._drawing import draw_scene
from ._paths import orbit_path
from ._registry import draw
from ._style import BLUE, add_legend, axes, axes_for, dimensions_of, evenly_chosen, periods, plain, shade
from ._views import View

# The orders of the bifurcations that each figure of a family shows, unless it is asked for others.
_ORDERS: dict[str, tuple[Order, ...]] = {
    "orbits": (),
    "period": (1, 2),
    "stability": (1, 2),
    "broucke": (1, 2, 3, 4, HOPF),
    "branches": (1, 2, 3, 4),
}


@draw.register
def _orbit(orbit: Orbit, ax: Axes | None = None, *, three_d: bool | None = None, **style: Any) -> Axes:
    ax = axes_for(orbit.state, ax, three_d)
    model = orbit.model
    name = orbit.family or "periodic orbit"
    period = f"{orbit.period_days:.4g} days" if model.time_s else f"{orbit.period:.5g}"
    view = View.own(model)
    energy = f"C = {orbit.jacobi:.7g}, " if has_jacobi(model) else ""
    scene = view.scene(f"{model.name} {name}\n{energy}period {period}".strip())
    scene.paths = view.tracks(name, [orbit_path(orbit)])
    around = scene.path_points()
    if orbit.point:
        around = np.vstack([around, model.libration_point(orbit.point)])
    level = model.hamiltonian(orbit.state) if has_jacobi(model) else None
    add_backdrop(scene, model, dimensions_of(ax), around=around, energy=level)
    draw_scene(ax, scene, **style)
    return ax


@draw.register
def _bifurcation(
    bifurcation: Bifurcation, ax: Axes | None = None, *, three_d: bool | None = None, **style: Any
) -> Axes:
    return _orbit(bifurcation.orbit, ax, three_d=three_d, **style)


@draw.register
def _members(
    members: Members,
    ax: Axes | None = None,
    *,
    show: str = "orbits",
    three_d: bool | None = None,
    count: int = 30,
    orders: Order | Iterable[Order] | None = None,
) -> Axes:
    """`show` is "orbits"; "period" or "stability", against the Jacobi constant; "broucke"; or "branches".

    `orders` are those of the bifurcations to show.
    """
    show = as_choice(show, "show", _ORDERS)
    if orders is not None and show == "orbits":
        raise ValueError('orders needs a figure with bifurcations, such as show="broucke" or show="branches"')
    if not isinstance(members, Family) and (orders is not None or show == "branches"):
        raise ValueError("a catalog has no bifurcations; pass one of its orbits to orbits.family, which has")
    orders = _ORDERS[show] if orders is None else as_orders(orders)

    if isinstance(members, Family) and show == "branches":
        return draw_branches(members.branches(orders), ax)
    bifurcations = members.bifurcations_of(orders) if isinstance(members, Family) else ()
    if show == "orbits":
        ax = axes_for(members.states, ax, three_d)
        _draw_orbits(ax, members, count)
    elif show == "broucke":
        ax = draw_broucke(members, bifurcations, orders, ax)
    else:
        ax = axes(ax)
        _draw_against_jacobi(ax, members, bifurcations, show)
    ax.set_title(plain(f"{members.model.name} {members.name} family".strip()))
    return ax


def _draw_orbits(ax: Any, members: Members, count: int) -> None:
    """Coloured by their Jacobi constants, or without those by their periods."""
    model = members.model
    label, values = ("Jacobi constant", members.jacobi) if has_jacobi(model) else ("period", members.periods)
    share_of = mpl.colors.Normalize(values.min(), values.max())
    view = View.own(model)
    scene = view.scene()
    for i in evenly_chosen(len(members), count):
        path = orbit_path(Orbit(model, members.states[i], float(members.periods[i])))
        scene.paths += view.tracks(members.name, [path], colour=shade(share_of(values[i])), width=0.8)
    add_backdrop(scene, model, dimensions_of(ax))
    draw_scene(ax, scene)
    gap = 0.1 if dimensions_of(ax) == 3 else 0.03  # the z axis has its label on that side
    ax.figure.colorbar(mpl.cm.ScalarMappable(share_of, "viridis"), ax=ax, label=label, shrink=0.7, pad=gap)


def _draw_against_jacobi(ax: Axes, members: Members, bifurcations: tuple[Bifurcation, ...], show: str) -> None:
    """The period or the stability index. A family is a curve with its bifurcations, and a catalog is dots."""
    factor, unit = periods(members.model)
    values = members.periods * factor if show == "period" else members.stability_index
    by_jacobi = has_jacobi(members.model)
    ax.plot(
        members.jacobi if by_jacobi else members.states[:, 0],
        values,
        "-" if isinstance(members, Family) else ".",
        color=BLUE,
        markersize=2,
    )
    orbits = [each.orbit for each in bifurcations]
    places = [orbit.jacobi if by_jacobi else orbit.state[0] for orbit in orbits]
    heights = [orbit.period * factor if show == "period" else orbit.stability_index for orbit in orbits]
    mark_bifurcations(ax, bifurcations, list(zip(places, heights, strict=True)))
    add_legend(ax)
    ax.set(
        xlabel="Jacobi constant" if by_jacobi else "x at the start",
        ylabel=f"period ({unit})" if show == "period" else "stability index",
    )
    ax.set_yscale("linear" if show == "period" else "log")
