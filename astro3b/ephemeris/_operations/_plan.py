"""When corrections are made, and by which gains: a linear covariance analysis of the closed loop.

The burns should have the least sum of sizes, and a regulator minimises a sum of squares. The two agree if each square
is divided by that burn's usual size. So the gains and the sizes are found in turn (iteratively reweighted least
squares), and the weights then starve the corrections that are not needed.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..._base._arrays import Bools, Floats, Ints, norms
from ..._base._columns import Columns
from ._reference import Reference
from ._regulator import before_the_burn, before_the_flight, stiffness_of


@dataclass(frozen=True)
class _Settings:
    """Found by trial on the survey of docs/mission.md."""

    # A miss at the arrival is priced as the burn that would remove it in this share of the tracking time. So it is
    # left only as large as the errors of the last correction make it.
    time_for_a_miss: float = 0.1
    # The price of the velocity that the linear model leaves out. Without one, a plan lets the deviations grow as large
    # as the distance of a flyby, where its own model fails.
    nonlinearity: float = 3.0
    bending: float = 2.0  # the same for a delay at a burn
    least_size: float = 1e-3  # of the sum of the corrections; a smaller one would have a weight that never recovers
    rounds: int = 6  # of reweighting
    # Radians, or some three revolutions of a transfer orbit. Over more, a slight error of the period shifts the phase
    # by so much that no linear model leads back, and runs are lost.
    most_turning: float = 25.0
    shortlist: int = 14  # so many corrections are judged by doing without each; the others by an estimate of that
    dropped_at_once: float = 0.1  # the share of the others
    worth_a_burn: float = 0.005  # of the whole cost: a correction that saves less is not made


_SETTINGS = _Settings()


class Errors(NamedTuple):
    """Standard deviations of each component, in the model's units; that of a burn is a share of its size."""

    injection: Floats
    navigation: Floats
    burn: float


@dataclass
class Stations(Columns):
    """The start, the times of all burns, and the end.

    The fields from `transition` to `turning` are of the interval that follows each, and those after them are
    what the covariance analysis gives.
    """

    time: Floats
    state: Floats  # of the reference, before the burn
    nominal: Floats
    may_burn: Bools
    is_optional: Bools
    miss_price: Floats  # of a deviation in position there; 0 except at the arrival and the end
    bending_price: Floats  # of its square
    transition: Floats
    straying_price: Floats  # a quadratic form in the deviation just after the burn
    thrust: Floats
    turning: Floats
    size: Floats  # the root mean square of the change to the burn
    miss: Floats  # and that of the deviation in position
    straying: Floats  # the mean of that quadratic form
    use: Floats  # about what the cost would rise by without that change, if no earlier burn made up for it

    @property
    def dispensable(self) -> Ints:
        """The rows of the corrections that the plan may do without."""
        merged = self.turning + np.roll(self.turning, 1)
        return np.flatnonzero(self.is_optional & (merged <= _SETTINGS.most_turning))


class Plan(NamedTuple):
    """At each station: the weight of a change to its burn, the gain, and the cost to go before it."""

    stations: Stations
    weights: Floats
    miss_weights: Floats
    gains: Floats
    costs_to_go: Floats

    @property
    def cost(self) -> float:
        """The Δv that is to be expected beyond the nominal, with the prices of the misses and of straying."""
        stations = self.stations
        nominal = norms(stations.nominal)
        burns = np.hypot(nominal, stations.size) - nominal
        nonlinearities = (stations.straying + stations.bending_price * stations.miss**2) / 2
        return float((burns + stations.miss_price * stations.miss + nonlinearities).sum())


def planned(reference: Reference, errors: Errors, times: Floats | None) -> Plan:
    """With corrections at those times, or else at the best that are found."""
    plan = _converged(_stations(reference, times), errors, _SETTINGS.rounds)
    for _ in range(len(plan.stations)):
        optional = plan.stations.dispensable
        if len(optional) <= _SETTINGS.shortlist:
            break
        count = max(int(_SETTINGS.dropped_at_once * (len(optional) - _SETTINGS.shortlist)), 1)
        plan = _converged(_without(plan.stations, _least_used(plan.stations, count)), errors, 1)
    for _ in range(len(plan.stations)):
        plan = _converged(plan.stations, errors, _SETTINGS.rounds)
        trials = [_converged(_without(plan.stations, [int(row)]), errors, 2) for row in plan.stations.dispensable]
        best = min(trials, key=lambda each: each.cost, default=None)
        if best is None or best.cost > plan.cost * (1 + _SETTINGS.worth_a_burn):
            break
        plan = best
    return plan


