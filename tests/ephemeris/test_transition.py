"""Designs on real dates, and the files that carry them to other tools."""

import csv
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import spiceypy as spice
from astropy.time import Time
from astropy.utils import iers
from click.testing import CliRunner
from oem import OrbitEphemerisMessage

import astro3b as a3
from astro3b.cli import main
from astro3b.ephemeris import launch_period, to_rotating, transition

pytestmark = pytest.mark.usefixtures("de440")


@pytest.fixture(scope="module")
def nrho(em):
    return transition(a3.orbits.halo(em, 2, "south", resonance=(9, 2)), "2027-01-01", days=365)


@pytest.fixture(scope="module")
def month_of_nrho(em):
    return transition(a3.orbits.halo(em, 2, "south", resonance=(9, 2)), "2027-01-01", days=30)


@pytest.fixture(scope="module")
def direct():
    return a3.transfers.to_moon(parking_km=300, lunar_km=250, max_days=5, effort=0.03).cheapest()


@pytest.fixture(scope="module")
def corrected(direct):
    """Its inclination is below the Moon's declination on that day, so it needs a correction."""
    return transition(direct, "2027-09-04T10:00", window_days=0, inclination_deg=5.2)


def assert_continuous(trajectory):
    check = trajectory.verify()
    assert check
    assert check.position_gaps_km.max() < 1e-3
    assert check.velocity_gaps_mps.max() < 1e-3


def measured_by_spice(state_km, seconds, body, radius_km, gm):
    """Altitude, radial speed, the burn from a circular orbit, and inclination."""
    r, v = np.split(state_km - spice.spkezr(body, seconds, "J2000", "NONE", "EARTH")[0], 2)
    distance, normal = np.linalg.norm(r), np.cross(r, v)
    burn = 1000 * (np.linalg.norm(v) - np.sqrt(gm / distance))
    return distance - radius_km, r @ v / distance, burn, np.degrees(np.arccos(normal[2] / np.linalg.norm(normal)))


def assert_budget(real, parking_km, lunar_km):
    model, first, last = real.model, real.legs[0], real.legs[-1]
    start = measured_by_spice(
        model.to_km(first.states[0]), model.seconds(first.times[0]), "EARTH", 6378.1366, 398600.4355
    )
    end = measured_by_spice(model.to_km(last.states[-1]), model.seconds(last.times[-1]), "MOON", 1737.4, 4902.80012)
    assert [*start[:2], *end[:2]] == pytest.approx([parking_km, 0, lunar_km, 0], abs=1e-5)
    jumps = [
        np.linalg.norm(b.states[0] - a.states[-1]) * model.speed_mps
        for a, b in zip(real.legs, real.legs[1:], strict=False)
    ]
    assert [burn.delta_v_mps for burn in real.burns] == pytest.approx([start[2], *jumps, end[2]], abs=1e-3)
    assert real.facts["inclination_deg"] == pytest.approx(start[3])


def test_a_year_of_the_nrho(nrho, fortran):
    assert_continuous(nrho)
    assert (nrho.start, nrho.end, nrho.burns) == ("2027-01-01T00:00:00.000 UTC", "2028-01-01T00:00:00.000 UTC", ())
    perilunes = np.sort(nrho.legs[0].fly(events=a3.Periapsis("moon", within_km=9000)).events[0].times)
    assert np.diff(perilunes).mean() * nrho.model.time_days == pytest.approx(29.530589 * 2 / 9, abs=0.005)
    assert 3000 < nrho.facts["nearest_km"] < 3500
    assert 70_000 < nrho.facts["farthest_km"] < 73_000


