import numpy as np
import pytest

import astro3b as a3


def turns_by_brute_force(model, state, time, duration, most):
    times = time + np.linspace(0, duration, 12_000)
    flight = a3.propagate(model, state[None], duration, t0=time, events=[a3.Impact("secondary")], dense=True)
    states = flight(times)[0]
    times, states = times[np.isfinite(states[:, 0])], states[np.isfinite(states[:, 0])]
    near, far = (np.unwrap(np.arctan2(states[:, 1], states[:, 0] - x)) for x in (1 - model.mu, -model.mu))
    since = near[0]
    for turn in range(most):
        complete = np.flatnonzero(abs(near - since) >= 2 * np.pi)
        if not len(complete) or abs(far[: complete[0]] - far[0]).max() >= 2 * np.pi:
            return turn
        end = complete[0]
        local = a3.frames.to_inertial(model, states[end], times[end], "secondary")
        if local[2:] @ local[2:] / 2 >= model.mu / np.hypot(*local[:2]):
            return turn
        since += np.copysign(2 * np.pi, near[end] - since)
        near, far, times, states = near[end:], np.append(far[0], far[end + 1 :]), times[end:], states[end:]
    return most


@pytest.mark.parametrize(
    "model", [a3.CR3BP.of("earth", "moon"), a3.Elliptic.of("earth", "moon"), a3.Bicircular.of("earth", "moon")]
)
def test_the_map_agrees_with_counting_turns_on_a_fine_path(model):
    found = a3.lcs.capture_set(model, 0.5, 2, radii_km=(8000, 30_000), shape=(5, 5), time=0.6, duration=6.0)
    for sense, counted in [(1, found.forward), (-1, found.backward)]:
        expected = [turns_by_brute_force(model, state, 0.6, 6.0 * sense, 2) for state in found.states.reshape(-1, 4)]
        assert np.count_nonzero(counted.ravel() != expected) <= 1
    assert 0.1 < found.stable.mean() < 0.9


def test_backward_is_the_mirror_of_forward_in_the_circular_problem(em):
    found = a3.lcs.capture_set(em, 0.9, shape=(30, 24))
    assert np.mean(found.backward != np.roll(found.forward[:, ::-1], 1, axis=1)) < 0.005
    assert found.captures.any()


def test_a_wide_retrograde_loop_is_a_turn(em):
    """These go beyond six Hill radii and come back, without going round the Earth."""
    found = a3.lcs.capture_set(em, 0.95, shape=(24, 16), prograde=False)
    flight = a3.propagate(em, found.states[found.stable], 3.0, events=a3.Sphere("moon", 6 * em.hill_radius, 1, 1))
    wide = found.states[found.stable][flight.events[0].index]
    assert len(wide) >= 3
    assert [turns_by_brute_force(em, state, 0.0, 4 * np.pi, 1) for state in wide] == [1] * len(wide)
