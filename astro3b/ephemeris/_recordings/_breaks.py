"""Where neighbouring rows of a table do not join: at a jump, at a burn, or across a gap too wide to interpolate.

Each step is judged from the rows before it, around it and after it, and the best verdict counts. So one fault marks
its own step, and not those beside it.
"""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._base._arrays import Bools, Floats, norms, positions, velocities
from ._polynomials import divided_differences, polynomial_at_zero, spaced_rows

_TEST_ROWS, _POSITION_ROWS = 6, 9
# A mismatch is a break if it exceeds the first, or the second and that many times its neighbours'.
_GAP_KM, _JUMP_KM, _STANDS_OUT = 1.0, 0.01, 30.0
_EXTRAPOLATION = 300.0  # how much worse it is than interpolation, at degree 7
# The test by velocities is of degree 5, and fails on smooth tables that degree 7 interpolates to metres. So a step is
# still no break if degree 11 moves its middle by less than the first, and finds no jump of that share of the mismatch.
_SMOOTH_KM, _SHARE_OF_A_JUMP = 0.05, 0.5
_MOST_ROUNDS = 8  # of judging such steps; if it has not settled by then, they are all breaks

# From the offsets of sets of rows from a step's start, and their states, to the step's miss in km. The first two rows
# of each set are the step's own.
_Test = Callable[[Floats, Floats], Floats]


def breaks_km(seconds: Floats, states: Floats) -> Floats:
    """The mismatch after each row but the last, or 0 where the rows join smoothly."""
    if len(seconds) < 2:
        return np.zeros(0)
    if states.shape[1] == 3:
        miss = _least(_by_positions, seconds, states, _POSITION_ROWS)
        return np.where((miss > _GAP_KM * _EXTRAPOLATION) | _stands_out(miss), miss, 0.0)
    # Beside a long gap a polynomial runs wild, and the step's own two rows say more.
    miss = np.minimum(_least(_by_velocities, seconds, states, _TEST_ROWS), _least(_by_velocities, seconds, states, 2))
    stands_out = _stands_out(miss)
    broken = stands_out | (miss > _GAP_KM)
    if len(seconds) < _TEST_ROWS:
        return np.where(broken, miss, 0.0)
    if broken.any():
        jump = _least(_by_jump, seconds, states, _TEST_ROWS)
        jumps = (broken & (jump > _SHARE_OF_A_JUMP * miss)) | ((jump > _GAP_KM) & (broken | _stands_out(jump)))
        allowed_km = np.where(broken, np.where(stands_out, _JUMP_KM, _SMOOTH_KM), _GAP_KM)
        broken = _with_rough_steps(seconds, states, jumps, allowed_km)
    # A burn at the middle of a step moves its end just as a smooth change would, so only the velocities show it.
    kink = _least(_by_kink, seconds, states, _TEST_ROWS + 2)
    return np.where(broken, miss, np.where(_stands_out(kink), kink, 0.0))


def _with_rough_steps(seconds: Floats, states: Floats, broken: Bools, allowed_km: Floats) -> Bools:
    """Those steps, and all whose interpolation is in more doubt than is allowed.

    No polynomial reaches across a break, so each new one takes rows from its neighbours, which are then judged again.
    """
    for done in range(2 * _MOST_ROUNDS):
        if done == _MOST_ROUNDS:
            broken = broken | (allowed_km < _GAP_KM)
        rough = (_least(_by_degree, seconds, states, _TEST_ROWS, broken) > allowed_km) & ~broken
        if not rough.any():
            break
        broken = broken | rough
    return broken


