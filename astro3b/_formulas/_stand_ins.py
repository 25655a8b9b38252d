"""The stand-in for a number, which records what arithmetic and numpy do to it, and refuses what has no series."""

import math
import numbers
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

from ._formula import UNARY, Instruction

_BRANCH = (
    "it compares or tests a value that changes along the flight, as if, min, max and np.where do. Write a smooth "
    "switch, such as (1 + np.tanh(x / width)) / 2, or stop at a Crossing and go on in another model. For an event or "
    "a where=, return the difference a - b in place of a > b"
)
_CORNER = "an absolute value, or the root of a square, has a corner. Write np.sqrt(x * x + small**2), or use the square"
_NUMBER = (
    "it needs a plain number, as the math module, float() and an array of floats do. Write np.sin for math.sin and so "
    "on; build a result as a list or np.array([...]), not by filling np.zeros; and for a table or np.interp, write a "
    "fit, such as np.polyval(coefficients, x)"
)
LOOK_UP = (
    "it looks a value up or rounds it, which has no derivatives. Fit the table with a formula, such as "
    "np.polyval(coefficients, x) or a sum of exponentials, and write that"
)


class Untraceable(Exception):
    """Its text is the cause, and what to write instead."""


class TooLong(Exception):
    """The recording has reached its limit."""


class Recording:
    """The instructions so far. One that is asked for twice is recorded once."""

    def __init__(self, most: float) -> None:
        self.numbers: dict[Instruction, int] = {}
        self.instructions: list[Instruction] = []
        self.most = most

    def add(self, *instruction: Any) -> "StandIn":
        number = self.numbers.setdefault(instruction, len(self.numbers))
        if number >= self.most:
            raise TooLong
        if number == len(self.instructions):
            self.instructions.append(instruction)
        return StandIn(self, number)

    def number_of(self, value: Any) -> int:
        """The instruction that gives a stand-in or a plain number."""
        if isinstance(value, StandIn):
            if value.recording is not self:
                raise Untraceable("it uses a value kept from an earlier call. Compute it anew in each call")
            return value.number
        if not isinstance(value, numbers.Real):
            raise Untraceable(f"it uses {value!r:.40}, which is not a real number")
        if not math.isfinite(value):
            raise Untraceable(f"it uses the number {value}. Every constant must be finite")
        return self.add("constant", float(value)).number


def _record(name: str, *values: Any) -> "StandIn":
    recording = next(value.recording for value in values if isinstance(value, StandIn))
    return recording.add(name, *map(recording.number_of, values))


def _power(base: Any, exponent: Any) -> Any:
    if isinstance(exponent, StandIn):
        return np.exp(exponent * np.log(base))
    base.recording.number_of(exponent)  # which refuses all but a finite number
    if exponent % 1 and base.is_a_square():
        raise Untraceable(_CORNER)
    return base.recording.add("power", base.number, float(exponent))


def _recorder(name: str) -> Callable[..., Any]:
    return lambda *values: _record(name, *values)


def _refusal(cause: str) -> Callable[..., NoReturn]:
    def refuse(*_: Any) -> NoReturn:
        raise Untraceable(cause)

    return refuse


