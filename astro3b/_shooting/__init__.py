"""Multiple shooting in any model.

Start at `_chain.py`: a trajectory as a chain of nodes. `_solve.py` closes the gaps between them, and lowers a cost.
"""
