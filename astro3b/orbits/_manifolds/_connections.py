"""Homoclinic and heteroclinic connections between periodic orbits."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from ..._base._arguments import as_count, as_positive
from ..._base._arrays import Floats, Ints, norms, spatial
from ..._base._notes import figure
from ..._base._progress import track
from ..._base._records import Result
from ..._numerics import _curves
from ..._numerics._dense import find_roots
from ...events import Plane
from ...models._describe import show_time
from ...models._offers import Feature, require_offer
from ...propagation import Flight, propagate
from .._equations import flattened
from .._motion import Autonomous
from .._orbit import Orbit
from ._following import Crossings
from ._near_connections import near_meetings
from ._tube import Tube, branch_of

_MISMATCH = 1e-9  # the most by which the halves of a connection may differ
_WAIT_AT_THE_SECONDARY, _WAIT_ELSEWHERE = 3.0, 60.0  # for each crossing; and in all, since a lap takes tens of units
_SPACING = 0.03  # of a cut's points; Newton's method does the rest
_LONGEST_LINK = 0.5  # two links that are longer together bridge a jump
_NO_BURN = 1e-7  # in space, where the halves are joined by least squares
_MOST_NEAR = 8
_NUDGE = 1e-7  # in phase, for derivatives; two connections nearer than this are one


@dataclass(frozen=True, eq=False, repr=False)
class Connection(Result, kind="connection"):
    """A trajectory that winds off one orbit and on to another: with no burn or, in space, with one small one.

    Attributes
    ----------
    state : ndarray, shape (4,) or (6,)
        Where the two manifolds were joined.
    mismatch : float
        The distance between their states there. For a near connection that is the burn.
    phases, times : ndarray, shape (2,)
        For the departure and the arrival: the phase on the orbit, and the time from `state` to there.
    starts : ndarray, shape (2, 4) or (2, 6)
        The states beside the two orbits.
    crossings : int
        How often it crosses the section.
    """

    departure: Orbit
    arrival: Orbit
    state: Floats
    mismatch: float
    phases: Floats
    times: Floats
    starts: Floats
    crossings: int

    _derived = ("duration",)

    @property
    def model(self) -> Autonomous:
        return self.departure.model

    @property
    def duration(self) -> float:
        """From 1e-4 Hill radii off one orbit to as near the other."""
        return float(np.ptp(self.times))

    @property
    def free(self) -> bool:
        """Whether it needs no burn."""
        return self.mismatch < _NO_BURN

    @property
    def delta_v_mps(self) -> float:
        """The burn where the manifolds are joined."""
        return self.mismatch * self.model.speed_mps

    @property
    def flight(self) -> Flight:
        """Both halves with dense output, flown from their orbits to meet at time 0."""
        return propagate(self.model, self.starts, -self.times, t0=self.times, tol=1e-13, dense=True)

    def _summary(self) -> dict[str, str]:
        return {
            "model": repr(self.model),
            "route": f"{self.departure.family or 'orbit'} to {self.arrival.family or 'orbit'}",
            "Jacobi": f"{self.departure.jacobi:.10g}",
            "state": np.array2string(self.state, precision=12, max_line_width=200),
            "crossings": str(self.crossings),
            "duration": show_time(self.model, self.duration),
            "mismatch": f"{self.mismatch:.1e}"
            + ("" if self.free or not self.model.length_km else f", a burn of {figure(self.delta_v_mps)} m/s"),
        }


def connections(
    departure: Orbit,
    arrival: Orbit | None = None,
    via: str | None = None,
    *,
    crossings: int = 3,
    duration: float | None = None,
) -> list[Connection]:
    """The connections between two orbits, quickest first.

    Planar orbits must have one Jacobi constant. Spatial ones need not, and seldom connect freely: if they do not, the
    result is the cheapest near connections, each with one burn, in order of cost.

    Parameters
    ----------
    departure, arrival : Orbit
        Without `arrival`, the connections are homoclinic.
    via : {"secondary", "primary", "exterior"}, optional
        The region that they pass through, as for `Orbit.manifold`. Near the secondary the section is the line of
        its x. Elsewhere it is the x axis beyond the primary.
    crossings : int
        The most crossings of that section. None that passes through a body is returned.
    duration : float, optional
        The longest time for each half, after it has left its orbit. By default 3 for each of its crossings
        near the secondary, and 60 elsewhere.

    Returns
    -------
    list of Connection
        Empty if the manifolds do not meet within that many crossings.

    Examples
    --------
    >>> import astro3b as a3
    >>> sun_jupiter = a3.CR3BP.of("sun", "jupiter")
    >>> l1 = a3.orbits.lyapunov(sun_jupiter, 1, jacobi=3.03)
    >>> l2 = a3.orbits.lyapunov(sun_jupiter, 2, jacobi=l1.jacobi)
    >>> [each.free for each in a3.orbits.connections(l1, l2, crossings=1)]
    [True, True]
    """
    arrival = departure if arrival is None else arrival
    if not isinstance(departure, Orbit) or not isinstance(arrival, Orbit):
        raise TypeError("connections takes periodic orbits, such as those of orbits.lyapunov")
    model = departure.model
    if arrival.model != model:
        raise ValueError(f"the orbits belong to different models, {model!r} and {arrival.model!r}")
    tubes = [_tube(departure, "unstable", via), _tube(arrival, "stable", via)]
    if any(tube.starts.shape[1] == 6 for tube in tubes):
        return _in_space(tubes, as_count(crossings, "crossings"), duration)
    require_offer(departure.model, Feature.JACOBI_INTEGRAL, "Connections are sought within one level of an integral")
    if abs(departure.jacobi - arrival.jacobi) > 1e-11:
        raise ValueError(
            f"a connection keeps its Jacobi constant, but the orbits have {departure.jacobi:.12g} and "
            f"{arrival.jacobi:.12g}; ask for the arrival orbit with jacobi=departure.jacobi"
        )
    if tubes[0].toward == "secondary":
        plane, between = Plane("x", model.position("secondary")[0]), None
    else:
        plane, between = Plane("y"), (-1e9, model.position("primary")[0])

    branches = [branch_of(tube) for tube in tubes]

    @cache
    def cut(side: int, number: int) -> tuple[Callable[[Floats], Crossings], Crossings]:
        wait = _WAIT_ELSEWHERE if between else _WAIT_AT_THE_SECONDARY * number
        wait = wait if duration is None else as_positive(duration, "duration")
        crossing_at = branches[side].crossings(plane, number, between, branches[side].time_to_leave + wait)
        return crossing_at, branches[side].cut(crossing_at, _SPACING)

    found = []
    for total in track(range(1, as_count(crossings, "crossings") + 1), "Seeking connections"):
        # Each half makes about half of the crossings, and they share the one at which they meet.
        (leaving_at, leaving_cut), (arriving_at, arriving_cut) = cut(0, total // 2 + 1), cut(1, (total + 1) // 2)
        for phases in _solved(leaving_at, arriving_at, _intersections(leaving_cut, arriving_cut)):
            halves = Crossings.joined([leaving_at(phases[:1]), arriving_at(phases[1:])])
            starts = np.vstack([tube.starts_at(phase) for tube, phase in zip(tubes, phases, strict=True)])
            mismatch = float(np.linalg.norm(halves.state[0] - halves.state[1]))
            found.append(Connection(departure, arrival, halves.state[0], mismatch, phases, -halves.time, starts, total))
    return sorted(found, key=lambda connection: connection.duration)


def _tube(orbit: Orbit, kind: str, via: str | None) -> Tube:
    planar = Orbit(orbit.model, flattened(orbit.state), orbit.period, orbit.family, orbit.point)
    # A larger offset than usual: rounding at the start is magnified by its inverse.
    return planar.manifold(kind, via, 128, duration=0.0, offset=1e-4 * orbit.model.hill_radius)


def _in_space(tubes: list[Tube], crossings: int, duration: float | None) -> list[Connection]:
    model, near = tubes[0].model, tubes[0].toward == "secondary"
    wait = _WAIT_AT_THE_SECONDARY * (crossings + 1) / 2 if near else _WAIT_ELSEWHERE
    meetings = near_meetings(
        [branch_of(tube) for tube in tubes], wait if duration is None else as_positive(duration, "duration")
    )
    section, found = Plane("x", model.position("secondary")[0]) if near else Plane("y"), []
    for row in range(len(meetings)):
        meeting = meetings[row]
        starts = np.vstack([spatial(tube.starts_at(phase)) for tube, phase in zip(tubes, meeting.phases, strict=True)])
        count = len(propagate(model, starts, meeting.times, events=section).events[0])
        mismatch = float(norms(meeting.states[0] - meeting.states[1]))
        found.append(
            Connection(
                tubes[0].orbit,
                tubes[1].orbit,
                meeting.states[0],
                mismatch,
                meeting.phases,
                -meeting.times,
                starts,
                count,
            )
        )
    return sorted((each for each in found if each.free), key=lambda each: each.duration) or found[:_MOST_NEAR]


def _intersections(first: Crossings, second: Crossings) -> Floats:
    """Rows of the two phases at which two cuts cross, to the accuracy of their polygons."""
    loops = [Crossings.joined([cut, cut[:1]]) for cut in (first, second)]
    phases, link_starts, lengths = [], [], 0.0
    for loop, places in zip(loops, _curves.crossings(loops[0].point, loops[1].point), strict=True):
        loop.phase[-1] = np.ceil(loop.phase[-2])
        links = places.astype(int)
        phases.append(np.interp(places, np.arange(len(loop)), loop.phase))
        link_starts.append(loop.state[links])
        lengths += norms(loop.state[links + 1] - loop.state[links])
    # Links that bridge a jump, or on which the two run opposite ways through the plane, cross only on paper.
    real = (norms(link_starts[0] - link_starts[1]) < 1.5 * lengths) & (lengths < _LONGEST_LINK)
    return np.column_stack(phases)[real]


def _solved(
    leaving_at: Callable[[Floats], Crossings], arriving_at: Callable[[Floats], Crossings], guesses: Floats
) -> Floats:
    """The distinct pairs of phases near the guesses at which the two halves meet."""
    if not len(guesses):
        return guesses

    def with_slope(crossing_at: Callable[[Floats], Crossings], phases: Floats) -> tuple[Floats, Floats]:
        here, nudged = np.split(crossing_at(np.concatenate([phases, phases + _NUDGE])).point, 2)
        return here, (nudged - here) / _NUDGE

    def equations(phases: Floats, _: Ints) -> tuple[Floats, Floats]:
        leaving_phases, arriving_phases = phases.T
        leaving, leaving_slope = with_slope(leaving_at, leaving_phases)
        arriving, arriving_slope = with_slope(arriving_at, arriving_phases)
        return leaving - arriving, np.stack([leaving_slope, -arriving_slope], axis=2)

    roots = find_roots(equations, guesses, np.ones(2), trust_radius=0.01)
    phases = roots.unknowns[roots.converged]
    best, least = phases.copy(), np.full(len(phases), np.inf)
    # At the solution only rounding is left, which differs from one step to the next. Keep the best of a few.
    for _ in range(8 if len(phases) else 0):
        leaving_phases, arriving_phases = phases.T
        gap = norms(leaving_at(leaving_phases).state - arriving_at(arriving_phases).state)
        best[gap < least], least = phases[gap < least], np.fmin(gap, least)
        if not ((least > 0.1 * _MISMATCH) & (least < 1e-5)).any():
            break
        phases = find_roots(equations, phases, np.ones(2), iterations=1, trust_radius=1e-8, tol=0.0).unknowns
    distinct: list[Floats] = []
    for candidate in best[least < _MISMATCH]:
        if all(abs((other - candidate + 0.5) % 1 - 0.5).max() >= _NUDGE for other in distinct):
            distinct.append(candidate)
    return np.array(distinct)
