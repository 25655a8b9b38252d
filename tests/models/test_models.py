import numpy as np
import pytest
from numpy.testing import assert_allclose

import astro3b as a3


def test_named_systems_have_the_known_constants(em):
    assert em.mu == pytest.approx(0.0121505844, abs=1e-10)
    assert 2 * np.pi * em.time_days == pytest.approx(27.285, abs=1e-3)
    assert a3.CR3BP.of("Sun", " EARTH ").mu == pytest.approx(3.00348e-6, rel=2e-6)
    assert a3.CR3BP.of("sun", "earth+moon").mu == pytest.approx(3.04042e-6, rel=2e-6)
    sun = a3.Bicircular.of("earth", "moon")
    assert_allclose([sun.sun_mass, sun.sun_distance, sun.sun_rate], [328900.54, 388.81114, 0.925196], rtol=1e-3)
    assert a3.Bicircular.of("earth", "moon", sun_mass=0, sun_rate=0.9).sun_rate == 0.9


def test_own_bodies_follow_keplers_third_law():
    model = a3.CR3BP.of(a3.Body("A", 3.0, 1.0), a3.Body("B", 1.0, 0.5), distance_km=100)
    assert (model.mu, model.time_s, model.speed_mps, model.radius("b")) == (0.25, 500, 200, 0.005)
    assert_allclose(model.to_km([1, 2, 3, 4]), [100, 200, 0.6, 0.8])
    assert_allclose(model.from_km([100, 200, 0.6, 0.8]), [1, 2, 3, 4])


@pytest.mark.parametrize("mu", [1e-15, 1.6e-8, 3e-6, 0.01215, 0.3, 0.5])
def test_libration_points_are_ordered_equilibria(mu):
    model = a3.CR3BP(mu)
    points = np.array([model.libration_point(i) for i in range(1, 6)])
    assert abs(model.derivative(np.hstack([points, 0 * points]))).max() < 1e-14
    assert points[2, 0] < -mu < points[0, 0] < 1 - mu < points[1, 0]
    assert points[3, 1] > 0 > points[4, 1]
    assert model.jacobi_to("shifted", model.libration_jacobi(4)) == pytest.approx(3, abs=1e-14)


def test_hill_is_the_limit_of_a_light_secondary():
    mu, state = 1e-18, np.array([0.3, -0.4, 0.2, 0.5, 0.1, -0.3])
    scale = mu ** (1 / 3)
    limit = a3.CR3BP(mu).derivative(state * scale + [1 - mu, 0, 0, 0, 0, 0]) / scale
    assert_allclose(a3.Hill().derivative(state), limit, atol=1e-5)
    assert a3.Hill().libration_jacobi(2) == pytest.approx(3 ** (4 / 3))


def test_energies_against_their_formulas():
    mu, x, y, vx, vy, angle = 0.01215, 0.3, -0.3, 1.0, 0.4, 0.8 - 0.925195985520347 * 2
    gravity = (1 - mu) / np.hypot(x + mu, y) + mu / np.hypot(x - 1 + mu, y)
    jacobi = x * x + y * y + 2 * gravity - vx * vx - vy * vy
    sun = 388.81114 * np.array([np.cos(angle), np.sin(angle)])
    solar = 328900.54 * (sun @ [x, y] / 388.81114**3 - 1 / np.linalg.norm(sun - [x, y]))
    plain = a3.CR3BP(mu)
    assert plain.jacobi([x, y, vx, vy]) == pytest.approx(jacobi, abs=1e-14)
    assert plain.jacobi_from("hamiltonian", plain.hamiltonian([x, y, vx, vy])) == pytest.approx(jacobi, abs=1e-14)
    energy = a3.Bicircular(mu, sun_phase=0.8).hamiltonian([x, y, vx, vy], time=2.0)
    assert energy == pytest.approx(solar - (jacobi + mu * (1 - mu)) / 2, abs=1e-12)


@pytest.mark.parametrize("mu", [1.6e-8, 3e-6, 0.01215, 0.3])
def test_zero_velocity_curves_change_topology_at_the_libration_points(mu):
    model = a3.CR3BP(mu)
    c1, c2, c3, c4 = (model.libration_jacobi(i) for i in range(1, 5))
    cases = [(c1 + 0.2 * (c1 - c4), 3), ((c2 + c3) / 2, 1), (c4 - 0.1, 0)]
    if mu > 1e-3:
        cases += [((c1 + c2) / 2, 2), ((c3 + c4) / 2, 2)]
    for jacobi, count in cases:
        curves = model.zero_velocity_curves(jacobi)
        assert len(curves) == count
        for curve in curves:
            assert (curve[0] == curve[-1]).all()
            assert_allclose(model.jacobi(np.hstack([curve, 0 * curve])), jacobi, rtol=0, atol=1e-11)


def test_zero_velocity_curves_of_the_other_models():
    sun = a3.Bicircular(0.01215, sun_phase=0.3)
    points = np.vstack(sun.zero_velocity_curves(-847.5051, time=1.0))
    assert_allclose(sun.hamiltonian(np.hstack([points, 0 * points]), 1.0), -847.5051, rtol=0, atol=1e-10)
    assert sum((curve[0] == curve[-1]).all() for curve in a3.Hill().zero_velocity_curves(4.5)) == 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: a3.CR3BP(0), r"mu .* \(0, 0.5\]"),
        (lambda: a3.CR3BP(0.7), "lighter body"),
        (lambda: a3.CR3BP(float("nan")), "mu is nan"),
        (lambda: a3.CR3BP.of("earth", "mon"), "Did you mean 'moon'"),
        (lambda: a3.CR3BP.of("moon", "earth"), "swap"),
        (lambda: a3.CR3BP.of("earth", "earth"), "two bodies"),
        (lambda: a3.CR3BP.of("earth", "titan"), "give distance_km"),
        (lambda: a3.CR3BP.of("earth", "moon", 5000), "overlap"),
        (lambda: a3.CR3BP(0.1).libration_point(6), "1, 2, 3, 4 or 5"),
        (lambda: a3.CR3BP(0.1).speed_mps, "needs units"),
        (lambda: a3.CR3BP(0.1, length_km=1.0), "both length_km and time_s"),
        (lambda: a3.Hill().libration_point(3), "only the libration points 1 and 2"),
        (lambda: a3.Bicircular(0.1, sun_mass=-1), "sun_mass must be at least 0"),
        (lambda: a3.Body("x", -1), "gm_km3_s2 must be positive"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()
