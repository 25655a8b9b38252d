"""A user's force on real dates: a function of one state, which is traced, or one of many, which is called in flight."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...._base._arguments import as_floats
from ...._base._arrays import Floats
from ...._formulas._formula import Formula
from ...._formulas._tracing import FormulaTooLong, TracingError, trace
from ....models._interface import Model

_SOME_STATE = np.full(6, 0.1)  # on which a function is tried, at time 0


def called(function: Callable[[Floats, Floats], Any], times: Floats, states: Floats) -> Floats:
    found = as_floats(function(times, states), "the force")
    if found.shape != (len(times), 3):
        raise ValueError(f"for n states the force must have shape (n, 3); for {len(times)} it has {found.shape}")
    return found


def evaluated(formula: Formula, model: Model, times: Floats, states: Floats) -> Floats:
    values: dict[str, Floats] = {}
    for body in {name.rpartition(" ")[0] for name in formula.parameters}:
        values.update(zip(components_of(body), model.state(body, times).T, strict=True))
    return formula.at(times, states, values)


def as_own_force(function: Any) -> Any:
    """The function itself if it takes many states at once, and otherwise its formula."""
    if isinstance(function, Formula):
        return function
    try:
        called(function, np.zeros(1), _SOME_STATE[None].copy())
    except Exception as failure:
        if not _takes_one_state(function):
            failure.add_note("A force may also take one time and one state of six components, and give three numbers.")
            raise
    else:
        return function
    return trace(function, "the force", 6, 3)


def _takes_one_state(function: Any) -> bool:
    try:
        return np.shape(function(0.0, _SOME_STATE.copy())) == (3,)
    except Exception:
        return False


def formula_of_many(function: Callable[[Any, Any], Any], model: Model | None) -> Formula:
    """That of a function of many states, as it is now. With a `model`, the two are compared there."""
    try:
        formula = trace(lambda time, state: function(np.array([time]), state[None])[0], "the force", 6, 3)
    except (TracingError, FormulaTooLong, ValueError, TypeError, IndexError, AttributeError) as error:
        raise ValueError(
            f"files, checkpoints and the Fortran integrator need a force of your own as a formula, but {error} "
            "The flight can still be saved as .oem, .bsp or .csv, and checked with scipy and model.derivative"
        ) from None
    if model is not None:
        times, states = np.zeros(1), _SOME_STATE[None]
        if not np.allclose(evaluated(formula, model, times, states), called(function, times, states), 1e-9, 1e-18):
            raise ValueError(
                "the formula of the force differs from the function; does it use a model of another epoch or centre?"
            )
    return formula


def components_of(body: str) -> list[str]:
    """The names of the parameters that hold a body's state."""
    return [f"{body} {component}" for component in range(6)]
