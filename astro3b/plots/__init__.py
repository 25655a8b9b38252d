"""Figures. Users reach them through each result's `.plot()`.

Start at `_style.py`. Each other file registers the figures of one subject with its `draw`.
"""

from . import _between, _ephemeris, _escape, _flight, _lcs, _manifolds, _missions, _orbits, _transfers  # noqa: F401  (they register their results with `draw`)
from ._escape import escape_study
from ._style import draw, require_known_options

__all__ = ["draw", "escape_study", "require_known_options"]
