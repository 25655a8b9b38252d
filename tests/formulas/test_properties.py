"""Random formulas, flown by the interpreter and held against scipy calling the function itself."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

import astro3b as a3

# Each is smooth everywhere and grows no faster than its arguments, so no formula leaves its domain or blows up.
OPERATIONS = [
    lambda a, b: a + b,
    lambda a, b: a - 0.7 * b,
    lambda a, b: a * np.sin(b),
    lambda a, b: a * b / np.sqrt(1 + a * a + b * b),
    lambda a, b: a / (2 + np.cos(b)),
    lambda a, b: (1 + a**2) ** -1.5 * (3 * b**2 / (1 + a**2) - 1) / (1 + b**2),
    lambda a, b: (2 + a**2) ** 0.37,
    lambda a, b: (a - 1) ** 3 / (2 + (a - 1) ** 4),
    lambda a, b: np.exp(-a * a) * b,
    lambda a, b: np.log(1.5 + a * a),
    lambda a, b: np.tanh(a) + np.arctan(b),
    lambda a, b: np.arctan2(a, 1 + b * b),
    lambda a, b: np.arcsin(0.8 * np.sin(a)) + np.arcsinh(b),
    lambda a, b: np.sinh(np.cos(a)) / np.cosh(np.sin(b)) + np.tan(np.tanh(a)),
]
numbers = st.floats(-1, 1).map(lambda number: round(number, 3))
picks = st.integers(0, 1000)
steps = st.lists(st.tuples(st.sampled_from(OPERATIONS), picks, picks), min_size=3, max_size=8)


def results(recipe, arguments, count):
    """The last values of a chain in which each step may use any before it."""
    values = list(arguments)
    for operation, first, second in recipe:
        values.append(operation(values[first % len(values)], values[second % len(values)]))
    return values[-count:]


def by_scipy(rates, state, duration, **options):
    return solve_ivp(rates, (0, duration), state, "DOP853", rtol=1e-12, atol=1e-12, **options)


@given(steps, st.lists(numbers, min_size=1, max_size=7), numbers, st.sampled_from([-1.0, 1.0]), st.booleans())
def test_any_system_agrees_with_scipy(recipe, state, parameter, duration, second_order):
    def rates(t, s, k=parameter):
        found = results(recipe, [k, t, *s], len(s))
        return [s[-1], *found[1:]] if second_order else found

    system = a3.Equations(rates, len(state), {"k": parameter})
    flight = a3.propagate(system, state, duration, stm=True)
    assert_allclose(flight.state, by_scipy(rates, state, duration).y[:, -1], atol=1e-9)
    assert_allclose(a3.propagate(system, state, duration).state, flight.state, atol=1e-10)

    nudges = 1e-6 * np.eye(len(state))
    ahead, behind = (a3.propagate(system, state + sign * nudges, duration, tol=1e-15).state for sign in (1, -1))
    assert_allclose(flight.stm, (ahead - behind).T / 2e-6, atol=1e-6 * abs(flight.stm).max())


@given(steps, steps)
def test_any_potential_and_force_agree_with_scipy(for_potential, for_force):
    model, start = a3.CR3BP(0.01215), [0.5, 0.1, 0.1, 0.0, 0.7, 0.1]

    def potential(t, r):
        return 0.05 * sum(results(for_potential, [t, *r], 2))

    def force(t, state):
        return 0.05 * np.array(results(for_force, [t, *state], 3))

    def rates(t, state):
        slope = [potential(t, state[:3] + each) - potential(t, state[:3] - each) for each in 1e-5 * np.eye(3)]
        return model.derivative(state) + np.r_[0, 0, 0, force(t, state) - np.divide(slope, 2e-5)]

    flight = a3.propagate(a3.Perturbed(model, potential=potential, force=force), start, 0.5)
    assert_allclose(flight.state, by_scipy(rates, start, 0.5).y[:, -1], atol=1e-8)


@given(steps, steps, steps)
def test_the_two_integrators_agree_on_any_terms_and_event(fortran, for_potential, for_force, for_event):
    model = a3.Perturbed(
        a3.CR3BP(0.01215),
        potential=lambda t, r: 0.05 * sum(results(for_potential, [t, *r], 2)),
        force=lambda t, state: 0.05 * np.array(results(for_force, [t, *state], 3)),
    )
    event = a3.Crossing(lambda t, state: np.sin(9 * t + 1) + 0.1 * np.tanh(results(for_event, state, 1)[0]))
    start = [0.5, 0.1, 0.1, 0.0, 0.7, 0.1]
    ours, theirs = (fly(model, start, 1.0, stm=True, events=event, tol=1e-13) for fly in (a3.propagate, fortran))
    assert_allclose(ours.stm, theirs.stm, atol=1e-9 * abs(theirs.stm).max())
    assert_allclose(ours.events[0].times, theirs.events[0].times, atol=1e-10)
    assert len(ours.events[0]) == 3
