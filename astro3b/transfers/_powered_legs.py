"""The legs and the switching function of a solved problem under thrust, in an ideal model or on real dates."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from .._base._arrays import Floats, norms, positions
from .._numerics._stops import NotConverged
from .._shooting._thrust._arcs import shadows_along
from .._shooting._thrust._mesh import path_of
from .._shooting._thrust._problem import ThrustProblem
from .._shooting._thrust._spans import is_within
from .._shooting._thrust._steering import steerings_of, true_edges
from .._shooting._thrust._switching import Switching
from ..events import Periapsis
from ..frames import inertial_about
from ..models._interface import DAY_S
from ._legs import BaseLeg, Steering, fly_arcs
from ._spacecraft import Spacecraft, usable_fuel_kg
from ._thrust import NO_FUEL, SwitchingFunction, engine_faults
from ._transfer import NoTransfer

L = TypeVar("L", bound=BaseLeg)
_TRIM = 1e-4  # of the Δv. The optimiser does not feel the cost of a smaller arc, so the test leaves it out
_SAMPLES_OF_A_CELL = 3  # of the switching function


def powered_legs(problem: ThrustProblem, spacecraft: Spacecraft, leg_of: Callable[..., L]) -> tuple[L, ...]:
    """`leg_of` takes a frame, the two times and the two states in it, and the fields of the masses and the steering."""
    steerings = steerings_of(problem)
    edges = true_edges(problem, steerings)
    states = np.concatenate([problem.states[:1], edges[steerings.first_cell[1:], 0], problem.states[-1:]])
    length_km, time_s = problem.dynamics.units
    newtons = spacecraft.mass_kg * 1000 * length_km / time_s**2
    legs = []
    for number in range(len(steerings)):
        own = steerings[number]
        frame = problem.dynamics.frames[int(own.system)]
        # Rounding must not take a full thrust beyond the engine's.
        thrust_n = min(float(own.thrust * newtons), spacecraft.duty_cycle * spacecraft.thrust_n)
        mass0_kg, mass1_kg = (own.masses * spacecraft.mass_kg).tolist()
        steering = Steering(thrust_n, own.direction) if thrust_n else None
        ends = frame.from_inertial(states[number : number + 2], own.span)
        legs.append(
            leg_of(frame, frame.own_time(own.span), ends, mass0_kg=mass0_kg, mass1_kg=mass1_kg, steering=steering)
        )
    return tuple(legs)


def require_engine_for(spacecraft: Spacecraft, legs: Sequence[BaseLeg], what: str) -> None:
    """Raise `NoTransfer` if they ask for more thrust or fuel than it has."""
    faults = engine_faults(spacecraft, legs)
    if faults == (NO_FUEL,):
        raise NoTransfer(f"{what} {shortage_of_fuel(spacecraft, spacecraft.mass_kg - (legs[-1].mass1_kg or 0.0))}")
    if faults:
        raise NoTransfer(f"{what} that was found cannot be flown, since {faults[0]}")


def shortage_of_fuel(spacecraft: Spacecraft, fuel_kg: float) -> str:
    return (
        f"burns {fuel_kg:.4g} kg, but dry_mass_kg={spacecraft.dry_mass_kg:g} leaves {usable_fuel_kg(spacecraft):.4g} kg"
    )


def switching_function_of(problem: ThrustProblem) -> SwitchingFunction | None:
    """None if the engine is never on, since there is then no primer."""
    if not problem.burning:
        return None
    wide = problem.widths > 0
    offsets = (np.arange(_SAMPLES_OF_A_CELL) + 0.5) / _SAMPLES_OF_A_CELL - 0.5
    times = (problem.nodes.times[wide, None] + problem.widths[wide, None] * offsets).ravel()
    days = (times - problem.nodes.times[0]) * problem.dynamics.units.time_s / DAY_S
    is_on = problem.cells["is_on"][wide].repeat(_SAMPLES_OF_A_CELL) > 0
    is_free = ~is_within(shadows_along(problem, path_of(problem), margins=3.0), times)
    for arc in problem.burning:
        if arc.delta_v < _TRIM * problem.delta_vs.sum():
            is_free &= ~is_within(problem.nodes.times[None, [arc.first, arc.last]], times)
    try:
        return SwitchingFunction(days, Switching(problem)(times), is_on, is_free)
    except NotConverged:
        return None


def least_distances_km(legs: tuple[BaseLeg, ...], body: str) -> float:
    """From a body's centre, along those of the legs that have it."""
    least = np.inf
    for leg in legs:
        if leg.model.has(body):
            (hits,) = fly_arcs(leg, events=Periapsis(body), tol=1e-12).events
            times, states = np.append(hits.times, leg.times), np.vstack([hits.states, leg.states])
            distances: Floats = norms(positions(inertial_about(leg.model, states, times, body)))
            least = min(least, distances.min() * leg.model.units.length_km)
    return float(least)
