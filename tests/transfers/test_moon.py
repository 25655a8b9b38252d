import json
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

import astro3b as a3
from astro3b import transfers
from astro3b.transfers._moon._circular_orbit import Circular
from astro3b.transfers._moon._perigee_targeting import Designs, TwoBurns

SUN = a3.Bicircular.of("earth", "moon", sun_phase=1.0)
EARTH, MOON = a3.body("earth"), a3.body("moon")


def burn_from_circle(state_km, body):
    """The altitude, the radial speed and the tangential burn in m/s, from inertial km and km/s."""
    radius = np.linalg.norm(state_km[:3])
    burn = np.linalg.norm(state_km[3:]) - np.sqrt(body.gm_km3_s2 / radius)
    return radius - (body.equator_km or body.radius_km), 1000 * state_km[:3] @ state_km[3:] / radius, 1000 * burn


@pytest.mark.parametrize(
    ("parking_km", "inclination_deg", "seed"), [(200, 5.15, 1), (300, 5.15, 2), (1000, 0.0, 3), (500, None, 4)]
)
def test_patched_designs_add_up_in_the_inertial_frame(fortran, parking_km, inclination_deg, seed):
    if inclination_deg is None:
        design = transfers.to_moon_through_lcs(parking_km, seed=seed)
    else:
        design = transfers.to_moon_patched(parking_km, inclination_deg, seed=seed)
    first, second = design.legs
    assert design.verify()
    start = first.inertial_km(first.state0, first.t0)
    assert_allclose(burn_from_circle(start, EARTH), [parking_km, 0, design.burns[0].delta_v_mps], atol=0.01)
    before, after = first.inertial_km(first.state1, first.t1), second.inertial_km(second.state0, second.t0)
    assert_allclose(after[:3], before[:3], atol=1e-6)
    assert 1000 * np.linalg.norm(after[3:] - before[3:]) == pytest.approx(design.burns[1].delta_v_mps, abs=1e-6)
    assert design.burns[1].delta_v_mps < (42 if not inclination_deg else 97.7)
    normal = np.cross(after[:3], after[3:])
    assert np.degrees(np.arctan2(np.hypot(*normal[:2]), abs(normal[2]))) == pytest.approx(
        inclination_deg or 0, abs=1e-9
    )
    end = second.inertial_km(second.state1, second.t1, "moon")
    assert end[3:] @ end[3:] / 2 < MOON.gm_km3_s2 / np.linalg.norm(end[:3])
    assert burn_from_circle(end, MOON)[1] == pytest.approx(0, abs=1e-6)


def test_bounds_on_the_two_coasts_are_met(fortran):
    design = transfers.to_moon_patched(days_to_patch=(200, 205), days_to_capture=(25, 26), effort=0.3)
    assert [leg.days for leg in design.legs] == [pytest.approx(202.5, abs=2.5), pytest.approx(25.5, abs=0.5)]
    assert design.verify()


def test_the_bicircular_sun_is_where_the_first_leg_has_it():
    first, second = transfers.to_moon_through_lcs(effort=0.3).legs
    suns = [leg.axes @ (leg.model.position("sun") - leg.model.position("earth")) for leg in (first, second)]
    assert_allclose(*(sun / np.linalg.norm(sun) for sun in suns), atol=1e-4)


@pytest.mark.parametrize("arrival", ["prograde", "retrograde"])
def test_a_front_at_other_altitudes(fortran, arrival):
    front = transfers.to_moon(SUN, parking_km=1000, lunar_km=300, max_days=16, arrival=arrival, effort=0.02, seed=5)
    days, costs = np.array([(each.flight_days, each.total_delta_v_mps) for each in front.transfers]).T
    assert (np.diff(days) > 0).all() and (np.diff(costs) < 0).all() and days[-1] <= 16
    assert front.cheapest(6).total_delta_v_mps == pytest.approx(sum(transfers.hohmann_to_moon_mps(1000, 300)), abs=25)
    for design in front.transfers:
        first, last = design.legs[0], design.legs[-1]
        start, end = first.inertial_km(first.state0, first.t0), last.inertial_km(last.state1, last.t1, "moon")
        assert_allclose(burn_from_circle(start, EARTH), [1000, 0, design.burns[0].delta_v_mps], atol=0.01)
        assert_allclose(burn_from_circle(end, MOON), [300, 0, design.burns[1].delta_v_mps], atol=0.01)
        assert (np.cross(end[:3], end[3:])[2] > 0) == (arrival == "prograde")
        assert design.verify()


def test_a_capture_is_refined_into_two_burns(fortran):
    capture = transfers.to_moon_through_lcs()
    best = transfers.to_moon(parking_km=200, max_days=250, start=capture, effort=0.01).cheapest()
    assert best.verify()
    assert best.total_delta_v_mps < sum(transfers.hohmann_to_moon_mps(200, 100)) - 80