def _least(test: _Test, seconds: Floats, states: Floats, size: int, broken: Bools | None = None) -> Floats:
    """Over the sets of that many rows that start with the step, have it in their middle, and end with it.

    No set reaches across a step that is `broken`.
    """
    steps = np.arange(len(seconds) - 1)
    edges = np.concatenate([[0], [] if broken is None else 1 + np.flatnonzero(broken), [len(seconds)]]).astype(int)
    piece = np.searchsorted(edges, steps, "right") - 1
    low, high = edges[piece], np.maximum(edges[piece + 1], steps + 2)
    least = np.full(len(steps), np.inf)
    for before in {0, size // 2 - 1, size - 2}:
        windows, sizes = spaced_rows(seconds, steps, low, high, size, before)
        for count in np.unique(sizes):
            chosen = sizes == count
            rows = windows[chosen, :count]
            least[chosen] = np.minimum(least[chosen], test(seconds[rows] - seconds[rows[:, :1]], states[rows]))
    return least


def _stands_out(miss: Floats) -> Bools:
    usual = np.median(sliding_window_view(np.pad(miss, 3, mode="reflect"), 7), axis=1)
    return miss > np.maximum(_JUMP_KM, _STANDS_OUT * usual)


def _by_velocities(offsets: Floats, states: Floats) -> Floats:
    """How far the step is from the integral of the polynomial through the velocities, by Gauss's rule."""
    lengths, moved = offsets[:, 1:2], positions(states[:, 1] - states[:, 0])
    for x, weight in zip(*np.polynomial.legendre.leggauss(_TEST_ROWS // 2), strict=True):
        moved = (
            moved - weight / 2 * lengths * polynomial_at_zero(offsets - lengths * (x + 1) / 2, velocities(states))[0]
        )
    return norms(moved)


def _by_positions(offsets: Floats, states: Floats) -> Floats:
    """How far the row at one end of the step is from the polynomial through the others, most of which are beyond it."""
    left_out = (np.count_nonzero(offsets < 0, axis=1) >= offsets.shape[1] // 2).astype(int)[:, None]
    others = np.arange(offsets.shape[1]) != left_out
    from_it = (offsets - np.take_along_axis(offsets, left_out, axis=1))[others].reshape(len(offsets), -1)
    return norms(states[~others] - polynomial_at_zero(from_it, states[others].reshape(len(offsets), -1, 3))[0])


def _by_degree(offsets: Floats, states: Floats) -> Floats:
    """At the step's middle, how far Hermite's polynomial through its four nearest rows is from that through all.

    Where there are no more than four, one fewer is taken, which overstates the doubt.
    """
    if offsets.shape[1] == 2:
        return _by_velocities(offsets, states)
    from_the_middle = offsets - offsets[:, 1:2] / 2
    nearest = np.argsort(abs(from_the_middle), axis=1)[:, : min(4, offsets.shape[1] - 1)]
    near_offsets = np.take_along_axis(from_the_middle, nearest, axis=1)
    near_states = np.take_along_axis(states, nearest[..., None], axis=1)
    lower, _ = polynomial_at_zero(near_offsets, positions(near_states), velocities(near_states))
    higher, _ = polynomial_at_zero(from_the_middle, positions(states), velocities(states))
    return norms(higher - lower)


def _by_jump(offsets: Floats, states: Floats) -> Floats:
    return _discontinuity(offsets, positions(states), velocities(states))


def _by_kink(offsets: Floats, states: Floats) -> Floats:
    """What interpolation would miss by if a jump in velocity came at the middle of the step."""
    if offsets.shape[1] < _TEST_ROWS:  # too few rows to tell a jump from the orbit's own curve
        return np.zeros(len(offsets))
    return _discontinuity(offsets, velocities(states)) * offsets[:, 1] / 8


def _discontinuity(offsets: Floats, values: Floats, slopes: Floats | None = None) -> Floats:
    """The jump across the step that would lower the degree of the polynomial through its rows by one."""
    unit_jump = (offsets > 0).astype(float)[..., None]
    highest = divided_differences(offsets, values, slopes)[:, -1]
    of_a_unit_jump = divided_differences(offsets, unit_jump, None if slopes is None else 0 * unit_jump)[:, -1]
    return norms(highest / of_a_unit_jump)
