"""Transfers from any orbit to any other. The searches here are small; the validation has full ones."""

import csv
import json
import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from scipy.integrate import solve_ivp

import astro3b as a3
from astro3b.cli import main
from astro3b.transfers import NoTransfer, Parking, between
from astro3b.transfers._between import _search

SMALL = {"effort": 0.05}


@pytest.fixture(scope="module")
def nrho(em):
    return a3.orbits.halo(em, 2, "south", resonance=(9, 2))


@pytest.fixture(scope="module")
def descent(nrho):
    return between(nrho, Parking("moon", 100, inclination_deg=90), 1, **SMALL)


def flown_by_a_stranger(document):
    """From `start_state` through every burn, with scipy and nothing but the JSON. Gives the last state."""
    mu, state = document["legs"][0]["model"]["mu"], np.array(document["start_state"])
    unit = 1000 * document["legs"][0]["model"]["length_km"] / document["legs"][0]["model"]["time_s"]
    days = document["legs"][0]["model"]["time_s"] / 86400

    def rates(_, s):
        pull = sum(m * (s[:3] - [x, 0, 0]) / math.dist(s[:3], [x, 0, 0]) ** 3 for m, x in [(1 - mu, -mu), (mu, 1 - mu)])
        return [*s[3:], *([s[0] + 2 * s[4], s[1] - 2 * s[3], 0] - pull)]

    day = 0.0
    for burn in document["burns"]:
        if burn["day"] > day:
            state = solve_ivp(rates, (0, (burn["day"] - day) / days), state, "DOP853", rtol=1e-12, atol=1e-13).y[:, -1]
        state, day = state + np.r_[0, 0, 0, burn["vector_mps"]] / unit, burn["day"]
    return state


def test_the_record_is_enough_to_fly_it_again(descent, em, fortran):
    end = flown_by_a_stranger(json.loads(json.dumps(descent.to_dict())))
    assert end == pytest.approx(descent.end_state, abs=1e-7)
    r, v = np.split(em.to_km(a3.frames.to_inertial(em, end, 0.0, "moon")), 2)
    assert [np.linalg.norm(r), v @ v, r @ v, np.cross(r, v)[2]] == pytest.approx(
        [1837.4, 4902.8 / 1837.4, 0, 0], abs=2e-3
    )
    assert descent.verify()
    assert descent.flight_days <= 1 + 1e-9


def test_verify_notices_a_wrong_burn_or_end(descent, em, fortran):
    first, *others = descent.burns
    turned = replace(first, vector_mps=first.vector_mps[::-1])
    assert not replace(descent, burns=(turned, *others)).verify()
    assert not replace(descent, burns=(replace(first, delta_v_mps=first.delta_v_mps / 2), *others)).verify()
    assert not replace(descent, end=Parking("moon", 110, 90)).verify()
    assert not replace(descent, end=Parking("moon", 100, 89)).verify()
    assert not replace(descent, start=a3.orbits.halo(em, 2, "south", period=1.52, match=0)).verify()


def test_between_two_circular_orbits_it_is_hohmanns():
    found = between(Parking("earth", 300), Parking("earth", 20_000), 0.2, **SMALL)
    gm, low, high = 398600.4355, 6678.1366, 26378.1366
    hohmann = math.sqrt(gm / low) * (math.sqrt(2 * high / (low + high)) - 1)
    hohmann += math.sqrt(gm / high) * (1 - math.sqrt(2 * low / (low + high)))
    assert found.total_delta_v_mps == pytest.approx(1000 * hohmann, abs=0.3)  # the Moon's tide does the rest
    assert [burn.name for burn in found.burns] == ["departure", "insertion"]


def test_the_primer_tells_whether_another_burn_would_pay(em):
    ends = a3.orbits.lyapunov(em, 1, jacobi=3.1), a3.orbits.dro(em, period_days=10)
    two, any_number = (between(*ends, 12, max_burns=most, effort=0.1) for most in (2, None))
    assert len(two.burns) == 2 < len(any_number.burns)
    assert any_number.total_delta_v_mps < two.total_delta_v_mps
    assert (two.primer.meets_lawden, any_number.primer.meets_lawden) == (False, True)
    assert "would pay" in repr(two)


def test_a_flyby_keeps_its_least_altitude(em, nrho, fortran):
    found = between(Parking("earth", 400), nrho, 5.5, min_altitude_km=300, effort=0.3)
    passes = [leg.fly(method="rk78", events=a3.Periapsis("moon")).events[0].states for leg in found.legs]
    states = np.vstack([*passes, *(leg.state0 for leg in found.legs)])
    lowest_km = np.linalg.norm(states[:, :3] - em.position("moon"), axis=1).min() * em.length_km - 1737.4
    assert 299.99 < lowest_km < 301  # a lower one would be cheaper
    assert "flyby 1" in [burn.name for burn in found.burns]


