"""A formula: a list of instructions, each of which names an operation and the earlier instructions that it acts on."""

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._base._arrays import Floats
from .._base._records import Value

# A longer formula takes seconds to differentiate, and its series no longer fit in a processor's cache.
MOST_INSTRUCTIONS = 5000
MOST_COMPONENTS = 100

Instruction = tuple[Any, ...]

# ("constant", 0.5), ("time",), ("state", 2) and ("parameter", "rho") act on nothing. ("power", 7, -1.5) raises the
# result of instruction 7 to a fixed exponent. The rest are here.
BINARY: dict[str, Callable[[Any, Any], Any]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "arctan2": np.arctan2,
}
UNARY: dict[str, Callable[[Any], Any]] = {
    "exp": np.exp,
    "log": np.log,
    "sin": np.sin,
    "cos": np.cos,
    "sinh": np.sinh,
    "cosh": np.cosh,
    "tanh": np.tanh,
    "arcsin": np.arcsin,
    "arctan": np.arctan,
    "arcsinh": np.arcsinh,
}
_FORTRAN_NUMBERS = ["constant", "time", "state", "parameter", "power", *BINARY, *UNARY]  # as in fortran/formulas.f90


def operands(instruction: Instruction) -> Instruction:
    """The numbers of the instructions that it acts on."""
    name = instruction[0]
    if name in BINARY:
        return instruction[1:]
    return instruction[1:2] if name in UNARY or name == "power" else ()


@dataclass(frozen=True, repr=False)
class Formula(Value, kind="formula"):
    """A function of time, of a state of `size` components and of named parameters. It holds no code.

    `outputs` are the numbers of the instructions whose results it gives.
    """

    size: int
    instructions: tuple[Instruction, ...]
    outputs: tuple[int, ...]

    def __post_init__(self) -> None:
        """One from a file goes on to compiled code, so every number in it is checked."""
        if not _is_index(self.size, MOST_COMPONENTS + 1):
            raise ValueError(f"a formula cannot have a state of {self.size!r:.20} components")
        for number, instruction in enumerate(self.instructions):
            if not self._is_sound(instruction, number):
                raise ValueError(f"instruction {number} of a formula, {instruction!r:.60}, is not one that exists")
        if not self.outputs or not all(_is_index(output, len(self.instructions)) for output in self.outputs):
            raise ValueError("the outputs of a formula must be among its instructions")

    def _is_sound(self, instruction: Instruction, number: int) -> bool:
        match instruction:
            case ("time",) | ("parameter", str()):
                return True
            case ("constant", float() | int() as value):
                return math.isfinite(value)
            case ("state", component):
                return _is_index(component, self.size)
            case ("power", base, float() | int() as exponent):
                return _is_index(base, number) and math.isfinite(exponent)
            case (str(name), argument):
                return name in UNARY and _is_index(argument, number)
            case (str(name), first, second):
                return name in BINARY and _is_index(first, number) and _is_index(second, number)
        return False

    @cached_property
    def uses_time(self) -> bool:
        return ("time",) in self.instructions

    @cached_property
    def components(self) -> frozenset[int]:
        """Those of the state that it uses."""
        return frozenset(instruction[1] for instruction in self.instructions if instruction[0] == "state")

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        return tuple(instruction[1] for instruction in self.instructions if instruction[0] == "parameter")

    def apply(self, time: Any, state: Sequence[Any], parameters: Mapping[str, Any] | None = None) -> list[Any]:
        """Its outputs. The time and each component may be a number, an array, or a stand-in of another tracing."""
        results: list[Any] = []
        for name, *given in self.instructions:
            if name == "constant":
                result = np.float64(given[0])
            elif name == "time":
                result = time
            elif name == "state":
                result = state[given[0]]
            elif name == "parameter":
                result = (parameters or {})[given[0]]
            elif name == "power":
                result = np.power(results[given[0]], given[1])
            elif name in UNARY:
                result = UNARY[name](results[given[0]])
            else:
                result = BINARY[name](results[given[0]], results[given[1]])
            results.append(result)
        return [results[output] for output in self.outputs]

    def at(self, times: Any, states: Floats, parameters: Mapping[str, Any] | None = None) -> Floats:
        """Its outputs along a last axis, for states of any shape. Where it is not defined they are NaN."""
        with np.errstate(all="ignore"):
            outputs = self.apply(np.asarray(times, float), list(np.moveaxis(states, -1, 0)), parameters)
        return np.stack(np.broadcast_arrays(states[..., 0], *outputs)[1:], axis=-1)

    def for_fortran(self, parameters: Sequence[str] = ()) -> Floats:
        """As fortran/formulas.f90 reads it: the two counts, three numbers for each instruction, and the outputs."""
        rows = np.zeros((len(self.instructions), 3))
        for row, (name, *given) in zip(rows, self.instructions, strict=True):
            row[0] = _FORTRAN_NUMBERS.index(name)
            row[1 : 1 + len(given)] = [parameters.index(given[0])] if name == "parameter" else given
        return np.concatenate([[len(rows), len(self.outputs)], rows.ravel(), self.outputs])

    def __repr__(self) -> str:
        return f"Formula({len(self.instructions)} instructions)"


def _is_index(value: Any, count: int) -> bool:
    return type(value) is int and 0 <= value < count
