"""What an orbit costs to keep: a Monte Carlo of navigation and burn errors, under a linear-quadratic regulator."""

import math
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._base._arguments import as_count, as_number, as_positive
from ..._base._arrays import Bools, Floats, norms, positions
from ..._base._notes import figure
from ..._base._progress import track
from ..._base._records import Result, rows_of
from ..._engine._sweep import Checkpoint, revised, spread
from ...propagation import propagate
from .._model._frames import from_rotating
from .._model._solar_system import Ephemeris
from .._trajectory import Trajectory
from ._covariance import sigmas_of
from ._disturbances import disturbances_of
from ._regulator import before_the_burn, before_the_flight

YEAR_DAYS = 365.25
_MOST_RUNS, _MOST_BURNS = 100_000, 10_000
# A burn is dearest for the error that has grown since the last, so burns come before it grows by more than this.
_GROWTH = 3.0
# The regulator's price of a deviation, against that of a burn, both in the model's units. Lower is cheaper, but lets
# the phase wander until the linear model fails. Found by trial on NRHOs, halos and retrograde orbits.
_DEVIATION_WEIGHT = 0.01
_LOST = 0.1  # of the orbit's size
_CLOSE_PASS = 0.3  # of the greatest distance; no burn is made nearer, where navigation errors are magnified
_SAMPLES_PER_REVOLUTION = 100
_REVOLUTIONS_JUDGED = 5  # the growth differs from one to the next, so the median of so many counts


@dataclass(frozen=True, eq=False, repr=False)
class StationKeeping(Result, kind="station_keeping"):
    """The outcome of `station_keeping`.

    Attributes
    ----------
    delta_v_mps_per_year : ndarray, shape (runs,)
        NaN for a run that was lost.
    lost : ndarray of bool, shape (runs,)
        It hit a body, or strayed by a tenth of the orbit's size.
    burn_days : ndarray, shape (burns,)
    burns_mps, deviations_km : ndarray, shape (runs, burns)
        The size of each burn, and the distance from the reference there.
    """

    model: Ephemeris
    name: str
    delta_v_mps_per_year: Floats
    lost: Bools
    burn_days: Floats
    burns_mps: Floats
    deviations_km: Floats

    def percentile(self, percent: ArrayLike) -> Any:
        """Of the yearly cost in m/s, among the runs that were kept."""
        if self.lost.all():
            raise ValueError("every run was lost; try smaller errors, or burns at a shorter interval_days")
        return np.percentile(self.delta_v_mps_per_year[~self.lost], percent)  # type: ignore[arg-type]

    @property
    def rows(self) -> list[dict[str, Any]]:
        """A dictionary for each run, as for a table."""
        runs = np.arange(len(self.lost))
        return rows_of({"run": runs, "delta_v_mps_per_year": self.delta_v_mps_per_year, "lost": self.lost})

    def _summary(self) -> dict[str, str]:
        lines = {"orbit": self.name, "runs": f"{len(self.lost):,}, of which {self.lost.sum():,} lost"}
        lines["burns"] = (
            f"{len(self.burn_days)} in each, from day {self.burn_days[0]:,.1f} to {self.burn_days[-1]:,.1f}"
        )
        if not self.lost.all():
            median, high, highest = map(figure, self.percentile([50, 95, 99]))
            lines["m/s a year"] = f"{median} (median), {high} (95%), {highest} (99%)"
            lines["deviation"] = f"up to {figure(self.deviations_km[~self.lost].max())} km at the burns"
        return lines


