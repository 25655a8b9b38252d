"""Laying cells along a path, and giving them their charts, scales, accelerations and prices."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._base._arrays import Bools, Floats, Ints, norms, positions, velocities
from ..._numerics._stops import NotConverged
from ...frames import conic_of
from .._dynamics import Flights
from .._impulsive._bodies import InertialDynamics, body_positions, relative
from .._impulsive._nodes import (
    ANOMALY,
    BURN,
    CARTESIAN,
    CONIC,
    COORDINATES,
    ENERGY,
    LOG_PERIAPSIS,
    LOG_RADIUS,
    LOG_STRETCH,
    POLAR,
    TIME,
    Nodes,
)
from ._problem import ThrustProblem

MOST_CELLS = 12_000  # some 400 revolutions at the finest spacing; a step of the optimiser then takes a second
_FEWEST_CELLS = 24  # however short the flight, so that a burn can be a small part of it
# Beside the bodies' tides, this share of the primary's at the outermost body counts everywhere. So even far away, no
# cell spans much of a turn of the rotating frame.
_LEAST_TIDE = 0.5
_DEEP = 0.4  # a node is deep in a well if the two-body orbit there turns a radian in this share of the frame's time
# Deep in a well, a node keeps its angle about the body, so that a spiral's nodes do not slide round it as its shape
# changes. That needs a bound orbit, and a speed across the radius of at least this share of the circular one.
_SLOWEST_ACROSS = 0.3
_MOST_STRETCH, MOST_SHRINKAGE = 0.7, 2.0  # the logarithms of the factors by which an arc may change in a round
# An arc whose cells are brief may grow by more, until they are so many dynamical times wide.
_MOST_BRIEF_STRETCH, _WIDEST_BRIEF_CELL = 3.0, 0.25
_SAME_WIDTH = 1.25  # cells are kept while none is wider than a fresh one by this factor, nor narrower by its square
# A pass that is this near its least radius gets a conic chart, which bounds the periapsis itself, unless its orbit is
# too round to have a clear one. Other nodes are bounded with a margin for the dip between them.
_NEAR_THE_FLOOR, _LEAST_ECCENTRICITY = 1.05, 0.03
_PERIAPSIS_MARGIN, _RADIUS_MARGIN = 2e-4, 1e-3
_LONGEST_SHIFT = 400.0  # dynamical times; with a larger scale for the time, rounding would swamp the defects
_LEAST_PRICE = 0.3  # of a unit of Δv or of time. The true one is lower only where the penalty has not settled
_SAMPLES_OF_SHADOW = 7  # across a cell


class Path(NamedTuple):
    """Inertial states, close enough together to show how fast it turns; and a function that gives more, and systems."""

    times: Floats
    states: Floats
    at: Callable[[Floats], tuple[Floats, Ints]]


def path_of(problem: ThrustProblem) -> Path:
    """With the thrust of each cell spread evenly over it."""
    nodes = problem.nodes
    accelerations = problem.cells["acceleration"][:, None] * nodes.variables[:, BURN]

    def at(times: Floats) -> tuple[Floats, Ints]:
        rows = np.searchsorted(problem.match_times, times)
        offsets = times - nodes.times[rows]
        flights = Flights(problem.states[rows], nodes.times[rows], offsets, nodes.system[rows])
        states, _ = problem.dynamics.fly(flights, problem.tol)
        gained = accelerations[rows] * offsets[:, None]
        return states + np.hstack([gained * offsets[:, None] / 2, gained]), nodes.system[rows]

    return Path(nodes.times, problem.states, at)


def least_tide(dynamics: InertialDynamics, time: float) -> float:
    (places,) = body_positions(dynamics, np.array([time]))
    return _LEAST_TIDE * dynamics.masses[0] / norms(places - places[0]).max() ** 3


def radians_along(dynamics: InertialDynamics, path: Path) -> Floats:
    """The number of dynamical times from its start to each of its states."""
    tides = dynamics.local_scales(path.states, path.times)["dynamical_time"] ** -2 + least_tide(dynamics, path.times[0])
    rates = np.sqrt(tides)
    return np.append(0.0, np.cumsum(np.diff(path.times) * (rates[1:] + rates[:-1]) / 2))


def edges_along(
    dynamics: InertialDynamics, path: Path, spacing: float, cuts: Floats | None = None, fewest: Floats | float = 0.0
) -> Floats:
    """Of cells that are about so many dynamical times wide. The path's ends are among them, and each cut twice.

    From one of those to the next, there are at least two cells, and at least `fewest`.
    """
    radians = radians_along(dynamics, path)
    if not np.isfinite(radians[-1]):
        raise NotConverged("it passes too near the centre of a body to be flown")
    spacing = min(spacing, radians[-1] / _FEWEST_CELLS)
    fixed = np.concatenate([path.times[:1], [] if cuts is None else cuts, path.times[-1:]])
    turned = np.interp(fixed, path.times, radians)
    counts = np.ceil(np.maximum(np.diff(turned) / spacing - 0.01, fewest)).clip(2)
    if counts.sum() > MOST_CELLS:
        raise NotConverged(f"it has too many revolutions for {MOST_CELLS:,} nodes")
    firsts = np.append(0, np.cumsum(counts)).astype(int)
    edges = np.interp(np.interp(np.arange(firsts[-1] + 1), firsts, turned), radians, path.times)
    edges[firsts] = fixed
    return np.insert(edges, firsts[1:-1], fixed[1:-1])


def laid(problem: ThrustProblem, path: Path, edges: Floats) -> ThrustProblem:
    """Its two end nodes, and a cell with no thrust between each two edges.

    Two equal edges give a node of no width, which begins an arc. Each arc has a stretch of its own.
    """
    times = (edges[:-1] + edges[1:]) / 2
    states, systems = path.at(times)
    if not np.isfinite(states).all():
        raise NotConverged("it passes too near the centre of a body to be flown")
    inner = _nodes_at(problem.dynamics, times, states, systems)
    inner.scale[:, BURN] = 1
    ends = problem.nodes[[0, -1]]
    ends.variables[:, BURN] = 0
    ends.scale = (ends.scale > 0).astype(float)
    ends.scale[:, BURN] = 0
    ends.low[:, BURN] = -np.inf
    ends.length, ends.speed = inner.length[[0, -1]], inner.speed[[0, -1]]
    ends.cell = np.zeros_like(ends.cell)
    nodes = Nodes.joined([ends[:1], inner, ends[1:]])

    widths = np.concatenate([[0.0], np.diff(edges), [0.0]])
    nodes.variables[:, LOG_STRETCH] = 0
    nodes.scale[:, LOG_STRETCH] = 1
    nodes.low[:, LOG_STRETCH], nodes.high[:, LOG_STRETCH] = -np.inf, np.inf
    firsts = np.flatnonzero(widths[:-1] == 0)
    dynamical_times = nodes.length / nodes.speed
    room = np.log(_WIDEST_BRIEF_CELL / np.maximum.reduceat(widths / dynamical_times, firsts))
    nodes.low[firsts, LOG_STRETCH] = -MOST_SHRINKAGE
    nodes.high[firsts, LOG_STRETCH] = room.clip(_MOST_STRETCH, _MOST_BRIEF_STRETCH)
    nodes.cell["is_tied"] = True
    nodes.cell["is_tied"][firsts[1:] - 1] = False
    # An arc's slow cells take most of its stretch, so that the quick ones of a pass or a spiral stay where they are.
    slowest = np.repeat(np.maximum.reduceat(dynamical_times, firsts), np.diff(firsts, append=len(nodes)))
    nodes.cell["give"] = np.minimum(2 * dynamical_times / slowest, 1) ** 2
    nodes.cell["least_tide"] = least_tide(problem.dynamics, times[0])
    nodes.cell["share"] = 1
    nodes.cell["share"] = widths / replace(problem, nodes=nodes).widths
    return replace(problem, nodes=nodes)


def _nodes_at(dynamics: InertialDynamics, times: Floats, states: Floats, systems: Ints) -> Nodes:
    """With their charts, scales and bounds."""
    scales = dynamics.local_scales(states, times)
    bodies = scales["body"]
    masses, floors = dynamics.masses[bodies], dynamics.min_radii[bodies]
    local = relative(dynamics, states, times, bodies)
    radii = norms(positions(local))
    circular_speeds = np.sqrt(masses / radii)
    orbits = conic_of(local, masses)
    frame_time = np.sqrt(_LEAST_TIDE / least_tide(dynamics, times[0]))
    is_deep = radii / circular_speeds < _DEEP * frame_time

    nodes = Nodes.blank(times, CARTESIAN, bodies, systems)
    nodes.chart[is_deep | (bodies == 0)] = POLAR
    eccentricities = 1 + 2 * orbits.energy * orbits.periapsis / masses
    is_low = (orbits.periapsis < _NEAR_THE_FLOOR * floors) & (eccentricities > _LEAST_ECCENTRICITY)
    nodes.chart[is_low & _is_least(radii)] = CONIC
    records = nodes.records()
    dynamics.compiled(times).place_nodes(records, np.ascontiguousarray(states))
    nodes = Nodes.unpacked(records)

    nodes.length[:] = scales["distance"]
    nodes.speed[:] = scales["distance"] / scales["dynamical_time"]
    polar, conic = nodes.chart == POLAR, nodes.chart == CONIC
    nodes.scale[:, :3] = (nodes.length / np.where(polar, radii, 1))[:, None]
    nodes.scale[:, 3:6] = (nodes.speed / np.where(polar, circular_speeds, 1))[:, None]
    nodes.scale[conic, COORDINATES] = 1
    nodes.scale[conic, ENERGY] = circular_speeds[conic] ** 2
    # To shift all the times changes only where the other bodies are.
    nodes.scale[:, TIME] = np.minimum(frame_time, _LONGEST_SHIFT * scales["dynamical_time"])

    # One that is within its margin already, as beside a parking orbit at the least altitude, may stay there.
    floors = np.maximum(floors, np.finfo(float).tiny)
    nodes.low[polar, LOG_RADIUS] = np.log(radii.clip(floors, floors * (1 + _RADIUS_MARGIN))[polar])
    nodes.low[conic, LOG_PERIAPSIS] = np.log(floors[conic] * (1 + _PERIAPSIS_MARGIN))
    nodes.low[conic, ANOMALY], nodes.high[conic, ANOMALY] = -1.0, 1.0
    nodes.variables[:] = nodes.variables.clip(nodes.low, nodes.high)

    across = norms(np.cross(positions(local), velocities(local))) / (radii * circular_speeds)
    nodes.cell["keeps_angle"] = is_deep & (orbits.energy < 0) & (across > _SLOWEST_ACROSS)
    return nodes


def _is_least(values: Floats) -> Bools:
    """Those that are below their two neighbours."""
    return np.concatenate([[False], (values[1:-1] <= values[:-2]) & (values[1:-1] < values[2:]), [False]])


def remeshed(problem: ThrustProblem, spacing: float) -> ThrustProblem:
    """The same trajectory in fresh cells. It keeps its edges while they serve, since new ones blur the switches."""
    path = path_of(problem)
    edges = edges_along(problem.dynamics, path, spacing)
    ratios = np.diff(np.interp(problem.match_times, edges, np.arange(len(edges))))
    if ratios.min() > _SAME_WIDTH**-2 and ratios.max() < _SAME_WIDTH:
        edges = np.concatenate([path.times[:1], problem.match_times[1:-1], path.times[-1:]])
    return with_thrust(laid(problem, path, edges), problem)


def with_thrust(fresh: ThrustProblem, old: ThrustProblem) -> ThrustProblem:
    """Each fresh cell gets the Δv of the old ones that it covers, in the direction that those have at its node."""
    spent = np.interp(fresh.match_times, old.match_times, np.cumsum(old.delta_vs)[:-1])
    delta_vs = np.concatenate([[0.0], np.diff(spent), [0.0]])
    return with_delta_vs(fresh, delta_vs[:, None] * directions_at(old, fresh.nodes.times), old.throttles.max())


def directions_at(problem: ThrustProblem, times: Floats) -> Floats:
    """Of its thrust, between the cells that have any."""
    burning = problem.delta_vs > 0
    if not burning.any():
        return np.tile([1.0, 0.0, 0.0], (len(times), 1))
    known = problem.nodes.variables[burning, BURN] * problem.cells["acceleration"][burning, None]
    vectors = np.column_stack([np.interp(times, problem.nodes.times[burning], each) for each in known.T])
    vectors[norms(vectors) == 0, 0] = 1.0  # beside a throttle so small that its square is lost
    return vectors / norms(vectors)[:, None]


def with_delta_vs(problem: ThrustProblem, changes: Floats, largest_throttle: float = np.inf) -> ThrustProblem:
    """With the throttles that make those changes of velocity, and the accelerations and prices that go with them."""
    engine, widths = problem.engine, problem.widths
    thrusts = engine.thrust * available_shares(problem)
    delta_vs = norms(changes)
    # A guess may need any throttle. Its masses are those that the engine could reach.
    by_delta_v = np.exp(-(np.cumsum(delta_vs) - delta_vs / 2) / engine.exhaust_speed)
    at_edges = engine.masses(thrusts * widths)
    masses = np.maximum(by_delta_v, (at_edges[:-1] + at_edges[1:]) / 2)

    nodes = problem.nodes.copy()
    nodes.cell["acceleration"] = thrusts / masses
    capacities = nodes.cell["acceleration"] * widths
    # A cell that has just come into shadow would need a vast throttle.
    divisors = np.maximum(capacities, delta_vs / max(largest_throttle * 1.2, 1.0))
    nodes.variables[:, BURN] = np.divide(changes, divisors[:, None], out=0 * changes, where=capacities[:, None] > 0)
    throttled = replace(problem, nodes=nodes)
    return priced(throttled, problem.penalty * np.maximum(throttled.throttles - 1, 0))


def priced(problem: ThrustProblem, worths: Floats) -> ThrustProblem:
    """With the prices that the mass's costate gives. `worths` are the gains from a unit more of each cell's most Δv."""
    engine = problem.engine
    gains = worths * problem.cells["acceleration"] * problem.widths / engine.exhaust_speed
    rebates = np.cumsum(gains[::-1])[::-1] - gains / 2  # for a unit of Δv, from all the later cells
    nodes = problem.nodes.copy()
    if problem.minimises_time:
        rebated = engine.thrust - nodes.cell["acceleration"] * rebates
        nodes.cell["time_price"] = np.maximum(rebated, _LEAST_PRICE * engine.thrust)
    else:
        nodes.cell["price"] = np.maximum(1 - rebates, _LEAST_PRICE)
    return replace(problem, nodes=nodes)


def available_shares(problem: ThrustProblem) -> Floats:
    """Of the engine's thrust in each cell: what the distance from the Sun allows, for the time out of shadow."""
    engine, body_state = problem.engine, problem.dynamics.body_state
    shares = engine.power(body_state, problem.nodes.times, problem.states)
    if not engine.shadows:
        return shares
    times = problem.nodes.times[:, None] + problem.widths[:, None] * np.linspace(-0.5, 0.5, _SAMPLES_OF_SHADOW)
    clearances = engine.clearance(body_state, times.ravel(), path_of(problem).at(times.ravel())[0]).reshape(times.shape)
    earlier, later = clearances[:, :-1], clearances[:, 1:]
    lit = (np.maximum(earlier, 0) + np.maximum(later, 0)) / (abs(earlier) + abs(later))
    return shares * lit.mean(axis=1)
