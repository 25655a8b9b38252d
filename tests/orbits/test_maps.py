"""The map of a centre manifold, and the periodic orbits of any map."""

import json

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import brentq

import astro3b as a3
from astro3b import orbits
from astro3b.cli import main

EM = a3.CR3BP.of("earth", "moon")
LINE = a3.Section(EM, y=0.0, jacobi=3.22)
RISING = a3.Plane("z", direction=+1, stop_after=1)


def crossing_of(orbit):
    return a3.propagate(orbit.model, orbit(orbit.period / 8), orbit.period, events=RISING, tol=1e-14).state


@pytest.fixture(scope="module")
def near_l1():
    return orbits.centre_manifold(EM, 1, jacobi=3.1, count=6, returns=20)


def test_each_return_on_the_manifold_is_a_true_flight_but_for_its_correction(near_l1, fortran):
    states = near_l1.section.states(near_l1.points)
    ends = fortran(EM, states[:, :-1].reshape(-1, 6), np.diff(near_l1.times).ravel(), tol=1e-14).state
    assert_allclose(ends, states[:, 1:].reshape(-1, 6), rtol=0, atol=1e-9)
    assert (near_l1.lost, 0 < near_l1.largest_correction < 1e-9) == (0, True)
    assert near_l1.to_xarray().correction.max() == max(row["correction"] for row in near_l1.rows)


def test_the_halos_and_the_vertical_orbit_are_the_centres_of_its_islands(near_l1):
    found = orbits.from_map(near_l1, returns=1, guesses=12)
    named = [orbits.halo(EM, 1, side, jacobi=3.1) for side in ("north", "south")] + [orbits.vertical(EM, 1, jacobi=3.1)]
    assert found.types == ("centre",) * 3
    for orbit in named:
        point = near_l1.section.points(crossing_of(orbit))
        assert abs(found.points - point).max(axis=1).min() < 1e-10


def test_its_innermost_curve_lies_on_a_torus_about_the_vertical_orbit(near_l1):
    vertical = orbits.vertical(EM, 1, jacobi=3.1)
    states = near_l1.section.states(near_l1.points)
    states = states[np.linalg.norm(states - crossing_of(vertical), axis=2).max(axis=1).argmin()]

    def misses(amplitude):
        """How far each point lies outside that torus's own curve on the section, by a Fourier series of its radius."""
        torus = orbits.torus(vertical, amplitude=amplitude)
        curve = a3.propagate(EM, torus(-1.0, np.linspace(0, 2 * np.pi, 64, endpoint=False)), 3.0, events=RISING).state
        theirs, ours = (
            ((each[:, :2] - curve[:, :2].mean(0)) / np.ptp(curve[:, :2], axis=0)) @ [1, 1j] for each in (curve, states)
        )
        waves = [np.exp(1j * np.angle(each)[:, None] * np.arange(-12, 13)) for each in (theirs, ours)]
        return abs(ours) / (waves[1] @ np.linalg.lstsq(waves[0], abs(theirs), rcond=None)[0]).real - 1

    # Only the first point chooses the torus. Its curve grows almost in proportion to its amplitude.
    amplitude = 0.003
    for _ in range(5):
        shares = misses(amplitude)
        amplitude *= 1 + shares[0]
    assert abs(shares).max() < 1e-6


