"""Laws of periodic orbits, tubes and tori, over systems, points and sizes."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import astro3b as a3
from astro3b import orbits

FEWER = settings(max_examples=settings().max_examples // 3)
systems = st.sampled_from([a3.CR3BP(mu) for mu in (3e-6, 2.5e-5, 0.01215, 0.1)])
points = st.sampled_from([1, 2])
sizes = st.floats(0.02, 0.3)  # in Hill radii
IN_TIME = {4: np.array([1, -1, -1, 1]), 6: np.array([1, -1, 1, -1, 1, -1])}
IN_THE_PLANE = np.array([1, 1, -1, 1, 1, -1])


def halo(model, point, size, branch="north"):
    return orbits.halo(model, point, branch, amplitude_z=size * model.hill_radius, match=0)


def lyapunov(model, point, size):
    return orbits.lyapunov(model, point, amplitude_x=size * model.hill_radius, match=0)


any_orbit = st.builds(lambda make, *case: make(*case), st.sampled_from([halo, lyapunov]), systems, points, sizes)


@given(any_orbit, st.floats(-2, 2))
def test_an_orbit_is_its_own_mirror_image_in_time(orbit, laps):
    time = laps * orbit.period
    assert_allclose(orbit(-time) * IN_TIME[len(orbit.state)], orbit(time), rtol=0, atol=1e-8)


@given(any_orbit, st.floats(0, 1))
def test_an_orbit_closes_in_fortran_from_any_phase(fortran, orbit, phase):
    start = orbit(phase * orbit.period)
    assert_allclose(fortran(orbit.model, start, orbit.period, tol=1e-14).state, start, rtol=0, atol=1e-8)


@given(systems, points, sizes)
def test_northern_and_southern_halos_mirror_each_other(model, point, size):
    north, south = (halo(model, point, size, branch) for branch in ("north", "south"))
    assert_allclose(south.state * IN_THE_PLANE, north.state, rtol=0, atol=1e-10)
    assert south.period == pytest.approx(north.period, rel=1e-10)


@FEWER
@given(sizes)
def test_hills_two_points_have_orbits_that_are_half_a_turn_apart(size):
    first, second = (lyapunov(a3.Hill(), point, size) for point in (1, 2))
    assert_allclose(-first.state, second.state, rtol=0, atol=1e-10)


@given(any_orbit)
def test_the_monodromy_matrix_is_symplectic_and_keeps_the_flow(orbit):
    monodromy, size = orbit.monodromy, len(orbit.state)
    form = np.eye(size, k=size // 2) - np.eye(size, k=-size // 2)
    form[0, 1], form[1, 0] = -2, 2
    assert_allclose(monodromy.T @ form @ monodromy, form, rtol=0, atol=1e-11 * abs(monodromy).max() ** 2)
    flow = orbit.model.derivative(orbit.state)
    assert_allclose(monodromy @ flow, flow, rtol=0, atol=1e-9 * abs(monodromy).max())


@given(systems, points, sizes)
def test_an_orbit_is_found_again_by_its_jacobi_constant(model, point, size):
    orbit = lyapunov(model, point, size)
    assert_allclose(orbits.lyapunov(model, point, jacobi=orbit.jacobi, match=0).state, orbit.state, rtol=0, atol=1e-8)


@FEWER
@given(any_orbit, st.integers(5, 8))
def test_a_rounded_orbit_is_corrected_to_itself(orbit, decimals):
    decimals += round(-np.log10(orbit.model.hill_radius))
    found = orbits.correct(orbit.model, orbit.state.round(decimals), round(orbit.period, decimals))
    assert_allclose(found.state, orbit.state, rtol=0, atol=10.0 ** (2 - decimals))


@FEWER
@given(any_orbit, st.sampled_from(["stable", "unstable"]))
def test_a_tube_has_its_orbits_energy_and_leaves_it_at_the_multipliers_rate(orbit, kind):
    tube = orbit.manifold(kind, count=4, duration=orbit.period, offset=1e-9)
    assert_allclose(orbit.model.jacobi(tube.flight.state), orbit.jacobi, rtol=0, atol=1e-10)
    on_the_orbit = orbit(tube.phases * orbit.period)
    before, after = (np.linalg.norm(each - on_the_orbit, axis=1) for each in (tube.starts, tube.flight.state))
    assert_allclose(after / before, abs(orbit.multipliers[0]), rtol=0.01)


@FEWER
@given(systems, points, sizes)
def test_the_periapses_of_the_two_tubes_mirror_each_other(model, point, size):
    orbit = lyapunov(model, point, size / 3)
    stable, unstable = (
        orbit.manifold(kind, "secondary", count=6, duration=0.0).periapses(1) for kind in ("stable", "unstable")
    )
    assert_allclose(np.sort(stable.distance), np.sort(unstable.distance), rtol=0, atol=1e-5 * model.hill_radius)


@FEWER
@given(systems, points, st.floats(0.15, 0.25), st.floats(0, 6.3), st.floats(0, 6.3))
def test_a_torus_has_one_energy_and_its_flow_is_a_rotation(model, point, size, along, around):
    torus = orbits.torus(halo(model, point, size), amplitude=0.01 * model.hill_radius)
    start = torus(along, around)
    assert model.jacobi(start) == pytest.approx(model.jacobi(torus(0, 0)), abs=1e-9)
    end = a3.propagate(model, start, torus.period / 2).state
    assert_allclose(end, torus(along + np.pi, around + torus.rotation / 2), rtol=0, atol=1e-7)
