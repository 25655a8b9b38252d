"""The orbit on which a trajectory begins or ends, in the forms that the kernel takes.

`pair` is for real dates alone. It has a row for the primary and one for the secondary with which the rotating frame
turns, and marks their members among the bodies of the ephemeris.
"""

import math
from collections.abc import Callable

import numpy as np

from ..._base._arrays import Floats
from ..._kernels import shooting

EndOrbits = tuple[shooting.EndOrbit | None, shooting.EndOrbit | None]

_ONE_STATE, _BY_PHASE, _BY_CALL, _BY_TIME = range(4)  # as in _kernels/impulsive/charts.pxi
# Through so many states in each of the integrator's steps, a spline of this degree is as exact as the flight.
STATES_IN_A_STEP, _DEGREE = 16, 7


def one_state(pair: Floats | None = None) -> shooting.EndOrbit:
    """A rotating state, which its node holds."""
    return shooting.EndOrbit(_ONE_STATE, pair=pair)


def closed_curve(spline: tuple[Floats, Floats], pair: Floats | None = None) -> shooting.EndOrbit:
    """Of rotating states, by a phase that runs through 2π."""
    return shooting.EndOrbit(_BY_PHASE, *spline, pair=pair)


def surface(states_at: Callable[[Floats], Floats], pair: Floats | None = None) -> shooting.EndOrbit:
    """Of rotating states, which a function gives as a contiguous array for rows of two phases."""
    return shooting.EndOrbit(_BY_CALL, function=states_at, pair=pair)


def timed_curve(spline: tuple[Floats, Floats]) -> shooting.EndOrbit:
    """Of inertial states, by the time."""
    return shooting.EndOrbit(_BY_TIME, *spline)


def spline_through(places: Floats, states: Floats) -> tuple[Floats, Floats]:
    """Where its pieces meet, and the Taylor coefficients of each at its start: shape (pieces, powers, 6)."""
    from scipy.interpolate import make_interp_spline

    spline = make_interp_spline(places, states, _DEGREE)
    breaks = np.unique(spline.t)
    terms = [spline(breaks[:-1], power) / math.factorial(power) for power in range(_DEGREE + 1)]
    return breaks, np.stack(terms, axis=1)
