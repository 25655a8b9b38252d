"""Initial guesses that wind into or out of a well, over any number of revolutions.

Two ends that are bound to one body are joined by one spiral. Otherwise a high parking orbit stands in for each deep
end, and an impulsive route between those gets a spiral before it, or after it, or both. The spirals are shapes and
not flights, so they meet both ends on time, and the optimiser gives them the thrust that they need.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...._base._arrays import Floats, Ints
from ...._numerics._stops import NotConverged
from ...._shooting._impulsive._nodes import TIME, Nodes, charted_states
from ...._shooting._impulsive._problem import ImpulsiveProblem
from ...._shooting._thrust._mesh import Path
from ...._shooting._thrust._problem import ThrustProblem
from ...._shooting._thrust._spreading import along, path_with_impulses
from ....frames import euler_angles, euler_axes, on_axes, rotation_about_z
from ....models._offers import has_circling_sun
from ..._parking import Parking
from .._ends import End, Parked, delayed, node_on
from .._request import Request
from .._trials import log_uniform
from ._conics import Elements, Spiral, edelbaum, elements_of


@dataclass(frozen=True)
class _Settings:
    """Found by trial on spirals about the Earth and the Moon."""

    # The parking orbit that stands in for a deep end lies at these shares of the highest that is still quiet: three
    # Hill radii short of the secondary, or that share of a Hill radius from it.
    stand_in_shares: tuple[float, float] = (0.6, 1.0)
    quiet_hill_share: float = 0.35
    # Nor is it above these shares of the radius at which the thrust equals gravity, where a spiral has ended.
    overpowered_shares: tuple[float, float] = (0.3, 1.0)
    # An orbit counts as bound while its semi-major axis is within so many times the secondary's distance from the
    # primary, or its Hill radius.
    widest: tuple[float, float] = (3.0, 0.8)
    bends: tuple[float, float, float] = (0.4, 1.5, 1.5)  # the spreads of those of a `Spiral`
    quickest: tuple[float, float] = (0.85, 1.5)  # for the least time, durations in units of the estimate
    # For the least fuel, a spiral takes no longer than so many estimates, or revolutions. Little is gained beyond that.
    slowest: float = 4.0
    slowest_revolutions: float = 20.0
    tries: int = 4  # so many are drawn for each that is kept, by their estimates
    samples: int = 48  # of a revolution, for laying the cells


_SETTINGS = _Settings()


def spiral_time(request: Request, end: End) -> float:
    """About how long the engine takes between an end and the top of its well; 0 if it is in none."""
    if not (well := end.well):
        return 0.0
    speed = math.sqrt(2 * well.mass / (well.periapsis + well.apoapsis))
    return request.engine.time_for(max(speed - math.sqrt(well.mass / _highest_quiet_orbit(request, end)), 0.0))


def climb_of(request: Request) -> tuple[float, float]:
    """About the time and the revolutions of all its spirals, at full thrust."""
    start, end = request.start, request.end
    if not (start.well and end.well and start.well.body == end.well.body):
        # With the speed falling evenly, the mean motion averages a quarter of its first value.
        climbs = [(spiral_time(request, each), each.well.period) for each in (start, end) if each.well]
        return sum(time for time, _ in climbs), sum(time / period / 4 for time, period in climbs)
    mass = start.well.mass
    first, last = (math.sqrt(2 * mass / (well.periapsis + well.apoapsis)) for well in (start.well, end.well))
    inclinations = [_inclination_of(request, each) for each in (start, end)]
    tilt = 0.0 if inclinations[0] is None or inclinations[1] is None else inclinations[1] - inclinations[0]
    time = request.engine.time_for(edelbaum(first, last, abs(tilt)))
    return time, time * (first + last) * (first**2 + last**2) / (8 * np.pi * mass)


def _highest_quiet_orbit(request: Request, end: End) -> float:
    system = request.dynamics.systems[end.index]
    hill_radius = system.model.hill_radius
    assert end.well is not None
    return system.length * (
        _SETTINGS.quiet_hill_share * hill_radius if end.well.body else max(1 - 3 * hill_radius, 0.25)
    )


def with_stand_ins(request: Request, random: np.random.Generator) -> Request:
    """The impulsive request for the way between the wells."""

    def stand_in(end: End) -> End:
        if not (well := end.well):
            return end
        quiet = random.uniform(*_SETTINGS.stand_in_shares) * _highest_quiet_orbit(request, end)
        overpowered = random.uniform(*_SETTINGS.overpowered_shares) * math.sqrt(well.mass / request.engine.thrust)
        radius = max(min(quiet, overpowered), well.periapsis)
        inclination = _inclination_of(request, end)
        if inclination is None and not well.body:  # a way back against the secondary's motion is never cheap
            inclination = 0.0 if request.planar else None
        return Parked(Parking(well.role, 1.0), end.index, well.body, well.mass, radius, radius, inclination)

    time_left = request.longest - spiral_time(request, request.start) - spiral_time(request, request.end)
    system_time = max(system.time for system in request.dynamics.systems)
    longest = float(np.clip(time_left, 0.2 * request.longest, log_uniform(random, 2.0, 7.0, 1)[0] * system_time))
    plain = request.with_impulses
    limits = replace(plain.limits, min_days=None)
    start, end = stand_in(request.start), stand_in(request.end)
    return replace(plain, start=start, end=end, longest=longest, limits=limits, constraints=())


def _inclination_of(request: Request, end: End) -> float | None:
    if isinstance(end, Parked):
        return end.inclination
    assert end.well is not None
    state = end.system.to_inertial(end.outline[:1], np.zeros(1))
    elements = elements_of((state - _origins(request, end.well.body, np.zeros(1)))[0], end.well.mass)
    return None if elements is None else float(euler_angles(elements.axes)[1])


def _origins(request: Request, body: int, times: Floats) -> Floats:
    return request.dynamics.body_frames(times, np.array(body))[0]


@dataclass(frozen=True, eq=False)
class _Draft:
    """A guess before its cells are laid. Its stretches begin at the times `edges`, and the last ends at the last."""

    request: Request
    ends: Nodes
    edges: list[float]
    stretches: list[tuple[int, Spiral] | tuple[float, Path]]  # a body and a spiral about it, or a delay and a route
    delta_v: float

    def states_at(self, times: Floats) -> tuple[Floats, Ints]:
        request = self.request
        states, systems = np.empty((len(times), 6)), np.zeros(len(times), int)
        which = np.searchsorted(self.edges[1:-1], times)
        for number, (key, stretch) in enumerate(self.stretches):
            own = which == number
            if isinstance(stretch, Spiral):
                local = stretch.states((times[own] - self.edges[number]) / stretch.duration)
                states[own] = local + _origins(request, int(key), times[own])
                systems[own] = request.end.index if number else request.start.index
            else:
                found, systems[own] = stretch.at(times[own] - key)
                states[own] = _later(request, found, key)
        return states, systems

    def problem(self) -> ThrustProblem:
        grids = [
            edge + stretch.duration * stretch.shares_for(_SETTINGS.samples)
            if isinstance(stretch, Spiral)
            else stretch.times + key
            for edge, (key, stretch) in zip(self.edges, self.stretches, strict=False)
        ]
        inner = np.unique(np.concatenate(grids))
        inner = inner[(self.edges[0] < inner) & (inner < self.edges[-1])]
        times = np.concatenate([self.edges[:1], inner, self.edges[-1:]])
        return along(self.request.thrust_problem(self.ends), Path(times, self.states_at(times)[0], self.states_at))


def _later(request: Request, states: Floats, delay: float) -> Floats:
    """Inertial states at the same places in the rotating frame, that much later."""
    return on_axes(rotation_about_z(np.array(request.model.frame_rate * delay)), states)


@dataclass(frozen=True, eq=False)
class SpiralSearch:
    """For guesses that take up to the time `horizon`."""

    request: Request
    horizon: float
    random: np.random.Generator

    def guesses(self, count: int, routes: list[ImpulsiveProblem], failures: list[str]) -> Iterator[ThrustProblem]:
        """Along those `routes` between the stand-ins; or with none, directly."""
        paths = [path_with_impulses(route) for route in routes]
        drafts = []
        for number in range(_SETTINGS.tries * count):
            row = number % max(len(routes), 1)
            drafts.append(self._along(routes[row], paths[row]) if routes else self._direct())
        for draft in sorted(filter(None, drafts), key=lambda each: each.delta_v)[:count]:
            try:
                yield draft.problem()
            except NotConverged as failure:
                failures.append(str(failure))

    def _duration(self, estimate: float, others: float = 0.0) -> float:
        """Of the spirals, which need about `estimate`, when the rest of the way takes `others`."""
        request = self.request
        longest, shortest = self.horizon - others, request.shortest - others
        if request.minimises_time:
            return min(max(estimate * self.random.uniform(*_SETTINGS.quickest), shortest), longest)
        periods = [end.well.period for end in (request.start, request.end) if end.well]
        if periods:
            slowest = max(_SETTINGS.slowest * estimate, _SETTINGS.slowest_revolutions * min(periods))
            longest = min(longest, max(slowest, shortest))
        return self.random.uniform(max(shortest, min(estimate, 0.9 * longest), 0.3 * longest), longest)

    def _direct(self) -> _Draft | None:
        request = self.request
        wells = [end.well.body for end in (request.start, request.end) if end.well]
        body = int(self.random.choice(wells or [0, 1]))
        launch = self._launch()
        phases = [self._on(end, 0.0) for end in (request.start, request.end)]

        def lasting(duration: float) -> tuple[list[Nodes | Parked], Spiral | None]:
            ends = [self._on(request.start, launch, phases[0]), self._on(request.end, launch + duration, phases[1])]
            return ends, self._spiral(body, [self._elements(each, body) for each in ends], duration)

        # The ends turn with the frame, so the estimate and the duration depend on each other.
        _, longest = lasting(self.horizon)
        if longest is None:
            return None
        duration = self._duration(request.engine.time_for(longest.delta_v))
        ends, spiral = lasting(duration)
        if spiral is None:
            return None
        nodes = [self._end_node(side, ends[side], spiral, body, launch + side * duration) for side in (0, 1)]
        return _Draft(request, Nodes.joined(nodes), [launch, launch + duration], [(body, spiral)], spiral.delta_v)

    def _along(self, route: ImpulsiveProblem, path: Path) -> _Draft | None:
        request = self.request
        both = request.start, request.end
        estimates = np.array([spiral_time(request, end) + end.well.period / 2 if end.well else 0.0 for end in both])
        durations = self._duration(estimates.sum(), route.duration) * estimates / estimates.sum()
        if not durations.sum() > 0:
            return None
        departure, arrival = route.nodes.times[[0, -1]]
        # Only in a model that is the same at all times can the route be delayed at no cost.
        delay = durations[0] - departure if request.start.is_a_state and durations[0] else 0.0
        edges = [departure + delay, arrival + delay]
        stretches: list[tuple[int, Spiral] | tuple[float, Path]] = [(delay, path)]
        nodes = [delayed(route.nodes[[side]], np.array([delay]), request.dynamics.systems[side]) for side in (0, -1)]
        delta_v = route.cost
        before, after, _ = route.node_states()
        for side, end in enumerate(both):
            if not end.well:
                continue
            body = end.well.body
            joint, time = edges[-side], edges[-side] + (durations[1] if side else -durations[0])
            # The spiral takes over the route's own first or last burn, if the orbit beyond that is still bound.
            states = (before[-1], after[-1]) if side else (after[0], before[0])
            beyond, parked = (self._bound(_later(request, each, delay), joint, body) for each in states)
            delta_v -= route.nodes.burn_sizes[-side] if beyond else 0.0
            own = self._on(end, time)
            pair = [self._elements(own, body), beyond or parked]
            spiral = self._spiral(body, pair[::-1] if side else pair, durations[side])
            if spiral is None:
                return None
            nodes[side] = self._end_node(side, own, spiral, body, time)
            edges.insert(len(edges) * side, time)
            stretches.insert(len(stretches) * side, (body, spiral))
            delta_v += spiral.delta_v
        return _Draft(request, Nodes.joined(nodes), edges, stretches, delta_v)

    def _launch(self) -> float:
        model = self.request.model
        if has_circling_sun(model) and not self.request.start.is_a_state:
            return self.random.uniform(0, 2 * np.pi / (model.sun_rate or 1))
        return 0.0

    def _on(self, end: End, time: float, like: Nodes | Parked | None = None) -> Nodes | Parked:
        """A node at a random place on an end, or at that of another. A parking orbit is oriented later."""
        if isinstance(end, Parked):
            return end
        node = like.copy() if isinstance(like, Nodes) else end.random_nodes(self.random, np.zeros(1), False)
        node.variables[:, TIME] = time
        return node

    def _elements(self, end: Nodes | Parked, body: int) -> Elements | Parked | None:
        if isinstance(end, Parked):
            return end if end.body == body else None
        state = charted_states(self.request.dynamics, end, self.request.end_orbits).before[0]
        return self._bound(state, float(end.times[0]), body)

    def _bound(self, state: Floats, time: float, body: int) -> Elements | None:
        dynamics = self.request.dynamics
        mass = dynamics.masses[body]
        elements = elements_of(state - _origins(self.request, body, np.array([time]))[0], mass)
        system, _ = dynamics.homes[body]
        realm = system.length * system.model.hill_radius if body else max(each.length for each in dynamics.systems)
        return elements if elements and mass / elements.speed**2 < _SETTINGS.widest[body > 0] * realm else None

    def _spiral(self, body: int, ends: list[Elements | Parked | None], duration: float) -> Spiral | None:
        first, last = ends
        if first is None or last is None or not duration > 0:
            return None
        has_a_free_end = isinstance(first, Parked) or isinstance(last, Parked)
        is_free_at_first = isinstance(first, Parked)
        if isinstance(first, Parked):
            first = self._oriented(first, last if isinstance(last, Elements) else self._oriented(last, None))
        if isinstance(last, Parked):
            last = self._oriented(last, first)
        speed, shape, plane = self.random.normal(0, _SETTINGS.bends)
        # The plane and the shape are cheapest to change where the orbit is slow.
        climb = math.log(first.speed / last.speed)
        spiral = Spiral(self.request.dynamics.masses[body], first, last, duration, (speed, shape, plane + 2 * climb))
        if not has_a_free_end:
            return spiral.closed()
        lag = spiral.last.longitude - float(spiral.longitudes(np.ones(1))[0])
        return replace(spiral, first=first._replace(longitude=first.longitude + lag)) if is_free_at_first else spiral

    def _oriented(self, parked: Parked, other: Elements | None) -> Elements:
        """In the plane that is nearest the other's, and with its periapsis about the same way."""
        random = self.random
        node, inclination = random.uniform(0, 2 * np.pi), 0.0
        if other:
            node, inclination, _ = euler_angles(other.axes)
        axes = euler_axes(*np.array([node, inclination if parked.inclination is None else parked.inclination, 0.0]))
        argument = random.uniform(0, 2 * np.pi)
        if other and abs(other.eccentricity) > 0.1:
            argument = float(np.angle(other.on(axes).eccentricity)) + random.normal(0, 0.3)
        eccentricity = (parked.apoapsis - parked.periapsis) / (parked.apoapsis + parked.periapsis)
        return Elements(axes, math.sqrt(-2 * parked.energy), eccentricity * np.exp(1j * argument), random.uniform(0, 7))

    def _end_node(self, side: int, own: Nodes | Parked, spiral: Spiral, body: int, time: float) -> Nodes:
        request = self.request
        if isinstance(own, Parked):
            state = spiral.states(np.array([float(side)]))[0] + _origins(request, body, np.array([time]))[0]
            return node_on(request.dynamics, own, time, state, np.zeros(6))
        if request.start.is_a_state and not side:
            own.scale[:, TIME] = 0
        return own
