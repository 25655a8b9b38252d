"""Each run's next correction, planned together with all its later ones, and in the full model.

The linear gains alone would leave the errors of second order, which a flyby magnifies a thousandfold. So each run has
a forecast of its own, up to the end, and Gauss and Newton's method improves all its burns at once (an iterative
linear-quadratic regulator). The first forecast grows by one interval at a time, while the plan's cost to go prices what
lies beyond it. Each later one starts from the one before.

This stands apart from `_numerics/_newton.py`, which solves one system of equations. Here a thousand runs each minimise
a cost of their own, in one batch, and a step is flown with feedback so that its errors do not grow.
"""

from dataclasses import dataclass

import numpy as np

from ..._base._arrays import Floats, Ints, norms, positions
from ..._base._columns import Columns
from ._plan import Plan
from ._reference import Reference
from ._regulator import applied, before_the_burn, before_the_flight, stiffness_of, transposed

_MOST_ITERATIONS = 12
# A forecast is left as it is once its own model promises to gain less than this share of its cost: while it grows,
# and then before a burn is made.
_ROUGHLY_SETTLED, _SETTLED = 0.3, 0.01
_WILDEST, _LEAST_WILD = 30.0, 1e-6  # no change to a burn exceeds so many times the plan's cost, and so much
_NEGLIGIBLE = 1e-5  # of the plan's cost: terms of second order below this, even magnified, change no percentile
_ASTRAY = 2.0  # times what the linear model expects, above which a forecast is made afresh
_SHORTER = 0.3  # the factor on a step that has failed
_TOL = 1e-10  # of a forecast's flights: metres, against navigation errors of hundreds


@dataclass
class _Forecast(Columns):
    """A row for each run. At each station ahead: the deviation before it, and the change to its burn."""

    deviations: Floats  # (runs, intervals + 1, 6)
    changes: Floats  # (runs, intervals, 3)
    transitions: Floats
    has_failed: np.ndarray

    def without_the_first(self, count: int) -> "_Forecast":
        return _Forecast(
            self.deviations[:, count:], self.changes[:, count:], self.transitions[:, count:], self.has_failed
        )

    @property
    def after_the_burns(self) -> Floats:
        """The deviations just after each."""
        return self.deviations[:, :-1] + np.pad(self.changes, [(0, 0), (0, 0), (3, 0)])


@dataclass
class _Step(Columns):
    """Each change is to move by its shift, and by −gain times the amount by which the deviation has moved."""

    shifts: Floats
    gains: Floats
    promised: Floats


