"""Transfers from the Earth to the Moon."""

from ._bicircular import to_moon
from ._estimates import departure_estimate_mps, hohmann_to_moon_mps, lowest_altitude_km, smallest_amplitude
from ._patched import to_moon_patched, to_moon_through_lcs
from ._transfer import Burn, Front, Leg, NoTransfer, Transfer, Verification

__all__ = [
    "Burn",
    "Front",
    "Leg",
    "NoTransfer",
    "Transfer",
    "Verification",
    "departure_estimate_mps",
    "hohmann_to_moon_mps",
    "lowest_altitude_km",
    "smallest_amplitude",
    "to_moon",
    "to_moon_patched",
    "to_moon_through_lcs",
]
