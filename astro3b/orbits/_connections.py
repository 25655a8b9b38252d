"""Homoclinic and heteroclinic connections between planar orbits."""

from dataclasses import dataclass

import numpy as np

from .. import _curves
from .._arrays import Floats, Ints, as_count, as_positive
from .._newton import newton
from .._progress import track
from .._records import Result
from ..events import Plane
from ..propagation import Flight, propagate
from ._orbit import Orbit
from ._shooting import Autonomous, flattened
from ._tube import Tube

_MISMATCH = 1e-9


@dataclass(frozen=True, eq=False, repr=False)
class Connection(Result, kind="connection"):
    """A trajectory that winds off one orbit and on to another with no burn.

    Attributes
    ----------
    state : ndarray, shape (4,)
        Where the two manifolds were joined.
    mismatch : float
        The distance between their states there.
    phases, times : ndarray, shape (2,)
        For the departure and the arrival: the phase on the orbit, and the time from `state` to there.
    starts : ndarray, shape (2, 4)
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
            "duration": self.model._show_time(self.duration),
            "mismatch": f"{self.mismatch:.1e}",
        }


def connections(
    departure: Orbit,
    arrival: Orbit | None = None,
    via: str | None = None,
    *,
    crossings: int = 3,
    duration: float | None = None,
) -> list[Connection]:
    """The connections between two planar orbits of one Jacobi constant, quickest first.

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
    """
    arrival = departure if arrival is None else arrival
    if not isinstance(departure, Orbit) or not isinstance(arrival, Orbit):
        raise TypeError("connections takes periodic orbits, such as those of orbits.lyapunov")
    model = departure.model
    if arrival.model != model:
        raise ValueError(f"the orbits belong to different models, {model!r} and {arrival.model!r}")
    if abs(departure.jacobi - arrival.jacobi) > 1e-11:
        raise ValueError(
            f"a connection keeps its Jacobi constant, but the orbits have {departure.jacobi:.12g} and "
            f"{arrival.jacobi:.12g}; ask for the arrival orbit with jacobi=departure.jacobi"
        )
    tubes = [_tube(departure, "unstable", via), _tube(arrival, "stable", via)]
    if tubes[0].toward == "secondary":
        plane, between = Plane("x", model.position("secondary")[0]), None
    else:
        plane, between = Plane("y"), (-1e9, model.position("primary")[0])

    cuts: dict[tuple[int, int], tuple[Floats, Floats]] = {}
    found = []
    for total in track(range(1, as_count(crossings, "crossings") + 1), "Seeking connections"):
        numbers = [total // 2 + 1, (total + 1) // 2]
        ends = []
        for tube, number in zip(tubes, numbers, strict=True):
            wait = (60.0 if between else 3.0 * number) if duration is None else as_positive(duration, "duration")
            ends.append(tube._crossings(plane, number, between, tube._departure.time_to_leave(tube.offset) + wait))
        for side, tube in enumerate(tubes):
            if (side, numbers[side]) not in cuts:
                cuts[side, numbers[side]] = _curves.refined(ends[side], tube.phases, tube._departure.laps, 0.03)
        for phases, rows in _joined(ends, [cuts[key] for key in enumerate(numbers)]):
            starts = np.vstack([tube._starts(phases[side, None]) for side, tube in enumerate(tubes)])
            mismatch = float(np.linalg.norm(rows[0, 4:] - rows[1, 4:]))
            found.append(Connection(departure, arrival, rows[0, 4:], mismatch, phases, -rows[:, 2], starts, total))
    return sorted(found, key=lambda connection: connection.duration)


def _tube(orbit: Orbit, kind: str, via: str | None) -> Tube:
    planar = Orbit(orbit.model, flattened(orbit.state), orbit.period, orbit.family, orbit.point)
    # A larger offset than usual: rounding at the start is magnified by its inverse.
    tube = planar.manifold(kind, via, 128, duration=0.0, offset=1e-4 * orbit.model._hill_radius)
    if tube.starts.shape[1] != 4:
        raise ValueError("connections are found between planar orbits that are unstable within the plane")
    return tube


def _joined(ends: list, cuts: list[tuple[Floats, Floats]]) -> list[tuple[Floats, Floats]]:
    """The two phases and the two rows of `Tube._crossings` at each distinct crossing of two cuts."""
    loops = [(np.append(phases, np.ceil(phases[-1])), np.vstack([rows, rows[0]])) for phases, rows in cuts]
    places = _curves.crossings(*(rows[:, :2] for _, rows in loops))
    # Links that bridge a jump, or on which the two run opposite ways through the plane, cross only on paper.
    links = [rows[at.astype(int)[:, None] + [0, 1], 4:] for at, (_, rows) in zip(places, loops, strict=True)]
    lengths = sum(np.linalg.norm(np.diff(link, axis=1)[:, 0], axis=1) for link in links)
    real = (np.linalg.norm(links[0][:, 0] - links[1][:, 0], axis=1) < 1.5 * lengths) & (lengths < 0.5)
    places = (places[0][real], places[1][real])
    guess = np.column_stack([np.interp(at, np.arange(len(p)), p) for at, (p, _) in zip(places, loops, strict=True)])
    if not len(guess):
        return []
    step = 1e-7

    def equations(phases: Floats, _: Ints) -> tuple[Floats, Floats]:
        first, second = (
            end((phases[:, [i]] + [0, step]).ravel())[:, :2].reshape(-1, 2, 2) for i, end in enumerate(ends)
        )
        slopes = np.stack([first[:, 1] - first[:, 0], second[:, 0] - second[:, 1]], axis=2) / step
        return first[:, 0] - second[:, 0], slopes

    phases, converged = newton(equations, guess, np.ones(2), reach=0.01)
    phases = phases[converged]
    best, least = phases.copy(), np.full(len(phases), np.inf)
    # At the solution only rounding is left, which differs from one step to the next. Keep the best of a few.
    for _ in range(8 * bool(len(phases))):
        first, second = (end(phases[:, i])[:, 4:] for i, end in enumerate(ends))
        gap = np.linalg.norm(first - second, axis=1)
        best[gap < least], least = phases[gap < least], np.fmin(gap, least)
        if not ((least > 0.1 * _MISMATCH) & (least < 1e-5)).any():
            break
        phases = newton(equations, phases, np.ones(2), iterations=1, reach=1e-8, tol=0.0)[0]
    best = best[least < _MISMATCH]
    best = best[[not (abs((best[:i] - best[i] + 0.5) % 1 - 0.5).max(axis=1) < 1e-7).any() for i in range(len(best))]]
    return [(pair, np.vstack([end(pair[i, None]) for i, end in enumerate(ends)])) for pair in best]
