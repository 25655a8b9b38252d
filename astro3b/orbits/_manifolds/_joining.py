"""What every search for connections shares: the section, and Newton's method on the two halves."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..._base._arrays import Bools, Floats, Ints, norms
from ..._base._columns import Columns
from ..._numerics._dense import find_roots
from ..._numerics._stops import Stop
from ...events import Plane
from ._branch import Crossings

OFFSET = 1e-4  # Hill radii; more than a manifold's usual one, since rounding at the start is magnified by its inverse
_WAIT_AT_THE_SECONDARY = 3.0  # for each crossing
_WAIT_ELSEWHERE = 60.0  # in all, since a lap takes tens of units
_POLISHINGS = 8  # at a solution only rounding is left, which differs from step to step, so the best of these is kept
_NEARLY = 1e-5  # halves that are farther apart after Newton's method are not kept apart by rounding
_FAR = 1e9

# The crossings of one half. It takes that half's unknowns, of shape (n, k), and the guess to which each row belongs.
Half = Callable[[Floats, Ints], Crossings]


class MeetingPlane(NamedTuple):
    """The section on which the halves of a connection meet, and the range along it in which crossings count."""

    plane: Plane
    between: tuple[float, float] | None

    @classmethod
    def of(cls, model: Any, at_the_secondary: bool) -> "MeetingPlane":
        if at_the_secondary:
            return cls(Plane("x", model.position("secondary")[0]), None)
        if not model.has("primary"):
            raise ValueError(
                "away from the secondary, connections are sought on a section beyond the primary, which this model "
                "lacks; use via='secondary', or a CR3BP"
            )
        return cls(Plane("y"), (-_FAR, model.position("primary")[0]))

    def usual_wait(self, crossing: float) -> float:
        """For that crossing of a manifold from L1 or L2, after it has left."""
        return _WAIT_ELSEWHERE if self.between else _WAIT_AT_THE_SECONDARY * crossing

    def __str__(self) -> str:
        return "y = 0 beyond the primary" if self.between else "the plane of the secondary's x"


def shares_of(total: int) -> tuple[int, int]:
    """Each half makes about half of a connection's crossings, and both count the one at which they meet."""
    return total // 2 + 1, (total + 1) // 2


class Settings(NamedTuple):
    """Of Newton's method. Each guess has a scale for each unknown, which is the unit of the first three."""

    nudge: float  # for derivatives
    trust_radius: float
    tol: float
    mismatch: float  # the most by which the halves of a connection may differ


@dataclass
class Joins(Columns):
    """Pairs of halves that meet. The second axis, where there is one, has the leaving half and the arriving one."""

    guess: Ints  # the number of the guess from which each was found
    unknowns: Floats  # (n, 2, k)
    times: Floats  # from each half's start to the section
    state: Floats
    mismatch: Floats


def join(halves: tuple[Half, Half], guesses: Floats, scales: Floats, settings: Settings) -> Joins:
    """Solve for the unknowns, of shape (n, 2, k), at which two halves cross the section at one point.

    Every guess at which the halves came close has a row, so the caller can tell how many miss `settings.mismatch`.
    """
    count, _, size = guesses.shape
    state_size = 2 * size + 2
    best = Joins(
        np.arange(count), guesses.copy(), np.zeros((count, 2)), np.zeros((count, state_size)), np.full(count, np.inf)
    )
    if not count:
        return best
    scales = np.broadcast_to(scales, guesses.shape)

    def linearised(unknowns: Floats, rows: Ints) -> list[_Linearised]:
        unknowns = unknowns.reshape(-1, 2, size)
        nudges = settings.nudge * scales[rows]
        return [_linearised(half, unknowns[:, side], rows, nudges[:, side]) for side, half in enumerate(halves)]

    def equations(unknowns: Floats, rows: Ints) -> tuple[Floats, Floats]:
        return _gaps(*linearised(unknowns, rows))

    def keeping_the_best(unknowns: Floats, active: Ints) -> tuple[Floats, Floats]:
        leaving, arriving = linearised(unknowns, rows[active])
        mismatch = norms(leaving.found.state - arriving.found.state)
        times = np.column_stack([leaving.found.time, arriving.found.time])
        trials = Joins(rows[active], unknowns.reshape(-1, 2, size), times, _meeting_states(leaving, arriving), mismatch)
        better = trials[mismatch < best.mismatch[trials.guess]]
        best[better.guess] = better
        return _gaps(leaving, arriving)

    scale = scales.reshape(count, -1)
    roots = find_roots(
        equations, guesses.reshape(count, -1), scale, trust_radius=settings.trust_radius, tol=settings.tol
    )
    unknowns = roots.unknowns
    # Rounding can keep the steps from settling at a true root, so each is judged by its mismatch alone.
    rows = np.flatnonzero(roots.stops != Stop.NOT_FINITE)
    for _ in range(_POLISHINGS):
        if not len(rows):
            break
        step = find_roots(
            keeping_the_best, unknowns[rows], scale[rows], iterations=1, trust_radius=settings.nudge, tol=0
        )
        unknowns[rows] = step.unknowns
        rows = np.flatnonzero((best.mismatch > 0.1 * settings.mismatch) & (best.mismatch < _NEARLY))
    return best[best.mismatch < _NEARLY]


class _Linearised(NamedTuple):
    """The crossings of one half, and their derivatives by its unknowns."""

    found: Crossings
    point_slopes: Floats
    state_slopes: Floats


def _linearised(half: Half, unknowns: Floats, rows: Ints, nudges: Floats) -> _Linearised:
    count, size = unknowns.shape
    trials = np.concatenate([unknowns, *(unknowns + nudges * axis for axis in np.eye(size))])
    found = half(trials, np.tile(rows, size + 1))

    def slopes(values: Floats) -> Floats:
        here, *nudged = np.split(values, size + 1)
        return (np.stack(nudged, axis=2) - here[..., None]) / nudges[:, None]

    return _Linearised(found[:count], slopes(found.point), slopes(found.state))


def _gaps(leaving: _Linearised, arriving: _Linearised) -> tuple[Floats, Floats]:
    """Between the two halves on the section, and their Jacobians."""
    jacobians = np.concatenate([leaving.point_slopes, -arriving.point_slopes], axis=2)
    return leaving.found.point - arriving.found.point, jacobians


def _meeting_states(leaving: _Linearised, arriving: _Linearised) -> Floats:
    """Where the tangents of the two manifolds meet.

    Rounding moves each half along its own manifold, and hardly off it. So this is more accurate than either's end.
    """
    gaps, jacobians = map(np.nan_to_num, _gaps(leaving, arriving))
    steps = np.linalg.pinv(jacobians) @ gaps[..., None]
    leaving_steps, _ = np.split(steps, 2, axis=1)
    return leaving.found.state - (np.nan_to_num(leaving.state_slopes) @ leaving_steps)[..., 0]


def first_of_each(states: Floats, within: float) -> Bools:
    """Which states have no earlier one within that distance."""
    from scipy.spatial import KDTree

    first = np.ones(len(states), bool)
    first[KDTree(states).query_pairs(within, output_type="ndarray")[:, 1]] = False
    return first
