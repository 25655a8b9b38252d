"""The cost of a transfer against the date of its launch."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..._base._arguments import as_number
from ..._base._arrays import Floats
from ..._base._progress import progress
from ..._base._records import OPTIONAL, Result
from ..._engine._sweep import Checkpoint, revised, spread
from ...bodies import Body
from ...orbits import Orbit, Torus
from ...transfers import Front, Parking, Spacecraft, Transfer
from ...transfers._constraints import EndConstraint, listed
from .._geometry import Site
from .._model._forces import OwnForce
from .._model._solar_system import Ephemeris
from .._trajectory import Trajectory
from ._api import USUAL_WINDOW_DAYS, model_for, require_launch
from ._launch import Liftoff, Targets, from_the_site, inclination_from, targets_of
from ._record import trajectory_of
from ._search import DatedSearch, Start
from ._solution import Solution

_MOST_DATES = 2000
# Rounds of the optimiser: at an opportunity and before the polish; and after a day's shift, which changes little.
_THOROUGH_ROUNDS, _ROUNDS_AFTER_A_SHIFT = 4, 2
_BRANCHES_AT_ONCE = 2  # however many cores there are, so that the result does not depend on that


@dataclass(frozen=True, eq=False, repr=False)
class LaunchPeriod(Result, kind="launch_period"):
    """The cheapest transfer found for each date of launch.

    Attributes
    ----------
    dates : tuple of str
    trajectories : tuple of Trajectory
        With None for a date on which none was found.
    site, liftoffs : optional
        If a launch site was given: that, and a `Liftoff` for each transfer.
    """

    model: Ephemeris
    dates: tuple[str, ...]
    trajectories: tuple[Trajectory | None, ...]
    site: Site | None = field(default=None, metadata=OPTIONAL)
    liftoffs: tuple[Liftoff | None, ...] | None = field(default=None, metadata=OPTIONAL)

    _derived = ("delta_v_mps",)

    @property
    def delta_v_mps(self) -> Floats:
        """The total for each date, or NaN."""
        return np.array([each.total_delta_v_mps if each else np.nan for each in self.trajectories])

    @property
    def rows(self) -> list[dict[str, Any]]:
        """A dictionary for each date, as for a table.

        The declination and the right ascension are those of the outgoing asymptote; or, if C3 is negative, of the
        apoapsis. They are on ICRF axes, and osculating just after the departure.
        """
        has_an_engine = any(each and each.spacecraft for each in self.trajectories)
        return [
            {
                "launch": date,
                "delta_v_mps": each and each.total_delta_v_mps,
                **({"fuel_kg": each and each.fuel_kg} if has_an_engine else {}),
                "corrections_mps": each and sum(b.delta_v_mps for b in each.burns if b.name.startswith("correction")),
                "flight_days": each and each.flight_days,
                "inclination_deg": each and each.facts.get("inclination_deg"),
                **self._for_the_launcher(row),
                "arrival": each and each.arrival,
                **self._shadows[row],
            }
            for row, (date, each) in enumerate(zip(self.dates, self.trajectories, strict=True))
        ]

    def _for_the_launcher(self, row: int) -> dict[str, Any]:
        real = self.trajectories[row]
        columns: dict[str, Any] = dict.fromkeys([*Targets._fields, "after_departure_mps"])
        if real and real.start_parking and not real.spacecraft:
            first = real.legs[0]
            columns = targets_of(first.model, real.start_parking.body, first.states[0], first.times[0])._asdict()
            columns["after_departure_mps"] = sum(burn.delta_v_mps for burn in real.burns if burn.day > 0)
        if self.liftoffs is not None:
            liftoff = self.liftoffs[row]
            columns |= {"liftoff": liftoff and liftoff.date, "azimuth_deg": liftoff and liftoff.azimuth_deg}
            columns |= {"coast_minutes": liftoff and liftoff.coast_minutes, "departure": real and real.start}
        return columns

    @cached_property
    def _shadows(self) -> list[dict[str, float | None]]:
        found: list[dict[str, Any]] = []
        for real in self.trajectories:
            eclipses = real.eclipses().eclipses if real else ()
            longest = max((each.minutes for each in eclipses), default=0.0)
            darkest = max((each.umbra_minutes for each in eclipses), default=0.0)
            found.append({"longest_eclipse_minutes": real and longest, "longest_umbra_minutes": real and darkest})
        return found

    def cheapest(self) -> Trajectory:
        """The transfer of the best date."""
        return min(filter(None, self.trajectories), key=lambda each: each.total_delta_v_mps)

    def _summary(self) -> dict[str, str]:
        lines = {"model": repr(self.model)} | ({"site": str(self.site)} if self.site else {})
        for row, (date, each) in enumerate(zip(self.dates, self.trajectories, strict=True)):
            columns = self._for_the_launcher(row)
            text = _outline(each) if each else "none found"
            if columns["c3_km2_s2"] is not None:
                text += f"; C3 {columns['c3_km2_s2']:.3f} km²/s², declination {columns['declination_deg']:.2f}°"
                text += f", right ascension {columns['right_ascension_deg']:.2f}°"
            lines[columns.get("liftoff") or date] = text
        return lines


def _outline(transfer: Trajectory) -> str:
    fuel = f"{transfer.fuel_kg:.5g} kg, " if transfer.spacecraft else ""
    return f"{fuel}{transfer.total_delta_v_mps:.1f} m/s in {transfer.flight_days:.1f} days"


def launch_times(model: Ephemeris, last: Any, step_days: float) -> Floats:
    """From the model's epoch to that date."""
    span = model.time_of(last)
    step = as_number(step_days, "step_days", 1e-3) / model.time_days
    if not 0 <= span < _MOST_DATES * step:
        raise ValueError(f"last must not be before first, nor more than {_MOST_DATES} times step_days after it")
    return step * np.arange(int(span / step + 1e-4) + 1, dtype=np.float64)


