"""Close passes and collisions in the regularised forms: against Kepler's problem, the time mirror and Fortran."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import brentq

import astro3b as a3
from astro3b import Status, frames
from astro3b._base._arrays import spatial

FEWER = settings(max_examples=settings().max_examples // 3)
KEPLER = a3.CR3BP(1e-30)  # Kepler's problem, seen from a turning frame
MIRROR = np.array([1, -1, 1, -1, 1, -1])
AUTONOMOUS = [
    (a3.CR3BP(0.01215), "primary"),
    (a3.CR3BP(0.01215), "secondary"),
    (a3.CR3BP(0.5), "primary"),
    (a3.CR3BP(3e-6), "secondary"),
    (a3.Hill(), "secondary"),
]
UNDER_THE_SUN = [(a3.Bicircular(0.01215), "primary"), (a3.Bicircular(0.01215), "secondary")]
# The size of a state, and whether it has a matrix. Between them they take every form of the equations.
FORMS = [(4, False), (4, True), (6, False), (6, True)]


def hill_radius(model, body):
    return (model.mass(body) / 3) ** (1 / 3)


def falling(model, body, miss, size, angle=1.0):
    """From half a Hill radius, on a conic that would miss the body by about `miss` Hill radii."""
    radius, mass = 0.5 * hill_radius(model, body), model.mass(body)
    outward = np.array([np.cos(angle), np.sin(angle), 0.0])
    sideways = np.array([-np.sin(angle), np.cos(angle), 0.0 if size == 4 else 1.0])
    across = np.sqrt(2 * mass * miss * hill_radius(model, body)) / radius
    local = np.append(radius * outward, across * sideways / np.linalg.norm(sideways) - np.sqrt(mass / radius) * outward)
    return frames.from_inertial(model, local if size == 6 else local[[0, 1, 3, 4]], 0.0, body)


def keplers_ellipse(periapsis, time, size):
    """The state, in the turning frame, that long after the apoapsis of an ellipse with a semi-major axis of 0.2."""
    axis = 0.2
    motion = axis**-1.5
    eccentricity, width = 1 - periapsis / axis, np.sqrt(periapsis * (2 * axis - periapsis))
    anomaly = brentq(lambda e: e - eccentricity * np.sin(e) - np.pi - motion * time, -99, 99, xtol=1e-15, rtol=1e-15)
    rate = motion / (1 - eccentricity * np.cos(anomaly))
    along, across = np.array([[0.6, 0.8, 0], [-0.8, 0.6, 0]] if size == 4 else [[0.6, 0, 0.8], [0, 1, 0]])
    position = axis * (np.cos(anomaly) - eccentricity) * along + width * np.sin(anomaly) * across
    velocity = rate * (width * np.cos(anomaly) * across - axis * np.sin(anomaly) * along)
    state = np.append(position, velocity)
    return frames.from_inertial(KEPLER, state if size == 6 else state[[0, 1, 3, 4]], time, "primary")


@pytest.mark.parametrize(("size", "stm"), FORMS)
@pytest.mark.parametrize("periapsis", [1e-2, 1e-5, 1e-9, 1e-15, 0.0])
def test_keplers_orbit_is_kept_however_close_it_passes(taylor, periapsis, size, stm):
    period = 2 * np.pi * 0.2**1.5
    start = keplers_ellipse(periapsis, 0.0, size)
    flight = taylor(KEPLER, start, 3.2 * period, stm=stm, events=a3.Periapsis("primary"), dense=True)
    assert_allclose(flight.state, keplers_ellipse(periapsis, flight.time, size), rtol=0, atol=2e-10)
    assert_allclose(flight.events[0].times, period * np.array([0.5, 1.5, 2.5]), rtol=0, atol=2e-11)
    distances = np.linalg.norm(flight.events[0].states[:, : size // 2], axis=1)
    assert_allclose(distances, periapsis, rtol=1e-4, atol=1e-20)
    times = period * np.array([0.3, 0.499, 0.501, 2.51])
    assert_allclose(flight(times), [keplers_ellipse(periapsis, time, size) for time in times], rtol=1e-7, atol=1e-10)


@pytest.mark.parametrize("size", [4, 6])
def test_the_matrix_through_a_collision_is_that_of_its_neighbours(taylor, size):
    start, step = keplers_ellipse(0.0, 0.0, size), 1e-6
    matrix = taylor(KEPLER, start, 0.45, stm=True).stm
    ahead, behind = (taylor(KEPLER, start + sign * step * np.eye(size), 0.45, tol=1e-15).state for sign in (1, -1))
    assert_allclose(matrix, (ahead - behind).T / (2 * step), rtol=0, atol=1e-8 * abs(matrix).max())


@pytest.mark.parametrize(("size", "stm"), FORMS)
@pytest.mark.parametrize(("model", "body"), AUTONOMOUS + UNDER_THE_SUN)
def test_a_close_pass_and_its_events_agree_with_fortran(taylor, fortran, model, body, size, stm):
    unit = hill_radius(model, body)
    other = "primary" if body == "secondary" and model.has("primary") else "secondary"
    events = [a3.Periapsis(body), a3.Apoapsis(body), a3.Periapsis(other), a3.Sphere(body, radius=0.1 * unit)]
    events += [a3.Plane("y", 0.01 * unit), a3.Plane("vx", 0.1 * unit)]
    # The second is a deep pass. Nearer still, the Fortran matrix loses its digits.
    starts = [falling(model, body, miss, size) for miss in (3e-2, 7e-4)]
    ours = taylor(model, starts, 0.5, stm=stm, events=events)
    theirs = fortran(model, starts, 0.5, stm=stm, events=events, tol=1e-16)
    assert_allclose(ours.state, theirs.state, rtol=0, atol=1e-9 * unit)
    if stm:
        assert_allclose(ours.stm, theirs.stm, rtol=0, atol=1e-7 * abs(theirs.stm).max())
    for own, reference in zip(ours.events, theirs.events, strict=True):
        assert_allclose(own.times, reference.times, rtol=0, atol=1e-10)


def test_a_fall_along_z_in_hills_problem_comes_back_to_rest(taylor):
    flight = taylor(a3.Hill(), [0, 0, 0.1, 0, 0, 0], 1.0, events=[a3.Periapsis(), a3.Apoapsis(stop_after=1)])
    (collision,) = flight.events[0].times
    assert collision == pytest.approx(np.pi / 2 * np.sqrt(0.1**3 / 2), rel=1e-3)  # the two-body time
    assert flight.time == pytest.approx(2 * collision, rel=1e-11)
    assert_allclose(flight.state, [0, 0, 0.1, 0, 0, 0], atol=1e-11)


@pytest.mark.parametrize(("size", "stm"), FORMS)
def test_a_tiny_body_is_still_hit(taylor, size, stm):
    flight = taylor(KEPLER, keplers_ellipse(0.0, 0.0, size), 1.0, stm=stm, events=a3.Impact("primary", radius=1e-10))
    assert flight.status == Status.IMPACT
    assert np.linalg.norm(flight.state[: size // 2]) == pytest.approx(1e-10, rel=1e-5)
    assert flight.state[: size // 2] @ flight.state[size // 2 :] < 0


@st.composite
def falls(draw, cases):
    model, body = draw(st.sampled_from(cases))
    size, stm = draw(st.sampled_from(FORMS))
    miss = draw(st.one_of(st.just(0.0), st.floats(-12, -1).map(lambda power: 10**power)))
    return model, body, falling(model, body, miss, size, draw(st.floats(0, 6.28))), stm


@given(falls(AUTONOMOUS))
def test_the_jacobi_constant_is_kept_through_any_pass(case):
    model, body, state, stm = case
    flight = a3.propagate(model, state, 1.0, stm=stm, events=a3.Apoapsis(body, stop_after=1))
    assert flight.status in (Status.EVENT, Status.FINISHED)
    size_of_its_terms = model.mass(body) / hill_radius(model, body)
    assert model.jacobi(flight.state) == pytest.approx(model.jacobi(state), abs=1e-10 * size_of_its_terms + 1e-14)


@FEWER
@given(falls(AUTONOMOUS + UNDER_THE_SUN))
def test_the_mirror_image_of_the_end_flies_to_that_of_the_start(case):
    model, body, state, stm = case
    out = a3.propagate(model, spatial(state), 0.3, stm=stm)
    back = a3.propagate(model, out.state * MIRROR, 0.3, t0=-0.3, stm=stm)
    assert_allclose(back.state * MIRROR, spatial(state), rtol=0, atol=1e-9 * hill_radius(model, body))


@pytest.mark.parametrize(("model", "body"), AUTONOMOUS)
def test_a_collision_on_the_axis_is_its_own_mirror_image(taylor, model, body):
    """So it comes back from the centre to the mirror image of its start."""
    unit = hill_radius(model, body)
    place = frames.from_inertial(model, np.zeros(4), 0.0, body)[0]
    leaving = [place - 2.0**-20 * unit, 0, 0, np.sqrt(2 * model.mass(body) / unit * (2.0**20 - 2))]
    far = taylor(model, leaving, -1.0, events=a3.Apoapsis(body, stop_after=1))
    through = taylor(model, far.state, -2 * far.time)
    assert_allclose(through.state, far.state * MIRROR[[0, 1, 3, 4]], rtol=0, atol=1e-9 * unit)


@pytest.mark.parametrize(("size", "stm"), [*FORMS, ("flat", False)])
def test_no_bit_depends_on_the_forms_that_the_neighbours_take(taylor, em, size, stm):
    random = np.random.default_rng(0)
    states = [
        falling(em, body, 10 ** random.uniform(-8, -0.5), 4 if size == 4 else 6, random.uniform(0, 6))
        for body in ["primary", "secondary"] * 30
    ]
    if size == "flat":
        states[::2] = [spatial(falling(em, "secondary", 10.0**-power, 4)) for power in range(30)]
    durations, order = random.uniform(-2, 2, 60), random.permutation(60)
    options = {"stm": stm, "events": a3.Periapsis(stop_after=2), "threads": 1}
    together = taylor(em, states, durations, **options)
    shuffled = taylor(em, np.array(states)[order], durations[order], **options)
    assert_array_equal(shuffled.state, together.state[order])
    for i in range(0, 60, 7):
        alone = taylor(em, states[i], durations[i], **options)
        assert_array_equal(alone.state, together.state[i])
        if stm:
            assert_array_equal(alone.stm, together.stm[i])
