import csv
import json
from importlib.metadata import version
from pathlib import Path

import pytest
from click.testing import CliRunner

import astro3b as a3
from astro3b.cli import main


def run(line, code=0):
    result = CliRunner().invoke(main, line, catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result


@pytest.mark.parametrize("command", main.commands)
def test_help_has_examples(command):
    assert f"  astro3b {command}" in run(f"{command} --help").stdout


def test_info():
    facts = json.loads(run("info --json").stdout)
    assert (facts["version"], facts["fortran"]) == (version("astro3b"), a3.has_fortran())


def test_escape_prints_the_same_numbers_in_every_form(tmp_path):
    row = json.loads(run("escape Callisto phobos --json").stdout)["rows"][0]
    cells = next(csv.DictReader(run(f"escape callisto --csv --save {tmp_path}/t.npz").stdout.splitlines()))
    assert float(cells["l2_mps"]) == row["l2_mps"] == a3.load(tmp_path / "t.npz").l2_mps[0]
    text = run("escape callisto phobos").stdout
    assert f"{row['l2_mps']:.1f}" in text
    assert "leaves with no burn" in text


@pytest.mark.parametrize(
    ("line", "kind"),
    [
        ("orbit halo --point 2 --branch south --resonance 9:2", "orbit"),
        ("orbit --state '1.022, 0, -0.1821, 0, -0.1033, 0' --period 1.511 --2d", "orbit"),
        ("family axial --point 1 --count 9 --hill --system jupiter-io --show period", "family"),
        ("family lyapunov --point 3 --count 5 --through-collisions", "family"),
        ("manifold vertical --point 1 --mu 0.1 --amplitude-z 0.05 --count 5", "tube"),
        ("manifold lyapunov --point 1 --jacobi 3.17 --stable --toward earth --x 0.3", "cut"),
        ("manifold lyapunov --system sun-mars --point 2 --amplitude-x-km 1e5 --periapses 2", "periapsis_map"),
        ("poincare --jacobi 3.18 --returns 9", "return_map"),
        ("torus halo --point 2 --amplitude-z-km 20000 --size-km 500", "torus"),
        ("carry --point 1 --sun-phase 0", "forced_orbit"),
        ("capture --system sun-mars --elliptic --shape 6 6", "capture_set"),
        ("transfer chaotic --max-kick 0.1", "transfer"),
        ("transfer planet mars earth --periapses 1", "transfer"),
        ("transfer moon --max-days 3.5 --effort 0.02 --arrival retrograde", "front"),
        ("transfer moon --method patched --inclination-deg 0 --effort 0.2", "transfer"),
        ("ftle --x 0.3 --energy -847.5051 --sun-phase -0.1 --duration 2.9 --shape 40 30 --ridges", "ftle"),
        ("lcs --system jupiter-europa --jacobi 3.0035 --x 0.95 --count 50", "transit_boundary"),
        ("lcs --x 0.6 --energy -847.5056 --sun-phase 0 --levels 2 --count 32", "transit_surface"),
    ],
)
def test_commands_print_save_and_draw(tmp_path, line, kind):
    printed = json.loads(run(f"{line} --json --save {tmp_path}/r.npz --plot {tmp_path}/r.png").stdout)
    assert (printed["kind"], printed) == (kind, a3.load(tmp_path / "r.npz").to_dict())
    assert (tmp_path / "r.png").read_bytes().startswith(b"\x89PNG")
    assert ("m/s" if line.startswith("transfer") else "model") in repr(a3.load(tmp_path / "r.npz"))


def test_from_an_orbit_to_its_shadows_its_upkeep_and_its_page(tmp_path):
    saved, exported = tmp_path / "real.json", tmp_path / "real.oem"
    orbit = "halo --point 2 --branch south --resonance 9:2 --epoch 2027-01-01 --days 32"
    assert "Moon to degree 2" in run(f"transition orbit {orbit} --gravity moon=2 --save {saved}").stdout
    assert "by Moon" in run(f"eclipses {saved}").stdout
    assert "of which 0 lost" in run(f"station-keeping {saved} --runs 3").stdout
    run(f"export {saved} {exported}")
    assert max(json.loads(run(f"read {exported} --compare {saved} --json").stdout)["position_km"]) < 1e-3
    run(f"show {saved} {exported}")
    assert (tmp_path / "real.html").read_text("utf-8").startswith("<!DOCTYPE html>")


def test_from_two_ends_and_a_date_to_a_missions_files(tmp_path):
    out = tmp_path / "gateway"
    request = "moon:100 nrho --depart 2027-03-14 --max-days 1 --stay-days 3 --effort 0.05 --runs 5"
    assert "of which 0 lost" in run(f"mission {request} --mass-kg 900 --isp-s 320 --out {out}").stdout
    real = a3.load(out / "trajectory.json")
    assert a3.ephemeris.read(out / "trajectory.oem").compare(real).position_km.max() < 1e-3
    burns, lines = (
        list(csv.DictReader((out / name).read_text("utf-8").splitlines())) for name in ("burns.csv", "budget.csv")
    )
    assert [line["name"] for line in lines] == [*(burn["name"] for burn in burns), "corrections", "upkeep", "total"]
    page = (out / "mission.html").read_text("utf-8")
    assert all(f"<h2>{title}</h2>" in page for title in ("Budget", "Timeline", "Burns", "Eclipses"))
    assert f"{float(lines[-1]['fuel_kg']):,.3f}" in page

    saved, date = out / "trajectory.json", "--date 2027-03-16"
    for line, kind in [
        (f"passes {out / 'trajectory.oem'} --site moon:-90:0", "passes"),
        (f"angle {saved} {date}", "angles"),
        (f"elements {saved} --centre moon {date}", "elements"),
        (f"ground-track {saved} --body moon {date}", "ground_track"),
        (f"covariance {saved} --position-sigma-km 1 {date}", "covariance"),
        (f"corrections {saved} --runs 2 --day 0.5 --save {out / 'runs.npz'}", "corrections"),
        (f"budget {saved} --corrections {out / 'runs.npz'}", "budget"),
        ("free-return --depart 2027-03-14", "trajectory"),
    ]:
        assert json.loads(run(f"{line} --json").stdout)["kind"] == kind


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("", "neither end has a date"),
        ("--depart 2027-03 --mass-kg 25", "both mass_kg and isp_s"),
        ("--depart 2027-03-09..2027-03-01", "runs backward"),
    ],
)
def test_a_missions_wrong_input_is_refused_before_the_search(options, cause, tmp_path, monkeypatch):
    monkeypatch.setattr("astro3b.transfers._between._cheapest.search", None)
    assert cause in run(f"mission earth:200 moon:100 --max-days 5 --out {tmp_path / 'out'} {options}", code=2).output
    assert not (tmp_path / "out").exists()


