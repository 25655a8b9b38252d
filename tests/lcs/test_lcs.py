import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import astro3b as a3
from astro3b import lcs
from astro3b._kernels import stretch
from astro3b.lcs import Mask, Outcome
from astro3b.lcs._boundary._lattice import Lattice
from astro3b.lcs._boundary._tracing import Curve

SUN = a3.Bicircular(0.01215, sun_phase=2.0)
SECTION = a3.Section(SUN, x=0.3, energy=-847.5051, time=0.7)


@given(st.sampled_from([(4, 4), (6, 6), (4, 2)]), st.integers(0, 999), st.sampled_from([0, 1e-9, 1e-4, 1, 1e8]))
def test_greatest_stretching_agrees_with_lapack(shape, seed, spread):
    matrices = np.eye(*shape) + spread * np.random.default_rng(seed).normal(size=(5, *shape))
    assert_allclose(stretch.log_norm(matrices), np.log(np.linalg.norm(matrices, 2, axis=(1, 2))), atol=1e-13)


@pytest.mark.parametrize("duration", [1.5, -1.5])
@pytest.mark.parametrize("section", [SECTION, a3.Section(a3.Hill(), y=0.1, jacobi=3.0, direction=-1)], ids=["x", "y"])
def test_fields_match_finite_differences(section, duration):
    window = dict(zip(section.names, [(-0.4, -0.3), (0.3, 0.4)], strict=True))
    full, restricted = (
        lcs.ftle(section, **window, duration=duration, shape=(3, 2), restricted=r) for r in (False, True)
    )
    point, step = np.array([-0.35, 0.4]), 1e-6

    def exponent(ahead, behind):
        ends = [
            a3.propagate(section.model, each, duration, t0=section.time, tol=1e-15).state for each in (ahead, behind)
        ]
        return np.log(np.linalg.norm((ends[0] - ends[1]) / (2 * step), 2)) / abs(duration)

    state = section.states(point)
    assert full.values[1, 1] == pytest.approx(exponent(state + step * np.eye(4), state - step * np.eye(4)), abs=1e-6)
    assert restricted.values[1, 1] == pytest.approx(
        exponent(*(section.states(point + s * np.eye(2)) for s in (step, -step))), abs=1e-6
    )
    assert lcs.ftle_at(section.model, state, duration, t0=section.time) == full.values[1, 1]


def test_spatial_exponent_at_an_equilibrium_tends_to_its_eigenvalue():
    values = lcs.ftle_at(a3.Hill(), [[3 ** (-1 / 3), 0, 0, 0, 0, 0]] * 2, [3.0, 6.0])
    assert 2 * values[1] - values[0] == pytest.approx(np.sqrt(2 * np.sqrt(7) + 1), abs=1e-3)


def test_masked_points_give_their_reason(em):
    field = lcs.ftle(a3.Section(em, y=0, jacobi=3.17), x=(0.9, 1.1), vx=(-1, 1), duration=1.0, shape=(30, 30))
    assert set(field.mask.ravel()) == {Mask.NONE, Mask.FORBIDDEN, Mask.IMPACT}
    assert (np.isnan(field.values) == (field.mask != Mask.NONE)).all()


def test_the_ridge_of_a_ring_is_its_circle():
    axis = np.linspace(-1, 1, 101)
    values = np.exp(-(((np.hypot(*np.meshgrid(axis, axis)) - 0.6) / 0.1) ** 2))
    (ridge,) = lcs.Field(SECTION, 1.0, False, axis, axis, values, np.zeros((101, 101), np.int8)).ridges()
    assert_allclose(np.hypot(*ridge.T), 0.6, atol=0.004)
    assert abs(np.diff(np.unwrap(np.angle(ridge @ [1, 1j]))).sum()) == pytest.approx(2 * np.pi)


