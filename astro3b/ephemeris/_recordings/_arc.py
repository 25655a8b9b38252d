"""A table of states about one centre: where it may be interpolated, and how."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._base._arrays import Bools, Floats, Ints, norms, positions, velocities
from ..._base._records import Value

_HERMITE_ROWS, _LAGRANGE_ROWS = 4, 8  # both give degree 7
_TEST_ROWS = 6
# A mismatch between two rows is a break if it exceeds the first, or the second and that many times its neighbours'.
_GAP_KM, _JUMP_KM, _STANDS_OUT = 1.0, 0.01, 30.0
_EXTRAPOLATION = 300.0  # how much worse it is than interpolation, at degree 7


@dataclass(frozen=True, eq=False)
class Arc(Value, kind="recorded_arc"):
    """On ICRF axes, in km and seconds of TDB from J2000. `states_km` has three columns if there are no velocities.

    `breaks_km` is the mismatch after each row but the last, or 0 where the rows join smoothly.
    A state is interpolated from `window` rows, with their velocities if `hermite`, and only within `usable`.
    """

    centre: str
    seconds: Floats
    states_km: Floats
    breaks_km: Floats
    usable: tuple[float, float]
    window: int
    hermite: bool

    @property
    def own_seconds(self) -> Floats:
        """Of the rows that are usable."""
        return self.seconds[np.clip(self.seconds, *self.usable) == self.seconds]

    def at(self, seconds: Floats, across: bool = False) -> Floats:
        """States from the nearest rows on the same side of every break; with `across`, from the two beside one."""
        count = len(self.seconds)
        row = np.clip(np.searchsorted(self.seconds, seconds, "right") - 1, 0, count - 1)
        nearest = self.nearest_row(seconds)
        edges = np.concatenate([[0], 1 + np.flatnonzero(self.breaks_km), [count]])
        piece = np.searchsorted(edges, nearest, "right") - 1
        low, high = edges[piece], edges[piece + 1]
        if across:
            within = self.in_a_break(seconds)
            low, high = np.where(within, row, low), np.where(within, row + 2, high)
        sizes = np.minimum(high - low, self.window)
        first = np.clip(np.where(sizes % 2, nearest - sizes // 2, row + 1 - sizes // 2), low, high - sizes)
        states = np.empty((len(seconds), 6))
        for size in np.unique(sizes):
            chosen = sizes == size
            rows = first[chosen, None] + np.arange(size)
            states[chosen] = _interpolated(
                self.seconds[rows] - seconds[chosen, None], self.states_km[rows], self.hermite
            )
        return states

    def nearest_row(self, seconds: Floats) -> Ints:
        return np.rint(np.interp(seconds, self.seconds, np.arange(len(self.seconds)))).astype(int)

    def in_a_break(self, seconds: Floats) -> Bools:
        """A date that is within a printed millisecond of a row is that row's."""
        row = np.clip(np.searchsorted(self.seconds, seconds, "right") - 1, 0, len(self.seconds) - 1)
        on_a_row = abs(self.seconds[self.nearest_row(seconds)] - seconds) <= 1e-3
        return (np.append(self.breaks_km, 0)[row] > 0) & ~on_a_row


def tabulated(centre: str, seconds: Any, states_km: Any, usable: tuple[float, float] = (-np.inf, np.inf)) -> list[Arc]:
    """Rows as a text file gives them. A date that comes twice, as at a burn, starts a new arc."""
    seconds, states = np.array(seconds, float), np.array(states_km, float)
    if (np.diff(seconds) <= 0).all():
        seconds, states = seconds[::-1], states[::-1]
    if (np.diff(seconds) < 0).any():
        raise ValueError(f"its dates are out of order at row {np.argmax(np.diff(seconds) < 0) + 2} of a segment")
    arcs, hermite = [], states.shape[1] == 6
    for rows in np.split(np.arange(len(seconds)), 1 + np.flatnonzero(np.diff(seconds) == 0)):
        span = max(usable[0], seconds[rows[0]]), min(usable[1], seconds[rows[-1]])
        breaks = _breaks_km(seconds[rows], states[rows])
        window = _HERMITE_ROWS if hermite else _LAGRANGE_ROWS
        if span[0] <= span[1]:
            arcs.append(Arc(centre, seconds[rows], states[rows], breaks, span, window, hermite))
    return arcs


