"""A user's own equations beside heyoka, and the wait for their first result."""

import subprocess
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

import astro3b as a3
from astro3b._base._arrays import Floats, spatial

from .engine import DURATION, EARTH_MOON, MEMORY, grid
from .timing import TOL, race

# Far more oblate than the Earth, so that the harmonic counts in the error: as Saturn is, seen from Enceladus.
J2, RADIUS = 0.0163, 0.1


def oblateness(_: Any, r: Any) -> Any:
    """As a user would write it, with no thought for speed."""
    distance = np.linalg.norm(r - EARTH_MOON.position("primary"))
    return (1 - EARTH_MOON.mu) * J2 * RADIUS**2 / (2 * distance**3) * (3 * r[2] ** 2 / distance**2 - 1)


OBLATE = a3.Perturbed(EARTH_MOON, potential=oblateness)


def against_heyoka() -> Iterator[list[str]]:
    from . import heyoka_peer as peer

    def final(states: Floats, **options: Any) -> Floats:
        return a3.propagate(OBLATE, states, DURATION, threads=1, **options).state

    def matrices(states: Floats, **options: Any) -> Floats:
        return a3.propagate(OBLATE, states, DURATION, stm=True, threads=1, **options).stm.reshape(-1, 36)

    states = spatial(grid()) + [0, 0, 0.02, 0, 0, 0.03]
    strength = J2 * RADIUS**2
    peers = peer.ensembles(EARTH_MOON, 3, DURATION, TOL, False, strength)
    yield race("90,000 spatial, oblate primary", states, final, peers, 1.2)
    peers = peer.ensembles(EARTH_MOON, 3, DURATION, TOL, True, strength)
    yield race("22,500 spatial, oblate primary, STM", states[::4], matrices, peers, 2)


def memory() -> Iterator[list[str]]:
    code = MEMORY.replace("a3.CR3BP(mu=0.01215)", "a3.Perturbed(a3.CR3BP(mu=0.01215), lightness=0.01)")
    extra = [float(subprocess.check_output([sys.executable, "-c", code, str(n)], text=True)) for n in (10**5, 10**7)]
    yield ["Memory beyond the arrays, perturbed", "{:.1f} MB at 10⁵, {:.1f} MB at 10⁷".format(*extra), "", "", "flat"]


def first_result() -> Iterator[list[str]]:
    """In a new process, after the import."""
    for label, stm in [("", False), (", STM", True)]:
        code = _FIRST_RESULT.format(stm=stm)
        runs = [float(subprocess.check_output([sys.executable, "-c", code], text=True)) for _ in range(5)]
        yield [f"From a function to its first result{label}", f"{1e3 * np.median(runs):.0f} ms", "", "", "50 ms"]


_FIRST_RESULT = """
import time, numpy as np, astro3b as a3
em = a3.CR3BP(mu=0.01215)
def oblateness(t, r):
    distance = np.linalg.norm(r - em.position("primary"))
    return 8e-5 / distance**3 * (3 * r[2] ** 2 / distance**2 - 1)
began = time.perf_counter()
a3.propagate(a3.Perturbed(em, potential=oblateness), [0.3, -0.3, 0.02, 1.0, 0.4, 0.03], 2.9, stm={stm})
print(time.perf_counter() - began)
"""
