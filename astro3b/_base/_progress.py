"""A progress bar on standard error: only on a terminal, only for the outermost task, only if it is slow."""

import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TypeVar

T = TypeVar("T")

_DELAY_S = 0.5
_showing = threading.Lock()


def silence() -> None:
    """Show no bar in this process, which shares its terminal with others."""
    _showing.acquire(blocking=False)


@contextmanager
def progress(description: str, total: float | None) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the amount of work done since its last call."""
    if not (sys.stderr and sys.stderr.isatty() and _showing.acquire(blocking=False)):
        yield lambda _: None
        return
    with ExitStack() as stack:
        stack.callback(_showing.release)
        began, done, bar = time.monotonic(), 0.0, None

        def advance(amount: float) -> None:
            nonlocal done, bar
            done += amount
            if bar is None and time.monotonic() - began > _DELAY_S:
                from rich.console import Console
                from rich.progress import Progress

                bar = stack.enter_context(Progress(console=Console(stderr=True), transient=True))
                bar.add_task(description, total=total)
            if bar is not None:
                bar.update(bar.task_ids[0], completed=done)

        yield advance


def track(items: Iterable[T], description: str) -> Iterator[T]:
    """The items, with a bar that advances as they are used."""
    listed = list(items)
    with progress(description, len(listed)) as advance:
        for item in listed:
            yield item
            advance(1)
