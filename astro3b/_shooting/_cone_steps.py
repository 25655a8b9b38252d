"""Steps that decide where to burn: each is a second-order cone program, which Clarabel solves.

It minimises the sum of the burns' norms and a quadratic term that keeps the step short, with the linearised gaps
closed. A burn is allowed at every node. The corner of the norm makes all but a few exactly zero.
"""

from typing import Any

import numpy as np

from .._base._arrays import Floats, Ints
from ._chain import Chain
from ._nodes import KICK, TIME

_NO_BURN = 1e-5  # of the chain's speed; the solver leaves a tenth of this at a node that has no burn


def cone_step(chain: Chain, reach: float) -> Chain | None:
    """The chain after one step, with its gaps still open. The step grows with `reach`."""
    import clarabel

    free = chain.nodes.scale > 0
    count, unknowns = len(chain.nodes), int(free.sum())
    # The variables are the free unknowns, and then a bound on the size of each burn. Held unknowns get the column −1.
    column = np.where(free, np.cumsum(free).reshape(free.shape) - 1, -1)
    sizes = unknowns + np.arange(count)

    diagonal, ties = chain.metric()
    proximal = _Rows(unknowns + count)
    proximal.put(column, column, diagonal / reach)
    proximal.put(column[:-1, TIME], column[1:, TIME], ties / reach)

    rules = _Rows(unknowns + count)
    cones = [clarabel.ZeroConeT(_add_gaps(rules, chain, column))]
    cones += [clarabel.NonnegativeConeT(_add_limits(rules, chain, column))]
    cones += [clarabel.SecondOrderConeT(4)] * _add_burns(rules, chain, column, sizes)

    settings = clarabel.DefaultSettings()
    settings.verbose = settings.iterative_refinement_enable = settings.equilibrate_enable = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-7
    settings.direct_solve_method, settings.max_iter = "qdldl", 40
    cost = np.append(np.zeros(unknowns), chain.nodes.weight)
    matrices = proximal.matrix(unknowns + count), rules.matrix(rules.count)
    solution = clarabel.DefaultSolver(
        matrices[0], cost, matrices[1], np.concatenate(rules.right), cones, settings
    ).solve()
    if "Solved" not in str(solution.status):
        return None
    step = np.zeros(free.shape)
    step[free] = solution.x[:unknowns]
    moved = chain.moved(step)
    moved.nodes.unknowns[moved.nodes.burns < _NO_BURN * chain.speed, KICK] = 0
    return moved


class _Rows:
    """A sparse matrix A and a vector b, built a few rows at a time. Clarabel asks that b − A x lie in its cones."""

    def __init__(self, width: int) -> None:
        self.width, self.count = width, 0
        self.right: list[Floats] = []
        self._entries: list[list[Any]] = []

    def add(self, right: Floats) -> Ints:
        """New rows with that right-hand side. Their numbers come back in its shape."""
        self.right.append(right.ravel())
        self.count += right.size
        return np.arange(self.count - right.size, self.count).reshape(right.shape)

    def put(self, rows: Ints, columns: Ints, values: Floats | float) -> None:
        self._entries.append([each.ravel() for each in np.broadcast_arrays(rows, columns, values)])

    def matrix(self, height: int) -> Any:
        from scipy.sparse import csc_matrix

        rows, columns, values = map(np.concatenate, zip(*self._entries, strict=True))
        kept = (rows >= 0) & (columns >= 0) & (abs(values) > 1e-12)
        return csc_matrix((values[kept], (rows[kept], columns[kept])), (height, self.width))


def _add_gaps(rules: _Rows, chain: Chain, column: Ints) -> int:
    rows = rules.add(-chain.linear.gaps)
    rules.put(rows[..., None], column[:-1, None], chain.linear.by_earlier)
    rules.put(rows[..., None], column[1:, None], chain.linear.by_later)
    return rows.size


def _add_limits(rules: _Rows, chain: Chain, column: Ints) -> int:
    nodes, before = chain.nodes, rules.count
    for sign, bound in [(1, nodes.high), (-1, nodes.low)]:
        limited = np.isfinite(bound) & (column >= 0)
        rules.put(rules.add(sign * (bound - nodes.unknowns)[limited] / nodes.scale[limited]), column[limited], sign)
    row = rules.add(np.array([min(chain.longest - chain.duration, chain.duration)]))
    rules.put(row, column[[0, -1], TIME], nodes.scale[[0, -1], TIME] * [-1, 1])
    return rules.count - before


def _add_burns(rules: _Rows, chain: Chain, column: Ints, sizes: Ints) -> int:
    nodes = chain.nodes
    rows = rules.add(np.column_stack([np.zeros(len(nodes)), nodes.unknowns[:, KICK] / chain.speed]))
    size_rows, kick_rows = np.split(rows, [1], axis=1)
    rules.put(size_rows, sizes[:, None], -1.0)
    rules.put(kick_rows, column[:, KICK], -nodes.scale[:, KICK] / chain.speed)
    return len(nodes)
