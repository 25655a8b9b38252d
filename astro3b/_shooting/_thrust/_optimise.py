"""Lowering the cost of a trajectory under low thrust, while each cell has a throttle of its own.

A round lays fresh cells, renews their accelerations, and takes cone steps and then proximal Newton steps. The penalty
on a throttle above 1 rises from round to round, so a guess can first find its way with a stronger engine.
"""

from dataclasses import replace

from .._impulsive._feasibility import feasible_shooter
from .._impulsive._optimise import Descent, on_fresh_mesh, take_round
from ._mesh import remeshed
from ._problem import PENALTIES, ThrustProblem

# Between nodes, in dynamical times. With the wider, costs are right to half a per cent, which is enough to rank them.
ROUGH_SPACING, SPACING = 0.5, 0.25
ROUGH_THRUST_TOL = 1e-8  # of the flights; a problem with this or more has the wider spacing
_FIRST_ITERATIONS = 30  # to remove the defects of a guess
_LATER_ITERATIONS = 15  # and those that fresh cells bring
_CONE_RADIUS = 1.0  # with which the cone steps of a round begin
_LARGEST_FIRST_RADIUS = 100.0  # of its Newton steps, which begin where the last round's ended


def _penalty_of(problem: ThrustProblem, round_number: int) -> float:
    return max(PENALTIES[min(max(round_number, 0), len(PENALTIES) - 1)], problem.least_penalty)


@take_round.register
def _take_round(problem: ThrustProblem, descent: Descent, cone_steps: int, newton_steps: int) -> Descent:
    problem = replace(problem, penalty=_penalty_of(problem, descent.rounds - 1))
    if not (descent.rounds or problem.has_arcs):
        problem = problem.with_variables(feasible_shooter(problem, _FIRST_ITERATIONS).variables)
    problem = replace(in_fresh_cells(problem), penalty=_penalty_of(problem, descent.rounds))
    shooter = problem.shooter()
    before = shooter.cost
    radius = shooter.take_cone_steps(cone_steps, min(descent.trust_radius, _CONE_RADIUS))
    radius = shooter.take_curved_steps(newton_steps, max(radius, min(descent.trust_radius, _LARGEST_FIRST_RADIUS)))
    gain = 1 - shooter.cost / before if before else 0.0
    return Descent(problem.with_variables(shooter.variables), radius, descent.rounds + 1, gain)


@on_fresh_mesh.register
def in_fresh_cells(problem: ThrustProblem) -> ThrustProblem:
    """Feasible. It raises `NotConverged` otherwise."""
    fresh = remeshed(problem, ROUGH_SPACING if problem.tol >= ROUGH_THRUST_TOL else SPACING)
    shooter = fresh.shooter()
    if not shooter.correct_step():
        shooter = feasible_shooter(fresh, _LATER_ITERATIONS)
    return fresh.with_variables(shooter.variables)