def test_a_familys_csv_reads_back(tmp_path):
    (tmp_path / "f.csv").write_text(run("family lyapunov --system sun-earth --point 1 --count 20 --csv").stdout)
    row = list(csv.DictReader((tmp_path / "f.csv").read_text().splitlines()))[2]
    state = " ".join(row[name] for name in ("x", "y", "vx", "vy"))
    for source in (
        f"--file {tmp_path}/f.csv --row 3",
        f"--system sun-earth --state '{state}' --period-days {row['period_days']}",
    ):
        assert json.loads(run(f"orbit {source} --json").stdout)["period"] == pytest.approx(
            float(row["period"]), abs=1e-7
        )


def test_orbit_says_when_others_match():
    assert "--match 1 gives another, with period 1.466" in run("orbit halo --point 2 --jacobi 3.05").stderr


def test_a_users_name_stays_text():
    assert ",'=Rhea[/b]," in run("escape --csv --custom =Rhea[/b] saturn 153.94 763.5 527108").stdout
    assert "=Rhea[/b]" in run("escape --custom =Rhea[/b] saturn 153.94 763.5 527108").stdout


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("escape europe", "Did you mean 'europa'"),
        ("escape --altitude-km nan", "altitude_km is nan"),
        ("escape io --json --csv", "not both"),
        ("orbit halo --point 2 --jacobi 3.5", "runs from 3.01517"),
        ("orbit halo --jacobi 3.1", "takes point 1 or 2 or 3"),
        ("orbit --state '1 2 x' --period 3", "four or six numbers"),
        ("orbit --file absent.csv", "absent.csv"),
        ("orbit dro --system earth --period 3", "two bodies"),
        ("manifold dro --period 3", "this orbit is stable"),
        ("poincare --jacobi 900 --between 0.3 0.6", "is allowed"),
        ("transfer moon --method lcs --lunar-km 100", "does not go with"),
        ("validate escap", "Did you mean 'escape'"),
    ],
)
def test_a_users_error_is_a_message(line, message):
    assert message in run(line, code=2).stderr


