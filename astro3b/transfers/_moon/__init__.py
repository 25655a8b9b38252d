"""The three papers' transfers from the Earth to the Moon.

`_front_search.py` finds the cheapest two-burn transfer for each flight time, and refines its designs with
`_perigee_targeting.py`. `_capture_search.py` finds ballistic captures, whose two legs are in `_patched_legs.py`.
Start at either search.
"""
