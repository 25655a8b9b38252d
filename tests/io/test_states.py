"""Tables of states, as people save them."""

import contextlib
import csv
import json

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

import astro3b as a3
from astro3b.cli import main

EM = a3.CR3BP.of("earth", "moon")
STATES = np.array([[0.5, -0.25, 0.001, 0.0, 0.9, -0.125], [0.8, 0.0, -0.02, 0.01, 0.25, 0.0]])
PLAIN = "x,y,z,vx,vy,vz\n0.5,-0.25,0.001,0,0.9,-0.125\n0.8,0,-0.02,0.01,0.25,0\n"
BARE = PLAIN.split("\n", 1)[1]
FORMS = {
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "UTF-16 with tabs": PLAIN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "semicolons and decimal commas": PLAIN.replace(",", ";").replace(".", ",").encode(),
    "the same, bare": BARE.replace(",", ";").replace(".", ",").encode(),
    "spaces and decimal commas, bare": BARE.replace(",", " ").replace(".", ",").encode(),
    "title and blank rows": f"États initiaux, run 7\n\n{PLAIN.upper()},,,,,\n\n".encode("cp1252"),
    "bare with a title": f"Run 7 of 12, mu = 0.01215\n{BARE.replace(',', ', ')}".encode(),
    "pandas' numbered headings": f"0,1,2,3,4,5\n{BARE}".encode(),
    "bare with trailing commas": BARE.replace("\n", ",\n").encode(),
    "MATLAB": (
        "% x0 y0 z0 xdot ydot zdot\n" + "".join("".join(f"{v:16.7e}" for v in s) + "\n" for s in STATES)
    ).encode(),
    "Fortran": b" 0.50D+00-0.25D+00 1.0D-3 0.10-300 0.90D+00-0.125D0\n 8.0d-1 0.0 -2.0D-02 1.0D-2 .25 0.\n",
    "extra columns in any order": (
        b'Name,VZ,"Vy (LU/TU)",v_x,Mass (kg),Z0,Y,X [nd]\n'
        b'"a, b",-0.125,0.9,0,12.5,0.001,-0.25,0.5\nc,0,0.25,0.01,,-0.02,0,0.8'
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_alike(form, tmp_path):
    (tmp_path / "a").write_bytes(FORMS[form])
    assert a3.read_states(tmp_path / "a", EM) == pytest.approx(STATES, abs=1e-200, rel=0)


@pytest.mark.parametrize(
    ("text", "km"),
    [
        ("x_km y_km vx_km_s vy_km_s\n192200 0 0 0.5", False),
        ("X (m);Y (m);VX (m/s);VY [km/s]\n1,922E+08;0;0;0,5", False),
        ('id,x,y,vx,vy\n,km,km,km/s,km/s\n"two\nlines",192200,0,0,0.5', False),
        ("192200 0 0 0.5", True),
    ],
)
def test_units(text, km, tmp_path):
    (tmp_path / "a").write_text(text)
    assert a3.read_states(tmp_path / "a", EM, km=km)[0] == pytest.approx([0.5, 0, 0, 500 / EM.speed_mps])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (PLAIN.replace("0.25,0\n", "O.25,0\n"), r"row 3, column 5 \(vy\): 'O.25' is not a number"),
        (BARE.replace("0.001", "*****"), r"row 1, column 3 \(z\)"),
        (PLAIN.replace("0.8", "NaN"), r"row 3, column 1"),
        (PLAIN + "1,2,3", r"row 4, column 4 \(vx\): the cell is empty"),
        (PLAIN + "1,2,3,4,5,6,7", "row 4: 7 cells"),
        ("x_km\ty_km\tvx_km_s\tvy_km_s\n192,200\t0\t0\t0.5", "column 1 .* in a table with decimal points"),
        ("id x y vx vy\na 1 2 3 4\nTotal 1 2 3 4", "row 3: 'Total' looks like a summary"),
        ('x_km,y_km,vx_mps,vy_mps\n"300,000",0,0,200', "may group thousands"),
        ("x,y,vx,vy,frame\n1,2,3,4,Earth-Moon rotating about Moon", "make it 'Earth-Moon rotating about barycentre'"),
        ("0.0 1 2 3 4 5 6", "7 columns and no headings"),
        ("x y z vx vy\n1 2 3 4 5", "no columns for vz"),
        ("x x y vx vy\n1 2 3 4 5", "2 columns for x"),
        ("x_km y_km vx vy\n1 2 3 4", "with and without units"),
        ("x_ft y_ft vx vy\n1 2 3 4", "unit of 'x_ft' is not known"),
        ("192200 0 0 0.5", "look like km"),
        ("x,y,vx,vy,frame\n1,2,3,4,ICRF about Earth", "the frame is 'ICRF about Earth'"),
        ("x y vx vy\n", "no states"),
        ("", "no table of numbers"),
    ],
)
def test_faults_are_placed(text, cause, tmp_path):
    (tmp_path / "a").write_text(text)
    with pytest.raises(ValueError, match=cause):
        a3.read_states(tmp_path / "a", EM)