class Targeter:
    """It is asked for the stations in order, and keeps each run's forecast from one to the next."""

    def __init__(self, reference: Reference, plan: Plan) -> None:
        self._reference = reference
        self._plan = plan
        self._wildest_change = _WILDEST * plan.cost + _LEAST_WILD
        self._first = 0  # the station at which the forecasts begin
        self._runs: Ints = np.empty(0, int)
        self._forecast: _Forecast | None = None

    def changes(self, station: int, runs: Ints, believed: Floats) -> Floats:
        """To the burn of that station, for those runs' believed deviations. It is NaN where none was found."""
        if station == len(self._plan.stations) - 1:
            return -applied(self._plan.gains[station], believed)
        passed, self._first = station - self._first, station
        if self._forecast is None:
            forecast = self._grown(believed)
        else:
            old = self._forecast[np.searchsorted(self._runs, runs)]
            forecast = self._renewed(believed, old.without_the_first(passed))
        self._improve(forecast, _SETTLED)
        self._forecast, self._runs = forecast, runs
        changes = forecast.changes[:, 0]
        return np.where(norms(changes)[:, None] < self._wildest_change, changes, np.nan)

    def _renewed(self, believed: Floats, old: _Forecast) -> _Forecast:
        """From a new first deviation. It is flown again only where the old matrices would not do."""
        step = self._step(old)
        step.shifts[:] = 0
        new = old.copy()
        new.deviations[:, 0] = believed
        for ahead in range(old.changes.shape[1]):
            moved = new.deviations[:, ahead] - old.deviations[:, ahead]
            burn = -applied(step.gains[:, ahead], moved)
            new.changes[:, ahead] += burn
            moved[:, 3:] += burn
            new.deviations[:, ahead + 1] += applied(old.transitions[:, ahead], moved)
        expected = np.where(old.has_failed, 0.0, self._cost(new) + self._plan.cost)

        second_order = self._straying(new.after_the_burns - old.after_the_burns)
        second_order += (
            norms(positions(new.deviations - old.deviations)) ** 2 @ self._plan.stations.bending_price[self._first :]
        )
        doubtful = np.flatnonzero(old.has_failed | (second_order > _NEGLIGIBLE * self._plan.cost))
        if len(doubtful):
            new[doubtful] = self._flown(believed[doubtful], old[doubtful], step[doubtful])
        astray = np.flatnonzero(~(self._cost(new) <= _ASTRAY * expected))
        if len(astray):
            fresh = self._grown(believed[astray])
            is_better = ~(self._cost(new[astray]) < self._cost(fresh))
            new[astray[is_better]] = fresh[is_better]
        return new

    def _straying(self, after_the_burns: Floats) -> Floats:
        prices = self._plan.stations.straying_price[self._first : self._first + after_the_burns.shape[1]]
        return (after_the_burns * applied(prices, after_the_burns)).sum(axis=(1, 2))

    def _grown(self, believed: Floats) -> _Forecast:
        runs = len(believed)
        forecast = _Forecast(
            believed[:, None].copy(), np.empty((runs, 0, 3)), np.empty((runs, 0, 6, 6)), np.zeros(runs, bool)
        )
        for row in range(self._first, len(self._plan.stations) - 1):
            change = -applied(self._plan.gains[row], forecast.deviations[:, -1])
            deviation, transition, arrived = self._interval(row, forecast.deviations[:, -1], change)
            longer = zip(forecast.arrays(), (deviation, change, transition), strict=False)
            arrays = [np.concatenate([old, new[:, None]], axis=1) for old, new in longer]
            forecast = _Forecast(arrays[0], arrays[1], arrays[2], forecast.has_failed | ~arrived)
            self._improve(forecast, _ROUGHLY_SETTLED)
        return forecast

    def _improve(self, forecast: _Forecast, settled: float) -> None:
        lengths = np.ones(len(forecast))
        costs = self._cost(forecast)
        active = np.flatnonzero(np.isfinite(costs))
        least_gain = (
            _SETTLED**2 * self._plan.cost
        )  # late in a run there is so little to pay that no share of it matters
        for _ in range(_MOST_ITERATIONS):
            step = self._step(forecast[active])
            goes_on = lengths[active] * step.promised > settled * costs[active] + least_gain
            active, step = active[goes_on], step[goes_on]
            if not len(active):
                break
            step.shifts *= lengths[active, None, None]
            trial = self._flown(forecast.deviations[active, 0], forecast[active], step)
            is_better = self._cost(trial) < costs[active]
            forecast[active[is_better]] = trial[is_better]
            costs = self._cost(forecast)
            lengths[active] = np.where(is_better, np.minimum(lengths[active] / _SHORTER, 1), _SHORTER * lengths[active])

    def _interval(self, row: int, deviations: Floats, changes: Floats) -> tuple[Floats, Floats, np.ndarray]:
        stations = self._plan.stations
        states = stations.state[row] + deviations
        states[:, 3:] += stations.nominal[row] + changes
        # A forecast that runs wild has failed, and is not flown: it would be slow, and might end in an overflow.
        is_sane = norms(changes) < self._wildest_change
        states[~is_sane] = stations.state[row]
        states, transitions, arrived = self._reference.fly(
            states, stations.time[row], stations.time[row + 1], _TOL, stm=True
        )
        return states - stations.state[row + 1], transitions, arrived & is_sane

    def _flown(self, believed: Floats, old: _Forecast, step: _Step) -> _Forecast:
        """The forecast after that step."""
        new = old.copy()
        new.deviations[:, 0] = believed
        new.has_failed[:] = False
        for ahead in range(new.changes.shape[1]):
            moved = new.deviations[:, ahead] - old.deviations[:, ahead]
            new.changes[:, ahead] += step.shifts[:, ahead] - applied(step.gains[:, ahead], moved)
            flown = self._interval(self._first + ahead, new.deviations[:, ahead], new.changes[:, ahead])
            new.deviations[:, ahead + 1], new.transitions[:, ahead], arrived = flown
            new.has_failed |= ~arrived
        return new

    def _cost(self, forecast: _Forecast) -> Floats:
        """It is infinite if a flight has failed."""
        plan = self._plan
        last = self._first + forecast.changes.shape[1]
        final = forecast.deviations[:, -1]
        cost = norms(forecast.changes) ** 2 @ plan.weights[self._first : last]
        cost += norms(positions(forecast.deviations[:, 1:-1])) ** 2 @ plan.miss_weights[self._first + 1 : last]
        cost += (final * applied(plan.costs_to_go[last], final)).sum(axis=1)
        cost += self._straying(forecast.after_the_burns)
        return np.where(forecast.has_failed, np.inf, cost)

    def _step(self, forecast: _Forecast) -> _Step:
        """Riccati's recursion along each run's own forecast, with the slope of the cost to go beside its curvature."""
        plan = self._plan
        runs, count, _ = forecast.changes.shape
        step = _Step(np.zeros((runs, count, 3)), np.zeros((runs, count, 3, 6)), np.zeros(runs))
        curvature = plan.costs_to_go[self._first + count]
        slope = applied(curvature, forecast.deviations[:, -1])
        after_the_burns = forecast.after_the_burns
        for ahead in reversed(range(count)):
            row = self._first + ahead
            transition = forecast.transitions[:, ahead]
            straying_price = plan.stations.straying_price[row]
            slope = applied(transposed(transition), slope) + after_the_burns[:, ahead] @ straying_price
            curvature = before_the_flight(transition, curvature) + straying_price
            if plan.stations.may_burn[row]:
                pull = plan.weights[row] * forecast.changes[:, ahead] + slope[:, 3:]
                stiffness = stiffness_of(curvature, plan.weights[row])
                step.shifts[:, ahead] = -np.linalg.solve(stiffness, pull[..., None])[..., 0]
                step.promised -= (pull * step.shifts[:, ahead]).sum(axis=1)
                step.gains[:, ahead], curvature = before_the_burn(curvature, plan.weights[row])
                slope -= applied(transposed(step.gains[:, ahead]), pull)
            price = np.diag(plan.miss_weights[row] * np.repeat([1.0, 0.0], 3))
            curvature = curvature + price
            slope += forecast.deviations[:, ahead] @ price
        return step
