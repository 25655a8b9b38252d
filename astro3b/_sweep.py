"""Cut a batch into chunks and run them on threads."""

import os
from collections import deque
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from ._arrays import Ints
from ._progress import progress

T = TypeVar("T")

_LARGEST_CHUNK = 2048
_SMALLEST_CHUNK = 128  # lanes idle at the end of a chunk, so smaller ones waste time


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def sweep(work: Callable[[slice, Ints], T], count: int, threads: int, lanes: int) -> list[T]:
    """Call `work(chunk, cancel)` for slices that cover `count` items, and return its results in order.

    The calling thread only waits, so it can draw progress and take Ctrl-C. It then sets `cancel[0]`,
    which the integrators poll.
    """
    from concurrent.futures import Future, ThreadPoolExecutor, wait

    share = max(lanes, -(-count // threads))
    size = min(_LARGEST_CHUNK, share, max(_SMALLEST_CHUNK, share // 8))
    cancel = np.zeros(1, np.intc)
    pending: deque[Future[T]] = deque()
    results = []
    with progress("Flying trajectories", count) as advance, ThreadPoolExecutor(threads) as pool:

        def collect() -> None:
            while not wait([pending[0]], timeout=0.25).done:
                advance(0)
            results.append(pending.popleft().result())
            advance(size)

        try:
            for start in range(0, count, size):
                pending.append(pool.submit(work, slice(start, min(start + size, count)), cancel))
                if len(pending) > 4 * threads:
                    collect()
            while pending:
                collect()
        finally:
            cancel[0] = 1
    return results
