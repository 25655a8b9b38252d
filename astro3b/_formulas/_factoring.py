"""Rewrite expressions with few products, each of two factors.

A product of two series costs some hundred multiplications and a sum only a dozen, so common factors are taken out of
every sum: the pulls of all bodies along y, for one, become a single product with y.
"""

from collections import Counter

from ._algebra import Algebra, Expression, Parts, factors_of, parts_first
from ._derivatives import slopes

_DEEPEST = 24  # brackets within brackets; beyond it the terms are left as they are

Factor = tuple[Expression, float]


class Factoring:
    """Its results hold only inputs, sums, functions, and two more kinds.

    "times" has two factors, which may be the same. "power" has one base, and an exponent that is negative or no whole
    number. `slopes` holds the derivatives of each function by its arguments, from which its series follows.
    """

    def __init__(self, algebra: Algebra) -> None:
        self._algebra = algebra
        self._done: dict[Expression, Expression] = {each: each for each in algebra.inputs}
        self.slopes: dict[Expression, list[Expression]] = {}

    def of(self, expressions: list[Expression], with_slopes: bool = True) -> list[Expression]:
        functions = []
        for expression in parts_first(expressions, self._done):
            if expression.kind == "sum":
                terms = [(factors_of(term), coefficient) for term, coefficient in expression.parts]
                self._done[expression] = self._sum(terms, expression.constant, 0)
            elif expression.kind == "product":
                self._done[expression] = self._product(expression.parts)
            else:
                arguments = tuple((self._done[argument], 1.0) for argument, _ in expression.parts)
                self._done[expression] = self._algebra.make(expression.kind, arguments)
                functions.append(expression)
        for function in functions if with_slopes else ():
            self.slopes[self._done[function]] = self.of(slopes(self._algebra, function))
        return [self._done[expression] for expression in expressions]

    def _sum(self, terms: list[tuple[Parts, float]], constant: float, depth: int) -> Expression:
        """Horner's rule in many variables: take out the factor that most terms have, until none is shared."""
        parts: Counter[Expression] = Counter()
        while depth < _DEEPEST and (factor := _commonest_factor(terms)):
            quotients = [(_divided(factors, factor), coefficient) for factors, coefficient in terms]
            terms = [term for term, (quotient, _) in zip(terms, quotients, strict=True) if quotient is None]
            inside = [(quotient, coefficient) for quotient, coefficient in quotients if quotient]
            alone = sum(coefficient for quotient, coefficient in quotients if quotient == ())
            bracket = self._sum(inside, alone, depth + 1)
            parts[self._times(self._power(*factor), bracket)] += 1
        for factors, coefficient in terms:
            parts[self._product(factors)] += coefficient  # type: ignore[assignment]
        ordered = tuple((part, float(parts[part])) for part in sorted(parts, key=lambda part: part.number))
        if len(ordered) == 1 and ordered[0][1] == 1 and not constant:
            return ordered[0][0]
        return self._algebra.make("sum", ordered, float(constant))

    def _product(self, factors: Parts) -> Expression:
        """Roots first and coordinates last, so that x·y/r⁵ and x·z/r⁵ share x/r⁵."""
        ordered = sorted(factors, key=lambda factor: (factor[1] == 1, factor[1] > 0, factor[0].number))
        product = self._power(*ordered[0])
        for factor in ordered[1:]:
            product = self._times(product, self._power(*factor))
        return product

    def _power(self, base: Expression, exponent: float) -> Expression:
        """The recurrence for a power divides by the base, so whole positive ones are made by squaring."""
        if not _is_whole(exponent):
            return self._algebra.make("power", ((self._done[base], exponent),))
        power = self._done[base]
        for digit in f"{int(exponent):b}"[1:]:
            power = self._times(power, power)
            if digit == "1":
                power = self._times(power, self._done[base])
        return power

    def _times(self, first: Expression, second: Expression) -> Expression:
        pair = sorted((first, second), key=lambda factor: factor.number)
        return self._algebra.make("times", ((pair[0], 1.0), (pair[1], 1.0)))


def _is_whole(exponent: float) -> bool:
    return exponent > 0 and exponent.is_integer()


def _commonest_factor(terms: list[tuple[Parts, float]]) -> Factor | None:
    """Of those that two or more products have. A term that is one power alone has nothing to gain."""
    counts: Counter[Factor] = Counter()
    for factors, _ in terms:
        if len(factors) == 1 and not (_is_whole(factors[0][1]) and factors[0][1] > 2):
            continue
        for base, exponent in factors:
            if not _is_whole(exponent):
                counts[base, exponent] += 1
            else:
                counts[base, 1.0 if exponent % 2 else 2.0] += 1
    if not counts:
        return None
    factor = max(counts, key=lambda each: (counts[each], each[1] == 1, -each[0].number))
    return factor if counts[factor] > 1 else None


def _divided(factors: Parts, divisor: Factor) -> Parts | None:
    """None unless the divisor is a factor, as `_commonest_factor` counts them."""
    base, exponent = divisor
    power = dict(factors).get(base)
    if power is None:
        return None
    if power != exponent and not (_is_whole(power) and _is_whole(exponent) and (power - exponent) % 2 == 0):
        return None
    remaining = [(each, own - exponent if each is base else own) for each, own in factors]
    return tuple((each, own) for each, own in remaining if own)