@pytest.mark.parametrize("neck", [1, 2])
@pytest.mark.parametrize("inward", [True, False])
@pytest.mark.parametrize("sense", [1, -1])
def test_transit_from_either_side_in_either_direction_of_time(em, neck, inward, sense):
    orbit = a3.orbits.lyapunov(em, neck, jacobi=3.165)
    toward = "secondary" if inward else ["primary", "exterior"][neck - 1]
    tube = orbit.manifold("stable" if sense > 0 else "unstable", toward, 16, impacts=False)
    gate = a3.Sphere("moon", 0.07 if inward else 0.35, stop_after=1)
    states = a3.propagate(em, tube.starts, -sense * 20, events=gate).state
    assert (lcs.transit(em, states, neck, sense * 5).outcome == Outcome.LINGERING).all()
    # More energy widens the tube, and less narrows it; some orbits of each kind must then fall on either side.
    nudged = np.vstack([states * [1, 1, 1 + each, 1 + each] for each in (1e-4, -1e-4)])
    found = lcs.transit(em, nudged, neck, sense * 30)
    assert set(found.outcome) == {Outcome.TRANSIT, Outcome.TURNED_BACK}
    assert (found.transits[:16] != found.transits[16:]).sum() >= 14
    assert not lcs.transit(em, nudged[found.transits], 3 - neck, sense * 2).transits.any()


def test_nothing_transits_a_closed_neck(em):
    section = a3.Section(em, x=0.6, jacobi=3.19)
    found = lcs.transit(em, section.states(np.linspace(-0.2, -0.1, 50), 0.34))
    assert not (found.transits | found.neck_open).any()
    curve = lcs.transit_boundary(section)
    assert (curve.empty, curve.points.shape, curve.area, curve.contains([0, 0])) == (True, (0, 2), 0, False)
    assert "no orbit of this section was found to transit" in repr(curve)


@pytest.mark.parametrize(
    ("model", "neck", "toward", "kind", "plane", "amplitude"),
    [
        (a3.CR3BP(0.01215), 1, "secondary", "unstable", {"x": 0.98785, "direction": 1}, 0.09),  # thin and bent
        (a3.CR3BP(0.01215), 2, "exterior", "stable", {"x": 0.0, "direction": 1}, 0.1),
        (a3.CR3BP(0.01215), 1, "primary", "stable", {"x": 0.3, "direction": 1}, 0.003),  # tiny
        (a3.CR3BP(1.6e-8), 2, "secondary", "stable", {"x": 1 - 1.6e-8, "direction": 1}, 0.05),
        (a3.Hill(), 1, "primary", "stable", {"x": -2.0, "direction": 1}, 0.1),
    ],
)
def test_without_the_sun_the_boundary_is_the_manifolds_cut(model, neck, toward, kind, plane, amplitude):
    orbit = a3.orbits.lyapunov(model, neck, amplitude_x=amplitude * model.hill_radius)
    curve = lcs.transit_boundary(a3.Section(model, jacobi=orbit.jacobi, **plane), neck, backward=kind == "unstable")
    assert curve.distance(orbit.manifold(kind, toward, impacts=False).cut(**plane).points).max() < 2e-7
    assert (len(curve.curves), curve.on_manifold.all()) == (1, True)
    # The area of any cut is the orbit's action, ∮ p·dq.
    x, y, vx, vy = orbit(np.linspace(0, orbit.period, 200, endpoint=False)).T
    assert curve.area == pytest.approx(orbit.period * np.mean((vx - y) * vx + (vy + x) * vy), rel=1e-5)


@pytest.mark.parametrize("jacobi", [3.155, 3.15, 3.1])
def test_a_cut_through_the_secondarys_centre_has_the_orbits_action_as_its_area(em, jacobi):
    curve = lcs.transit_boundary(a3.Section(em, x=1 - em.mu, jacobi=jacobi, direction=-1))
    orbit = a3.orbits.lyapunov(em, 1, jacobi=jacobi)
    x, y, vx, vy = orbit(np.linspace(0, orbit.period, 400, endpoint=False)).T
    assert curve.area == pytest.approx(orbit.period * np.mean((vx - y) * vx + (vy + x) * vy), rel=5e-3)
    assert (len(curve.curves), curve.on_manifold.all(), curve.misjudged < 0.005) == (2, False, True)


