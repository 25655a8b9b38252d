"""The search for the smallest tangential burn that leaves through a neck.

In the plane of the burn's argument and its size, the burns that escape form a tongue whose edge is the
stable manifold of the neck's Lyapunov orbit. A coarse grid finds the tongue, and finer ones close on its tip.
"""

import numpy as np
from numpy.typing import ArrayLike

from .._base._arrays import Bools, Floats
from ..events import Periapsis, Sphere
from ..models import CR3BP, Hill, Perturbed, _offers
from ..models._neck import neck_offset
from ..propagation import Flight, propagate

MARGIN = 1e-6  # of the circular speed; the very smallest burn would take for ever to pass the neck
_GONE = 1.75  # neck distances from the moon: outside the Lyapunov orbits of these energies
_LONGEST_FLIGHT = 30.0  # a burn that is MARGIN above the least lingers in the neck for about a third of this
# The coarse grid: how far below the neck's the Jacobi constant lies, in squares of the neck's distance; and the number
# of arguments. Found by trial to catch the tongue for every built-in moon.
_OPENINGS, _ARGUMENTS = np.geomspace(2e-3, 20, 28), 180
_COLUMNS, _ROWS = 32, 16  # of each finer grid, which fills the lanes of a few cores
_FIRST_WIDTH = 0.5  # radians on each side
_MOST_GRIDS = 200  # about ten are usual


def circular_speed(model: CR3BP | Hill | Perturbed, radius: Floats | float) -> Floats:
    """The speed of a prograde circular orbit about the moon alone, as seen in the rotating frame."""
    return _offers.circular_speed(model, radius) - model.frame_rate * radius


def after_burn(model: CR3BP | Hill | Perturbed, radius: float, argument: ArrayLike, burn: ArrayLike) -> Floats:
    speed = circular_speed(model, radius) + np.asarray(burn)
    angle = np.asarray(argument)
    cos, sin = np.cos(angle), np.sin(angle)
    x = model.position("secondary")[0] + radius * cos
    return np.stack(np.broadcast_arrays(x, radius * sin, -speed * sin, speed * cos), axis=-1)


def fly(
    model: CR3BP | Hill | Perturbed,
    neck: int,
    radius: float,
    states: Floats,
    method: str = "taylor",
    dense: bool = False,
) -> tuple[Flight, Bools]:
    """Fly until gone or back, and say which left through that neck. A periapsis in the neck is no return."""
    offset = neck_offset(model, neck)
    events = [
        Sphere("secondary", _GONE * abs(offset), stop_after=1),
        Periapsis("secondary", stop_after=1, within=(abs(offset) + radius) / 2),
    ]
    flight = propagate(model, states, _LONGEST_FLIGHT, events=events, method=method, dense=dense)
    gone = flight.events[0]
    escaped = np.zeros(np.size(flight.time), bool)
    escaped[gone.index] = (gone.states[:, 0] - model.position("secondary")[0]) * offset > 0
    return flight, escaped


def escapes(
    model: CR3BP | Hill | Perturbed,
    neck: int,
    radius: float,
    argument: ArrayLike,
    burn: ArrayLike,
    method: str = "taylor",
) -> Bools:
    states = after_burn(model, radius, argument, burn)
    return fly(model, neck, radius, states.reshape(-1, 4), method)[1].reshape(states.shape[:-1])


def floor(
    model: CR3BP | Hill | Perturbed, neck: int, radius: float, argument: ArrayLike, opening: ArrayLike = 0.0
) -> Floats:
    """The burn that takes the Jacobi constant `opening` below the neck's, or 0 if it is there already."""
    potential = model.jacobi(after_burn(model, radius, argument, -circular_speed(model, radius)))
    speed = np.sqrt(np.maximum(potential - model.libration_jacobi(neck) + opening, 0))
    return np.maximum(speed - circular_speed(model, radius), 0)


def smallest(model: CR3BP | Hill | Perturbed, neck: int, radius: float) -> tuple[float, float] | None:
    """The argument and size of the smallest burn that escapes, or None if none is found."""
    openings = neck_offset(model, neck) ** 2 * _OPENINGS[:, None]
    arguments = np.linspace(0, 2 * np.pi, _ARGUMENTS, endpoint=False)
    burns = floor(model, neck, radius, arguments, openings)
    escaped = escapes(model, neck, radius, arguments, burns)
    if not escaped.any():
        return None
    row, column = np.unravel_index(np.where(escaped, burns, np.inf).argmin(), burns.shape)
    argument, burn = arguments[column], burns[row, column]
    too_small = burns[row - 3, column] if row >= 3 else floor(model, neck, radius, arguments).min()
    width, depth = _FIRST_WIDTH, burn - too_small

    margin = MARGIN * np.sqrt(model.mass("secondary") / radius)
    offsets = np.linspace(-1, 1, _COLUMNS + 1)
    for _ in range(_MOST_GRIDS):
        if burn == 0:
            return float(argument), 0.0
        # The top row holds the best burn so far, so some point always escapes.
        levels = np.maximum(burn - max(depth, margin / 4) * np.linspace(1, 0, _ROWS), 0)
        escaped = escapes(model, neck, radius, argument + width * offsets, levels[:, None])
        row = escaped.any(axis=1).argmax()
        lowest, above = offsets[escaped[row]], offsets[escaped[row : row + 3].any(axis=0)]
        middle = lowest[len(lowest) // 2]
        argument, burn = argument + width * middle, levels[row]
        if row == 0:  # the tongue goes deeper than this grid
            depth *= 3
        elif abs(lowest).max() == 1:  # or farther to the side
            width, depth = min(2 * width, np.pi), depth / 2
        elif depth <= margin and len(lowest) > 1:
            return float(argument % (2 * np.pi)), float(burn + margin)
        else:
            width *= abs(above - middle).max() + 4 / _COLUMNS
            depth *= 3 / _ROWS
    raise RuntimeError(f"the search for the smallest escape burn from radius {radius:g} did not converge")
