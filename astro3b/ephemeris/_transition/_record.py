"""A solution on real dates as a `Trajectory`."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..._base._arrays import Floats, norms, positions, velocities
from ..._shooting._impulsive._nodes import CONIC, LOG_PERIAPSIS
from ..._shooting._impulsive._optimise import CLEARANCE_MARGIN
from ..._shooting._thrust._problem import ThrustProblem
from ...events import Periapsis
from ...frames import conic_of, euler_angles, rtn_axes
from ...transfers import Burn, Parking
from ...transfers._between._record import ends_with_insertion
from ...transfers._burns import burn_of
from ...transfers._flybys import named
from ...transfers._legs import fly_arcs
from ...transfers._limits import active_limits
from ...transfers._powered_legs import powered_legs, require_engine_for, switching_function_of
from .._coast import Coast, free_coast, in_units_of
from .._joining import part, time_in, with_stay
from .._model._solar_system import Ephemeris
from .._trajectory import Trajectory, trajectory, with_gaps
from ._coasts import coasts
from ._solution import Solution

_AT_AN_END = 0.02  # time units, or two hours at the Moon; a periapsis this near an end is that end's, and no flyby


def trajectory_of(solution: Solution) -> Trajectory:
    """With its stay, if one is wanted."""
    transfer = _transfer_of(solution)
    return with_gaps(with_stay(transfer, _legs_of_stay(solution, transfer))) if solution.guess.stay else transfer


def _legs_of_stay(solution: Solution, transfer: Trajectory) -> list[Coast]:
    """Along the orbit's counterpart or the other spacecraft's path; or else a coast, which nothing keeps on course."""
    model, arrival, stay = transfer.model, transfer.time_span[1], solution.guess.stay
    orbit = transfer.end_orbit
    if orbit is None:
        return [free_coast(model, transfer.end_state, arrival, stay, "the stay")]
    along = part(orbit, *time_in(orbit.model, model, np.array([arrival, arrival + stay])))
    return list(along.legs) if solution.guess.dated_ends[-1] else [in_units_of(model, along.legs[0])]


def _transfer_of(solution: Solution) -> Trajectory:
    problem = solution.problem
    before, after, _ = problem.node_states()
    if isinstance(problem, ThrustProblem):
        legs, fields = _under_thrust(solution, problem)
        burns = []
    else:
        legs, fields = coasts(solution.dynamics.model, problem), {}
        burns = _burns(solution, legs)
    return trajectory(
        f"real transfer from the design '{solution.guess.design.name}'",
        legs,
        burns,
        _facts(solution, legs),
        start_state=before[0],
        end_state=after[-1],
        start_orbit=solution.counterparts[0],
        end_orbit=solution.counterparts[1],
        start_parking=_parking_at(solution, 0),
        end_parking=_parking_at(solution, -1),
        active_limits=_active_limits(solution),
        **fields,
    )


def _burns(solution: Solution, legs: list[Coast]) -> list[Burn]:
    model = solution.dynamics.model
    design = solution.guess.design
    nodes = solution.problem.nodes
    before, after, _ = solution.problem.node_states()
    days = (nodes.times - solution.launch) * model.time_days
    vectors_mps = velocities(after - before) * model.speed_mps
    burns = [burn_of("", days[node], vectors_mps[node]) for node in np.flatnonzero(nodes.burn_sizes)]
    # Where the design has no burn in a flyby, one that the real dates need there is a correction like any other.
    powered = any(burn.name.startswith("flyby") for burn in design.burns)
    return named(burns, legs, ends_with_insertion(design.end), "correction", powered)


def _under_thrust(solution: Solution, problem: ThrustProblem) -> tuple[list[Coast], dict[str, Any]]:
    """Its legs, and the fields that a trajectory with a spacecraft has. It raises `NoTransfer` if they do not hold."""
    model = solution.dynamics.model
    spacecraft = solution.guess.spacecraft
    assert spacecraft is not None
    legs = powered_legs(problem, spacecraft, lambda _, times, states, **fields: Coast(model, times, states, **fields))
    require_engine_for(spacecraft, legs, "the real transfer")
    fields: dict[str, Any] = {"spacecraft": spacecraft, "switching": switching_function_of(problem)}
    if solution.impulsive_cost is not None:
        delta_v_mps = math.fsum(leg.delta_v_mps for leg in legs)
        fields["gravity_loss_mps"] = delta_v_mps - solution.impulsive_cost * model.speed_mps
    return list(legs), fields


def _active_limits(solution: Solution) -> tuple[str, ...]:
    model, names = solution.dynamics.model, list(solution.dynamics.names)
    radii = zip(names, solution.dynamics.min_radii / (1 + CLEARANCE_MARGIN), strict=True)
    altitudes_km = [_altitude_km(model, name, radius) if model.radius(name) else math.nan for name, radius in radii]
    return active_limits(solution.problem, names, altitudes_km)


def _parking_at(solution: Solution, end: int) -> Parking | None:
    """The design's own, by the real body's name, and with its inclination if that was held to the equator."""
    design = solution.guess.design
    given = design.end if end else design.start
    if not isinstance(given, Parking):
        return None
    held = dict(solution.held_inclinations).get(end)
    return replace(given, body=solution.body_at(end), inclination_deg=None if held is None else math.degrees(held))


def _facts(solution: Solution, legs: list[Coast]) -> dict[str, float]:
    model = solution.dynamics.model
    nodes = solution.problem.nodes
    before, after, _ = solution.problem.node_states()
    facts = {}

    ends_at_a_moon = nodes.body[-1] > 0 and solution.dynamics.names[0] != "sun"
    for key, end in [("parking_km", 0), ("lunar_km" if ends_at_a_moon else "arrival_km", -1)]:
        if nodes.chart[end] == CONIC:
            facts[key] = _altitude_km(model, solution.body_at(end), math.exp(nodes.variables[end, LOG_PERIAPSIS]))
    flybys = _flyby_radii(model, legs)
    if flybys and model.radius("secondary"):
        facts["lowest_flyby_km"] = _altitude_km(model, "secondary", min(flybys))
    if nodes.chart[0] == CONIC:
        body = solution.body_at(0)
        facts["inclination_deg"] = _inclination_deg(solution, 0, before[0])
    if nodes.chart[0] == CONIC and not solution.guess.spacecraft:
        energy = conic_of(legs[0].states[0] - model.state(body, solution.launch), model.mass(body)).energy
        facts["c3_km2_s2"] = 2 * float(energy) * (model.speed_mps / 1000) ** 2
    if -1 in dict(solution.held_inclinations):
        facts["arrival_inclination_deg"] = _inclination_deg(solution, -1, after[-1])
    return facts


def _altitude_km(model: Ephemeris, body: str, radius: float) -> float:
    return (radius - model.orbit_radius(body)) * model.units.length_km


def _flyby_radii(model: Ephemeris, legs: list[Coast]) -> list[float]:
    """Of the passes through the secondary's Hill sphere."""
    since = legs[0].times[0] + _AT_AN_END
    until = legs[-1].times[-1] - _AT_AN_END
    radii: list[float] = []
    for leg in legs:
        hits = fly_arcs(leg, events=Periapsis("secondary", within=model.hill_radius)).events[0]
        distances = norms(positions(hits.states) - model.position("secondary", hits.times))
        radii += distances[(since < hits.times) & (hits.times < until)].tolist()
    return radii


def _inclination_deg(solution: Solution, end: int, state: Floats) -> float:
    """To the body's equator if it is held to that, and otherwise to the ICRF's."""
    local = state - solution.dynamics.model.state(solution.body_at(end), solution.problem.nodes.times[end])
    axes = rtn_axes(positions(local), velocities(local))
    equator = solution.equator_at(end) if end in dict(solution.held_inclinations) else None
    return math.degrees(euler_angles(axes if equator is None else equator.T @ axes)[1])
