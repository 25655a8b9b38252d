"""A finished transfer as a shooting problem again, so that it can be given real dates or an engine."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._base._arrays import Floats, Ints, norms, positions, spatial, velocities
from .._shooting._impulsive._arcs import Arcs
from .._shooting._impulsive._bodies import relative
from .._shooting._impulsive._mesh import meshed
from .._shooting._impulsive._nodes import (
    ANGLES,
    ANOMALY,
    BURN,
    CONIC,
    LOG_PERIAPSIS,
    NORMAL,
    ON_END,
    ON_START,
    RADIAL,
    TIME,
    Nodes,
    charted_states,
    nodes_at,
)
from .._shooting._impulsive._optimise import CLEARANCE_MARGIN
from .._shooting._impulsive._problem import ImpulsiveProblem
from .._shooting._impulsive._rotating import IdealDynamics, RotatingSystem
from .._shooting._thrust._mesh import Path, with_delta_vs
from .._shooting._thrust._optimise import ROUGH_THRUST_TOL
from .._shooting._thrust._problem import ThrustProblem
from .._shooting._thrust._spreading import along
from ..bodies import Body
from ..frames import conic_of, rotation_about_z, rtn_axes
from ..models._interface import DAY_S, Model, Units
from ._between._ends import OnOrbit, Parked
from ._between._request import SPIRAL_ALTITUDE, names_of
from ._burns import ruling_body, total_at
from ._legs import Leg, fly_arcs
from ._parking import Parking, apsides, body_of
from ._spacecraft import engine_without_sun
from ._transfer import Transfer

_CLEARANCE = 1.03  # of a flyby, in the body's radii, unless the design has a least altitude of its own
_TANGENTIAL = 1e-6  # radians; a burn that is this near the track is held along it
_SAMPLES_OF_A_LEG = 25  # of its thrust, to sum that over each cell

EndOrbits = tuple[OnOrbit | None, OnOrbit | None]  # an end has an orbit unless its node is on a conic


def posed(
    design: Transfer, units: Units, surfaces: Sequence[tuple[Model, str]] = (), for_thrust: bool = False
) -> tuple[ImpulsiveProblem, EndOrbits]:
    """In those units, and from the time 0. It raises `NotConverged` if no nodes can be laid along it.

    `surfaces` has a model and a name for each central body, if their radii are not to be those of the design's models.
    A design with a spacecraft gives a problem under thrust. Say `for_thrust` if it is to become one later.
    """
    edges = np.cumsum([0, *(leg.days for leg in design.legs)]) / (units.time_s / DAY_S)
    for_thrust = for_thrust or design.spacecraft is not None
    systems, system_of_leg = _systems(design, edges, units, merges=for_thrust)
    homes = [0, len(systems) - 1] if len(lesser_bodies(design)) > 1 else [len(systems) - 1]
    bodies = ((homes[0], "primary"), *((home, "secondary") for home in homes))
    dynamics = IdealDynamics(systems, bodies, np.zeros(len(bodies)))

    first_node, start_orbit = _end(design, dynamics, 0, 0.0)
    last_node, end_orbit = _end(design, dynamics, -1, edges[-1])
    ends = Nodes.joined([first_node, last_node])
    dynamics = replace(dynamics, min_radii=_min_radii(design, dynamics, surfaces, ends, for_thrust))
    end_orbits = (start_orbit.orbit if start_orbit else None, end_orbit.orbit if end_orbit else None)
    if design.spacecraft:
        engine = engine_without_sun(design.spacecraft, units)
        blank = ThrustProblem(dynamics, ends, end_orbits, (), ROUGH_THRUST_TOL, engine=engine)
        return _under_thrust(design, blank, edges, system_of_leg), (start_orbit, end_orbit)

    legs = zip(design.legs, system_of_leg, edges, strict=False)
    starts = [systems[number].to_inertial(spatial(leg.state0), edge) for leg, number, edge in legs]
    arcs = Arcs(np.array(starts), edges[:-1], edges[:-1], edges[1:], system_of_leg)
    burn_times = [edges[join] for join in range(1, len(design.legs)) if total_at(join, design.burns, design.legs).any()]
    return meshed(ImpulsiveProblem(dynamics, ends, end_orbits), arcs, np.array(burn_times)), (start_orbit, end_orbit)


def _under_thrust(design: Transfer, ends: ThrustProblem, edges: Floats, system_of_leg: Ints) -> ThrustProblem:
    """With cells along its legs, each of which has the Δv that those give it."""
    systems = [ends.dynamics.frames[number] for number in system_of_leg]

    def at(times: Floats) -> tuple[Floats, Ints]:
        which = np.searchsorted(edges[1:-1], times)
        states = np.empty((len(times), 6))
        for number in np.unique(which):
            own, system = times[which == number], systems[number]
            states[which == number] = system.to_inertial(spatial(design.legs[number](system.own_time(own))), own)
        return states, system_of_leg[which]

    samples, pushes = [], []
    for leg, system, edge in zip(design.legs, systems, edges, strict=False):
        steps = fly_arcs(leg, dense=True).steps
        assert steps is not None
        own_times = np.union1d(steps.times, np.linspace(leg.t0, leg.t1, _SAMPLES_OF_A_LEG))
        times = edge + (own_times - leg.t0) * system.time
        accelerations = leg.thrust_n(own_times) / leg.mass_kg(own_times)[:, None]
        samples.append(times)
        pushes.append((system.axes_at(times) @ accelerations[..., None])[..., 0])
    times = np.maximum.accumulate(np.concatenate(samples))  # rounding may put a leg's start before the last one's end
    accelerations = np.vstack(pushes)
    length_km, time_s = ends.dynamics.units
    gains = np.diff(times)[:, None] * (accelerations[1:] + accelerations[:-1]) / 2 * time_s**2 / (1000 * length_km)
    gained = np.vstack([np.zeros(3), np.cumsum(gains, axis=0)])

    grid = np.append(np.unique(times[times < edges[-1]]), edges[-1])
    problem = along(ends, Path(grid, at(grid)[0], at))
    at_edges = np.column_stack([np.interp(problem.match_times, times, each) for each in gained.T])
    return with_delta_vs(problem, np.pad(np.diff(at_edges, axis=0), [(1, 1), (0, 0)]))


def lesser_bodies(design: Transfer) -> list[Body]:
    """The secondary of the last leg; and before it that of the first, if the two circle one primary."""
    first, last = design.legs[0].model, design.legs[-1].model
    two = first.primary == last.primary and first.secondary != last.secondary
    return [known for known in (first.secondary if two else None, last.secondary) if known]


def _systems(design: Transfer, edges: Floats, units: Units, merges: bool) -> tuple[tuple[RotatingSystem, ...], Ints]:
    """And the number of each leg's. If it `merges`, a leg that only goes on from the one before shares its system."""
    centre = design.model.primary.name.lower() if design.model.primary else "primary"
    systems, numbers = [], []
    for earlier, leg, edge in zip((None, *design.legs), design.legs, edges, strict=False):
        if not (merges and earlier and _goes_on(earlier, leg)):
            length, time = np.divide(leg.model.units, units)
            systems.append(RotatingSystem(leg.model, centre, length, time, edge - leg.t0 * time, leg.axes))
        numbers.append(len(systems) - 1)
    return tuple(systems), np.array(numbers)


