"""A slow tadpole orbit about L4 or L5 as a shooting problem, in coordinates that suit it.

Around a light secondary such an orbit takes hundreds of revolutions, on a ring whose width is only √μ. In x and y the
ring's curvature and its shear make Newton's method fail for all but tiny steps. So each node is held as its longitude
θ about the primary, its angular momentum h, and the two parts r − h² and dr/dt of its small epicycle. In those the flow
is nearly linear.
"""

from dataclasses import dataclass

import numpy as np

from .._base._arrays import Floats
from ..models import CR3BP
from ..models._offers import Feature, offers
from ._equations import PeriodicShooting


@dataclass(frozen=True)
class EpicyclicChart:
    """(θ, h, r − h², dr/dt) of planar states, along the last axis. In a perturbed model, h² is over `pull`."""

    mu: float
    rate: float = 1.0  # of the frame
    pull: float = 1.0  # the GM that would hold a circular orbit through L4 and L5 at that rate

    def coordinates(self, states: Floats) -> Floats:
        x, y, vx, vy = self._from_the_primary(states)
        radius = np.hypot(x, y)
        momentum = x * vy - y * vx + self.rate * radius**2
        epicycle = radius - momentum**2 / self.pull
        return np.stack([np.arctan2(y, x), momentum, epicycle, (x * vx + y * vy) / radius], axis=-1)

    def states(self, coordinates: Floats) -> Floats:
        longitude, momentum, epicycle, climb = np.moveaxis(coordinates, -1, 0)
        radius = momentum**2 / self.pull + epicycle
        cos, sin = np.cos(longitude), np.sin(longitude)
        across = momentum / radius - self.rate * radius
        parts = [radius * cos - self.mu, radius * sin, climb * cos - across * sin, climb * sin + across * cos]
        return np.stack(parts, axis=-1)

    def gradient(self, states: Floats) -> Floats:
        x, y, vx, vy = self._from_the_primary(states)
        radius = np.hypot(x, y)[..., None]
        zero = np.zeros_like(x)
        _, momentum, _, climb = np.moveaxis(self.coordinates(states)[..., None], -2, 0)
        of_radius = np.stack([x, y, zero, zero], axis=-1) / radius
        of_longitude = np.stack([-y, x, zero, zero], axis=-1) / radius**2
        of_momentum = np.stack([vy + 2 * self.rate * x, 2 * self.rate * y - vx, -y, x], axis=-1)
        of_climb = (np.stack([vx, vy, x, y], axis=-1) - climb * of_radius) / radius
        of_epicycle = of_radius - 2 * momentum / self.pull * of_momentum
        return np.stack([of_longitude, of_momentum, of_epicycle, of_climb], axis=-2)

    def _from_the_primary(self, states: Floats) -> Floats:
        return np.moveaxis(states - [-self.mu, 0, 0, 0], -1, 0)


@dataclass(frozen=True, eq=False)
class TadpoleShooting(PeriodicShooting):
    model: CR3BP

    @property
    def chart(self) -> EpicyclicChart:
        model = self.model
        if offers(model, Feature.POINT_MASSES):
            return EpicyclicChart(model.mu)
        radius = np.linalg.norm(model.libration_point(4) - model.position("primary"))
        return EpicyclicChart(model.mu, model.frame_rate, float(model.frame_rate**2 * radius**3))

    @property
    def accuracy(self) -> float:
        """Over so long a period, rounding alone opens defects in longitude of about 1e-18/μ."""
        return max(super().accuracy, 1e-17 / self.model.mu)

    def scale(self, variables: Floats) -> Floats:
        width = np.sqrt(self.model.mu)
        return np.append(np.tile([1, width, width, width], self.node_count) * np.sqrt(self.node_count), variables[-1])
