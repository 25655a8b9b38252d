"""Passes, angles, elements, axes and ground tracks, against SPICE."""

import numpy as np
import pytest
import spiceypy as spice
from hypothesis import given, settings
from hypothesis import strategies as st

import astro3b as a3
from astro3b.ephemeris import Site, State

DATES = ["2027-06-02T03:00", "2027-06-04T07:00", "2027-06-09T18:30"]
# A body that turns evenly, for which SPICE needs no file: the pole's right ascension and declination, and the meridian.
SPIN = (10.0, 80.0, 190.147, 360.9856235)
WGS84 = 6378.137, 1 / 298.257223563


@pytest.fixture(scope="module")
def in_spice(gateway, de440, tmp_path_factory):
    """The file, with the spacecraft as −999. The Earth turns by `SPIN`."""
    path = str(tmp_path_factory.mktemp("spice") / "gateway.bsp")
    gateway.save(path)
    spice.furnsh(path)
    for key, values in {"POLE_RA": [SPIN[0], 0, 0], "POLE_DEC": [SPIN[1], 0, 0], "PM": [*SPIN[2:], 0]}.items():
        spice.pdpool(f"BODY399_{key}", values)
    yield path
    spice.unload(path)


@pytest.fixture(scope="module")
def seconds(gateway):
    return gateway.model.seconds(gateway.model.time_of(DATES))


def spans_of(passes, model):
    return model.seconds(model.time_of([date for each in passes for date in (each.rise, each.set)]))