def test_a_state_on_an_orbit_reaches_it_for_nothing(em):
    orbit = a3.orbits.dro(em, period=2.0)
    kicked = orbit.state + [0, 0, 0.01, 0]
    assert between(kicked, orbit, 3, **SMALL).total_delta_v_mps <= 0.01 * em.speed_mps + 1e-3


def test_from_one_moon_to_another(fortran):
    models = [a3.CR3BP.of("jupiter", moon) for moon in ("ganymede", "europa")]
    ends = [a3.orbits.halo(model, 1 + i, amplitude_z_km=2000) for i, model in enumerate(models)]
    found = between(*ends, 10, **SMALL)
    assert found.verify()
    assert (found.legs[0].model, found.legs[-1].model) == tuple(models)
    assert found.total_delta_v_mps < 2822  # Hohmann's


def test_a_front_falls_with_time(em):
    ends = [a3.orbits.dro(em, period=period) for period in (2.0, 2.3)]
    costs = [each.total_delta_v_mps for each in a3.transfers.front(*ends, 5, effort=0.02).transfers]
    assert len(costs) > 2
    assert costs == sorted(costs, reverse=True)


def test_an_executor_and_a_checkpoint_change_nothing(descent, nrho, tmp_path):
    with ThreadPoolExecutor(2) as pool:
        for _ in range(2):
            again = between(nrho, descent.end, 1, executor=pool, checkpoint=tmp_path / "a.ckpt", **SMALL)
            assert again.total_delta_v_mps == descent.total_delta_v_mps


def test_on_real_dates_it_leaves_the_orbits_counterpart(descent, fortran, tmp_path):
    real = a3.ephemeris.transition(descent, "2027-05-01", window_days=0)
    assert real.verify()
    assert real.start_orbit(0.0) == pytest.approx(real.start_state, abs=1e-10)
    assert 2900 < real.start_orbit.facts["nearest_km"] < 3600
    assert real.facts["lunar_km"] == pytest.approx(100)
    assert real.total_delta_v_mps == pytest.approx(descent.total_delta_v_mps, abs=30)
    real.burn_table.save(tmp_path / "burns.csv")
    rows = list(csv.DictReader((tmp_path / "burns.csv").read_text().splitlines()))
    assert (rows[-1]["date"], float(rows[-1]["z_mps"])) == (real.end, real.burns[-1].vector_mps[2])


def test_impossible_requests_are_refused_at_once(em, nrho):
    europa = a3.orbits.lyapunov(a3.CR3BP.of("jupiter", "europa"), 1, amplitude_x_km=1000)
    for error, cause, call in [
        (NoTransfer, "too few", lambda: between(Parking("earth", 200), nrho, 0.01)),
        (ValueError, "not above the surface", lambda: Parking("moon", -5)),
        (ValueError, "below the surface of Moon", lambda: between(a3.orbits.halo(em, 2, perilune_km=1500), nrho, 9)),
        (ValueError, "unrelated systems", lambda: between(europa, nrho, 30)),
        (ValueError, "unrelated systems", lambda: between(Parking("titan", 900), nrho, 30)),
        (ValueError, "Hill sphere", lambda: between(Parking("moon", 1e5), nrho, 30)),
        (ValueError, "below min_altitude_km", lambda: between(Parking("moon", 50), nrho, 3, min_altitude_km=100)),
        (ValueError, "give model=", lambda: between([0.8, 0, 0, 0], [0.9, 0, 0, 0], 3)),
        (ValueError, "max_days must be", lambda: between(nrho, nrho, 1e6)),
        (TypeError, "must be a Parking", lambda: between("moon", nrho, 3)),
    ]:
        with pytest.raises(error, match=cause):
            call()


@pytest.mark.parametrize("name", ["transfer", "front"])
def test_the_transfers_of_format_1_get_their_vectors_and_verify(name, fortran):
    saved = a3.load(Path(__file__).parents[1] / "saved" / f"{name}.json")
    for transfer in getattr(saved, "transfers", [saved]):
        assert transfer.verify()
        r, v = np.split(transfer.legs[0].inertial_km(transfer.start_state, transfer.legs[0].t0), 2)
        assert v @ v * np.linalg.norm(r) == pytest.approx(398600.4, rel=1e-5)  # a circular orbit


def test_the_command(tmp_path):
    line = f"transfer between dro:period=2 moon:500x2000 --max-days 3 --effort 0.05 --json --burns {tmp_path}/b.csv"
    printed = json.loads(CliRunner().invoke(main, line, catch_exceptions=False).stdout)
    assert (printed["end"]["apoapsis_km"], printed["start"]["period"]) == (2000, pytest.approx(2))
    assert len((tmp_path / "b.csv").read_text().splitlines()) == 1 + len(printed["burns"])
    assert "is no end of a transfer" in CliRunner().invoke(main, "transfer between a b --max-days 3").stderr


