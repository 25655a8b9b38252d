import numpy as np
import pytest

import astro3b as a3
from astro3b.ephemeris import Ephemeris, read

RATE, RADIUS = 1e-3, 7400.0
HEAD = """CCSDS_OEM_VERS = 2.0
META_START
OBJECT_NAME = RING
CENTER_NAME = EARTH
REF_FRAME = EME2000
TIME_SYSTEM = TDB
META_STOP
"""
HORIZONS = """Target body name: Ring (spacecraft) (-9)
Center body name: Earth (399)
Output units    : KM-S
Output type     : GEOMETRIC cartesian states
Reference frame : Ecliptic of J2000.0
JDTDB
$$SOE
{}$$EOE
"""


def circle(seconds):
    turn = np.exp(1j * RATE * np.asarray(seconds, float))
    return RADIUS * np.stack(
        [turn.real, turn.imag, 0 * turn.real, -RATE * turn.imag, RATE * turn.real, 0 * turn.real], -1
    )


def date(second):
    return f"{np.datetime64('2027-01-01T00:00:00') + np.timedelta64(int(second), 's')} TDB"


def oem(seconds, states):
    return HEAD + "".join(f"{date(s)[:-4]} {' '.join(map(str, row))}\n" for s, row in zip(seconds, states, strict=True))


def opened(tmp_path, text, encoding="utf-8"):
    (tmp_path / "file").write_text(text, encoding)
    return read(tmp_path / "file")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_states_between_rows_are_those_of_the_circle(tmp_path, encoding):
    seconds = np.arange(0, 6000, 120)
    found = opened(tmp_path, oem(seconds, circle(seconds)).lower(), encoding)
    assert found.state_km([date(s) for s in (7, 3001, 5870)]) == pytest.approx(circle([7, 3001, 5870]), abs=1e-6)
    assert not found.breaks


@pytest.mark.parametrize("fault", ["jump", "small jump", "gap", "burn"])
def test_no_break_is_crossed_in_silence(tmp_path, fault):
    seconds = np.arange(0, 6000, 120)
    late = seconds > 3000
    seconds = seconds + 3000 * late * (fault == "gap")
    change = {"jump": [5, 0, 0, 0, 0, 0], "small jump": [0.05, 0, 0, 0, 0, 0]}.get(fault, np.zeros(6))
    states = circle(seconds) + np.outer(late, change)
    if fault == "burn":
        states[late] += 0.05 * np.outer(seconds[late] - 3020, np.eye(6)[2]) + 0.05 * np.eye(6)[5]
    found = opened(tmp_path, oem(seconds, states))
    with pytest.raises(ValueError, match="a jump, a burn or a gap"):
        found.state_km(date(3060))
    assert len(found.breaks) == 1
    assert found.state_km([date(2950), date(3000)]) == pytest.approx(circle([2950, 3000]), abs=1e-6)
    assert np.isfinite(found.state_km(date(3060), across_breaks=True)).all()


def test_a_labelled_horizons_table_on_the_ecliptic(tmp_path):
    row = "{:.9f} = A.D. 2027-Jan-01 TDB\n X ={:.15E} Y ={:.15E} Z ={:.15E}\n VX={:.15E} VY={:.15E} VZ={:.15E}\n"
    text = HORIZONS.format("".join(row.format(2461406.5 + s / 86400, *circle(s)) for s in range(0, 1200, 60)))
    x, y = circle(500)[:2]
    tilt = np.radians(23.4392911)
    assert opened(tmp_path, text).state_km(date(500))[:3] == pytest.approx(
        [x, y * np.cos(tilt), y * np.sin(tilt)], abs=1e-5
    )
    with pytest.raises(ValueError, match="light time"):
        opened(tmp_path, text.replace("GEOMETRIC", "LT CORRECTED"))


def test_a_horizons_table_as_a_spreadsheet_saves_it(tmp_path):
    head = "# Horizons, center @399, ICRF, geometric, OUT_UNITS=KM-S. Columns: JDTDB,X,Y,Z,VX,VY,VZ\n"
    rows = [[f"{2461406.5 + s / 86400:.9f}", *(f"{each:.15E}" for each in circle(s))] for s in range(0, 1200, 60)]
    plain = "\n".join(map(",".join, rows))
    quoted = "\r".join(",".join(f'"{cell}"' for cell in row) for row in rows)
    for body in [plain, quoted, plain.replace(",", ";").replace(".", ",")]:
        assert opened(tmp_path, head + body).state_km(date(500)) == pytest.approx(circle(500), abs=1e-5)
    for spoilt in ["NaN", "#DIV/0!", ""]:
        with pytest.raises(ValueError, match="row 3 has a cell that is not a number"):
            opened(tmp_path, head + plain.replace(rows[2][0], spoilt))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<!DOCTYPE oem [<!ENTITY a "aaaa">]><oem>&a;</oem>', "never expanded"),
        (oem([0, 60], circle([0, 60])).replace("EME2000", "ITRF2000"), "ITRF2000"),
        (oem([0, 60], circle([0, 60])).replace("TDB", "MET"), "MET"),
        (oem([0, 120, 60], circle([0, 120, 60])), "out of order"),
        (oem([0, 60], circle([0, 60]))[:-30], "not a date and six"),
        ("x,y\n1,2\n", "not an OEM"),
    ],
)
def test_what_cannot_be_read_is_refused_for_its_reason(tmp_path, text, message):
    with pytest.raises(ValueError, match=message):
        opened(tmp_path, text)


def test_a_huge_file_is_refused_at_once(tmp_path):
    with open(tmp_path / "huge.oem", "wb") as file:
        file.truncate(101 * 10**6)
    with pytest.raises(ValueError, match="over 100 MB"):
        read(tmp_path / "huge.oem")


@pytest.mark.parametrize("suffix", ["oem", "bsp"])
def test_our_own_exports_read_back_about_any_centre(tmp_path, em, suffix):
    halo = a3.orbits.halo(em, 2, amplitude_z_km=20_000)
    real = a3.ephemeris.transition(halo, "2027-01-01", days=10)
    real.save(tmp_path / f"real.{suffix}", centre="earth")
    found, when = read(tmp_path / f"real.{suffix}"), "2027-01-04T05:06:07"
    assert found.state_km(when, "moon") == pytest.approx(real.state_km(when, "moon"), abs=1e-3)
    assert found.compare(real).position_km.max() < 1e-3
    assert found.state(em, "2027-01-01") == pytest.approx(halo.state, abs=0.03)


def test_artemis_has_its_jumps_and_starts_a_flight(shared_data):
    orion = read(next((shared_data / "flown").glob("Post_TLI*")))
    assert sum(each["mismatch_km"] > 1 for each in orion.breaks) == 55
    model = Ephemeris.of("earth", "moon", orion.start, gravity={"earth": 2})
    flight = a3.propagate(model, orion.state(model, orion.start), model.time_of("2022-11-16T13:00"), dense=True)
    assert orion.compare(flight).position_km[-1] < 0.19


def test_spk_files_agree_with_spice(shared_data):
    import spiceypy

    for name, target, number in [("gmat_MoonTransfer.bsp", None, -123456789), ("jup310-2015-03-02.bsp", "io", 501)]:
        path = shared_data / "spk" / name
        found = read(path, target)
        seconds = np.linspace(*found.seconds[[0, -1]], 50)
        spiceypy.furnsh(str(path))
        true = [spiceypy.spkgeo(number, each, "J2000", spiceypy.bodn2c(found.centre))[0] for each in seconds]
        spiceypy.unload(str(path))
        assert found.states_at(seconds) == pytest.approx(np.array(true), abs=1e-4)
