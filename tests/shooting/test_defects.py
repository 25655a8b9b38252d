"""The compiled defects and limits of a trajectory with burns, against the plain formulas and against differences."""

import pickle
from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import astro3b as a3
from astro3b._shooting._constraints import MatchPoints
from astro3b._shooting._dynamics import Flights
from astro3b._shooting._impulsive._limits import FlightTime, LargestBurn
from astro3b._shooting._impulsive._nodes import (
    BURN,
    CARTESIAN,
    CONIC,
    ON_START,
    TIME,
    WIDTH,
    Nodes,
    charted_states,
    nodes_at,
)
from astro3b._shooting._impulsive._problem import ImpulsiveProblem
from astro3b._shooting._impulsive._rotating import IdealDynamics, RotatingSystem
from astro3b._shooting._problem import ShootingProblem, Starts
from astro3b.ephemeris._transition._dynamics import DatedDynamics
from astro3b.ephemeris._transition._solution import _in_real_frame
from astro3b.frames import euler_axes, from_inertial, rtn_axes, to_inertial
from astro3b.transfers._between._ends import OnOrbit
from astro3b.transfers._constraints import EndConstraint, as_constraints

NAMES = ["circular", "bicircular", "dated", "with harmonics"]
seeds = st.integers(0, 2**32)


@dataclass
class PlainDynamics:
    """Inertial states about the Earth, flown by `propagate`."""

    model: object

    def body_frame(self, body, time):
        """The central body's state, and its axes. The Moon's turn with it."""
        if body == 0:
            return np.zeros(6), np.eye(3)
        state = self.model.state("moon", time)
        state = state if self.model.dated else to_inertial(self.model, state, time, "earth")
        return state, rtn_axes(state[:3], state[3:])

    def fly(self, flights, tol, derivatives):
        model, (states, times, durations, _) = self.model, flights
        if model.dated:
            return a3.propagate(model, states, durations, t0=times, tol=tol).state, None
        ends = a3.propagate(model, from_inertial(model, states, times, "earth"), durations, t0=times, tol=tol).state
        return to_inertial(model, ends, times + durations, "earth"), None


def plain_states(dynamics, nodes, number, variables):
    """Before and after the burn."""
    origin, axes = dynamics.body_frame(nodes.body[number], variables[TIME])
    local = variables[:6]
    if nodes.chart[number] == CONIC:
        log_periapsis, energy, anomaly, node, inclination, argument = variables[:6]
        mass = dynamics.model.mass(("earth", "moon")[nodes.body[number]])
        e = 1 + 2 * energy * np.exp(log_periapsis) / mass
        p = np.exp(log_periapsis) * (1 + e)
        velocity = np.sqrt(mass / p) * np.array([e * np.sin(anomaly), 1 + e * np.cos(anomaly), 0])
        local = np.array([p / (1 + e * np.cos(anomaly)), 0, 0, *velocity])
        axes = axes @ nodes.base[number] @ euler_axes(node, inclination, argument + anomaly)
    state = origin + np.concatenate([axes @ local[:3], axes @ local[3:]])
    change = np.concatenate([np.zeros(3), axes @ variables[BURN]])
    return (state - change, state) if number == len(nodes) - 1 else (state, state + change)


@dataclass
class PlainProblem(ShootingProblem):
    """Each node is flown both ways, to match points halfway between the first times of the nodes."""

    dynamics: PlainDynamics
    nodes: Nodes
    tol: float = 1e-14

    @property
    def node_count(self):
        return len(self.nodes)

    def starts(self, variables):
        count = self.node_count
        before, after = np.swapaxes(
            [plain_states(self.dynamics, self.nodes, *each) for each in enumerate(variables)], 0, 1
        )
        numbers = np.concatenate([np.arange(count - 1), np.arange(1, count)])
        match_times = np.tile((self.nodes.times[:-1] + self.nodes.times[1:]) / 2, 2)
        times = variables[numbers, TIME]
        return Starts(numbers, Flights(np.vstack([after[:-1], before[1:]]), times, match_times - times))

    def defects(self, variables):
        """In units of the geometric mean of the natural sizes at the two nodes."""
        pairs = self.node_count - 1
        sizes = np.repeat(np.column_stack([self.nodes.length, self.nodes.speed]), 3, axis=1)
        segments = self.segments(variables, with_jacobian=False)._replace(jacobian=np.zeros((2 * pairs, 6, WIDTH)))
        match_points = MatchPoints(slice(0, pairs), slice(pairs, None), np.sqrt(sizes[:-1] * sizes[1:]))
        return match_points.linearise(self, variables, segments).values


@pytest.fixture(scope="module")
def every_dynamics(em):
    def ideal(model):
        return IdealDynamics((RotatingSystem(model),), ((0, "primary"), (0, "secondary")), np.zeros(2)), model

    def dated(**forces):
        model = a3.ephemeris.Ephemeris.of("earth", "moon", "2027-01-01", **forces)
        return DatedDynamics(model, ("earth", "moon"), np.zeros(2)), model

    every = ideal(em), ideal(a3.Bicircular.of("earth", "moon")), dated(), dated(gravity={"earth": 2})
    return dict(zip(NAMES, every, strict=True))


