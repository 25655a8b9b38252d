import pickle

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import gammaln, lpmv

import astro3b as a3
from astro3b.ephemeris import Ephemeris, Gravity
from astro3b.ephemeris._model._forces._gravity_files import read_field
from astro3b.ephemeris._model._forces._orientation import _from_pck, _moon, equator_of

EPOCH = "2027-01-01"
FIXED = (270.0, 90.0, 0.0, 0.0)  # the body's axes are the ICRF's
GM, RADIUS = 42828.37, 3396.0
LOW_LUNAR_KM = [1850, 0, 0, 0, 0.3, 1.62]


def random_field(degree):
    return np.random.default_rng(0).normal(0, 1e-3, (degree + 1, degree + 1, 2))


def rows(field):
    return [(n, m, *field[n, m] * [1, m > 0]) for n in range(2, len(field)) for m in range(n + 1)]


def as_gfc(field):
    head = f"earth_gravity_constant {GM * 1e9}\nradius {RADIUS * 1e3}\nmax_degree {len(field) - 1}\nend_of_head\n"
    return head + "".join(f"gfc {n} {m} {c:.17e} {s:.17e}\n".replace("e-", "D-") for n, m, c, s in rows(field))


def as_cof(field):
    head = f"COMMENT   0\nPOTFIELD{len(field) - 1:3}{len(field) - 1:3}  1 {GM * 1e9:.14e} {RADIUS * 1e3:.14e} 1.0\n"
    return head + "".join(
        f"RECOEF  {n:3}{m:3}   {c:21.14e}" + f"{s:21.14e}" * (m > 0) + "\n" for n, m, c, s in rows(field)
    )


def as_tab(field):
    head = f"{RADIUS}, {GM}, 0.0, {len(field) - 1}, {len(field) - 1}, 1, 0.0, 0.0\r\n"
    return head + "".join(f"{n}, {m}, {c:.17e}, {s:.17e}, 0.0, 0.0\r\n" for n, m, c, s in rows(field))


def harmonics_km_s2(path, places_km, degree=None):
    """Less the pull on the Sun, which is nothing beside these."""
    plain = Ephemeris(EPOCH, ["mars", "sun"])
    states = plain.from_km(np.pad(places_km, [(0, 0), (0, 3)]))
    model = plain.with_forces({"mars": Gravity(degree, path, orientation=FIXED)})
    return (model.derivative(states) - plain.derivative(states))[:, 3:] * plain.length_km / plain.time_s**2


def potential(field, place):
    radius, total = np.linalg.norm(place), 0.0
    longitude = np.arctan2(place[1], place[0])
    for n, m, c, s in rows(field):
        norm = (-1) ** m * np.sqrt((2 - (m == 0)) * (2 * n + 1) * np.exp(gammaln(n - m + 1) - gammaln(n + m + 1)))
        total += (
            (RADIUS / radius) ** n
            * norm
            * lpmv(m, n, place[2] / radius)
            * (c * np.cos(m * longitude) + s * np.sin(m * longitude))
        )
    return GM / radius * total


@pytest.mark.parametrize("writer", [as_gfc, as_cof, as_tab])
def test_harmonics_are_the_gradient_of_scipys_potential_at_the_poles_too(writer, tmp_path):
    field, step = random_field(12), 2.0
    (tmp_path / "field").write_text(writer(field))
    places = np.array([[2000, -2500, 1700], [0, 0, 3600], [0, 0, -3500], [3700, 0, 0]], float)
    for place, found in zip(places, harmonics_km_s2(tmp_path / "field", places), strict=True):
        near = [[potential(field, place + k * step * axis) for k in (-2, -1, 1, 2)] for axis in np.eye(3)]
        assert found == pytest.approx(np.array(near) @ [1, -8, 8, -1] / (12 * step), abs=1e-8 * abs(found).max())


@pytest.mark.parametrize(
    ("spoil", "degree", "message"),
    [
        (lambda text: text, 7, "only to degree 6"),
        (lambda text: text[: text.index("gfc 5 3")], 6, "no row for degree 5 and order 3"),
        (lambda text: text.replace("gfc 3 1 ", "gfc 3 1 x"), 6, "line 9"),
        (lambda text: text.replace(str(GM * 1e9), "4.9e12"), 6, "the field of a body whose GM"),
        (lambda text: "a,b\n1,2\n", 6, "no header"),
    ],
)
def test_a_wrong_field_is_refused_for_its_reason(spoil, degree, message, tmp_path):
    (tmp_path / "field").write_text(spoil(as_gfc(random_field(6))))
    with pytest.raises(ValueError, match=message):
        harmonics_km_s2(tmp_path / "field", np.ones((1, 3)), degree)