def _stations(reference: Reference, given: Floats | None) -> Stations:
    corrections = reference.candidates() if given is None else given
    end = reference.horizon if given is None else given.max(initial=reference.arrival)
    times = np.unique([reference.start, *reference.burns, *corrections, reference.arrival, end])
    times = times[times <= end]
    nominal = reference.burn_at(times)
    has_its_own = nominal.any(axis=1) | ((times == end) & reference.ends_on_an_orbit)
    _, rates = reference.nearest_body(times)
    price = np.maximum(1 / (_SETTINGS.time_for_a_miss * reference.tracking_time), rates) * (times == reference.arrival)
    if end > reference.arrival:  # what the clean-ups leave is for the upkeep, which takes its time
        price[-1] = 1 / reference.tracking_time
    transitions, nonlinearities = reference.linearised(times)
    return Stations(
        time=times,
        state=reference.before(times),
        nominal=nominal,
        may_burn=has_its_own | np.isin(times, corrections),
        is_optional=np.isin(times, corrections) & ~has_its_own & (given is None),
        miss_price=price,
        bending_price=_SETTINGS.bending * reference.bending(times),
        transition=np.concatenate([transitions, [np.eye(6)]]),
        straying_price=_SETTINGS.nonlinearity * np.concatenate([nonlinearities, np.zeros((1, 6, 6))]),
        thrust=np.append(reference.thrust_between(times), 0.0),
        turning=np.append(reference.turning(times), 0.0),
        size=np.zeros(len(times)),
        miss=np.zeros(len(times)),
        straying=np.zeros(len(times)),
        use=np.zeros(len(times)),
    )


def _least_used(stations: Stations, count: int) -> list[int]:
    """No two are neighbours, since each may seem idle only because the other shares its work."""
    chosen: list[int] = []
    rows = stations.dispensable
    for row in rows[np.argsort(stations.use[rows], kind="stable")].tolist():
        if len(chosen) < count and not {row - 1, row + 1} & {*chosen}:
            chosen.append(row)
    return chosen


def _without(stations: Stations, rows: list[int]) -> Stations:
    stations = stations.copy()
    for row in rows:
        stations.straying_price[row - 1] += before_the_flight(
            stations.transition[row - 1], stations.straying_price[row]
        )
        stations.transition[row - 1] = stations.transition[row] @ stations.transition[row - 1]
        stations.thrust[row - 1] += stations.thrust[row]
        stations.turning[row - 1] += stations.turning[row]
    return stations[np.delete(np.arange(len(stations)), rows)]


def _converged(stations: Stations, errors: Errors, rounds: int) -> Plan:
    for _ in range(rounds):
        plan = _with_sizes(_with_gains(stations, errors), errors)
        stations = plan.stations
    return plan


def _with_gains(stations: Stations, errors: Errors) -> Plan:
    """Riccati's recursion. A burn at the very end matches the reference's velocity."""
    # Before the sizes are known, all are alike. With no errors at all they stay so, and any weights will do.
    floor = _SETTINGS.least_size * stations.size.sum() or float(errors.injection.max()) or 1.0
    weights = 1 / (norms(stations.nominal) + stations.size + floor)
    prices = stations.miss_price
    miss_weights = prices**2 / (prices * stations.miss + floor) + stations.bending_price

    gains = np.zeros((len(stations), 3, 6))
    costs_to_go = np.zeros((len(stations), 6, 6))
    costs_to_go[:, [0, 1, 2], [0, 1, 2]] = miss_weights[:, None]
    if stations.may_burn[-1]:
        gains[-1, :, 3:] = np.eye(3)
        costs_to_go[-1, 3:, 3:] = weights[-1] * np.eye(3)
    for row in reversed(range(len(stations) - 1)):
        cost_to_go = stations.straying_price[row] + before_the_flight(stations.transition[row], costs_to_go[row + 1])
        if stations.may_burn[row]:
            gains[row], cost_to_go = before_the_burn(cost_to_go, weights[row])
        costs_to_go[row] += cost_to_go
    return Plan(stations, weights, miss_weights, gains, costs_to_go)


def _with_sizes(plan: Plan, errors: Errors) -> Plan:
    """The covariance of the true deviation, carried through each burn and each interval."""
    stations = plan.stations
    sizes, misses, strayings, uses = np.zeros((4, len(stations)))
    covariance = np.diag(errors.injection**2)
    navigation = np.diag(errors.navigation**2)
    squared_burns = norms(stations.nominal) ** 2 + stations.thrust**2
    for row, (gain, transition) in enumerate(zip(plan.gains, stations.transition, strict=True)):
        misses[row] = covariance[:3, :3].trace()
        sizes[row] = max((gain @ (covariance + navigation) @ gain.T).trace(), 0.0)
        if stations.is_optional[row]:
            after = stations.straying_price[row] + before_the_flight(transition, plan.costs_to_go[row + 1])
            stiffness = stiffness_of(after, plan.weights[row])
            uses[row] = (stiffness @ gain @ covariance @ gain.T).trace()
        feedback = np.eye(6)
        feedback[3:] -= gain
        covariance = feedback @ covariance @ feedback.T
        covariance[3:, 3:] += gain @ navigation @ gain.T + errors.burn**2 * (squared_burns[row] + sizes[row]) * np.eye(
            3
        )
        strayings[row] = (stations.straying_price[row] * covariance).sum()
        covariance = transition @ covariance @ transition.T
    return plan._replace(
        stations=replace(
            stations, size=np.sqrt(sizes), miss=np.sqrt(np.maximum(misses, 0)), straying=strayings, use=uses
        )
    )
