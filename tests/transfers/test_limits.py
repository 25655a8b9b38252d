"""The built-in limits of `between`, in an ideal model and on real dates; and ends that wait."""

import json
import pickle

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

import astro3b as a3
from astro3b.cli import main
from astro3b.frames import euler_axes, from_inertial
from astro3b.transfers import NoTransfer, Parking, between
from astro3b.transfers._between._cheapest import cheapest
from astro3b.transfers._between._request import request_of

EM = a3.CR3BP.of("earth", "moon")
LOW, HIGH = Parking("earth", 300), Parking("earth", 5000)
TO_THE_MOON = Parking("earth", 200), Parking("moon", 100)
SMALL = {"effort": 0.05}
DATE = "2027-03-14"


def sizes(transfer):
    return np.array([burn.delta_v_mps for burn in transfer.burns])


def days(transfer):
    return np.array([burn.day for burn in transfer.burns])


def hohmann_mps(start, end):
    low, high = (EM.orbit_radius("earth", each.altitude_km) for each in (start, end))
    speeds = np.sqrt(EM.mass("earth") / np.array([low, high]))
    return abs(speeds * (np.sqrt(2 * np.array([high, low]) / (low + high)) - 1)).sum() * EM.speed_mps


def at_perigee(perigee_km, apogee_km, node, inclination_deg, argument):
    """An inertial state about the Earth."""
    low, high = EM.orbit_radius("earth", perigee_km), EM.orbit_radius("earth", apogee_km)
    axes = euler_axes(*np.array([node, np.radians(inclination_deg), argument]))
    return np.concatenate([low * axes[:, 0], np.sqrt(2 * EM.mass("earth") * high / low / (low + high)) * axes[:, 1]])


@pytest.fixture(scope="module")
def nrho():
    return a3.orbits.halo(EM, 2, "south", resonance=(9, 2))


@pytest.fixture(scope="module")
def limited():
    limits = {"min_days": 6, "max_burn_mps": 1300, "min_days_between_burns": 0.3, "min_altitude_km": {"Moon": 50}}
    return between(*TO_THE_MOON, 6, effort=0.1, **limits)


def assert_limited(transfer):
    assert transfer.verify()
    assert transfer.flight_days == pytest.approx(6, abs=1e-7)
    assert sizes(transfer).max() < 1300 + 1e-4
    assert np.diff(days(transfer)).min() > 0.3 - 1e-7
    assert {"min_days=6", "max_days=6"} <= set(transfer.active_limits)


def test_limits_hold_together_and_on_real_dates_after_saving(limited, fortran, tmp_path):
    assert_limited(limited)
    assert limited.total_delta_v_mps < 4000
    assert "lies on" in repr(limited)
    limited.save(tmp_path / "design.json")
    design = a3.load(tmp_path / "design.json")
    assert design.limits == limited.limits == pickle.loads(pickle.dumps(limited)).limits
    assert dict(design.limits.min_altitude_km) == {"earth": 100, "moon": 50}
    assert design.active_limits == limited.active_limits
    assert_limited(a3.ephemeris.transition(design, DATE, window_days=0))


def test_a_real_transfer_cannot_be_quicker_than_its_design_allows(limited):
    with pytest.raises(ValueError, match="less than the design's own min_days=6"):
        a3.ephemeris.transition(limited, DATE, max_days=5)


@settings(max_examples=3)
@given(largest_mps=st.floats(450, 900), seed=st.integers(0, 1000))
def test_hohmanns_burns_can_be_split_among_revolutions_for_nothing(largest_mps, seed):
    found = between(LOW, HIGH, 0.6, max_burn_mps=largest_mps, seed=seed, effort=0.1)
    assert sizes(found).max() < largest_mps + 1e-4
    assert np.diff(days(found)).min() > 1 / 24 - 1e-8
    assert found.total_delta_v_mps == pytest.approx(hohmann_mps(LOW, HIGH), rel=2e-3)


@settings(max_examples=3)
@given(st.floats(0.02, 0.04))
def test_a_fixed_time_is_kept_and_costs_what_that_limit_alone_does(flight_days):
    fixed = between(LOW, HIGH, flight_days, min_days=flight_days, max_burns=2, effort=0.1)
    hurried = between(LOW, HIGH, flight_days, max_burns=2, effort=0.1)
    assert fixed.flight_days == pytest.approx(flight_days, rel=1e-8)
    assert fixed.total_delta_v_mps == pytest.approx(hurried.total_delta_v_mps, rel=1e-4)
    assert hurried.active_limits == (f"max_days={flight_days:.6g}", "max_burns=2")


def test_cutting_off_an_idle_coast_costs_nothing_when_the_time_is_fixed():
    """This search ends with a revolution in the lunar orbit. Merely stretching what is left costs 2 m/s more."""
    request = request_of(start=TO_THE_MOON[0], end=TO_THE_MOON[1], max_days=5, min_days=5, max_burn_mps=1200)
    transfer, found = cheapest(request, effort=0.2, seed=[2])
    assert transfer.flight_days == pytest.approx(5, rel=1e-8)
    assert transfer.total_delta_v_mps == pytest.approx(found.solutions[0].cost * EM.speed_mps, abs=0.5)


