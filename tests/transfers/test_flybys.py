"""Burns are named for what they do, and flybys are listed."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import astro3b as a3
from astro3b.transfers import Burn, Leg, Parking, between, front
from astro3b.transfers._flybys import named

SAVED = Path(__file__).parents[1] / "saved" / "0.2.0"
EM = a3.CR3BP.of("earth", "moon")


def names_of_burns_at_periapses(start, body, count, ends_with_insertion):
    """Of nominal burns at that many periapses of a coast, which begins and ends without one."""
    times = a3.propagate(EM, start, 20.0, events=a3.Periapsis(body, stop_after=count + 1)).events[0].times
    edges = [0.0, *times[:-1], times[-2:].mean()]
    states = a3.propagate(EM, start, edges).state
    legs = [Leg(EM, edges[i], edges[i + 1], states[i], states[i + 1]) for i in range(count + 1)]
    burns = [Burn("", time * EM.time_days, 1.0) for time in times[:-1]]
    return [burn.name for burn in named(burns, legs, ends_with_insertion, "correction")]


def test_no_burn_at_a_perigee_or_at_an_nrhos_perilune_is_a_flyby():
    apogee = a3.frames.from_inertial(EM, [0.11, 0, 0, 0, 1.6, 0], 0.0, "earth")
    assert names_of_burns_at_periapses(apogee, "earth", 3, True) == ["departure", "correction 1", "insertion"]
    nrho = a3.orbits.halo(EM, 2, "south", resonance=(9, 2))
    assert names_of_burns_at_periapses(nrho.state, "moon", 3, False) == ["departure", "correction 1", "correction 2"]


def test_a_powered_flyby_is_listed_beside_its_burn():
    design, real = (a3.load(SAVED / f"{kind}_between.json") for kind in ("transfer", "trajectory"))
    renamed = named(design.burns, design.legs, False, "manoeuvre")
    assert [burn.name for burn in renamed] == ["departure", "flyby 1", "insertion"]
    for each, lowest in [(design, "lowest_at_moon_km"), (real, "lowest_flyby_km")]:
        (flyby,) = each.flybys
        assert flyby.day == pytest.approx(each.burns[1].day, abs=0.02)
        assert flyby.altitude_km == pytest.approx(each.facts[lowest], abs=0.1)
        assert str(flyby) in repr(each)
        assert each.to_dict()["flybys"][0]["body"] == "moon"


def test_a_burn_that_the_design_did_not_have_is_a_correction():
    design = a3.load(SAVED / "transfer_between.json")
    assert named(design.burns, design.legs, False, "correction", powered=False)[1].name == "correction 1"


def test_a_transfer_to_the_same_orbit_prints_draws_and_saves(em, tmp_path):
    halo = a3.orbits.halo(em, 2, amplitude_z_km=20_000)
    for end in (halo, Parking("moon", 100), halo.state):
        (transfer,) = front(end, end, 5, model=em)
        assert (transfer.burns, transfer.total_delta_v_mps) == ((), 0)
        assert transfer.plot().has_data()
    transfer.burn_table.save(tmp_path / "burns.csv")
    assert (tmp_path / "burns.csv").read_text() == "name,day,delta_v_mps,x_mps,y_mps,z_mps,axes\n"
    with pytest.raises(ValueError, match="takes no time"):
        a3.ephemeris.transition(between(halo, halo, 5), "2027-01-01")


@pytest.mark.parametrize(
    ("system", "home"),
    [(("jupiter", "europa"), "jupiter"), (("sun", "mars"), "mars"), (("sun", "earth+moon"), "secondary")],
)
def test_a_legs_inertial_states_are_about_its_own_planet(system, home):
    model = a3.CR3BP.of(*system)
    leg = replace(Leg(EM, 0.0, 1.0, np.zeros(4), np.zeros(4)), model=model)
    assert not leg.inertial_km(model.state(home), 0.7).any()
