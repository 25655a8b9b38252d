"""The propagation engine beside heyoka and scipy."""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import astro3b as a3
from astro3b._base._arrays import Floats, spatial

from .timing import TOL, error, race, seconds

EARTH_MOON = a3.CR3BP(mu=0.01215)
BICIRCULAR = a3.Bicircular(mu=0.01215, sun_phase=-0.1071)
DURATION = 2.9


def grid(side: int = 300) -> Floats:
    """States on the plane x = 0.3 around the tube that leads to L1, at the Hamiltonian −847.5051."""
    y, vy = (each.ravel() for each in np.meshgrid(np.linspace(-0.45, -0.18, side), np.linspace(0.25, 0.6, side)))
    states = np.column_stack([np.full_like(y, 0.3), y, np.zeros_like(y), vy])
    states[:, 2] = np.sqrt(2 * (-847.5051 - BICIRCULAR.hamiltonian(states)))
    return states


def final(states: Floats, duration: float = DURATION, threads: int = 1, **options: Any) -> Floats:
    return a3.propagate(EARTH_MOON, states, duration, threads=threads, max_steps=10**8, **options).state


def against_heyoka() -> Iterator[list[str]]:
    from . import heyoka_peer as peer

    def periapses(states: Floats, **options: Any) -> Floats:
        flight = a3.propagate(EARTH_MOON, states, 1e3, events=[a3.Periapsis(stop_after=5)], threads=1, **options)
        return flight.events[0].states.reshape(len(states), -1)

    def matrices(states: Floats, **options: Any) -> Floats:
        return a3.propagate(BICIRCULAR, states, DURATION, stm=True, threads=1, **options).stm.reshape(-1, 16)

    planar = grid()
    lifted = spatial(planar) + [0, 0, 0.02, 0, 0, 0.03]
    yield race("90,000 planar", planar, final, peer.ensembles(EARTH_MOON, 2, DURATION, TOL, False), 3.5)
    yield race("90,000 spatial", lifted, final, peer.ensembles(EARTH_MOON, 3, DURATION, TOL, False), 3.5)
    yield race("90,000 to five periapses", planar, periapses, peer.periapses(EARTH_MOON, 5, TOL), 3)
    yield race("90,000 bicircular, STM", planar, matrices, peer.ensembles(BICIRCULAR, 2, DURATION, TOL, True), 6)
    # A quasi-periodic orbit about the Earth: on a chaotic one, no error could be measured.
    regular = np.array([[0.3, 0.0, 0.0, 1.3]])
    yield race("One, for 10,000 units", regular, partial(final, duration=1e4), peer.scalar(EARTH_MOON, 1e4, TOL), 1.5)


def dop853(states: Floats, tol: float = 1e-13) -> Floats:
    from scipy.integrate import solve_ivp

    mu = EARTH_MOON.mu

    def rates(_: float, state: Floats) -> list[float]:
        x, y, vx, vy = state.tolist()
        first, second = (1 - mu) * ((x + mu) ** 2 + y * y) ** -1.5, mu * ((x - 1 + mu) ** 2 + y * y) ** -1.5
        return [
            vx,
            vy,
            x + 2 * vy - first * (x + mu) - second * (x - 1 + mu),
            y - 2 * vx - (first + second) * y,
        ]

    return np.array([solve_ivp(rates, (0, DURATION), s, "DOP853", rtol=tol, atol=tol).y[:, -1] for s in states])


def against_scipy() -> Iterator[list[str]]:
    states = grid()
    sample = states[::901]
    truth = final(sample, tol=1e-16, method="rk78")
    ours, theirs = seconds(lambda: final(states), lambda: dop853(sample), repeats=2)
    theirs *= len(states) / len(sample)
    yield [
        "90,000 planar, scipy",
        f"{ours:.3f} s, error {error(final(sample), truth):.1e}",
        f"{theirs:.0f} s from {len(sample)}, error {error(dop853(sample), truth):.1e} (DOP853)",
        f"{theirs / ours:,.0f}×",
        "",
    ]


def overheads() -> Iterator[list[str]]:
    states = grid()
    one, two = seconds(lambda: final(states), lambda: final(states, threads=2), repeats=15)
    yield ["Two threads against one", f"{two:.3f} s against {one:.3f} s", "", f"{one / two:.2f}×", "1.8×"]

    for label, events in [("", []), (", one event", [a3.Periapsis()])]:
        call = partial(a3.propagate, EARTH_MOON, states[0], 1e-3, events=events)
        (total,) = seconds(lambda: [call() for _ in range(1000)])  # noqa: B023
        yield [f"A call of one step{label}", f"{1e3 * total:.1f} µs", "", "", "50 µs"]

    extra = [subprocess.check_output([sys.executable, "-c", MEMORY, str(n)], text=True) for n in (10**5, 10**7)]
    yield [
        "Memory beyond the arrays",
        "{:.1f} MB at 10⁵, {:.1f} MB at 10⁷".format(*map(float, extra)),
        "",
        "",
        "flat",
    ]


MEMORY = """
import sys, numpy as np, astro3b as a3
def peak():
    return next(int(line.split()[1]) for line in open("/proc/self/status") if "VmHWM" in line) * 1024
states = np.tile([0.3, -0.3, 1.0, 0.4], (int(sys.argv[1]), 1))
before = peak()
flight = a3.propagate(a3.CR3BP(mu=0.01215), states, 0.1)
print((peak() - before - flight.state.nbytes - flight.time.nbytes - flight.status.nbytes) / 1e6)
"""
