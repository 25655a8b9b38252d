"""The built-in limits on a transfer: as a user gives them, and as constraints of the shooting problem."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._base._arguments import as_flag, as_number, as_positive
from .._base._arrays import Floats, norms, positions, velocities
from .._base._records import Value
from .._shooting._impulsive._arcs import arcs_of, least_distances
from .._shooting._impulsive._bodies import body_positions, relative
from .._shooting._impulsive._limits import BurnSpacing, FirstBurn, FlightTime, LargestBurn, Limit
from .._shooting._impulsive._nodes import NodeStates
from .._shooting._impulsive._optimise import CLEARANCE_MARGIN
from .._shooting._impulsive._problem import ImpulsiveProblem
from ..frames import conic_of
from ..models._interface import DAY_S, Units
from ._flybys import is_a_flyby, length_of_pass

# Two burns a moment apart are one. So with a largest burn, they are at least an hour apart; or, in a system that turns
# more quickly than the Moon's, this share of its unit of time.
_USUAL_SPACING_DAYS, _USUAL_SPACING = 1 / 24, 0.01
# With no flybys, a design would come as near to one as it may, and real dates would tip it over. So a pass within half
# the Hill radius must be bound by the first share of the potential at that radius, and any other by the second. The
# lengths that define a pass are given the third share more. On real dates, a part of these margins is left.
_DEEP_MARGIN, _FAR_MARGIN, _LENGTH_MARGIN = 0.6, 0.15, 0.25
_DATED_MARGIN = 0.4
_TRACK_TOL = 1e-9
_LEVEL = 1e-5  # a flight-path angle that is as good as none


@dataclass(frozen=True)
class Limits(Value, kind="limits"):
    """Those with which a transfer was asked for, and which its transition keeps. They are the arguments of `between`.

    `min_altitude_km` is here only if it was given by body, and is then pairs of a name and an altitude.
    """

    min_days: float | None = None
    max_days: float | None = None
    max_burn_mps: float | None = None
    flybys: bool = True
    latest_first_burn_day: float | None = None
    min_days_between_burns: float | None = None
    min_altitude_km: tuple[tuple[str, float], ...] = ()

    def __post_init__(self) -> None:
        self._set(flybys=as_flag(self.flybys, "flybys"))
        for name in ("min_days", "latest_first_burn_day", "min_days_between_burns"):
            if getattr(self, name) is not None:
                self._set(**{name: as_number(getattr(self, name), name, low=0)})
        for name in ("max_days", "max_burn_mps"):
            if getattr(self, name) is not None:
                self._set(**{name: as_positive(getattr(self, name), name)})
        if self.min_days is not None and self.max_days is not None and self.min_days > self.max_days:
            raise ValueError(f"min_days={self.min_days:g} is more than max_days={self.max_days:g}")
        self._set(min_altitude_km=tuple((body, km) for body, km in self.min_altitude_km))

    def show(self, name: str) -> str:
        """As it would be written in a call."""
        return f"{name}={getattr(self, name):g}"

    def constraints(self, units: Units, longest: float, dated: bool = False) -> tuple[Limit, ...]:
        """In those units. The least altitudes are not among them, since they are bounds on the nodes of the passes."""
        days = units.time_s / DAY_S
        flight_time = FlightTime(longest, name=f"max_days={longest * days:.6g}")
        if self.min_days:
            shortest = min(self.min_days / days, longest)
            flight_time = replace(flight_time, lower=shortest, lower_name=self.show("min_days"))
        found: list[Limit] = [flight_time]
        if self.max_burn_mps is not None:
            speed_mps = 1000 * units.length_km / units.time_s
            found.append(LargestBurn(self.max_burn_mps / speed_mps, self.show("max_burn_mps")))
        if spacing_days := self.spacing_days(units):
            found.append(BurnSpacing(spacing_days / days, f"min_days_between_burns={spacing_days:.6g}"))
        if self.latest_first_burn_day is not None:
            found.append(FirstBurn(self.latest_first_burn_day / days, self.show("latest_first_burn_day")))
        if not self.flybys:
            found.append(NoFlybys(_DATED_MARGIN if dated else 1.0))
        return tuple(found)

    def spacing_days(self, units: Units) -> float:
        if self.min_days_between_burns is None and self.max_burn_mps is not None:
            return min(_USUAL_SPACING_DAYS, _USUAL_SPACING * units.time_s / DAY_S)
        return self.min_days_between_burns or 0.0


def altitudes_by_body(given: Mapping[Any, float]) -> tuple[tuple[str, float], ...]:
    """Checked, and with the bodies by name."""
    names = [getattr(body, "name", body) for body in given]
    if not all(isinstance(name, str) for name in names):
        raise TypeError(f"the keys of min_altitude_km must be names of bodies, such as 'moon', not {list(given)!r:.80}")
    return tuple(
        (name.strip().lower(), as_number(km, f"min_altitude_km[{name!r}]", low=0))
        for name, km in zip(names, given.values(), strict=True)
    )


@dataclass(frozen=True)
class NoFlybys(Limit):
    """No pass that `Transfer.flybys` would list, nor any that comes within a share of the margins of being one."""

    margin: float
    name: str = "flybys=False"

    def refuses(self, problem: ImpulsiveProblem) -> bool:
        dynamics, nodes = problem.dynamics, problem.nodes
        track = arcs_of(problem).track(dynamics, _TRACK_TOL)
        passes = track[track.periapsis_of > 0]
        # A node is a periapsis too if the path descends to it and climbs from it.
        at_nodes = problem.node_states()
        times = np.append(passes.time, nodes.times)
        bodies = np.append(passes.periapsis_of, nodes.body)
        before = relative(dynamics, np.vstack([passes.state, at_nodes.before]), times, bodies)
        after = relative(dynamics, np.vstack([passes.state, at_nodes.after]), times, bodies)
        distances = norms(positions(before))
        climbs = [(positions(each) * velocities(each)).sum(axis=1) / distances for each in (before, after)]
        level = _LEVEL * norms(velocities(before))
        for row in np.flatnonzero((bodies > 0) & (climbs[0] < level) & (climbs[1] > -level)):
            if self._is_a_flyby(problem, at_nodes, bodies[row], times[row], before[row]):
                return True
        return False

    def _is_a_flyby(
        self, problem: ImpulsiveProblem, at_nodes: NodeStates, body: int, time: float, periapsis: Floats
    ) -> bool:
        dynamics, nodes = problem.dynamics, problem.nodes
        mass = dynamics.masses[body]
        (places,) = body_positions(dynamics, np.array([time]))
        hill_radius = float(norms(places[body] - places[0]) * np.cbrt(mass / (3 * (dynamics.masses[0] + mass))))
        distance = norms(positions(periapsis))
        lasts = length_of_pass(hill_radius, periapsis)
        from_the_ends = min(time - nodes.times[0] + nodes.wait[0], nodes.times[-1] + nodes.wait[-1] - time)
        widened = 1 + _LENGTH_MARGIN * self.margin
        if distance > widened * hill_radius or from_the_ends <= lasts / widened:
            return False

        burns = np.flatnonzero((abs(nodes.times - time) <= widened * lasts) & (nodes.burn_sizes > 0))
        states = np.vstack([at_nodes.before[burns], at_nodes.after[burns]])
        local = relative(dynamics, states, np.tile(nodes.times[burns], 2), np.full(len(states), body))
        energies = conic_of(np.vstack([periapsis, local]), mass).energy
        bound_share = self.margin * (_DEEP_MARGIN if distance < hill_radius / 2 else _FAR_MARGIN)
        return is_a_flyby(mass, hill_radius / widened, energies, -bound_share * mass / hill_radius)


def active_limits(problem: ImpulsiveProblem, names: list[str], altitudes_km: list[float]) -> tuple[str, ...]:
    """Those on which a solution lies. `names` are of its central bodies, and `altitudes_km` the least allowed there."""
    found = problem.binding_limits()
    nodes = problem.nodes
    for constraint in problem.constraints:
        if constraint.holds_back(problem):
            found.append(constraint.name)
    # An end that is itself that low sets the least radius, and is no pass.
    inner = replace(problem, nodes=nodes[1:-1]) if len(nodes) > 3 else None
    distances = least_distances(inner) if inner else np.full(len(names), math.inf)
    near = max(5 * CLEARANCE_MARGIN, 20 * problem.on_the_bound)  # a spiral keeps a wider margin
    for name, km, distance, least in zip(names, altitudes_km, distances, problem.dynamics.min_radii, strict=True):
        if distance < least * (1 + near) and math.isfinite(km):
            found.append(f"min_altitude_km={km:.0f} at {name}")
    return tuple(dict.fromkeys(found))
