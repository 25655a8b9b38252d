"""The libration points of a perturbed model, followed from the unperturbed ones as the perturbation is turned on."""

from collections.abc import Callable

import numpy as np

from .._base._arrays import Floats, Ints, velocities
from .._numerics._continuation import StepControl, follow_parameter
from .._numerics._dense import least_squares
from .._numerics._stops import NotConverged
from ._for_kernels import rates
from ._interface import Model

_CONTROL = StepControl(first=1.0, shortest=1e-9, shrinkage=4.0)
_NUDGE = 1e-5  # of the scale, for central differences: about the cube root of the rounding
_JUMP = 0.1  # of the scale. A step that moves the point farther may have landed on another
SAME_PLACE = 1e-5  # where two points merge, each is known only to about the cube root of the rounding
_AT_REST = 2e-14  # an acceleration that is rounding, in units in which the bodies' pulls are about 1


def follow_point(model_at: Callable[[float], Model], start: Floats, free: list[bool]) -> Floats:
    """From its place `start` in `model_at(0)` to that in `model_at(1)`; or `NotConverged`.

    It moves in its distance from the nearest body, its angle about that, and z, as far as those are `free`. The circle
    through L3, L4 and L5, along which a light secondary barely holds them, is then a straight line.
    """
    model = model_at(1.0)
    near_secondary = np.linalg.norm(start - model.position("secondary")) < 0.9
    centre = model.position("secondary" if near_secondary else "primary")

    def places(rows: Floats) -> Floats:
        radius, angle, z = np.moveaxis(rows, -1, 0)
        y = radius * np.sin(angle) if free[1] or start[1] else 0 * radius  # the sine of π is not quite 0
        return np.stack([centre[0] + radius * np.cos(angle), y, z], axis=-1)

    def solve(last: Floats, share: float) -> Floats:
        weakened = model_at(share)
        scale = np.array([last[0], 1.0, last[0]])
        nudges = np.vstack([np.zeros(3), np.diag(_NUDGE * scale), -np.diag(_NUDGE * scale)])

        def forces(rows: Floats, _: Ints) -> tuple[Floats, Floats]:
            """Along the radius, the circle and z."""
            tried = rows[0] + nudges
            force = velocities(rates(weakened, np.hstack([places(tried), np.zeros_like(tried)])))
            level = (force[:, 0] + 1j * force[:, 1]) * np.exp(-1j * tried[:, 1])
            force = np.column_stack([level.real, level.imag, force[:, 2]])[:, free]
            return force[:1], ((force[1:4] - force[4:]) / (2 * _NUDGE * scale[:, None])).T[None]

        with np.errstate(all="ignore"):
            found = least_squares(forces, last[None], scale * free, iterations=10, trust_radius=2 * _JUMP).unknowns
            residual, jacobian = forces(found, np.zeros(1, int))
        if not abs(residual).max() < _AT_REST * max(1.0, abs(jacobian).max()):
            raise NotConverged("no point of rest was found nearby")
        if not abs((found[0] - last) / scale).max() < _JUMP:
            raise NotConverged("it moves too quickly")
        return found[0]

    offset = start - centre
    polar = np.array([np.hypot(*offset[:2]), np.arctan2(offset[1], offset[0]), offset[2]])
    return places(follow_parameter(solve, polar, (0.0, 1.0), _CONTROL))
