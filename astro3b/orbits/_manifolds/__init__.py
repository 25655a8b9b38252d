"""Stable and unstable manifolds: of a periodic orbit (`Tube`), and of a torus or a forced orbit (`Manifold`).

Start at `_base.py`, which has the methods of both. `_tube.py` and `_manifold.py` are the two records.
`_growth.py` has the steps by which either is grown, and `_departure.py` the eigenvector of a periodic orbit.
`_branch.py` flies trajectories to an event, `_following.py` searches over a tube's phase, and `_encounters.py` holds
the results. `_torus_branch.py` has the trajectories at any two angles of a torus, and `_torus_cut.py` their surface.

`_connections.py` chooses among three searches: `_tube_connections.py` for orbits about L1 and L2,
`_resonant_connections.py`, on the branches of `_winding.py`, for other planar orbits, and `_torus_connections.py`.
They share the solver in `_joining.py` and the results in `_connection.py`.
"""
