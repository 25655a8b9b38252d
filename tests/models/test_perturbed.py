"""Perturbed models: their equations, and what they keep of the model beneath them."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import astro3b as a3
from astro3b.ephemeris._model._forces._gravity import as_gravity, coefficients_of

EM = a3.CR3BP.of("earth", "moon")
START = [0.5, 0.1, 0.1, 0.0, 0.7, 0.1]
NAMED = [
    EM,
    a3.Hill.of("earth", "moon"),
    a3.Bicircular.of("earth", "moon", sun_phase=0.4),
    a3.Elliptic.of("earth", "moon", eccentricity=0.2),
    a3.PlanetPerturbed.of("sun", "earth", "jupiter"),
]


def name_of(model):
    return type(model).__name__


@pytest.mark.parametrize("model", NAMED, ids=name_of)
@pytest.mark.parametrize("start", [START, [0.5, 0.1, 0.0, 0.7]], ids=["spatial", "planar"])
def test_with_nothing_added_it_is_the_named_model(taylor, model, start):
    events = [a3.Periapsis(), a3.Apoapsis(model.roles[-1]), a3.Sphere("secondary", 0.55), a3.Plane("vy", 0.1)]
    named, traced = (taylor(each, start, 3.0, t0=0.3, stm=True, events=events) for each in (model, a3.Perturbed(model)))
    assert_allclose(traced.stm, named.stm, atol=1e-9 * abs(named.stm).max())
    for ours, theirs in zip(traced.events, named.events, strict=True):
        assert_allclose(ours.times, theirs.times, atol=1e-10)
    assert sum(map(len, named.events)) >= 4
    assert a3.Perturbed(model).hamiltonian(start, 0.3) == pytest.approx(model.hamiltonian(start, 0.3), rel=1e-14)


@pytest.mark.parametrize("model", NAMED, ids=name_of)
def test_fortran_has_its_own_harmonics_and_light(taylor, fortran, model):
    zonal = {role: {2: 0.1, 3: -0.05, 6: 0.2, "radius": 0.05} for role in model.roles[:2]}
    perturbed = a3.Perturbed(model, zonal=zonal, lightness=1e-3)
    ours, theirs = (fly(perturbed, START, 0.4, stm=True, tol=1e-14) for fly in (taylor, fortran))
    assert_allclose(ours.stm, theirs.stm, atol=1e-11 * abs(theirs.stm).max())
    assert abs(ours.state - taylor(model, START, 0.4).state).max() > 1e-5


def test_a_close_pass_keeps_its_digits(taylor):
    model = a3.CR3BP.of("mars", "phobos")
    start = [1 - model.mu + 1e-3, 0, 0, -9e-4]  # it falls to a 10,000th of that distance
    named, traced = (taylor(each, start, 0.7) for each in (model, a3.Perturbed(model)))
    assert_allclose(traced.state, named.state, atol=1e-9)


def test_the_node_of_a_low_orbit_regresses_as_j2_says():
    model = a3.Perturbed(a3.CR3BP(1e-12), zonal={"primary": {2: 1e-3, "radius": 0.008}})
    radius, inclination = 0.01, 0.6
    inertial = [radius, 0, 0, 0, np.cos(inclination) / radius**0.5, np.sin(inclination) / radius**0.5]
    start = a3.frames.from_inertial(model, inertial, 0.0, "primary")
    flight = a3.propagate(model, start, 1.0, events=a3.Plane("z", direction=+1, stop_after=20))
    x, y, *_ = a3.frames.to_inertial(model, flight.state, flight.time, "primary")
    assert np.arctan2(y, x) == pytest.approx(-20 * 3 * np.pi * 1e-3 * 0.8**2 * np.cos(inclination), rel=0.005)


@pytest.mark.parametrize(("role", "body"), [("primary", "earth"), ("secondary", "moon")])
def test_the_built_in_harmonics_are_those_of_the_gravity_fields(role, body):
    (zonal,) = a3.Perturbed(EM, zonal={role: True}).zonal
    field = coefficients_of(body, as_gravity(body, 4))
    assert zonal.radius * EM.length_km == pytest.approx(field.radius_km)
    for degree, value in zonal.harmonics:
        assert value == pytest.approx(-np.sqrt(2 * degree + 1) * field.values[degree, 0, 0], rel=1e-5)


def test_the_default_rate_holds_the_secondary_at_rest():
    model = a3.Perturbed(a3.CR3BP(1e-20), zonal={"primary": {2: 0.1, 4: -0.2, 6: 0.3, "radius": 0.5}})
    assert model.rate > 1.01
    assert_allclose(model.derivative([0, 1, 0, 0]), 0, atol=1e-15)


@given(st.floats(0, 0.9), st.floats(1e-7, 0.5))
def test_light_moves_the_triangular_points_as_the_closed_form_says(lightness, mu):
    model = a3.Perturbed(a3.CR3BP(mu), lightness=lightness)
    distances = [np.linalg.norm(model.libration_point(4) - model.position(body)) for body in model.roles]
    assert_allclose(distances, [(1 - lightness) ** (1 / 3), 1], atol=1e-14 / mu)


@given(st.lists(st.floats(-1e-3, 1e-3), min_size=3, max_size=3), st.floats(0.9, 1.1))
def test_any_push_keeps_the_jacobi_constant_and_leaves_points_of_rest(push, rate):
    model = a3.Perturbed(EM, potential=lambda t, r: r @ push, force=lambda t, s: np.cross(s[3:], push), rate=rate)
    assert model.jacobi(a3.propagate(model, START, 1.0).state) == pytest.approx(model.jacobi(START), abs=1e-11)
    for point in range(1, 6):
        assert_allclose(model.derivative([*model.libration_point(point), 0, 0, 0]), 0, atol=1e-12)


def test_zero_velocity_curves_have_the_jacobi_constant():
    model = a3.Perturbed(EM, lightness=0.1)
    level = model.libration_jacobi(2) + 0.05
    curves = model.zero_velocity_curves(level)
    assert len(curves) == 3
    assert_allclose(model.jacobi(np.pad(np.vstack(curves), [(0, 0), (0, 2)])), level, atol=1e-10)


def test_a_point_that_the_perturbation_undoes_is_not_claimed():
    model = a3.Perturbed(EM, potential=lambda t, r: -0.05 * r[0])
    with pytest.raises(ValueError, match="L4 was not found"):
        model.libration_point(4)
    assert "L1" in [text.get_text() for text in a3.propagate(model, [0.7, 0, 0, 0.5], 9.0).plot().texts]


def test_perturbing_twice_adds_the_terms():
    once = a3.Perturbed(EM, potential=lambda t, r: r[0] + r[1] ** 2, lightness=0.1, zonal=True)
    inner = a3.Perturbed(EM, potential=lambda t, r: r[0], zonal=True)
    twice = a3.Perturbed(inner, potential=lambda t, r: r[1] ** 2, lightness=0.1)
    assert_allclose(twice.derivative(START), once.derivative(START), rtol=1e-15)


def test_it_pickles_and_saves_without_its_functions(tmp_path):
    model = a3.Perturbed(NAMED[2], force=lambda t, s: -1e-3 * s[3:], potential=lambda t, r: r[0] * 1e-3, zonal=True)
    flight = a3.propagate(model, START, 1.0)
    flight.save(tmp_path / "flight.npz")
    for again in (a3.load(tmp_path / "flight.npz").model, pickle.loads(pickle.dumps(model))):
        assert again == model
        assert (a3.propagate(again, START, 1.0).state == flight.state).all()


def test_the_steady_terms_of_a_periodic_function_move_the_libration_points():
    model = a3.Perturbed(EM, potential=lambda t, r: -(1e-2 + 1e-5 * np.cos(0.9 * t)) * r[0])
    steady = a3.Perturbed(EM, potential=lambda t, r: -1e-2 * r[0])
    assert_allclose(model.libration_point(1), steady.libration_point(1), atol=1e-14)
    assert (model.period, steady.period) == (pytest.approx(2 * np.pi / 0.9), None)
    assert a3.orbits.carry(1, model).state[0] == pytest.approx(steady.libration_point(1)[0], abs=1e-5)


DRAG = a3.Perturbed(EM, force=lambda t, s: -1e-3 * s[3:])
LIFT = a3.Perturbed(EM, potential=lambda t, r: 1e-3 * r[2])
GROWING = a3.Perturbed(EM, potential=lambda t, r: 1e-3 * t * r[0])
TWO_PERIODS = a3.Perturbed(NAMED[2], potential=lambda t, r: 1e-3 * np.cos(t) * r[0])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: DRAG.jacobi(START), "force= does work"),
        (lambda: a3.orbits.halo(DRAG, 1, period=2.7), "no mirror symmetry"),
        (lambda: a3.escape.minimum(DRAG), "force= does work"),
        (lambda: GROWING.jacobi(START), "depends on time"),
        (lambda: a3.orbits.halo(GROWING, 1, period=2.7), "depends on time"),
        (lambda: a3.orbits.carry(1, GROWING), "no period was found"),
        (lambda: a3.orbits.carry(1, TWO_PERIODS), "no period was found"),
        (lambda: a3.propagate(LIFT, [0.5, 0, 0, 0.9], 1.0), "out of the plane"),
        (lambda: a3.Section(LIFT, y=0, jacobi=3.1), "out of the plane"),
        (lambda: a3.orbits.lissajous(LIFT, 1, amplitude_y=0.01, amplitude_z=0.01), "mirror"),
        (lambda: a3.transfers.to_moon(a3.Perturbed(NAMED[2], zonal=True)), "point masses alone"),
        (lambda: a3.Perturbed(a3.CR3BP(0.01), zonal=True), "none of them"),
        (lambda: a3.Perturbed(a3.CR3BP(0.01), zonal={"primary": {2: 0.1}}), "reference radius"),
        (lambda: a3.Perturbed(EM, zonal={2: 0.1}), "keys of zonal are bodies"),
        (lambda: a3.Perturbed(EM, zonal={"earth": {1: 0.1}}), "at least 2"),
        (lambda: a3.Perturbed(EM, zonal={"mars": True}), "unknown body"),
        (lambda: a3.Perturbed(EM, lightness=-0.1), "at least 0"),
        (lambda: a3.Perturbed(EM, zonal={"earth": {"J2": 1082.6}}), "J2 must be from -1 to 1"),
        (lambda: a3.Perturbed(EM, zonal={"earth": {2: 1e-3, "radius": 6378}}), "km go in radius_km"),
        (lambda: a3.Perturbed(NAMED[3], rate=1.1), "leave rate out"),
        (lambda: a3.Perturbed(a3.Hill(), lightness=0.1), "Hill.of"),
        (lambda: a3.Perturbed(a3.ephemeris.Ephemeris.of("earth", "moon", "2027-01-01")), "with_forces"),
    ],
)
def test_what_is_lacking_or_wrong_is_named(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()
