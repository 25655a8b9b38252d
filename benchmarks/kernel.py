"""How near the kernel comes to the core's floating-point peak, and what an import costs."""

import os
import subprocess
import sys
from collections.abc import Iterator

import numpy as np

import astro3b as a3

from .engine import EARTH_MOON, final
from .timing import seconds

_DURATION = 60.0
# A large matrix product is the nearest that real code comes to the peak.
_PRODUCT = """
import numpy as np, timeit
a = np.random.default_rng(0).random((2000, 2000))
print(2 * 2000**3 / min(timeit.repeat(lambda: a @ a, number=1, repeat=8)))
"""


def operations(order: int) -> int:
    """The additions and multiplications of one planar step, counted in series.pxi and `evaluate`."""
    products = 10 * sum(range(order - 1))
    squares = 2 * sum(2 * k + 1 for k in range(2, order - 1, 2)) + 9 * (order - 2)
    return products + squares + 23 * (order - 1) + 8 * order


def share_of_peak() -> Iterator[list[str]]:
    """On orbits about L4. They are far from both bodies, so every step is in Cartesian form."""
    states = np.random.default_rng(0).normal([0.5 - EARTH_MOON.mu, np.sqrt(0.75), 0, 0], 1e-3, (20_000, 4))
    flight = a3.propagate(EARTH_MOON, states, _DURATION, dense=True)
    assert flight.steps is not None
    (time,) = seconds(lambda: final(states, _DURATION), repeats=15)
    rate = len(flight.steps) * operations(17) / time
    one_thread = os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "VECLIB_MAXIMUM_THREADS": "1"}
    peak = float(subprocess.check_output([sys.executable, "-c", _PRODUCT], env=one_thread))
    yield [
        "20,000 planar, arithmetic",
        f"{rate / 1e9:.1f} GFLOP/s, {1e9 * time / len(flight.steps):.0f} ns a step",
        f"{peak / 1e9:.1f} GFLOP/s (DGEMM)",
        f"{rate / peak:.0%}",
        "",
    ]


def import_time() -> Iterator[list[str]]:
    """Run it in an ordinary install: an editable one checks its build at every import."""
    code = "import time; began = time.perf_counter(); import {}; print(time.perf_counter() - began)"
    runs = [
        [
            float(subprocess.check_output([sys.executable, "-P", "-c", code.format(name)]))
            for name in ("astro3b", "numpy")
        ]
        for _ in range(15)
    ]
    ours, numpy = map(min, zip(*runs, strict=True))
    yield [
        "import astro3b",
        f"{1e3 * ours:.0f} ms",
        f"{1e3 * numpy:.0f} ms (numpy)",
        f"{ours / numpy:.2f}×",
        "under 2×",
    ]
