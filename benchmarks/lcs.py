"""FTLE fields and the extraction of transit boundaries."""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from typing import Any

import astro3b as a3
from astro3b._base._arrays import Floats
from astro3b._kernels import stretch

from .engine import BICIRCULAR, DURATION, grid
from .timing import TOL, race, seconds

U1 = a3.Section(BICIRCULAR, x=0.3, energy=-847.5051)
field = partial(a3.lcs.ftle, U1, y=(-0.45, -0.18), vy=(0.25, 0.6), duration=DURATION)


def against_heyoka() -> Iterator[list[str]]:
    """heyoka's matrices get the same routine for their singular values, which is faster than NumPy's."""
    from .heyoka_peer import ensembles

    def ours(states: Floats, **options: Any) -> Floats:
        return a3.lcs.ftle_at(BICIRCULAR, states, DURATION, threads=1, **options)[:, None]

    def exponents(run: Any, states: Floats) -> Floats:
        return stretch.log_norm(run(states).reshape(-1, 4, 4).copy())[:, None] / DURATION

    peers = [(name, partial(exponents, run)) for name, run in ensembles(BICIRCULAR, 2, DURATION, TOL, True)]
    yield race("300 × 300 FTLE field on U1", grid(), ours, peers, 6)


def extraction() -> Iterator[list[str]]:
    yield ["A 200-point curve to 1e-10", f"{seconds(lambda: a3.lcs.transit_boundary(U1))[0]:.2f} s", "", "", "0.5 s"]
    yield ["A 20-level surface", f"{seconds(lambda: a3.lcs.surface(U1), repeats=2)[0]:.1f} s", "", "", "10 s"]
    small, large, peak = map(float, subprocess.check_output([sys.executable, "-c", _LARGE], text=True).split())
    yield [
        "A 3000 × 3000 field against 300 × 300",
        f"{large:.0f} s against {small:.2f} s",
        "",
        f"{large / small:.0f}×",
        "110×",
    ]
    yield ["Its peak memory", f"{peak:.0f} MB", "", "", "500 MB"]
    fields = []
    (time,) = seconds(lambda: fields.append(field(shape=(3000, 3000), error=1e-3)), repeats=1)
    yield ["The same with error=1e-3", f"{time:.1f} s, error {fields[0].error:.0e}", "", f"{large / time:.0f}×", "4×"]


# The large field runs once, so the small one's time is a mean too, not the best.
_LARGE = """
import time
from benchmarks.lcs import field
def timed(side, repeats):
    began = time.perf_counter()
    for _ in range(repeats):
        field(shape=(side, side))
    return (time.perf_counter() - began) / repeats
before, large, after = timed(300, 4), timed(3000, 1), timed(300, 4)
print((before + after) / 2, large, next(int(l.split()[1]) for l in open("/proc/self/status") if "VmHWM" in l) * 1024e-6)
"""
