"""A model as the integrators take it, and its equations without the checks of a public call.

Only this file and `_offers.py` read a model's private parts.
"""

# ruff: noqa: SLF001
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base._arguments import as_states
from .._base._arrays import Floats, Ints
from .._formulas._formula import Formula
from .._formulas._program import System
from ._field import Field
from ._interface import Model, for_each_parameter, require
from ._offers import Feature, require_offer

_TIME_ZERO = np.zeros(1)


def field_of(model: Model) -> Field:
    return model._field


def constants_for(model: Model, method: str) -> Floats:
    """Without an eccentricity of 0, so that checkpoints from before there was one still match."""
    kind: Any = type(model)
    _require_built_in_equations(kind)
    return model._taylor_constants if method == "taylor" else np.array(model._fortran_problem, float)


@cache
def _require_built_in_equations(kind: Any) -> None:
    """The integrators have the equations compiled in, and would never call a subclass's own."""
    if not getattr(kind.derivative, "__module__", "").startswith("astro3b."):
        raise TypeError(
            f"{kind.__name__} has a derivative of its own, which astro3b's compiled integrators cannot call. "
            "Give the added acceleration as Perturbed(model, force=...), or on real dates as force=; or fly it with "
            "scipy's solve_ivp, as lambda t, state: model.derivative(state, t)"
        )


def is_traced(model: Model) -> bool:
    return model._is_traced


def system_of(model: Model, size: int) -> System:
    return model._system(size)


def parameter_rows(model: Model) -> Floats:
    return model._parameter_rows


def for_trajectories(model: Model, index: Ints) -> Model:
    return model._for_trajectories(index)


def checked_states(model: Model, states: ArrayLike) -> Floats:
    """One state or many, checked against the model that is to fly them."""
    if not isinstance(model, Model):
        require(model)  # which says what it should be
    if not model._is_traced:
        return as_states(states)
    checked = as_states(states, sizes=model._sizes)
    if checked.shape[-1] == 4:
        require_offer(model, Feature.INVARIANT_PLANE, "States of four components need a plane that they stay in")
    return for_each_parameter(model, checked)


def ephemeris_window(model: Model, starts: Floats, durations: Floats, size: int, force_table: bool) -> Floats | None:
    return model._ephemeris_window(starts, durations, size, force_table)


def body_parameters(model: Model, formulas: tuple[Formula, ...]) -> tuple[str, ...]:
    return model._body_parameters(formulas)


def added_force(model: Model) -> Formula | None:
    return model._fortran_additions.force


def fortran_additions(model: Model, crossings: tuple[Formula, ...]) -> Floats:
    """All that is added to a named model, or the rates of `Equations`, as fortran/additions.f90 reads it."""
    added = model._fortran_additions
    formulas = (added.force, added.potential, *crossings)
    names = added.parameters or body_parameters(model, tuple(filter(None, formulas)))
    head = [added.rate, added.lightness, added.push, len(added.zonal), len(names), len(crossings)]
    blocks = [np.zeros(2) if formula is None else formula.for_fortran(names) for formula in formulas]
    return np.concatenate([head, np.ravel(added.zonal), *blocks])


def body_number(model: Model, body: str) -> int:
    return model._number(body)


def rates(model: Model, states: Floats, time: float = 0.0) -> Floats:
    """`model.derivative` of an ideal model, for states of any shape. A NaN passes through."""
    rows = np.ascontiguousarray(states).reshape(-1, states.shape[-1])
    times = np.array([time]) if time else _TIME_ZERO
    return model._derivative(rows, times).reshape(states.shape)


def potential(model: Model, places: Floats, time: float) -> Floats:
    """The Hamiltonian at rest, for rows of (x, y) or of (x, y, z)."""
    return model._hamiltonian(np.hstack([places, np.zeros_like(places)]), np.array([time]))
