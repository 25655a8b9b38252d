"""The flight between two planets' periapses, and the duration and phasing at which it is cheapest."""

from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np

from ..._base._arrays import Floats, Ints, norms, positions, turned, velocities
from ..._engine._status import Status
from ..._numerics._newton import newton
from ...events import Impact
from ...frames import from_inertial, to_inertial
from ...models import Model, PlanetPerturbed
from ...propagation import propagate
from .._legs import TOL, Leg
from .._transfer import NoTransfer

_NO_CRUISE = 1e3  # the cost of a point that has none, far above any real one
# The first points tried, in turn: shares by which the duration changes, and shifts of the target's angle.
_SHARES, _SHIFTS = (0, -0.04, 0.04, -0.1), (0.03, -0.03, 0.1, -0.1)
_LAST_STRETCH = 0.02  # of a cruise; before it, the spacecraft is still well outside the target's gravity well
_MOST_GROWTH = 1e8  # of a rounding error along one leg; with more, two integrators part by over 1 cm/s


def joined(model: Model, ends: Floats, duration: float, tol: float = 1e-13) -> Floats | None:
    """The two states with their velocities corrected so that they lie on one trajectory, `duration` apart.

    Each end is flown to the middle. Aiming a single flight into a gravity well would be far from linear.
    """

    def equations(unknowns: Floats, _: Ints) -> tuple[Floats, Floats]:
        states = np.hstack([positions(ends), unknowns.reshape(2, 2)])
        halves = np.array([duration, -duration]) / 2
        flight = propagate(model, states, halves, t0=[0, duration], stm=True, tol=tol, max_steps=5000)
        gap = flight.state[0] - flight.state[1] + np.where(flight.status.any(), np.nan, 0)
        return gap[None], np.hstack([flight.stm[0][:, 2:], -flight.stm[1][:, 2:]])[None]

    found, converged = newton(
        equations, velocities(ends).reshape(1, 4), np.full(4, 0.1), iterations=80, reach=0.1, tol=1e-10
    )
    return np.hstack([positions(ends), found.reshape(2, 2)]) if converged[0] else None


class Solution(NamedTuple):
    duration: float
    angle: float  # of the target at arrival
    velocities: Floats  # at both ends, as `Cruise.inertial` has them
    burns: Floats
    leg: Leg


@dataclass(frozen=True)
class Cruise:
    """`inertial` has the state on each manifold about its own planet, along that planet's rotating axes, in the units
    of the departure."""

    model: PlanetPerturbed
    inertial: Floats
    min_altitude_km: float

    def solve(self, duration: float, angle: float, guess: Floats, tol: float = 1e-13) -> Solution | None:
        """From a guess of the two velocities. None if there is no cruise that clears both planets."""
        model = replace(self.model, planet_phase=angle + self.model.planet_rate * duration)
        turns, bodies, times = np.array([0, angle + duration]), ("secondary", "planet"), (0.0, duration)
        rough = turned(np.hstack([positions(self.inertial), guess]), turns)
        rough = np.array([from_inertial(model, rough[i], times[i], bodies[i]) for i in range(2)])
        ends = joined(model, rough, duration, tol)
        if ends is None:
            return None
        # The burns may lie exactly at the least altitude.
        floors = [Impact(body, radius=model.orbit_radius(body, self.min_altitude_km) * (1 - 1e-6)) for body in bodies]
        halves = propagate(model, ends, np.array([0.5, -0.5]) * duration, t0=times, events=floors)
        if (halves.status == Status.IMPACT).any():
            return None
        found = np.array([to_inertial(model, ends[i], times[i], bodies[i]) for i in range(2)])
        speeds = velocities(turned(found, -turns))
        leg = Leg(model, 0.0, duration, ends[0], ends[1])
        return Solution(duration, angle, speeds, norms(speeds - velocities(self.inertial)), leg)

    def optimised(self, duration: float, angle: float, guess: Floats) -> Solution:
        """By Nelder and Mead's method, over the duration as a share of the first one, and the angle."""
        from scipy.optimize import minimize

        best: Solution | None = None

        def total(point: Floats) -> float:
            nonlocal best
            share, target_angle = point
            found = (
                self.solve(share * duration, target_angle, best.velocities if best else guess) if share > 0.1 else None
            )
            if found is None:
                return _NO_CRUISE + abs(point - [1, angle]).sum()
            if best is None or found.burns.sum() < best.burns.sum():
                best = found
            return found.burns.sum()

        # The target must be met half a turn on, so the valley of cheap cruises has angle + duration nearly constant.
        for share, shift in [(0, 0), *product(_SHARES, _SHIFTS)]:
            first = np.array([1 + share, angle - share * duration + shift])
            if total(first) < _NO_CRUISE:
                break
        if best is None:
            raise NoTransfer(
                f"no cruise joins the two periapses while staying above min_altitude_km={self.min_altitude_km:g}"
            )
        simplex = first + np.array([[0, 0], [0.01, -0.01 * duration], [0, 0.01]])
        options = {"initial_simplex": simplex, "xatol": 1e-5, "fatol": 1e-8, "maxfev": 400}
        minimize(total, first, method="Nelder-Mead", options=options)
        final = self.solve(best.duration, float(best.angle), best.velocities, TOL)
        if final is None:
            raise NoTransfer("the best cruise could not be solved to full precision; try another min_altitude_km")
        return final


def reproducible(cruise: Leg) -> list[Leg]:
    """The cruise as it is; or, if decades of flight end deep in a gravity well, with its last stretch apart."""
    if abs(cruise.fly(stm=True).stm).max() < _MOST_GROWTH:
        return [cruise]
    time = cruise.t1 - _LAST_STRETCH * (cruise.t1 - cruise.t0)
    state = propagate(cruise.model, cruise.state1, time - cruise.t1, t0=cruise.t1, tol=TOL).state
    return [replace(cruise, t1=time, state1=state), replace(cruise, t0=time, state0=state)]
