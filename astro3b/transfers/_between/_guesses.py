"""What the searches for initial guesses share.

Each searches over trial flights. It keeps the best of each kind of route, so that its guesses lie in
as many different valleys as possible.
"""

import math
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._base._arrays import Bools, Floats, Ints
from ..._base._columns import Columns
from ..._base._groups import best_in_bands, cell_labels, cheapest_of_each
from ..._numerics._population import Generations, Population, evolve
from ..._numerics._stops import NotConverged
from ..._shooting._impulsive._arcs import Arcs
from ..._shooting._impulsive._mesh import meshed
from ..._shooting._impulsive._nodes import ARGUMENT, ASCENDING_NODE, Nodes
from ..._shooting._impulsive._problem import ImpulsiveProblem
from ._ends import Parked
from ._fans import Fan, Legs, Pieces, Samples
from ._request import Request
from ._trials import Trials

ROUGH_TOL = 3e-6  # of a guess's flights
_MOST_NODES = 200  # of a guess; one with more has too many revolutions to be worth its time
_PHASE_CELLS = 6  # round an end's orbit: routes that leave it from different cells are different kinds


class Recipe(NamedTuple):
    """The size and the manner of one search for guesses.

    A large cloud of trials has close pairs, but its best ones crowd into a few valleys. So the trials can be dealt into
    small `groups`, which are searched apart. Their guesses are rougher, and differ far more.
    """

    guesses: int
    trials: int = 0  # of each fan, in each generation
    groups: int = 1
    generations: int = 1
    is_bold: bool = False  # whether its burns are mostly large, and leave the manifolds to others
    flyby_share: float = 0.4  # of the trials: they burn again at a close periapsis
    share_of_time: float = 1.0  # of the longest flight


@dataclass(frozen=True, eq=False)
class Guesses:
    """Several rough trajectories, whose arcs need not join. `route` says to which each arc belongs."""

    starts: Nodes
    ends: Nodes
    route: Ints
    arcs: Arcs
    burns_at_joins: bool = True
    most_nodes: int = _MOST_NODES

    def problems(self, request: Request, failures: list[str]) -> Iterator[ImpulsiveProblem]:
        """With their nodes. For one that gets none, the reason is added to `failures`."""
        count = len(self.starts)
        end_nodes = Nodes.joined([self.starts, self.ends])
        order = np.lexsort([self.arcs.since, self.route])
        arcs = self.arcs[order]
        arcs.since[1:] = np.where(np.diff(self.route[order]), arcs.since[1:], arcs.until[:-1])  # not only to rounding
        bounds = np.searchsorted(self.route[order], np.arange(count + 1))
        for route in range(count):
            own = arcs[bounds[route] : bounds[route + 1]]
            ends = request.problem(end_nodes[route::count], ROUGH_TOL)
            try:
                yield meshed(ends, own, own.until[:-1] if self.burns_at_joins else np.empty(0), self.most_nodes)
            except NotConverged as failure:
                failures.append(str(failure))


@dataclass(frozen=True, eq=False)
class Cloud:
    """The states that one generation of a fan has passed through."""

    fan: Fan
    trials: Trials
    legs: Legs
    samples: Samples

    @cached_property
    def trial(self) -> Ints:
        """Of each sample."""
        return self.legs.trial[self.samples.leg]

    @cached_property
    def elapsed(self) -> Floats:
        """The problem's time from the end."""
        legs, samples = self.legs, self.samples
        return legs.elapsed[samples.leg] + abs(samples.time - legs.time[samples.leg]) * self.fan.system.time

    @cached_property
    def spent(self) -> Floats:
        return self.legs.spent[self.samples.leg]

    @cached_property
    def times(self) -> Floats:
        return self.samples.time * self.fan.system.time

    @cached_property
    def states(self) -> Floats:
        """Inertial."""
        return self.fan.system.to_inertial(self.samples.state, self.times)

    def phase_cells(self, rows: Ints) -> Floats:
        """Where on the end those samples' trials began, in cells."""
        variables = self.trials.variables
        if isinstance(self.fan.end, Parked):
            phase = variables[:, ARGUMENT] + variables[:, ASCENDING_NODE]
        elif self.fan.end.is_a_state:
            phase = 2 * np.pi * self.trials.wait / self.fan.horizon
        else:
            phase = variables[:, 0]
        return (phase % (2 * np.pi) * _PHASE_CELLS / (2 * np.pi))[self.trial[rows]]

    def after_a_flyby(self, rows: Ints) -> Bools:
        return self.legs.after_a_flyby[self.samples.leg[rows]]

    def burns(self, rows: Ints) -> Ints:
        return self.legs.burns[self.samples.leg[rows]]

    def ways_to(self, rows: Ints) -> tuple[Nodes, Pieces]:
        return self.fan.ways_to(self.trials, self.legs, self.samples[rows])


@dataclass
class Routes(Columns):
    samples: Ints  # (n, fans): a row of each cloud
    score: Floats  # the Δv that is expected
    kind: Ints


@dataclass(frozen=True, eq=False)
class Survivors:
    clouds: list[Cloud]
    routes: Routes

    def __len__(self) -> int:
        return len(self.routes)


@dataclass(eq=False)
class GuessSearch(Population[list[Trials], Survivors]):
    """For guesses that take up to the time `horizon`. Its candidates are the trials of each of its fans."""

    request: Request
    recipe: Recipe
    horizon: float
    random: np.random.Generator

    @property
    @abstractmethod
    def fans(self) -> list[Fan]: ...

    @property
    def size(self) -> int:
        """The number of new trials of a fan, in each generation."""
        return self.recipe.trials

    def first_generation(self) -> list[Trials]:
        return [
            fan.random_trials(self.random, self.size, self.recipe.is_bold, self.recipe.flyby_share) for fan in self.fans
        ]

    def group_of(self, cloud: Cloud) -> Ints:
        """Of each sample."""
        return cloud.trial % self.recipe.groups

    @abstractmethod
    def cloud(self, fan: Fan, trials: Trials) -> Cloud: ...

    @abstractmethod
    def routes(self, clouds: list[Cloud]) -> Routes: ...

    @abstractmethod
    def guesses_along(self, clouds: list[Cloud], samples: Ints) -> Guesses:
        """The routes through those rows of the clouds."""

    def select(self, survivors: Survivors | None, candidates: list[Trials], generation: int) -> Survivors:
        """The earlier survivors are among the candidates."""
        clouds = [self.cloud(fan, trials) for fan, trials in zip(self.fans, candidates, strict=True)]
        routes = self.routes(clouds)
        groups = self.group_of(clouds[0])[routes.samples[:, 0]]
        kept = cheapest_of_each(cell_labels(groups, routes.kind), routes.score)
        each = math.ceil(self.recipe.guesses / self.recipe.groups)
        return Survivors(clouds, routes[kept[best_in_bands(groups[kept], routes.score[kept], each)]])

    def offspring(self, survivors: Survivors, generation: int) -> list[Trials]:
        """The surviving trials themselves, and mutations of them."""
        if not len(survivors):
            return self.first_generation()
        offspring = []
        for cloud, rows in zip(survivors.clouds, survivors.routes.samples.T, strict=True):
            parents = cloud.trials[np.unique(cloud.trial[rows])]
            offspring.append(Trials.joined([parents, cloud.fan.mutated(parents, self.random, self.size)]))
        return offspring

    def guesses(self) -> Guesses | None:
        survivors = evolve(self, Generations(usual=self.recipe.generations)).last
        return self.guesses_along(survivors.clouds, survivors.routes.samples) if len(survivors) else None
