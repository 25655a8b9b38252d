import numpy as np
import pytest

import astro3b as a3
from astro3b import orbits

EUROPA = a3.CR3BP.of("jupiter", "europa")


@pytest.fixture(scope="module")
def halo():
    return orbits.halo(EUROPA, 1, amplitude_z_km=4000)


@pytest.fixture(scope="module")
def torus(halo):
    return orbits.torus(halo, amplitude_km=800)


def test_a_flight_advances_both_angles(torus, halo, fortran):
    along, around, times = np.random.default_rng(0).uniform(-3, 3, (3, 8))
    ends = fortran(EUROPA, torus(along, around), times, tol=1e-15).state
    laps = times / torus.period
    assert ends == pytest.approx(torus(along + 2 * np.pi * laps, around + torus.rotation * laps), abs=1e-9)
    assert EUROPA.jacobi(ends) == pytest.approx(halo.jacobi, abs=1e-10)
    assert torus.amplitude_km == pytest.approx(800)
    assert torus.nearest(torus(1.0, 2.0)) == pytest.approx((1.0, 2.0))


def test_a_small_torus_is_its_orbit(halo):
    small = orbits.torus(halo, amplitude_km=1)
    assert small.period == pytest.approx(halo.period, rel=1e-6)
    assert small.rotation == pytest.approx(np.angle(halo.multipliers).max(), rel=1e-5)
    assert small.stability_index == pytest.approx(halo.stability_index, rel=1e-4)
    assert small(2.0, 0.3) == pytest.approx(halo(halo.period / np.pi), abs=2e-5)


def test_its_stable_manifold_falls_on_to_it(torus):
    sheet = torus.manifold("stable", "primary", count=4, offset=1e-7)
    for state in a3.propagate(EUROPA, sheet.starts, torus.period / 2, tol=1e-15).state:
        assert np.linalg.norm(torus(*torus.nearest(state)) - state) < 2e-8
    assert (sheet.flight.state[:, 0] < EUROPA.libration_point(1)[0]).all()


def test_a_lissajous_orbit_reaches_its_amplitudes():
    found = orbits.lissajous(a3.Hill(), 2, amplitude_y=0.1, amplitude_z=0.05)
    states = found.trajectory(np.linspace(0, 300, 20_000))
    assert abs(states[:, 1:3]).max(axis=0) == pytest.approx([0.1, 0.05], rel=1e-3)


def test_what_has_no_torus_says_why(halo):
    with pytest.raises(ValueError, match="no centre"):
        orbits.torus(orbits.lyapunov(EUROPA, 1, amplitude_y_km=12_000), amplitude_km=100)
    with pytest.raises(ValueError, match="only one centre"):
        orbits.torus(halo, amplitude_km=100, mode=1)


def test_a_torus_is_an_end_of_a_transfer_and_goes_to_real_dates(em):
    halo = orbits.halo(em, 2, amplitude_z_km=20_000)
    torus = orbits.torus(halo, amplitude_km=3000)
    transfer = a3.transfers.between(halo, torus, 8, effort=0.1)
    assert transfer.end_state == pytest.approx(torus(*torus.nearest(transfer.end_state)), abs=1e-7)
    assert transfer.total_delta_v_mps < 50
    assert (
        a3.ephemeris.transition(torus, "2027-01-01", days=40).facts["largest_shift_km"]
        < 0.2 * em.hill_radius * em.length_km
    )


def test_a_torus_saved_as_a_table_reads_back_as_its_states(torus, tmp_path):
    torus.save(tmp_path / "torus.csv")
    angles_deg = np.loadtxt(tmp_path / "torus.csv", delimiter=",", skiprows=1, usecols=(0, 1), encoding="utf-8")
    assert a3.read_states(tmp_path / "torus.csv", EUROPA) == pytest.approx(torus(*np.radians(angles_deg).T), abs=1e-12)