@pytest.mark.parametrize("kind", [a3.CR3BP, a3.Hill])
def test_a_sun_earth_orbit_from_a_phase(kind, fortran):
    orbit = a3.orbits.halo(kind.of("sun", "earth"), 2, "north", amplitude_z_km=4e5)
    real = transition(orbit, "2031-05-05", revolutions=2.5, phase=0.3, planets="jupiter")
    assert_continuous(real)
    assert real.flight_days == pytest.approx(2.5 * orbit.period_days)
    ideal_km = (orbit(0.3 * orbit.period)[:3] - orbit.model.position("secondary")) * orbit.model.length_km
    real_km = (to_rotating(real.model, real(0.0))[:3] - [1, 0, 0]) * real.model.length_km
    assert np.linalg.norm(real_km - ideal_km) < 1e5


def test_an_exterior_transfer_in_a_requested_month(fortran):
    real = a3.ephemeris.to_moon("2027-08", 167, 100, max_days=100, effort=0.3)
    assert real.start.startswith("2027-08")
    assert real.total_delta_v_mps <= 3850
    assert real.flight_days <= 100 + 1e-6
    assert np.linalg.norm(real.legs[0].states[:, :3], axis=1).max() > 2
    assert_continuous(real)
    assert_budget(real, 167, 100)


def test_a_held_date_and_inclination(corrected, fortran):
    assert (corrected.start, len(corrected.legs)) == ("2027-09-04T10:00:00.000 UTC", 2)
    assert corrected.facts["inclination_deg"] == pytest.approx(5.2)
    assert_continuous(corrected)
    assert_budget(corrected, 300, 250)


def test_a_ballistic_capture_stays_one(fortran):
    design = a3.transfers.to_moon_through_lcs(250, effort=0.3)
    real = transition(design, "2029-02-10")
    assert_continuous(real)
    assert abs(real.model.time_of(real.start)) * real.model.time_days <= 8 + 1e-6
    assert real.total_delta_v_mps < design.total_delta_v_mps + 15
    r, v = np.split(real.state_km(real.end, "moon"), 2)
    assert v @ v / 2 - 4902.8 / np.linalg.norm(r) == pytest.approx(design.facts["capture_energy_km2_s2"], abs=1e-3)


def test_a_launch_period_agrees_with_single_dates(direct):
    period = launch_period(direct, "2027-03-01", "2027-03-09", 4, inclination_deg=40)
    assert [each.start[:19] for each in period.trajectories] == [f"2027-03-0{day}T00:00:00" for day in (1, 5, 9)]
    alone = transition(direct, "2027-03-09", window_days=0, inclination_deg=40)
    assert period.delta_v_mps[2] == pytest.approx(alone.total_delta_v_mps, abs=0.5)
    assert period.cheapest().total_delta_v_mps == period.delta_v_mps.min()


def test_wrong_requests(em, direct, nrho):
    orbit = a3.orbits.lyapunov(em, 1, jacobi=3.17)
    for call, cause in [
        (lambda: transition(orbit, "2027-01-01"), "exactly one of days, revolutions"),
        (lambda: transition(orbit, "2027-01-01", 9, inclination_deg=3), "inclination_deg is for a transfer"),
        (lambda: transition(direct, "2027-01-01", 9), "days is for an orbit"),
        (lambda: transition(orbit, "2649-12-01", 100), "outside the span"),
        (lambda: transition(a3.orbits.lyapunov(a3.CR3BP(0.01), 1, jacobi=3.16), "2027-01-01", 9), "names no bodies"),
        (lambda: nrho.state_km("2029-01-01"), "runs only from 2027-01-01"),
        (lambda: orbit.save("orbit.oem"), "need one dated trajectory"),
        (lambda: nrho.save("nrho.oem", name="two\nlines"), "plain ASCII"),
    ]:
        with pytest.raises(ValueError, match=cause):
            call()
    with pytest.raises(RuntimeError, match=r"stays near this orbit .*: the error stopped shrinking, and defects"):
        transition(orbit, "2027-01-01", 10, sunlight_m2_kg=3000)  # which pushes ten times harder than the Moon pulls


