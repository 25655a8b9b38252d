"""Multiple shooting in any model: variables, the segments that they start, and constraints.

Start at `_problem.py`. `_constraints.py` has the constraints, and `_dynamics.py` flies the segments. A periodic orbit,
a forced orbit and a cruise are small problems with no objective, which `_numerics/_dense.py` solves. A trajectory with
burns is a long one, with a cost and an optimiser: it has a compiled form of its own, in `_impulsive/`.
"""
