"""Transfers from the Earth to the Moon, and between the periodic orbits of two planets."""

from ._bicircular import to_moon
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
    "departure_estimate_mps",
    "hohmann",
    "hohmann_to_moon_mps",
    "hyperbolic_burn_mps",
    "lowest_altitude_km",
    "manifold_burns",
    "smallest_amplitude",
    "to_moon",
    "to_moon_patched",
    "to_moon_through_lcs",
]
