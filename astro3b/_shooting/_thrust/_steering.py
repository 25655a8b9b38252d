"""A true continuous thrust for a problem with arcs, by deferred correction.

A few cells in a row make a leg. Its direction of thrust is a polynomial in time, which is fitted to those of its cells.
Each cell is flown under that thrust, through the traced equations. What the true defects differ by from those of the
lumped thrust is added to the problem as a correction, and its defects are removed again. That converges quickly, since
the two kinds of flight have nearly the same derivatives.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ..._base._arrays import Floats, Ints
from ..._base._columns import Columns
from ..._numerics._stops import NotConverged
from ...models._powered import TERMS, Powered, thrust_rows
from ...propagation import propagate
from .._impulsive._bodies import MOST_STEPS
from .._impulsive._feasibility import restore_feasibility
from .._impulsive._nodes import BURN
from .._impulsive._problem import FINE_TOL
from ._problem import ThrustProblem

# The most cells in a leg. A polynomial follows the primer over so many; and in a coast of so many, an error grows by no
# more than some thousands, so that any good integrator reproduces it.
_CELLS_UNDER_THRUST, _CELLS_OF_A_COAST = 10, 24
_MOST_CORRECTIONS = 40
# Of the true defects, in their natural sizes. Rounding of the time keeps those of a long spiral above the first.
_CLOSED, _CLOSED_ENOUGH = 2e-12, 1e-9


def legs_of(problem: ThrustProblem) -> Ints:
    """The first node of each leg. A node of no width belongs to the leg that it begins, and the last to the last."""
    cells, systems = problem.cells, problem.nodes.system
    begins = cells["share"] == 0
    begins[2:-1] |= (np.diff(systems)[1:-1] != 0) & ~begins[1:-2]
    bounds = np.flatnonzero(begins)
    firsts = []
    for first, last in pairwise(bounds):
        first_cell = first + (cells["share"][first] == 0)
        most = _CELLS_UNDER_THRUST if cells["is_on"][first_cell] else _CELLS_OF_A_COAST
        count = -(-(last - first_cell) // most)
        firsts += [first, *(first_cell + np.arange(1, count) * (last - first_cell) // count)]
    return np.array(firsts)


def with_masses_by_time(problem: ThrustProblem) -> ThrustProblem:
    """Of a problem with arcs: with the accelerations that the fuel burnt so far gives."""
    return _with_masses(problem, problem.engine.masses(problem.cells["thrust"] * problem.widths))


def with_masses_by_delta_v(problem: ThrustProblem) -> ThrustProblem:
    """The same, by the rocket equation. The two agree in the end.

    A strong engine's arc stretches until it has the Δv that is needed. So these masses settle at once, where those by
    the time would overshoot.
    """
    spent = np.append(0.0, np.cumsum(problem.delta_vs))
    return _with_masses(problem, np.exp(-spent / problem.engine.exhaust_speed))


def _with_masses(problem: ThrustProblem, masses: Floats) -> ThrustProblem:
    """From those at the edges. A cell's acceleration is the mean of the true one."""
    from scipy.special import exprel

    nodes = problem.nodes.copy()
    nodes.cell["acceleration"] = nodes.cell["thrust"] / (masses[:-1] * exprel(np.diff(np.log(masses))))
    return replace(problem, nodes=nodes)


@dataclass
class Steerings(Columns):
    """Those of a problem's legs. Times are the problem's, and masses are in units of the first."""

    first_cell: Ints
    last_cell: Ints
    system: Ints
    span: Floats  # (n, 2)
    masses: Floats  # (n, 2)
    thrust: Floats
    direction: Floats  # (n, TERMS, 3): on the axes of its own system, by powers of a time that runs from −1 to 1


