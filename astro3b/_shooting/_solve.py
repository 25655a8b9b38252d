"""Close the gaps of a chain, and lower a cost while keeping them closed. The linear algebra is sparse throughout."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base._arrays import Floats
from ..events import surfaces
from ._chain import KICK, TIME, WIDTH, Chain, meetings

# Takes the unknowns; gives the cost, its gradient, and its Hessian for each node, of shape (n, WIDTH, WIDTH).
Cost = Callable[[Floats], tuple[float, Floats, Floats]]

CLOSED = 1e-10
_SHORTEST_ARC = 0.1


@dataclass(frozen=True, eq=False)
class Shooting:
    """The gaps of a chain. With `longest`, the last node comes at most that long after the first."""

    chain: Chain
    longest: float | None = None

    def gaps(self, unknowns: Floats, slopes: bool = False) -> tuple[Floats, Any]:
        """In units of the chain's size; infinite if the nodes are out of order."""
        if not (np.diff(unknowns[:, TIME]) > 0).all():
            return np.array([np.inf]), None
        ends, by_node = self.chain.halves(unknowns, meetings(unknowns), slopes)
        return (ends[0] - ends[1]).ravel(), by_node

    def step(
        self,
        unknowns: Floats,
        gaps: Floats,
        by_node: Floats,
        gradient: Any = 0.0,
        curvature: Any = 0.0,
        damping: float = 0.0,
    ) -> tuple[Floats, Floats]:
        """The change d that minimises gradient·d + d·curvature·d/2 + |d/scale|²/2 + |gaps after it|²/(2 damping),
        and the multipliers of the gaps. An unknown that would cross a bound is put on it."""
        chain = self.chain
        curvature = curvature + np.zeros((len(unknowns), WIDTH, WIDTH))
        ties, limits, spare = self._timing(unknowns[:, TIME])
        wanted = np.zeros(len(ties))
        scale, move = chain.scale.copy(), np.zeros(unknowns.shape)
        for _ in range(8):
            held = move * (scale == 0)
            slope = (gradient + (curvature @ held[..., None])[..., 0]) * scale
            after = gaps + (by_node[0] @ held[:-1, :, None] - by_node[1] @ held[1:, :, None]).ravel()
            solution = _solve_saddle(
                scale[:, :, None] * curvature * scale[:, None] + np.eye(WIDTH),
                np.stack([by_node[0] * scale[:-1, None], -by_node[1] * scale[1:, None]]),
                ties * scale[:, TIME],
                damping + 1e-22,
                -np.concatenate([slope.ravel(), after, ties @ held[:, TIME] - wanted]),
            )
            move = held + solution[: move.size].reshape(move.shape) * scale
            allowed = np.clip(move, chain.low - unknowns, chain.high - unknowns)
            beyond = (scale > 0) & (allowed != move)
            if beyond.any():
                move[beyond], scale[beyond] = allowed[beyond], 0
            elif (over := limits @ move[:, TIME] > spare + 1e-9).any():
                ties, wanted = np.vstack([ties, limits[over]]), np.append(wanted, spare[over])
                limits, spare = limits[~over], spare[~over]
            else:
                break
        return move, solution[move.size :][: len(gaps)].reshape(-1, 6)

    def _timing(self, times: Floats) -> tuple[Floats, Floats, Floats]:
        """Sums of the changes of time that must be zero; others that are limited; and those limits.

        In a transfer, only periapses and impulses move freely, and not too near each other. The other nodes keep their
        share of the interval between those, so that none drifts into a close pass, where its coordinates are nonlinear.
        """
        if self.longest is None:
            return np.empty((0, len(times))), np.empty((0, len(times))), np.empty(0)
        each, free = np.eye(len(times)), self.chain.polar | self.chain.scale[:, KICK].any(axis=1)
        shares = np.column_stack([np.interp(times, times[free], row[free]) for row in each])
        room = np.maximum(np.diff(times[free]) - _SHORTEST_ARC * np.diff(np.flatnonzero(free)), 0)
        limits = np.vstack([-np.diff(each[free], axis=0), each[-1] - each[0]])
        return (each - shares)[~free], limits, np.append(room, self.longest - np.ptp(times))

    def close(
        self,
        unknowns: Floats,
        iterations: int,
        *,
        damping: float = 0.0,
        tol: float = CLOSED,
        advance: Callable[[float], None] = lambda _: None,
    ) -> tuple[Floats, float]:
        """Levenberg and Marquardt's method, which takes the smallest changes. Also gives the largest gap left."""
        gaps, by_node = self.gaps(unknowns, True)
        sizes = []
        for _ in range(iterations):
            sizes.append(gaps @ gaps)
            if not tol < abs(gaps).max() < np.inf or (len(sizes) > 25 and sizes[-1] > 0.9 * sizes[-25]):
                break
            # A long step along a curved valley opens gaps that the next ones close, so it is judged after those.
            trial, found = unknowns, (gaps, by_node)
            for _ in range(3):
                trial = trial + self.step(trial, *found, damping=damping)[0]
                found = self.gaps(trial, True)
                if not gaps @ gaps <= found[0] @ found[0] < 1:
                    break
            if found[0] @ found[0] < gaps @ gaps:
                unknowns, (gaps, by_node), damping = trial, found, damping / 5
            elif abs(gaps).max() < CLOSED:
                break
            else:
                damping = max(8 * damping, 1e-8)
            advance(1)
        return unknowns, float(np.nan_to_num(abs(gaps).max(), nan=np.inf, posinf=np.inf))

    def clear(self, unknowns: Floats) -> bool:
        """Whether it misses every body."""
        ends = self.chain.halves(unknowns, meetings(unknowns), events=surfaces(self.chain.model))[0]
        return bool(np.isfinite(ends).all())

    def descend(self, unknowns: Floats, cost: Cost, iterations: int, enough: float) -> Floats:
        """From a closed chain, a cheaper one: regularised Newton steps on the Lagrangian, each closed again.

        It ends when five steps together have gained less than `enough`.
        """
        reach, values, fresh = 1.0, [cost(unknowns)[0]], True
        for _ in range(iterations):
            if fresh:
                _, gradient, curvature = cost(unknowns)
                gaps, by_node = self.gaps(unknowns, True)
                multipliers = self.step(unknowns, 0 * gaps, by_node, 1e-6 * gradient)[1] / 1e-6
                curvature = curvature + self._bending(unknowns, multipliers)
            move = self.step(unknowns, gaps, by_node, reach * gradient, reach * curvature)[0]
            hoped = -(gradient * move).sum() - np.einsum("ni,nij,nj", move, curvature, move) / 2
            fresh = False
            if hoped > 0 and abs(move).max() < 1:
                trial, gap = self.close(unknowns + move, 6)
                gain = values[-1] - cost(trial)[0]
                fresh = gap <= CLOSED and gain > 0 and self.clear(trial)
            if fresh:
                unknowns, reach = trial, reach * (4 if gain > 0.5 * hoped and reach < 1e5 else 1)
                values.append(values[-1] - gain)
            else:
                reach /= 4
            if reach < 1e-7 or (len(values) > 5 and values[-6] - values[-1] < enough):
                break
        return unknowns

    def _bending(self, unknowns: Floats, multipliers: Floats) -> Floats:
        """The Hessian of multipliers·gaps. With the meetings held it has one block for each node, so every node is
        nudged at once."""
        nudges = 1e-6 * np.vstack([np.zeros(WIDTH), np.eye(WIDTH)])[:, None]
        by_node = self.chain.halves(unknowns + nudges, meetings(unknowns), True)[1]
        pulls = np.einsum("ni,ksnij->ksnj", multipliers, by_node)
        gradients = np.zeros((WIDTH + 1, *unknowns.shape))
        gradients[:, :-1] += pulls[:, 0]
        gradients[:, 1:] -= pulls[:, 1]
        blocks = np.moveaxis(gradients[1:] - gradients[0], 0, 1) / 1e-6
        return (blocks + blocks.swapaxes(1, 2)) / 2


