"""Laying nodes along a trajectory. The rules are in _kernels/impulsive/mesh.pxi."""

from dataclasses import replace

import numpy as np

from ..._base._arrays import Floats
from ..._kernels import shooting
from ..._numerics._stops import NotConverged
from ._arcs import Arcs, arcs_of
from ._nodes import CARTESIAN, Nodes, nodes_at
from ._problem import ImpulsiveProblem

MOST_NODES = 4000  # some 400 revolutions; a step of the optimiser then takes a good part of a second
# Between nodes, in dynamical times. Wide spacing is quicker, and serves while the flights are rough. But burns are
# only tried at nodes, so the last rounds need more of them.
_SPACING, _ROUGH_SPACING = 0.6, 1.1
_ROUGH_TOL = 1e-8
_LONG_FLIGHT = 100  # nodes; a shorter one has its burns near enough to absorb a move of its patch


def remeshed(problem: ImpulsiveProblem, most: int = MOST_NODES) -> ImpulsiveProblem:
    """The same trajectory on fresh nodes."""
    nodes = problem.nodes
    arcs = arcs_of(problem)
    fresh = meshed(problem, arcs, nodes.times[1:-1][nodes.burn_sizes[1:-1] > 0], most)
    if len(nodes) >= _LONG_FLIGHT:
        for patch in arcs.until[:-1][np.diff(arcs.system) != 0]:
            _match_at(fresh, arcs, patch)
    return fresh


def _match_at(fresh: ImpulsiveProblem, arcs: Arcs, patch: float) -> None:
    """Move the farther of the two nodes beside a patch between models, so that their match point is on it.

    Otherwise the patch would move to that point, and change the trajectory. Far from any burn, it takes a row of trims
    to make up for that.
    """
    nodes = fresh.nodes
    beside = np.searchsorted(nodes.times, patch) + np.array([-1, 0])
    nearer, farther = beside[np.argsort(abs(nodes.times[beside] - patch))]
    if nodes.chart[farther] != CARTESIAN or nodes.burn_sizes[farther] or nodes.times[nearer] == patch:
        return
    times = 2 * patch - nodes.times[[nearer]]
    states, _ = arcs.states_at(fresh.dynamics, times, fresh.tol)
    moved = nodes_at(fresh.dynamics, times, states, nodes.body[[farther]], np.zeros(1, bool))
    nodes.variables[farther] = moved.variables[0]


def meshed(ends: ImpulsiveProblem, arcs: Arcs, burn_times: Floats, most: int = MOST_NODES) -> ImpulsiveProblem:
    """Its first and last nodes, and new ones between them along the arcs. It raises `NotConverged` if it cannot."""
    end_nodes = ends.nodes.records()[[0, -1]]
    dynamics = ends.dynamics.compiled(ends.nodes.times)
    spacing = _ROUGH_SPACING if ends.tol >= _ROUGH_TOL else _SPACING
    records = arcs.packed(shooting.arc_dtype)
    found = dynamics.mesh(end_nodes, records, np.array(burn_times, float), ends.tol, spacing, most)
    if isinstance(found, str):
        raise NotConverged(found)
    return replace(ends, nodes=Nodes.unpacked(found))
