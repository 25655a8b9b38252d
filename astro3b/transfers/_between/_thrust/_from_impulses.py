"""The search for an engine that can fly the best impulses as finite burns."""

from collections.abc import Sequence
from dataclasses import replace

from ...._numerics._stops import NotConverged
from ...._shooting._impulsive._problem import ImpulsiveProblem
from ...._shooting._thrust._finite_burns import with_finite_burns
from .._request import Request
from .._search import Found, search
from .._waiting import with_whole_waits
from ._by_spirals import climb_of

_STRONG = 3.0  # an acceleration, in the system's units; at the Moon it is 8 mm/s²
_MOST_REVOLUTIONS = 1.0  # in which the engine must climb out of a well, for an impulse there to be a fair guess
_SLIGHT_LOSS = 0.002  # no thrust beats the best impulses, so a search could gain no more than this share


def search_with_an_engine(
    request: Request, effort: float, seed: Sequence[int], known: Sequence[ImpulsiveProblem] = ()
) -> Found:
    """As `search`. Where that serves, the best impulses are first made finite."""
    if not _begins_with_impulses(request):
        return search(request, effort, seed, known)
    plain = replace(request, spacecraft=None)
    impulsive = search(plain, effort, seed)
    found = Found([], impulsive.failures)
    for solution in impulsive.solutions:
        try:
            finite = with_finite_burns(with_whole_waits(plain, solution), request.engine, request.all_constraints)
        except NotConverged as failure:
            found.failures.append(str(failure))
            continue
        found.solutions.append(finite)
        if finite.cost < impulsive.solutions[0].cost * (1 + _SLIGHT_LOSS):
            return Found([finite], found.failures)
    others = search(request, effort, seed, known)
    return Found(
        sorted(found.solutions + others.solutions, key=lambda each: each.cost), found.failures + others.failures
    )


def _begins_with_impulses(request: Request) -> bool:
    """A cell is too wide for a strong engine's burn. And cells know nothing of the limits on burns, as impulses do."""
    if request.minimises_time or climb_of(request)[1] > _MOST_REVOLUTIONS:
        return False
    limits = request.limits
    has_limits = request.most_burns or limits.max_burn_mps or limits.min_days_between_burns
    return bool(has_limits) or request.engine.thrust > _STRONG
