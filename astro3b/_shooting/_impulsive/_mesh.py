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


def remeshed(problem: ImpulsiveProblem, most: int = MOST_NODES) -> ImpulsiveProblem:
    """The same trajectory on fresh nodes."""
    nodes = problem.nodes
    return meshed(problem, arcs_of(problem), nodes.times[1:-1][nodes.burn_sizes[1:-1] > 0], most)


def meshed(ends: ImpulsiveProblem, arcs: Arcs, burn_times: Floats, most: int = MOST_NODES) -> ImpulsiveProblem:
    """With its first and last nodes, and new ones between them along the arcs. It raises `NotConverged` if it cannot."""
    end_nodes = ends.nodes.records()[[0, -1]]
    dynamics = ends.dynamics.compiled(ends.nodes.times)
    found = dynamics.mesh(end_nodes, arcs.packed(shooting.arc_dtype), np.array(burn_times, float), ends.tol, most)
    if isinstance(found, str):
        raise NotConverged(found)
    return replace(ends, nodes=Nodes.unpacked(found))
