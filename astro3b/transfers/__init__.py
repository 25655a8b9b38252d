"""Transfers to the Moon, by manifolds or through chaos, and between the periodic orbits of two planets.

Start at `_transfer.py`, the record that every designer returns. Each study has a folder of its own.
"""

from ._chaos import chaos_front, lunar_island, through_chaos
from ._moon._capture_search import to_moon_patched, to_moon_through_lcs
from ._moon._estimates import departure_estimate_mps, hohmann_to_moon_mps, lowest_altitude_km, smallest_amplitude
from ._moon._front_search import to_moon
from ._moon._patch_manifolds import capture_manifold
from ._planets._hyperbolas import Hohmann, hohmann, hyperbolic_burn_mps
from ._planets._periapsis_burns import ManifoldBurns, manifold_burns
from ._planets._voyage import between_planets
from ._transfer import Burn, Front, Leg, NoTransfer, Transfer, Verification

__all__ = [
    "Burn",
    "Front",
    "Hohmann",
    "Leg",
    "ManifoldBurns",
    "NoTransfer",
    "Transfer",
    "Verification",
    "between_planets",
    "capture_manifold",
    "chaos_front",
    "departure_estimate_mps",
    "hohmann",
    "hohmann_to_moon_mps",
    "hyperbolic_burn_mps",
    "lowest_altitude_km",
    "lunar_island",
    "manifold_burns",
    "smallest_amplitude",
    "through_chaos",
    "to_moon",
    "to_moon_patched",
    "to_moon_through_lcs",
]
