"""Designs that are asked for on real dates: a transfer between any two ends, a free return, and a disposal.

`_between.py` is the way in. `_ends.py` puts what a user gives as an end in the real model, and `_ideal.py` finds the
ideal designs that `_transition/` then carries over.
"""
