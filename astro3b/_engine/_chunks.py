"""One chunk of a batch of flights: flying it, joining it to the others, and the memory that they all need."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._base import _memory
from .._base._arrays import Floats, Ints
from ._integrators import Integrator
from ._status import Status

_NEVER = np.zeros(1, np.intc)
_PILOT_STEPS = 3000.0


class Settings(NamedTuple):
    """The first arguments of the integrators' `fly`."""

    constants: Any  # of the model, as `_choice.py` gives them to that integrator
    ephemeris: Floats | None
    events: Floats
    tol: float
    max_steps: float
    dense: bool


def outputs(n: int, size: int, stm: bool) -> list[Any]:
    return [np.empty((n, size)), np.empty(n), np.empty(n, np.int8), np.empty((n, size, size * stm))]


def fly(
    integrator: Integrator,
    settings: Settings,
    stm: bool,
    first: int,
    states: Floats,
    starts: Floats,
    durations: Floats,
    cancel: Ints = _NEVER,
) -> list[Any]:
    """One chunk, in any process: its `outputs`, then the times, states and index of each event and of the steps."""
    arrays = outputs(len(states), states.shape[1], stm)
    matrices = arrays[3] if stm else None
    for hits in integrator.fly(*settings, cancel, first, states, starts, durations, *arrays[:3], matrices):
        arrays += hits
    return arrays


def gather(pieces: list[list[Any]]) -> Any:
    """Join the first array of every piece, freeing each as it is copied so that none is held twice."""
    end = sum(len(piece[0]) for piece in pieces)
    whole = np.empty((end, *pieces[0][0].shape[1:]), pieces[0][0].dtype)
    for piece in reversed(pieces):
        start = end - len(piece[0])
        whole[start:end], end = piece.pop(0), start
    return whole


def require_room(
    settings: Settings,
    stm: bool,
    pilot: Callable[[slice], tuple[Integrator, Settings]],
    batch: Floats,
    durations: Floats,
    arguments: Callable[[slice], Any],
) -> None:
    """Refuse a result that cannot fit. Its steps and events are estimated from the beginnings of a few flights.

    `pilot` gives the quickest way to fly those.
    """
    n, size = batch.shape
    fixed, row = n * (8 * size * (1 + size * stm) + 9), 16 * (size + 2)  # a row is held twice while it is sorted
    _memory.require_room(
        fixed, f"the ends of {n:,} trajectories", "fly them in parts, and keep only what you need of each"
    )
    likely = n * max(-durations.min(), durations.max()) * (2000 * settings.dense + 50 * len(settings.events))
    if fixed + row * likely < _memory.limit():
        return
    sample = slice(0, n, -(-n // 16))
    *_, states, t0, spans = arguments(sample)
    integrator, brief = pilot(sample)
    brief = brief._replace(max_steps=min(settings.max_steps, _PILOT_STEPS))
    _, time, status, _, *logs = fly(integrator, brief, False, 0, states, t0, spans)
    with np.errstate(divide="ignore", invalid="ignore"):
        growth = np.where(
            status == Status.MAX_STEPS, np.minimum(spans / (time - t0), settings.max_steps / brief.max_steps), 1
        )
    counts = np.array([np.bincount(index, minlength=len(states)) for index in logs[2::3]], float)
    stops = settings.events[:, 4:]
    with np.errstate(divide="ignore", invalid="ignore"):
        growth = np.minimum(
            growth, np.where(stops > 0, stops / counts[: len(stops)], np.inf).min(axis=0, initial=np.inf)
        )
    _memory.require_room(
        fixed + row * n * (counts.sum(axis=0) * growth).mean(),
        f"the {'steps' if settings.dense else 'events'} of {n:,} trajectories",
        "fly them in parts, for less time, or with "
        + ("events in place of dense=True" if settings.dense else "stop_after"),
    )
