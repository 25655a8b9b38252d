"""heyoka, given the cheapest form of the equations and every setting that could help it."""

from collections.abc import Callable, Iterator
from functools import cache
from itertools import product
from typing import Any

import heyoka as hy
import numpy as np

import astro3b as a3
from astro3b._base._arrays import Floats

Runner = Callable[[Floats], Floats]
BATCH_SIZES = (4, 8, 16, 32)


def equations(model: a3.CR3BP | a3.Bicircular | a3.Elliptic, dim: int, oblate: float = 0.0) -> list[tuple[Any, Any]]:
    """All attractions are folded into one factor, as in astro3b's kernel. `oblate` is the primary's J2 R²."""
    r, v = hy.make_vars("x", "y", "z")[:dim], hy.make_vars("vx", "vy", "vz")[:dim]
    mu = model.mu
    side = hy.sum([c**2 for c in r[1:]])
    square = (r[0] + mu) ** 2 + side
    first = (1 - mu) * square**-1.5
    if oblate:
        bulge = 1.5 * (1 - mu) * oblate * square**-2.5
        first += bulge - 7.5 * (1 - mu) * oblate * r[2] ** 2 * square**-3.5
    second = mu * ((r[0] - (1 - mu)) ** 2 + side) ** -1.5
    pull = first + second
    a = [-(pull * c) for c in r]
    if oblate:
        a[2] = -((pull + 2.0 * bulge) * r[2])
    a[0] += r[0] - mu * first + (1 - mu) * second
    a[1] += r[1]
    if isinstance(model, a3.Elliptic):
        swell = model.eccentricity * hy.cos(hy.time)
        a = [(c - swell * r[2] if i == 2 else c) / (1.0 + swell) for i, c in enumerate(a)]
    a[0] += 2.0 * v[1]
    a[1] -= 2.0 * v[0]
    if isinstance(model, a3.Bicircular):
        angle = model.sun_phase - model.sun_rate * hy.time
        sun = [model.sun_distance * hy.cos(angle), model.sun_distance * hy.sin(angle), hy.expression(0.0)]
        away = [c - s for c, s in zip(r, sun, strict=False)]
        third = model.sun_mass * hy.sum([c**2 for c in away]) ** -1.5
        for i in range(dim):
            a[i] -= third * away[i] + model.sun_mass / model.sun_distance**3 * sun[i]
    return list(zip([*r, *v], [*v, *a], strict=True))


@cache  # compiling takes minutes, and two benchmarks use the same integrators
def ensembles(
    model: Any, dim: int, duration: float, tol: float, stm: bool, oblate: float = 0.0
) -> list[tuple[str, Runner]]:
    """Batch integrators that return final states, or flattened transition matrices."""
    runners: list[tuple[str, Runner]] = []
    system = equations(model, dim, oblate)
    if stm:
        system = hy.var_ode_sys(system, hy.var_args.vars)
    for size, compact in product(BATCH_SIZES, (False, True) if stm else (False,)):
        if stm and not compact and size > 8:
            continue  # takes minutes to compile, and is slower: it no longer fits the cache
        options = {"tol": tol, "fast_math": True, "compact_mode": compact}
        ta = hy.taylor_adaptive_batch(system, np.full((2 * dim, size), 0.3), **options)
        runners.append((f"batch {size}{', compact' * compact}", _ensemble_runner(ta, size, dim, duration, stm)))
    return runners


def _ensemble_runner(ta: Any, size: int, dim: int, duration: float, stm: bool) -> Runner:
    def run(states: Floats) -> Floats:
        padded = np.resize(states, (-(-len(states) // size) * size, 2 * dim))
        if stm:
            padded = np.hstack([padded, np.tile(np.eye(2 * dim).ravel(), (len(padded), 1))])
        blocks = np.ascontiguousarray(padded.reshape(-1, size, padded.shape[1]).transpose(0, 2, 1))
        state, set_time, fly = ta.state, ta.set_time, ta.propagate_until
        for block in blocks:
            state[:] = block
            set_time(0.0)
            fly(duration)
            block[:] = state
        return blocks.transpose(0, 2, 1).reshape(padded.shape)[: len(states), 2 * dim * stm :]

    return run


def periapses(model: a3.CR3BP, count: int, tol: float) -> Iterator[tuple[str, Runner]]:
    """Batch integrators that return the first `count` periapses, refilling a lane when its last is found."""
    system = equations(model, 2)
    x, y, vx, vy = (variable for variable, _ in system)
    for size in BATCH_SIZES:
        yield f"batch {size}", _periapsis_runner(system, (x - (1 - model.mu)) * vx + y * vy, size, count, tol)


def watching_periapses(model: a3.CR3BP, duration: float, tol: float) -> Iterator[tuple[str, Runner]]:
    """With the event compiled in and screened at every step, but lifted so that it never calls back into Python."""
    system = equations(model, 2)
    x, y, vx, vy = (variable for variable, _ in system)
    never = hy.nt_event_batch((x - (1 - model.mu)) * vx + y * vy + 1e3, callback=lambda *_: None)
    for size in BATCH_SIZES:
        ta = hy.taylor_adaptive_batch(system, np.full((4, size), 0.3), tol=tol, fast_math=True, nt_events=[never])
        yield f"batch {size}", _ensemble_runner(ta, size, 2, duration, False)


def _periapsis_runner(system: Any, function: Any, size: int, count: int, tol: float) -> Runner:
    lanes: list[Any] = [None] * size  # the periapses of each lane's trajectory so far
    full: list[int] = []

    def on_periapsis(ta: Any, _: int, lane: int) -> bool:
        found = lanes[lane]
        if found is not None:
            found.append(state[:, lane].tolist())
            if len(found) == count:
                full.append(lane)
                return False
        return True

    event = hy.t_event_batch(function, callback=on_periapsis, direction=hy.event_direction.positive)
    ta = hy.taylor_adaptive_batch(system, np.full((4, size), 0.3), tol=tol, fast_math=True, t_events=[event])
    state = ta.state

    def run(states: Floats) -> Floats:
        results: list[list[list[float]]] = []
        full[:] = range(size)
        for _ in range(len(states) + 1):
            for lane in full:
                lanes[lane] = None
                if len(results) < len(states):
                    state[:, lane] = states[len(results)]
                    ta.reset_cooldowns(lane)
                    lanes[lane] = []
                    results.append(lanes[lane])
            full.clear()
            if len(results) == len(states) and all(found is None for found in lanes):
                break
            ta.propagate_for(1e3)
        return np.array(results).reshape(len(states), -1)

    return run


def scalar(model: a3.CR3BP, duration: float, tol: float) -> Iterator[tuple[str, Runner]]:
    for fast_math in (False, True):
        ta = hy.taylor_adaptive(equations(model, 2), [0.3] * 4, tol=tol, fast_math=fast_math)

        def run(states: Floats, ta: Any = ta) -> Floats:
            finals = []
            for state in states:
                ta.state[:], ta.time = state, 0.0
                ta.propagate_until(duration)
                finals.append(ta.state.copy())
            return np.array(finals)

        yield "scalar" + ", fast_math" * fast_math, run
