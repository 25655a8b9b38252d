"""The one shooting problem.

Its variables are w numbers for each of n nodes, and then any parameters that all nodes share, such as a period. Each
segment is flown from one node. So every Jacobian is made of small blocks, each by one node and by the parameters.

A kind of problem says how its variables start the segments, and lists its constraints. All else is here. Every array
may have more axes in front, for many sets of variables at once.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np

from .._base._arrays import Floats, Ints
from ._dynamics import Derivatives, Dynamics, Flights


class Starts(NamedTuple):
    """Of s segments, with states of d components."""

    nodes: Ints  # (s,): the node from which each is flown
    flights: Flights  # of shapes (..., s, d) and (..., s)
    # (..., s, d + 1, w + p): of the state and the time, by the variables of its node and by the parameters. The time
    # at which a segment ends is held. None means that a node's variables are its state, at a fixed time.
    jacobian: Floats | None = None


class Segments(NamedTuple):
    nodes: Ints
    ends: Floats  # (..., s, d); NaN where a flight fails
    jacobian: Any  # (..., s, d, w + p), or None if it was not asked for


class Blocks(NamedTuple):
    """A part of a Jacobian: for each of k groups of m values, the derivatives by one node and by the parameters."""

    nodes: Ints  # (k,)
    jacobian: Floats  # (..., k, m, w + p)


class Linearisation(NamedTuple):
    """A constraint's values, and its Jacobian as a sum of parts."""

    values: Floats  # (..., k, m)
    parts: tuple[Blocks, ...]


class Constraint(Protocol):
    """Numbers that must lie from `lower` to `upper`. For an equation, both are 0."""

    @property
    def lower(self) -> float: ...

    @property
    def upper(self) -> float: ...

    def linearise(self, problem: Any, variables: Floats, segments: Segments) -> Linearisation: ...


class ShootingProblem(ABC):
    """The solution that is meant is the one nearest the guess."""

    parameter_count: ClassVar[int] = 0

    dynamics: Dynamics
    tol: float  # of the flights
    continuity: Constraint  # it joins the segments; its values are the defects
    constraints: tuple[Constraint, ...] = ()  # any others

    @property
    @abstractmethod
    def node_count(self) -> int: ...

    @abstractmethod
    def starts(self, variables: Floats) -> Starts: ...

    def segments(self, variables: Floats, with_jacobian: bool = True) -> Segments:
        """Fly them all in one batch."""
        starts = self.starts(variables)
        shape = starts.flights.states.shape
        derivatives = Derivatives.STATE if starts.jacobian is None else Derivatives.STATE_AND_TIME
        ends, by_start = self._fly(starts.flights, derivatives if with_jacobian else Derivatives.NONE)
        if not with_jacobian:
            return Segments(starts.nodes, ends.reshape(shape), None)
        by_start = by_start.reshape(*shape, -1)
        jacobian = by_start if starts.jacobian is None else by_start @ starts.jacobian
        return Segments(starts.nodes, ends.reshape(shape), jacobian)

    def _fly(self, flights: Flights, derivatives: Derivatives) -> tuple[Floats, Any]:
        """A chart gives NaN beyond its range. Such a segment ends on NaN, as one that fails does."""
        states = flights.states.reshape(-1, flights.states.shape[-1])
        others: list[Any] = [each.ravel() if isinstance(each, np.ndarray) else each for each in flights[1:]]
        if np.isfinite(states).all():
            return self.dynamics.fly(Flights(states, *others), self.tol, derivatives)
        lost = ~np.isfinite(states.sum(axis=1))
        ordinary = np.where(lost[:, None], 1.0, states)
        ends, jacobians = self.dynamics.fly(Flights(ordinary, *others), self.tol, derivatives)
        ends[lost] = np.nan
        return ends, jacobians

    def equations(self, variables: Floats) -> tuple[Floats, Floats]:
        """The values of all constraints in one row, and their dense Jacobian: the form that `find_roots` takes."""
        segments = self.segments(variables)
        defects = self.dense(self.continuity.linearise(self, variables, segments))
        if not self.constraints:
            return defects
        others = [self.dense(each.linearise(self, variables, segments)) for each in self.constraints]
        values, jacobians = zip(defects, *others, strict=True)
        return np.concatenate(values, axis=-1), np.concatenate(jacobians, axis=-2)

    def dense(self, linearisation: Linearisation) -> tuple[Floats, Floats]:
        """The values, of shape (..., k m), and the whole Jacobian, of shape (..., k m, n w + p)."""
        values, parts = linearisation
        *batch, groups, size = values.shape
        values = values.reshape(*batch, groups * size)
        if self.node_count == 1 and len(parts) == 1:
            return values, parts[0].jacobian.reshape(*values.shape, -1)

        width = parts[0].jacobian.shape[-1] - self.parameter_count
        by_nodes = np.zeros((*batch, groups, self.node_count, size, width))
        for part in parts:
            by_nodes[..., np.arange(groups), part.nodes, :, :] += part.jacobian[..., :width]
        jacobian = by_nodes.swapaxes(-3, -2).reshape(*values.shape, -1)
        if not self.parameter_count:
            return values, jacobian
        by_parameters = sum(part.jacobian[..., width:] for part in parts)
        return values, np.concatenate([jacobian, np.reshape(by_parameters, (*values.shape, -1))], axis=-1)


@dataclass(frozen=True, eq=False)
class FixedTimeShooting(ShootingProblem):
    """The simplest kind: the variables are the states at given times, and each is flown for a given duration."""

    dynamics: Dynamics
    tol: float
    times: Floats
    durations: Floats
    continuity: Constraint
    constraints: tuple[Constraint, ...] = ()

    @property
    def node_count(self) -> int:
        return len(self.times)

    def node_states(self, variables: Floats) -> Floats:
        return variables.reshape(*variables.shape[:-1], len(self.times), -1)

    def starts(self, variables: Floats) -> Starts:
        states = self.node_states(variables)
        each = np.zeros(states.shape[:-1])
        return Starts(np.arange(len(self.times)), Flights(states, each + self.times, each + self.durations))
