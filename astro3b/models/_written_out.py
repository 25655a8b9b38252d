"""The equations of the ideal models as plain formulas, with room for perturbations, so that they can be traced."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from .._formulas._formula import Formula
from .._formulas._program import System
from .._formulas._tracing import trace_own
from ._field import PERTURBER, Field


class Additions(NamedTuple):
    """What a perturbed model changes. Each function takes the time and a position or a spatial state."""

    potential: Callable[[Any, Any], Any] = lambda time, r: 0.0
    force: Callable[[Any, Any], Any] = lambda time, state: (0.0, 0.0, 0.0)
    rate: Any = 1.0  # of the frame


def squared_distances(field: Field, time: Any, r: Any) -> list[Any]:
    """To the primary, the secondary and the perturber."""
    return [sum((r[axis] - place[axis]) ** 2 for axis in range(3)) for place in places(field, time)]


def places(field: Field, time: Any) -> list[tuple[Any, Any, Any]]:
    angle = field.perturber_phase - field.perturber_rate * time
    perturber = field.perturber_distance * np.cos(angle), field.perturber_distance * np.sin(angle), 0.0
    return [(field.primary_x, 0.0, 0.0), (field.secondary_x, 0.0, 0.0), perturber]


def unit_of_length(field: Field, time: Any) -> Any:
    """The true distance of the two bodies, which changes only in the elliptic problem."""
    return (1 - field.eccentricity**2) / (1 + field.eccentricity * np.cos(time))


def potential_energy(field: Field, additions: Additions, time: Any, r: Any) -> Any:
    """Ū, of which the force is minus the gradient, and which is the Hamiltonian at rest."""
    x, y, z = r
    perturber = places(field, time)[PERTURBER]
    omega = (
        field.offset + (additions.rate**2 * (field.linear_x * x**2 + field.linear_y * y**2) + field.linear_z * z**2) / 2
    )
    omega = omega - field.indirect * (perturber[0] * x + perturber[1] * y)
    for mass, square in zip(field[:3], squared_distances(field, time, r), strict=True):
        omega = omega + mass * square**-0.5
    swell = field.eccentricity * np.cos(time)
    return (swell * z**2 / 2 - omega) / (1 + swell) + additions.potential(time, r)


def in_space(state: Any) -> list[Any]:
    """The six components of a planar or spatial state."""
    return list(state) if len(state) == 6 else [state[0], state[1], 0.0, state[2], state[3], 0.0]


def system_of(
    terms: Callable[..., tuple[Field, Additions]], bodies: list[int], size: int, parameters: tuple[str, ...] = ()
) -> System:
    """For states of that size. `terms` takes the parameters, and `bodies` are the numbers of those that have mass."""

    def rates(time: Any, state: Any, **values: Any) -> list[Any]:
        additions = terms(**values)[1]
        _, _, _, vx, vy, vz = spatial = in_space(state)
        force = additions.force(time, spatial)
        acceleration = [force[0] + 2 * additions.rate * vy, force[1] - 2 * additions.rate * vx, force[2]]
        return [vx, vy, vz][: size // 2] + acceleration[: size // 2]

    def potential(time: Any, state: Any, **values: Any) -> list[Any]:
        return [potential_energy(*terms(**values), time, in_space(state)[:3])]

    def distances(time: Any, state: Any, **values: Any) -> list[Any]:
        squares = squared_distances(terms(**values)[0], time, in_space(state)[:3])
        return [squares[body] for body in bodies]

    traced = [trace_own(function, size, parameters) for function in (rates, potential, distances)]
    return System(traced[0], traced[1], traced[2], parameters)


@lru_cache(maxsize=64)
def named_system(field: Field, size: int) -> System:
    """That of a model with nothing added, for when it is flown with an event of the user's own."""
    return system_of(lambda: (field, Additions()), [body for body in range(3) if field[body]], size)


@lru_cache(maxsize=256)
def distance_formula(field: Field, body: int, size: int, radial_rate: bool) -> Formula:
    """The square of the true distance to a body. With `radial_rate`, half its rate of change comes first."""

    def outputs(time: Any, state: Any) -> list[Any]:
        spatial = in_space(state)
        square = squared_distances(field, time, spatial)[body]
        unit = unit_of_length(field, time)
        if not radial_rate:
            return [unit**2 * square]
        place = places(field, time)[body]
        turning = field.perturber_rate if body == PERTURBER else 0.0
        velocity = turning * place[1], -turning * place[0], 0.0
        rate = sum((spatial[axis] - place[axis]) * (spatial[3 + axis] - velocity[axis]) for axis in range(3))
        growth = field.eccentricity * np.sin(time) / (1 + field.eccentricity * np.cos(time))
        return [unit**2 * (rate + growth * square), unit**2 * square]

    return trace_own(outputs, size)
