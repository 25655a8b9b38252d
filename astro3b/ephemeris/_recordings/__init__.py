"""Trajectories that other tools wrote: CCSDS messages, and SPK, STK and Horizons files.

Start at `_read.py`. Each format's file makes `Arc`s, which `_arc.py` interpolates and in which `_breaks.py` finds the
rows that do not join. `_recording.py` is the result.
"""

from ._read import read
from ._recording import Comparison, Recording

__all__ = ["Comparison", "Recording", "read"]
