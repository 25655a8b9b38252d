"""Tubes; the cuts, periapses and closest approach of any manifold; and connections."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._base._arrays import norms
from .._base._records import summary_of
from .._engine._status import Status, tally
from ..models._describe import show_jacobi
from ..models._offers import has_jacobi
from ..orbits import Approach, Connection, Cut, PeriapsisMap, Tube
from ..orbits._motion import COLLISION, distances, hill_radii
from ..propagation import propagate
from ..sections import periapsis_states
from ._backdrop import add_backdrop
from ._drawing import draw_scene
from ._flight import flight_scene
from ._paths import flight_paths, orbit_path
from ._registry import draw
from ._scene import Markers
from ._sections import section_axes
from ._style import BLACK, BLUE, COLOURS, GREY, RED, axes, axes_for, dimensions_of, plain
from ._views import View

_CORE = 0.01  # Hill radii of a body: a third of the Moon's radius


@draw.register
def _(tube: Tube, ax: Axes | None = None, *, three_d: bool | None = None, **style: Any) -> Axes:
    ax = axes_for(tube.starts, ax, three_d)
    model = tube.model
    view = View.own(model)
    scene = view.scene(f"{model.name} {tube.orbit.family} manifold{show_jacobi(tube.orbit.jacobi)}".strip())
    name = "stable" if tube.stable else "unstable"
    colour = BLUE if tube.stable else RED
    scene.paths = view.tracks(name, flight_paths(tube.flight, 4), colour=colour, opacity=0.6, named=True)
    energy = model.hamiltonian(tube.orbit.state) if has_jacobi(model) else None
    add_backdrop(scene, model, dimensions_of(ax), energy=energy)
    scene.paths += view.tracks("orbit", [orbit_path(tube.orbit)], colour=BLACK, for_reference=True)
    if (hit := tube.status == Status.IMPACT).any():
        scene.markers.append(Markers(f"{hit.sum()} impacts", view.points(tube.flight.state[hit]), BLACK, "x"))
    draw_scene(ax, scene, **style)
    ax.legend(loc="upper right")
    return ax


@draw.register
def _(cut: Cut, ax: Axes | None = None, **style: Any) -> Axes:
    ax = axes(ax)
    usual: dict[str, Any] = {"color": BLUE if cut.stable else RED, "label": "stable" if cut.stable else "unstable"}
    if cut.scattered:
        points = cut.points
        usual |= {"linestyle": "", "marker": "."}
    else:
        loop = np.vstack([cut.points, cut.points[0]])
        points = np.insert(loop, np.flatnonzero(cut.jumps) + 1, np.nan, axis=0)
    ax.plot(*points.T, **usual | style)
    _leave_out_collisions(ax, cut)
    if np.isnan(cut.points).all():
        why = f"No trajectory makes this crossing.\nHow they end: {tally(cut.status)}."
        ax.text(0.5, 0.5, why, transform=ax.transAxes, ha="center")
    section_axes(ax, cut.model, ("y", "vy") if cut.plane.axis == "x" else ("x", "vx"))
    ax.set_title(plain(f"{cut.model.name} cut with {cut.plane.axis} = {cut.plane.value:.6g}".strip()))
    ax.legend()
    return ax


def _leave_out_collisions(ax: Axes, cut: Cut) -> None:
    """The speed has no bound in a collision, so the axis is set by the points outside the bodies' cores."""
    clearance = (distances(cut.model, cut.states) / hill_radii(cut.model)).min(axis=1)
    speeds = cut.points[clearance > _CORE, 1]
    if (clearance < COLLISION).any() and len(speeds) > 1:
        margin = 0.1 * np.ptp(speeds)
        ax.set_ylim(speeds.min() - margin, speeds.max() + margin)


@draw.register
def _(found: PeriapsisMap, ax: Axes | None = None) -> Axes:
    if not len(found):
        raise ValueError("this manifold has no periapses to draw")
    ax = axes(ax)
    model = found.model
    view = View.own(model)
    scene = view.scene(f"{model.name} periapsis map".strip())
    points = view.points(found.states)
    for number in np.unique(found.number):
        name = f"periapsis {number}" if number <= len(COLOURS) else None  # after those, the colours repeat
        colour = COLOURS[(number - 1) % len(COLOURS)]
        scene.markers.append(Markers(name, points[found.number == number], colour))
    centre = model.position(found.body)
    reach = max(norms(points - centre).max(), model.hill_radius)  # in a pulsating frame, not the true distance
    corners = centre[:2] + [[reach], [-reach]]
    if found.jacobi is None:  # the model depends on time, so no region is forbidden for good
        add_backdrop(scene, model, dimensions_of(ax), around=corners)
        draw_scene(ax, scene)
    else:
        scene.title += f", C = {found.jacobi:.7g}"
        add_backdrop(scene, model, dimensions_of(ax), around=corners, energy=model.hamiltonian(found.states[0]))
        draw_scene(ax, scene)
        _draw_edge_of_periapses(ax, found)
    ax.legend(loc="upper right", fontsize=8, markerscale=2)
    return ax


def _draw_edge_of_periapses(ax: Axes, found: PeriapsisMap) -> None:
    """Of the region of the plane in which a prograde periapsis can have the map's Jacobi constant."""
    x, y = np.meshgrid(*(np.linspace(low, high, 500) for low, high in (ax.get_xlim(), ax.get_ylim())))
    possible = np.isfinite(periapsis_states(found.model, x, y, found.jacobi, body=found.body)[..., 0])
    ax.contour(x, y, possible, [0.5], colors=[GREY], linewidths=0.7, linestyles="dashed")
    ax.plot([], [], "--", color=GREY, linewidth=0.7, label="edge of prograde periapses")


@draw.register
def _(approach: Approach, ax: Axes | None = None, *, three_d: bool = False, **style: Any) -> Axes:
    ax = axes(ax, three_d)
    duration = (approach.start_time or 0.0) - approach.time
    back_to_the_start = propagate(approach.model, approach.state, duration, t0=approach.time)
    scene = flight_scene(back_to_the_start, dimensions_of(ax))
    scene.markers.append(Markers("closest approach", View.own(approach.model).points(approach.state), RED, "*", 6))
    draw_scene(ax, scene, **style)
    ax.legend(loc="upper right")
    return ax


@draw.register
def _(link: Connection, ax: Axes | None = None, *, three_d: bool | None = None) -> Axes:
    ax = axes_for(link.starts, ax, three_d)
    model = link.model
    view = View.own(model)
    scene = view.scene(f"{model.name} {summary_of(link)['route']}, C = {link.departure.jacobi:.7g}".strip())
    leaving, arriving = flight_paths(link.flight)
    scene.paths += view.tracks("unstable", [leaving], colour=RED, named=True)
    scene.paths += view.tracks("stable", [arriving], colour=BLUE, named=True)
    add_backdrop(scene, model, dimensions_of(ax), energy=model.hamiltonian(link.state))
    scene.paths += view.tracks("orbit", [orbit_path(link.departure), orbit_path(link.arrival)], colour=BLACK)
    draw_scene(ax, scene)
    ax.legend(loc="upper right")
    return ax
