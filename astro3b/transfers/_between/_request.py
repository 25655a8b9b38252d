"""A request for a transfer, checked and stated in one frame and one set of units."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._base._arguments import as_count, as_number, as_positive, as_states
from ..._base._arrays import Bools, Floats, norms, positions, spatial
from ..._base._notes import figure
from ..._shooting._impulsive._end_orbits import EndOrbits
from ..._shooting._impulsive._limits import Limit, MostBurns
from ..._shooting._impulsive._nodes import ON_END, ON_START, Nodes
from ..._shooting._impulsive._optimise import CLEARANCE_MARGIN
from ..._shooting._impulsive._problem import ImpulsiveProblem
from ..._shooting._impulsive._rotating import IdealDynamics, RotatingSystem
from ..._shooting._thrust._engine import Engine
from ..._shooting._thrust._optimise import ROUGH_THRUST_TOL
from ..._shooting._thrust._problem import ThrustProblem
from ...bodies import at_the_centre
from ...events import Periapsis
from ...models import Model
from ...models._offers import Feature, is_circular_problem, offers
from ...orbits import Orbit, Torus
from ...propagation import propagate
from .._constraints import as_constraints
from .._limits import Limits, altitudes_by_body
from .._parking import Parking, apsides, body_of, role_of
from .._spacecraft import Spacecraft, checked_objective, engine_of
from .._transfer import NoTransfer
from ._clearances import ClearPatch, clear_ends
from ._ends import End, OnOrbit, Parked
from ._models import models_of
from ._tour._plan import Half, halves_of

_USUAL_ALTITUDE_KM = 100.0  # the default least altitude
_SMALL_BODY_ALTITUDE = 0.06  # or this share of the radius, if that is less; it is about the Moon's
MOST_TURNS = 60.0  # of the slower system, in one transfer; the fans would take minutes beyond that
_MOST_TURNS_OF_A_TOUR = 300.0  # of the faster system; a longer one would need more nodes than a mesh may have
# A spiral swings a little below the orbit that it leaves or joins. By default it may sink to this share of its height.
SPIRAL_ALTITUDE = 0.8
_LARGEST_COORDINATE = 100.0  # of a state; nothing that far away is bound to the two bodies
_SHORTEST_GUESS = 0.8  # of min_days
_FASTEST = 30.0  # times the bodies' orbital speed; a request that needs more is a mistake


@dataclass(frozen=True, eq=False)
class Request:
    dynamics: IdealDynamics
    start: End
    end: End
    longest: float
    most_burns: int | None
    limits: Limits
    constraints: tuple[Limit, ...] = ()  # the user's own
    spacecraft: Spacecraft | None = None
    minimises_time: bool = False
    may_tour: bool = True

    @property
    def model(self) -> Model:
        """That of the start, whose units are the problem's."""
        return self.dynamics.systems[0].model

    @property
    def planar(self) -> bool:
        has_a_plane = all(offers(system.model, Feature.INVARIANT_PLANE) for system in self.dynamics.systems)
        return has_a_plane and self.start.planar and self.end.planar

    @property
    def timeless(self) -> bool:
        """Whether each system looks the same at all times."""
        return all(is_circular_problem(system.model) for system in self.dynamics.systems)

    @property
    def has_one_system(self) -> bool:
        return len(self.dynamics.systems) == 1

    @cached_property
    def tour(self) -> tuple[Half, Half] | None:
        """Its two halves, if it is to be searched as a tour."""
        return halves_of(self)

    @property
    def shortest(self) -> float:
        return min((self.limits.min_days or 0.0) / self.model.time_days, self.longest)

    @property
    def largest_burn(self) -> float:
        return (self.limits.max_burn_mps or math.inf) / self.model.speed_mps

    @property
    def longest_wait(self) -> float:
        """Before the first burn."""
        day = self.limits.latest_first_burn_day
        return math.inf if day is None else day / self.model.time_days

    @cached_property
    def all_constraints(self) -> tuple[Limit, ...]:
        built_in = self.limits.constraints(self.dynamics.units, self.longest)
        count = [MostBurns(self.most_burns, f"max_burns={self.most_burns}")] if self.most_burns else []
        patch = [ClearPatch()] if self.tour and self.timeless and not self.has_one_system else []
        return (*built_in, *count, *patch, *clear_ends(self.dynamics, self.start, self.end), *self.constraints)

    def might_take(self, durations: Floats, horizon: float) -> Bools:
        """Whether guesses of those durations are worth trying. The optimiser can stretch one that is a little short."""
        return (durations <= horizon) & (durations >= _SHORTEST_GUESS * self.shortest)

    def problem(self, nodes: Nodes, tol: float) -> ImpulsiveProblem:
        """The shooting problem of this request, on those nodes."""
        if self.spacecraft:
            return self.thrust_problem(nodes, tol)
        return ImpulsiveProblem(self.dynamics, nodes, self.end_orbits, self.all_constraints, tol)

    def thrust_problem(self, nodes: Nodes, tol: float = ROUGH_THRUST_TOL) -> ThrustProblem:
        given = self.dynamics, nodes, self.end_orbits, self.all_constraints, tol
        return ThrustProblem(*given, engine=self.engine, minimises_time=self.minimises_time)

    @cached_property
    def engine(self) -> Engine:
        assert self.spacecraft is not None
        return engine_of(self.spacecraft, [system.model for system in self.dynamics.systems])

    @cached_property
    def with_impulses(self) -> "Request":
        """The same ends and days, with no engine, no limit on the burns, and no tour."""
        limits = Limits(self.limits.min_days, self.limits.max_days, flybys=self.limits.flybys)
        return replace(self, spacecraft=None, minimises_time=False, most_burns=None, limits=limits, may_tour=False)

    @property
    def end_orbits(self) -> EndOrbits:
        return self.start.orbit, self.end.orbit

    def radii(self, end: End) -> Floats:
        """Some distances of an end from the primary."""
        if isinstance(end, OnOrbit):
            return norms(positions(end.system.to_inertial(end.outline, np.zeros(1))))
        return np.array([end.periapsis if end.body == 0 else self.dynamics.systems[end.index].length])

    @cached_property
    def separation(self) -> tuple[float, float]:
        """The least distance between the ends, and a typical one."""
        if not self.has_one_system:
            apart = abs(self.radii(self.start)[:, None] - self.radii(self.end))
            return float(apart.min()), float(apart.mean())
        places, sizes = [], []
        for end in (self.start, self.end):
            places.append(
                self.model.position(body_of(end.given, self.model))[None]
                if isinstance(end, Parked)
                else positions(end.outline)
            )
            sizes.append(end.apoapsis if isinstance(end, Parked) else 0.0)
        apart = norms(places[0][:, None] - places[1])
        return max(float(apart.min()) - sum(sizes), 0.0), float(apart.mean()) + abs(sizes[0] - sizes[1])


