"""From two ends and their dates to a real transfer, in one call."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from ..._base._arguments import as_count, as_number, as_positive
from ..._engine._sweep import Checkpoint, revised, spread
from ..._numerics._stops import tally_of
from ...bodies import Body
from ...models._interface import DAY_S
from ...transfers import NoTransfer, Spacecraft
from ...transfers._constraints import EndConstraint, listed
from ...transfers._limits import Limits
from ...transfers._trajectory import SLACK_S, verification
from .._joining import joined
from .._model._dates import Window, as_window, date_of
from .._model._forces import OwnForce
from .._model._solar_system import Ephemeris, table_of
from .._recordings import Recording
from .._state import State, coast_in, with_oblateness
from .._trajectory import Trajectory, with_gaps
from .._transition._api import model_for, stay_of
from .._transition._initial_guess import initial_guess
from .._transition._record import trajectory_of
from .._transition._search import DatedSearch
from ._ends import Dated, Target, as_end, span_of, system_of
from ._ideal import IdealSearch

_LONGEST_WINDOW_DAYS = 800  # over a synodic period of Mars. A year of direct lunar transfers takes a minute
Span = tuple[float, float]


@spread
@revised("0.3.0")
def between(
    start: Any,
    end: Any,
    max_days: float,
    *,
    depart: Any = None,
    arrive: Any = None,
    stay_days: float | None = None,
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
    planets: Iterable[str | Body] = (),
    file: Any = None,
    gravity: Mapping[str, Any] | None = None,
    sunlight_m2_kg: float = 0.0,
    force: OwnForce | None = None,
    switch_times: Any = (),
    seed: int = 0,
    effort: float = 1.0,
    executor: Any = None,
    checkpoint: Checkpoint = None,
) -> Trajectory:
    """The cheapest real transfer that is found from one end to another: a search, and then a transition.

    Parameters
    ----------
    start, end : Parking, Orbit, Torus, State, Trajectory or Recording
        A `Trajectory` or a `Recording` is left, or met, where it then is. A `State` is on its own date, unless `depart`
        or `arrive` has it coast to another.
    max_days : float
    depart, arrive : date, month or pair of them, optional
        One date is that very instant. A month, such as "2027-03", or a pair is a range. One of the two is needed,
        unless an end has dates of its own.
    stay_days : float, optional
        As for `transition`. After a rendezvous with a `Trajectory`, the stay is along that.
    min_days, max_burns, max_burn_mps, min_days_between_burns, latest_first_burn_day, flybys, spacecraft, minimise
        As for `transfers.between`.
    min_altitude_km : float or dict, optional
        As for `transfers.between`; but by default it is above the atmosphere, which for the Earth is 200 km. That
        gives way to an end that is lower.
    constraints : list of EndConstraint
        As for `transition`.
    planets, file, gravity, sunlight_m2_kg, force, switch_times : optional
        As for `Ephemeris.of`. The Earth has its harmonics of degree 2 unless `gravity` names it: ``{"earth": 0}`` makes
        it a sphere. The model's time 0 is the first date on which the transfer could start.
    seed, effort, executor, checkpoint
        As for `transfers.between`.

    Returns
    -------
    Trajectory
        About the planet, unless it goes from one planet to another.

    Raises
    ------
    NoTransfer
        The message says why.

    Notes
    -----
    The search is in the circular problem of the ends' bodies. For the Earth and the Moon it has the Sun too, if the
    flight may last 30 days or more. The cheapest few designs are carried to each of their opportunities.

    Examples
    --------
    >>> import astro3b as a3
    >>> leo, llo = a3.transfers.Parking("earth", 200), a3.transfers.Parking("moon", 100)
    >>> real = a3.ephemeris.between(leo, llo, max_days=3, arrive="2027-03-17", effort=0.01)
    >>> print(f"{real.total_delta_v_mps / 1000:.1f} km/s, arriving on {real.end}")
    4.0 km/s, arriving on 2027-03-17T00:00:00.000 UTC
    """
    start, end = as_end(start, "start"), as_end(end, "end")
    limits = Limits(
        min_days, as_positive(max_days, "max_days"), max_burn_mps, flybys, latest_first_burn_day, min_days_between_burns
    )
    stay_s = 0.0 if stay_days is None else as_number(stay_days, "stay_days", low=0) * DAY_S
    windows = [
        None if given is None else as_window(given, name) for given, name in [(depart, "depart"), (arrive, "arrive")]
    ]
    departures_s, arrivals_s = _spans(start, end, windows, limits, stay_s)

    system = system_of(start, end)
    assert system.primary and system.secondary
    epoch = _epoch(start, windows[0], departures_s[0])
    is_near_the_earth = any(each.name.startswith("earth") for each in (system.primary, system.secondary))
    setting: dict[str, Any] = {"planets": [planets] if isinstance(planets, str | Body) else list(planets), "file": file}
    setting |= {"gravity": with_oblateness(gravity, is_near_the_earth), "sunlight_m2_kg": sunlight_m2_kg}
    setting |= {"force": force, "switch_times": switch_times}
    centre = "secondary" if system.primary.name == "sun" else "primary"
    model = Ephemeris.of(
        system.primary, system.secondary, epoch, centre=centre, distance_km=system.length_km, **setting
    )
    stay = stay_of(model, stay_days)
    departures, arrivals = _on_the_clock(model, departures_s), _on_the_clock(model, arrivals_s)
    table_of(model).cover(departures[0], arrivals[1] + stay)

    wait = _coast_through(model, start, departures, 0.0)
    ends = [wait or start, _coast_through(model, end, arrivals, stay) or end]
    ends = [
        Target(each, model, *span) if isinstance(each, Dated) else each
        for each, span in zip(ends, (departures, arrivals), strict=True)
    ]
    options = {
        "max_burns": max_burns,
        "min_altitude_km": min_altitude_km,
        "spacecraft": spacecraft,
        "minimise": minimise,
    }
    options |= {"seed": as_count(seed, "seed", least=0), "effort": as_number(effort, "effort", 0.01, 100)}
    designs = IdealSearch(ends[0], ends[1], system, model, departures, arrivals, limits, stay, options).designs()

    first = designs[0].transfer
    if first.legs[0].model.secondary != first.legs[-1].model.secondary:  # it needs both, and the first one's units
        if any(isinstance(each, Target) for each in ends):
            raise ValueError("a transfer between two planets, or two moons, cannot have a dated end; give a Parking")
        model = model_for(first, epoch, **setting)
        stay = stay_of(model, stay_days)
        departures, arrivals = _on_the_clock(model, departures_s), _on_the_clock(model, arrivals_s)
    guesses = [replace(initial_guess(design.transfer, model), dated_ends=design.dated_ends) for design in designs]
    is_bound = windows[1] is not None and not isinstance(ends[1], Target)
    search = DatedSearch(
        guesses, model, None, max_days, listed(constraints), None, stay, arrivals if is_bound else None, max_burns
    )
    real = _first_that_holds(search, departures)
    real = replace(real, name=f"{_title(start)} to {_title(end)}")
    return _after_a_wait(wait.during(last=real.start), real) if wait and real.start != wait.start else real


def _spans(start: Any, end: Any, windows: list[Window | None], limits: Limits, stay_s: float) -> tuple[Span, Span]:
    """The first and last seconds of the departure, and of the arrival, that all the dates and the limits allow."""
    if isinstance(end, Recording) and stay_s:
        raise ValueError("a stay cannot follow a file, which has no forces to fly it by; leave out stay_days")
    departures = _span_of_an_end(start, windows[0], "depart", 0.0)
    arrivals = _span_of_an_end(end, windows[1], "arrive", stay_s)
    if isinstance(start, State) and departures[0] < span_of(start)[0] - SLACK_S:
        if departures[1] < span_of(start)[0] - SLACK_S:
            raise ValueError(f"depart is before the date of the start itself, {start.date}")
        departures = span_of(start)[0], max(departures[1], span_of(start)[0])
    if math.isinf(departures[0]) and math.isinf(arrivals[0]):
        raise ValueError("neither end has a date; give depart= or arrive=, such as depart='2027-03'")

    shortest_s, longest_s = (limits.min_days or 0.0) * DAY_S, (limits.max_days or 0.0) * DAY_S
    if arrivals[1] - departures[0] <= max(shortest_s - SLACK_S, 0) or arrivals[0] - departures[1] > longest_s + SLACK_S:
        days = (arrivals[0] - departures[1]) / DAY_S, (arrivals[1] - departures[0]) / DAY_S
        why = f"at least {days[0]:.6g} days, which is more than {limits.show('max_days')}"
        if days[0] * DAY_S <= longest_s:
            why = (
                f"at most {days[1]:.6g} days, which is less than {limits.show('min_days')}"
                if days[1] > 0
                else "no time"
            )
        raise ValueError(f"a departure {_as_text(departures)} and an arrival {_as_text(arrivals)} leave {why}")
    departures = _within(departures, arrivals[0] - longest_s, arrivals[1] - shortest_s)
    arrivals = _within(arrivals, departures[0] + shortest_s, departures[1] + longest_s)
    is_free = not (isinstance(start, Dated) or isinstance(end, Dated))
    if is_free and min(last - first for first, last in (departures, arrivals)) > _LONGEST_WINDOW_DAYS * DAY_S:
        raise ValueError(f"a range of dates can be at most {_LONGEST_WINDOW_DAYS} days long")
    return departures, arrivals


def _within(span: Span, low: float, high: float) -> Span:
    """The part of it between those, which rounding cannot leave empty."""
    first = min(max(span[0], low), span[1])
    return first, max(min(span[1], high), first)


def _span_of_an_end(end: Any, window: Window | None, name: str, stay_s: float) -> Span:
    if not isinstance(end, Dated) or (isinstance(end, State) and window):
        return window.seconds if window else (-math.inf, math.inf)
    first, last = span_of(end)
    if isinstance(end, Trajectory) and stay_s:
        if end.burns or end.spacecraft:
            if end.stay is None:
                raise ValueError("a stay can follow only a trajectory that makes no burns then; leave out stay_days")
            first = span_of(end.stay)[0]
        last -= stay_s
    wanted = window.seconds if window else (first, last)
    if first > last or wanted[1] < first - SLACK_S or wanted[0] > last + SLACK_S:
        asked = [f"{name} {window}"] * bool(window) + [f"a stay of {stay_s / DAY_S:g} days"] * bool(stay_s)
        side = "start" if name == "depart" else "end"
        raise ValueError(f"the {side} runs only {_as_text(span_of(end))}, which does not hold {' and '.join(asked)}")
    return _within((first, last), *wanted)


def _as_text(span: Span) -> str:
    return str(Window(date_of(span[0]), date_of(span[1])))


def _epoch(start: Any, depart: Window | None, first_s: float) -> str:
    """One of the user's own dates if possible, so that the model keeps its time scale."""
    if isinstance(start, State):
        return start.date
    return depart.first if depart and depart.seconds[0] == first_s else date_of(first_s)


