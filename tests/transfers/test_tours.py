"""Tours through resonances. The searches are tiny, so these tests hold what any tour must have, and not its cost."""

import json
import pickle
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import spiceypy
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.polynomial.chebyshev import chebpts1, chebvander
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

import astro3b as a3
from astro3b.cli import main
from astro3b.frames import from_inertial, to_inertial
from astro3b.transfers import Parking, between, with_both_moons
from astro3b.transfers._between._request import request_of
from astro3b.transfers._between._tour._aiming import Apsides, aimed, kicked, moon_speed, wrapped
from astro3b.transfers._between._tour._stretches import WIDTH, note_states, states_of

GANYMEDE, EUROPA = (a3.CR3BP.of("jupiter", moon) for moon in ("ganymede", "europa"))
BOTH = a3.TwoMoons.of("jupiter", "ganymede", "europa")
DIRECT_MPS = 1000  # the direct way between the two Lyapunov orbits costs more


@cache
def ends():
    return a3.orbits.lyapunov(GANYMEDE, 1, jacobi=3.0066), a3.orbits.lyapunov(EUROPA, 2, jacobi=3.0024)


@pytest.fixture(scope="module")
def tour():
    return between(*ends(), 70, effort=0.03)


def test_a_tour_beats_the_direct_way_and_fortran_confirms_it(tour, fortran):
    assert tour.total_delta_v_mps < 0.7 * DIRECT_MPS
    assert tour.flight_days <= 70 + 1e-6
    assert tour.verify()
    assert (tour.legs[0].model, tour.model) == (GANYMEDE, EUROPA)


def test_each_resonance_obeys_keplers_third_law_and_lies_between_encounters(tour):
    assert {each.body for each in tour.resonances} == {"ganymede", "europa"}
    for each in tour.resonances:
        axis = (each.periapsis_km + each.apoapsis_km) / 2 / a3.body(each.body).orbit_km
        assert axis**1.5 == pytest.approx(each.moon_revolutions / each.revolutions, rel=0.03)
        assert not any(flyby.body == each.body and 0 < flyby.day - each.day < each.days for flyby in tour.flybys)
    assert len(tour.flybys) >= len(tour.resonances)


def test_a_distant_flyby_is_a_least_distance(tour):
    flyby = tour.flybys[-1]
    times = tour.time_span[0] + (flyby.day + np.array([-0.01, 0, 0.01])) / EUROPA.time_days
    before, closest, after = np.linalg.norm(tour(times)[:, :3] - EUROPA.position("europa"), axis=1) * EUROPA.length_km
    assert closest == pytest.approx(flyby.distance_km, rel=1e-6)
    assert closest < min(before, after)


def test_the_patch_is_far_from_both_moons(tour):
    last = [leg for leg in tour.legs if leg.model == GANYMEDE][-1]
    first = next(leg for leg in tour.legs if leg.model == EUROPA)
    for model, state in [(GANYMEDE, last.state1), (EUROPA, first.state0)]:
        assert np.linalg.norm(state[:3] - model.position("secondary")) > 8 * model.hill_radius


def test_it_prints_saves_and_draws_its_resonances(tour, tmp_path):
    tour.save(tmp_path / "tour.json")
    assert a3.load(tmp_path / "tour.json").resonances == tour.resonances == pickle.loads(pickle.dumps(tour)).resonances
    assert [each["body"] for each in tour.to_dict()["resonances"]] == [each.body for each in tour.resonances]
    assert f"{tour.resonances[0].ratio} with Ganymede" in repr(tour)
    graph = tour.plot()
    assert {text.get_text() for text in graph.texts} == {each.ratio for each in tour.resonances}
    assert "Inertial frame" in [ax.get_title() for ax in graph.figure.axes]


def test_it_is_carried_into_the_four_body_problem(tour, fortran):
    both = with_both_moons(tour, max_days=75)
    assert both.verify()
    assert all(leg.model.mass("europa") > 0 and leg.model.mass("ganymede") > 0 for leg in both.legs)
    with pytest.raises(ValueError, match="from the CR3BP of one moon to that of another"):
        with_both_moons(both)


