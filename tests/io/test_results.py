"""Every kind of result prints, pickles, saves, loads and plots, and gives pandas what it gives CSV."""

import json
import pickle
import sys
import tempfile
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import astro3b as a3
from astro3b._base._records import KINDS, Result

EM = a3.CR3BP.of("earth", "moon")
SECTION = a3.Section(a3.Bicircular(0.01215), x=0.3, energy=-847.5051)
SAVED = Path(__file__).parents[1] / "saved"
MAKERS = {
    "flight": lambda: a3.propagate(
        a3.Bicircular.of("earth", "moon"), [0.5, 0, 0, 0.9], 1.0, stm=True, dense=True,
        events=[a3.Periapsis("earth"), a3.Apoapsis(), a3.Plane("y"), a3.Sphere("moon", 0.6), a3.Impact()],
    ),
    "escape": lambda: a3.escape.minimum(a3.Hill(), radius=0.2),
    "escape_curve": lambda: a3.escape.curve(EM, 1, [100, 1e5]),
    "escape_table": lambda: a3.escape.table(["phobos", "io"]),
    "neck_map": lambda: a3.escape.neck_map(EM, 1, 3.18, count=20),
    "orbit": lambda: a3.orbits.lyapunov(EM, 1, jacobi=3.17),
    "family": lambda: a3.orbits.family(EM, "halo", 2, "south", count=5),
    "bifurcation": lambda: made("family").bifurcations[0],
    "catalog": lambda: a3.orbits.Catalog(EM, "halo", made("family").states, made("family").periods, np.ones(5), 2),
    "tube": lambda: made("orbit").manifold("stable", "primary", count=2, duration=1.0),
    "cut": lambda: made("tube").cut(x=0.7, spacing=0.2),
    "periapsis_map": lambda: made("tube").periapses(1, "primary"),
    "approach": lambda: made("tube").closest_approach("primary", first=1),
    "connection": lambda: a3.orbits.connections(a3.orbits.lyapunov(EM, 1, jacobi=3.14), via="primary", crossings=1)[0],
    "return_map": lambda: a3.Section(EM, y=0, jacobi=3.18).return_map(returns=3, count=2),
    "ftle": lambda: a3.lcs.ftle(SECTION, y=(-0.9, -0.2), vy=(0.2, 0.6), duration=1.0, shape=(4, 3)),
    "transit": lambda: a3.lcs.transit(SECTION.model, SECTION.states(-0.3, [0.3, 0.43])),
    "transit_boundary": lambda: a3.lcs.transit_boundary(SECTION, count=24, tol=1e-6),
    "transit_surface": lambda: a3.lcs.surface(SECTION, levels=1, sun_phases=[0, 1], count=24, tol=1e-6),
    "transfer": lambda: a3.transfers.to_moon_patched(effort=0.2),
    "front": lambda: a3.transfers.Front(a3.transfers.to_moon(max_days=4, effort=0.02).transfers[-2:]),
    "manifold_burns": lambda: replace(
        a3.transfers.manifold_burns(made("orbit"), 500, periapses=1), periapses=made("periapsis_map")
    ),
    "trajectory": lambda: a3.ephemeris.transition(made("orbit"), "2027-01-01", days=5),
    "launch_period": lambda: a3.ephemeris.launch_period(made("front").cheapest(), "2027-03-01", "2027-03-02"),
}  # fmt: skip
RELEASED = list(MAKERS)  # the kinds of format 1
MAKERS |= {
    "primer": lambda: made("front").cheapest().primer,
    "burn_table": lambda: made("transfer").burn_table,
    "torus": lambda: a3.orbits.lissajous(EM, 1, amplitude_y_km=3000, amplitude_z_km=2000),
    "torus_family": lambda: a3.orbits.torus_family(a3.orbits.halo(EM, 2, amplitude_z_km=2e4), 2, amplitude_km=500),
    "torus_cut": lambda: made("torus").manifold("stable", "primary", count=1).cut(x=0.75, spacing=1.0),
    "connection_family": lambda: a3.load(SAVED / "0.3.0" / "connection_family.json"),  # a search takes a second
    "forced_orbit": lambda: a3.orbits.carry(1, a3.Bicircular.of("earth", "moon")),
    "manifold": lambda: made("forced_orbit").manifold("stable", count=2),
    "capture_set": lambda: a3.lcs.capture_set(a3.Elliptic.of("sun", "mars"), shape=(5, 4)),
    "eclipses": lambda: made_under_forces().eclipses(),
    "station_keeping": lambda: a3.ephemeris.station_keeping(made_under_forces(), 3),
    "recording": lambda: read_back(made("trajectory")),
    "comparison": lambda: made("recording").compare(made("trajectory")),
    "thrust_table": lambda: made_under_thrust().thrust_table,
    "switching_function": lambda: made_under_thrust().switching,
    "branch_diagram": lambda: made("family").branches(3, count=2, steps=1),
    "state": lambda: a3.ephemeris.State("2027-03-14T09:00", [6628.1, 0, 0, 0, 9.07, 4.62]),
    "passes": lambda: made("trajectory").access(a3.ephemeris.Site("earth", 35.4, -116.9, name="Goldstone"), 10),
    "angles": lambda: made("trajectory").angle("sun", "earth", "spacecraft", ["2027-01-02", "2027-01-03"]),
    "elements": lambda: made("trajectory").elements("2027-01-02"),
    "ground_track": lambda: made("trajectory").ground_track("moon", ["2027-01-02", "2027-01-03"]),
    "covariance": lambda: a3.ephemeris.covariance(made("trajectory"), ["2027-01-02"], position_sigma_km=1),
    "corrections": lambda: a3.ephemeris.corrections(made("trajectory"), 2, days=[1]),
    "budget": lambda: a3.ephemeris.budget(made("trajectory"), made("corrections"), mass_kg=25, isp_s=220),
    "centre_manifold": lambda: a3.orbits.centre_manifold(EM, 1, jacobi=3.17, count=2, returns=2),
    "map_orbits": lambda: a3.orbits.from_map(made("return_map"), returns=1),
}


