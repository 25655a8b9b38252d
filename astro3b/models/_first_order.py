"""Any system of first-order equations."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NoReturn, Self

import numpy as np
from numpy.typing import ArrayLike

from .._base._arguments import as_count, as_floats
from .._base._arrays import Floats
from .._formulas._formula import MOST_COMPONENTS
from .._formulas._program import System
from .._formulas._tracing import further_arguments, trace
from ._field import FortranAdditions, FortranProblem
from ._interface import Model


@dataclass(frozen=True, repr=False)
class Equations(Model, kind="equations"):
    """A system of first-order equations of your own, for `propagate`.

    The function is traced once, here, and is not kept. It may use arithmetic and numpy's elementary functions.

    Parameters
    ----------
    rates : callable
        `rates(t, state)` gives the derivative of each component. It takes each parameter as a further argument.
    size : int
        The number of components, up to 100.
    parameters : dict, optional
        A value for each parameter, by name: one number, or one for each trajectory. `with_parameters` changes them
        without tracing again.

    Raises
    ------
    TypeError
        If the function cannot be traced. The message names the line, and what to write instead.

    Examples
    --------
    A pendulum, let go from one radian. Its quarter period grows with its length.

    >>> import numpy as np
    >>> import astro3b as a3
    >>> pendulum = a3.Equations(lambda t, s, length: [s[1], -9.81 / length * np.sin(s[0])], 2, {"length": 1.0})
    >>> lowest = a3.Crossing(lambda t, s: s[0], stop_after=1)
    >>> flight = a3.propagate(pendulum.with_parameters(length=[1, 4]), [1.0, 0.0], 5.0, events=lowest)
    >>> print(flight.time.round(4))
    [0.5348 1.0696]
    """

    rates: Any
    size: int
    parameters: Any = None

    _is_traced: ClassVar[bool] = True
    _roles: ClassVar[dict[str, int]] = {}

    def __post_init__(self) -> None:
        super().__post_init__()
        size = as_count(self.size, "size", most=MOST_COMPONENTS)
        parameters = _as_parameters(self.parameters)
        names = tuple(name for name, _ in parameters)
        missing = [name for name in further_arguments(self.rates) if name not in names]
        if missing:
            raise ValueError(f"the rates take {missing[0]}, which needs a value: parameters={{{missing[0]!r}: ...}}")
        self._set(size=size, parameters=parameters, rates=trace(self.rates, "the function of rates", size, size, names))

    def with_parameters(self, **values: ArrayLike) -> Self:
        """The same equations with other values of those parameters: one number each, or one for each trajectory."""
        known = dict(self.parameters)
        for name in values:
            if name not in known:
                choices = f"Choose from: {', '.join(known)}" if known else "Name it in Equations(..., parameters={...})"
                raise ValueError(f"these equations have no parameter {name!r}. {choices}")
        return replace(self, parameters=known | values)

    def hamiltonian(self, states: ArrayLike, time: ArrayLike = 0.0) -> NoReturn:
        raise TypeError("Equations are any system, and have no Hamiltonian that astro3b knows")

    @property
    def _sizes(self) -> tuple[int, ...]:  # type: ignore[override]
        return (self.size,)

    @property
    def _fortran_problem(self) -> FortranProblem:
        return FortranProblem(7)

    @property
    def _fortran_additions(self) -> FortranAdditions:
        return FortranAdditions(self.rates, parameters=self._system(self.size).parameters)

    def _system(self, size: int) -> System:
        return System(self.rates, parameters=tuple(name for name, _ in self.parameters))

    @property
    def _parameter_rows(self) -> Floats:
        columns = np.broadcast_arrays(*(np.atleast_1d(value) for _, value in self.parameters))
        return np.column_stack(columns) if columns else np.empty((1, 0))

    def _for_trajectories(self, index: Any) -> Self:
        return self.with_parameters(**{name: value[index] for name, value in self.parameters if np.size(value) > 1})

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Equations) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash(self.rates)

    def __repr__(self) -> str:
        parts = [f"size={self.size}"]
        for name, value in self.parameters:
            parts.append(f"{len(value):,} values of {name}" if np.ndim(value) else f"{name}={value:g}")
        return f"Equations({', '.join(parts)})"


def _as_parameters(given: Any) -> tuple[tuple[str, float | Floats], ...]:
    """Pairs of a name and its value, from a dictionary or from such pairs."""
    pairs = tuple(given.items()) if isinstance(given, Mapping) else () if given is None else given
    if not (isinstance(pairs, tuple) and all(isinstance(pair, tuple) and isinstance(pair[0], str) for pair in pairs)):
        raise TypeError(f"parameters must be a dictionary such as {{'rho': 28.0}}, not {given!r:.60}")
    values = {name: as_floats(value, name) for name, value in pairs}
    shapes = {value.shape for value in values.values()} - {()}
    if len(shapes) > 1 or any(len(shape) > 1 for shape in shapes):
        found = ", ".join(f"{name} has shape {value.shape}" for name, value in values.items() if value.ndim)
        raise ValueError(f"each parameter must be one number or one for each trajectory, but {found}")
    return tuple((name, value.copy() if value.ndim else float(value)) for name, value in values.items())
