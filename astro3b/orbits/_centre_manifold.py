"""The return map of the centre manifold of L1 or L2, with no series, and so in any model.

A trajectory that starts a little off the manifold leaves it, toward the secondary or away. Bisection between the
two finds a start that stays for several revolutions. It is flown to its next return, where its error has grown some
two thousand times, and is corrected again. The error along the stable direction dies away by itself.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base._arguments import as_count, as_number, as_point
from .._base._arrays import Floats, Ints, norms, spatial
from .._base._columns import Columns
from .._base._notes import note
from .._base._progress import track
from .._base._records import rows_of
from .._engine._status import Status
from .._numerics._bisect import bisect
from ..events import Plane
from ..models._interface import require
from ..models._neck import neck_offset
from ..models._offers import Feature, require_offer
from ..propagation import propagate
from ..sections import ReturnMap, Section
from ._motion import Autonomous, jacobi_gradient
from ._named import lyapunov, vertical
from ._orbit import Orbit

_MOST_TRAJECTORIES, _MOST_RETURNS = 300, 10_000

# These sizes of a change of state are shares of the distance from the point to the secondary.
_RESOLUTION = 1e-12  # of the bisection. One return magnifies it into the next correction
_FIRST_BRACKET = 2048 * _RESOLUTION  # most corrections are smaller
_SETTLING_BRACKET, _WIDEST_BRACKET = 1e-3, 1.0  # for a rough start
_LARGEST_CORRECTION = 1e-6  # a trajectory that needs more has been lost
_WIDENING = 2.0  # of a bracket whose ends both leave on one side
_ROUNDING = 1e-15  # of a position, which limits all of these about a very light secondary

_SETTLING = 5  # returns that are dropped while a rough start's stable part dies, by a hundred times or more in each
_PATIENCE = 12  # revolutions. A trajectory that stays for so long needs no better start
_MOST_STEPS = 5000  # of such a flight, which takes a few hundred unless it passes close to a body

_SPARE = 3  # so many times the trajectories wanted are tried, and those that are spread most evenly are kept
_TRIAL_RETURNS = 40  # in which most go once round their curves
_NEAR_THE_BOUNDARY = 0.01  # vz of the two outermost starts, as a share of the vertical orbit's
_PHASE_SPREAD = 0.08  # of a period, either side of the Lyapunov orbit's tips, between which the halo islands lie
_SAMPLES = 200  # along that orbit


@dataclass(frozen=True, eq=False, repr=False)
class CentreManifold(ReturnMap, kind="centre_manifold"):
    """A return map of trajectories that were held on the centre manifold of a libration point.

    Attributes
    ----------
    points : ndarray, shape (n, returns + 1, 4)
        x, y, vx and vy where each rises through z = 0, with NaN after one is lost.
    times : ndarray, shape (n, returns + 1)
    status : ndarray, shape (n,)
        `Status.EVENT` where every return was made, and `Status.FINISHED` where the trajectory was lost.
    point : int
    boundary : Orbit
        The planar Lyapunov orbit, which lies in the section and is the edge of the picture.
    corrections : ndarray, shape (n, returns + 1)
        The length of the change of state that was made at each point.
    lost : int
        How many starts could not be held, among them those that were only tried.
    """

    point: int
    boundary: Orbit
    corrections: Floats
    lost: int

    @property
    def largest_correction(self) -> float:
        return float(np.nanmax(self.corrections))

    @property
    def rows(self) -> list[dict[str, Any]]:
        """A dictionary for each start and each return."""
        return rows_of(self._columns | {"correction": self.corrections[np.isfinite(self.times)]})

    def _summary(self) -> dict[str, str]:
        lines = super()._summary()
        lines["section"] += f", at L{self.point}"
        lines["status"] = f"{self.lost} of the starts that were tried were lost" if self.lost else "all were held"
        return lines | {"corrections": f"up to {self.largest_correction:.0e}, in position and velocity together"}


def centre_manifold(
    model: Autonomous, point: int, *, jacobi: float, count: int = 40, returns: int = 200
) -> CentreManifold:
    """The map of all the motion that stays near L1 or L2 with one Jacobi constant, on the section z = 0.

    Its picture has the vertical orbit in the middle, Lissajous orbits round it, and the planar Lyapunov orbit as its
    edge. Past the halo orbits' bifurcation it also has their two islands of quasi-halo orbits.

    Parameters
    ----------
    model : CR3BP, Hill or Perturbed
        It must have a Jacobi constant, and leave the plane z = 0 alone.
    point : {1, 2}
    jacobi : float
        Below that of the point, and high enough that the Lyapunov orbit does not reach the secondary's x.
    count : int
        The number of trajectories. They are chosen to be evenly spread.
    returns : int
        Of each.

    Returns
    -------
    CentreManifold
        A `ReturnMap`, which also has the size of each correction.

    Notes
    -----
    The manifold is unstable, so each trajectory is corrected at each return, at the same Jacobi constant, by about
    1e-9 of the distance from the point to the secondary. One that needs over 1e-6 of it is ended and counted as lost.
    Where that distance is under 0.001, rounding sets these sizes, and they are shares of 0.001.

    Examples
    --------
    >>> import astro3b as a3
    >>> found = a3.orbits.centre_manifold(a3.CR3BP.of("earth", "moon"), 1, jacobi=3.15, count=4, returns=3)
    >>> print(found.points.shape, found.largest_correction < 1e-9)
    (4, 4, 4) True
    """
    require(model, Feature.JACOBI_INTEGRAL, wanted="a CR3BP or a Hill")
    require_offer(model, Feature.INVARIANT_PLANE, "This picture is bounded by an orbit that stays in a plane")
    if as_point(point) not in (1, 2):
        raise ValueError(f"the centre manifold is mapped at L1 or L2, not {point!r}")
    point = int(as_point(point))
    jacobi = as_number(jacobi, "jacobi")
    count = as_count(count, "count", most=_MOST_TRAJECTORIES)
    returns = as_count(returns, "returns", most=_MOST_RETURNS)
    if jacobi >= model.libration_jacobi(point):
        raise ValueError(
            f"jacobi must be below that of L{point}, {model.libration_jacobi(point):.9g}, not {jacobi:.9g}"
        )

    boundary = lyapunov(model, point, jacobi=jacobi, match=0)
    keeper = _Keeper.within(boundary, point, Section(model, z=0.0, jacobi=jacobi))
    starts = _rough_starts(boundary, vertical(model, point, jacobi=jacobi, match=0), _SPARE * count)
    trial = keeper.follow(keeper.settled(starts), min(returns, _TRIAL_RETURNS))
    if not len(trial):
        raise RuntimeError(
            f"none of {len(starts)} starts could be held near L{point} at C = {jacobi:.9g}; try a higher jacobi"
        )
    chosen = trial[_most_spread(trial.states[..., :2], count)]
    paths = keeper.extended(chosen, returns)

    lost = len(starts) - int(trial.held.sum()) + int(chosen.held.sum() - paths.held.sum())
    if lost:
        note(
            f"{lost} of the {len(starts)} starts that were tried could not be held near L{point}, so the picture may "
            "have gaps. A higher Jacobi constant loses fewer."
        )
    points = paths.states[..., [0, 1, 3, 4]]
    status = np.where(paths.held, Status.EVENT, Status.FINISHED).astype(np.int8)
    return CentreManifold(keeper.section, points, paths.times, status, point, boundary, paths.corrections, lost)


@dataclass
class _Paths(Columns):
    """For each trajectory, a column for each crossing. They hold NaN from where it is lost."""

    states: Floats
    times: Floats
    corrections: Floats

    @property
    def held(self) -> Any:
        return np.isfinite(self.times[:, -1])


@dataclass(frozen=True)
class _Keeper:
    """What holds trajectories on the manifold. All its states are on the section."""

    section: Section
    size: float  # the distance from the point to the secondary
    unstable: Floats  # the point's unstable direction, toward the secondary
    walls: tuple[Plane, ...]  # of a box round the manifold. The first is at the secondary's x
    period: float  # of one revolution, roughly

    @classmethod
    def within(cls, boundary: Orbit, point: int, section: Section) -> "_Keeper":
        model = boundary.model
        at_rest = np.append(model.libration_point(point), np.zeros(3))
        growths, directions = np.linalg.eig(propagate(model, at_rest, 1.0, stm=True).stm)
        unstable = directions[:, abs(growths).argmax()].real
        unstable[[2, 5]] = 0.0

        offset = neck_offset(model, point)
        walls = _walls(boundary, offset)
        return cls(section, abs(offset), unstable * np.sign(-offset * unstable[0]), walls, boundary.period)

    def settled(self, states: Floats) -> Floats:
        """States near the manifold, some returns on from rough ones. Those that are lost are left out."""
        for _ in range(_SETTLING):
            states = self._corrected(states, _SETTLING_BRACKET, _WIDEST_BRACKET)
            states, _ = self._next_returns(states[np.isfinite(states[:, 0])])
            states = states[np.isfinite(states[:, 0])]
        return states

    def follow(self, states: Floats, returns: int) -> _Paths:
        """Those that cannot be held even at their starts are left out."""
        starts = self._corrected(states, _FIRST_BRACKET, _LARGEST_CORRECTION)
        paths = _Paths(starts[:, None], np.zeros((len(states), 1)), norms(starts - states)[:, None])
        return self.extended(paths[np.isfinite(starts[:, 0])], returns)

    def extended(self, paths: _Paths, returns: int) -> _Paths:
        """The same trajectories, flown on until each has made that many returns in all."""
        made = paths.times.shape[1] - 1
        longer = _Paths(*(np.full((len(paths), returns + 1, *each.shape[2:]), np.nan) for each in paths.arrays()))
        longer[:, : made + 1] = paths
        for number in track(range(made + 1, returns + 1), "Holding trajectories on the centre manifold"):
            rows = np.flatnonzero(np.isfinite(longer.times[:, number - 1]))
            arrivals, durations = self._next_returns(longer.states[rows, number - 1])
            returned = np.isfinite(arrivals[:, 0])
            states = np.full_like(arrivals, np.nan)
            states[returned] = self._corrected(arrivals[returned], _FIRST_BRACKET, _LARGEST_CORRECTION)
            crossings = _Paths(states, longer.times[rows, number - 1] + durations, norms(states - arrivals))
            held = np.isfinite(states[:, 0])
            longer[rows[held], number] = crossings[held]
        return longer

    def _next_returns(self, states: Floats) -> tuple[Floats, Floats]:
        """The states, which are NaN where there is no return, and the times of flight."""
        rising = Plane("z", direction=+1, stop_after=1)
        flight = propagate(self.section.model, states, _PATIENCE * self.period, events=rising, max_steps=_MOST_STEPS)
        arrivals = np.where((flight.status == Status.EVENT)[:, None], flight.state, np.nan)
        arrivals[:, 2] = 0.0
        return arrivals, flight.time

    def _corrected(self, states: Floats, first: float, widest: float) -> Floats:
        """Each is moved along the unstable direction to where it stays, or is NaN if that is over `widest` away."""
        model: Any = self.section.model
        states = states.copy()
        squares = (states[:, 3:] ** 2).sum(axis=1, keepdims=True)
        wanted = np.maximum(self.section.square_speed(states[:, :2]), 0)[:, None]
        states[:, 3:] *= np.sqrt(wanted / squares)

        # A small change of speed goes with the move, and keeps the Jacobi constant.
        directions = np.tile(self.unstable, (len(states), 1))
        gains = jacobi_gradient(model, states) @ self.unstable
        directions[:, 3:] += states[:, 3:] * gains[:, None] / (2 * np.where(wanted > 0, wanted, np.inf))

        unit = max(self.size, _ROUNDING / _RESOLUTION)
        widths = np.full((len(states), 1), np.nan)
        unbracketed = np.flatnonzero(wanted > 0)
        width = first * unit
        while len(unbracketed) and width < widest * unit:
            moves = width * directions[unbracketed]
            ahead = self._sides(states[unbracketed] + moves)
            behind = self._sides(states[unbracketed] - moves)
            is_bracket = (ahead >= 0) & (behind <= 0)
            widths[unbracketed[is_bracket]] = width
            unbracketed = unbracketed[~is_bracket]
            width *= _WIDENING
        moves = widths * directions
        inner, outer = bisect(self._sides, states + moves, states - moves, _RESOLUTION * unit)
        return (inner + outer) / 2

    def _sides(self, states: Floats) -> Floats:
        """+1 for those that leave toward the secondary, −1 for those that leave otherwise, and 0 if they stay."""
        model = self.section.model
        flight = propagate(model, states, _PATIENCE * self.period, events=self.walls, max_steps=_MOST_STEPS)
        sides = np.where(flight.status == Status.FINISHED, 0.0, +1.0)  # a flight that fails does so at the secondary
        for hits in flight.events[1:]:
            sides[hits.index] = -1.0
        return sides


def _walls(boundary: Orbit, offset: float) -> tuple[Plane, ...]:
    """Whatever goes round the secondary passes its x, so the first wall is there. `offset` is the point's x from it.

    Large tori reach well past the Lyapunov orbit, so the other walls are as far again beyond that orbit.
    """
    model = boundary.model
    path = boundary(np.linspace(0, boundary.period, _SAMPLES))
    secondary = float(model.position("secondary")[0])
    reaches = (path[:, 0] - secondary) / offset
    if reaches.min() <= 0:
        raise ValueError(
            f"at C = {boundary.jacobi:.9g} the Lyapunov orbit reaches past the secondary, so the trajectories that "
            "leave it cannot be told from those that stay; give a higher Jacobi constant"
        )
    far = secondary + offset * float(reaches.max() + 1)
    if model.has("primary"):
        far = max(far, float(model.position("primary")[0]))
    places = [
        ("x", secondary),
        ("x", far),
        ("y", path[:, 1].min() - abs(offset)),
        ("y", path[:, 1].max() + abs(offset)),
    ]
    return tuple(Plane(axis, value, stop_after=1) for axis, value in places)


def _rough_starts(boundary: Orbit, middle: Orbit, count: int) -> Floats:
    """Blends of the vertical orbit's crossing with the Lyapunov orbit's states near its two tips, outermost first.

    A line from the middle to a tip meets every Lissajous orbit, and passes through a halo island.
    """
    rising = Plane("z", direction=+1, stop_after=1)
    centre = propagate(middle.model, middle(middle.period / 4), 2 * middle.period, events=rising).state
    times = np.linspace(0, boundary.period, _SAMPLES)
    heights = boundary(times)[:, 1]
    numbers = np.arange(count)
    tips = times[[heights.argmax(), heights.argmin()]][numbers % 2]
    scatter = 2 * (numbers * (np.sqrt(5) - 1) / 2 % 1) - 1  # steps of the golden ratio fill a range evenly
    edges = spatial(boundary(tips + _PHASE_SPREAD * boundary.period * scatter))

    # The two motions share the energy as the squares of a cosine and a sine do.
    angles = np.pi / 2 * (numbers + 0.5) / count
    angles[:2] = _NEAR_THE_BOUNDARY  # these follow the edges of the islands
    starts = centre + np.cos(angles)[:, None] * (edges - centre)
    starts[:, 2] = 0.0
    starts[:, 5] = np.sin(angles) * centre[5]
    return starts


def _most_spread(curves: Floats, count: int) -> Ints:
    """Which of some curves of (x, y) to keep: the innermost, the two outermost, then the farthest from all so far."""
    from scipy.spatial import KDTree

    curves = np.where(np.isfinite(curves), curves, curves[:, :1])
    extents = np.ptp(curves.reshape(-1, 2), axis=0)
    curves = curves / np.where(extents > 0, extents, 1.0)
    distances = np.full(len(curves), np.inf)
    first_choices = [len(curves) - 1, 0, 1]
    chosen = []
    for number in range(min(count, len(curves))):
        farthest = first_choices[number] if number < len(first_choices) else int(distances.argmax())
        chosen.append(farthest)
        distances = np.minimum(distances, KDTree(curves[farthest]).query(curves)[0].min(axis=1))
        distances[farthest] = -1.0
    return np.sort(chosen)
