"""Low-energy trajectory design in the restricted three- and four-body problems."""

from . import ephemeris, escape, frames, lcs, orbits, sections, transfers
from ._reference import has_fortran
from .bodies import BODIES, Body, body
from .events import Apoapsis, Impact, Periapsis, Plane, Sphere
from .io import load, read_jpl
from .models import CR3BP, Bicircular, Hill, PlanetPerturbed
from .propagation import Flight, Status, propagate
from .sections import Section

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
    "PlanetPerturbed",
    "Section",
    "Sphere",
    "Status",
    "body",
    "ephemeris",
    "escape",
    "frames",
    "has_fortran",
    "lcs",
    "load",
    "orbits",
    "propagate",
    "read_jpl",
    "sections",
    "transfers",
]
