"""Whole studies, with their default settings."""

import subprocess
import sys
from collections.abc import Callable, Iterator

from astro3b import CR3BP, orbits, transfers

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
