"""Laws that every trajectory obeys, on every build of the kernel."""

from dataclasses import replace
from functools import partial

import numpy as np
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import astro3b as a3

mass_ratios = st.floats(-8, np.log10(0.5)).map(lambda power: min(10**power, 0.5))
autonomous = st.one_of(mass_ratios.map(a3.CR3BP), st.just(a3.Hill()))
bicircular = st.builds(a3.Bicircular, mass_ratios, sun_phase=st.floats(-4, 4))
perturbed = st.builds(
    partial(a3.PlanetPerturbed, planet_mass=1e-3, planet_distance=1.5), mass_ratios, planet_phase=st.floats(-4, 4)
)
elliptic = st.builds(a3.Elliptic, st.floats(1e-3, 0.5), st.floats(0.01, 0.4))
two_moons = st.builds(partial(a3.TwoMoons, other_mass=1e-3, other_distance=0.6, other_rate=-1.15), mass_ratios)
models = st.one_of(autonomous, bicircular, perturbed, elliptic, two_moons)
states = st.sampled_from([4, 6]).flatmap(lambda n: st.lists(st.floats(-1.2, 1.2), min_size=n, max_size=n)).map(np.array)
durations = st.floats(0.05, 2).flatmap(lambda size: st.sampled_from([size, -size]))


def clear_of_bodies(model, state, duration):
    """Close passes magnify rounding without limit, so the bounds below hold only away from them."""
    events = [a3.Impact(body, 0.05) for body in model.roles]
    assume(a3.propagate(model, state, duration, events=events).status == a3.Status.FINISHED)


@given(autonomous, states, durations)
def test_jacobi_constant_is_conserved(fly, model, state, duration):
    clear_of_bodies(model, state, duration)
    assert abs(model.jacobi(fly(model, state, duration).state) - model.jacobi(state)) < 2e-10


@given(models, states, durations)
def test_flying_back_returns_to_the_start(fly, model, state, duration):
    clear_of_bodies(model, state, duration)
    out = fly(model, state, duration, stm=True)
    back = fly(model, out.state, -duration, t0=out.time)
    assert_allclose(back.state, state, rtol=0, atol=1e-10 * abs(out.stm).max())


@given(models, states, durations)
def test_mirror_image_in_the_x_axis_flies_backward(fly, model, state, duration):
    clear_of_bodies(model, state, duration)
    mirror = np.array([1, -1, -1, 1] if len(state) == 4 else [1, -1, 1, -1, 1, -1])
    other = replace(model, **{name: -value for name, value in vars(model).items() if name.endswith("_phase")})
    assert_allclose(fly(other, state * mirror, -duration).state * mirror, fly(model, state, duration).state, atol=1e-11)


@given(models, states, durations)
def test_transition_matrix_is_symplectic_and_matches_differences(fly, model, state, duration):
    clear_of_bodies(model, state, duration)
    stm, size, dim = fly(model, state, duration, stm=True).stm, len(state), len(state) // 2
    # The canonical form in positions and velocities, since p = v + (−y, x, 0).
    form = np.eye(size, k=dim) - np.eye(size, k=-dim)
    form[0, 1], form[1, 0] = -2, 2
    assert_allclose(stm.T @ form @ stm, form, rtol=0, atol=1e-10 * abs(stm).max() ** 2)
    step = 1e-5 / abs(stm).max()
    ahead, behind = (fly(model, state + sign * step * np.eye(size), duration, tol=1e-15).state for sign in (1, -1))
    assert_allclose((ahead - behind).T / (2 * step), stm, rtol=0, atol=1e-6 * abs(stm).max())


@given(bicircular, states, durations)
def test_energy_changes_at_its_partial_time_derivative(fly, model, state, duration):
    clear_of_bodies(model, state, duration)
    nodes, weights = np.polynomial.legendre.leggauss(300)
    times = duration * (nodes + 1) / 2
    flight = fly(model, state, duration, dense=True)
    along, dt = flight(times), 1e-3
    rate = (model.hamiltonian(along, times + dt) - model.hamiltonian(along, times - dt)) / (2 * dt)
    change = model.hamiltonian(flight.state, duration) - model.hamiltonian(state, 0.0)
    assert abs(change - duration / 2 * weights @ rate) < 2e-7


@given(models, states, durations, st.floats(-100, 100))
def test_cython_agrees_with_fortran(taylor, fortran, model, state, duration, t0):
    clear_of_bodies(model, state, duration)
    ours, theirs = (each(model, state, duration, t0=t0, stm=True, tol=1e-14) for each in (taylor, fortran))
    size = abs(theirs.stm).max()
    assert_allclose(ours.state, theirs.state, rtol=0, atol=1e-12 * size)
    assert_allclose(ours.stm, theirs.stm, rtol=0, atol=1e-12 * size**2)


@given(models, st.sampled_from([4, 6]), st.integers(1, 700), st.integers(1, 4), st.booleans(), st.integers(0, 99))
def test_results_do_not_depend_on_the_batch(taylor, model, size, count, threads, stm, seed):
    random = np.random.default_rng(seed)
    batch, spans, starts = (
        random.uniform(-1, 1, (count, size)),
        random.uniform(-6, 6, count),
        random.random(count),
    )
    batch[0, : size // 2] = model.position("secondary")[: size // 2]  # one that is singular
    order, last = random.permutation(count), count - 1
    options = {"stm": stm, "events": [a3.Periapsis(stop_after=2), a3.Plane("y")], "max_steps": 2000}
    plain = taylor(model, batch, spans, t0=starts, threads=1, **options)
    shuffled = taylor(model, batch[order], spans[order], t0=starts[order], threads=threads, **options)
    alone = taylor(model, batch[last], spans[last], t0=starts[last], **options)
    for name in ["state", "time", "status", *["stm"] * stm]:
        assert_array_equal(getattr(shuffled, name), getattr(plain, name)[order])
        assert_array_equal(getattr(alone, name), getattr(plain, name)[last])
    for mixed, hits in zip(shuffled.events, plain.events, strict=True):
        assert_array_equal(mixed.states[np.argsort(order[mixed.index], kind="stable")], hits.states)
