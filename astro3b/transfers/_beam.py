"""The front of chaotic transfers: a beam search over kicks at every apsis."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._arrays import Floats, Ints, as_count, as_number, best_in_bands
from .._neck import neck_offset
from .._progress import track
from .._sweep import Checkpoint, remembered, spread
from ..events import Apoapsis, Event, Periapsis, Plane, Sphere, _surfaces
from ..frames import to_inertial
from ..models import CR3BP
from ..propagation import Status, propagate
from ._chaos import TOL, Sea, kicked
from ._island import regular
from ._transfer import Front, NoTransfer, Transfer, undominated

# A node is a row: the state at an apsis, then these.
_TIME, _COST, _KICK, _PARENT, _LUNAR = range(4, 9)
# Each search has a budget for its kicks and a share of the time, since a dear transfer matters only if it is quick.
_SEARCHES = [(0.005, 1.0), (0.015, 0.6), (0.03, 0.3), (0.06, 0.2), (0.1, 0.2), (0.25, 0.1)]
_RESERVE = 0.012
_CHILDREN = 10
_LUNAR_APSIDES = 10


@spread
def chaos_front(
    model: CR3BP,
    seed: int = 0,
    *,
    start_radius_km: float = 59_669.0,
    jacobi: float = 3.17948,
    max_days: float = 300.0,
    effort: float = 1.0,
    executor: Any = None,
    checkpoint: Checkpoint = None,
) -> Front:
    """The cheapest transfers through the chaotic sea into a KAM island about the Moon, for each flight time.

    Kicks are along the velocity, at any apsis about the Earth or, past L1, about the Moon. The departure burn is varied
    too, around the one that gives `jacobi`. The other arguments are as for `through_chaos`; `effort` widens the beam.

    `executor` and `checkpoint` are as for `propagate`.
    """
    sea, random = Sea.of(model, start_radius_km, jacobi), np.random.default_rng(as_count(seed, "seed", least=0))
    longest = as_number(max_days, "max_days", 1, 3000) / sea.model.time_days
    width = int(5000 * as_number(effort, "effort", 0.01, 100))
    found: list[Transfer] = []
    for budget, share in track(_SEARCHES, "Searching the chaotic sea"):
        for coasts, arrival in _search(sea, budget, min(longest, max(share * longest, 20)), width, random):
            # Entering an island is costly to check, so only burns that would improve the front are tried.
            days = sum(coast[2] for coast in coasts) * sea.model.time_days
            most = min((each.total_delta_v_mps for each in found if each.flight_days <= days), default=np.inf)
            found += filter(None, [sea.transfer("beam search through chaos", coasts, arrival, most)])
    if not found:
        raise NoTransfer(
            f"no island about the Moon was reached within max_days={max_days:g}; allow more days or more effort"
        )
    found.sort(key=lambda each: each.flight_days)
    times, costs = np.array([(each.flight_days, each.total_delta_v_mps) for each in found]).T
    kept = undominated(times, costs, 0.1)
    return Front(tuple(each for each, keep in zip(found, kept, strict=True) if keep))


def _search(
    sea: Sea, budget: float, longest: float, width: int, random: np.random.Generator
) -> Iterator[tuple[Any, Floats]]:
    """The coasts and the arrival of each finalist."""
    levels = [np.array([[*sea.parked, 0, 0, 0, 0, 0]])]
    arrivals = [np.empty((0, 10))]  # nodes on the section, with their cost after insertion, and then their level

    def next_level() -> list[Floats]:
        parents = np.repeat(np.arange(len(levels[-1])), _CHILDREN if level else width)
        nodes = levels[-1][parents]
        reserve = (_RESERVE + 0.3 * budget) * (nodes[:, _LUNAR] > 0)  # kept for steering into an island
        kicks = (
            np.where(reserve, reserve, budget)
            * random.choice([-1, 1], len(nodes))
            * 10 ** random.uniform(-1.8, 0, len(nodes))
        )
        kicks[::_CHILDREN] = 0
        nodes[:, _COST] += abs(kicks) if level else kicks
        nodes[:, _KICK], nodes[:, _PARENT] = kicks + (0 if level else sea.departure), parents
        nodes, crossings = _advance(sea, nodes[nodes[:, _COST] <= budget + reserve])
        # With the neck shut, an orbit may be in an island already, and need no more burn at all.
        shut = crossings[sea.model.jacobi(crossings[:, :4]) > sea.model.libration_jacobi(1)]
        shut = shut[np.argsort(shut[:, _COST] - 0.5 * (sea.model.jacobi(shut[:, :4])))[:40]]
        crossings[:, _COST] += sea.islands.gap(crossings[:, :4])
        crossings = np.vstack(
            [crossings[np.argsort(crossings[:, _COST])[:200]], shut[regular(sea.model, shut[:, :4], 60.0)]]
        )
        crossings = np.column_stack([crossings, np.full(len(crossings), level)])[crossings[:, _TIME] <= longest]
        nodes = nodes[(nodes[:, _TIME] < longest) & (nodes[:, _LUNAR] <= _LUNAR_APSIDES)]
        return [crossings, nodes[_chosen(sea, nodes, budget, width, random)] if len(nodes) else nodes]

    for level in range(int(3 * longest) + 20):
        crossings, nodes = remembered(next_level, [budget, level], random)
        arrivals.append(crossings)
        if not len(nodes):
            break
        levels.append(nodes)

    rows = np.vstack(arrivals)
    # Three in each tenth of the time, since the estimate of the insertion burn is rough.
    for row in rows[best_in_bands((10 * rows[:, _TIME] / longest).astype(int), rows[:, _COST], 3)]:
        arrival, coasts = row[:4], []
        for nodes in reversed(levels[: int(row[-1]) + 1]):
            parent = nodes[int(row[_PARENT])]
            coasts.append((float(row[_KICK]), kicked(parent[:4], row[_KICK]), float(row[_TIME] - parent[_TIME])))
            row = parent
        yield coasts[::-1], arrival


def _advance(sea: Sea, nodes: Floats) -> tuple[Floats, Floats]:
    """Kick each node and fly it to its next apsis or to the gate. Also the crossings of the section near the Moon."""
    model, reached, crossings = sea.model, [], nodes[:0]
    for body, group in [("primary", nodes[nodes[:, _LUNAR] == 0]), ("secondary", nodes[nodes[:, _LUNAR] > 0])]:
        lunar = body == "secondary"
        gate = Sphere("secondary", neck_offset(model, 2), 1, 1) if lunar else Sphere("secondary", sea.gate, -1, 1)
        events: list[Event] = [gate, Periapsis(body, stop_after=1), Apoapsis(body, stop_after=1), *_surfaces(model)]
        flight = propagate(
            model, kicked(group[:, :4], group[:, _KICK]), 6.0, events=events + [Plane("y", 0.0, 1)] * lunar, tol=TOL
        )
        if lunar:
            hits = flight.events[-1]
            crossings = group[hits.index]
            crossings[:, :4], crossings[:, _TIME] = hits.states, crossings[:, _TIME] + hits.times
        gated = np.isin(np.arange(len(group)), flight.events[0].index)
        group[:, :4], group[:, _TIME], group[:, _LUNAR] = (
            flight.state,
            group[:, _TIME] + flight.time,
            group[:, _LUNAR] + (lunar | gated),
        )
        reached.append(group[(flight.status == Status.EVENT) & ~(gated & lunar)])
    return np.vstack(reached), crossings


def _chosen(sea: Sea, nodes: Floats, budget: float, width: int, random: np.random.Generator) -> Ints:
    """The cheapest node in each cell of phase space; of those, the ones with most angular momentum for their cost.

    At a fixed Jacobi constant, more angular momentum means a higher perigee, and the way to L1 starts from a high one.
    """
    x, y, u, v = to_inertial(sea.model, nodes[:, :4], 0.0, "primary").T
    momentum, jacobi, lunar = x * v - y * u, sea.model.jacobi(nodes[:, :4]), nodes[:, _LUNAR] > 0
    cells = np.column_stack(
        [momentum / 0.004, np.arctan2(y, x) / np.where(lunar, 0.002, 0.02), jacobi / 0.002, np.hypot(x, y) / 0.02]
    )
    order = np.argsort(nodes[:, _COST])
    order = order[np.unique(np.round(cells[order]) @ [1, 2e3, 2e7, 2e11], return_index=True)[1]]
    spent = nodes[order, _COST] / budget
    shut = np.maximum(jacobi[order] - sea.model.libration_jacobi(1), 0)
    merit = momentum[order] - 0.15 * spent - 2 * shut + random.normal(0, 0.03, len(order))
    earthly, near = order[~lunar[order]], order[lunar[order]]
    # The islands' orbits are round, so about the Moon too it is angular momentum that counts.
    x, y, u, v = to_inertial(sea.model, nodes[near, :4], 0.0, "secondary").T
    rank = (
        nodes[near, _COST]
        - 0.7 * (x * v - y * u)
        - 0.6 * np.minimum(jacobi[near], sea.model.libration_jacobi(1) + 0.01)
        + random.normal(0, 0.002, len(near))
    )
    return np.concatenate([earthly[np.argsort(-merit[~lunar[order]])[:width]], near[np.argsort(rank)[: width // 3]]])
