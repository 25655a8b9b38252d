"""Adaptive particle swarm optimisation, with the whole swarm evaluated in one call."""

from collections.abc import Callable

import numpy as np

from .._arrays import Floats

_LEARNING = 2.0
_LEAST_INERTIA, _MOST_INERTIA = 0.6, 0.9


def inertia(values: Floats) -> Floats:
    """Least for the best particle, rising to the most at the mean value, and the most beyond it."""
    spread = values.mean() - values.min()
    share = (values - values.min()) / spread if spread > 0 else np.zeros(len(values))
    return _LEAST_INERTIA + (_MOST_INERTIA - _LEAST_INERTIA) * np.minimum(share, 1)


def swarm(
    cost: Callable[[Floats], Floats],
    low: Floats,
    high: Floats,
    random: np.random.Generator,
    size: int = 60,
    iterations: int = 25,
) -> tuple[Floats, float]:
    """The best point found in a box, and its cost. `cost` takes rows of points, and must be finite."""
    fastest = 0.1 * (high - low)
    places, speeds = random.uniform(low, high, (size, len(low))), random.uniform(-fastest, fastest, (size, len(low)))
    own_best, own_cost = places.copy(), np.full(size, np.inf)
    for _ in range(iterations):
        values = cost(places)
        own_best[values < own_cost], own_cost = places[values < own_cost], np.minimum(values, own_cost)
        pulls = _LEARNING * random.random((2, *places.shape))
        speeds = (
            inertia(values)[:, None] * speeds
            + pulls[0] * (own_best - places)
            + pulls[1] * (own_best[own_cost.argmin()] - places)
        )
        speeds = np.clip(speeds, -fastest, fastest)
        places = np.clip(places + speeds, low, high)
    return own_best[own_cost.argmin()], float(own_cost.min())
