"""The figure of a flight."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._base._arrays import Floats
from ..models._offers import has_jacobi
from ..propagation import Flight
from ._backdrop import add_backdrop
from ._drawing import draw_scene
from ._ephemeris import dated_view, draw_dated
from ._paths import flight_paths
from ._registry import draw
from ._scene import PATH_WIDTH, THIN_WIDTH, Markers, Scene
from ._scenes import require_trajectories
from ._style import BLACK, BLUE, accent, add_legend, axes, dimensions_of, evenly_chosen
from ._views import View

_SAME_ENERGY = 1e-7  # the edge of the forbidden region moves by far less than a pixel
_MANY_HITS = 200  # from so many on, full-sized markers would hide the paths
_MOST_CURVES = 50  # trajectories of `Equations`; more would hide one another
_MOST_NAMED = 10  # components, each of which has a colour of its own


@draw.register
def _flight(
    flight: Flight, ax: Axes | None = None, *, three_d: bool = False, frame: str | None = None, **style: Any
) -> Axes:
    """On real dates, `frame` is "icrf", "rotating", "rotating-xz" or "rotating-yz"."""
    require_trajectories(flight)
    if flight.model.dated:
        view, plane = dated_view(flight.model, frame or "icrf")
        ax = axes(ax, three_d)
        draw_dated(ax, view, plane, flight_paths(flight), [], **style)
        return ax
    if frame is not None:
        raise ValueError(f"draw shows this flight only in its model's own frame; use .plot(frame={frame!r})")
    if not flight.model.roles:
        return _components(flight, ax, three_d, style)
    ax = axes(ax, three_d)
    draw_scene(ax, flight_scene(flight, dimensions_of(ax)), **style)
    add_legend(ax, loc="upper right")
    return ax


def _components(flight: Flight, ax: Axes | None, three_d: bool, style: dict[str, Any]) -> Axes:
    """Of `Equations`: each component against time, or in three dimensions the first three against each other."""
    size = flight.state.shape[-1]
    if three_d and size < 3:
        raise ValueError(f"three_d needs three components, and these equations have {size}")
    paths = flight.paths()
    paths = [paths[i] for i in evenly_chosen(len(paths), _MOST_CURVES)]
    ax = axes(ax, three_d)
    width = PATH_WIDTH if len(paths) == 1 else THIN_WIDTH
    for number, (times, states) in enumerate(paths):
        curves: list[Any] = [states.T[:3]] if three_d else [(times, column) for column in states.T]
        for i, curve in enumerate(curves):
            label = f"s[{i}]" if number == 0 and not three_d and size <= _MOST_NAMED else None
            ax.plot(*curve, **{"color": f"C{i}", "linewidth": width, "label": label} | style)
    for hits in filter(len, flight.events):
        points = hits.states.T[:3] if three_d else (np.repeat(hits.times, size), hits.states.ravel())
        ax.plot(*points, "o", color=BLACK, markersize=3 if len(hits) < _MANY_HITS else 1)
    ax.set(
        **({"xlabel": "s[0]", "ylabel": "s[1]", "zlabel": "s[2]"} if three_d else {"xlabel": "t", "ylabel": "state"})
    )
    ax.set_title(repr(flight.model), fontsize=10)
    add_legend(ax, loc="upper right")
    return ax


def flight_scene(flight: Flight, dimensions: int) -> Scene:
    """The paths and the events, in an ideal model. Of a large batch flown without dense output, the end points."""
    model = flight.model
    view = View.own(model)
    scene = view.scene(f"{model.name} rotating frame".strip())
    if flight.has_paths:
        scene.paths = view.tracks("flight", flight_paths(flight))
        points = scene.path_points()
    else:
        points = view.points(flight.state)
        scene.markers.append(Markers("end points", points, BLUE, size=1, for_reference=False))
    for i, hits in enumerate(flight.events):
        if len(hits) and hits.event:
            size = 5 if len(hits) < _MANY_HITS else 1
            scene.markers.append(Markers(hits.event.kind, view.points(hits.states), accent(i), "o", size))
    add_backdrop(scene, model, dimensions, around=points, energy=_shared_energy(model, flight.state))
    return scene


def _shared_energy(model: Any, states: Floats) -> float | None:
    """The Hamiltonian, if it is conserved and the same for all the states."""
    if not has_jacobi(model):
        return None
    energies = np.atleast_1d(model.hamiltonian(states))
    return float(energies[0]) if np.ptp(energies) < _SAME_ENERGY else None