def test_real_moons_on_circles_cost_what_the_four_body_problem_does(tour, de440, tmp_path):
    start = a3.ephemeris.Ephemeris.of("earth", "moon", "2030-01-01").seconds(0.0)
    record_s, records = 86_400.0, 130
    nodes = chebpts1(14)
    seconds = record_s * (np.arange(records)[:, None] + (nodes + 1) / 2)
    handle = spiceypy.spkopn(str(tmp_path / "moons.bsp"), "moons", 0)
    for number, distance_km, time_s in [(599, 0.0, 1.0), (502, *EUROPA.units), (503, *GANYMEDE.units)]:
        places = distance_km * np.stack([np.cos(seconds / time_s), np.sin(seconds / time_s), 0 * seconds], axis=1)
        terms = places @ np.linalg.inv(chebvander(nodes, 13)).T
        end = start + records * record_s
        spiceypy.spkw02(handle, number, 5, "J2000", start, end, "circle", record_s, records, 13, terms.ravel(), start)
    spiceypy.spkcls(handle)

    both = with_both_moons(tour, max_days=75)
    files = [de440, tmp_path / "moons.bsp"]
    with pytest.warns(UserWarning, match="drifts"):  # since these moons do not pull each other
        real = a3.ephemeris.transition(both, "2030-01-25", window_days=4, max_days=75, file=files)
    assert real.total_delta_v_mps == pytest.approx(both.total_delta_v_mps, rel=0.02)
    assert [each.ratio for each in real.resonances] == [each.ratio for each in both.resonances]


def test_an_endgame_about_an_oblate_planet_beats_a_capture_at_once(fortran):
    oblate = a3.Perturbed(EUROPA, zonal={"jupiter": {2: 0.014697}})
    distant = Parking("jupiter", 600_000, apoapsis_km=900_000)
    found = between(distant, Parking("europa", 100), 45, model=oblate, effort=0.02)
    assert found.verify() and found.resonances and found.model == oblate

    from_europa = np.linalg.norm(found.start_state[:3] - oblate.position("europa"))
    assert from_europa > 7.999 * oblate.hill_radius  # or the orbit would not be one about Jupiter

    # That orbit meets Europa at its periapsis, and one burn could capture it there.
    jupiter, europa = a3.body("jupiter"), a3.body("europa")
    axis_km = jupiter.radius_km + 750_000
    excess = np.sqrt(jupiter.gm_km3_s2 / europa.orbit_km) * (np.sqrt(2 - europa.orbit_km / axis_km) - 1)
    circular = np.sqrt(europa.gm_km3_s2 / (europa.radius_km + 100))
    assert found.total_delta_v_mps < 1000 * (np.sqrt(excess**2 + 2 * circular**2) - circular)


def test_a_parking_orbit_at_the_other_moon_gets_the_planets_harmonics():
    oblate = a3.Perturbed(GANYMEDE, zonal=True)
    request = request_of(Parking("ganymede", 100), Parking("europa", 100), 100, oblate)
    assert request.dynamics.systems[1].model.frame_rate == pytest.approx(a3.Perturbed(EUROPA, zonal=True).frame_rate)
    assert request.dynamics.systems[1].model.frame_rate > 1.0001


def test_only_a_long_flight_beside_light_moons_is_a_tour(em):
    assert request_of(*ends(), 70).tour
    assert not request_of(*ends(), 25).tour
    assert not request_of(*ends(), 70, flybys=False).tour
    assert not request_of(Parking("earth", 200), Parking("moon", 100), 300, em).tour
    assert request_of(Parking("io", 100), Parking("europa", 100), 365).tour  # over 200 of Io's revolutions
    with pytest.raises(ValueError, match="max_days must be"):
        request_of(Parking("io", 100), Parking("europa", 100), 600)
    with pytest.raises(ValueError, match="neither moon"):
        request_of(Parking("io", 100), Parking("europa", 100), 100, BOTH)


def test_without_flybys_many_days_still_give_the_direct_way():
    found = between(*ends(), 150, flybys=False, effort=0.02)
    assert found.total_delta_v_mps > DIRECT_MPS and not (found.flybys or found.resonances)


def test_the_command_flies_with_both_moons_and_a_saved_design_still_does(fortran):
    line = "transfer between ganymede:100 europa:100 --max-days 4 --effort 0.01 --both-moons --json"
    found = json.loads(CliRunner().invoke(main, line, catch_exceptions=False).stdout)
    assert {leg["model"]["kind"] for leg in found["legs"]} == {"two_moons"}
    assert a3.load(Path(__file__).parents[1] / "saved" / "0.3.0" / "transfer_with_two_moons.json").verify()


