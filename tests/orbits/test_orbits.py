from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

import astro3b as a3
from astro3b import orbits


def gap(orbit, method="taylor"):
    ends = a3.propagate(orbit.model, orbit.state, np.array([0.5, -0.5]) * orbit.period, tol=1e-15, method=method).state
    return np.ptp(ends[:, : len(orbit.state) // 2], axis=0).max()


@pytest.mark.parametrize("model", [a3.CR3BP(1.6e-8), a3.CR3BP(9.5e-4), a3.CR3BP(0.5), a3.Hill()], ids=repr)
@pytest.mark.parametrize("name", ["lyapunov", "halo", "vertical", "axial"])
@pytest.mark.parametrize("point", [1, 2])
def test_collinear_families_exist_for_any_mass_ratio(fortran, model, name, point):
    measure = "amplitude_x" if name == "lyapunov" else "amplitude_z"
    orbit = getattr(orbits, name)(model, point, **{measure: 0.2 * model.hill_radius})
    assert gap(orbit, "rk78") < 1e-11
    path = orbit(np.linspace(0, orbit.period, 2001))
    if name == "lyapunov":
        away = -1 if point == 1 else 1
        assert (path[0, 0] - model.libration_point(point)[0]) * away == pytest.approx(0.2 * model.hill_radius)
    else:
        assert abs(path[:, 2]).max() == pytest.approx(0.2 * model.hill_radius, rel=1e-5)


@pytest.mark.parametrize(
    "ask",
    [
        lambda: orbits.halo(a3.CR3BP(1.6e-8), 3, amplitude_z=0.3),
        lambda: orbits.axial(a3.CR3BP(3e-6), 3, amplitude_z=0.05),
        lambda: orbits.dro(a3.CR3BP.of("mars", "phobos"), amplitude_x_km=50),
        lambda: orbits.butterfly(a3.CR3BP.of("saturn", "titan"), "south", period=3.0, match=0),
        lambda: orbits.short_period(a3.CR3BP(1.6e-8), 5, amplitude_x=0.1),
        lambda: orbits.long_period(a3.CR3BP(9.5e-4), 4, amplitude_x=0.1),
        lambda: orbits.long_period(a3.CR3BP(3e-6), 5, amplitude_x=0.9),
        lambda: orbits.resonant(a3.CR3BP.of("jupiter", "europa"), 5, 6, jacobi=3.0, match=0),
    ],
)
def test_other_families_close_in_fortran(fortran, ask):
    assert gap(ask(), "rk78") < 1e-10


def test_small_orbits_have_the_periods_of_linear_theory(em):
    hill = orbits.lyapunov(a3.Hill(), 2, amplitude_x=1e-6)
    assert hill.period == pytest.approx(2 * np.pi / np.sqrt(2 * np.sqrt(7) - 1), abs=1e-8)
    assert hill.multipliers[0] == pytest.approx(np.exp(np.sqrt(2 * np.sqrt(7) + 1) * hill.period), rel=1e-6)
    assert orbits.vertical(a3.Hill(), 1, amplitude_z=1e-5).period == pytest.approx(np.pi, abs=1e-8)
    slow = np.sqrt((1 - np.sqrt(1 - 27 * em.mu * (1 - em.mu))) / 2)
    assert orbits.long_period(em, 4, amplitude_x=1e-4).period == pytest.approx(2 * np.pi / slow, abs=1e-5)


@pytest.mark.parametrize(
    ("keyword", "value", "read"),
    [
        ("jacobi", 3.1, lambda o: o.jacobi),
        ("period_days", 7.0, lambda o: o.period_days),
        ("perilune_km", 3000, lambda o: o.perilune_km),
        ("amplitude_z_km", 30_000, lambda o: o.amplitude_z * 384_400),
    ],
)
def test_a_member_meets_its_target(em, keyword, value, read):
    north, south = (orbits.halo(em, 2, branch, **{keyword: value}) for branch in ("north", "South"))
    assert read(south) == pytest.approx(value, rel=1e-11)
    assert south.state[2] == -north.state[2] < 0


def test_an_orbit_with_no_symmetry_meets_its_target_too(em):
    assert orbits.short_period(em, 4, jacobi=2.71).jacobi == pytest.approx(2.71, abs=1e-12)


def test_a_fold_gives_every_match_in_order(em):
    family = orbits.family(em, "halo", point=2)
    both = family.find(jacobi=3.05)
    assert [orbit.period for orbit in both] == [orbits.halo(em, 2, jacobi=3.05, match=i).period for i in (0, 1)]
    assert both[0].period > both[1].period
    assert [each.order for each in family.bifurcations] == [2, 2, 1, 2, 2]
    (fold,) = family.bifurcations_of(1)
    assert fold.type == "fold"
    assert [len(family.find(jacobi=fold.orbit.jacobi + shift)) for shift in (1e-9, -1e-9)] == [2, 0]
    with pytest.raises(ValueError, match="no family branches off"):
        fold.switch()


def test_families_are_ordered_and_stop_at_collisions_and_loops(em):
    family = orbits.family(em, "lyapunov", 1, count=100)
    assert (len(family), family.end) == (100, "collides with the primary")
    assert (np.diff(family.jacobi) < 0).all()
    assert max(gap(orbit) for orbit in list(family)[:80]) < 1e-11
    assert orbits.family(em, "resonant", resonance="3:2", count=5).end == "closes on itself"


@pytest.mark.parametrize(
    ("p", "q", "branch"), [(3, 4, "aligned"), (3, 4, "offset"), (5, 6, "aligned"), (4, 3, "offset")]
)
def test_a_resonant_family_never_passes_into_the_next_resonance(p, q, branch):
    family = orbits.family(a3.CR3BP.of("jupiter", "europa"), "resonant", branch=branch, resonance=(p, q), count=60)
    assert abs(family.periods / (2 * np.pi) - q).max() <= 0.5


def test_a_corrected_orbit_keeps_its_amplitude(em):
    named = [orbits.lyapunov(em, 1, jacobi=3.17), orbits.lyapunov(em, 2, jacobi=3.1), orbits.dro(em, period=2)]
    for orbit in [*named, orbits.short_period(em, 4, amplitude_x=0.01)]:
        again = orbits.correct(em, orbit(0.4 * orbit.period), orbit.period)
        assert (again.point, again.amplitude_x) == (orbit.point, pytest.approx(orbit.amplitude_x, abs=1e-9))


def test_whole_families_close_to_keplers_problem():
    family = orbits.family(a3.CR3BP.of("mars", "phobos"), "halo", 3)
    assert len(family) == 500
    assert family.states[-1, 2] > 1.98  # nearly a fall on to Mars from above its pole, whose height is 2
    assert max(gap(family[i]) for i in range(0, 400, 20)) < 1e-9


def test_switching_finds_the_named_families(em):
    first, second, third = orbits.family(em, "lyapunov", 1).bifurcations
    assert [each.type for each in (first, second, third)] == ["tangent", "tangent", "period_doubling"]
    assert min(abs(third.orbit.multipliers + 1)) < 1e-5
    for bifurcation, named in [(first, orbits.halo(em, 1, jacobi=3.1)), (second, orbits.axial(em, 1, jacobi=3.0))]:
        assert bifurcation.switch(count=2, steps=25).find(jacobi=named.jacobi)[0].period == pytest.approx(
            named.period, abs=1e-10
        )
    doubled = third.switch(count=1, steps=4)[0]
    assert doubled.period == pytest.approx(2 * third.orbit.period, rel=0.02)
    assert gap(doubled) < 1e-10 < 1e-4 < abs(doubled(doubled.period / 2) - doubled.state).max()


@pytest.mark.parametrize("mu", [0.03, 1e-3, 2.4e-4, 3e-6])
def test_no_branch_is_chosen_by_the_sign_of_a_null_vector(mu):
    model = a3.CR3BP(mu)
    to_halos = orbits.family(model, "lyapunov", 1, count=20).bifurcations[0]
    north, south = (to_halos.switch(side, count=1, steps=4)[0] for side in (1, -1))
    assert north.state[2] > 0 > south.state[2]
    butterfly = orbits.butterfly(model, period=3.4, match=0)
    assert butterfly.state[0] > butterfly(butterfly.period / 2)[0]


def test_any_orbit_can_be_continued(em):
    halo = orbits.halo(em, 2, period=3.0)
    family = orbits.family(em, orbits.correct(em, halo(0.7), 3.0), count=2)
    assert family.find(period=2.0)[0].jacobi == pytest.approx(orbits.halo(em, 2, period=2.0).jacobi, abs=1e-10)


@cache
def thirty_members(model, name, point):
    return orbits.family(model, name, point, count=30)


@given(st.sampled_from(["lyapunov", "halo", "vertical", "axial"]), st.sampled_from([1, 2]), st.integers(0, 14))
def test_multipliers_come_in_reciprocal_pairs(em, name, point, index):
    orbit = thirty_members(em, name, point)[index]
    assert_allclose(abs(np.outer(orbit.multipliers, orbit.multipliers) - 1).min(axis=1), 0, atol=1e-7)
    largest = abs(np.linalg.eigvals(orbit.monodromy)).max()
    assert orbit.stability_index == pytest.approx((largest + 1 / largest) / 2, rel=1e-6)


@pytest.mark.parametrize("keep", [None, "period", "z"])
def test_correct_closes_a_rough_state_anywhere_on_the_orbit(em, keep):
    halo = orbits.halo(em, 1, jacobi=3.1)
    rough, period = halo(0.9).round(3), round(halo.period, 3)
    found = orbits.correct(em, rough, period, keep=keep)
    assert gap(found) < 1e-11
    assert abs(found.state - rough).max() < 0.02
    assert keep is None or {"period": found.period == period, "z": found.state[2] == rough[2]}[keep]


def test_correct_closes_an_orbit_too_unstable_for_single_shooting(em):
    once = orbits.lyapunov(em, 1, jacobi=3.17)
    thrice = orbits.correct(em, once.state.round(7), 3 * once.period)  # errors grow 1e10 times
    assert thrice.period == pytest.approx(3 * once.period, abs=1e-5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda em: orbits.halo(em, 2, jacobi=3.0), "runs from 3.01517"),
        (lambda em: orbits.lyapunov(em, 1, jacobi=3.19), r"to 3\.18834"),
        (lambda em: orbits.halo(em, 2, period=3.0, match=1), "match must be below 1"),
        (lambda em: orbits.halo(em, 2), "exactly one of"),
        (lambda em: orbits.halo(em, 2, jacobi=3.1, period=3), "got jacobi and period"),
        (lambda em: orbits.halo(em, 2, jacoby=3.1), "Did you mean 'jacobi'"),
        (lambda em: orbits.halo(em, 4, jacobi=3.1), "takes point 1 or 2 or 3"),
        (lambda em: orbits.halo(em, 2, resonance="4.5"), "two whole numbers"),
        (lambda em: orbits.halo(a3.CR3BP(0.1), 2, perilune_km=9), "needs units"),
        (lambda em: orbits.short_period(a3.CR3BP(0.1), 4, jacobi=2.9), "Routh"),
        (lambda em: orbits.short_period(em, 4, x=0.5), "at right angles"),
        (lambda em: orbits.family(em, "dro", count=10**9), "take fewer"),
        (lambda em: orbits.resonant(em, 4, 2, jacobi=3), "lowest terms"),
        (lambda em: orbits.dro(a3.Bicircular(0.01), period=3), "without_sun"),
        (lambda em: orbits.correct(em, [0.5, 0.2, 3.0, 0.1], 1.0), "no periodic orbit"),
        (lambda em: orbits.correct(em, [*em.libration_point(1), 0, 0, 0], 1.0), "no periodic orbit"),
        (lambda em: orbits.correct(em, [1 - em.mu, 0, 0, 0], 1.0), "no periodic orbit"),
    ],
)
def test_refusals_name_their_cause(em, call, message):
    with pytest.raises((ValueError, TypeError, RuntimeError), match=message):
        call(em)


