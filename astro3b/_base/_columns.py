"""A table whose columns have names: what searches pass around in place of a bare array."""

from collections.abc import Iterable
from typing import Any, Self

import numpy as np


def _names_of(table: Any) -> tuple[str, ...]:
    """`dataclasses.fields` takes longer than the indexing of a small table does."""
    return table.__match_args__


class Columns:
    """The base of a dataclass whose fields are arrays with one row for each item.

    Indexing selects rows of every field at once, so `nodes[nodes.cost < 1].time` reads as it would in pandas.
    """

    def arrays(self) -> list[Any]:
        """The fields in order. The class itself makes a table of them again."""
        return [getattr(self, name) for name in _names_of(type(self))]

    def packed(self, dtype: Any) -> Any:
        """As one array of records, which a kernel can take. Any further field of the dtype is zero."""
        records = np.zeros(len(self), dtype)
        for name in _names_of(type(self)):
            records[name] = getattr(self, name)
        return records

    @classmethod
    def unpacked(cls, records: Any) -> Self:
        """Its fields are views of those records."""
        return cls(*(records[name] for name in _names_of(cls)))

    def __len__(self) -> int:
        return len(getattr(self, _names_of(type(self))[0]))

    def __getitem__(self, rows: Any) -> Self:
        if type(rows) is np.ndarray and rows.dtype == bool and rows.shape == (len(self),):
            # A mask is searched once for all the fields, and `take` copies whole rows faster than indexing does.
            places = rows.nonzero()[0]
            return type(self)(*[array.take(places, axis=0) for array in self.arrays()])
        return type(self)(*[array[rows] for array in self.arrays()])

    def __setitem__(self, rows: Any, other: Self) -> None:
        for mine, theirs in zip(self.arrays(), other.arrays(), strict=True):
            mine[rows] = theirs

    def copy(self) -> Self:
        return type(self)(*(array.copy() for array in self.arrays()))

    @classmethod
    def joined(cls, tables: Iterable[Self]) -> Self:
        """The rows of one table or more, in order."""
        columns = zip(*(table.arrays() for table in tables), strict=True)
        return cls(*(np.concatenate(parts) for parts in columns))
