"""Periodic orbits and their families."""

from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes

from .._base._arguments import as_choice
from .._base._arrays import Floats
from ..orbits import Bifurcation, Family, Orbit
from ..orbits._family import Members
from ._flight import lines
from ._style import BLUE, GREEN, PINK, RED, axes, backdrop, draw, plain


def path(orbit: Orbit) -> Floats:
    return orbit.flight.paths()[0][1]


def view(ax: Axes | None, three_d: bool | None, states: Floats) -> Any:
    """Three dimensions by default for states that leave the plane."""
    lifted = states.shape[-1] == 6 and bool(states[..., [2, 5]].any())
    return axes(ax, lifted if three_d is None else three_d)


@draw.register
def _(orbit: Orbit, ax: Axes | None = None, *, three_d: bool | None = None, **style: Any) -> Axes:
    ax, model = view(ax, three_d, orbit.state), orbit.model
    points = lines(ax, [path(orbit)], **style)
    anchor = model.libration_point(orbit.point) if orbit.point else points[0]
    backdrop(ax, model, np.vstack([points, anchor]), model.hamiltonian(orbit.state))
    period = f"{orbit.period_days:.4g} days" if model.time_s else f"{orbit.period:.5g}"
    ax.set_title(
        plain(f"{model.name} {orbit.family or 'periodic orbit'}\nC = {orbit.jacobi:.7g}, period {period}".strip())
    )
    return ax


@draw.register
def _(bifurcation: Bifurcation, ax: Axes | None = None, **options: Any) -> Axes:
    return draw(bifurcation.orbit, ax, **options)


@draw.register
def _(
    members: Members, ax: Axes | None = None, *, show: str = "orbits", three_d: bool | None = None, count: int = 30
) -> Axes:
    """`show` is "orbits", "period" or "stability"; the last two against the Jacobi constant."""
    model, show = members.model, as_choice(show, "show", ("orbits", "period", "stability"))
    if show == "orbits":
        ax = view(ax, three_d, members.states)
        chosen = np.unique(np.linspace(0, len(members) - 1, count).astype(int))
        colours = mpl.cm.ScalarMappable(mpl.colors.Normalize(members.jacobi.min(), members.jacobi.max()), "viridis")
        points = [
            lines(
                ax,
                [path(Orbit(model, members.states[i], float(members.periods[i])))],
                color=colours.to_rgba(members.jacobi[i]),
                linewidth=0.8,
            )
            for i in chosen
        ]
        backdrop(ax, model, np.vstack(points))
        ax.figure.colorbar(colours, ax=ax, label="Jacobi constant", shrink=0.7, pad=0.1 if ax.name == "3d" else 0.03)
    else:
        ax = axes(ax)
        factor, unit = (model.time_days, "days") if model.time_s else (1.0, "nondimensional")
        values = members.periods * factor if show == "period" else members.stability_index
        ax.plot(members.jacobi, values, "-" if isinstance(members, Family) else ".", color=BLUE, markersize=2)
        bifurcations = members.bifurcations if isinstance(members, Family) else ()
        for kind, marker, colour in [("tangent", "o", RED), ("period_doubling", "s", GREEN), ("fold", "^", PINK)]:
            if orbits := [each.orbit for each in bifurcations if each.type == kind]:
                heights = [orbit.period * factor if show == "period" else orbit.stability_index for orbit in orbits]
                ax.plot([orbit.jacobi for orbit in orbits], heights, marker, color=colour, label=kind.replace("_", " "))
                ax.legend()
        ax.set(xlabel="Jacobi constant", ylabel=f"period ({unit})" if show == "period" else "stability index")
        ax.set_yscale("linear" if show == "period" else "log")
    ax.set_title(plain(f"{model.name} {members.name} family".strip()))
    return ax
