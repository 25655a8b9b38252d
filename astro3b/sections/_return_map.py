"""The record of a return map."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base._arrays import Floats, Ints
from .._base._records import Result, rows_of
from .._engine._status import tally
from ..models._interface import Model

if TYPE_CHECKING:
    from ._section import Section


@dataclass(frozen=True, eq=False, repr=False)
class ReturnMap(Result, kind="return_map"):
    """Successive crossings of a section.

    Attributes
    ----------
    points : ndarray, shape (n, returns + 1, 2) or (n, returns + 1, 4)
        Each start and its returns, in the coordinates that `section.names` gives, with NaN after the last.
    times : ndarray, shape (n, returns + 1)
    status : ndarray, shape (n,)
        `Status.EVENT` where every return was made.

    Notes
    -----
    `plot` takes `coordinates`, the names of the two to draw, and `colour_by`, the name of another.
    `orbits.from_map` finds the periodic orbits at the centres of its islands and at its saddles.
    """

    section: "Section"
    points: Floats
    times: Floats
    status: Ints

    @property
    def model(self) -> Model:
        return self.section.model

    @property
    def rows(self) -> list[dict[str, Any]]:
        """A dictionary for each start and each return."""
        return rows_of(self._columns)

    @property
    def _columns(self) -> dict[str, Any]:
        trajectory, crossing = np.nonzero(np.isfinite(self.times))
        place = dict(zip(self.section.names, self.points[trajectory, crossing].T, strict=True))
        return {"trajectory": trajectory + 1, "return": crossing, "time": self.times[trajectory, crossing], **place}

    def _summary(self) -> dict[str, str]:
        returns = f"{np.isfinite(self.times[:, 1:]).sum():,} from {len(self.times)} starts"
        return {
            "model": repr(self.model),
            "section": self.section.label,
            "returns": returns,
            "status": tally(self.status),
        }
