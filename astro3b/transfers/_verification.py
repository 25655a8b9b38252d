"""What a trajectory's `verify` gives, and how far its ends lie from their orbits."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._base._arrays import Floats, norms, positions, spatial, velocities
from ..frames import conic_of, euler_angles, rtn_axes
from ..models import Model
from ._parking import Parking, apsides, body_of

NEAR_KM, NEAR_MPS = 1.0, 0.01
_ON_A_MANIFOLD = 2e-4  # Hill radii: an end without a burn may lie this far off its orbit, on the way to it


@dataclass(frozen=True, eq=False, repr=False)
class Verification:
    """What the Fortran integrator found. It is true if all is within 1 km and 1 cm/s, and no leg meets a body.

    Attributes
    ----------
    position_gaps_km, velocity_gaps_mps : ndarray
        From the end of each leg as flown to its `state1`.
    join_gaps_km : ndarray
        From each leg's `state1` to the next one's `state0`.
    impact : bool
    burn_gaps_mps : ndarray
        At the start, each join and the end: the jump in velocity less the burn there. Then, for each burn, the length
        of its vector less its `delta_v_mps`.
    end_gaps_km, end_gaps_mps : ndarray, shape (2,)
        From `start_state` and `end_state` to the legs, and to the orbits that the transfer claims to join.
    engine_faults : tuple of str
        For a design with a spacecraft: any ways in which it asks for more thrust or fuel than there is.
    """

    position_gaps_km: Floats
    velocity_gaps_mps: Floats
    join_gaps_km: Floats
    impact: bool
    burn_gaps_mps: Floats = field(default_factory=lambda: np.zeros(1))
    end_gaps_km: Floats = field(default_factory=lambda: np.zeros(2))
    end_gaps_mps: Floats = field(default_factory=lambda: np.zeros(2))
    engine_faults: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        km = np.concatenate([self.position_gaps_km, self.join_gaps_km, self.end_gaps_km])
        mps = np.concatenate([self.velocity_gaps_mps, self.burn_gaps_mps, self.end_gaps_mps])
        return bool(km.max() < NEAR_KM and mps.max() < NEAR_MPS and not (self.impact or self.engine_faults))

    def __repr__(self) -> str:
        joins_m = 1000 * self.join_gaps_km.max(initial=0)
        return "\n".join(
            [
                f"Verification: {'confirmed' if self else 'NOT confirmed'}, over {len(self.position_gaps_km):,} arcs",
                f"  largest gap of an arc  {1000 * self.position_gaps_km.max():.2g} m, "
                f"{self.velocity_gaps_mps.max():.2g} m/s",
                f"  at a join or a burn    {joins_m:.2g} m, {self.burn_gaps_mps.max():.2g} m/s",
                f"  at the two ends        {1000 * self.end_gaps_km.max():.2g} m, {self.end_gaps_mps.max():.2g} m/s",
                f"  impact                 {'yes' if self.impact else 'none'}",
                *(f"  engine                 {fault}" for fault in self.engine_faults),
            ]
        )


def miss_of_orbit(orbit: Any, model: Model, state: Floats, has_burn: bool) -> tuple[float, float]:
    """From a spatial state to a periodic orbit, a torus or another state, in km and m/s."""
    is_state = isinstance(orbit, np.ndarray)
    nearest = orbit if is_state else orbit(*np.atleast_1d(orbit.nearest(state)))
    offset = spatial(nearest) - state
    apart = np.array([norms(positions(offset)), norms(velocities(offset))])
    if not has_burn and not is_state:
        apart = np.maximum(apart - _ON_A_MANIFOLD * model.hill_radius, 0)
    return apart[0] * model.units.length_km, apart[1] * model.speed_mps


def miss_of_parking(parking: Parking, model: Model, local: Floats) -> tuple[float, float]:
    """For an inertial state about the body: the miss of its apsides in km, and of its plane in m/s.

    The state's axes are those to which the inclination is measured.
    """
    mass = model.mass(body_of(parking, model))
    orbit = conic_of(local, mass)
    apoapsis = -mass / orbit.energy - orbit.periapsis
    miss = np.abs(np.subtract([orbit.periapsis, apoapsis], apsides(parking, model))).max()
    turn = 0.0
    if parking.inclination_deg is not None:
        inclination = euler_angles(rtn_axes(positions(local), velocities(local)))[1]
        turn = abs(inclination - math.radians(parking.inclination_deg))
    return float(miss) * model.units.length_km, turn * norms(velocities(local)) * model.speed_mps
