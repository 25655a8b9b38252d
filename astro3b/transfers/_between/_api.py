"""`between` and `front`."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from ..._base._arguments import as_count, as_number
from ..._base._progress import track
from ..._engine._sweep import Checkpoint, revised, spread
from ..._shooting._impulsive._problem import ImpulsiveProblem
from ...models import Model
from .._constraints import EndConstraint
from .._trajectory import verification
from .._transfer import Front, NoTransfer, Transfer, undominated
from ._record import transfer_in_place, transfer_of
from ._request import Request, request_of
from ._search import search

_RUNGS = 8  # of a front: its limits on time, in geometric steps
_SHORTEST_SHARE = 0.06  # the first limit, as a share of the last
_EFFORT_OF_A_RUNG = 0.4  # but the last; each has the best of the rung before as a guess
_SAME_COST = 1e-3  # a slower transfer must be cheaper by this share to be on the front


@spread
@revised("0.3.0")
def between(
    start: Any,
    end: Any,
    max_days: float,
    *,
    model: Model | None = None,
    max_burns: int | None = None,
    min_altitude_km: float | None = None,
    constraints: Iterable[EndConstraint] = (),
    seed: int = 0,
    effort: float = 1.0,
    executor: Any = None,
    checkpoint: Checkpoint = None,
) -> Transfer:
    """The cheapest impulsive transfer that is found from one orbit to another.

    Parameters
    ----------
    start, end : Parking, Orbit, Torus or state
        They belong to one system, or to two bodies that circle one primary. A state is on the model's rotating axes;
        as the start, it is at the model's time 0.
    max_days : float
    model : CR3BP or Bicircular, optional
        By default that of the orbits. In a bicircular model the Sun's phase is free, unless the start is a state.
    max_burns : int, optional
        The first and the last count.
    min_altitude_km : float, optional
        Above either body. By default 100 km, or 6% of a small body's radius, or the altitude of a lower end.
    constraints : list of EndConstraint
        Limits of your own on the departure or the arrival.
    seed : int
    effort : float
        A factor on the size of the search.
    executor, checkpoint
        As for `propagate`.

    Returns
    -------
    Transfer

    Raises
    ------
    NoTransfer
        The message says why the search's candidates failed.

    Notes
    -----
    Trial flights give initial guesses, which multiple shooting makes feasible and optimises. The result is the best
    local optimum that was found, and it is flown again before it is returned.

    Examples
    --------
    >>> from astro3b.transfers import Parking, between
    >>> design = between(Parking("earth", 300), Parking("earth", 20_000), max_days=0.2, effort=0.05)
    >>> print(f"{design.total_delta_v_mps:,.0f} m/s in {len(design.burns)} burns")
    3,451 m/s in 2 burns
    """
    request = request_of(start, end, max_days, model, max_burns, min_altitude_km, constraints)
    return transfer_in_place(request) or _checked(request, search(request, effort, [seed]).solutions)


@spread
@revised("0.3.0")
def front(
    start: Any,
    end: Any,
    max_days: float,
    *,
    model: Model | None = None,
    max_burns: int | None = None,
    min_altitude_km: float | None = None,
    constraints: Iterable[EndConstraint] = (),
    seed: int = 0,
    effort: float = 1.0,
    executor: Any = None,
    checkpoint: Checkpoint = None,
) -> Front:
    """Cost against time: `between` for a ladder of limits up to `max_days`.

    Parameters
    ----------
    start, end, max_days, model, max_burns, min_altitude_km, constraints, seed, effort, executor, checkpoint
        As for `between`.

    Returns
    -------
    Front
        The transfers than which none found is both quicker and cheaper, the quickest first.

    Examples
    --------
    >>> from astro3b.transfers import Parking, front
    >>> found = front(Parking("earth", 300), Parking("earth", 2_000), max_days=0.05, effort=0.01)
    >>> print(f"{found.cheapest().total_delta_v_mps:.0f} m/s")
    826 m/s
    """
    request = request_of(start, end, max_days, model, max_burns, min_altitude_km, constraints)
    effort, random = _effort_and_random(effort, seed)
    if in_place := transfer_in_place(request):
        return Front((in_place,))

    found = []
    solutions: list[ImpulsiveProblem] = []
    for share in track(np.geomspace(_SHORTEST_SHARE, 1, _RUNGS), "Climbing the front"):
        rung = replace(request, longest=share * request.longest)
        rung_effort = effort * _EFFORT_OF_A_RUNG if share < 1 else effort
        try:
            solutions = cheapest_solutions(rung, rung_effort, random, known=solutions[:1])
            found.append(_checked(rung, solutions))
        except NoTransfer:
            if share == 1 and not found:
                raise
    found.sort(key=lambda each: each.flight_days)
    days, costs = np.array([(each.flight_days, each.total_delta_v_mps) for each in found]).T
    return Front(tuple(found[i] for i in np.flatnonzero(undominated(days, costs, _SAME_COST * costs.min()))))


def _effort_and_random(effort: float, seed: int) -> tuple[float, np.random.Generator]:
    return as_number(effort, "effort", 0.01, 100), np.random.default_rng(as_count(seed, "seed", least=0))


def _checked(request: Request, solutions: list[ImpulsiveProblem]) -> Transfer:
    """The first whose record holds when it is flown again."""
    for problem in solutions:
        if verification(transfer := transfer_of(request, problem), "taylor"):
            return transfer
    raise NoTransfer(
        "the transfers found are too sensitive to be flown again; raise min_altitude_km, or try another seed"
    )