def test_bodies_of_ones_own_serve_in_any_command():
    pair = "--body Didymos 3.5e-8 0.38 --body Di-morphos 3.2e-10 0.08 --distance-km 1.19"
    for system in ("", "--system didymos-di-morphos"):
        orbit = json.loads(run(f"orbit lyapunov --point L2 --amplitude-x-km 0.017 {pair} {system} --json").stdout)
        assert (orbit["model"]["secondary"]["name"], orbit["amplitude_x"]) == (
            "Di-morphos",
            pytest.approx(0.017 / 1.19),
        )
    assert "Saturn–Rhea" in run("poincare --custom Rhea saturn 153.94 763.5 527108 --jacobi 3.0003 --returns 2").stdout
    assert (
        "Didymos–Dimorphos"
        in run("escape --body Didymos 3.5e-8 0.38 --custom Dimorphos Didymos 3.2e-10 0.02 1.19").stdout
    )
    assert "not one of the system's" in run("orbit dro --period 2 --body Rhea 1 1 --system sun-earth", code=2).stderr


@pytest.mark.parametrize("name", ["torus", "forced_orbit"])
def test_the_manifold_of_a_saved_torus_or_forced_orbit_takes_the_options_of_a_tube(name):
    path = Path(__file__).parents[1] / "saved" / "0.2.0" / f"{name}.json"
    manifold = a3.load(path).manifold("unstable", count=3, impacts=False)
    for options, expected in [
        ("", manifold),
        ("--y 0 --crossing 2", manifold.cut(y=0.0, crossing=2)),
        ("--periapses 2", manifold.periapses(2)),
    ]:
        printed = run(f"manifold --design {path} --count 3 --no-impacts {options} --json").stdout
        assert json.loads(printed) == expected.to_dict()


def test_a_saved_orbit_is_the_input_of_manifold(tmp_path):
    run(f"orbit lyapunov --point 1 --crossing-x 0.82 --save {tmp_path}/o.json")
    for option in ("--design", "--file"):
        tube = json.loads(run(f"manifold {option} {tmp_path}/o.json --count 2 --duration 1 --json").stdout)
        assert tube["orbit"]["state"][0] == pytest.approx(0.82)
    assert json.loads(run("orbit --state '1.022 0 -0.1821 0 -0.1033 0' --json").stdout)["period"] == pytest.approx(
        1.511, abs=0.002
    )


