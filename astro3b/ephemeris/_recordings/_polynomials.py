"""Which rows of a table to interpolate, and the polynomials of Lagrange and Hermite through many such sets at once.

`offsets` has shape (sets, rows), and `values` and `slopes` have shape (sets, rows, components).
"""

import numpy as np

from ..._base._arrays import Floats, Ints

# Two rows that are close together magnify their rounding in a long step beside them, as the cube of the ratio. So the
# rows of one polynomial are at least this share of its own step apart.
_LEAST_SPACING = 0.25


def spaced_rows(seconds: Floats, row: Ints, low: Ints, high: Ints, size: int, before: int) -> tuple[Ints, Ints]:
    """For the step after each row: its own two rows, and then others outward; and how many were found, up to `size`.

    So many are `before` the step, and the rest after it, as far as the rows from `low` up to `high` allow.
    """
    left = np.maximum(np.minimum(row, high - 2), low)
    right = np.minimum(left + 1, high - 1)
    spacing = _LEAST_SPACING * (seconds[right] - seconds[left])
    windows, sizes = [left, right], 1 + (right > left)
    for turn in range(size - 2):
        earlier = np.minimum(np.searchsorted(seconds, seconds[left] - spacing, "right"), left) - 1
        later = np.maximum(np.searchsorted(seconds, seconds[right] + spacing), right + 1)
        goes_back = (earlier >= low) & ((later >= high) | (turn < before))
        goes_on = (later < high) & ~goes_back
        left = np.where(goes_back, earlier, left)
        right = np.where(goes_on, later, right)
        windows.append(np.where(goes_back, left, right))
        sizes = sizes + (goes_back | goes_on)
    return np.column_stack(windows), sizes


def divided_differences(offsets: Floats, values: Floats, slopes: Floats | None = None) -> Floats:
    """The coefficients, from the lowest. With `slopes`, each row counts twice."""
    repeats = 1 if slopes is None else 2
    knots = np.repeat(offsets, repeats, axis=1)[..., None]
    table = np.repeat(values, repeats, axis=1)
    for order in range(1, knots.shape[1]):
        widths = knots[:, order:] - knots[:, :-order]
        table[:, order:] = (table[:, order:] - table[:, order - 1 : -1]) / np.where(widths == 0, 1, widths)
        if order == 1 and slopes is not None:
            table[:, 1::2] = slopes
    return table


def polynomial_at_zero(offsets: Floats, values: Floats, slopes: Floats | None = None) -> tuple[Floats, Floats]:
    """The value and the slope at offset 0."""
    table = divided_differences(offsets, values, slopes)
    knots = np.repeat(offsets, table.shape[1] // offsets.shape[1], axis=1)[..., None]
    value, slope = table[:, -1], np.zeros_like(table[:, -1])
    for k in range(knots.shape[1] - 2, -1, -1):
        value, slope = table[:, k] - knots[:, k] * value, value - knots[:, k] * slope
    return value, slope
