"""Eclipses and station-keeping."""

import numpy as np
import pytest

import astro3b as a3
from astro3b.ephemeris import station_keeping


@pytest.fixture(scope="module")
def nrho(em):
    return a3.ephemeris.transition(a3.orbits.halo(em, 2, "south", resonance="9:2"), "2027-01-01", days=100)


def test_eclipses_agree_with_spices_occultation_finder(nrho, de440, tmp_path):
    import spiceypy as spice

    nrho.save(tmp_path / "nrho.bsp")
    spice.furnsh(str(tmp_path / "nrho.bsp"))
    for number, name in [(301, "moon"), (10, "sun")]:
        spice.pdpool(f"BODY{number}_RADII", [a3.body(name).radius_km] * 3)
        for key in ("POLE_RA", "POLE_DEC", "PM"):  # a sphere's axes do not matter, but SPICE asks for them
            spice.pdpool(f"BODY{number}_{key}", [0.0] * 3)
    model, window = nrho.model, spice.cell_double(2)
    spice.wninsd(model.seconds(0.01), model.seconds(nrho.legs[0].times[-1] - 0.01), window)
    bodies = ("MOON", "ELLIPSOID", "IAU_MOON", "SUN", "ELLIPSOID", "IAU_SUN")
    partial, total = (list(spice.gfoclt(kind, *bodies, "NONE", "-999", 300, window)) for kind in ("ANY", "FULL"))
    spice.unload(str(tmp_path / "nrho.bsp"))
    found = [each for each in nrho.eclipses() if each.body == "moon"]
    assert len(found) >= 2
    for theirs, names in [(partial, ("entry", "exit")), (total, ("umbra_entry", "umbra_exit"))]:
        dates = [getattr(each, name) for each in found for name in names if getattr(each, name)]
        assert model.seconds(model.time_of(dates)) == pytest.approx(theirs, abs=0.1)
    assert all((each.depth == pytest.approx(1)) == bool(each.umbra_entry) for each in found)


def test_the_cost_follows_the_errors_and_the_seed(nrho):
    usual = station_keeping(nrho, 20, seed=1)
    assert not usual.lost.any()
    assert 0.1 < usual.percentile(50) < 1.63
    doubled = station_keeping(nrho, 20, position_sigma_km=0.66, velocity_sigma_mps=0.0066, seed=1)
    assert doubled.delta_v_mps_per_year == pytest.approx(2 * usual.delta_v_mps_per_year, rel=0.02)
    assert station_keeping(nrho, 2, position_sigma_km=0, velocity_sigma_mps=0).percentile(100) < 1e-4


def test_runs_that_stray_are_counted_as_lost(nrho):
    wild = station_keeping(nrho, 10, position_sigma_km=5000, velocity_sigma_mps=50)
    assert wild.lost.any()
    assert (np.isnan(wild.delta_v_mps_per_year) == wild.lost).all()