def test_400_rounded_catalog_orbits_return_to_their_period(shared_data):
    model, failures = a3.CR3BP(1.215058560962404e-2), []
    rows = np.loadtxt(shared_data / "jpl-earth-moon-40-families.csv", delimiter=",", skiprows=1)
    for line, row in enumerate(rows, 2):
        try:
            miss = abs(orbits.correct(model, row[1:7].round(6), row[8].round(6)).period - row[8])
            failures += [f"line {line}, family {row[0]:g}: the period is off by {miss:.1e}"] * bool(miss > 1e-6)
        except RuntimeError as error:
            failures.append(f"line {line}, family {row[0]:g}: {error}")
    assert (len(rows), failures) == (400, [])


def test_the_butterfly_of_a_light_secondary(fortran):
    orbit = orbits.butterfly(a3.CR3BP.of("saturn", "enceladus"), "north", period=3.6)
    assert orbit.jacobi == pytest.approx(3.000086676917, abs=1e-11)
    assert orbit(1.8) == pytest.approx([0.997938774623, 0, 0.003721759437, 0, -0.000865898354, 0], abs=1e-10)
    assert gap(orbits.butterfly(a3.Hill(), period=3.6, match=0), "rk78") < 1e-9


def test_a_request_that_several_members_meet_says_so(em, caplog):
    assert "match=1 gives another, with period 1.466" in repr(orbits.halo(em, 2, jacobi=3.05))
    assert "match=1 gives another" in caplog.text
    assert "match=1" in repr(orbits.halo(em, 2, amplitude_z=0.15))
    caplog.clear()
    assert (
        "match" not in repr(orbits.halo(em, 2, jacobi=3.05, match=0)) + repr(orbits.halo(em, 2, period=2)) + caplog.text
    )