def probes(trajectory):
    """Times all over each leg, crowded where its steps are short."""
    fine = [np.concatenate([times for times, _ in leg.fly(dense=True).paths(7)]) for leg in trajectory.legs]
    inner = [times[(times > times[0] + 1e-7) & (times < times[-1] - 1e-7)] for times in fine]
    return np.concatenate([times[np.linspace(0, len(times) - 1, 150).astype(int)] for times in inner])


@pytest.mark.parametrize("name", ["month_of_nrho", "corrected"])
def test_oem_and_spk_read_back(name, request, tmp_path):
    real = request.getfixturevalue(name)
    model, times = real.model, probes(real)
    real.save(tmp_path / "a.oem")
    real.save(tmp_path / "a.bsp", centre="moon", naif_id=-77)
    seconds, truth = model.seconds(times), model.to_km(real(times))

    with warnings.catch_warnings(), iers.conf.set_temp("auto_download", False):
        warnings.simplefilter("ignore")  # about the age of astropy's table of leap seconds
        message = OrbitEphemerisMessage.open(tmp_path / "a.oem")
        dates = Time(2451545.0, seconds / 86400, format="jd", scale="tdb").utc
        read = np.array([message(date).vector for date in dates])
    assert [segment.metadata["CENTER_NAME"] for segment in message] == [model.centre.upper()] * len(real.legs)
    assert np.linalg.norm((read - truth)[:, :3], axis=1).max() < 0.01
    assert abs(read - truth)[:, 3:].max() < 1e-5

    with spice.KernelPool([request.getfixturevalue("de440"), str(tmp_path / "a.bsp")]):
        read = np.array(spice.spkezr("-77", seconds, "J2000", "NONE", model.centre)[0])
    assert np.linalg.norm((read - truth)[:, :3], axis=1).max() < 0.01


def test_a_backward_flight_across_a_leap_second_is_exported(tmp_path):
    model = a3.ephemeris.Ephemeris.of("earth", "moon", "2017-01-01T00:00:07")
    a3.propagate(model, model.from_km([7000, 0, 0, 0, 7.5, 0]), -14 / model.time_s).save(tmp_path / "a.oem")
    lines = (tmp_path / "a.oem").read_text().split()
    assert lines[lines.index("START_TIME") + 2] == "2016-12-31T23:59:54.000000"
    assert [float(word) for word in lines[-6:]] == pytest.approx([7000, 0, 0, 0, 7.5, 0])


@pytest.mark.parametrize("epoch", ["2027-11-01", "2027-03-05T01:02:03.4567", "2030-06-17", "2029-09-09 TT"])
def test_exports_cover_their_own_printed_ends(em, epoch, tmp_path, de440):
    real = transition(a3.orbits.halo(em, 2, "south", resonance=(9, 2)), epoch, days=7)
    real.save(tmp_path / "a.oem")
    real.save(tmp_path / "a.bsp")
    for date, expected in zip((real.start, real.end), real.state_km([real.start, real.end]), strict=True):
        with warnings.catch_warnings(), iers.conf.set_temp("auto_download", False):
            warnings.simplefilter("ignore")  # about the age of astropy's table of leap seconds
            time = Time(date.split()[0], scale=date.split()[1].lower())
            assert OrbitEphemerisMessage.open(tmp_path / "a.oem")(time).vector == pytest.approx(expected, abs=1e-3)
        seconds = real.model.seconds(real.model.time_of(date))
        with spice.KernelPool([de440, str(tmp_path / "a.bsp")]):
            for offset in (-4e-5, 4e-5):  # SPICE's own TDB may be this far from ERFA's
                state = spice.spkezr("-999", seconds + offset, "J2000", "NONE", "MOON")[0]
                assert state == pytest.approx(expected, abs=1e-3)


def test_an_oem_starts_in_a_leap_second_and_names_a_barycentre_as_spice_does(tmp_path):
    model = a3.ephemeris.Ephemeris("2016-12-31T23:59:60.5", ["earth+moon", "sun"])
    a3.propagate(model, model.from_km([1e6, 0, 0, 0, 0.5, 0]), 0.01).save(tmp_path / "a.oem")
    said = dict(line.split(" = ") for line in (tmp_path / "a.oem").read_text().splitlines() if " = " in line)
    assert (said["START_TIME"], spice.bodn2c(said["CENTER_NAME"])) == ("2016-12-31T23:59:60.500000", 3)


