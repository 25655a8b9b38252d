"""Where neighbouring rows of a table do not join: at a jump, at a burn, or across a gap too wide to interpolate.

Each step is judged from the rows before it, around it and after it, and the best verdict counts. So one fault marks
its own step, and not those beside it.
"""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._base._arrays import Bools, Floats, Ints, norms, positions, velocities
from ._polynomials import divided_differences, polynomial_at_zero

_TEST_ROWS, _POSITION_ROWS = 6, 9
# A mismatch is a break if it exceeds the first, or the second and that many times its neighbours'.
_GAP_KM, _JUMP_KM, _STANDS_OUT = 1.0, 0.01, 30.0
_EXTRAPOLATION = 300.0  # how much worse it is than interpolation, at degree 7
# The test by velocities is of degree 5, and fails on smooth tables that degree 7 interpolates to metres. So a wide
# step is still no break if a test of degree 10 finds no more than this, which is about the error of that interpolation.
_SMOOTH_KM = 0.05

_Test = Callable[[Floats, Floats, Ints], Floats]  # from the times, the states and each step's rows, to its miss in km


def breaks_km(seconds: Floats, states: Floats) -> Floats:
    """The mismatch after each row but the last, or 0 where the rows join smoothly."""
    if len(seconds) < 2:
        return np.zeros(0)
    if states.shape[1] == 3:
        miss = _least(_by_positions, seconds, states, _POSITION_ROWS)
        return np.where((miss > _GAP_KM * _EXTRAPOLATION) | _stands_out(miss), miss, 0.0)
    # Beside a long gap a polynomial runs wild, and the step's own two rows say more.
    miss = np.minimum(_least(_by_velocities, seconds, states, _TEST_ROWS), _least(_by_velocities, seconds, states, 2))
    broken = (miss > _GAP_KM) | _stands_out(miss)
    if len(seconds) < _TEST_ROWS:
        return np.where(broken, miss, 0.0)
    if broken.any():
        broken &= _stands_out(miss) | (_least(_by_jump, seconds, states, _TEST_ROWS) > _SMOOTH_KM)
    # A burn at the middle of a step moves its end just as a smooth change would, so only the velocities show it.
    kink = _least(_by_kink, seconds, states, _TEST_ROWS + 2)
    return np.where(broken, miss, np.where(_stands_out(kink), kink, 0.0))


def _least(test: _Test, seconds: Floats, states: Floats, size: int) -> Floats:
    """Over the windows of that many rows that start with the step, have it in their middle, and end with it."""
    size = min(size, len(seconds))
    steps = np.arange(len(seconds) - 1)
    misses = []
    for lead in {0, size // 2 - 1, size - 2}:
        rows = np.clip(steps - lead, 0, len(seconds) - size)[:, None] + np.arange(size)
        misses.append(test(seconds, states, rows))
    return np.min(misses, axis=0)


def _stands_out(miss: Floats) -> Bools:
    usual = np.median(sliding_window_view(np.pad(miss, 3, mode="reflect"), 7), axis=1)
    return miss > np.maximum(_JUMP_KM, _STANDS_OUT * usual)


def _by_velocities(seconds: Floats, states: Floats, rows: Ints) -> Floats:
    """How far the step is from the integral of the polynomial through the velocities, by Gauss's rule."""
    lengths, moved = np.diff(seconds), np.diff(positions(states), axis=0)
    for x, weight in zip(*np.polynomial.legendre.leggauss(_TEST_ROWS // 2), strict=True):
        offsets = seconds[rows] - (seconds[:-1] + lengths * (x + 1) / 2)[:, None]
        moved = moved - weight / 2 * lengths[:, None] * polynomial_at_zero(offsets, velocities(states)[rows])[0]
    return norms(moved)


def _by_positions(seconds: Floats, states: Floats, rows: Ints) -> Floats:
    """How far the row at one end of the step is from the polynomial through the others."""
    steps = np.arange(len(rows))
    left_out = np.where(steps - rows[:, 0] < rows.shape[1] // 2, steps, steps + 1)
    others = rows[rows != left_out[:, None]].reshape(len(rows), -1)
    return norms(states[left_out] - polynomial_at_zero(seconds[others] - seconds[left_out, None], states[others])[0])


def _by_jump(seconds: Floats, states: Floats, rows: Ints) -> Floats:
    return _discontinuity(seconds, rows, positions(states)[rows], velocities(states)[rows])


def _by_kink(seconds: Floats, states: Floats, rows: Ints) -> Floats:
    """What interpolation would miss by if the jump in velocity came at the middle of the step."""
    return _discontinuity(seconds, rows, velocities(states)[rows]) * np.diff(seconds) / 8


def _discontinuity(seconds: Floats, rows: Ints, values: Floats, slopes: Floats | None = None) -> Floats:
    """The jump across each step that would lower the degree of the polynomial through its rows by one."""
    offsets = seconds[rows] - seconds[:-1, None]
    unit_jump = (offsets > 0).astype(float)[..., None]
    highest = divided_differences(offsets, values, slopes)[:, -1]
    of_a_unit_jump = divided_differences(offsets, unit_jump, None if slopes is None else 0 * unit_jump)[:, -1]
    return norms(highest / of_a_unit_jump)
