"""From a throttle in each cell to arcs that are on or off, whose switches are free to move."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._base._arrays import Floats, norms
from ..._numerics._dips import negative_spans, with_dips
from .._impulsive._nodes import BURN, LOG_STRETCH, LONGITUDE, POLAR, TIME
from ._mesh import MOST_SHRINKAGE, Path, directions_at, edges_along, laid, path_of, priced
from ._problem import ThrustProblem
from ._steering import legs_of

_NEARLY_OFF, _NEARLY_ON = 0.002, 0.998  # throttles between these are partial
_MOST_GATHERED = 4  # partial cells in a row whose thrust is gathered into one arc; about a radian
_SAMPLES = 200  # of the switching function across those
_SAMPLES_OF_SHADOW = 3  # in a cell
_BESIDE_A_SHADOW = 2e-3  # dynamical times for which the engine is off too, since the shadow's edge will move a little
_POWER_MARGIN = 1e-4  # of a thrust that depends on the place, for the same reason
# Where the switching function has the wrong sign by this much, an arc or a pause is begun, of this share of a cell.
WRONG_SIGN, _SEED_WIDTH = 0.005, 0.05
# An arc with less than this share of all the thrust is dropped, and so is a pause of less than this share of a cell.
_CRUMB, _BRIEFEST_PAUSE = 2e-5, 2e-3


@dataclass(frozen=True, eq=False)
class Switching:
    """The switching function of a problem: the primer's length over the price of Δv, less 1.

    At an optimum the engine is on where it is positive. For the least time Δv has no price, and the function is the
    primer's length over its greatest.
    """

    problem: ThrustProblem

    @cached_property
    def _primer(self) -> "object":
        from scipy.interpolate import CubicSpline

        times, rows = np.unique(self.problem.match_times, return_index=True)
        # Edges that are all but one would make the spline swing.
        gaps = np.diff(times, prepend=-np.inf)
        is_apart = gaps > 0.02 * np.interp(times, self.problem.nodes.times, self.problem.dynamical_times)
        is_apart = is_apart if is_apart.sum() > 3 else gaps > 1e-3 * gaps[1:].max()
        return CubicSpline(times[is_apart], self.problem.primer()[rows[is_apart]])

    def primer(self, times: Floats) -> Floats:
        return self._primer(times)  # type: ignore[operator]

    def __call__(self, times: Floats) -> Floats:
        problem, strengths = self.problem, norms(self.primer(times))
        if problem.minimises_time:
            return strengths / norms(self.primer(problem.nodes.times)).max()
        return strengths / np.interp(times, problem.nodes.times, problem.cells["price"]) - 1


def spans_of_throttles(problem: ThrustProblem) -> Floats:
    """The first and the last time of each arc. A partial cell thrusts for its share of the time, where that is best."""
    edges = problem.match_times
    throttles = np.minimum(problem.throttles[1:-1], 1)
    if problem.minimises_time and problem.overload > 0:
        return edges[None, [0, -1]]
    switching = Switching(problem)
    is_on = throttles >= _NEARLY_ON
    spans = [np.column_stack([edges[:-1][is_on], edges[1:][is_on]])]
    # A strong engine does much with a small throttle.
    is_used = (throttles > _NEARLY_OFF) | (problem.delta_vs[1:-1] > _CRUMB * problem.delta_vs.sum())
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
    return _merged(np.vstack(spans))


def spans_of_arcs(problem: ThrustProblem) -> Floats:
    """Those that it has, without the arcs and the pauses that are vanishing."""
    nodes = problem.nodes
    switches = np.flatnonzero(problem.cells["share"] == 0)
    spans = np.column_stack([nodes.times[switches[:-1]], nodes.times[switches[1:]]])
    is_vanishing = nodes.variables[switches[:-1], LOG_STRETCH] < -0.95 * MOST_SHRINKAGE
    is_vanishing &= np.diff(spans)[:, 0] < _SEED_WIDTH * problem.dynamical_times[switches[:-1]]
    is_on = problem.cells["is_on"][switches[:-1] + 1] > 0
    # A strong engine's arc is brief beside any dynamical time, and can shrink much without vanishing.
    delta_vs = np.add.reduceat(problem.delta_vs, switches[:-1])
    is_vanishing &= delta_vs < 0.002 * delta_vs.sum()
    is_too_costly = np.diff(spans)[:, 0] * problem.engine.thrust > 0.002 * delta_vs.sum()
    return _merged(spans[np.where(is_vanishing & ~(is_too_costly & ~is_on), ~is_on, is_on)])


def with_wrong_signs_mended(problem: ThrustProblem, spans: Floats) -> Floats:
    """With a brief arc at each peak of the switching function in a coast, and a brief pause at each dip in an arc."""
    if problem.minimises_time:
        return spans
    times = problem.nodes.times[1:-1]
    is_on = problem.cells["is_on"][1:-1] > 0
    wrongs = np.where(is_on, -1, 1) * Switching(problem)(times)
    padded = np.pad(wrongs, 1, constant_values=-np.inf)
    is_a_peak = (wrongs > WRONG_SIGN) & (wrongs > padded[:-2]) & (wrongs > padded[2:]) & (problem.widths[1:-1] > 0)
    brief = np.minimum(problem.widths[1:-1], 0.1 * problem.delta_vs.sum() / problem.engine.thrust) * _SEED_WIDTH
    seeds = times[:, None] + brief[:, None] * [-0.5, 0.5]
    return _without(_merged(np.vstack([spans, seeds[is_a_peak & ~is_on]])), seeds[is_a_peak & is_on])


def _merged(spans: Floats, slack: Floats | float = 1e-12) -> Floats:
    """In order, with those that touch made one."""
    spans = spans[np.argsort(spans[:, 0])]
    reached = np.maximum.accumulate(spans[:, 1])
    is_a_pause = spans[1:, 0] > reached[:-1] + slack
    return np.column_stack([spans[:, 0][np.append(True, is_a_pause)[: len(spans)]], reached[np.append(is_a_pause, True)[: len(spans)]]])


def _without(spans: Floats, holes: Floats) -> Floats:
    edges = np.union1d(spans, holes)
    middles = (edges[:-1] + edges[1:]) / 2
    is_kept = is_within(spans, middles) & ~is_within(holes, middles)
    return _merged(np.column_stack([edges[:-1], edges[1:]])[is_kept], 0.0)


def is_within(spans: Floats, times: Floats) -> np.ndarray:
    """Of spans that are in order and apart."""
    return np.searchsorted(spans.ravel(), times) % 2 == 1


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
    return _merged(spans + margins * _BESIDE_A_SHADOW * dynamical_times * [-1, 1])


def with_arcs(problem: ThrustProblem, spans: Floats, spacing: float) -> ThrustProblem:
    """The same path, with the engine on for those spans as far as its limits and the shadows allow."""
    path = path_of(problem)
    return arcs_along(problem, path, spans, spacing, lambda times: directions_at(problem, times))


def arcs_along(problem: ThrustProblem, path: Path, spans: Floats, spacing: float, directions: "object") -> ThrustProblem:
    """`problem` gives the ends, and `directions` those of the thrust at any times."""
    first, last = path.times[[0, -1]]
    shadows = shadows_along(problem, path)
    spans = _without(_tidied(problem, spans.clip(first, last)), shadows)
    durations = np.diff(spans)[:, 0]
    spans = spans[durations > _CRUMB * durations.sum()]
    for constraint in problem.constraints:
        masses = problem.engine.masses(problem.engine.thrust * np.diff(spans)[:, 0])
        spans = constraint.rearranged(spans, problem.engine.thrust / masses[1:])

    cuts = spans.ravel()
    fresh = laid(problem, path, edges_along(problem.dynamics, path, spacing, cuts[(first < cuts) & (cuts < last)]))
    nodes = fresh.nodes.copy()
    is_on = is_within(spans, nodes.times) & (fresh.widths > 0)
    nodes.cell["is_on"] = is_on
    nodes.scale[~is_on, BURN] = 0
    nodes.variables[is_on, BURN] = directions(nodes.times[is_on])  # type: ignore[operator]
    fresh = _kept_from_shadows(replace(fresh, nodes=nodes), shadows)
    fresh = with_masses_renewed(fresh)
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
    merged = _merged(padded, slack)
    return merged[merged[:, 1] > merged[:, 0]]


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
                radius = np.exp(nodes.variables[node, 0])
                rate = nodes.variables[node, 4] * np.sqrt(problem.dynamics.masses[nodes.body[node]] / radius**3)
                bounds[node, LONGITUDE] = (edge - nodes.times[node]) * rate
            elif 0 < node < len(nodes) - 1:
                bounds[node, TIME] = edge
    return problem


def with_masses_renewed(problem: ThrustProblem) -> ThrustProblem:
    """Of a problem with arcs. Each leg has one thrust, which is the least that there is along it."""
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
    masses = engine.masses(nodes.cell["thrust"] * problem.widths)
    nodes.cell["acceleration"] = 2 * nodes.cell["thrust"] / (masses[:-1] + masses[1:])
    return replace(problem, nodes=nodes)


def with_prices_renewed(problem: ThrustProblem) -> ThrustProblem:
    """Of a feasible problem with arcs."""
    strengths = norms(Switching(problem).primer(problem.nodes.times))
    renewed = priced(problem, np.maximum(strengths - problem.cells["price"], 0))
    renewed.cells["strength"] = strengths
    return renewed