def test_the_command_flies_there_and_back_in_km(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    start = [2000, 0, 300, 0, 1.3, 0.1]
    (tmp_path / "a.txt").write_text(" ".join(map(str, start)) + "\n2000 0 0 0 0 0")
    line = "propagate --system jupiter-europa --centre europa"
    assert CliRunner().invoke(main, f"{line} a.txt --km --days 0.2 --impacts --save b.csv").exit_code == 0
    with open("b.csv", encoding="utf-8") as file:
        there = list(csv.DictReader(file))
    assert [row["status"] for row in there] == ["finished", "impact"]
    assert np.hypot(float(there[1]["x_km"]), float(there[1]["y_km"])) == pytest.approx(1560.8)
    back = next(csv.DictReader(CliRunner().invoke(main, f"{line} b.csv --days -0.2 --csv").stdout.splitlines()))
    assert [float(value) for value in list(back.values())[2:8]] == pytest.approx(start, abs=1e-5)
    for other, message in [
        ("", "the frame is 'Jupiter-Europa rotating about Europa'"),
        (" --save b.csv", "would replace"),
    ]:
        refused = CliRunner().invoke(main, f"{line if other else 'propagate'} b.csv --days 1{other}")
        assert (refused.exit_code, message in refused.output) == (2, True)
    assert (
        "2 of the states start inside"
        in CliRunner().invoke(main, "propagate a.txt --km --centre earth --days 0").stderr
    )


def test_a_column_of_times_places_the_sun(tmp_path):
    (tmp_path / "a").write_text("t,x,y,vx,vy\n0,0.5,0,0,0.9\n2,0.5,0,0,0.9")
    rows = csv.DictReader(
        CliRunner().invoke(main, f"propagate {tmp_path}/a --sun-phase 0 --duration 1 --csv").stdout.splitlines()
    )
    expected = a3.propagate(a3.Bicircular(0.01215), [0.5, 0, 0, 0.9], 1.0, t0=[0, 2]).state[:, 0]
    assert [float(row["x_nondimensional"]) for row in rows] == expected.tolist()


def read(tmp_path, text, model=EM, **options):
    (tmp_path / "a").write_text(text, encoding="utf-8")
    return a3.read_states(tmp_path / "a", model, **options)


@pytest.mark.parametrize(
    "text",
    [
        "pos_x,vel_x,pos_y,vel_y\n0.5,0.1,0.2,0.9",
        "Sat.X Sat.VX Sat.Y Sat.VY\n0.5 0.1 0.2 0.9",
        "Rx;Ry;ẋ;ẏ\n0.5;0.2;0.1;0.9",
        "x',y',x,y\n0.1,0.9,0.5,0.2",
        "u,v,x,y,x_error\n0.1,0.9,0.5,0.2,7",
        "V1,V2,V3,V4\n0.5,0.2,0.1,0.9",
        "Halo orbit initial states\n0.5 0.2 0.1 0.9",
        "Columns are x, y, vx, vy in some order\nvy,vx,y,x\n0.9,0.1,0.2,0.5",
        "x,y,vx,vy\n0.5,0.2,0.1,0.9\nEND\n",
        "| x | y | vx | vy |\n|---|---|---|---|\n| 0.5 | 0.2 | 0.1 | 0.9 |",
        "x,y,vx,vy,Frame,MassParameter\n0.5,0.2,0.1,0.9,Earth-Moon synodic (barycentric),0.01215",
        "x,y,vx,vy\n#0.1,0,0,0\n0.5,0.2,0.1,0.9",
    ],
)
def test_columns_are_known_by_their_names(text, tmp_path):
    assert read(tmp_path, text).tolist() == [[0.5, 0.2, 0.1, 0.9]]


@pytest.mark.parametrize(
    ("text", "km"),
    [
        ("PosX(m),PosY(m),VelX(m/s),VelY(m/s)\n384400500,7000000,0,500", True),
        ('x_km,y_km,vx_km_s,vy_km_s\n"384,400.5","7,000",0,0.5', False),
        ("x\ty\tvx\tvy\n384,400.5\t7000\t0\t0.5", True),
        ("x;y;vx;vy\n384.400,5;7.000;0;0,5", True),
        ("x,y,vx,vy\n384400.5 km,7e6 m,0 km/s,500 m s-1", False),
        ("384400.5 km  7000 km  0 m/s  500 m/s", False),
        ("# units: m, m/s\n384400500 7000000 0 500", True),
        ("x,y,vx,vy,units\n384400.5,7000,0,0.5,km", False),
    ],
)
def test_a_unit_counts_wherever_it_stands(text, km, tmp_path):
    assert EM.to_km(read(tmp_path, text, km=km))[0] == pytest.approx([384_400.5, 7000, 0, 0.5])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a,e,i,raan,argp,nu\n0.5,0.1,0.2,0,0,0.9", "orbital elements"),
        ("# sma ecc inc raan aop ta\n0.5 0.1 0.2 0 0 0.9", "orbital elements"),
        ("q1,p1,q2,p2\n0.5,0.1,0.2,0.9", "not understood"),
        ("x,y,px,py\n0.5,0.1,0.2,0.9", "not understood"),
        ("x,y,vx,vy,frame\n0.5,0,0,0.9,EME2000", "the frame is 'EME2000'"),
        ("x,y,vx,vy,frame\n0.5,0,0,0.9,my own", "the frame is 'my own'"),
        ("x,y,vx,vy,frame\n0.5,0,0,0.9,Sun-Earth rotating", "the frame is 'Sun-Earth rotating'"),
        ("x,y,vx,vy,frame\n0.5,0,0,0.9,Moon-centered rotating", "the frame is"),
        (" ".join(f"Sat.EarthMJ2000Eq.{each}" for each in ["X", "Y", "VX", "VY"]) + "\n0.5 0 0 0.9", "EarthMJ2000Eq"),
        ("x_eci,y_eci,vx_eci,vy_eci\n0.5,0,0,0.9", "the frame is 'eci'"),
        ("States in J2000\nx,y,vx,vy\n0.5,0,0,0.9", "in its title"),
        ("x,y,vx,vy,center\n0.5,0,0,0.9,Moon", "the origin is 'Moon'"),
        ("x,y,vx,vy,Mass ratio\n0.5,0,0,0.9,2.528e-5", "is for the mass ratio 2.528e-05"),
        ("# mu = 0.001\n0.5,0,0,0.9", "is for the mass ratio 0.001"),
        ("x,y,vx,vy,mu\n0.5,0,0,0.9,0.01215\n0.5,0,0,0.9,0.1", "several mass ratios"),
        ("x,y,vx,vy0.5,0,0,0.9\n0.6,0,0,0.8", "line break seems to be lost"),
        ("0.1,0,0,0.9\nx,y,vx,vy\n0.6,0,0,0.8", "row 1: a row of numbers stands above"),
        ("x,y,vx,vy\n#N/A,0,0,0.9\n0.6,0,0,0.8", "row 2, column 1"),
        ("name,x,y,vx,vy\n#old,0.5,0,0,0.9\nnew,0.6,0,0,0.8", "may be the name of a row"),
        ("x,y,vx,vy\n0.5,0,0,0.9\nsecond batch\n0.6,0,0,0.8", "row 3: 'second batch' is text"),
        ("x_km,y_km,vx_mps,vy_mps\n7000 m,0,0,1", "not its heading's"),
        ("x,y,vx,vy\n7000 km,0 km,0 km/s,1 km/s\n7000,0,0,1", "some cells have a unit"),
        ("x,vy,v_x?z\n0.5,0.9,0.1", "unit of 'v_x.z' is not known|no columns for y"),
        ("JDTDB, X, Y, Z, VX, VY, VZ,\n****\n$$SOE\n1,2,3,4,5,6,7,\n$$EOE", "JPL Horizons table"),
    ],
)
def test_what_is_not_understood_is_refused(text, cause, tmp_path):
    with pytest.raises(ValueError, match=cause):
        read(tmp_path, text)


