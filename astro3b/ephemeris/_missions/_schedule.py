"""When a transfer may depart and arrive, by all its dates and limits together. Times are seconds of TDB."""

import math
from dataclasses import replace
from typing import Any

from ...models._interface import DAY_S
from ...transfers._limits import Limits
from ...transfers._trajectory import SLACK_S
from .._model._dates import Window, date_of
from .._state import State
from .._trajectory import Trajectory
from ._ends import Dated, span_of

_LONGEST_WINDOW_DAYS = 800  # over a synodic period of Mars; each four days of a window may be a transition
Span = tuple[float, float]


def after_the_wait(start: State, depart: Window, limits: Limits) -> tuple[Window, Limits]:
    """A state coasts until the window opens: that instant, and the limits that then hold for the rest of its flight."""
    own_s, _ = span_of(start)
    first_s, last_s = depart.seconds
    if last_s < own_s - SLACK_S:
        raise ValueError(f"depart is before the date of the start itself, {start.date}")
    opens = depart.first if first_s > own_s + SLACK_S else start.date
    wait_days = max(first_s - own_s, 0.0) / DAY_S
    for name in ("max_days", "latest_first_burn_day"):
        if getattr(limits, name) is not None and wait_days and getattr(limits, name) <= wait_days:
            raise ValueError(
                f"{limits.show(name)} counts from the state's date, and depart is {wait_days:.6g} days later"
            )
    assert limits.max_days is not None
    latest_day = math.inf if limits.latest_first_burn_day is None else limits.latest_first_burn_day
    if last_s > first_s:
        latest_day = min(latest_day, max(last_s - own_s, 0.0) / DAY_S)
    return Window(opens, opens), replace(
        limits,
        min_days=max((limits.min_days or 0.0) - wait_days, 0.0) or None,
        max_days=limits.max_days - wait_days,
        latest_first_burn_day=latest_day - wait_days if math.isfinite(latest_day) else None,
    )


def allowed_spans(
    start: Any, end: Any, windows: list[Window | None], limits: Limits, stay_s: float
) -> tuple[Span, Span]:
    """The first and last seconds of the departure, and of the arrival, that all the dates and the limits allow."""
    departures = _span_of_an_end(start, windows[0], "depart", 0.0)
    arrivals = _span_of_an_end(end, windows[1], "arrive", stay_s)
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


def epoch_for(start: Any, depart: Window | None, first_s: float) -> str:
    """One of the user's own dates if possible, so that the model keeps its time scale."""
    if isinstance(start, State):
        return start.date
    return depart.first if depart and depart.seconds[0] == first_s else date_of(first_s)
