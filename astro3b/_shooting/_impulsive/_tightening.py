"""Imposing a limit that a trajectory misses by far, by continuation: the bound moves a step at a time.

The cost is lowered after each step. Otherwise the least changes would pile up burns along the way.
"""

from dataclasses import replace

from ..._numerics._continuation import StepControl, follow_parameter
from ..._numerics._stops import NotConverged, Stop
from ._feasibility import make_feasible
from ._optimise import Descent, on_fresh_mesh, optimise
from ._problem import ImpulsiveProblem

# The longest step is a day of launch at the Moon, or 14° of inclination. A longer one fails more often than not.
_STEPS = StepControl(first=0.25, shortest=0.25 / 200, longest=0.25, growth=1.5, shrinkage=3, most_attempts=80)
_ITERATIONS = 12  # after a step; if more are needed, a shorter step is quicker
_NEWTON_STEPS = 3  # of the optimiser, whose optimum the next step will move again


def confine(problem: ImpulsiveProblem, node: int, column: int, low: float, high: float) -> ImpulsiveProblem:
    """With one variable of an end brought into a range, and bounded there. It raises `NotConverged` otherwise."""

    def solve(last: ImpulsiveProblem, wanted: float) -> ImpulsiveProblem:
        has_arrived = low <= wanted <= high
        nodes = last.nodes.copy()
        nodes.low[node, column] = low if has_arrived else wanted
        nodes.high[node, column] = high if has_arrived else wanted
        bounded = replace(last, nodes=nodes)
        if wanted != nodes.variables[node, column]:
            bounded = _after_moving_a_bound(bounded)
        return bounded if has_arrived else _cheaper(bounded)

    value = float(problem.nodes.variables[node, column])
    return follow_parameter(solve, problem, (value, min(max(value, low), high)), _STEPS)


def _after_moving_a_bound(problem: ImpulsiveProblem) -> ImpulsiveProblem:
    """The least change to the new bound is the predictor, and Newton's method the corrector."""
    predicted = problem.shooter().convex_step(0.0)
    if predicted is None:
        raise NotConverged(Stop.SINGULAR.reason)
    return make_feasible(problem.with_variables(predicted), _ITERATIONS)


def _cheaper(problem: ImpulsiveProblem) -> ImpulsiveProblem:
    return on_fresh_mesh(optimise(Descent(problem), 1, _NEWTON_STEPS).problem)
