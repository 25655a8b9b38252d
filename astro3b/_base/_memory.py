"""Refusing at once what cannot fit in memory."""

import os
from contextlib import suppress
from functools import cache
from pathlib import Path

SMALL = 2**27  # bytes that are never checked


@cache
def limit() -> float:
    """The machine's memory in bytes, or its container's if that is less."""
    total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") if hasattr(os, "sysconf") else 2**35
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            total = min(total, int(Path("/sys/fs/cgroup", name).read_text()))
    return total


def require_room(size: float, what: str, way_round: str) -> None:
    if size > SMALL and size > limit():
        raise ValueError(
            f"{what} would take {size / 1e9:,.1f} GB, and this machine has {limit() / 1e9:,.1f} GB; {way_round}"
        )
