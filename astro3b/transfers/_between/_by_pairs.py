"""Initial guesses from fans of both ends: the states of the two that come nearest each other are paired."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._base._arrays import Floats, Ints, as_complex, norms, positions, velocities
from ..._base._groups import cell_labels
from ..._shooting._impulsive._arcs import Arcs
from ...models._offers import has_circling_sun
from ...propagation import Flight
from ._ends import delayed
from ._fans import Fan, Legs, Samples
from ._guesses import Cloud, Guesses, GuessSearch, Routes
from ._trials import Trials


@dataclass(frozen=True)
class _Settings:
    """Found by trial on transfers in five systems."""

    share_of_time: float = 0.7  # of the longest flight, for each fan; over a half, so that the halves may differ
    samples_of_a_trial: int = 10  # on average, at most; the search for neighbours takes most of the time
    # Hill radii from the secondary. A burn any nearer is a flyby, which is the fan's business. Between two systems,
    # the halves meet where neither secondary rules.
    nearest_sample: float = 0.1
    nearest_sample_between_systems: float = 3.0
    fewest_steps: int = 2  # flights that average fewer of the integrator's steps are sampled evenly instead
    even_samples: int = 5
    # A gap in position costs as much as a change of velocity that closes it in this time, or this share of the flight.
    # Each group after the first takes longer, up to so many times as long.
    time_to_mend: float = 0.5
    share_to_mend: float = 0.2
    most_patience: float = 3.0
    gap_weight_with_two_burns: float = 3.0  # then there is no burn where the halves meet, so a gap is a worse fault
    roughness: float = (
        3.0  # a neighbour may be up to 1 + this times as far as the nearest, which is far quicker to find
    )
    # The Sun's tide, which repeats each half turn, changes the speed by about this times the squared distance from the
    # primary. So much is charged for a gap in its phase.
    tide: float = 0.03
    # With `min_days`, a gap in the flight time as long as the flight costs this share of the largest burn.
    time_weight: float = 1.0
    time_cells: int = 5  # routes whose durations fall in different cells are different kinds


_SETTINGS = _Settings()
_FAR_APART = 1e3  # a coordinate that keeps the groups from pairing with each other


class PairSearch(GuessSearch):
    @cached_property
    def fans(self) -> list[Fan]:
        request = self.request
        duration = _SETTINGS.share_of_time * self.horizon
        ends = [(request.start, +1), (request.end, -1)]
        return [Fan(request, end, sense, self.horizon, duration) for end, sense in ends]

    def cloud(self, fan: Fan, trials: Trials) -> Cloud:
        legs = fan.legs(trials)
        # The first trials are the survivors of the last generation, if there was one.
        return Cloud(fan, trials, legs, self.samples_along(fan, legs, fan.time_left(legs), len(trials) - self.size))

    def samples_along(self, fan: Fan, legs: Legs, durations: Floats, elite: int = 0) -> Samples:
        """Some of the integrator's steps, apart from those in close passes. So many first trials keep all theirs."""
        flight = fan.fly(legs, durations, dense=True)
        steps = flight.steps
        assert steps is not None
        if len(steps) < _SETTINGS.fewest_steps * len(legs):
            return _even_samples(flight, legs)

        model = fan.system.model
        height = norms(positions(steps.states) - model.position("secondary")) / model.hill_radius
        nearest = _SETTINGS.nearest_sample if self.request.has_one_system else _SETTINGS.nearest_sample_between_systems
        has_moved = steps.times != legs.time[steps.index]
        usable = np.flatnonzero((height > nearest) & has_moved)
        if len(usable) < len(legs):
            usable = np.flatnonzero(has_moved)

        chance = _SETTINGS.samples_of_a_trial * self.size / max(len(usable), 1)
        is_drawn = self.random.random(len(usable)) < chance
        kept = usable[is_drawn | (legs.trial[steps.index[usable]] < elite)]
        return Samples(steps.index[kept], steps.times[kept], steps.states[kept])

    def routes(self, clouds: list[Cloud]) -> Routes:
        request = self.request
        out, back = clouds
        if not (len(out.samples) and len(back.samples)):
            return Routes(np.empty((0, 2), int), np.empty(0), np.empty(0, int))
        earlier, later, gaps = self._neighbours(out, back)
        gap_weight = _SETTINGS.gap_weight_with_two_burns if request.most_burns == 2 else 1
        score = out.spent[earlier] + back.spent[later] + gap_weight * gaps
        duration = out.elapsed[earlier] + back.elapsed[later]
        flyby_out = out.after_a_flyby(earlier)
        flyby_back = back.after_a_flyby(later)
        time_cells = _SETTINGS.time_cells * duration / self.horizon
        kinds = cell_labels(out.phase_cells(earlier), flyby_out, back.phase_cells(later), flyby_back, time_cells)

        burns = out.burns(earlier) + back.burns(later)
        fits = request.might_take(duration, self.horizon) & (burns <= (request.most_burns or math.inf))
        return Routes(np.column_stack([earlier, later]), score, kinds)[fits & (gaps < _FAR_APART)]

    def _neighbours(self, out: Cloud, back: Cloud) -> tuple[Ints, Ints, Floats]:
        """Rows of the two clouds that lie near each other, and their gaps. Each cloud seeks in the other."""
        first, second = self.coordinates(out), self.coordinates(back)
        later, forward_gaps = cheapest_neighbours(first, second, back.spent)
        earlier, backward_gaps = cheapest_neighbours(second, first, out.spent)
        earlier = np.append(np.arange(len(first)), earlier)
        later = np.append(later, np.arange(len(second)))
        return earlier, later, np.append(forward_gaps, backward_gaps)

    def coordinates(self, cloud: Cloud) -> Floats:
        """Speeds, whose differences estimate the burn that joins two states."""
        request, model = self.request, self.request.model
        columns: list[Any] = [self._in_one_system(cloud) if request.has_one_system else self._between_systems(cloud)]
        if self.recipe.groups > 1:
            columns.append(_FAR_APART * self.group_of(cloud))
        if has_circling_sun(model):
            strength = _SETTINGS.tide * norms(positions(cloud.samples.state)) ** 2
            angle = 2 * model.sun_angle(cloud.samples.time)
            columns += [strength * np.cos(angle), strength * np.sin(angle)]
        if request.shortest:
            time = cloud.elapsed if cloud.fan.sense > 0 else (request.shortest + self.horizon) / 2 - cloud.elapsed
            tightness = request.shortest / self.horizon
            columns.append(_SETTINGS.time_weight * tightness * self.fans[0].largest_burn * time / self.horizon)
        return np.column_stack(columns)

    def _in_one_system(self, cloud: Cloud) -> Floats:
        time_to_mend = min(_SETTINGS.time_to_mend, _SETTINGS.share_to_mend * self.horizon)
        first, second = self.request.start.well, self.request.end.well
        if first and second and first.body == second.body:
            time_to_mend = min(time_to_mend, _SETTINGS.share_to_mend * max(first.period, second.period))
        times = time_to_mend * np.geomspace(1, _SETTINGS.most_patience, self.recipe.groups)[self.group_of(cloud)]
        return np.hstack([positions(cloud.samples.state) / times[:, None], velocities(cloud.samples.state)])

    def _between_systems(self, cloud: Cloud) -> Floats:
        """The longitude is free."""
        request = self.request
        x, y, z, vx, vy, vz = cloud.states.T
        radius = np.hypot(x, y)
        mean_motion = (request.dynamics.systems[1].length / 2 + 0.5) ** -1.5  # halfway between the two orbits
        radial_speed = (x * vx + y * vy) / radius
        transverse_speed = (x * vy - y * vx) / radius
        return np.column_stack([radius * mean_motion, z * mean_motion, radial_speed, transverse_speed, vz])

    def guesses_along(self, clouds: list[Cloud], samples: Ints) -> Guesses:
        """The halves are delayed, so that they meet at one time and, between systems, at one longitude."""
        out, back = clouds
        earlier, later = samples.T
        leads = out.times[earlier] - back.times[later]
        delays = np.zeros(len(leads))
        if not self.request.has_one_system:
            rate = 1 / self.request.dynamics.systems[1].time
            angles = np.angle(as_complex(back.states[later]) / as_complex(out.states[earlier]))
            delays = ((angles + rate * leads + np.pi) % (2 * np.pi) - np.pi) / (1 - rate)

        starts, first = out.ways_to(earlier)
        ends, second = back.ways_to(later)
        first_arcs = first.arcs(out.fan.system, out.fan.end.index, delays)
        second_arcs = second.arcs(back.fan.system, back.fan.end.index, delays + leads)
        starts = delayed(starts, delays, out.fan.system)
        ends = delayed(ends, delays + leads, back.fan.system)
        return Guesses(starts, ends, np.append(first.route, second.route), Arcs.joined([first_arcs, second_arcs]))


def cheapest_neighbours(points: Floats, others: Floats, spent: Floats) -> tuple[Ints, Floats]:
    """For each point, the row of one of the others and the gap to it. A cheap one beats a slightly nearer dear one."""
    from scipy.spatial import KDTree

    tree = KDTree(np.column_stack([others, spent]), leafsize=32, balanced_tree=False)
    _, rows = tree.query(np.column_stack([points, np.zeros(len(points))]), eps=_SETTINGS.roughness)
    return rows, norms(points - others[rows])


def _even_samples(flight: Flight, legs: Legs) -> Samples:
    count = _SETTINGS.even_samples
    shares = np.arange(1, count + 1) / count
    times = legs.time[:, None] + np.outer(flight.time - legs.time, shares)
    states = flight(times).reshape(times.size, -1)
    samples = Samples(np.repeat(np.arange(len(legs)), count), times.ravel(), states)
    has_moved = (times != legs.time[:, None]).ravel()
    return samples[np.isfinite(states).all(axis=1) & has_moved]