# What each of numpy's functions does, if at least one of its arguments is a stand-in.
_RULES: dict[str, Callable[..., Any]] = {
    **{name: _recorder(name) for name in ("add", "subtract", "multiply", "divide", "arctan2", *UNARY)},
    "power": _power,
    "float_power": _power,
    "negative": lambda x: -1.0 * x,
    "positive": lambda x: x,
    "conjugate": lambda x: x,
    "square": lambda x: x**2,
    "sqrt": lambda x: x**0.5,
    "cbrt": lambda x: x * (x**4) ** (-1 / 6),  # which, unlike x ** (1 / 3), is real for x < 0
    "reciprocal": lambda x: x**-1,
    "hypot": lambda x, y: (x * x + y * y) ** 0.5,
    "exp2": lambda x: np.exp(math.log(2) * x),
    "expm1": lambda x: 2 * np.exp(x / 2) * np.sinh(x / 2),
    "log2": lambda x: np.log(x) / math.log(2),
    "log10": lambda x: np.log(x) / math.log(10),
    "log1p": lambda x: np.log(1 + x),
    "tan": lambda x: np.sin(x) / np.cos(x),
    "arccos": lambda x: math.pi / 2 - np.arcsin(x),
    "arccosh": lambda x: np.log(x + (x * x - 1) ** 0.5),
    "arctanh": lambda x: np.log((1 + x) / (1 - x)) / 2,
    **dict.fromkeys(("radians", "deg2rad"), lambda x: x * (math.pi / 180)),
    **dict.fromkeys(("degrees", "rad2deg"), lambda x: x * (180 / math.pi)),
    **dict.fromkeys(("absolute", "fabs"), _refusal(_CORNER)),
    **dict.fromkeys(("floor", "ceil", "rint", "trunc", "remainder", "fmod", "floor_divide"), _refusal(LOOK_UP)),
    **dict.fromkeys(("less", "less_equal", "greater", "greater_equal", "equal", "not_equal"), _refusal(_BRANCH)),
    **dict.fromkeys(("maximum", "minimum", "fmax", "fmin", "clip", "sign", "heaviside"), _refusal(_BRANCH)),
}


def _operator(name: str, reflected: bool = False) -> Callable[[Any, Any], Any]:
    def operate(self: Any, other: Any) -> Any:
        pair = (other, self) if reflected else (self, other)
        if isinstance(other, np.ndarray | list | tuple):
            return getattr(np, name)(*pair)
        return _RULES[name](*pair)

    return operate


class StandIn:
    """The result of one instruction of a recording. A state is a numpy array of them."""

    __slots__ = ("number", "recording")

    def __init__(self, recording: Recording, number: int) -> None:
        self.recording = recording
        self.number = number

    __add__ = _operator("add")
    __radd__ = _operator("add", reflected=True)
    __sub__ = _operator("subtract")
    __rsub__ = _operator("subtract", reflected=True)
    __mul__ = _operator("multiply")
    __rmul__ = _operator("multiply", reflected=True)
    __truediv__ = _operator("divide")
    __rtruediv__ = _operator("divide", reflected=True)
    __pow__ = _operator("power")
    __rpow__ = _operator("power", reflected=True)
    __neg__ = _RULES["negative"]
    __pos__ = _RULES["positive"]

    __bool__ = __lt__ = __le__ = __gt__ = __ge__ = __eq__ = __ne__ = _refusal(_BRANCH)
    __xor__ = __rxor__ = _refusal("^ is no power in Python. Write **")
    __abs__ = _refusal(_CORNER)
    __float__ = __complex__ = _refusal(_NUMBER)
    __int__ = __index__ = __round__ = __floor__ = __ceil__ = __trunc__ = __hash__ = _refusal(LOOK_UP)
    __mod__ = __rmod__ = __floordiv__ = __rfloordiv__ = _refusal(LOOK_UP)

    def __getattr__(self, name: str) -> Any:
        """For an array of objects, np.sin calls each one's method `sin`, and so on."""
        if name not in _RULES:
            raise AttributeError(f"a number has no attribute {name!r}")
        return lambda *others: _RULES[name](self, *others)

    def __array_ufunc__(self, function: np.ufunc, method: str, *values: Any, **options: Any) -> Any:
        rule = _RULES.get(function.__name__)
        if rule is None or method != "__call__":
            raise Untraceable(
                f"it calls {function.__name__}, for which there is no series. Write it with arithmetic, powers, exp, "
                "log, and the trigonometric and hyperbolic functions"
            )
        if not options and not any(isinstance(value, np.ndarray | list | tuple) for value in values):
            return rule(*values)
        return np.frompyfunc(rule, len(values), 1)(*(np.asarray(value, object) for value in values), **options)

    def is_a_square(self) -> bool:
        name, *given = self.recording.instructions[self.number]
        return (name == "multiply" and given[0] == given[1]) or (name == "power" and given[1] == 2)

    def __repr__(self) -> str:
        return "<a value that changes along the flight>"