@spread
@revised("0.3.0")
def station_keeping(
    orbit: Trajectory,
    runs: int = 100,
    *,
    position_sigma_km: float = 0.33,
    velocity_sigma_mps: float = 0.0033,
    burn_sigma: float = 0.01,
    interval_days: float | None = None,
    sunlight_sigma: float = 0.0,
    unloading_sigma_mps: float = 0.0,
    unloading_interval_days: float | None = None,
    seed: int = 0,
    executor: Any = None,
    checkpoint: Checkpoint = None,
) -> StationKeeping:
    """Fly many spacecraft along a transitioned orbit, each with its own errors, and count their burns.

    Parameters
    ----------
    orbit : Trajectory
        An orbit from `transition`, or a transfer with a stay on one, of two revolutions or more. The runs are under its
        forces. They start with their first burn and end one interval after their last, and the yearly cost is for that
        span.
    runs : int
        The number of spacecraft.
    position_sigma_km, velocity_sigma_mps : float
        The standard deviation of each component of the state, at insertion and in the navigation before each burn.
    burn_sigma : float
        The standard deviation of each component of a burn, as a share of its size.
    interval_days : float, optional
        Between burns. By default a revolution, or a part of one for an unstable orbit. Close passes are skipped.
    sunlight_sigma : float
        The standard deviation of the pressure of sunlight, as a share of the orbit's own `sunlight_m2_kg`. Each run
        draws it afresh for each interval.
    unloading_sigma_mps : float
        That of each component of the impulse by which the wheels' momentum is unloaded. Its own fuel is not counted.
    unloading_interval_days : float, optional
        Between unloadings. By default there is one in the middle of each interval between burns.
    seed : int
        Of the random errors.
    executor, checkpoint
        As for `propagate`.

    Returns
    -------
    StationKeeping
        The yearly cost of each run, its burns, and whether it was lost.

    Notes
    -----
    The burns are those of a discrete linear-quadratic regulator about the orbit.

    Examples
    --------
    >>> import astro3b as a3
    >>> nrho = a3.orbits.halo(a3.CR3BP.of("earth", "moon"), 2, "south", resonance="9:2")
    >>> upkeep = a3.ephemeris.station_keeping(a3.ephemeris.transition(nrho, "2027-01-01", days=20), runs=40)
    >>> print(f"{upkeep.lost.sum()} lost; the median cost is {upkeep.percentile(50):.1f} m/s a year")
    0 lost; the median cost is 0.3 m/s a year
    """
    orbit = _as_orbit(orbit)
    model, runs = orbit.model, as_count(runs, "runs", 1, _MOST_RUNS)
    sigma = model.from_km(sigmas_of(position_sigma_km=position_sigma_km, velocity_sigma_mps=velocity_sigma_mps))
    burn_sigma, random = as_number(burn_sigma, "burn_sigma", 0, 1), np.random.default_rng(as_count(seed, "seed", 0))
    times, size = _burn_times(orbit, interval_days)
    # They have random numbers of their own, so that the other errors are the same with them and without.
    disturbances = disturbances_of(
        model, times, sunlight_sigma, unloading_sigma_mps, unloading_interval_days, random.spawn(1)[0]
    )
    reference = orbit(times)
    gains = _gains(propagate(model, reference[:-1], np.diff(times), t0=times[:-1], stm=True).stm)

    states, lost = reference[0] + sigma * random.standard_normal((runs, 6)), np.zeros(runs, bool)
    burns, deviations = np.full((2, runs, len(gains)), np.nan)
    for k in track(range(len(gains)), "Keeping station"):
        kept = np.flatnonzero(~lost)
        believed = states + sigma * random.standard_normal((runs, 6))
        planned = (reference[k] - believed) @ gains[k].T
        made = planned + burn_sigma * norms(planned)[:, None] * random.standard_normal((runs, 3))
        burns[kept, k], deviations[kept, k] = norms(made)[kept], norms(positions(states - reference[k]))[kept]
        states[:, 3:] += made
        states[kept], arrived = disturbances.fly(states[kept], times[k], times[k + 1])
        strayed = norms(positions(states[kept] - reference[k + 1])) > _LOST * size
        lost[kept] = strayed | ~arrived
    days = (times - orbit.time_span[0]) * model.time_days
    yearly = np.where(lost, np.nan, burns.sum(axis=1)) * model.speed_mps * YEAR_DAYS / (days[-1] - days[0])
    in_units = burns * model.speed_mps, deviations * model.units.length_km
    return StationKeeping(model, orbit.name, yearly, lost, days[:-1], *in_units)


