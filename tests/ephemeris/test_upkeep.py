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


@pytest.mark.parametrize("phase", [0.25, 0.48, 0.5, 0.52])
def test_an_nrho_is_kept_by_one_burn_a_revolution_at_any_phase(em, phase):
    nrho = a3.orbits.halo(em, 2, "south", resonance=(9, 2))
    upkeep = a3.ephemeris.station_keeping(a3.ephemeris.transition(nrho, "2027-01-01", days=120, phase=phase), 20)
    assert np.diff(upkeep.burn_days) == pytest.approx(nrho.period_days)
    assert 0.27 < upkeep.percentile(50) < 0.42


@pytest.mark.parametrize(("revolutions", "phase"), [(2, 0.0), (2, 0.01), (2, 0.5), (2.9, 0.7)])
def test_two_revolutions_are_enough(em, revolutions, phase):
    nrho = a3.orbits.halo(em, 2, "south", resonance=(9, 2))
    real = a3.ephemeris.transition(nrho, "2027-01-01", revolutions=revolutions, phase=phase)
    assert 1 <= len(a3.ephemeris.station_keeping(real, 2).burn_days) <= 2
    with pytest.raises(ValueError, match="shorter interval_days"):
        a3.ephemeris.station_keeping(real, 2, interval_days=30)


def test_no_eclipses_still_make_a_table(em, tmp_path):
    real = a3.ephemeris.transition(a3.orbits.halo(em, 2, amplitude_z_km=20_000), "2027-01-01", days=2)
    real.eclipses().save(tmp_path / "none.csv")
    assert (tmp_path / "none.csv").read_text().startswith("body,entry,exit,depth,")
    assert real.eclipses().to_xarray().depth.size == 0
