"""Samples along trajectories, crowded where the motion is fast."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._arrays import Floats
from ..ephemeris import Coast, Ephemeris, Trajectory
from ..propagation import Flight

DEGREE = 7
_ERROR_KM = 1e-3

Samples = tuple[Floats, Floats]  # times and states


def coasts_of(result: Any) -> list[Coast] | None:
    """The legs of a dated trajectory, or None for any other result."""
    if isinstance(result, Trajectory):
        return list(result.legs)
    if not (isinstance(result, Flight) and isinstance(result.model, Ephemeris)):
        return None
    return [
        Coast(result.model, times[np.argsort(times)], states[np.argsort(times)]) for times, states in result._paths(1)
    ]


def sampled(leg: Coast, centre: str) -> Samples:
    """Times, and states in km about a body, such that Lagrange's interpolation of `DEGREE` is good to a metre.

    The spacing follows the time scale of the motion past each body, and shrinks until the midpoints pass.
    """
    model = leg.model
    if (leg.times[-1] - leg.times[0]) * model._units()[1] < 1e-3:
        raise ValueError("a leg that lasts under a millisecond cannot be exported")
    fine = np.unique(np.concatenate([times for times, _ in leg._fly(dense=True)._paths(6)]))
    relative = leg(fine).reshape(-1, 2, 3) - model._heavens.motion(fine)[:, :, :2]
    distance, speed = np.moveaxis(np.linalg.norm(relative, axis=-1), -1, 0)
    pace = np.sqrt((model._heavens.masses[:, None] / distance**3 + (speed / distance) ** 2).sum(axis=0))
    clock = np.append(0, np.cumsum(np.diff(fine) * (pace[1:] + pace[:-1]) / 2))

    def states(times: Floats) -> Floats:
        return model.to_km(leg(times) - model.state(centre, times))

    for density in 4 * 1.3 ** np.arange(16):
        count = max(int(density * clock[-1]), 2 * DEGREE)
        times = np.interp(np.linspace(0, clock[-1], count + 1), clock, fine)
        if _worst_error(times, states) < _ERROR_KM:
            return times, states(times)
    raise RuntimeError("the trajectory cannot be sampled to a metre: it passes too near the centre of a body")


def _worst_error(times: Floats, states: Callable[[Floats], Floats]) -> float:
    middles, positions = (times[1:] + times[:-1]) / 2, states(times)[:, :3]
    rows = np.clip(np.arange(len(middles)) - DEGREE // 2, 0, len(times) - DEGREE - 1)[:, None] + np.arange(DEGREE + 1)
    offsets = times[rows] - middles[:, None]
    weights = 1 / (offsets * (offsets[:, :, None] - offsets[:, None] + np.eye(DEGREE + 1)).prod(axis=2))
    found = (weights[:, None] @ positions[rows])[:, 0] / weights.sum(axis=1, keepdims=True)
    return float(np.linalg.norm(found - states(middles)[:, :3], axis=1).max())
