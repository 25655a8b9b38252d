"""Where a smooth function of one variable is below zero, however briefly. It takes an array of values at once."""

from collections.abc import Callable

import numpy as np

from .._base._arrays import Floats

_DOUBT = 3.0  # a dip is searched unless it stays this many times farther from zero than it could fall
_TOL = 1e-11  # of the variable; for a time in a model's units, microseconds


def with_dips(function: Callable[[Floats], Floats], samples: Floats, near_zero_only: bool = False) -> Floats:
    """The samples, and the lowest point near each that is lower than its neighbours and may be below zero.

    With `near_zero_only`, a dip that a sample already shows to be below zero is not searched.
    """
    from scipy.optimize.elementwise import find_minimum

    values, spans = function(samples), np.diff(samples)
    slopes = np.diff(values) / spans
    # Near its least the function is convex, so it stays above the chord of the step on the other side.
    fall = np.maximum(-slopes[:-1] * spans[1:], slopes[1:] * spans[:-1])
    matters = (values[1:-1] < _DOUBT * fall) & ((values[1:-1] >= 0) | (not near_zero_only))
    dips = 1 + np.flatnonzero((slopes[:-1] < 0) & (slopes[1:] >= 0) & matters)
    if not len(dips):
        return samples
    bracket = samples[dips - 1], samples[dips], samples[dips + 1]
    found = find_minimum(function, bracket, tolerances={"xatol": 1e3 * _TOL, "xrtol": 0}, maxiter=60)
    return np.union1d(samples, found.x[np.isfinite(found.x)])


def negative_spans(function: Callable[[Floats], Floats], samples: Floats) -> Floats:
    """Rows of where each begins and ends. The samples must include every dip."""
    from scipy.optimize.elementwise import find_root

    is_below = function(samples) < 0
    changes = np.flatnonzero(np.diff(is_below))
    edges = np.empty(0)
    if len(changes):
        edges = find_root(function, (samples[changes], samples[changes + 1]), tolerances={"xatol": _TOL}, maxiter=60).x
    return np.concatenate([samples[:1][is_below[:1]], edges, samples[-1:][is_below[-1:]]]).reshape(-1, 2)
