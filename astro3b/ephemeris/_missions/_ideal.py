"""The ideal designs from which `between` starts. A dated end stands in them as a state, at one of its times."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ... import transfers
from ..._base._arrays import Floats, as_complex, norms, positions, velocities
from ..._base._progress import track
from ...frames import conic_of, from_inertial, on_axes, rotation_about_z, rtn_axes
from ...models import CR3BP, Bicircular
from ...transfers import NoTransfer, Parking, Transfer
from ...transfers._between._mirror import has_a_mirror_image, mirrored_state, mirrored_transfer
from ...transfers._between._request import SPIRAL_ALTITUDE
from ...transfers._limits import Limits, altitudes_by_body
from ...transfers._trajectory import BaseTrajectory
from .._model._frames import to_rotating
from .._model._solar_system import Ephemeris
from .._transition._dated_ends import DatedEnd
from ._ends import Target

# Above these, one pass through the atmosphere takes no more than centimetres a second.
_CLEAR_OF_THE_AIR_KM = {"earth": 200.0, "venus": 300.0, "mars": 200.0, "titan": 1300.0}
_LEAST_OF_THE_AIR = 0.6  # of that height. An orbit that dips lower cannot be waited on, so it does not lower the limit
_FORTNIGHT_DAYS = 15.0
_SINKING = 0.9  # of its height, to which other bodies may lower the periapsis of a state that waits


@dataclass(frozen=True)
class _Settings:
    """Found by trial on the survey of docs/mission.md."""

    sun_from_days: float = 30.0  # a shorter flight from the Earth gains nothing from the Sun's tide
    # Between the times at which a target is tried. The Sun's best angle is as wide as that, and a search covers the
    # shorter spans itself, since a state may wait.
    spacing_days: float = 4.0
    spacing_in_flights: float = 0.75
    most_times: int = 12
    most_times_when_brief: int = 42  # for a flight of up to `brief_days`, which is quick to search: a month of one day
    brief_days: float = 3.0
    most_times_of_each: int = 4  # if both ends can move
    least_effort: float = 0.3  # of the search at each of several times
    kept: int = 4  # so many of the cheapest designs are carried to real dates
    saddles: tuple[float, float] = (0.3, 3.0)  # Hill radii. Between these the motion scales with the bodies' distance


_SETTINGS = _Settings()


class Design(NamedTuple):
    transfer: Transfer
    dated_ends: tuple[DatedEnd | None, DatedEnd | None] = (None, None)


class _Times(NamedTuple):
    """At which the dated ends are tried, and how far they may then slide. An end that has no dates has None."""

    departure: float | None
    arrival: float | None
    slide: float


@dataclass(frozen=True, eq=False)
class IdealSearch:
    """Each end is a `Target`, or an end of `transfers.between`, to which `options` go. Times are the real model's."""

    start: Any
    end: Any
    system: CR3BP
    model: Ephemeris
    depart: tuple[float, float]
    arrive: tuple[float, float]
    limits: Limits
    stay: float
    options: dict[str, Any]
    refusals: list[NoTransfer] = field(default_factory=list)

    def designs(self, flybys: bool = True) -> list[Design]:
        """The cheapest few. It raises `NoTransfer` if there is none."""
        tried = self._times()
        share = max(1 / math.sqrt(len(tried)), _SETTINGS.least_effort)
        found = [(times, each) for times in track(tried, "Searching") for each in self._at(times, share, flybys)]
        found.sort(key=lambda each: each[1].total_delta_v_mps)
        if not found:
            raise self.refusals[-1]
        found = found[: _SETTINGS.kept]

        times, best = found[0]
        if best.flybys and flybys and self._may_miss_a_flyby(times):
            found += [(times, each) for each in self._at(times, share, flybys=False)]
        if times.departure is not None and times.arrival is None:
            arrival = times.departure + best.flight_days / self.model.time_days
            found += [(times, each) for each in self._at(times, share, flybys, aligned_at=arrival)]
        return [Design(transfer, self._dated_ends(times, transfer)) for times, transfer in found]

    def _may_miss_a_flyby(self, times: _Times) -> bool:
        """A route that has both a flyby and the Sun's help suits few days, and a short window may lack them."""
        is_tied = times.departure is not None or times.arrival is not None
        shortest_window = min(last - first for first, last in (self.depart, self.arrive))
        return (
            not is_tied
            and self._uses_the_sun(self._longest)
            and shortest_window * self.model.time_days < _FORTNIGHT_DAYS
        )

    def _uses_the_sun(self, longest: float) -> bool:
        assert self.system.primary and self.system.secondary
        if spacecraft := self.options["spacecraft"]:  # a spiral gains nothing from the tide, but has its shadows
            return self.system.primary.name != "sun" and not spacecraft.thrust_in_shadow
        return self.system.secondary.name == "moon" and longest * self.model.time_days > _SETTINGS.sun_from_days - 1e-6

    @property
    def _shortest(self) -> float:
        return (self.limits.min_days or 0.0) / self.model.time_days

    @property
    def _longest(self) -> float:
        return (self.limits.max_days or math.inf) / self.model.time_days

    def _times(self) -> list[_Times]:
        spacing = min(_SETTINGS.spacing_days / self.model.time_days, _SETTINGS.spacing_in_flights * self._longest)
        has_targets = [isinstance(each, Target) for each in (self.start, self.end)]
        if not any(has_targets):
            return [_Times(None, None, 0.0)]
        is_brief = self._longest * self.model.time_days <= _SETTINGS.brief_days and not self.options["spacecraft"]
        most = _SETTINGS.most_times_when_brief if is_brief else _SETTINGS.most_times
        if all(has_targets) and self.depart[0] < self.depart[1] and self.arrive[0] < self.arrive[1]:
            most = _SETTINGS.most_times_of_each
        departures, slide = _spread(self.start, *self.depart, spacing, most)
        tried = []
        for departure in departures:
            first, last = self.arrive
            if departure is not None:
                first = max(first, departure + self._shortest)
                last = min(last, departure + self._longest)
            arrivals, own_slide = _spread(self.end, first, last, spacing, most)
            tried += [
                _Times(departure, arrival, max(slide, own_slide))
                for arrival in arrivals
                if arrival is None or departure is None or arrival > departure
            ]
        if not tried:
            raise ValueError("those dates lie in gaps of the file; give depart or arrive within one of its segments")
        return tried

    def _dated_ends(self, times: _Times, design: Transfer) -> tuple[DatedEnd | None, DatedEnd | None]:
        start = None if times.departure is None else self.start.near(times.departure, times.slide)
        end = None if times.arrival is None else self.end.near(times.arrival, times.slide, beyond=self.stay)
        if start:  # it may slide only so far that its first burn still comes within the range
            last = self.depart[1] - days_to_the_first_burn(design) / self.model.time_days
            start = replace(start, latest=max(min(start.latest, last), start.time))
        return start, end

    def _at(self, times: _Times, share: float, flybys: bool = True, aligned_at: float | None = None) -> list[Transfer]:
        """One design, or none. The ideal secondary lies in the real one's direction at the arrival, if known."""
        depart = self.depart if times.departure is None else (times.departure,) * 2
        arrive = self.arrive if times.arrival is None else (times.arrival,) * 2
        longest = min(self._longest, arrive[1] - depart[0])
        shortest = min(max(self._shortest, arrive[0] - depart[1]), longest)
        if aligned_at is None:
            aligned_at = depart[0] + longest if times.arrival is None else times.arrival
        moments = (times.departure, times.arrival)
        start, end = (
            each if time is None else self._ideal_state(each.state_at(time), time, aligned_at)
            for each, time in zip((self.start, self.end), moments, strict=True)
        )
        days = self.model.time_days
        limits: dict[str, Any] = {name: value for name, value in vars(self.limits).items() if name != "min_altitude_km"}
        limits |= {
            "max_days": longest * days,
            "min_days": shortest * days or None,
            "flybys": flybys and self.limits.flybys,
        }
        limits["latest_first_burn_day"] = self._latest_first_burn_day(times)
        limits["min_altitude_km"] = self._least_altitudes_km(times)
        options = self.options | limits | {"effort": max(self.options["effort"] * share, 0.01)}
        try:
            found = self._searched(start, end, times, aligned_at, options)
        except NoTransfer as refusal:
            self.refusals.append(refusal)
            return []
        # On real dates the windows take the place of the flight times that they imply.
        kept = replace(found.limits or Limits(), min_days=self.limits.min_days, max_days=self.limits.max_days)
        return [replace(found, limits=kept)]

    def _searched(self, start: Any, end: Any, times: _Times, aligned_at: float, options: dict[str, Any]) -> Transfer:
        system = self.system
        assert system.primary and system.secondary
        if not self._uses_the_sun(options["max_days"] / self.model.time_days):
            has_a_state = times.departure is not None or times.arrival is not None
            return transfers.between(start, end, model=system if has_a_state else None, **options)

        model = Bicircular.of(system.primary, system.secondary, system.length_km)
        if times.departure is not None:
            model = replace(model, sun_phase=self._sun_angle(times.departure, aligned_at))
        elif times.arrival is not None and not options["spacecraft"] and has_a_mirror_image(start, system):
            # A search ties the Sun's phase only to its start. So this one is made backward in time, in the mirror.
            model = replace(model, sun_phase=self._sun_angle(times.arrival, aligned_at))
            image = replace(model, sun_phase=-model.sun_phase)
            return mirrored_transfer(transfers.between(mirrored_state(end), start, model=image, **options), model)
        return transfers.between(start, end, model=model, **options)

    def _latest_first_burn_day(self, times: _Times) -> float | None:
        """To depart from another trajectory in a range of dates is to make the first burn in it."""
        own = self.limits.latest_first_burn_day
        if times.departure is None or self.depart[0] == self.depart[1]:
            return own
        left_days = min(self.depart[1] - times.departure, times.slide) * self.model.time_days
        return left_days if own is None else min(own, left_days)

    def _axes(self, time: float, aligned_at: float) -> Floats:
        """The ideal rotating axes, if they turn evenly and are the real ones at that moment."""
        pair = self.model.state("secondary", aligned_at) - self.model.state("primary", aligned_at)
        return rtn_axes(positions(pair), velocities(pair)) @ rotation_about_z(np.array(time - aligned_at))

    def _sun_angle(self, time: float, aligned_at: float) -> float:
        sun = self.model.position("sun", time) - self.model.position("primary", time)
        return float(np.angle(as_complex(sun @ self._axes(time, aligned_at))))

    def _ideal_state(self, state: Floats, time: float, aligned_at: float) -> Floats:
        """Near one body, or far from both, it keeps its true orbit, which the pulsating frame would distort."""
        model = self.model
        distance = norms(positions(state) - model.position("secondary", time)) / model.hill_radius
        if _SETTINGS.saddles[0] < distance < _SETTINGS.saddles[1]:
            return to_rotating(model, state, time)
        body, moment = ("secondary", time) if distance < _SETTINGS.saddles[1] else ("primary", aligned_at)
        local = on_axes(self._axes(time, moment).T, state - model.state(body, time))
        return from_inertial(self.system, local, 0.0, body)

    def _least_altitudes_km(self, times: _Times) -> dict[str, float] | float | None:
        """The user's own; and for a body with an atmosphere for which none is given, its top."""
        given = self.options["min_altitude_km"]
        if not isinstance(given, Mapping | None):
            return given
        altitudes_km = dict(altitudes_by_body(given or {}))
        named = {self.model.role_of(name) for name in altitudes_km if self.model.has(name)}
        bodies = {self.model.role_of("primary"), self.model.role_of("secondary")}
        bodies |= {each.body for each in (self.start, self.end) if isinstance(each, Parking)}
        for body in sorted((bodies - named) & _CLEAR_OF_THE_AIR_KM.keys()):
            ends = zip((self.start, self.end), times, strict=False)
            lowest_km = min(self._lowest_km(end, time, body) for end, time in ends)
            share = SPIRAL_ALTITUDE if self.options["spacecraft"] else 1.0
            altitudes_km[body] = max(min(_CLEAR_OF_THE_AIR_KM[body], share * lowest_km), 0.0)
        return altitudes_km or None

    def _lowest_km(self, end: Any, time: float | None, body: str) -> float:
        model = self.model
        if time is None or not model.has(body):
            return end.altitude_km if isinstance(end, Parking) and end.body == body else math.inf
        local = end.state_at(time) - model.state(body, time)
        radii = np.array([norms(positions(local)), conic_of(local, model.mass(body)).periapsis])
        now_km, periapsis_km = (radii - model.orbit_radius(body)) * model.units.length_km
        may_wait = periapsis_km > _LEAST_OF_THE_AIR * _CLEAR_OF_THE_AIR_KM[body]
        return float(_SINKING * periapsis_km if may_wait else now_km - 1e-3)


def days_to_the_first_burn(transfer: BaseTrajectory) -> float:
    firsts: tuple[Any, ...] = (*transfer.burns, *transfer.thrust_arcs)
    return firsts[0].day if firsts else 0.0


def _spread(end: Any, first: float, last: float, spacing: float, most: int) -> tuple[list[Any], float]:
    """The middles of equal parts of a window, and how far each may slide. An end with no dates has the time None."""
    if not isinstance(end, Target):
        return [None], 0.0
    if last < first:
        return [], 0.0
    count = min(max(math.ceil((last - first) / spacing), 1), most)
    times = first + (last - first) * (np.arange(count) + 0.5) / count
    return [time for time in times.tolist() if end.covers(time)], (last - first) / count
