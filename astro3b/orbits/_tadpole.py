"""The shooting equations of a slow tadpole orbit about L4 or L5, in coordinates that suit it.

Around a light secondary such an orbit takes hundreds of revolutions, on a ring whose width is only √μ. In x and y the
ring's curvature and its shear make Newton's method fail for all but tiny steps. So each node is held as its longitude
θ about the primary, its angular momentum h, and the two parts r − h² and dr/dt of its small epicycle. In those the flow
is nearly linear.
"""

from dataclasses import dataclass

import numpy as np

from .._base._arrays import Floats
from ..models import CR3BP
from ._equations import Shooting


def to_ring(model: CR3BP, states: Floats) -> Floats:
    """(θ, h, r − h², dr/dt) of planar states, along the last axis."""
    x, y, vx, vy = np.moveaxis(states - [-model.mu, 0, 0, 0], -1, 0)
    radius = np.hypot(x, y)
    momentum = x * vy - y * vx + radius**2
    return np.stack([np.arctan2(y, x), momentum, radius - momentum**2, (x * vx + y * vy) / radius], axis=-1)


def from_ring(model: CR3BP, coordinates: Floats) -> Floats:
    longitude, momentum, epicycle, climb = np.moveaxis(coordinates, -1, 0)
    radius, cos, sin = momentum**2 + epicycle, np.cos(longitude), np.sin(longitude)
    across = momentum / radius - radius
    parts = [radius * cos - model.mu, radius * sin, climb * cos - across * sin, climb * sin + across * cos]
    return np.stack(parts, axis=-1)


def ring_gradient(model: CR3BP, states: Floats) -> Floats:
    """The derivative of `to_ring`, of shape (..., 4, 4)."""
    x, y, vx, vy = np.moveaxis(states - [-model.mu, 0, 0, 0], -1, 0)
    radius, zero = np.hypot(x, y)[..., None], np.zeros_like(x)
    _, momentum, _, climb = np.moveaxis(to_ring(model, states)[..., None], -2, 0)
    by_radius = np.stack([x, y, zero, zero], axis=-1) / radius
    by_longitude = np.stack([-y, x, zero, zero], axis=-1) / radius**2
    by_momentum = np.stack([vy + 2 * x, 2 * y - vx, -y, x], axis=-1)
    by_climb = (np.stack([vx, vy, x, y], axis=-1) - climb * by_radius) / radius
    return np.stack([by_longitude, by_momentum, by_radius - 2 * momentum * by_momentum, by_climb], axis=-2)


@dataclass(frozen=True, eq=False)
class TadpoleShooting(Shooting):
    model: CR3BP

    @property
    def accuracy(self) -> float:
        """Over so long a period, rounding alone opens gaps in longitude of about 1e-18/μ."""
        return max(super().accuracy, 1e-17 / self.model.mu)

    def nodes(self, unknowns: Floats) -> Floats:
        return from_ring(self.model, super().nodes(unknowns))

    def coordinates(self, states: Floats) -> Floats:
        return to_ring(self.model, states)

    def coordinate_gradient(self, states: Floats) -> Floats:
        return ring_gradient(self.model, states)

    def scale(self, unknowns: Floats) -> Floats:
        width, count = np.sqrt(self.model.mu), len(self.fractions)
        return np.append(np.tile([1, width, width, width], count) * np.sqrt(count), unknowns[-1])
