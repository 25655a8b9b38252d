"""Lagrangian coherent structures: FTLE fields, transit at the necks, and time-dependent manifolds.

`_ftle.py` makes fields, which `_refinement.py` thins and `_ridges.py` traces. `_transit.py` says what passing a neck
means; start there. `_boundary/` finds the edge of the orbits that pass, and `_surface.py` stacks such edges.
`_capture.py` maps the orbits that stay by the secondary.
"""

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
