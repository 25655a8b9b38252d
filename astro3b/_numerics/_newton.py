"""Newton's method. The loop sees only an `Iterate`, which does its own linear algebra.

`_dense.py` has the iterate of many small systems. A trajectory with burns has a compiled loop, with damping and a
watchdog, in _kernels/impulsive/feasibility.pxi.
"""

from typing import Protocol, Self, TypeVar

import numpy as np

from ._stops import Outcome, Stop


class Iterate(Protocol):
    """A point, with the equations linearised there."""

    @property
    def stop(self) -> Stop | None:
        """Why no step is to be taken from here; None if one is."""

    def stepped(self) -> Self:
        """It raises `LinAlgError` if the Jacobian is singular."""


IterateT = TypeVar("IterateT", bound=Iterate)


def newton(start: IterateT, iterations: int) -> Outcome[IterateT]:
    """Take steps until the iterate says to stop."""
    current = start
    for _ in range(iterations):
        if current.stop is not None:
            break
        try:
            current = current.stepped()
        except np.linalg.LinAlgError:
            return Outcome(current, Stop.SINGULAR)
    return Outcome(current, Stop.OUT_OF_ITERATIONS if current.stop is None else current.stop)
