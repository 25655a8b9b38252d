"""Whole studies, with their default settings."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial

from astro3b import CR3BP, Bicircular, ephemeris, orbits, transfers

from .timing import seconds


def _orbit(planet: str, point: int) -> orbits.Orbit:
    return orbits.lyapunov(CR3BP.of("sun", planet), point, amplitude_x_km=1e5)


def designers() -> Iterator[list[str]]:
    jobs: list[tuple[str, Callable[[], object], int]] = [
        (
            "astro3b escape",
            lambda: subprocess.run([sys.executable, "-m", "astro3b", "escape"], capture_output=True, check=True),
            5,
        ),
        ("to_moon_patched", transfers.to_moon_patched, 20),
        ("to_moon_through_lcs", transfers.to_moon_through_lcs, 20),
        ("between_planets", lambda: transfers.between_planets(_orbit("earth", 1), _orbit("mars", 2)), 10),
        ("through_chaos", lambda: transfers.through_chaos(CR3BP(0.01215)), 10),
        ("chaos_front", lambda: transfers.chaos_front(CR3BP(0.01215)), 120),
        ("to_moon", transfers.to_moon, 120),
    ]
    for name, job, target in jobs:
        yield [name, f"{seconds(job, repeats=1)[0]:.1f} s", "", "", f"{target} s"]


def special_against_general() -> Iterator[list[str]]:
    """`to_moon` has a local optimiser of its own. This asks the general designer for the same transfer."""
    model = Bicircular.of("earth", "moon")
    ends = transfers.Parking("earth", 167), transfers.Parking("moon", 100)

    for days in (30, 100):
        began = time.perf_counter()
        front = transfers.to_moon(model, max_days=days, effort=0.2)
        halfway = time.perf_counter()
        single = transfers.between(*ends, days, model=model, max_burns=2, effort=2)
        cheapest_mps = front.cheapest().total_delta_v_mps
        special = f"{len(front.transfers)} transfers, down to {cheapest_mps:.1f} m/s, in {halfway - began:.0f} s"
        general = f"one of {single.total_delta_v_mps:.1f} m/s, in {time.perf_counter() - halfway:.0f} s"
        yield [f"Two burns to the Moon within {days} days", special, general, "", ""]


def real_dates() -> Iterator[list[str]]:
    def nrho() -> ephemeris.Trajectory:
        orbit = orbits.halo(CR3BP.of("earth", "moon"), 2, "south", resonance=(9, 2))
        return ephemeris.transition(orbit, "2027-01-01", days=365)

    with tempfile.TemporaryDirectory() as folder:
        (time_to_write,) = seconds(partial(nrho().save, f"{folder}/nrho.oem"), repeats=2)
    yield ["A year of the 9:2 NRHO, written as OEM", f"{time_to_write:.2f} s", "", "", "its transition's"]
    jobs = [("A year of the 9:2 NRHO", nrho, 30)]
    jobs += [(f"To the Moon in {month}", partial(ephemeris.to_moon, month), 120) for month in ("2027-03", "2027-10")]
    for name, job, target in jobs:
        began, found = time.perf_counter(), job()
        took, facts = time.perf_counter() - began, found.facts
        cost = f"{found.total_delta_v_mps:.1f} m/s in {found.flight_days:.0f} days"
        gaps = f"gaps {facts['position_gap_m']:.0e} m, {facts['velocity_gap_mps']:.0e} m/s"
        yield [name, f"{took:.1f} s, {cost}, {gaps}", "", "", f"{target} s"]
