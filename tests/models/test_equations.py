"""Any first-order system, against closed forms."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose

import astro3b as a3

SPRING = a3.Equations(lambda t, s, rate: [s[1], -(rate**2) * s[0]], 2, {"rate": 1.0})
RATES = np.linspace(0.5, 3, 37)


def test_each_trajectory_has_its_own_parameters(fly):
    flight = fly(SPRING, [1.0, 0.0], 2.0, parameters={"rate": RATES}, stm=True, dense=True)
    assert_allclose(flight.state[:, 0], np.cos(2 * RATES), atol=1e-10)
    assert_allclose(flight.stm[:, 0, 1], np.sin(2 * RATES) / RATES, atol=1e-10)
    assert_allclose(flight([0.3, 1.1])[..., 0], np.cos(np.outer(RATES, [0.3, 1.1])), atol=1e-10)


def test_an_event_takes_parameters_too(fly):
    event = a3.Crossing(lambda t, s, rate: s[1] + rate / 2, stop_after=1)
    assert_allclose(fly(SPRING.with_parameters(rate=RATES), [1.0, 0.0], 9.0, events=event).time, np.pi / 6 / RATES)


def test_a_result_does_not_depend_on_the_batch_to_the_bit(taylor, tmp_path):
    rates = np.linspace(0.5, 3, 700)
    options = {"stm": True, "events": a3.Crossing(lambda t, s: np.tanh(s[0]) - 0.1)}
    whole = taylor(SPRING, [1.0, 0.0], 5.0, parameters={"rate": rates}, threads=1, **options)
    with ThreadPoolExecutor(2) as pool:
        for more in [{"executor": pool}, {"checkpoint": tmp_path / "run"}, {"checkpoint": tmp_path / "run"}]:
            again = taylor(SPRING, [1.0, 0.0], 5.0, parameters={"rate": rates}, **options, **more)
            assert (again.stm == whole.stm).all()
            assert (again.events[0].times == whole.events[0].times).all()
    for index in (0, 5, 11, 699):
        alone = taylor(SPRING, [1.0, 0.0], 5.0, parameters={"rate": rates[index]}, **options)
        assert (alone.stm == whole.stm[index]).all()
    with pytest.raises(ValueError, match="other inputs"):
        taylor(SPRING, [1.0, 0.0], 5.0, parameters={"rate": 2 * rates}, checkpoint=tmp_path / "run", **options)


@pytest.mark.parametrize(
    ("rates", "start", "duration", "end"),
    [
        pytest.param(lambda t, s: [t**30], 0.0, 1.5, 1.5**31 / 31, id="a series that begins with zeros"),
        pytest.param(lambda t, s: -s / 1e9, 1.0, 1e9, np.exp(-1), id="a slow time"),
        pytest.param(lambda t, s: -s * 1e12, 1.0, 1e-12, np.exp(-1), id="a quick time"),
        pytest.param(lambda t, s: [0], 2.0, 5.0, 2.0, id="rest"),
        pytest.param(lambda t, s: s, 1.0, -2.0, np.exp(-2), id="backward"),
        pytest.param(lambda t, s: [np.arctan2(np.sin(t), np.cos(t))], 0.0, 6.0, (2 * np.pi - 6) ** 2 / 2, id="a jump"),
    ],
)
def test_awkward_equations(taylor, rates, start, duration, end):
    flight = taylor(a3.Equations(rates, 1), [start], duration)
    assert flight.status == a3.Status.FINISHED
    assert flight.state[0] == pytest.approx(end, rel=1e-9)


@pytest.mark.parametrize(("rates", "time"), [(lambda t, s: s * s, 1.0), (lambda t, s: [np.log(2 - t)], 2.0)])
def test_a_flight_ends_where_its_solution_does(fly, rates, time):
    flight = fly(a3.Equations(rates, 1), [1.0], 5.0)
    assert flight.status == a3.Status.SINGULAR
    assert flight.time == pytest.approx(time, abs=1e-6)


def test_a_large_system_has_the_exponential_of_its_matrix():
    from scipy.linalg import expm

    matrix = np.random.default_rng(0).normal(size=(13, 13)) / 3
    system = a3.Equations(lambda t, s: matrix @ s, 13)
    assert_allclose(a3.propagate(system, np.ones(13), 1.0, stm=True).stm, expm(matrix), atol=1e-11)
    assert a3.lcs.ftle_at(system, np.ones(13), 1.0) == pytest.approx(np.log(np.linalg.norm(expm(matrix), 2)))


def test_a_flight_pickles_saves_prints_and_plots(tmp_path):
    event = a3.Crossing(lambda t, s: s[-1] - 0.2)
    flight = a3.propagate(SPRING, [1.0, 0.0], 5.0, parameters={"rate": [1, 2]}, events=event)
    flight.save(tmp_path / "flight.json")
    for again in (a3.load(tmp_path / "flight.json"), pickle.loads(pickle.dumps(flight))):
        assert again.model == flight.model != SPRING
        flown = a3.propagate(again.model, [1.0, 0.0], 5.0, events=again.events[0].event)
        assert (flown.events[0].times == flight.events[0].times).all()
    assert "2 values of rate" in repr(flight)
    assert len(flight.plot().lines) == 5
    flight.save(tmp_path / "flight.csv")
    assert (tmp_path / "flight.csv").read_text("utf-8-sig").startswith("trajectory,time,s0,s1")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: a3.propagate(SPRING, [1, 0, 0], 1.0), r"shape \(2,\) or \(n, 2\)"),
        (lambda: a3.propagate(SPRING, np.ones((3, 2)), 1.0, parameters={"rate": [1, 2]}), "one state or 2"),
        (lambda: SPRING.with_parameters(rat=2), "no parameter 'rat'. Choose from: rate"),
        (lambda: a3.Equations(lambda t, s, k: k * s, 1), "needs a value"),
        (lambda: a3.propagate(SPRING, [1, 0], 1.0, events=a3.Plane("x")), "write Crossing"),
        (lambda: a3.propagate(SPRING, [1, 0], 1.0, events=a3.Crossing(lambda t, s, k: s[0] - k)), "parameter 'k'"),
        (lambda: a3.propagate(a3.Hill(), [1, 0, 0, 0], 1.0, parameters={"k": 1}), "those of Equations"),
        (lambda: a3.orbits.halo(SPRING, 1, jacobi=3), "a model with bodies"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()
