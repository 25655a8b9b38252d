"""Files in and out."""

from ._results import load, save

__all__ = ["load", "save"]
