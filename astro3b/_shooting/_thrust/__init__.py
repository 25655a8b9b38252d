"""The shooting problem of a trajectory under low thrust. It is that of `_impulsive/`, with a throttle for each burn.

Read `_problem.py`, and then `_engine.py`, which says how much thrust there is. `_mesh.py` lays cells along any path,
and `_optimise.py` lowers the cost while each cell has a throttle of its own. `_switching.py` then turns the throttles
into arcs that are on or off, and `_steering.py` makes those a true continuous thrust. `_polish.py` joins the two.

The inner loops are compiled, in _kernels/thrust/.
"""

from . import _optimise, _polish  # noqa: F401  (they register their steps with the optimiser of `_impulsive/`)
