"""From two ends and their dates to a real transfer, in one call."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from ..._base._arguments import as_number, as_positive
from ..._engine._sweep import Checkpoint, revised, spread
from ..._numerics._stops import tally_of
from ...bodies import Body
from ...models._interface import DAY_S
from ...transfers import NoTransfer, Parking, Spacecraft
from ...transfers._between._api import checked_effort_and_seed
from ...transfers._constraints import EndConstraint, as_constraints, listed
from ...transfers._limits import Limits
from ...transfers._posing import lesser_bodies
from ...transfers._trajectory import SLACK_S, verification
from .._joining import joined
from .._model._dates import as_window
from .._model._forces import OwnForce
from .._model._solar_system import Ephemeris, table_of
from .._state import State, coast_in, with_oblateness
from .._trajectory import Trajectory, with_gaps
from .._transition._api import model_for, stay_of
from .._transition._dynamics import DatedDynamics
from .._transition._initial_guess import initial_guess
from .._transition._record import trajectory_of
from .._transition._search import DatedSearch
from .._transition._solution import Solution
from ._ends import Dated, Target, as_end, system_of
from ._ideal import Design, IdealSearch, days_to_the_first_burn
from ._schedule import Span, after_the_wait, allowed_spans, epoch_for

# A transfer with burns too small to be worth making is taken only if it is cheaper by this share than one without.
_CRUMB_MPS, _PRICE_OF_CRUMBS = 0.1, 0.01
_LATE = 1e-7  # time units, by which rounding may put a first burn beyond its range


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
        From a `State`, it counts from that state's own date.
    depart, arrive : date, month or pair of them, optional
        One date is that very instant. A month, such as "2027-03", or a pair is a range. One of the two is needed,
        unless an end has dates of its own. From a dated start no burn comes before `depart`, and a range also holds
        the first burn within it.
    stay_days : float, optional
        As for `transition`. After a rendezvous with a `Trajectory`, the stay is along that, and after one with a
        `Recording` it is a coast under this call's forces.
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
    if isinstance(start, State) and windows[0]:
        windows[0], limits = after_the_wait(start, windows[0], limits)
    spans_s = allowed_spans(start, end, windows, limits, stay_s)

    system = system_of(start, end)
    assert system.primary and system.secondary
    epoch = epoch_for(start, windows[0], spans_s[0][0])
    is_near_the_earth = any(each.name.startswith("earth") for each in (system.primary, system.secondary))
    setting: dict[str, Any] = {"planets": [planets] if isinstance(planets, str | Body) else list(planets), "file": file}
    setting |= {"gravity": with_oblateness(gravity, is_near_the_earth), "sunlight_m2_kg": sunlight_m2_kg}
    setting |= {"force": force, "switch_times": switch_times}
    centre = "secondary" if system.primary.name == "sun" else "primary"
    model = Ephemeris.of(
        system.primary, system.secondary, epoch, centre=centre, distance_km=system.length_km, **setting
    )
    stay = stay_of(model, stay_days)
    departures, arrivals = (_on_the_clock(model, span) for span in spans_s)
    table_of(model).cover(departures[0], arrivals[1] + stay)

    wait = _coast_through(model, start, departures, 0.0)
    first = _in_the_model(_last_state(wait) if wait else start, model, departures)
    last = _in_the_model(_coast_through(model, end, arrivals, stay) or end, model, arrivals)
    options: dict[str, Any] = {"max_burns": max_burns, "min_altitude_km": min_altitude_km}
    options |= {"spacecraft": spacecraft, "minimise": minimise}
    options["effort"], options["seed"] = checked_effort_and_seed(effort, seed)
    ideal = IdealSearch(first, last, system, model, departures, arrivals, limits, stay, options)
    constraints = listed(constraints)
    if all(model.has(each.body) for each in (start, end) if isinstance(each, Parking)):
        # A fault in a constraint is named before the search.
        as_constraints(
            constraints, DatedDynamics(model, (model.role_of("primary"), model.role_of("secondary")), np.zeros(2))
        )

    def carried(designs: list[Design]) -> Trajectory:
        own_model = model
        if len(lesser_bodies(designs[0].transfer)) > 1:  # it needs both bodies, and the first one's units
            if isinstance(first, Target) or isinstance(last, Target):
                raise ValueError("a transfer between two planets or two moons cannot have a dated end; give a Parking")
            own_model = model_for(designs[0].transfer, epoch, **setting)
        guesses = [replace(initial_guess(each.transfer, own_model), dated_ends=each.dated_ends) for each in designs]
        leaving, arriving = (_on_the_clock(own_model, span) for span in spans_s)
        bounds: dict[str, Any] = {"stay": stay_of(own_model, stay_days), "most_burns": max_burns}
        bounds["arrival"] = arriving if arrive is not None and not isinstance(last, Target) else None
        return _best_that_holds(DatedSearch(guesses, own_model, None, limits.max_days, constraints, **bounds), leaving)

    with _naming_the_departure(start, depart):
        designs = ideal.designs()
        try:
            real = carried(designs)
        except NoTransfer:
            if not all(each.transfer.flybys for each in designs):
                raise
            real = carried(ideal.designs(flybys=False))  # a flyby suits fewer dates
    return _as_asked(real, wait, f"{_title(start)} to {_title(end)}", max_days)


def _last_state(wait: Trajectory) -> State:
    return State(wait.end, wait.model.to_km(wait.end_state), wait.model.centre)


def _in_the_model(end: Any, model: Ephemeris, times: Span) -> Any:
    return Target(end, model, *times) if isinstance(end, Dated) else end


@contextmanager
def _naming_the_departure(start: Any, depart: Any) -> Iterator[None]:
    """A refusal may name a limit that the user never gave, but that stands for their window."""
    try:
        yield
    except NoTransfer as refusal:
        window = None if depart is None else as_window(depart, "depart")
        if not isinstance(start, Dated) or window is None or window.first == window.last:
            raise
        raise NoTransfer(
            f"{refusal}. The first burn was held to depart={depart!r}, which counts as latest_first_burn_day; a "
            "longer range lets it wait for a better place on its orbit"
        ) from None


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


def _best_that_holds(search: DatedSearch, departures: Span) -> Trajectory:
    """The search keeps clear of its own two bodies, but not of the others, such as the Moon on the way out."""
    faults = []
    for solution in sorted(search.finalists(*departures), key=_cost_with_its_crumbs):
        try:
            real = trajectory_of(solution)
        except RuntimeError as fault:
            faults.append(str(fault))
            continue
        check = verification(real, "taylor")
        first_burn = solution.launch + days_to_the_first_burn(real) / search.model.time_days
        if not check:
            faults.append("it hits a body" if check.impact else "it is not continuous when flown again")
        elif solution.guess.dated_ends[0] and departures[0] < departures[1] < first_burn - _LATE:
            faults.append("its first burn comes too late")
        else:
            return real
    raise NoTransfer(f"no transfer that was found holds ({tally_of(faults)}); try other dates or a shorter stay")


def _cost_with_its_crumbs(solution: Solution) -> float:
    sizes_mps = solution.problem.nodes.burn_sizes * solution.dynamics.model.speed_mps
    has_crumbs = not solution.guess.spacecraft and ((sizes_mps > 0) & (sizes_mps < _CRUMB_MPS)).any()
    return solution.cost * (1 + _PRICE_OF_CRUMBS * has_crumbs)


def _as_asked(real: Trajectory, wait: Trajectory | None, name: str, max_days: float) -> Trajectory:
    """With its wait, and in the words of the request. Its burns were all planned, so none is called a correction."""
    burns = tuple(replace(burn, name=burn.name.replace("correction", "manoeuvre")) for burn in real.burns)
    limits = tuple(
        f"max_days={max_days:g}" if each.startswith("max_days") else each for each in real.active_limits or ()
    )
    real = replace(real, name=name, burns=burns, active_limits=limits)
    if wait is None:
        return real
    return with_gaps(replace(joined(wait, real), name=name, active_limits=limits, _facts=tuple(real.facts.items())))


def _title(end: Any) -> str:
    if isinstance(end, State):
        return f"the state of {end.date[:10]}"
    return str(end) if isinstance(end, Parking) else getattr(end, "family", None) or getattr(end, "name", "an orbit")