def test_a_papers_table_has_its_zeros_left_out(tmp_path):
    assert read(tmp_path, "x, z, vy, T\n0.82, 0.01, 0.13, 2.7").tolist() == [[0.82, 0, 0.01, 0, 0.13, 0]]


def test_an_ephemeris_takes_icrf_states_about_its_own_centre(tmp_path):
    model, text = a3.ephemeris.Ephemeris.of("earth", "moon", "2027-01-01"), "x,y,z,vx,vy,vz,frame\n7000,0,0,0,7.5,0,"
    assert model.to_km(read(tmp_path, text + "EarthMJ2000Eq", model, km=True))[0, 0] == pytest.approx(7000)
    for frame in ("LunaMJ2000Eq", "EarthMJ2000Ec", "ECLIPJ2000", "rotating", "TEME"):
        with pytest.raises(ValueError, match="the frame is"):
            read(tmp_path, text + frame, model, km=True)


def flown_csv(tmp_path, text, options):
    (tmp_path / "a").write_text(text, encoding="utf-8")
    result = CliRunner().invoke(main, f"propagate {tmp_path}/a {options} --csv", catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return list(csv.DictReader(result.stdout.splitlines()))


def test_the_command_takes_the_mass_ratio_of_the_file(tmp_path):
    text = "x0,y0,vx0,vy0,Mass ratio\n1.0177147659723877,0,0,0.011871043717578971,2.52801752854e-5"
    (end,) = flown_csv(tmp_path, text, "--duration 2.6513344042156235")
    (alike,) = flown_csv(tmp_path, text, "--duration 2.6513344042156235 --mu 2.52801752854e-5")
    assert end["x_nondimensional"] == alike["x_nondimensional"]
    assert end["frame"] == "Jupiter-Europa rotating about barycentre"
    assert CliRunner().invoke(main, f"propagate {tmp_path}/a --duration 1 --system earth-moon").exit_code == 2


def test_the_command_keeps_the_names_of_rows(tmp_path):
    text = "name,x,y,vx,vy\n#1,0.5,0,0,0.9\n#2,0.6,0,0,0.8\n=spare,0.7,0,0,0.7"
    assert [row["name"] for row in flown_csv(tmp_path, text, "--duration 1")] == ["#1", "#2", "'=spare"]


def test_the_command_flies_a_reply_of_jpls_api(tmp_path):
    orbit = a3.orbits.lyapunov(a3.CR3BP(0.05), 1, amplitude_x=0.01)
    reply = {"system": {"mass_ratio": "0.05"}, "fields": ["x", "y", "vx", "vy"], "data": [orbit.state.tolist()]}
    (end,) = flown_csv(tmp_path, json.dumps(reply), f"--duration {orbit.period!r}")
    assert float(end["x_nondimensional"]) == pytest.approx(orbit.state[0], abs=1e-9)


POSITIONS = ["{}", "{}0", "pos_{}", "Pos{}", "R{}", "Sat.{}", "position {}", "{}_init"]
VELOCITIES = ["v{}", "v{}0", "vel_{}", "Vel{}", "{}dot", "Sat.V{}", "d{}/dt", "v_{}", "{}_dot"]
FOREIGN = ["q{}", "p{}", "{}_eci", "Sat.EarthFixed.{}", "{}_ft", "axis {}"]
UNITS = [("km", 1, "km/s", 1), ("m", 1000, "m/s", 1000), ("km", 1, "m/s", 1000), ("au", 1 / 149_597_870.7, "km/s", 1)]


@settings(max_examples=5 * settings().max_examples)
@given(
    st.permutations(range(7)),
    st.tuples(st.sampled_from(POSITIONS * 3 + FOREIGN), st.sampled_from(VELOCITIES * 3 + FOREIGN)),
    st.sampled_from([None, *UNITS]),
    st.sampled_from(["{} ({})", "{}[{}]", "{}_{}", "row", "cell"]),
    st.sampled_from([",", ";", "\t", " | "]),
    st.sampled_from([str, str.upper, str.lower]),
    st.booleans(),
)
def test_any_table_gives_the_same_states_or_an_error(tmp_path_factory, order, forms, units, place, gap, case, named):
    values, names = STATES, [form.format(axis) for form in forms for axis in "xyz"]
    rows = [[repr(value) for value in row] for row in values.tolist()]
    if units:
        labels, values = np.repeat(units[::2], 3), EM.to_km(STATES) * np.repeat(units[1::2], 3)
        rows = [[repr(value) for value in row] for row in values.tolist()]
        if place == "row":
            rows.insert(0, list(labels))
        elif place == "cell":
            rows = [[f"{cell} {label}" for cell, label in zip(row, labels, strict=True)] for row in rows]
        else:
            names = [place.format(name, label) for name, label in zip(names, labels, strict=True)]
    lines = [[*names, "name"], *([*row, "" if row[0].isalpha() else "probe"] for row in rows)]
    text = "\n".join(gap.join(line[i] for i in order if named or i < 6) for line in lines)
    try:
        states = read(tmp_path_factory.getbasetemp(), case(text))
    except ValueError:
        assert forms[0] in FOREIGN or forms[1] in FOREIGN
    else:
        assert states == pytest.approx(STATES, abs=1e-14)
        assert "eci" not in text and "Fixed" not in text


@pytest.mark.parametrize(
    "frame", ["non-rotating", "Earth-Moon NonRotating", "rotating about the solar system barycenter", "rotating LVLH"]
)
def test_a_frame_is_matched_against_a_list(tmp_path, em, frame):
    (tmp_path / "a.csv").write_text(f"x,y,vx,vy,frame\n0.5,0,0,0.9,{frame}\n")
    with pytest.raises(ValueError, match="the frame is"):
        a3.read_states(tmp_path / "a.csv", em)


@pytest.mark.parametrize(("frame", "is_read"), [("EarthMJ2000Eq", 1), ("EME 2000", 1), ("J2000 true of date", 0)])
def test_a_dated_frame_is_matched_against_a_list(tmp_path, frame, is_read):
    (tmp_path / "a.csv").write_text(f"x,y,z,vx,vy,vz,frame\n0.5,0,0,0,0.9,0,{frame}\n")
    model = a3.ephemeris.Ephemeris.of("earth", "moon", "2027-01-01")
    with contextlib.nullcontext() if is_read else pytest.raises(ValueError, match="the frame is"):
        assert a3.read_states(tmp_path / "a.csv", model)[0, 0] == 0.5


def test_a_column_that_only_looks_like_a_time_is_pointed_out(tmp_path, caplog):
    (tmp_path / "states.csv").write_text("true_anomaly_deg,x,y,vx,vy\n90,0.8,0,0,0.1\n")
    a3.read_states(tmp_path / "states.csv", a3.Elliptic.of("sun", "mars"))
    assert "'true_anomaly_deg' is taken for a label" in caplog.text
