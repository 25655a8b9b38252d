import numpy as np
import pytest

import astro3b as a3
from astro3b import escape


@pytest.mark.parametrize(
    ("model", "altitude_km"),
    [
        (a3.CR3BP.of("jupiter", "callisto"), 100),
        (a3.CR3BP.of("pluto", "charon"), 0),
        (a3.CR3BP.of("saturn", "enceladus"), 0),
        (a3.CR3BP.of("sun", "earth"), 200),
        (a3.CR3BP.of("earth", "moon"), 4000),
        (a3.Hill.of("jupiter", "io"), 50),
    ],
    ids=repr,
)
@pytest.mark.parametrize("neck", [1, 2])
def test_minimum_is_an_optimum_between_its_bounds(fortran, model, altitude_km, neck):
    found = escape.minimum(model, neck, altitude_km)
    assert found.floor_mps < found.delta_v_mps < escape.kepler_mps(model, altitude_km)
    assert found.verify()
    assert (found.flight.state[0] > model.libration_point(neck)[0]) == (neck == 2)


def test_no_sampled_escape_is_cheaper(em):
    """The paper's backward map is an independent route to the same edge."""
    found = escape.neck_map(em, 1, em.libration_jacobi(1) - 0.004)
    for i in (
        np.where(found.near, found.radius, np.inf).argmin(),
        np.where(found.near, found.radius, 0).argmax(),
    ):
        best = escape.minimum(em, 1, radius=found.radius[i])
        assert abs(found.delta_v[i] - best.delta_v) * em.speed_mps < 0.6
        assert abs(found.argument_deg[i] - best.argument_deg) < 3


def test_hill_necks_are_alike_and_the_limit_of_the_cr3bp():
    first, second = (escape.minimum(a3.Hill(), neck, radius=0.05) for neck in (1, 2))
    assert first.delta_v == pytest.approx(second.delta_v, abs=1e-5)
    assert second.argument_deg - first.argument_deg == pytest.approx(180, abs=0.05)
    assert escape.minimum(a3.CR3BP(1e-12), 1, radius=0.05e-4).delta_v == pytest.approx(first.delta_v * 1e-4, rel=1e-4)


def test_maps_keep_their_energy_and_follow_their_seed(em):
    found = escape.neck_map(em, 2, 3.16, spatial=True, count=500, seed=1)
    assert abs(em.jacobi(found.states) - 3.16).max() < 1e-10
    assert (found.starts[:, 3] > 0).all()
    assert 0 < found.near.sum() < 500
    assert (found.states == escape.neck_map(em, 2, 3.16, spatial=True, count=500, seed=1).states).all()
    assert (found.states != escape.neck_map(em, 2, 3.16, spatial=True, count=500, seed=2).states).any()


def test_curve_falls_and_marks_what_it_cannot_reach(em):
    burns = escape.curve(em, 1, [0, 1000, 10_000, 90_000]).delta_v_mps
    assert burns[0] > burns[1] > burns[2] > 0
    assert np.isnan(burns[3])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda em: escape.minimum(em, 1, 90_000), "lies outside L1"),
        (lambda em: escape.minimum(a3.CR3BP.of("mars", "phobos")), "leaves with no burn"),
        (lambda em: escape.minimum(em, 1, -5), "altitude_km must be at least 0"),
        (lambda em: escape.minimum(em, 3), "neck must be 1 or 2"),
        (lambda em: escape.minimum(a3.CR3BP(0.01)), "needs the radius"),
        (lambda em: escape.minimum(a3.Bicircular(0.01)), "a CR3BP or a Hill"),
        (lambda em: escape.neck_map(em, 1, 3.3), "is closed"),
        (lambda em: escape.neck_map(em, 1, 2.5), "no walls"),
        (lambda em: escape.table(["sun"]), "orbits no known body"),
    ],
)
def test_refusals_name_their_cause(em, call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call(em)