def test_the_earths_bulge_turns_the_node_at_the_textbook_rate():
    model = Ephemeris.of("earth", "moon", "2000-01-01", gravity={"earth": 2})
    radius, tilt, gm = 7000.0, 0.9, 398600.4355
    speed = np.sqrt(gm / radius)
    start = model.from_km([radius, 0, 0, 0, speed * np.cos(tilt), speed * np.sin(tilt)])
    nodes = a3.propagate(model, start, 2 / model.time_days, events=a3.Plane("z", direction=1)).events[0]
    rate = np.arctan2(nodes.states[-1, 1], nodes.states[-1, 0]) / (nodes.times[-1] * model.time_s)
    assert rate == pytest.approx(-1.5 * 1.08263e-3 * (6378.136 / radius) ** 2 * speed / radius * np.cos(tilt), rel=5e-3)


def test_the_moons_axes_are_near_those_of_its_pck(shared_data):
    pck = shared_data / "gravity" / "moon_pa_de421_1900-2050.bpc"
    models = [
        Ephemeris.of("earth", "moon", EPOCH, centre="moon", gravity={"moon": g})
        for g in (8, Gravity(8, orientation=pck))
    ]
    ends = [model.to_km(a3.propagate(model, model.from_km(LOW_LUNAR_KM), 0.02).state) for model in models]
    assert 0 < np.linalg.norm(ends[0] - ends[1]) < 1e-3
    with pytest.raises(ValueError, match="outside the orientation data"):
        Ephemeris.of("earth", "moon", "2060-01-01", gravity={"moon": Gravity(8, orientation=pck)})


@pytest.mark.parametrize("centre", ["earth", "moon"])
def test_the_kernel_and_the_fortran_agree_through_shadows(centre, taylor, fortran):
    model = Ephemeris.of("earth", "moon", EPOCH, centre=centre, gravity={"earth": 4, "moon": 8}, sunlight_m2_kg=0.5)
    start = model.from_km(LOW_LUNAR_KM) + model.state("moon")
    events = [a3.Periapsis("moon"), a3.Sphere("moon", radius_km=1880), a3.Apoapsis("earth", stop_after=2)]
    for duration in (0.05, -0.05):
        ours, theirs = (fly(model, start, duration, stm=True, events=events, tol=1e-13) for fly in (taylor, fortran))
        assert ours.status == theirs.status == a3.Status.EVENT
        assert abs(model.to_km(ours.state - theirs.state)).max() < 1e-6
        assert abs(ours.stm - theirs.stm).max() < 1e-6 * abs(ours.stm).max()
        for mine, other in zip(ours.events, theirs.events, strict=True):
            assert mine.times == pytest.approx(other.times, abs=1e-10)


def test_sunlight_has_its_strength_and_vanishes_in_the_umbra():
    plain = Ephemeris.of("earth", "moon", EPOCH)
    sun = plain.position("sun")
    states = np.pad(np.outer([0.02, -0.02], sun / np.linalg.norm(sun)), [(0, 0), (0, 3)])
    push = (plain.with_forces(sunlight_m2_kg=1.0).derivative(states) - plain.derivative(states))[:, 3:]
    at_one_au = 4.54e-9 * plain.time_s**2 / plain.length_km
    expected = -at_one_au * (149_597_870.7 / plain.length_km) ** 2 * sun / np.linalg.norm(sun) ** 3
    assert push[0] == pytest.approx(expected, rel=2e-4)
    assert abs(push[1]).max() < 1e-12


def drag(times, states):
    return -0.3 * (1 + np.sin(times))[:, None] * states[:, 3:]