def test_two_moons_is_the_planet_and_both_moons_in_either_frame():
    """Against Newton's law about Jupiter. Each frame has the other moon circle its barycentre, some 80 km off."""
    state = np.array([-0.75, 0.1, 0.01, -0.05, -0.45, 0.0])
    start_km = GANYMEDE.to_km(to_inertial(GANYMEDE, state, 0.0, "jupiter"))

    def newton(seconds, state_km):
        place = state_km[:3]
        pull = -a3.body("jupiter").gm_km3_s2 * place / np.linalg.norm(place) ** 3
        for model in (GANYMEDE, EUROPA):
            angle = seconds / model.time_s
            moon = model.length_km * np.array([np.cos(angle), np.sin(angle), 0])
            toward = (moon - place) / np.linalg.norm(moon - place) ** 3 - moon / model.length_km**3
            pull += model.secondary.gm_km3_s2 * toward
        return np.append(state_km[3:], pull)

    seconds = 5 * 86_400
    expected = solve_ivp(newton, (0, seconds), start_km, "DOP853", rtol=1e-11, atol=1e-9).y[:3, -1]
    misses_km = []
    for model in (BOTH, BOTH.swapped, GANYMEDE):
        flight = a3.propagate(
            model, from_inertial(model, model.from_km(start_km), 0.0, "jupiter"), seconds / model.time_s
        )
        misses_km.append(
            np.linalg.norm(model.to_km(to_inertial(model, flight.state, flight.time, "jupiter"))[:3] - expected)
        )
    assert max(misses_km[:2]) < 1 and misses_km[2] > 100


far_apsides = st.tuples(st.sampled_from([-1, 1]), st.floats(0.2, 0.4), st.floats(-3, 3), st.floats(0.9, 1.1))


def far_apsis(model, side, height, longitude, closeness):
    """Of an orbit whose near apsis is at about the moon's distance."""
    far = 1 + side * height
    speed = np.sqrt(2 * closeness / (far * (far + closeness)))
    turn = np.exp(1j * longitude)
    return from_inertial(
        model,
        [[(far * turn).real, (far * turn).imag, (1j * speed * turn).real, (1j * speed * turn).imag]],
        0.0,
        "primary",
    )


@settings(max_examples=settings().max_examples // 2)
@given(far_apsides, st.integers(0, 5), st.sampled_from([-1, 1]), st.sampled_from([-1, 1]))
def test_the_phase_at_a_flyby_is_that_of_a_flight_beside_a_massless_moon(apsis, revolutions, branch, sense):
    model = a3.CR3BP(1e-14)
    state = far_apsis(model, *apsis)
    orbit = Apsides.of(model, state)
    if orbit.crosses_the_moons_orbit[0] and abs(apsis[3] - 1) > 1e-3:
        event = a3.Sphere("primary", 1.0, stop_after=2 * revolutions + 1 + (branch > 0))
    elif abs(apsis[3] - 1) > 1e-3:
        event = (a3.Periapsis if apsis[0] > 0 else a3.Apoapsis)("primary", stop_after=revolutions + 1)
    else:
        return  # it only grazes the moon's orbit
    x, y = a3.propagate(model, state[0], sense * 100.0, events=event).state[:2]
    assert abs(wrapped(orbit.phase_at_flyby(revolutions, branch, sense) - np.arctan2(y, x))) < 1e-4


@given(far_apsides, st.floats(-0.002, 0.002))
def test_a_kick_that_is_aimed_moves_the_phase_to_its_aim(apsis, turn):
    side, height, longitude, _ = apsis
    state = far_apsis(EUROPA, side, height, longitude, 1 + 0.05 * side)
    orbit = Apsides.of(EUROPA, state)
    aim = orbit.phase_at_flyby(4, 1, 1) + turn
    _, kick = aimed(orbit, orbit, 4, 1, 1, aim)
    after = Apsides.of(EUROPA, kicked(EUROPA, state, kick * moon_speed(EUROPA)))
    assert abs(after.phase_at_flyby(4, 1, 1) - aim) <= 0.01 * abs(turn) + 1e-12


@given(far_apsides, st.floats(-0.02, 0.02), st.floats(-0.02, 0.02))
def test_a_far_apsis_is_known_by_five_numbers(apsis, z, vz):
    (x, y, vx, vy), side = far_apsis(EUROPA, *apsis)[0], apsis[0]
    outward = np.array([x + EUROPA.mu, y])
    velocity = np.array([vx, vy]) - z * vz * outward / (outward @ outward)
    state = np.array([[x, y, z, *velocity, vz]])
    flights = np.zeros((1, WIDTH))
    note_states(EUROPA, state, flights)
    assert_allclose(states_of(EUROPA, flights, side), state, atol=1e-10)
