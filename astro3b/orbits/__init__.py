"""Periodic orbits, their families and manifolds, and the connections between them; tori; orbits of forced models.

Start at `_named.py`, which asks `_recipes.py` where a family begins and `_continuation.py` to follow it.
`_equations.py` has the equations that they solve, and `_bifurcations.py` leads from one family to the next.
`_manifolds/`, `_tori/` and `_forced/` each say where to start.
"""

from ._bifurcations import Bifurcation
from ._branches import Branch, BranchDiagram
from ._catalog import Catalog
from ._centre_manifold import CentreManifold, centre_manifold
from ._correct import correct
from ._family import Family
from ._forced import ForcedOrbit, carry
from ._from_map import MapOrbits, from_map
from ._manifolds._connection import Connection, ConnectionFamily
from ._manifolds._connections import connections
from ._manifolds._encounters import Approach, Cut, PeriapsisMap
from ._manifolds._manifold import Manifold
from ._manifolds._torus_cut import TorusCut
from ._manifolds._tube import Tube
from ._named import (
    axial,
    butterfly,
    dpo,
    dragonfly,
    dro,
    family,
    halo,
    long_period,
    low_prograde,
    lyapunov,
    resonant,
    short_period,
    vertical,
)
from ._orbit import Orbit
from ._tori import Torus, TorusFamily, lissajous, torus, torus_family

__all__ = [
    "Approach",
    "Bifurcation",
    "Branch",
    "BranchDiagram",
    "Catalog",
    "CentreManifold",
    "Connection",
    "ConnectionFamily",
    "Cut",
    "Family",
    "ForcedOrbit",
    "Manifold",
    "MapOrbits",
    "Orbit",
    "PeriapsisMap",
    "Torus",
    "TorusCut",
    "TorusFamily",
    "Tube",
    "axial",
    "butterfly",
    "carry",
    "centre_manifold",
    "connections",
    "correct",
    "dpo",
    "dragonfly",
    "dro",
    "family",
    "from_map",
    "halo",
    "lissajous",
    "long_period",
    "low_prograde",
    "lyapunov",
    "resonant",
    "short_period",
    "torus",
    "torus_family",
    "vertical",
]
