from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose

import astro3b as a3
from astro3b import transfers
from astro3b.transfers._chaos._swarm import inertia, swarms


@pytest.mark.parametrize(
    ("cost", "answer"),
    [
        (lambda p: ((p - 1.5) ** 2).sum(axis=-1), [1.5, 1.5]),
        (lambda p: 100 * (p[..., 1] - p[..., 0] ** 2) ** 2 + (1 - p[..., 0]) ** 2, [1, 1]),  # Rosenbrock
        (lambda p: (p * p - 10 * np.cos(2 * np.pi * p)).sum(axis=-1), [0, 0]),  # Rastrigin
    ],
)
def test_the_swarm_finds_standard_minima(cost, answer):
    best = swarms(cost, np.full(2, -5.0), np.full(2, 5.0), np.random.default_rng(0), 3, particles=60, iterations=400)
    assert_allclose(best, [answer] * 3, atol=0.01)


def test_inertia_follows_the_published_rule():
    assert_allclose(inertia(np.array([0.0, 1.0, 2.0, 5.0])), [0.6, 0.75, 0.9, 0.9])


def test_the_island_agrees_with_an_independent_computation():
    low, high, perilune = transfers.lunar_island(a3.CR3BP(0.01215), 3.17948)
    assert_allclose([low, high], [1.061, 1.094], atol=1e-3)
    assert perilune * 384_400 == pytest.approx(14_175, abs=50)


def adds_up_and_stays(design, fortran, radius_km):
    model = design.model
    assert design.verify()
    assert (design.legs[0].state0[0] + model.mu) * model.length_km == pytest.approx(radius_km)
    captured = np.array([design.facts[f"captured_{name}"] for name in ("x", "y", "vx", "vy")])
    changes = [b.state0 - a.state1 for a, b in pairwise(design.legs)] + [captured - design.legs[-1].state1]
    assert abs(np.array(changes)[:, :2]).max() < 1e-9
    assert np.linalg.norm(changes, axis=1).sum() * model.speed_mps == pytest.approx(
        design.total_delta_v_mps - design.burns[0].delta_v_mps, abs=1e-5
    )
    for fly in (a3.propagate, fortran):
        flight = fly(
            model, captured, 3652.5 / model.time_days, events=[a3.Impact(), a3.Sphere("moon", 0.17, stop_after=1)]
        )
        assert flight.status == a3.Status.FINISHED


def test_step_by_step_control_from_another_start(fortran, em):
    design = transfers.through_chaos(em, 0.05, seed=3, start_radius_km=70_000, jacobi=3.175)
    adds_up_and_stays(design, fortran, 70_000)
    assert em.jacobi(design.legs[0].state0) == pytest.approx(3.175, abs=1e-12)
    assert max(burn.delta_v_mps for burn in design.burns[1:-1]) <= 0.05 * em.speed_mps + 1e-9


def test_a_front_from_another_start(fortran, em):
    front = transfers.chaos_front(em, seed=1, start_radius_km=70_000, max_days=60, effort=0.05)
    assert (np.diff([each.total_delta_v_mps for each in front]) < 0).all()
    assert front.cheapest() is front[-1]
    assert front[-1].flight_days <= 60
    adds_up_and_stays(front.cheapest(), fortran, 70_000)


def test_a_front_under_the_papers_conditions(fortran, em):
    front = transfers.chaos_front(em, max_days=60, effort=0.3, max_kick=0.1, hold_departure=True, goal="island")
    design, (left, right, _) = front.cheapest(), transfers.lunar_island(em, 3.17948)
    adds_up_and_stays(design, fortran, 59_669)
    captured = np.array([design.facts[f"captured_{name}"] for name in ("x", "y", "vx", "vy")])
    assert em.jacobi([design.legs[0].state0, captured]) == pytest.approx(3.17948, abs=1e-12)
    assert left <= captured[0] <= right
    assert abs(captured[2] - design.legs[-1].state1[2]) <= 0.01
    for before, after in pairwise(design.legs):
        kick, velocity = (after.state0 - before.state1)[2:], before.state1[2:]
        assert np.linalg.norm(kick) <= 0.1 + 1e-9
        assert kick[0] * velocity[1] - kick[1] * velocity[0] == pytest.approx(0, abs=1e-8)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda em: transfers.through_chaos(em, 1e-4, max_days=30), "not reached within max_days=30"),
        (lambda em: transfers.chaos_front(em, max_days=2, effort=0.01), "within max_days=2"),
        (lambda em: transfers.chaos_front(em, goal="moon"), "unknown goal"),
        (lambda em: transfers.through_chaos(em, breadth=10**9), "at most 10,000"),
        (lambda em: transfers.through_chaos(em, jacobi=3.3), "jacobi must be from"),
        (lambda em: transfers.through_chaos(a3.CR3BP(0.1)), "needs units"),
    ],
)
def test_refusals_name_their_cause(em, call, message):
    with pytest.raises((ValueError, transfers.NoTransfer), match=message):
        call(em)
