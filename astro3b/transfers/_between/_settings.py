"""The sizes of the search's stages and waves: with impulses, for a tour, under thrust, and for spirals."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from ..._shooting._thrust._optimise import ROUGH_THRUST_TOL
from ._guesses import ROUGH_TOL
from ._request import Request
from ._thrust._by_spirals import climb_of

BATCHES_IN_A_WAVE = 2  # an effort of 1 has one wave


class Stage(NamedTuple):
    places: float  # for each batch
    rounds: int  # of the optimiser
    cone_steps: int  # in each round
    newton_steps: int
    tol: float  # of the flights
    is_finer: bool = False  # whether its mesh is, so that a candidate which had converged must go on


@dataclass(frozen=True)
class Settings:
    """Found by trial on random pairs in five systems."""

    stages: tuple[Stage, ...] = (
        Stage(places=math.inf, rounds=1, cone_steps=4, newton_steps=0, tol=ROUGH_TOL),
        Stage(places=52, rounds=1, cone_steps=7, newton_steps=0, tol=ROUGH_TOL),
        Stage(places=18, rounds=1, cone_steps=12, newton_steps=0, tol=ROUGH_TOL),
        Stage(places=6, rounds=2, cone_steps=8, newton_steps=2, tol=1e-7),
        Stage(places=1.5, rounds=4, cone_steps=6, newton_steps=6, tol=1e-10),
    )
    # In each wave after the first, one batch is fresh guesses. The other is bred from the best so far, whose
    # costs must differ by a share, or they would be one route.
    bred: int = 64  # guesses of such a batch
    spliced: int = 24  # of those
    parents: int = 10  # that are shaken; twice as many are spliced
    same_route: float = 0.007
    # While the best is rare, a better one is likely still unseen. So up to this many more waves follow, until enough
    # fresh guesses have come near the best: both in number, and as a share of those that came anywhere near.
    extra_waves: int = 4
    near: float = 1.04  # times its cost, after the second stage
    anywhere_near: float = 1.5
    confirmations: int = 9
    confirming_share: float = 0.28
    patience: int | None = None  # if it is given, the search ends instead after so many waves that gain little
    little_gain: float = 0.007
    fewest_places: int = 2
    # Problems with more nodes than usual are slower, so each takes more than one place, by this power of the ratio.
    usual_nodes: int = 20
    thinning: float = 0.7
    same_cost: float = 5e-5  # candidates whose costs differ by less than this share have found one optimum
    gain_of_a_polish: float = 0.002  # at most, as a share; a finalist that is dearer by more cannot win
    last_rounds: int = 20  # before a polish, if the finalist has not converged yet
    last_newton_steps: int = 10
    most_polishes: int = 8  # turns of them, if they keep failing
    chunk: int = 6  # candidates that a worker takes at a time, in the short stages


_IMPULSIVE_SETTINGS = Settings()
# A tour's guesses are already near their optima, and cost too much time to be many. A push spoils all its later flybys,
# so none is bred. Many of its optima differ only in which revolution has a burn, and so hardly in cost.
_TOUR_SETTINGS = Settings(
    stages=(
        Stage(places=math.inf, rounds=1, cone_steps=4, newton_steps=0, tol=ROUGH_TOL),
        Stage(places=32, rounds=1, cone_steps=7, newton_steps=0, tol=ROUGH_TOL),
        Stage(places=14, rounds=1, cone_steps=12, newton_steps=0, tol=ROUGH_TOL),
        Stage(places=5, rounds=2, cone_steps=8, newton_steps=2, tol=1e-7),
        Stage(places=1.5, rounds=3, cone_steps=6, newton_steps=6, tol=1e-10),
    ),
    bred=0,
    extra_waves=0,
    usual_nodes=300,
    same_cost=1e-3,
    last_rounds=8,
)
# With both moons the guesses are far rougher, and their order settles later.
_BOTH_MOONS_SETTINGS = replace(
    _TOUR_SETTINGS,
    stages=tuple(
        stage._replace(places=places)
        for stage, places in zip(_TOUR_SETTINGS.stages, (math.inf, 120, 60, 18, 3), strict=True)
    ),
)
# Under low thrust a candidate needs more rounds, since the penalty on a throttle above 1 rises in each.
_THRUST_SETTINGS = Settings(
    stages=(
        Stage(places=math.inf, rounds=2, cone_steps=8, newton_steps=0, tol=ROUGH_THRUST_TOL),
        Stage(places=20, rounds=1, cone_steps=6, newton_steps=6, tol=ROUGH_THRUST_TOL),
        Stage(places=10, rounds=2, cone_steps=3, newton_steps=10, tol=ROUGH_THRUST_TOL),
        Stage(places=4, rounds=3, cone_steps=3, newton_steps=12, tol=ROUGH_THRUST_TOL),
        Stage(places=2, rounds=3, cone_steps=3, newton_steps=15, tol=1e-10, is_finer=True),
    ),
    bred=24,
    spliced=0,
    parents=5,
    extra_waves=3,
    near=1.02,
    confirmations=4,
    usual_nodes=100,
    same_cost=3e-4,
    last_rounds=6,
    last_newton_steps=20,
    chunk=2,
)
# A spiral's best number of revolutions is found by breeding, which takes a few waves.
# The least fuel depends on it little, and the least time much.
_SPIRAL_SETTINGS = replace(_THRUST_SETTINGS, extra_waves=9, patience=1)
_QUICK_SPIRAL_SETTINGS = replace(_SPIRAL_SETTINGS, patience=2)
_FEWEST_REVOLUTIONS = 2.0  # of a spiral


def settings_of(request: Request) -> Settings:
    if request.tour:
        return _TOUR_SETTINGS if request.timeless else _BOTH_MOONS_SETTINGS
    if request.spacecraft is None:
        return _IMPULSIVE_SETTINGS
    if climb_of(request)[1] < _FEWEST_REVOLUTIONS:
        return _THRUST_SETTINGS
    return _QUICK_SPIRAL_SETTINGS if request.minimises_time else _SPIRAL_SETTINGS