def test_analytic_gradients_match_differences():
    problem = TwoBurns(SUN, Circular(SUN, "primary", 0.017), Circular(SUN, "secondary", 0.005), 3.0)
    designs = Designs.of(*np.random.default_rng(0).uniform([0, 2.3, 0, 1], [6.3, 2.4, 6.8, 1], (500, 4)).T)
    first = problem.perigees(designs, 2.0)[0]
    nudged = designs[[first.design] * 7].moved(1e-7 * np.vstack([np.zeros(3), np.eye(3), -np.eye(3)]))
    nudged.duration[:] = first.duration
    found = problem.linearised(nudged, 1e-15)
    for name in ("duration", "miss", "cost"):
        values = getattr(found, name)
        assert_allclose(getattr(found, f"{name}_gradient")[0], (values[1:4] - values[4:]) / 2e-7, rtol=1e-4, atol=1e-6)


def test_a_stranger_can_fly_the_json_again():
    document = json.loads(json.dumps(transfers.to_moon_through_lcs(effort=0.3).to_dict()))
    assert document["total_delta_v_mps"] == sum(burn["delta_v_mps"] for burn in document["burns"])
    for leg in document["legs"]:
        mu, mass, distance, rate, phase = (
            leg["model"][k] for k in ("mu", "sun_mass", "sun_distance", "sun_rate", "sun_phase")
        )

        def rates(t, state, mu=mu, mass=mass, distance=distance, rate=rate, phase=phase):
            r, v, sun = complex(*state[:2]), complex(*state[2:]), distance * np.exp(1j * (phase - rate * t))
            pull = sum(m * (at - r) / abs(at - r) ** 3 for m, at in [(1 - mu, -mu), (mu, 1 - mu), (mass, sun)])
            a = r - 2j * v + pull - mass * sun / distance**3
            return [v.real, v.imag, a.real, a.imag]

        end = solve_ivp(rates, (leg["t1"], leg["t0"]), leg["state1"], "DOP853", rtol=1e-13, atol=1e-15).y[:, -1]
        assert abs(end - leg["state0"])[:2].max() * leg["model"]["length_km"] < 1


def test_verify_notices_a_wrong_leg(fortran):
    design = transfers.to_moon_patched(effort=0.2)
    first, second = design.legs
    assert not replace(design, legs=(first, replace(second, state1=second.state1 + 1e-5))).verify()
    assert replace(design, legs=(first, replace(second, axes=np.eye(3)))).verify().join_gaps_km[0] > 1


def test_a_seed_repeats_its_design():
    totals = [transfers.to_moon_patched(effort=0.2, seed=seed).total_delta_v_mps for seed in (7, 7, 8)]
    assert totals[0] == totals[1] != totals[2]


def test_estimates_against_an_independent_computation():
    assert sum(transfers.hohmann_to_moon_mps(200)) == pytest.approx(3962.85, abs=0.05)
    assert transfers.departure_estimate_mps(0.001346, 200) == pytest.approx(3190.7, abs=0.1)
    assert transfers.lowest_altitude_km(0.001346) == pytest.approx(-2083, abs=1)
    on_section = [transfers.lowest_altitude_km(each, "section") for each in (0.0007, 0.001, 0.001346)]
    assert on_section == pytest.approx([90_324.6, 38_778.3, 174.8], abs=0.5)
    assert transfers.smallest_amplitude(1284.4, "section") == pytest.approx(0.00133, abs=1e-8)
    assert transfers.smallest_amplitude(88) == pytest.approx(0.001300, abs=2e-8)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: transfers.to_moon_patched(max_days=20, effort=0.1), "within max_days=20"),
        (lambda: transfers.to_moon_patched(perilune_km=(50_000, 60_000), effort=0.1), "perilune_km"),
        (lambda: transfers.to_moon_patched(days_to_capture=(80, 90)), "least days_to_capture"),
        (lambda: transfers.to_moon(max_days=0.1, effort=0.02), "within max_days=0.1"),
        (lambda: transfers.to_moon(parking_km=-5), "parking_km must be"),
        (lambda: transfers.to_moon(a3.CR3BP(0.01215)), "a Bicircular"),
        (lambda: transfers.to_moon(a3.Bicircular(0.1)), "not the Earth and the Moon"),
        (lambda: transfers.to_moon(arrival="polar"), "unknown arrival"),
        (lambda: transfers.to_moon(start="file"), "start must be a Transfer"),
    ],
)
def test_refusals_name_their_cause(call, message):
    with pytest.raises((ValueError, TypeError, transfers.NoTransfer), match=message):
        call()
