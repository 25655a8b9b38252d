"""A chain: nodes that are flown both ways, to meet their neighbours halfway in time.

A node's chart gives its state before the burn. The last node is the exception: it lies on the orbit that is joined, so
its chart gives the state after the burn.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._base._arrays import Floats, velocities
from .._base._lazy import lazy
from ._nodes import KICK, TIME, WIDTH, Curve, Nodes, placed
from ._world import World

FINE_TOL = 1e-14
_NUDGE = 1e-5  # of a scale, for the derivatives of a chart by central differences: they are then good to 1e-10


class Linear(NamedTuple):
    """The gaps between neighbours, in their natural sizes, and their derivatives by the scaled unknowns."""

    gaps: Floats  # (..., n − 1, 6); NaN if a flight fails
    by_earlier: Floats  # (..., n − 1, 6, WIDTH)
    by_later: Floats


@dataclass(frozen=True, eq=False)
class Chain:
    """`longest` limits the time from the first node to the last.

    With `elastic`, the size of a change counts by how much each interval stretches, so that all the later nodes can
    shift together at little cost.
    """

    world: World
    nodes: Nodes
    curves: tuple[Curve | None, Curve | None] = (None, None)
    longest: float = math.inf
    tol: float = FINE_TOL
    elastic: bool = True

    def with_unknowns(self, unknowns: Floats) -> "Chain":
        return replace(self, nodes=replace(self.nodes, unknowns=unknowns))

    def moved(self, step: Floats) -> "Chain":
        """By a change of the scaled unknowns."""
        nodes = self.nodes
        return self.with_unknowns(np.clip(nodes.unknowns + step * nodes.scale, nodes.low, nodes.high))

    @property
    def cost(self) -> float:
        return float(self.nodes.weight @ self.nodes.burns)

    @property
    def duration(self) -> float:
        return float(self.nodes.times[-1] - self.nodes.times[0])

    @property
    def meetings(self) -> Floats:
        return (self.nodes.times[:-1] + self.nodes.times[1:]) / 2

    @lazy
    def speed(self) -> float:
        """The natural size of a burn."""
        return float(np.median(self.nodes.speed))

    def sides(self, unknowns: Floats | None = None) -> tuple[Floats, Floats, Floats]:
        """The states before and after each node's burn, and the burns' axes."""
        unknowns = self.nodes.unknowns if unknowns is None else unknowns
        before, axes = placed(self.world, self.nodes, unknowns, self.curves)
        kicks = (axes @ unknowns[..., KICK, None])[..., 0]
        velocities(before)[..., -1, :] -= kicks[..., -1, :]
        after = before.copy()
        velocities(after)[...] += kicks
        return before, after, axes

    @lazy
    def linear(self) -> Linear:
        return self.linearised(self.nodes.unknowns)

    @lazy
    def gap(self) -> float:
        """The largest; infinite if a flight fails or the nodes are out of order."""
        if not (np.diff(self.nodes.times) > 0).all():
            return math.inf
        largest = float(abs(self.linear.gaps).max())
        return largest if math.isfinite(largest) else math.inf

    @property
    def is_closed(self) -> bool:
        """Well enough for costs to be compared at this chain's tolerance: at best, to a millimetre a second."""
        return self.gap <= max(1e-8, 1000 * self.tol)

    def linearised(self, unknowns: Floats) -> Linear:
        """For unknowns of shape (..., n, WIDTH), with this chain's own meetings."""
        nodes = self.nodes
        starts, by_node = self._starts(unknowns)
        times = np.stack([unknowns[..., :-1, TIME], unknowns[..., 1:, TIME]])
        systems = np.stack([nodes.system[:-1], nodes.system[1:]]).reshape(2, *[1] * (unknowns.ndim - 2), -1)
        lost = ~np.isfinite(starts).all(axis=-1)
        starts[lost] = 1.0  # any ordinary state will do
        ends, by_start = self.world.fly(
            starts.reshape(-1, 6),
            times.ravel(),
            (self.meetings - times).ravel(),
            np.broadcast_to(systems, times.shape).ravel(),
            self.tol,
            slopes=True,
        )
        ends = ends.reshape(starts.shape)
        ends[lost] = np.nan
        slopes = by_start.reshape(*starts.shape, 7) @ by_node / self._gap_sizes[..., None]
        return Linear((ends[0] - ends[1]) / self._gap_sizes, slopes[0], -slopes[1])

    def _starts(self, unknowns: Floats) -> tuple[Floats, Floats]:
        """The starts of the flights forward and backward; and the derivatives of those, and of their times."""
        scale, count = self.nodes.scale, TIME + 1
        nudges = _NUDGE * np.eye(count, WIDTH).reshape(count, *[1] * (unknowns.ndim - 1), WIDTH) * scale
        before, after, axes = self.sides(np.concatenate([unknowns[None], unknowns + nudges, unknowns - nudges]))
        starts = np.stack([after[..., :-1, :], before[..., 1:, :]], axis=1)
        by_node = np.zeros((*starts.shape[1:-1], 7, WIDTH))
        by_node[..., :6, :count] = np.moveaxis(starts[1 : 1 + count] - starts[1 + count :], 0, -1) / (2 * _NUDGE)
        by_node[0, ..., 6, TIME], by_node[1, ..., 6, TIME] = scale[:-1, TIME], scale[1:, TIME]
        by_kick = axes[0] * scale[:, None, KICK]
        by_node[0, ..., 3:6, KICK] = by_kick[..., :-1, :, :]
        by_node[1, ..., -1, 3:6, KICK] = -by_kick[..., -1, :, :]
        return starts[0], by_node

    @lazy
    def _gap_sizes(self) -> Floats:
        sizes = np.repeat(np.column_stack([self.nodes.length, self.nodes.speed]), 3, axis=1)
        return np.sqrt(sizes[:-1] * sizes[1:])

    def metric(self) -> tuple[Floats, Floats]:
        """The size of a step: the diagonal of its quadratic form, and the term that ties each time to the next."""
        diagonal, scale = np.ones((len(self.nodes), WIDTH)), self.nodes.scale[:, TIME]
        if not self.elastic:
            return diagonal, np.zeros(len(scale) - 1)
        stiffness = np.diff(self.nodes.times) ** -2.0
        diagonal[:, TIME] = 1 / len(scale) + scale**2 * (np.append(stiffness, 0) + np.append(0, stiffness))
        return diagonal, -stiffness * scale[:-1] * scale[1:]
