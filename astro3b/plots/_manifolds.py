"""Tubes; the cuts, periapses and closest approach of any manifold; and connections."""

import textwrap
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes

from .._base._arguments import as_choice
from .._base._arrays import norms
from .._base._records import summary_of
from .._engine._status import Status, tally
from ..models._describe import show_jacobi
from ..models._offers import has_jacobi
from ..orbits import Approach, Connection, ConnectionFamily, Cut, PeriapsisMap, Torus, TorusCut, Tube
from ..orbits._motion import COLLISION, distances, hill_radii
from ..propagation import propagate
from ..sections import periapsis_states
from ._backdrop import add_backdrop
from ._drawing import draw_scene
from ._flight import flight_scene
from ._paths import flight_paths, orbit_path
from ._registry import draw
from ._scene import Markers, Track
from ._sections import section_axes
from ._style import (
    BLACK,
    BLUE,
    COLOURS,
    GREY,
    RED,
    axes,
    axes_for,
    dimensions_of,
    evenly_chosen,
    lengths,
    model_unit,
    periods,
    plain,
    shade,
)
from ._views import View

_CORE = 0.01  # Hill radii of a body: a third of the Moon's radius
_MOST_CURVES = 32  # of a torus's cut: enough to show its surface, and few enough to see through it
_TORN = 0.2  # of a cut's extent: a longer gap that refinement has left is not drawn
_MOST_PATHS = 12  # of a family of connections
_TORUS_LAPS = 20  # behind a connection, which more would hide
_TITLE_WIDTH = 64  # the letters that fit above the axes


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
    usual = _look_of(cut)
    if cut.scattered:
        points = cut.points
        usual |= {"linestyle": "", "marker": "."}
    else:
        loop = np.vstack([cut.points, cut.points[0]])
        points = np.insert(loop, np.flatnonzero(cut.jumps) + 1, np.nan, axis=0)
    ax.plot(*points.T, **usual | style)
    _leave_out_collisions(ax, cut)
    section_axes(ax, cut.model, ("y", "vy") if cut.plane.axis == "x" else ("x", "vx"))
    _describe_cut(ax, cut)
    return ax


@draw.register
def _(cut: TorusCut, ax: Axes | None = None, *, show: str = "plane", three_d: bool = False, **style: Any) -> Axes:
    """A closed curve for each of some values of `around`.

    `show` is "plane" for the position and the velocity along the section, or "vertical" for z and vz. In three
    dimensions, the third axis is the position of the other pair, and curves of each `along` complete the surface.
    """
    show = as_choice(show, "show", ("plane", "vertical"))
    ax = axes(ax, three_d)
    along = "y" if cut.plane.axis == "x" else "x"
    names = [along, f"v{along}", "z", "vz"]
    columns = ([0, 1, 2] if show == "plane" else [2, 3, 0])[: dimensions_of(ax)]
    grid = cut.points[:, columns].reshape(*cut.shape, -1)
    is_torn = (cut.gaps > max(cut.spacing, _TORN)).reshape(*cut.shape, 2)

    curves = [(grid[:, j], is_torn[:, j, 0]) for j in evenly_chosen(cut.shape[1], _MOST_CURVES)]
    if dimensions_of(ax) == 3:
        curves += [(grid[i], is_torn[i, :, 1]) for i in evenly_chosen(cut.shape[0], _MOST_CURVES)]
    pieces = []
    for points, tears in curves:
        loop = np.vstack([points, points[0]])
        pieces.append(np.insert(loop, [*np.flatnonzero(tears) + 1, len(loop)], np.nan, axis=0))
    ax.plot(*np.vstack(pieces).T, **_look_of(cut) | {"linewidth": 0.5} | style)

    section_axes(ax, cut.model, (names[columns[0]], names[columns[1]]))
    if dimensions_of(ax) == 3:
        in_space: Any = ax
        in_space.locator_params(nbins=4)
        in_space.set_zlabel(f"{names[columns[2]]} ({model_unit(cut.model)})", labelpad=10)
    _describe_cut(ax, cut)
    return ax


def _look_of(cut: Cut | TorusCut) -> dict[str, Any]:
    return {"color": BLUE if cut.stable else RED, "label": "stable" if cut.stable else "unstable"}


def _describe_cut(ax: Axes, cut: Cut | TorusCut) -> None:
    if np.isnan(cut.points).all():
        why = f"No trajectory makes this crossing.\nHow they end: {tally(cut.status)}."
        Axes.text(ax, 0.5, 0.5, why, transform=ax.transAxes, ha="center")  # which is flat on 3D axes too
    ax.set_title(plain(f"{cut.model.name} cut with {cut.plane.axis} = {cut.plane.value:.6g}".strip()))
    ax.legend()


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
    title = f"{model.name} {summary_of(link)['route']}, C = {link.departure.jacobi:.7g}".strip()
    scene = view.scene(textwrap.fill(title, _TITLE_WIDTH))
    leaving, arriving = flight_paths(link.flight)
    scene.paths += view.tracks("unstable", [leaving], colour=RED, named=True)
    scene.paths += view.tracks("stable", [arriving], colour=BLUE, named=True)
    add_backdrop(scene, model, dimensions_of(ax), energy=model.hamiltonian(link.state))
    scene.paths += _tracks_of_ends(view, link)
    draw_scene(ax, scene)
    ax.legend(loc="upper right")
    return ax


def _tracks_of_ends(view: View, link: Connection) -> list[Track]:
    paths = [orbit_path(end, _TORUS_LAPS) for end in (link.departure, link.arrival)]
    if isinstance(link.departure, Torus):
        return view.tracks("torus", paths, colour=GREY, width=0.3, opacity=0.6)
    # A resonant orbit lies all along its connection, which a full line would hide.
    return view.tracks("orbit", paths, colour=BLACK, dotted=link.departure.point is None)


@draw.register
def _(family: ConnectionFamily, ax: Axes | None = None, *, show: str = "paths", three_d: bool | None = None) -> Axes:
    """`show` is "paths", or "duration" against the size of the tori, in which many families can share the axes."""
    show = as_choice(show, "show", ("paths", "duration"))
    model = family.model
    factor, unit = lengths(model)
    # The departure's torus labels the members, unless it is held and only the arrival's varies.
    end = int(np.ptp(family.amplitudes[:, 0]) == 0 < np.ptp(family.amplitudes[:, 1]))
    sizes = factor * family.amplitudes[:, end]
    label = f"amplitude of the {('departure', 'arrival')[end]} torus ({unit})"
    title = f"{model.name} connections between tori, C = {family[0].departure.jacobi:.7g}".strip()
    if show == "duration":
        ax = axes(ax)
        time_factor, time_unit = periods(model)
        ax.plot(sizes, time_factor * family.durations, ".-")
        ax.set(xlabel=label, ylabel=f"duration ({time_unit})", title=plain(title))
        return ax

    ax = axes_for(family.states, ax, three_d)
    view = View.own(model)
    scene = view.scene(title)
    share_of = mpl.colors.Normalize(sizes.min(), sizes.max())
    for i in evenly_chosen(len(family), _MOST_PATHS):
        scene.paths += view.tracks(
            "connection", flight_paths(family[i].flight), colour=shade(share_of(sizes[i])), width=0.8
        )
    add_backdrop(scene, model, dimensions_of(ax))
    draw_scene(ax, scene)
    gap = 0.1 if dimensions_of(ax) == 3 else 0.03  # the z axis has its label on that side
    ax.figure.colorbar(mpl.cm.ScalarMappable(share_of, "viridis"), ax=ax, label=label, shrink=0.7, pad=gap)
    return ax
