"""Thousands of trial flights from one end: forward from the start, or backward from the end.

A trial is a place on the end and a burn there. Some also burn along the track at a close periapsis, which is a powered
flyby. Small burns follow an orbit's manifolds by themselves, and larger ones serve the orbits that have none.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._base._arrays import Floats, Ints, norms, velocities
from ..._base._columns import Columns
from ..._shooting._impulsive._arcs import Arcs
from ..._shooting._impulsive._nodes import (
    ANOMALY,
    ASCENDING_NODE,
    BURN,
    INCLINATION,
    TIME,
    TRANSVERSE,
    Nodes,
    charted_states,
)
from ..._shooting._impulsive._rotating import RotatingSystem
from ...events import Impact, Periapsis
from ...frames import to_inertial
from ...models._offers import has_circling_sun
from ...propagation import Flight, propagate
from ._ends import End, OnOrbit, Parked
from ._request import Request


@dataclass(frozen=True)
class _Settings:
    """Found by trial on transfers in five systems."""

    tol: float = 1e-6  # only the kind of route has to be right
    steps_per_time: float = 37.5  # of the integrator; a trial that takes more is caught in a low orbit

    # The largest burn is the greatest of these speeds.
    leaving_speed: float = 4.0  # Hill radii in a unit of time, with which a flight leaves the secondary briskly
    deep_well_speed: float = 0.8  # what it takes to get down to a parking orbit near the primary
    crossing_speed: float = 0.4  # times the distance between the ends
    hurried_speed: float = 2.0  # times that distance over the time allowed
    hohmann_factor: float = 1.6  # between two systems, times Hohmann's excess speed

    # Burns are log-uniform over so many decades below the largest. A share lies as many decades lower again, and those
    # follow the manifolds.
    decades: float = 2.3
    tiny_share: float = 0.2
    # From a parking orbit, the speed left at the necks is uniform up to this many times the largest burn.
    neck_speed: float = 1.5
    # Between two orbits about one body, a burn is log-uniform over two decades below this share of the orbital speed.
    orbit_change: float = 0.4

    flyby_share: float = 0.4  # of the trials
    flyby_periapses: tuple[int, ...] = (1, 1, 2, 3)  # at which it burns, drawn evenly; the first is the most useful
    flyby_reach: float = 0.25  # Hill radii; a farther periapsis gains little from a burn
    # The energy that a flyby adds is the square of a speed that is uniform up to the largest burn, times one of these.
    # Most speed the flight on its way, and a few brake.
    boost_factors: tuple[float, ...] = (0.7, 0.7, 0.7, -0.2)

    # A mutation is normal, with these widths times a factor that is log-uniform over so many decades below 1.
    mutation_decades: float = 2.5
    phase_mutation: float = 0.5  # radians, or time units
    burn_mutation: float = 0.4  # of the burn
    boost_mutation: float = 0.5  # of the boost
    energy_mutation: float = 0.2  # from a parking orbit, of the largest burn squared

    # The optimiser can lift a pass that is no lower than this share of the minimum radius, and by no more than so many
    # Hill radii. The second binds where a body is large in its Hill sphere: a little at Europa, and most at Phobos.
    grazing: float = 0.3
    most_lift: float = 0.05


_SETTINGS = _Settings()


@dataclass
class Trials(Columns):
    variables: Floats  # of the end's node
    base: Floats
    flyby: Ints  # at which close periapsis it burns again; 0 for none
    boost: Floats  # the energy that this adds, in the direction flown


@dataclass
class Legs(Columns):
    """The coasts of some trials, in the rotating model's own units. A trial with a flyby has two."""

    trial: Ints
    state: Floats
    time: Floats
    spent: Floats  # up to its start, in the problem's units
    earlier: Ints  # the leg before it, or −1


@dataclass
class Samples(Columns):
    leg: Ints
    time: Floats
    state: Floats


