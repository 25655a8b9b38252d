import numpy as np
import pytest
from scipy.integrate import solve_ivp

import astro3b as a3

MODEL = a3.Elliptic(0.1, 0.3)
START = np.array([0.4, 0.1, 0.1, 0.1, 0.9, 0.2])


def test_it_is_newtons_problem_in_an_inertial_frame():
    def bodies(anomaly):
        line = MODEL.distance(anomaly) * np.array([np.cos(anomaly), np.sin(anomaly), 0])
        return -MODEL.mu * line, (1 - MODEL.mu) * line

    def rates(_, y):
        offsets = [y[:3] - place for place in bodies(y[6])]
        pull = -sum(m * d / np.linalg.norm(d) ** 3 for m, d in zip([1 - MODEL.mu, MODEL.mu], offsets, strict=True))
        return [*y[3:6], *pull, np.sqrt(1 - MODEL.eccentricity**2) / MODEL.distance(y[6]) ** 2]

    start = [*a3.frames.to_inertial(MODEL, START, 0.7), 0.7]
    end = solve_ivp(rates, MODEL.mean_anomaly([0.7, 3.7]), start, "DOP853", rtol=1e-12, atol=1e-12).y[:, -1]
    assert end[6] == pytest.approx(3.7)
    assert a3.frames.from_inertial(MODEL, end[:6], 3.7) == pytest.approx(
        a3.propagate(MODEL, START, 3.0, t0=0.7).state, abs=1e-8
    )


@pytest.mark.parametrize("start", [START, START[[0, 1, 3, 4]]])
def test_the_two_integrators_agree_on_events_and_the_matrix(taylor, fortran, start):
    events = [a3.Periapsis("primary"), a3.Apoapsis("secondary"), a3.Sphere("primary", 0.4), a3.Plane("y")]
    ours, theirs = (fly(MODEL, start, 4.0, t0=0.7, stm=True, events=events, tol=1e-14) for fly in (taylor, fortran))
    assert ours.stm == pytest.approx(theirs.stm, abs=1e-9 * abs(ours.stm).max())
    for mine, other in zip(ours.events, theirs.events, strict=True):
        assert len(mine)
        assert mine.times == pytest.approx(other.times, abs=1e-9)


def test_events_measure_true_distances(fly):
    spheres, apsides = fly(
        MODEL, START, 4.0, t0=0.7, events=[a3.Sphere("primary", 0.4), a3.Periapsis("primary")]
    ).events
    on_sphere, at_apsis = (
        a3.frames.to_inertial(MODEL, hits.states, hits.times, "primary") for hits in (spheres, apsides)
    )
    assert np.linalg.norm(on_sphere[:, :3], axis=1) == pytest.approx(0.4)
    assert (at_apsis[:, :3] * at_apsis[:, 3:]).sum(axis=1) == pytest.approx(0, abs=1e-10)


def test_its_equations_are_the_slope_of_a_flight():
    ahead, behind = a3.propagate(MODEL, START, [1e-5, -1e-5], t0=2.0, tol=1e-15).state
    assert MODEL.derivative(START, 2.0) == pytest.approx((ahead - behind) / 2e-5, abs=1e-7)


def test_with_no_eccentricity_it_is_the_circular_problem():
    model = a3.Elliptic(0.1, 0.0)
    assert (a3.propagate(model, START, 3.0).state == a3.propagate(model.circular, START, 3.0).state).all()


def test_every_built_in_body_knows_its_eccentricity():
    found = {name: a3.Elliptic.of(body.parent, name).eccentricity for name, body in a3.BODIES.items() if body.parent}
    assert max(found, key=found.get) == "pluto"
    with pytest.raises(ValueError, match="needs an eccentricity"):
        a3.Elliptic.of("saturn", a3.Body("Rhea", 153.94), 527_108)
