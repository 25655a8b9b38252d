"""Families, tubes and cuts that go on through a collision."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

import astro3b as a3
from astro3b import orbits


@pytest.fixture(scope="module")
def lyapunovs(em):
    return orbits.family(em, "lyapunov", 2, count=40, through_collisions=True)


def spin_at_perilune(orbit):
    passes = a3.propagate(orbit.model, orbit.state, 0.51 * orbit.period, events=a3.Periapsis()).events[0].states
    x, y, vx, vy = a3.frames.to_centred(orbit.model, passes[-1], "secondary")
    return x * vy - y * vx


def ejection(mu, jacobi):
    """From the secondary's centre along −x, by scipy in Levi-Civita's variables. The time and state at its far side."""

    def rates(_, variables):
        root, slope = variables[0] + 1j * variables[1], variables[2] + 1j * variables[3]
        z, r = root**2, abs(root) ** 2
        kepler = abs(z + 1 - mu) ** 2 / 2 + (1 - mu) / abs(z + 1) - jacobi / 2
        force = z + 1 - mu - (1 - mu) * (z + 1) / abs(z + 1) ** 3
        bend = -2j * r * slope + kepler * root / 2 + r * root.conjugate() * force / 2
        return [slope.real, slope.imag, bend.real, bend.imag, r]

    def far_side(_, variables):
        return variables[1]

    far_side.terminal, far_side.direction = True, -1
    start = [0, 0, 0, np.sqrt(mu / 2), 0]
    u, _, du, dv, time = solve_ivp(rates, (0, 99), start, "DOP853", events=far_side, rtol=1e-13, atol=1e-14).y[:, -1]
    return time, np.array([1 - mu + u * u, 0, 2 * du / u, 2 * dv / u])


def test_a_family_ends_at_a_collision_unless_it_is_asked_to_go_on(em, lyapunovs):
    released = orbits.family(em, "lyapunov", 2, count=5)
    assert released.end == "collides with the secondary"
    assert lyapunovs.end == "meets another family"
    assert lyapunovs.jacobi.min() < -1 < 2.7 < released.jacobi.min()
    assert_allclose(lyapunovs.find(period=released.periods[-1])[0].state, released.states[-1], atol=1e-9)


def test_the_pass_changes_its_sense_at_the_orbit_that_leaves_the_centre(em, lyapunovs):
    before, after = lyapunovs.find(perilune=1e-9)
    assert spin_at_perilune(before) == pytest.approx(-spin_at_perilune(after), rel=1e-4)
    # The family is smooth in the root of the perilune, so the collision lies halfway between those two.
    time, state = ejection(em.mu, (before.jacobi + after.jacobi) / 2)
    assert_allclose(state, (before.state + after.state) / 2, rtol=0, atol=2e-6)
    assert 2 * time == pytest.approx((before.period + after.period) / 2, abs=2e-5)
    assert abs(after.period - before.period) > 1e-3


def test_members_beyond_a_collision_close_in_fortran(fortran, em, lyapunovs):
    beyond = lyapunovs.jacobi < 2.5
    states, periods = lyapunovs.states[beyond], lyapunovs.periods[beyond]
    assert len(periods) > 15
    assert abs(fortran(em, states, periods / 2, tol=1e-15).state[:, 1]).max() < 1e-9


@settings(max_examples=settings().max_examples // 6)
@given(st.floats(9.55, 9.575))
def test_a_member_at_any_distance_from_the_collision_is_periodic(lyapunovs, period):
    (orbit,) = lyapunovs.find(period=period)
    assert orbit.perilune < 1e-6
    assert_allclose(a3.propagate(orbit.model, orbit.state, period, tol=1e-15).state, orbit.state, rtol=0, atol=1e-8)


def test_an_orbit_that_would_start_in_a_collision_starts_half_a_period_on(em):
    family = orbits.family(em, "lyapunov", 1, count=3, through_collisions=True)
    grazing, _ = family.find(x=-em.mu + 1e-7)
    assert grazing.state[0] > 0.9
    assert grazing(grazing.period / 2)[0] == pytest.approx(-em.mu + 1e-7, abs=1e-9)
    assert_allclose(a3.propagate(em, grazing.state, grazing.period, tol=1e-15).state, grazing.state, atol=1e-8)


def test_hills_halos_end_on_the_straight_fall_along_z():
    family = orbits.family(a3.Hill(), "halo", 2, count=400, through_collisions=True)
    assert family.end == "meets another family"
    assert abs(family.states[-1, [0, 4]]).max() < 0.01 * abs(family.states[-1, 2])


def test_a_family_that_only_tends_to_a_collision_says_so(em):
    halos = orbits.family(em, "halo", 2, count=5, through_collisions=True)
    assert halos.end == "tends to a collision with the secondary"
    assert [each.type for each in halos.bifurcations].count("period_doubling") == 4


def test_a_member_in_a_collision_can_be_continued_and_has_a_tube(em, lyapunovs):
    orbit = lyapunovs.find(perilune=1e-9)[1]
    assert_allclose(
        em.jacobi(orbit.manifold("unstable", count=2, duration=0.01).flight.state), orbit.jacobi, atol=1e-10
    )
    again = orbits.family(em, orbit, count=3, through_collisions=True)
    assert again.find(jacobi=3.1)[0].period == pytest.approx(orbits.lyapunov(em, 2, jacobi=3.1).period, abs=1e-9)


def test_only_point_masses_can_be_passed_through(em):
    oblate = a3.Perturbed(em, potential=lambda t, r: 1e-9 * r[2] ** 2)
    with pytest.raises(ValueError, match="only point masses are regularised"):
        orbits.family(oblate, "lyapunov", 1, through_collisions=True)


def test_a_tube_and_its_cut_go_through_the_centre_of_the_moon(em):
    orbit = orbits.lyapunov(em, 1, jacobi=3.15)
    assert orbit.manifold("unstable", "moon", count=32).closest_approach(first=1).impact
    tube = orbit.manifold("unstable", "moon", count=32, impacts=False)
    deepest = tube.closest_approach(first=1)
    assert deepest.distance < 1e-12
    start = tube.starts_at(deepest.phase)[0]
    beyond = a3.propagate(em, start, deepest.time + 0.2, tol=1e-13)
    assert em.jacobi(beyond.state) == pytest.approx(orbit.jacobi, abs=1e-12)

    # Behind the collision the tube is as smooth as before it, so a trajectory through it lies between its neighbours.
    neighbours = tube.starts_at(deepest.phase + np.array([-1e-5, 1e-5]))
    assert_allclose(a3.propagate(em, neighbours, beyond.time, tol=1e-13).state.mean(axis=0), beyond.state, atol=1e-6)
    cut = tube.cut(x=1 - em.mu - 0.05, direction=-1, duration=deepest.time + 1)
    made = cut.status == a3.Status.EVENT
    assert made[abs(cut.phases - deepest.phase).argsort()[:4]].all()
    assert_allclose(em.jacobi(cut.states[made]), orbit.jacobi, rtol=0, atol=1e-11)

    bottom, top = tube.cut(x=1 - em.mu, spacing=0.2, duration=deepest.time + 0.1).plot().get_ylim()
    assert 1 < top - bottom < 10
