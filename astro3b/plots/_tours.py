"""Tours of a planet's moons: the Tisserand–Poincaré graph, and the path about the planet."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._base._arrays import Floats, positions
from .._base._notes import figure
from ..transfers._resonances import ENCOUNTER, Itinerary, Moon, itinerary_of
from ..transfers._trajectory import BaseTrajectory
from ._scene import THIN_WIDTH, Markers, Track
from ._scenes import scene_of
from ._space import draw_in_km
from ._style import BLACK, COLOURS, GREY, axes, panels, plain

_THOUSAND_KM = 1000.0
_TRIM = 1e-3  # of the total; a smaller burn is not drawn
_GRID = 300  # points each way, on which the levels are traced
_MARGIN = 0.12  # of the graph's extent


def draw_tour(ax: Axes | None, tour: BaseTrajectory, frame: str | None) -> Axes:
    """A new figure has the graph and the path. On given axes, or if that `frame` is named, there is only the graph."""
    itinerary = _itinerary(tour)
    if ax is not None or frame is not None:
        return _draw_tisserand_graph(ax, itinerary)
    graph, path = panels(2, size=(6.4, 5.4))
    _draw_tisserand_graph(graph, itinerary)
    _draw_path(path, tour, itinerary)
    cost = f"{figure(tour.total_delta_v_mps)} m/s in {figure(tour.flight_days)} days"
    graph.figure.suptitle(plain(f"{tour.name}: {cost}"))
    return graph


def _draw_path(ax: Axes, tour: BaseTrajectory, itinerary: Itinerary) -> None:
    """About the planet, with the moons' orbits in place of the moons, and without the trims."""
    scene = scene_of(tour, "inertial", itinerary.planet.name)
    scene.title = scene.frame
    scene.paths[0].width = THIN_WIDTH
    scene.paths[0].colour = GREY
    scene.marks = [mark for mark in scene.marks if mark.name == itinerary.planet.title]
    least_mps = _TRIM * tour.total_delta_v_mps
    scene.arrows = [arrow for arrow, burn in zip(scene.arrows, tour.burns, strict=True) if burn.delta_v_mps > least_mps]
    for number, moon in enumerate(itinerary.moons):
        places = itinerary.course.moons_km[:, number]
        places = places[np.isfinite(places[:, 0])]
        order = np.argsort(np.arctan2(places[:, 1], places[:, 0]))
        once_round = places[np.append(order, order[0])]
        scene.paths.append(Track(moon.name.title(), once_round, colour=_colour(number), named=True))
    if tour.flybys:
        rows = np.searchsorted(itinerary.course.day, [flyby.day for flyby in tour.flybys])
        scene.markers.append(Markers("flybys", positions(itinerary.course.state_km[rows]), BLACK, "o", 3.5))
    draw_in_km(ax, scene)
    ax.legend(fontsize=7, loc="center left", bbox_to_anchor=(1, 0.5))


def _colour(number: int) -> str:
    return COLOURS[number % len(COLOURS)]


def _draw_tisserand_graph(ax: Axes | None, itinerary: Itinerary) -> Axes:
    """The apsides about the planet, away from the moons. A flyby moves them along a level of Tisserand's parameter."""
    hill_radii_km = np.array([moon.hill_radius_km for moon in itinerary.moons])
    is_near = (itinerary.course.distances_km < ENCOUNTER * hill_radii_km).any(axis=1)
    if is_near.all():
        raise ValueError("this transfer never leaves its moon, so it has no orbit about the planet to graph")
    periapses, apoapses = (each[~is_near] / _THOUSAND_KM for each in itinerary.apsides_km())

    ax = axes(ax)
    ax.plot(apoapses, periapses, color=BLACK, linewidth=0.5, zorder=2)
    dots = ax.scatter(apoapses, periapses, 9, itinerary.course.day[~is_near], cmap="viridis", zorder=3)
    ax.figure.colorbar(dots, ax=ax, shrink=0.8).ax.set_title("day", fontsize=9)
    orbits = [moon.distance_km / _THOUSAND_KM for moon in itinerary.moons]
    ax.set(xlim=_widened(np.append(apoapses, orbits)), ylim=_widened(np.append(periapses, orbits)))

    for number, moon in enumerate(itinerary.moons):
        _draw_levels(ax, itinerary, moon, _colour(number))
    for resonance in {(each.body, each.ratio): each for each in itinerary.resonances}.values():
        place = np.array([resonance.apoapsis_km, resonance.periapsis_km]) / _THOUSAND_KM
        ax.axline(place, slope=-1, color=GREY, linewidth=0.5, linestyle=":", zorder=1)
        # A flyby moves the far apsis, so the resonances inside a moon's orbit lie in a column and the others in a row.
        is_inside = resonance.revolutions > resonance.moon_revolutions
        offset, angle = ((8, -3), 0) if is_inside else ((-3, 8), 90)
        ax.annotate(resonance.ratio, place, offset, textcoords="offset points", fontsize=8, rotation=angle)
    ax.set(xlabel="apoapsis (1,000 km)", ylabel="periapsis (1,000 km)", title="Tisserand–Poincaré graph")
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.12), ncols=2, fontsize=8)
    return ax


def _itinerary(tour: BaseTrajectory) -> Itinerary:
    itinerary = itinerary_of(tour.legs)
    if itinerary is None:
        raise ValueError(
            "a Tisserand–Poincaré graph is for a flight about a planet with light moons, which lasts for at least two "
            "of their revolutions"
        )
    return itinerary


def _widened(values: Floats) -> tuple[float, float]:
    margin = _MARGIN * np.ptp(values)
    return values.min() - margin, values.max() + margin


def _grid_between(low: float, high: float) -> Floats:
    """An axis's margin can reach below zero, where no apsis lies."""
    return np.linspace(max(low, 1), high, _GRID)


def _draw_levels(ax: Axes, itinerary: Itinerary, moon: Moon, colour: str) -> None:
    """The moon, and the level of its Tisserand parameter T = 1/a + 2√(a(1 − e²)) in each of its resonances."""
    distance = moon.distance_km / _THOUSAND_KM

    def parameter(periapsis: Any, apoapsis: Any) -> Any:
        total = periapsis + apoapsis
        return 2 * distance / total + 2 * np.sqrt(2 * periapsis * apoapsis / (total * distance))

    ax.plot(distance, distance, "o", color=colour, label=plain(f"{moon.name.title()}, and its Tisserand levels"))
    own = [each for each in itinerary.resonances if each.body == moon.name]
    levels = np.unique([parameter(each.periapsis_km / _THOUSAND_KM, each.apoapsis_km / _THOUSAND_KM) for each in own])
    if own:
        apoapsis, periapsis = np.meshgrid(_grid_between(*ax.get_xlim()), _grid_between(*ax.get_ylim()))
        values = np.where(periapsis <= apoapsis, parameter(periapsis, apoapsis), np.nan)
        ax.contour(apoapsis, periapsis, values, levels, colors=[colour], linewidths=0.6, zorder=1)
