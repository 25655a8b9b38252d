"""Files in and out."""

from ._jpl import read_jpl
from ._results import load, save

__all__ = ["load", "read_jpl", "save"]
