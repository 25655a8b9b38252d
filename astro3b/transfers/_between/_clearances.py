"""Where a light moon's pull is left out, a transfer keeps clear of it: at a patch, and on an orbit about the planet."""

import math
from functools import partial

import numpy as np

from ..._base._arrays import Floats
from ..._shooting._impulsive._bodies import InertialDynamics, body_distances
from ..._shooting._impulsive._limits import AtEnd, Limit
from ..._shooting._impulsive._problem import ImpulsiveProblem
from ..._shooting._impulsive._rotating import IdealDynamics
from .._resonances import HEAVIEST_MOON
from ._ends import End, Parked

CLEARANCE = 8.0  # Hill radii, where a moon's potential is a twelfth of that at L1


class ClearPatch(Limit):
    """The place where one moon's model gives way to the other's stays far from both."""

    name = "the clearance of its patch from the moons"

    def refuses(self, problem: ImpulsiveProblem) -> bool:
        nodes = problem.nodes
        beside = np.flatnonzero(np.diff(nodes.system))[0] + np.arange(2)
        states = problem.node_states().before[beside]
        return bool(_hill_radii_away(problem.dynamics, nodes.times[beside], states).min() < CLEARANCE)


def clear_ends(dynamics: IdealDynamics, start: End, end: End) -> list[Limit]:
    """A parking orbit about the planet is a two-body orbit, so it is left or joined far from any light moon.

    Deep in the moon's well, the same elements would be another orbit, which is all but captured already.
    """
    limits: list[Limit] = []
    for name, side, each in [("start", 0, start), ("end", -1, end)]:
        if isinstance(each, Parked) and each.body == 0 and _comes_near_a_moon(dynamics, each):
            distance = partial(_hill_radii_away, dynamics)
            limits.append(AtEnd(f"the {name}'s clearance from the moon", side, distance, CLEARANCE, math.inf))
    return limits


def _comes_near_a_moon(dynamics: IdealDynamics, orbit: Parked) -> bool:
    for system in dynamics.systems:
        reach = CLEARANCE * system.model.hill_radius * system.length
        is_near = orbit.periapsis - reach < system.length < orbit.apoapsis + reach
        if is_near and system.model.mass("secondary") <= HEAVIEST_MOON:
            return True
    return False


def _hill_radii_away(dynamics: InertialDynamics, times: Floats, states: Floats, _: Floats | None = None) -> Floats:
    """From the nearest moon."""
    hill_radii = np.array([frame.model.hill_radius * frame.length for frame in dynamics.frames])
    return (body_distances(dynamics, states, times)[:, 1:] / hill_radii).min(axis=1)
