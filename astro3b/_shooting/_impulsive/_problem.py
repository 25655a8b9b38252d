"""A trajectory with burns as a shooting problem. Each node is flown both ways, to match points halfway in time.

A node's chart gives its state before its burn. The last node is the exception: it lies on the orbit that is joined, so
its chart gives the state after the burn. The cost is the sum of the burns' sizes, each times its weight.

A problem never changes. The solvers move a `Shooter`, which is its compiled form, and make a new problem of that.
"""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from ..._base._arrays import Bools, Floats
from ..._base._lazy import lazy
from ..._kernels import shooting
from ._bodies import InertialDynamics
from ._end_orbits import EndOrbits
from ._limits import Limit, Row
from ._nodes import Nodes, NodeStates, charted_states

FINE_TOL = 1e-14
# The weight of a burn that a limit does not allow, in the first rounds of the optimiser and from then on. It rises
# slowly, so that the trajectory can bend to do without that burn.
PENALTIES = (3.0, 10.0, 30.0)


@dataclass(frozen=True, eq=False)
class ImpulsiveProblem:
    """A problem, together with one value of its variables: those of its `nodes`.

    With `elastic`, a change of the times counts by how much each interval stretches, so that all the later nodes can
    shift together at little cost.
    """

    dynamics: InertialDynamics
    nodes: Nodes
    end_orbits: EndOrbits = (None, None)
    constraints: tuple[Limit, ...] = ()
    tol: float = FINE_TOL
    elastic: bool = True
    penalty: float = PENALTIES[0]

    penalties: ClassVar[tuple[float, ...]] = PENALTIES
    on_the_bound: ClassVar[float] = 1e-6  # in scaled variables, as in _kernels/impulsive/schur.pxi

    def with_variables(self, variables: Floats) -> Self:
        return replace(self, nodes=replace(self.nodes, variables=variables))

    @property
    def node_count(self) -> int:
        return len(self.nodes.variables)

    @property
    def burn_count(self) -> int:
        return int(np.count_nonzero(self.nodes.burn_sizes))

    @lazy
    def forbidden_burns(self) -> Bools:
        """The nodes at which a limit allows none."""
        forbidden = np.zeros(self.node_count, bool)
        for constraint in self.constraints:
            forbidden |= constraint.forbidden_burns(self.nodes)
        return forbidden

    @property
    def weights(self) -> Floats:
        return np.where(self.forbidden_burns, self.penalty, 1.0)

    @lazy
    def cost(self) -> float:
        return float(self.weights @ self.nodes.burn_sizes)

    @property
    def duration(self) -> float:
        return float(self.nodes.times[-1] - self.nodes.times[0])

    @property
    def match_times(self) -> Floats:
        return (self.nodes.times[:-1] + self.nodes.times[1:]) / 2

    def node_states(self) -> NodeStates:
        return charted_states(self.dynamics, self.nodes, self.end_orbits, last=self.node_count - 1)

    @lazy
    def limits(self) -> np.ndarray:
        """The rows of all the constraints, as the kernel takes them. Each has the number of its `owner`."""
        rows = [(*row, owner) for owner, constraint in enumerate(self.constraints) for row in self.rows_of(constraint)]
        return np.array(rows, shooting.limit_dtype)

    def rows_of(self, constraint: Limit) -> list[Row]:
        return constraint.rows(self.nodes, is_strict=self.penalty >= PENALTIES[-1])

    def shooter(self) -> shooting.Shooter:
        """A new one, at this problem's variables, with its segments flown."""
        records = self.nodes.records()
        records["weight"] = self.weights
        dynamics = self.dynamics.compiled(self.nodes.times)
        return shooting.Shooter(
            dynamics, self.end_orbits, records, self.limits, self.constraints, self.tol, self.elastic
        )

    @lazy
    def _evaluated(self) -> shooting.Shooter:
        return self.shooter()

    @property
    def infeasibility(self) -> float:
        """The largest defect, or miss of a limit; infinite if a flight fails or the nodes are out of order."""
        return self._evaluated.infeasibility

    @property
    def is_feasible(self) -> bool:
        return self._evaluated.is_feasible

    def binding_limits(self) -> list[str]:
        """The names of the bounds on which it lies."""
        rows = self._evaluated.rows
        names = []
        for row, owner in zip(rows, self.limits["owner"], strict=True):
            for bound in ("lower", "upper"):
                if abs(row["value"] - row[bound]) < self.on_the_bound:
                    names.append(self.constraints[owner].name_of(bound))
        return list(dict.fromkeys(names))
