"""Laws of dates, of dated frames and flights, and of the readers of other tools' files."""

import contextlib
import datetime
from functools import cache

import numpy as np
import pytest
import spiceypy as spice
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import astro3b as a3
from astro3b.ephemeris import Ephemeris, from_rotating, read, to_rotating

FEWER = settings(max_examples=settings().max_examples // 4)
moments = st.datetimes(datetime.datetime(1973, 1, 1), datetime.datetime(2100, 1, 1)).map(
    lambda moment: moment.replace(microsecond=moment.microsecond // 1000 * 1000)
)
scales = st.sampled_from(["UTC", "TAI", "TT", "TDB"])
states = st.lists(st.floats(-2, 2), min_size=6, max_size=6).map(np.array)
systems = st.sampled_from([("earth", "moon"), ("sun", "earth"), ("sun", "earth+moon"), ("sun", "jupiter")])
centres = st.sampled_from(["primary", "secondary", "sun"])
# From a low circle to one that reaches past the geostationary orbit, in km and km/s.
earth_orbits = st.builds(
    lambda radius, stretch, tilt: (
        np.array([radius, 0, 0, 0, np.cos(tilt), np.sin(tilt)])
        * np.repeat([1, np.sqrt(398600.4355 * stretch / radius)], 3)
    ),
    st.floats(7000, 20_000),
    st.floats(1.0, 1.5),
    st.floats(0, np.pi),
)
layouts = st.sampled_from(["oem", "xml", "stk", "labels", "bare", "csv", "json"])
SECONDS = 60.0 * np.arange(10)


@cache
def model_of(system=("earth", "moon"), centre="primary", epoch="2027-01-01"):
    return Ephemeris.of(*system, epoch, centre=centre)


def text_of(files, layout, rows):
    return getattr(files, layout)(SECONDS, rows) if hasattr(files, layout) else files.horizons(SECONDS, rows, layout)


@given(moments, scales)
def test_a_date_comes_back_from_the_models_time(moment, scale):
    model, date = model_of(epoch=f"2027-01-01 {scale}"), f"{moment.isoformat(timespec='milliseconds')} {scale}"
    assert model.date(model.time_of(date)) == date


@given(moments)
def test_every_way_of_writing_a_date_is_the_same_instant(moment):
    shifted = moment.replace(tzinfo=datetime.UTC).astimezone(datetime.timezone(datetime.timedelta(hours=-7.5)))
    days = (moment - datetime.datetime(1858, 11, 17)) / datetime.timedelta(days=1)
    forms = [f"{moment:%Y-%jT%H:%M:%S.%f}", f"{moment:%d %b %Y %H:%M:%S.%f}", shifted, f"MJD {days:.11f}"]
    model = model_of()
    assert_allclose(model.seconds(model.time_of(forms)), model.seconds(model.time_of(moment)), rtol=0, atol=1e-5)


@given(moments)
def test_the_time_scales_keep_their_distances(moment):
    model = model_of()
    utc, tai, tt, tdb = model.seconds(model.time_of([f"{moment.isoformat()} {s}" for s in ("UTC", "TAI", "TT", "TDB")]))
    assert tai - tt == pytest.approx(32.184, abs=1e-5)
    assert abs(tt - tdb) < 0.0017
    assert 12 <= round(utc - tai) == pytest.approx(utc - tai, abs=1e-5)


@given(systems, centres, states, st.floats(-50, 50))
def test_a_state_comes_back_from_the_icrf(system, centre, state, time):
    model, time = model_of(system, centre), time / model_of(system, centre).time_days * 100
    assert_allclose(to_rotating(model, from_rotating(model, state, time), time), state, rtol=0, atol=1e-12)


@given(systems, centres, st.floats(-5000, 5000))
def test_the_two_bodies_rest_at_their_ideal_places(system, centre, days):
    model = model_of(system, centre)
    time, mu = days / model.time_days, model.mass(system[1]) / sum(map(model.mass, system))
    for name, x in zip(system, (-mu, 1 - mu), strict=True):
        assert_allclose(to_rotating(model, model.state(name, time), time), [x, 0, 0, 0, 0, 0], rtol=0, atol=1e-12)


@given(*[st.sampled_from(["earth", "moon", "sun", "earth+moon", "venus", "jupiter barycenter", "ssb"])] * 2, states)
def test_a_recording_about_any_centre_is_where_spice_has_it(files, de440, centre, origin, state):
    found = read(files.saved(files.oem([0], [1e4 * state], CENTER_NAME=centre.upper())))
    numbers = [spice.bodn2c(name.replace("earth+moon", "emb")) for name in (centre, origin)]
    true = 1e4 * state + spice.spkgeo(numbers[0], files.NEW_YEAR_S, "J2000", numbers[1])[0]
    assert_allclose(found.state_km("2027-01-01 TDB", origin), true, rtol=0, atol=1e-5)


@given(earth_orbits, st.floats(-0.3, 0.3))
def test_a_dated_flight_comes_back_to_its_start(start_km, duration):
    model = model_of()
    out = a3.propagate(model, model.from_km(start_km), duration)
    back = a3.propagate(model, out.state, -duration, t0=out.time)
    assert_allclose(model.to_km(back.state), start_km, rtol=0, atol=1e-4)


@FEWER
@given(earth_orbits, st.sampled_from([None, {"earth": 4}]))
def test_a_dated_flights_transition_matrix_is_symplectic(start_km, gravity):
    model = model_of().with_forces(gravity)
    stm = a3.propagate(model, model.from_km(start_km), 0.02, stm=True).stm
    form = np.eye(6, k=3) - np.eye(6, k=-3)
    assert_allclose(stm.T @ form @ stm, form, rtol=0, atol=1e-9 * abs(stm).max() ** 2)


@FEWER
@given(st.lists(earth_orbits, min_size=20, max_size=20), st.integers(2, 4))
def test_flights_under_forces_do_not_depend_on_the_threads(starts_km, threads):
    model = model_of().with_forces({"earth": 2}, 0.02)
    one, many = (a3.propagate(model, model.from_km(starts_km), 0.01, threads=n) for n in (1, threads))
    assert_array_equal(one.state, many.state)


@FEWER
@given(st.floats(0.05, 0.9), st.floats(-6, -2), st.sampled_from([1, -1]), st.booleans())
def test_a_short_burn_is_the_same_as_three_flights(start, log_length, sense, closed):
    plain, push = model_of(), np.array([0.0, 0.01, 0.0]) / 10**log_length
    on, off = start * sense, (start + 10**log_length) * sense
    low, high = sorted([on, off])

    def burn(times, _):
        return np.outer((low <= times) & (times <= high) if closed else (low < times) & (times < high), push)

    state = origin = plain.from_km([2e5, 0, 0, 0, 1.4, 0])
    burning = plain.with_forces(force=lambda times, _: np.tile(push, (len(times), 1)))
    for model, t0, t1 in [(plain, 0.0, on), (burning, on, off), (plain, off, sense)]:
        state = a3.propagate(model, state, t1 - t0, t0=t0).state
    switched = plain.with_forces(force=burn, switch_times=[off, on])
    assert_allclose(a3.propagate(switched, origin, float(sense)).state, state, rtol=0, atol=1e-9)


@FEWER
@given(earth_orbits, st.sampled_from(["oem", "bsp"]), st.sampled_from(["earth", "moon", "earth+moon"]), scales)
def test_an_exported_flight_is_read_back_within_a_metre(files, start_km, suffix, centre, scale):
    model = model_of(epoch=f"2027-01-01 {scale}")
    flight = a3.propagate(model, model.from_km(start_km), 0.02, dense=True)
    flight.save(files.folder / f"flight.{suffix}", centre=centre)
    times = np.linspace(0, 0.02, 37)
    found = read(files.folder / f"flight.{suffix}").states_at(model.seconds(times), "earth")
    assert_allclose(found[:, :3], model.to_km(flight(times))[:, :3], rtol=0, atol=1e-3)


@given(earth_orbits, layouts, st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]), st.sampled_from(["\n", "\r\n"]))
def test_every_format_gives_the_same_states(files, start_km, layout, encoding, line_end):
    text = text_of(files, layout, files.kepler(SECONDS, start_km)).replace("\n", line_end)
    found = read(files.saved(text, encoding)).states_at(files.NEW_YEAR_S + SECONDS[:-1] + 25)
    assert_allclose(found, files.kepler(SECONDS[:-1] + 25, start_km), rtol=0, atol=1e-4)


