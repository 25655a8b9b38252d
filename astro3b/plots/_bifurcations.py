"""Broucke's stability diagram, and the diagram of a family with its branches."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from .._base._arguments import as_flag
from .._base._arrays import Floats
from ..models._offers import has_jacobi
from ..orbits._bifurcations import Bifurcation, Order, in_words, turns_of, type_of
from ..orbits._branches import BranchDiagram
from ..orbits._family import Family, Members
from ..orbits._measures import measure
from ._registry import draw
from ._style import BLACK, BLUE, COLOURS, GREEN, GREY, PINK, RED, SKY, add_legend, axes, periods, plain

_ORANGE, _PURPLE = COLOURS[4], "#785EF0"
# The marker and the colour of each type, which its boundary and its branches share.
_STYLES = {
    "tangent": ("o", RED),
    "period_doubling": ("s", GREEN),
    "fold": ("^", PINK),
    "period_tripling": ("v", _ORANGE),
    "period_quadrupling": ("D", _PURPLE),
    "period_multiplying": ("p", GREY),
    "secondary_hopf": ("*", BLACK),
    "modified_secondary_hopf": ("P", BLACK),
}
_STABLE_ALPHA, _STABLE_BETA = 4.0, 6.0  # the far corners of the stable region, which is always in view
_LINEAR_WIDTH = 2.0  # within this of zero, an axis of Broucke's diagram is about linear
_MARGIN = 2.0  # a factor beyond the farthest member
_NEAR_ITS_START = 0.4  # the share of each branch that stays in view; many then run far off in energy


def mark_bifurcations(
    ax: Axes, bifurcations: Sequence[Bifurcation], places: Sequence[tuple[float, float]], size: float = 6.0
) -> None:
    for kind, (marker, colour) in _STYLES.items():
        if chosen := [place for each, place in zip(bifurcations, places, strict=True) if each.type == kind]:
            ax.plot(*np.transpose(chosen), marker, color=colour, label=in_words(kind), markersize=size, zorder=3)


def draw_broucke(
    members: Members, bifurcations: Sequence[Bifurcation], orders: Sequence[Order], ax: Axes | None
) -> Axes:
    """Both axes are about linear in the stable region, and turn smoothly into logarithmic ones beyond it."""
    ax = axes(ax)
    alpha, beta = members.broucke
    ax.set_xscale("asinh", linear_width=_LINEAR_WIDTH)
    ax.set_yscale("asinh", linear_width=_LINEAR_WIDTH)
    ax.set(xlabel="α", ylabel="β", xlim=_limits(alpha, _STABLE_ALPHA), ylim=_limits(beta, _STABLE_BETA))
    ax.set_xticks(_ticks(*ax.get_xlim()))
    ax.set_yticks(_ticks(*ax.get_ylim()))
    ax.minorticks_off()
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(lambda value, _: f"{value:,.0f}".replace("-", "−"))

    _draw_boundaries(ax, [1, 2, 3, 4, *(order for order in orders if isinstance(order, int) and order > 4)])
    if isinstance(members, Family):
        ax.plot(alpha, beta, color=BLUE, linewidth=1.8, label="the family")
        ax.plot(alpha[0], beta[0], "o", color=BLUE, markerfacecolor="white", label="its first member")
    else:
        ax.plot(alpha, beta, ".", color=BLUE, markersize=2)
    mark_bifurcations(ax, bifurcations, [each.broucke for each in bifurcations])
    ax.legend(fontsize="small", loc="upper center", bbox_to_anchor=(0.5, -0.12), ncols=3, frameon=False)
    return ax


def _limits(values: Floats, least: float) -> tuple[float, float]:
    return _MARGIN * min(np.nanmin(values), -least), _MARGIN * max(np.nanmax(values), least)


def _ticks(low: float, high: float) -> list[float]:
    """Zero, ±2 if there is room, and up to four powers of ten on each side."""
    decades = math.floor(math.log10(max(-low, high)))
    sizes = [2.0] * (decades < 5) + list(10.0 ** np.arange(1, decades + 1, 1 + decades // 5))
    return [tick for tick in sorted([0.0, *sizes, *np.negative(sizes)]) if low <= tick <= high]


def _draw_boundaries(ax: Axes, orders: Sequence[int]) -> None:
    """A pair with λ + 1/λ = s lies on the line β = 2 − sα − s². Two pairs meet on the parabola."""
    left, right = ax.get_xlim()
    alpha = np.sinh(np.linspace(np.arcsinh(left), np.arcsinh(right), 800))  # about even on this axis
    for order in orders:
        _, colour = _STYLES[type_of(order)]
        for turns in turns_of(order):
            s = 2 * math.cos(2 * math.pi * turns / order)
            label = f"order {order}" if turns <= 1 else None
            ax.plot(alpha, 2 - s * alpha - s**2, "-" if order < 3 else "--", color=colour, lw=0.8, label=label)
    ax.plot(alpha, alpha**2 / 4 + 2, color=BLACK, linewidth=0.8, label="Hopf")
    inner = np.linspace(-_STABLE_ALPHA, _STABLE_ALPHA, 81)
    ax.fill_between(inner, 2 * abs(inner) - 2, inner**2 / 4 + 2, color=SKY, alpha=0.2, linewidth=0, label="stable")


@draw.register
def draw_branches(diagram: BranchDiagram, ax: Axes | None = None, *, per_lap: bool = True, zoom: bool = True) -> Axes:
    """With `per_lap`, a branch's period is divided by its order, so that it starts on its parent.

    With `zoom`, the view holds the bifurcations and the first part of each branch.
    """
    zoom = as_flag(zoom, "zoom")
    per_lap = as_flag(per_lap, "per_lap")
    ax = axes(ax)
    model = diagram.model
    factor, unit = periods(model)

    def places(states: Floats, times: Floats) -> Floats:
        """Without a Jacobi constant, by a measure that is the same for a branch as for its parent where they meet."""
        return measure("jacobi" if has_jacobi(model) else "perilune", model, states, times, None)

    def place(bifurcation: Bifurcation) -> tuple[float, float]:
        orbit = bifurcation.orbit
        return places(orbit.state[None], np.array([orbit.period]))[0], orbit.period * factor

    forks = [branch.bifurcation for branch in diagram.branches if branch.side > 0]
    in_view = [place(fork) for fork in forks]
    mark_bifurcations(ax, forks, in_view, size=5.0)
    for branch in diagram.branches:
        if (family := branch.family) is None:
            continue
        order = branch.bifurcation.order or 1
        across, up = place(branch.bifurcation)
        curve = np.column_stack([places(family.states, family.periods), family.periods * factor])
        curve = np.vstack([[across, order * up], curve]) / [1, order if per_lap else 1]
        _, colour = _STYLES[branch.bifurcation.type]
        ax.plot(*curve.T, "-" if branch.side > 0 else "--", color=colour, linewidth=1.0)
        if not per_lap:
            ax.plot([across, across], [up, order * up], ":", color=colour, linewidth=0.6)
        in_view += list(curve[: 1 + math.ceil(_NEAR_ITS_START * len(family))])
    parent = diagram.parent
    ax.plot(places(parent.states, parent.periods), parent.periods * factor, color=BLUE, linewidth=2.2, label="parent")
    if zoom and len(diagram.failures) < len(diagram):
        low, high = np.min(in_view, axis=0), np.max(in_view, axis=0)
        margin = 0.15 * (high - low)
        ax.set(xlim=(low[0] - margin[0], high[0] + margin[0]), ylim=(low[1] - margin[1], high[1] + margin[1]))

    if any(branch.side < 0 for branch in diagram.branches):
        ax.plot([], [], "-", color=GREY, linewidth=1.0, label="side +1")
        ax.plot([], [], "--", color=GREY, linewidth=1.0, label="side −1")
    if failures := diagram.failures:
        lost = np.transpose([place(branch.bifurcation) for branch in failures])
        ax.plot(*lost, "x", color=BLACK, markersize=10, zorder=4, label=f"{len(failures)} not followed")
    add_legend(ax, fontsize="small")
    ax.set(
        xlabel="Jacobi constant" if has_jacobi(model) else "perilune",
        ylabel=f"period {'per lap ' if per_lap else ''}({unit})",
        title=plain(f"{model.name} {parent.name} family and its branches".strip()),
    )
    return ax
