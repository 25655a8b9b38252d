"""Array types, and the parts of states."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]


def spatial(states: Floats) -> Floats:
    """States with six components; planar ones get z = vz = 0."""
    return states if states.shape[-1] == 6 else np.insert(states, [2, 4], 0.0, axis=-1)


def components(states: Floats) -> dict[str, Floats]:
    """The columns of rows of states, by name."""
    names = ("x", "y", "vx", "vy") if states.shape[1] == 4 else ("x", "y", "z", "vx", "vy", "vz")
    return dict(zip(names, states.T, strict=True))


PLANAR = [0, 1, 3, 4]  # where a planar state sits in a spatial one


def positions(states: Floats) -> Floats:
    return states[..., : states.shape[-1] // 2]


def velocities(states: Floats) -> Floats:
    return states[..., states.shape[-1] // 2 :]


def norms(vectors: Floats) -> Any:
    """The length of each vector along the last axis."""
    return np.sqrt((vectors * vectors).sum(axis=-1))


def as_complex(points: Floats) -> Any:
    """x + iy of each row. Multiplying by exp(iθ) then turns it by θ."""
    return points[..., 0] + 1j * points[..., 1]


def turned(states: Floats, angles: Floats | float) -> Floats:
    """Planar states with both their vectors turned counter-clockwise."""
    x, y, vx, vy = np.moveaxis(states, -1, 0)
    cos, sin = np.cos(angles), np.sin(angles)
    return np.stack([x * cos - y * sin, x * sin + y * cos, vx * cos - vy * sin, vx * sin + vy * cos], axis=-1)
