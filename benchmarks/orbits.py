"""Periodic orbits and manifolds, beside HITEN."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import astro3b as a3
from astro3b.orbits._recipes import _track

from .timing import seconds

DURATION = 1.5 * np.pi  # HITEN's default, as are the 50 trajectories and their offset


def family() -> Iterator[list[str]]:
    def build() -> None:
        _track.cache_clear()
        a3.orbits.family(a3.CR3BP.of("earth", "moon"), "halo", 2, "south", count=500)

    yield ["A 500-member halo family, from nothing", f"{seconds(build)[0]:.2f} s", "", "", "1 s"]


def halo_and_tube(mu: float, height: float) -> tuple[a3.orbits.Orbit, a3.orbits.Tube]:
    """`height` is z at the start. Its sign picks the branch, since HITEN names them the other way round."""
    orbit = a3.orbits.halo(a3.CR3BP(mu), 1, "north" if height > 0 else "south", amplitude_z=abs(height))
    return orbit, orbit.manifold("stable", "primary", 50, duration=DURATION, offset=1e-6)


def _timed(command: list[str]) -> tuple[float, str]:
    began = time.perf_counter()
    output = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    return time.perf_counter() - began, output


def against_hiten() -> Iterator[list[str]]:
    """HITEN pins its own NumPy, so it runs in the interpreter that HITEN_PYTHON names."""
    command = [os.environ.get("HITEN_PYTHON", sys.executable), str(Path(__file__).with_name("hiten_peer.py"))]
    if subprocess.run(
        [command[0], "-c", "import importlib.metadata as m; m.version('hiten')"], capture_output=True
    ).returncode:
        print("Skipping hiten: install it somewhere, and name that Python in HITEN_PYTHON.", file=sys.stderr)
        return
    peer = json.loads(_timed([*command, "10"])[1].splitlines()[-1])
    peer_cold = _timed([*command, "1"])[0]  # second, so that it has whatever HITEN caches on disk
    mu, state = peer["mu"], np.array(peer["state"])
    height = state[2]
    orbit, tube = halo_and_tube(mu, height)
    # Like HITEN, each repeat keeps the system and asks for another orbit.
    heights = iter(height * (1 + 0.005 * np.arange(1, 99)))
    (warm,) = seconds(lambda: halo_and_tube(mu, next(heights)), repeats=10)
    (new,) = seconds(lambda: halo_and_tube(mu + 1e-6 * next(heights), height))
    code = f"from benchmarks.orbits import halo_and_tube; halo_and_tube({mu}, {height})"
    cold = min(_timed([sys.executable, "-c", code])[0] for _ in range(3))

    def errors(start: Any, period: float, first: Any, last: Any) -> str:
        def fly(states: Any, duration: float) -> Any:
            return a3.propagate(orbit.model, states, duration, tol=1e-16, method="rk78").state

        drift = np.median(abs(fly(first, -DURATION) - last).max(axis=1))
        return f"closure {abs(fly(start, period) - start).max():.0e}, tube error {drift:.0e}"

    ours = errors(orbit.state, orbit.period, tube.starts, tube.flight.state)
    theirs = errors(state, peer["period"], peer["first"], peer["last"]) + f", {len(peer['last'])} trajectories"
    name = f"Halo and tube, warm (the orbits agree to {abs(orbit.state - state).max():.0e})"
    yield [name, f"{warm:.3f} s, {ours}", f"{peer['seconds']:.2f} s, {theirs}", f"{peer['seconds'] / warm:.1f}×", ""]
    yield ["The same, ours on a new mass ratio", f"{new:.3f} s", "as above", f"{peer['seconds'] / new:.1f}×", "10×"]
    yield ["The same from a cold start", f"{cold:.2f} s", f"{peer_cold:.0f} s", f"{peer_cold / cold:.0f}×", "30×"]
