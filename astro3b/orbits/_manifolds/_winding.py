"""The manifold of an orbit that crosses the section itself, as a resonant orbit does on every lap.

Its trajectories make many crossings while they wind off the orbit, and how many depends only on where they were
started. So a crossing counts only if it is clear of the orbit's own.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..._base._arrays import Bools, Floats, Ints, norms
from ..._base._columns import Columns
from ..._numerics._curves import refined_further
from ...propagation import propagate
from .._motion import Autonomous, calm_point
from ._branch import BaseBranch, Crossings
from ._departure import Departure
from ._encounters import section_points
from ._growth import TUBE_TOL, at_jacobi
from ._joining import Half, MeetingPlane
from ._tube_connections import SPACING

# A crossing is clear of the orbit once another period would carry it this far away, in Hill radii. Up to there the
# manifold is nearly straight, so it has met nothing.
_STRAIGHT = 0.3
_LEAST_CLEARANCE = 0.01  # Hill radii, which is ten times the distance at which a connection starts
_START = 1e-3  # Hill radii from the orbit, where a connection starts; the farther, the less rounding is magnified
_FARTHEST_START = 3e-5  # in the model's units, for a secondary with a large Hill radius
_SEED = 0.1  # of that distance: the longest step along the eigenvector, which misses the manifold by its square
_GROWTH_SAMPLES = 256  # in a period, enough to follow the growth through a flyby
_FIRST_PHASES = 256
_POINTS_FOR_A_CUT = 4000  # a cut that takes more new points than this is left coarse in places
_MOST_POINTS = 12_000  # for all the cuts of a branch; later ones are too folded to follow anyway
FINEST_STEP = 1e-6  # in phase; where a cut needs less, rounding would keep the halves of a connection apart


@dataclass
class _Flights(Columns):
    """The first few crossings of each trajectory. The point is that of the crossing whose cut is being refined."""

    phase: Floats
    point: Floats
    times: Floats  # (n, depth)
    states: Floats  # (n, depth, 4)
    status: Ints


def own_crossings(departure: Departure, section: MeetingPlane) -> tuple[Floats, float]:
    """The states in which an orbit crosses the section's plane, and how far from them a crossing must be to count."""
    orbit = departure.orbit
    state, multiplier, _ = departure.eigenpair
    # Half a period each way keeps an unstable orbit closed. The flights overlap, in case they start on the plane.
    start = propagate(orbit.model, state, [0.0, 0.01 * orbit.period]).state
    states = (
        propagate(orbit.model, start, 0.52 * orbit.period * np.array([1, -1]), events=section.plane).events[0].states
    )
    return states, max(_STRAIGHT / abs(multiplier), _LEAST_CLEARANCE) * orbit.model.hill_radius


