import os
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest
from astro3b.validation import published
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import solve_ivp

import astro3b as a3
from astro3b import Status

STATE = [0.5, 0.0, 0.0, 0.9]


@pytest.mark.parametrize("model", [a3.CR3BP(0.01215), a3.Hill(), a3.Bicircular(0.01215, sun_phase=1.0)], ids=repr)
@pytest.mark.parametrize("state", [STATE, [0.5, 0.0, 0.1, 0.0, 0.9, 0.1]])
@pytest.mark.parametrize("duration", [2.0, -2.0])
def test_dense_output_agrees_with_scipy(fly, model, state, duration):
    times = 0.5 + np.linspace(0, duration, 23)
    theirs = solve_ivp(
        lambda t, y: model.derivative(y, t), times[[0, -1]], state, "DOP853", times, rtol=1e-13, atol=1e-14
    )
    flight = fly(model, state, duration, t0=0.5, dense=True)
    assert_allclose(flight(times), theirs.y.T, atol=1e-9)
    assert_array_equal(flight(flight.time), flight.state)
    assert (flight.status, flight.time) == (Status.FINISHED, 0.5 + duration)


def test_arenstorf_orbit_closes(fly):
    orbit = published("escape")["arenstorf"]
    flight = fly(a3.CR3BP(orbit["mu"]), orbit["state"], orbit["period"], tol=1e-15, stm=True)
    assert_allclose(flight.state, orbit["state"], rtol=0, atol=1e-9)
    assert 1e6 < abs(flight.stm).max() < 3e6  # what that bound rests on


def test_bicircular_transfer_reaches_its_perilune(fly):
    case = published("escape")["bicircular"]
    model, event = a3.Bicircular(**case["constants"]), a3.Periapsis(stop_after=1, within=0.01)
    flight = fly(model, case["state"], 10.0, t0=case["start"], events=event)
    assert flight.time == pytest.approx(case["end"], abs=1e-6)
    distance = np.hypot(flight.state[0] - 1 + model.mu, flight.state[1]) * case["length_km"]
    assert distance == pytest.approx(case["perilune_km"], abs=0.005)


@pytest.mark.parametrize("tol", [1e-3, 1e-6, 1e-8, 1e-10, 1e-12, 1e-14, 1e-16])
def test_error_follows_the_tolerance(taylor, fortran, em, tol):
    assert abs(taylor(em, STATE, 3.0, tol=tol).state - fortran(em, STATE, 3.0, tol=1e-16).state).max() < 5 * tol + 2e-14


@pytest.mark.parametrize("mu", [1.6e-8, 3e-6])
def test_a_light_secondary_keeps_its_digits(taylor, fortran, mu):
    scale = (mu / 3) ** (1 / 3)
    state = np.array([1 - mu, 0, 0, 0]) + scale * np.array([0.2, 0, 0, -3.0])
    gap = taylor(a3.CR3BP(mu), state, 3.0).state - fortran(a3.CR3BP(mu), state, 3.0, tol=1e-15).state
    assert abs(gap).max() < 1e-9 * scale


def test_transition_matrix_at_an_equilibrium_is_an_exponential(fly):
    from scipy.linalg import expm

    linear = np.array([[0, 0, 1, 0], [0, 0, 0, 1], [9, 0, 0, 2], [0, -3, -2, 0]])
    assert_allclose(fly(a3.Hill(), [3 ** (-1 / 3), 0, 0, 0], 2.0, stm=True).stm, expm(2.0 * linear), rtol=1e-10)


def test_each_trajectory_has_its_own_times(fly):
    model, spans, starts = a3.Bicircular(0.01215), [1.0, -0.5, 0.0], [0.0, 2.0, 7.0]
    flight = fly(model, STATE, spans, t0=starts, stm=True, dense=True)
    assert_array_equal(flight.time, [1.0, 1.5, 7.0])
    assert_array_equal(flight.state[1], fly(model, STATE, -0.5, t0=2.0, stm=True).state)
    assert_array_equal(flight.stm[2], np.eye(4))
    assert_array_equal(np.isfinite(flight([0.5, 1.7, 7.0])[..., 0]), np.eye(3, dtype=bool))
    assert_allclose(flight(np.array(starts)[:, None])[:, 0], [STATE] * 3, atol=1e-15)


