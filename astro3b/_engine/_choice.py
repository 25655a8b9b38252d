"""Which integrator flies a model with some events, and the model as that integrator takes it."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from .. import _kernels
from .._base._arrays import PLANAR, Floats
from .._formulas._formula import Formula
from .._formulas._program import flight_program, values_program
from .._formulas._tracing import trace_own
from ..events import PLANE, Crossing, Event, event_formulas, formula_of
from ..models import _for_kernels as given
from ..models._interface import Model
from ..models._powered import Powered
from ._integrators import Collocation, Integrator, Interpreter, RungeKutta78, Taylor
from ._reference import fortran


class Choice(NamedTuple):
    """With `parameters`, which are one row or one for each trajectory, the integrator takes them beside `constants`."""

    integrator: Integrator
    constants: Any
    events: Floats
    parameters: Floats | None = None
    needs_force_table: bool = False  # of an ephemeris, even if that has only point masses

    def constants_of(self, chunk: slice) -> Any:
        if self.parameters is None:
            return self.constants
        return self.constants, np.ascontiguousarray(self.parameters[chunk if len(self.parameters) > 1 else slice(1)])


_taylor = cache(Taylor)  # to make it anew would slow a short flight by a twentieth


def choose(model: Model, method: str, watched: tuple[Event, ...], table: Floats, size: int, stm: bool) -> Choice:
    """`table` has a row for each of the `watched` events."""
    constants = given.constants_for(model, method)
    crossings: tuple[Formula, ...] = ()
    for event in watched:
        if isinstance(event, Crossing):
            crossings += (formula_of(event, size),)
    if method != "taylor":
        fortran()  # which says if it was not built
        return _for_fortran(model, constants, crossings, table, size)
    if model.dated and (crossings or _forces_of(model) or given.is_traced(model)):
        rows = given.parameter_rows(model)
        own_terms = _for_collocation(model, crossings)
        return Choice(Collocation(_kernels.variant), own_terms, table, rows if rows.size else None, True)
    if not (crossings or given.is_traced(model)):
        return Choice(_taylor(_kernels.variant), constants, table, None, False)

    program = flight_program(given.system_of(model, size), event_formulas(model, table, crossings, size), stm)
    if size == 4:
        table = table.copy()
        for row in table:
            row[1] = PLANAR.index(int(row[1])) if row[0] == PLANE else row[1]
    return Choice(Interpreter(_kernels.variant), program, table, given.parameter_rows(model))


def _forces_of(model: Model) -> Any:
    return getattr(model.model if isinstance(model, Powered) else model, "forces", None)


def _for_collocation(model: Model, crossings: tuple[Formula, ...]) -> Any:
    """The first argument of `fly` in _kernels/collocation.pyx."""
    forces = _forces_of(model)
    own = given.added_force(model) if isinstance(model, Powered) else forces and forces.own
    if not (own or crossings):
        return None
    compiled = (own,) if isinstance(own, Formula) else ()
    formulas = crossings + compiled
    program = values_program(formulas, 6, given.body_parameters(model, formulas)) if formulas else None
    switch_times = np.array((forces and forces.switch_times) or (), float)
    return (forces if own and not compiled else None), switch_times, program, len(crossings)


def _for_fortran(model: Model, constants: Floats, crossings: tuple[Formula, ...], table: Floats, size: int) -> Choice:
    forces = _forces_of(model)
    if not (crossings or given.is_traced(model) or (forces and forces.own)):
        return Choice(RungeKutta78(), constants, table)
    if size == 4 and model.roles:  # Fortran flies every state in space
        crossings = tuple(_in_space(formula) for formula in crossings)
    additions = given.fortran_additions(model, crossings)
    return Choice(RungeKutta78(), (constants, additions), table, given.parameter_rows(model))


def _in_space(planar: Formula) -> Formula:
    return trace_own(lambda time, state: planar.apply(time, state[PLANAR]), 6)