@dataclass(eq=False)
class WindingBranch(BaseBranch):
    """One side of an orbit's manifold, and its cuts.

    All its trajectories start beside one point of the orbit, at distances that span the growth of one period. The
    phase says by how many periods each lags the farthest. A `Tube` starts them all round the orbit instead, which
    covers the manifold of an eccentric orbit several times over, since the eigenvector swells and shrinks on the way.

    Attributes
    ----------
    sign : {+1, -1}
        Which side.
    counts : callable
        Given the states of some crossings, it says which of them count.
    wait : callable
        How long to wait for that many crossings, after leaving the orbit.
    coarse : bool
        Whether any cut so far was too folded to be refined everywhere.
    """

    departure: Departure
    sign: int
    section: MeetingPlane
    counts: Callable[[Floats], Bools]
    wait: Callable[[int], float]
    impacts: bool = True
    coarse: bool = False
    _flights: _Flights | None = None
    _cuts: dict[int, Crossings] = field(default_factory=dict)

    @property
    def model(self) -> Autonomous:
        return self.departure.orbit.model

    @property
    def sense(self) -> int:
        return self.departure.sense

    @property
    def offset(self) -> float:
        return _SEED * min(_START * self.model.hill_radius, _FARTHEST_START)

    @property
    def _growth(self) -> float:
        return abs(self.departure.eigenpair.multiplier)

    @property
    def time_to_leave(self) -> float:
        """Until the last trajectory is clear of the orbit."""
        periods = math.log(_STRAIGHT * self.model.hill_radius / self.offset) / math.log(self._growth)
        return max(periods, 1) * self.departure.orbit.period

    def _displacements(self, phases: Floats) -> Floats:
        _, multiplier, vector = self.departure.eigenpair
        laps, lag = np.divmod(phases, 1)
        return np.outer(self.sign * self.offset * np.sign(multiplier) ** laps / self._growth**lag, vector)

    def starts(self, phases: Floats) -> Floats:
        state = self.departure.eigenpair.state
        return at_jacobi(self.model, state + self._displacements(phases), self.model.jacobi(state))

    def _flown(self, phases: Floats, starts: Floats, depth: int) -> _Flights:
        duration = self.time_to_leave + self.wait(depth)
        hits, status = self.meet(starts, self.section.plane, depth, duration, self.counts)
        times = np.full((len(starts), depth), np.nan)
        states = np.full((len(starts), depth, 4), np.nan)
        times[hits.index, hits.number - 1] = hits.times
        states[hits.index, hits.number - 1] = hits.states
        return _Flights(phases, section_points(self.section.plane, states[:, -1]), times, states, status)

    def crossings_from(self, starts: Floats, count: int) -> Floats:
        """The states at that many crossings of each trajectory: shape (n, count, 4)."""
        return self._flown(np.zeros(len(starts)), starts, count).states

    def crossing_from(self, starts: Floats, number: int) -> Crossings:
        """One crossing of each trajectory. Their phases are not known, and are given as 0."""
        found = self._flown(np.zeros(len(starts)), starts, number)
        return Crossings(found.phase, found.point, found.times[:, -1], found.states[:, -1], found.status)

    def cut(self, number: int, depth: int) -> Crossings:
        """That crossing all round the branch. Each new flight goes on to crossing `depth`, to serve the later cuts."""
        if number in self._cuts:
            return self._cuts[number]
        laps = self.departure.laps

        def for_this_cut(flights: _Flights) -> _Flights:
            flights.point = section_points(self.section.plane, flights.states[:, number - 1])
            return flights

        def evaluate(phases: Floats) -> _Flights:
            return for_this_cut(self._flown(phases, self.starts(phases), depth))

        if self._flights is None or self._flights.times.shape[1] != depth:
            known = evaluate(np.arange(laps * _FIRST_PHASES) / _FIRST_PHASES)
        else:
            known = for_this_cut(self._flights)
        most = min(len(known) + _POINTS_FOR_A_CUT, _MOST_POINTS)
        flights = refined_further(evaluate, known, laps, SPACING, most, FINEST_STEP)
        self.coarse |= len(flights) > most
        self._flights = flights
        column = number - 1
        cut = Crossings(
            flights.phase, flights.point, flights.times[:, column], flights.states[:, column], flights.status
        )
        self._cuts[number] = cut
        return cut

    @cached_property
    def _growth_table(self) -> tuple[Floats, Floats]:
        """Logarithms of the eigenvector's growth, and the times after which it never again falls below them."""
        state, _, vector = self.departure.eigenpair
        period = self.departure.orbit.period
        times = period * np.arange(_GROWTH_SAMPLES) / _GROWTH_SAMPLES
        growth = np.log(norms(propagate(self.model, state, self.sense * times, stm=True).stm @ vector))
        periods = np.arange(math.ceil(-math.log(_SEED) / math.log(self._growth)) + 2)[:, None]
        growth = (growth + periods * math.log(self._growth)).ravel()
        return np.minimum.accumulate(growth[::-1])[::-1], (times + periods * period).ravel()

    def restarted(self, phases: Floats) -> "Restarts":
        """The trajectories of those phases, from where each has moved `_START` away from the orbit."""
        displacements = self._displacements(phases)
        times = self.sense * np.interp(np.log(self.offset / _SEED / norms(displacements)), *self._growth_table)
        flight = propagate(self.model, self.starts(phases), times, stm=True, tol=TUBE_TOL)
        by_lag = -math.log(self._growth) * (flight.stm @ displacements[..., None])[..., 0]
        orbit = self.departure.orbit
        return Restarts(self, flight.state, by_lag, (calm_point(orbit)[0] + times) / orbit.period % 1)


@dataclass(frozen=True, eq=False)
class Restarts:
    """Trajectories of a branch, taken up again farther from the orbit, where rounding does less harm.

    Attributes
    ----------
    states, tangents : ndarray, shape (n, 4)
        Each state, and its derivative by the branch's phase.
    phases : ndarray, shape (n,)
        Of the points of the orbit beside which they lie.
    """

    branch: WindingBranch
    states: Floats
    tangents: Floats
    phases: Floats

    def starts(self, changes: Floats, rows: Ints) -> Floats:
        """Those rows, after changes of the branch's phase of shape (n, 1)."""
        model = self.branch.model
        jacobi = model.jacobi(self.branch.departure.eigenpair.state)
        return at_jacobi(model, self.states[rows] + changes * self.tangents[rows], jacobi)

    def half(self, number: int) -> Half:
        return lambda changes, rows: self.branch.crossing_from(self.starts(changes, rows), number)
