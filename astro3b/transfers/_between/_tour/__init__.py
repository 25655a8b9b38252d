"""Tours: transfers that hop through resonances with a planet's moons, by a flyby in each hop.

`_plan.py` says whether a request has the room and the time for one. Start at `_guesses.py`, which has `_hopping.py`
search forward from the start and backward from the end, and `_patching.py` pair the two where they reach like orbits
about the planet. The pairs are initial guesses like any others, and the one optimiser finishes them.

The search begins with `_departures.py`. Its nodes are `_stretches.py`, each flyby is planned by `_aiming.py`, and
`_selection.py` chooses the beam. `_both_moons.py` carries a finished tour into the four-body problem.
"""