@spread
@revised("0.3.0")
def launch_period(
    design: Transfer | Front,
    first: Any,
    last: Any,
    step_days: float = 1.0,
    *,
    site: Site | None = None,
    inclination_deg: float | None = None,
    max_days: float | None = None,
    constraints: Iterable[EndConstraint] = (),
    spacecraft: Spacecraft | None = None,
    planets: Iterable[str | Body] = (),
    file: Any = None,
    gravity: Mapping[str, Any] | None = None,
    sunlight_m2_kg: float = 0.0,
    force: OwnForce | None = None,
    switch_times: Any = (),
    executor: Any = None,
    checkpoint: Checkpoint = None,
) -> LaunchPeriod:
    """A real transfer for each launch from the date `first` to `last`.

    The design is followed from each of its opportunities to earlier and later dates, for as long as it is the
    cheapest known. One with a lunar flyby reaches only a few dates: see `flybys` of `transfers.to_moon`.

    Parameters
    ----------
    design : Transfer or Front
    first, last : str or datetime
    step_days : float
        Between launches.
    site : Site, optional
        Without one, each departure is at its date's own instant. With one, the liftoff is within a day after that, when
        the site lies in the plane of the parking orbit, and the departure follows within a revolution. Of the day's two
        such times it is the one with the shorter coast. The inclination is then by default half a degree more than the
        site's latitude, but at least 29°.
    inclination_deg, max_days, constraints, spacecraft, planets, file, gravity, sunlight_m2_kg, force, switch_times
        As for `transition`.
    executor, checkpoint
        As for `propagate`.

    Returns
    -------
    LaunchPeriod

    Raises
    ------
    NoTransfer
        If none is found for any date.

    Examples
    --------
    >>> import astro3b as a3
    >>> ends = a3.transfers.Parking("earth", 200), a3.transfers.Parking("moon", 100)
    >>> design = a3.transfers.between(*ends, max_days=3, effort=0.01)
    >>> period = a3.ephemeris.launch_period(design, "2027-03-14", "2027-03-15")
    >>> print(period.dates[-1], (period.delta_v_mps / 1000).round(1))
    2027-03-15T00:00:00 UTC [4. 4.]
    """
    if isinstance(design, Orbit | Torus):
        raise TypeError("a launch period is for a Transfer, not an Orbit")
    forces = {"gravity": gravity, "sunlight_m2_kg": sunlight_m2_kg, "force": force, "switch_times": switch_times}
    model = model_for(design, first, planets=planets, file=file, **forces)
    require_launch(first, None, inclination_deg, max_days)
    times = launch_times(model, last, step_days)
    if site is not None:
        inclination_deg = inclination_from(site, _inclination_at(site, design, inclination_deg, step_days))
    span = model.time_of(last)
    margin = USUAL_WINDOW_DAYS / model.time_days
    search = DatedSearch(design, model, inclination_deg, max_days, listed(constraints), spacecraft)
    starts = search.each_of(
        lambda start: search.solution(start).optimised(_THOROUGH_ROUNDS),
        [start for start in search.starts(-margin, span + margin) if _is_worth_following(start, span)],
        "Removing the defects",
    )

    with progress("Scanning launch dates", len(times)) as advance:
        best = _cheapest_on_each_date(search, list(filter(None, starts)), times, advance)
    liftoffs: dict[int, Liftoff] = {}
    if site is not None:
        timed = search.each_of(
            lambda row: from_the_site(best[row], site, times[row]), list(best), "Timing the liftoffs"
        )
        liftoffs = {row: each[1] for row, each in zip(best, timed, strict=True) if each}
        best = {row: each[0] for row, each in zip(best, timed, strict=True) if each}
    polished = search.each_of(
        lambda solution: trajectory_of(solution if site else solution.polished(_THOROUGH_ROUNDS)),
        list(best.values()),
        "Lowering Δv",
    )
    found = {row: each for row, each in zip(best, polished, strict=True) if each}
    if search.guesses[0].spacecraft and not site:
        # A route that was followed from another date can be more than the engine can fly.
        missing = [row for row in range(len(times)) if row not in found]
        afresh = search.each_of(lambda row: trajectory_of(search.cheapest(times[row], times[row])), missing, "Retrying")
        found |= {row: each for row, each in zip(missing, afresh, strict=True) if each}
    if not found:
        raise search.no_transfer(0.0, span)
    half_a_second = 0.5 / model.units.time_s
    dates = tuple(f"{model.date(time + half_a_second)[:19]} {model.time_scale}" for time in times)
    trajectories = tuple(found.get(row) for row in range(len(times)))
    on_each_date = tuple(liftoffs.get(row) if real else None for row, real in enumerate(trajectories))
    return LaunchPeriod(model, dates, trajectories, site, on_each_date if site else None)


