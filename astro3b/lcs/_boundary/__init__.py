"""The edge between transit and non-transit orbits on a section: the cut of a time-dependent manifold.

Start at `_extract.py`, whose steps are the other files in this order: `_question.py` says which points transit;
`_seeds.py` finds some; `_lattice.py` surrounds them, in the coordinates of `_chart.py`; `_tracing.py` turns the
lattice's edges into curves; and `_audit.py` flies fresh points to see how many the `_record.py` misjudges.
"""

from ._extract import transit_boundary
from ._record import Boundary

__all__ = ["Boundary", "transit_boundary"]
