"""The cheapest way to leave a moon through the neck at L1 or L2.

Start at `_burn.py`, whose search is in `_search.py`. `_table.py` repeats it for several moons, and `_maps.py` shows
where each burn leads.
"""

from ._burn import Escape, EscapeCurve, Unreachable, curve, kepler_mps, minimum
from ._maps import NeckMap, neck_map
from ._table import EscapeTable, table

__all__ = [
    "Escape",
    "EscapeCurve",
    "EscapeTable",
    "NeckMap",
    "Unreachable",
    "curve",
    "kepler_mps",
    "minimum",
    "neck_map",
    "table",
]