def test_any_layout_of_the_input_serves(fly, em):
    batch = np.array([[1, 1, 0, 0], [2, 1, 0, -1], [0, 1, 1, 0]])
    expected = fly(em, batch.astype(float), 1.0).state
    for each in (
        batch,
        batch.tolist(),
        np.asfortranarray(batch, float),
        np.repeat(batch * 1.0, 2, axis=1)[:, ::2],
    ):
        assert_array_equal(fly(em, each, 1).state, expected)
    empty = fly(em, np.empty((0, 6)), 1.0, stm=True, events=a3.Periapsis())
    assert (empty.state.shape, empty.stm.shape, empty.events[0].states.shape) == ((0, 6), (0, 6, 6), (0, 6))


def test_one_bad_trajectory_spoils_nothing(fly, em):
    on = [1 - em.mu, 0, 0, 0, 0, 0]
    flight = fly(em, [on, [-em.mu, 0, 0, 1, 0, 0], [0.5, 0, 0, 0, 0.9, 0], [1e200, 0, 0, 1e200, 0, 0]], 1.0)
    assert list(flight.status[:3]) == [Status.SINGULAR, Status.SINGULAR, Status.FINISHED]
    assert np.isfinite(flight.state).all()


def test_the_reference_stops_at_a_collision(fortran):
    # Along z, Hill's problem is a straight fall that takes a little under the two-body time.
    fall = fortran(a3.Hill(), [0, 0, 0.1, 0, 0, 0], 1.0)
    assert fall.status == Status.SINGULAR
    assert fall.time == pytest.approx(np.pi / 2 * np.sqrt(0.1**3 / 2), rel=1e-3)


def test_step_budget(fly, em):
    flight = fly(em, STATE, 1e9, max_steps=50, dense=True)
    assert (flight.status, len(flight.steps)) == (Status.MAX_STEPS, 50)
    assert_allclose(flight.state, fly(em, STATE, flight.time).state, atol=1e-11)


@pytest.mark.parametrize("count", [1, 64])
def test_ctrl_c_stops_an_endless_run(fly, em, count):
    states = np.squeeze(np.tile([0.3, 0, 0, 1.3], (count, 1)))
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts with it ignored
    threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        fly(em, states, 1e12, max_steps=10**15)


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (([0.5, np.nan, 0, 0], 1), {}, r"states\[1\] is nan"),
        ((np.vstack([np.ones((99, 4)), [1, 1, np.inf, 1]]), 1), {}, r"states\[99, 2\] is inf"),
        (([1, 2, 3], 1), {}, r"shape \(4,\)"),
        ((np.ones((4, 9)), 1), {}, "transpose"),
        (([[1, 2, 3, 4], [1]], 1), {}, "different lengths"),
        ((np.ma.masked_equal(STATE, 0.5), 1), {}, "masked"),
        (("abcd", 1), {}, "real numbers"),
        ((STATE, np.inf), {}, "duration is inf"),
        (([STATE] * 3, [1, 2]), {}, "one for each state"),
        ((STATE, [1, 2]), {"t0": [1, 2, 3]}, "t0 must be"),
        ((STATE, 1), {"tol": 1e-20}, "tol must be from 1e-16 to 0.001"),
        ((STATE, 1), {"threads": 0}, "threads must be"),
        ((STATE, 1), {"method": "rk87"}, "Did you mean 'rk78'"),
        ((STATE, 1), {"events": [print]}, "an event must be"),
    ],
)
def test_bad_input_names_its_cause(em, arguments, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        a3.propagate(em, *arguments, **options)


def test_dense_output_says_what_it_needs(em):
    with pytest.raises(ValueError, match="dense=True"):
        a3.propagate(em, STATE, 1.0)(0.5)
    with pytest.raises(ValueError, match="within the flight, from 0 to 1"):
        a3.propagate(em, STATE, 1.0, dense=True)([0.5, 1.1])


def test_without_fortran_rk78_says_how_to_get_it(em, monkeypatch):
    monkeypatch.setattr("astro3b._engine._reference.has_fortran", lambda: False)
    with pytest.raises(RuntimeError, match="Install gfortran"):
        a3.propagate(em, STATE, 1.0, method="rk78")


def test_import_is_light_and_obeys_the_simd_variable():
    def run(variant):
        code = "import sys, astro3b; print(astro3b._kernels.taylor.lanes, {'scipy', 'matplotlib'} & set(sys.modules))"
        environment = os.environ | {"ASTRO3B_SIMD": variant}
        return subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True, text=True)

    narrowest = a3._kernels.variants()[-1]
    lanes = {"baseline": 2, "avx2": 4, "avx512": 8}[narrowest]
    assert run(narrowest).stdout == f"{lanes} set()\n"
    assert "this processor runs only" in run("avx9").stderr