@cache
def made(kind):
    return MAKERS[kind]()


@cache
def made_under_forces():
    orbit = a3.orbits.halo(EM, 2, "south", resonance="9:2")
    return a3.ephemeris.transition(orbit, "2027-01-01", days=32, gravity={"moon": 2}, sunlight_m2_kg=0.01)


@cache
def made_under_thrust():
    ends = a3.transfers.Parking("earth", 300), a3.transfers.Parking("earth", 2000)
    craft = a3.transfers.Spacecraft(mass_kg=1000, thrust_n=2000, isp_s=320, dry_mass_kg=500)
    return a3.transfers.finite_burns(a3.transfers.between(*ends, max_days=0.05, effort=0.01), craft)


def read_back(trajectory):
    with tempfile.TemporaryDirectory() as folder:
        trajectory.save(f"{folder}/real.oem")
        return a3.ephemeris.read(f"{folder}/real.oem")


def test_every_kind_is_covered():
    assert a3.load  # which imports them all
    assert set(MAKERS) == {kind for kind, cls in KINDS.items() if issubclass(cls, Result)}


@pytest.mark.parametrize("kind", MAKERS)
def test_round_trips(kind, tmp_path):
    result = made(kind)
    expected = json.dumps(result.to_dict(), allow_nan=False)
    copies = [pickle.loads(pickle.dumps(result))]
    for name in ("result.npz", "result.JSON"):
        result.save(tmp_path / name)
        copies.append(a3.load(tmp_path / name))
    for copy in copies:
        assert (json.dumps(copy.to_dict()), repr(copy)) == (expected, repr(result))
    with pytest.raises(AttributeError):
        result.model = None


@pytest.mark.parametrize("kind", MAKERS)
def test_figures_have_labelled_axes(kind):
    ax = made(kind).plot()
    ax.figure.draw_without_rendering()
    assert ax.get_ylabel()
    assert ax.has_data()


@pytest.mark.parametrize("kind", RELEASED)
def test_files_of_format_1_still_open(kind):
    document = json.loads((SAVED / f"{kind}.json").read_text())
    result = a3.load(SAVED / f"{kind}.json")
    assert (document["format"], type(result)) == (1, KINDS[kind])
    fields = vars(result).keys() & document.keys()
    for name in fields:
        if isinstance(getattr(result, name), np.ndarray):
            assert result.to_dict()[name] == document[name]


