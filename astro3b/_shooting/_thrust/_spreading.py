"""A problem under thrust from a trajectory with impulses, or from any other path.

Each impulse is put in the cell in which it falls. The optimiser spreads it out as the penalty on its throttle rises.
"""

import numpy as np

from ..._base._arrays import velocities
from .._impulsive._arcs import arcs_of
from .._impulsive._problem import ImpulsiveProblem
from ._mesh import Path, edges_along, laid, with_delta_vs
from ._optimise import ROUGH_SPACING, ROUGH_THRUST_TOL
from ._problem import ThrustProblem


def path_with_impulses(problem: ImpulsiveProblem) -> Path:
    arcs, dynamics = arcs_of(problem), problem.dynamics
    inner = arcs.track(dynamics, ROUGH_THRUST_TOL).time
    times = np.unique(np.concatenate([inner, (inner[:-1] + inner[1:]) / 2, problem.nodes.times]))
    times = times[(problem.nodes.times[0] <= times) & (times <= problem.nodes.times[-1])]
    states, _ = arcs.states_at(dynamics, times, ROUGH_THRUST_TOL)
    return Path(times, states, lambda wanted: arcs.states_at(dynamics, wanted, ROUGH_THRUST_TOL))


def along(ends: ThrustProblem, path: Path) -> ThrustProblem:
    """A guess with no thrust, between the two nodes of `ends`. Removing its defects will give it some."""
    problem = laid(ends, path, edges_along(ends.dynamics, path, ROUGH_SPACING))
    return with_delta_vs(problem, np.zeros((problem.node_count, 3)))


def spread_out(ends: ThrustProblem, impulsive: ImpulsiveProblem) -> ThrustProblem:
    problem = along(ends, path_with_impulses(impulsive))
    before, after, _ = impulsive.node_states()
    cells = np.searchsorted(problem.match_times, impulsive.nodes.times).clip(1, problem.node_count - 2)
    changes = np.zeros((problem.node_count, 3))
    np.add.at(changes, cells, velocities(after - before))
    return with_delta_vs(problem, changes)