def test_an_orbit_by_either_crossing(em):
    orbit = orbits.dro(em, period=3.0)
    for x in orbit([0, 1.5])[:, 0]:
        assert orbits.dro(em, x=x).period == pytest.approx(3.0, abs=1e-8)
    assert orbits.lyapunov(em, "L1", x=0.82).state[0] == pytest.approx(0.82, abs=1e-12)


def test_correct_finds_the_period_by_itself(em):
    named = [
        orbits.lyapunov(em, 1, jacobi=3.17),
        orbits.halo(em, 2, period=1.5),
        orbits.butterfly(em, period=3.0, match=0),
    ]
    for orbit in [*named, orbits.dro(em, period=2.0), orbits.short_period(em, 4, amplitude_x=0.1)]:
        assert orbits.correct(em, orbit.state.round(5)).period == pytest.approx(orbit.period, rel=1e-3)
    with pytest.raises(RuntimeError, match="Give its period"):
        orbits.correct(em, [0.5, 0.2, 3.0, 0.1])


def test_a_slow_tadpole_has_the_period_of_the_averaged_problem():
    """There θ̇²/2 + 3μ (1/(2 sin θ/2) − cos θ) is constant, for the longitude θ from the secondary."""
    mu = 1e-5
    family = orbits.family(a3.CR3BP(mu), "long_period", 4, count=4)
    assert family.end == "grows ever longer in period"
    for orbit in family:
        x, y = orbit(np.linspace(0, orbit.period, 400))[:, :2].T
        nearest = np.arctan2(y, x + mu).min()

        def pull(_, state):
            return [state[1], 3 * mu * np.sin(state[0]) * (1 / (2 * np.sin(state[0] / 2)) ** 3 - 1)]

        swing = solve_ivp(pull, (0, orbit.period), [nearest, 0], events=lambda _, s: s[1], rtol=1e-10, atol=1e-13)
        assert 2 * swing.t_events[0][1] == pytest.approx(orbit.period, rel=0.01)


def test_correct_gives_the_least_period(em):
    small = orbits.dro(em, period=0.3)
    assert orbits.correct(em, small.state.round(8)).period == pytest.approx(0.3, rel=1e-5)
