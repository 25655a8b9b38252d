"""Transfers from any orbit to any other.

Start at `_api.py`. `_request.py` checks a request, in its `_models.py`; `_ends.py` gives its two ends one interface,
and `_mirror.py` puts them in order. `_search.py` has `_shooting/` optimise many initial guesses, by successive halving.
`_record.py` turns the best into a `Transfer`, or else `_refusal.py` says what stops it.

Each `_by_*.py` is a method of making guesses, and `_batches.py` mixes them. Most build on `_guesses.py`: they draw
`_trials.py` from an end, after any `_waiting.py`, and fly them as `_fans.py`. A flight of many revolutions beside
light moons takes its guesses from `_tour/` instead.

A `Fan` flies `Trials` from one end, as `Legs` along which it takes `Samples`. One generation of those is a `Cloud`.
A row of `Routes` picks a sample from each fan's cloud, and the best routes become the guesses.
"""
