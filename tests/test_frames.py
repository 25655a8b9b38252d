import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

import astro3b as a3
from astro3b import frames

SUN = a3.Bicircular(0.01215, sun_phase=0.4)


@given(
    state=st.sampled_from([4, 6]).flatmap(lambda n: st.lists(st.floats(-3, 3), min_size=n, max_size=n)),
    time=st.floats(-50, 50),
    centre=st.sampled_from(["primary", "secondary", "sun"]),
)
def test_round_trips(state, time, centre):
    there = frames.to_inertial(SUN, state, time, centre)
    assert_allclose(frames.from_inertial(SUN, there, time, centre), state, atol=1e-12)
    there = frames.to_centred(SUN, state, centre, time)
    assert_allclose(frames.from_centred(SUN, there, centre, time), state, atol=1e-12)


def test_a_flight_obeys_newtons_law_in_the_inertial_frame(em):
    def newton(t, state):
        line = np.array([np.cos(t), np.sin(t), 0])
        offsets = [(1 - em.mu, state[:3] + em.mu * line), (em.mu, state[:3] - (1 - em.mu) * line)]
        return [*state[3:], *sum(-mass * d / np.linalg.norm(d) ** 3 for mass, d in offsets)]

    start, times = [0.5, 0.1, 0.1, 0.0, 0.8, 0.1], np.linspace(1, 3, 5)
    ours = frames.to_inertial(em, a3.propagate(em, start, 2.0, t0=1.0, dense=True)(times), times)
    theirs = solve_ivp(newton, (1, 3), ours[0], "DOP853", times, rtol=1e-13, atol=1e-13).y.T
    assert_allclose(ours, theirs, atol=1e-10)


def test_the_moon_circles_the_earth(em):
    moon = frames.to_inertial(em, [1 - em.mu, 0, 0, 0], [0, np.pi / 2], centre="earth")
    assert_allclose(moon, [[1, 0, 0, 1], [0, 1, -1, 0]], atol=1e-15)
    with pytest.raises(ValueError, match="unknown body 'sun'"):
        frames.to_centred(em, [1, 0, 0, 0], "sun")
