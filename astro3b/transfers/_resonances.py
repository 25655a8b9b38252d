"""The encounters of a tour with its moons, and the resonances from each to the next."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._base._arrays import Floats, norms, positions, spatial, velocities
from .._base._columns import Columns
from .._base._records import Value
from ..bodies import Body, at_the_centre
from ..events import Periapsis
from ..frames import conic_of, inertial_about, on_axes
from ..models._interface import DAY_S
from ._legs import BaseLeg, Leg, fly_arcs

HEAVIEST_MOON = 1e-3  # of its planet. Beside a heavier one, no orbit about the planet is close to Kepler's
ENCOUNTER = 4.5  # Hill radii. At a low energy, a pass outside the Hill sphere still changes the period by a percent
_FEWEST_TURNS = 2.0  # of a moon; a flight that is shorter can hardly leave it and come back
_TURNS_IN_AN_ENCOUNTER = 0.3  # of the moon: from 0.05 in a quick flyby to 0.6 in the slowest
_TOL = 1e-12


@dataclass(frozen=True)
class Resonance(Value, kind="resonance"):
    """The part of a tour from one encounter with a moon to the next.

    Attributes
    ----------
    body : str
    revolutions, moon_revolutions : int
        About the planet, of the spacecraft and of the moon. It prints as their ratio, as `orbits.resonant` takes it.
    day, days : float
        When it begins, and how long it lasts.
    periapsis_km, apoapsis_km : float
        From the planet's centre, of the two-body orbit midway.
    """

    body: str
    revolutions: int
    moon_revolutions: int
    day: float
    days: float
    periapsis_km: float
    apoapsis_km: float

    @property
    def ratio(self) -> str:
        """Such as "5:4"."""
        return f"{self.revolutions}:{self.moon_revolutions}"

    def __str__(self) -> str:
        size = f"{self.periapsis_km:,.0f} × {self.apoapsis_km:,.0f} km"
        return f"{self.ratio} with {self.body.title()} from day {self.day:.1f}, {size}"


class Moon(NamedTuple):
    """A light body that circles the primary. In a model of the Sun, it is a planet."""

    body: Body
    distance_km: float
    period_days: float
    hill_radius_km: float

    @property
    def name(self) -> str:
        return at_the_centre(self.body).name.lower()


class Encounter(NamedTuple):
    """A stay within `ENCOUNTER` Hill radii of a moon, by rows of the `Course`."""

    first: int
    closest: int
    last: int


@dataclass
class Course(Columns):
    """States along a trajectory: at the integrator's steps, and at each least distance from a moon."""

    day: Floats
    state_km: Floats  # about the primary, on axes that do not turn
    moons_km: Floats  # (n, moons, 3): their positions likewise; NaN where a leg's model lacks one

    @property
    def distances_km(self) -> Floats:
        return norms(self.moons_km - positions(self.state_km)[:, None])


