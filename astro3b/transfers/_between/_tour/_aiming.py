"""Kepler's problem about the planet, by which a kick at the far apsis is aimed at a later flyby of the moon.

The far apsis is the one away from the moon's orbit: the apoapsis of an orbit outside it, and the periapsis of one
inside. All is in the units of the moon's model, and good only to a few times its mass ratio in each revolution.
"""

from dataclasses import dataclass

import numpy as np

from ...._base._arrays import Bools, Floats, Ints, as_complex, norms, positions, spatial, velocities
from ...._base._columns import Columns
from ....models import Model


def inertial_velocities(model: Model, states: Floats) -> Floats:
    """About the planet, and on the rotating axes."""
    x, y = (positions(states)[..., :2] - model.position("primary")[:2]).T
    velocity = velocities(states).copy()
    velocity[..., 0] -= model.frame_rate * y
    velocity[..., 1] += model.frame_rate * x
    return velocity


def kicked(model: Model, states: Floats, kicks: Floats) -> Floats:
    """With the speed about the planet changed by that much."""
    velocity = inertial_velocities(model, states)
    after = states.copy()
    velocities(after)[...] += velocity * (kicks / norms(velocity))[..., None]
    return after


@dataclass
class Apsides(Columns):
    """Two-body orbits about the planet, each known by one of its apsides."""

    radius: Floats
    speed: Floats  # in the speed of the moon
    longitude: Floats  # from the moon

    @classmethod
    def of(cls, model: Model, states: Floats) -> "Apsides":
        offsets = positions(spatial(states)) - model.position("primary")
        speeds = norms(inertial_velocities(model, states)) / moon_speed(model)
        return cls(norms(offsets), speeds, np.angle(as_complex(offsets)))

    @property
    def axis(self) -> Floats:
        """The semi-major one; negative for a hyperbola."""
        return 1 / (2 / self.radius - self.speed**2)

    def phase_at_flyby(self, revolutions: Ints, branch: Ints, sense: int) -> Floats:
        """The angle from the moon to the spacecraft, where that comes nearest the moon's orbit after those revolutions.

        It is not wrapped. An orbit that crosses the moon's does so twice: before its near apsis (`branch` −1), and
        after it (+1).
        """
        axis = self.axis
        eccentricity = self.radius / axis - 1  # it is negative if the near apsis is the apoapsis
        eccentric_anomaly = np.arccos(np.clip((1 - 1 / axis) / eccentricity, -1, 1))
        anomaly = 2 * np.arctan(np.sqrt((1 + eccentricity) / (1 - eccentricity)) * np.tan(eccentric_anomaly / 2))
        mean_anomaly = eccentric_anomaly - eccentricity * np.sin(eccentric_anomaly)

        own_angle = (2 * revolutions + 1) * np.pi + branch * anomaly
        moons_angle = ((2 * revolutions + 1) * np.pi + branch * mean_anomaly) * axis**1.5
        return self.longitude + sense * (own_angle - moons_angle)

    def phase_by_speed(self, revolutions: Ints, sense: int) -> Floats:
        """The derivative of that angle, from the change of the period alone."""
        return -sense * (2 * revolutions + 1) * np.pi * 3 * self.axis**2.5 * self.speed

    @property
    def crosses_the_moons_orbit(self) -> Bools:
        return (self.radius - 1) * (2 * self.axis - self.radius - 1) < 0


def aimed(
    first: Apsides, last: Apsides, revolutions: Ints, branch: Ints, sense: int, aims: Floats
) -> tuple[Floats, Floats]:
    """The share of the way between two orbits that comes nearest a phase at a flyby, and the kick that does the rest.

    The kick is in the moon's speed.
    """
    phases = first.phase_at_flyby(revolutions, branch, sense)
    turn = last.longitude - first.longitude
    change = last.phase_at_flyby(revolutions, branch, sense) - phases - turn + wrapped(turn)
    miss = wrapped(aims - phases - change / 2) + change / 2
    shares = np.divide(miss, change, out=np.zeros_like(miss), where=change != 0).clip(0, 1)
    return shares, (miss - shares * change) / first.phase_by_speed(revolutions, sense)


def moon_speed(model: Model) -> float:
    """That of a circular orbit at the moon's distance. With the frame's rate, it allows for an oblate planet."""
    return model.frame_rate * np.sqrt(model.mass("primary"))


def wrapped(angles: Floats) -> Floats:
    return angles - 2 * np.pi * np.rint(angles / (2 * np.pi))
