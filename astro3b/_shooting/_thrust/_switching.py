"""When the engine should be on: by the switching function, by the throttles, or by the arcs that there are."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._base._arrays import Floats, norms
from .._impulsive._nodes import LOG_STRETCH
from ._mesh import MOST_SHRINKAGE
from ._problem import ThrustProblem
from ._spans import lengths, merged, without

_NEARLY_OFF, _NEARLY_ON = 0.002, 0.998  # throttles between these are partial
_MOST_GATHERED = 4  # partial cells in a row whose thrust is gathered into one arc; about a radian
_SAMPLES = 200  # of the switching function across those
# Where the switching function has the wrong sign by this much, an arc or a pause is begun, of this share of a cell.
_WRONG_SIGN, _SEED_WIDTH = 0.005, 0.05
_LARGEST_SEED = 0.1  # of the whole Δv; for a strong engine, this stands for the width of a cell
_NEGLIGIBLE = 0.002  # of the whole Δv: an arc or a pause that shrinks as fast as it may, and is worth less, vanishes
_APART = 0.02  # dynamical times; edges that are closer would make the primer's spline swing


@dataclass(frozen=True, eq=False)
class Switching:
    """The switching function of a problem: the primer's length over the price of Δv, less 1.

    At an optimum the engine is on where it is positive. For the least time Δv has no price, and the function is the
    primer's length over its greatest.
    """

    problem: ThrustProblem

    @cached_property
    def primer(self) -> Callable[[Floats], Floats]:
        """Lawden's vector, as a function of the time."""
        from scipy.interpolate import CubicSpline

        times, rows = np.unique(self.problem.match_times, return_index=True)
        gaps = np.diff(times, prepend=-np.inf)
        is_apart = gaps > _APART * np.interp(times, self.problem.nodes.times, self.problem.dynamical_times)
        is_apart = is_apart if is_apart.sum() > 3 else gaps > 1e-3 * gaps[1:].max()
        return CubicSpline(times[is_apart], self.problem.primer()[rows[is_apart]])

    def __call__(self, times: Floats) -> Floats:
        problem, strengths = self.problem, norms(self.primer(times))
        if problem.minimises_time:
            return strengths / norms(self.primer(problem.nodes.times)).max()
        return strengths / np.interp(times, problem.nodes.times, problem.cells["price"]) - 1


def spans_of_throttles(problem: ThrustProblem, crumb: float) -> Floats:
    """The first and the last time of each arc. A partial cell thrusts for its share of the time, where that is best.

    An arc with less than the share `crumb` of all the thrust is left out.
    """
    edges = problem.match_times
    throttles = np.minimum(problem.throttles[1:-1], 1)
    if problem.minimises_time and problem.overload > 0:
        return edges[None, [0, -1]]
    switching = Switching(problem)
    is_on = throttles >= _NEARLY_ON
    spans = [np.column_stack([edges[:-1][is_on], edges[1:][is_on]])]
    # A strong engine does much with a small throttle.
    is_used = (throttles > _NEARLY_OFF) | (problem.delta_vs[1:-1] > crumb * problem.delta_vs.sum())
    partial = np.flatnonzero(is_used & ~is_on)
    for run in np.split(partial, 1 + np.flatnonzero(np.diff(partial) > 1)) if len(partial) else ():
        for cells in np.array_split(run, -(-len(run) // _MOST_GATHERED)):
            grid = np.linspace(edges[cells[0]], edges[cells[-1] + 1], _SAMPLES + 1)
            wanted = throttles[cells] @ np.diff(edges)[cells] / (grid[1] - grid[0])
            best = np.argsort(-switching((grid[:-1] + grid[1:]) / 2))[: int(np.ceil(wanted))]
            own = np.column_stack([grid[best], grid[best + 1]])
            if len(best) == 1:  # a burn of a strong engine, which is shorter than a sample
                anchor = 0.0 if best[0] == 0 else 1.0 if best[0] == _SAMPLES - 1 else 0.5
                own = own[:, :1] + (grid[1] - grid[0]) * (anchor * (1 - wanted) + np.array([0, wanted]))
            spans.append(own)
    joined = merged(np.vstack(spans))
    return joined[lengths(joined) > crumb * lengths(joined).sum()]


def spans_of_arcs(problem: ThrustProblem) -> Floats:
    """Those that it has, without the arcs and the pauses that are vanishing."""
    nodes = problem.nodes
    switches = np.flatnonzero(problem.cells["share"] == 0)
    spans = np.column_stack([nodes.times[switches[:-1]], nodes.times[switches[1:]]])
    is_on = problem.cells["is_on"][switches[:-1] + 1] > 0
    is_vanishing = nodes.variables[switches[:-1], LOG_STRETCH] < -0.95 * MOST_SHRINKAGE
    is_vanishing &= lengths(spans) < _SEED_WIDTH * problem.dynamical_times[switches[:-1]]
    # A strong engine's arc is brief beside any dynamical time, and can shrink much without vanishing.
    is_vanishing &= lengths(spans) * problem.engine.thrust < _NEGLIGIBLE * problem.delta_vs.sum()
    return merged(spans[is_on != is_vanishing])


def without_idle_arcs(switching: Switching, spans: Floats, keeps_the_outer: bool) -> Floats:
    """Without the negligible arcs in which the switching function is negative. They would take many rounds to vanish.

    The first and the last may be needed all the same, to leave an unstable orbit or to join one.
    """
    if switching.problem.minimises_time or not len(spans):
        return spans
    is_idle = lengths(spans) < _NEGLIGIBLE * lengths(spans).sum()
    is_idle &= switching(spans.mean(axis=1)) < -_WRONG_SIGN
    is_idle[[0, -1]] &= not keeps_the_outer
    return spans[~is_idle]


def with_wrong_signs_mended(switching: Switching, spans: Floats) -> Floats:
    """With a brief arc at each peak of the switching function in a coast, and a brief pause at each dip in an arc.

    Beside a switch there is no need, since that can move. A brief pause that has the wrong sign is closed.
    """
    problem = switching.problem
    if problem.minimises_time or not len(spans):
        return spans
    times, widths = problem.nodes.times, problem.widths
    is_on = problem.cells["is_on"] > 0
    wrongs = np.where(is_on, -1, 1) * switching(times)
    is_a_peak = (wrongs > _WRONG_SIGN) & (wrongs > np.roll(wrongs, 1)) & (wrongs > np.roll(wrongs, -1))
    is_a_peak &= (widths > 0) & (np.roll(widths, 1) > 0) & (np.roll(widths, -1) > 0)
    brief = _SEED_WIDTH * np.minimum(widths, _LARGEST_SEED * problem.delta_vs.sum() / problem.engine.thrust)
    seeds = times[:, None] + brief[:, None] * [-0.5, 0.5]
    # At an end there is no switch that could move.
    for end, cell, shares in [(0, 1, [0.0, 1.0]), (-1, -2, [-1.0, 0.0])]:
        seeds[cell] = times[end] + brief[cell] * np.array(shares)
        is_a_peak[cell] = (-1 if is_on[cell] else 1) * switching(times[[end]])[0] > _WRONG_SIGN

    pauses = np.column_stack([spans[:-1, 1], spans[1:, 0]])
    middles = pauses.mean(axis=1)
    is_brief = lengths(pauses) < _SEED_WIDTH * np.interp(middles, times, problem.dynamical_times)
    closed = pauses[is_brief & (switching(middles) > _WRONG_SIGN)]
    return without(merged(np.vstack([spans, closed, seeds[is_a_peak & ~is_on]])), seeds[is_a_peak & is_on])
