"""The cases that event location gets wrong, on every integrator and in both directions of time."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import solve_ivp

import astro3b as a3
from astro3b import Status
from astro3b.orbits._manifolds._encounters import distances_from

STATE = np.array([0.5, 0.05, 0.1, 0.9])
PERILUNE = np.array([1 - a3.CR3BP.of("earth", "moon").mu + 0.02, 0, 0, 1.1])

pytestmark = pytest.mark.parametrize("sense", [1, -1])


def through(fly, model, middle, sense, events, lead=0.01):
    """A flight that passes `middle` at time 0, from `lead` before to `lead` after."""
    start = fly(model, middle, -sense * lead, tol=1e-16).state
    return fly(model, start, 2 * sense * lead, t0=-sense * lead, events=events, dense=True)


def share_a_step(flight, times):
    return not ((flight.steps.times > times.min()) & (flight.steps.times < times.max())).any()


@pytest.mark.parametrize("kind", ["elliptic", "ephemeris", "collocation"])
def test_the_integrators_agree_in_every_kind_of_model(taylor, fortran, sense, kind):
    model, state = a3.Elliptic.of("earth", "moon"), [0.5, 0.05, 0.1, 0.1, 0.9, 0.0]
    if kind != "elliptic":
        gravity = {"moon": 2} if kind == "collocation" else None
        model = a3.ephemeris.Ephemeris.of("earth", "moon", "2027-01-01", gravity=gravity)
        state = a3.ephemeris.from_rotating(model, state)
    events = [a3.Periapsis("moon"), a3.Apoapsis("earth"), a3.Plane("z"), a3.Sphere("moon", 1.0)]
    ours, theirs = (fly(model, state, sense * 8, events=events) for fly in (taylor, fortran))
    for found, expected in zip(ours.events, theirs.events, strict=True):
        assert len(expected) > 0
        assert_allclose(found.times, expected.times, atol=1e-8)


def test_every_kind_agrees_with_scipy(fly, sense):
    model, state = a3.Bicircular(0.01215, sun_phase=1.0), np.array([0.5, 0.05, 0.1, 0.1, 0.9, 0.0])

    def radial(body):
        return lambda t, y: np.dot(*a3.frames.to_centred(model, y, body, t).reshape(2, 3))

    cases = [
        (a3.Periapsis("primary"), radial("primary"), 1),
        (a3.Apoapsis("secondary"), radial("secondary"), -1),
        (a3.Periapsis("sun"), radial("sun"), 1),
        (a3.Plane("x", 0.3, direction=1), lambda t, y: y[0] - 0.3, 1),
        (a3.Plane("z"), lambda t, y: y[2], 0),
        (a3.Plane("vy", 0.2, direction=-1), lambda t, y: y[4] - 0.2, -1),
        (
            a3.Sphere("secondary", 0.9, direction=-1),
            lambda t, y: np.linalg.norm(y[:3] - [0.98785, 0, 0]) - 0.9,
            -1,
        ),
    ]
    for _, function, direction in cases:
        function.direction = direction * sense  # scipy's is along the run
    functions = [case[1] for case in cases]
    theirs = solve_ivp(
        lambda t, y: model.derivative(y, t),
        (0, 8 * sense),
        state,
        "DOP853",
        events=functions,
        rtol=1e-13,
        atol=1e-13,
    )
    flight = fly(model, state, 8 * sense, events=[case[0] for case in cases])
    for hits, times, states in zip(flight.events, theirs.t_events, theirs.y_events, strict=True):
        assert len(times)
        assert_allclose(hits.times, times, atol=1e-9)
        assert_allclose(hits.states, states, atol=1e-9)


def test_three_roots_in_one_step(fly, em, sense):
    # With no acceleration in x, x − x₀ = vx t + jerk t³/6, which has roots at 0 and ±gap.
    middle, gap = np.array([0.6, 0.4, 0.0, 0.0]), 4e-4
    middle[3] = -em.derivative(middle)[2] / 2
    rate = em.derivative(middle)
    jerk = (em.derivative(middle + 1e-6 * rate)[2] - rate[2]) / 1e-6
    middle[2] = -jerk * gap**2 / 6
    events = [a3.Plane("x", 0.6), a3.Plane("x", 0.6, direction=int(np.sign(jerk)))]
    flight = through(fly, em, middle, sense, events, lead=0.003)
    assert_allclose(flight.events[0].times, sense * gap * np.array([-1, 0, 1]), atol=1e-6)
    assert_allclose(flight.events[1].times, sense * gap * np.array([-1, 1]), atol=1e-6)
    assert share_a_step(flight, flight.events[0].times)


def test_grazing_pass(fly, em, sense):
    flight = through(fly, em, PERILUNE, sense, [a3.Sphere("moon", 0.02 + 1e-12), a3.Sphere("moon", 0.02 - 1e-12)])
    bend = 1.1**2 / 0.02 + em.derivative(PERILUNE)[2]  # r̈ at perilune
    assert_allclose(flight.events[0].times, sense * np.sqrt(2e-12 / bend) * np.array([-1, 1]), rtol=0.05)
    assert share_a_step(flight, flight.events[0].times)
    assert len(flight.events[1]) == 0
    assert through(fly, em, PERILUNE, sense, a3.Impact("moon", 0.02 + 1e-12)).status == Status.IMPACT
    assert through(fly, em, PERILUNE, sense, a3.Impact("moon", 0.02 - 1e-12)).status == Status.FINISHED


def test_root_on_a_step_boundary_is_found_once(fly, em, sense):
    steps = fly(em, STATE, 0.6 * sense, dense=True).steps
    assert len(steps) > 2
    for time, node in zip(steps.times[1:], steps.states[1:], strict=True):
        for value, make in [
            (node[1], lambda v: a3.Plane("y", v)),
            (np.hypot(node[0] + em.mu, node[1]), lambda v: a3.Sphere("earth", v)),
        ]:
            events = [make(value + ulps * np.spacing(value)) for ulps in range(-2, 3)]
            for hits in fly(em, STATE, 0.6 * sense, events=events).events:
                assert np.count_nonzero(abs(hits.times - time) < 1e-9) == 1


@pytest.mark.parametrize(
    "event",
    [a3.Plane("x", 0.3, stop_after=1), a3.Plane("y", stop_after=1), a3.Sphere("moon", 0.9, stop_after=1),
     a3.Periapsis("moon", stop_after=1), a3.Apoapsis("earth", stop_after=1)],
    ids=repr,
)  # fmt: skip
def test_a_start_on_the_surface_goes_on_to_the_next_root(fly, em, sense, event):
    whole = fly(em, STATE, 60 * sense, events=type(event)(**vars(event) | {"stop_after": 6})).events[0]
    assert len(whole) == 6
    onward = fly(em, whole.states[:-1], 60 * sense, t0=whole.times[:-1], events=event)
    assert_allclose(onward.time, whole.times[1:], atol=1e-8)


def test_a_start_along_the_surface(fly, em, sense):
    events = [a3.Sphere("moon", 0.02), a3.Impact("moon", 0.02), a3.Periapsis("moon")]
    rising = fly(em, PERILUNE, 0.01 * sense, events=events)
    assert (rising.status, [len(hits) for hits in rising.events]) == (Status.FINISHED, [0, 0, 0])
    for state in (PERILUNE * [1, 1, 1, 0.3], PERILUNE - [0, 0, 0.5 * sense, 0], PERILUNE - [0.001, 0, 0, 0]):
        sinking = fly(em, state, 0.01 * sense, events=events)
        assert (sinking.status, sinking.time) == (Status.IMPACT, 0)


def test_a_trajectory_within_the_plane_never_crosses_it(fly, em, sense):
    assert len(fly(em, [0.5, 0, 0, 0, 0.9, 0], 3 * sense, events=a3.Plane("z")).events[0]) == 0


def test_two_events_almost_at_once(fly, em, sense):
    early, late = STATE[1] - sense * 1e-13, STATE[1] + sense * 1e-13
    both = through(fly, em, STATE, sense, [a3.Plane("y", late, stop_after=1), a3.Plane("y", early)])
    assert [len(hits) for hits in both.events] == [1, 1]
    assert (both.time - both.events[1].times[0]) * sense == pytest.approx(2e-13 / STATE[3], rel=0.01, abs=0)
    first = through(fly, em, STATE, sense, [a3.Plane("y", late), a3.Plane("y", early, stop_after=1)])
    assert ([len(hits) for hits in first.events], first.status, first.state[1]) == (
        [0, 1],
        Status.EVENT,
        early,
    )


def test_far_apsides_do_not_count(fly, em, sense):
    every = fly(em, STATE, 40 * sense, events=a3.Periapsis("earth")).events[0]
    distances = np.hypot(every.states[:, 0] + em.mu, every.states[:, 1])
    limit = np.sort(distances)[2:4].mean()
    flight = fly(em, STATE, 40 * sense, events=a3.Periapsis("earth", 2, within_km=limit * em.length_km))
    assert_allclose(flight.events[0].times, every.times[distances < limit][:2], atol=1e-12)
    assert list(flight.events[0].number) == [1, 2]


def test_impact_is_at_the_surface_and_has_its_matrix(fly, em, sense):
    state = PERILUNE * [1, 1, 1, 0.1]
    flight = fly(em, state, sense, events=a3.Impact("moon", altitude_km=100), stm=True)
    assert np.hypot(flight.state[0] - 1 + em.mu, flight.state[1]) * em.length_km == pytest.approx(1837.4, abs=1e-8)
    assert_allclose(flight.stm, fly(em, state, flight.time, stm=True).stm, rtol=1e-9, atol=1e-9)


def test_bad_events_name_their_cause(em, sense):
    for make, model, message in [
        (lambda: a3.Plane("w"), em, "unknown axis"),
        (lambda: a3.Plane("x", direction=2), em, "direction must be"),
        (lambda: a3.Plane("z"), em, "spatial states"),
        (lambda: a3.Periapsis(stop_after=0), em, "stop_after must be"),
        (lambda: a3.Periapsis("secundary"), em, "Did you mean 'secondary'"),
        (lambda: a3.Periapsis("primary"), a3.Hill(), "unknown body"),
        (lambda: a3.Sphere("moon"), em, "exactly one of radius, radius_km"),
        (lambda: a3.Sphere("secondary", radius_km=9), a3.CR3BP(0.1), "needs units"),
        (lambda: a3.Impact(), a3.CR3BP(0.1), "give Impact a radius"),
        (lambda: [a3.Periapsis()] * 17, em, "up to 16"),
    ]:
        with pytest.raises(ValueError, match=message):
            a3.propagate(model, STATE, sense, events=make())


@pytest.mark.parametrize("model", [a3.CR3BP(0.01215), a3.Bicircular(0.01215), a3.Elliptic(0.01215, 0.3)], ids=repr)
@pytest.mark.parametrize("body", ["primary", "secondary"])
@pytest.mark.parametrize("tol", [1e-5, 1e-12])
def test_within_keeps_exactly_the_nearer_apsides(taylor, model, body, tol, sense):
    states = np.random.default_rng(0).normal([0.5, 0, 0, 0.6], 0.25, (60, 4))
    for kind in (a3.Periapsis, a3.Apoapsis):
        every = taylor(model, states, sense * 8.0, events=kind(body), tol=tol).events[0]
        distances = distances_from(model, body, every.times, every.states)
        for within in np.quantile(distances, [0.1, 0.5, 0.9]) * 1.001:
            near = taylor(model, states, sense * 8.0, events=kind(body, within=within), tol=tol).events[0]
            assert_array_equal(near.times, every.times[distances < within])
