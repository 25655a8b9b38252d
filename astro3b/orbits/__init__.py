"""Periodic orbits, their families and manifolds, and the connections between them."""

from ._catalog import Catalog
from ._correct import correct
from ._family import Bifurcation, Family
from ._manifolds._connections import Connection, connections
from ._manifolds._encounters import Approach, Cut, PeriapsisMap
from ._manifolds._tube import Tube
from ._named import axial, butterfly, dro, family, halo, long_period, lyapunov, resonant, short_period, vertical
from ._orbit import Orbit

__all__ = [
    "Approach",
    "Bifurcation",
    "Catalog",
    "Connection",
    "Cut",
    "Family",
    "Orbit",
    "PeriapsisMap",
    "Tube",
    "axial",
    "butterfly",
    "connections",
    "correct",
    "dro",
    "family",
    "halo",
    "long_period",
    "lyapunov",
    "resonant",
    "short_period",
    "vertical",
]
