"""Low-energy trajectory design in the restricted three- and four-body problems."""

import importlib
from typing import TYPE_CHECKING, Any

from ._base._version import __version__ as __version__
from ._engine._reference import has_fortran
from ._engine._status import Status
from .bodies import BODIES, Body, body
from .events import Apoapsis, Crossing, Impact, Periapsis, Plane, Sphere
from .models import CR3BP, Bicircular, Elliptic, Equations, Hill, Perturbed, PlanetPerturbed, TwoMoons
from .propagation import Flight, Hits, propagate

if TYPE_CHECKING:
    from . import ephemeris, escape, frames, lcs, orbits, sections, transfers
    from .io import load, read_jpl, read_states
    from .plots import view
    from .sections import Section

# The rest loads on first use, which keeps the import quick.
_HOMES = {"Section": "sections", "load": "io", "read_jpl": "io", "read_states": "io", "view": "plots"}

__all__ = [
    "BODIES",
    "CR3BP",
    "Apoapsis",
    "Bicircular",
    "Body",
    "Crossing",
    "Elliptic",
    "Equations",
    "Flight",
    "Hill",
    "Hits",
    "Impact",
    "Periapsis",
    "Perturbed",
    "Plane",
    "PlanetPerturbed",
    "Section",
    "Sphere",
    "Status",
    "TwoMoons",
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
    "read_states",
    "sections",
    "transfers",
    "view",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in __all__:
            raise AttributeError(f"module 'astro3b' has no attribute {name!r}")
        module = importlib.import_module(f"{__name__}.{_HOMES.get(name, name)}")
        return getattr(module, name) if name in _HOMES else module


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
