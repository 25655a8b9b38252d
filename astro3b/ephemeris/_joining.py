"""Cutting dated trajectories, and joining those that meet."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base._arrays import Floats, norms, positions, velocities
from .._base._notes import figure
from ..models._interface import DAY_S
from ..transfers import Burn
from ..transfers._burns import join_of
from ..transfers._legs import in_frame_of
from ..transfers._trajectory import SLACK_S, duration_text, start_times
from ..transfers._verification import NEAR_KM, NEAR_MPS
from ._coast import Coast, part_of

if TYPE_CHECKING:
    from ._trajectory import Trajectory

_SLACK_DAYS = 2 * SLACK_S / DAY_S  # a cut this near a join is made at the join
# What describes a transfer as a whole, and holds for no part of it.
_NO_DESIGN: dict[str, Any] = {"_facts": (), "active_limits": None, "switching": None, "gravity_loss_mps": None}


def dates_of(legs: Sequence[Coast]) -> tuple[str, str]:
    return legs[0].model.date(legs[0].times[0]), legs[-1].model.date(legs[-1].times[-1])


def _with_legs(real: "Trajectory", legs: Sequence[Coast], **fields: Any) -> "Trajectory":
    start, end = dates_of(legs)
    return replace(real, legs=tuple(legs), start=start, end=end, **fields)


def _later_by(days: float, items: Sequence[Any]) -> tuple[Any, ...]:
    """Burns or flybys."""
    return tuple(replace(each, day=each.day + days) for each in items)


def time_in(model: Any, other: Any, times: Any) -> Any:
    """Times of another model, on the clock of this one."""
    epoch = float(other.seconds(0.0) - model.seconds(0.0)) / model.units.time_s
    return epoch + times * (other.units.time_s / model.units.time_s)


def offset_km(real: "Trajectory", leg: Coast, time: float, state: Floats) -> Floats:
    """From a trajectory to a state, which is given in the model and on the clock of any leg."""
    own_time = np.clip(time_in(real.model, leg.model, time), *real.time_span)
    return leg.model.to_km(state - in_frame_of(leg, np.array(time), real.legs[-1], own_time, real(own_time)))


def first_leg_of_stay(real: "Trajectory") -> int:
    assert real.arrival_day is not None
    return join_of(Burn("", real.arrival_day, 0.0), real.legs)


def before_the_stay(real: "Trajectory") -> "Trajectory":
    count = first_leg_of_stay(real)
    last, stay = real.legs[count - 1 : count + 1]
    end_state = in_frame_of(last, last.times[-1], stay, stay.times[0], stay.states[0])
    return _with_legs(real, real.legs[:count], end_state=end_state, arrival_day=None)


def the_stay(real: "Trajectory") -> "Trajectory":
    arrival = start_times(real.legs, len(real.legs) - 1)[first_leg_of_stay(real)]
    return part(real, arrival, real.time_span[1])


def with_stay(transfer: "Trajectory", legs: Sequence[Coast]) -> "Trajectory":
    """With those coasts after its arrival, or after the stay that it has."""
    mass_kg = transfer.legs[-1].mass1_kg
    legs = [replace(leg, mass0_kg=mass_kg, mass1_kg=mass_kg) for leg in legs]
    arrival_day = transfer.flight_days if transfer.arrival_day is None else transfer.arrival_day
    return _with_legs(transfer, [*transfer.legs, *legs], end_state=legs[-1].states[-1], arrival_day=arrival_day)


def part(real: "Trajectory", first: float, last: float) -> "Trajectory":
    """Between two times of its model. An end that is cut off takes its burn and its orbit with it."""
    since, until = ((time - real.time_span[0]) * real.model.time_days for time in (first, last))
    legs = _legs_between(real.legs, since, until)
    if not legs:
        raise ValueError("the last date of a part must come after its first")
    keeps_start = since < _SLACK_DAYS
    keeps_end = until > real.flight_days - _SLACK_DAYS
    earliest = -math.inf if keeps_start else since + _SLACK_DAYS
    latest = math.inf if keeps_end else until - _SLACK_DAYS
    shift = 0.0 if keeps_start else -since

    fields = dict(_NO_DESIGN)
    fields["burns"] = _later_by(shift, [burn for burn in real.burns if earliest < burn.day < latest])
    fields["flybys"] = _later_by(shift, [flyby for flyby in real.flybys or () if earliest < flyby.day < latest])
    if not keeps_start:
        fields |= {"start_state": None, "start_orbit": None, "start_parking": None}
    if not keeps_end:
        fields["end_state"] = None
    if real.arrival_day is not None and earliest < real.arrival_day < latest:
        fields["arrival_day"] = real.arrival_day + shift
    elif real.arrival_day is not None or not keeps_end:
        fields |= {"arrival_day": None, "end_orbit": None, "end_parking": None}

    is_of_the_stay = real.arrival_day is not None and real.arrival_day <= earliest
    orbit = real.end_orbit if is_of_the_stay else real
    if orbit is not None and orbit.revolutions is not None:
        fields |= {"name": orbit.name, "revolutions": orbit.revolutions * (until - since) / orbit.flight_days}
    elif is_of_the_stay:
        fields["name"] = f"stay after the {real.name}"
    if real.spacecraft and any(leg.steering for leg in legs):
        fields["spacecraft"] = replace(real.spacecraft, mass_kg=legs[0].mass0_kg or real.spacecraft.mass_kg)
    else:
        fields["spacecraft"] = None
        legs = [replace(leg, mass0_kg=None, mass1_kg=None) for leg in legs]
    return _with_legs(real, legs, **fields)


def _legs_between(legs: Sequence[Coast], since: float, until: float) -> list[Coast]:
    """Between two days, which are counted from the start of the first."""
    kept = []
    for leg, begins in zip(legs, np.cumsum([0, *(leg.days for leg in legs)]), strict=False):
        cuts_first = since - begins > _SLACK_DAYS
        cuts_last = begins + leg.days - until > _SLACK_DAYS
        first = leg.times[0] + (since - begins) / leg.model.time_days if cuts_first else leg.times[0]
        last = leg.times[0] + (until - begins) / leg.model.time_days if cuts_last else leg.times[-1]
        if not (cuts_first or cuts_last):
            kept.append(leg)
        elif (last - first) * leg.model.time_days > _SLACK_DAYS:
            kept.append(part_of(leg, first, last))
    return kept


def joined(earlier: "Trajectory", later: "Trajectory") -> "Trajectory":
    earlier, later = _meeting(earlier, later)
    is_a_coast = not (later.burns or later.spacecraft)
    if is_a_coast and (earlier.burns or earlier.spacecraft):
        whole = with_stay(earlier, later.legs)
        begins_a_stay = earlier.arrival_day is None and later.revolutions is not None
        return replace(whole, end_orbit=later, end_parking=None) if begins_a_stay else whole

    fields = dict(_NO_DESIGN)
    fields["name"] = earlier.name if earlier.name == later.name else f"{earlier.name}, then {later.name}"
    fields["burns"] = (*earlier.burns, *_with_new_names(_later_by(earlier.flight_days, later.burns), earlier.burns))
    fields["flybys"] = (*(earlier.flybys or ()), *_later_by(earlier.flight_days, later.flybys or ()))
    fields |= {name: getattr(later, name) for name in ("end_state", "end_orbit", "end_parking")}
    fields["arrival_day"] = None if later.arrival_day is None else earlier.flight_days + later.arrival_day
    fields["revolutions"] = None
    if earlier.revolutions is not None and later.revolutions is not None:
        fields["revolutions"] = earlier.revolutions + later.revolutions
    fields["spacecraft"] = earlier.spacecraft or later.spacecraft
    return _with_legs(earlier, _legs_with_masses(earlier, later), **fields)


def _with_new_names(burns: Sequence[Burn], earlier: Sequence[Burn]) -> list[Burn]:
    """A name that an earlier burn has gets the number of the burn."""
    taken = {burn.name for burn in earlier}
    return [
        replace(burn, name=f"{burn.name} (burn {number})") if burn.name in taken else burn
        for number, burn in enumerate(burns, len(earlier) + 1)
    ]


def _legs_with_masses(earlier: "Trajectory", later: "Trajectory") -> list[Coast]:
    if later.spacecraft is None and earlier.spacecraft is None:
        return [*earlier.legs, *later.legs]
    if later.spacecraft is None or earlier.burns:
        raise ValueError(
            "one trajectory has impulses and the other an engine, and a trajectory holds only one kind; keep them as "
            "two, or join the impulses to the stay alone"
        )
    mass_kg = later.spacecraft.mass_kg
    if earlier.spacecraft is None:
        return [*(replace(leg, mass0_kg=mass_kg, mass1_kg=mass_kg) for leg in earlier.legs), *later.legs]
    left_kg = earlier.legs[-1].mass1_kg or 0.0
    if not math.isclose(left_kg, mass_kg) or replace(earlier.spacecraft, mass_kg=mass_kg) != later.spacecraft:
        raise ValueError(
            f"the later trajectory must be flown by the earlier one's spacecraft, with mass_kg={left_kg!r}, "
            f"and it has {later.spacecraft}"
        )
    return [*earlier.legs, *later.legs]


def _meeting(earlier: "Trajectory", later: "Trajectory") -> tuple["Trajectory", "Trajectory"]:
    """The two, cut so that the first ends where the second begins."""
    first, last = earlier.time_span
    begins, ends = (time_in(earlier.model, later.model, time) for time in later.time_span)
    slack = _SLACK_DAYS / earlier.model.time_days
    if begins > last + slack:
        wait = duration_text((begins - last) * earlier.model.time_days)
        raise ValueError(f"the trajectories do not meet: there is a gap of {wait}, from {earlier.end} to {later.start}")

    pairs = []
    if ends > last + slack:
        since = time_in(later.model, earlier.model, last)
        pairs.append((earlier, part(later, since, later.time_span[1]) if begins < last - slack else later))
    if first + slack < begins < last - slack:
        pairs.append((part(earlier, first, begins), later))
    if not pairs:
        raise ValueError(
            f"the later trajectory, from {later.start} to {later.end}, neither starts during the earlier one nor goes "
            f"on after its end, {earlier.end}; join them the other way round"
        )
    gaps = []
    for before, after in pairs:
        end, start = before.legs[-1], after.legs[0]
        gap_km = end.model.to_km(
            in_frame_of(end, end.times[-1], start, start.times[0], after.start_state) - before.end_state
        )
        km, mps = norms(positions(gap_km)), 1000 * norms(velocities(gap_km))
        if km < NEAR_KM and mps < NEAR_MPS:
            return before, after
        gaps.append(f"{figure(km)} km and {figure(mps)} m/s on {before.end}")
    raise ValueError(
        f"the trajectories do not meet: there is a gap of {', and of '.join(gaps)}. For a stay, give stay_days to "
        "transition; to fly from one to the other, give them to ephemeris.between"
    )
