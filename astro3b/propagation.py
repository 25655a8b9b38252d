"""The one way to the integrators."""

from collections.abc import Iterable, Mapping
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._base import _memory
from ._base._arguments import as_choice, as_column, as_count, as_flag, as_floats, as_number
from ._base._arrays import Floats, Ints
from ._base._groups import ordinals
from ._base._records import Result, Value, unchecked
from ._dated_path import DatedPath
from ._engine import _chunks, _sweep
from ._engine._choice import choose
from ._engine._status import STATUSES, Status, tally
from ._engine._sweep import Checkpoint, spread
from .events import Event, event_table
from .models import Equations
from .models._describe import show_time
from .models._for_kernels import checked_states, ephemeris_window, for_trajectories
from .models._interface import Model

__all__ = ["Flight", "Hits", "Status", "propagate"]

_COST_OF_A_MATRIX = 4  # a flight with its transition matrix takes about this many times as long
_MOST_REPLAYED = 1000
_ALL = slice(None)


@dataclass(frozen=True, eq=False, repr=False)
class Hits(Value, kind="hits"):
    """The occurrences of one event, by trajectory and then in the order flown.

    Attributes
    ----------
    event : Event
    times : ndarray, shape (m,)
    states : ndarray, shape (m, 4) or (m, 6)
    index : ndarray, shape (m,)
        Which trajectory each belongs to.
    """

    event: Event | None
    times: Floats
    states: Floats
    index: Ints

    @property
    def number(self) -> Ints:
        """1 for the first occurrence on its trajectory, 2 for the second, and so on."""
        return ordinals(self.index)

    def __len__(self) -> int:
        return len(self.times)

    def __repr__(self) -> str:
        return f"Hits({len(self):,} of {self.event!r})"


@dataclass(frozen=True, eq=False, repr=False)
class Flight(Result, DatedPath, kind="flight"):
    """The outcome of `propagate`. For many trajectories, each attribute gains a first axis.

    One flight on real dates also has the geometry of an `ephemeris.Trajectory`, such as `eclipses` and `access`.

    Attributes
    ----------
    state : ndarray, shape (4,) or (6,)
        Where the trajectory ended.
    time : float
        When it ended.
    status : Status
    stm : ndarray, shape (4, 4) or (6, 6), or None
        ∂state/∂start at that fixed time.
    events : tuple of Hits
        One for each event given.
    steps : Hits or None
        With `dense=True`, the time and state at the start of each step. Near a body there are more between them.
    """

    model: Model
    state: Floats
    time: Any
    status: Any
    stm: Any
    events: tuple[Hits, ...]
    steps: Hits | None
    method: str
    tol: float
    _start: tuple[Floats, Floats] | None  # states and times, kept for small batches so that `plot` can fly them

    def __post_init__(self) -> None:
        if type(self.status) is int:
            self._set(status=STATUSES[self.status])

    def __call__(self, times: ArrayLike) -> Floats:
        """The states at any times; needs `dense=True`.

        For one trajectory, m times give shape (m, d). For n trajectories, times of shape (m,) or (n, m)
        give shape (n, m, d), with NaN where a trajectory had not begun or had already ended.
        """
        if self.steps is None:
            raise ValueError("states between the ends need propagate(..., dense=True)")
        wanted, ends = as_floats(times, "times"), np.atleast_1d(self.time)
        many = self.state.ndim == 2
        if wanted.ndim > 1 + many or (wanted.ndim == 2 and len(wanted) != len(ends)):
            raise ValueError(f"times must have shape (m,){' or (n, m)' if many else ''}, not {wanted.shape}")
        grid = np.broadcast_to(wanted, (len(ends), wanted.shape[-1] if wanted.ndim else 1))
        _memory.require_room(250 * grid.size, f"{grid.size:,} states", "ask for fewer times in one call")
        states = self._states_at(np.repeat(np.arange(len(ends)), grid.shape[1]), grid.ravel())
        if not many and np.isnan(states).any():
            start = self.steps.times[0] if len(self.steps) else self.time
            raise ValueError(f"times must lie within the flight, from {start:.15g} to {self.time:.15g}")
        return states.reshape((len(ends),) * many + wanted.shape[-1:] + self.state.shape[-1:])

    def _states_at(self, index: Ints, times: Floats) -> Floats:
        """Fly again from the last node before each time: as exact as the flight, with nothing else stored."""
        assert self.steps is not None
        ends, finals = np.atleast_1d(self.time), np.atleast_2d(self.state)
        owner = np.concatenate([self.steps.index, np.arange(len(ends))])
        order = np.argsort(owner, kind="stable")
        node_times = np.concatenate([self.steps.times, ends])[order]
        first = np.searchsorted(owner[order], np.arange(len(ends)))
        starts = node_times[first]
        sense = np.where(ends < starts, -1.0, 1.0)
        # Complex numbers sort by their real part first: here by trajectory, then along it.
        nodes = owner[order] + 1j * (sense[owner[order]] * node_times)
        node = np.maximum(np.searchsorted(nodes, index + 1j * (sense[index] * times), "right") - 1, first[index])
        slack = (8 * np.finfo(float).eps * np.maximum(abs(starts), abs(ends)))[index]
        flown = (times >= np.minimum(starts, ends)[index] - slack) & (times <= np.maximum(starts, ends)[index] + slack)
        node = node[flown]
        states = np.full((len(times), finals.shape[1]), np.nan)
        states[flown] = propagate(
            for_trajectories(self.model, index[flown]),
            np.concatenate([self.steps.states, finals])[order[node]],
            times[flown] - node_times[node],
            t0=node_times[node],
            tol=self.tol,
            method=self.method,
        ).state
        return states

    @property
    def has_paths(self) -> bool:
        """Whether `paths` can be had: it was flown with `dense=True`, or is small enough to fly again."""
        return self.steps is not None or self._start is not None

    def paths(self, per_step: int = 8) -> list[tuple[Floats, Floats]]:
        """Times and states along each trajectory: `per_step` for each step, so more where the motion is fast."""
        per_step = as_count(per_step, "per_step")
        if self.steps is None:
            if not self.has_paths:
                raise ValueError(f"the paths of over {_MOST_REPLAYED:,} trajectories need propagate(..., dense=True)")
            assert self._start is not None
            states, t0 = self._start[0], np.broadcast_to(self._start[1], np.size(self.time))
            again = propagate(
                self.model,
                np.atleast_2d(states),
                self.time - t0,
                t0=t0,
                tol=self.tol,
                method=self.method,
                dense=True,
            )
            return again.paths(per_step)
        ends = np.atleast_1d(self.time)
        bounds = np.searchsorted(self.steps.index, np.arange(len(ends) + 1))
        times = []
        for i, end in enumerate(ends):
            nodes = np.append(self.steps.times[bounds[i] : bounds[i + 1]], end)
            times.append(np.interp(np.arange(per_step * (len(nodes) - 1) + 1) / per_step, np.arange(len(nodes)), nodes))
        counts = [len(each) for each in times]
        states = self._states_at(np.repeat(np.arange(len(ends)), counts), np.concatenate(times))
        return list(zip(times, np.split(states, np.cumsum(counts)[:-1]), strict=True))

    def _summary(self) -> dict[str, str]:
        lines = {"model": repr(self.model)}
        if self.state.ndim == 1:
            state = np.array2string(self.state, precision=10, max_line_width=200)
            lines |= {"status": str(self.status), "time": show_time(self.model, self.time), "state": state}
        else:
            lines |= {"trajectories": f"{len(self.state):,}", "status": tally(self.status)}
        return lines | {f"events[{i}]": f"{len(hits):,} of {hits.event!r}" for i, hits in enumerate(self.events)}