def _solve_saddle(blocks: Floats, slopes: Floats, ties: Floats, give: float, right: Floats) -> Floats:
    """Solve [[H, Jᵀ], [J, −give]] x = right. H has a block for each node. J has six rows for each pair of neighbours,
    with the two blocks of `slopes`, and then the rows `ties` on the nodes' times."""
    from scipy.sparse import csc_array
    from scipy.sparse.linalg import splu

    unknown = np.arange(len(blocks) * WIDTH).reshape(-1, WIDTH)
    equation = np.arange(unknown.size, len(right))
    gap, pairs = equation[: slopes[0, ..., 0].size].reshape(-1, 6, 1), np.stack([unknown[:-1], unknown[1:]])[:, :, None]
    jacobian = [(slopes, gap, pairs), (ties, equation[gap.size :, None], unknown[:, TIME])]
    parts: list[Any] = [(blocks, unknown[:, :, None], unknown[:, None]), (-give, equation, equation), *jacobian]
    parts += [(values, columns, rows) for values, rows, columns in jacobian]
    values, rows, columns = (
        np.concatenate([array.ravel() for array in arrays])
        for arrays in zip(*(np.broadcast_arrays(*part) for part in parts), strict=True)
    )
    kept = values != 0
    return splu(csc_array((values[kept], (rows[kept], columns[kept])))).solve(right)
