"""The front of chaotic transfers: the beam search of `_beam.py`, with a kick at every apsis.

A node is first "earthly", with apsides about the primary, and once it has passed L1 it is "lunar", with apsides about
the secondary.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ..._base._arguments import as_count, as_flag, as_number
from ..._base._arrays import Floats, Ints
from ..._base._columns import Columns
from ..._base._groups import best_in_bands, cell_labels, cheapest_of_each
from ..._base._progress import track
from ..._engine._status import Status
from ..._engine._sweep import Checkpoint, remembered, revised, spread
from ...events import Apoapsis, Event, Periapsis, Plane, Sphere, surfaces
from ...frames import to_inertial
from ...models import CR3BP
from ...models._neck import neck_offset
from ...propagation import propagate
from .._beam import BeamSearch
from .._transfer import Front, NoTransfer, Transfer, undominated
from ._islands import AnyIsland, regular
from ._sea import Hop, Sea, kicked


class Budget(NamedTuple):
    """The Δv that one search may spend. A dear transfer matters only if it is quick, so more has less time."""

    kicks: float  # in all, before L1, beyond the departure burn that just opens it
    lunar: float  # more, for steering into an island
    longest: float  # time units
    width: int  # earthly nodes in the beam; a third as many lunar ones
    look_ahead: float = 3.0  # time units for which a lunar node coasts, to see how near it comes to the goal
    lunar_apsides: int = 12
    tries: int = 1  # it is searched again, up to this often, until a transfer costs no more than the budget holds
    penalty_weight: float = 0.15  # the angular momentum that an earthly node would give for the whole budget


# All the numbers down to `Nodes` were found by trial on the Earth and the Moon.
_BUDGETS = [
    Budget(0.25, 0.087, 12.0, 1000),
    Budget(0.06, 0.03, 18.0, 1500),
    Budget(0.025, 0.02, 32.0, 2000, look_ahead=6.0),
    Budget(0.012, 0.01, 55.0, 1500, look_ahead=10.0, lunar_apsides=20),
    Budget(0.005, 0.005, 66.0, 1500, look_ahead=10.0, lunar_apsides=20),
]
# Kicks this small need most of a year to reach L1, and then creep up on an island through its sticky border.
_SMALLEST_BUDGET = Budget(0.0017, 0.0004, np.inf, 2000, look_ahead=12.0, lunar_apsides=60, tries=8, penalty_weight=0.0)
_SMALLEST_BUDGET_NEEDS = 72.0  # time units
_CHILDREN = 8  # of each node; one of them has no kick
_KICK_DECADES = 1.8  # kicks are spread evenly in their logarithm, over this range below the budget
_UNDERSHOOT = 0.006  # how much less than the burn that opens L1 a departure may be
_LONGEST_HOP = 6.0
_TOL = 1e-11  # a hop is short, so its error stays below a centimetre
# The size of a cell of phase space, of which the beam keeps one node: about either body, in the angular momentum,
# the Jacobi constant and the distance; and in the angle at the primary.
_CELL_MOMENTUM, _CELL_JACOBI, _CELL_DISTANCE = 0.004, 0.002, 0.02
_CELL_ANGLE_EARTHLY, _CELL_ANGLE_LUNAR = 0.02, 0.002
_FULL_CELLS = 0.01  # with a smaller budget the nodes part slowly, and the cells shrink with it to keep the beam full
# An earthly node's merit is its angular momentum less a price on its Δv. Some noise keeps the beam varied.
_EARTHLY_NOISE = 0.03
# A lunar node's cost is its Δv, less a reward for its angular momentum, plus a price on missing the goal's energy.
_REWARD_OF_MOMENTUM, _PRICE_OF_ENERGY, _LUNAR_NOISE = 0.7, 0.6, 0.002
# At each level: the crossings of the section that are kept, and those behind a shut neck that are tried as they are.
_CROSSINGS_KEPT, _SHUT_CROSSINGS_TRIED = 100, 24
_TIME_BANDS, _FINALISTS_IN_A_BAND = 10, 3  # more than one, since the estimate of the last burn is rough
_SAME_ARRIVAL = 1e-7  # in time
_SAME_COST_MPS, _ESTIMATE_DOUBT_MPS = 0.1, 3.0
_FULL_KICKS = 4  # a budget that holds more of the largest kicks allowed is no better than a smaller one


@dataclass
class Nodes(Columns):
    """States at an apsis or on the section, each with the way to it."""

    state: Floats
    time: Floats
    spent: Floats  # Δv beyond the sea's own departure burn; negative after a smaller one
    last_burn: Floats  # an estimate, if it coasts on from here; infinite if that leads nowhere
    kick: Floats  # the last
    level: Ints  # that of the node which was kicked
    parent: Ints  # its row there
    lunar_apsides: Ints  # 0 for an earthly node

    @property
    def lunar(self) -> Any:
        return self.lunar_apsides > 0

    @property
    def total(self) -> Floats:
        return self.spent + self.last_burn


@spread
@revised("0.2.0")
def chaos_front(
    model: CR3BP,
    seed: int = 0,
    *,
    start_radius_km: float = 59_669.0,
    jacobi: float = 3.17948,
    max_days: float = 300.0,
    effort: float = 1.0,
    min_days: float = 0.0,
    max_kick: float | None = None,
    hold_departure: bool = False,
    goal: str = "any",
    executor: Any = None,
    checkpoint: Checkpoint = None,
) -> Front:
    """The cheapest transfers through the chaotic sea into a KAM island about the Moon, for each flight time.

    Kicks are along the velocity, at any apsis about the Earth or, past L1, about the Moon.

    Parameters
    ----------
    model, seed, start_radius_km, jacobi, max_days, goal
        As for `through_chaos`.
    effort : float
        A factor on the width of the beam.
    min_days : float
        Spend no time on the searches for transfers quicker than this.
    max_kick : float, optional
        A bound on each kick, nondimensional.
    hold_departure : bool
        Make the first burn exactly the one that gives `jacobi`. By default it is varied too.
    executor, checkpoint
        As for `propagate`.

    Returns
    -------
    Front
        The best transfers that a beam search found, from the quickest to the cheapest. They vary with the seed.

    Raises
    ------
    NoTransfer
        If no island was reached within `max_days`.

    Examples
    --------
    A very small search. The first burn is held, and the rest varies from one processor to another.

    >>> import astro3b as a3
    >>> em = a3.CR3BP.of("earth", "moon")
    >>> front = a3.transfers.chaos_front(em, max_days=50, effort=0.01, hold_departure=True)
    >>> print(f"{front.cheapest().burns[0].delta_v_mps:.1f} m/s")
    748.5 m/s
    """
    sea, random = Sea.of(model, start_radius_km, jacobi, goal), np.random.default_rng(as_count(seed, "seed", least=0))
    longest = as_number(max_days, "max_days", 1, 3000) / sea.model.time_days
    shortest = as_number(min_days, "min_days", 0, max_days) / sea.model.time_days
    effort = as_number(effort, "effort", 0.01, 100)
    bound = np.inf if max_kick is None else as_number(max_kick, "max_kick", 1e-9, 1)

    found: list[Transfer] = []
    for budget in track(_budgets(shortest, longest, bound), "Searching the chaotic sea"):
        budget = budget._replace(longest=min(budget.longest, longest), width=max(int(effort * budget.width), 60))
        search = Search(sea, budget, bound, as_flag(hold_departure, "hold_departure"), random)
        for _ in range(budget.tries):
            found += search.improvements(found)
            if any(each.total_delta_v_mps <= search.whole_budget_mps for each in found):
                break
    if not found:
        raise NoTransfer(
            f"no island about the Moon was reached within max_days={max_days:g}; allow more days or more effort"
            + ("" if max_kick is None else f", or raise max_kick={max_kick:g}")
        )
    found.sort(key=lambda each: each.flight_days)
    times, costs = np.array([(each.flight_days, each.total_delta_v_mps) for each in found]).T
    return Front(tuple(found[i] for i in np.flatnonzero(undominated(times, costs, _SAME_COST_MPS))))


def _budgets(shortest: float, longest: float, max_kick: float) -> list[Budget]:
    """Those that there is time for, and that kicks of this size can spend."""
    budgets = [*_BUDGETS, _SMALLEST_BUDGET] if longest > _SMALLEST_BUDGET_NEEDS else _BUDGETS
    useful = [budget for budget in budgets if budget.longest >= shortest and budget.kicks <= _FULL_KICKS * max_kick]
    return useful or budgets[-1:]


@dataclass(frozen=True)
class Search(BeamSearch[Nodes]):
    """One beam search, with one budget."""

    sea: Sea
    budget: Budget
    max_kick: float
    hold_departure: bool
    random: np.random.Generator

    @property
    def whole_budget_mps(self) -> float:
        whole = self.sea.departure + self._cheapest_start + self.budget.kicks + self.budget.lunar
        return whole * self.sea.model.speed_mps + _SAME_COST_MPS

    def improvements(self, known: list[Transfer]) -> list[Transfer]:
        """Transfers that are cheaper than any as quick. Entering an island is costly to check, so no other is tried."""
        found: list[Transfer] = []
        for hops, arrival, estimate_mps in self._finalists():
            days = sum(hop.duration for hop in hops) * self.sea.model.time_days
            rivals = [each.total_delta_v_mps for each in known + found if each.flight_days <= days]
            most_mps = min(rivals, default=np.inf) - _SAME_COST_MPS
            if estimate_mps <= most_mps + _ESTIMATE_DOUBT_MPS:
                transfer = self.sea.transfer("beam search through chaos", hops, arrival, _TOL, most_mps)
                found += [transfer] if transfer else []
        return found

    def _finalists(self) -> Iterator[tuple[list[Hop], Floats, float]]:
        """The hops, the last state and the likely total in m/s of the best arrivals in each band of time."""
        zero, none = np.zeros(1), np.zeros(1, int)
        parked = Nodes(self.sea.parked[None], zero, zero, zero + np.inf, zero, none, none, none)
        tree = self.grow(parked, int(3 * self.budget.longest) + 20)  # apsides come less than three to a time unit
        every = tree.arrivals
        # An arrival is seen again from each later node on the way to it.
        every = every[np.unique(cell_labels(every.time / _SAME_ARRIVAL), return_index=True)[1]]
        bands = (_TIME_BANDS * every.time / self.budget.longest).astype(int)
        for row in best_in_bands(bands, every.total, _FINALISTS_IN_A_BAND):
            yield (
                _hops(tree.ancestry(every[row])),
                every.state[row],
                (self.sea.departure + every.total[row]) * self.sea.model.speed_mps,
            )

    def _next_level(self, beam: Nodes, level: int) -> tuple[Nodes, Nodes]:
        """A checkpoint keeps each level, and knows it by the names of these two functions."""

        def arrays() -> list[Any]:
            next_beam, arrivals = BeamSearch._next_level(self, beam, level)  # noqa: SLF001
            return next_beam.arrays() + arrivals.arrays()

        both = remembered(arrays, [self.budget, level], self.random)
        return Nodes(*both[: len(both) // 2]), Nodes(*both[len(both) // 2 :])

    def _departures(self, parked: Nodes) -> Nodes:
        """Burns around the one that just opens L1. A smaller one loses nothing if later kicks supply the rest."""
        if self.hold_departure:
            extra = np.zeros(1)
        else:
            extra = self._cheapest_start + self.random.uniform(-_UNDERSHOOT, self.budget.kicks, self.budget.width)
        nodes = parked[np.zeros(len(extra), int)]
        nodes.spent, nodes.kick = extra, self.sea.departure + extra
        return nodes

    def _kicks(self, beam: Nodes, level: int) -> Nodes:
        """Each node several times, with kicks that it can afford. A narrow beam has more children to fill it."""
        children = max(_CHILDREN, self.budget.width // len(beam))
        nodes = self._children(beam, level, children)
        largest = np.minimum(np.where(nodes.lunar, self.budget.lunar, self.budget.kicks), self.max_kick)
        sizes = largest * 10 ** self.random.uniform(-_KICK_DECADES, 0, len(nodes))
        sizes[::children] = 0
        nodes.kick = sizes * self.random.choice([-1, 1], len(nodes))
        nodes.spent += sizes
        return nodes[self._committed(nodes, nodes.kick) <= self.budget.kicks + self.budget.lunar * nodes.lunar]

    def _committed(self, nodes: Nodes, kicks: Floats | float) -> Floats:
        """The Δv that is spent, with the kick at a perigee that must yet open the neck."""
        model = self.sea.model
        shut = np.maximum(model.jacobi(kicked(nodes.state, kicks)) - model.libration_jacobi(1), 0)
        return (
            nodes.spent - self._cheapest_start + ~nodes.lunar * shut / (2 * (self.sea.parked[3] + self.sea.departure))
        )

    @property
    def _cheapest_start(self) -> float:
        if self.hold_departure:
            return 0.0
        return self.sea.departure_to(self.sea.model.libration_jacobi(1)) - self.sea.departure

    def _fly(self, nodes: Nodes) -> tuple[Nodes, Nodes]:
        """Kick each node and fly it to its next apsis, or through L1. Also the lunar crossings of the section."""
        earthly, lunar = nodes[~nodes.lunar], nodes[nodes.lunar]

        flight = self._hop(earthly, "primary", Sphere("secondary", self.sea.gate, direction=-1, stop_after=1))
        earthly.state, earthly.time = flight.state, earthly.time + flight.time
        earthly.lunar_apsides[flight.events[0].index] = 1
        earthly = earthly[flight.status == Status.EVENT]

        crossings = self._look_ahead(lunar)
        flight = self._hop(lunar, "secondary", self._leaving)
        lunar.state, lunar.time = flight.state, lunar.time + flight.time
        lunar.lunar_apsides += 1
        stays = (flight.status == Status.EVENT) & (lunar.lunar_apsides <= self.budget.lunar_apsides)
        stays[flight.events[0].index] = False

        reached = Nodes.joined([earthly, lunar[stays]])
        return reached[reached.time < self.budget.longest], crossings

    def _look_ahead(self, lunar: Nodes) -> Nodes:
        """Coast on from each kick, and give its crossing of the section nearest the goal. This sets `last_burn`."""
        model, starts = self.sea.model, kicked(lunar.state, lunar.kick)
        durations = np.minimum(self.budget.longest - lunar.time, self.budget.look_ahead)
        events = [Plane("y", 0.0, direction=1), self._leaving, *surfaces(model)]
        hits = propagate(model, starts, durations, events=events, tol=_TOL).events[0]
        gaps = self.sea.goal.gap(hits.states)
        best = cheapest_of_each(hits.index, gaps)
        lunar.last_burn[:] = np.inf
        lunar.last_burn[hits.index[best]] = gaps[best]
        crossings = lunar[hits.index[best]]
        crossings.state, crossings.time = hits.states[best], crossings.time + hits.times[best]
        return crossings

    @property
    def _leaving(self) -> Sphere:
        return Sphere("secondary", neck_offset(self.sea.model, 2), direction=1, stop_after=1)

    def _hop(self, nodes: Nodes, body: str, *watched: Event) -> Any:
        events = [*watched, Periapsis(body, stop_after=1), Apoapsis(body, stop_after=1), *surfaces(self.sea.model)]
        return propagate(self.sea.model, kicked(nodes.state, nodes.kick), _LONGEST_HOP, events=events, tol=_TOL)

    def _arrivals(self, crossings: Nodes) -> Nodes:
        """The crossings nearest the goal, and those that are in an island already."""
        model, goal = self.sea.model, self.sea.goal
        inside = crossings[:0]
        if isinstance(goal, AnyIsland):
            shut = crossings[model.jacobi(crossings.state) > model.libration_jacobi(1)]
            shut = shut[np.argsort(shut.spent)[:_SHUT_CROSSINGS_TRIED]]
            inside = shut[regular(model, shut.state)]
            inside.last_burn[:] = 0
        nearest = crossings[np.argsort(crossings.total)[:_CROSSINGS_KEPT]]
        return Nodes.joined([nearest[np.isfinite(nearest.total)], inside])

    def _most_promising(self, nodes: Nodes) -> Nodes:
        """The cheapest node in each cell of phase space; of those, the ones with most angular momentum for their cost.

        At a fixed Jacobi constant, more angular momentum means a higher perigee, and the way to L1 starts from a high
        one. The islands' orbits are round, so about the Moon too it is angular momentum that counts.
        """
        model = self.sea.model
        x, y, u, v = to_inertial(model, nodes.state, 0.0, "primary").T
        fine = min(1, self.budget.kicks / _FULL_CELLS)
        cells = cell_labels(
            (x * v - y * u) / (fine * _CELL_MOMENTUM),
            model.jacobi(nodes.state) / _CELL_JACOBI,
            np.hypot(x, y) / _CELL_DISTANCE,
            np.arctan2(y, x) / (fine * np.where(nodes.lunar, _CELL_ANGLE_LUNAR, _CELL_ANGLE_EARTHLY)),
        )
        nodes = nodes[cheapest_of_each(cells, nodes.spent + np.minimum(nodes.last_burn, 1))]
        earthly, lunar = nodes[~nodes.lunar], nodes[nodes.lunar]

        merit = self._momentum(earthly, "primary") + self.random.normal(0, _EARTHLY_NOISE, len(earthly))
        merit -= self.budget.penalty_weight * self._committed(earthly, 0.0) / self.budget.kicks

        cost = lunar.spent + self.random.normal(0, _LUNAR_NOISE, len(lunar))
        cost += _PRICE_OF_ENERGY * self.sea.goal.energy_miss(model.jacobi(lunar.state))
        cost -= _REWARD_OF_MOMENTUM * self._momentum(lunar, "secondary")
        # Half of the lunar nodes are those that are on their way to the goal already.
        aimed = np.argsort(lunar.total)[: self.budget.width // 6]
        cost[aimed[np.isfinite(lunar.total[aimed])]] = -np.inf
        return Nodes.joined(
            [earthly[np.argsort(-merit)[: self.budget.width]], lunar[np.argsort(cost)[: self.budget.width // 3]]]
        )

    def _momentum(self, nodes: Nodes, body: str) -> Floats:
        x, y, u, v = to_inertial(self.sea.model, nodes.state, 0.0, body).T
        return x * v - y * u


def _hops(ancestry: list[Nodes]) -> list[Hop]:
    return [Hop(parent.state, float(node.kick), float(node.time - parent.time)) for parent, node in pairwise(ancestry)]
