"""The circular restricted three-body problem, Hill's problem, the elliptic problem, and models with a fourth body.

Start at `_interface.py`, which says what a model offers and what a new one must define. The models are in
`_three_body.py`, `_elliptic.py`, `_four_body.py` and `_two_moons.py`; those that a user writes are in `_perturbed.py`
and `_first_order.py`. Solvers ask `_offers.py` for a model's integral, symmetries and forcing.
Only `_for_kernels.py` hands their constants to the integrators.
"""

from ._elliptic import Elliptic
from ._first_order import Equations
from ._four_body import Bicircular, PlanetPerturbed
from ._interface import Model
from ._perturbed import Perturbed
from ._three_body import CR3BP, Hill
from ._two_moons import TwoMoons

__all__ = ["CR3BP", "Bicircular", "Elliptic", "Equations", "Hill", "Model", "Perturbed", "PlanetPerturbed", "TwoMoons"]
