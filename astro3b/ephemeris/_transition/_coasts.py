"""A solved shooting problem as the legs of a dated trajectory."""

from itertools import pairwise

import numpy as np

from ..._shooting._impulsive._arcs import patch_points
from ..._shooting._impulsive._problem import ImpulsiveProblem
from .._coast import Coast
from .._model._solar_system import Ephemeris


def coasts(model: Ephemeris, problem: ImpulsiveProblem) -> list[Coast]:
    """One from each burn to the next."""
    points = patch_points(problem)
    inner_burns = 1 + np.flatnonzero(points.has_burn[1:-1])
    legs = []
    for first, last in pairwise([0, *inner_burns, len(points) - 1]):
        states = points.arriving[first : last + 1].copy()
        states[0] = points.leaving[first]
        legs.append(Coast(model, points.time[first : last + 1], states))
    return legs
