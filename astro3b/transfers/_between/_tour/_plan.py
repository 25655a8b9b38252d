"""Whether a request calls for a tour, and which way each of its halves must hop."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...._base._arrays import norms, positions
from ....frames import conic_of, to_inertial
from ....models._offers import has_circling_sun
from ..._resonances import HEAVIEST_MOON
from .._ends import End, Parked

if TYPE_CHECKING:
    from .._request import Request

_FEWEST_TURNS = 4.0  # of the slower moon: to leave it, one resonance, and to arrive
_AT_THE_MOON = 2.5  # Hill radii, which take in the large orbits about L1 and L2
_LEAST_CLIMB = 2.0  # Hill radii of semi-major axis; between orbits that are more alike, one flyby is enough


class Half(NamedTuple):
    """The part of a tour that is searched from one end. Its lengths are in the units of that end's model."""

    end: End
    sense: int  # of time
    side: int  # +1 if its orbits lie outside the moon's, and −1 inside
    first_axis: float  # the semi-major axis about the planet; 1 for an end at the moon
    last_axis: float


def halves_of(request: "Request") -> tuple[Half, Half] | None:
    """None if there is no room or no time for a tour, or if the limits forbid one."""
    systems = request.dynamics.systems
    if request.spacecraft or not request.limits.flybys or not request.may_tour:
        return None
    if request.longest < shortest_tour(request):
        return None
    if any(each.model.mass("secondary") > HEAVIEST_MOON or has_circling_sun(each.model) for each in systems):
        return None
    ends = request.start, request.end
    axes = [_axis_of(request, end) for end in ends]
    if not all(0 < axis < math.inf for axis in axes):
        return None

    if request.has_one_system:
        logs = np.log(axes)
        if logs.prod() < 0 or abs(logs[1] - logs[0]) < _LEAST_CLIMB * request.model.hill_radius:
            return None
        side = 1 if logs.sum() > 0 else -1
        return Half(ends[0], +1, side, axes[0], axes[1]), Half(ends[1], -1, side, axes[1], axes[0])

    # The halves meet near Hohmann's ellipse between the two moons.
    ratio = systems[1].length
    side = 1 if ratio > 1 else -1
    return Half(ends[0], +1, side, axes[0], (1 + ratio) / 2), Half(ends[1], -1, -side, axes[1], (1 + 1 / ratio) / 2)


def shortest_tour(request: "Request") -> float:
    return 2 * math.pi * _FEWEST_TURNS * max(system.time for system in request.dynamics.systems)


def _axis_of(request: "Request", end: End) -> float:
    system = request.dynamics.systems[end.index]
    model = system.model
    if isinstance(end, Parked):
        return 1.0 if end.body else (end.periapsis + end.apoapsis) / 2 / system.length
    from_the_moon = norms(positions(end.outline) - model.position("secondary"))
    if np.median(from_the_moon) < _AT_THE_MOON * model.hill_radius:
        return 1.0
    farthest = to_inertial(model, end.outline[from_the_moon.argmax()], 0.0, "primary")
    mass = model.mass("primary")
    return float(-mass / (2 * conic_of(farthest, mass).energy))