def _inclination_at(
    site: Any, design: Transfer | Front, inclination_deg: float | None, step_days: float
) -> float | None:
    """The one that was asked for, here or in the design."""
    if not isinstance(site, Site):
        raise TypeError(f"site must be such as Site('earth', 28.6, -80.6), not {site!r:.60}")
    start = (design.transfers[0] if isinstance(design, Front) else design).start
    if not (isinstance(start, Parking) and site.body == "earth" and start.body in ("earth", "earth+moon", "primary")):
        raise ValueError("a launch site is on the Earth, and is for a design that leaves a parking orbit about it")
    if step_days < 1:
        raise ValueError(
            f"a site has its time of liftoff once a day, so step_days must be 1 or more, not {step_days:g}"
        )
    return start.inclination_deg if inclination_deg is None else inclination_deg


def _is_worth_following(start: Start, span: float) -> bool:
    """A design that needs no opportunity has starts all through the margins too, which would only repeat the others."""
    since, until = start.window
    return not start.is_held and since <= span and until >= 0


class _Branch(NamedTuple):
    """A solution that is being followed to earlier or to later dates, and the rows of those that it has yet to try."""

    solution: Solution
    rows: list[int]


def _cheapest_on_each_date(
    search: DatedSearch, starts: list[Solution], times: Floats, advance: Callable[[float], None]
) -> dict[int, Solution]:
    """Best first: the branches that are cheapest so far take the next step. One ends where another was cheaper."""

    def shift(branch: _Branch) -> Solution:
        time = times[branch.rows[0]]
        return branch.solution.launched(time, time).optimised(_ROUNDS_AFTER_A_SHIFT)

    branches = [_Branch(start, np.flatnonzero(times >= start.launch).tolist()) for start in starts]
    branches += [_Branch(start, np.flatnonzero(times < start.launch)[::-1].tolist()) for start in starts]
    best: dict[int, Solution] = {}
    for _ in range(len(starts) * len(times)):  # the two branches of a start share the dates between them
        branches = sorted((branch for branch in branches if branch.rows), key=lambda branch: branch.solution.cost)
        if not branches:
            break
        leading, branches = branches[:_BRANCHES_AT_ONCE], branches[_BRANCHES_AT_ONCE:]
        for (_, (row, *later_rows)), shifted in zip(leading, search.each_of(shift, leading, ""), strict=True):
            if shifted and (row not in best or shifted.cost < best[row].cost):
                advance(row not in best)
                best[row] = shifted
                branches.append(_Branch(shifted, later_rows))
    return best