@given(earth_orbits, layouts, st.one_of(st.integers(1, 30), st.integers(1, 3000)))
def test_a_cut_file_gives_the_same_states_or_an_error(files, start_km, layout, lost):
    rows = files.kepler(SECONDS, start_km)
    try:
        found = read(files.saved(text_of(files, layout, rows)[:-lost]))
    except ValueError:
        return
    kept = found.arcs[0].states_km
    assert_allclose(kept, rows[: len(kept)], rtol=1e-14, atol=1e-12)


@given(
    earth_orbits, st.lists(st.sampled_from([60, 60, 60, 20, 1, 0.05, 0.001]), min_size=8, max_size=20), st.floats(0, 1)
)
def test_uneven_steps_are_interpolated_to_a_metre(files, start_km, steps, share):
    seconds = np.cumsum([0, *steps]).round(3)
    found = read(files.saved(files.oem(seconds, files.kepler(seconds, start_km), ".9f")))
    asked = np.append(share * seconds[-1], seconds[:-1] + share * np.diff(seconds)).round(6)
    missed = found.states_at(files.NEW_YEAR_S + asked) - files.kepler(asked, start_km)
    assert abs(missed[:, :3]).max() < 1e-3
    assert abs(missed[:, 3:]).max() < 5e-3 or min(steps) == 0.001 == max(steps)


