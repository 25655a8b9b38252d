"""The flybys along a transfer, and the names of its burns."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._base._arrays import Floats, norms, positions, spatial, velocities
from .._base._notes import figure
from .._base._records import Value
from ..bodies import BODIES, at_the_centre
from ..events import Periapsis
from ..frames import conic_of, inertial_about
from ..models import Model
from ._burns import Burn, join_of
from ._legs import BaseLeg, fly_arcs
from ._resonances import itinerary_of

_TOL = 1e-12
# A flyby is hyperbolic on one side at least, and on the other reaches this share of the Hill radius. So the powered
# flyby on the way to an NRHO counts, but neither the NRHO's own perilune nor an escape from a low orbit does.
_LEAST_REACH = 0.3
_LEVEL = 1e-6  # a flight-path angle that is rounding
# A pass lasts, on either side, for as long as it takes to cover this many times its least distance, or half the Hill
# radius if that is less. The best place for a burn is often a quarter of an hour off the periapsis.
_PASS_LENGTH = 4.0


@dataclass(frozen=True)
class Flyby(Value, kind="flyby"):
    """The closest point of a hyperbolic pass of a moon or a planet, with a burn or without.

    In a tour, the slow and distant passes between its resonances are flybys too.

    Attributes
    ----------
    body : str
    day : float
        After departure.
    distance_km : float
        From the body's centre.
    altitude_km : float or None
        None if the body has no radius.
    """

    body: str
    day: float
    distance_km: float
    altitude_km: float | None

    def __str__(self) -> str:
        height = f"{figure(self.distance_km, 0)} km from its centre"
        if self.altitude_km is not None:
            height = f"{figure(self.altitude_km, 0)} km above {self.body.title()}"
        return f"{height} on day {self.day:.2f}"


class Pass(NamedTuple):
    """A least distance from a body, of any kind."""

    place: Flyby
    lasts_days: float
    arrives_hyperbolic: bool
    is_flyby: bool

    def holds(self, day: float) -> bool:
        return abs(day - self.place.day) <= self.lasts_days


def flybys_along(legs: Sequence[BaseLeg]) -> list[Pass]:
    """In the order flown. A periapsis at which the transfer begins or ends is none."""
    edges = np.cumsum([0, *(leg.days for leg in legs)])
    passes = [each for number in range(len(legs)) for each in _passes(legs, number, edges)]
    flybys: list[Pass] = []
    # A burn just beside a periapsis can make two of it, and rounding can show one at a join twice.
    for each in sorted(passes, key=lambda each: (not each.is_flyby, each.place.distance_km)):
        seen = any(other.place.body == each.place.body and other.holds(each.place.day) for other in flybys)
        if each.is_flyby and not (seen or each.holds(0.0) or each.holds(edges[-1])):
            flybys.append(each)
    flybys += [each for each in _distant_flybys(legs) if not any(close.holds(each.place.day) for close in flybys)]
    return sorted(flybys, key=lambda each: each.place.day)


def _distant_flybys(legs: Sequence[BaseLeg]) -> Iterator[Pass]:
    """The encounters of a flight that has resonances, but for those in which it begins and ends."""
    itinerary = itinerary_of(legs)
    if itinerary is None or not itinerary.resonances:
        return
    course = itinerary.course
    for number, moon in enumerate(itinerary.moons):
        for first, closest, last in itinerary.encounters(number):
            if first > 0 and last < len(course) - 1:
                distance_km = float(course.distances_km[closest, number])
                radius_km = moon.body.equator_km or moon.body.radius_km
                place = Flyby(moon.name, float(course.day[closest]), distance_km, radius_km and distance_km - radius_km)
                yield Pass(place, lasts_days=0.0, arrives_hyperbolic=False, is_flyby=True)


def _passes(legs: Sequence[BaseLeg], number: int, edges: Floats) -> Iterator[Pass]:
    """Those within one leg's arcs, and those at their ends where the distance turns. `edges` are the legs' days."""
    leg, model = legs[number], legs[number].model
    reaches = _hill_radii(model)
    flight = fly_arcs(leg, tol=_TOL, events=[Periapsis(role, within=reach) for role, reach in reaches.items()])
    for (role, reach), hits in zip(reaches.items(), flight.events, strict=True):
        times = np.append(hits.times, leg.times[1:])
        before = inertial_about(model, spatial(np.vstack([hits.states, leg.states[1:]])), times, role)
        after = before.copy()
        onward = _end_about(legs[number + 1], 0, model, role) if number + 1 < len(legs) else None
        if onward is not None:
            after[-1] = onward

        is_a_pass = (norms(positions(before)) < reach) & (_climb(before) < _LEVEL) & (_climb(after) > -_LEVEL)
        is_a_pass[: len(hits)] = True
        is_a_pass[-1] &= onward is not None
        for row in np.flatnonzero(is_a_pass):
            day = edges[number] + (times[row] - leg.times[0]) * model.time_days
            lasts_days = float(length_of_pass(reach, before[row])) * model.time_days
            # The burns within the pass belong to it, so the states beyond them count too.
            joins = [join for join in range(1, len(legs)) if abs(edges[join] - day) <= lasts_days]
            entering = [_end_about(legs[join - 1], -1, model, role) for join in joins if edges[join] < day]
            leaving = [_end_about(legs[join], 0, model, role) for join in joins if edges[join] > day]
            states = [each for each in (*entering, before[row], after[row], *leaving) if each is not None]
            energies = conic_of(np.array(states), model.mass(role)).energy
            place = _place(model, role, day, float(norms(positions(before[row]))))
            yield Pass(place, lasts_days, bool(energies[0] > 0), is_a_flyby(model.mass(role), reach, energies))


def _end_about(leg: BaseLeg, side: int, model: Model, role: str) -> Floats | None:
    """A leg's first or last inertial state, about a body of that model and in its units; None if it lacks the body."""
    name = known.name if (known := model.body(role)) else role
    if not leg.model.has(name):
        return None
    return spatial(model.from_km(leg.model.to_km(inertial_about(leg.model, leg.states[side], leg.times[side], name))))


