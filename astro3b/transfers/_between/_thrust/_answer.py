"""The answer to a request with a spacecraft: also where its engine is too weak, or its tank too small."""

from dataclasses import replace

import numpy as np

from ...._base._notes import figure
from ...._shooting._impulsive._problem import ImpulsiveProblem
from ..._powered_legs import shortage_of_fuel
from ..._spacecraft import usable_fuel_kg
from ..._transfer import NoTransfer, Transfer
from .._cheapest import BRIEF_EFFORT, cheapest, climbed
from .._request import MOST_TURNS, Request
from .._search import Found
from ._by_spirals import climb_of

MOST_REVOLUTIONS = 400  # of a spiral; a search then takes the better part of an hour
# With more revolutions than this, the estimate of a spiral's time is right to well within a factor of two.
_MANY_REVOLUTIONS = 6.0
_MOST_FOR_A_MESSAGE = 25.0  # revolutions; with more, the estimate is given and no search is made
_MORE_DAYS = (3.0, 9.0)  # times as many, in which the quickest transfer is sought for a message
_FIRST_RUNG = 1.04  # of a front, times the least time; so near it, the fuel falls steeply
_MOST_HALVINGS = 8  # of the days, to find the least in which the fuel suffices
_FULL_TANK = 1e-3  # the share of the fuel that may then be left


def refuse_if_hopeless(request: Request) -> None:
    """Before any search: a spiral that would take far too long, or that has too many revolutions."""
    time, revolutions = climb_of(request)
    days = time * request.model.time_days
    if revolutions > _MANY_REVOLUTIONS and time > 2 * request.longest:
        _refuse_as_too_weak(request, f"by Edelbaum's formula, the spiral alone would need about {figure(days, 0)} days")
    if revolutions > MOST_REVOLUTIONS:
        raise ValueError(
            f"this engine would spiral for about {revolutions:,.0f} revolutions and {figure(days, 0)} days, and the "
            f"limit is {MOST_REVOLUTIONS} revolutions. Fly the lower part with transfers.steer, and start from its end"
        )


def _refuse_as_too_weak(request: Request, need: str) -> None:
    max_days = request.longest * request.model.time_days
    raise NoTransfer(f"no transfer was found within max_days={max_days:.6g} with this engine; {need}")


def powered(request: Request, effort: float, seed: list[int]) -> tuple[Transfer | None, Found]:
    """As `cheapest`. It raises `NoTransfer` if it finds that the days or the fuel are too few."""
    transfer, found = cheapest(request, effort, seed)
    if transfer is None:
        transfer, found = _by_way_of_the_quickest(request, found, effort, seed)
    if transfer is None or _has_fuel_for(transfer):
        return transfer, found
    if request.minimises_time:
        return _quickest_within_the_fuel(request, transfer, found.solutions[0], effort, seed)
    raise _short_of_fuel(request, transfer)


def _has_fuel_for(transfer: Transfer) -> bool:
    assert transfer.spacecraft is not None and transfer.fuel_kg is not None
    return transfer.fuel_kg <= usable_fuel_kg(transfer.spacecraft)


def _short_of_fuel(request: Request, transfer: Transfer) -> NoTransfer:
    assert request.spacecraft is not None and transfer.fuel_kg is not None
    return NoTransfer(
        f"the cheapest transfer that was found within max_days={request.longest * request.model.time_days:.6g} "
        f"{shortage_of_fuel(request.spacecraft, transfer.fuel_kg)}; carry more fuel, or try more days"
    )


def _by_way_of_the_quickest(
    request: Request, found: Found, effort: float, seed: list[int]
) -> tuple[Transfer | None, Found]:
    """Seek the least time, with more days allowed. If that fits after all, it is a guess that the engine can fly."""
    time, revolutions = climb_of(request)
    time_days = request.model.time_days
    if revolutions > _MOST_FOR_A_MESSAGE and time > 0.8 * request.longest:
        _refuse_as_too_weak(request, f"the spiral alone would need about {figure(time * time_days, 0)} days")
    free = replace(request.with_impulses, spacecraft=request.spacecraft, minimises_time=True)
    for factor in _MORE_DAYS:
        longest = min(factor * max(request.longest, time), 2 * np.pi * MOST_TURNS)
        quickest, own = cheapest(replace(free, longest=longest), min(effort, 2 * BRIEF_EFFORT), seed)
        if quickest is None:
            continue
        if quickest.flight_days > request.longest * time_days:
            need = f"it would need about {quickest.flight_days:.3g} days, which is the quickest that was found"
            _refuse_as_too_weak(request, f"{need}, and that burns {quickest.fuel_kg:.3g} kg")
        transfer, again = cheapest(request, min(effort, BRIEF_EFFORT), seed, own.solutions[:1])
        return transfer, Found(again.solutions, found.failures + again.failures)
    return None, found


def _quickest_within_the_fuel(
    request: Request, quickest: Transfer, solution: ImpulsiveProblem, effort: float, seed: list[int]
) -> tuple[Transfer, Found]:
    """The least fuel falls as the days grow. So the days at which it just fits are found by false position."""
    frugal = replace(request, minimises_time=False)
    best, found = cheapest(frugal, effort, seed, [solution])
    if best is None or not _has_fuel_for(best):
        raise _short_of_fuel(request, best or quickest)
    assert request.spacecraft is not None
    usable_kg = usable_fuel_kg(request.spacecraft)
    hasty, known = quickest, [solution, found.solutions[0]]
    for number in range(_MOST_HALVINGS):
        assert hasty.fuel_kg is not None and best.fuel_kg is not None
        if best.fuel_kg > (1 - _FULL_TANK) * usable_kg or best.flight_days < (1 + _FULL_TANK) * hasty.flight_days:
            break
        # The curve is far from straight at first, so the first steps halve.
        share = (hasty.fuel_kg - usable_kg * (1 - _FULL_TANK / 2)) / (hasty.fuel_kg - best.fuel_kg)
        days = hasty.flight_days + (best.flight_days - hasty.flight_days) * (share if number > 2 else min(share, 0.5))
        shorter = replace(frugal, longest=days / request.model.time_days)
        between, own = cheapest(shorter, min(effort, BRIEF_EFFORT), [*seed, number], known)
        if between is None:
            break
        if _has_fuel_for(between):
            best, known[1] = between, own.solutions[0]
        else:
            hasty, known[0] = between, own.solutions[0]
    dry_mass = f"dry_mass_kg={request.spacecraft.dry_mass_kg:g}"
    others = tuple(name for name in best.active_limits or () if not name.startswith("max_days"))
    limits = replace(best.limits or request.limits, max_days=best.flight_days)
    return replace(best, active_limits=(dry_mass, *others), limits=limits if best.limits else None), found


def powered_front(request: Request, effort: float, seed: int) -> tuple[list[Transfer], Found]:
    """The quickest transfer, and the cheapest for a ladder of limits from there, as far as the fuel suffices."""
    assert request.spacecraft is not None
    bottomless = replace(request.spacecraft, dry_mass_kg=None)
    quickest, found = powered(replace(request, spacecraft=bottomless, minimises_time=True), effort / 2, [seed])
    if quickest is None:
        return [], found
    first = min(_FIRST_RUNG * quickest.flight_days / request.model.time_days, request.longest)
    slower, found = climbed(request, first, effort, seed, found.solutions[:1])
    transfers = [replace(quickest, spacecraft=request.spacecraft), *slower]
    if not any(map(_has_fuel_for, transfers)):
        raise _short_of_fuel(request, min(transfers, key=lambda each: each.total_delta_v_mps))
    return list(filter(_has_fuel_for, transfers)), found
