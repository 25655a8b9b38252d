"""Waiting on the orbit of a state that is an end: after the start, or before the end.

A state deep in a well may wait for hundreds of revolutions, and nodes on all of them would make the search crawl. So a
guess begins shortly before its first burn, at the state that the wait leads to, and its node notes how long that took.
The rest of the wait is joined on at last.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._base._arrays import Floats, spatial
from ..._shooting._impulsive._arcs import Arcs, arcs_of
from ..._shooting._impulsive._feasibility import ROUNDING, require_feasible, restore_feasibility
from ..._shooting._impulsive._mesh import meshed
from ..._shooting._impulsive._nodes import BURN, COORDINATES, TIME
from ..._shooting._impulsive._problem import FINE_TOL, ImpulsiveProblem
from ...events import Periapsis, Sphere
from ...propagation import Flight, propagate
from ._ends import OnOrbit
from ._request import Request

_LONGEST_SHARE = 0.85  # of the flight; the rest is left for the transfer itself
_MOST_REVOLUTIONS = 240  # a fortnight in low Earth orbit, in which the Moon crosses any plane
_KEPT_REVOLUTIONS = 1.5  # so a burn at a periapsis can be shared with the one before, which frees its timing
_STEPS_IN_AN_ARC = 20


@dataclass(frozen=True, eq=False)
class Wait:
    """From a state, forward if `sense` is +1. Calling it with waits, in the problem's time, gives rotating states."""

    request: Request
    end: OnOrbit
    sense: int
    horizon: float

    @cached_property
    def _flight(self) -> Flight:
        """It stops where it would go too low."""
        request, system, well = self.request, self.end.system, self.end.well
        longest = min(_LONGEST_SHARE * self.horizon, request.longest_wait if self.sense > 0 else np.inf)
        if well:
            longest = min(longest, _MOST_REVOLUTIONS * well.period)
        radii = request.dynamics.min_radii[[0, self.end.body]] / system.length * (1 - 1e-9)
        floors = [
            Sphere(role, radius, stop_after=1) for role, radius in zip(("primary", "secondary"), radii, strict=True)
        ]
        events = [Periapsis(well.role if well else "secondary"), *floors]
        duration = self.sense * longest / system.time
        return propagate(system.model, spatial(self.end.given), duration, events=events, dense=True, tol=FINE_TOL)

    @property
    def longest(self) -> float:
        return abs(self._flight.time) * self.end.system.time

    @property
    def periapses(self) -> Floats:
        """The waits that lead to them."""
        return abs(self._flight.events[0].times) * self.end.system.time

    def __call__(self, waits: Floats) -> Floats:
        distinct, place = np.unique(waits, return_inverse=True)
        if not self.longest:
            return np.tile(spatial(self.end.given), (len(waits), 1))
        return self._flight(self.sense * distinct / self.end.system.time)[place]

    def skipped(self, waits: Floats) -> Floats:
        """The part of each wait that gets no nodes."""
        well = self.end.well
        return np.maximum(waits - _KEPT_REVOLUTIONS * well.period, 0) if well else 0 * waits


def with_whole_waits(request: Request, problem: ImpulsiveProblem) -> ImpulsiveProblem:
    """From the very states that were given. It raises `NotConverged` if they cannot be joined on."""
    nodes = problem.nodes
    if not nodes.wait.any():
        return problem
    arcs = [arcs_of(problem)]
    ends = nodes[[0, -1]]
    for side, end, sense in [(0, request.start, +1), (-1, request.end, -1)]:
        if wait := ends.wait[side]:
            assert isinstance(end, OnOrbit)
            time = ends.times[side] - sense * wait
            arcs.insert(len(arcs) if side else 0, _arcs_of_wait(end, time, ends.times[side]))
            ends.variables[side, COORDINATES] = spatial(end.given)
            ends.variables[side, TIME] = time
            ends.variables[side, BURN] = 0
            ends.wait[side] = 0
    burn_times = nodes.times[nodes.burn_sizes > 0]
    inner_burn_times = burn_times[(ends.times[0] < burn_times) & (burn_times < ends.times[1])]
    whole = meshed(replace(problem, nodes=ends), Arcs.joined(arcs), inner_burn_times)
    return require_feasible(restore_feasibility(whole, 12, new_burns=False, enough=ROUNDING))


def _arcs_of_wait(end: OnOrbit, time: float, until: float) -> Arcs:
    """From the state at that time, forward or backward. Short arcs are quick to lay nodes along."""
    system = end.system
    duration = (until - time) / system.time
    flight = propagate(system.model, spatial(end.given), duration, t0=system.own_time(time), dense=True, tol=FINE_TOL)
    assert flight.steps is not None
    times = system.epoch + flight.steps.times[::_STEPS_IN_AN_ARC] * system.time
    times[0] = time
    states = system.to_inertial(flight.steps.states[::_STEPS_IN_AN_ARC], times)
    since, later = np.sort([times, np.append(times[1:], until)], axis=0)
    return Arcs(states, times, since, later, np.full(len(times), end.index))[np.argsort(since)]
