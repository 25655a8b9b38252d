"""A user's own events, in every kind of model and by every integrator; and sections on them."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import astro3b as a3

EM = a3.CR3BP.of("earth", "moon")
REAL = a3.ephemeris.Ephemeris.of("earth", "moon", "2027-01-01")
START = [0.3, 0.0, 0.05, 0.0, 1.5, 0.1]
MODELS = {
    "named": EM,
    "bicircular": a3.Bicircular.of("earth", "moon"),
    "perturbed": a3.Perturbed(EM, zonal=True),
    "real dates": REAL,
    "with forces": REAL.with_forces(gravity={"earth": 2}, force=lambda t, s: -1e-3 * s[3:]),
}
every_model = pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)


@every_model
@pytest.mark.parametrize("duration", [3.0, -3.0])
def test_it_finds_what_the_named_events_do(fly, model, duration):
    def approach(t, s):
        away = s - model.state("moon", t)
        return away[:3] @ away[3:]

    named = [a3.Plane("y", 0.1, direction=-1), a3.Periapsis("moon")]
    own = [a3.Crossing(lambda t, s: s[1] - 0.1, direction=-1), a3.Crossing(approach, direction=+1)]
    flights = [fly(model, START, duration, events=events) for events in (own, named)]
    for ours, theirs in zip(*(flight.events for flight in flights), strict=True):
        assert len(theirs) >= 1
        assert_allclose(ours.times, theirs.times, atol=1e-9)


@every_model
def test_a_function_quicker_than_the_motion_loses_no_root(fly, model):
    hits = fly(model, START, 1.0, events=a3.Crossing(lambda t, s: np.sin(300 * t))).events[0]
    assert_allclose(hits.times, np.arange(1, 96) * np.pi / 300, atol=1e-12)


@every_model
def test_the_jump_of_an_angle_is_no_crossing_and_hides_none(fly, model):
    events = [a3.Crossing(lambda t, s, angle=angle: np.arctan2(s[1], s[0]) - angle) for angle in (3.14, -3.14)]
    flight = fly(model, START, 3.0, events=[*events, a3.Plane("y", direction=-1)])
    for hits, angle in zip(flight.events, (3.14, -3.14), strict=False):
        assert len(hits) == len(flight.events[2]) >= 2
        assert_allclose(np.arctan2(hits.states[:, 1], hits.states[:, 0]), angle, atol=1e-10)


@every_model
def test_a_flight_from_a_hit_goes_on_to_the_next(fly, model):
    event = a3.Crossing(lambda t, s: 1e5 * (np.hypot(s[0], s[1] - 0.1) - 0.3))
    times = fly(model, START, 3.0, events=event).events[0].times
    state, time = START, 0.0
    for expected in times[:4]:
        flight = fly(model, state, 3.0, t0=time, events=replace(event, stop_after=1))
        state, time = flight.state, flight.time
        assert time == pytest.approx(expected, abs=1e-8)
    assert len(times) >= 4


def test_close_roots_are_both_found_and_a_touch_is_none(fly):
    events = [a3.Crossing(lambda t, s: (t - 0.5) * (t - 0.50001)), a3.Crossing(lambda t, s: (t - 0.5) ** 2 + 1e-12)]
    pair, touch = fly(EM, START, 1.0, events=events).events
    assert_allclose(pair.times, [0.5, 0.50001], atol=1e-10)
    assert not len(touch)


def test_a_function_that_stays_zero_does_not_hold_up_the_flight(fly):
    flight = fly(EM, [0.3, 0, 0, 0, 1.5, 0], 3.0, events=a3.Crossing(lambda t, s: s[2]), max_steps=1000)
    assert (flight.status, len(flight.events[0])) == (a3.Status.FINISHED, 0)


def test_the_state_has_as_many_components_as_are_flown(fly):
    event = pickle.loads(pickle.dumps(a3.Crossing(lambda t, s: s[-1] - 0.05, stop_after=1)))
    for start in (START, [0.3, 0.0, 0.0, 1.5]):
        assert fly(EM, start, 3.0, events=event).state[-1] == pytest.approx(0.05, abs=1e-12)
    with pytest.raises(IndexError):
        fly(EM, START, 3.0, events=a3.Crossing(lambda t, s: s[6]))


@pytest.mark.parametrize(
    "function", [lambda t, s: np.linalg.norm(s[:3] - EM.position("moon")) - 0.8, lambda t, s: s[4] - 0.1]
)
def test_a_function_of_spatial_states_gets_them_on_a_planar_flight(fly, function):
    event = a3.Crossing(function)
    planar, spatial = (
        fly(EM, start, 3.0, events=event).events[0] for start in ([0.5, 0, 0, 0.9], [0.5, 0, 0, 0, 0.9, 0])
    )
    assert len(planar)
    assert_allclose(planar.times, spatial.times, atol=1e-10)


def test_an_event_may_ask_a_model_for_the_jacobi_constant_and_for_km():
    drag = a3.Perturbed(EM, force=lambda t, s: -1e-2 * s[3:])
    level = EM.jacobi(START) + 0.01
    events = [a3.Crossing(lambda t, s: EM.jacobi(s) - level), a3.Crossing(lambda t, s: EM.to_km(s)[1] - 50_000)]
    energy, height = a3.propagate(drag, START, 1.0, events=events).events
    assert EM.jacobi(energy.states[0]) == pytest.approx(level, abs=1e-13)
    assert EM.to_km(height.states[0])[1] == pytest.approx(50_000, abs=1e-8)


def test_a_function_keeps_the_numbers_that_it_was_made_with():
    events = [a3.Crossing(lambda t, s: t - moment) for moment in (0.2, 0.4)]  # noqa: B023
    assert [hits.times[0] for hits in a3.propagate(EM, START, 1.0, events=events).events] == pytest.approx([0.2, 0.4])


def test_named_events_change_no_bit_of_a_perturbed_flight(taylor):
    flights = [taylor(MODELS["perturbed"], START, 3.0, events=events) for events in ([], [a3.Periapsis(), a3.Impact()])]
    assert (flights[0].state == flights[1].state).all()


def test_a_perturbed_model_has_impacts_as_a_named_one_has(taylor):
    starts = [[0.97, 0, 0, 0.5, 0.01, 0], [0.988, 0, 0, 0, 0, 0]]
    named, traced = (taylor(model, starts, 1.0, events=a3.Impact()) for model in (EM, a3.Perturbed(EM)))
    assert list(traced.status) == [a3.Status.IMPACT] * 2
    assert_allclose(traced.time, named.time, atol=1e-12)


def test_a_body_on_real_dates_is_refused_elsewhere():
    with pytest.raises(ValueError, match="a body on real dates"):
        a3.propagate(EM, START, 1.0, events=a3.Crossing(lambda t, s: s[0] - REAL.position("moon", t)[0]))
    with pytest.raises(TypeError, match="another time"):
        a3.Crossing(lambda t, s: s[0] - REAL.position("moon", t - 1)[0])


PERIGEE = a3.Crossing(lambda t, s: (s[0] + EM.mu) * s[2] + s[1] * s[3], direction=+1)


def prograde(t, s):
    return (s[0] + EM.mu) * s[3] - s[1] * s[2]


def test_a_section_of_perigees_has_the_states_of_the_closed_form():
    x, y = np.meshgrid(np.linspace(-0.9, 0.9, 19), np.linspace(-0.9, 0.9, 20))
    states = a3.Section(EM, surface=PERIGEE, jacobi=3.18, where=prograde).states(x, y)
    assert_allclose(states, a3.sections.periapsis_states(EM, x, y, 3.18, body="primary"), atol=1e-12)
    with pytest.raises(ValueError, match="same coordinates"):
        a3.Section(EM, surface=PERIGEE, jacobi=3.18).states(x, y)


def test_a_named_event_is_a_surface_and_several_conditions_choose_its_part():
    section = a3.Section(
        EM, surface=a3.Sphere("earth", 0.4, +1), jacobi=3.18, where=lambda t, s: [s[1], prograde(t, s)]
    )
    state = section.states(0.1, -1.0)
    assert np.hypot(state[0] + EM.mu, state[1]) == pytest.approx(0.4)
    assert EM.jacobi(state) == pytest.approx(3.18)
    with pytest.raises(ValueError, match="ties them down"):
        a3.Section(EM, surface=a3.Sphere("earth", 0.4), jacobi=3.18, coordinates=("x", "y"))
    with pytest.raises(ValueError, match="in one place"):
        a3.Section(EM, surface=a3.Periapsis("earth"), jacobi=3.18, direction=-1)


def test_a_line_as_a_surface_has_the_line_s_map_and_field(tmp_path):
    line = a3.Section(EM, y=0.1, jacobi=3.18, direction=-1)
    surface = a3.Section(EM, surface=a3.Crossing(lambda t, s: s[1] - 0.1, direction=-1), jacobi=3.18)
    window = {"x": (-0.9, -0.3), "vx": (-0.5, 0.5), "duration": 1.0, "shape": (6, 5), "restricted": True}
    field = a3.lcs.ftle(surface, **window)
    assert_allclose(field.values, a3.lcs.ftle(line, **window).values, atol=1e-7)
    assert 0 < np.isnan(field.values).sum() < 20
    maps = [section.return_map([[-0.4, 0.0]], returns=3) for section in (surface, line)]
    assert_allclose(maps[0].points, maps[1].points, atol=1e-9)

    maps[0].save(tmp_path / "map.json")
    assert a3.load(tmp_path / "map.json").section == surface
    assert maps[0].plot().get_ylabel().startswith("vx")
    with pytest.raises(ValueError, match="a line of x or y"):
        a3.lcs.transit_boundary(surface)


@settings(max_examples=settings().max_examples // 3)  # each example traces a new curve, which is slow
@given(st.floats(0.2, 0.6), st.floats(-0.5, 0.5))
def test_the_crossings_of_any_curve_are_recovered_from_their_coordinates(radius, bend):
    def curve(t, s):
        return s[1] + bend * s[0] ** 2

    start = [radius, 0.05, 0.0, radius**-0.5 - radius]
    hits = a3.propagate(EM, start, 14.0, events=a3.Crossing(curve, direction=+1, stop_after=1)).events[0]
    section = a3.Section(EM, surface=curve, jacobi=EM.jacobi(start), where=lambda t, s: s[3])
    assert_allclose(section.states(section.points(hits.states[0])), hits.states[0], atol=1e-9)
