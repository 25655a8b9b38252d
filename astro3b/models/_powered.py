"""A model with an engine running, in which each trajectory has a steering of its own."""

# ruff: noqa: SLF001
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, ClassVar, Self

import numpy as np

from .._base._arrays import Floats
from .._formulas._formula import Formula
from .._formulas._program import System
from .._formulas._tracing import trace_own
from ..bodies import Body
from ._field import Field, FortranAdditions, FortranProblem
from ._interface import Model

TERMS = 6  # of the polynomial that gives the direction
# A row of these defines a thrust. The time is counted from `middle`, in units of 1/`pace`, so that it runs from −1 to
# 1. The mass is then 1 − `flow` · that time, in units of the mass at the middle.
PARAMETERS = ("middle", "pace", "acceleration", "flow", *(f"{axis}{power}" for power in range(TERMS) for axis in "xyz"))


def thrust_rows(spans: Floats, accelerations: Floats, directions: Floats) -> Floats:
    """From each thrust's first and last time, its accelerations then, and its polynomial of shape (TERMS, 3)."""
    first, last = accelerations.T
    with np.errstate(invalid="ignore"):  # with no thrust there is no flow
        middle = np.nan_to_num(2 * first * last / (first + last))
        flow = np.nan_to_num((last - first) / (first + last))
    pace = 2 / np.maximum(spans[:, 1] - spans[:, 0], np.finfo(float).eps)
    return np.column_stack([spans.mean(axis=1), pace, middle, flow, directions.reshape(len(spans), -1)])


def _thrust_acceleration(time: Any, row: Any) -> Any:
    """In plain arithmetic, so that it can be traced."""
    middle, pace, acceleration, flow, *coefficients = row
    along = (time - middle) * pace
    direction = np.zeros(3, object)
    for power in reversed(range(TERMS)):
        direction = direction * along + np.array(coefficients[3 * power : 3 * power + 3], object)
    return direction * (acceleration * (direction @ direction) ** -0.5 / (1 - flow * along))


@lru_cache(maxsize=64)
def with_thrust(formula: Formula | None, first: int, row: tuple[float, ...] = ()) -> Formula:
    """With a thrust added to three of its outputs, from the number `first` on: that of a `row`, or of any."""

    def outputs(time: Any, state: Any, **parameters: Any) -> list[Any]:
        found = np.array(formula.apply(time, state, parameters) if formula else [0.0] * 3, object)
        found[first:] += _thrust_acceleration(time, row or [parameters[name] for name in PARAMETERS])
        return list(found)

    return trace_own(outputs, 6, (*(formula.parameters if formula else ()), *(() if row else PARAMETERS)))


@dataclass(frozen=True, eq=False)
class Powered(Model):
    """It is for `propagate` alone, and its states are spatial. One program serves all the steerings of a model."""

    model: Any
    rows: Floats

    _is_traced: ClassVar[bool] = True
    _sizes: ClassVar[tuple[int, ...]] = (6,)

    def __post_init__(self) -> None:
        self._set(**{name: getattr(self.model, name) for name in ("length_km", "time_s", "primary", "secondary")})

    @property
    def dated(self) -> bool:  # type: ignore[override]
        return self.model.dated

    @property
    def _roles(self) -> dict[str, int]:  # type: ignore[override]
        return self.model._roles

    @property
    def _numbers(self) -> dict[str, int]:
        return self.model._numbers

    @property
    def _field(self) -> Field:
        return self.model._field

    @property
    def _fortran_problem(self) -> FortranProblem:
        return self.model._fortran_problem

    def _body(self, number: int) -> Body | None:
        return self.model._body(number)

    @property
    def _parameter_rows(self) -> Floats:
        return self.rows

    def _for_trajectories(self, index: Any) -> Self:
        return replace(self, rows=self.rows[index] if len(self.rows) > 1 else self.rows)

    def _system(self, size: int) -> System:
        system = self.model._system(size)
        return system._replace(rates=with_thrust(system.rates, 3), parameters=PARAMETERS)

    @cached_property
    def _fortran_additions(self) -> FortranAdditions:
        added = self.model._fortran_additions
        return added._replace(force=with_thrust(added.force, 0))

    def _body_parameters(self, formulas: tuple[Formula, ...]) -> tuple[str, ...]:
        own_force = self.model._fortran_additions.force
        return (*self.model._body_parameters((own_force,) if own_force else ()), *PARAMETERS)

    def _ephemeris_window(self, starts: Floats, durations: Floats, size: int, force_table: bool) -> Floats | None:
        return self.model._ephemeris_window(starts, durations, size, force_table)
