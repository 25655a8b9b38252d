"""The compiled equations of a problem under thrust, against differences."""

from dataclasses import replace
from functools import cache

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import astro3b as a3
from astro3b._shooting._thrust._spans import is_within, merged, without
from astro3b.transfers import Parking, Spacecraft
from astro3b.transfers._between._request import request_of
from astro3b.transfers._between._thrust._by_spirals import SpiralSearch


@cache
def guess():
    """It winds out from the Moon, so it has nodes of several charts."""
    halo = a3.orbits.halo(a3.CR3BP.of("earth", "moon"), 1, "north", amplitude_z=0.03)
    request = request_of(Parking("moon", 8000), halo, 8, spacecraft=Spacecraft(1000, 2, 2000))
    search = SpiralSearch(request, request.longest, np.random.default_rng(0))
    return replace(next(search.guesses(1, [], [])), tol=1e-14)


@settings(max_examples=settings().max_examples // 6)
@given(st.integers(0, 2**32))
def test_the_jacobian_is_that_of_differences(seed):
    random = np.random.default_rng(seed)
    variables = guess().nodes.variables.copy()
    variables[1:-1, 7:10] = random.normal(0, 0.5, (len(variables) - 2, 3))
    problem = guess().with_variables(variables)
    shooter = problem.shooter()
    scales = problem.scaled()[0]["scale"]
    direction = random.normal(size=variables.shape) * (scales > 0)

    def residuals(step):
        return problem.with_variables(variables + step * direction * scales).shooter().intervals["residuals"]

    by_node = shooter.intervals["by_node"]
    predicted = np.einsum("ijk,ij->ik", by_node[:, 0], direction[:-1])
    predicted += np.einsum("ijk,ij->ik", by_node[:, 1], direction[1:])
    # The kernel leaves the Earth's own acceleration out of the rates at an edge, since it cancels where cells touch.
    moon = problem.dynamics.body_state("moon", problem.match_times)[:, :3]
    length, speed = problem.defect_sizes[:, [0, 3]].T
    predicted[:, 3:6] -= problem.dynamics.masses[1] * moon * (predicted[:, 6] * length / speed**2)[:, None]
    assert_allclose(predicted, (residuals(1e-7) - residuals(-1e-7)) / 2e-7, atol=2e-4, rtol=1e-4)


spans = st.lists(st.tuples(st.integers(0, 30), st.integers(1, 6)), max_size=6).map(
    lambda pairs: np.array([(first, first + length) for first, length in pairs], float).reshape(-1, 2)
)


@given(spans, spans)
def test_spans_combine_as_sets_do(some, holes):
    times = np.arange(40) + 0.5

    def covers(rows):
        return ((rows[:, :1] < times) & (times < rows[:, 1:])).any(axis=0)

    assert (is_within(without(merged(some), merged(holes)), times) == covers(some) & ~covers(holes)).all()
