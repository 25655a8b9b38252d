"""Two tangential burns between circular orbits of the Earth and the Moon, and their local refinement.

An arrival at the Moon is flown backward, and must touch the parking orbit at a perigee. It has three free numbers: its
angle, its speed and its time. Every "slope" here is a gradient by those three.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._base._arrays import Floats, Ints, norms
from ..._base._columns import Columns
from ..._base._groups import none_before
from ..._engine._status import Status
from ...events import Event, Impact, Periapsis, Sphere
from ...frames import from_inertial
from ...models import Bicircular
from ...propagation import propagate
from ._circular_orbit import Circular

TOUCHING = 1e-4  # a miss this small changes the cost by far less than 1 cm/s
PASSING = 0.17  # a periapsis nearer the Moon than this is a flyby
_CLEARANCE = 1.03  # of a flyby, in the Moon's radii: 50 km
_MOST_PASSES = 7  # an orbit with more is caught by the Moon; such orbits took a quarter of the time and gave nothing
_MOST_PERIGEES, _LOW = 12, 0.05  # low perigees that are looked at, and how far above the parking orbit those can be
_GONE = 8.0  # beyond this distance, twice that of the Sun–Earth L2, nothing comes back
_SAME_PERIGEE = 0.7  # time units; perigees of a transfer come at least twice as far apart
# Tolerances. The first finds the same near misses as 1e-10 in a third of the time. Every design is polished at 1e-15.
_SCREENING, _REFINING = 1e-5, 1e-8
_MOST_STEPS = 8000
# A design that is this much dearer than the front is given up. The margin shrinks by that factor in each round.
_HOPE, _HOPE_LEFT = 0.1, 0.8
# Changes over which nothing is expected to stay linear: of the three free numbers; and of the flight time, the miss,
# the cost and the perigee's angle. Steps are measured in these. Found by trial, as is the rule for their length.
_SPANS, _EFFECT_SPANS = np.array([0.5, 0.02, 0.5]), np.array([0.3, 0.05, 0.02, 0.5])
_FIRST_REACH, _LEAST_REACH, _MOST_REACH = 0.3, 1e-3, 2.0
_AFTER_SUCCESS, _AFTER_FAILURE = 1.8, 0.3
_TRIES_AT_FIRST, _TRIES_LATER = 8, 3  # to remove the miss: of a raw candidate, and after a step downhill


@dataclass
class Designs(Columns):
    """Arrivals at the Moon. The last two columns are NaN until a perigee has been found."""

    angle: Floats  # on the lunar orbit, from the x axis
    speed: Floats  # before the insertion
    time: Floats  # which places the Sun
    sense: Floats  # +1 if prograde, −1 if retrograde
    duration: Floats
    cost: Floats

    @classmethod
    def of(cls, angle: Floats, speed: Floats, time: Floats, sense: Ints) -> "Designs":
        return cls(angle, speed, time, sense.astype(float), np.full(len(angle), np.nan), np.full(len(angle), np.nan))

    @classmethod
    def none(cls) -> "Designs":
        return cls(*np.empty((6, 0)))

    def moved(self, change: Floats) -> "Designs":
        """By rows of changes in the angle, the speed and the time."""
        angle, speed, time = change.T
        return replace(self.copy(), angle=self.angle + angle, speed=self.speed + speed, time=self.time + time)


@dataclass
class Perigees(Columns):
    design: Ints  # the row that it belongs to
    duration: Floats
    miss: Floats
    cost: Floats


@dataclass
class Linearised(Columns):
    """One perigee of each design, and how it moves with the design. All is NaN for a design that has none."""

    duration: Floats
    miss: Floats
    cost: Floats
    duration_slope: Floats
    miss_slope: Floats
    cost_slope: Floats
    angle_slope: Floats

    @classmethod
    def missing(cls, count: int) -> "Linearised":
        return cls(*np.full((3, count), np.nan), *np.full((4, count, 3), np.nan))

    def unit_changes(self, miss_weight: float = 1.0) -> Floats:
        """For each design, three changes of unit length at right angles to each other: shape (n, 3, 3).

        Lengths are measured by what a change does to the perigee, so that a sensitive design gets small changes.
        """
        slopes = [self.duration_slope, miss_weight * self.miss_slope, self.cost_slope, self.angle_slope]
        effects = np.stack(slopes, axis=1) / _EFFECT_SPANS[:, None]
        own = np.tile(np.diag(1 / _SPANS), (len(self), 1, 1))
        _, sizes, directions = np.linalg.svd(np.concatenate([effects, own], axis=1), full_matrices=False)
        return directions / sizes[:, :, None]

    def step(self, per_time: Floats, reach: Floats) -> Floats:
        """The change of each design that removes the miss and then goes `reach` downhill in cost + per_time · time."""
        basis = self.unit_changes()
        across = (basis * self.miss_slope[:, None]).sum(axis=2)
        steepness = norms(across)[:, None]
        across /= steepness
        uphill = (basis * (self.cost_slope + per_time[:, None] * self.duration_slope)[:, None]).sum(axis=2)
        uphill -= across * (uphill * across).sum(axis=1, keepdims=True)
        move = -across * np.clip(self.miss[:, None] / steepness, -1, 1)
        move -= uphill * (reach / (norms(uphill) + 1e-300))[:, None]
        return (move[:, :, None] * basis).sum(axis=1)


@dataclass(frozen=True)
class TwoBurns:
    model: Bicircular
    parking: Circular
    lunar: Circular
    longest: float
    flybys: bool = True

    def states(self, designs: Designs) -> Floats:
        cos, sin, speed = np.cos(designs.angle), np.sin(designs.angle), designs.speed * designs.sense
        inertial = np.column_stack([self.lunar.radius * cos, self.lunar.radius * sin, -speed * sin, speed * cos])
        return from_inertial(self.model, inertial, 0.0, "secondary")

    def _events(self, most_perigees: int) -> list[Event]:
        """A low perigee, and then all that ends a flight."""
        ground = min(self.lunar.radius * (1 - 1e-6), _CLEARANCE * self.model.orbit_radius("secondary"))
        return [
            Periapsis("primary", most_perigees, within=self.parking.radius + _LOW),
            Impact("secondary", ground),
            Sphere("primary", _GONE, stop_after=1),
            Periapsis("secondary", _MOST_PASSES if self.flybys else 1, within=PASSING),
        ]

    def perigees(self, designs: Designs, durations: Floats | float) -> Perigees:
        """Each low perigee that nothing before it spoils, roughly."""
        model, events, starts = self.model, self._events(_MOST_PERIGEES), self.states(designs)
        flight = propagate(
            model, starts, -durations, t0=designs.time, events=events, tol=_SCREENING, max_steps=_MOST_STEPS
        )
        hits = flight.events[0]
        x, y, _, _ = hits.states.T
        buried = np.hypot(x + model.mu, y) < model.orbit_radius("primary")
        touch = self.parking.touch(hits.states)
        cost = touch.burn + abs(designs.speed[hits.index] - self.lunar.speed)
        found = Perigees(hits.index, designs.time[hits.index] - hits.times, touch.miss, cost)
        return found[none_before(buried, hits.index)]

    def linearised(self, designs: Designs, tol: float = _REFINING) -> Linearised:
        """At the first low perigee within `_SAME_PERIGEE` of each design's own `duration`.

        The flight is in two parts, so that the second can stop at that perigee, where the matrix is wanted.
        """
        model, starts = self.model, self.states(designs)
        options: dict[str, Any] = {"stm": True, "tol": tol, "max_steps": _MOST_STEPS}
        early = np.maximum(designs.duration - _SAME_PERIGEE, 0)
        events = [*self._events(_MOST_PERIGEES), Impact("primary", model.orbit_radius("primary"))]
        first = propagate(model, starts, -early, t0=designs.time, events=events, **options)
        rows = np.flatnonzero(first.status == Status.FINISHED)
        rest = (designs.duration + _SAME_PERIGEE - early)[rows]
        flight = propagate(model, first.state[rows], -rest, t0=first.time[rows], events=self._events(1), **options)
        hits = flight.events[0]
        rows = rows[hits.index]
        change = flight.stm[hits.index] @ first.stm[rows] @ self._start_slopes(designs[rows], starts[rows])

        # The perigee moves in time so that r·v stays zero.
        x, y, vx, vy = (hits.states + [model.mu, 0, 0, 0]).T
        rate, normal = model.derivative(hits.states, hits.times), np.column_stack([vx, vy, x, y])
        delay = -(normal[:, None] @ change) / (normal * rate).sum(axis=1)[:, None, None]
        change += rate[:, :, None] * delay

        def slope(by_state: Floats) -> Floats:
            return (by_state[:, None] @ change)[:, 0]

        touch, zero = self.parking.touch(hits.states), np.zeros(len(x))
        found = Linearised.missing(len(designs))
        found[rows] = Linearised(
            designs.time[rows] - hits.times,
            touch.miss,
            touch.burn + abs(designs.speed[rows] - self.lunar.speed),
            duration_slope=[0, 0, 1] - delay[:, 0],
            miss_slope=slope(touch.miss_slope),
            cost_slope=slope(touch.burn_slope) + [0, 1, 0],
            angle_slope=slope(np.column_stack([-y, x, zero, zero]) / (x * x + y * y)[:, None]),
        )
        return found

    def _start_slopes(self, designs: Designs, starts: Floats) -> Floats:
        x, y, vx, vy = (starts - [1 - self.model.mu, 0, 0, 0]).T
        by_angle = np.column_stack([-y, x, -vy, vx])
        by_speed = np.column_stack([0 * x, 0 * x, -y, x]) * designs.sense[:, None] / self.lunar.radius
        by_time = -self.model.derivative(starts, designs.time)
        return np.stack([by_angle, by_speed, by_time], axis=2)

    def refine(self, starts: Designs, per_time: Floats, rounds: int, known: Designs) -> Designs:
        """The touching designs that are met while each start descends on cost + per_time · time.

        Each has its own trust radius, `reach`. Those that fall too far behind the `known` designs are given up.
        """
        trials, best, at_best = starts.copy(), starts.copy(), Linearised.missing(len(starts))
        reach, tries = np.full(len(starts), _FIRST_REACH), np.zeros(len(starts), int)
        cheapest_within = _cheapest_within(known)
        active, met = np.arange(len(starts)), [Designs.none()]
        for done in range(rounds):
            here, before, weight = self.linearised(trials[active]), at_best[active], per_time[active]
            had_touched, touching = np.isfinite(before.cost), abs(here.miss) < TOUCHING
            gains = ~had_touched | (here.cost + weight * here.duration < before.cost + weight * before.duration)
            better = touching & (here.duration <= self.longest) & gains
            improved = replace(trials[active[better]], duration=here.duration[better], cost=here.cost[better])
            best[active[better]], at_best[active[better]] = improved, here[better]
            met.append(improved)

            tries[active] += 1
            out_of_tries = tries[active] > np.where(had_touched, _TRIES_LATER, _TRIES_AT_FIRST)
            failed = ~better & (touching | np.isnan(here.cost) | out_of_tries)
            factor = np.select([better, failed], [_AFTER_SUCCESS, _AFTER_FAILURE], 1)
            reach[active] = np.minimum(reach[active] * factor, _MOST_REACH)
            # These go downhill from their best point. The others only aim at the parking orbit again.
            descends = better | (failed & had_touched)
            rows = active[descends]
            trials[rows], here[descends], tries[rows] = best[rows], at_best[rows], 0

            to_beat = cheapest_within(at_best.duration[active]) + _HOPE * _HOPE_LEFT**done
            hopeless = at_best.cost[active] >= to_beat
            alive = (descends | ~failed) & (reach[active] > _LEAST_REACH) & ~hopeless
            active, here = active[alive], here[alive]
            if not len(active):
                break
            change = here.step(per_time[active], reach[active] * descends[alive])
            trials[active] = trials[active].moved(change)
            trials.duration[active] = here.duration + (here.duration_slope * change).sum(axis=1)
        return Designs.joined(met)

    def polish(self, designs: Designs, tol: float) -> Designs:
        """Those that can be brought within a metre of the parking orbit."""
        designs, done, active = designs.copy(), np.zeros(len(designs), bool), np.arange(len(designs))
        metre = 1e-3 / self.model.units.length_km * self.parking.speed / np.sqrt(2)
        for _ in range(_TRIES_AT_FIRST - 1):
            here = self.linearised(designs[active], tol)
            active, here = active[np.isfinite(here.cost)], here[np.isfinite(here.cost)]
            designs.duration[active], designs.cost[active] = here.duration, here.cost
            done[active] = abs(here.miss) < metre
            active, here = active[~done[active]], here[~done[active]]
            designs[active] = designs[active].moved(here.step(np.zeros(len(here)), np.zeros(len(here))))
        return designs[done & (designs.duration <= self.longest)]


def _cheapest_within(known: Designs) -> Callable[[Floats], Floats]:
    """A function from flight times to the least cost of a design that is as quick."""
    known = known[np.argsort(known.duration)]
    times, costs = np.append(0, known.duration), np.minimum.accumulate(np.append(np.inf, known.cost))
    return lambda durations: costs[np.searchsorted(times, durations, "right") - 1]