def test_a_force_of_ones_own_agrees_with_scipy_and_with_differences():
    model, start = Ephemeris.of("earth", "moon", EPOCH, force=drag), np.array([0.4, 0, 0.1, 0, 1.5, 0.2])
    flight = a3.propagate(pickle.loads(pickle.dumps(model)), start, 0.5, stm=True)
    other = solve_ivp(lambda t, y: model.derivative(y, t), (0, 0.5), start, "DOP853", rtol=1e-11, atol=1e-12)
    assert flight.state == pytest.approx(other.y[:, -1], abs=1e-9)
    ahead, behind = (a3.propagate(model, start + step * np.eye(6), 0.5).state for step in (1e-6, -1e-6))
    assert flight.stm == pytest.approx((ahead - behind).T / 2e-6, abs=1e-5)


def test_errors_of_a_force_reach_the_caller():
    def fails_later(times, states):
        return np.zeros((len(times), 3)) if times.max() < 0.1 else 1 / 0

    start = [0.4, 0, 0, 0, 1.5, 0]
    with pytest.raises(ZeroDivisionError):
        a3.propagate(Ephemeris.of("earth", "moon", EPOCH, force=fails_later), start, 1.0)
    with pytest.raises(ValueError, match=r"shape \(n, 3\)"):
        Ephemeris.of("earth", "moon", EPOCH, force=lambda times, states: states)


def test_a_result_does_not_depend_on_its_batch():
    model = Ephemeris.of("earth", "moon", EPOCH, centre="moon", gravity={"moon": 8}, sunlight_m2_kg=0.02)
    states = model.from_km(LOW_LUNAR_KM + np.random.default_rng(0).normal(0, 0.01, (40, 6)))
    times = np.linspace(0, 3, 40)
    together = a3.propagate(model, states, 0.02, t0=times).state
    assert (together[7] == a3.propagate(model, states[7], 0.02, t0=times[7]).state).all()


def test_a_cof_file_is_read_where_its_columns_touch(files):
    terms = [(n, m, 1e-4 / n**2, 1e-5 * (m > 0)) for n in range(2, 102) for m in range(n + 1)]
    cof = "POTFIELD101101  0 4.9028e12 1738000.0 1.0\n"
    cof += "".join(f"RECOEF{n:5}{m:3}   {c:21.14e}{-s:21.14e}\n" for n, m, c, s in terms)
    values = read_field(files.saved(cof), None).values
    assert values[101, 100].tolist() == values[101, 99].tolist() == pytest.approx([1e-4 / 101**2, -1e-5], rel=1e-13)


def pck(files, frame_class, frame, angles, rate_rad_s):
    """Of a body that spins evenly, for 40 days about the epoch."""
    import spiceypy

    path, half = str(files.folder / f"{frame_class}-{frame}.bpc"), 20 * 86_400.0
    handle, first = spiceypy.pckopn(path, "axes", 0), files.NEW_YEAR_S - half
    terms = [angles[0], 0, angles[1], 0, angles[2], rate_rad_s * half]
    spiceypy.pckw02(handle, frame_class, frame, first, first + 2 * half, "axes", 2 * half, 1, 1, terms, first)
    spiceypy.pckcls(handle)
    return path


def test_an_earth_pck_on_ecliptic_axes_is_read_and_serves_no_other_body(files):
    spin = np.radians(360.9856235) / 86_400
    path = pck(files, 3000, "ECLIPJ2000", [np.pi, np.radians(84381.448 / 3600), 1.0], spin)
    # Its pole is the ICRF's, and its meridian lies π + 1 from the x axis at the epoch.
    meridian_deg = np.degrees(np.pi / 2 + 1 - spin * files.NEW_YEAR_S)
    models = [
        Ephemeris.of("earth", "moon", EPOCH, gravity={"earth": Gravity(8, orientation=orientation)})
        for orientation in (path, (0, 90, meridian_deg, 360.9856235))
    ]
    ours, theirs = (model.derivative(model.from_km([4000, 3000, 5000, 0, 0, 0]), 0.3) for model in models)
    assert ours == pytest.approx(theirs, rel=1e-12)
    with pytest.raises(ValueError, match="orientation of earth, not that of moon"):
        Ephemeris.of("earth", "moon", EPOCH, gravity={"moon": Gravity(8, orientation=path)})


def test_a_pck_is_known_by_its_pole_and_spin_too(files):
    path = pck(files, 499, "J2000", np.radians([90 + 317.68, 90 - 52.89, 0]), np.radians(350.892) / 86_400)
    with pytest.raises(ValueError, match="orientation of mars, not that of earth"):
        Ephemeris.of("earth", "moon", EPOCH, gravity={"earth": Gravity(8, orientation=path)})


