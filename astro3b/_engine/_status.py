"""How a trajectory ended."""

import enum

import numpy as np
from numpy.typing import ArrayLike


class Status(enum.IntEnum):
    """How a trajectory ended."""

    FINISHED = 0  #: It flew its whole duration.
    EVENT = 1  #: An event's `stop_after` was reached.
    IMPACT = 2  #: It met the surface of an `Impact` event.
    MAX_STEPS = 3  #: It spent its step budget.
    SINGULAR = 4  #: It started on a point mass, or fell into one that is not regularised. The state is its last.

    def __str__(self) -> str:
        return self.name.lower()


STATUSES = tuple(Status)


def tally(status: ArrayLike) -> str:
    counts = np.bincount(np.ravel(status), minlength=len(Status))
    return ", ".join(f"{count:,} {kind}" for kind, count in zip(Status, counts, strict=True) if count)
