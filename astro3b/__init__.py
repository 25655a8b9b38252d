"""Low-energy trajectory design in the restricted three- and four-body problems."""

from . import escape, frames
from ._reference import has_fortran
from .bodies import BODIES, Body, body
from .events import Apoapsis, Impact, Periapsis, Plane, Sphere
from .io import load
from .models import CR3BP, Bicircular, Hill
from .propagation import Flight, Status, propagate

__version__ = "0.1.0"

__all__ = [
    "BODIES",
    "CR3BP",
    "Apoapsis",
    "Bicircular",
    "Body",
    "Flight",
    "Hill",
    "Impact",
    "Periapsis",
    "Plane",
    "Sphere",
    "Status",
    "body",
    "escape",
    "frames",
    "has_fortran",
    "load",
    "propagate",
]
