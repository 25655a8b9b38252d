"""A solved shooting problem as a `Transfer`."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..._base._arrays import velocities
from ..._numerics._stops import NotConverged
from ..._shooting._dynamics import Derivatives, Flights
from ..._shooting._impulsive._arcs import arcs_of, least_distances, patch_points
from ..._shooting._impulsive._feasibility import ROUNDING, restore_feasibility
from ..._shooting._impulsive._nodes import Nodes
from ..._shooting._impulsive._optimise import polish
from ..._shooting._impulsive._problem import ImpulsiveProblem
from ..._shooting._impulsive._rotating import IdealDynamics
from ...frames import from_inertial
from .._burns import burn_of
from .._flybys import named
from .._legs import Leg
from .._limits import Limits, active_limits
from .._parking import Parking, body_of
from .._transfer import Transfer
from ._ends import End, OnOrbit, Parked, node_on
from ._request import Request, least_altitudes_km, names_of
from ._waiting import with_whole_waits

_SAME_COST = 1e-3  # the share by which the cost may rise when an idle coast is cut off
_MOST_GROWTH = 2e4  # of an error along one leg, so that any good integrator reproduces it


def transfer_of(request: Request, problem: ImpulsiveProblem) -> Transfer:
    """It raises `NotConverged` if a wait cannot be joined on."""
    problem = with_whole_waits(request, _without_idle_ends(request, problem))
    dynamics, nodes = request.dynamics, problem.nodes
    before, after, _ = problem.node_states()
    days = (nodes.times - nodes.times[0]) * request.model.time_days
    burns = []
    for node in np.flatnonzero(nodes.burn_sizes):
        system, time = dynamics.systems[nodes.system[node]], nodes.times[node]
        change = system.from_inertial(after[node], time) - system.from_inertial(before[node], time)
        burns.append(burn_of("", days[node], velocities(change) * system.model.speed_mps))
    legs = tuple(_legs(dynamics, problem))
    transfer = Transfer(
        name_of(request),
        legs,
        tuple(named(burns, legs, ends_with_insertion(request.end.given), "manoeuvre")),
        start_state=dynamics.systems[0].from_inertial(before[0], nodes.times[0]),
        end_state=dynamics.systems[-1].from_inertial(after[-1], nodes.times[-1]),
        start=request.start.given,
        end=request.end.given,
    )
    altitudes_km = least_altitudes_km(dynamics)
    return replace(
        transfer,
        _facts=tuple(_lowest_altitudes(dynamics, problem).items()),
        min_altitude_km=min(filter(math.isfinite, altitudes_km), default=None),
        limits=request.limits if request.limits != Limits() else None,
        active_limits=active_limits(problem, names_of(dynamics), altitudes_km),
        largest_primer=transfer.primer.largest,
    )


def ends_with_insertion(end: Any) -> bool:
    """No coast leads into a parking orbit or through a state by itself, as a stable manifold does into its orbit."""
    return isinstance(end, Parking | np.ndarray)


def transfer_in_place(request: Request) -> Transfer | None:
    """One of no time and no burn, if the ends are the same state, or parking orbits that can be the same.

    A search would keep the osculating orbit against the other body's pull, with burns of a few mm/s.
    """
    if request.constraints or request.shortest:  # only a search can tell where and for how long on the orbit they hold
        return None
    start, end = request.start, request.end
    if isinstance(start, Parked) and isinstance(end, Parked):
        inclinations = {each.inclination for each in (start, end) if each.inclination is not None}
        if len({(each.body, each.periapsis, each.apoapsis) for each in (start, end)}) > 1 or len(inclinations) > 1:
            return None
        inclination = inclinations.pop() if inclinations else 0.0
        speed = start.speed(start.energy)
        local = [start.periapsis, 0, 0, 0, speed * math.cos(inclination), speed * math.sin(inclination)]
        state = from_inertial(request.model, local, 0.0, body_of(start.given, request.model))
    elif isinstance(start, OnOrbit) and isinstance(end, OnOrbit) and start.system is end.system:
        if start.phases != end.phases or not np.array_equal(start.outline, end.outline):
            return None
        state = start.outline[0]
    else:
        return None
    if craft := request.spacecraft:
        leg = Leg(request.model, 0.0, 0.0, state, state, mass0_kg=craft.mass_kg, mass1_kg=craft.mass_kg)
        return Transfer(name_of(request), (leg,), (), start=start.given, end=end.given, spacecraft=craft)
    leg = Leg(request.model, 0.0, 0.0, state, state)
    return Transfer(
        name_of(request), (leg,), (), start=start.given, end=end.given, largest_primer=0.0, active_limits=()
    )


def name_of(request: Request) -> str:
    return f"{_title(request.start)} to {_title(request.end)}"


def _title(end: End) -> str:
    if isinstance(end, Parked):
        return str(end.given)
    return getattr(end.given, "family", "") or ("a state", "a periodic orbit", "a torus")[end.phases]


def _without_idle_ends(request: Request, problem: ImpulsiveProblem) -> ImpulsiveProblem:
    """A coast along the orbit itself, before the first burn or after the last, is no part of the transfer."""
    for end, place in [(request.start, 0), (request.end, -1)]:
        nodes = problem.nodes
        burning = np.flatnonzero(nodes.burn_sizes)
        if len(burning) < 2 or nodes.burn_sizes[place]:
            continue
        node = burning[place]
        if nodes.system[node] != nodes.system[place]:
            continue
        if not (isinstance(end, Parked) or (request.timeless and end.phases)):  # a coast would not stay on the end
            continue

        before, after, _ = (each[node] for each in problem.node_states())
        there = node_on(request.dynamics, end, nodes.times[node], after if place else before, after - before)
        moved = replace(nodes[[place]], variables=there.variables, base=there.base)
        kept = Nodes.joined([nodes[:node], moved] if place else [moved, nodes[node + 1 :]])
        trimmed = restore_feasibility(replace(problem, nodes=kept), 8, new_burns=False, enough=ROUNDING).last
        if trimmed.is_feasible and trimmed.cost < problem.cost * (1 + _SAME_COST):
            is_stretched = np.ptp(kept.times) < request.shortest
            problem = _converged_again(trimmed) if is_stretched else trimmed
    return problem


def _converged_again(problem: ImpulsiveProblem) -> ImpulsiveProblem:
    """A flight that has lost its coast is stretched to `min_days` again, which takes it off its optimum."""
    try:
        return min(problem, polish(problem), key=lambda each: each.cost)
    except NotConverged:
        return problem


def _legs(dynamics: IdealDynamics, problem: ImpulsiveProblem) -> Iterator[Leg]:
    """The segments, joined up to each burn or change of system, or for as long as errors stay small."""
    points = patch_points(problem)
    systems = arcs_of(problem).system
    segments = Flights(points.leaving[:-1], points.time[:-1], np.diff(points.time), systems)
    _, transitions = dynamics.fly(segments, 1e-9, Derivatives.STATE)

    first = 0
    growth = np.eye(6)
    for last in range(1, len(points)):
        growth = transitions[last - 1] @ growth
        must_end = last == len(systems) or systems[last] != systems[first] or points.has_burn[last]
        if must_end or abs(transitions[last] @ growth).max() > _MOST_GROWTH:
            system = dynamics.systems[systems[first]]
            times = points.time[[first, last]]
            state0, state1 = system.from_inertial(np.array([points.leaving[first], points.arriving[last]]), times)
            t0, t1 = system.own_time(times).tolist()
            yield Leg(system.model, t0, t1, state0, state1)
            first = last
            growth = np.eye(6)


def _lowest_altitudes(dynamics: IdealDynamics, problem: ImpulsiveProblem) -> dict[str, float]:
    facts = {}
    for (system, role), radius in zip(dynamics.homes, least_distances(problem), strict=True):
        known = system.model.body(role)
        if known and known.radius_km and math.isfinite(radius):
            surface = system.model.orbit_radius(role) * system.length
            facts[f"lowest_at_{known.name.lower()}_km"] = float(radius - surface) * dynamics.units.length_km
    return facts