@dataclass(frozen=True, eq=False)
class Fan:
    """Flights from `end`, forward if `sense` is +1."""

    request: Request
    end: End
    sense: int
    duration: float

    @property
    def system(self) -> RotatingSystem:
        return self.request.dynamics.systems[self.end.index]

    @cached_property
    def largest_burn(self) -> float:
        """Enough to leave the secondary's neighbourhood, and to reach the other end in time."""
        request, system = self.request, self.system
        to_leave = _SETTINGS.leaving_speed * system.model.hill_radius * system.length / system.time
        radii = [request.radii(end).mean() for end in (request.start, request.end)]
        if request.has_one_system:
            _, distance = request.separation
            parked = isinstance(request.start, Parked) or isinstance(request.end, Parked)
            is_deep = parked and min(radii) < 0.5
            to_cross = _SETTINGS.deep_well_speed if is_deep else _SETTINGS.crossing_speed * distance
            return max(to_leave, to_cross, _SETTINGS.hurried_speed * distance / request.longest)
        own = radii[0] if self.sense > 0 else radii[1]
        hohmann_excess = abs(math.sqrt(2 / own - 2 / sum(radii)) - math.sqrt(1 / own))
        hohmann_time = np.pi * (sum(radii) / 2) ** 1.5
        hurry = max(1, hohmann_time / request.longest)
        return max(to_leave, _SETTINGS.hohmann_factor * hohmann_excess * hurry**2)

    def random_trials(self, random: np.random.Generator, count: int) -> Trials:
        model = self.system.model
        times = np.zeros(count)
        if has_circling_sun(model) and not self._time_is_held:
            times = random.uniform(0, 2 * np.pi / (model.sun_rate or 1), count)
        nodes = self.end.random_nodes(random, times, self.request.planar)
        nodes.variables[:, BURN] = self._random_burns(random, count)

        flyby = random.choice(_SETTINGS.flyby_periapses, count)
        flyby[random.random(count) >= _SETTINGS.flyby_share] = 0
        if isinstance(self.end, Parked):  # its own burn is made at a periapsis already
            flyby[:] = 0
        boost_speeds = self.largest_burn * random.random(count)
        boost = boost_speeds**2 * random.choice(_SETTINGS.boost_factors, count)
        return Trials(nodes.variables, nodes.base, flyby, boost)

    def _random_burns(self, random: np.random.Generator, count: int) -> Floats:
        directions = random.normal(size=(count, 3)) * [1, 1, not self.request.planar]
        sizes = self.largest_burn * 10 ** random.uniform(-_SETTINGS.decades, 0, count)
        sizes[random.random(count) < _SETTINGS.tiny_share] *= 10**-_SETTINGS.decades
        if isinstance(self.end, Parked):
            return self.sense * self._from_parking(self.end, random, directions)
        return directions * (sizes / norms(directions))[:, None]

    def _from_parking(self, end: Parked, random: np.random.Generator, directions: Floats) -> Floats:
        """Along the track, to energies from that of the necks upward. About one body alone, also out of the plane."""
        other = self.request.end if self.sense > 0 else self.request.start
        count = len(directions)
        speed = end.speed(end.energy)
        if isinstance(other, Parked) and other.body == end.body:
            sizes = _SETTINGS.orbit_change * speed * 10 ** random.uniform(-2, 0, (count, 1))
            return directions * [0, 1, 0.5] * sizes
        neck_energy = -1.5 * end.mass / (self.system.model.hill_radius * self.system.length)
        neck_speeds = _SETTINGS.neck_speed * self.largest_burn * random.random(count)
        return np.outer(end.speed(neck_energy + neck_speeds**2 / 2) - speed, [0, 1, 0])

    @property
    def _time_is_held(self) -> bool:
        """A state that starts a transfer does so at the model's time 0."""
        return self.sense > 0 and isinstance(self.end, OnOrbit) and not self.end.phases

    @cached_property
    def _template(self) -> Nodes:
        nodes = self.end.random_nodes(np.random.default_rng(0), np.zeros(1), True)
        nodes.scale[:, TIME] = not self._time_is_held
        return nodes

    def nodes(self, trials: Trials) -> Nodes:
        return replace(self._template[np.zeros(len(trials), int)], variables=trials.variables.copy(), base=trials.base)

    def mutated(self, parents: Trials, random: np.random.Generator, count: int) -> Trials:
        """Trials near those, at every scale."""
        trials = parents[random.integers(0, len(parents), count)]
        planar = self.request.planar
        widths = np.where(self._template.scale[0] > 0, _SETTINGS.phase_mutation, 0.0) * np.ones((count, 1))
        widths[:, BURN] = _SETTINGS.burn_mutation * norms(trials.variables[:, BURN])[:, None] * [1, 1, not planar]
        if self.request.timeless:
            widths[:, TIME] = 0
        if isinstance(self.end, Parked):
            for_the_energy = _SETTINGS.energy_mutation * self.largest_burn**2 / self.end.speed(0.0)
            widths[:, BURN] = [0, min(for_the_energy, widths[0, TRANSVERSE]), 0]
            widths[:, ANOMALY] = 0
            if planar:
                widths[:, [INCLINATION, ASCENDING_NODE]] = 0

        factors = 10 ** random.uniform(-_SETTINGS.mutation_decades, 0, count)
        trials.variables += random.normal(size=widths.shape) * widths * factors[:, None]
        trials.boost *= 1 + _SETTINGS.boost_mutation * factors * random.normal(size=count)
        return trials

    def legs(self, trials: Trials) -> Legs:
        """The first coast of every trial, and then the second of those that find their flyby."""
        request, system = self.request, self.system
        nodes = self.nodes(trials)
        before, after, _ = charted_states(request.dynamics, nodes, request.end_orbits)
        states = before + self.sense * (after - before)
        first = Legs(
            trial=np.arange(len(trials)),
            state=system.from_inertial(states, nodes.times),
            time=system.own_time(nodes.times),
            spent=nodes.burn_sizes,
            earlier=np.full(len(trials), -1),
        )
        later = [self._after_flybys(first, trials, number) for number in sorted(set(_SETTINGS.flyby_periapses))]
        return Legs.joined([first, *later])

    def _after_flybys(self, first: Legs, trials: Trials, number: int) -> Legs:
        """The second coasts of the trials that burn at their periapsis of that number."""
        model = self.system.model
        legs = first[trials.flyby == number]
        reach = max(_SETTINGS.flyby_reach * model.hill_radius, 1.5 * self._min_radius("secondary"))
        hits = self.fly(legs, np.full(len(legs), self.duration), Periapsis("secondary", number, within=reach)).events[0]
        last = hits.number == number
        legs = legs[hits.index[last]]
        states = hits.states[last]

        speed_unit = self.system.length / self.system.time
        velocity = velocities(to_inertial(model, states, 0.0, "secondary"))
        speed = norms(velocity)
        boosted = speed**2 + 2 * trials.boost[legs.trial] / speed_unit**2
        change = np.sqrt(np.maximum(boosted, speed**2 / 2)) - speed  # braking stops at about the circular speed
        velocities(states)[...] += velocity * (change / speed)[:, None]
        return Legs(legs.trial, states, hits.times[last], legs.spent + abs(change) * speed_unit, legs.trial)

    def _min_radius(self, role: str) -> float:
        """In the units of the model."""
        body = 0 if role == "primary" else 1 + self.end.index
        return self.request.dynamics.min_radii[body] / self.system.length

    def _impacts(self, periapses: Periapsis | None) -> list[Impact]:
        """They end the flights that pass too low for the optimiser to lift them."""
        # Where the periapses about the primary are sought, any of them can be moved to the parking orbit.
        share = 1e-3 if periapses and periapses.body == "primary" else _SETTINGS.grazing
        least = self._min_radius("secondary")
        liftable = max(_SETTINGS.grazing * least, least - _SETTINGS.most_lift * self.system.model.hill_radius)
        return [Impact("primary", share * self._min_radius("primary")), Impact("secondary", liftable)]

    def fly(self, legs: Legs, durations: Floats, periapses: Periapsis | None = None, dense: bool = False) -> Flight:
        """`durations` are in the problem's time."""
        system = self.system
        watched = [periapses] if periapses else []
        return propagate(
            system.model,
            legs.state,
            self.sense * durations / system.time,
            t0=legs.time,
            events=[*watched, *self._impacts(periapses)],
            dense=dense,
            tol=_SETTINGS.tol,
            max_steps=int(_SETTINGS.steps_per_time * (2 + self.duration / system.time)),
        )

    def elapsed(self, legs: Legs, samples: Samples) -> Floats:
        """The problem's time from the end to each sample. The first rows of `legs` are the trials' own."""
        return abs(samples.time - legs.time[legs.trial[samples.leg]]) * self.system.time

    def time_left(self, legs: Legs) -> Floats:
        return np.maximum(self.duration - abs(legs.time - legs.time[legs.trial]) * self.system.time, 0)

    def arcs(self, legs: Legs, sample: Samples, delay: float) -> Arcs:
        """The way from the end to one sample, `delay` later in the problem's time."""
        system, leg = self.system, int(sample.leg)
        way = legs[[leg] if legs.earlier[leg] < 0 else [legs.earlier[leg], leg]]
        edges = np.append(way.time, sample.time) * system.time + delay
        since, until = np.sort([edges[:-1], edges[1:]], axis=0)
        arcs = Arcs(
            system.to_inertial(way.state, edges[:-1]), edges[:-1], since, until, np.full(len(way), self.end.index)
        )
        return arcs[:: self.sense]
