"""Timing, and a race at equal measured accuracy."""

import time
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from astro3b._base._arrays import Floats

TOL = 1e-12


def seconds(*jobs: Callable[[], Any], repeats: int = 5) -> list[float]:
    """The best time of each job. They take turns, so that a busy spell of the machine falls on all."""
    best = [np.inf] * len(jobs)
    for _ in range(repeats):
        for i, job in enumerate(jobs):
            began = time.perf_counter()
            job()
            best[i] = min(best[i], time.perf_counter() - began)
    return best


def error(values: Floats, truth: Floats) -> float:
    """The median, over the trajectories, of the largest error relative to the largest entry or to 1."""
    return float(np.median(abs(values - truth).max(axis=1) / np.maximum(abs(truth).max(axis=1), 1)))


def race(
    name: str,
    states: Floats,
    ours: Callable[..., Floats],
    peers: Iterable[tuple[str, Callable[[Floats], Floats]]],
    target: float,
) -> list[str]:
    """Time `ours(states, tol=...)` against the fastest of the peer's settings, and return a table row.

    The peer runs at TOL. Our tolerance is loosened from well below that for as long as our error stays
    no larger than the peer's. Errors are measured on a sample against the Fortran integrator at 1e-16.
    """
    sample = states[:: max(1, len(states) // 1000)]
    truth = ours(sample, tol=1e-16, method="rk78")
    trial = states[len(states) // 2 :][:4096]
    setting, peer = min(peers, key=lambda entry: seconds(lambda: entry[1](trial), repeats=3))
    peer_error = error(peer(states)[:: max(1, len(states) // 1000)], truth)
    tol, our_error = np.nan, np.nan
    for looser in TOL * 10 ** np.arange(-1.5, 2, 0.125):
        if (found := error(ours(sample, tol=looser), truth)) > peer_error:
            break
        tol, our_error = looser, found
    our_time, peer_time = seconds(lambda: ours(states, tol=tol), lambda: peer(states), repeats=7)
    return [
        name,
        f"{our_time:.3f} s, error {our_error:.1e} (tol {tol:.1e})",
        f"{peer_time:.3f} s, error {peer_error:.1e} ({setting})",
        f"{peer_time / our_time:.2f}×",
        f"{target:g}×",
    ]
