"""Laying cells for arcs that are on or off, whose switches are free to move."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..._base._arrays import Floats, norms
from ..._numerics._dips import negative_spans, with_dips
from .._impulsive._nodes import BURN, EASTWARD, LOG_RADIUS, LONGITUDE, POLAR, TIME
from ._mesh import Path, directions_at, edges_along, laid, path_of, priced
from ._problem import ThrustProblem
from ._spans import is_within, lengths, merged, without
from ._steering import legs_of, with_masses_by_time
from ._switching import Switching

_SAMPLES_OF_SHADOW = 3  # in a cell
_BESIDE_A_SHADOW = 2e-3  # dynamical times for which the engine is off too, since the shadow's edge will move a little
_LEAST_MARGINS = 0.1
_POWER_MARGIN = 1e-4  # of a thrust that depends on the place, for the same reason
_BRIEFEST_PAUSE = 2e-3  # dynamical times
_SLIVER = 1e-8  # of all the thrust; so short an arc is one that a shadow has all but covered
_MOST_BURNT = 0.08  # the share of the mass that one cell may take


def shadows_along(problem: ThrustProblem, path: Path, margins: float = 1.0) -> Floats:
    """The times of entry and exit, with so many of the usual margins."""
    if not problem.engine.shadows:
        return np.empty((0, 2))
    known = np.unique(path.times)
    samples = np.interp(np.arange(0, len(known) - 0.99, 1 / _SAMPLES_OF_SHADOW), np.arange(len(known)), known)

    def clearance(times: Floats) -> Floats:
        return problem.engine.clearance(problem.dynamics.body_state, times, path.at(times)[0])

    spans = negative_spans(clearance, with_dips(clearance, samples))
    dynamical_times = np.interp(spans, problem.nodes.times, problem.dynamical_times)
    return merged(spans + margins * _BESIDE_A_SHADOW * dynamical_times * [-1, 1])


def thrusts_in_a_shadow(problem: ThrustProblem) -> bool:
    """Or within a small part of the usual margin, which allows for the error of a path with lumped thrust."""
    if not problem.engine.shadows:
        return False
    shadows = shadows_along(problem, path_of(problem), _LEAST_MARGINS)
    spans = np.reshape([problem.nodes.times[[arc.first, arc.last]] for arc in problem.burning], (-1, 2))
    return len(shadows) > 0 and len(without(spans, without(spans, shadows))) > 0


def with_arcs(problem: ThrustProblem, spans: Floats, spacing: float, margins: float = 1.0) -> ThrustProblem:
    """The same path, with the engine on for those spans as far as its limits and the shadows allow."""
    path = path_of(problem)
    return arcs_along(problem, path, spans, spacing, lambda times: directions_at(problem, times), margins)


def arcs_along(
    problem: ThrustProblem,
    path: Path,
    spans: Floats,
    spacing: float,
    directions: Callable[[Floats], Floats],
    margins: float = 1.0,
) -> ThrustProblem:
    """`problem` gives the ends, and `directions` those of the thrust at any times."""
    first, last = path.times[[0, -1]]
    shadows = shadows_along(problem, path, margins)
    spans = without(_tidied(problem, spans.clip(first, last)), shadows)
    durations = lengths(spans)
    spans = spans[durations > _SLIVER * durations.sum()]
    for constraint in problem.constraints:
        masses = problem.engine.masses(problem.engine.thrust * lengths(spans))
        spans = constraint.rearranged(spans, problem.engine.thrust / masses[1:])

    fixed = np.union1d(spans, [first, last])
    impulses = problem.engine.thrust * np.diff(fixed) * is_within(spans, (fixed[:-1] + fixed[1:]) / 2)
    fewest = -np.diff(np.log(problem.engine.masses(impulses))) / _MOST_BURNT
    fresh = laid(problem, path, edges_along(problem.dynamics, path, spacing, fixed[1:-1], fewest))
    nodes = fresh.nodes.copy()
    is_on = is_within(spans, nodes.times) & (fresh.widths > 0)
    nodes.cell["is_on"] = is_on
    nodes.scale[~is_on, BURN] = 0
    nodes.variables[is_on, BURN] = directions(nodes.times[is_on])
    fresh = _kept_from_shadows(replace(fresh, nodes=nodes), shadows)
    fresh = with_masses_by_time(_with_thrusts(fresh))
    if problem.cells["share"].any():
        for name in ("price", "time_price"):
            fresh.cells[name] = np.interp(nodes.times, problem.nodes.times, problem.cells[name])
        return fresh
    return priced(fresh, np.zeros(len(nodes)))


def _tidied(problem: ThrustProblem, spans: Floats) -> Floats:
    """Without the pauses that are too brief to matter, at its ends too."""
    first, last = problem.nodes.times[[0, -1]]
    padded = np.vstack([[first, first], spans, [last, last]])
    dynamical_times = np.interp(padded[1:, 0], problem.nodes.times, problem.dynamical_times)
    slack = _BRIEFEST_PAUSE * np.minimum(dynamical_times, 0.1 * np.diff(spans).sum())
    joined = merged(padded, slack)
    return joined[lengths(joined) > 0]


def _kept_from_shadows(problem: ThrustProblem, shadows: Floats) -> ThrustProblem:
    """Each switch is bounded by the nearest shadow that its arc could grow into.

    In a spiral the shadow keeps its place round the orbit far better than its time, so the bound is on the angle.
    """
    if not len(shadows):
        return problem
    nodes = problem.nodes
    entries, exits = np.append(shadows[:, 0], np.inf), np.append(-np.inf, shadows[:, 1])
    for arc in problem.burning:
        middle = (nodes.times[arc.first] + nodes.times[arc.last]) / 2
        number = np.searchsorted(entries, middle)
        for node, bounds, edge in [(arc.first, nodes.low, exits[number]), (arc.last, nodes.high, entries[number])]:
            if nodes.chart[node] == POLAR and nodes.cell["keeps_angle"][node]:
                radius = np.exp(nodes.variables[node, LOG_RADIUS])
                mean_motion = np.sqrt(problem.dynamics.masses[nodes.body[node]] / radius**3)
                rate = nodes.variables[node, EASTWARD] * mean_motion
                bounds[node, LONGITUDE] = (edge - nodes.times[node]) * rate
            elif 0 < node < len(nodes) - 1:
                bounds[node, TIME] = edge
    return problem


def _with_thrusts(problem: ThrustProblem) -> ThrustProblem:
    """Each leg has one thrust, which is the least that there is along it."""
    engine, nodes = problem.engine, problem.nodes.copy()
    shares = engine.power(problem.dynamics.body_state, nodes.times, problem.states)
    if engine.full_power:
        # A neighbour's node lies beyond the cell's edge, so the three values bracket those within it.
        padded = np.pad(shares, 1, mode="edge")
        shares = np.minimum.reduce([padded[:-2], shares, padded[2:]])
        firsts = legs_of(problem)
        shares = np.repeat(np.minimum.reduceat(shares, firsts), np.diff(firsts, append=len(nodes)))
        shares = np.where(shares < 1, shares * (1 - _POWER_MARGIN), 1.0)
    nodes.cell["thrust"] = engine.thrust * shares * nodes.cell["is_on"]
    return replace(problem, nodes=nodes)


def with_prices_renewed(problem: ThrustProblem) -> ThrustProblem:
    """Of a feasible problem with arcs."""
    strengths = norms(Switching(problem).primer(problem.nodes.times))
    renewed = priced(problem, np.maximum(strengths - problem.cells["price"], 0))
    renewed.cells["strength"] = strengths
    return renewed
