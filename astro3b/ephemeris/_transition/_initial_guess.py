"""Where the nodes of an ideal transfer fall on real dates.

A node near a lesser body keeps its place on that body's turning axes. The others are turned as a whole, so that the
ideal body and the real one lie in the same direction at one moment: for a moon, at the arrival.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._base._arrays import Floats, as_complex, norms, positions
from ..._numerics._stops import NotConverged
from ..._shooting._impulsive._bodies import InertialDynamics
from ..._shooting._impulsive._nodes import BURN, CARTESIAN, CONIC, COORDINATES, ENERGY, POLAR, TIME, Nodes
from ..._shooting._impulsive._problem import ImpulsiveProblem
from ...bodies import at_the_centre
from ...frames import on_axes
from ...models._offers import has_circling_sun
from ...transfers import NoTransfer, Spacecraft, Transfer
from ...transfers._between._ends import OnOrbit
from ...transfers._finite_burns import require_engine_for_impulses
from ...transfers._posing import lesser_bodies, posed
from .._model._solar_system import Ephemeris
from ._dated_ends import DatedEnd
from ._dynamics import DatedDynamics

_FAR = 1.5  # a transfer that gets this far from the primary leans on the Sun
# In time units. Launches are sought on a grid of two hours at the Moon, and beyond the window by over a fortnight.
_LAUNCH_SPACING, _BEYOND_THE_WINDOW = 0.02, 4.0
_BESIDE_THE_WINDOW = 0.5  # from an opportunity this near, a launch at the edge may be the cheapest


@dataclass(frozen=True, eq=False)
class InitialGuess:
    """`problem` is in the ideal models and the ephemeris's units, and starts at time 0.

    `names` are those of its central bodies. An end has an orbit unless its node is on a conic. Where the design has a
    state in place of a dated end, that is among `dated_ends`. `stay` is the time that is to be spent after the arrival.
    """

    design: Transfer
    problem: ImpulsiveProblem
    names: tuple[str, ...]
    end_orbits: tuple[OnOrbit | None, OnOrbit | None]
    spacecraft: Spacecraft | None = None
    dated_ends: tuple[DatedEnd | None, DatedEnd | None] = (None, None)
    stay: float = 0.0

    @property
    def dated_launch(self) -> float | None:
        """The time of launch, if a dated end settles that."""
        start, end = self.dated_ends
        if start:
            return start.time
        return end.time - self.problem.duration if end else None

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
        for end, dated in zip((0, -1), self.dated_ends, strict=True):
            if dated:
                variables[end, TIME] = dated.time
                nodes.low[end, TIME] = dated.earliest
                nodes.high[end, TIME] = dated.latest
                nodes.scale[end, TIME] *= dated.earliest < dated.latest

        turn = self._axes(dynamics, np.array([launch]))[0, 0] @ self._ideal_axes[0, 0].T
        cartesian = (nodes.body == 0) & (nodes.chart == CARTESIAN)
        has_a_base = (nodes.body == 0) & np.isin(nodes.chart, [CONIC, POLAR])
        variables[cartesian, COORDINATES] = on_axes(turn, variables[cartesian, COORDINATES])
        nodes.base[has_a_base] = turn @ nodes.base[has_a_base]
        if self.design.spacecraft:  # a throttle is on the inertial axes, whatever its node's chart
            _, ideal_axes = self.problem.dynamics.body_frames(self.problem.nodes.times, nodes.body)
            turns = dynamics.body_frames(nodes.times, nodes.body)[1] @ ideal_axes.swapaxes(1, 2)
            turns[nodes.body == 0] = turn
            variables[:, BURN] = (turns @ variables[:, BURN, None])[..., 0]
        else:
            variables[cartesian, BURN] = variables[cartesian, BURN] @ turn.T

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


def initial_guess(design: Transfer, model: Ephemeris, spacecraft: Spacecraft | None = None) -> InitialGuess:
    """`spacecraft` takes the place of the design's own."""
    if not design.flight_days:
        raise ValueError(f"the design '{design.name}' takes no time, so there is nothing to carry to real dates")
    if design.spacecraft and design.minimise is None:
        raise ValueError(
            "a flight under a steering law has no ends to aim at; fly it on real dates with ephemeris.steer"
        )
    if spacecraft and not design.spacecraft:
        require_engine_for_impulses(design, spacecraft)
    assert model.primary is not None
    names = (model.primary.name.lower(), *(at_the_centre(known).name.lower() for known in lesser_bodies(design)))
    try:
        problem, end_orbits = posed(design, model.units, [(model, name) for name in names], spacecraft is not None)
    except NotConverged as failure:
        raise NoTransfer(f"the design '{design.name}' cannot be carried to real dates: {failure}") from None
    return InitialGuess(design, problem, names, end_orbits, spacecraft or design.spacecraft)
