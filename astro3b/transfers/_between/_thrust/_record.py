"""A solved problem under thrust as a `Transfer`."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ...._base._arrays import Floats
from ...._numerics._stops import NotConverged
from ...._shooting._impulsive._nodes import Nodes
from ...._shooting._impulsive._optimise import CLEARANCE_MARGIN, polish
from ...._shooting._impulsive._rotating import IdealDynamics, RotatingSystem
from ...._shooting._thrust._problem import ThrustProblem
from ..._legs import Leg
from ..._limits import Limits, active_limits
from ..._powered_legs import least_distances_km, powered_legs, switching_function_of
from ..._spacecraft import Spacecraft
from ..._transfer import Transfer
from .._ends import Parked, node_on
from .._record import name_of
from .._request import Request, least_altitudes_km, names_of

_SAME_COST = 1e-3  # the share by which the cost may rise when an idle coast is cut off


def powered_transfer_of(request: Request, problem: ThrustProblem) -> Transfer:
    """It raises `NotConverged` if the true thrust leads too low."""
    assert request.spacecraft is not None
    problem = _without_idle_ends(request, problem)
    altitudes_km = least_altitudes_km(request.dynamics)
    return replace(
        transfer_under_thrust(name_of(request), problem, request.spacecraft, request.start.given, request.end.given),
        limits=request.limits if request.limits != Limits() else None,
        active_limits=active_limits(problem, names_of(request.dynamics), altitudes_km),
    )


def transfer_under_thrust(name: str, problem: ThrustProblem, spacecraft: Spacecraft, start: Any, end: Any) -> Transfer:
    def leg_of(system: RotatingSystem, times: Floats, states: Floats, **fields: Any) -> Leg:
        return Leg(system.model, float(times[0]), float(times[1]), states[0], states[1], system.axes.copy(), **fields)

    dynamics = problem.dynamics
    assert isinstance(dynamics, IdealDynamics)
    legs = powered_legs(problem, spacecraft, leg_of)
    facts = {}
    for (system, role), least_radius in zip(dynamics.homes, dynamics.min_radii, strict=True):
        known = system.model.body(role)
        distance_km = least_distances_km(legs, known.name if known else role)
        if distance_km < least_radius * dynamics.units.length_km / (1 + CLEARANCE_MARGIN) - 1e-6:
            raise NotConverged("it passes below min_altitude_km")
        if known and known.radius_km and math.isfinite(distance_km):
            surface_km = system.model.orbit_radius(role) * system.model.units.length_km
            facts[f"lowest_at_{known.name.lower()}_km"] = distance_km - surface_km
    return Transfer(
        name,
        legs,
        (),
        tuple(facts.items()),
        start=start,
        end=end,
        min_altitude_km=min(filter(math.isfinite, least_altitudes_km(dynamics)), default=None),
        spacecraft=spacecraft,
        minimise="time" if problem.minimises_time else "fuel",
        switching=switching_function_of(problem),
    )


def _without_idle_ends(request: Request, problem: ThrustProblem) -> ThrustProblem:
    """A coast along the orbit itself, before the first arc or after the last, is no part of the transfer."""
    nodes, arcs = problem.nodes, problem.burning
    if not arcs:
        return problem
    kept = [0, len(nodes) - 1]
    ends = [nodes[:1], nodes[-1:]]
    for side, (end, node) in enumerate([(request.start, arcs[0].first), (request.end, arcs[-1].last)]):
        stays_on_it = isinstance(end, Parked) or (request.timeless and end.phases)
        if node != kept[side] and stays_on_it and nodes.system[node] == ends[side].system[0]:
            there = node_on(request.dynamics, end, nodes.times[node], problem.states[node], np.zeros(6))
            ends[side] = replace(ends[side], variables=there.variables, base=there.base)
            kept[side] = node
    if kept == [0, len(nodes) - 1] or np.ptp(nodes.times[kept]) < request.shortest:
        return problem
    try:
        trimmed = polish(replace(problem, nodes=Nodes.joined([ends[0], nodes[kept[0] + 1 : kept[1]], ends[1]])))
    except NotConverged:
        return problem
    assert isinstance(trimmed, ThrustProblem)
    return trimmed if trimmed.cost < problem.cost * (1 + _SAME_COST) else problem