def test_a_flyby_can_be_forbidden_or_kept_high(nrho):
    earth = TO_THE_MOON[0]
    high = between(earth, nrho, 6, min_altitude_km={"moon": 1000}, effort=0.3)
    direct = between(earth, nrho, 6, flybys=False, effort=0.2)
    assert [flyby.altitude_km for flyby in high.flybys] == pytest.approx([1000], abs=1)
    assert "min_altitude_km=1000 at moon" in high.active_limits
    real = a3.ephemeris.transition(high, DATE, window_days=0)
    assert real.flight_days < 6 + 1e-7
    assert real.facts["lowest_flyby_km"] > 999.9
    assert direct.flybys == a3.ephemeris.transition(direct, DATE, window_days=0).flybys == ()
    assert direct.total_delta_v_mps > high.total_delta_v_mps + 100


def test_a_state_in_orbit_waits_for_the_moon_unless_it_may_not(fortran):
    """Its apogee lies in the Moon's plane, eight days ahead of the Moon."""
    gto = from_inertial(EM, at_perigee(400, 35_786, 1.85 + np.pi, 20, 0), 0.0, "earth")
    patient = between(gto, TO_THE_MOON[1], 10, model=EM, effort=0.2)
    prompt = between(gto, TO_THE_MOON[1], 10, model=EM, latest_first_burn_day=0.2, max_burns=2, effort=0.2)
    assert patient.verify()
    assert patient.start_state == pytest.approx(gto, abs=1e-10)
    assert days(patient)[sizes(patient).argmax()] > 1
    assert patient.total_delta_v_mps < 1520  # 675 m/s to reach the Moon, and 820 to stay
    assert days(prompt)[0] < 0.2 + 1e-8
    assert prompt.total_delta_v_mps > patient.total_delta_v_mps


def test_a_state_that_a_date_puts_inside_the_earth_is_named():
    low = from_inertial(EM, at_perigee(200, 5000, 0, 20, 0), 0.0, "earth")
    design = between(low, HIGH, 0.1, model=EM, **SMALL)
    with pytest.raises(NoTransfer, match="start state is then below"):
        a3.ephemeris.transition(design, "2027-01-21")  # the Moon is at its perigee


def test_both_directions_between_symmetric_orbits_get_one_answer(nrho, fortran):
    halo = a3.orbits.halo(EM, 2, "south", amplitude_z_km=40_000)
    for ends in [(halo, nrho), (nrho, Parking("moon", 100, inclination_deg=90))]:
        there, back = (between(*way, 4, **SMALL) for way in (ends, ends[::-1]))
        assert there.verify()
        assert back.verify()
        assert sizes(back) == pytest.approx(sizes(there)[::-1], abs=1e-3)


def test_more_effort_is_never_dearer():
    ends = [a3.orbits.dro(EM, period=period) for period in (2.0, 2.6)]
    less, more = (between(*ends, 5, effort=effort).total_delta_v_mps for effort in (0.5, 1))
    assert more <= less


def test_a_window_is_never_dearer_than_its_date():
    design = between(*TO_THE_MOON, 4, **SMALL)
    held, free = (a3.ephemeris.transition(design, DATE, window_days=days).total_delta_v_mps for days in (0, 3))
    assert free <= held


def test_a_refusal_names_the_limit_that_stops_it():
    with pytest.raises(
        NoTransfer, match=r"meets max_burn_mps=20 \(.*without max_burn_mps, there is one of 1,\d{3} m/s"
    ):
        between(LOW, HIGH, 0.1, max_burn_mps=20, flybys=False, **SMALL)


@pytest.mark.parametrize(
    ("limits", "cause"),
    [
        ({"min_days": 7}, "min_days=7 is more than max_days=6"),
        ({"min_days": -1}, "min_days"),
        ({"max_burn_mps": 0}, "max_burn_mps"),
        ({"min_days_between_burns": float("nan")}, "min_days_between_burns"),
        ({"latest_first_burn_day": "soon"}, "latest_first_burn_day"),
        ({"flybys": "no"}, "flybys"),
        ({"min_altitude_km": {"mars": 100}}, "names 'mars', but its bodies are earth and moon"),
        ({"min_altitude_km": {"moon": 10, "secondary": 20}}, "names moon twice"),
        ({"min_altitude_km": (200, 80)}, "or a dict"),
        ({"min_altitude_km": {"moon": -5}}, "moon"),
        ({"min_altitude_km": {"earth": 250}}, "start itself comes within 200 km"),
    ],
)
def test_a_wrong_limit_is_refused_before_the_search(limits, cause, monkeypatch):
    monkeypatch.setattr("astro3b.transfers._between._cheapest.search", None)
    with pytest.raises((ValueError, TypeError), match=cause):
        between(*TO_THE_MOON, 6, **limits)


def test_the_command_takes_them():
    line = "transfer between earth:300 earth:5000 --max-days 0.5 --min-days 0.5 --max-burn-mps 700 --no-flybys --json"
    line += " --min-days-between-burns 0.05 --latest-first-burn-day 0.1 --min-altitude-km earth=250,moon=9 --effort 0.1"
    found = json.loads(CliRunner().invoke(main, line.split(), catch_exceptions=False).stdout)
    assert found["flight_days"] == pytest.approx(0.5)
    assert max(burn["delta_v_mps"] for burn in found["burns"]) < 700.001
    assert found["limits"]["min_altitude_km"] == [["earth", 250], ["moon", 9]]
    assert found["limits"]["flybys"] is False
    assert "neither a number nor" in CliRunner().invoke(main, [*line.split(), "--min-altitude-km", "high"]).output
