"""Flights under a steering law, against SciPy's integrator with the law in the loop."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

import astro3b as a3
from astro3b.transfers import Spacecraft, steer

EM = a3.CR3BP.of("earth", "moon")
HIGH = np.array([0.1, 0, 0, 0, 2.85, 0.2])
CRAFT = Spacecraft(mass_kg=500, thrust_n=0.4, isp_s=1600)


@settings(max_examples=settings().max_examples // 6)
@given(st.floats(0.1, 5), st.floats(-3, 3), st.floats(-1, 1))
def test_it_flies_as_the_law_in_the_loop_does(thrust_n, pitch, yaw):
    def law(time, state):
        velocity = state[3:] / np.linalg.norm(state[3:])
        return np.cos(pitch) * velocity + np.sin(pitch) * np.cross([0, 0, 1], velocity) + [0, 0, yaw * np.cos(time)]

    def rates(time, state):
        mass_kg = 500 - thrust_n / (1600 * 9.80665) * time * EM.time_s
        push = law(time, state) * thrust_n / mass_kg * EM.time_s / EM.speed_mps / np.linalg.norm(law(time, state))
        return EM.derivative(state) + np.append(np.zeros(3), push)

    flown = steer(EM, HIGH, 1.0, Spacecraft(500, thrust_n, 1600), law)
    truth = solve_ivp(rates, (0, 1 / EM.time_days), HIGH, "DOP853", rtol=1e-11, atol=1e-12).y[:, -1]
    assert_allclose(flown.end_state, truth, atol=2e-5 * thrust_n)


def test_it_switches_and_stops_where_it_is_told(fortran):
    flown = steer(EM, HIGH, 9, CRAFT, lambda t, s: s[3:] if s[0] > 0 else None, until=lambda t, s: t - 0.4)
    assert (flown.active_limits, flown.legs[-1].t1) == (("until",), pytest.approx(0.4))
    days = [day for arc in flown.thrust_arcs for day in (arc.day, arc.day + arc.days)][1:-1]
    assert len(days) == 2
    assert_allclose(flown(np.array(days) / EM.time_days)[:, 0], 0, atol=1e-8)
    assert flown.verify()


def test_a_law_that_turns_right_round_is_followed(fortran):
    assert steer(EM, HIGH, 0.5, CRAFT, lambda t, s: [0, 0, np.sign(s[0])]).verify()


def test_it_ends_at_the_dry_mass_or_a_surface(fortran):
    empty = steer(EM, HIGH, 9, Spacecraft(500, 0.4, 1600, dry_mass_kg=499))
    assert (empty.active_limits, empty.fuel_kg) == (("dry_mass_kg=499",), pytest.approx(1))
    fallen = steer(EM, HIGH, 9, Spacecraft(500, 100, 1600), "retrograde")
    assert fallen.active_limits == ("the surface of Earth",)
    assert np.linalg.norm(fallen.end_state[:3] - EM.position("earth")) == pytest.approx(EM.radius("earth"), rel=1e-5)
    assert empty.verify()
    assert fallen.verify()


def test_the_thrust_falls_with_the_square_of_the_distance_from_the_sun():
    mars = a3.CR3BP.of("sun", "mars")
    flown = steer(mars, [1.01, 0, 0, 0, 0, 0], 5, Spacecraft(500, 0.4, 1600, full_power_au=1))
    distance_au = 1.01 * mars.length_km / 149_597_870.7
    assert flown.legs[0].steering.thrust_n == pytest.approx(0.4 / distance_au**2, rel=1e-3)


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"law": "sideways"}, ValueError, "unknown law"),
        ({"law": lambda t, s: [1, 0]}, ValueError, "three components"),
        ({"law": lambda t, s: [np.nan, 0, 0]}, ValueError, "direction"),
        ({"until": 3.0}, TypeError, "until must be a function"),
        ({"state": [0.0, 0, 0, 0, 1, 0]}, ValueError, "below the surface of Earth"),
        ({"model": a3.Elliptic.of("earth", "moon")}, TypeError, "circular"),
        ({"days": -1}, ValueError, "days"),
    ],
)
def test_wrong_input(changes, error, message):
    with pytest.raises(error, match=message):
        steer(**{"model": EM, "state": HIGH, "days": 1, "spacecraft": CRAFT} | changes)
