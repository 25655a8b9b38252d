"""The one linear system of a chain: the least change that closes its gaps, with or without a quadratic cost."""

from functools import lru_cache
from typing import Any

import numpy as np

from .._base._arrays import Bools, Floats, Ints
from ._chain import Chain, Linear
from ._nodes import TIME, WIDTH

_BLOCK = WIDTH + 6  # a node's unknowns, then the multipliers of the gap after it. In that order the matrix is banded.
_MOST_BOUNDS = 6  # rounds of putting unknowns on the bounds that they would cross


def least_change(
    chain: Chain,
    gaps: Floats,
    *,
    held: Bools | None = None,
    gradient: Any = 0.0,
    curvature: Any = 0.0,
    damping: float = 0.0,
) -> tuple[Floats, Floats]:
    """The scaled step d that minimises gradient·d + d·curvature·d/2 + |d|²/2 + |gaps after it|²/(2 damping), and the
    multipliers of the gaps. `curvature` has a block for each node. The step keeps the bounds and the longest flight."""
    nodes, linear = chain.nodes, chain.linear
    diagonal, ties = chain.metric()
    blocks = curvature + diagonal[:, :, None] * np.eye(WIDTH)
    free = (nodes.scale > 0) if held is None else (nodes.scale > 0) & ~held
    with np.errstate(divide="ignore", invalid="ignore"):
        low, high = ((bound - nodes.unknowns) / nodes.scale for bound in (nodes.low, nodes.high))
    lengthening = np.zeros(free.shape)
    lengthening[0, TIME], lengthening[-1, TIME] = -nodes.scale[0, TIME], nodes.scale[-1, TIME]

    fixed = np.zeros(free.shape)
    for _ in range(_MOST_BOUNDS):
        right = np.zeros((2, len(nodes), _BLOCK))
        right[0, :, :WIDTH] = np.where(free, -gradient - _times(blocks, fixed), fixed)
        right[0, :-1, TIME] -= free[:-1, TIME] * ties * fixed[1:, TIME]
        right[0, 1:, TIME] -= free[1:, TIME] * ties * fixed[:-1, TIME]
        right[0, :-1, WIDTH:] = -gaps - _times(linear.by_earlier, fixed[:-1]) - _times(linear.by_later, fixed[1:])
        right[1, :, :WIDTH] = lengthening * free
        solution, response = _solve(linear, blocks, ties, free, damping, right)

        excess = chain.duration + (lengthening * solution[:, :WIDTH]).sum() - chain.longest
        if excess > 0 and (leverage := (lengthening * response[:, :WIDTH]).sum()):
            solution = solution - excess / leverage * response
        step = solution[:, :WIDTH]
        beyond = free & ((step < low) | (step > high))
        if not beyond.any():
            break
        fixed[beyond], free = np.clip(step[beyond], low[beyond], high[beyond]), free & ~beyond
    return step, solution[:-1, WIDTH:]


def _times(matrices: Floats, vectors: Floats) -> Floats:
    return (matrices @ vectors[..., None])[..., 0]


def _solve(linear: Linear, blocks: Floats, ties: Floats, free: Bools, damping: float, right: Floats) -> Floats:
    """Solve [[H, Jᵀ], [J, −damping]] x = right. An unknown that is not free has the equation x = right."""
    from scipy.linalg.lapack import dgbsv

    count = len(blocks)
    own = np.zeros((count, _BLOCK, _BLOCK))
    own[:, :WIDTH, :WIDTH] = blocks * (free[:, :, None] & free[:, None]) + ~free[:, :, None] * np.eye(WIDTH)
    own[:-1, WIDTH:, :WIDTH] = linear.by_earlier * free[:-1, None]
    own[:-1, :WIDTH, WIDTH:] = own[:-1, WIDTH:, :WIDTH].swapaxes(1, 2)
    own[:, WIDTH:, WIDTH:] = -(damping + 1e-20) * np.eye(6)
    onward, ties = linear.by_later * free[1:, None], ties * (free[:-1, TIME] & free[1:, TIME])

    band = np.zeros((3 * _BLOCK + 1, count * _BLOCK), order="F")
    band[_band_places(count)] = np.concatenate([own.ravel(), onward.ravel(), onward.ravel(), ties, ties])
    *_, solution, singular = dgbsv(_BLOCK, _BLOCK, band, right.reshape(2, -1).T, overwrite_ab=True)
    return np.zeros(right.shape) if singular else solution.T.reshape(right.shape)


@lru_cache(maxsize=64)
def _band_places(count: int) -> tuple[Ints, Ints]:
    """Where LAPACK keeps each entry, in the order in which `_solve` lists them."""
    index = np.arange(count * _BLOCK).reshape(count, _BLOCK)
    gaps, later = index[:-1, WIDTH:, None], index[1:, None, :WIDTH]
    times, next_times = index[:-1, TIME], index[1:, TIME]
    parts = [
        (index[:, :, None], index[:, None]),
        (gaps, later),
        (later, gaps),
        (times, next_times),
        (next_times, times),
    ]
    pairs = [np.broadcast_arrays(*part) for part in parts]
    rows, columns = (np.concatenate([pair[side].ravel() for pair in pairs]) for side in (0, 1))
    return 2 * _BLOCK + rows - columns, columns
