"""The cheapest way to leave a moon through the neck at L1 or L2."""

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