def _on_the_clock(model: Ephemeris, span_s: Span) -> Span:
    first, last = ((seconds - float(model.seconds(0.0))) / model.units.time_s for seconds in span_s)
    return first, last


def _coast_through(model: Ephemeris, end: Any, times: Span, stay: float) -> Trajectory | None:
    """That of a state which is wanted at other times than its own."""
    if not isinstance(end, State):
        return None
    own = model.time_of(end.date)
    slack = SLACK_S / model.units.time_s
    if max(abs(time - own) for time in times) < slack:
        return None
    coasts = [
        coast_in(model, end, duration)
        for duration, sense in [(times[0] - own, -1), (times[1] + stay - own, 1)]
        if sense * duration > slack
    ]
    return coasts[0].join(coasts[1]) if len(coasts) == 2 else coasts[0]


def _first_that_holds(search: DatedSearch, departures: Span) -> Trajectory:
    """The search keeps clear of its own two bodies, but not of the others, such as the Moon on the way out."""
    faults = []
    for solution in search.finalists(*departures):
        try:
            real = trajectory_of(solution)
        except RuntimeError as fault:
            faults.append(str(fault))
            continue
        check = verification(real, "taylor")
        if check:
            return real
        faults.append("it hits a body" if check.impact else "it is not continuous when flown again")
    raise NoTransfer(
        f"transfers were found, but none that holds ({tally_of(faults)}); try other dates or a shorter stay"
    )


def _after_a_wait(wait: Trajectory, transfer: Trajectory) -> Trajectory:
    design = {"name": transfer.name, "active_limits": transfer.active_limits, "_facts": tuple(transfer.facts.items())}
    return with_gaps(replace(joined(wait, transfer), **design))  # type: ignore[arg-type]


def _title(end: Any) -> str:
    if isinstance(end, State):
        return f"the state of {end.date[:10]}"
    return str(end) if hasattr(end, "altitude_km") else getattr(end, "family", None) or getattr(end, "name", "an orbit")
