import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import astro3b as a3

MU, LENGTH_KM, TIME_S = 1.215058560962404e-2, 389703.264829278, 382981.289129055
HEADINGS = ["Id ", "x0 (LU) ", "y0 (LU) ", "z0 (LU) ", "vx0 (LU/TU) ", "vy0 (LU/TU) ", "vz0 (LU/TU) ",
            "Jacobi constant (LU2/TU2) ", "Period (TU) ", "Period (days) ", "Stability index  "]  # fmt: skip


@pytest.fixture(scope="module")
def family():
    return a3.orbits.family(a3.CR3BP(MU), "halo", 2, "south", count=4)


@pytest.fixture(scope="module")
def export(family):
    """Our own orbits, laid out as the web page exports them."""
    columns = [
        range(4),
        family.states,
        family.jacobi,
        family.periods,
        family.periods * TIME_S / 86400,
        family.stability_index,
    ]
    rows = [HEADINGS, *([f"{value:.16E}" for value in row] for row in np.column_stack(columns))]
    return "".join(",".join(f'"{cell}"' for cell in row) + "\n" for row in rows)


@pytest.mark.parametrize(
    "save",
    [
        str.encode,
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").replace(",", "\t").encode("utf-16"),
        lambda text: text.encode("utf-16-le"),
        lambda text: text.replace(",", ";").replace(".", ",").replace('"', "").encode(),
        lambda text: text.replace('"', "").replace("E", "D").upper().encode(),
        lambda text: text.replace(",", "  ").encode(),
        lambda text: ("Órbitas, 2026\n\n" + text.replace("\n", ',"x"\n,,\n').replace('"x"', '"note"', 1)).encode(
            "cp1252"
        ),
    ],
)
def test_an_export_reads_however_it_was_saved(tmp_path, family, export, save):
    (tmp_path / "orbits.csv").write_bytes(save(export))
    catalog = a3.read_jpl(tmp_path / "orbits.csv")
    assert (catalog.states == family.states).all()
    assert_allclose([catalog.model.mu, catalog.model.time_s], [MU, TIME_S], rtol=1e-11)
    assert catalog.model.length_km == pytest.approx(LENGTH_KM, rel=1e-8)
    assert catalog[1].stability_index == pytest.approx(family.stability_index[1], rel=1e-7)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (
            lambda text: text.replace('"0.0000000000000000E+00","-', '"n/a","-', 1),
            r"row 2, column 3 \(y0 \(LU\)\): 'n/a'",
        ),
        (lambda text: text[:-60], "cut short"),
        (lambda text: text[:-60] + "\n", "row 5, column .* empty"),
        (lambda text: text.replace("x0 (LU)", "x0 (km)"), "no nondimensional column for x"),
        (lambda text: text.replace("Jacobi constant", "energy"), "give mu"),
        (lambda text: text.splitlines()[0], "no orbits"),
        (lambda text: "", "is empty"),
        (lambda text: "a,b\n1,2\n", "not a JPL catalog file"),
        (lambda text: '{"system": {"mass_ratio": "0.1"', "not a whole reply"),
        (lambda text: json.dumps({"warning": "no orbits found"}), "JPL answered 'no orbits found'"),
    ],
)
def test_a_bad_file_names_its_fault(tmp_path, export, spoil, message):
    (tmp_path / "orbits.csv").write_text(spoil(export))
    with pytest.raises(ValueError, match=message):
        a3.read_jpl(tmp_path / "orbits.csv")


def test_an_api_reply_brings_its_own_constants(tmp_path, family):
    rows = [[f" {value!r}" for value in row] for row in np.column_stack([family.states, family.periods]).tolist()]
    system = {"mass_ratio": repr(MU), "lunit": 1000.0, "tunit": 50.0}
    reply = {"system": system, "family": "halo", "branch": "S", "libration_point": "2", "data": rows}
    (tmp_path / "reply").write_text(json.dumps(reply | {"fields": ["x", "y", "z", "vx", "vy", "vz", "period"]}))
    catalog = a3.read_jpl(tmp_path / "reply")
    assert (catalog.name, catalog.model.mu, catalog.model.speed_mps) == ("L2 south halo", MU, 20_000)
    assert_allclose(catalog.stability_index[:3], family.stability_index[:3], rtol=1e-6)


