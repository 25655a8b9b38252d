"""The problem with burns: its steps against Clarabel's, and its optimum against Hohmann's."""

from dataclasses import replace

import clarabel
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import minimize_scalar
from scipy.sparse import csc_matrix

import astro3b as a3
from astro3b._numerics._stops import NotConverged, Stop
from astro3b._shooting._impulsive._arcs import Arcs, least_distances
from astro3b._shooting._impulsive._feasibility import make_feasible, restore_feasibility
from astro3b._shooting._impulsive._limits import FlightTime
from astro3b._shooting._impulsive._mesh import meshed, remeshed
from astro3b._shooting._impulsive._nodes import (
    BURN,
    CARTESIAN,
    CONIC,
    INCLINATION,
    TIME,
    TRANSVERSE,
    WIDTH,
    Nodes,
)
from astro3b._shooting._impulsive._optimise import Descent, optimise, polish
from astro3b._shooting._impulsive._problem import ImpulsiveProblem
from astro3b._shooting._impulsive._rotating import IdealDynamics, RotatingSystem
from astro3b._shooting._impulsive._tightening import confine
from astro3b.frames import rotation_about_z
from astro3b.transfers._between._ends import Parked

LOW, HIGH = 0.1, 0.25  # the radii of two circular orbits about the primary
HOHMANN_TIME = np.pi * ((LOW + HIGH) / 2) ** 1.5
PERIAPSIS_SPEED, APOAPSIS_SPEED = np.sqrt(2 / (LOW + HIGH) * np.array([HIGH / LOW, LOW / HIGH]))


def ideal(model):
    return IdealDynamics((RotatingSystem(model),), ((0, "primary"), (0, "secondary")), np.zeros(2))


def hohmann_cost(plane_change=0.0):
    """With the whole change of plane at the apoapsis."""
    return PERIAPSIS_SPEED - LOW**-0.5 + abs(HIGH**-0.5 * np.exp(1j * plane_change) - APOAPSIS_SPEED)


@pytest.fixture(scope="module")
def guess():
    """A poor transfer between the two orbits, in a model whose secondary has next to no mass."""
    dynamics = ideal(a3.CR3BP(1e-12))
    duration = 0.8 * HOHMANN_TIME
    first = Parked(None, 0, 0, 1.0, LOW, LOW, 0.0).nodes(np.zeros(1), np.eye(3)[None])
    last = Parked(None, 0, 0, 1.0, HIGH, HIGH, 0.0).nodes(np.array([duration]), rotation_about_z(np.array([2.7])))
    first.variables[0, TRANSVERSE] = 0.7
    first.scale[0, TIME] = 0
    ends = ImpulsiveProblem(dynamics, Nodes.joined([first, last]))
    start = ends.node_states().after[:1]
    return meshed(ends, Arcs(start, np.zeros(1), np.zeros(1), np.array([duration]), np.zeros(1, int)), np.empty(0))


def solved(problem):
    return polish(optimise(Descent(make_feasible(problem)), 12).problem)


@pytest.fixture(scope="module")
def optimum(guess):
    return solved(guess)


def test_the_optimum_is_hohmanns(guess, optimum):
    assert guess.infeasibility > 0.01
    assert optimum.infeasibility < 1e-12
    assert optimum.cost == pytest.approx(hohmann_cost(), rel=1e-8)
    times = optimum.nodes.times[optimum.nodes.burn_sizes > 0]
    assert np.diff(times) == pytest.approx([HOHMANN_TIME], rel=1e-3)
    assert least_distances(optimum)[0] == pytest.approx(LOW)


def test_a_fresh_mesh_holds_the_same_trajectory(optimum):
    fresh = remeshed(optimum)
    assert fresh.infeasibility < 1e-10
    assert fresh.cost == pytest.approx(optimum.cost, rel=1e-10)
    assert fresh.nodes.chart[[0, 1, -1]].tolist() == [CONIC, CARTESIAN, CONIC]


def test_a_limit_on_the_flight_time_binds(guess):
    hurried = solved(replace(guess, constraints=(FlightTime(0.7 * HOHMANN_TIME),)))
    assert hurried.duration == pytest.approx(0.7 * HOHMANN_TIME, rel=1e-9)
    assert hurried.cost > 1.05 * hohmann_cost()


def test_a_variable_is_brought_into_its_range(optimum):
    def split_plane_change(first):
        departure = abs(PERIAPSIS_SPEED * np.exp(1j * first) - LOW**-0.5)
        return departure + abs(HIGH**-0.5 * np.exp(1j * (0.6 - first)) - APOAPSIS_SPEED)

    nodes = optimum.nodes.copy()
    nodes.scale[-1, INCLINATION] = 1
    inclined = solved(confine(replace(optimum, nodes=nodes), -1, INCLINATION, 0.6, 1.0))
    assert inclined.nodes.variables[-1, INCLINATION] == pytest.approx(0.6)
    assert inclined.cost == pytest.approx(minimize_scalar(split_plane_change, bounds=(0, 0.6)).fun, rel=1e-6)


