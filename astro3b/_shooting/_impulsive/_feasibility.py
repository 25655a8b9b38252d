"""Removing a problem's defects and meeting its limits. The method is in _kernels/impulsive/feasibility.pxi."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ..._kernels import shooting
from ..._numerics._stops import NotConverged, Outcome, Stop
from ._problem import ImpulsiveProblem

P = TypeVar("P", bound=ImpulsiveProblem)

ROUNDING = 1e-14  # a residual that no step could lower
_NEAR_ROUNDING = 1e-10
_NEARLY_FEASIBLE = 1e-4  # a guess that is this good is first tried without damping, and without new burns
_DAMPING_OF_A_GUESS = 1e-5


def restore_feasibility(
    problem: P,
    iterations: int,
    *,
    new_burns: bool = True,
    damping: float = 0.0,
    enough: float = 0.0,
    advance: Callable[[float], None] | None = None,
) -> Outcome[P]:
    """By Levenberg and Marquardt's method: until it is feasible or, if that is given, its residuals are `enough`."""
    shooter = problem.shooter()
    stop = Stop(shooter.restore_feasibility(iterations, damping, new_burns, enough, advance))
    return Outcome(problem.with_variables(shooter.variables), stop)


def feasible_shooter(guess: ImpulsiveProblem, iterations: int) -> shooting.Shooter:
    """Of a rough trajectory, with its defects removed by burns at any nodes. It raises `NotConverged` otherwise."""
    shooter = guess.shooter()
    if shooter.infeasibility < _NEARLY_FEASIBLE and shooter.correct_step():
        return shooter
    stop = Stop(shooter.restore_feasibility(iterations, _DAMPING_OF_A_GUESS, True, 0.0, None))
    if not shooter.is_feasible:
        raise NotConverged(_why_infeasible(guess, shooter, stop))
    return shooter


def make_feasible(guess: ImpulsiveProblem, iterations: int = 25) -> ImpulsiveProblem:
    """The problem at which `feasible_shooter` ends. It may burn at every node, so its penalties begin afresh."""
    guess = replace(guess, penalty=guess.penalties[0])
    return guess.with_variables(feasible_shooter(guess, iterations).variables)


def require_feasible(outcome: Outcome[P]) -> P:
    if not outcome.last.is_feasible:
        raise NotConverged(_why_infeasible(outcome.last, outcome.last.shooter(), outcome.stop))
    return outcome.last


def _why_infeasible(problem: ImpulsiveProblem, shooter: shooting.Shooter, stop: Stop) -> str:
    """It names the limit that is missed by most, if any is."""
    rows = shooter.rows
    owners = [problem.constraints[owner] for owner in problem.limits["owner"]]
    if np.isnan(rows["value"]).any() and np.isfinite(shooter.intervals["residuals"]).all():
        return f"the value for {owners[np.isnan(rows['value']).argmax()].name} is not a number"
    misses = np.stack([rows["lower"] - rows["value"], rows["value"] - rows["upper"]])
    if shooter.infeasibility < np.inf and misses.max(initial=0) > _NEAR_ROUNDING:
        bound, row = np.unravel_index(misses.argmax(), misses.shape)
        return f"{stop.reason} before {owners[row].name_of(('lower', 'upper')[bound])} was met"
    return Stop.STALLED.reason if stop is Stop.CONVERGED else stop.reason  # it may have been feasible only to rounding