def test_jpls_own_files_agree_with_each_other_and_with_us(shared_data):
    api = a3.read_jpl(shared_data / "jpl-api-earth-moon-halo-L2-south.json")
    web = a3.read_jpl(shared_data / "jpl-web-earth-moon-halo-L2-south.csv")
    assert (len(api), len(web), api.model.length_km, api.model.name) == (1535, 10, LENGTH_KM, "Earth–Moon")
    assert (web.states[0] == api.states[-1]).all()
    for i in range(0, 1535, 59):
        ours = a3.orbits.halo(api.model, 2, "south", period=api.periods[i])
        assert_allclose(ours.state, api.states[i], atol=1e-7)
    assert web[0].period == pytest.approx(web.periods[0], abs=1e-7)


def test_a_row_knows_its_libration_point(tmp_path):
    (tmp_path / "a").write_text("x, z, vy, T\n0.82338983102, 0.00368672608, 0.12655277463, 2.74308744451")
    orbit = a3.read_jpl(tmp_path / "a", mu=MU)[0]
    assert (orbit.point, orbit.amplitude_x) == (1, pytest.approx(0.013525, abs=1e-6))


@pytest.mark.parametrize("form", ["csv", "json"])
def test_jpls_sun_mars_system_has_its_bodies_and_units(tmp_path, form):
    mu, length_km, time_s = 3.227154996101724e-7, 208321281.703548, 8253621.92588451
    row = [1.004, 0, 0, 0.005, 3.0]
    system = {"name": "Sun-Mars", "mass_ratio": mu, "lunit": length_km, "tunit": time_s}
    text = json.dumps({"system": system, "fields": ["x", "y", "vx", "vy", "period"], "data": [row]})
    if form == "csv":
        text = "x0,y0,vx0,vy0,Period (TU),Period (days),Mass ratio\n" + ",".join(map(str, [*row, time_s / 28800, mu]))
    (tmp_path / "a").write_text(text)
    model = a3.read_jpl(tmp_path / "a").model
    assert (model.name, model.mu) == ("Sun–Mars", mu)
    assert [model.length_km, model.time_s] == pytest.approx([length_km, time_s], rel=1e-6)


def test_a_row_is_picked_by_its_id_or_its_period(tmp_path, family, export):
    (tmp_path / "a").write_text(export.replace('"2.0000000000000000E+00"', '"1534"'))
    catalog = a3.read_jpl(tmp_path / "a")
    for choice in ({"id": 1534}, {"period": round(family.periods[2], 2)}):
        assert catalog.pick(**choice).period == pytest.approx(family.periods[2], abs=1e-8)
    for choice, cause in [({"id": 7}, "no rows have the Id 7"), ({"period": 40}, "no row has period=40")]:
        with pytest.raises(ValueError, match=cause):
            catalog.pick(**choice)


def test_a_mass_ratio_that_contradicts_the_file_is_refused(tmp_path):
    (tmp_path / "a").write_text("x,vy,period,mu\n0.82,0.13,2.7,0.01215")
    with pytest.raises(ValueError, match=r"is for the mass ratio 0\.01215"):
        a3.read_jpl(tmp_path / "a", mu=0.02)


def test_an_empty_reply_says_that_it_is(tmp_path):
    (tmp_path / "reply.json").write_text('{"signature": {"version": "1.0"}, "count": "0"}')
    with pytest.raises(ValueError, match="holds no orbits"):
        a3.read_jpl(tmp_path / "reply.json")
