"""Trajectories under thrust on real dates, and their files."""

from functools import cache

import numpy as np
import pytest
from click.testing import CliRunner
from numpy.testing import assert_allclose

import astro3b as a3
from astro3b.cli import main
from astro3b.ephemeris import Ephemeris, read, steer, transition
from astro3b.transfers import Front, NoTransfer, Parking, Spacecraft, between, finite_burns

CRAFT = Spacecraft(mass_kg=1000, thrust_n=0.5, isp_s=2000)
EARTH_ORBITS = Parking("earth", 300), Parking("earth", 20_000)


@cache
def design():
    em = a3.CR3BP.of("earth", "moon")
    halos = (a3.orbits.halo(em, 2, "south", amplitude_z=size) for size in (0.02, 0.04))
    return between(*halos, 10, spacecraft=CRAFT, effort=0.02)


@cache
def real():
    return transition(design(), "2027-03-10", window_days=0)


@cache
def hohmann():
    return between(*EARTH_ORBITS, 0.2, effort=0.05)


def test_a_design_keeps_its_engine_and_meets_the_real_orbits(fortran):
    assert real().spacecraft == CRAFT
    assert real().switching.is_optimal
    assert None not in (real().start_orbit, real().end_orbit)  # to which `verify` holds its ends
    assert real().verify()
    assert "Throttle and mass" in [ax.get_title() for ax in real().plot().figure.axes]


def test_a_figure_marks_the_two_ends():
    model = design().model
    marks = {line.get_label(): line.get_xydata() for line in design().plot().lines}
    for name, state in [("start", design().start_state), ("end", design().end_state)]:
        assert_allclose(marks[name][0], (state[:2] - model.position("moon")[:2]) * model.length_km, atol=0.01)


@pytest.mark.parametrize("suffix", ["oem", "bsp"])
def test_its_files_follow_it_through_the_thrust(suffix, tmp_path):
    real().save(tmp_path / f"real.{suffix}")
    dates = real().model.date(np.linspace(*real().time_span, 41)[1:-1])
    assert_allclose(read(tmp_path / f"real.{suffix}").state_km(dates), real().state_km(dates), atol=2e-3)


def test_its_table_of_thrust_sums_to_its_fuel():
    table = real().thrust_table
    sizes = np.linalg.norm(table.thrust_n, axis=1)
    assert np.trapezoid(sizes, table.days * 86_400) / CRAFT.exhaust_speed_mps == pytest.approx(real().fuel_kg)
    assert (table.dates[0], table.dates[-1], set(table.frames)) == (real().start, real().end, {"ICRF"})


def test_real_impulses_become_finite_burns_with_the_ideal_loss(fortran):
    impulsive = hohmann()
    craft = Spacecraft(1000, 3000, 320)
    flown = transition(impulsive, "2027-03-10", window_days=0, spacecraft=craft)
    assert flown.gravity_loss_mps == pytest.approx(finite_burns(impulsive, craft).gravity_loss_mps, rel=0.03)
    assert flown.verify()
    with pytest.raises(NoTransfer, match="dry_mass_kg=900 leaves 100 kg"):
        transition(impulsive, "2027-03-10", window_days=0, spacecraft=Spacecraft(1000, 3000, 320, dry_mass_kg=900))
    with pytest.raises(TypeError, match="transition"):
        finite_burns(flown, craft)


def test_a_route_that_needs_too_much_fuel_makes_way_for_the_others_of_its_front():
    hasty = between(*EARTH_ORBITS, 0.08, effort=0.02)
    craft = Spacecraft(1000, 3000, 320, dry_mass_kg=290)
    assert craft.fuel_for(hohmann().total_delta_v_mps) < 710 < craft.fuel_for(hasty.total_delta_v_mps)
    flown = transition(Front((hasty, hohmann())), "2027-03-10", window_days=0, spacecraft=craft)
    assert flown.total_delta_v_mps - flown.gravity_loss_mps == pytest.approx(hohmann().total_delta_v_mps, abs=0.5)


def test_a_launch_period_with_an_engine_gives_and_draws_the_fuel(tmp_path):
    hohmann().save(tmp_path / "design.json")
    scan = "transition scan --first 2027-03-10 --last 2027-03-10 --thrust-n 3000 --isp-s 320 --mass-kg 1000"
    result = CliRunner().invoke(main, f"{scan} --design {tmp_path}/design.json --save {tmp_path}/period.json")
    assert result.exit_code == 0, result.output
    ax = a3.load(tmp_path / "period.json").plot()
    assert ax.get_ylabel() == "fuel (kg)"
    ideal = finite_burns(hohmann(), Spacecraft(1000, 3000, 320))
    assert ax.lines[0].get_ydata() == pytest.approx([ideal.fuel_kg], abs=0.1)
    assert "an engine is for a --design" in CliRunner().invoke(main, scan).output


def test_a_flight_under_a_law_has_no_transition():
    flown = a3.transfers.steer(design().model, design().start_state, 1, CRAFT)
    with pytest.raises(ValueError, match=r"ephemeris\.steer"):
        transition(flown, "2027-03-10")


def test_a_steered_flight_pauses_for_its_eclipses_under_every_force(fortran, tmp_path):
    forces = {"gravity": {"earth": 2}, "force": lambda t, state: -1e-3 * state[3:], "switch_times": [0.01]}
    model = Ephemeris.of("earth", "moon", "2027-03-20", **forces)
    craft = Spacecraft(500, 0.4, 1600, thrust_in_shadow=False)
    flown = steer(model, model.from_km([42_164, 0, 0, 0, 3.075, 0]), 0.7, craft)
    (eclipse,) = flown.eclipses().eclipses
    first, second = flown.thrust_arcs
    assert first.days == pytest.approx(eclipse.day, abs=1e-6)
    assert (second.day - first.days) * 1440 == pytest.approx(eclipse.minutes, abs=0.01)
    assert flown.verify()
    assert_allclose(flown.legs[0].fly().state[-1], flown.legs[0].states[-1], atol=1e-11)

    flown.save(tmp_path / "flown.oem")  # which cuts the first leg at the force's switch
    dates = model.date(np.linspace(0.001, 0.03, 9))
    assert_allclose(read(tmp_path / "flown.oem").state_km(dates), flown.state_km(dates), atol=2e-3)
