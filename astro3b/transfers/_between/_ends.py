"""The ends of a transfer as nodes of a shooting problem: a periodic orbit, a torus or a state; or a parking orbit."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..._base._arrays import Floats, positions, spatial, velocities
from ..._kernels import shooting
from ..._shooting._impulsive import _end_orbits
from ..._shooting._impulsive._bodies import relative
from ..._shooting._impulsive._nodes import (
    ANGLES,
    ANOMALY,
    ARGUMENT,
    ASCENDING_NODE,
    BURN,
    CONIC,
    COORDINATES,
    ENERGY,
    INCLINATION,
    LOG_PERIAPSIS,
    RADIAL,
    TIME,
    UPRIGHT,
    Nodes,
    charted_states,
)
from ..._shooting._impulsive._rotating import IdealDynamics, RotatingSystem
from ...frames import conic_of, euler_angles, euler_axes, rotation_about_z, rtn_axes, to_inertial
from ...orbits import Orbit
from .._parking import Parking

# A state is deep in a well if its two-body orbit stays within this share of the way to the secondary, or of the
# secondary's Hill radius.
_DEEP = 0.5


class Well(NamedTuple):
    """The two-body orbit of an end that circles one body closely, in the problem's units."""

    body: int  # the central one
    mass: float
    periapsis: float
    apoapsis: float

    @property
    def role(self) -> str:
        return "secondary" if self.body else "primary"

    @property
    def period(self) -> float:
        return 2 * math.pi * math.sqrt(((self.periapsis + self.apoapsis) / 2) ** 3 / self.mass)


@dataclass(frozen=True, eq=False)
class OnOrbit:
    """An end that is given in a rotating model. An orbit has one free phase, a torus two and a state none."""

    given: Any
    system: RotatingSystem
    index: int  # of the system
    body: int  # the central body of its node
    chart: int

    @property
    def phases(self) -> int:
        return 0 if isinstance(self.given, np.ndarray) else 1 if isinstance(self.given, Orbit) else 2

    @property
    def is_a_state(self) -> bool:
        return self.phases == 0

    @cached_property
    def well(self) -> Well | None:
        """That of a state which is deep in one."""
        model, length = self.system.model, self.system.length
        realms = [(self.body, "secondary", model.hill_radius), (0, "primary", 1.0)]
        for body, role, realm in realms if self.is_a_state else ():
            mass = model.mass(role)
            orbit = conic_of(to_inertial(model, spatial(self.given), 0.0, role), mass)
            apoapsis = -mass / orbit.energy - orbit.periapsis
            if orbit.energy < 0 and apoapsis < _DEEP * realm:
                own_mass = mass * length**3 / self.system.time**2
                return Well(body, own_mass, float(orbit.periapsis) * length, float(apoapsis) * length)
        return None

    def rotating(self, phases: Floats) -> Floats:
        """Its states at rows of two angles."""
        along, around = phases.T
        if self.phases == 0:
            return np.tile(spatial(self.given), (len(phases), 1))
        if self.phases == 2:
            return spatial(self.given(along, around))
        return spatial(self.given(along * self.given.period / (2 * np.pi)))

    @cached_property
    def _spline(self) -> tuple[Floats, Floats]:
        """Through one period. It is as exact as flying the orbit, and far quicker."""
        times, states = self.given.flight.paths(_end_orbits.STATES_IN_A_STEP)[0]
        return _end_orbits.spline_through(2 * np.pi * times / self.given.period, spatial(states))

    def phases_of(self, state: Floats) -> tuple[float, float]:
        """Those of its point that is nearest a rotating state."""
        if self.phases == 1:
            return 2 * np.pi * self.given.nearest(state) / self.given.period, 0.0
        return self.given.nearest(state) if self.phases else (0.0, 0.0)

    @cached_property
    def orbit(self) -> shooting.EndOrbit:
        return self.turning_with(None)

    def turning_with(self, pair: Floats | None) -> shooting.EndOrbit:
        """In the frame of a pair of real bodies, or else in that of its own system."""
        if self.phases == 0:
            return _end_orbits.one_state(pair)
        if self.phases == 1:
            return _end_orbits.closed_curve(self._spline, pair)
        return _end_orbits.surface(self.rotating, pair)

    @cached_property
    def outline(self) -> Floats:
        """Some of its rotating states."""
        along = np.linspace(0, 2 * np.pi, 64, endpoint=False)
        return self.rotating(np.column_stack([along, 9 * along]))

    @property
    def planar(self) -> bool:
        _, _, z, _, _, vz = self.outline.T
        return not (z.any() or vz.any())

    def nodes(self, times: Floats, phases: Floats) -> Nodes:
        nodes = Nodes.blank(times, self.chart, self.body, self.index)
        nodes.variables[:, : phases.shape[1]] = phases
        if self.phases == 0:
            nodes.variables[:, COORDINATES] = spatial(self.given)
        nodes.scale[:, : self.phases] = 1
        nodes.scale[:, TIME] = 1
        nodes.scale[:, BURN] = 1
        return nodes

    def random_nodes(self, random: np.random.Generator, times: Floats, planar: bool) -> Nodes:
        return self.nodes(times, random.uniform(0, 2 * np.pi, (len(times), self.phases)))


