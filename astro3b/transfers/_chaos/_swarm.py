"""Adaptive particle swarm optimisation, with many swarms evaluated in one call."""

from collections.abc import Callable

import numpy as np

from ..._base._arrays import Floats

# The paper's values.
_LEARNING = 2.0
_LEAST_INERTIA, _MOST_INERTIA = 0.6, 0.9
_FASTEST = 0.1  # a particle's longest move, as a share of the box; the paper bounds it but gives no figure


def inertia(costs: Floats) -> Floats:
    """Least for a swarm's best particle, rising to the most at its mean cost, and the most beyond that."""
    above_best = costs - costs.min(axis=-1, keepdims=True)
    mean = above_best.mean(axis=-1, keepdims=True)
    share = np.divide(above_best, mean, out=np.zeros(costs.shape), where=mean > 0)
    return _LEAST_INERTIA + (_MOST_INERTIA - _LEAST_INERTIA) * np.minimum(share, 1)


def swarms(
    cost: Callable[[Floats], Floats],
    low: Floats,
    high: Floats,
    random: np.random.Generator,
    count: int,
    particles: int,
    iterations: int,
) -> Floats:
    """The best point that each of `count` independent swarms finds in a box of d dimensions: shape (count, d).

    `cost` takes points of shape (count, particles, d), and gives finite costs of shape (count, particles).
    """
    shape, fastest = (count, particles, len(low)), _FASTEST * (high - low)
    places, speeds = random.uniform(low, high, shape), random.uniform(-fastest, fastest, shape)
    own_best, own_cost = places.copy(), np.full((count, particles), np.inf)
    for _ in range(iterations):
        costs = cost(places)
        better = costs < own_cost
        own_best[better], own_cost[better] = places[better], costs[better]
        swarm_best = own_best[np.arange(count), own_cost.argmin(axis=1)]
        to_own = _LEARNING * random.random(shape) * (own_best - places)
        to_swarm = _LEARNING * random.random(shape) * (swarm_best[:, None] - places)
        speeds = np.clip(inertia(costs)[..., None] * speeds + to_own + to_swarm, -fastest, fastest)
        places = np.clip(places + speeds, low, high)
    return swarm_best
