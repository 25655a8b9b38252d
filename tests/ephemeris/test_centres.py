"""A planet, its system's barycentre and "earth+moon" are the same points everywhere."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
import spiceypy as spice
from numpy.testing import assert_allclose

import astro3b as a3
from astro3b.ephemeris import Ephemeris, Gravity, from_rotating, read, transition
from astro3b.transfers import Parking

NEW_YEAR = "2027-01-01T00:00 TDB"
ROW = np.array([3e5, 1e5, 0, 0, 1, 0])
SUN_BOTH = a3.CR3BP.of("sun", "earth+moon")


@pytest.fixture(scope="module")
def jup310(shared_data, de440):
    path = str(shared_data / "spk" / "jup310-2015-03-02.bsp")
    spice.furnsh(path)
    yield path
    spice.unload(path)


@pytest.mark.parametrize("name", ["earth+moon", "EMB", "Earth-Moon Barycentre", "EARTH_BARYCENTER", "3"])
def test_every_name_of_the_earth_moon_barycentre(files, de440, name):
    offset = spice.spkgeo(399, files.NEW_YEAR_S, "J2000", 3)[0]
    assert_allclose(read(files.saved(files.oem([0], [ROW]))).state_km(NEW_YEAR, name), ROW + offset, atol=1e-6)
    model = Ephemeris.of("earth", "moon", NEW_YEAR)
    assert_allclose(model.to_km(model.state(name)), -offset, atol=1e-6)


def test_the_secondary_of_sun_earth_moon_is_the_barycentre(files, de440):
    at_the_barycentre = read(files.saved(files.oem([0], [np.zeros(6)], CENTER_NAME="EARTH-MOON BARYCENTER")))
    assert_allclose(at_the_barycentre.state(SUN_BOTH, NEW_YEAR), SUN_BOTH.state("secondary"), rtol=0, atol=1e-12)
    model = Ephemeris.of("sun", "earth+moon", NEW_YEAR)
    true = spice.spkgeo(3, files.NEW_YEAR_S, "J2000", 10)[0]
    assert_allclose(model.to_km(from_rotating(model, SUN_BOTH.state("secondary"))), true, rtol=0, atol=1e-5)
    assert model.role_of("secondary") == "earth"


@pytest.mark.parametrize("planet", ["JUPITER", "SATURN", "PLUTO"])
def test_a_planet_is_not_taken_for_its_barycentre(files, planet):
    found = read(files.saved(files.oem([0], [ROW], CENTER_NAME=planet)))
    for convert in (
        lambda: found.state_km(NEW_YEAR, "sun"),
        lambda: found.state_km(NEW_YEAR, f"{planet} barycenter"),
        lambda: found.state(Ephemeris.of("sun", planet, NEW_YEAR, centre=planet), NEW_YEAR),
    ):
        with pytest.raises(ValueError, match=f"has no {planet.lower()} .*barycenter.*file="):
            convert()
    assert found.state_km(NEW_YEAR, planet).tolist() == ROW.tolist()
    assert np.hypot(*found.plot(frame="inertial", centre=planet).lines[0].get_xydata()[0]) == pytest.approx(
        1e5 * 10**0.5
    )


def test_mars_is_at_its_barycentre(files):
    found = read(files.saved(files.oem([0], [ROW], CENTER_NAME="MARS")))
    assert found.state_km(NEW_YEAR, "mars barycenter").tolist() == ROW.tolist()


def test_with_a_satellite_ephemeris_each_offset_is_spices(files, jup310):
    date, second = "2015-03-02T12:00 TDB", 478_569_600.0
    path = files.saved(files.oem([second - files.NEW_YEAR_S], [ROW], CENTER_NAME="JUPITER"))
    for name, number in [("jupiter barycenter", 5), ("europa", 502)]:
        true = ROW + spice.spkgeo(599, second, "J2000", number)[0]
        assert_allclose(read(path, file=jup310).state_km(date, name), true, rtol=0, atol=1e-6)
    model = Ephemeris.of("jupiter", "europa", date, centre="europa", file=jup310)
    assert_allclose(model.to_km(read(path).state(model, date)), true, rtol=0, atol=1e-6)
    europa = read(jup310, "europa")
    assert_allclose(europa.state_km(date, "jupiter"), ROW - true, rtol=0, atol=1e-4)
    ideal = a3.CR3BP.of("jupiter", "europa")
    assert_allclose(europa.state(ideal, date), ideal.state("secondary"), atol=1e-9)


def test_segments_about_unrelated_centres_are_listed_and_drawn(files, caplog):
    first, second = (files.oem([i, i + 1], [ROW, ROW], CENTER_NAME=c) for i, c in [(0, "JUPITER"), (9, "GANYMEDE")])
    tour = read(files.saved(first + second.split("\n", 1)[1]))
    assert [row["frame"] for row in tour.rows] == ["ICRF about Jupiter"] * 2 + ["ICRF about Ganymede"] * 2
    assert tour.plot().get_legend_handles_labels()[1] == ["about Jupiter", "about Ganymede"]
    assert "about its own centre" in caplog.text
    assert "about Ganymede" in tour.view().html


def test_a_model_about_jupiter_warns_until_it_has_what_moves_europa(files, jup310):
    epoch = "2015-03-02T12:00"
    with pytest.warns(UserWarning, match=r"drifts from it by some \d{3} km .*centre='europa'"):
        Ephemeris.of("jupiter", "europa", epoch, file=jup310)
    zonal = "earth_gravity_constant 1.266865319e17\nradius 71492e3\nmax_degree 2\nnorm unnormalized\nend_of_head\n"
    field = Gravity(2, files.saved(zonal + "gfc 2 0 -0.0146965 0\ngfc 2 1 0 0\ngfc 2 2 0 0\n"))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        Ephemeris.of("jupiter", "europa", epoch, file=jup310, centre="europa")
        moons = ["io", "ganymede", "callisto"]
        Ephemeris.of("jupiter", "europa", epoch, file=jup310, planets=moons, gravity={"jupiter": field})


def test_a_real_parking_orbit_has_the_earths_own_speed(fortran):
    halo = a3.orbits.halo(SUN_BOTH, 2, "north", amplitude_z_km=400_000)
    design = a3.transfers.between(Parking("earth", 200), halo, max_days=60, effort=0.1)
    real = transition(design, "2027-01-15")
    model, time = real.model, real.legs[0].times[0]
    parked = model.to_km(real.start_state - model.state("earth", time))
    assert np.linalg.norm(parked[3:]) == pytest.approx(np.sqrt(398600.4355 / 6578.1366), abs=1e-6)
    assert real.verify()
    assert not replace(real, start_parking=Parking("earth", 200, apoapsis_km=210)).verify()


def test_the_inclination_of_a_parking_orbit_about_the_secondary():
    halo = a3.orbits.halo(SUN_BOTH, 2, amplitude_z_km=400_000)
    design = a3.transfers.between(Parking("earth", 250), halo, max_days=100, effort=0.1)
    real = transition(design, "2028-04-10", window_days=0, inclination_deg=40, centre="earth")
    momentum = np.cross(real.start_state[:3], real.start_state[3:])
    assert np.degrees(np.arccos(momentum[2] / np.linalg.norm(momentum))) == pytest.approx(40, abs=0.01)