def test_halos_connect_with_one_small_burn(em, fortran):
    link = a3.orbits.connections(*(a3.orbits.halo(em, point, jacobi=3.13, match=0) for point in (1, 2)))[0]
    gap = np.ptp(fortran(em, link.starts, -link.times, tol=1e-15).state, axis=0)
    assert np.linalg.norm(gap[:3]) < 1e-6
    assert np.linalg.norm(gap[3:]) * em.speed_mps == pytest.approx(link.delta_v_mps, abs=0.01)
    assert 0 < link.delta_v_mps < 20


def inclination_deg(state, pole):
    normal = np.cross(state[:3], state[3:])
    return math.degrees(math.acos(normal @ pole / np.linalg.norm(normal)))


def test_from_the_cape_to_the_equator_on_real_dates(em):
    design = between(Parking("earth", 300, 28.5), Parking("earth", 35_786, 0), 0.3, **SMALL)
    assert design.total_delta_v_mps == pytest.approx(4231.3, abs=0.5)  # Hohmann's, with the best split of the turn
    assert design.primer.meets_lawden  # though burns half a revolution apart leave the primer all but free
    real = a3.ephemeris.transition(design, "2028-07-04", window_days=0)
    tilts = [inclination_deg(state, [0, 0, 1]) for state in (real.start_state, real.end_state)]
    assert tilts == pytest.approx([28.5, 0], abs=1e-4)
    assert "lunar_km" not in real.facts


def test_a_polar_orbit_of_the_moon_is_polar_on_real_dates(descent):
    real = a3.ephemeris.transition(descent, "2027-05-01", window_days=0)
    node = np.radians(125.045 - 0.0529921 * 9981.5)  # the pole by the largest terms of the IAU's series
    ascension, declination = np.radians([269.9949 - 3.8787 * np.sin(node), 66.5392 + 1.5419 * np.cos(node)])
    pole = [np.cos(ascension) * np.cos(declination), np.sin(ascension) * np.cos(declination), np.sin(declination)]
    local = real.end_state - real.model.state("moon", real.model.time_of(real.end))
    assert inclination_deg(local, pole) == pytest.approx(90, abs=0.15)


def test_a_state_keeps_its_date(em, nrho):
    design = between(nrho.state, Parking("moon", 100), 2, model=em, **SMALL)
    assert a3.ephemeris.transition(design, "2027-05-01").start.startswith("2027-05-01T00:00:00")
    with pytest.raises(ValueError, match="seems to be in km"):
        between([7000, 0, 0, 0, 7.5, 0], Parking("moon", 100), 5, model=em)


def test_a_state_on_its_way_to_another_needs_no_burn(em):
    start = np.array([0.5, 0.2, 0.05, 0.1, 0.6, 0.0])
    free = between(start, a3.propagate(em, start, 0.5).state, 3, model=em, **SMALL)
    assert (free.burns, free.primer.meets_lawden, bool(free.verify())) == ((), True, True)
    assert free.flight_days == pytest.approx(0.5 * em.time_days)
    assert free.plot().lines
    assert not free.burn_table.plot().lines


def test_the_way_round_a_moon_that_fills_its_hill_sphere_clears_it():
    phobos = a3.CR3BP.of("mars", "phobos")
    ends = a3.orbits.dro(phobos, period=5.0), a3.orbits.halo(phobos, 1, amplitude_z_km=1)
    found = between(*ends, 0.25, **SMALL)
    assert found.verify()
    assert found.facts["lowest_at_phobos_km"] >= found.facts["min_altitude_km"] > 0.6


@pytest.mark.parametrize("from_a_state", [False, True])
def test_a_high_parking_orbit_can_be_met_from_the_inside(em, from_a_state):
    """A grid over all two-body ellipses that are this quick gives 3,976.8 m/s."""
    radius = em.orbit_radius("earth", 300)
    circling = a3.frames.from_inertial(em, [radius, 0, 0, 0, (em.mass("earth") / radius) ** 0.5, 0], 0.0, "earth")
    start = circling if from_a_state else Parking("earth", 300)
    found = between(start, Parking("earth", 20_000), 0.09, model=em, max_burns=2, effort=0.1)
    assert found.total_delta_v_mps == pytest.approx(3976.8, abs=0.5)


def test_a_candidate_dropped_in_an_earlier_stage_serves_when_no_finalist_holds(monkeypatch, nrho, descent):
    polished, calls = _search._Search.polished, []

    def spoil_the_final(search, finalists):
        calls.append(finalists)
        return polished(search, finalists) if len(calls) > 1 else []

    monkeypatch.setattr(_search._Search, "polished", spoil_the_final)
    found = between(nrho, Parking("moon", 100, inclination_deg=90), 1, effort=0.2)
    assert len(calls) == 2
    assert found.verify()
    assert found.total_delta_v_mps < 1.5 * descent.total_delta_v_mps
