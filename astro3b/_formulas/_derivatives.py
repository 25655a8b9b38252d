"""The derivatives of expressions, by the chain rule."""

from ._algebra import Algebra, Expression, parts_first


def slopes(algebra: Algebra, function: Expression) -> list[Expression]:
    """The derivative of an elementary function by each of its arguments."""
    x = function.parts[0][0]

    def power_of_quadratic(base: Expression, sign: float, exponent: float) -> Expression:
        """(1 ± base²) ^ exponent."""
        return algebra.product([(algebra.sum([(algebra.product([(base, 2.0)]), sign)], 1.0), exponent)])

    match function.kind:
        case "exp":
            return [function]
        case "log":
            return [algebra.product([(x, -1.0)])]
        case "sin":
            return [algebra.function("cos", x)]
        case "cos":
            return [algebra.sum([(algebra.function("sin", x), -1.0)])]
        case "sinh":
            return [algebra.function("cosh", x)]
        case "cosh":
            return [algebra.function("sinh", x)]
        case "tanh":
            return [power_of_quadratic(function, -1.0, 1.0)]
        case "arcsin":
            return [power_of_quadratic(x, -1.0, -0.5)]
        case "arctan":
            return [power_of_quadratic(x, 1.0, -1.0)]
        case "arcsinh":
            return [power_of_quadratic(x, 1.0, -0.5)]
    (rise, _), (run, _) = function.parts  # arctan2
    square = algebra.sum([(algebra.product([(side, 2.0)]), 1.0) for side in (rise, run)])
    return [algebra.product([(run, 1.0), (square, -1.0)]), algebra.product([(rise, 1.0), (square, -1.0)], -1.0)]


def derivatives(algebra: Algebra, expressions: list[Expression], by: Expression) -> list[Expression]:
    """Of each expression, by one input."""
    found = {by: algebra.one}
    for expression in parts_first(expressions, found):
        if not expression.inputs & by.inputs:
            found[expression] = algebra.zero
        elif expression.kind == "sum":
            found[expression] = algebra.sum((found[term], coefficient) for term, coefficient in expression.parts)
        elif expression.kind == "product":
            found[expression] = algebra.sum(
                (algebra.product([(_lowered(algebra, expression, base), 1.0), (found[base], 1.0)]), exponent)
                for base, exponent in expression.parts
                if base.inputs & by.inputs
            )
        else:
            found[expression] = algebra.sum(
                (algebra.product([(slope, 1.0), (found[argument], 1.0)]), 1.0)
                for slope, (argument, _) in zip(slopes(algebra, expression), expression.parts, strict=True)
            )
    return [found[expression] for expression in expressions]


def _lowered(algebra: Algebra, product: Expression, base: Expression) -> Expression:
    """The product with one base's exponent lowered by 1. To divide by the base would fail where that is 0."""
    powers = [(each, exponent - (each is base)) for each, exponent in product.parts]
    return algebra.monomial(tuple((each, exponent) for each, exponent in powers if exponent))
