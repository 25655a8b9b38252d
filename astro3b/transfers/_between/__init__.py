"""Transfers from any orbit to any other.

Start at `_door.py`. `_problem.py` checks a request and `_ends.py` gives its two ends one interface. `_sweep_out.py`
flies thousands of kicks from an end, and `_guesses.py` picks the promising ones. `_search.py` lets the optimiser of
`_shooting/` lower them in a knock-out contest, and `_record.py` turns the winner into a `Transfer`.
"""