def scattered(dynamics, seed):
    """Four nodes with burns, in both charts and about both bodies. They lie on no one trajectory."""
    random = np.random.default_rng(seed)
    times, bodies = np.array([0.1, 0.13, 0.17, 0.2]), np.array([0, 0, 1, 1])
    local = np.array([[0.3, 0, 0, 0.2, 2, 0.3]] * 2 + [[0.05, 0, 0, 0.1, 0.6, 0.1]] * 2)
    states = dynamics.body_frames(times, bodies)[0] + local * random.uniform(0.9, 1.1, (4, 6))
    nodes = nodes_at(dynamics, times, states, bodies, np.array([True, False, False, True]))
    assert nodes.chart.tolist() == [CONIC, CARTESIAN, CARTESIAN, CONIC]
    assert_allclose(charted_states(dynamics, nodes).before, states, atol=1e-13)
    nodes.variables[:, BURN] = random.normal(0, 0.02, (4, 3))
    nodes.scale[:] = random.uniform(0.02, 0.1, (4, WIDTH))
    nodes.length[:], nodes.speed[:] = random.uniform(0.5, 2, (2, 4))
    return ImpulsiveProblem(dynamics, nodes)


def differences(function, nodes, step=1e-4):
    """By each scaled variable, along two new last axes."""
    nudges = step * np.eye(nodes.scale.size).reshape(-1, *nodes.scale.shape) * nodes.scale
    slopes = [(function(nodes.variables + nudge) - function(nodes.variables - nudge)) / (2 * step) for nudge in nudges]
    return np.stack(slopes, axis=-1).reshape(*slopes[0].shape, *nodes.scale.shape)


@pytest.mark.parametrize("name", NAMES)
@settings(max_examples=2)
@given(seed=seeds)
def test_the_defects_and_their_jacobian_are_those_of_the_plain_formulas(every_dynamics, name, seed):
    dynamics, model = every_dynamics[name]
    problem = scattered(dynamics, seed)
    plain = PlainProblem(PlainDynamics(model), problem.nodes)
    intervals = problem.shooter().intervals
    assert_allclose(intervals["residuals"][:, :6], plain.defects(problem.nodes.variables), atol=1e-12)

    jacobian = np.zeros((3, 6, 4, WIDTH))
    for interval, by_node in enumerate(intervals["by_node"]):
        jacobian[interval, :, interval : interval + 2] = by_node[..., :6].transpose(2, 0, 1)
    assert_allclose(jacobian, differences(plain.defects, problem.nodes), atol=2e-7)


class RangeRate(EndConstraint):
    upper = 0.0

    def __init__(self, at):
        self.at = at

    def value(self, end):
        outward = end.position_km("moon") / np.linalg.norm(end.position_km("moon"), axis=1, keepdims=True)
        return ((end.velocity_mps("earth") + 2 * end.burn_mps) * outward).sum(axis=1) / 1000


@pytest.mark.parametrize("name", ["bicircular", "dated"])
@settings(max_examples=2)
@given(seed=seeds)
def test_the_gradient_of_every_limit_matches_differences(every_dynamics, name, seed):
    dynamics, _ = every_dynamics[name]
    own = as_constraints([RangeRate("departure"), RangeRate("arrival")], dynamics)
    problem = replace(scattered(dynamics, seed), constraints=(FlightTime(1.0), LargestBurn(1.0, ""), *own))

    def values(variables):
        rows = problem.with_variables(variables).shooter().rows
        return rows["value"] * rows["size"]

    assert_allclose(values(problem.nodes.variables)[:5], [problem.duration, *problem.nodes.burn_sizes])
    gradients = np.zeros((7, 4, WIDTH))
    for gradient, row, numbers in zip(gradients, problem.shooter().rows, problem.limits["nodes"], strict=True):
        np.add.at(gradient, numbers, row["by_node"] * row["size"])
    assert_allclose(gradients, differences(values, problem.nodes), atol=2e-7)


@pytest.fixture(scope="module")
def ends(em):
    halo = a3.orbits.halo(em, 2, "south", amplitude_z_km=20_000)
    givens = halo, a3.orbits.torus(halo, amplitude_km=2000), halo.state
    return [OnOrbit(each, RotatingSystem(em), 0, 1, ON_START) for each in givens]


@settings(max_examples=5)
@given(phase=st.floats(-20, 20), around=st.floats(0, 6), time=st.floats(0, 5))
def test_an_end_lies_on_its_orbit_in_either_rotating_frame(every_dynamics, ends, em, phase, around, time):
    dated, model = every_dynamics["dated"]
    for end in ends:
        node = end.nodes(np.array([time]), np.array([[phase, around]])[:, : end.phases])
        (rotating,) = end.rotating(np.array([[phase, around]]))
        (ideal,) = charted_states(every_dynamics["circular"][0], node, (end.orbit, None)).before
        (real,) = charted_states(dated, node, (_in_real_frame(end, model), None)).before
        assert_allclose(ideal, to_inertial(em, rotating, time, "earth"), atol=1e-10)
        assert_allclose(real, a3.ephemeris.from_rotating(model, rotating, time), atol=1e-10)


@pytest.mark.parametrize("name", NAMES)
def test_a_problem_goes_to_another_process_whole(every_dynamics, name):
    problem = scattered(every_dynamics[name][0], 0)
    expected = problem.shooter().infeasibility
    assert pickle.loads(pickle.dumps(replace(problem))).infeasibility == expected
