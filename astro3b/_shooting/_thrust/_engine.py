"""An engine in a problem's units, and how much of its thrust there is at any place."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._base._arrays import Floats, norms, positions
from ...frames import discs

BodyState = Callable[[str, Floats], Floats]  # from a name and times
LEAST_MASS = 1e-3  # a guess may burn more than there is; no design that comes near this is returned


@dataclass(frozen=True)
class Engine:
    """Masses are in units of the first one.

    Attributes
    ----------
    thrust : float
        The most that may be planned, which is also the first acceleration.
    full_power : float or None
        The distance from the Sun beyond which the thrust falls with its square.
    shadows : tuple
        The name and the radius of each body in whose shadow there is no thrust.
    """

    thrust: float
    exhaust_speed: float
    full_power: float | None = None
    shadows: tuple[tuple[str, float], ...] = ()
    sun_radius: float = 0.0

    def power(self, body_state: BodyState, times: Floats, states: Floats) -> Floats:
        """The share of the thrust that sunlight allows, shadows apart."""
        if self.full_power is None:
            return np.ones(times.shape)
        distances = norms(positions(body_state("sun", times) - states))
        return np.minimum((self.full_power / distances) ** 2, 1.0)

    def clearance(self, body_state: BodyState, times: Floats, states: Floats) -> Floats:
        """The angle from the Sun's limb to that of the nearest body on the sky. It is negative in any shadow."""
        to_sun = positions(body_state("sun", times) - states)
        least = np.full(times.shape, np.pi)
        for name, radius in self.shadows:
            to_body = positions(body_state(name, times) - states)
            sun, body, apart = discs(to_sun, self.sun_radius, to_body, radius)
            least = np.minimum(least, apart - body - sun)
        return least

    def masses(self, impulses: Floats) -> Floats:
        """Before the first of some impulses, and after each. An impulse is a thrust times the time that it lasts."""
        return np.maximum(1 - np.append(0.0, np.cumsum(impulses)) / self.exhaust_speed, LEAST_MASS)

    def time_for(self, delta_v: float) -> float:
        """At full thrust, from the first mass."""
        return -self.exhaust_speed * np.expm1(-delta_v / self.exhaust_speed) / self.thrust
