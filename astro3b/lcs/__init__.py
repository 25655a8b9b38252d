"""Lagrangian coherent structures: FTLE fields, transit at the necks, and time-dependent manifolds."""

from ._boundary import Boundary, transit_boundary
from ._ftle import Field, Mask, ftle, ftle_at
from ._surface import Surface, surface, tip_energy
from ._transit import Outcome, Transit, transit

__all__ = [
    "Boundary",
    "Field",
    "Mask",
    "Outcome",
    "Surface",
    "Transit",
    "ftle",
    "ftle_at",
    "surface",
    "tip_energy",
    "transit",
    "transit_boundary",
]
