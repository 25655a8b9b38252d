"""Two tangential burns between circular orbits of the Earth and the Moon, and their local refinement.

A design is a row (α, v, t, sense): the angle of the arrival at the Moon, the speed there, the time of arrival,
which places the Sun, and +1 or −1 for a prograde or retrograde arrival. It is flown backward, and must touch the
parking orbit at a perigee.
"""

from dataclasses import dataclass

import numpy as np

from .._arrays import Floats, none_before
from ..events import Event, Impact, Periapsis, Sphere
from ..frames import from_inertial
from ..models import Bicircular
from ..propagation import propagate
from ._conics import Circular

TOUCHING = 1e-4  # a miss this small changes the cost by far less than 1 cm/s
PASSING = 0.17  # a periapsis nearer the Moon than this is a flyby
_MOST_PASSES = 7  # an orbit with more is caught by the Moon; such orbits took a quarter of the time and gave nothing
# Tolerances. The first finds the same near misses as 1e-10 in half the time. Every design is polished at 1e-15.
_SCREENING, _REFINING = 1e-6, 1e-9
# A design that is this much dearer than the front is given up. The margin shrinks by that factor in each round.
_HOPE, _HOPE_LEFT = 0.1, 0.8
_SPANS = np.array([0.5, 0.02, 0.5])  # changes of (α, v, t) over which nothing is expected to stay linear