@spread
def propagate(
    model: Model,
    states: ArrayLike,
    duration: ArrayLike,
    *,
    t0: ArrayLike = 0.0,
    tol: float = 1e-12,
    stm: bool = False,
    events: Event | Iterable[Event] | None = (),
    dense: bool = False,
    threads: int | None = None,
    method: str = "taylor",
    max_steps: int = 1_000_000,
    executor: Any = None,
    checkpoint: Checkpoint = None,
    parameters: Mapping[str, ArrayLike] | None = None,
) -> Flight:
    """Fly one state or many.

    Parameters
    ----------
    model : CR3BP, Hill, Elliptic, Bicircular, PlanetPerturbed, TwoMoons, Perturbed, Ephemeris or Equations
    states : array_like, shape (4,), (6,), (n, 4) or (n, 6)
        Positions, then velocities, in the model's frame. A state of `Equations` has their `size`.
    duration, t0 : float or array_like of shape (n,)
        How long to fly and when to start. A negative duration runs backward. One state with n durations is n
        trajectories.
    tol : float
        The relative error allowed in one step, from 1e-16 to 1e-3.
    stm : bool
        Also integrate the state transition matrix.
    events : Event or list of Event
        What to record on the way, or to stop at: a `Plane`, `Sphere`, `Periapsis`, `Apoapsis`, `Impact` or `Crossing`.
    dense : bool
        Keep the steps, so that the result can be called with times.
    threads : int, optional
        By default, every available core. The result does not depend on it, to the bit.
    method : {"taylor", "rk78"}
        The vector kernels, or the Fortran reference that shares no code with them. An `Ephemeris` with more forces than
        point masses is flown by collocation in place of Taylor series.
    max_steps : int
        The step budget of each trajectory.
    executor : concurrent.futures.Executor or distributed.Client, optional
        Where to run the chunks, in place of threads. The result is the same to the bit.
    checkpoint : path, optional
        A file that keeps finished chunks, so that the same call resumes after an interruption.
    parameters : dict, optional
        Other values for the parameters of `Equations`: one number each, or one for each trajectory.

    Returns
    -------
    Flight
        The final `state`, `time` and `status` of each trajectory, and its `stm` and `events`.

    References
    ----------
    À. Jorba and M. Zou, "A software package for the numerical integration of ODEs by means of high-order Taylor
    methods", Experimental Mathematics 14, 2005.

    Examples
    --------
    Arenstorf's orbit comes back to its start after one period.

    >>> import astro3b as a3
    >>> flight = a3.propagate(a3.CR3BP(mu=0.012277471), [0.994, 0, 0, -2.00158510637908], 17.065216560158)
    >>> print(f"x = {flight.state[0]:.6f}, vy = {flight.state[3]:.5f}")
    x = 0.994000, vy = -2.00159

    Two trajectories, each to its first perigee:

    >>> em = a3.CR3BP.of("earth", "moon")
    >>> perigee = a3.Periapsis("earth", stop_after=1)
    >>> flight = a3.propagate(em, [[0.5, 0, 0, 0.6], [0.6, 0, 0, 0.3]], 10.0, events=perigee)
    >>> print([f"{days:.2f} days" for days in flight.time * em.time_days])
    ['3.20 days', '3.68 days']
    """
    if parameters is not None:
        model = _with_parameters(model, parameters)
    states = checked_states(model, states)
    count = len(states) if states.ndim == 2 else None
    durations, starts = as_column(duration, "duration", count), as_column(t0, "t0", count)
    if count is None and not (isinstance(duration, float) and isinstance(t0, float)):
        count = len(durations) if np.ndim(duration) else len(starts) if np.ndim(t0) else None
        starts = as_column(t0, "t0", count)
        states = states if count is None else np.broadcast_to(states, (count, len(states)))
    n, size = 1 if count is None else count, states.shape[-1]
    tol = as_number(tol, "tol", 1e-16, 1e-3)
    threads = threads if threads is None else as_count(threads, "threads")
    stm, dense = as_flag(stm, "stm"), as_flag(dense, "dense")
    method = method if method == "taylor" else as_choice(method, "method", ("taylor", "rk78"))
    watched, table = event_table(model, events, size)
    choice = choose(model, method, watched, table, size, stm)
    integrator = choice.integrator
    ephemeris = ephemeris_window(model, starts, durations, size, choice.needs_force_table)
    most_steps = float(as_count(max_steps, "max_steps"))
    settings = _chunks.Settings(choice.constants_of(_ALL), ephemeris, choice.events, tol, most_steps, dense)
    batch = states.reshape(n, size)

    def arguments(chunk: slice) -> tuple[Any, ...]:
        given = (np.ascontiguousarray(each[chunk] if len(each) == n else each) for each in (batch, starts, durations))
        return integrator, settings._replace(constants=choice.constants_of(chunk)), stm, chunk.start, *given

    def pilot(chunk: slice) -> tuple[Any, _chunks.Settings]:
        quickest = choose(model, "taylor", watched, table, size, False)
        window = ephemeris_window(model, starts, durations, size, quickest.needs_force_table)
        brief = settings._replace(constants=quickest.constants_of(chunk), ephemeris=window, events=quickest.events)
        return quickest.integrator, brief

    # The Taylor kernel takes Ctrl-C by itself, so a small job needs no thread to wait for it.
    here = method == "taylor" and executor is None and checkpoint is None
    work = n * (_COST_OF_A_MATRIX if stm else 1)
    if count is None and here and max_steps <= 1_000_000:
        final, time, status, matrices, *logs = _chunks.fly(
            integrator, settings, stm, 0, np.ascontiguousarray(batch), starts, durations
        )
    elif n == 0 or (here and work * max(-durations.min(), durations.max(), 1) < integrator.worth_threads):
        final, time, status, matrices, *logs = _chunks.fly(*arguments(slice(0, n)))
    else:
        _chunks.require_room(settings, stm, pilot, batch, durations, arguments)
        final, time, status, matrices = _chunks.outputs(n, size, stm)
        pieces = []
        with closing(_sweep.sweep(_chunks.fly, n, arguments, threads or _sweep.cores(), integrator.lanes)) as flown:
            for chunk, arrays in flown:
                final[chunk], time[chunk], status[chunk], matrices[chunk] = arrays[:4]
                pieces.append(arrays[4:])
        logs = [_chunks.gather(pieces) for _ in range(len(pieces[0]))]

    hits = []
    for i, event in enumerate((*watched, None) if dense else watched):
        hits.append(unchecked(Hits, event, *logs[3 * i : 3 * i + 3]))
    steps = hits.pop() if dense else None
    start = (states.copy(), starts.copy()) if n <= _MOST_REPLAYED and not dense else None
    if count is None:
        outcome = (final[0], time.item(), STATUSES[status.item()], matrices[0] if stm else None)
        return unchecked(Flight, model, *outcome, tuple(hits), steps, method, tol, start)
    return Flight(model, final, time, status, matrices if stm else None, tuple(hits), steps, method, tol, start)


def _with_parameters(model: Model, parameters: Any) -> Model:
    if not isinstance(model, Equations):
        raise TypeError(
            f"parameters are those of Equations, and a {type(model).__name__} has none. Make a model for each value"
        )
    if not isinstance(parameters, Mapping):
        raise TypeError(f"parameters must be a dictionary such as {{'rho': 28.0}}, not {parameters!r:.60}")
    return model.with_parameters(**parameters)
