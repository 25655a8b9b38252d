"""Carry a periodic orbit from a named model into a perturbed one, by turning the perturbation on in steps."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._base._arrays import Floats, spatial
from .._numerics._continuation import StepControl, follow_parameter
from .._numerics._stops import NotConverged
from ..models._offers import Feature, mirrors_of, mirrors_through, offers, with_share_of_perturbation
from ..propagation import propagate
from ._equations import PeriodicShooting
from ._motion import TOL
from ._pieces import Point, point_at
from ._seeds import JUMP, Solution

_CONTROL = StepControl(first=0.25, shortest=1e-6, shrinkage=3.0)
_NODES = 8  # of an orbit that has lost its mirrors; enough for one that magnifies errors some thousand times


def perturbed(point: Point, model: Any, about: int | None = None, south: bool = False) -> Point:
    """The counterpart of a member of a family, heading the same way along it; or `NotConverged`.

    The orbit moves with the libration point that it is `about`. With `south`, it is first reflected in the plane.
    """

    def solve(last: Solution, share: float) -> Solution:
        shooting, variables = last
        weakened = with_share_of_perturbation(model, share)
        guess = variables.copy()
        if about and shooting.chart is None:
            try:
                shift = weakened.libration_point(about) - shooting.model.libration_point(about)
            except ValueError as loss:
                raise NotConverged(f"L{about} is lost") from loss
            nodes = guess[:-1].reshape(-1, shooting.size)
            nodes[:, : shooting.size // 2] += shift[: shooting.size // 2]
        shooting = replace(shooting, model=weakened)
        found = shooting.solve(guess).checked()
        if np.linalg.norm((found - guess) / shooting.scale(guess)) > JUMP:
            raise NotConverged("the orbit changes too quickly as the perturbation grows")
        return shooting.remeshed(found, found)[:2]

    start = _with_symmetries_of(model, point, south)
    shooting, variables = follow_parameter(solve, start, (0.0, 1.0), _CONTROL)
    found = point_at(shooting, variables, variables)
    return found if found.rates[0] * point.rates[0] > 0 else found.reversed()


def _with_symmetries_of(model: Any, point: Point, south: bool) -> Solution:
    """The same orbit, as a problem that asks for no more than the perturbed model has."""
    shooting, variables = point.shooting, point.variables.copy()
    if south:
        variables[:-1].reshape(-1, 6)[:, [2, 5]] *= -1
    leaves_the_plane = shooting.size == 4 and not offers(model, Feature.INVARIANT_PLANE)
    has_an_integral = offers(model, Feature.JACOBI_INTEGRAL)
    if (
        (shooting.mirrors or has_an_integral)
        and {*(shooting.mirrors or ())} <= {*mirrors_of(model)}
        and not leaves_the_plane
    ):
        return shooting, variables

    (state,), (period,) = shooting.orbits(variables[None])
    starts: list[Floats] = [spatial(state) if leaves_the_plane else state]
    if shooting.mirrors and shooting.mirrors[0] != shooting.mirrors[1]:
        starts.append(propagate(shooting.model, state, period / 4, tol=TOL).state)
    for start in starts:
        for mirror in mirrors_through(model, start):
            return PeriodicShooting.between_mirrors(shooting.model, start, period, (mirror, mirror))
    if not has_an_integral:
        raise NotConverged("with no integral, only orbits that meet one of the model's mirrors come in families")
    return PeriodicShooting.closed(shooting.model, starts[0], period, _NODES)
