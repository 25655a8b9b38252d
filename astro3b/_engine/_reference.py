"""The Fortran integrator behind the interface of the Taylor kernel."""

import importlib
import importlib.util
from typing import Any

import numpy as np

from .._base._arrays import PLANAR, Floats, Ints, spatial

_MODULE = "astro3b._kernels.rk78"
# The columns of the log, of which Fortran writes all but the last; and the event that stands for the start of a step.
_EVENT, _TIME, _STATE, _TRAJECTORY = 0, 1, slice(2, -1), -1
_STEP = -1
_ANY_EQUATIONS = 7  # as in fortran/equations.f90
_NOTHING = np.zeros(1)  # added to the model
_NO_ROWS = np.empty((1, 0))


def has_fortran() -> bool:
    """Whether the Fortran integrator, `method="rk78"`, was built.

    Returns
    -------
    bool

    Examples
    --------
    This flies with the Fortran integrator where it is available. Both integrators give the same answer.

    >>> import astro3b as a3
    >>> method = "rk78" if a3.has_fortran() else "taylor"
    >>> flight = a3.propagate(a3.CR3BP.of("earth", "moon"), [0.5, 0, 0, 0.9], 2.0, method=method)
    >>> print(f"x = {flight.state[0]:.6f}")
    x = -0.524905
    """
    return importlib.util.find_spec(_MODULE) is not None


def fortran() -> Any:
    if not has_fortran():
        raise RuntimeError(
            'method="rk78" needs the Fortran module, but no Fortran compiler was found when astro3b was '
            "installed. Install gfortran, then install astro3b again."
        )
    return importlib.import_module(_MODULE).reference


def fly(
    constants: Any,
    ephemeris: Floats | None,
    events: Floats,
    tol: float,
    max_steps: float,
    dense: bool,
    cancel: Ints,
    first: int,
    states: Floats,
    t0: Floats,
    duration: Floats,
    final: Floats,
    time: Floats,
    status: Ints,
    stm: Floats | None,
) -> list[tuple[Floats, Floats, Ints]]:
    """As `_kernels.taylor.fly`. Fortran flies one state at a time, and that of a model with bodies in space.

    `constants` are those of a named model; or a pair of those with what is added, and rows of parameters.
    """
    reference = fortran()
    (problem, additions), parameters = constants if isinstance(constants, tuple) else ((constants, _NOTHING), _NO_ROWS)
    starts = states if problem[0] == _ANY_EQUATIONS else spatial(states)
    size = starts.shape[1]
    kept = PLANAR if size > states.shape[1] else list(range(size))
    table = np.zeros((5, 16), order="F")
    table[:, : len(events)] = events.T
    window = np.zeros(1) if ephemeris is None else ephemeris
    rows = np.empty((2 + size, 1024), order="F")
    logs = [np.empty((0, 3 + size))]
    shared = np.append(additions, parameters[:1])
    spans = (np.broadcast_to(each, len(starts)) for each in (t0, duration))
    for i, (state, start, span) in enumerate(zip(starts, *spans, strict=True)):
        own = np.append(additions, parameters[i]) if len(parameters) > 1 else shared
        given = problem, window, own, table, len(events), tol, max_steps, dense, cancel
        for _ in range(2):  # the second time with room for the whole log
            y = np.concatenate([state, np.eye(size).ravel()]) if stm is not None else state.copy()
            logged, time[i], status[i] = reference.fly(*given, y, start, span, rows)
            if logged <= rows.shape[1]:
                break
            rows = np.empty((2 + size, logged), order="F")
        final[i] = y[kept]
        if stm is not None:
            stm[i] = y[size:].reshape(size, size).T[np.ix_(kept, kept)]
        logs.append(np.column_stack([rows[:, :logged].T, np.full(logged, first + i)]))
    log = np.concatenate(logs)
    wanted = [*range(len(events)), _STEP] if dense else range(len(events))
    parts = [log[log[:, _EVENT] == event] for event in wanted]
    return [(part[:, _TIME].copy(), part[:, _STATE][:, kept], part[:, _TRAJECTORY].astype(np.int64)) for part in parts]