def request_of(start: Any, end: Any, max_days: float, model: Model | None = None, **options: Any) -> Request:
    """The further keywords are those of `request_in`."""
    given = [_as_end(start, "start"), _as_end(end, "end")]
    return request_in(models_of(given, model), given, max_days, **options)


def request_in(
    models: list[Model],
    given: list[Any],
    max_days: float,
    max_burns: int | None = None,
    min_altitude_km: Any = None,
    constraints: Any = (),
    spacecraft: Spacecraft | None = None,
    minimise: str = "fuel",
    **limits: Any,
) -> Request:
    """From the model of each end, and the ends. The further keywords are those of `Limits`."""
    distinct = models[:1] if models[0] is models[1] else models
    length_km, time_s = distinct[0].units
    systems = tuple(
        RotatingSystem(each, "primary", each.units.length_km / length_km, each.units.time_s / time_s)
        for each in distinct
    )
    bodies = ((0, "primary"), *((index, "secondary") for index in range(len(systems))))
    dynamics = IdealDynamics(systems, bodies, np.zeros(len(bodies)))
    ends = [_end(dynamics, given[side], side) for side in (0, 1)]
    ends = [_compared(dynamics, ends[0], ends[1]), _compared(dynamics, ends[1], ends[0])]

    longest = as_positive(max_days, "max_days") / distinct[0].time_days
    most_burns = None if max_burns is None else as_count(max_burns, "max_burns", least=2)
    minimises_time = checked_objective(spacecraft, minimise)
    min_radii = _min_radii(dynamics, ends, _altitudes_km(dynamics, min_altitude_km), spirals=spacecraft is not None)
    dynamics = replace(dynamics, min_radii=min_radii)
    kept = Limits(**limits)
    if isinstance(min_altitude_km, Mapping):
        by_body = zip(names_of(dynamics), least_altitudes_km(dynamics), strict=True)
        kept = replace(kept, min_altitude_km=tuple((name, km) for name, km in by_body if math.isfinite(km)))
    if kept != Limits():
        kept = replace(kept, max_days=max_days)
    own = as_constraints(constraints, dynamics)
    request = Request(dynamics, ends[0], ends[1], longest, most_burns, kept, own, spacecraft, minimises_time)
    most_days = longest_search(request) * distinct[0].time_days
    as_number(max_days, f"in {distinct[0].name or 'this system'}, max_days", 0, float(f"{most_days:.2g}"))
    if spacecraft:
        _ = request.engine  # which says if the model lacks something that it needs
    if request.separation[0] > _FASTEST * longest:
        speed_km_s = request.separation[0] / longest * distinct[0].speed_mps / 1000
        raise NoTransfer(f"max_days={max_days:g} is too few: the way would have to be flown at {speed_km_s:,.3g} km/s")
    return request