def _as_orbit(given: Any) -> Trajectory:
    orbit = (given.stay or given) if isinstance(given, Trajectory) else None
    if orbit is None or orbit.burns or orbit.revolutions is None:
        raise TypeError(
            "station_keeping takes an orbit on real dates, as transition(orbit, epoch, days) gives, "
            "or a transfer with a stay on one"
        )
    if any(leg.model != orbit.model for leg in orbit.legs):
        raise ValueError("this orbit was joined from parts in different models; keep station on each part")
    return orbit


def _burn_times(orbit: Trajectory, interval_days: float | None) -> tuple[Floats, float]:
    """Those of the burns and then the end, in step with the farthest point; and the orbit's size."""
    model, (first, last) = orbit.model, orbit.time_span
    assert orbit.revolutions is not None
    period = (last - first) / orbit.revolutions
    if orbit.revolutions < 2 - 1e-9:
        raise ValueError("station-keeping needs two revolutions or more; transition the orbit for longer")

    def distances(times: Floats) -> Floats:
        return norms(positions(orbit(times) - model.state("secondary", times)))

    lap = first + period * np.arange(_SAMPLES_PER_REVOLUTION) / _SAMPLES_PER_REVOLUTION
    farthest, size = lap[distances(lap).argmax()], distances(lap).max()
    if interval_days is None:
        # In a close pass, a slight shift of its time looks like a great growth. So revolutions start far from it.
        starts = np.arange(farthest, last - period, period)[:_REVOLUTIONS_JUDGED]
        growth = np.median([_growth(orbit, lap - first + start) for start in starts])
        interval = period / math.ceil(max(math.log(growth) / math.log(_GROWTH), 1))
    else:
        interval = as_positive(interval_days, "interval_days") / model.time_days
    if (last - first) / interval > _MOST_BURNS:
        raise ValueError(f"this orbit would need over {_MOST_BURNS:,} burns; give a longer interval_days")
    times = np.arange(first + (farthest - first) % interval, last, interval)
    times = times[distances(times) > _CLOSE_PASS * size]
    if len(times) < 2:
        raise ValueError(
            f"no whole interval of {interval * model.time_days:g} days, clear of close passes, fits in the orbit's "
            f"{orbit.flight_days:g} days; give a shorter interval_days, or transition the orbit for longer"
        )
    return times, size


def _growth(orbit: Trajectory, lap: Floats) -> float:
    """The factor by which an error grows over one revolution, of which those are evenly spaced times."""
    pieces = propagate(orbit.model, orbit(lap), lap[1] - lap[0], t0=lap, stm=True).stm
    monodromy = reduce(lambda so_far, piece: piece @ so_far, _in_turning_axes(orbit.model, lap, pieces))
    return float(abs(np.linalg.eigvals(monodromy)).max())


def _in_turning_axes(model: Ephemeris, lap: Floats, pieces: Floats) -> list[Floats]:
    """The matrices of one revolution, with the change to the rotating frame at both ends, where it is periodic."""
    start, end = (
        (from_rotating(model, np.eye(6), time) - from_rotating(model, np.zeros(6), time)).T
        for time in (lap[0], 2 * lap[-1] - lap[-2])
    )
    return [start, *pieces, np.linalg.inv(end).astype(float)]


def _gains(transitions: Floats) -> Floats:
    """Riccati's recursion, backward from the end. A burn of −gain · deviation minimises the sum of squares."""
    price = _DEVIATION_WEIGHT * np.eye(6)
    cost_to_go, gains = np.eye(6), []
    for transition in transitions[::-1]:
        gain, cost_to_go = before_the_burn(before_the_flight(transition, cost_to_go))
        cost_to_go = price + cost_to_go
        gains.append(gain)
    return np.array(gains[::-1])