def assert_holds(now, then, place=""):
    """A later release may add keys. What is computed afresh from the fields may differ by rounding."""
    if place.endswith("/multipliers") and then and isinstance(then[0], list):
        # They are in order of modulus, so rounding decides the order of those on the unit circle.
        for real, imaginary in then:
            assert any(each == pytest.approx([real, imaginary], rel=1e-6, abs=1e-6) for each in now), place
    elif isinstance(then, dict):
        for key in then.keys() - {"format", "arrays"}:
            assert_holds(now[key], then[key], f"{place}/{key}")
    elif isinstance(then, list):
        for index, pair in enumerate(zip(now, then, strict=True)):
            assert_holds(*pair, f"{place}/{index}")
    else:
        assert now == (pytest.approx(then, rel=1e-6, abs=1e-9) if isinstance(then, float) else then), place


@pytest.mark.parametrize("path", sorted(SAVED.glob("0.?.0/*")), ids=lambda path: path.name)
def test_files_of_later_releases_open_whole(path):
    result = a3.load(path)
    assert_holds(result.to_dict(), json.loads(path.with_suffix(".json").read_text("utf-8")))
    assert repr(result).startswith(type(result).__name__)


def test_every_kind_has_a_saved_sample():
    assert {json.loads(path.read_text("utf-8"))["kind"] for path in SAVED.rglob("*.json")} == set(MAKERS)


@pytest.mark.parametrize("name", ["transfer_between", "trajectory_between", "trajectory_with_forces"])
def test_a_design_of_release_0_2_0_still_flies(fortran, name):
    assert a3.load(SAVED / "0.2.0" / f"{name}.json").verify()


@pytest.mark.parametrize("name", ["transfer_under_thrust", "trajectory_under_thrust"])
def test_a_saved_design_under_thrust_still_flies(fortran, name):
    assert a3.load(SAVED / "0.3.0" / f"{name}.json").verify()


def test_loaded_families_and_tubes_still_work(tmp_path):
    for kind in ("family", "tube"):
        made(kind).save(tmp_path / kind)
    assert a3.load(tmp_path / "family").find(period=1.5)[0].state[2] < 0
    assert (a3.load(tmp_path / "tube").cut(x=0.7, spacing=0.2).states == made("cut").states).all()


def test_a_loaded_flight_still_interpolates(tmp_path):
    made("flight").save(tmp_path / "flight.npz")
    assert (a3.load(tmp_path / "flight.npz")(0.4) == made("flight")(0.4)).all()


@pytest.mark.parametrize("name", ["result.npz", "result.json"])
def test_damaged_files_are_named(tmp_path, name):
    path = tmp_path / name
    made("flight").save(path)
    for contents in (path.read_bytes()[:-40], b"", b"[1, 2]", b"\x80\x04pickle"):
        path.write_bytes(contents)
        with pytest.raises(ValueError, match="cut short, damaged or not an astro3b result"):
            a3.load(path)


def test_a_newer_format_asks_for_an_upgrade(tmp_path):
    (tmp_path / "new.json").write_text('{"format": 99, "kind": "flight", "arrays": {}}')
    with pytest.raises(ValueError, match="upgrade astro3b"):
        a3.load(tmp_path / "new.json")


