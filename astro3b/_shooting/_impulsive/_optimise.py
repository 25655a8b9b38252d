"""Lowering the cost of a trajectory with burns, by a trust-region method whose iterates are all feasible.

A round lays fresh nodes, takes a few cone steps, which add and remove burns, and then Newton's steps, which converge.
The steps themselves are in _kernels/impulsive/descent.pxi. A problem under low thrust has its own round, mesh and
polish, which `_thrust/` registers with the functions here.
"""

import math
from dataclasses import dataclass, replace
from functools import singledispatch

import numpy as np

from ..._kernels import shooting
from ..._numerics._stops import NotConverged
from ._arcs import least_distances
from ._feasibility import ROUNDING, feasible_shooter, require_feasible, restore_feasibility
from ._limits import SMALL_BURN
from ._mesh import remeshed
from ._nodes import BURN
from ._problem import FINE_TOL, PENALTIES, ImpulsiveProblem

# A minimum radius is set this much too high, since the bounds on passes are those of two-body orbits.
CLEARANCE_MARGIN = 2e-5


@dataclass(frozen=True)
class _Settings:
    """Found by trial on the transfers of docs/between.md."""

    cone_steps: int = 6  # in a round
    newton_steps: int = 6
    first_radius: float = 10.0
    cone_radii: tuple[float, float] = (1e-4, 100.0)  # the least and the most with which a round begins
    newton_radius_factor: float = 4.0  # the quadratic model holds farther than the linear one
    least_gain: float = 1e-6  # of the problem's speed: a round that gains less is the last
    first_iterations: int = 12  # to remove the defects of a guess
    later_iterations: int = 10  # and those that fresh nodes bring
    caution: float = 8.0  # by which the radius shrinks when a limit refuses the result of a round
    crumb: float = 1e-5  # of the total: a smaller burn is what the removal of defects has left
    crumbs_kept: tuple[int, ...] = (0, 2, 4, 8, 16, 32)  # in turn, until the others can be done without
    slight_loss: float = 2e-4  # of the total: what doing without a burn may cost
    trial_tol: float = 1e-9  # of the flights that learn that cost
    many_nodes: int = 300  # with more, the defects which that tolerates add up to a small burn, so it is not used
    trial_steps: int = 5  # of Newton, for the same
    polishing_tol: float = 1e-11  # of the flights, until the last defects are removed
    polishing_steps: int = 12
    polishing_meshes: int = 4  # each moves the bounds on the passes a little


_SETTINGS = _Settings()


@dataclass(frozen=True, eq=False)
class Descent:
    """A trajectory on its way down, with the trust radius at which its cone steps have been found to work."""

    problem: ImpulsiveProblem
    trust_radius: float = _SETTINGS.first_radius
    rounds: int = 0
    gain: float = math.inf  # of the last round, in units of the problem's speed

    @property
    def converged(self) -> bool:
        return self.rounds >= len(self.problem.penalties) and self.gain < _SETTINGS.least_gain


def optimise(
    descent: Descent, rounds: int, newton_steps: int = _SETTINGS.newton_steps, cone_steps: int = _SETTINGS.cone_steps
) -> Descent:
    """Up to so many more rounds. It raises `NotConverged` if the trajectory cannot be kept feasible."""
    for _ in range(rounds):
        if descent.converged:
            break
        after = take_round(descent.problem, descent, cone_steps, newton_steps)
        if refusal := refusal_of(after.problem):
            # The way down leads where a limit forbids. One short step may stop short of that.
            cautious = replace(descent, trust_radius=descent.trust_radius / _SETTINGS.caution)
            after = take_round(descent.problem, cautious, 1, 0)
            if refusal_of(after.problem):
                if not descent.problem.is_feasible or refusal_of(descent.problem):
                    raise NotConverged(refusal)
                after = replace(after, problem=descent.problem, gain=0.0)
        descent = after
    return descent


@singledispatch
def take_round(problem: ImpulsiveProblem, descent: Descent, cone_steps: int, newton_steps: int) -> Descent:
    """`problem` is that of the descent."""
    problem = replace(problem, penalty=PENALTIES[min(descent.rounds, len(PENALTIES) - 1)])
    if descent.rounds:
        problem, shooter = _freshly_meshed(problem)
    else:
        shooter = feasible_shooter(problem, _SETTINGS.first_iterations)
    before = shooter.cost
    least, most = _SETTINGS.cone_radii
    radius = min(max(shooter.take_cone_steps(cone_steps, descent.trust_radius), least), most)
    shooter.take_newton_steps(newton_steps, _SETTINGS.newton_radius_factor * radius)
    gain = (before - shooter.cost) / shooter.speed
    return Descent(problem.with_variables(shooter.variables), radius, descent.rounds + 1, gain)


def refusal_of(problem: ImpulsiveProblem) -> str | None:
    return next((f"it breaks {each.name}" for each in problem.constraints if each.refuses(problem)), None)


