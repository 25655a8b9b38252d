"""Connections of resonant orbits and of tori, and the surface in which a torus's manifold crosses a plane."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import astro3b as a3
from astro3b import orbits
from astro3b._numerics._curves import crossings

EUROPA = a3.CR3BP.of("jupiter", "europa")
JUPITER = a3.CR3BP.of("sun", "jupiter")
SAVED = Path(__file__).parents[1] / "saved" / "0.2.0"


@pytest.fixture(scope="module")
def resonant():
    """The 3:4 and 5:6 orbits at C = 3.0024, as `orbits.resonant` takes over a second to give them."""
    return [
        orbits.Orbit(EUROPA, np.array([-1.3919303025069691, 0, 0, 0.6098642714059977]), 25.338649018683807),
        orbits.Orbit(EUROPA, np.array([-1.2312418903311937, 0, 0, 0.371413141259208]), 38.32825213476573),
    ]


@pytest.fixture(scope="module")
def tori():
    """Two tori about L1, and one about L2."""
    first, second = (orbits.vertical(JUPITER, point, jacobi=3.03) for point in (1, 2))
    sizes = (0.0195, 0.02)
    family = orbits.TorusFamily(tuple(orbits.torus(first, amplitude=size) for size in sizes), "was chosen", 0)
    return family, orbits.torus(second, amplitude=0.02)


@pytest.fixture(scope="module")
def manifold(tori):
    return tori[1].manifold("stable", "exterior", count=5)


def fly_both_ways(fortran, links):
    """From where the halves of each connection meet: shape (n, 2, d)."""
    states = np.repeat([link.state for link in links], 2, axis=0)
    ends = fortran(links[0].model, states, np.ravel([link.times for link in links]), tol=1e-15).state
    return ends.reshape(len(links), 2, -1)


def test_europas_resonant_orbits_are_joined_where_a_separate_solver_found(fortran, resonant, caplog):
    links = orbits.connections(*resonant, via="exterior", crossings=6)
    # By SciPy's least squares on plain flights from the eigenvectors.
    assert min(abs(link.state[[0, 2]] - [-1.26123785, -0.08361297]).max() for link in links) < 2e-8
    assert max(link.mismatch for link in links) < 1e-8
    assert "is partial" in caplog.text
    for link, ends in zip(links[:8], fly_both_ways(fortran, links[:8]), strict=True):
        for orbit, phase, state in zip(resonant, link.phases, ends, strict=True):
            assert abs(orbit(phase * orbit.period) - state).max() < 1e-4


def test_homoclinic_connections_of_an_oblate_planet_are_their_own_mirror_images():
    model = a3.Perturbed(EUROPA, zonal={"jupiter": {2: 0.014697}})
    orbit = orbits.correct(model, [-1.391884, 0, 0, 0.609918], 25.33945)  # the 3:4 resonance
    links = orbits.connections(orbit)  # which has to go beyond the usual three crossings
    assert min(link.crossings for link in links) > 3
    starts, times = np.vstack([link.starts for link in links]), np.hstack([link.times for link in links])
    passes = a3.propagate(model, starts, -1.001 * times, events=a3.Plane("y")).events[0].states
    for link in links:
        assert abs(passes - link.state * [1, -1, -1, 1]).max(axis=1).min() < 1e-6


def test_an_empty_list_says_how_far_it_looked(em, resonant):
    necks = [orbits.lyapunov(em, point, jacobi=3.17) for point in (1, 2)]
    for ends, branches in [(resonant, "both branches"), (necks, "branch toward the secondary")]:
        found = pickle.loads(pickle.dumps(orbits.connections(*ends, crossings=1, duration=2)))
        assert (found, isinstance(found, list)) == ([], True)
        for words in ("up to 1 crossing", "within 2 time units", branches, "try more `crossings`"):
            assert words in str(found)


def test_connections_between_tori_run_from_one_to_the_other_in_families(fortran, tori):
    families = orbits.connections(*tori, crossings=1)
    assert [len(family) for family in families] == [2] * 8
    links = [family[1] for family in families]
    states = np.array([link.state for link in links])
    for link, ends in zip(links, fly_both_ways(fortran, links), strict=True):
        for torus, angles, state in zip((tori[0][1], tori[1]), link.angles, ends, strict=True):
            assert np.linalg.norm(torus(*angles) - state) == pytest.approx(1e-4 * JUPITER.hill_radius, rel=0.01)
        # Lissajous orbits are their own mirror images in z, so their connections come in pairs.
        assert abs(states - link.state * [1, 1, -1, 1, 1, -1]).max(axis=1).min() < 1e-8
    for number, family in enumerate(families):
        assert np.linalg.norm(states - family[0].state, axis=1).argmin() == number
    assert_allclose(families[0].plot(show="duration").lines[0].get_xdata() / JUPITER.length_km, [0.0195, 0.02])
    assert pickle.loads(pickle.dumps(links[0])).to_dict() == links[0].to_dict()


def test_the_cut_of_a_torus_keeps_its_spacing_and_knows_its_angles(fortran, manifold):
    cut = manifold.cut(x=1.15, spacing=0.25)
    grid = (cut.points / np.ptp(cut.points, axis=0)).reshape(*cut.shape, 4)
    assert (cut.closed, min(cut.shape) > 16) == (True, True)
    assert max(np.linalg.norm(np.roll(grid, 1, axis) - grid, axis=2).max() for axis in (0, 1)) <= 0.25
    rows = slice(None, None, 97)
    ends = fortran(JUPITER, manifold.starts_at(*cut.angles[rows].T), cut.times[rows], tol=1e-15).state
    assert_allclose(ends, cut.states[rows], atol=1e-7)
    assert_allclose(manifold.starts_at(*manifold.angles.T), manifold.starts, atol=1e-13)


@settings(max_examples=10)
@given(st.floats(-7, 7), st.floats(-7, 7), st.floats(0.05, 0.6))
def test_a_start_at_any_angles_falls_toward_the_start_at_later_ones(manifold, along, around, laps):
    torus = manifold.source
    later = along + 2 * np.pi * laps, around + torus.rotation * laps
    flown = a3.propagate(JUPITER, manifold.starts_at(along, around), laps * torus.period, tol=1e-15).state
    offset, direction = flown - torus(*later), (manifold.starts_at(*later) - torus(*later)) / manifold.offset
    assert np.linalg.norm(offset) < manifold.offset
    assert_allclose(offset, (offset @ direction) * direction, atol=1e-9)
    assert offset @ direction > 0


@settings(max_examples=10)
@given(st.integers(0, 10**6), st.integers(2, 40), st.integers(2, 40))
def test_polylines_cross_where_their_links_do(seed, count, other_count):
    random = np.random.default_rng(seed)
    first, second = random.random((count, 2)), random.random((other_count, 2))
    first[random.integers(count)] = np.nan

    def sides(line, other):
        """For each link of a line: whether each link of the other has an end on either side of it."""
        links, offsets = np.diff(line, axis=0)[:, None], other - line[:-1, None]
        areas = links[..., 0] * offsets[..., 1] - links[..., 1] * offsets[..., 0]
        return areas[:, 1:] * areas[:, :-1] < 0

    expected = np.argwhere(sides(first, second) & sides(second, first).T)
    assert np.column_stack(crossings(first, second)).astype(int).tolist() == expected.tolist()


def test_refusals_name_their_cause(tori, resonant):
    with pytest.raises(TypeError, match="not one of each"):
        orbits.connections(tori[1], orbits.lyapunov(JUPITER, 1, jacobi=3.03))
    with pytest.raises(ValueError, match="asked for with one jacobi="):
        orbits.connections(tori[1], orbits.torus(orbits.vertical(JUPITER, 1, jacobi=3.035), amplitude=1e-4))
    with pytest.raises(ValueError, match="far from the secondary"):
        orbits.connections(*resonant, via="europa")
    with pytest.raises(ValueError, match="only the manifold of a torus"):
        a3.load(SAVED / "forced_orbit.json").manifold("stable", count=1).cut(x=0.9, spacing=0.5)


@pytest.mark.parametrize("jacobi", [3.0008, 3.00085])
def test_rounding_in_newtons_steps_hides_no_connection_in_either_direction(jacobi):
    """The time mirror takes each connection from L1 to L2 to one from L2 to L1."""
    sun_earth = a3.CR3BP.of("sun", "earth+moon")
    l1, l2 = (a3.orbits.lyapunov(sun_earth, point, jacobi=jacobi) for point in (1, 2))
    there, back = (sorted(each.duration for each in a3.orbits.connections(*ends)) for ends in [(l1, l2), (l2, l1)])
    assert len(there) == 2 and there == pytest.approx(back, rel=1e-4)
