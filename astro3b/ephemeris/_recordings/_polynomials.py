"""Newton's form of the polynomials of Lagrange and Hermite, for many sets of rows at once.

`offsets` has shape (sets, rows), and `values` and `slopes` have shape (sets, rows, components).
"""

import numpy as np

from ..._base._arrays import Floats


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
