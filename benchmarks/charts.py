"""The charts of docs/benchmarks.md: error against time, and cost against the size of the problem."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .engine import DURATION, EARTH_MOON, dop853, final, grid
from .timing import TOL, error, seconds

_PICTURE = Path(__file__).parents[1] / "docs" / "benchmarks.png"
_TOLERANCES = (1e-6, 1e-8, 1e-10, 1e-12, 1e-13)
_SIZES = (1, 10, 100, 1000, 10_000, 100_000)
_SCIPY_SAMPLE = 20


def drawn() -> Iterator[list[str]]:
    import matplotlib.pyplot as plt

    from . import heyoka_peer as peer

    states = np.random.default_rng(0).permutation(grid(320))
    batch = states[:4096]
    truth = final(batch[:200], tol=1e-16, method="rk78")

    def heyoka_at(tol: float) -> peer.Runner:
        runners = [run for _, run in peer.ensembles(EARTH_MOON, 2, DURATION, tol, False)]
        return min(runners, key=lambda run: seconds(partial(run, batch), repeats=2))

    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.4), layout="constrained")
    sides: dict[str, tuple[Any, int]] = {
        "astro3b": (lambda tol: partial(final, tol=tol), len(states)),
        "heyoka": (heyoka_at, len(states)),
        "scipy DOP853": (lambda tol: partial(dop853, tol=tol), _SCIPY_SAMPLE),
    }
    for name, (runner_at, most) in sides.items():
        runners, sample = [runner_at(tol) for tol in _TOLERANCES], batch[:most]
        times = np.array(seconds(*(partial(run, sample) for run in runners), repeats=3)) / len(sample)
        errors = [error(run(sample)[:200], truth[: len(sample)]) for run in runners]
        left.loglog(1e6 * times, errors, "o-", label=name)
        run, sizes = runners[_TOLERANCES.index(TOL)], [size for size in _SIZES if size <= 5 * most]
        right.loglog(sizes, seconds(*(partial(run, states[:size]) for size in sizes), repeats=2), "o-")
    left.set(xlabel="µs a trajectory", ylabel="median error", title="Error against time")
    right.set(xlabel="trajectories", ylabel="seconds", title="Cost against size, at a tolerance of 1e-12")
    left.legend()
    figure.savefig(_PICTURE, dpi=80)
    yield ["Charts", "docs/benchmarks.png", "", "", ""]
