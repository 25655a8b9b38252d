"""What a launcher is asked for: the energy and the direction of the departure, and when to lift off for it."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..._base._arrays import Floats, norms, positions, velocities
from ..._base._records import Value
from ..._numerics._stops import NotConverged
from ..._shooting._impulsive._nodes import ASCENDING_NODE
from ..._shooting._impulsive._tightening import confine
from ...frames import conic_of, rotation_about_z, rtn_axes
from .._geometry._sites import Site, motion_of_site
from .._model._solar_system import Ephemeris
from ._solution import Solution

# A launch due east has the site's own latitude for its inclination. With a little more, the site passes through the
# plane for certain; and with 29°, the plane can hold the Moon on any date.
_BEYOND_THE_LATITUDE_DEG, _LEAST_USUAL_INCLINATION_DEG = 0.5, 29.0
_ASCENT_DEG = 20.0  # of the parking orbit, which a launcher covers on its way up
_GRAZING = 0.01  # a site at the orbit's own latitude may just miss its plane, since the pole is not quite the ICRF's
_LIFTOFF_TOL_S = 1.0  # in which a site moves 400 m
# The cost hardly depends on the parking orbit's node, so the optimiser would never leave that quite still. It is held
# once the liftoff is right to within so many seconds, or after so many tries.
_HOLD_THE_NODE_S, _FREE_ITERATIONS = 120.0, 4
_MOST_ITERATIONS = 12
_ROUNDS, _FINAL_ROUNDS = 2, 4  # of the optimiser


@dataclass(frozen=True)
class Liftoff(Value, kind="liftoff"):
    """When a site lies in the plane of a parking orbit.

    Attributes
    ----------
    date : str
    azimuth_deg : float
        Of that plane at the site, east from north, on axes that do not turn.
    coast_minutes : float
        From the liftoff to the departure, at the parking orbit's own rate.
    """

    date: str
    azimuth_deg: float
    coast_minutes: float


class Targets(NamedTuple):
    """The direction is that of the outgoing asymptote; or, for an ellipse, that of the apoapsis. It is on ICRF axes."""

    c3_km2_s2: float
    declination_deg: float
    right_ascension_deg: float


def targets_of(model: Ephemeris, body: str, state: Floats, time: float) -> Targets:
    """From the state just after the departure."""
    local = state - model.state(body, time)
    conic = conic_of(local, model.mass(body))
    farthest = np.arccos(-1 / max(float(conic.eccentricity), 1.0))
    x, y, z = (rtn_axes(positions(local), velocities(local)) @ rotation_about_z(farthest - conic.anomaly))[:, 0]
    c3_km2_s2 = 2 * float(conic.energy) * (model.speed_mps / 1000) ** 2
    return Targets(c3_km2_s2, math.degrees(math.atan2(z, math.hypot(x, y))), math.degrees(math.atan2(y, x)) % 360)


def inclination_from(site: Site, given_deg: float | None) -> float:
    """The one that is given, if the site can reach it; or else the usual one."""
    least_deg = abs(site.latitude_deg)
    if given_deg is None:
        return min(max(least_deg + _BEYOND_THE_LATITUDE_DEG, _LEAST_USUAL_INCLINATION_DEG), 90.0)
    if not least_deg <= given_deg <= 180 - least_deg:
        raise ValueError(
            f"no launch from {site} goes straight to an inclination of {given_deg:g}°; it needs {least_deg:g}° or more"
        )
    return given_deg


class _Crossing(NamedTuple):
    """Of the parking orbit's plane, by the site. `angle` is how far round that orbit the departure then lies."""

    time: float
    angle: float
    azimuth: float
    coast: float


