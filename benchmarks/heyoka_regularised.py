"""heyoka, given Levi-Civita's equations in the plane and Sundman's in space, about one body.

It cannot change its centre without a call to Python. In return it is told the fictitious time at which each
trajectory ends, so that it needs no event.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import heyoka as hy
import numpy as np

import astro3b as a3
from astro3b._base._arrays import Floats, as_complex

from .heyoka_peer import BATCH_SIZES, Runner, equations


class _Form(NamedTuple):
    system: list[tuple[Any, Any]]  # its last variable is the time
    to_variables: Callable[[Floats], Floats]
    to_states: Callable[[Floats], Floats]


def _levi_civita(model: a3.CR3BP, centre: str) -> _Form:
    """As in astro3b's kernel. The one parameter is the Jacobi constant."""
    other = "primary" if centre == "secondary" else "secondary"
    place = float(model.position(centre)[0])
    gap = float(model.position(other)[0]) - place
    u, v, du, dv, time = hy.make_vars("u", "v", "du", "dv", "time")
    r, x = u**2 + v**2, u**2 - v**2
    pull = model.mass(other) * (r**2 - 2 * gap * x + gap**2) ** -1.5
    mean = 0.25 * (place**2 - hy.par[0]) + 0.5 * place * x + 0.75 * r**2 + pull * (0.5 * gap**2 - gap * x)
    split = r * (0.5 * place + 0.5 * gap * pull)
    accelerations = [(du, 2 * r * dv + u * (mean + split)), (dv, v * (mean - split) - 2 * r * du)]

    def to_variables(states: Floats) -> Floats:
        root = np.sqrt(as_complex(states[:, :2]) - place)
        slope = root.conj() * as_complex(states[:, 2:]) / 2
        return np.column_stack([root.real, root.imag, slope.real, slope.imag, np.zeros(len(states))])

    def to_states(variables: Floats) -> Floats:
        root = as_complex(variables[:, :2])
        position = root**2 + place
        with np.errstate(invalid="ignore"):  # a trajectory that was lost is NaN
            velocity = 2 * as_complex(variables[:, 2:4]) / root.conj()
        return np.column_stack([position.real, position.imag, velocity.real, velocity.imag])

    return _Form([(u, du), (v, dv), *accelerations, (time, r)], to_variables, to_states)


def _sundman(model: a3.CR3BP, centre: str) -> _Form:
    """The usual equations, times the distance. The Jacobi constant is not used."""
    usual = equations(model, 3)
    x, y, z = (variable for variable, _ in usual[:3])
    distance = hy.sqrt((x - float(model.position(centre)[0])) ** 2 + hy.sum([y**2, z**2]))
    system = [(variable, distance * rate) for variable, rate in usual] + [(hy.make_vars("time"), distance)]
    return _Form(system, lambda states: np.pad(states, ((0, 0), (0, 1))), lambda variables: variables[:, :6])


def ensembles(model: a3.CR3BP, centre: str, dim: int, duration: float, tol: float) -> Iterator[tuple[str, Runner]]:
    """Batch integrators that return final states."""
    form = (_levi_civita if dim == 2 else _sundman)(model, centre)
    arrival = hy.t_event(form.system[-1][0] - duration)
    scout = hy.taylor_adaptive(form.system, [0.3] * len(form.system), tol=tol, t_events=[arrival])
    known: dict[bytes, float] = {}

    def fictitious_duration(variables: Floats, jacobi: float) -> float:
        if (key := variables.tobytes()) not in known:
            scout.state[:], scout.pars[:], scout.time = variables, jacobi, 0.0
            scout.reset_cooldowns()
            scout.propagate_until(1e6)
            # One that falls into the other body is lost, and is then not flown at all.
            known[key] = scout.time if np.isfinite(scout.time) else 0.0
        return known[key]

    for size in BATCH_SIZES:
        ta = hy.taylor_adaptive_batch(form.system, np.full((len(form.system), size), 0.3), tol=tol, fast_math=True)
        yield f"batch {size}", _runner(ta, size, model, form, fictitious_duration)


def _runner(ta: Any, size: int, model: a3.CR3BP, form: _Form, duration_of: Callable[[Floats, float], float]) -> Runner:
    durations: dict[
        int, list[list[float]]
    ] = {}  # by the number of states; the first run finds them, and is not the best

    def run(states: Floats) -> Floats:
        padded = np.resize(states, (-(-len(states) // size) * size, states.shape[1]))
        variables, jacobi = form.to_variables(padded), model.jacobi(padded)
        if len(states) not in durations:
            durations[len(states)] = np.reshape(list(map(duration_of, variables, jacobi)), (-1, size)).tolist()
        blocks = np.ascontiguousarray(variables.reshape(-1, size, variables.shape[1]).transpose(0, 2, 1))
        state, parameters, set_time, fly = ta.state, ta.pars, ta.set_time, ta.propagate_until
        for block, constants, ends in zip(blocks, jacobi.reshape(-1, size), durations[len(states)], strict=True):
            state[:], parameters[:] = block, constants
            set_time(0.0)
            fly(ends)
            block[:] = state
        return form.to_states(blocks.transpose(0, 2, 1).reshape(variables.shape))[: len(states)]

    return run
