"""What `between` adds for a spacecraft with an engine. The search itself is the same.

`_batches.py` mixes the guesses: impulsive ones with their burns spread out; spirals, from `_by_spirals.py`; and the
best so far with a revolution more or less, from `_by_rewinding.py`. A strong engine begins in `_from_impulses.py`.
`_record.py` makes a `Transfer` of a solution. `_answer.py` deals with an engine that is too weak or a tank too small.
"""
