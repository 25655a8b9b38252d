"""From the best throttles to a trajectory that can be flown."""

from contextlib import suppress
from dataclasses import replace

from ..._base._arrays import Floats
from ..._numerics._stops import NotConverged
from .._impulsive._feasibility import require_feasible, restore_feasibility
from .._impulsive._optimise import polish, refusal_of
from ._arcs import thrusts_in_a_shadow, with_arcs, with_prices_renewed
from ._optimise import SPACING
from ._problem import PENALTIES, ThrustProblem
from ._steering import with_masses_by_delta_v, with_true_thrust
from ._switching import Switching, spans_of_arcs, spans_of_throttles, with_wrong_signs_mended, without_idle_arcs

ARCS_TOL = 1e-11  # of the flights, until the thrust is made true
_MOST_OVERLOAD = 0.03  # at the last penalty, the primer is then 30 times the price of Δv
# An arc with less than the first share of all the thrust is mostly what the removal of defects has left. But beside an
# unstable orbit even such a one can be needed, so the second is tried next.
_CRUMB, _LEAST_CRUMB = 2e-5, 1e-7
_MOST_ROUNDS = 10
_ROUNDS_THAT_ADD = 4  # the first so many may add arcs and pauses; the rest let those that are needless vanish
_STEPS, _FIRST_RADIUS = 15, 30.0  # of Newton, in a round
_LAST_STEPS = 5  # of Newton, once the thrust is true
_SAME_COST = 1e-5  # the share by which the cost may rise in those, as the corrections change
_MARGINS = (1, 2, 4, 8, 16, 32, 64)  # beside the shadows, in units of the usual one
_LEAST_GAIN = 2e-6  # of the cost: a round that gains less is the last
_ITERATIONS = 30  # to remove the defects that new arcs bring


@polish.register
def polished(problem: ThrustProblem) -> ThrustProblem:
    """With converged arcs and a true thrust. It raises `NotConverged` otherwise."""
    problem = replace(problem, tol=ARCS_TOL, penalty=PENALTIES[-1])
    if problem.overload > _MOST_OVERLOAD:
        raise NotConverged("it needs more thrust than there is")
    problem = converged_arcs(_with_feasible_arcs(problem))
    problem = _settled(with_true_thrust(problem))
    problem = _out_of_the_shadows(problem)
    if refusal := refusal_of(problem):
        raise NotConverged(refusal)
    return problem


def _settled(problem: ThrustProblem) -> ThrustProblem:
    """Making the thrust true has moved it a little off its optimum, and off any bound on which it lay."""
    if not problem.burning:
        return problem
    shooter = replace(problem, tol=ARCS_TOL).shooter()
    shooter.take_curved_steps(_LAST_STEPS, _FIRST_RADIUS)
    try:
        moved = with_true_thrust(with_prices_renewed(problem.with_variables(shooter.variables)))
    except NotConverged:
        return problem
    is_worse = moved.cost > problem.cost * (1 + _SAME_COST) or refusal_of(moved) or thrusts_in_a_shadow(moved)
    return problem if is_worse else moved


def _out_of_the_shadows(problem: ThrustProblem) -> ThrustProblem:
    """A shadow moves with the path. So any arc that it has reached is cut back, by more each time."""
    for margins in _MARGINS:
        if not thrusts_in_a_shadow(problem):
            return problem
        cut = with_arcs(replace(problem, tol=ARCS_TOL), spans_of_arcs(problem), SPACING, margins)
        problem = with_true_thrust(with_prices_renewed(feasible(cut)))
    raise NotConverged("it thrusts in a shadow")


def _in_fresh_arcs(problem: ThrustProblem, may_add: bool) -> ThrustProblem:
    """With as many of the changes that the switching function asks for as can be made feasible."""
    switching = Switching(problem)
    spans = spans_of_arcs(problem)

    def with_only(kept: Floats) -> ThrustProblem:
        if may_add:
            kept = with_wrong_signs_mended(switching, kept)
        return feasible(with_arcs(problem, kept, SPACING))

    fewest = without_idle_arcs(switching, spans, keeps_the_outer=False)
    fewer = without_idle_arcs(switching, spans, keeps_the_outer=True)
    for kept, next_choice in [(fewest, fewer), (fewer, spans)]:
        if len(kept) < len(next_choice):
            with suppress(NotConverged):
                return with_only(kept)
    return with_only(spans)


def _with_feasible_arcs(problem: ThrustProblem) -> ThrustProblem:
    if problem.has_arcs:
        return feasible(with_arcs(problem, spans_of_arcs(problem), SPACING))
    try:
        return feasible(with_arcs(problem, spans_of_throttles(problem, _CRUMB), SPACING))
    except NotConverged:
        return feasible(with_arcs(problem, spans_of_throttles(problem, _LEAST_CRUMB), SPACING))


def feasible(problem: ThrustProblem) -> ThrustProblem:
    return require_feasible(restore_feasibility(problem, _ITERATIONS, new_burns=False))


def converged_arcs(problem: ThrustProblem, rounds: int = _MOST_ROUNDS) -> ThrustProblem:
    """From a feasible problem with arcs. A round that fails leaves the one before."""
    for number in range(rounds):
        if not problem.burning:
            return problem
        problem = with_prices_renewed(problem)
        shooter = problem.shooter()
        before = shooter.cost
        shooter.take_curved_steps(_STEPS, _FIRST_RADIUS)
        moved = problem.with_variables(shooter.variables)
        try:
            moved = feasible(with_masses_by_delta_v(moved))
            fresh = _in_fresh_arcs(moved, may_add=number < min(_ROUNDS_THAT_ADD, rounds - 1))
        except NotConverged:
            problem = moved
            break
        problem = fresh
        if fresh.burn_count == moved.burn_count and before - shooter.cost < _LEAST_GAIN * before:
            break
    return with_prices_renewed(problem)
