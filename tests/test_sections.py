"""Sections in space. Planar ones are in test_crossings.py and orbits/test_manifolds.py."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import astro3b as a3

EM = a3.CR3BP.of("earth", "moon")
LEVEL = a3.Section(EM, z=0.0, jacobi=3.2)


@settings(max_examples=settings().max_examples // 2)
@given(st.sampled_from("xyz"), st.sampled_from([1, -1]), st.floats(0.3, 0.6), st.floats(0.2, 1.2))
def test_a_map_in_space_has_the_crossings_that_fortran_finds(fortran, axis, direction, radius, tilt):
    speed = radius**-0.5
    start = [radius, 0.0, 0.0, 0.0, speed * np.cos(tilt) - radius, speed * np.sin(tilt)]
    hits = fortran(EM, start, 100.0, events=a3.Plane(axis, 0.01, direction, stop_after=3)).events[0]
    section = a3.Section(EM, **{axis: 0.01}, spatial=True, jacobi=EM.jacobi(start), direction=direction)
    points = section.points(hits.states)
    assert_allclose(section.states(points), hits.states, atol=1e-8)
    assert_allclose(section.return_map(points[0], returns=2).points[0], points, atol=1e-7)


def test_positions_and_velocities_broadcast_and_what_is_forbidden_is_nan():
    states = LEVEL.states([0.5, 0.1], [[0.0, 0.8], [0.0, 9.0]])
    assert EM.jacobi(states[0]) == pytest.approx(3.2, abs=1e-14)
    assert np.isnan(states[1]).all()


@pytest.mark.parametrize("place", [{"z": 0.0}, {"y": 0.0, "spatial": True}, {"x": 0.1, "spatial": True}])
def test_the_usual_starts_are_tilted_in_a_model_with_no_plane(place):
    lifted = a3.Perturbed(EM, potential=lambda t, r: 1e-3 * r[2])
    section = a3.Section(lifted, **place, jacobi=3.2)
    starts = section.states(section.return_map(count=3, returns=1, tilt_deg=30).points[:, 0])
    assert_allclose(lifted.jacobi(starts), 3.2, atol=1e-13)
    assert_allclose(starts[:, 5] / np.linalg.norm(starts[:, 3:], axis=1), 0.5, atol=1e-12)


def test_a_map_in_space_is_saved_tabled_and_projected(tmp_path):
    found = LEVEL.return_map(count=2, returns=3)
    found.save(tmp_path / "map.json")
    assert a3.load(tmp_path / "map.json").section == LEVEL
    assert found.rows[1]["vy"] == found.points[0, 1, 3]
    ax = found.plot(coordinates=("vy", "x"), colour_by="y")
    assert_allclose(ax.collections[0].get_offsets(), found.points[..., [3, 0]].reshape(-1, 2))
    assert_allclose(ax.collections[0].get_array(), found.points[..., 1].ravel())


def test_a_planar_section_is_saved_as_it_was_released():
    assert not {"z", "spatial"} & a3.Section(EM, y=0, jacobi=3.2, spatial=False).to_dict().keys()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: a3.lcs.ftle(LEVEL, x=(0, 1), vx=(0, 1), duration=1.0), "need a planar section"),
        (lambda: a3.lcs.transit_boundary(LEVEL), "need a planar section"),
        (lambda: a3.lcs.surface(LEVEL), "need a planar section"),
        (lambda: a3.lcs.tip_energy(LEVEL), "need a planar section"),
        (lambda: a3.Section(EM, z=0, spatial=False, jacobi=3.2), "is in space"),
        (lambda: a3.Section(EM, surface=a3.Periapsis(), spatial=True, jacobi=3.2), "give x, y or z"),
        (lambda: LEVEL.return_map([[0.5, 0.0]]), "must be rows of"),
        (lambda: LEVEL.states(0.5, 0.1), "position must be"),
        (lambda: LEVEL.return_map(tilt_deg=0), "above 0"),
        (lambda: a3.Section(EM, y=0, jacobi=3.2).return_map(tilt_deg=5), "section in space"),
        (lambda: LEVEL.return_map(count=1, returns=1).plot(coordinates=("x", "z")), "unknown coordinate"),
    ],
)
def test_refusals_name_their_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
