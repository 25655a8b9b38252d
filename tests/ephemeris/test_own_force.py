"""A user's force on real dates, as a formula."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import astro3b as a3

MODEL = a3.ephemeris.Ephemeris.of("earth", "moon", "2027-01-01")
START = [0.4, 0, 0.1, 0, 1.5, 0.2]


def sail(t, state):
    from_sun = state[:3] - MODEL.position("sun", t)
    return 1e-3 * from_sun / np.linalg.norm(from_sun) - 1e-3 * state[3:]


def sail_of_many(times, states):
    from_sun = states[:, :3] - MODEL.position("sun", times)
    return 1e-3 * from_sun / np.linalg.norm(from_sun, axis=1, keepdims=True) - 1e-3 * states[:, 3:]


@pytest.mark.parametrize("force", [sail, sail_of_many])
def test_either_form_is_flown_by_every_integrator_and_saved(fly, force, tmp_path):
    expected = a3.propagate(MODEL.with_forces(force=sail_of_many), START, 2.0, stm=True)
    model = MODEL.with_forces(force=force)
    flight = fly(model, START, 2.0, stm=True, checkpoint=tmp_path / "run")
    assert_allclose(flight.state, expected.state, atol=1e-9)
    assert_allclose(flight.stm, expected.stm, atol=1e-6)
    assert_allclose(model.derivative(START, 1.0)[3:] - MODEL.derivative(START, 1.0)[3:], sail(1.0, np.array(START)))

    flight.save(tmp_path / "flight.json")
    loaded = pickle.loads(pickle.dumps(a3.load(tmp_path / "flight.json").model))
    assert_allclose(a3.propagate(loaded, START, 2.0).state, expected.state, atol=1e-9)


def test_a_design_under_it_is_verified(fortran):
    halo = a3.orbits.halo(a3.CR3BP.of("earth", "moon"), 2, amplitude_z_km=20_000)
    assert a3.ephemeris.transition(halo, "2027-01-01", days=5, force=sail).verify()


def test_a_function_of_many_states_is_still_called_in_flight():
    push = [0.0]
    model = MODEL.with_forces(force=lambda times, states: push[0] * states[:, 3:])
    push[0] = 1e-2
    assert abs(a3.propagate(model, START, 1.0).state - a3.propagate(MODEL, START, 1.0).state).max() > 1e-3


def test_what_cannot_be_traced_says_why(tmp_path):
    with pytest.raises(TypeError, match="cannot be traced at line"):
        MODEL.with_forces(force=lambda t, state: state[3:] if state[0] > 0 else -state[3:])
    burning = MODEL.with_forces(force=lambda times, states: np.outer(times < 1, [0, 0, 1e-3]))
    with pytest.raises(ValueError, match=r"as a formula.*times < 1"):
        a3.propagate(burning, START, 0.1).save(tmp_path / "flight.json")

    later = a3.ephemeris.Ephemeris.of("earth", "moon", "2027-06-01").with_forces(force=sail_of_many)
    with pytest.raises(ValueError, match="another epoch"):
        a3.propagate(later, START, 0.1).save(tmp_path / "flight.json")


def test_a_body_s_place_is_that_in_the_model_which_is_flown():
    """A transition makes its own model, with another centre and epoch than that which the force asks."""
    flown = a3.ephemeris.Ephemeris.of("earth", "moon", "2027-06-01", centre="moon")
    pushed = flown.with_forces(force=lambda t, state: 1e-3 * (state[:3] - MODEL.position("earth", t)))
    added = pushed.derivative(START, 1.0)[3:] - flown.derivative(START, 1.0)[3:]
    assert_allclose(added, 1e-3 * (START[:3] - flown.position("earth", 1.0)), atol=1e-14)


def test_a_transition_says_that_it_leaves_out_a_perturbation():
    halo = a3.orbits.halo(a3.Perturbed(a3.CR3BP.of("earth", "moon"), zonal=True), 2, amplitude_z_km=20_000)
    with pytest.warns(UserWarning, match="not carried to real dates"):
        a3.ephemeris.transition(halo, "2027-01-01", days=5)
