"""Files in and out. Users reach these through `astro3b` itself and each result's `.save()`."""

from ._jpl import read_jpl
from ._results import load
from ._states import read_states

__all__ = ["load", "read_jpl", "read_states"]