def longest_search(request: Request) -> float:
    """The greatest flight time that can be asked for."""
    periods = [2 * np.pi * system.time for system in request.dynamics.systems]
    return max(MOST_TURNS * max(periods), _MOST_TURNS_OF_A_TOUR * min(periods) if request.tour else 0.0)


def _as_end(given: Any, name: str) -> Any:
    if isinstance(given, Parking | Orbit | Torus):
        return given
    try:
        state = as_states(given, name)
    except TypeError:
        kinds = "a Parking, a periodic orbit or a torus of the CR3BP, or a state"
        raise TypeError(f"{name} must be {kinds}, not a value of the type {type(given).__name__}") from None
    if state.ndim != 1:
        raise ValueError(f"{name} must be one state, not an array of shape {state.shape}")
    if abs(state).max() > _LARGEST_COORDINATE:
        raise ValueError(
            f"{name} must be nondimensional and on the rotating axes, but it seems to be in km; "
            "ephemeris.to_rotating converts a dated state"
        )
    return state.copy()


def _end(dynamics: IdealDynamics, given: Any, side: int) -> End:
    index = side if len(dynamics.systems) > 1 else 0
    system = dynamics.systems[index]
    if not isinstance(given, Parking):
        # Its central body is the secondary, so that its burn is on the turning axes.
        return OnOrbit(given, system, index, 1 + index, (ON_START, ON_END)[side])
    role = body_of(given, system.model)
    if role not in ("primary", "secondary"):
        raise ValueError(f"a parking orbit is about the primary or the secondary, not the {given.body}")
    low, high = apsides(given, system.model)
    if role == "secondary" and high > system.model.hill_radius:
        raise ValueError(f"a {given} reaches beyond that body's Hill sphere, so it is no orbit about it")
    body = 0 if role == "primary" else 1 + index
    inclination = None if given.inclination_deg is None else math.radians(given.inclination_deg)
    return Parked(given, index, body, dynamics.masses[body], low * system.length, high * system.length, inclination)


def _compared(dynamics: IdealDynamics, end: End, other: End) -> End:
    """A parking orbit can be met from the inside if the other end comes nearer its body."""
    if not isinstance(end, Parked) or end.body not in (0, 1 + other.index):
        return end
    _, role = dynamics.homes[end.body]
    return replace(end, is_above_the_other_end=_lowest(other, end.body, role) < end.periapsis)


