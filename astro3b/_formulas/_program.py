"""Programs for the interpreter of `_kernels/traced/`, whose `program.pxi` describes their form."""

import enum
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .. import _kernels
from .._base._arrays import Floats
from ._algebra import Algebra, Expression, parts_first
from ._derivatives import derivatives
from ._factoring import Factoring
from ._formula import UNARY, Formula

# In the order of program.pxi.
Operation = enum.IntEnum(  # type: ignore[misc]
    "Operation",
    ["LINEAR", "PRODUCT", "SQUARE", "POWER", "SCALED", "CHAIN", "CONSTANT", "ARCTAN2", *map(str.upper, UNARY)],
    start=0,
)
_LISTINGS = ("values", "ahead", "stepwise", "integrals", "positions", "tangents", "outputs", "distances", "angles")
_NO_SERIES = -1
_PROGRAMS_KEPT = 256  # of each kind. One takes some milliseconds to write, and some kilobytes


class Row(NamedTuple):
    """It adds a term to a running sum. If it has an `out`, the sum is stored there and begins again."""

    operation: int
    first: int = _NO_SERIES
    second: int = _NO_SERIES
    number: float = 1.0
    out: int = _NO_SERIES


class System(NamedTuple):
    """First-order equations. The last half of the `rates` also get minus the gradient of `potential`, if there is one.

    With `distances`, the squares of those to the bodies, errors are measured as in the named models.
    """

    rates: Formula
    potential: Formula | None = None
    distances: Formula | None = None
    parameters: tuple[str, ...] = ()


@lru_cache(maxsize=_PROGRAMS_KEPT)
def flight_program(system: System, events: tuple[Formula, ...], stm: bool) -> Floats:
    """For flying a system. An event's outputs are its function and, if it is an apsis, the square of the distance."""
    writer = _Writer(system.rates.size, system.parameters, with_series=True)
    rates = _rates_of(system, writer)
    writer.write_motion(rates, writer.read(system.distances) if system.distances else [])
    # What follows leaves the rows of the motion as they are, so watching for an event changes no bit of it.
    if stm:
        writer.write_tangents(rates)
    for event in events:
        writer.write_output(writer.read(event))
    return writer.packed()


@lru_cache(maxsize=_PROGRAMS_KEPT)
def rates_program(system: System) -> Floats:
    """For evaluating a system's rates."""
    writer = _Writer(system.rates.size, system.parameters, with_series=False)
    for rate in _rates_of(system, writer):
        writer.write_output([rate])
    return writer.packed()


@lru_cache(maxsize=_PROGRAMS_KEPT)
def values_program(formulas: tuple[Formula, ...], size: int, parameters: tuple[str, ...] = ()) -> Floats:
    """For evaluating all the outputs of some formulas."""
    writer = _Writer(size, parameters, with_series=False)
    for formula in formulas:
        for output in writer.read(formula):
            writer.write_output([output])
    return writer.packed()


def outputs_of(program: Floats, parameters: Floats, states: Floats, times: Floats) -> Floats:
    """A row for each of some contiguous states. One time, or one row of parameters, serves for all."""
    interpreter = _kernels.build(_kernels.variant, "interpreter")
    return interpreter.outputs(program, parameters, states, np.ascontiguousarray(times))


def _rates_of(system: System, writer: "_Writer") -> list[Expression]:
    rates = writer.read(system.rates)
    if system.potential is not None:
        half = len(rates) // 2
        potential = writer.read(system.potential)
        for axis in range(half):
            (slope,) = derivatives(writer.algebra, potential, writer.state[axis])
            rates[half + axis] = writer.algebra.sum([(rates[half + axis], 1.0), (slope, -1.0)])
    return rates


