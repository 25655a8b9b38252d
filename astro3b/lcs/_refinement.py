"""A field that is flown only where it is not smooth.

A coarse grid is flown first, and its spacing is halved again and again. The new points are interpolated, except near
a point at which the last halving showed interpolation to be wrong, or near the edge of a mask.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._base._arrays import Bools, Floats, Ints

# From the rows and columns of some points, their values and masks.
Evaluate = Callable[[Ints, Ints], tuple[Floats, Ints]]

_COARSEST = 64  # points across the first grid, at least; a ridge that it steps over is found from its flanks
_CHECKED = 2000  # interpolated points that are flown to measure the error


class Refined(NamedTuple):
    values: Floats
    mask: Ints
    error: float  # the 99th percentile
    flown: float  # the share of the points


def refined_field(evaluate: Evaluate, shape: tuple[int, int], error: float) -> Refined:
    from scipy.ndimage import binary_dilation, morphological_gradient

    stride = 2 ** max(int(math.log2(min(shape) / _COARSEST)), 0)
    lines = [_lines(size, stride) for size in shape]
    values: Any
    mask: Any
    values, mask = (
        each.reshape(len(lines[0]), -1)
        for each in evaluate(*(each.ravel() for each in np.meshgrid(*lines, indexing="ij")))
    )
    doubtful, flown = np.ones(values.shape, bool), np.ones(values.shape, bool)
    while stride > 1:
        stride //= 2
        finer = [_lines(size, stride) for size in shape]
        nearest = np.ix_(*(np.searchsorted(old, new) for old, new in zip(lines, finer, strict=True)))
        flown = flown[nearest] & np.isin(finer[0], lines[0])[:, None] & np.isin(finer[1], lines[1])
        on_an_edge = morphological_gradient(mask, size=3) != 0
        wanted = (binary_dilation(doubtful, np.ones((3, 3), bool)) | on_an_edge)[nearest] & ~flown
        values = _interpolated(_interpolated(values, lines[0], finer[0]).T, lines[1], finer[1]).T
        mask, lines = mask[nearest], finer
        rows, columns = np.nonzero(wanted)
        found, found_mask = evaluate(lines[0][rows], lines[1][columns])
        doubtful = np.zeros(values.shape, bool)
        # The next interpolation spans half the distance, so where the field is smooth its error is a quarter of this.
        doubtful[rows, columns] = (found_mask != mask[rows, columns]) | (
            (found_mask == 0) & ~(abs(found - values[rows, columns]) < 2 * error)
        )
        values[rows, columns], mask[rows, columns] = found, found_mask
        flown |= wanted
    return Refined(np.ascontiguousarray(values), mask, _measured_error(evaluate, values, flown), float(flown.mean()))


def _lines(size: int, stride: int) -> Ints:
    return np.union1d(np.arange(0, size, stride), size - 1)


def _interpolated(values: Floats, old: Ints, new: Ints) -> Floats:
    """Along the first axis. An old row keeps its values, whatever its neighbours are."""
    after = np.searchsorted(old, new)
    finer = values[after]
    for row in np.flatnonzero(old[after] != new):
        before = after[row] - 1
        finer[row] += (values[before] - finer[row]) * (old[before + 1] - new[row]) / (old[before + 1] - old[before])
    return finer


def _measured_error(evaluate: Evaluate, values: Floats, flown: Bools) -> float:
    random = np.random.default_rng(0)
    rows, columns = (random.integers(0, size, _CHECKED) for size in values.shape)
    guessed = ~flown[rows, columns]
    if not guessed.any():
        return 0.0
    rows, columns = rows[guessed], columns[guessed]
    return float(np.percentile(np.nan_to_num(abs(evaluate(rows, columns)[0] - values[rows, columns])), 99))
