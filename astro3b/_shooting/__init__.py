"""Multiple shooting in any model: a trajectory as a chain of nodes, each flown both ways to meet its neighbours.

Read `_nodes.py` and `_chain.py` first. `_world.py` gives the bodies and the flights, in the ideal models; the ephemeris
has its own. `_closing.py` closes the gaps between nodes. `_optimise.py` lowers the sum of the burns, by the steps of
`_cone_steps.py` and `_newton_steps.py`, and `_mesh.py` lays the nodes afresh as the trajectory changes.
"""
