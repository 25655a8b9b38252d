"""The Runge–Kutta pair itself."""

from functools import cache
from math import prod

import numpy as np
import pytest

import astro3b as a3
from astro3b._engine import _reference

pytestmark = pytest.mark.usefixtures("fortran")


@cache
def trees(order):
    """Every rooted tree with that many nodes, as (order, children)."""
    smaller = [tree for size in range(1, order) for tree in trees(size)]
    found = []

    def grow(children, first, left):
        if not left:
            found.append((order, children))
        for i in range(first, len(smaller)):
            if smaller[i][0] <= left:
                grow((*children, smaller[i]), i, left - smaller[i][0])

    grow((), 0, order - 1)
    return found


def residuals(a, weights, order):
    def stage(tree):
        return prod((a @ stage(child) for child in tree[1]), start=np.ones(13))

    def density(tree):
        return tree[0] * prod(map(density, tree[1]))

    return np.array([weights @ stage(tree) - 1 / density(tree) for tree in trees(order)])


def test_order_conditions():
    a, b7, b8, c = _reference.fortran().butcher()
    assert [len(trees(order)) for order in range(1, 10)] == [1, 1, 2, 4, 9, 20, 48, 115, 286]
    assert abs(a.sum(axis=1) - c).max() < 1e-14
    assert not np.triu(a).any()
    for weights, order in [(b7, 7), (b8, 8)]:
        assert max(abs(residuals(a, weights, n)).max() for n in range(1, order + 1)) < 1e-14
        assert abs(residuals(a, weights, order + 1)).max() > 1e-7


def test_observed_order_is_eight():
    model, state = a3.Bicircular(0.01215), [0.5, 0.0, 0.1, 0.0, 0.9, 0.1]
    exact = a3.propagate(model, state, 2.0, tol=1e-16).state
    errors = [
        abs(_reference.fortran().fixed_steps(model._fortran_problem, state, 2.0, n) - exact).max() for n in (16, 32)
    ]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(8, abs=0.4)


def test_the_interface_is_in_double_precision(fortran):
    state = np.array([0.5, 0.0, 0.0, 0.9])
    assert fortran(a3.CR3BP(0.1), state + 1e-14, 1e-20).state[0] == pytest.approx(0.5 + 1e-14, abs=3e-16)


def test_a_long_log_is_whole(fortran, em):
    ours, theirs = (
        each(em, [0.3, 0, 0, 1.3], 900.0, events=a3.Plane("y")).events[0] for each in (a3.propagate, fortran)
    )
    assert len(ours) == len(theirs) > 1024
    assert abs(ours.times - theirs.times).max() < 1e-5
