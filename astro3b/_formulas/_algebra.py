"""Expressions in a standard form, in which equal parts are one object and like terms and like powers are merged.

A sum is a constant and multiples of terms. A product is powers of bases, and has no coefficient of its own. Sums are
not multiplied out, except where powers then merge, so an expression keeps the digits that its formula had.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ._formula import BINARY, UNARY, Formula

# A sum or product with more parts than this stays whole inside a larger one, so that long formulas take linear time.
_MOST_MERGED = 24
# The derivatives of the longest formulas stay well below this, unless they have very many variables.
_MOST_EXPRESSIONS = 200_000


class Expression:
    """`kind` is "input", "sum", "product", or a function's name.

    `parts` are pairs: a sum's terms and their coefficients, or a product's bases and their exponents. A function's are
    its arguments, each with 1. Bit i of `inputs` is set if it depends on input i. Parts are older than the whole, so
    they have a lower `number`.
    """

    __slots__ = ("constant", "inputs", "kind", "number", "parts")

    def __init__(self, number: int, kind: str, parts: "Parts", constant: float, inputs: int) -> None:
        self.number = number
        self.kind = kind
        self.parts = parts
        self.constant = constant
        self.inputs = inputs

    @property
    def is_constant(self) -> bool:
        return self.kind == "sum" and not self.parts


Parts = tuple[tuple[Expression, float], ...]


def _in_order(parts: Mapping[Expression, float]) -> Parts:
    return tuple(sorted(((part, weight) for part, weight in parts.items() if weight), key=lambda pair: pair[0].number))


def parts_first(wholes: Iterable[Expression], known: Mapping[Expression, Any]) -> list[Expression]:
    """Those expressions and all that they hold, short of the `known` ones, each after its parts."""
    found = set()
    waiting = list(wholes)
    while waiting:
        expression = waiting.pop()
        if expression not in found and expression not in known:
            found.add(expression)
            waiting.extend(part for part, _ in expression.parts)
    return sorted(found, key=lambda expression: expression.number)


def factors_of(term: Expression) -> Parts:
    return term.parts if term.kind == "product" else ((term, 1.0),)


class Algebra:
    """Makes expressions of some inputs, and remembers them."""

    def __init__(self, inputs: int) -> None:
        self._known: dict[tuple[Any, ...], Expression] = {}
        self.inputs = [Expression(number, "input", (), 0.0, 1 << number) for number in range(inputs)]
        self.zero = self.constant(0.0)
        self.one = self.constant(1.0)

    def make(self, kind: str, parts: Parts, constant: float = 0.0) -> Expression:
        """That expression as it stands, with nothing merged."""
        key = (kind, parts, constant)
        found = self._known.get(key)
        if found is None:
            if len(self._known) >= _MOST_EXPRESSIONS:
                raise ValueError(
                    f"the formula and its derivatives come to over {_MOST_EXPRESSIONS:,} expressions, which is the "
                    "limit. Use fewer terms, or do without the transition matrix"
                )
            inputs = 0
            for part, _ in parts:
                inputs |= part.inputs
            found = Expression(len(self.inputs) + len(self._known), kind, parts, constant, inputs)
            self._known[key] = found
        return found

    def constant(self, value: float) -> Expression:
        return self.make("sum", (), float(value))

    def sum(self, terms: Iterable[tuple[Expression, float]], constant: float = 0.0) -> Expression:
        """Σ coefficient · term + constant.

        A sum with a constant of its own, such as x − 1 + μ, stays whole among other terms: it is often a small
        difference of large numbers, and the base of a power elsewhere.
        """
        varying = []
        for term, coefficient in terms:
            if term.is_constant:
                constant += coefficient * term.constant
            elif coefficient:
                varying.append((term, coefficient))
        only_shifted = len(varying) == 1 and abs(varying[0][1]) == 1 and constant != 0
        merged: dict[Expression, float] = {}
        for term, coefficient in varying:
            if term.kind == "sum" and len(term.parts) <= _MOST_MERGED and (only_shifted or not term.constant):
                constant += coefficient * term.constant
                for part, weight in term.parts:
                    merged[part] = merged.get(part, 0.0) + coefficient * weight
            else:
                merged[term] = merged.get(term, 0.0) + coefficient
        parts = _in_order(merged)
        if len(parts) == 1 and parts[0][1] == 1 and not constant:
            return parts[0][0]
        return self.make("sum", parts, constant)

    def product(self, factors: Iterable[tuple[Expression, float]], coefficient: float = 1.0) -> Expression:
        """coefficient · Π base ^ exponent."""
        merged: dict[Expression, float] = {}
        for base, exponent in factors:
            if base.is_constant:
                coefficient *= _power_of_number(base.constant, exponent)
                continue
            scale, unscaled = _scale_of(base)
            if scale > 0 or exponent.is_integer():
                coefficient *= _power_of_number(scale, exponent)
                base = unscaled
            for part, power in base.parts if _opens_under(base, exponent) else ((base, 1.0),):
                merged[part] = merged.get(part, 0.0) + power * exponent
        parts = _in_order(merged)
        if not parts or not coefficient:
            return self.constant(coefficient)
        return self.sum([(self._multiplied_out(parts), coefficient)])

    def monomial(self, parts: Parts) -> Expression:
        """The product of bases that are merged and in order already."""
        if not parts:
            return self.one
        return parts[0][0] if len(parts) == 1 and parts[0][1] == 1 else self.make("product", parts)

    def _multiplied_out(self, parts: Parts) -> Expression:
        """Such as (3z²/r² − 1)/r³ as 3z²/r⁵ − 1/r³, if one factor is a sum in whose terms the others' powers merge."""
        for bracket, exponent in parts:
            if bracket.kind != "sum" or exponent != 1 or len(bracket.parts) > _MOST_MERGED:
                continue
            others = {base: power for base, power in parts if base is not bracket}
            roots = {base for base, power in others.items() if power < 0 or not power.is_integer()}
            if not any(base in roots for term, _ in bracket.parts for base, _ in factors_of(term)):
                continue
            terms = [(self.monomial(_in_order(others)), bracket.constant)]
            for term, coefficient in bracket.parts:
                powers = dict(others)
                for base, power in factors_of(term):
                    powers[base] = powers.get(base, 0.0) + power
                terms.append((self.monomial(_in_order(powers)), coefficient))
            return self.sum(terms)
        return self.monomial(parts)

    def function(self, name: str, *arguments: Expression) -> Expression:
        if all(argument.is_constant for argument in arguments):
            with np.errstate(all="ignore"):
                return self.constant((UNARY | BINARY)[name](*(argument.constant for argument in arguments)))
        return self.make(name, tuple((argument, 1.0) for argument in arguments))

    def read(
        self, formula: Formula, time: Expression, state: Sequence[Expression], parameters: Mapping[str, Expression]
    ) -> list[Expression]:
        """A formula's outputs, with these for its arguments."""
        results: list[Expression] = []
        for instruction in formula.instructions:
            match instruction:
                case ("constant", value):
                    result = self.constant(value)
                case ("time",):
                    result = time
                case ("state", component):
                    result = state[component]
                case ("parameter", name):
                    result = parameters[name]
                case ("power", base, exponent):
                    result = self.product([(results[base], float(exponent))])
                case ("add" | "subtract" as name, first, second):
                    result = self.sum([(results[first], 1.0), (results[second], 1.0 if name == "add" else -1.0)])
                case ("multiply" | "divide" as name, first, second):
                    exponent = 1.0 if name == "multiply" else -1.0
                    result = self.product([(results[first], 1.0), (results[second], exponent)])
                case (name, *arguments):
                    result = self.function(name, *(results[argument] for argument in arguments))
            results.append(result)
        return [results[output] for output in formula.outputs]


def _scale_of(expression: Expression) -> tuple[float, Expression]:
    """3 and x for 3x."""
    if expression.kind == "sum" and len(expression.parts) == 1 and not expression.constant:
        term, coefficient = expression.parts[0]
        return coefficient, term
    return 1.0, expression


def _opens_under(base: Expression, exponent: float) -> bool:
    """Whether (aᵐbⁿ)ᵖ is aᵐᵖbⁿᵖ whatever the signs of a and b. The root of a square is not the number itself."""
    if base.kind != "product" or len(base.parts) > _MOST_MERGED:
        return False
    return exponent.is_integer() or not any(power.is_integer() for _, power in base.parts)


def _power_of_number(base: float, exponent: float) -> float:
    """NaN or an infinity where it does not exist, as in the kernels."""
    if exponent == 1 or base == 1:
        return base
    with np.errstate(all="ignore"):
        return float(np.power(base, exponent))
