"""Initial guesses that go by way of a close pass of the secondary.

Few flights from an end come that close, and those that do part too fast to be paired. So these begin at the pass. They
are flown both ways from there, and each half is paired with the fan of its own end.
"""

from dataclasses import dataclass

import numpy as np

from ..._base._arrays import Floats, Ints, norms, velocities
from ..._base._columns import Columns
from ..._base._groups import cheapest_of_each
from ..._shooting._impulsive._arcs import Arcs
from ...models._offers import has_jacobi
from ._by_pairs import PairSearch, cheapest_neighbours
from ._ends import delayed
from ._fans import Legs, Pieces
from ._guesses import Cloud, Guesses
from ._trials import log_uniform


@dataclass(frozen=True)
class _Settings:
    """Found by trial on random pairs in five systems."""

    highest: float = 0.35  # Hill radii; the periapsis is log-uniform from the minimum radius up to this
    powered_share: float = 0.5
    earliest: float = 0.1  # the pass comes between this share of the flight, and as long before its end
    flatness: float = 0.5  # the share of the passes that are drawn close to the plane of the two bodies
    flat_tilt: float = 0.3  # radians, about


_SETTINGS = _Settings()


@dataclass
class _Halves(Columns):
    """For each pass, its best way to one end. The cost is infinite if it has none."""

    cost: Floats
    time: Floats  # from the pass to where it meets that end's fan
    sample: Ints  # of that fan's cloud


class PassSearch(PairSearch):
    """In one system. It has as many passes as each fan has trials."""

    def guesses(self) -> Guesses | None:
        out, back = (self.cloud(fan, trials) for fan, trials in zip(self.fans, self.first_generation(), strict=True))
        if not (len(out.samples) and len(back.samples)):
            return None
        before, after = self._random_passes(out, back)
        shares = self.random.uniform(_SETTINGS.earliest, 1 - _SETTINGS.earliest, self.size)
        first = self._halves(out, before, shares * self.horizon)
        second = self._halves(back, after, (1 - shares) * self.horizon)

        costs = first.cost + norms(velocities(after - before)) + second.cost
        durations = out.elapsed[first.sample] - first.time + second.time + back.elapsed[second.sample]
        rows = np.flatnonzero(np.isfinite(costs) & self.request.might_take(durations, self.horizon))
        rows = rows[np.argsort(costs[rows])[: self.recipe.guesses]]
        if not len(rows):
            return None
        return self._through(out, back, before[rows], after[rows], first[rows], second[rows])

    def _random_passes(self, out: Cloud, back: Cloud) -> tuple[Floats, Floats]:
        """The rotating states before and after the burn. Each has the Jacobi constant of a sample of its side."""
        random, count, model = self.random, self.size, self.request.model
        assert has_jacobi(model)
        lowest = self.request.dynamics.min_radii[1]
        radii = log_uniform(random, lowest, max(_SETTINGS.highest * model.hill_radius, 1.5 * lowest), count)
        spreads = np.ones((count, 3))
        spreads[random.random(count) < _SETTINGS.flatness, 2] = _SETTINGS.flat_tilt
        spreads[:, 2] *= not self.request.planar
        up, ahead = random.normal(size=(2, count, 3)) * spreads
        up /= norms(up)[:, None]
        ahead = np.cross(np.cross(up, ahead), up)
        ahead /= norms(ahead)[:, None]
        places = model.position("secondary") + radii[:, None] * up

        drawn = [cloud.samples.state[random.integers(0, len(cloud.samples), count)] for cloud in (out, back)]
        jacobi = np.array([model.jacobi(states) for states in drawn])
        is_powered = random.random(count) < _SETTINGS.powered_share
        either = np.where(random.random(count) < 0.5, *jacobi)
        at_rest = model.jacobi(np.hstack([places, 0 * places]))
        speeds = np.sqrt(np.maximum(at_rest - np.where(is_powered, jacobi, either), 0))
        before, after = (np.hstack([places, ahead * speed[:, None]]) for speed in speeds)
        return before, after

    def _halves(self, cloud: Cloud, states: Floats, longest: Floats) -> _Halves:
        """Fly from the passes toward the end of that cloud, whose own fan goes the other way."""
        count = len(states)
        toward = self.fans[1] if cloud.fan.sense > 0 else self.fans[0]
        legs = Legs.first(states, np.zeros(count), np.ones(count, int))
        own = Cloud(toward, cloud.trials, legs, self.samples_along(toward, legs, longest))
        rows, gaps = cheapest_neighbours(self.coordinates(own), self.coordinates(cloud), cloud.spent)
        costs = np.where(own.elapsed + cloud.elapsed[rows] <= longest[own.trial], cloud.spent[rows] + gaps, np.inf)

        halves = _Halves(np.full(count, np.inf), np.zeros(count), np.zeros(count, int))
        best = cheapest_of_each(own.trial, costs)
        halves[own.trial[best]] = _Halves(costs, own.times, rows)[best]
        return halves

    def _through(
        self, out: Cloud, back: Cloud, before: Floats, after: Floats, first: _Halves, second: _Halves
    ) -> Guesses:
        routes = np.arange(len(before))
        delays = out.times[first.sample] - first.time  # of the passes
        leads = delays + second.time - back.times[second.sample]
        starts, leaving = out.ways_to(first.sample)
        ends, joining = back.ways_to(second.sample)
        ends = delayed(ends, leads, back.fan.system)
        middle = Pieces.joined(
            [Pieces(routes, before, 0 * delays, first.time), Pieces(routes, after, 0 * delays, second.time)]
        )
        parts = [(leaving, 0 * delays), (middle, delays), (joining, leads)]
        arcs = Arcs.joined(pieces.arcs(out.fan.system, 0, later) for pieces, later in parts)
        return Guesses(starts, ends, np.concatenate([pieces.route for pieces, _ in parts]), arcs)