def _breaks_km(seconds: Floats, states: Floats) -> Floats:
    """Each step of position is predicted from the rows before it, around it and after it. The best one counts."""
    count, moving = len(seconds), states.shape[1] == 6
    if count < 2:
        return np.zeros(0)
    steps, size = np.arange(count - 1), min(count, _TEST_ROWS if moving else _LAGRANGE_ROWS + 1)
    misses = []
    for lead in (0, size // 2 - 1, size - 2):
        rows = np.clip(steps - lead, 0, count - size)[:, None] + np.arange(size)
        misses.append((_by_velocities if moving else _by_positions)(seconds, states, rows))
    if moving:  # beside a long gap a polynomial runs wild, and the step's own two rows say more
        misses.append(_by_velocities(seconds, states, steps[:, None] + np.arange(2)))
    miss = np.min(misses, axis=0)
    usual = np.median(sliding_window_view(np.pad(miss, 3, mode="reflect"), 7), axis=1)
    allowed = _GAP_KM if moving else _GAP_KM * _EXTRAPOLATION
    return np.where((miss > allowed) | (miss > np.maximum(_JUMP_KM, _STANDS_OUT * usual)), miss, 0.0)


def _by_velocities(seconds: Floats, states: Floats, rows: Ints) -> Floats:
    """How far the step is from the integral of the polynomial through the velocities, by Gauss's rule."""
    lengths, moved = np.diff(seconds), np.diff(positions(states), axis=0)
    for x, weight in zip(*np.polynomial.legendre.leggauss(_TEST_ROWS // 2), strict=True):
        offsets = seconds[rows] - (seconds[:-1] + lengths * (x + 1) / 2)[:, None]
        moved = moved - weight / 2 * lengths[:, None] * _polynomial(offsets, velocities(states)[rows])[0]
    return norms(moved)


def _by_positions(seconds: Floats, states: Floats, rows: Ints) -> Floats:
    """How far the row at one end of the step is from the polynomial through the others."""
    steps = np.arange(len(rows))
    left_out = np.where(steps - rows[:, 0] < rows.shape[1] // 2, steps, steps + 1)
    others = rows[rows != left_out[:, None]].reshape(len(rows), -1)
    return norms(states[left_out] - _polynomial(seconds[others] - seconds[left_out, None], states[others])[0])


def _interpolated(offsets: Floats, states: Floats, hermite: bool) -> Floats:
    if hermite:
        return np.hstack(_polynomial(offsets, states[..., :3], states[..., 3:]))
    values, rates = _polynomial(offsets, states)
    return values if states.shape[-1] == 6 else np.hstack([values, rates])


def _polynomial(offsets: Floats, values: Floats, slopes: Floats | None = None) -> tuple[Floats, Floats]:
    """The value and the slope at offset 0, by Newton's divided differences, for many sets of rows at once."""
    repeats = 1 if slopes is None else 2
    knots, table = np.repeat(offsets, repeats, axis=1)[..., None], np.repeat(values, repeats, axis=1)
    for order in range(1, knots.shape[1]):
        widths = knots[:, order:] - knots[:, :-order]
        table[:, order:] = (table[:, order:] - table[:, order - 1 : -1]) / np.where(widths == 0, 1, widths)
        if order == 1 and slopes is not None:
            table[:, 1::2] = slopes
    value, slope = table[:, -1], np.zeros_like(table[:, -1])
    for k in range(knots.shape[1] - 2, -1, -1):
        value, slope = table[:, k] - knots[:, k] * value, value - knots[:, k] * slope
    return value, slope
