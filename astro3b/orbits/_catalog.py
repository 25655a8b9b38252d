"""Periodic orbits that were read from a file."""

import operator
from dataclasses import dataclass, replace

import numpy as np

from .._base._arguments import as_number, one_of
from .._base._notes import note
from ._correct import correct
from ._family import Members
from ._orbit import Orbit


@dataclass(frozen=True, eq=False, repr=False)
class Catalog(Members, kind="catalog"):
    """The rows of a catalog file in the file's order, with a model of the file's own constants.

    Indexing gives that row as an `Orbit`, closed again by `correct`.

    Attributes
    ----------
    ids : tuple of str
        The file's column Id; empty without one.
    """

    point: int | None
    ids: tuple[str, ...] = ()

    def __getitem__(self, index: int) -> Orbit:
        index = operator.index(index)
        orbit = correct(self.model, self.states[index], self.periods[index])
        return replace(orbit, family=self.name, point=self.point or orbit.point)

    def pick(
        self,
        *,
        id: int | str | None = None,
        period: float | None = None,
        period_days: float | None = None,
        jacobi: float | None = None,
    ) -> Orbit:
        """The row with that Id, or the row nearest that period or Jacobi constant. Give one."""
        name, wanted = one_of(id=id, period=period, period_days=period_days, jacobi=jacobi)
        if name == "id":
            return self[self._row_with_id(str(wanted).strip())]
        values = self.jacobi if name == "jacobi" else self.periods
        values = values * self.model.time_days if name == "period_days" else values
        wanted = as_number(wanted, name)
        spacing = max(np.ptp(values) / len(values), 1e-3 * abs(wanted) * (len(values) == 1))
        if not values.min() - spacing <= wanted <= values.max() + spacing:
            raise ValueError(f"no row has {name}={wanted:.10g}: they run from {values.min():.8g} to {values.max():.8g}")
        row = int(abs(values - wanted).argmin())
        if abs(values[row] - wanted) > 1e-6 * abs(wanted):
            note(f"The nearest row to {name}={wanted:.10g} is number {row + 1}, which has {values[row]:.10g}.")
        return self[row]

    def _row_with_id(self, wanted: str) -> int:
        if not self.ids:
            raise ValueError("this catalog has no column Id; choose a row by its place or its period")
        rows = [row for row, each in enumerate(self.ids) if each.removesuffix(".0") == wanted.removesuffix(".0")]
        if len(rows) != 1:
            raise ValueError(
                f"{len(rows) or 'no'} rows have the Id {wanted}; they run from {self.ids[0]} to {self.ids[-1]}"
            )
        return rows[0]