@settings(max_examples=settings().max_examples // 10)
@given(latitude=st.floats(-60, 60), longitude=st.floats(-180, 180), mask=st.floats(0, 25))
def test_spice_has_the_spacecraft_on_the_mask_at_each_rise_and_set_and_finds_no_other_pass(
    gateway, in_spice, latitude, longitude, mask
):
    site = Site("earth", latitude, longitude, 1.0, orientation=SPIN)
    passes = gateway.access(site, mask, occultations=False)
    place = spice.georec(np.radians(longitude), np.radians(latitude), 1.0, *WGS84)
    zenith = spice.latrec(1, np.radians(longitude), np.radians(latitude))

    def elevations_deg(seconds):
        line = spice.spkpos("-999", seconds, "IAU_EARTH", "NONE", "EARTH")[0] - place
        return np.degrees(np.arcsin(line @ zenith / np.linalg.norm(line, axis=1)))

    edges = spans_of(passes, gateway.model)
    first, last = gateway.model.seconds(gateway.time_span)
    inner = edges[(edges > first + 1) & (edges < last - 1)]
    assert ((elevations_deg(inner - 0.01) - mask) * (elevations_deg(inner + 0.01) - mask) < 0).all()
    grid = np.linspace(first + 1, last - 1, 600)
    assert (np.searchsorted(edges, grid) % 2 == (elevations_deg(grid) > mask)).all()
    assert max(each.highest_elevation_deg for each in passes) >= elevations_deg(grid).max()
    assert passes.share == pytest.approx(np.diff(edges)[::2].sum() / (last - first))
    assert 60 * passes.longest_gap_minutes == pytest.approx(np.diff([first, *edges, last])[::2].max(), abs=0.01)


def test_a_trajectory_a_flight_and_a_file_have_the_same_geometry(gateway, in_spice):
    flight = a3.propagate(
        gateway.model, gateway(gateway.time_span[1]), -np.ptp(gateway.time_span), t0=gateway.time_span[1]
    )
    pole = Site("moon", -90, 0)
    for path in (flight, a3.ephemeris.read(in_spice)):
        assert spans_of(path.access(pole, 10), gateway.model) == pytest.approx(
            spans_of(gateway.access(pole, 10), gateway.model), abs=0.01, rel=0
        )
        assert path.ground_track("moon", DATES).latitude_deg == pytest.approx(
            gateway.ground_track("moon", DATES).latitude_deg
        )
        assert path.state_km(DATES, "earth", axes="sun-earth") == pytest.approx(
            gateway.state_km(DATES, "earth", axes="sun-earth"), abs=0.01
        )


def test_a_low_orbit_has_its_eclipses_in_a_flight_and_a_file_and_the_moon_hides_it(tmp_path):
    moon = a3.body("moon")
    low = State.from_elements(
        "2027-03-14", periapsis_altitude_km=100, eccentricity=0, centre="moon", axes="ecliptic"
    ).coast(0.2)
    radius = moon.radius_km + 100
    behind_minutes = 2 * np.arcsin(moon.radius_km / radius) * np.sqrt(radius**3 / moon.gm_km3_s2) / 60
    low.save(tmp_path / "low.oem")
    for path in (low, a3.propagate(low.model, low(0.0), low.time_span[1]), a3.ephemeris.read(tmp_path / "low.oem")):
        assert path.eclipses()[1].minutes == pytest.approx(behind_minutes, abs=0.3)
    site = Site("earth", 90, 0)
    assert low.access(site, -90).longest_gap_minutes == pytest.approx(behind_minutes, abs=0.7)
    assert low.access(site, -90, occultations=False).share == 1


def test_angles_and_elements_are_spices(gateway, in_spice, seconds):
    sun, craft = (spice.spkpos(name, seconds, "J2000", "NONE", "EARTH")[0] for name in ("SUN", "-999"))
    assert gateway.angle("sun", "earth", "spacecraft", DATES).angle_deg == pytest.approx(
        np.degrees([*map(spice.vsep, sun, craft)])
    )
    found = gateway.elements(DATES, "moon", axes="ecliptic")
    states = spice.spkezr("-999", seconds, "ECLIPJ2000", "NONE", "MOON")[0]
    periapsis, eccentricity, *angles, _, _, _, anomaly, axis, _ = np.transpose(
        [spice.oscltx(each, 0.0, a3.body("moon").gm_km3_s2) for each in states]
    )
    expected = [axis, eccentricity, *np.degrees([*angles, anomaly]), periapsis - a3.body("moon").radius_km]
    assert [getattr(found, name) for name in found.quantities] == pytest.approx(np.array(expected), rel=1e-6)


def test_the_sun_earth_axes_are_spices_two_vector_frame(gateway, in_spice, seconds):
    vectors = {"PRI": ("X", "POSITION"), "SEC": ("Y", "VELOCITY")}
    said = {"NAME": "'SUN_EARTH'", "CLASS": 5, "CLASS_ID": 1400001, "CENTER": 399, "RELATIVE": "'J2000'"}
    said |= {"DEF_STYLE": "'PARAMETERIZED'", "FAMILY": "'TWO-VECTOR'", "SEC_FRAME": "'J2000'"}
    for name, (axis, kind) in vectors.items():
        said |= {f"{name}_AXIS": f"'{axis}'", f"{name}_VECTOR_DEF": f"'OBSERVER_TARGET_{kind}'"}
        said |= {f"{name}_OBSERVER": "'SUN'", f"{name}_TARGET": "'EARTH'", f"{name}_ABCORR": "'NONE'"}
    spice.lmpool(["FRAME_SUN_EARTH = 1400001", *(f"FRAME_1400001_{key} = {value}" for key, value in said.items())])
    expected = np.array(spice.spkezr("-999", seconds, "SUN_EARTH", "NONE", "EARTH")[0])
    found = gateway.state_km(DATES, "earth", axes="sun-earth")
    assert (abs(found - expected) < np.repeat([2e-3, 1e-6], 3)).all()


def test_the_moons_own_axes_and_its_ground_track_are_de421s(gateway, in_spice, seconds, shared_data):
    """The built-in series is within 19″ of DE421, and a site with that file is on its axes exactly."""
    kernels = [str(shared_data / "gravity" / name) for name in ("moon_080317.tf", "moon_pa_de421_1900-2050.bpc")]
    spice.furnsh(kernels)
    expected = np.array(spice.spkezr("-999", seconds, "MOON_ME", "NONE", "MOON")[0])
    for kernel in kernels:
        spice.unload(kernel)
    found = gateway.state_km(DATES, "moon", axes="body-fixed")
    sizes = np.linalg.norm(expected.reshape(-1, 2, 3), axis=2).repeat(3, axis=1)
    assert (abs(found - expected) < 1.5e-4 * sizes).all()
    radii, _, latitudes = np.transpose([spice.reclat(each[:3]) for each in expected])
    track = gateway.ground_track("moon", DATES)
    assert track.latitude_deg == pytest.approx(np.degrees(latitudes), abs=0.006)
    assert track.altitude_km == pytest.approx(radii - 1737.4, abs=2e-3)
    site = Site("moon", 20, 30, orientation=kernels[1])
    place = spice.latrec(1737.4, np.radians(30), np.radians(20))
    from_the_nadir = np.degrees([spice.vsep(-place, each[:3] - place) for each in expected])
    assert gateway.angle("moon", site, "spacecraft", DATES).angle_deg == pytest.approx(from_the_nadir, abs=1e-5)


def test_a_geostationary_satellite_stands_over_its_longitude():
    """At noon of J2000 in UT1, Greenwich was at a right ascension of 280.4606°."""
    date = "2000-01-01T12:00"
    orbit = State.from_elements(
        date, semi_major_axis_km=42_164.7, eccentricity=0, true_anomaly_deg=280.4606 + 40, axes="equator"
    ).coast(1)
    track = orbit.ground_track()
    assert track.longitude_deg == pytest.approx(np.full(len(track.days), 40), abs=0.05)
    assert abs(track.latitude_deg).max() < 0.01
    assert np.linalg.norm(orbit.state_km(date, axes="body-fixed")[3:]) < 1e-4


def test_what_has_no_geometry_says_so(em, gateway):
    with pytest.raises(TypeError, match="no dates"):
        a3.propagate(em, [0.5, 0, 0, 0.9], 1.0).eclipses()
    with pytest.raises(ValueError, match="for one trajectory"):
        a3.propagate(gateway.model, gateway([0.0, 0.1]), 0.1).eclipses()
    with pytest.raises(ValueError, match="runs only from"):
        gateway.elements("2030-01-01")
    with pytest.raises(ValueError, match="axes of 'sun' are not known"):
        gateway.ground_track("sun")
