"""Lagrangian coherent structures: FTLE fields, transit at the necks, and time-dependent manifolds."""

from ._boundary import Boundary, transit_boundary
from ._capture import CaptureSet, capture_set
from ._ftle import Field, Mask, ftle, ftle_at
from ._surface import Surface, surface, tip_energy
from ._transit import Outcome, Transit, transit

__all__ = [
    "Boundary",
    "CaptureSet",
    "Field",
    "Mask",
    "Outcome",
    "Surface",
    "Transit",
    "capture_set",
    "ftle",
    "ftle_at",
    "surface",
    "tip_energy",
    "transit",
    "transit_boundary",
]
