"""Constraints on a trajectory with burns, beside those that join its segments and the bounds on its variables.

The mesh changes during a search, so a constraint is asked afresh what it means for each set of nodes. It can answer in
three ways: by bounds on smooth quantities, by naming burns that are not allowed, or by refusing a whole trajectory.

Under low thrust, a burn is an arc for which the engine is on. A limit on burns then bounds the times of the switches,
and may first rearrange the arcs.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..._base._arrays import Bools, Floats, velocities
from ._nodes import BURN, COORDINATES, Nodes

if TYPE_CHECKING:
    from ._problem import ImpulsiveProblem

TIME_APART, BURN_SIZE, AT_END = range(3)  # as in _kernels/impulsive/defects.pxi
SMALL_BURN = 0.01  # of the total: a smaller one is a trim
_ARC_MARGIN = 2e-4  # of an arc's Δv, which changes a little as the masses settle
_NEARLY = 0.05  # an arc that is too large by no more than this share is shortened, and not split
_FIRST_PAUSE = 0.05  # between the parts of a split arc, as a share of one


class Row(NamedTuple):
    """Bounds on the time from one node to another, or on a quantity of the first of the two."""

    kind: int
    nodes: tuple[int, int]
    lower: float
    upper: float


class Burning(NamedTuple):
    """An arc of thrust, from one node to another."""

    first: int
    last: int
    duration: float
    delta_v: float


class Limit:
    """By itself it limits nothing. `name` is the argument that sets it, with its value, for messages."""

    name: str

    def rows(self, nodes: Nodes, is_strict: bool) -> list[Row]:
        """Until `is_strict`, burns that are forbidden may be left to vanish by their penalty."""
        return []

    def forbidden_burns(self, nodes: Nodes) -> Bools | bool:
        """The nodes whose burns are to be penalised."""
        return False

    def rows_under_thrust(self, nodes: Nodes, arcs: list[Burning]) -> list[Row]:
        """There are no `arcs` until the throttles have been turned into some."""
        return self.rows(nodes, True)

    def rearranged(self, spans: Floats, accelerations: Floats) -> Floats:
        """The first and the last time of each arc of thrust, with any dropped, joined or split that must be."""
        return spans

    def refuses(self, problem: "ImpulsiveProblem") -> bool:
        return False

    def holds_back(self, problem: "ImpulsiveProblem") -> bool:
        """Whether a solution lies on it in some way that its rows do not show."""
        return False

    def name_of(self, bound: str) -> str:
        """Of its "lower" or its "upper" bound."""
        return self.name


@dataclass(frozen=True)
class FlightTime(Limit):
    """From the first node to the last, and the waits beyond them."""

    upper: float
    lower: float = -math.inf
    name: str = "max_days"
    lower_name: str = "min_days"

    def rows(self, nodes: Nodes, is_strict: bool) -> list[Row]:
        waits = nodes.wait[0] + nodes.wait[-1]
        # However much time is allowed, no round of the optimiser may more than treble the flight time.
        upper = min(self.upper - waits, max(3 * (nodes.times[-1] - nodes.times[0]), self.lower - waits))
        return [Row(TIME_APART, (0, len(nodes) - 1), self.lower - waits, upper)]

    def name_of(self, bound: str) -> str:
        return self.lower_name if bound == "lower" else self.name


@dataclass(frozen=True)
class LargestBurn(Limit):
    upper: float
    name: str

    def rows(self, nodes: Nodes, is_strict: bool) -> list[Row]:
        return [Row(BURN_SIZE, (node, node), -math.inf, self.upper) for node in range(len(nodes))]

    def rows_under_thrust(self, nodes: Nodes, arcs: list[Burning]) -> list[Row]:
        upper = self.upper * (1 - _ARC_MARGIN)
        return [Row(TIME_APART, arc[:2], -math.inf, arc.duration * upper / arc.delta_v) for arc in arcs]

    def rearranged(self, spans: Floats, accelerations: Floats) -> Floats:
        """One that is too long is cut into equal parts. The limit on their spacing then draws those apart."""
        parts = []
        for (since, until), acceleration in zip(spans, accelerations, strict=True):
            edges = np.linspace(since, until, 1 + math.ceil(acceleration * (until - since) / self.upper - _NEARLY))
            pause = _FIRST_PAUSE * (until - since) / len(edges)
            parts += [(first + pause * (first > since), last) for first, last in pairwise(np.union1d(edges, until))]
        return np.reshape(parts, (-1, 2))


@dataclass(frozen=True)
class MostBurns(Limit):
    count: int
    name: str

    def forbidden_burns(self, nodes: Nodes) -> Bools:
        """All but the largest. To coast along an orbit only changes the phase, so an end on one always has a burn."""
        ranks = nodes.burn_sizes
        for end in (0, -1):
            if nodes.scale[end, COORDINATES].any() and nodes.scale[end, BURN].any():
                ranks[end] = np.inf
        allowed = np.argsort(-ranks)[: self.count]
        forbidden = np.full(len(nodes), ranks[allowed].all())
        forbidden[allowed] = False
        return forbidden

    def holds_back(self, problem: "ImpulsiveProblem") -> bool:
        return problem.burn_count == self.count

    def rearranged(self, spans: Floats, accelerations: Floats) -> Floats:
        """The shortest arc or the shortest pause goes, whichever is shorter, until they are few enough."""
        edges = spans.ravel()
        while len(edges) > 2 * self.count:
            shortest = np.diff(edges).argmin()
            edges = np.delete(edges, [shortest, shortest + 1])
        return edges.reshape(-1, 2)


@dataclass(frozen=True)
class BurnSpacing(Limit):
    """The least time from one burn to the next."""

    least: float
    name: str

    def forbidden_burns(self, nodes: Nodes) -> Bools:
        """Those that are too near a larger one which is allowed."""
        sizes, times = nodes.burn_sizes, nodes.times
        forbidden = np.zeros(len(nodes), bool)
        for node in np.argsort(-sizes)[: np.count_nonzero(sizes)]:
            if not forbidden[node]:
                forbidden |= abs(times - times[node]) < self.least * (1 - 1e-3)  # one on the bound is not too near
                forbidden[node] = False
        return forbidden

    def rows(self, nodes: Nodes, is_strict: bool) -> list[Row]:
        """A forbidden burn that has not vanished is pushed away instead, unless it is a mere trim."""
        sizes = nodes.burn_sizes
        is_needed = is_strict & (sizes > SMALL_BURN * sizes.sum())
        burning = (sizes > 0) & (is_needed | ~self.forbidden_burns(nodes))
        return [Row(TIME_APART, pair, self.least, math.inf) for pair in pairwise(np.flatnonzero(burning).tolist())]

    def rows_under_thrust(self, nodes: Nodes, arcs: list[Burning]) -> list[Row]:
        return [Row(TIME_APART, (one.last, other.first), self.least, math.inf) for one, other in pairwise(arcs)]


@dataclass(frozen=True)
class FirstBurn(Limit):
    """The longest time before it. A trim does not count, or one would be made only to meet this limit."""

    latest: float
    name: str

    def rows(self, nodes: Nodes, is_strict: bool) -> list[Row]:
        sizes = nodes.burn_sizes
        first = int(np.argmax(sizes > SMALL_BURN * sizes.sum()))
        return [Row(TIME_APART, (0, first), -math.inf, self.latest - nodes.wait[0])] if first else []

    def rows_under_thrust(self, nodes: Nodes, arcs: list[Burning]) -> list[Row]:
        return [Row(TIME_APART, (0, arcs[0].first), -math.inf, self.latest)] if arcs and arcs[0].first else []


@dataclass(frozen=True, eq=False)
class AtEnd(Limit):
    """Bounds on any smooth function of the first node or the last, whose derivatives are taken by differences.

    `function` takes n times, the inertial states on the transfer's side of the burns, and the burns.
    """

    name: str
    side: int  # 0 or −1
    function: Callable[[Floats, Floats, Floats], Floats]
    lower: float
    upper: float

    def rows(self, nodes: Nodes, is_strict: bool) -> list[Row]:
        node = self.side % len(nodes)
        return [Row(AT_END, (node, node), self.lower, self.upper)]

    def values(self, times: Floats, before: Floats, after: Floats) -> Floats:
        """The kernel calls it, with the states on either side of the burn."""
        coasting = after if self.side == 0 else before
        return np.ascontiguousarray(self.function(times, coasting, velocities(after - before)), float)
