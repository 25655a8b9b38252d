"""The planar states that lie on any surface with a given energy, from two of their components.

The energy gives the speed. That leaves one unknown: the other position, or, if both are given, the direction of the
velocity. The surface's function is scanned along it, and each change of sign is solved for.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._base._arrays import Bools, Floats, Ints
from .._formulas._formula import Formula
from .._formulas._program import outputs_of, values_program
from ..models._for_kernels import potential, rates
from ..models._interface import Model

COMPONENTS = ("x", "y", "vx", "vy")

_REACH = 3.0  # of the scan of a position, from the secondary
_PLACES = 161  # in that scan. They crowd toward the secondary, each a tenth or so nearer than the last
_HEADINGS = 64
_BLOCK = 2048  # points whose scans are held at once
_NUDGE = 1e-7  # for central differences of the function
_SAME_STATE = 1e-9


@dataclass(frozen=True)
class Surface:
    """Where `function` passes through zero in that direction, and `where` is positive if there is one."""

    model: Model
    function: Formula
    where: Formula | None
    direction: int
    coordinates: tuple[int, int]  # components: a position, and a velocity or the other position
    energy: float
    time: float

    def states(self, points: Floats, *, either: bool = False) -> Floats:
        """For rows of the two coordinates; NaN where no state has them. Two are refused, unless `either` will do."""
        states = np.full((len(points), 4), np.nan)
        for first in range(0, len(points), _BLOCK):
            block = points[first : first + _BLOCK]
            rows, found = self._all_states(block)
            states[first + rows] = found
            twice = np.flatnonzero(abs(states[first + rows] - found).max(axis=1) > _SAME_STATE)
            if len(twice) and not either:
                one, other = (np.round(each, 5).tolist() for each in (found[twice[0]], states[first + rows[twice[0]]]))
                raise ValueError(
                    f"two states of the section have the same coordinates: {one} and {other}. Take other coordinates, "
                    "or tell them apart by where=: a function of (t, state) that gives one number or a list of them, "
                    "all positive on the part that you mean"
                )
        return states

    def holds(self, times: Floats, states: Floats) -> Bools:
        """Which of some crossings are on the part that is meant."""
        if self.where is None:
            return np.ones(len(states), bool)
        return self.where.at(times, states).min(axis=1) > 0

    def tangents(self, states: Floats) -> Floats:
        """∂state/∂coordinates, of shape (n, 4, 2): the changes that keep both the function and the energy."""
        conditions = np.zeros((len(states), 4, 4))
        conditions[:, [0, 1], self.coordinates] = 1
        for component, nudge in enumerate(_NUDGE * np.eye(4)):
            conditions[:, 2, component] = self._values(states + nudge) - self._values(states - nudge)
        conditions[:, 3, :2] = -rates(self.model, states * [1, 1, 0, 0], self.time)[:, 2:]
        conditions[:, 3, 2:] = states[:, 2:]
        conditions[:, 2] /= 2 * _NUDGE
        return np.asarray(np.linalg.pinv(conditions)[:, :, :2], float)

    def _all_states(self, points: Floats) -> tuple[Ints, Floats]:
        """Every state that has the coordinates of one of the points, and the row of that point."""
        position, other = self.coordinates
        if other < 2:
            branches = [self._roots(points, self._by_heading, np.linspace(0, 2 * np.pi, _HEADINGS + 1) + 0.01)]
        else:
            size = 0.02 * self.model.hill_radius
            offsets = size * np.sinh(np.linspace(-1, 1.01, _PLACES) * np.arcsinh(_REACH / size))
            places = self.model.position("secondary")[1 - position] + offsets
            branches = [self._roots(points, self._by_position(sign), places) for sign in (1, -1)]
        rows, states = (np.concatenate(each) for each in zip(*branches, strict=True))

        along = _NUDGE * rates(self.model, states, self.time)
        growth = self._values(states + along, _NUDGE) - self._values(states - along, -_NUDGE)
        kept = (growth * self.direction > 0) & self.holds(np.array(self.time), states)
        return rows[kept], states[kept]

    def _roots(
        self, points: Floats, states_at: Callable[[Floats, Floats, Floats], tuple[Floats, Bools]], scan: Floats
    ) -> tuple[Ints, Floats]:
        from scipy.optimize.elementwise import find_root

        def function(unknown: Floats, first: Floats, second: Floats) -> Floats:
            return self._values(states_at(*np.broadcast_arrays(unknown, first, second))[0])

        with np.errstate(all="ignore"):
            values = function(scan, points[:, :1], points[:, 1:])
            rows, cells = np.nonzero((values[:, :-1] < 0) != (values[:, 1:] < 0))
            roots = find_root(function, (scan[cells], scan[cells + 1]), args=tuple(points[rows].T))
            states, allowed = states_at(roots.x, *points[rows].T)
            # A change of sign across a pole or a jump is no root.
            kept = allowed & (abs(roots.f_x) <= 1e-6 * abs(values[rows, cells] - values[rows, cells + 1]))
        return rows[kept], states[kept]

    def _by_heading(self, heading: Floats, first: Floats, second: Floats) -> tuple[Floats, Bools]:
        states = np.empty((*heading.shape, 4))
        states[..., self.coordinates] = np.stack([first, second], axis=-1)
        square = self._square_speed(states)
        speed = np.sqrt(np.maximum(square, 0))
        states[..., 2], states[..., 3] = speed * np.cos(heading), speed * np.sin(heading)
        return states, (square > 0) & (square < np.inf)

    def _by_position(self, sign: int) -> Callable[[Floats, Floats, Floats], tuple[Floats, Bools]]:
        """With that sign of the velocity that is not given. Where it is forbidden it is 0, so the scan has no gaps."""
        position, velocity = self.coordinates

        def states_at(place: Floats, first: Floats, second: Floats) -> tuple[Floats, Bools]:
            states = np.empty((*place.shape, 4))
            states[..., position], states[..., 1 - position], states[..., velocity] = first, place, second
            square = self._square_speed(states) - second**2
            states[..., 5 - velocity] = sign * np.sqrt(np.maximum(square, 0))
            return states, (square >= 0) & (square < np.inf)

        return states_at

    def _square_speed(self, states: Floats) -> Floats:
        at_rest = potential(self.model, states[..., :2].reshape(-1, 2), self.time)
        return 2 * (self.energy - at_rest.reshape(states.shape[:-1]))

    def _values(self, states: Floats, later: float = 0.0) -> Floats:
        program = values_program((self.function,), 4)
        rows = np.ascontiguousarray(states.reshape(-1, 4))
        return outputs_of(program, np.empty((1, 0)), rows, np.array([self.time + later])).reshape(states.shape[:-1])


def usual_coordinates(function: Formula) -> tuple[str, str]:
    """The place, if the surface fixes a velocity. Otherwise a position along the curve and its velocity."""
    if function.components & {2, 3}:
        return "x", "y"
    return ("x", "vx") if 1 in function.components else ("y", "vy")
