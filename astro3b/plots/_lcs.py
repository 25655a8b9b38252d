"""FTLE fields, transit orbits, and time-dependent manifolds."""

from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes

from ..lcs import Boundary, Field, Mask, Outcome, Surface, Transit
from ..models._offers import has_circling_sun
from ..propagation import propagate
from ._backdrop import add_backdrop
from ._drawing import draw_scene
from ._paths import flight_paths
from ._registry import draw
from ._sections import section_axes, shade_forbidden
from ._style import BLACK, BLUE, COLOURS, FORBIDDEN, RED, add_legend, axes, dimensions_of, evenly_chosen
from ._views import View

_MOST_TRANSITS = 200  # more would hide one another


@draw.register
def _(field: Field, ax: Axes | None = None, *, ridges: bool = False) -> Axes:
    ax = axes(ax)
    half = [(axis[1] - axis[0]) / 2 * np.array([-1, 1]) + axis[[0, -1]] for axis in (field.positions, field.velocities)]
    view: dict[str, Any] = {"origin": "lower", "extent": tuple(np.concatenate(half)), "aspect": "auto"}
    image = ax.imshow(field.values.T, cmap=mpl.colormaps["viridis"].with_extremes(bad=FORBIDDEN), **view)
    if (lost := field.mask > Mask.FORBIDDEN).any():
        ax.imshow(np.where(lost, 1.0, np.nan).T, cmap=mpl.colors.ListedColormap([BLACK]), **view)
        ax.plot([], [], "s", color=BLACK, label="impact")
    for i, ridge in enumerate(field.ridges() if ridges else []):
        ax.plot(*ridge.T, color=RED, linewidth=0.9, label=None if i else "ridges")
    add_legend(ax)
    ax.figure.colorbar(image, ax=ax, label="FTLE (per unit of time)")
    ax.grid(False)
    section_axes(ax, field.model, field.section.names)
    ax.set_title(f"{field.section.label}, T = {field.duration:g}", fontsize=10)
    return ax


@draw.register
def _(found: Transit, ax: Axes | None = None) -> Axes:
    """A sample of the trajectories, over the instantaneous Hill region of the first when it was settled."""
    ax = axes(ax)
    model = found.model
    shown = evenly_chosen(len(found.outcome), _MOST_TRANSITS)
    flight = propagate(model, found.starts[shown], (found.time - found.t0)[shown], t0=found.t0[shown], dense=True)
    paths = flight_paths(flight)
    view = View.own(model)
    scene = view.scene(f"{model.name} first visit to L{found.neck}".strip())
    for kind in Outcome:
        if chosen := [path for path, outcome in zip(paths, found.outcome[shown], strict=True) if outcome == kind]:
            scene.paths += view.tracks(str(kind), chosen, colour=COLOURS[kind], named=True)
    settled = flight.time[0]
    add_backdrop(scene, model, dimensions_of(ax), energy=model.hamiltonian(flight.state[0], settled), time=settled)
    draw_scene(ax, scene)
    ax.legend(loc="upper left")
    return ax


@draw.register
def _(boundary: Boundary, ax: Axes | None = None, **style: Any) -> Axes:
    fresh = ax is None
    ax = axes(ax)
    label = f"{'unstable' if boundary.backward else 'stable'} manifold of L{boundary.neck}"
    shown = ax.get_ylim()
    had_data = ax.has_data()
    for i, curve in enumerate(boundary.outlines()):
        usual = {"color": RED if boundary.backward else BLUE, "label": None if i else label}
        ax.plot(*curve.T, **usual | style)
    if not boundary.on_manifold.all():
        cut_off = boundary.points[~boundary.on_manifold]
        ax.plot(*cut_off.T, ".", color=BLACK, markersize=2, label="cut off: not the manifold")
        # The curve may run off to infinite speed at a body's centre.
        low, high = boundary.window[boundary.section.names[1]]
        margin = 0.05 * (high - low)
        low -= margin
        high += margin
        ax.set_ylim((min(low, shown[0]), max(high, shown[1])) if had_data else (low, high))
    if boundary.empty:
        ax.text(0.5, 0.5, "No orbit of this section was found to transit.", transform=ax.transAxes, ha="center")
    else:
        ax.legend()
    if fresh and not boundary.empty:
        shade_forbidden(ax, boundary.section)
    section_axes(ax, boundary.model, boundary.section.names)
    ax.set_title(ax.get_title() or boundary.section.label, fontsize=10)
    return ax


@draw.register
def _(surface: Surface, ax: Any = None, *, phase: int | None = None) -> Axes:
    """All the Sun's phases, or the one with that index."""
    ax = axes(ax, three_d=True)
    base = round(surface.tips.min(), 3)
    for i in range(len(surface.tips)) if phase is None else [phase]:
        for boundary, energy in zip(surface.curves[i], surface.energies[i], strict=True):
            for curve in boundary.curves:
                ax.plot(*np.vstack([curve, curve[0]]).T, energy - base, color=COLOURS[i % len(COLOURS)], linewidth=0.8)
        sun = f"θ = {surface.sun_phases[i]:.4g}, " if has_circling_sun(surface.model) else ""
        ax.plot([], [], color=COLOURS[i % len(COLOURS)], label=f"{sun}tip at H = {surface.tips[i]:.6f}")
    section = surface.curves[0][0].section
    section_axes(ax, surface.model, section.names)
    ax.set(
        zlim=(surface.tips.min() - base, surface.energies.max() - base),
        zlabel=f"H {'+' if base < 0 else '−'} {abs(base):g}",
    )
    ax.set_title(f"Manifold of L{surface.curves[0][0].neck} on {section.plane.axis} = {section.plane.value:g}")
    ax.zaxis.labelpad = 12
    ax.set_box_aspect(None, zoom=0.85)
    ax.locator_params(nbins=4)
    ax.legend(loc="upper left", fontsize=9)
    return ax
