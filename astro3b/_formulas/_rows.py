"""The rows of a program, as `_kernels/traced/program.pxi` describes them, and the last savings in them."""

import enum
from typing import NamedTuple

import numpy as np

from .._base._arrays import Floats


class Operation(enum.IntEnum):
    """As in program.pxi."""

    LINEAR = 0
    PRODUCT = 1
    SQUARE = 2
    POWER = 3
    QUOTIENT = 4
    SCALED = 5
    CHAIN = 6
    CONSTANT = 7
    ARCTAN2 = 8
    EXP = 9
    LOG = 10
    SIN = 11
    COS = 12
    SINH = 13
    COSH = 14
    TANH = 15
    ARCSIN = 16
    ARCTAN = 17
    ARCSINH = 18


LISTINGS: tuple[str, ...] = (
    "values",
    "ahead",
    "stepwise",
    "integrals",
    "rates",
    "positions",
    "tangents_ahead",
    "tangents",
)
LISTINGS += ("outputs", "distances", "angles")
NO_SERIES = -1


class Row(NamedTuple):
    """It adds a term to a running sum. If it has an `out`, the sum is stored there and begins again."""

    operation: Operation
    first: int = NO_SERIES
    second: int = NO_SERIES
    number: float = 1.0
    weight: float = 0.0
    out: int = NO_SERIES
    position: int = NO_SERIES
    heads: tuple[int, int] | None = None  # the series that hold term 0 of `first` and `second`, if they do not


def linear(series: int, coefficient: float = 1.0) -> Row:
    return Row(Operation.LINEAR, series, series, coefficient)


def paired(rows: list[Row]) -> list[Row]:
    """The same sum in the same order, with two linear terms to a row."""
    pairs: list[Row] = []
    for row in rows:
        last = pairs[-1] if pairs else None
        if last and last.operation == row.operation == Operation.LINEAR and not last.weight:
            pairs[-1] = last._replace(second=row.first, weight=row.number)
        else:
            pairs.append(row)
    return pairs


Listings = dict[str, list[Row]]


def packed(listings: Listings, size: int, parameters: int, series: int) -> Floats:
    _sum_rates_in_place(listings)
    _drop_copies(listings)
    rows = [(*row[:-1], *(row.heads or (row.first, row.second))) for name in LISTINGS for row in listings[name]]
    head = [size, parameters, series, *(len(listings[name]) for name in LISTINGS)]
    return np.concatenate([head, np.array(rows, float).ravel()])


def _whole_linear_sums(rows: list[Row]) -> dict[int, Row]:
    """Those that are one row each, by the series that they fill."""
    return {
        row.out: row
        for before, row in zip([None, *rows], rows, strict=False)
        if row.operation == Operation.LINEAR and row.out != NO_SERIES and (before is None or before.out != NO_SERIES)
    }


def _read_by(rows: list[Row]) -> set[int]:
    return {series for row in rows for series in (row.first, row.second)}


def _read_after_the_motion(listings: Listings) -> set[int]:
    return _read_by(listings["tangents_ahead"] + listings["tangents"] + listings["outputs"])


def _sum_rates_in_place(listings: Listings) -> None:
    """A rate that is one linear row, such as a force and Coriolis's term, is summed where it is integrated."""
    stepwise, integrals = listings["stepwise"], listings["integrals"]
    sums = _whole_linear_sums(stepwise)
    for n, integral in enumerate(integrals):
        if row := sums.get(integral.first):
            integrals[n] = row._replace(out=integral.out, position=integral.position)
    unread = {row.first for row in listings["rates"] if row.first in sums}
    unread -= _read_by(stepwise + integrals) | _read_after_the_motion(listings)
    stepwise[:] = [row for row in stepwise if row.out not in unread]


def _drop_copies(listings: Listings) -> None:
    """The series of x + μ differs from that of x only in term 0, so sums and products read the rest from x."""
    sums = _whole_linear_sums(listings["ahead"])
    sources = {
        out: row.first for out, row in sums.items() if row.number == 1 and not row.weight and row.first not in sums
    }
    readers = listings["ahead"] + listings["stepwise"] + listings["integrals"]
    others = [row for row in readers if row.operation not in (Operation.LINEAR, Operation.PRODUCT, Operation.SQUARE)]
    kept = _read_by(others) | _read_after_the_motion(listings)

    def from_sources(row: Row) -> Row:
        if row.operation not in (Operation.LINEAR, Operation.PRODUCT, Operation.SQUARE):
            return row
        first, second = (sources.get(series, series) for series in (row.first, row.second))
        return row._replace(first=first, second=second, heads=(row.first, row.second))

    for name in ("ahead", "stepwise", "integrals"):
        listings[name] = [from_sources(row) for row in listings[name] if row.out in kept or row.out not in sources]
