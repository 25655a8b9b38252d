"""Laying nodes along a trajectory. The rules are in _kernels/impulsive/mesh.pxi."""

from dataclasses import replace

import numpy as np

from ..._base._arrays import Floats
from ..._kernels import shooting
from ..._numerics._stops import NotConverged
from ._arcs import Arcs, arcs_of
from ._nodes import Nodes
from ._problem import ImpulsiveProblem

MOST_NODES = 4000  # some 400 revolutions; a step of the optimiser then takes a good part of a second
# Between nodes, in dynamical times. Wide spacing is quicker, and serves while the flights are rough. But burns are
# only tried at nodes, so the last rounds need more of them.
_SPACING, _ROUGH_SPACING = 0.6, 1.1
_ROUGH_TOL = 1e-8


def remeshed(problem: ImpulsiveProblem, most: int = MOST_NODES) -> ImpulsiveProblem:
    """The same trajectory on fresh nodes."""
    nodes = problem.nodes
    return meshed(problem, arcs_of(problem), nodes.times[1:-1][nodes.burn_sizes[1:-1] > 0], most)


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
