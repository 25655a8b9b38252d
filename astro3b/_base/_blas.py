"""Linear algebra on one thread.

The solvers' matrices have a few hundred rows at most, too few to gain from more. And OpenBLAS's threads spin while they
wait for each other, which makes a solver thirty times slower on a machine that is busy with something else.
"""

import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

_lock = threading.Lock()
_limit = ExitStack()
_users = 0


@cache
def _libraries(with_scipy: bool) -> Any:
    """Those that are loaded. SciPy brings its own, so they are sought again once it is there."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Also a decorator. The limit holds for the whole process, so the first user sets it and the last one lifts it."""
    global _users
    with _lock:
        if not _users:
            _limit.enter_context(_libraries("scipy.linalg" in sys.modules).limit(limits=1, user_api="blas"))
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _limit.close()