def test_the_moons_axes_are_as_near_its_pcks_as_the_manual_says(shared_data):
    matrices = _from_pck(shared_data / "gravity" / "moon_pa_de421_1900-2050.bpc", "moon")[0]
    seconds = np.linspace(-32, 47, 3000) * 365.25 * 86_400
    apart = matrices(seconds) @ _moon(seconds).swapaxes(1, 2) - np.eye(3)
    assert 16 < np.degrees(np.linalg.norm(apart, axis=(1, 2)).max() / np.sqrt(2)) * 3600 < 19


def test_the_planets_axes_are_those_of_2015():
    """At J2000, Mars's long periodic terms restore the constants of 2009. Mercury's meridian has its libration."""
    for body, expected in [("mars", (317.68143, 52.88650, 176.630)), ("mercury", (281.0103, 61.4155, 329.59996))]:
        axes = equator_of(body, 0.0)
        node = np.cross([0, 0, 1], axes[:, 2])
        found = [
            np.arctan2(axes[1, 2], axes[0, 2]),
            np.arcsin(axes[2, 2]),
            np.arctan2(-node @ axes[:, 1], node @ axes[:, 0]),
        ]
        assert np.degrees(found) % 360 == pytest.approx(expected, abs=3e-3 if body == "mars" else 1e-4)


def test_switch_times_can_be_dates_and_reach_a_transition(em):
    def burn(times, _):
        return np.outer((times >= 0.5) & (times < 0.5001), [0, 0, 10.0])

    halo = a3.orbits.halo(em, 2, amplitude_z_km=20_000)
    dates = Ephemeris.of("earth", "moon", EPOCH).date([0.5, 0.5001])
    real = a3.ephemeris.transition(halo, EPOCH, days=5, force=burn, switch_times=[0.5, 0.5001])
    assert np.diff(real([0.5, 0.5001])[:, 5]) == pytest.approx(1e-3, rel=0.03)
    assert real.model.with_forces(force=burn, switch_times=dates).forces.switch_times == pytest.approx([0.5, 0.5001])


@pytest.mark.parametrize("sense", [1, -1])
def test_a_flight_with_a_burn_is_exported_in_smooth_parts(tmp_path, sense):
    def burn(times, _):
        return np.outer((times >= 0.2) & (times < 0.203), [0, 0, 30.0])

    model = Ephemeris.of("earth", "moon", EPOCH, force=burn, switch_times=[0.2, 0.203, 9.0])
    flight = a3.propagate(model, [0.5, 0, 0, 0, 1.4, 0], 0.4 * sense, t0=0.2 - 0.2 * sense, dense=True)
    times = np.array([0.1, 0.1999, 0.2001, 0.2029, 0.2031, 0.39])
    for name in ("burn.oem", "burn.bsp"):
        flight.save(tmp_path / name)
        found = a3.ephemeris.read(tmp_path / name)
        assert (len(found.arcs), len(found.breaks)) == (3, 0)
        assert found.states_at(model.seconds(times)) == pytest.approx(model.to_km(flight(times)), abs=1e-3)
    flight.save(tmp_path / "burn.csv")
    table = np.genfromtxt(tmp_path / "burn.csv", delimiter=",", names=True)
    assert set(table["trajectory"]) == {1}
    assert (np.diff(table["time_days"]) > 0).all()


def test_jupiters_built_in_field_has_the_closed_form_pull_on_its_equator(de440):
    plain = Ephemeris(EPOCH, ["jupiter", "sun"])
    oblate = plain.with_forces(gravity={"jupiter": Gravity(4, orientation=FIXED)})
    state = plain.from_km([421_800, 0, 0, 0, 17.3, 0])
    added_km_s2 = plain.to_km(oblate.derivative(state) - plain.derivative(state))[3] / plain.time_s
    share = (71_492 / 421_800) ** 2
    expected = -1.266865e8 / 421_800**2 * (1.5 * 14696.572e-6 * share + 15 / 8 * 586.609e-6 * share**2)
    assert added_km_s2 == pytest.approx(expected, rel=1e-6)
    with pytest.raises(ValueError, match="to degree 4"):
        plain.with_forces(gravity={"jupiter": 6})