def _altitudes_km(dynamics: IdealDynamics, given: Any) -> list[float | None]:
    """The least that is asked for at each central body. A body may be named by its role, if it alone has that."""
    if isinstance(given, str | list | tuple):
        raise TypeError(f"min_altitude_km must be a number, or a dict such as {{'moon': 50}}, not {given!r:.60}")
    if not isinstance(given, Mapping):
        return [None if given is None else as_number(given, "min_altitude_km", low=0)] * len(dynamics.bodies)
    altitudes: list[float | None] = [None] * len(dynamics.bodies)
    for name, km in altitudes_by_body(given):
        named = Parking(name, 1.0)
        bodies = [body for body, (system, role) in enumerate(dynamics.homes) if role_of(named, system.model) == role]
        if len(bodies) != 1:
            raise ValueError(f"min_altitude_km names {name!r}, but its bodies are {' and '.join(names_of(dynamics))}")
        if altitudes[bodies[0]] is not None:
            raise ValueError(f"min_altitude_km names {names_of(dynamics)[bodies[0]]} twice")
        altitudes[bodies[0]] = km
    return altitudes


def names_of(dynamics: IdealDynamics) -> list[str]:
    """Of the central bodies."""
    known = [(system.model.body(role), role) for system, role in dynamics.homes]
    return [at_the_centre(body).name.lower() if body else role for body, role in known]


def least_altitudes_km(dynamics: IdealDynamics) -> list[float]:
    """Those that are allowed at the central bodies; NaN at one that has no radius."""
    altitudes = []
    for (system, role), min_radius in zip(dynamics.homes, dynamics.min_radii, strict=True):
        model = system.model
        radius = min_radius / system.length
        surface = model.orbit_radius(role) if model.radius(role) else math.nan
        altitudes.append(round(float(radius / (1 + CLEARANCE_MARGIN) - surface) * model.units.length_km, 6))
    return altitudes


def _min_radii(dynamics: IdealDynamics, ends: list[End], altitudes_km: list[float | None], spirals: bool) -> Floats:
    """The least radius about each central body. By default it gives way to an end that is lower, or nearly so."""
    min_radii = np.zeros(len(dynamics.bodies))
    km = dynamics.units.length_km
    for body, (system, role) in enumerate(dynamics.homes):
        known = system.model.body(role)
        min_altitude_km = altitudes_km[body]
        if known is None or known.radius_km is None:
            if min_altitude_km is not None:
                system.model.orbit_radius(role)  # which says what is lacking
            min_radii[body] = 1e-3 * system.length * (system.model.mass(role) / 3) ** (1 / 3)  # no collision
            continue
        surface = system.model.orbit_radius(role) * system.length
        usual_km = min(_USUAL_ALTITUDE_KM, _SMALL_BODY_ALTITUDE * known.radius_km)
        altitude_km = usual_km if min_altitude_km is None else min_altitude_km
        min_radii[body] = (surface + altitude_km / km) * (1 + CLEARANCE_MARGIN)
        for name, end in zip(("start", "end"), ends, strict=True):
            lowest = _lowest(end, body, role) if body in (0, 1 + end.index) else math.inf
            lowest_km = (lowest - surface) * km
            if lowest_km < 0:
                raise ValueError(f"the {name} goes {figure(-lowest_km, 0)} km below the surface of {known.title}")
            if min_altitude_km is not None and lowest_km < altitude_km - 1e-6:
                raise ValueError(
                    f"the {name} itself comes within {figure(lowest_km, 0)} km of {known.title}, "
                    f"below min_altitude_km={altitude_km:g}"
                )
            if spirals and min_altitude_km is None:
                lowest = surface + SPIRAL_ALTITUDE * (lowest - surface)
            min_radii[body] = min(min_radii[body], lowest)
    return min_radii


def _lowest(end: End, body: int, role: str) -> float:
    if isinstance(end, Parked):
        return end.periapsis if end.body == body else math.inf
    model, states = end.system.model, end.outline
    if isinstance(end.given, Orbit):
        periapses = propagate(end.given.model, end.given.state, end.given.period, events=Periapsis(role)).events[0]
        states = np.vstack([states, spatial(periapses.states)])
    return float(norms(positions(states) - model.position(role)).min()) * end.system.length