def test_defects_that_cannot_be_removed_give_a_reason(guess):
    frozen = replace(guess, nodes=replace(guess.nodes, scale=0 * guess.nodes.scale))
    assert restore_feasibility(frozen, 100).stop == Stop.STALLED
    with pytest.raises(NotConverged, match="the iterations ran out"):
        make_feasible(guess, iterations=1)

    out_of_order = guess.nodes.variables.copy()
    out_of_order[1, TIME] = -1
    assert restore_feasibility(guess.with_variables(out_of_order), 10).stop == Stop.NOT_FINITE


def dense_program(problem):
    """The metric's square root, and the defects with their Jacobian, by all the scaled variables in one row."""
    count = problem.node_count
    intervals = problem.shooter().intervals
    rows = np.zeros((count - 1, 7, count, WIDTH))
    for number, by_node in enumerate(intervals["by_node"]):
        rows[number, :, number : number + 2] = by_node[..., :7].transpose(2, 0, 1)
    rows = rows.reshape(count - 1, 7, -1)
    weights = np.ones((count, WIDTH))
    weights[:, TIME] = count**-0.5
    root = np.vstack([np.diag(weights.ravel()), rows[:, 6]])  # the seventh row of an interval is its stretch
    return root, intervals["residuals"][:, :6].ravel(), rows[:, :6].reshape(6 * (count - 1), -1)


def step_by_clarabel(problem, radius):
    """Its variables are the step, and then a bound on the size of each burn."""
    nodes, count = problem.nodes, problem.node_count
    root, defects, jacobian = dense_program(problem)
    size, speed = nodes.scale.size, problem.shooter().speed
    units = np.eye(size + count)
    held = nodes.scale.ravel() == 0
    equations = [(np.pad(jacobian, [(0, 0), (0, count)]), -defects), (units[:size][held], np.zeros(held.sum()))]

    bounds = []
    for sign, bound in [(+1, nodes.high), (-1, nodes.low)]:
        bounded = np.isfinite(bound).ravel() & ~held
        room = (bound - nodes.variables).ravel()[bounded] / nodes.scale.ravel()[bounded]
        bounds.append((sign * units[:size][bounded], sign * room))
    later = nodes.scale[-1, TIME] * units[size - WIDTH + TIME] - nodes.scale[0, TIME] * units[TIME]
    bounds.append((later[None], [problem.constraints[0].upper - problem.duration]))

    burns = []
    for node in range(count):
        own = nodes.scale[node, BURN, None] * units[node * WIDTH : (node + 1) * WIDTH][BURN]
        burns.append((-np.vstack([units[size + node], own / speed]), [0, *nodes.variables[node, BURN] / speed]))

    cones = [clarabel.ZeroConeT(sum(len(right) for _, right in equations))]
    cones += [clarabel.NonnegativeConeT(sum(len(right) for _, right in bounds))]
    cones += [clarabel.SecondOrderConeT(4)] * count
    matrices, rights = zip(*equations, *bounds, *burns, strict=True)
    options = clarabel.DefaultSettings()
    options.verbose = False
    options.tol_gap_abs = options.tol_gap_rel = 1e-11
    quadratic = csc_matrix(np.triu(np.pad(root.T @ root, (0, count))))
    linear = np.append(np.zeros(size), np.full(count, max(radius, 1e-9)))
    solver = clarabel.DefaultSolver(
        quadratic, linear, csc_matrix(np.vstack(matrices)), np.concatenate(rights), cones, options
    )
    return np.reshape(solver.solve().x[:size], nodes.scale.shape)


@settings(max_examples=12)
@given(seed=st.integers(0, 2**32), radius=st.sampled_from([0, 0.01, 0.1, 1]), time_share=st.sampled_from([0.97, 1, 2]))
def test_the_step_of_the_cone_program_is_clarabels(guess, seed, radius, time_share):
    random = np.random.default_rng(seed)
    nodes = make_feasible(guess).nodes.copy()
    nodes.variables[1:-1] += 0.01 * random.normal(size=(len(nodes) - 2, WIDTH)) * nodes.scale[1:-1]
    nodes.high[1, :3] = nodes.variables[1, :3] + 0.001 * nodes.scale[1, :3]
    problem = replace(guess, nodes=nodes)
    problem = replace(problem, constraints=(FlightTime(time_share * problem.duration),))
    step = (problem.shooter().convex_step(radius) - nodes.variables) / np.maximum(nodes.scale, 1e-30)
    expected = step_by_clarabel(problem, radius)
    # The kernel stops once its residuals are 0.003 of the step's square.
    assert_allclose(step, expected, atol=1e-4 + 0.02 * abs(expected).max() ** 2)


def test_newtons_steps_gain_what_they_predict_and_converge_at_once(guess):
    rough = optimise(Descent(make_feasible(guess)), 2, newton_steps=0).problem
    problem = restore_feasibility(rough, 8, new_burns=False, enough=1e-13).last
    excesses = [problem.cost - hohmann_cost()]
    for _ in range(3):
        variables, predicted = problem.shooter().newton_step(1e4)
        after = restore_feasibility(problem.with_variables(variables), 8, new_burns=False, enough=1e-13).last
        assert problem.cost - after.cost == pytest.approx(predicted, rel=0.01, abs=1e-10)
        problem = after
        excesses.append(problem.cost - hohmann_cost())
    assert excesses[0] > 1e-8
    assert abs(excesses[-1]) < 1e-3 * excesses[0] + 1e-9
