"""From impulses to as many burns of a given engine, by continuation in its thrust.

The engine is first made so strong that each burn is all but an impulse. Then its thrust falls to the true one, and
after each step the burns' times and directions are optimised again.
"""

import math
from dataclasses import replace

import numpy as np

from ..._base._arrays import Floats, Ints, norms, velocities
from ..._numerics._continuation import StepControl, follow_parameter
from ..._numerics._stops import NotConverged
from .._impulsive._limits import FlightTime, Limit, MostBurns
from .._impulsive._problem import ImpulsiveProblem
from ._arcs import arcs_along
from ._engine import Engine
from ._mesh import Path
from ._optimise import SPACING
from ._polish import ARCS_TOL, converged_arcs, feasible, polished
from ._problem import PENALTIES, ThrustProblem
from ._spreading import path_with_impulses

_FIRST_LENGTH = 0.02  # of the longest burn, in dynamical times there, or as a share of the coast beside it
# In the logarithm of the thrust. An arc may stretch by a factor of two before it is given fresh cells.
_STEPS = StepControl(first=0.5, shortest=0.02, longest=0.5, growth=1.5, shrinkage=2.5, most_attempts=80)
_ROUNDS_AFTER_A_STEP = 1


def with_finite_burns(
    impulsive: ImpulsiveProblem, engine: Engine, constraints: tuple[Limit, ...] | None = None
) -> ThrustProblem:
    """Polished. It raises `NotConverged` otherwise.

    By default it keeps the constraints that it has, and gains no burn. A burn at an end reaches beyond its impulse, so
    the flight may then last longer by that much, unless its time is fixed.
    """
    nodes = impulsive.nodes
    before, after, _ = impulsive.node_states()
    burning = np.flatnonzero(nodes.burn_sizes)
    if not len(burning):
        raise NotConverged("it has no burn")
    changes, times = velocities(after - before)[burning], nodes.times[burning]
    masses = np.exp(-np.append(0.0, np.cumsum(norms(changes))) / engine.exhaust_speed)
    durations = -np.diff(masses) * engine.exhaust_speed / engine.thrust

    gaps = np.diff(np.concatenate([[-np.inf], times, [np.inf]]))
    dynamical_times = impulsive.dynamics.local_scales(before[burning], times)["dynamical_time"]
    room = np.minimum.reduce([dynamical_times, gaps[:-1], gaps[1:]])
    strength = max((durations / np.minimum(room, impulsive.duration)).max() / _FIRST_LENGTH, 1.0)
    brief = durations / strength
    starts = np.clip(times - brief / 2, nodes.times[0], nodes.times[-1] - brief)
    spans = np.column_stack([starts, starts + brief])

    count: tuple[Limit, ...] = ()
    if constraints is None:
        overhang = durations[np.isin(burning, [0, len(nodes) - 1])].sum()
        constraints = tuple(_with_more_time(each, overhang) for each in impulsive.constraints)
        count = (MostBurns(len(burning), "its number of burns"),)
    given = impulsive.dynamics, nodes[[0, -1]], impulsive.end_orbits, (*constraints, *count), ARCS_TOL
    ends = ThrustProblem(*given, penalty=PENALTIES[-1], engine=replace(engine, thrust=strength * engine.thrust))

    def directions(wanted: Floats) -> Floats:
        nearest = changes[abs(wanted[:, None] - spans.mean(axis=1)).argmin(axis=1)]
        return nearest / norms(nearest)[:, None]

    def weakened(problem: ThrustProblem, log_strength: float) -> ThrustProblem:
        weaker = replace(engine, thrust=math.exp(log_strength) * engine.thrust)
        cells = problem.cells.copy()
        for name in ("thrust", "acceleration"):
            cells[name] *= weaker.thrust / problem.engine.thrust
        problem = replace(problem, nodes=replace(problem.nodes, cell=cells), engine=weaker)
        return converged_arcs(feasible(problem), _ROUNDS_AFTER_A_STEP)

    path = _ramped(path_with_impulses(impulsive), spans, times, changes)
    strong = converged_arcs(feasible(arcs_along(ends, path, spans, SPACING, directions)), _ROUNDS_AFTER_A_STEP)
    finite = polished(follow_parameter(weakened, strong, (math.log(strength), 0.0), _STEPS))
    return replace(finite, constraints=constraints)


def _with_more_time(limit: Limit, more: float) -> Limit:
    if isinstance(limit, FlightTime) and limit.lower < limit.upper:
        return replace(limit, upper=limit.upper + more)
    return limit


def _ramped(path: Path, spans: Floats, times: Floats, changes: Floats) -> Path:
    """With the velocity changing evenly over each span, in place of the jump at its impulse."""

    def at(wanted: Floats) -> tuple[Floats, Ints]:
        states, systems = path.at(wanted)
        for (since, until), time, change in zip(spans, times, changes, strict=True):
            own = (since <= wanted) & (wanted <= until)
            shares = (wanted[own] - since) / (until - since) - (wanted[own] >= time)
            states[own, 3:] += shares[:, None] * change
        return states, systems

    return path._replace(at=at)
