"""Initial guesses for a transfer that has a parking orbit at one end.

From a parking orbit the flights part too fast to be aimed. So only the other end is swept. Each periapsis of its
flights about the parking orbit's body is a place where the transfer might leave or join that orbit.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._base._arrays import Floats, Ints, norms, positions, velocities
from ..._base._groups import cell_labels, cheapest_of_each
from ..._shooting._impulsive._bodies import relative
from ..._shooting._impulsive._nodes import TRANSVERSE, Nodes, charted_states
from ...events import Periapsis
from ...frames import conic_of, to_inertial
from ...propagation import Hits
from ._ends import Parked
from ._fans import MOST_PARTS, Fan, Legs, Pieces, Samples, pieces_of
from ._guesses import Cloud, Guesses, GuessSearch, Routes, Survivors
from ._trials import Trials


@dataclass(frozen=True)
class _Settings:
    """Found by trial on transfers in five systems. A body's "realm" is its Hill radius, or 1 for the primary."""

    usual_horizon: float = 30.0  # time units; longer flights get fewer trials
    low_apoapsis: float = 1.5  # of a periapsis of low energy, in distances of the secondary from the primary
    # A stepping stone passes within so many Hill radii, after this share of the time, and at an excess speed that the
    # way from the primary could have. Its mutations are this share of the usual ones.
    widest_pass: float = 0.6
    earliest_pass: float = 0.4
    least_excess_speed: float = 0.65
    stepping_stones: int = 40  # the cheapest so many
    same_pass: float = 0.3  # time units
    fineness: float = 0.02
    periapses: int = 6  # of one trial; one that has made more is caught
    highest_periapsis: float = 0.4  # of the realm, or twice the parking orbit's apoapsis; a higher one is no near miss
    longest_lever: float = 0.5  # Hill radii: the farthest from the secondary that a periapsis can be mended
    miss_weight_with_two_burns: float = 2.0  # then there is no burn to mend it with
    time_cells: int = 15  # routes whose durations fall in different cells are different kinds
    shortest_flight: float = 1e-3  # of the longest, times the lever: a periapsis any sooner is the trial's own start


_SETTINGS = _Settings()


