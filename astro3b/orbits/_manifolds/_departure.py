"""Where the trajectories of a manifold start, and which of its two branches is which."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..._base._arguments import as_choice
from ..._base._arrays import Floats, spatial
from ...propagation import propagate
from .._motion import calm_point, distances, jacobi_gradient

if TYPE_CHECKING:
    from .._orbit import Orbit

_EXACT = 1e-15
_LEAST_GROWTH = 1.001  # a multiplier nearer the unit circle would need thousands of periods to leave


@dataclass(frozen=True)
class Departure:
    """The eigenvector of the monodromy matrix, carried round the orbit. `sense` is +1 if unstable, −1 if stable."""

    orbit: "Orbit"
    sense: int

    @cached_property
    def _eigen(self) -> tuple[Floats, float, Floats]:
        """A state far from close passes, the multiplier that dominates in this direction of time, and its vector."""
        orbit, largest = self.orbit, self.orbit.multipliers[0]
        if abs(largest) < _LEAST_GROWTH:
            raise ValueError(
                f"this orbit is stable (its stability index is {orbit.stability_index:.7g}), so it has no stable or "
                "unstable manifold"
            )
        if abs(largest.imag) > 1e-6 * abs(largest):
            raise ValueError(
                f"this orbit's largest multipliers are complex ({largest:.4g}), so its manifold is no tube"
            )
        # A planar orbit that is unstable only across the plane has a spatial manifold.
        for state in (calm_point(orbit)[1], spatial(calm_point(orbit)[1])):
            monodromy = propagate(orbit.model, state, self.sense * orbit.period, stm=True, tol=_EXACT).stm
            values, vectors = np.linalg.eig(monodromy)
            best = abs(values).argmax()
            if abs(values[best]) > _LEAST_GROWTH:
                break
        return state, float(values[best].real), vectors[:, best].real

    @property
    def laps(self) -> int:
        """With a negative multiplier the two branches are one Möbius band, which closes after two periods."""
        return 2 if self._eigen[1] < 0 else 1

    @cached_property
    def size(self) -> float:
        """The distance from the orbit at which a trajectory has left it."""
        model = self.orbit.model
        return max(model.hill_radius * self._near, distances(model, calm_point(self.orbit)[1]).min())

    @cached_property
    def _path(self) -> Floats:
        return self.orbit(np.linspace(0, self.orbit.period, 32, endpoint=False))

    @cached_property
    def _near(self) -> bool:
        """Whether the orbit belongs to the secondary's neighbourhood, as those about L1 and L2 do."""
        model = self.orbit.model
        typical = float(np.median(distances(model, self._path)[:, 1]))
        return self.orbit.point in (1, 2) or (self.orbit.point is None and typical < 2.5 * model.hill_radius)

    @property
    def usual_offset(self) -> float:
        return min(1e-5 * self.size, 0.01 * float(np.ptp(self._path, axis=0).max()))

    def time_to_leave(self, offset: float) -> float:
        return max(math.log(0.3 * self.size / abs(offset)), 0) / math.log(abs(self._eigen[1])) * self.orbit.period

    def starts(self, phases: Floats, offset: float) -> Floats:
        """States `offset` along the eigenvector from the orbit, at exactly the orbit's Jacobi constant."""
        model, period = self.orbit.model, self.orbit.period
        state, multiplier, vector = self._eigen
        # The vector is carried the way it grows, so that errors in it shrink.
        laps, part = np.divmod(self.sense * (phases - calm_point(self.orbit)[0] / period), 1)
        laps, part = laps + (part > 0.75), part - (part > 0.75)
        flight = propagate(model, state, self.sense * period * part, stm=True, tol=_EXACT)
        along = flight.stm @ vector * (np.sign(multiplier) ** laps)[:, None]
        starts = flight.state + offset * along / np.linalg.norm(along, axis=1, keepdims=True)
        slope = jacobi_gradient(model, starts)
        excess = model.jacobi(starts) - model.jacobi(flight.state)
        return starts - slope * (excess / (slope * slope).sum(axis=1))[:, None]

    def branch(self, toward: str | None) -> tuple[str, int]:
        """The name of a branch and the sign of its offset, found by flying both and seeing where they go."""
        model = self.orbit.model
        aliases = {"interior": "primary"} | {
            known.name.lower(): role for role in model.roles if (known := model.body(role))
        }
        words = {name: name for name in ("secondary", "primary", "exterior")} | aliases
        toward = words[as_choice(toward or ("secondary" if self._near else "primary"), "toward", words)]
        if self.laps == 2:
            return toward, 1
        offset, phases = 1e-3 * self.size, np.arange(8) / 8
        starts = np.vstack([self.starts(phases, sign * offset) for sign in (1, -1)])
        times = self.sense * (self.time_to_leave(offset) + np.linspace(0, 1, 5))
        after = propagate(model, np.repeat(starts, len(times), axis=0), np.tile(times, len(starts)), tol=1e-9).state
        first, second = distances(model, after).reshape(2, -1, 2).mean(axis=1)
        if self._near:
            inner = np.median(self._path[:, 0]) < model.position("secondary")[0]
            names = ["secondary", "primary" if inner else "exterior"]
            nearer = first[1] < second[1]
        else:
            names, nearer = ["primary", "exterior"], first[0] < second[0]
        if toward not in names:
            raise ValueError(f"this orbit's branches go toward {names[0]!r} and {names[1]!r}, not {toward!r}")
        return toward, 1 if nearer == (toward == names[0]) else -1
