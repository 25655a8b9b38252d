"""Programs for the interpreter of `_kernels/traced/`: for flying a system, and for evaluating formulas."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .. import _kernels
from .._base._arrays import Floats
from ._algebra import Expression
from ._derivatives import derivatives
from ._formula import Formula
from ._writer import Writer

_PROGRAMS_KEPT = 256  # of each kind. One takes some milliseconds to write, and some kilobytes


class System(NamedTuple):
    """First-order equations. The last half of the `rates` also get minus the gradient of `potential`, if there is one.

    With `distances`, the squares of those to the bodies, errors are measured as in the named models.
    """

    rates: Formula
    potential: Formula | None = None
    distances: Formula | None = None
    parameters: tuple[str, ...] = ()


@lru_cache(maxsize=_PROGRAMS_KEPT)
def flight_program(system: System, events: tuple[Formula, ...], stm: bool) -> Floats:
    """For flying a system. An event's outputs are its function and, if it is an apsis, the square of the distance."""
    writer = Writer(system.rates.size, system.parameters, with_series=True)
    rates = _rates_of(system, writer)
    writer.write_motion(rates, writer.read(system.distances) if system.distances else [])
    # What follows leaves the rows of the motion as they are, so watching for an event changes no bit of it.
    if stm:
        writer.write_tangents(_jacobian_of(system, writer))
    for event in events:
        writer.write_output(writer.read(event))
    return writer.packed()


@lru_cache(maxsize=_PROGRAMS_KEPT)
def rates_program(system: System) -> Floats:
    """For evaluating a system's rates."""
    writer = Writer(system.rates.size, system.parameters, with_series=False)
    for rate in _rates_of(system, writer):
        writer.write_output([rate])
    return writer.packed()


@lru_cache(maxsize=_PROGRAMS_KEPT)
def values_program(formulas: tuple[Formula, ...], size: int, parameters: tuple[str, ...] = ()) -> Floats:
    """For evaluating all the outputs of some formulas."""
    writer = Writer(size, parameters, with_series=False)
    for formula in formulas:
        for output in writer.read(formula):
            writer.write_output([output])
    return writer.packed()


def outputs_of(program: Floats, parameters: Floats, states: Floats, times: Floats) -> Floats:
    """A row for each of some contiguous states. One time, or one row of parameters, serves for all."""
    interpreter = _kernels.build(_kernels.variant, "interpreter")
    return interpreter.outputs(program, parameters, states, np.ascontiguousarray(times))


def _rates_of(system: System, writer: Writer) -> list[Expression]:
    rates = writer.read(system.rates)
    if system.potential is not None:
        half = len(rates) // 2
        potential = writer.read(system.potential)
        for axis in range(half):
            (slope,) = derivatives(writer.algebra, potential, writer.state[axis])
            rates[half + axis] = writer.algebra.sum([(rates[half + axis], 1.0), (slope, -1.0)])
    return rates


def _jacobian_of(system: System, writer: Writer) -> list[list[Expression]]:
    """A row for each rate. The second derivatives of the potential are symmetric, so each is made once."""
    algebra, rates = writer.algebra, writer.read(system.rates)
    columns = [derivatives(algebra, rates, component) for component in writer.state]
    jacobian = [list(row) for row in zip(*columns, strict=True)]
    if system.potential is None:
        return jacobian
    half = len(rates) // 2
    for i in range(half):
        slope = derivatives(algebra, writer.read(system.potential), writer.state[i])
        for j in range(i, half):
            (curvature,) = derivatives(algebra, slope, writer.state[j])
            for row, column in dict.fromkeys([(i, j), (j, i)]):
                jacobian[half + row][column] = algebra.sum([(jacobian[half + row][column], 1.0), (curvature, -1.0)])
    return jacobian
