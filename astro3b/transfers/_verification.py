"""Flying a transfer again from its record alone."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from .._base._arrays import Floats, norms, positions, spatial, velocities
from .._engine._status import Status
from .._shooting._nodes import conic_of, euler_angles
from .._shooting._world import triad
from ..events import surfaces
from ..frames import to_inertial
from ..models import Model
from ._burns import Burn, total_at
from ._legs import jump_km
from ._parking import Parking, apsides, body_of

_NEAR_KM, _NEAR_MPS = 1.0, 0.01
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
    """

    position_gaps_km: Floats
    velocity_gaps_mps: Floats
    join_gaps_km: Floats
    impact: bool
    burn_gaps_mps: Floats = field(default_factory=lambda: np.zeros(1))
    end_gaps_km: Floats = field(default_factory=lambda: np.zeros(2))
    end_gaps_mps: Floats = field(default_factory=lambda: np.zeros(2))

    def __bool__(self) -> bool:
        km = np.concatenate([self.position_gaps_km, self.join_gaps_km, self.end_gaps_km])
        mps = np.concatenate([self.velocity_gaps_mps, self.burn_gaps_mps, self.end_gaps_mps])
        return bool(km.max() < _NEAR_KM and mps.max() < _NEAR_MPS and not self.impact)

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
            ]
        )


def verification(transfer: Any, method: str) -> Verification:
    legs, first, last = transfer.legs, transfer.legs[0], transfer.legs[-1]
    flights = [leg.fly(method=method, events=surfaces(leg.model)) for leg in legs]
    gaps = np.array([spatial(leg.model.to_km(f.state - leg.state1)) for leg, f in zip(legs, flights, strict=True)])
    jumps = np.array(
        [
            first.model.to_km(spatial(first.state0) - spatial(transfer.start_state)),
            *(jump_km(earlier, later) for earlier, later in pairwise(legs)),
            last.model.to_km(spatial(transfer.end_state) - spatial(last.state1)),
        ]
    )
    ends = [
        (transfer.start, first.model, transfer.start_state, 0),
        (transfer.end, last.model, transfer.end_state, len(legs)),
    ]
    off_km, off_mps = np.transpose(
        [
            _off_the_end(end, model, spatial(state), bool(total_at(join, transfer.burns, legs).any()))
            for end, model, state, join in ends
        ]
    )
    return Verification(
        norms(positions(gaps)),
        1000 * norms(velocities(gaps)),
        norms(positions(jumps[1:-1])),
        any(flight.status != Status.FINISHED for flight in flights),
        burn_gaps(transfer.burns, legs, 1000 * velocities(jumps)),
        np.maximum(norms(positions(jumps[[0, -1]])), off_km),
        off_mps,
    )


def burn_gaps(burns: Sequence[Burn], legs: Sequence[Any], jumps_mps: Floats) -> Floats:
    unexplained = [norms(jump - total_at(join, burns, legs)) for join, jump in enumerate(jumps_mps)]
    return np.array(unexplained + [abs(norms(np.array(burn.vector_mps)) - burn.delta_v_mps) for burn in burns])


def _off_the_end(end: Any, model: Model, state: Floats, burns: bool) -> tuple[float, float]:
    """In km and m/s."""
    if end is None:
        return 0.0, 0.0
    if isinstance(end, Parking):
        return off_parking(end, model, to_inertial(model, state, 0.0, body_of(end, model)))
    nearest = end if isinstance(end, np.ndarray) else end(*np.atleast_1d(end.nearest(state)))
    apart = np.array([norms(part) for part in np.split(spatial(nearest) - state, 2)])
    if not burns and not isinstance(end, np.ndarray):
        apart = np.maximum(apart - _ON_A_MANIFOLD * model.hill_radius, 0)
    return apart[0] * model.units.length_km, apart[1] * model.speed_mps


def off_parking(parking: Parking, model: Model, local: Floats) -> tuple[float, float]:
    """For an inertial state about the body: the miss of its apsides in km, and of its plane in m/s.

    The state's axes are those to which the inclination is measured.
    """
    mass, (low, high) = model.mass(body_of(parking, model)), apsides(parking, model)
    orbit = conic_of(local, mass)
    misses = [orbit.periapsis - low, -mass / orbit.energy - orbit.periapsis - high]
    tilt = euler_angles(triad(positions(local), velocities(local)))[1]
    turn = 0.0 if parking.inclination_deg is None else abs(tilt - math.radians(parking.inclination_deg))
    return float(np.abs(misses).max()) * model.units.length_km, turn * norms(velocities(local)) * model.speed_mps