@settings(max_examples=settings().max_examples // 10)  # each example follows two new families
@given(st.floats(-8, -1), st.sampled_from([1, 2]), st.floats(0.1, 1.5))
def test_at_any_mass_ratio_trajectories_are_held_and_the_vertical_orbit_is_found(exponent, point, energy):
    model = a3.CR3BP(10**exponent)
    size = abs(model.libration_point(point)[0] - 1 + model.mu)
    jacobi = model.libration_jacobi(point) - energy * size**2
    found = orbits.centre_manifold(model, point, jacobi=jacobi, count=3, returns=3)
    assert (found.lost, found.largest_correction < 1e-8 * size) == (0, True)
    periods = np.array([orbit.period for orbit in orbits.from_map(found, returns=1, guesses=6)])
    assert abs(periods - orbits.vertical(model, point, jacobi=jacobi, match=0).period).min() < 1e-7


def test_a_perturbed_manifold_is_held_in_its_own_model(fortran):
    model = a3.Perturbed(a3.Hill(), potential=lambda t, r: 0.05 * r[2] ** 2)
    found = orbits.centre_manifold(model, 2, jacobi=4.0, count=1, returns=2)
    states = found.section.states(found.points[0])
    assert_allclose(fortran(model, states[:-1], np.diff(found.times[0]), tol=1e-14).state, states[1:], atol=1e-8)


@pytest.fixture(scope="module")
def planar():
    return orbits.from_map(LINE.return_map(count=12, returns=30, between=(0.2, 0.7)), returns=3, guesses=12)


def test_a_chain_s_centre_and_saddle_are_those_of_a_scan_along_the_mirror(planar, fortran):
    def flown(x, vx=0.0):
        return fortran(EM, LINE.states(x, vx), 50.0, events=a3.Plane("y", 0, +1, stop_after=3), tol=1e-14)

    def tilt_halfway(x):
        return fortran(EM, LINE.states(x, 0.0), 50.0, events=a3.Plane("y", stop_after=3), tol=1e-14).state[2]

    for bracket, kind in [((0.25, 0.35), "centre"), ((0.74, 0.76), "saddle")]:
        x = brentq(tilt_halfway, *bracket, xtol=1e-13)
        number = planar.index[abs(planar.points - [x, 0]).max(axis=1).argmin()]
        assert (planar.returns[number], planar.types[number]) == (3, kind)
        assert planar[number].period == pytest.approx(flown(x).time, abs=1e-8)
        # A symmetric orbit's map has two equal numbers on its diagonal.
        half_trace = (flown(x + 1e-7).state[0] - flown(x - 1e-7).state[0]) / 2e-7
        assert (abs(half_trace) < 1) == (kind == "centre")


def test_each_orbit_closes_and_is_listed_once_with_its_least_period(planar, fortran):
    for orbit, returns in zip(planar, planar.returns, strict=True):
        flight = fortran(EM, orbit.state, 50.0, events=a3.Plane("y", 0, +1, stop_after=int(returns)), tol=1e-14)
        assert_allclose([*flight.state, flight.time, orbit.jacobi], [*orbit.state, orbit.period, 3.22], atol=1e-8)
    apart = abs(planar.points[:, None] - planar.points).max(axis=2) + np.eye(len(planar.points))
    assert apart.min() > 1e-3


def test_a_surface_and_a_plane_in_space_give_the_orbit_that_the_line_does(planar):
    circular = planar[0]
    surface = a3.Section(EM, surface=lambda t, s: s[1] - 0.02 * s[0] ** 2, jacobi=3.22, where=lambda t, s: [s[0], s[3]])
    space = a3.Section(EM, y=0.0, spatial=True, jacobi=3.22)
    x = circular.state[0] + 0.01
    for section, point in [(surface, [x, 0.0]), (space, [x, 0.01, 0.0, 0.0])]:
        (orbit,) = found = orbits.from_map(section.return_map([point], returns=8), returns=1, guesses=3)
        assert (orbit.period, found.types) == (pytest.approx(circular.period, abs=1e-10), ("centre",))


def test_an_empty_answer_says_how_far_it_looked():
    found = orbits.from_map(LINE.return_map([[0.5, 0.0]], returns=2, duration=0.1))
    assert (len(found), len(found.rows)) == (0, 0)
    assert "up to 2 returns, from 0 pieces" in repr(found)


def test_the_command_maps_a_manifold_and_finds_its_orbits():
    line = "poincare --centre-manifold L1 --jacobi 3.18 --count 3 --returns 2 --orbits 1 --json"
    (orbit,) = json.loads(CliRunner().invoke(main, line).stdout)["orbits"]
    assert orbit["period"] == pytest.approx(orbits.vertical(EM, 1, jacobi=3.18).period)
    assert "--z does not go with" in CliRunner().invoke(main, f"{line} --z 0").stderr
    assert "z = 0, vz < 0" in CliRunner().invoke(main, "poincare --z 0 --direction -1 --jacobi 3.2 --returns 1").stdout


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: orbits.centre_manifold(EM, 3, jacobi=3.0), "L1 or L2"),
        (lambda: orbits.centre_manifold(EM, 1, jacobi=3.19), "below that of L1"),
        (lambda: orbits.centre_manifold(EM, 1, jacobi=2.99), "reaches past the secondary"),
        (lambda: orbits.centre_manifold(a3.Bicircular(0.01), 1, jacobi=3.1), "a CR3BP or a Hill"),
        (lambda: orbits.from_map(LINE), "must be a ReturnMap"),
        (lambda: orbits.from_map(LINE.return_map(count=1, returns=1), returns=99), "at most 30"),
    ],
)
def test_refusals_name_their_cause(call, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        call()
