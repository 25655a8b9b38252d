"""What each batch of a search under low thrust draws its initial guesses from."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...._numerics._stops import NotConverged
from ...._shooting._impulsive._optimise import Descent, optimise
from ...._shooting._impulsive._problem import ImpulsiveProblem
from ...._shooting._thrust._problem import ThrustProblem
from ...._shooting._thrust._spreading import spread_out
from .._batches import Draw, draws_of
from .._by_blends import BlendSearch
from .._by_shaking import shaken
from .._ends import OnOrbit
from .._guesses import Recipe
from .._request import Request
from .._trials import log_uniform
from .._waiting import with_whole_waits
from ._by_rewinding import rewound
from ._by_spirals import SpiralSearch, climb_of, with_stand_ins

_ROUTES = 8  # that are kept of each impulsive draw
_SAME_ROUTE = 0.01  # the share by which their costs must differ
_BLENDS, _SPIRALS = 10, 12  # in a batch
_FEWEST = 2
# With more revolutions than this to climb from a well, no impulse can be spread far enough. With more than the second
# number, a batch has fewer spirals, by the root of the ratio.
_MOST_SPREAD, _USUAL_REVOLUTIONS = 6.0, 10.0
_SHARE_OF_STAND_INS = 0.3  # of a whole batch: the search for the way between the wells
# For the least time, the guesses take from this share of the days up to all; later, these multiples of the best time.
_SHORTEST_SHARE, _NEAR_THE_BEST = 0.1, (0.8, 1.3)


class ThrustDraw(NamedTuple):
    """One method of one batch. Its guesses take up to a time that is drawn from `horizons`."""

    batch: int
    number: int
    method: str
    size: int
    horizons: tuple[float, float]
    impulsive: Draw | None = None

    def guesses(self, request: Request, seed: Sequence[int], failures: list[str]) -> Iterator[ThrustProblem]:
        random = np.random.default_rng([*seed, self.batch, self.number, 1])
        horizon = float(np.clip(log_uniform(random, *self.horizons, 1)[0], request.shortest, request.longest))
        if self.method in ("spirals", "spirals and a route"):
            search = SpiralSearch(request, horizon, random)
            if self.method == "spirals":
                yield from search.guesses(self.size, [], failures)
                return
            outer = with_stand_ins(replace(request, longest=horizon), random)
            draws = draws_of(outer, range(self.batch, self.batch + 1), _SHARE_OF_STAND_INS)
            if routes := _routes(outer, draws, seed, max(self.size // 2, _FEWEST), failures):
                yield from search.guesses(self.size, routes, failures)
            return

        plain = replace(request.with_impulses, longest=horizon)
        if self.impulsive:
            routes = _routes(plain, [self.impulsive], seed, self.size, failures)
        else:
            routes = list(BlendSearch(plain, Recipe(self.size), horizon, random).guesses().problems(plain, failures))
        for route in routes:
            try:
                yield spread_out(request.thrust_problem(route.nodes[[0, -1]]), route)
            except NotConverged as failure:
                failures.append(str(failure))


def _routes(
    request: Request, draws: list[Draw], seed: Sequence[int], count: int, failures: list[str]
) -> list[ImpulsiveProblem]:
    """The cheapest few impulsive routes that differ, after one round of the optimiser."""
    found = []
    for guess in (each for draw in draws for each in draw.guesses(request, seed, failures)):
        try:
            found.append(optimise(Descent(guess), 1, 0).problem)
        except NotConverged as failure:
            failures.append(str(failure))
    routes: list[ImpulsiveProblem] = []
    for route in sorted(found, key=lambda each: each.cost):
        if len(routes) < count and not (routes and route.cost < routes[-1].cost * (1 + _SAME_ROUTE)):
            try:
                routes.append(with_whole_waits(request, route))
            except NotConverged as failure:
                failures.append(str(failure))
    return routes


def thrust_draws_of(request: Request, batches: range, share: float, best: ImpulsiveProblem | None) -> list[ThrustDraw]:
    """`share` is below 1 for a batch that is cut down. `best` is the best solution of the earlier waves."""
    ends = request.start, request.end
    horizons = request.longest, request.longest
    _, revolutions = climb_of(request)
    spiral_horizons = horizons
    if request.minimises_time:
        horizons = _SHORTEST_SHARE * request.longest, request.longest
        if best:
            horizons = spiral_horizons = _NEAR_THE_BEST[0] * best.duration, _NEAR_THE_BEST[1] * best.duration

    def counted(usual: float) -> int:
        return max(round(share * usual), _FEWEST)

    spirals = counted(_SPIRALS / math.sqrt(max(revolutions / _USUAL_REVOLUTIONS, 1)))
    bodies = [end.well.body for end in ends if end.well]
    draws = []
    for batch in batches:
        own: list[tuple[str, int, tuple[float, float], Draw | None]] = []
        if bodies and not (len(bodies) == 2 and bodies[0] == bodies[1]):
            own.append(("spirals and a route", spirals, spiral_horizons, None))
        if request.has_one_system:
            own.append(("spirals", spirals if bodies else counted(_SPIRALS / 2), spiral_horizons, None))
        if revolutions < _MOST_SPREAD:
            impulsive = draws_of(request.with_impulses, range(batch, batch + 1), share)
            own += [("impulses", counted(_ROUTES), horizons, each) for each in impulsive if each.method != "blends"]
            if request.has_one_system and all(isinstance(end, OnOrbit) for end in ends):
                own.append(("blends", counted(_BLENDS), horizons, None))
        draws += [ThrustDraw(batch, number, *each) for number, each in enumerate(own)]
    return sorted(draws, key=lambda each: each.number)


def bred_under_thrust(
    request: Request, parents: Sequence[ImpulsiveProblem], count: int, random: np.random.Generator
) -> list[ImpulsiveProblem]:
    """Guesses from the best solutions so far: with other numbers of revolutions where they spiral, or else shaken."""
    count = max(round(count / math.sqrt(max(parents[0].node_count / 100, 1))), _FEWEST)
    children: list[ImpulsiveProblem] = []
    # The better a parent, the more children it has.
    for row in (len(parents) * random.random(count) ** 2).astype(int):
        parent = parents[row]
        assert isinstance(parent, ThrustProblem)
        try:
            child = rewound(request, parent, random)
        except NotConverged:
            continue
        children.append(child or next(shaken([parent], 1, random)))
    return children
