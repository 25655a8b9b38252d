"""An ideal transfer as the nodes of a shooting problem, and where those fall on real dates.

A node near a lesser body keeps its place on that body's turning axes. The others are turned as a whole, so that the
ideal body and the real one lie in the same direction at one moment: for a moon, at the arrival.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._base._arrays import Floats, as_complex, norms, positions, spatial, velocities
from ..._numerics._stops import NotConverged
from ..._shooting._impulsive._arcs import Arcs
from ..._shooting._impulsive._bodies import InertialDynamics, relative
from ..._shooting._impulsive._mesh import meshed
from ..._shooting._impulsive._nodes import (
    ANGLES,
    ANOMALY,
    BURN,
    CARTESIAN,
    CONIC,
    COORDINATES,
    ENERGY,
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
from ..._shooting._impulsive._optimise import CLEARANCE_MARGIN
from ..._shooting._impulsive._problem import ImpulsiveProblem
from ..._shooting._impulsive._rotating import IdealDynamics, RotatingSystem
from ...bodies import Body, at_the_centre
from ...frames import conic_of, on_axes, rotation_about_z, rtn_axes
from ...models._offers import has_circling_sun
from ...transfers import Leg, NoTransfer, Parking, Transfer
from ...transfers._between._ends import OnOrbit, Parked
from ...transfers._burns import ruling_body, total_at
from ...transfers._parking import apsides, body_of
from .._model._solar_system import Ephemeris
from ._dynamics import DatedDynamics

_CLEARANCE = 1.03  # of a flyby, in the body's radii, unless the design has a least altitude of its own
_FAR = 1.5  # a transfer that gets this far from the primary leans on the Sun
_TANGENTIAL = 1e-6  # radians; a burn that is this near the track is held along it
# In time units. Launches are sought on a grid of two hours at the Moon, and beyond the window by over a fortnight.
_LAUNCH_SPACING, _BEYOND_THE_WINDOW = 0.02, 4.0
_BESIDE_THE_WINDOW = 0.5  # from an opportunity this near, a launch at the edge may be the cheapest


@dataclass(frozen=True, eq=False)
class InitialGuess:
    """`problem` is in the ideal models and the ephemeris's units, and starts at time 0.

    `names` are those of its central bodies. An end has an orbit unless its node is on a conic.
    """

    design: Transfer
    problem: ImpulsiveProblem
    names: tuple[str, ...]
    end_orbits: tuple[OnOrbit | None, OnOrbit | None]

    @property
    def between_planets(self) -> bool:
        """Or between two moons."""
        return len(self.names) > 2

    @cached_property
    def has_opportunities(self) -> bool:
        """Whether it needs two bodies to stand in a certain way."""
        return self.between_planets or self._sun_angle() is not None

    @property
    def starts_from_a_state(self) -> bool:
        return isinstance(self.design.start, np.ndarray)

    @property
    def synodic_period(self) -> float:
        first, last = (self.design.legs[end].model.time_days for end in (0, -1))
        return 2 * np.pi / abs(1 - first / last)

    def dynamics_in(self, model: Ephemeris) -> DatedDynamics:
        return DatedDynamics(model, self.names, self.problem.dynamics.min_radii)

    @cached_property
    def _moments(self) -> Floats:
        """For each lesser body, the time at which its direction matters most."""
        nodes = self.problem.nodes
        if not self.between_planets:
            return nodes.times[-1:]
        return np.array([nodes.times[nodes.body == 1].max(), nodes.times[nodes.body == 2].min()])

    def _axes(self, dynamics: InertialDynamics, launches: Floats) -> Floats:
        """Those of each lesser body at its moment, for each launch: shape (launches, bodies, 3, 3)."""
        return dynamics.body_frames(launches[:, None] + self._moments, np.arange(1, len(self.names)))[1]

    @cached_property
    def _ideal_axes(self) -> Floats:
        return self._axes(self.problem.dynamics, np.zeros(1))

    def launches(self, dynamics: DatedDynamics, first: float, last: float) -> Floats:
        """The times of launch at which the bodies stand as in the design.

        They are those in or beside the window, or else the nearest on either side. The Sun's tide is the same with
        the Sun opposite, so for the Moon one comes each fortnight.
        """
        sun_angle = None if self.between_planets else self._sun_angle()
        beyond = self.synodic_period if self.between_planets else _BEYOND_THE_WINDOW
        grid = np.arange(first - beyond, last + beyond, _LAUNCH_SPACING)
        axes = self._axes(dynamics, grid)
        if sun_angle is None:
            miss = _angle_between(axes) - _angle_between(self._ideal_axes)
        else:
            arrivals = grid + self.problem.duration
            sun = dynamics.model.position("sun", arrivals) - dynamics.model.position("primary", arrivals)
            miss = 2 * (np.angle(as_complex((sun[:, None] @ axes[:, 0])[:, 0])) - sun_angle)

        crosses_zero = (np.sin(miss[:-1]) * np.sin(miss[1:]) <= 0) & (np.cos(miss[1:]) > 0)
        found = grid[1:][crosses_zero]
        inside = (first <= found) & (found <= last)
        beside = abs(found - found.clip(first, last)) < _BESIDE_THE_WINDOW
        return found[beside] if inside.any() else np.append(found[found < first][-1:], found[found > last][:1])

    def _sun_angle(self) -> float | None:
        """From the secondary's direction at the arrival, if the design leans on the Sun."""
        first, last = self.design.legs[0], self.design.legs[-1]
        if norms(positions(self.problem.node_states().before)).max() < _FAR or self.names[0] == "sun":
            return None
        if has_circling_sun(last.model):
            return float(last.model.sun_angle(last.t1))
        if not first.model.has("sun"):
            return None
        time = first.t0 + self.design.flight_days / first.model.time_days
        sun = positions(first.inertial_km(first.model.state("sun"), time, "secondary"))
        return float(np.angle(as_complex(sun @ self._ideal_axes[0, 0])))

    def on_dates(self, dynamics: DatedDynamics, launch: float) -> Nodes:
        """For a launch at that time, which is then free."""
        nodes = self.problem.nodes.copy()
        variables = nodes.variables
        variables[:, TIME] += launch
        nodes.scale[0, TIME] = nodes.scale[1, TIME]
        nodes.system[:] = 0  # on real dates there is only one

        turn = self._axes(dynamics, np.array([launch]))[0, 0] @ self._ideal_axes[0, 0].T
        cartesian = (nodes.body == 0) & (nodes.chart == CARTESIAN)
        conic = (nodes.body == 0) & (nodes.chart == CONIC)
        variables[cartesian, COORDINATES] = on_axes(turn, variables[cartesian, COORDINATES])
        variables[cartesian, BURN] = variables[cartesian, BURN] @ turn.T
        nodes.base[conic] = turn @ nodes.base[conic]

        # A body's real mass need not be its ideal one, as that of "earth+moon" is not. The ends keep their shapes.
        for end in (0, -1):
            if nodes.chart[end] == CONIC:
                ratio = dynamics.masses[nodes.body[end]] / self.problem.dynamics.masses[nodes.body[end]]
                variables[end, ENERGY] *= ratio
                variables[end, BURN] *= math.sqrt(ratio)
        return nodes


