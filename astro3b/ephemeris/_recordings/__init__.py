"""Trajectories that other tools wrote: OEM, SPK and Horizons files.

Start at `_read.py`. Each format's file makes `Arc`s, which `_arc.py` interpolates. `_recording.py` is the result.
"""

from ._read import read
from ._recording import Comparison, Recording

__all__ = ["Comparison", "Recording", "read"]
