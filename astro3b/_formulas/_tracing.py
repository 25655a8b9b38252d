"""Call a function once with stand-ins, and keep what it did as a formula."""

import inspect
import math
import os
import sysconfig
import traceback
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ._formula import MOST_INSTRUCTIONS, Formula, Instruction, operands
from ._stand_ins import LOOK_UP, Recording, StandIn, TooLong, Untraceable

# An error is laid at the last line outside these: the package itself, Python's own modules, and installed ones.
_LIBRARIES = (
    os.path.dirname(os.path.dirname(__file__)) + os.sep,
    os.path.dirname(os.path.dirname(np.__file__)) + os.sep,
    sysconfig.get_path("stdlib") + os.sep,
)


ANY_NUMBER = -1  # of outputs
# What Python and numpy say when they meet a stand-in, and what that means to the user.
_SIGNS: dict[tuple[str, ...], str] = {
    ("StandIn' object is not", "non-iterable StandIn", "StandIn' has no len"): (
        "it takes one number for an array. The arguments are (t, state), with the time first"
    ),
    ("valid indices",): LOOK_UP,
    ("output from dtype('O')",): (
        "it adds changing values into an array of floats. Write total = total + x, or begin with np.zeros_like(state)"
    ),
    ("ufunc 'solve", "ufunc 'inv'", "ufunc 'det'"): (
        "numpy's solvers need plain numbers. For a constant matrix, write np.linalg.inv(matrix) @ vector"
    ),
    ("has no callable",): (
        "it applies a function to an array that mixes plain numbers with changing ones. Apply it to each alone"
    ),
    ("dtype('O')", "StandIn", "input types", "object arrays"): (
        "it hands a changing value to something that needs plain numbers, such as np.interp or a spline. Write a "
        "formula with arithmetic and numpy's elementary functions; a table can be fitted, as by np.polyval"
    ),
}


class TracingError(TypeError):
    """A function does something that no formula can."""


class FormulaTooLong(ValueError):
    """It has more operations than the limit."""


def trace(
    function: Callable[..., Any], what: str, size: int, outputs: int | None, parameters: Sequence[str] = ()
) -> Formula:
    """The formula of `function(time, state, **parameters)`, which gives so many numbers, or with None one alone.

    `what` names the function in messages. A formula in place of the function is checked and given back.
    """
    if isinstance(function, Formula):
        gives_so_many = outputs in (ANY_NUMBER, len(function.outputs)) or (outputs, len(function.outputs)) == (None, 1)
        if function.size != size or not gives_so_many or {*function.parameters} - {*parameters}:
            raise ValueError(f"{what} is a formula of other arguments or results")
        return function
    if not callable(function):
        raise TypeError(f"{what} must be a function, such as lambda t, state: ..., not {function!r:.60}")
    _require_arguments(function, what, parameters)

    def listed(time: Any, state: Any, **named: Any) -> list[Any]:
        return _listed(function(time, state, **named), what, outputs)

    try:
        return trace_own(listed, size, parameters, MOST_INSTRUCTIONS)
    except TooLong:
        raise FormulaTooLong(
            f"{what} is too long: a formula can have up to {MOST_INSTRUCTIONS:,} operations. Use fewer terms"
        ) from None
    except Exception as error:
        cause = _cause_of(error)
        if cause is None:
            error.add_note(f"{what} was called with a time and an array of {size} components.")
            raise
        raise TracingError(f"{what} cannot be traced{_place_of(error)}: {cause}.") from None


def trace_own(
    function: Callable[..., Any], size: int, parameters: Sequence[str] = (), most: float = math.inf
) -> Formula:
    """The same for a function of this package, which returns a list."""
    recording = Recording(most)
    time = recording.add("time")
    state = np.array([recording.add("state", component) for component in range(size)], object)
    named = {name: recording.add("parameter", name) for name in parameters}
    with np.errstate(all="ignore"):  # a constant that is not finite is refused, with its line
        numbers = [recording.number_of(result) for result in function(time, state, **named)]
    return _without_unused(size, recording.instructions, numbers)


def further_arguments(function: Callable[..., Any]) -> tuple[str, ...]:
    """The names of those after the time and the state that have no default."""
    try:
        arguments = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):  # some built-in functions have no signature
        return ()
    named = [each for each in arguments[2:] if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)]
    return tuple(each.name for each in named if each.default is each.empty)


def _require_arguments(function: Callable[..., Any], what: str, parameters: Sequence[str]) -> None:
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return
    try:
        signature.bind(0.0, 0.0, **dict.fromkeys(parameters))
    except TypeError as error:
        wanted = ", ".join(["t", "r" if "potential" in what else "state", *parameters])
        raise TypeError(f"{what} is called with ({wanted}), but it takes {signature}: {error}") from None


def _listed(results: Any, what: str, outputs: int | None) -> list[Any]:
    array = np.asarray(results, object)
    if results is None:
        raise ValueError(f"{what} returns nothing; does it lack a return?")
    if outputs == ANY_NUMBER and array.size:
        return list(array.ravel())
    if outputs in (None, 1) and array.size == 1:
        return [array.item()]
    if array.shape != (outputs,):
        wanted = "one number" if outputs in (None, 1) else f"{outputs} numbers"
        found = "one" if array.ndim == 0 else f"an array of shape {array.shape}"
        raise ValueError(f"{what} must return {wanted}, but it returns {found}")
    return list(array)


def _cause_of(error: BaseException) -> str | None:
    """Why tracing failed, or None if the function would fail on numbers too."""
    for each in (error, error.__cause__, error.__context__):
        if isinstance(each, Untraceable):
            return str(each)
    text = str(error)
    if "changes along" in text:
        return (
            "it hands a changing value to a function of astro3b that takes plain numbers. Those that can be traced "
            "are a model's position, state, to_km, from_km, jacobi and hamiltonian"
        )
    return next((cause for signs, cause in _SIGNS.items() if any(sign in text for sign in signs)), None)


def _place_of(error: BaseException) -> str:
    frames = traceback.extract_tb(error.__traceback__)[1:]
    own = [frame for frame in frames if not frame.filename.startswith(_LIBRARIES)]
    if not own:
        return ""
    frame = own[-1]
    return f" at line {frame.lineno} of {frame.filename}" + (f", `{frame.line}`" if frame.line else "")


def _without_unused(size: int, instructions: list[Instruction], outputs: list[int]) -> Formula:
    needed = set(outputs)
    for number in reversed(range(len(instructions))):
        if number in needed:
            needed.update(operands(instructions[number]))
    renumbered = {old: new for new, old in enumerate(sorted(needed))}
    kept = []
    for old in renumbered:
        name, *given = instructions[old]
        acted_on = [renumbered[operand] for operand in operands(instructions[old])]
        kept.append((name, *acted_on, *given[len(acted_on) :]))
    return Formula(size, tuple(kept), tuple(renumbered[output] for output in outputs))


def is_traced(value: Any) -> bool:
    """Whether it is a stand-in, or an array of them."""
    if isinstance(value, np.ndarray) and value.dtype == object and value.size:
        value = value.flat[0]
    return isinstance(value, StandIn)


def parameters_at(time: Any, names: Sequence[str]) -> Any:
    """Stand-ins for what the integrators know at the time of the call, such as a body's place, along a last axis."""
    moment = np.ravel(time)[0]
    if moment.recording.instructions[moment.number] != ("time",):
        raise Untraceable("it asks where a body is at another time than t. Only its state at t itself is at hand")
    parameters = [moment.recording.add("parameter", name) for name in names]
    return np.array(parameters, object).reshape(*np.shape(time), -1)
