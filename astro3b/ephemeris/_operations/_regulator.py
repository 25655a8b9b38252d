"""The linear-quadratic regulator for impulses, by which both the upkeep and the corrections are planned.

A deviation δx from the reference is met by a burn of −gain · δx. Arrays may have a first axis, for many runs at once.
"""

import numpy as np

from ..._base._arrays import Floats

_ROUNDING = 1e-14


def transposed(matrices: Floats) -> Floats:
    return matrices.swapaxes(-1, -2)


def applied(matrices: Floats, vectors: Floats) -> Floats:
    return (matrices @ vectors[..., None])[..., 0]


def before_the_flight(transition: Floats, cost_to_go: Floats) -> Floats:
    """The cost to go at the start of an interval, from that at its end."""
    return transposed(transition) @ cost_to_go @ transition


def stiffness_of(cost_to_go: Floats, burn_weight: float) -> Floats:
    """The curvature of the cost in a burn. Where errors grow vastly, rounding must not swallow the burn's weight."""
    curvature = cost_to_go[..., 3:, 3:]
    weight = np.maximum(burn_weight, _ROUNDING * abs(curvature).max(axis=(-2, -1), keepdims=True))
    return curvature + weight * np.eye(3)


def before_the_burn(cost_to_go: Floats, burn_weight: float = 1.0) -> tuple[Floats, Floats]:
    """A step of Riccati's recursion: a burn's gain, and the cost to go before it, from that just after it.

    The burn u minimises weight · u² + δxᵀ · cost_to_go · δx, where δx is the deviation that it leaves.
    """
    gain = np.linalg.solve(stiffness_of(cost_to_go, burn_weight), cost_to_go[..., 3:, :]).astype(float)
    feedback = np.eye(6) - np.eye(6, 3, -3) @ gain
    return gain, burn_weight * transposed(gain) @ gain + before_the_flight(feedback, cost_to_go)