def first_cut_by_brute_force(section, points, neck):
    """Which transit before they cross the section again outside the neck. Forbidden points do not."""
    model, states = section.model, section.states(points)
    allowed = np.flatnonzero(np.isfinite(states[:, 0]))
    found = lcs.transit(model, states[allowed], neck, 25.0, impacts=False)
    passing = allowed[found.transits]
    again = a3.propagate(model, states[passing], found.time[found.transits], events=section.plane).events[0]
    offset = model.libration_point(neck)[0] - (1 - model.mu)
    x, y = (again.states[:, :2] - [1 - model.mu, 0]).T / offset
    in_neck = (x > 0.5) & (np.hypot(x, y) < 1.75)
    return np.isin(np.arange(len(points)), np.setdiff1d(passing, passing[again.index[~in_neck]]))


@pytest.mark.parametrize("seed", range(6))
def test_a_seeded_survey_of_boundaries_against_brute_force(seed):
    random = np.random.default_rng(seed)
    systems = [("jupiter", "europa"), ("sun", "earth"), ("pluto", "charon"), ("mars", "phobos"), ("sun", "jupiter")]
    model, neck = a3.CR3BP.of(*systems[seed % 5]), 1 + seed % 2
    centre, offset = 1 - model.mu, model.libration_point(neck)[0] - (1 - model.mu)
    sense = int(np.sign(offset))
    line = [
        {"x": centre, "direction": sense},
        {"y": 0.0, "direction": -sense},
        {"x": centre + 2.5 * offset, "direction": -sense},
    ]
    jacobi = model.libration_jacobi(neck) - 10 ** random.uniform(-0.8, 0.3) * offset**2
    section = a3.Section(model, jacobi=jacobi, **line[seed % 3])
    curve = lcs.transit_boundary(
        section, neck, side="far" if seed % 3 == 2 else "secondary", count=64, tol=1e-7 * abs(offset)
    )
    low, high = np.transpose(list(curve.window.values()))
    points = random.uniform(1.1 * low - 0.1 * high, 1.1 * high - 0.1 * low, (6000 if seed == 4 else 2500, 2))
    if section.y is not None:
        points = points[(points[:, 0] - centre) / offset < 0.5]  # crossings inside the neck do not count
    transits = first_cut_by_brute_force(section, points, neck)
    assert transits.sum() > 100
    assert (curve.contains(points) != transits).sum() < 0.01 * transits.sum()


def test_a_region_that_cannot_be_outlined_is_refused(monkeypatch):
    monkeypatch.setattr(
        "astro3b.lcs._boundary._extract.trace", lambda _, inside, *rest: Curve(inside, inside[:, 0] > 9, False)
    )
    monkeypatch.setattr("astro3b.lcs._boundary._extract._MOST_HALVINGS", 2)
    with pytest.raises(RuntimeError, match="the best curves misjudge"):
        lcs.transit_boundary(SECTION)


def test_stable_and_unstable_boundaries_mirror_each_other():
    mirrored = a3.Section(a3.Bicircular(0.01215, sun_phase=-2.0), x=0.3, energy=-847.5051, time=-0.7, direction=-1)
    stable, unstable = lcs.transit_boundary(SECTION), lcs.transit_boundary(mirrored, backward=True)
    assert stable.distance(unstable.points * [-1, 1]).max() < 1e-8
    assert_allclose(SUN.hamiltonian(stable.states, 0.7), -847.5051, atol=1e-12)


def test_a_window_picks_a_curve_but_does_not_clip_it():
    part = lcs.transit_boundary(SECTION, y=(-0.33, -0.3), vy=(0.4, 0.45), count=100)
    assert part.area == pytest.approx(lcs.transit_boundary(SECTION).area, rel=1e-6)
    assert lcs.transit_boundary(SECTION, y=(0.2, 0.3), vy=(0.0, 0.1)).empty