def _goes_on(earlier: Leg, later: Leg) -> bool:
    has_the_same_clock = math.isclose(earlier.t1, later.t0, abs_tol=1e-12)
    return earlier.model == later.model and has_the_same_clock and np.array_equal(earlier.axes, later.axes)


def _end(design: Transfer, dynamics: IdealDynamics, side: int, time: float) -> tuple[Nodes, OnOrbit | None]:
    """The first or the last node, and the orbit on which it lies if it is not on a conic."""
    system = dynamics.systems[side]
    index = side % len(dynamics.systems)
    times = np.array([time])
    given, state = (design.end, design.end_state) if side else (design.start, design.start_state)
    rotating_burn = total_at(len(design.legs) if side else 0, design.burns, design.legs) / system.model.speed_mps
    burn = system.axes_at(times)[0] @ rotating_burn * system.length / system.time
    lesser = len(dynamics.bodies) - 1 if side else 1

    orbit = None
    if isinstance(given, Parking) or (given is None and len(dynamics.bodies) == 2):
        role = body_of(given, system.model) if given else ruling_body(system.model, state)
        known = system.model.body(role)
        body = 0 if (known == dynamics.systems[-1].model.primary if known else role == "primary") else lesser
        node = _conic_end(dynamics, system.to_inertial(spatial(state), times), times, body, given, burn.any())
    else:
        chart = ON_END if side else ON_START
        orbit = OnOrbit(spatial(state) if given is None else given, system, index, lesser, chart)
        node = orbit.nodes(times, np.array([orbit.phases_of(state)]))

    node.system[0] = index
    burn_axes = charted_states(dynamics, node).burn_axes
    node.variables[0, BURN] = burn @ burn_axes[0]
    tangential = np.hypot(*node.variables[0, [RADIAL, NORMAL]]) <= _TANGENTIAL * node.burn_sizes[0]
    if orbit is None and (given is None or tangential):
        node.variables[0, [RADIAL, NORMAL]] = 0
        node.scale[0, [RADIAL, NORMAL]] = 0
    if node.variables[0, RADIAL] < 0:  # the design meets its parking orbit from the inside, and so may the real one
        node.low[0, RADIAL] = -np.inf
    return node, orbit


