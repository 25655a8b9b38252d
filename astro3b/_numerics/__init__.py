"""Numerical methods for many small problems at once: Newton's method, bisection and closed curves.

Nothing here knows any astrodynamics. Start at `_newton.py`.
"""
