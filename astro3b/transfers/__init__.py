"""Transfers from any orbit to any other; and the papers' transfers to the Moon and between planets.

Start at `_transfer.py`, the record that every designer returns. `_between/` is the general designer, and each
study has a folder of its own.
"""

from ._between._api import between, front
from ._between._tour._both_moons import with_both_moons
from ._burns import Burn, BurnTable
from ._chaos import chaos_front, lunar_island, through_chaos
from ._constraints import EndConstraint, TransferEnd
from ._finite_burns import finite_burns
from ._flybys import Flyby
from ._legs import Leg, Steering
from ._moon._capture_search import to_moon_patched, to_moon_through_lcs
from ._moon._estimates import departure_estimate_mps, hohmann_to_moon_mps, lowest_altitude_km, smallest_amplitude
from ._moon._front import to_moon
from ._moon._patch_manifolds import capture_manifold
from ._parking import Parking
from ._planets._hyperbolas import Hohmann, hohmann, hyperbolic_burn_mps
from ._planets._periapsis_burns import ManifoldBurns, manifold_burns
from ._planets._voyage import between_planets
from ._primer import Primer
from ._resonances import Resonance
from ._spacecraft import Spacecraft
from ._steering_laws import steer
from ._thrust import SwitchingFunction, ThrustArc, ThrustTable
from ._transfer import Front, NoTransfer, Transfer
from ._verification import Verification

__all__ = [
    "Burn",
    "BurnTable",
    "EndConstraint",
    "Flyby",
    "Front",
    "Hohmann",
    "Leg",
    "ManifoldBurns",
    "NoTransfer",
    "Parking",
    "Primer",
    "Resonance",
    "Spacecraft",
    "Steering",
    "SwitchingFunction",
    "ThrustArc",
    "ThrustTable",
    "Transfer",
    "TransferEnd",
    "Verification",
    "between",
    "between_planets",
    "capture_manifold",
    "chaos_front",
    "departure_estimate_mps",
    "finite_burns",
    "front",
    "hohmann",
    "hohmann_to_moon_mps",
    "hyperbolic_burn_mps",
    "lowest_altitude_km",
    "lunar_island",
    "manifold_burns",
    "smallest_amplitude",
    "steer",
    "through_chaos",
    "to_moon",
    "to_moon_patched",
    "to_moon_through_lcs",
    "with_both_moons",
]