@dataclass(frozen=True)
class TwoBurns:
    model: Bicircular
    parking: Circular
    lunar: Circular
    longest: float
    flybys: bool = True

    def states(self, designs: Floats) -> Floats:
        radial = np.exp(1j * designs[:, 0])
        position, velocity = self.lunar.radius * radial, 1j * radial * designs[:, 1] * designs[:, 3]
        inertial = np.column_stack([position.real, position.imag, velocity.real, velocity.imag])
        return from_inertial(self.model, inertial, 0.0, "secondary")

    def perigees(self, designs: Floats, durations: Floats | float, tol: float = _SCREENING) -> Floats:
        """Rows of (design's number, flight time, miss, cost) for each low perigee that nothing before it spoils."""
        flyby = min(self.lunar.radius * (1 - 1e-6), 1.03 * self.model._orbit_radius("secondary", 0))
        events: list[Event] = [Periapsis("primary", 12, within=self.parking.radius + 0.05), Impact("secondary", flyby)]
        events.append(Sphere("primary", 8.0, stop_after=1))
        events.append(Periapsis("secondary", _MOST_PASSES if self.flybys else 1, within=PASSING))
        flight = propagate(
            self.model, self.states(designs), -durations, t0=designs[:, 2], events=events, tol=tol, max_steps=8000
        )
        hits = flight.events[0]
        buried = np.hypot(hits.states[:, 0] + self.model.mu, hits.states[:, 1]) < self.model._orbit_radius("primary", 0)
        miss, burn, _ = self.parking.miss(hits.states)
        cost = burn + abs(designs[hits.index, 1] - self.lunar.speed)
        return np.column_stack([hits.index, designs[hits.index, 2] - hits.times, miss, cost])[
            none_before(buried, hits.index)
        ]

    def linearised(self, designs: Floats, near: Floats, tol: float = _REFINING) -> tuple[Floats, Floats]:
        """At each design's perigee nearest the flight time `near`: (time, miss, cost), or NaN without one; and the
        gradients of those and of the perigee's angle with respect to (α, v, t), of shape (n, 4, 3)."""
        values, gradients = np.full((len(designs), 3), np.nan), np.full((len(designs), 4, 3), np.nan)
        rows = self.perigees(designs, near + 0.7, tol)
        index = rows[:, 0].astype(int)
        rows = rows[np.lexsort([abs(rows[:, 1] - near[index]), index])][np.unique(index, return_index=True)[1]]
        rows = rows[abs(rows[:, 1] - near[rows[:, 0].astype(int)]) < 0.7]
        index = rows[:, 0].astype(int)
        chosen, starts = designs[index], self.states(designs[index])
        flight = propagate(self.model, starts, -rows[:, 1], t0=chosen[:, 2], stm=True, tol=tol)

        x, y, vx, vy = (starts - [1 - self.model.mu, 0, 0, 0]).T
        by_speed = np.column_stack([0 * x, 0 * x, -y, x]) * chosen[:, 3:] / self.lunar.radius
        by_design = [np.column_stack([-y, x, -vy, vx]), by_speed, -self.model.derivative(starts, chosen[:, 2])]
        change = flight.stm @ np.stack(by_design, axis=2)
        # The perigee moves in time so that r·v stays zero.
        x, y, vx, vy = (flight.state + [self.model.mu, 0, 0, 0]).T
        rate, normal = self.model.derivative(flight.state, flight.time), np.column_stack([vx, vy, x, y])
        delay = -(normal[:, None] @ change) / (normal * rate).sum(axis=1)[:, None, None]
        change += rate[:, :, None] * delay
        angle = (np.column_stack([-y, x, 0 * x, 0 * x]) / (x * x + y * y)[:, None])[:, None]
        values[index] = rows[:, 1:]
        gradients[index] = np.concatenate(
            [[0, 0, 1] - delay, self.parking.miss(flight.state)[2] @ change, angle @ change], axis=1
        )
        gradients[index, 2, 1] += 1
        return values, gradients

    def step(self, values: Floats, gradients: Floats, per_time: Floats, reach: Floats) -> Floats:
        """The change of (α, v, t) that removes the miss and then goes `reach` downhill.

        Lengths are measured by what a change does to the perigee, so that a sensitive design takes small steps.
        """
        effects = np.concatenate(
            [gradients / np.array([0.3, 0.05, 0.02, 0.5])[:, None], np.tile(np.diag(1 / _SPANS), (len(values), 1, 1))],
            axis=1,
        )
        _, sizes, directions = np.linalg.svd(effects, full_matrices=False)
        basis = directions / sizes[:, :, None]
        normal = (basis * gradients[:, None, 1]).sum(axis=2)
        slope = (basis * (gradients[:, 2] + per_time[:, None] * gradients[:, 0])[:, None]).sum(axis=2)
        size = np.linalg.norm(normal, axis=1, keepdims=True)
        normal /= size
        slope -= normal * (slope * normal).sum(axis=1, keepdims=True)
        move = (
            -normal * np.clip(values[:, 1:2] / size, -1, 1)
            - slope * (reach / (np.linalg.norm(slope, axis=1) + 1e-300))[:, None]
        )
        return (move[:, :, None] * basis).sum(axis=1)

    def refine(self, rows: Floats, per_time: Floats, rounds: int, pool: Floats) -> Floats:
        """From rows of (*design, flight time), the touching designs met while each descends on cost + per_time · time.

        They are returned as rows of (*design, flight time, cost). Each design has its own trust radius.
        Those that fall too far behind the designs of `pool` are given up.
        """
        count = len(rows)
        trial, near = rows[:, :4].copy(), rows[:, 4].copy()
        best, best_values, best_gradients = trial.copy(), np.full((count, 3), np.inf), np.zeros((count, 4, 3))
        reach, tries, active, met = np.full(count, 0.3), np.zeros(count, int), np.arange(count), [np.empty((0, 6))]
        order = np.argsort(pool[:, 4])
        front_times, front_costs = (
            np.append(0, pool[order, 4]),
            np.minimum.accumulate(np.append(np.inf, pool[order, 5])),
        )
        for done in range(rounds):
            values, gradients = self.linearised(trial[active], near[active])
            weight, anchored = per_time[active], np.isfinite(best_values[active, 0])
            touching = abs(values[:, 1]) < TOUCHING
            gain = values[:, 2] + weight * values[:, 0] < best_values[active, 2] + weight * np.where(
                anchored, best_values[active, 0], 0
            )
            better = touching & (values[:, 0] <= self.longest) & gain
            moved = active[better]
            best[moved], best_values[moved], best_gradients[moved] = trial[moved], values[better], gradients[better]
            met.append(np.column_stack([trial[moved], values[better][:, [0, 2]]]))

            tries[active] += 1
            failed = ~better & (touching | np.isnan(values[:, 0]) | (tries[active] > np.where(anchored, 3, 8)))
            reach[active] = np.minimum(reach[active] * np.where(better, 1.8, np.where(failed, 0.3, 1)), 2)
            again = better | (failed & anchored)
            restart = active[again]
            trial[restart], values[again], gradients[again], tries[restart] = (
                best[restart],
                best_values[restart],
                best_gradients[restart],
                0,
            )
            alive = (again | ~failed) & (reach[active] > 1e-3)
            to_beat = front_costs[np.searchsorted(front_times, best_values[active, 0], "right") - 1]
            alive &= ~(anchored | better) | (best_values[active, 2] < to_beat + _HOPE * _HOPE_LEFT**done)
            active, values, gradients = active[alive], values[alive], gradients[alive]
            if not len(active):
                break
            change = self.step(values, gradients, per_time[active], reach[active] * again[alive])
            trial[active, :3] += change
            near[active] = values[:, 0] + (gradients[:, 0] * change).sum(axis=1)
        return np.vstack(met)

    def polish(self, rows: Floats, tol: float) -> Floats:
        """The rows of `refine` that can be brought within a metre of the parking orbit."""
        rows, done = rows.copy(), np.zeros(len(rows), bool)
        active, metre = np.arange(len(rows)), 1e-3 / self.model._km * self.parking.speed / np.sqrt(2)
        for _ in range(7):
            values, gradients = self.linearised(rows[active, :4], rows[active, 4], tol)
            found = np.isfinite(values[:, 0])
            active, values, gradients = active[found], values[found], gradients[found]
            rows[active, 4:], done[active] = values[:, [0, 2]], abs(values[:, 1]) < metre
            rows[active, :3] += self.step(values, gradients, *np.zeros((2, len(active)))) * ~done[active, None]
            active = active[~done[active]]
        return rows[done & (rows[:, 4] <= self.longest)]
