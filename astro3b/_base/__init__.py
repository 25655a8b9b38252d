"""What every part needs, and that knows no astrodynamics.

Start at `_records.py`, the base of every result, and `_arguments.py`, which checks a caller's input. `_columns.py` and
`_groups.py` are the tables and the bookkeeping that searches use.
"""