def steerings_of(problem: ThrustProblem) -> Steerings:
    nodes, cells = problem.nodes, problem.cells
    bounds = np.append(legs_of(problem), len(nodes) - 1)
    first_cell, last_cell = bounds[:-1] + (cells["share"][bounds[:-1]] == 0), bounds[1:] - 1
    edges = np.concatenate([nodes.times[:1], problem.match_times[1:-1], nodes.times[-1:]])
    times = np.append(edges[first_cell - 1], edges[-1])
    spans = np.column_stack([times[:-1], times[1:]])
    thrusts = cells["thrust"][first_cell]
    masses = problem.engine.masses(thrusts * np.diff(times))

    # The primer is fitted, and not its direction, since it stays smooth where that turns quickly.
    primers = nodes.variables[:, BURN] * cells["strength"][:, None]
    for number, frame in enumerate(problem.dynamics.frames):
        own = nodes.system == number
        primers[own] = (primers[own, None] @ frame.axes_at(nodes.times[own]))[:, 0]
    members = np.minimum(first_cell[:, None] + np.arange(_CELLS_UNDER_THRUST), last_cell[:, None])
    counts = last_cell + 1 - first_cell
    along = (nodes.times[members] - spans.mean(axis=1)[:, None]) * 2 / np.diff(spans)
    is_a_member = np.arange(_CELLS_UNDER_THRUST) < counts[:, None]
    is_a_term = np.arange(TERMS) < counts[:, None]  # no more of those than there are cells
    is_used = is_a_member[:, :, None] & is_a_term[:, None, :]
    directions = np.linalg.pinv(along[..., None] ** np.arange(TERMS) * is_used) @ primers[members]
    directions[thrusts == 0] = np.eye(TERMS, 3) * [1, 0, 0]
    directions /= abs(directions).max(axis=(1, 2), keepdims=True)
    pairs = np.column_stack([masses[:-1], masses[1:]])
    return Steerings(first_cell, last_cell, nodes.system[first_cell], spans, pairs, thrusts, directions)


def true_edges(problem: ThrustProblem, steerings: Steerings) -> Floats:
    """The inertial states at the two edges of each cell, under the true thrust: shape (nodes, 2, 6)."""
    nodes = problem.nodes
    edges = np.repeat(problem.states[:, None], 2, axis=1)
    wide = np.flatnonzero(problem.cells["share"])
    legs = steerings[np.searchsorted(steerings.first_cell, wide, "right") - 1]
    for number, frame in enumerate(problem.dynamics.frames):
        own, own_legs = wide[legs.system == number].repeat(2), legs[np.flatnonzero(legs.system == number).repeat(2)]
        if not len(own):
            continue
        sides = np.arange(len(own)) % 2
        times, durations = nodes.times[own], (sides - 0.5) * problem.widths[own]
        accelerations = own_legs.thrust[:, None] / own_legs.masses * frame.time**2 / frame.length
        model = Powered(frame.model, thrust_rows(frame.own_time(own_legs.span), accelerations, own_legs.direction))
        states = frame.from_inertial(problem.states[own], times)
        flight = propagate(
            model, states, durations / frame.time, t0=frame.own_time(times), tol=FINE_TOL, max_steps=MOST_STEPS
        )
        if flight.status.any():
            raise NotConverged("its steering cannot be flown")
        edges[own, sides] = frame.to_inertial(flight.state, times + durations)
    return edges


def with_true_thrust(problem: ThrustProblem) -> ThrustProblem:
    """With no defects under the steering of its legs. It raises `NotConverged` otherwise."""
    problem = replace(problem, tol=FINE_TOL)
    best, least = problem, np.inf
    for _ in range(_MOST_CORRECTIONS):
        edges = true_edges(problem, steerings_of(problem))
        defects = edges[:-1, 1] - edges[1:, 0]
        shooter = with_masses_by_time(problem).shooter()
        residuals = shooter.intervals["residuals"]
        largest = max(abs(defects / problem.defect_sizes).max(), shooter.infeasibility)
        if largest > 0.7 * least and least < _CLOSED_ENOUGH:
            break
        if largest < least:
            best, least = problem, largest
        if largest < _CLOSED:
            break
        nodes = problem.nodes.copy()
        nodes.cell["correction"][:-1] += defects - residuals[:, :6] * problem.defect_sizes
        corrected = with_masses_by_delta_v(replace(problem, nodes=nodes))
        problem = restore_feasibility(corrected, 4, new_burns=False, enough=largest * 1e-2).last
    if not least < _CLOSED_ENOUGH:
        raise NotConverged("its thrust could not be made continuous")
    return with_masses_by_time(best)
