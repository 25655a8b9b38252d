"""Pools of threads that are kept between sweeps.

A search makes thousands of sweeps of a few milliseconds each. New threads start on their parent's core, and the system
takes about that long to spread them, so with a new pool for each sweep two cores are no faster than one.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

T = TypeVar("T")
R = TypeVar("R")

_idle: dict[int, ThreadPoolExecutor] = {}  # by their number of threads
_cancel: ContextVar[Any] = ContextVar("cancel", default=(0,))


@contextmanager
def borrowed(threads: int) -> Iterator[ThreadPoolExecutor]:
    """A pool that nobody else is using, so a sweep may start another from one of its threads."""
    pool = _idle.pop(threads, None) or ThreadPoolExecutor(threads, "astro3b")
    try:
        yield pool
    finally:
        if _idle.setdefault(threads, pool) is not pool:
            pool.shutdown()


def on_threads(work: Callable[[T], R], items: Sequence[T], threads: int) -> Iterator[R]:
    """The results in order, for a few pieces of work whose results are not arrays. Ctrl-C cancels them."""
    if len(items) == 1:
        yield work(items[0])
        return
    cancel = [0]

    def obedient(item: T) -> R:
        with obeying(cancel):
            return work(item)

    with borrowed(threads) as pool:
        try:
            yield from pool.map(obedient, items)
        finally:
            cancel[0] = 1


@contextmanager
def obeying(cancel: Any) -> Iterator[None]:
    """Only the main thread gets Ctrl-C. It then sets `cancel[0]`, which `is_cancelled` tells to the work within."""
    token = _cancel.set(cancel)
    try:
        yield
    finally:
        _cancel.reset(token)


def is_cancelled() -> bool:
    return bool(_cancel.get()[0])


def _close_idle_pools() -> None:
    """Threads do not survive a fork, so a child must not inherit their pools."""
    for threads in list(_idle):
        if pool := _idle.pop(threads, None):
            pool.shutdown()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_close_idle_pools, after_in_child=_idle.clear)
