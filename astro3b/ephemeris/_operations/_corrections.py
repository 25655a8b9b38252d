"""What it costs to keep a transfer on course: a Monte Carlo of launch, navigation and burn errors."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._base._arguments import as_count, as_floats, as_number, as_positive
from ..._base._arrays import Bools, Floats, norms, positions, velocities
from ..._base._notes import figure
from ..._base._progress import track
from ..._base._records import Result, rows_of
from ..._engine._sweep import Checkpoint, revised, spread
from ...transfers._burns import burn_of
from ...transfers._legs import in_frame_of
from .._trajectory import Trajectory, trajectory
from ._covariance import sigmas_of
from ._plan import Errors, Plan, planned
from ._reference import SAME_DAY, Reference
from ._targeting import Targeter

MOST_RUNS, _MOST_CORRECTIONS = 100_000, 200
_TOL = 1e-13  # of a run's true flight, so that it can be flown again through a flyby
_LOST = 0.1  # of the distance from the nearest body at the arrival
_PERCENTS = (50, 95, 99)


@dataclass(frozen=True, eq=False, repr=False)
class Corrections(Result, kind="corrections"):
    """The outcome of `corrections`. The trajectory's own burns are aimed afresh too, and so are among its burns.

    Attributes
    ----------
    delta_v_mps : ndarray, shape (runs,)
        What each run spent beyond the trajectory's own Δv; NaN for one that was lost.
    lost : ndarray of bool, shape (runs,)
        It hit a body, found no correction, or missed the arrival by more than `max_miss_km`.
    miss_km, miss_mps : ndarray, shape (runs,)
        From the trajectory at its arrival, after any burn there; NaN for a run that ended before.
    burn_names : tuple of str
    burn_days, nominal_mps : ndarray, shape (burns,)
    vectors_mps : ndarray, shape (runs, burns, 3)
        Each burn as it was made, on ICRF axes.
    states_km : ndarray, shape (runs, 1 + burns, 6)
        At the start and before each burn, about the centre of the trajectory's first leg.
    changes_mps, linear_mps : ndarray, shape (burns,)
        The root mean square of the change that was commanded to each burn: over the runs, and by linear covariance.
    linear_miss_km : float
        That of the miss, by linear covariance.
    """

    trajectory: Trajectory
    delta_v_mps: Floats
    lost: Bools
    miss_km: Floats
    miss_mps: Floats
    max_miss_km: float
    burn_names: tuple[str, ...]
    burn_days: Floats
    nominal_mps: Floats
    vectors_mps: Floats
    states_km: Floats
    changes_mps: Floats
    linear_mps: Floats
    linear_miss_km: float

    @property
    def burns_mps(self) -> Floats:
        """The size of each burn of each run: shape (runs, burns)."""
        return norms(self.vectors_mps)

    def percentile(self, percent: ArrayLike) -> Any:
        """Of `delta_v_mps`, among the runs that were kept."""
        return self._percentile(self.delta_v_mps, percent)

    def burn_percentile(self, percent: ArrayLike) -> Floats:
        """Of the size of each burn in m/s, among the runs that were kept."""
        return self._percentile(self.burns_mps, percent)

    def _percentile(self, values: Floats, percent: Any) -> Any:
        if self.lost.all():
            raise ValueError("every run was lost; try smaller errors, or more days for corrections")
        return np.percentile(values[~self.lost], percent, axis=0)

    @property
    def rows(self) -> list[dict[str, Any]]:
        """A dictionary for each run, as for a table."""
        columns = {"run": np.arange(len(self.lost)), "delta_v_mps": self.delta_v_mps, "lost": self.lost}
        columns |= {"miss_km": self.miss_km, "miss_mps": self.miss_mps}
        names = [f"{name.replace(' ', '_').replace('-', '_')}_mps" for name in self.burn_names]
        return rows_of(columns | dict(zip(names, self.burns_mps.T, strict=True)))

    @property
    def burn_rows(self) -> list[dict[str, Any]]:
        """A dictionary for each burn, with its date and its percentiles."""
        model = self.trajectory.model
        dates = model.date(self.trajectory.time_span[0] + self.burn_days / model.time_days)
        columns = {"name": self.burn_names, "date": dates, "day": self.burn_days, "nominal_mps": self.nominal_mps}
        if not self.lost.all():
            columns |= {f"p{percent}_mps": self.burn_percentile(percent) for percent in _PERCENTS}
        return rows_of(columns)

    def run(self, number: int) -> Trajectory:
        """One run as a trajectory with its burns, up to the last. Its `verify` flies it again in Fortran."""
        number = as_count(number, "number", 0, len(self.lost) - 1)
        real = self.trajectory
        if real.spacecraft:
            raise ValueError("a run under low thrust has impulses too, which no trajectory can hold beside its thrust")
        if not np.isfinite(self.states_km[number]).all():
            raise ValueError(f"run {number} was lost on the way, so it has no whole trajectory")
        reference = Reference(real)
        model = reference.model
        times = reference.on_the_joins(reference.start + np.append(0.0, self.burn_days) / model.time_days)
        before = model.from_km(self.states_km[number])
        after = before.copy()
        after[1:, 3:] += self.vectors_mps[number] / model.speed_mps
        legs = []
        for state, interval in zip(after, pairwise(times.tolist()), strict=False):
            legs += reference.coasts(state, *interval)
        burns = list(map(burn_of, self.burn_names, self.burn_days, self.vectors_mps[number]))
        end_state = in_frame_of(legs[-1], legs[-1].times[-1], reference, times[-1], after[-1])
        return trajectory(f"run {number} of {real.name}", legs, burns, {}, start_state=before[0], end_state=end_state)

    def _summary(self) -> dict[str, str]:
        lines = {"transfer": self.trajectory.name, "runs": f"{len(self.lost):,}, of which {self.lost.sum():,} lost"}
        if self.lost.any():
            burns_missed = np.isnan(self.vectors_mps[:, :, 0]).sum(axis=1)
            stations_missed = np.isnan(self.states_km[:, :, 0]).sum(axis=1)
            gave_up = burns_missed > stations_missed
            has_hit = ((stations_missed > 0) | np.isnan(self.miss_km)) & ~gave_up
            causes = {
                "hit a body": has_hit.sum(),
                "found no correction": gave_up.sum(),
                f"missed by over {figure(self.max_miss_km)} km": (self.lost & ~has_hit & ~gave_up).sum(),
            }
            lines["lost"] = ", ".join(f"{count:,} {cause}" for cause, count in causes.items() if count)
            lines["lost"] += "; they are in no percentile. Try other days for the corrections"
        if self.lost.all():
            return lines
        lines["beyond nominal"] = _as_text(self.percentile(_PERCENTS), "m/s")
        for name, day, nominal, sizes in zip(
            self.burn_names, self.burn_days, self.nominal_mps, self.burn_percentile(_PERCENTS).T, strict=True
        ):
            lines[name] = f"{_as_text(sizes, 'm/s')} on day {day:.2f}" + (
                f"; nominally {figure(nominal)}" if nominal else ""
            )
        lines["miss at arrival"] = _as_text(self._percentile(self.miss_km, _PERCENTS), "km")
        lines["and in speed"] = _as_text(self._percentile(self.miss_mps, _PERCENTS), "m/s")
        linear, flown = figure(self.linear_mps.sum()), figure(self.changes_mps.sum())
        lines["linear check"] = f"the burns' r.m.s. changes add up to {flown} m/s, and by linear covariance to {linear}"
        return lines


def _as_text(percentiles: Floats, unit: str) -> str:
    median, high, highest = map(figure, percentiles)
    return f"{median} (median), {high} (95%), {highest} (99%) {unit}"


@spread
@revised("0.3.0")
def corrections(
    transfer: Trajectory,
    runs: int = 1000,
    *,
    days: ArrayLike | None = None,
    injection_sigma_km: float = 5.0,
    injection_sigma_mps: float = 1.0,
    position_sigma_km: float = 0.33,
    velocity_sigma_mps: float = 0.0033,
    burn_sigma: float = 0.01,
    max_miss_km: float | None = None,
    seed: int = 0,
    executor: Any = None,
    checkpoint: Checkpoint = None,
) -> Corrections:
    """Fly many spacecraft along a transfer, each with its own errors, and count what their corrections cost.

    Every run aims at the transfer's own state on its own date of arrival, and is flown under all its forces.

    Parameters
    ----------
    transfer : Trajectory
        If it has a stay on a periodic orbit, the errors of the insertion are cleaned up there.
    runs : int
    days : array_like, optional
        Of the corrections, from the start. By default good ones are chosen. The transfer's own burns are always aimed
        afresh; and if it ends on an orbit, a last burn matches its velocity.
    injection_sigma_km, injection_sigma_mps : float
        The standard deviation of each component of the state at the start. From a parking orbit about the Earth that
        is after the departure, which is taken to be the launcher's burn.
    position_sigma_km, velocity_sigma_mps : float
        The same of the navigation before each burn.
    burn_sigma : float
        The standard deviation of each component of a burn, as a share of its size.
    max_miss_km : float, optional
        A run that misses by more is lost. By default, a tenth of the distance from the nearest body at the arrival.
    seed : int
        Of the random errors.
    executor, checkpoint
        As for `propagate`.

    Returns
    -------
    Corrections

    Notes
    -----
    Each correction minimises a weighted sum of its own square and those of all the later ones, with weights that make
    this stand for the sum of their sizes. Under low thrust, the corrections are impulses beside the planned thrust.

    Examples
    --------
    >>> import astro3b as a3
    >>> leo, llo = a3.transfers.Parking("earth", 200), a3.transfers.Parking("moon", 100)
    >>> real = a3.ephemeris.between(leo, llo, max_days=3, depart="2027-03-14", effort=0.01)
    >>> budget = a3.ephemeris.corrections(real, runs=100, days=[0.5, 2.5])
    >>> print(budget.burn_names, f"with {budget.lost.sum()} lost")
    ('correction 1', 'correction 2', 'insertion') with 0 lost
    """
    if not isinstance(transfer, Trajectory):
        raise TypeError(
            "corrections takes a Trajectory on real dates, such as transition or between gives, "
            f"not a value of the type {type(transfer).__name__}"
        )
    reference = Reference(transfer)
    model = reference.model
    runs = as_count(runs, "runs", 1, MOST_RUNS)
    errors = Errors(
        model.from_km(sigmas_of(injection_sigma_km=injection_sigma_km, injection_sigma_mps=injection_sigma_mps)),
        model.from_km(sigmas_of(position_sigma_km=position_sigma_km, velocity_sigma_mps=velocity_sigma_mps)),
        as_number(burn_sigma, "burn_sigma", 0, 1),
    )
    if max_miss_km is None:
        max_miss_km = _LOST * float(reference.nearest_body(np.array([reference.arrival]))[0][0]) * model.units.length_km
    max_miss_km = as_positive(max_miss_km, "max_miss_km")
    random = np.random.default_rng(as_count(seed, "seed", 0))
    plan = planned(reference, errors, None if days is None else _times_of(reference, days))
    return _record(reference, plan, max_miss_km, *_flown(reference, plan, errors, runs, random))


def _times_of(reference: Reference, days: ArrayLike) -> Floats:
    given = np.unique(as_floats(days, "days"))
    as_count(len(given), "the number of days", 0, _MOST_CORRECTIONS)
    for day in given[(given < 0) | (given > reference.real.flight_days + SAME_DAY)][:1]:
        raise ValueError(
            f"days must lie within the trajectory, from 0 to {reference.real.flight_days:.6g}, not {day:g}"
        )
    return reference.on_the_joins(reference.start + given / reference.model.time_days)


def _flown(
    reference: Reference, plan: Plan, errors: Errors, runs: int, random: np.random.Generator
) -> tuple[Floats, Floats, Floats]:
    """For each run and station: the state before it, the change that was commanded, and the burn that was made.

    They are NaN from where a run hits a body, or finds no correction.
    """
    stations = plan.stations
    before = np.full((runs, len(stations), 6), np.nan)
    changes, made = np.full((2, runs, len(stations), 3), np.nan)
    alive = np.arange(runs)
    targeter = Targeter(reference, plan)
    states = stations.state[0] + errors.injection * random.standard_normal((runs, 6))
    for row in track(range(len(stations)), "Correcting"):
        navigation, execution, thrusting = np.split(random.standard_normal((runs, 12))[alive], [6, 9], axis=1)
        before[alive, row] = states
        change = np.zeros((len(alive), 3))
        if stations.may_burn[row]:
            change = targeter.changes(row, alive, states - stations.state[row] + errors.navigation * navigation)
        commanded = stations.nominal[row] + change
        changes[alive, row] = change
        made[alive, row] = commanded + errors.burn * norms(commanded)[:, None] * execution
        if row + 1 < len(stations):
            # The error of an interval's thrust is taken all at its start.
            states[:, 3:] += made[alive, row] + errors.burn * stations.thrust[row] * thrusting
            can_go_on = np.isfinite(states).all(axis=1)
            alive, states = alive[can_go_on], states[can_go_on]
            stops = not (stations.time[row + 1] == reference.edges[-1] and reference.ends_on_a_surface)
            states, _, arrived = reference.fly(states, stations.time[row], stations.time[row + 1], _TOL, stops=stops)
            alive, states = alive[arrived], states[arrived]
        if not len(alive):
            break
    return before, changes, made


def _record(
    reference: Reference, plan: Plan, max_miss_km: float, before: Floats, changes: Floats, made: Floats
) -> Corrections:
    model, stations = reference.model, plan.stations
    arrival = int(np.searchsorted(stations.time, reference.arrival))
    deviation = before[:, arrival] - stations.state[arrival]
    miss_km = norms(positions(deviation)) * model.units.length_km
    miss_mps = norms(velocities(deviation) + made[:, arrival] - stations.nominal[arrival]) * model.speed_mps
    lost = ~(miss_km <= max_miss_km) | np.isnan(before[:, -1, 0])

    burning = stations.may_burn
    days = (stations.time[burning] - reference.start) * model.time_days
    nominal_mps = norms(stations.nominal[burning]) * model.speed_mps
    vectors_mps = made[:, burning] * model.speed_mps
    squares = norms(changes[~lost][:, burning]) ** 2
    return Corrections(
        trajectory=reference.real,
        delta_v_mps=np.where(lost, np.nan, norms(vectors_mps).sum(axis=1) - nominal_mps.sum()),
        lost=lost,
        miss_km=miss_km,
        miss_mps=miss_mps,
        max_miss_km=max_miss_km,
        burn_names=_names(reference, stations.time[burning]),
        burn_days=days,
        nominal_mps=nominal_mps,
        vectors_mps=vectors_mps,
        states_km=np.concatenate([before[:, :1], before[:, burning]], axis=1) * model.to_km(np.ones(6)),
        changes_mps=np.sqrt(squares.sum(axis=0) / max(len(squares), 1)) * model.speed_mps,
        linear_mps=stations.size[burning] * model.speed_mps,
        linear_miss_km=float(stations.miss[arrival]) * model.units.length_km,
    )


def _names(reference: Reference, times: Floats) -> tuple[str, ...]:
    """The transfer's own burns keep theirs. If it has corrections among them, the others are called trims."""
    own = reference.real.burns
    taken = {burn.name for burn in own}
    on_the_way = "trim" if "correction 1" in taken else "correction"
    names: list[str] = []
    for time in times.tolist():
        day = (time - reference.start) * reference.model.time_days
        if time in reference.burns:
            name = min(own, key=lambda burn: abs(burn.day - day)).name
        elif time == reference.arrival and "insertion" not in taken:
            name = "insertion"
        else:
            word = "clean-up" if time > reference.arrival else on_the_way
            name = f"{word} {1 + sum(each.startswith(word) for each in names)}"
        names.append(name)
    return tuple(names)