def _conic_end(
    dynamics: IdealDynamics, states: Floats, times: Floats, body: int, given: Parking | None, has_a_burn: bool
) -> Nodes:
    """On a parking orbit; or, with no burn, at the periapsis of a ballistic capture, whose orbit is kept."""
    bodies = np.array([body])
    if not has_a_burn and given is None:
        node = nodes_at(dynamics, times, states, bodies, np.ones(1, bool))
        node.scale[0, [*ANGLES, TIME]] = 1
        return node

    mass = dynamics.masses[body]
    local = relative(dynamics, states, times, bodies)
    periapsis = apoapsis = float(norms(positions(local))[0])
    anomaly = np.zeros(1)
    inclination = None
    if given is not None:
        home, _ = dynamics.homes[body]
        periapsis, apoapsis = (radius * home.length for radius in apsides(given, home.model))
        anomaly = conic_of(local, mass).anomaly * (apoapsis > periapsis)
        inclination = None if given.inclination_deg is None else math.radians(given.inclination_deg)
    parked = Parked(given, 0, body, mass, periapsis, apoapsis, inclination)  # type: ignore[arg-type]
    node = parked.nodes(times, rtn_axes(positions(local), velocities(local)) @ rotation_about_z(-anomaly))
    node.variables[:, ANOMALY] = anomaly
    return node


def _min_radii(
    design: Transfer, dynamics: IdealDynamics, surfaces: Sequence[tuple[Model, str]], ends: Nodes, for_thrust: bool
) -> Floats:
    """The least radius about each central body. It gives way to an end that is lower."""
    names = [name for _, name in surfaces] or names_of(dynamics)
    min_radii = np.zeros(len(names))
    by_body = dict(design.limits.min_altitude_km) if design.limits else {}
    for body, (model, name) in enumerate(surfaces or [(system.model, role) for system, role in dynamics.homes]):
        altitude_km = by_body.get(names[body], design.min_altitude_km)
        if not model.radius(name):
            allowed = 0.0
        elif altitude_km is None:
            allowed = _CLEARANCE * model.orbit_radius(name)
        else:
            allowed = model.orbit_radius(name, altitude_km)
        unit = 1.0 if surfaces else dynamics.homes[body][0].length
        parked = (ends.chart == CONIC) & (ends.body == body)
        periapses = np.exp(ends.variables[parked, LOG_PERIAPSIS])
        if for_thrust and model.radius(name) and names[body] not in by_body:
            surface = unit * model.orbit_radius(name)
            periapses = surface + SPIRAL_ALTITUDE * (periapses - surface)
        min_radii[body] = periapses.min(initial=unit * allowed * (1 + CLEARANCE_MARGIN))
    return min_radii
