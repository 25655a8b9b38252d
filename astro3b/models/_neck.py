"""The geometry of the neck at L1 or L2."""

from typing import Any


def neck_offset(model: Any, neck: int) -> float:
    """x of the libration point from the secondary: negative for L1, positive for L2."""
    if neck not in (1, 2):
        raise ValueError(f"neck must be 1 or 2, not {neck!r}")
    return float(model.libration_point(neck)[0] - model.position("secondary")[0])
