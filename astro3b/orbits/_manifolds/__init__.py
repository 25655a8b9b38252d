"""The stable and unstable manifolds of a periodic orbit.

Start at `_tube.py`. `_departure.py` says where its trajectories start, `_following.py` flies them to an event, and
`_encounters.py` holds what they meet. `_connections.py` joins the tubes of two orbits.
"""