class PeriapsisSearch(GuessSearch):
    # With several groups: the trials that came back from afar to pass the secondary. They have no periapsis to show
    # yet, but a slight change may turn that pass into a flyby that leads to one.
    _stepping_stones: Trials | None = None

    @cached_property
    def target(self) -> Parked:
        """Of two parking orbits, the one that is deeper in a well."""
        parked = [end for end in (self.request.start, self.request.end) if isinstance(end, Parked)]
        return min(parked, key=lambda end: (end.body, end.apoapsis))

    @cached_property
    def fans(self) -> list[Fan]:
        request = self.request
        end, sense = (request.end, -1) if self.target is request.start else (request.start, +1)
        return [Fan(request, end, sense, self.horizon, self.horizon)]

    @property
    def size(self) -> int:
        return math.ceil(self.recipe.trials * min(1, _SETTINGS.usual_horizon / self.horizon))

    def cloud(self, fan: Fan, trials: Trials) -> Cloud:
        role, realm = ("secondary", fan.system.model.hill_radius) if self.target.body else ("primary", 1.0)
        highest = max(_SETTINGS.highest_periapsis * realm, 2 * self.target.apoapsis)
        periapses = Periapsis(role, stop_after=_SETTINGS.periapses, within=highest)
        legs = fan.legs(trials)
        if self.recipe.groups > 1:
            passes = Periapsis("secondary", within=_SETTINGS.widest_pass * fan.system.model.hill_radius)
            hits, near_misses = fan.fly(legs, fan.time_left(legs), periapses, passes).events[:2]
            self._stepping_stones = _promising(fan, trials, legs, near_misses)
        else:
            hits = fan.fly(legs, fan.time_left(legs), periapses).events[0]
        return Cloud(fan, trials, legs, Samples(hits.index, hits.times, hits.states))

    def offspring(self, survivors: Survivors, generation: int) -> list[Trials]:
        """Half of them are fine mutations of the stepping stones, if there are any."""
        (trials,) = super().offspring(survivors, generation)
        stones = self._stepping_stones
        if stones is None or not len(stones):
            return [trials]
        half = self.size // 2
        mutations = self.fans[0].mutated(stones, self.random, half, _SETTINGS.fineness)
        return [Trials.joined([trials[: len(trials) - half], mutations])]

    def group_of(self, cloud: Cloud) -> Ints:
        """A flyby leads to the late periapses of low energy. They are hard to hit, and the easy ones would crowd them
        out. So they have all the groups but the first, by their times."""
        energy = conic_of(self._about_the_target(cloud, np.arange(len(cloud.samples))), self.target.mass).energy
        is_low = energy < -self.target.mass / _SETTINGS.low_apoapsis
        lateness = np.clip(2 * cloud.elapsed / self.horizon - 1, 0, 1)  # over the second half of the time
        return is_low * np.ceil(lateness * (self.recipe.groups - 1)).astype(int)

    def routes(self, clouds: list[Cloud]) -> Routes:
        """A periapsis at the wrong height or in the wrong plane is charged the burn that would mend it far away.

        That burn is the missing angular momentum, divided by the lever arm at which it is made.
        """
        request, target = self.request, self.target
        (cloud,) = clouds
        rows = np.arange(len(cloud.samples))
        local = self._about_the_target(cloud, rows)
        energy = conic_of(local, target.mass).energy
        momentum = np.cross(positions(local), velocities(local))

        wanted_momentum = target.periapsis * target.speed(energy)
        _, plane_change = target.nearest_axes(local)
        longest_lever = _SETTINGS.longest_lever * request.model.hill_radius if target.body else 1.0
        lever = np.minimum(longest_lever, target.mass / np.maximum(-energy, 1e-12))
        mending = (abs(norms(momentum) - wanted_momentum) + wanted_momentum * plane_change) / lever

        score = cloud.spent + abs(self._burn_from_parking(energy))
        score += (_SETTINGS.miss_weight_with_two_burns if request.most_burns == 2 else 1) * mending
        flyby = cloud.after_a_flyby(rows)
        prograde = momentum[:, 2] > 0
        time_cells = _SETTINGS.time_cells * cloud.elapsed / self.horizon
        kinds = cell_labels(cloud.phase_cells(rows), flyby, prograde, time_cells)

        has_left = cloud.elapsed > _SETTINGS.shortest_flight * self.horizon * lever
        parts = cloud.fan.parts_of(abs(self._burn_from_parking(energy)))
        has_few_burns = (parts <= MOST_PARTS) & (cloud.burns(rows) + parts <= (request.most_burns or math.inf))
        fits = has_left & request.might_take(cloud.elapsed, self.horizon) & has_few_burns
        return Routes(rows[:, None], score, kinds)[fits]

    def guesses_along(self, clouds: list[Cloud], samples: Ints) -> Guesses:
        (cloud,) = clouds
        fan, rows = cloud.fan, samples[:, 0]
        local = self._about_the_target(cloud, rows)
        burns = self._burn_from_parking(conic_of(local, self.target.mass).energy)
        parts = fan.parts_of(abs(burns))
        parked = self._parked_at(cloud.times[rows], local, burns / parts)
        swept, pieces = cloud.ways_to(rows)
        if (parts > 1).any():
            pieces = Pieces.joined([pieces, self._split(fan, parked, burns, parts)])
        starts, ends = [swept, parked][:: fan.sense]
        return Guesses(starts, ends, pieces.route, pieces.arcs(fan.system, 0, np.zeros(len(rows))))

    def _parked_at(self, times: Floats, local: Floats, burns: Floats) -> Nodes:
        """On the parking orbits that are nearest those periapses."""
        parked = self.target.nodes(times, self.target.nearest_axes(local)[0])
        parked.variables[:, TRANSVERSE] = -self.fans[0].sense * burns
        return parked

    def _split(self, fan: Fan, parked: Nodes, burns: Floats, parts: Ints) -> Pieces:
        """The revolutions between the parts of each burn that is too large. Its node moves to the last of them."""
        system, dynamics = fan.system, self.request.dynamics
        first = parked.copy()
        first.variables[:, TRANSVERSE] = burns - burns / parts
        legs = Legs.first(system.from_inertial(charted_states(dynamics, first).after, first.times), first.times, parts)
        legs = fan.with_later_parts(legs, self.target.well, -burns / parts, parts)
        last = legs[legs.is_open & (legs.burns > 1)]
        local = relative(dynamics, system.to_inertial(last.state, last.time), last.time, parked.body[last.trial])
        parked[last.trial] = self._parked_at(last.time, local, (burns / parts)[last.trial])
        pieces = pieces_of(legs, last.earlier, last.time, system)
        pieces.route = last.trial[pieces.route]
        return pieces

    def _about_the_target(self, cloud: Cloud, rows: Ints) -> Floats:
        bodies = np.full(len(rows), self.target.body)
        return relative(self.request.dynamics, cloud.states[rows], cloud.times[rows], bodies)

    def _burn_from_parking(self, energy: Floats) -> Floats:
        return self.target.speed(energy) - self.target.speed(self.target.energy)


def _promising(fan: Fan, trials: Trials, legs: Legs, passes: Hits) -> Trials:
    model = fan.system.model
    energy = conic_of(to_inertial(model, passes.states, 0.0, "secondary"), model.mass("secondary")).energy
    elapsed = legs.elapsed[passes.index] + abs(passes.times - legs.time[passes.index])
    is_quick = energy > _SETTINGS.least_excess_speed**2 / 2
    rows = np.flatnonzero(is_quick & (elapsed > _SETTINGS.earliest_pass * fan.horizon))
    if not len(rows):
        return trials[rows]
    # The mutations of one stone pass at nearly one time, and only the cheapest of them is kept.
    own = passes.index[rows]
    best = own[cheapest_of_each(cell_labels(passes.times[rows] / _SETTINGS.same_pass), legs.spent[own])]
    return trials[legs.trial[best[np.argsort(legs.spent[best])[: _SETTINGS.stepping_stones]]]]
