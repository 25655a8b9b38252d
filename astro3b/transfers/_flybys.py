"""The flybys along a transfer, and the names of its burns."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._base._arrays import Bools, Floats, norms, positions, velocities
from .._base._notes import figure
from .._base._records import Value
from ..bodies import BODIES, at_the_centre
from ..events import Periapsis
from ..frames import inertial_about
from ..models import Model
from ._burns import Burn, join_of
from ._legs import BaseLeg, fly_arcs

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
    passes = [each for number in range(len(legs)) for each in _passes(legs, number, float(edges[number]))]
    flybys: list[Pass] = []
    # A burn just beside a periapsis can make two of it, and rounding can show one at a join twice.
    for each in sorted(passes, key=lambda each: (not each.is_flyby, each.place.distance_km)):
        seen = any(other.place.body == each.place.body and other.holds(each.place.day) for other in flybys)
        if each.is_flyby and not (seen or each.holds(0.0) or each.holds(edges[-1])):
            flybys.append(each)
    return sorted(flybys, key=lambda each: each.place.day)


def _passes(legs: Sequence[BaseLeg], number: int, first_day: float) -> Iterator[Pass]:
    """Those within one leg's arcs, and those at their ends where the distance turns."""
    leg, model = legs[number], legs[number].model
    reaches = _hill_radii(model)
    flight = fly_arcs(leg, tol=_TOL, events=[Periapsis(role, within=reach) for role, reach in reaches.items()])
    for (role, reach), hits in zip(reaches.items(), flight.events, strict=True):
        times = np.append(hits.times, leg.times[1:])
        before = inertial_about(model, np.vstack([hits.states, leg.states[1:]]), times, role)
        after = before.copy()
        following = legs[number + 1] if number + 1 < len(legs) else None
        name = known.name if (known := model.body(role)) else role
        goes_on = following is not None and following.model.has(name)
        if following is not None and goes_on:
            onward = inertial_about(following.model, following.states[0], following.times[0], name)
            after[-1] = model.from_km(following.model.to_km(onward))

        is_a_pass = (norms(positions(before)) < reach) & (_climb(before) < _LEVEL) & (_climb(after) > -_LEVEL)
        is_a_pass[: len(hits)] = True
        is_a_pass[-1] &= goes_on
        for row in np.flatnonzero(is_a_pass):
            day = first_day + (times[row] - leg.times[0]) * model.time_days
            yield _pass(model, role, reach, day, before[row], after[row])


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


def _pass(model: Model, role: str, hill_radius: float, day: float, before: Floats, after: Floats) -> Pass:
    """From the inertial states about the body before and after any burn."""
    mass, distance = model.mass(role), float(norms(positions(before)))
    known, length_km = model.body(role), model.units.length_km
    altitude_km = (distance - model.orbit_radius(role)) * length_km if model.radius(role) else None
    place = Flyby(at_the_centre(known).name.lower() if known else role, float(day), distance * length_km, altitude_km)
    lasts_days = float(length_of_pass(hill_radius, before)) * model.time_days
    arrives_hyperbolic = bool(_energy(mass, before) > 0)
    return Pass(place, lasts_days, arrives_hyperbolic, bool(is_a_flyby(mass, hill_radius, before, after)))


def is_a_flyby(mass: Floats | float, hill_radius: Floats | float, before: Floats, after: Floats) -> Bools:
    """Of periapses within the Hill radius, from the inertial states about the body before and after any burn."""
    energies = np.array([_energy(mass, before), _energy(mass, after)])
    return (energies.max(axis=0) > 0) & (energies.min(axis=0) > -mass / (_LEAST_REACH * hill_radius))


def length_of_pass(hill_radius: Floats | float, local: Floats) -> Floats:
    """The time for which it lasts on either side of that periapsis."""
    return np.minimum(_PASS_LENGTH * norms(positions(local)), hill_radius / 2) / norms(velocities(local))


def _energy(mass: Floats | float, local: Floats) -> Floats:
    return norms(velocities(local)) ** 2 / 2 - mass / norms(positions(local))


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