class _Writer:
    """Gives each expression a series, and lists the rows that fill it.

    The first series are the state, the time, the parameters, and what rounding has taken from the state.
    """

    def __init__(self, size: int, parameters: tuple[str, ...], with_series: bool) -> None:
        self.algebra = Algebra(size + 1 + len(parameters))
        self.state = self.algebra.inputs[:size]
        self._time = self.algebra.inputs[size]
        self._parameters = dict(zip(parameters, self.algebra.inputs[size + 1 :], strict=True))
        self._with_series = with_series
        self._factoring = Factoring(self.algebra)
        self._series = {each: each.number for each in self.algebra.inputs}
        self._count = len(self._series) + size
        self._listings: dict[str, list[Row]] = {name: [] for name in _LISTINGS}
        self._changing = (1 << (size + 1)) - 1  # the inputs that change along a flight
        self._stepwise = set(self.state)  # what gains one term at a time; the rest gains two

    def read(self, formula: Formula) -> list[Expression]:
        return self.algebra.read(formula, self._time, self.state, self._parameters)

    def write_motion(self, rates: list[Expression], distances: list[Expression]) -> None:
        """A position, whose rate is another component, is known one term ahead of that velocity."""
        rate_of = dict(zip(self.state, rates, strict=True))
        positions = [each for each, rate in rate_of.items() if rate in rate_of and rate_of[rate] not in rate_of]
        self._stepwise.difference_update(positions)
        series = self._write([*rates, *distances])
        for component, rate in zip(self.state, series, strict=False):
            listing = "positions" if component in positions else "integrals"
            self._listings[listing].append(Row(Operation.LINEAR, rate, out=component.number))
        self._listings["distances"] = [Row(Operation.LINEAR, each) for each in series[len(rates) :]]

    def write_tangents(self, rates: list[Expression]) -> None:
        """The variational equations: `first` is an entry of the Jacobian, and `second` and `out` are components."""
        columns = [derivatives(self.algebra, rates, component) for component in self.state]
        varying = list(dict.fromkeys(entry for column in columns for entry in column if not entry.is_constant))
        series = dict(zip(varying, self._write(varying), strict=True))
        for component, entries in enumerate(zip(*columns, strict=True)):
            rows = []
            for by, entry in enumerate(entries):
                if not entry.is_constant:
                    operation = Operation.PRODUCT if entry.inputs & self._changing else Operation.SCALED
                    rows.append(Row(operation, series[entry], by))
                elif entry.constant:
                    rows.append(Row(Operation.LINEAR, second=by, number=entry.constant))
            self._add("tangents", rows, component)

    def write_output(self, expressions: list[Expression]) -> None:
        self._listings["outputs"].append(Row(Operation.LINEAR, *self._write(expressions)))

    def packed(self) -> Floats:
        head = [len(self.state), len(self._parameters), self._count, *map(len, self._listings.values())]
        rows = [row for listing in self._listings.values() for row in listing]
        return np.concatenate([head, np.array(rows, float).ravel()])

    def _write(self, expressions: list[Expression]) -> list[int]:
        """The series of each. A product that only one sum uses gets none, and is a row of that sum."""
        wanted = self._factoring.of(expressions, self._with_series)
        slopes = [slope for each in self._factoring.slopes.values() for slope in each]
        new = parts_first([*wanted, *slopes], self._series)
        uses = Counter(part for each in new for part, _ in each.parts)
        uses.update([*wanted, *slopes])
        in_sums = {part for each in new if each.kind == "sum" for part, _ in each.parts}
        new = [each for each in new if not (each.kind == "times" and uses[each] == 1 and each in in_sums)]
        for expression in new:
            self._series[expression] = self._new_series()
        for expression in new:
            if expression.kind == "sum":
                self._write_sum(expression, expression.parts, expression.constant)
            elif expression.kind == "times":
                self._write_sum(expression, ((expression, 1.0),), 0.0)
            elif expression.kind == "power":
                self._write_power(expression)
            else:
                self._write_function(expression)
        return [self._series[each] for each in wanted]

    def _write_sum(self, whole: Expression, terms: Sequence[tuple[Expression, float]], constant: float) -> None:
        values = [Row(Operation.CONSTANT, number=constant)] if constant or not terms else []
        ahead: list[Row] = []
        stepwise: list[Row] = []
        for term, coefficient in terms:
            multiplied = term is whole or term not in self._series
            factors = [factor for factor, _ in term.parts] if multiplied else [term]
            factors.sort(key=self._changes)  # a parameter comes first
            series = [self._series[factor] for factor in factors]
            row = Row(Operation.PRODUCT if multiplied else Operation.LINEAR, series[0], series[-1], coefficient)
            values.append(row)
            if not self._changes(term):
                continue
            if multiplied and not self._changes(factors[0]):
                row = row._replace(operation=Operation.SCALED)
            elif multiplied and factors[0] is factors[1]:
                row = row._replace(operation=Operation.SQUARE)
            (ahead if self._stepwise.isdisjoint(factors) else stepwise).append(row)

        # Near a body, x less its place is small, and the digits that x lost in rounding count again.
        if constant and len(terms) == 1 and terms[0][0].number < len(self.state):
            values.append(Row(Operation.LINEAR, len(self.algebra.inputs) + terms[0][0].number, number=terms[0][1]))
        out = self._series[whole]
        self._add("values", values, out)
        if not stepwise:
            self._add("ahead", ahead, out)
            return
        if len(ahead) > 1 or any(row.operation != Operation.LINEAR for row in ahead):
            early_part = self._new_series()
            self._add("ahead", ahead, early_part)
            ahead = [Row(Operation.LINEAR, early_part)]
        self._stepwise.add(whole)
        self._add("stepwise", ahead + stepwise, out)

    def _write_power(self, power: Expression) -> None:
        ((base, exponent),) = power.parts
        rows = [Row(Operation.POWER, self._series[base], number=exponent)]
        self._add("values", rows, self._series[power])
        if base in self._stepwise:
            self._stepwise.add(power)
        if self._changes(base):
            self._add("stepwise" if base in self._stepwise else "ahead", rows, self._series[power])

    def _write_function(self, function: Expression) -> None:
        """Its slope may be made from the function itself, as that of exp is, so it gains one term at a time."""
        out = self._series[function]
        arguments = [self._series[argument] for argument, _ in function.parts]
        self._add("values", [Row(Operation[function.kind.upper()], *arguments)], out)
        if not self._with_series or not self._changes(function):
            return
        slopes = [self._series[slope] for slope in self._factoring.slopes[function]]
        self._stepwise.add(function)
        self._add("stepwise", [Row(Operation.CHAIN, *pair) for pair in zip(arguments, slopes, strict=True)], out)
        if function.kind == "arctan2":
            self._listings["angles"].append(Row(Operation.LINEAR, out))

    def _changes(self, expression: Expression) -> bool:
        return bool(expression.inputs & self._changing)

    def _new_series(self) -> int:
        self._count += 1
        return self._count - 1

    def _add(self, listing: str, rows: list[Row], out: int) -> None:
        if rows:
            self._listings[listing] += [*rows[:-1], rows[-1]._replace(out=out)]
