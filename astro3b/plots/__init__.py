"""Figures. Users reach them through each result's `.plot()`."""

from . import _ephemeris, _escape, _flight, _lcs, _manifolds, _orbits, _transfers  # noqa: F401  (they register their results with `draw`)
from ._style import draw, require_known_options

__all__ = ["draw", "require_known_options"]