def test_a_full_disk_destroys_nothing(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "kept.npz"
    path.write_bytes(b"earlier work")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(OSError, match=r"cannot write .*kept.npz: No space left"):
        made("flight").save(path)
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [b"earlier work"]


def test_grids_and_tables_become_datasets():
    field, returns = made("ftle"), made("return_map")
    point = field.to_xarray().sel(y=field.positions[3], vy=field.velocities[1])
    assert (point.ftle, point["mask"]) == (field.values[3, 1], 0)
    assert point["mask"].attrs["flag_values"].dtype == point["mask"].dtype
    assert returns.to_xarray().vx.sel(trajectory=1, crossing=2) == returns.points[1, 2, 1]
    assert made("escape_curve").to_xarray().delta_v[0] == made("escape_curve").delta_v[0]
    assert (made("family").to_xarray().period == made("family").periods).all()
    assert made("escape_table").to_xarray().moon.values.tolist() == ["phobos", "io"]
    with pytest.raises(TypeError, match="neither a grid nor a table"):
        made("orbit").to_xarray()


@pytest.mark.parametrize("kind", MAKERS)
def test_an_unknown_option_of_a_plot_names_the_known_ones(kind):
    with pytest.raises(TypeError, match="has no option 'colur'; it takes ax"):
        made(kind).plot(colur="red")


@pytest.mark.parametrize(
    "kind", ["periapsis_map", "cut", "return_map", "transit_boundary", "ftle", "neck_map", "escape_curve"]
)
def test_maps_and_curves_save_as_csv(kind, tmp_path):
    made(kind).save(tmp_path / "a.csv")
    headings, *rows = (tmp_path / "a.csv").read_text(encoding="utf-8").splitlines()
    assert (headings.split(","), len(rows)) == (list(made(kind).rows[0]), len(made(kind).rows))


NO_TABLES = {"approach", "bifurcation", "manifold_burns", "primer", "transit", "transit_surface"}


def assert_pandas_equals_csv(result, path, **options):
    result.save(path, **options)
    table = result.to_pandas(**options)
    pd.testing.assert_frame_equal(table, pd.read_csv(path), rtol=1e-12, atol=0)  # its parser may drop the last digits
    return table


@pytest.mark.parametrize("kind", MAKERS)
def test_pandas_gets_what_csv_does(kind, tmp_path):
    if kind not in NO_TABLES:
        assert_pandas_equals_csv(made(kind), tmp_path / "a.csv")
        return
    for call in (made(kind).to_pandas, lambda: made(kind).save(tmp_path / "a.csv")):
        with pytest.raises(ValueError, match=f"{kind!r} is no trajectory or table"):
            call()


def test_only_a_dated_table_has_a_choice_of_centre(tmp_path):
    table = assert_pandas_equals_csv(made("trajectory"), tmp_path / "a.csv", centre="sun")
    assert (set(table.frame), np.hypot(table.x_km, table.y_km).min() > 1e8) == ({"ICRF about Sun"}, True)
    with pytest.raises(ValueError, match="centre needs a dated trajectory"):
        made("orbit").to_pandas(centre="moon")


def test_an_empty_table_keeps_its_headings(tmp_path):
    dated = made("trajectory").model
    for model in (EM, a3.Hill(), dated):
        flights = (a3.propagate(model, np.full((count, 6), 0.5), 0.01) for count in (0, 1))
        empty, full = (assert_pandas_equals_csv(flight, tmp_path / "a.csv") for flight in flights)
        assert (len(empty), list(empty)) == (0, list(full))
    no_burns = assert_pandas_equals_csv(made("trajectory").burn_table, tmp_path / "a.csv")
    assert (len(no_burns), no_burns.columns[0]) == (0, "name")


def test_pandas_gets_nan_for_what_is_missing_and_text_as_given():
    cut = made("tube").cut(x=5.0, duration=0.1).to_pandas()
    assert (cut.x.dtype, cut.x.isna().all()) == (float, True)
    names = ["=1+1", "NA"]
    front = a3.transfers.Front(tuple(replace(made("front").cheapest(), name=name) for name in names))
    assert front.to_pandas().design.tolist() == names


def test_without_pandas_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match=r"pip install .\.\[pandas\]"):
        made("family").to_pandas()


def test_saving_over_a_file_keeps_its_mode(tmp_path):
    (tmp_path / "a.json").touch(mode=0o600)
    made("orbit").save(tmp_path / "a.json")
    assert (tmp_path / "a.json").stat().st_mode & 0o777 == 0o600


def test_a_verification_prints_its_verdict(fortran):
    assert repr(made("trajectory").verify()).splitlines()[0].startswith("Verification: confirmed")
    assert len(repr(made("trajectory").verify()).splitlines()) < 6


def test_small_bodies_print_with_significant_digits():
    pair = a3.CR3BP.of(a3.Body("Didymos", 3.5e-8), a3.Body("Dimorphos", 3.2e-10), 1.19)
    orbit = a3.orbits.lyapunov(pair, 1, amplitude_x_km=0.017)
    assert "(0.0170 km)" in repr(orbit)
    assert orbit.plot().get_xlabel() == "x from Dimorphos (km)"


def test_an_empty_cut_says_why():
    cut = made("orbit").manifold("unstable", count=2, duration=0.0).cut(x=5.0, duration=1.0)
    assert "No trajectory makes this crossing" in cut.plot().texts[0].get_text()


def test_a_front_saves_as_a_table_of_cost_against_time(tmp_path):
    front = made("front")
    front.save(tmp_path / "front.csv")
    table = np.loadtxt(tmp_path / "front.csv", delimiter=",", skiprows=1, usecols=(0, 1), encoding="utf-8", ndmin=2)
    assert table.tolist() == [[each.flight_days, each.total_delta_v_mps] for each in front]
