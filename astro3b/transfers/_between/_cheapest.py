"""From a request to the best transfer that holds when it is flown again."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._base._progress import track
from ..._numerics._stops import NotConverged
from ..._shooting._impulsive._problem import ImpulsiveProblem
from ..._shooting._thrust._problem import ThrustProblem
from .._thrust import NO_FUEL
from .._trajectory import verification
from .._transfer import Transfer
from ._mirror import as_searched, mirrored
from ._record import transfer_of
from ._request import Request, longest_search
from ._search import Found, search
from ._thrust._from_impulses import search_with_an_engine
from ._thrust._record import powered_transfer_of
from ._tour._plan import shortest_tour

_RUNGS = 8  # of a front, in geometric steps
_CLEAR_GAIN = 0.8  # of the direct way's cost; more days alone seldom save a fifth of it
BRIEF_EFFORT = 0.25  # of a search that has a good guess already, or that only serves a message


def cheapest(
    request: Request, effort: float, seed: list[int], known: Sequence[ImpulsiveProblem] = ()
) -> tuple[Transfer | None, Found]:
    """The first solution that has a sound record, and all that the search found."""
    searched = as_searched(request)
    found = (search_with_an_engine if request.spacecraft else _search_both_ways)(searched, effort, seed, known)
    for solution in found.solutions:
        try:
            return checked_record(request, solution if searched is request else mirrored(request, solution)), found
        except NotConverged as failure:
            found.failures.append(str(failure))
    return None, found


def _search_both_ways(request: Request, effort: float, seed: list[int], known: Sequence[ImpulsiveProblem]) -> Found:
    """Beside a tour, the direct way is searched too: first in a few revolutions, and in all if tours gain little."""
    if not request.tour:
        if replace(request, limits=replace(request.limits, flybys=True)).tour:  # a long flight would meet a moon again
            request = replace(request, longest=max(shortest_tour(request), request.shortest))
        return search(request, effort, seed, known)

    tours = search(request, effort, seed, known)
    found = Found(list(tours.solutions), list(tours.failures))
    cheapest_tour = min((each.cost for each in tours.solutions), default=np.inf)
    direct = replace(request, may_tour=False)
    whole = min(request.longest, longest_search(direct))
    brief = min(max(shortest_tour(request), request.shortest), whole)
    for longest in sorted({brief, whole}) if request.shortest <= whole else ():
        more = search(replace(direct, longest=longest), effort, seed)
        found.solutions += more.solutions
        found.failures += more.failures
        if cheapest_tour < _CLEAR_GAIN * min((each.cost for each in more.solutions), default=np.inf):
            break
    found.solutions.sort(key=lambda each: each.cost)
    return found


def climbed(
    request: Request, first: float, effort: float, seed: int, known: Sequence[ImpulsiveProblem] = ()
) -> tuple[list[Transfer], Found]:
    """The cheapest for a ladder of limits on the time, from `first` up. Each has the one before as a guess."""
    transfers = []
    limits = np.unique(np.geomspace(first, request.longest, _RUNGS))
    for rung, longest in enumerate(track(limits, "Climbing the front"), 1 - len(limits)):
        # The last rung has the number 0.
        own_effort, own_seed = (effort * BRIEF_EFFORT, [seed, -rung]) if rung else (effort, [seed])
        transfer, found = cheapest(replace(request, longest=float(longest)), own_effort, own_seed, known)
        if transfer is not None:
            transfers.append(transfer)
            known = found.solutions[:1]
    return transfers, found


def checked_record(request: Request, solution: ImpulsiveProblem) -> Transfer:
    """It raises `NotConverged` unless it holds. Whether there is fuel enough is left to the caller."""
    if isinstance(solution, ThrustProblem):
        transfer = powered_transfer_of(request, solution)
    else:
        transfer = transfer_of(request, solution)
    check = verification(transfer, "taylor")
    if faults := [fault for fault in check.engine_faults if fault != NO_FUEL]:
        raise NotConverged(faults[0])
    if not replace(check, engine_faults=()):
        raise NotConverged("it is too sensitive to be flown again")
    if not request.limits.flybys and transfer.flybys:
        raise NotConverged("it breaks flybys=False")
    return transfer
