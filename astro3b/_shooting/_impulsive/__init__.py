"""The shooting problem of a trajectory with burns, on any dates or in any ideal model, and its optimiser.

Read `_nodes.py`, which has the variables, and then `_problem.py`. `_bodies.py` says what it needs of its dynamics, and
`_rotating.py` supplies that for the ideal models. `_end_orbits.py` has the orbits at its ends, and `_limits.py` its
further constraints. `_feasibility.py` removes the defects, and `_optimise.py` lowers the cost, while `_mesh.py` lays
the nodes afresh along the `_arcs.py`. `_tightening.py` imposes a limit that is far from met.

The inner loops of all these are compiled, in _kernels/impulsive/.
"""
