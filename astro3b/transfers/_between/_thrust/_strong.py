"""The search for an engine whose burns may be all but impulses."""

from collections.abc import Sequence
from dataclasses import replace

from ...._numerics._stops import NotConverged
from ...._shooting._impulsive._problem import ImpulsiveProblem
from ...._shooting._thrust._finite_burns import with_finite_burns
from .._request import Request
from .._search import Found, search
from .._waiting import with_whole_waits
from ._by_spirals import climb_of

# A strong engine has at least this acceleration, in the system's units, which at the Moon is 8 mm/s². It also climbs
# out of a well within so many revolutions.
_LEAST_ACCELERATION, _MOST_REVOLUTIONS = 3.0, 1.0
_SLIGHT_LOSS = 0.002  # no thrust beats the best impulses, so a search could gain no more than this share


def search_with_an_engine(
    request: Request, effort: float, seed: Sequence[int], known: Sequence[ImpulsiveProblem] = ()
) -> Found:
    """As `search`. For a strong engine the best impulses are first made finite, which a cell is too wide to do well."""
    if (
        request.minimises_time
        or request.engine.thrust < _LEAST_ACCELERATION
        or climb_of(request)[1] > _MOST_REVOLUTIONS
    ):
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
