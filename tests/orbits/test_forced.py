import numpy as np
import pytest

import astro3b as a3
from astro3b import orbits

MARS = a3.Elliptic.of("sun", "mars")


def test_a_carried_orbit_closes_in_fortran(em, fortran):
    model = a3.Bicircular.of("earth", "moon", sun_phase=0.7)
    orbit = orbits.carry(orbits.halo(em, 2, "south", resonance=(4, 1)), model)
    ahead, behind = fortran(model, orbit.state, np.array([0.5, -0.5]) * orbit.period, tol=1e-15).state
    assert ahead == pytest.approx(behind, abs=1e-7)
    assert orbit.period == pytest.approx(2 * np.pi / model.sun_rate)
    assert orbit.multipliers.prod() == pytest.approx(1)
    assert abs(np.linalg.eigvals(orbit.monodromy)).max() == pytest.approx(abs(orbit.multipliers[0]))


def test_with_no_forcing_it_is_the_orbit_itself(em):
    circular = orbits.lyapunov(em, 1, period=np.pi)
    orbit = orbits.carry(circular, a3.Elliptic(em.mu, 0.0))
    assert orbit.state == pytest.approx(circular.state, abs=1e-8)
    assert orbit.multipliers[0] == pytest.approx(circular.multipliers[0] ** 2, rel=1e-6)


def test_a_rough_state_is_corrected_and_the_period_is_held():
    orbit = orbits.carry(orbits.dro(MARS.circular, period=np.pi), MARS)
    found = orbits.correct(MARS, orbit.state + 1e-5, 6.283)
    assert (found.state, found.period) == (pytest.approx(orbit.state, abs=1e-9), 2 * np.pi)


def test_a_period_out_of_step_names_the_nearest_resonances(em):
    with pytest.raises(ValueError, match="nearest resonances are 9:4"):
        orbits.carry(orbits.lyapunov(em, 1, period=2.77), a3.Elliptic.of("earth", "moon"))
    with pytest.raises(ValueError, match=r"nearest resonances are 6.28\d* and 12.56"):
        orbits.correct(MARS, [0.99, 0, 0, 0.01], 7.0)


def test_the_stable_manifold_falls_on_to_the_orbit():
    orbit = orbits.carry("L1", a3.Bicircular.of("earth", "moon"))
    sheet = orbit.manifold("stable", "earth", count=5, offset=1e-7)
    ends = a3.propagate(orbit.model, sheet.starts, 1.0, t0=sheet.times, tol=1e-15).state
    assert abs(ends - orbit(sheet.times + 1.0)).max() < 1e-8


def test_an_orbit_whose_phase_is_barely_fixed_stays_on_its_mirror(fortran):
    halo = a3.orbits.halo(a3.CR3BP.of("jupiter", "europa"), 2, period=2 * np.pi * 2 / 5, match=0)
    carried = a3.orbits.carry(halo, a3.Elliptic.of("jupiter", "europa"))
    assert carried.state[[1, 3, 5]] == pytest.approx([0, 0, 0], abs=1e-8)
    spans = np.diff(carried.times, append=carried.times[0] + carried.period)
    ends = a3.propagate(carried.model, carried.states, spans, t0=carried.times, method="rk78").state
    assert ends == pytest.approx(np.roll(carried.states, -1, axis=0), abs=1e-10)
