"""Closing, all at once, pieces of trajectories that nearly come back to their starts."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._base._arrays import Floats, Ints
from .._numerics._dense import find_roots
from .._shooting._constraints import Continuity, Equation
from .._shooting._dynamics import Flights, ModelDynamics
from .._shooting._problem import Blocks, Linearisation, Segments, ShootingProblem, Starts
from ..models._for_kernels import rates
from ..propagation import propagate
from ._motion import TOL, Autonomous, dynamical_time, jacobi_gradient, state_scale

MOST_STEPS = 5000  # of one segment. Without a limit, a flight into a collision takes seconds
_ITERATIONS = 30  # most that converge take under ten, but those on a thin chain of islands first slide along it
_TRUST_RADIUS = 0.2
_ROUNDING = 1e-15  # a few units in the last place
_LONGEST = 3.0  # times its first duration. A segment that grows beyond this has left its guess
# Where a node may lie in its share of a piece. Exactly halfway, it could be on the section, and hide a crossing.
_PLACES = np.linspace(0.1, 0.9, 5) + np.pi / 200


class Pieces(NamedTuple):
    """For each of n pieces, k + 1 states in order and their times. Any but the first and the last may be NaN."""

    states: Floats
    times: Floats


@dataclass(frozen=True, eq=False)
class _AtJacobi(Equation):
    """The first node has that Jacobi constant."""

    jacobi: float

    def linearise(self, problem: Any, variables: Floats, segments: Segments) -> Linearisation:
        states = problem.node_states(variables)[:, 0]
        errors = problem.model.jacobi(states) - self.jacobi
        # Near a light secondary the constant's rounding would outweigh every other error, and Newton would chase it.
        errors[abs(errors) < _ROUNDING * abs(self.jacobi)] = 0.0
        gradients = np.column_stack([jacobi_gradient(problem.model, states), np.zeros(len(states))])
        return Linearisation(errors[:, None, None], (Blocks(segments.nodes[:1], gradients[:, None, None]),))


class _NoSliding(Equation):
    """Each node steps at right angles to the flow. A step along it would change nothing, so rounding would set it."""

    def linearise(self, problem: Any, variables: Floats, segments: Segments) -> Linearisation:
        states = problem.node_states(variables)
        gradients = np.zeros((*states.shape[:-1], 1, problem.size + 1))
        gradients[..., 0, :-1] = rates(problem.model, states) / state_scale(problem.model, states) ** 2
        return Linearisation(np.zeros(gradients.shape[:-1]), (Blocks(segments.nodes, gradients),))


class _LoopShooting(ShootingProblem):
    """The variables of a node are its state and the time to the next, and the last leads to the first.

    Unlike those of `PeriodicShooting`, the segments of each orbit in a batch have their own shares of its period.
    """

    tol = TOL

    def __init__(self, model: Autonomous, jacobi: float, size: int, nodes: int) -> None:
        self.model = model
        self.size = size
        self.nodes = np.arange(nodes)
        self.dynamics = ModelDynamics(model, MOST_STEPS)
        self.continuity = Continuity(np.roll(self.nodes, -1))
        self.constraints = (_AtJacobi(jacobi), _NoSliding())

    @property
    def node_count(self) -> int:
        return len(self.nodes)

    def node_states(self, variables: Floats) -> Floats:
        return variables.reshape(len(variables), -1, self.size + 1)[..., :-1]

    def starts(self, variables: Floats) -> Starts:
        durations = variables[:, self.size :: self.size + 1]
        # With its end held, a segment starts earlier as its duration grows.
        jacobian = np.diag([1.0] * self.size + [-1.0])
        return Starts(self.nodes, Flights(self.node_states(variables), 0.0, durations), jacobian)


def closed_loops(model: Autonomous, jacobi: float, pieces: Pieces, nodes: int) -> tuple[Floats, Floats]:
    """The nodes of those that close, of shape (m, nodes, d), and the time from each node to the next."""
    states, durations = _calm_nodes(model, pieces, nodes)
    shooting = _LoopShooting(model, jacobi, states.shape[-1], nodes)
    guesses = np.dstack([states, durations]).reshape(len(states), -1)
    timescales = np.minimum(dynamical_time(model, states), 1.0)
    scale = np.dstack([state_scale(model, states), timescales]).reshape(guesses.shape)

    def equations(variables: Floats, rows: Ints) -> tuple[Floats, Floats]:
        residuals, jacobians = shooting.equations(variables)
        stretch = shooting.starts(variables).flights.durations / durations[rows]
        residuals[((stretch <= 0) | (stretch > _LONGEST)).any(axis=1)] = np.nan
        return residuals, jacobians

    # `find_roots` takes a thousandth of `tol` for rounding, which near a light secondary is that of x.
    tol = max(1e-11, 1e3 * _ROUNDING / model.hill_radius)
    roots = find_roots(equations, guesses, scale, iterations=_ITERATIONS, trust_radius=_TRUST_RADIUS, tol=tol)
    solved = roots.unknowns.reshape(len(states), nodes, -1)[roots.converged]
    return solved[..., :-1], solved[..., -1]


def _calm_nodes(model: Autonomous, pieces: Pieces, nodes: int) -> tuple[Floats, Floats]:
    """One state in each equal share of a piece, as far as can be from a close pass, and the time to the next."""
    count, _, size = pieces.states.shape
    since = pieces.times - pieces.times[:, :1]
    periods = since[:, -1:]
    times = periods * ((np.arange(nodes)[:, None] + _PLACES) / nodes).ravel()

    # Each is flown from the last known state before it, since the piece as a whole may be too unstable to fly.
    is_before = since[:, None, :] <= times[:, :, None]
    sources = np.where(is_before, np.arange(since.shape[1]), 0).max(axis=2)
    rows = np.arange(count)[:, None]
    known = pieces.states[rows, sources].reshape(-1, size)
    flight = propagate(model, known, (times - since[rows, sources]).ravel(), max_steps=MOST_STEPS)
    states = flight.state.reshape(count, nodes, len(_PLACES), size)

    preference = 1 - 0.5 * abs(_PLACES - 0.5)  # for the middle, which keeps the segments alike
    calmest = (dynamical_time(model, states) * preference).argmax(axis=2)
    chosen = rows, np.arange(nodes), calmest
    node_times = times.reshape(states.shape[:-1])[chosen]
    return states[chosen], np.diff(node_times, append=node_times[:, :1] + periods, axis=1)