def _freshly_meshed(problem: ImpulsiveProblem) -> tuple[ImpulsiveProblem, shooting.Shooter]:
    """With a feasible shooter. If fresh nodes allow none, the old ones still serve, unless they hide a low pass."""
    try:
        fresh = remeshed(problem)
        return fresh, feasible_shooter(fresh, _SETTINGS.later_iterations)
    except NotConverged:
        if not clears_the_bodies(problem):
            raise NotConverged("it passes below min_altitude_km") from None
        return problem, feasible_shooter(problem, _SETTINGS.later_iterations)


@singledispatch
def on_fresh_mesh(problem: ImpulsiveProblem) -> ImpulsiveProblem:
    """The same trajectory on fresh nodes, if they can be made feasible."""
    fresh, shooter = _freshly_meshed(problem)
    return fresh.with_variables(shooter.variables)


def _converged(
    problem: ImpulsiveProblem, shooter: shooting.Shooter, steps: int = _SETTINGS.polishing_steps
) -> ImpulsiveProblem:
    """By Newton's steps from where a feasible shooter is, unless they lead where a limit forbids."""
    start = problem.with_variables(shooter.variables)
    shooter.take_newton_steps(steps, _SETTINGS.newton_radius_factor * _SETTINGS.first_radius)
    end = problem.with_variables(shooter.variables)
    return start if refusal_of(end) else end


def _without_crumbs(problem: ImpulsiveProblem) -> ImpulsiveProblem:
    """With none of the tiny burns that the removal of defects scatters, or else with as few as it needs.

    To join an unstable orbit takes some burn, however small. And along a flight of many flybys, the equations are too
    ill-conditioned without a few trims.
    """
    sizes = problem.nodes.burn_sizes
    crumbs = np.flatnonzero((sizes > 0) & (sizes < _SETTINGS.crumb * sizes.sum()))
    at_an_end = np.isin(crumbs, [0, len(sizes) - 1])
    crumbs = crumbs[np.lexsort([-sizes[crumbs], ~at_an_end])]
    for kept in _SETTINGS.crumbs_kept:
        if kept >= len(crumbs):
            break
        variables = problem.nodes.variables.copy()
        variables[crumbs[kept:], BURN] = 0
        restored = restore_feasibility(problem.with_variables(variables), 8, new_burns=False)
        if restored.converged and restored.last.cost < problem.cost * (1 + _SETTINGS.slight_loss):
            return restored.last
    return problem


def _without_needless_burns(problem: ImpulsiveProblem) -> ImpulsiveProblem:
    """Try to do without each burn that is small, forbidden, or half of one that two nodes share."""
    for node in np.argsort(problem.nodes.burn_sizes):
        sizes = problem.nodes.burn_sizes
        neighbours = [each for each in (node - 1, node + 1) if 0 <= each < len(sizes) and sizes[each] > 0]
        is_small = sizes[node] < SMALL_BURN * problem.cost
        if not sizes[node] or not (neighbours or is_small or problem.forbidden_burns[node]):
            continue

        variables = problem.nodes.variables.copy()
        if neighbours:  # the larger one takes it over
            heir = max(neighbours, key=lambda each: sizes[each])
            axes = problem.node_states().burn_axes
            inherited = (axes[node] @ variables[node, BURN]) @ axes[heir]
            variables[heir, BURN] += np.where(problem.nodes.scale[heir, BURN] > 0, inherited, 0)
        variables[node, BURN] = 0
        without = problem.with_variables(variables)
        shooter = without.shooter()
        shooter.restore_feasibility(8, 0.0, False, 0.0, None)
        if shooter.is_feasible:
            trial = _converged(without, shooter, _SETTINGS.trial_steps)
            if trial.cost < problem.cost * (1 + _SETTINGS.slight_loss) and not refusal_of(trial):
                problem = trial
    return problem


def clears_the_bodies(problem: ImpulsiveProblem) -> bool:
    """Whether it stays outside every minimum radius."""
    return bool((least_distances(problem) >= (1 - CLEARANCE_MARGIN) * problem.dynamics.min_radii).all())


@singledispatch
def polish(problem: ImpulsiveProblem) -> ImpulsiveProblem:
    """Converged, with no needless burn, and as feasible as rounding allows. It raises `NotConverged` otherwise."""
    tol = _SETTINGS.trial_tol if problem.node_count < _SETTINGS.many_nodes else _SETTINGS.polishing_tol
    problem = replace(problem, tol=tol, penalty=PENALTIES[-1])
    problem = _without_needless_burns(_without_crumbs(restore_feasibility(problem, 4, new_burns=False).last))
    for _ in range(_SETTINGS.polishing_meshes):
        problem, shooter = _freshly_meshed(replace(problem, tol=_SETTINGS.polishing_tol))
        problem = _without_crumbs(_converged(problem, shooter))
        restored = restore_feasibility(replace(problem, tol=FINE_TOL), 4, new_burns=False, enough=ROUNDING)
        problem = restored.last
        if problem.is_feasible and clears_the_bodies(problem):
            break
    else:
        require_feasible(restored)
        raise NotConverged("it passes below min_altitude_km")

    for constraint in problem.constraints:
        if problem.nodes.burn_sizes[constraint.forbidden_burns(problem.nodes)].any() or constraint.refuses(problem):
            raise NotConverged(f"it breaks {constraint.name}")
    return problem
