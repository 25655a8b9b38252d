"""Two-body quantities about one body of a rotating model."""

from dataclasses import dataclass

import numpy as np

from .._arrays import Floats
from .._model import Model
from ..frames import to_inertial


@dataclass(frozen=True)
class Circular:
    """A prograde circular orbit about a body, and what it takes to leave it along a given conic."""

    model: Model
    body: str
    radius: float

    @property
    def mass(self) -> float:
        return self.model._field[self.model._role(self.body)]

    @property
    def speed(self) -> float:
        return float(np.sqrt(self.mass / self.radius))

    def miss(self, states: Floats) -> tuple[Floats, Floats, Floats]:
        """For planar states near a periapsis: the miss, the tangential burn, and the gradients of both, (n, 2, 4).

        The miss is the angular momentum less that of a conic of the same energy that touches the orbit. Unlike the
        height of the periapsis, it stays smooth when the conic runs through the body's centre.
        """
        x, y, u, v = to_inertial(self.model, states, 0.0, self.body).T
        distance = np.hypot(x, y)
        speed = np.sqrt(np.maximum(u * u + v * v + 2 * self.mass * (1 / self.radius - 1 / distance), 1e-12))
        pull = self.mass / distance**3
        by_speed = np.column_stack([pull * x + v, pull * y - u, u, v]) / speed[:, None]
        by_momentum = np.column_stack([v + x, y - u, -y, x])
        gradients = np.stack([by_momentum - self.radius * by_speed, by_speed], axis=1)
        return x * v - y * u - self.radius * speed, speed - self.speed, gradients


def two_body_energy(model: Model, states: Floats, body: str) -> Floats:
    """The Kepler energy about a body, which is negative for a captured state."""
    x, y, u, v = to_inertial(model, states, 0.0, body).T
    return (u * u + v * v) / 2 - model._field[model._role(body)] / np.hypot(x, y)
