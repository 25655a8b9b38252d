"""Two tangential burns between circular orbits of the Earth and the Moon, and their local refinement.

An arrival at the Moon is flown backward, and must touch the parking orbit at a perigee. It has three free numbers: its
angle, its speed and its time. Every gradient here is by those three.

This is single shooting with its own descent, apart from the optimiser of `_shooting/`. With three numbers each,
hundreds of designs take every step in one batch, and so a whole front costs no more than one transfer of `between`.
docs/benchmarks.md has the figures.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._base._arrays import Floats, Ints, norms
from ..._base._columns import Columns
from ..._base._groups import none_before
from ..._engine._status import Status
from ..._numerics._dense import least_squares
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


@dataclass(frozen=True)
class _Settings:
    """Of the descent. Found by trial on the standard benchmark."""

    # Steps are measured in the changes over which nothing is expected to stay linear.
    own_scales: tuple[float, ...] = (0.5, 0.02, 0.5)  # of the angle, the speed and the time
    effect_scales: tuple[float, ...] = (
        0.3,
        0.05,
        0.02,
        0.5,
    )  # of the duration, the miss, the cost and the perigee's angle
    first_radius: float = 0.3  # of trust
    least_radius: float = 1e-3
    largest_radius: float = 2.0
    after_success: float = 1.8  # factors on that radius
    after_failure: float = 0.3
    first_tries: int = 8  # to remove the miss of a raw candidate
    later_tries: int = 3  # and that which a step downhill leaves
    # A design that is this much dearer than the front is given up. The margin shrinks by a factor in each round.
    margin: float = 0.1
    margin_decay: float = 0.8


_SETTINGS = _Settings()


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
    duration_gradient: Floats
    miss_gradient: Floats
    cost_gradient: Floats
    angle_gradient: Floats

    @classmethod
    def missing(cls, count: int) -> "Linearised":
        return cls(*np.full((3, count), np.nan), *np.full((4, count, 3), np.nan))

    def unit_changes(self, miss_weight: float = 1.0) -> Floats:
        """For each design, three changes of unit length at right angles to each other: shape (n, 3, 3).

        Lengths are measured by what a change does to the perigee, so that a sensitive design gets small changes.
        """
        gradients = [self.duration_gradient, miss_weight * self.miss_gradient, self.cost_gradient, self.angle_gradient]
        effects = np.stack(gradients, axis=1) / np.array(_SETTINGS.effect_scales)[:, None]
        own = np.tile(np.diag(1 / np.array(_SETTINGS.own_scales)), (len(self), 1, 1))
        triangle = np.linalg.qr(np.concatenate([effects, own], axis=1), mode="r")
        return np.linalg.inv(triangle).swapaxes(1, 2)

    def step(self, per_time: Floats, lengths: Floats) -> Floats:
        """The change of each design that removes the miss, and then goes so far downhill in cost + per_time · time.

        This is the projected gradient method, on the surface where the miss is zero.
        """
        basis = self.unit_changes()
        across = (basis * self.miss_gradient[:, None]).sum(axis=2)
        steepness = norms(across)[:, None]
        across /= steepness
        gradient = self.cost_gradient + per_time[:, None] * self.duration_gradient
        uphill = (basis * gradient[:, None]).sum(axis=2)
        uphill -= across * (uphill * across).sum(axis=1, keepdims=True)
        move = -across * np.clip(self.miss[:, None] / steepness, -1, 1)
        move -= uphill * (lengths / (norms(uphill) + 1e-300))[:, None]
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
        change = flight.stm[hits.index] @ first.stm[rows] @ self._start_jacobians(designs[rows], starts[rows])

        # The perigee moves in time so that r·v stays zero.
        x, y, vx, vy = (hits.states + [model.mu, 0, 0, 0]).T
        rate, normal = model.derivative(hits.states, hits.times), np.column_stack([vx, vy, x, y])
        delay = -(normal[:, None] @ change) / (normal * rate).sum(axis=1)[:, None, None]
        change += rate[:, :, None] * delay

        def gradient(by_state: Floats) -> Floats:
            return (by_state[:, None] @ change)[:, 0]

        touch, zero = self.parking.touch(hits.states), np.zeros(len(x))
        found = Linearised.missing(len(designs))
        found[rows] = Linearised(
            designs.time[rows] - hits.times,
            touch.miss,
            touch.burn + abs(designs.speed[rows] - self.lunar.speed),
            duration_gradient=[0, 0, 1] - delay[:, 0],
            miss_gradient=gradient(touch.miss_gradient),
            cost_gradient=gradient(touch.burn_gradient) + [0, 1, 0],
            angle_gradient=gradient(np.column_stack([-y, x, zero, zero]) / (x * x + y * y)[:, None]),
        )
        return found

    def _start_jacobians(self, designs: Designs, starts: Floats) -> Floats:
        x, y, vx, vy = (starts - [1 - self.model.mu, 0, 0, 0]).T
        by_angle = np.column_stack([-y, x, -vy, vx])
        by_speed = np.column_stack([0 * x, 0 * x, -y, x]) * designs.sense[:, None] / self.lunar.radius
        by_time = -self.model.derivative(starts, designs.time)
        return np.stack([by_angle, by_speed, by_time], axis=2)

    def refine(self, starts: Designs, per_time: Floats, rounds: int, known: Designs) -> Designs:
        """The touching designs that are met while each start descends on cost + per_time · time.

        Each has its own trust radius. Those that fall too far behind the `known` designs are given up.
        """
        trials = starts.copy()
        best = starts.copy()
        at_best = Linearised.missing(len(starts))
        radius = np.full(len(starts), _SETTINGS.first_radius)
        tries = np.zeros(len(starts), int)
        cheapest_within = _cheapest_within(known)
        active = np.argsort(-starts.duration)  # threads that take the longest flights first finish together
        met = [Designs.none()]
        for done in range(rounds):
            here = self.linearised(trials[active])
            before = at_best[active]
            weight = per_time[active]
            had_touched = np.isfinite(before.cost)
            touching = abs(here.miss) < TOUCHING
            gains = ~had_touched | (here.cost + weight * here.duration < before.cost + weight * before.duration)
            better = touching & (here.duration <= self.longest) & gains
            improved = replace(trials[active[better]], duration=here.duration[better], cost=here.cost[better])
            best[active[better]] = improved
            at_best[active[better]] = here[better]
            met.append(improved)

            tries[active] += 1
            out_of_tries = tries[active] > np.where(had_touched, _SETTINGS.later_tries, _SETTINGS.first_tries)
            failed = ~better & (touching | np.isnan(here.cost) | out_of_tries)
            factor = np.select([better, failed], [_SETTINGS.after_success, _SETTINGS.after_failure], 1)
            radius[active] = np.minimum(radius[active] * factor, _SETTINGS.largest_radius)

            # These go downhill from their best point. The others only aim at the parking orbit again.
            descends = better | (failed & had_touched)
            rows = active[descends]
            trials[rows] = best[rows]
            here[descends] = at_best[rows]
            tries[rows] = 0

            to_beat = cheapest_within(at_best.duration[active]) + _SETTINGS.margin * _SETTINGS.margin_decay**done
            hopeless = at_best.cost[active] >= to_beat
            alive = (descends | ~failed) & (radius[active] > _SETTINGS.least_radius) & ~hopeless
            active = active[alive]
            if not len(active):
                break
            here = here[alive]
            change = here.step(per_time[active], radius[active] * descends[alive])
            trials[active] = trials[active].moved(change)
            trials.duration[active] = here.duration + (here.duration_gradient * change).sum(axis=1)
        return Designs.joined(met)

    def polish(self, designs: Designs, tol: float) -> Designs:
        """Those that Newton's method brings within a metre of the parking orbit.

        Its unknowns are each design's moves along its three `unit_changes`, so a sensitive one gets small steps.
        """
        at_first = self.linearised(designs, tol)
        has_a_perigee = np.isfinite(at_first.cost)
        designs = designs[has_a_perigee]
        at_first = at_first[has_a_perigee]
        bases = at_first.unit_changes()
        polished = designs.copy()

        def misses(moves: Floats, rows: Ints) -> tuple[Floats, Floats]:
            """It also notes the designs at which it was called."""
            moved = designs[rows].moved((moves[:, None] @ bases[rows])[:, 0])
            here = self.linearised(moved, tol) if moves.any() else at_first[rows]
            polished[rows] = replace(moved, duration=here.duration, cost=here.cost)
            return here.miss[:, None], here.miss_gradient[:, None] @ bases[rows].swapaxes(1, 2)

        metre = 1e-3 / self.model.units.length_km * self.parking.speed / np.sqrt(2)
        no_moves = np.zeros((len(designs), 3))
        roots = least_squares(
            misses, no_moves, np.ones(3), iterations=_SETTINGS.first_tries, trust_radius=1, enough=metre
        )
        return polished[roots.converged & (polished.duration <= self.longest)]


def _cheapest_within(known: Designs) -> Callable[[Floats], Floats]:
    """A function from flight times to the least cost of a design that is as quick."""
    known = known[np.argsort(known.duration)]
    times, costs = np.append(0, known.duration), np.minimum.accumulate(np.append(np.inf, known.cost))
    return lambda durations: costs[np.searchsorted(times, durations, "right") - 1]
