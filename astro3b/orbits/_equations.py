"""A periodic orbit as a shooting problem: segments flown from nodes, which must meet a mirror or each other."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._base._arrays import PLANAR, Floats, Ints, spatial
from .._base._lazy import lazy
from .._numerics._dense import Roots, find_roots
from .._shooting._constraints import Chart, Continuity, MirrorCrossings
from .._shooting._dynamics import Flights, ModelDynamics
from .._shooting._problem import Constraint, ShootingProblem, Starts
from ..models._for_kernels import rates
from ..models._offers import MIRRORS
from ..propagation import propagate
from ._close_passes import CollidingDynamics, GrazingDynamics
from ._motion import TOL, Autonomous, distances, dynamical_time, hill_radii, in_collision, places, slowest, state_scale

# Hill's problem is also symmetric about the y axis. These are the components that vanish on those mirrors.
ALL_MIRRORS = MIRRORS | {"yz": [0, 4, 5], "y": [0, 2, 4], "planar_y": [0, 3]}

_MAX_STEPS = 50_000
_CLOSED = 1e-3  # Hill radii; members that can be computed close a million times better, and others not at all
# These are shares of the span from one mirror to the other, found by trial on JPL's families.
_GRAZING = 0.01  # a mirror is met in a close pass if the dynamical time there is shorter
_CENTRAL = 0.3  # the node stays this near the middle
_CALM = 0.1  # it is left where it is if its dynamical time is longer; or if that is the next share of the longest
_CALM_ENOUGH = 0.3


@dataclass(frozen=True, eq=False)
class PeriodicShooting(ShootingProblem):
    """The variables are the states at the nodes, and then the period.

    With `mirrors`, one node is flown back to the first mirror and on to the second. Without, node 0 is flown both ways
    and the others forward, each to the next. Either way no variable need lie in a close pass, where the equations would
    be far from linear.
    """

    model: Autonomous
    size: int
    fractions: Floats  # of the period, for each segment
    mirrors: tuple[str, str] | None = None
    grazing: bool = False  # a mirror is met in a close pass
    through_collisions: bool = False  # that pass may be a collision

    parameter_count = 1
    tol = TOL

    @classmethod
    def between_mirrors(
        cls, model: Autonomous, state: Floats, period: float, mirrors: tuple[str, str]
    ) -> tuple["PeriodicShooting", Floats]:
        """The problem and its variables, for an orbit whose `state` is on the first mirror."""
        span = 0.5 if mirrors[0] == mirrors[1] else 0.25
        choices = np.linspace(0.2, 0.8, 13)
        time, node = slowest(model, state, period * span * choices[None], preference=1 - abs(choices - 0.5))
        fraction = time[0] / period
        return cls(model, len(state), np.array([-fraction, span - fraction]), mirrors), np.append(node, period)

    @classmethod
    def closed(cls, model: Autonomous, state: Floats, period: float, nodes: int) -> tuple["PeriodicShooting", Floats]:
        """The problem and its variables, for any orbit."""
        choices = (np.arange(1, nodes)[:, None] + np.linspace(-0.4, 0.4, 9)) / nodes
        shorter_way = np.where(choices > 0.5, choices - 1, choices)  # errors grow less that way round
        times, states = slowest(model, state, period * shorter_way, preference=1 - 0.1 * abs(np.arange(-4, 5)))
        phases = times / period % 1
        fractions = np.append(np.diff(phases, prepend=0), phases[-1] - 1)
        return cls(model, len(state), fractions), np.concatenate([state, states.ravel(), [period]])

    @property
    def node_count(self) -> int:
        return 1 if self.mirrors else len(self.fractions)

    @property
    def chart(self) -> Chart | None:
        """The coordinates in which the nodes are held, if they are not the model's."""
        return None

    @property
    def accuracy(self) -> float:
        """To which these equations can be solved, in units of `scale`."""
        return 1e-11

    @lazy
    def dynamics(self) -> ModelDynamics:  # type: ignore[override]
        if not self.grazing:
            return ModelDynamics(self.model, _MAX_STEPS)
        return (CollidingDynamics if self.through_collisions else GrazingDynamics)(self.model, _MAX_STEPS)

    @lazy
    def continuity(self) -> Constraint:
        if self.mirrors:
            return MirrorCrossings(np.array([ALL_MIRRORS[mirror] for mirror in self.mirrors]))
        last = self.node_count - 1  # the last two segments both end on it
        return Continuity(np.append(np.arange(1, last + 1), last), self.chart)

    @lazy
    def _sources(self) -> Ints:
        """The node of each segment. The last segment leaves from node 0 again."""
        return np.append(np.arange(len(self.fractions) - 1), 0)

    @lazy
    def _start_jacobian(self) -> Floats:
        """With its end held, a segment starts earlier as the period grows."""
        jacobian = np.tile(np.eye(self.size + 1), (len(self.fractions), 1, 1))
        jacobian[:, -1, -1] = -self.fractions
        return jacobian

    def starts(self, variables: Floats) -> Starts:
        states = self.node_states(variables).take(self._sources, axis=-2)
        jacobian = self._start_jacobian
        if self.chart is not None:
            jacobian = np.tile(jacobian, (*states.shape[:-2], 1, 1, 1))
            jacobian[..., :-1, :-1] = np.linalg.inv(self.chart.gradient(states))
        return Starts(self._sources, Flights(states, 0.0, variables[..., -1:] * self.fractions), jacobian)

    def node_states(self, variables: Floats) -> Floats:
        held = variables[..., :-1].reshape(*variables.shape[:-1], -1, self.size)
        return held if self.chart is None else self.chart.states(held)

    def coordinate_gradient(self, states: Floats) -> Floats:
        """Of a node's variables by its state. It broadcasts to the shape (..., size, size)."""
        return np.eye(self.size) if self.chart is None else self.chart.gradient(states)

    def scale(self, variables: Floats) -> Floats:
        """The natural size of each variable, such that all the nodes together weigh as much as one would."""
        sizes = state_scale(self.model, self.node_states(variables))
        return np.append(sizes * np.sqrt(len(sizes)), variables[-1])

    def solve(self, guess: Floats, scale: Floats | None = None, iterations: int = 12) -> Roots:
        """The periodic orbit nearest a guess."""
        scale = self.scale(guess) if scale is None else scale
        return find_roots(lambda variables, _: self.equations(variables), guess[None], scale, iterations=iterations)

    def orbits(self, variables: Floats) -> tuple[Floats, Floats]:
        """The states on the first mirror, or at node 0, and the periods.

        An orbit that meets that mirror in a collision is given half a period on; or, if it collides there too, at
        its node.
        """
        nodes = self.node_states(variables)[:, 0]
        periods = variables[:, -1]
        if not self.mirrors:
            return nodes, periods
        states = self.on_the_mirror(variables)
        if self.through_collisions and (colliding := in_collision(self.model, states)).any():
            halfway = self.on_the_mirror(variables[colliding], halfway=True)
            states[colliding] = np.where(in_collision(self.model, halfway)[:, None], nodes[colliding], halfway)
        return states, periods

    def on_the_mirror(self, variables: Floats, halfway: bool = False) -> Floats:
        """The states on the first mirror; or half a period later, when the orbit is on that mirror again."""
        assert self.mirrors
        times = variables[:, -1] * (self.fractions[0] + 0.5 * halfway)
        states = propagate(self.model, self.node_states(variables)[:, 0], times, tol=TOL).state
        states[:, ALL_MIRRORS[self.mirrors[0]]] = 0.0
        return states

    def closes(self, variables: Floats) -> bool:
        """Whether the state that `orbits` gives, flown half a period each way, comes to one place.

        Far along some families the nodes still meet while that state, which is what users get, has lost all its digits.
        """
        if not self.mirrors:
            return True
        states, periods = self.orbits(variables[None])
        halves = periods[0] * np.array([0.5, -0.5])
        ahead, behind = propagate(self.model, states[0], halves, tol=TOL, max_steps=_MAX_STEPS).state
        off_the_mirror = abs(ahead - behind)[: self.size // 2].max() / 2
        return bool(off_the_mirror < _CLOSED * self.model.hill_radius)

    def samples(self, variables: Floats) -> "Samples":
        states = self.node_states(variables)[self._sources]
        flight = propagate(self.model, states, variables[-1] * self.fractions, dense=True)
        assert flight.steps is not None
        return Samples(flight.steps.times, flight.steps.states, flight.state)

    def remeshed(
        self, variables: Floats, tangent: Floats, samples: "Samples | None" = None
    ) -> tuple["PeriodicShooting", Floats, Floats]:
        """The same orbit and the same direction along its family, with the node out of any close pass."""
        if not self.mirrors:
            return self, variables, tangent
        samples = samples or self.samples(variables)
        period = variables[-1]
        span = period * np.ptp(self.fractions)
        grazing = bool(dynamical_time(self.model, samples.ends).min() < _GRAZING * span)
        shooting = self if grazing == self.grazing else replace(self, grazing=grazing)

        calmness = dynamical_time(self.model, samples.states)
        is_central = abs(samples.times - period * self.fractions.mean()) < _CENTRAL * span
        central_calmness = np.where(is_central, calmness, 0)
        if calmness[0] >= min(_CALM_ENOUGH * central_calmness.max(), _CALM * span):
            return shooting, variables, tangent

        shift = samples.times[central_calmness.argmax()] / period
        moved = propagate(self.model, variables[:-1], shift * period, stm=True, tol=TOL)
        along = moved.stm @ tangent[:-1] + rates(self.model, moved.state) * shift * tangent[-1]
        shooting = replace(shooting, fractions=self.fractions - shift)
        return shooting, np.append(moved.state, period), np.append(along, tangent[-1])


class Samples(NamedTuple):
    """The integrator's steps along the segments, which crowd into each close pass, and the ends of the segments."""

    times: Floats
    states: Floats
    ends: Floats

    def closest_passes(self, model: Autonomous) -> tuple[Floats, Floats]:
        """For each body, the least distance in its own Hill radii, and the angular momentum about it there."""
        states = spatial(np.vstack([self.states, self.ends]))
        apart = distances(model, states)
        closest = states[apart.argmin(axis=0)]
        closest[:, 0] -= places(model)
        return apart.min(axis=0) / hill_radii(model), np.cross(closest[:, :3], closest[:, 3:])


def flattened(state: Floats) -> Floats:
    """The state with four components, if it lies in the plane."""
    return state[PLANAR] if len(state) == 6 and abs(state[[2, 5]]).max() < 1e-12 else state
