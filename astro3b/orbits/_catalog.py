"""Periodic orbits that were read from a file."""

import operator
from dataclasses import dataclass, replace

from ._correct import correct
from ._family import Members
from ._orbit import Orbit


@dataclass(frozen=True, eq=False, repr=False)
class Catalog(Members, kind="catalog"):
    """The rows of a catalog file in the file's order, with a model of the file's own constants.

    Indexing gives that row as an `Orbit`, closed again by `correct`.
    """

    point: int | None

    def __getitem__(self, index: int) -> Orbit:
        index = operator.index(index)
        return replace(correct(self.model, self.states[index], self.periods[index]), family=self.name, point=self.point)
