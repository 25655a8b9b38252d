"""What each batch of the search draws its initial guesses from.

The methods find different routes, and none finds them all. So every batch mixes them, and the batches take turns with
the settings in which they differ.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._shooting._impulsive._problem import ImpulsiveProblem
from ._by_blends import BlendSearch
from ._by_pairs import PairSearch
from ._by_passes import PassSearch
from ._by_periapses import PeriapsisSearch
from ._ends import OnOrbit, Parked
from ._guesses import Recipe
from ._request import Request
from ._tour._guesses import TourSearch

_FEWEST_GUESSES = 2  # of one draw, however small the effort
_FEWEST_TRIALS = 100
_USUAL_HORIZON = 10.0  # time units; a guess that is longer is slower, and the methods that fade with time make fewer
_SHORT_HORIZON = 3.0  # a flight that is shorter has few routes, and needs down to half as many guesses
_METHODS: dict[str, Any] = {
    "pairs": PairSearch,
    "passes": PassSearch,
    "periapses": PeriapsisSearch,
    "blends": BlendSearch,
    "tour": TourSearch,
}

# For each method, the recipes with which the batches take turns. They were found by trial on random pairs.
_ROUGH_PAIRS = ("pairs", [Recipe(guesses=36, trials=320, groups=4, is_bold=True)])
_CLOSE_PAIRS = (
    "pairs",
    [
        Recipe(guesses=16, trials=450, generations=2),
        Recipe(guesses=18, trials=600, groups=2, share_of_time=0.65),
        Recipe(guesses=20, trials=1000, groups=2, is_bold=True),
    ],
)
_PASSES = (
    "passes",
    [Recipe(guesses=26, trials=250, is_bold=True), Recipe(guesses=26, trials=400), Recipe(guesses=26, trials=300)],
)
_BLENDS = ("blends", [Recipe(guesses=7)])
_PERIAPSES = ("periapses", [Recipe(guesses=16, trials=1500, generations=2)])
# On a long way from the primary's well, the cheapest routes begin with a flyby. They are narrow, and take many
# generations to find. The other methods seldom do, and get this share of their usual work.
_LONG_PERIAPSES = ("periapses", [Recipe(guesses=30, trials=3400, groups=3, generations=5, flyby_share=0.1)])
_SHARE_BESIDE_THEM = 0.25
_TOUR = Recipe(guesses=60, trials=1500)
# The search cannot foresee the other moon's chance passes, which spoil most tours and help a few. So more are tried.
_TOUR_WITH_BOTH_MOONS = _TOUR._replace(guesses=150)


class Draw(NamedTuple):
    """One recipe of one batch, of which it has that `number`."""

    batch: int
    number: int
    method: str
    recipe: Recipe

    def guesses(self, request: Request, seed: Sequence[int], failures: list[str]) -> Iterator[ImpulsiveProblem]:
        random = np.random.default_rng([*seed, self.batch, self.number])
        horizon = max(self.recipe.share_of_time * request.longest, request.shortest)
        found = _METHODS[self.method](request, self.recipe, horizon, random).guesses()
        return found.problems(request, failures) if found else iter(())


def draws_of(request: Request, batches: range, share: float) -> list[Draw]:
    """The slowest first, so that the cores finish together. `share` is below 1 for a batch that is cut down."""
    if request.tour:
        recipe = _cut_down(_TOUR if request.timeless else _TOUR_WITH_BOTH_MOONS, share)
        return [Draw(batch, 0, "tour", recipe) for batch in batches]
    ends = request.start, request.end
    share *= float(np.clip(request.longest / _SHORT_HORIZON, 0.5, 1))
    bodies = [end.body for end in ends if isinstance(end, Parked) and request.has_one_system]
    is_long_and_deep = 0 in bodies and request.longest > _USUAL_HORIZON
    pairing_share = share * min(1.0, _USUAL_HORIZON / request.longest) * (_SHARE_BESIDE_THEM if is_long_and_deep else 1)
    cycles = [(_LONG_PERIAPSES if is_long_and_deep else _PERIAPSES, share)] if bodies else []
    cycles += [(_CLOSE_PAIRS, pairing_share), (_ROUGH_PAIRS, pairing_share)]
    if request.has_one_system:
        if request.timeless and request.most_burns != 2:
            cycles.append((_PASSES, pairing_share))
        if all(isinstance(end, OnOrbit) and end.phases for end in ends):
            cycles.append((_BLENDS, pairing_share))
    return [
        Draw(batch, number, method, _cut_down(cycle[batch % len(cycle)], own_share))
        for number, ((method, cycle), own_share) in enumerate(cycles)
        for batch in batches
    ]


def _cut_down(recipe: Recipe, share: float) -> Recipe:
    guesses = max(round(share * recipe.guesses), _FEWEST_GUESSES)
    return recipe._replace(guesses=guesses, trials=max(round(share * recipe.trials), _FEWEST_TRIALS))
