import base64
import json
import re

import numpy as np
import pytest

import astro3b as a3


@pytest.fixture(scope="module")
def orbit():
    return a3.orbits.dro(a3.CR3BP.of("mars", "phobos"), amplitude_x_km=30)


def test_a_local_figure_reads_in_km_and_still_takes_states(orbit):
    ax = orbit.plot()
    assert ax.get_xlabel() == "x from Phobos (km)"
    assert ax.xaxis.get_major_formatter()(orbit.state[0], 0) == "30"


def test_a_frame_and_a_centre_move_the_path(orbit):
    about_phobos, about_mars = (
        orbit.plot(frame="inertial", centre=name).lines[0].get_xydata() for name in ("phobos", "mars")
    )
    assert np.hypot(*about_phobos.T).min() == pytest.approx(30, rel=1e-3)
    assert np.hypot(*about_mars.T) == pytest.approx(9376, abs=31)
    with pytest.raises(ValueError, match="frame must be"):
        orbit.plot(frame="synodic")


def test_a_page_holds_the_altitude_and_the_bodies_to_scale(orbit):
    scenes = json.loads(re.search(r'application/json">(.*?)</script>', orbit.view().html)[1])["scenes"]
    hover = np.frombuffer(base64.b64decode(scenes["rotating"]["paths"][0]["hover"]), "<f4").reshape(-1, 3)
    assert hover[:, 0].max() == pytest.approx(orbit.period_days)
    assert hover[:, 1].min() == pytest.approx(30 - 11.08, rel=1e-3)
    assert [mark["radius"] for mark in scenes["rotating"]["marks"] if mark["isBody"]] == [pytest.approx(11.08)]


def test_what_cannot_share_a_page_is_refused(orbit, em):
    with pytest.raises(ValueError, match="cannot hold both"):
        a3.view(orbit, a3.orbits.lyapunov(em, 1, jacobi=3.17))
    with pytest.raises(TypeError, match="no path in space"):
        a3.escape.table(["io"]).view()


def test_dated_results_share_one_clock(em):
    orbit = a3.orbits.dro(em, period_days=5)
    later, earlier = (a3.ephemeris.transition(orbit, date, days=5) for date in ("2027-01-11", "2027-01-01"))
    data = json.loads(re.search(r'type="application/json">(.*?)</script>', a3.view(later, earlier).html)[1])
    scene = data["scenes"]["rotating"]
    first_days = [np.frombuffer(base64.b64decode(path["hover"]), "<f4")[0] for path in scene["paths"]]
    assert (first_days, scene["days"][-1]) == (pytest.approx([10, 0], abs=1e-3), pytest.approx(15, abs=1e-3))


def test_matplotlibs_short_names_serve(em):
    orbit = a3.orbits.lyapunov(em, 1, jacobi=3.17)
    for options in ({}, {"frame": "inertial"}):
        line = orbit.plot(lw=3, c="red", ls=":", **options).lines[0]
        assert (line.get_linewidth(), line.get_color(), line.get_linestyle()) == (3, "red", ":")


@pytest.mark.parametrize("options", [{}, {"frame": "rotating"}, {"three_d": True}])
def test_the_labels_of_l1_the_moon_and_l2_do_not_overprint(em, options):
    ax = a3.propagate(em, [[1.5, 0, 0, -2.0], [-1.5, 0, 0, 2.0]], 2.0).plot(**options)
    ax.figure.canvas.draw()
    boxes = [text.get_window_extent() for text in ax.texts if text.get_text() in ("L1", "Moon", "L2")]
    assert len(boxes) == 3
    assert not any(box.overlaps(other) for box in boxes for other in boxes if other is not box)


def test_a_page_holds_as_many_trajectories_as_the_manual_says(em):
    orbit = a3.orbits.lyapunov(em, 1, jacobi=3.17)
    assert "showSendToCloud: false" in orbit.manifold("unstable", count=2500, duration=0.05).view().html


def test_an_elliptic_scene_is_in_true_km():
    mars = a3.Elliptic.of("sun", "mars")
    flight = a3.propagate(mars, [*mars.libration_point(4)[:2], 0, 0], np.pi)
    distances = np.hypot(*flight.plot(frame="rotating", centre="sun").lines[0].get_xydata().T)
    assert distances[[0, -1]] / mars.length_km == pytest.approx([1 - mars.eccentricity, 1 + mars.eccentricity])
    assert "km" not in flight.plot().get_xlabel()
