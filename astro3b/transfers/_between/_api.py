"""`between` and `front`."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ..._base._arguments import as_count, as_number
from ..._engine._sweep import Checkpoint, revised, spread
from ...models import Model
from .._constraints import EndConstraint, listed
from .._spacecraft import Spacecraft
from .._transfer import Front, NoTransfer, Transfer, undominated
from ._cheapest import BRIEF_EFFORT, cheapest, climbed
from ._record import transfer_in_place
from ._refusal import refusal
from ._request import request_of
from ._search import Found
from ._thrust._answer import powered, powered_front, refuse_if_hopeless

_SHORTEST_SHARE = 0.06  # the first limit on the time of a front, as a share of the last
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
    spacecraft: Spacecraft | None = None,
    minimise: str = "fuel",
    seed: int = 0,
    effort: float = 1.0,
    executor: Any = None,
    checkpoint: Checkpoint = None,
) -> Transfer:
    """The cheapest transfer that is found from one orbit to another, with impulses or under a spacecraft's thrust.

    Parameters
    ----------
    start, end : Parking, Orbit, Torus or state
        They belong to one system, or to two bodies that circle one primary. A state is on the model's rotating axes;
        as the start, it is at the model's time 0.
    max_days : float
        Given four revolutions of a light moon or more, the transfer may be a tour, which hops through `resonances`.
    model : CR3BP, Bicircular, TwoMoons or Perturbed, optional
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
        If False, the transfer has none of the passes that `Transfer.flybys` lists.
    min_altitude_km : float or dict, optional
        Above either body, or above each, as in ``{"earth": 250, "moon": 50}``. By default 100 km, or 6% of a small
        body's radius, or the altitude of a lower end.
    constraints : list of EndConstraint
        Limits of your own on the departure or the arrival.
    spacecraft : Spacecraft, optional
        With one, the transfer has arcs of thrust in place of impulses. The limits on burns then hold for those arcs.
    minimise : {"fuel", "time"}
        The least time needs a spacecraft.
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
        The message names the limit that stops it, and says what there is without that limit. If the engine is too
        weak, it says about how many days would be needed.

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

    An electric engine takes a spacecraft from one halo orbit to another.

    >>> import astro3b as a3
    >>> em = a3.CR3BP.of("earth", "moon")
    >>> small, large = (a3.orbits.halo(em, 2, "south", amplitude_z=size) for size in (0.02, 0.04))
    >>> craft = a3.transfers.Spacecraft(mass_kg=1000, thrust_n=0.5, isp_s=2000)
    >>> print(f"{between(small, large, 10, spacecraft=craft, effort=0.1).fuel_kg:.1f} kg")
    1.8 kg
    """
    given = {"start": start, "end": end, "max_days": max_days, "model": model, "constraints": listed(constraints)}
    given |= {"min_days": min_days, "max_burns": max_burns, "max_burn_mps": max_burn_mps, "flybys": flybys}
    given |= {"min_days_between_burns": min_days_between_burns, "latest_first_burn_day": latest_first_burn_day}
    given |= {"min_altitude_km": min_altitude_km, "spacecraft": spacecraft, "minimise": minimise}
    request = request_of(**given)
    effort, seed = checked_effort_and_seed(effort, seed)
    if in_place := transfer_in_place(request):
        return in_place
    if spacecraft:
        refuse_if_hopeless(request)
    transfer, found = (powered if spacecraft else cheapest)(request, effort, [seed])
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
    spacecraft: Spacecraft | None = None,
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
    flybys, min_altitude_km, constraints, spacecraft, seed, effort, executor, checkpoint
        As for `between`.

    Returns
    -------
    Front
        The transfers than which none found is both quicker and cheaper, the quickest first. With a spacecraft,
        that is the transfer of the least time.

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
    given |= {"min_altitude_km": min_altitude_km, "spacecraft": spacecraft}
    request = request_of(**given)
    effort, seed = checked_effort_and_seed(effort, seed)
    if in_place := transfer_in_place(request):
        return Front((in_place,))

    if spacecraft:
        refuse_if_hopeless(request)
        transfers, found = powered_front(request, effort, seed)
    else:
        transfers, found = climbed(request, max(_SHORTEST_SHARE * request.longest, request.shortest), effort, seed)
    if not transfers:
        raise _refusal(given, found, effort, seed)
    transfers.sort(key=lambda each: each.flight_days)
    days, costs = np.array([(each.flight_days, each.total_delta_v_mps) for each in transfers]).T
    return Front(tuple(transfers[i] for i in np.flatnonzero(undominated(days, costs, _SAME_COST * costs.min()))))


def checked_effort_and_seed(effort: float, seed: int) -> tuple[float, int]:
    return as_number(effort, "effort", 0.01, 100), as_count(seed, "seed", least=0)


def _refusal(given: dict[str, Any], found: Found, effort: float, seed: int) -> NoTransfer:
    def find(changed: dict[str, Any]) -> Transfer | None:
        try:
            request = request_of(**changed)
        except ValueError:  # more days than the system allows
            return None
        return transfer_in_place(request) or cheapest(request, min(effort, BRIEF_EFFORT), [seed])[0]

    return refusal(given, found.failures, find, is_a_tour=request_of(**given).tour is not None)