def _angle_between(axes: Floats) -> Floats:
    """From the first lesser body to the second, in the first one's plane."""
    return np.angle(as_complex((axes[:, 1, None, :, 0] @ axes[:, 0])[:, 0]))


def initial_guess(design: Transfer, model: Ephemeris) -> InitialGuess:
    if not design.flight_days:
        raise ValueError(f"the design '{design.name}' takes no time, so there is nothing to carry to real dates")
    assert model.primary is not None
    lesser = lesser_bodies(design)
    names = (model.primary.name.lower(), *(at_the_centre(known).name.lower() for known in lesser))

    # Each leg is flown in its own model, so it is a system of its own.
    edges = np.cumsum([0, *(leg.days for leg in design.legs)]) / model.time_days
    systems = tuple(_system(leg, edge, names[0], model) for leg, edge in zip(design.legs, edges, strict=False))
    homes = [0, len(systems) - 1] if len(lesser) > 1 else [len(systems) - 1]
    bodies = ((homes[0], "primary"), *((home, "secondary") for home in homes))
    dynamics = IdealDynamics(systems, bodies, np.zeros(len(names)))

    first_node, start_orbit = _end(design, dynamics, 0, 0.0)
    last_node, end_orbit = _end(design, dynamics, -1, edges[-1])
    ends = Nodes.joined([first_node, last_node])
    dynamics = replace(dynamics, min_radii=_min_radii(design, model, names, ends))

    starts = [systems[i].to_inertial(spatial(leg.state0), edges[i]) for i, leg in enumerate(design.legs)]
    arcs = Arcs(np.array(starts), edges[:-1], edges[:-1], edges[1:], np.arange(len(systems)))
    burn_times = [edges[join] for join in range(1, len(systems)) if total_at(join, design.burns, design.legs).any()]
    end_orbits = (start_orbit.orbit if start_orbit else None, end_orbit.orbit if end_orbit else None)
    try:
        problem = meshed(ImpulsiveProblem(dynamics, ends, end_orbits), arcs, np.array(burn_times))
    except NotConverged as failure:
        raise NoTransfer(f"the design '{design.name}' cannot be carried to real dates: {failure}") from None
    return InitialGuess(design, problem, names, (start_orbit, end_orbit))


def lesser_bodies(design: Transfer) -> list[Body]:
    """The secondary of the last leg; and before it that of the first, if the two circle one primary."""
    first, last = design.legs[0].model, design.legs[-1].model
    two = first.primary == last.primary and first.secondary != last.secondary
    return [known for known in (first.secondary if two else None, last.secondary) if known]


def _system(leg: Leg, edge: float, centre: str, model: Ephemeris) -> RotatingSystem:
    length, time = np.divide(leg.model.units, model.units)
    return RotatingSystem(leg.model, centre, length, time, edge - leg.t0 * time, leg.axes)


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
        body = 0 if system.model.body(role) == dynamics.systems[-1].model.primary else lesser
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


def _min_radii(design: Transfer, model: Ephemeris, names: tuple[str, ...], ends: Nodes) -> Floats:
    """The least radius about each central body. It gives way to an end that is lower."""
    min_radii = np.zeros(len(names))
    by_body = dict(design.limits.min_altitude_km) if design.limits else {}
    for body, name in enumerate(names):
        altitude_km = by_body.get(name, design.min_altitude_km)
        if not model.radius(name):
            allowed = 0.0
        elif altitude_km is None:
            allowed = _CLEARANCE * model.orbit_radius(name)
        else:
            allowed = model.orbit_radius(name, altitude_km)
        parked = (ends.chart == CONIC) & (ends.body == body)
        periapses = np.exp(ends.variables[parked, LOG_PERIAPSIS])
        min_radii[body] = periapses.min(initial=allowed * (1 + CLEARANCE_MARGIN))
    return min_radii
