"""Ends that are tied to dates: a state, or a place on another trajectory."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._base._arrays import Floats
from ..._kernels import shooting
from ..._shooting._impulsive._end_orbits import STATES_IN_A_STEP, spline_through, timed_curve
from .._trajectory import Trajectory

_SHORTEST_STEP = 0.1  # of the next one


@dataclass(frozen=True, eq=False)
class DatedEnd:
    """Times and states are those of the real model. An end may slide along its path, from `earliest` to `latest`.

    The ideal design has it at `time`. `path` is the trajectory on which it lies, if that is one of ours.
    """

    time: float
    earliest: float
    latest: float
    orbit: shooting.EndOrbit
    path: Trajectory | None = None


def held_at(time: float, state: Floats, path: Trajectory | None = None) -> DatedEnd:
    constant = np.array([time - 1, time + 1]), np.array([[state, np.zeros(6)]])
    return DatedEnd(time, time, time, timed_curve(constant), path)


def curve_along(steps: Floats, states_at: Callable[[Floats], Floats], since: float, until: float) -> shooting.EndOrbit:
    """A smooth path whose integrator took those steps, from a little before one time to a little after another."""
    # A step that ends on a patch point can be very short, and states that close together would spoil the spline.
    lengths = np.diff(steps)
    is_kept = np.append(True, lengths > _SHORTEST_STEP * np.append(lengths[1:], lengths[-1]))
    edges = steps[is_kept]
    edges = edges[max(np.searchsorted(edges, since) - 2, 0) : np.searchsorted(edges, until) + 2]
    places = np.arange(STATES_IN_A_STEP * (len(edges) - 1) + 1) / STATES_IN_A_STEP
    times = np.interp(places, np.arange(len(edges)), edges)
    return timed_curve(spline_through(times, states_at(times)))