@pytest.mark.parametrize("line", ["escape", "capture", "lcs --x 0.3 --jacobi 3.17"])
def test_a_page_of_what_has_none_is_refused_before_the_work(line):
    result = run(f"{line} --plot page.html", code=2)
    assert "must end in one of .png" in result.output
    assert not result.stdout


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("between earth:200 nrho --max-days 6 --epoch 2027-03 --gravity moon=-1", "degree must be a whole number"),
        ("between earth:200 nrho --max-days 6 --epoch 2027-03 --gravity mars=2", "unknown body 'mars'"),
        ("between earth:200 nrho --max-days 6 --epoch 2027-03 --inclination-deg 200", "inclination_deg"),
        ("between nrho moon:100 --max-days 6 --epoch 2027-03 --inclination-deg 20", "START is not one"),
        ("between earth:200 nrho --max-days 60 --epoch 2650-01", "outside the span"),
        ("between europa:100 dro:perilune-km=9000 --system jupiter-europa --max-days 2 --epoch 2027-03", "no jupiter"),
        ("between earth:200 nrho --max-days 6 --save {file}/a.json", "cannot write"),
        ("between earth:200 nrho --max-days 6 --burns {file}/a.csv", "cannot write"),
        ("moon --plot {file}/a.png", "cannot write"),
        ("between earth:200 nrho --max-days 6 --thrust-n 1", "also needs --isp-s and --mass-kg"),
        ("between earth:200 nrho --max-days 6 --minimise time", "needs --thrust-n"),
    ],
)
def test_wrong_input_is_refused_before_the_search(line, cause, tmp_path, monkeypatch):
    monkeypatch.setattr("astro3b.transfers._between._cheapest.search", None)
    monkeypatch.setattr("astro3b.transfers._moon._front_search._near_misses", None)
    (tmp_path / "file").touch()
    assert cause in run(f"transfer {line.format(file=tmp_path / 'file')}", code=2).output


def test_a_transfer_with_an_engine(tmp_path):
    ends = "halo:L2:south:amplitude-z-km=8000 halo:L2:south:amplitude-z-km=15000"
    engine = "--thrust-n 0.5 --isp-s 2000 --mass-kg 1000"
    files = f"--save {tmp_path}/design.json --burns {tmp_path}/thrust.csv"
    printed = run(f"transfer between {ends} --max-days 10 {engine} --effort 0.02 {files}").stdout
    design = a3.load(tmp_path / "design.json")
    assert design.spacecraft == a3.transfers.Spacecraft(1000, 0.5, 2000)
    assert f"{design.fuel_kg:.4f}" in printed
    rows = list(csv.DictReader((tmp_path / "thrust.csv").read_text("utf-8").splitlines()))
    assert float(rows[-1]["mass_kg"]) == pytest.approx(1000 - design.fuel_kg)


def test_the_elliptic_model_has_true_days_and_km(tmp_path):
    """A spacecraft at L4 of Sun–Mars keeps Mars's own distance from the Sun, on an ellipse like that of Mars."""
    mars = a3.Elliptic.of("sun", "mars")
    at_l4 = a3.frames.to_centred(mars, [*mars.libration_point(4)[:2], 0, 0], "sun")
    start_km = ",".join(map(str, at_l4 * mars.length_km * (1 - mars.eccentricity)))
    (tmp_path / "in.csv").write_text(f"x_km,y_km,vx_km_s,vy_km_s\n{start_km}\n")
    options = "--system sun-mars --elliptic --centre sun --days 151.35 --csv"
    for days, distance in [(151.35, 1 - mars.eccentricity**2), (302.7, None)]:
        printed = run(f"propagate {tmp_path}/in.csv {options}").stdout
        (end,) = csv.DictReader(printed.splitlines())
        assert float(end["time_days"]) == pytest.approx(days)
        x, y = float(end["x_km"]), float(end["y_km"])
        assert y / x == pytest.approx(3**0.5)
        assert distance is None or 2 * x == pytest.approx(distance * mars.length_km, rel=1e-5)
        (tmp_path / "in.csv").write_text(printed)


def test_zonal_and_lightness_perturb_the_model(tmp_path):
    run(f"orbit lyapunov --point 1 --amplitude-x 0.01 --zonal --lightness 0.01 --save {tmp_path}/orbit.json")
    model = a3.Perturbed(a3.CR3BP.of("earth", "moon"), zonal=True, lightness=0.01)
    assert a3.load(tmp_path / "orbit.json").model == model
    run(f"manifold --design {tmp_path}/orbit.json --zonal", code=2)
