"""Saying which limit stops a request, by searching again without each."""

import statistics
from collections.abc import Callable, Mapping
from typing import Any

from .._constraints import listed
from .._transfer import NoTransfer, Transfer

# Each limit, and the value that lifts it.
_LIFTED: dict[str, Any] = {
    "max_burn_mps": None,
    "min_days": None,
    "flybys": True,
    "latest_first_burn_day": None,
    "min_days_between_burns": None,
    "min_altitude_km": None,
    "max_burns": None,
    "constraints": (),
}
_MORE_DAYS = 2  # times as many, to see whether days are what is lacking


def refusal(
    given: dict[str, Any],
    failures: list[str],
    find: Callable[[dict[str, Any]], Transfer | None],
    is_a_tour: bool = False,
) -> NoTransfer:
    """`given` has the call's arguments. `find` makes a brief search with others, and gives its transfer or None."""
    days = f"max_days={given['max_days']:g}"
    limits = [name for name, lifted in _LIFTED.items() if _differs(given[name], lifted)]
    why = f"most often, {statistics.mode(failures)}" if failures else "no trial flight could serve as a guess"
    opening = f"no transfer{', direct or through resonances,' if is_a_tour else ''} was found within {days}"

    helps = {name: found for name in limits if (found := find(given | {name: _LIFTED[name]})) is not None}
    if helps:
        stops = " and ".join(_show(name, given[name]) for name in helps)
        without = "; ".join(f"{_without(name)}, there is {_outline(found)}" for name, found in helps.items())
        return NoTransfer(f"{opening} that meets {stops} ({why}); {without}")

    every_limit = " and ".join(_show(name, given[name]) for name in limits)
    if len(limits) > 1 and (found := find(given | _LIFTED)) is not None:
        return NoTransfer(
            f"{opening} that meets {every_limit} together ({why}); without them, there is {_outline(found)}"
        )
    opening += f" that meets {every_limit}" if limits else ""
    if (found := find(given | {"max_days": _MORE_DAYS * given["max_days"]})) is not None:
        return NoTransfer(f"{opening} ({why}); allow more days, since there is {_outline(found)}")
    return NoTransfer(f"{opening} ({why}), nor by a brief search in twice the days; try more effort, or other ends")


def _without(name: str) -> str:
    return "with flybys allowed" if name == "flybys" else f"without {name}"


def _differs(value: Any, lifted: Any) -> bool:
    return value is not None if lifted is None else bool(value) != bool(lifted)


def _show(name: str, value: Any) -> str:
    if name == "constraints":
        return f"constraints={listed(value)}"
    return f"{name}={value}" if isinstance(value, bool | Mapping) else f"{name}={value:g}"


def _outline(transfer: Transfer) -> str:
    if transfer.spacecraft:
        arcs = len(transfer.thrust_arcs)
        return f"one of {transfer.fuel_kg:.4g} kg in {transfer.flight_days:.3g} days, with {arcs} arcs of thrust"
    largest = max((burn.delta_v_mps for burn in transfer.burns), default=0.0)
    return (
        f"one of {transfer.total_delta_v_mps:,.0f} m/s in {transfer.flight_days:.3g} days, "
        f"whose largest burn is {largest:,.0f} m/s"
    )