def _crossing_near(
    model: Ephemeris, site: Site, parked: Floats, near: float, northward: bool, angle: float | None = None
) -> _Crossing:
    """The one nearest that time. `parked` is the state at the departure, about the site's body and before the burn.

    The coast covers the ascent, and under a revolution more; or it is the one whose angle is nearest `angle`.
    """
    site_at, spin_rad_s = motion_of_site(site, float(model.seconds(near)))
    spin = spin_rad_s * model.units.time_s
    axes = rtn_axes(positions(parked), velocities(parked))
    time = near
    for _ in range(3):  # the site turns almost evenly about a pole that hardly moves, so the second turn is a polish
        places = site_at(model.seconds(time + np.array([0, 0.5, 1]) * math.pi / spin))[0]
        now, later, opposite = places @ axes[:, 2] / norms(places)
        # The height above the plane is mean + amplitude · cos(turn − phase). A launch to the north sees it fall.
        mean = (now + opposite) / 2
        amplitude = math.hypot(now - mean, later - mean)
        phase = math.atan2(later - mean, now - mean)
        if abs(mean) > amplitude * (1 + _GRAZING):
            raise NotConverged("the site never lies in the parking orbit's plane")
        turn = phase + (1 if northward else -1) * math.acos(np.clip(-mean / amplitude, -1, 1))
        time += math.remainder(turn, 2 * math.pi) / spin

    place = site_at(model.seconds(np.array([time])))[0][0]
    pole = np.cross(places[0] - places[2], places[1] - places[2])
    east = np.cross(pole, place) / norms(np.cross(pole, place))
    heading = np.cross(axes[:, 2], place)
    azimuth = math.atan2(heading @ east, heading @ np.cross(place / norms(place), east))
    behind = -math.atan2(place @ axes[:, 1], place @ axes[:, 0])
    middle = math.radians(_ASCENT_DEG) + math.pi if angle is None else angle
    covered = middle + math.remainder(behind - middle, 2 * math.pi)
    rate = math.sqrt(model.mass(site.body) / norms(positions(parked)) ** 3)
    return _Crossing(time, covered, azimuth % (2 * math.pi), covered / rate)


def from_the_site(solution: Solution, site: Site, earliest: float) -> tuple[Solution, Liftoff]:
    """Polished, and with its departure one coast after a liftoff within a day of that time."""
    model = solution.dynamics.model
    day = 1 / model.time_days
    crossings = {northward: _crossing_of(solution, site, earliest + day / 2, northward) for northward in (True, False)}
    for northward in sorted(crossings, key=lambda each: crossings[each].coast):
        timed, found = _timed(solution, site, crossings[northward], northward)
        if not earliest <= found.time < earliest + day:  # the plane has moved, and the crossing with it
            timed, found = _timed(solution, site, _crossing_of(timed, site, earliest + day / 2, northward), northward)
        if earliest <= found.time < earliest + day:
            minutes = found.coast * model.units.time_s / 60
            return timed, Liftoff(model.date(found.time), math.degrees(found.azimuth), minutes)
    raise NotConverged("the plane moves with the Moon, so that the site crosses it just before that day and just after")


def _crossing_of(solution: Solution, site: Site, near: float, northward: bool, angle: float | None = None) -> _Crossing:
    model = solution.dynamics.model
    parked = solution.problem.node_states().before[0] - model.state(site.body, solution.launch)
    return _crossing_near(model, site, parked, near, northward, angle)


def _timed(solution: Solution, site: Site, found: _Crossing, northward: bool) -> tuple[Solution, _Crossing]:
    """The plane moves with the time of departure, but by far less than the site does. So the two are found in turn."""
    time_s = solution.dynamics.model.units.time_s
    is_held = False
    for iteration in range(_MOST_ITERATIONS):
        departure = found.time + found.coast
        miss_s = abs(departure - solution.launch) * time_s
        if is_held and miss_s < _LIFTOFF_TOL_S:
            return solution, found
        if not is_held and (miss_s < _HOLD_THE_NODE_S or iteration >= _FREE_ITERATIONS):
            node = solution.problem.nodes.variables[0, ASCENDING_NODE]
            solution = replace(solution, problem=confine(solution.problem, 0, ASCENDING_NODE, node, node))
            is_held = True
        solution = solution.launched(departure, departure)
        solution = solution.polished(_FINAL_ROUNDS) if is_held else solution.optimised(_ROUNDS)
        covers_the_ascent = found.angle > math.radians(_ASCENT_DEG)
        found = _crossing_of(solution, site, found.time, northward, found.angle if covers_the_ascent else None)
    raise NotConverged("the time of liftoff did not settle")