@dataclass(frozen=True, eq=False)
class Parked:
    """A parking orbit, in the problem's units. `inclination` is None if the inclination is free."""

    given: Parking
    index: int
    body: int
    mass: float
    periapsis: float
    apoapsis: float
    inclination: float | None
    is_above_the_other_end: bool = False

    orbit = None  # its node has a conic chart instead
    is_a_state = False

    @property
    def well(self) -> Well:
        return Well(self.body, self.mass, self.periapsis, self.apoapsis)

    @property
    def planar(self) -> bool:
        return self.inclination in (None, 0.0, math.pi)

    @property
    def energy(self) -> float:
        return -self.mass / (self.periapsis + self.apoapsis)

    def speed(self, energy: Floats | float) -> Any:
        """At the periapsis's radius."""
        return np.sqrt(2 * np.maximum(energy + self.mass / self.periapsis, 0))

    def nodes(self, times: Floats, axes: Floats) -> Nodes:
        """At the periapsis. `axes` are radial, along the track and normal there; a fixed inclination overrules them."""
        nodes = Nodes.blank(times, CONIC, self.body, self.index)
        nodes.variables[:, LOG_PERIAPSIS] = math.log(self.periapsis)
        nodes.variables[:, ENERGY] = self.energy
        nodes.scale[:, [ASCENDING_NODE, ARGUMENT, TIME]] = 1
        nodes.scale[:, BURN] = 1
        if self.inclination is None:
            nodes.base = axes @ UPRIGHT
            nodes.variables[:, INCLINATION] = np.pi / 2
            nodes.scale[:, INCLINATION] = 1
        else:
            nodes.variables[:, ANGLES] = euler_angles(axes)
            nodes.variables[:, INCLINATION] = self.inclination
        if self.apoapsis > self.periapsis:
            nodes.scale[:, ANOMALY] = 1
        elif not self.is_above_the_other_end:
            nodes.low[:, RADIAL] = 0  # or the transfer would dip below the orbit, beside the burn
        return nodes

    def random_nodes(self, random: np.random.Generator, times: Floats, planar: bool) -> Nodes:
        node, argument = random.uniform(0, 2 * np.pi, (2, len(times)))
        heights = random.choice([-1.0, 1.0], len(times)) if planar else random.uniform(-1, 1, len(times))
        inclination = np.arccos(heights) if self.inclination is None else np.full(len(times), self.inclination)
        return self.nodes(times, euler_axes(node, inclination, argument))

    def nearest_axes(self, local: Floats) -> tuple[Floats, Floats]:
        """For periapses of a transfer: the axes of the nearest orbit through each, and the angle between the planes."""
        axes = rtn_axes(positions(local), velocities(local))
        if self.inclination is None:
            return axes, np.zeros(len(local))
        # Turning about the line of apsides changes the far part of the trajectory least.
        turns = np.linspace(-np.pi, np.pi, 72, endpoint=False)
        trials = axes[:, None] @ euler_axes(0 * turns, turns, 0 * turns)
        misses = 3 * abs(np.arccos(trials[..., 2, 2].clip(-1, 1)) - self.inclination) + abs(turns)
        best = misses.argmin(axis=1)
        return trials[np.arange(len(local)), best], misses.min(axis=1)


End = OnOrbit | Parked


def delayed(nodes: Nodes, delays: Floats, system: RotatingSystem) -> Nodes:
    """Nodes on one end, later by those times, and at the same places in the rotating frame."""
    nodes = nodes.copy()
    nodes.variables[:, TIME] += delays
    on_fixed_axes = (nodes.chart == CONIC) & (nodes.body == 0)
    turns = system.model.frame_rate * delays[on_fixed_axes] / system.time
    if nodes.scale[0, INCLINATION]:
        nodes.base[on_fixed_axes] = rotation_about_z(turns) @ nodes.base[on_fixed_axes]
    else:
        nodes.variables[on_fixed_axes, ASCENDING_NODE] += turns
    return nodes


def node_on(dynamics: IdealDynamics, end: End, time: float, state: Floats, change: Floats) -> Nodes:
    """That of an end, at an inertial state which lies on it. `change` is that of the state by its burn."""
    times = np.array([time])
    if isinstance(end, Parked):
        local = relative(dynamics, state[None], times, np.array([end.body]))
        anomaly = conic_of(local, end.mass).anomaly * (end.apoapsis > end.periapsis)
        node = end.nodes(times, rtn_axes(positions(local), velocities(local)) @ rotation_about_z(-anomaly))
        node.variables[:, ANOMALY] = anomaly
    else:
        node = end.nodes(times, np.array([end.phases_of(end.system.from_inertial(state, np.array(time)))]))
    node.variables[0, BURN] = velocities(change) @ charted_states(dynamics, node).burn_axes[0]
    return node