def test_the_tip_is_where_the_neck_opens(em):
    tip = lcs.tip_energy(a3.Section(em, x=0.6, jacobi=3.17))
    assert em.jacobi_from("hamiltonian", tip) == pytest.approx(em.libration_jacobi(1), abs=1e-9)
    stack = lcs.surface(SECTION, levels=2, count=48)
    sections = [a3.Section(SUN, x=0.3, energy=stack.tips[0] + each, time=0.7) for each in (1e-6, -1e-6)]
    assert [lcs.transit_boundary(section, count=32).empty for section in sections] == [False, True]
    assert stack.curves[0][1].contains(stack.curves[0][0].points).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: lcs.ftle(SECTION, x=(0, 1), vx=(0, 1), duration=1), "takes y and vy"),
        (lambda: lcs.ftle(SECTION, duration=1), "give the window"),
        (lambda: lcs.ftle(SECTION, y=(1, 0), vy=(0, 1), duration=1), r"range \(low, high\)"),
        (lambda: lcs.ftle(SECTION, y=(0, 1), vy=(0, 1), duration=0), "must not be 0"),
        (lambda: lcs.ftle(SECTION, y=(0, 1), vy=(0, 1), duration=1, shape=(10**6, 10**6)), "into tiles"),
        (lambda: lcs.transit_boundary(SECTION, count=10**9), "count can be at most"),
        (lambda: lcs.surface(SECTION, levels=10**9), "levels can be at most"),
        (lambda: lcs.transit_boundary(SUN), "must be a Section"),
        (lambda: lcs.transit_boundary(SECTION, neck=3), "neck must be 1 or 2"),
        (lambda: lcs.transit(SUN, [0.5, 0, 0, 1], gates=(1.2, 2)), "gates must be"),
        (lambda: lcs.surface(a3.Section(SUN, x=0.3, energy=-847.6)), "below the tip"),
    ],
)
def test_refusals_name_their_cause(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


def test_a_refined_field_keeps_its_stated_error():
    window = {"y": (-0.45, -0.18), "vy": (0.25, 0.6), "duration": 1.5, "shape": (259, 256)}
    whole, refined = lcs.ftle(SECTION, **window, tol=1e-9), lcs.ftle(SECTION, **window, error=1e-3)
    assert refined.flown < 0.5
    assert (refined.mask != whole.mask).mean() < 1e-3
    assert np.nanpercentile(abs(refined.values - whole.values), 99) < 1e-3
    assert 0 < refined.error < 1e-3


def test_a_refined_field_follows_the_edges_of_its_masks():
    model = a3.CR3BP.of("jupiter", "europa")
    section = a3.Section(model, y=0.0, jacobi=3.003)
    window = {"x": (0.97, 1.02), "vx": (-0.04, 0.04), "duration": 0.5, "shape": (260, 258)}
    whole, refined = lcs.ftle(section, **window, tol=1e-8), lcs.ftle(section, **window, error=1e-2)
    assert (whole.mask == Mask.IMPACT).mean() > 0.05
    assert (refined.mask != whole.mask).sum() <= 3
    assert refined.flown < 0.5


def test_forbidden_points_of_a_grid_have_no_exponent(em):
    grid = np.meshgrid(np.linspace(0.85, 1.13, 7), np.linspace(-0.12, 0.12, 6))
    states = a3.sections.periapsis_states(em, *grid, jacobi=3.17)
    allowed = np.isfinite(states).all(axis=-1)
    values = a3.lcs.ftle_at(em, states, 1.0, impacts=False)
    assert 0 < allowed.sum() < allowed.size
    assert np.isnan(values[~allowed]).all()
    assert (values[allowed] == a3.lcs.ftle_at(em, states[allowed], 1.0, impacts=False)).all()


def test_a_region_is_outlined_from_points_in_a_speck_of_it(monkeypatch):
    monkeypatch.setattr("astro3b.lcs._boundary._lattice._MOST_NODES", 5000)
    speck = 0.005 * np.random.default_rng(0).normal(size=(50, 2))
    ((inside, outside),) = Lattice(lambda points: np.hypot(*points.T) < 1, speck).loops()
    assert np.hypot(*inside.T).max() < 1 < np.hypot(*outside.T).min()
