"""Initial guesses from trajectories with impulses, or from any other path.

Each impulse is put in the cell in which it falls. The optimiser spreads it out as the penalty on its throttle rises.
"""

import numpy as np

from ...._base._arrays import velocities
from ...._shooting._impulsive._arcs import arcs_of
from ...._shooting._impulsive._nodes import Nodes
from ...._shooting._impulsive._problem import ImpulsiveProblem
from ...._shooting._thrust._mesh import Path, edges_along, laid, with_delta_vs
from ...._shooting._thrust._optimise import ROUGH_SPACING, ROUGH_THRUST_TOL
from ...._shooting._thrust._problem import ThrustProblem
from .._request import Request


def path_with_impulses(problem: ImpulsiveProblem) -> Path:
    arcs, dynamics = arcs_of(problem), problem.dynamics
    inner = arcs.track(dynamics, ROUGH_THRUST_TOL).time
    times = np.unique(np.concatenate([inner, (inner[:-1] + inner[1:]) / 2, problem.nodes.times]))
    times = times[(problem.nodes.times[0] <= times) & (times <= problem.nodes.times[-1])]
    states, _ = arcs.states_at(dynamics, times, ROUGH_THRUST_TOL)
    return Path(times, states, lambda wanted: arcs.states_at(dynamics, wanted, ROUGH_THRUST_TOL))


def along(request: Request, ends: Nodes, path: Path) -> ThrustProblem:
    """A guess with no thrust. Removing its defects will give it some."""
    problem = laid(request.thrust_problem(ends, ROUGH_THRUST_TOL), path, edges_along(request.dynamics, path, ROUGH_SPACING))
    return with_delta_vs(problem, np.zeros((problem.node_count, 3)))


def spread_out(request: Request, impulsive: ImpulsiveProblem) -> ThrustProblem:
    problem = along(request, impulsive.nodes[[0, -1]], path_with_impulses(impulsive))
    before, after, _ = impulsive.node_states()
    cells = np.searchsorted(problem.match_times, impulsive.nodes.times).clip(1, problem.node_count - 2)
    changes = np.zeros((problem.node_count, 3))
    np.add.at(changes, cells, velocities(after - before))
    return with_delta_vs(problem, changes)
