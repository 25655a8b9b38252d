"""Transfers to the Moon, by manifolds or through chaos, and between the periodic orbits of two planets."""

from ._bicircular import to_moon
from ._chaos import chaos_front, lunar_island, through_chaos
from ._estimates import departure_estimate_mps, hohmann_to_moon_mps, lowest_altitude_km, smallest_amplitude
from ._hyperbolas import Hohmann, hohmann, hyperbolic_burn_mps
from ._patched import to_moon_patched, to_moon_through_lcs
from ._periapses import ManifoldBurns, manifold_burns
from ._planets import between_planets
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
