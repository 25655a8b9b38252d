"""From a periodic orbit of one planet to one of another, with both burns deep in the planets' gravity.

Start at `_voyage.py`. `_periapsis_burns.py` chooses where to burn, by the two-body formulas of `_hyperbolas.py`;
`_cruise.py` joins the two burns; and `_hop.py` adds a passage between L1 and L2.
"""
