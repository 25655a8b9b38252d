"""Transfers with an engine, against SciPy's integrator, closed forms, and the impulses that they tend to."""

import math
import pickle
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

import astro3b as a3
from astro3b.transfers import NoTransfer, Parking, Spacecraft, Steering, between, finite_burns

EM = a3.CR3BP.of("earth", "moon")
CRAFT = Spacecraft(mass_kg=1000, thrust_n=0.5, isp_s=2000)
SAVED = Path(__file__).parents[1] / "saved" / "0.3.0" / "transfer_with_limits.json"
QUICK = {"effort": 0.02}
SEARCHES = settings(max_examples=settings().max_examples // 15)


@cache
def halos():
    return [a3.orbits.halo(EM, 2, "south", amplitude_z=size) for size in (0.02, 0.04)]


@cache
def design():
    return between(*halos(), 10, spacecraft=CRAFT, **QUICK)


@cache
def hohmann():
    return between(Parking("earth", 300), Parking("earth", 20_000), 0.2, effort=0.05)


def rates(time, values, leg, exhaust_speed_mps):
    """The circular problem with a mass, under the steering as the manual defines it."""
    x, y, z, vx, vy, vz, mass_kg = values
    position = np.array([x, y, z])
    acceleration = np.array([x + 2 * vy, y - 2 * vx, 0.0])
    for mass, place in [(1 - EM.mu, -EM.mu), (EM.mu, 1 - EM.mu)]:
        offset = position - [place, 0, 0]
        acceleration -= mass * offset / np.linalg.norm(offset) ** 3
    thrust_n = 0.0
    if steering := leg.get("steering"):
        along = (2 * time - leg["t0"] - leg["t1"]) / (leg["t1"] - leg["t0"])
        direction = sum(np.array(row) * along**power for power, row in enumerate(steering["direction"]))
        thrust_n = steering["thrust_n"]
        acceleration += direction / np.linalg.norm(direction) * thrust_n / mass_kg * EM.time_s / EM.speed_mps
    return [vx, vy, vz, *acceleration, -thrust_n / exhaust_speed_mps * EM.time_s]


def test_a_stranger_can_fly_it_from_its_document_in_one_go():
    document = design().to_dict()
    values = [*document["start_state"], 1000.0]
    for leg in document["legs"]:
        span, given = (leg["t0"], leg["t1"]), (leg, 2000 * 9.80665)
        values = solve_ivp(rates, span, values, "DOP853", args=given, rtol=1e-12, atol=1e-13).y[:, -1]
    assert_allclose(values[:6], document["end_state"], atol=1e-8)
    assert 1000 - values[6] == pytest.approx(document["fuel_kg"], rel=1e-9)


def test_the_engine_is_on_or_off_and_obeys_the_rocket_equation(fortran):
    found = design()
    sizes = np.concatenate([np.linalg.norm(leg.thrust_n(leg.times), axis=1) for leg in found.legs])
    assert set(sizes.round(12)) == {0.0, 0.5}
    assert found.fuel_kg == pytest.approx(CRAFT.fuel_for(found.total_delta_v_mps))
    assert found.fuel_kg == pytest.approx(sum(arc.days for arc in found.thrust_arcs) * 86_400 * 0.5 / 19_613.3)
    assert found.switching.is_optimal
    assert found.verify()


def test_verify_notices_a_wrong_steering_thrust_or_mass(fortran):
    found = design()
    number, leg = next((number, leg) for number, leg in enumerate(found.legs) if leg.steering)

    def with_leg(**changes):
        return replace(found, legs=(*found.legs[:number], replace(leg, **changes), *found.legs[number + 1 :])).verify()

    assert not with_leg(steering=Steering(0.5, leg.steering.direction[:, ::-1]))
    assert "masses" in with_leg(mass1_kg=leg.mass1_kg + 1e-3).engine_faults[0]
    assert "more thrust" in replace(found, spacecraft=replace(CRAFT, duty_cycle=0.9)).verify().engine_faults[0]
    assert "dry mass" in replace(found, spacecraft=replace(CRAFT, dry_mass_kg=999.9)).verify().engine_faults[0]


def test_the_switching_function_gives_the_worth_of_more_thrust():
    """By Pontryagin's principle, a share more thrust saves that share of the function's integral over the Δv."""
    weak, stronger = (
        between(*halos(), 10, spacecraft=Spacecraft(1000, each, 2000), **QUICK) for each in (0.08, 0.0808)
    )
    days = np.linspace(0, weak.flight_days, 4000)
    values = np.interp(days, weak.switching.days, weak.switching.values)
    worth_mps = np.maximum(values, 0).mean() * weak.flight_days * 86_400 * 0.08 / 1000
    assert weak.total_delta_v_mps - stronger.total_delta_v_mps == pytest.approx(0.01 * worth_mps, rel=0.1)


def test_the_least_time_is_what_a_refusal_names_and_a_duty_cycle_lengthens():
    quickest = between(*halos(), 10, spacecraft=CRAFT, minimise="time", **QUICK)
    assert len(quickest.thrust_arcs) == 1
    assert quickest.thrust_arcs[0].days == pytest.approx(quickest.flight_days)
    halved = between(*halos(), 10, spacecraft=Spacecraft(1000, 1.0, 2000, duty_cycle=0.5), minimise="time", **QUICK)
    assert halved.flight_days == pytest.approx(quickest.flight_days, rel=1e-3)
    with pytest.raises(NoTransfer, match=f"would need about {quickest.flight_days:.2f}"[:-1]):
        between(*halos(), 0.6 * quickest.flight_days, spacecraft=CRAFT, **QUICK)


def test_too_little_fuel_is_named():
    with pytest.raises(NoTransfer, match=r"burns 1\.\d+ kg, but dry_mass_kg=999.5 leaves 0.5 kg"):
        between(*halos(), 10, spacecraft=replace(CRAFT, dry_mass_kg=999.5), **QUICK)


@SEARCHES
@given(st.floats(5_000, 20_000), st.floats(1.15, 1.25), st.floats(300, 4000))
def test_a_slow_spiral_takes_edelbaums_delta_v(radius_km, ratio, isp_s):
    earth = a3.body("earth")
    radius_km += earth.radius_km
    speeds_mps = [1000 * math.sqrt(earth.gm_km3_s2 / each) for each in (radius_km, ratio * radius_km)]
    days = 5 * 2 * math.pi * radius_km * 1000 / speeds_mps[0] / 86_400
    craft = Spacecraft(1000, 1000 * (speeds_mps[0] - speeds_mps[1]) / (days * 86_400), isp_s)
    ends = (Parking("earth", each - earth.radius_km) for each in (radius_km, ratio * radius_km))
    found = between(*ends, 2 * days, spacecraft=craft, minimise="time", **QUICK)
    assert found.total_delta_v_mps == pytest.approx(speeds_mps[0] - speeds_mps[1], rel=0.03)


def test_a_spiral_coasts_through_every_shadow(fortran):
    model = a3.Bicircular.of("earth", "moon")
    craft = Spacecraft(1000, 12, 3000, thrust_in_shadow=False)
    ends = Parking("earth", 3000, 0), Parking("earth", 3800, 0)
    found = between(*ends, 1.0, model=model, spacecraft=craft, minimise="time", **QUICK)
    assert len(found.thrust_arcs) > 1
    assert found.verify()
    for leg in (leg for leg in found.legs if leg.steering):
        times = np.linspace(leg.t0, leg.t1, 30)
        places = leg(times)[:, :3] - model.position("earth")
        sunward = model.position("sun", times) / model.sun_distance
        behind = (places * sunward).sum(axis=1) < 0
        assert (np.linalg.norm(np.cross(places, sunward), axis=1)[behind] > model.radius("earth")).all()


@SEARCHES
@given(st.floats(4000, 20_000), st.floats(250, 450))
def test_gravity_loss_goes_as_the_square_of_the_burns_length(thrust_n, isp_s):
    weak, strong = (finite_burns(hohmann(), Spacecraft(1000, each * thrust_n, isp_s)) for each in (1, 2))
    assert len(weak.thrust_arcs) == 2
    assert weak.gravity_loss_mps == pytest.approx(weak.total_delta_v_mps - hohmann().total_delta_v_mps)
    assert weak.gravity_loss_mps == pytest.approx(4 * strong.gravity_loss_mps, rel=0.1, abs=0.01)
    # Robbins's bound, for a burn that does not turn: Δv (ω t)² / 24.
    orbits_km = [a3.body("earth").radius_km + each for each in (300, 20_000)]
    bounds = [
        arc.delta_v_mps * a3.body("earth").gm_km3_s2 / radius**3 * (arc.days * 86_400) ** 2 / 24
        for arc, radius in zip(weak.thrust_arcs, orbits_km, strict=True)
    ]
    assert 0 < weak.gravity_loss_mps < sum(bounds)


def test_a_vast_thrust_costs_what_impulses_do(fortran):
    found = between(hohmann().start, hohmann().end, 0.2, spacecraft=Spacecraft(1000, 1e6, 320), effort=0.05)
    assert found.total_delta_v_mps == pytest.approx(hohmann().total_delta_v_mps, abs=0.01)
    assert found.verify()


def test_it_pickles_saves_and_draws(tmp_path):
    found = design()
    found.save(tmp_path / "design.npz")
    for copy in (pickle.loads(pickle.dumps(found)), a3.load(tmp_path / "design.npz")):
        assert (copy.to_dict(), repr(copy)) == (found.to_dict(), repr(found))
    titles = [ax.get_title() for ax in found.plot().figure.axes]
    assert {"Throttle and mass", "Switching function: a local optimum"} < set(titles)
    table = found.to_pandas()
    assert table["mass_kg"].iloc[-1] == pytest.approx(1000 - found.fuel_kg)
    for leg in found.legs:
        assert_allclose(leg.fly().state, leg.state1, atol=1e-10)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: Spacecraft(1000, 0, 2000), ValueError, "thrust_n"),
        (lambda: Spacecraft(1000, 1, 3.0), ValueError, "in seconds"),
        (lambda: Spacecraft(1000, 1, 2000, duty_cycle=90), ValueError, "share of the time"),
        (lambda: Spacecraft(1000, 1, 2000, dry_mass_kg=1000), ValueError, "no fuel"),
        (lambda: between(*halos(), 10, spacecraft=(1000, 1, 2000)), TypeError, "Spacecraft"),
        (lambda: between(*halos(), 10, minimise="time"), ValueError, "needs spacecraft"),
        (lambda: between(*halos(), 10, spacecraft=CRAFT, minimise="cost"), ValueError, "minimise"),
        (lambda: between(*halos(), 10, spacecraft=replace(CRAFT, thrust_in_shadow=False)), ValueError, "needs a Sun"),
        (lambda: between(Parking("earth", 400), halos()[0], 30, spacecraft=CRAFT), NoTransfer, r"about 1\d\d days"),
        (lambda: between(Parking("earth", 400), halos()[0], 300, spacecraft=CRAFT), ValueError, "revolutions"),
        (lambda: finite_burns(halos()[0], CRAFT), TypeError, "must be a Transfer"),
        (lambda: finite_burns(a3.load(SAVED), CRAFT), NoTransfer, r"This engine needs \d+\.\d+ days"),
        (lambda: finite_burns(a3.load(SAVED), replace(CRAFT, dry_mass_kg=999.9)), NoTransfer, "even with impulses"),
    ],
)
def test_wrong_input_is_refused_before_the_search(call, error, message, monkeypatch):
    monkeypatch.setattr("astro3b.transfers._between._search._Search", None)
    with pytest.raises(error, match=message):
        call()