@given(earth_orbits, st.integers(0, 28), st.floats(-1, 3), st.integers(0, 2))
def test_a_jump_is_found_in_its_own_step_and_no_other(files, start_km, step, log_km, axis):
    seconds = 60.0 * np.arange(30)
    rows = files.kepler(seconds, start_km)
    rows[step + 1 :, axis] += 10**log_km
    (arc,) = read(files.saved(files.oem(seconds, rows))).arcs
    # Between a jump and the table's end there may be too few rows to interpolate.
    too_few = range(step) if step < 5 else range(step, 29) if step > 23 else []
    assert {step} <= set(np.flatnonzero(arc.breaks_km)) <= {step, *too_few}


@FEWER
@given(st.integers(2, 6), st.integers(0, 99), st.integers(1, 40))
def test_a_gravity_field_is_the_same_in_every_format_or_is_refused(files, degree, seed, lost):
    random = np.random.default_rng(seed)
    terms = [(n, m, *random.normal(0, 1e-4, 2) * [1, m > 0]) for n in range(2, degree + 1) for m in range(n + 1)]
    table = "".join(f"{n:5},{m:5},{c:23.15E},{s:23.15E}\n" for n, m, c, s in terms)
    sizes = f"0.0, {degree}, {degree}, 1, 0.0, 0.0\n"
    texts = [
        f"earth_gravity_constant 4.9028e12\nradius 1738000\nmax_degree {degree}\nend_of_head\n"
        + "".join(f"gfc {n} {m} {c:.15e} {s:.15e}\n" for n, m, c, s in terms),
        f"POTFIELD{degree:3}{degree:3}  1 4.9028e12 1738000.0 1.0\n"
        + "".join(f"RECOEF{n:5}{m:3}   {c:22.15e}{s:22.15e}\n" for n, m, c, s in terms),
        *(f"{head}, {sizes}{table}" for head in ("1738.0, 4902.8", "4902.8, 1738.0", "4.9028e12, 1738000.0")),
    ]

    def pull(text):
        model = model_of(centre="secondary").with_forces({"moon": (files.saved(text), degree)})
        return model.derivative(model.from_km([1000, 1200, 900, 0, 0, 0]))

    whole = pull(texts[0])
    for text in texts:
        assert_allclose(pull(text), whole, rtol=1e-14)
        with contextlib.suppress(ValueError):
            assert_allclose(pull(text[:-lost]), whole, rtol=1e-14)
