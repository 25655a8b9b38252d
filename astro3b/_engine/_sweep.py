"""Cut a batch into chunks, and run them on threads or on the caller's executor, with or without a checkpoint."""

import functools
import inspect
import json
import os
from collections import deque
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple, ParamSpec, TypeVar

import numpy as np

from .. import _kernels
from .._base._progress import progress

T = TypeVar("T")
P = ParamSpec("P")
Checkpoint = str | os.PathLike[str] | None

_LARGEST_CHUNK = 2048
_SMALLEST_CHUNK = 128  # lanes idle at the end of a chunk, so smaller ones waste time


class _Setting(NamedTuple):
    executor: Any = None
    workers: int = 0
    journal: Any = None


_HERE = _Setting()
_setting = ContextVar("setting", default=_HERE)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def _using(setting: _Setting) -> Iterator[None]:
    token = _setting.set(setting)
    try:
        yield
    finally:
        _setting.reset(token)


def revised(release: str) -> Callable[[T], T]:
    """Mark a function whose method changed in that release, so that it does not resume from an older checkpoint."""

    def mark(function: Any) -> Any:
        function.method_since = release
        return function

    return mark


def spread(function: Callable[P, T]) -> Callable[P, T]:
    """Make the function's keywords `executor` and `checkpoint` apply to every sweep that it starts."""

    @functools.wraps(function)
    def wrapped(*args: P.args, **kwargs: P.kwargs) -> T:
        executor: Any = kwargs.get("executor")
        checkpoint: Any = kwargs.get("checkpoint")
        if executor is None and checkpoint is None:
            return function(*args, **kwargs)
        setting = _setting.get()
        if hasattr(executor, "get_executor"):  # a Dask client
            if executor.scheduler is None:
                raise ValueError("that Dask client is closed")
            setting = setting._replace(
                executor=executor.get_executor(pure=False), workers=sum(executor.nthreads().values())
            )
        elif hasattr(executor, "submit"):
            setting = setting._replace(executor=executor, workers=getattr(executor, "_max_workers", 16))
        elif executor is not None:
            raise TypeError(f"executor must be a concurrent.futures.Executor or a Dask Client, not {executor!r:.80}")
        with ExitStack() as stack:
            if checkpoint is not None:
                from ._checkpoint import METHOD, journal

                bound = inspect.signature(function).bind(*args, **kwargs)
                bound.apply_defaults()
                parameters = bound.signature.parameters.values()
                defaults = {each.name: each.default for each in parameters if each.default is not each.empty}
                inputs = {k: v for k, v in bound.arguments.items() if k not in ("executor", "checkpoint", "threads")}
                inputs |= {"function": function.__qualname__, METHOD: getattr(function, "method_since", "0.1.0")}
                inputs["the SIMD variant"] = _kernels.variant
                setting = setting._replace(journal=stack.enter_context(journal(checkpoint, inputs, defaults)))
            with _using(setting):
                return function(*args, **kwargs)

    return wrapped


def remembered(compute: Callable[[], list[Any]], inputs: Any, random: np.random.Generator | None = None) -> list[Any]:
    """The arrays that `compute` gives. A checkpoint keeps them, and then drops the far larger flights behind them.

    Beside the job's own arguments, they may depend only on `inputs` and `random`, whose state is kept too.
    """
    setting = _setting.get()
    if setting.journal is None:
        return compute()
    from ._checkpoint import digest

    key = digest([compute.__qualname__, inputs, random and random.bit_generator.state])
    found = setting.journal.get(key)
    if found is None:
        with setting.journal.scratch():
            found = [*compute(), np.array(json.dumps(random and random.bit_generator.state))]
        setting.journal.put(key, found)
    if random:
        random.bit_generator.state = json.loads(found[-1].item())
    return found[:-1]


def sweep(
    work: Callable[..., list[Any]],
    count: int,
    arguments: Callable[[slice], tuple[Any, ...]],
    threads: int,
    lanes: int,
    size: int | None = None,
) -> Generator[tuple[slice, list[Any]]]:
    """Slices that cover `count` items, in order, each with the arrays of `work(*arguments(chunk))`.

    The calling thread only waits, so it can draw progress and take Ctrl-C. It then sets `cancel[0]`, a last argument
    that `work` gets on threads, and which the integrators poll. Items that take long, and unequally
    long, are best given a small `size` of chunk.
    """
    from concurrent.futures import CancelledError, Future, wait

    from ._threads import borrowed

    executor, workers, journal = _setting.get()
    workers = threads if executor is None else max(workers, 1)
    share = max(lanes, -(-count // (8 if journal else workers)))  # a checkpoint's chunks are the same on any machine
    largest = _LARGEST_CHUNK * (4 if executor and not journal else 1)
    size = size or min(largest, share, max(_SMALLEST_CHUNK, share // 8))
    cancel = np.zeros(1, np.intc)
    pending: deque[tuple[slice, str | None, Future[list[Any]]]] = deque()

    def begin(chunk: slice) -> tuple[slice, str | None, Future[list[Any]]]:
        given, key = arguments(chunk), None
        if journal:
            from ._checkpoint import digest

            if (found := journal.get(key := digest(given))) is not None:
                done: Future[list[Any]] = Future()
                done.set_result(found)
                return chunk, None, done
        return chunk, key, pool.submit(work, *given, *[cancel] * (executor is None))

    with progress("Flying trajectories", count) as advance, ExitStack() as stack:
        pool = executor or stack.enter_context(borrowed(threads))
        try:
            for start in range(0, count, size):
                pending.append(begin(slice(start, min(start + size, count))))
                while len(pending) > (4 * workers if start + size < count else 0):
                    chunk, key, future = pending[0]
                    while not wait([future], timeout=0.25).done and not future.cancelled():
                        advance(0)
                        if journal:
                            journal.flush()
                    pending.popleft()
                    if future.cancelled() or isinstance(future.exception(), CancelledError):
                        raise RuntimeError(
                            "the executor was shut down, or lost its scheduler, before the work was done"
                        )
                    if key:
                        journal.put(key, future.result())
                    yield chunk, future.result()
                    advance(size)
        finally:
            cancel[0] = 1
            running = [future for *_, future in pending if not future.cancel()]
            if executor is None:
                wait(running)
