"""Corrections, covariance, and the table of a mission's fuel."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import astro3b as a3
from astro3b.ephemeris import budget, corrections, covariance, free_return, station_keeping, transition

NO_ERRORS = {"position_sigma_km": 0, "velocity_sigma_mps": 0, "burn_sigma": 0}


@pytest.fixture(scope="module")
def runs(mission):
    return corrections(mission, 200)


def test_the_runs_agree_with_linear_covariance_and_fortran_flies_the_dearest(runs, fortran):
    assert not runs.lost.any()
    assert runs.changes_mps == pytest.approx(runs.linear_mps, rel=0.2)
    assert np.sqrt(np.mean(runs.miss_km**2)) == pytest.approx(runs.linear_miss_km, rel=0.2)
    number = runs.delta_v_mps.argmax()
    dearest = runs.run(number)
    assert dearest.verify()
    assert dearest.total_delta_v_mps - runs.trajectory.total_delta_v_mps == pytest.approx(runs.delta_v_mps[number])
    arrival = runs.trajectory.arrival
    miss = dearest.state_km(arrival) - runs.trajectory.state_km(arrival)
    assert np.linalg.norm(miss[:3]) == pytest.approx(runs.miss_km[number], abs=2e-3)


def test_the_days_that_are_chosen_beat_even_ones(mission, runs):
    even = corrections(mission, 200, days=[1 / 3, 2 / 3, *runs.burn_days[runs.burn_days > mission.arrival_day]])
    assert runs.percentile(95) < even.percentile(95)
    assert "clean-up 1" in runs.burn_names


def test_a_flyby_needs_the_full_model_and_gets_it():
    """With no other error, the targeting alone decides the miss."""
    real = free_return("2027-03-14")
    found = corrections(real, 10, days=[0.5, 2], injection_sigma_mps=10, **NO_ERRORS)
    assert found.miss_km.max() < 1
    assert found.burn_names == ("correction 1", "correction 2")


def test_with_no_errors_nothing_is_spent_and_with_no_corrections_runs_are_lost(mission):
    exact = corrections(mission.transfer, 2, injection_sigma_km=0, injection_sigma_mps=0, **NO_ERRORS)
    assert abs(exact.delta_v_mps).max() < 1e-3
    blind = corrections(free_return("2027-03-14"), 20, days=[], injection_sigma_mps=3)
    assert blind.lost.all()
    assert np.isnan(blind.delta_v_mps).all()
    assert "hit a body" in repr(blind)
    with pytest.raises(ValueError, match="every run was lost"):
        blind.percentile(99)


@settings(max_examples=settings().max_examples // 10)
@given(factor=st.floats(0.1, 2), seed=st.integers(0, 99))
def test_the_cost_of_small_errors_is_in_proportion_to_them(gateway, factor, seed):
    part = gateway.during("2027-06-02", "2027-06-03")
    sigmas = ({"injection_sigma_km": each, "injection_sigma_mps": 0.1 * each} for each in (1, factor))
    one, other = (corrections(part, 3, days=[0.2], seed=seed, **each, **NO_ERRORS).delta_v_mps for each in sigmas)
    assert other == pytest.approx(factor * one, rel=0.01)


def test_covariance_is_that_of_flights_by_fortran_for_every_kind_of_path(gateway, fortran, tmp_path):
    """Twelve states, one on each side along each axis of the covariance, have exactly that covariance."""
    part, date = gateway.during("2027-06-02", "2027-06-10"), "2027-06-09"
    model, start = part.model, part.time_span[0]
    root_km = np.random.default_rng(0).normal(size=(6, 6)) * np.repeat([0.01, 1e-7], 3)[:, None]
    states = part(start) + model.from_km(np.vstack([root_km.T, -root_km.T]))
    ends_km = model.to_km(fortran(model, states, model.time_of(date) - start, t0=start, tol=1e-14).state)
    expected = 6 * np.cov(ends_km.T, bias=True)
    part.save(tmp_path / "part.oem")
    flight = a3.propagate(model, part(start), np.ptp(part.time_span), t0=start)
    for path in (part, flight, a3.ephemeris.read(tmp_path / "part.oem")):
        found = covariance(path, date, initial_km=root_km @ root_km.T).matrices_km
        scale = np.sqrt(np.outer(expected.diagonal(), expected.diagonal()))
        assert found / scale == pytest.approx(expected / scale, abs=1e-3)


def test_a_burns_error_adds_to_the_covariance_after_it(mission):
    model = mission.model
    dates = model.date(model.time_of(mission.arrival) + np.array([-1, 1]) / model.time_s)
    found = covariance(mission, dates, position_sigma_km=0, burn_sigma=0.02).velocity_sigma_mps
    assert found == pytest.approx([0, 0.02 * mission.burns[-1].delta_v_mps * np.sqrt(3)], rel=1e-4)
    with pytest.raises(ValueError, match="no covariance"):
        covariance(mission, initial_km=-np.eye(6))


def test_sunlight_and_unloadings_push_the_runs_as_far_as_other_methods_say(ideal_nrho, fortran):
    orbit = transition(ideal_nrho, "2027-01-01", days=20, sunlight_m2_kg=0.02)
    model = orbit.model
    lit, unloaded = (
        station_keeping(orbit, 150, **NO_ERRORS, **each)
        for each in ({"sunlight_sigma": 0.2}, {"unloading_sigma_mps": 1e-3})
    )
    first, second = lit.burn_days[:2] / model.time_days
    brighter = fortran(model.with_forces(sunlight_m2_kg=0.024), orbit(first), second - first, t0=first).state
    pushed_km = np.linalg.norm(brighter[:3] - orbit(second)[:3]) * model.length_km
    assert np.sqrt(np.mean(lit.deviations_km[:, 1] ** 2)) == pytest.approx(pushed_km, rel=0.2)
    after = orbit.during(model.date((first + second) / 2))
    spread_km = covariance(after, model.date(second), velocity_sigma_mps=1e-3).position_sigma_km
    assert np.sqrt(np.mean(unloaded.deviations_km[:, 1] ** 2)) == pytest.approx(spread_km, rel=0.2)
    with pytest.raises(ValueError, match="transition it with sunlight_m2_kg"):
        station_keeping(transition(ideal_nrho, "2027-01-01", days=20), sunlight_sigma=0.1)


def test_the_budget_adds_up_and_burns_fuel_by_the_rocket_equation(mission, runs):
    upkeep = station_keeping(mission, 10)
    table = budget(mission, runs, upkeep, percent=95, mass_kg=900, isp_s=320)
    total_mps = mission.total_delta_v_mps + runs.percentile(95) + upkeep.percentile(95) * 25 / 365.25
    assert table.total_delta_v_mps == pytest.approx(total_mps)
    assert table.fuel_kg == pytest.approx(900 * (1 - np.exp(-total_mps / (320 * 9.80665))))
    launched = free_return("2027-03-14")
    assert (budget(launched).total_delta_v_mps, budget(launched).launcher_mps) == (0, launched.total_delta_v_mps)
    with pytest.raises(ValueError, match="those of another trajectory"):
        budget(launched, runs)
