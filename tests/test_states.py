"""Tables of states, as people save them."""

import csv

import numpy as np
import pytest
from click.testing import CliRunner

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