def test_spk_files_are_saved_safely_from_threads(tmp_path):
    model = a3.ephemeris.Ephemeris.of("earth", "moon", "2027-01-01")
    flights = [a3.propagate(model, model.from_km([1e5 + i, 0, 0, 0, 2, 0]), 0.01) for i in range(4)]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda i: flights[i % 4].save(tmp_path / f"{i}.bsp"), range(60)))
    contents = [(tmp_path / f"{i}.bsp").read_bytes() for i in range(60)]
    assert len(set(contents)) == 4
    assert contents == contents[:4] * 15


def test_csv_of_each_kind_of_trajectory(em, direct, corrected, tmp_path):
    def table(result):
        result.save(tmp_path / "a.csv")
        with open(tmp_path / "a.csv", encoding="utf-8") as file:
            return list(csv.DictReader(file))

    rows = table(corrected)
    assert (rows[0]["date_utc"], rows[-1]["leg"], rows[0]["frame"]) == (
        "2027-09-04T10:00:00.000000",
        "2",
        "ICRF about Earth",
    )
    for rows in (table(corrected), table(direct)):
        assert np.linalg.norm([float(rows[0][f"{axis}_km"]) for axis in "xyz"]) == pytest.approx(6678.1366, abs=0.01)
    orbit = a3.orbits.lyapunov(em, 1, jacobi=3.17)
    last = table(orbit)[-1]
    assert [float(last["time_days"]), float(last["vy_km_s"])] == pytest.approx(
        [orbit.period_days, em.to_km(orbit.state)[3]]
    )
    assert table(orbit.manifold("stable", count=3))[-1]["trajectory"] == "3"
    assert table(a3.propagate(a3.Hill(), [0.2, 0, 0, 2], 1.0))[0]["x_nondimensional"] == "0.2"


def test_the_commands(direct, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    direct.save("design.json")
    for command, code, text in [
        ("transition orbit dro --period-days 9 --epoch 2027-01-01 --days 20 --save dro.json", 0, "in 20.00 days"),
        ("export dro.json dro.oem dro.bsp --centre earth --version 1.0", 0, "Wrote dro.bsp"),
        ("transition moon --design design.json --epoch 2027-05-02 --window-days 0", 0, "insertion"),
        ("transition scan --design design.json --first 2027-05-02 --last 2027-05-02 --csv", 0, "launch,delta_v_mps"),
        ("transition moon --epoch 03/04/2027", 2, "ambiguous"),
        ("transition scan --first 2027-01-01 --last 2027-02-01 --spk none.bsp", 2, "no ephemeris file"),
        ("transition orbit --design dro.json --epoch 2027-01-01 --days 9 --point 1", 2, "cannot go with"),
        ("transition moon --design dro.json --epoch 2027-01-01", 2, "takes a 'transfer'"),
        ("transition scan --first 2027-01-01 --last 2027-02-01 --save scan.oem", 2, "must end in"),
        ("export dro.oem dro.bsp", 2, "cannot be loaded"),
        ("export dro.json dro.e", 2, "must end in"),
        ("transfer moon --max-days 4 --effort 0.01 --save front.csv", 0, "Wrote front.csv"),
        ("lcs --x 0.6 --jacobi 3.18 --levels 1 --count 16 --save surface.csv", 2, "is kept in surface.npz"),
        ("export design.json design.oem", 2, "dated trajectory"),
    ]:
        result = CliRunner().invoke(main, command)
        assert (result.exit_code, text in result.output) == (code, True), result.output
    assert "CENTER_NAME = EARTH" in (tmp_path / "dro.oem").read_text()
    assert OrbitEphemerisMessage.open(tmp_path / "dro.oem").version == "1.0"