@dataclass(frozen=True)
class Itinerary:
    planet: Body
    moons: list[Moon]
    course: Course

    def encounters(self, number: int) -> list[Encounter]:
        """With the moon of that number, in order."""
        distances = self.course.distances_km[:, number]
        is_near = np.pad(distances < ENCOUNTER * self.moons[number].hill_radius_km, 1)
        stays = np.flatnonzero(np.diff(is_near)).reshape(-1, 2).tolist()
        return [Encounter(first, first + int(distances[first:end].argmin()), end - 1) for first, end in stays]

    def apsides_km(self, rows: slice | int = slice(None)) -> tuple[Floats, Floats]:
        """The periapsis and the apoapsis of the two-body orbits about the planet at those rows."""
        orbits = conic_of(self.course.state_km[rows], self.planet.gm_km3_s2)
        return orbits.periapsis, -self.planet.gm_km3_s2 / orbits.energy - orbits.periapsis

    @cached_property
    def resonances(self) -> tuple[Resonance, ...]:
        found = []
        for number, moon in enumerate(self.moons):
            for before, after in pairwise(self.encounters(number)):
                found += self._resonance(number, moon, before.last, after.first)
        return tuple(sorted(found, key=lambda each: each.day))

    def _resonance(self, number: int, moon: Moon, first: int, last: int) -> list[Resonance]:
        """The one between two rows, unless the flight only strayed from the moon, or was among the other moons."""
        part = self.course[first : last + 1]
        own, moons = positions(part.state_km), part.moons_km[:, number]
        if np.isnan(moons).any():
            return []
        pole = np.cross(own[0], velocities(part.state_km)[0])
        ahead = np.arctan2(np.cross(moons, own) @ pole / norms(pole), (moons * own).sum(axis=1))
        laps = round(np.ptp(np.unwrap(ahead)[[0, -1]]) / (2 * np.pi))
        if not laps:
            return []
        periapsis, apoapsis = map(float, self.apsides_km((first + last) // 2))
        days = float(part.day[-1] - part.day[0])
        # The encounters themselves take a part of a revolution, which the days between them lack.
        turns = max(round(days / moon.period_days + _TURNS_IN_AN_ENCOUNTER), 1)
        revolutions = turns + laps * (1 if periapsis + apoapsis < 2 * moon.distance_km else -1)
        return [Resonance(moon.name, revolutions, turns, float(part.day[0]), days, periapsis, apoapsis)]


def itinerary_of(legs: Sequence[BaseLeg]) -> Itinerary | None:
    """None if it has no light moons, or no time to meet one twice."""
    model = legs[0].model
    if not (model.primary and all(leg.model.primary == model.primary and not leg.model.pulsates for leg in legs)):
        return None
    days = math.fsum(leg.days for leg in legs)
    moons = [moon for moon in _moons_of(legs, model.primary) if days > _FEWEST_TURNS * moon.period_days]
    if not moons:
        return None
    edges = np.cumsum([0, *(leg.days for leg in legs)])
    course = Course.joined(_course_of(leg, edge, moons) for leg, edge in zip(legs, edges, strict=False))
    return Itinerary(model.primary, moons, course)


def _moons_of(legs: Sequence[BaseLeg], planet: Body) -> list[Moon]:
    moons = {}
    for model in dict.fromkeys(leg.model for leg in legs):
        for role in model.roles:
            known = model.body(role)
            if known is None or known.gm_km3_s2 > HEAVIEST_MOON * planet.gm_km3_s2:
                continue
            distance_km = model.units.length_km if known == model.secondary else known.orbit_km
            if distance_km and (known == model.secondary or known.parent == planet.name):
                period_days = 2 * math.pi * math.sqrt(distance_km**3 / planet.gm_km3_s2) / DAY_S
                hill_radius_km = distance_km * (known.gm_km3_s2 / planet.gm_km3_s2 / 3) ** (1 / 3)
                moons[known.name] = Moon(known, distance_km, period_days, hill_radius_km)
    return list(moons.values())


def _course_of(leg: BaseLeg, first_day: float, moons: list[Moon]) -> Course:
    model = leg.model
    present = [moon.name for moon in moons if model.has(moon.name)]
    flight = fly_arcs(leg, tol=_TOL, dense=True, events=[Periapsis(name) for name in present])
    assert flight.steps is not None
    found = [flight.steps, *flight.events]
    times = np.concatenate([*(hits.times for hits in found), leg.times[-1:]])
    states = spatial(np.vstack([*(hits.states for hits in found), leg.states[-1:]]))
    order = np.argsort(times)
    times = times[order]

    def about_the_planet(states: Floats) -> Floats:
        inertial = model.to_km(inertial_about(model, states, times, "primary"))
        return on_axes(leg.axes, inertial) if isinstance(leg, Leg) else inertial

    moons_km = np.full((len(times), len(moons), 3), np.nan)
    for number, moon in enumerate(moons):
        if moon.name in present:
            moons_km[:, number] = positions(about_the_planet(model.state(moon.name, times)))
    return Course(first_day + (times - times[0]) * model.time_days, about_the_planet(states[order]), moons_km)
