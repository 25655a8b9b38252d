"""`between` and `front`."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..._base._arguments import as_count, as_number
from ..._base._progress import track
from ..._engine._sweep import Checkpoint, revised, spread
from ..._numerics._stops import NotConverged
from ..._shooting._impulsive._problem import ImpulsiveProblem
from ...models import Model
from .._constraints import EndConstraint, listed
from .._trajectory import verification
from .._transfer import Front, NoTransfer, Transfer, undominated
from ._mirror import as_searched, mirrored
from ._record import transfer_in_place, transfer_of
from ._refusal import refusal
from ._request import Request, request_of
from ._search import Found, search

_RUNGS = 8  # of a front: its limits on time, in geometric steps
_SHORTEST_SHARE = 0.06  # the first limit, as a share of the last
_EFFORT_OF_A_RUNG = 0.25  # but the last; each has the best of the rung before as a guess
_SAME_COST = 1e-3  # a slower transfer must be cheaper by this share to be on the front


@spread
@revised("0.3.0")
def between(
    start: Any,
    end: Any,
    max_days: float,
    *,
    model: Model | None = None,
    min_days: float | None = None,
    max_burns: int | None = None,
    max_burn_mps: float | None = None,
    min_days_between_burns: float | None = None,
    latest_first_burn_day: float | None = None,
    flybys: bool = True,
    min_altitude_km: float | Mapping[str, float] | None = None,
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
    min_days : float, optional
        With `max_days` the same, it fixes the time of flight. A coast along an end's own orbit counts.
    max_burns : int, optional
        The first and the last count.
    max_burn_mps : float, optional
        Of any one burn. A larger one in a low orbit is split among several revolutions.
    min_days_between_burns : float, optional
        By default none; or, with `max_burn_mps`, an hour.
    latest_first_burn_day : float, optional
        How long a start that is a state may wait on its own orbit.
    flybys : bool
        If False, the transfer has none of the hyperbolic passes that `Transfer.flybys` lists.
    min_altitude_km : float or dict, optional
        Above either body, or above each, as in ``{"earth": 250, "moon": 50}``. By default 100 km, or 6% of a small
        body's radius, or the altitude of a lower end.
    constraints : list of EndConstraint
        Limits of your own on the departure or the arrival.
    seed : int
    effort : float
        A factor on the size of the search. From 0.5 up, more never gives a dearer transfer.
    executor, checkpoint
        As for `propagate`.

    Returns
    -------
    Transfer

    Raises
    ------
    NoTransfer
        The message names the limit that stops it, and says what there is without that limit.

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
    given = {"start": start, "end": end, "max_days": max_days, "model": model, "constraints": listed(constraints)}
    given |= {"min_days": min_days, "max_burns": max_burns, "max_burn_mps": max_burn_mps, "flybys": flybys}
    given |= {"min_days_between_burns": min_days_between_burns, "latest_first_burn_day": latest_first_burn_day}
    given |= {"min_altitude_km": min_altitude_km}
    request = request_of(**given)
    effort, seed = _checked_effort_and_seed(effort, seed)
    if in_place := transfer_in_place(request):
        return in_place
    transfer, found = _cheapest(request, effort, [seed])
    if transfer is None:
        raise _refusal(given, found, effort, seed)
    return transfer


@spread
@revised("0.3.0")
def front(
    start: Any,
    end: Any,
    max_days: float,
    *,
    model: Model | None = None,
    min_days: float | None = None,
    max_burns: int | None = None,
    max_burn_mps: float | None = None,
    min_days_between_burns: float | None = None,
    latest_first_burn_day: float | None = None,
    flybys: bool = True,
    min_altitude_km: float | Mapping[str, float] | None = None,
    constraints: Iterable[EndConstraint] = (),
    seed: int = 0,
    effort: float = 1.0,
    executor: Any = None,
    checkpoint: Checkpoint = None,
) -> Front:
    """Cost against time: `between` for a ladder of limits up to `max_days`.

    Parameters
    ----------
    start, end, max_days, model, min_days, max_burns, max_burn_mps, min_days_between_burns, latest_first_burn_day
        As for `between`.
    flybys, min_altitude_km, constraints, seed, effort, executor, checkpoint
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
    given = {"start": start, "end": end, "max_days": max_days, "model": model, "constraints": listed(constraints)}
    given |= {"min_days": min_days, "max_burns": max_burns, "max_burn_mps": max_burn_mps, "flybys": flybys}
    given |= {"min_days_between_burns": min_days_between_burns, "latest_first_burn_day": latest_first_burn_day}
    given |= {"min_altitude_km": min_altitude_km}
    request = request_of(**given)
    effort, seed = _checked_effort_and_seed(effort, seed)
    if in_place := transfer_in_place(request):
        return Front((in_place,))

    transfers = []
    known: list[ImpulsiveProblem] = []
    limits = np.unique(np.geomspace(max(_SHORTEST_SHARE * request.longest, request.shortest), request.longest, _RUNGS))
    for rung, longest in enumerate(track(limits, "Climbing the front"), 1 - len(limits)):
        # The last rung has the number 0.
        own_effort, own_seed = (effort * _EFFORT_OF_A_RUNG, [seed, -rung]) if rung else (effort, [seed])
        transfer, found = _cheapest(replace(request, longest=float(longest)), own_effort, own_seed, known)
        if transfer is not None:
            transfers.append(transfer)
            known = found.solutions[:1]
    if not transfers:
        raise _refusal(given, found, effort, seed)
    transfers.sort(key=lambda each: each.flight_days)
    days, costs = np.array([(each.flight_days, each.total_delta_v_mps) for each in transfers]).T
    return Front(tuple(transfers[i] for i in np.flatnonzero(undominated(days, costs, _SAME_COST * costs.min()))))


def _checked_effort_and_seed(effort: float, seed: int) -> tuple[float, int]:
    return as_number(effort, "effort", 0.01, 100), as_count(seed, "seed", least=0)


def _cheapest(
    request: Request, effort: float, seed: list[int], known: Sequence[ImpulsiveProblem] = ()
) -> tuple[Transfer | None, Found]:
    """The first solution whose record holds when it is flown again, and all that the search found."""
    searched = as_searched(request)
    found = search(searched, effort, seed, known)
    for solution in found.solutions:
        try:
            transfer = transfer_of(request, solution if searched is request else mirrored(request, solution))
        except NotConverged as failure:
            found.failures.append(str(failure))
            continue
        if not verification(transfer, "taylor"):
            found.failures.append("it is too sensitive to be flown again")
        elif transfer.flybys and not request.limits.flybys:
            found.failures.append("it breaks flybys=False")
        else:
            return transfer, found
    return None, found


def _refusal(given: dict[str, Any], found: Found, effort: float, seed: int) -> NoTransfer:
    def find(changed: dict[str, Any]) -> Transfer | None:
        try:
            request = request_of(**changed)
        except ValueError:  # more days than the system allows
            return None
        return transfer_in_place(request) or _cheapest(request, min(effort, _EFFORT_OF_A_RUNG), [seed])[0]

    return refusal(given, found.failures, find)
