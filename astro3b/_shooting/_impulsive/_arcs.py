"""A trajectory as the arcs between its nodes and match points, for whatever needs the states along it."""

from dataclasses import dataclass

import numpy as np

from ..._base._arrays import Floats, Ints
from ..._base._columns import Columns
from ..._kernels import shooting
from .._dynamics import Flights
from ._bodies import InertialDynamics, Track, body_distances
from ._problem import FINE_TOL, ImpulsiveProblem


@dataclass
class Arcs(Columns):
    """In order of time. Each is known by its state at one `time`, which is one of its ends."""

    state: Floats
    time: Floats
    since: Floats
    until: Floats
    system: Ints

    def states_at(
        self, dynamics: InertialDynamics, times: Floats, tol: float, after: bool = False
    ) -> tuple[Floats, Ints]:
        """The states and their systems. Where two arcs meet, they are those of the earlier one, unless `after`."""
        rows = np.searchsorted(self.until, times, "right" if after else "left")
        arcs = self[np.minimum(rows, len(self) - 1)]
        states, _ = dynamics.fly(Flights(arcs.state, arcs.time, times - arcs.time, arcs.system), tol)
        return states, arcs.system

    def track(self, dynamics: InertialDynamics, tol: float) -> Track:
        """In order of time."""
        compiled = dynamics.compiled(np.append(self.since, self.until))
        return Track.unpacked(compiled.track(self.packed(shooting.arc_dtype), tol))


def arcs_of(problem: ImpulsiveProblem) -> Arcs:
    """From each node forward, and then from the next one backward."""
    before, after, _ = problem.node_states()
    times = problem.nodes.times
    edges = np.empty(2 * len(times) - 1)
    edges[::2] = times
    edges[1::2] = problem.match_times
    states = np.stack([before, after], axis=1).reshape(-1, 6)
    return Arcs(states[1:-1], times.repeat(2)[1:-1], edges[:-1], edges[1:], problem.nodes.system.repeat(2)[1:-1])


@dataclass
class PatchPoints(Columns):
    """The nodes and the match points, in turn. Each flies to the next."""

    time: Floats
    arriving: Floats  # the state before its burn
    leaving: Floats
    has_burn: np.ndarray


def patch_points(problem: ImpulsiveProblem) -> PatchPoints:
    count = 2 * problem.node_count - 1
    points = PatchPoints(np.zeros(count), np.zeros((count, 6)), np.zeros((count, 6)), np.zeros(count, bool))
    before, after, _ = problem.node_states()
    points[::2] = PatchPoints(problem.nodes.times, before, after, problem.nodes.burn_sizes > 0)
    matched, _ = arcs_of(problem).states_at(problem.dynamics, problem.match_times, FINE_TOL, after=True)
    points[1::2] = PatchPoints(problem.match_times, matched, matched, np.zeros(len(matched), bool))
    return points


def least_distances(problem: ImpulsiveProblem) -> Floats:
    """From each central body, over the whole trajectory."""
    track = arcs_of(problem).track(problem.dynamics, problem.tol)
    states = np.vstack([track.state, problem.node_states().before])
    times = np.concatenate([track.time, problem.nodes.times])
    return body_distances(problem.dynamics, states, times).min(axis=0)
