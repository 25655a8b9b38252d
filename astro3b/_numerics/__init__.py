"""Numerical methods that know no astrodynamics. Each iteration says why it stopped, in the words of `_stops.py`.

`_newton.py` is Newton's method. Its linear systems are those of `_dense.py`, many small ones at once.
`_continuation.py` follows a curve of solutions, and `_population.py` runs an evolutionary search.
`_bisect.py` and `_curves.py` find and describe closed curves in a plane. `_dips.py` finds where a function is negative.
"""