def _climb(local: Floats) -> Floats:
    """The sine of the flight-path angle."""
    position, velocity = positions(local), velocities(local)
    return (position * velocity).sum(axis=-1) / (norms(position) * norms(velocity))


def _hill_radii(model: Model) -> dict[str, float]:
    """Of the secondary and, on real dates, of every other built-in body that circles one of the model's."""
    radii = {model.role_of("secondary"): model.hill_radius} if model.has("secondary") else {}
    for role in model.roles if model.dated else ():
        known = model.body(role)
        is_primary = model.has("primary") and role == model.role_of("primary")
        if known and known.orbit_km and known.parent in BODIES and role not in radii and not is_primary:
            share = known.gm_km3_s2 / BODIES[str(known.parent)].gm_km3_s2
            radii[role] = known.orbit_km / model.units.length_km * (share / 3) ** (1 / 3)
    return radii


def _place(model: Model, role: str, day: float, distance: float) -> Flyby:
    known, length_km = model.body(role), model.units.length_km
    altitude_km = (distance - model.orbit_radius(role)) * length_km if model.radius(role) else None
    return Flyby(at_the_centre(known).name.lower() if known else role, float(day), distance * length_km, altitude_km)


def is_a_flyby(mass: float, hill_radius: float, energies: Floats, least_energy: float = 0.0) -> bool:
    """Of a pass within the Hill radius, from its two-body energies before, between and after any burns in it."""
    return bool(energies.max() > least_energy and energies.min() > -mass / (_LEAST_REACH * hill_radius))


def length_of_pass(hill_radius: Floats | float, local: Floats) -> Floats:
    """The time for which it lasts on either side of that periapsis."""
    return np.minimum(_PASS_LENGTH * norms(positions(local)), hill_radius / 2) / norms(velocities(local))


def named(
    burns: Sequence[Burn], legs: Sequence[BaseLeg], ends_with_insertion: bool, between: str, powered: bool = True
) -> list[Burn]:
    """The burns, each named for what it does.

    The first is the departure, also after a wait, unless it is made in a flyby that the start's own path leads to.
    One in a flyby has that flyby's number, unless flybys are not meant to be `powered`. The rest are called `between`.
    """
    flybys = flybys_along(legs)
    names: list[str] = []
    for place, burn in enumerate(burns):
        flyby = next((each for each in flybys if each.holds(burn.day)), None)
        number = 1 + flybys.index(flyby) if flyby else 0
        is_last = place == len(burns) - 1
        if place == 0 and not (flyby and flyby.arrives_hyperbolic) and not (is_last and _at_the_end(burn, legs)):
            names.append("departure")
        elif is_last and (_at_the_end(burn, legs) or (ends_with_insertion and not flyby)):
            names.append("insertion")
        elif flyby and powered and f"flyby {number}" not in names:
            names.append(f"flyby {number}")
        else:
            names.append(f"{between} {1 + sum(name.startswith(between) for name in names)}")
    return [replace(burn, name=name) for burn, name in zip(burns, names, strict=True)]


def _at_the_end(burn: Burn, legs: Sequence[BaseLeg]) -> bool:
    return join_of(burn, legs) == len(legs)
