"""Bisection of many brackets at once, for an edge that has no smooth function."""

from collections.abc import Callable

import numpy as np

from .._base._arrays import Floats


def bisect(
    side: Callable[[Floats], Floats], inside: Floats, outside: Floats, tol: Floats | float
) -> tuple[Floats, Floats]:
    """Halve the rays between rows of points until none is longer than `tol`.

    `side` is positive for a point inside, negative for one outside, and zero for one on the edge.
    """
    inside, outside = inside.copy(), outside.copy()
    for _ in range(64):
        long = np.flatnonzero(np.linalg.norm(outside - inside, axis=1) > tol)
        if not len(long):
            break
        middle = (inside[long] + outside[long]) / 2
        found = side(middle)
        inside[long[found >= 0]], outside[long[found <= 0]] = middle[found >= 0], middle[found <= 0]
    return inside, outside
