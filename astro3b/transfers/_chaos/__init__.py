"""To the Moon through the chaotic sea, by small kicks.

`_sea.py` sets the problem and `_islands.py` its goal. Two searches solve it: `_step_by_step.py`, which is the
paper's, with the optimiser of `_swarm.py`; and `_beam_search.py`, which finds the front of cost against time
by the beam search that tours use too.
Both follow a tree of kicks, one apsis at a time, and so neither is a population search of `_numerics/`.
"""

from ._beam_search import chaos_front
from ._islands import lunar_island
from ._step_by_step import through_chaos

__all__ = ["chaos_front", "lunar_island", "through_chaos"]
