"""Everything above the integrator, in perturbed models. An exact change of frame gives the right answers."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import astro3b as a3
from astro3b import orbits

EM = a3.CR3BP.of("earth", "moon")
# With every mass n² times as large and the frame n times as quick, the motion is the CR3BP's, n times as quick.
QUICKER = 1.1


def heavier(t, r):
    return -(QUICKER**2 - 1) * sum(EM.mass(body) / np.linalg.norm(r - EM.position(body)) for body in EM.roles)


QUICK = a3.Perturbed(EM, potential=heavier, rate=QUICKER)
SPEEDS = np.repeat([1, QUICKER], 3)


def gap(fly, orbit):
    ends = fly(orbit.model, orbit.state, np.array([0.5, -0.5]) * orbit.period, tol=1e-14).state
    return abs(ends[0] - ends[1]).max()


@pytest.mark.parametrize(
    ("name", "arguments", "size"),
    [
        ("halo", (2, "south"), {"amplitude_z": 0.1}),
        ("vertical", (1,), {"amplitude_z": 0.1}),
        ("dro", (), {"amplitude_x": 0.1}),
        ("short_period", (4,), {"amplitude_x": 0.05}),
        ("dpo", (), {"amplitude_y": 0.15}),
    ],
)
def test_a_quicker_copy_of_the_cr3bp_has_its_families(name, arguments, size):
    plain, quick = (getattr(orbits, name)(model, *arguments, **size) for model in (EM, QUICK))
    assert quick.period * QUICKER == pytest.approx(plain.period, rel=1e-8)
    assert quick.jacobi == pytest.approx(QUICKER**2 * plain.jacobi, rel=1e-9)
    assert quick.stability_index == pytest.approx(plain.stability_index, rel=1e-6)


def test_a_quicker_copy_has_the_same_inertial_paths_connections_and_tori():
    state = np.array([0.5, 0.1, 0.1, 0.0, 0.7, 0.1])
    inertial = a3.frames.to_inertial(QUICK, state * SPEEDS, 2.0 / QUICKER, "earth")
    assert_allclose(inertial, a3.frames.to_inertial(EM, state, 2.0, "earth") * SPEEDS, atol=1e-14)

    counts, rotations = [], []
    for model, factor in [(EM, 1), (QUICK, QUICKER**2)]:
        ends = [orbits.lyapunov(model, point, jacobi=3.15 * factor) for point in (1, 2)]
        counts.append(len(orbits.connections(*ends, crossings=2)))
        rotations.append(orbits.torus(orbits.halo(model, 2, amplitude_z=0.05), amplitude=1e-4).rotation)
    assert counts[0] == counts[1] > 0
    assert rotations[1] == pytest.approx(rotations[0], abs=1e-4)


def test_a_quicker_copy_has_the_same_transfer(fortran):
    costs = []
    for model, factor in [(EM, 1), (QUICK, QUICKER)]:
        ends = [orbits.lyapunov(model, 1, amplitude_x=size) for size in (0.01, 0.02)]
        transfer = a3.transfers.between(*ends, max_days=4 / factor, max_burns=2)
        assert transfer.verify()
        costs.append(transfer.total_delta_v_mps / factor)
    assert costs[1] == pytest.approx(costs[0], rel=1e-3)


def test_escape_and_transit_hold_under_harmonics(fortran):
    plain = a3.CR3BP.of("jupiter", "europa")
    model = a3.Perturbed(plain, zonal=True)
    escape = a3.escape.minimum(model, 2, altitude_km=100)
    assert escape.verify()
    assert 0 < abs(escape.delta_v_mps - a3.escape.minimum(plain, 2, altitude_km=100).delta_v_mps) < 1

    orbit = orbits.lyapunov(model, 1, jacobi=model.libration_jacobi(1) - 1e-4)
    section = a3.Section(model, x=0.965, jacobi=orbit.jacobi)
    boundary = a3.lcs.transit_boundary(section, duration=6.0)
    cut = orbit.manifold("stable", "primary", count=8).cut(x=0.965)
    assert boundary.distance(section.points(cut.states)).max() < 1e-6


@pytest.mark.parametrize("axis", [1, 2])
def test_a_family_goes_on_without_its_mirrors(fortran, axis):
    """The half turn about the x axis reverses such a push, and takes a northern halo to a southern one."""
    pushed = [a3.Perturbed(EM, potential=lambda t, r, sign=sign: sign * 1e-3 * r[axis]) for sign in (1, -1)]
    north, south = (
        orbits.halo(model, 1, side, amplitude_z=0.08) for model, side in zip(pushed, ("north", "south"), strict=True)
    )
    assert north.period == pytest.approx(south.period, rel=1e-9)
    assert north.state[2] > 0 > south.state[2]
    assert gap(fortran, north) < 1e-9
    assert abs(north.period - orbits.halo(EM, 1, amplitude_z=0.08).period) > 1e-7
    assert orbits.correct(pushed[0], north.state + 1e-6, north.period, keep="period").jacobi == pytest.approx(
        north.jacobi
    )


def test_a_mirror_alone_gives_families(tmp_path):
    """The same light, as a force and as the lightness: only the second is known to have an integral."""

    def light(t, state):
        away = state[:3] - EM.position("primary")
        return 0.05 * EM.mass("primary") * away / np.linalg.norm(away) ** 3

    models = a3.Perturbed(EM, force=light), a3.Perturbed(EM, lightness=0.05)
    pushed, lit = (orbits.halo(model, 1, amplitude_z=0.05) for model in models)
    assert_allclose(pushed.state, lit.state, atol=1e-10)
    assert_allclose(np.sort_complex(pushed.multipliers), np.sort_complex(lit.multipliers), rtol=1e-5)
    assert np.isnan(pushed.jacobi)

    family = orbits.family(models[0], "lyapunov", 1, count=5)
    tube = pushed.manifold("unstable", count=4)
    for result in (pushed, family, tube):
        assert "nan" not in repr(result) + result.plot().get_title()
        result.save(tmp_path / "result.json")
        assert a3.load(tmp_path / "result.json").model == models[0]
    expected = orbits.family(models[1], "lyapunov", 1, count=5).bifurcations[0]
    assert family.bifurcations[0].orbit.period == pytest.approx(expected.orbit.period, rel=1e-6)


def test_carry_reads_the_period_and_the_phase_from_the_formula():
    named = a3.Bicircular(EM.mu, sun_phase=0.7)

    def sun(t, r):
        place = named.position("sun", t)
        return named.sun_mass * (r @ place / named.sun_distance**3 - 1 / np.linalg.norm(r - place))

    ours, theirs = (orbits.carry(1, model) for model in (a3.Perturbed(named.circular, potential=sun), named))
    assert ours.period == pytest.approx(theirs.period, rel=1e-14)
    assert_allclose(ours([0.0, 1.0]), theirs([0.0, 1.0]), atol=1e-9)


def test_carry_takes_an_orbit_through_the_steady_terms_too(fortran):
    model = a3.Perturbed(EM, lightness=1e-3, force=lambda t, s: [1e-3 * np.cos(2 * t), 0, 1e-3 * np.cos(3 * t)])
    halo = orbits.halo(model.circular, 2, period=2 * np.pi / 3, match=0)
    orbit = orbits.carry(halo, model)
    assert orbit.period == pytest.approx(2 * np.pi)
    ends = fortran(model, orbit.states[:-1], np.diff(orbit.times), t0=orbit.times[:-1], tol=1e-14).state
    assert_allclose(ends, orbit.states[1:], atol=1e-9)
