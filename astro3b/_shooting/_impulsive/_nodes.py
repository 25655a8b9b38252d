"""The variables of a trajectory with burns, and the charts that turn them into states.

A node has ten variables: six coordinates, its time, and a burn. A date is free if its node's time is. Under low
thrust the burn is a throttle, and an eleventh variable stretches the node's cell.

A node's chart is chosen so that a change of time or of orientation is nearly linear:

- CARTESIAN: the position and the inertial velocity from its central body, on that body's axes.
- CONIC, in a close pass or on a parking orbit: the two-body orbit about the central body. The coordinates are the
  logarithm of the periapsis's radius, the energy, the true anomaly, and Euler's z-x-z angles from the node's `base`.
  The burn is radial, transverse and normal.
- POLAR, in a spiral: the logarithm of the distance from the central body, the longitude and the latitude from the
  node's `base`, and the velocity upward, eastward and northward, in circular speeds.
- ON_START, ON_END: a point of the orbit that the transfer leaves or joins, by up to two phases; or a given
  rotating state, which the coordinates then hold.

The formulas are in _kernels/impulsive/charts.pxi.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..._base._arrays import Bools, Floats, Ints, norms
from ..._base._columns import Columns
from ..._kernels import shooting
from ._bodies import InertialDynamics
from ._end_orbits import EndOrbits

LOG_PERIAPSIS, ENERGY, ANOMALY, ASCENDING_NODE, INCLINATION, ARGUMENT, TIME, RADIAL, TRANSVERSE, NORMAL = range(10)
LOG_STRETCH = 10
WIDTH = 11
LOG_RADIUS, LONGITUDE, LATITUDE, UPWARD, EASTWARD, NORTHWARD = range(6)
COORDINATES = slice(0, 6)
PHASES = slice(0, 2)
ANGLES = [ASCENDING_NODE, INCLINATION, ARGUMENT]
BURN = slice(RADIAL, NORMAL + 1)

CARTESIAN, CONIC, POLAR, ON_START, ON_END = range(5)

# A base from which the inclination is 90°. Euler's angles are singular at 0° and 180°.
UPRIGHT = np.array([[1.0, 0, 0], [0, 0, 1], [0, -1, 0]])


@dataclass
class Nodes(Columns):
    variables: Floats  # (n, WIDTH)
    chart: Ints
    body: Ints  # the central body
    system: Ints  # in which it is flown
    base: Floats  # (n, 3, 3)
    scale: Floats  # the change of each variable over which the problem is far from linear; 0 holds it
    low: Floats  # the bounds of the variables
    high: Floats
    length: Floats  # the natural sizes of the defects beside it
    speed: Floats
    wait: Floats  # at an end: the time for which it coasts beyond that node, outside the problem
    cell: Any  # under low thrust: records of `Cell` in _kernels/impulsive/charts.pxi

    @classmethod
    def blank(cls, times: Floats, chart: int, body: Ints | int, system: Ints | int = 0) -> "Nodes":
        """With every variable but the time zero, and all held."""
        count = len(times)
        variables = np.zeros((count, WIDTH))
        variables[:, TIME] = times
        return cls(
            variables,
            chart=np.full(count, chart),
            body=np.full(count, body),
            system=np.full(count, system),
            base=np.tile(np.eye(3), (count, 1, 1)),
            scale=np.zeros((count, WIDTH)),
            low=np.full((count, WIDTH), -np.inf),
            high=np.full((count, WIDTH), np.inf),
            length=np.ones(count),
            speed=np.ones(count),
            wait=np.zeros(count),
            cell=np.zeros(count, shooting.cell_dtype),
        )

    def records(self) -> Any:
        """As the kernel takes them, with the same weight on every burn."""
        records = self.packed(shooting.node_dtype)
        records["weight"] = 1
        return records

    @property
    def times(self) -> Floats:
        return self.variables[:, TIME]

    @property
    def burn_sizes(self) -> Floats:
        return norms(self.variables[:, BURN])


class NodeStates(NamedTuple):
    """Inertial ones."""

    before: Floats  # each node's burn
    after: Floats
    burn_axes: Floats


def charted_states(
    dynamics: InertialDynamics, nodes: Nodes, end_orbits: EndOrbits = (None, None), last: int = -1
) -> NodeStates:
    """A chart gives the state before the burn; but after it, for the node of the number `last`."""
    states = dynamics.compiled(nodes.times).node_states(end_orbits, nodes.records(), last)
    return NodeStates(*(states[name].copy() for name in NodeStates._fields))


def nodes_at(
    dynamics: InertialDynamics, times: Floats, states: Floats, bodies: Ints, conic: Bools, system: Ints | int = 0
) -> Nodes:
    """Nodes without burns at those inertial states. Their scales are still to be set."""
    nodes = Nodes.blank(times, CARTESIAN, bodies, system)
    nodes.chart[conic] = CONIC
    records = nodes.records()
    dynamics.compiled(times).place_nodes(records, np.ascontiguousarray(states))
    return Nodes.unpacked(records)
