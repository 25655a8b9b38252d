"""The equations that join segments into a trajectory. Each is a `Constraint`: it gives its values and Jacobian."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from .._base._arrays import Floats, Ints
from ._problem import Blocks, Linearisation, Segments


class Equation:
    """The base of a constraint whose values must be zero."""

    lower = 0.0
    upper = 0.0


@dataclass(frozen=True, eq=False)
class MatchPoints(Equation):
    """Each of the segments `forward` ends where one of `backward` does. Defects are in units of `sizes`."""

    forward: slice
    backward: slice
    sizes: Floats  # (k, d)

    def linearise(self, problem: Any, variables: Floats, segments: Segments) -> Linearisation:
        nodes, ends, jacobian = segments
        defects = (ends[..., self.forward, :] - ends[..., self.backward, :]) / self.sizes
        sizes = self.sizes[..., None]
        by_earlier = Blocks(nodes[self.forward], jacobian[..., self.forward, :, :] / sizes)
        by_later = Blocks(nodes[self.backward], jacobian[..., self.backward, :, :] / -sizes)
        return Linearisation(defects, (by_earlier, by_later))


class Chart(Protocol):
    """Coordinates in which a node's state is held, if those of the model would be far from linear."""

    def coordinates(self, states: Floats) -> Floats: ...

    def states(self, coordinates: Floats) -> Floats: ...

    def gradient(self, states: Floats) -> Floats:
        """Of the coordinates by the states: shape (..., d, d)."""


@dataclass(frozen=True, eq=False)
class Continuity(Equation):
    """Each segment ends on one of the nodes `targets`, whose variables are its state, or its coordinates in `chart`."""

    targets: Ints
    chart: Chart | None = None

    def linearise(self, problem: Any, variables: Floats, segments: Segments) -> Linearisation:
        nodes, ends, jacobian = segments
        wanted = problem.node_states(variables)[..., self.targets, :]
        if self.chart is not None:
            jacobian = self.chart.gradient(ends) @ jacobian
            ends, wanted = self.chart.coordinates(ends), self.chart.coordinates(wanted)
        by_targets = -np.eye(*jacobian.shape[-2:])
        return Linearisation(ends - wanted, (Blocks(nodes, jacobian), Blocks(self.targets, by_targets)))


@dataclass(frozen=True, eq=False)
class MirrorCrossings(Equation):
    """Each segment ends on a mirror, through which the orbit goes on as its own image."""

    components: Ints  # (s, m): those that vanish at the end of each

    def linearise(self, problem: Any, variables: Floats, segments: Segments) -> Linearisation:
        nodes, ends, jacobian = segments
        each = np.arange(len(nodes))[:, None]
        return Linearisation(
            ends[..., each, self.components], (Blocks(nodes, jacobian[..., each, self.components, :]),)
        )


@dataclass(frozen=True)
class OnPlane(Equation):
    """One component of one node's state is zero."""

    node: int
    component: int

    def linearise(self, problem: Any, variables: Floats, segments: Segments) -> Linearisation:
        values = problem.node_states(variables)[..., self.node, self.component, None, None]
        gradient = np.eye(1, segments.jacobian.shape[-1], self.component)
        return Linearisation(values, (Blocks(np.array([self.node]), gradient),))
