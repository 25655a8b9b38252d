"""Give each expression a series, and list the rows that fill it."""

from collections import Counter
from collections.abc import Sequence

from .._base._arrays import Floats
from ._algebra import Algebra, Expression, Parts, parts_first
from ._factoring import Factoring
from ._formula import Formula
from ._rows import LISTINGS, NO_SERIES, Operation, Row, linear, packed, paired

_SUMS_RECALLED = 16  # the latest, among which a new sum looks for one that it contains


class Writer:
    """The first series are the state, the time, the parameters, and what rounding has taken from the state."""

    def __init__(self, size: int, parameters: tuple[str, ...], with_series: bool) -> None:
        self.algebra = Algebra(size + 1 + len(parameters))
        self.state = self.algebra.inputs[:size]
        self._time = self.algebra.inputs[size]
        self._parameters = dict(zip(parameters, self.algebra.inputs[size + 1 :], strict=True))
        self._with_series = with_series
        self._factoring = Factoring(self.algebra)
        self._series = {each: each.number for each in self.algebra.inputs}
        self._count = len(self._series) + size
        self._listings: dict[str, list[Row]] = {name: [] for name in LISTINGS}
        self._changing = (1 << (size + 1)) - 1  # the inputs that change along a flight
        self._stepwise = set(self.state)  # what gains one term at a time; the rest gains two
        self._sums: list[Expression] = []
        self._powers: dict[tuple[Expression, float], int] = {}

    def read(self, formula: Formula) -> list[Expression]:
        return self.algebra.read(formula, self._time, self.state, self._parameters)

    def write_motion(self, rates: list[Expression], distances: list[Expression]) -> None:
        """A position, whose rate is another component, is known one term ahead of that velocity."""
        rate_of = dict(zip(self.state, rates, strict=True))
        position_of = {rate: each for each, rate in rate_of.items() if rate in rate_of and rate_of[rate] not in rate_of}
        self._stepwise.difference_update(position_of.values())
        series = self._write([*rates, *distances])
        for component, rate in zip(self.state, series, strict=False):
            if component in position_of.values():
                self._listings["positions"].append(linear(rate)._replace(out=component.number))
                continue
            position = position_of[component].number if component in position_of else NO_SERIES
            row = linear(rate)._replace(out=component.number, position=position)
            self._listings["rates"].append(row)
            self._listings["integrals"].append(row)
        self._listings["distances"] = [linear(each) for each in series[len(rates) :]]

    def write_tangents(self, jacobian: list[list[Expression]]) -> None:
        """The variational equations: `first` is an entry of the Jacobian, and `second` and `out` are components."""
        varying = list(dict.fromkeys(entry for entries in jacobian for entry in entries if not entry.is_constant))
        series = dict(zip(varying, self._write(varying), strict=True))
        for integral in self._listings["rates"]:
            ahead: list[Row] = []
            stepwise: list[Row] = []
            for component, entry in zip(self.state, jacobian[integral.out], strict=True):
                if self._changes(entry):
                    rows = stepwise if component in self._stepwise else ahead
                    rows.append(Row(Operation.PRODUCT, series[entry], component.number))
                elif not entry.is_constant:
                    stepwise.append(Row(Operation.SCALED, series[entry], component.number))
                elif entry.constant:
                    stepwise.append(Row(Operation.LINEAR, second=component.number, number=entry.constant))
            if ahead:
                self._listings["tangents_ahead"] += [*ahead[:-1], ahead[-1]._replace(out=integral.out)]
            *first, last = stepwise or [Row(Operation.CONSTANT)]
            last = last._replace(out=integral.out, position=integral.position, weight=float(bool(ahead)))
            self._listings["tangents"] += [*first, last]

    def write_output(self, expressions: list[Expression]) -> None:
        series = self._write(expressions)
        self._listings["outputs"].append(Row(Operation.LINEAR, series[0], series[-1]))

    def packed(self) -> Floats:
        return packed(self._listings, len(self.state), len(self._parameters), self._count)

    def _write(self, expressions: list[Expression]) -> list[int]:
        """The series of each. A product that only one sum uses gets none, and is a row of that sum."""
        wanted = self._factoring.of(expressions, self._with_series)
        slopes = [slope for each in self._factoring.slopes.values() for slope in each]
        new = parts_first([*wanted, *slopes], self._series)
        parts = {each: self._shortened(each) if each.kind == "sum" else each.parts for each in new}
        uses = Counter(part for each in new for part, _ in parts[each])
        uses.update([*wanted, *slopes])
        in_sums = {part for each in new if each.kind == "sum" for part, _ in parts[each]}
        new = [each for each in new if not (each.kind == "times" and uses[each] == 1 and each in in_sums)]
        for expression in new:
            self._series[expression] = self._new_series()
        for expression in new:
            if expression.kind == "sum":
                self._write_sum(expression, parts[expression], expression.constant)
            elif expression.kind == "times":
                self._write_sum(expression, ((expression, 1.0),), 0.0)
            elif expression.kind == "power":
                self._write_power(expression)
            else:
                self._write_function(expression)
        return [self._series[each] for each in wanted]

    def _shortened(self, whole: Expression) -> Parts:
        """Its terms, with an earlier sum in place of several of them. Nothing is subtracted, so no digit is lost."""
        terms = dict(whole.parts)
        shortest = whole.parts
        for earlier in self._sums[-_SUMS_RECALLED:]:
            shared = {term: weight for term, weight in earlier.parts if weight}
            if earlier.constant or not all(terms.get(term, 0) / weight >= 1 for term, weight in shared.items()):
                continue
            left = terms | {term: terms[term] - weight for term, weight in shared.items()}
            parts = ((earlier, 1.0), *((term, weight) for term, weight in left.items() if weight))
            shortest = min(shortest, parts, key=len)
        self._sums.append(whole)
        return shortest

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
            values.append(linear(len(self.algebra.inputs) + terms[0][0].number, terms[0][1]))
        out = self._series[whole]
        self._add("values", values, out)
        if not stepwise:
            self._add("ahead", ahead, out)
            return
        if len(ahead) > 1 or any(row.operation != Operation.LINEAR for row in ahead):
            early_part = self._new_series()
            self._add("ahead", ahead, early_part)
            ahead = [linear(early_part)]
        self._stepwise.add(whole)
        self._add("stepwise", ahead + stepwise, out)

    def _write_power(self, power: Expression) -> None:
        """A quotient is cheaper than a power, so r⁻⁵ is r⁻³ / r² where that is at hand."""
        ((base, exponent),) = power.parts
        out = self._powers[base, exponent] = self._series[power]
        higher = self._powers.get((base, exponent + 1)) if exponent + 1 < 0 else None
        if higher is None:
            rows = [Row(Operation.POWER, self._series[base], number=exponent)]
        else:
            rows = [Row(Operation.QUOTIENT, higher, self._series[base])]
        self._add("values", rows, out)
        if base in self._stepwise:
            self._stepwise.add(power)
        if self._changes(base):
            self._add("stepwise" if base in self._stepwise else "ahead", rows, out)

    def _write_function(self, function: Expression) -> None:
        """Its slope may be made from the function itself, as that of exp is, so it gains one term at a time."""
        out = self._series[function]
        arguments = [self._series[argument] for argument, _ in function.parts]
        self._add("values", [Row(Operation[function.kind.upper()], arguments[0], arguments[-1])], out)
        if not self._with_series or not self._changes(function):
            return
        slopes = [self._series[slope] for slope in self._factoring.slopes[function]]
        self._stepwise.add(function)
        self._add("stepwise", [Row(Operation.CHAIN, *pair) for pair in zip(arguments, slopes, strict=True)], out)
        if function.kind == "arctan2":
            self._listings["angles"].append(linear(out))

    def _changes(self, expression: Expression) -> bool:
        return bool(expression.inputs & self._changing)

    def _new_series(self) -> int:
        self._count += 1
        return self._count - 1

    def _add(self, listing: str, rows: list[Row], out: int) -> None:
        if rows:
            *first, last = paired(rows)
            self._listings[listing] += [*first, last._replace(out=out)]
