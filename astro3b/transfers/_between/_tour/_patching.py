"""Pairing the arrivals of a tour's two halves: those that lie on like orbits about the planet, in little enough time.

Between two moons the longitude and the time are free, since the moons stand in every way once in a synodic period.
The first half's far apsis is then the second half's near one, so half a revolution lies between the two arrivals.
"""

from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ...._base._arrays import Floats, Ints, norms
from ...._base._columns import Columns
from ...._base._groups import cell_labels, cheapest_of_each
from ._hopping import Hopping
from ._stretches import CLIMB, HEIGHT, SPENT, TIME


@dataclass(frozen=True)
class _Settings:
    """Found by trial on the moons of Jupiter. Speeds are in that of the first moon."""

    overtime: float = 1.02  # of the days allowed; the optimiser can take off that much by leaving an orbit faster
    time_bands: int = 24  # the second half's arrivals are searched band by band, by those that leave time for them
    neighbours: int = 4  # more than one, since a stretch is sought by its middle
    roughness: float = 0.5  # a neighbour may be 1 + this times as far as the nearest, which is quicker to find
    sampling: int = 25  # the first pass takes one in so many
    parts: int = 4  # in which the second is made, to bound its memory
    # With one moon, the longitude must match too. This speed turns an orbit by a radian, over the revolutions to come.
    speed_to_turn: float = 0.02
    # Pairs are of one kind if their halves take the same times and have the same tilt, to within these.
    time_cell: float = 3.0
    tilt_cell: float = 0.004


_SETTINGS = _Settings()
_TILT = slice(2, 4)  # of the coordinates


@dataclass
class Pairs(Columns):
    rows: Ints  # (n, 2): of each half's arrivals
    shares: Floats  # (n, 2): along those stretches
    score: Floats  # the Δv that is expected, in the problem's units


@dataclass
class _Arrivals(Columns):
    """The middles of some stretches, in the problem's units, and the changes along them."""

    point: Floats
    cost: Floats
    time: Floats
    change_of_point: Floats
    change_of_cost: Floats


class _Band(NamedTuple):
    """The second half's arrivals of like times. In the tree, a cheap one counts as nearer."""

    rows: Ints
    tree: Any
    least_cost: float
    least_time: float

    @classmethod
    def of(cls, arrivals: _Arrivals, rows: Ints) -> "_Band":
        from scipy.spatial import KDTree

        costs = arrivals.cost[rows]
        tree = KDTree(np.column_stack([arrivals.point[rows], costs - costs.min()]), balanced_tree=False)
        return cls(rows, tree, costs.min(), arrivals.time[rows].min())


def best_pairs(halves: list[Hopping], count: int) -> Pairs:
    """The best of each kind, up to so many."""
    request = halves[0].request
    first_half = halves[0].half
    axis = (first_half.first_axis + first_half.last_axis) / 2 if request.has_one_system else first_half.last_axis
    out, back = (_arrivals_of(half, axis**-0.5) for half in halves)
    longest = _SETTINGS.overtime * request.longest

    # A first pass with a sample of the arrivals shows what a pair may cost, which spares the second most of its work.
    pairs = Pairs(np.empty((0, 2), int), np.empty((0, 2)), np.empty(0))
    bands = (back.time / longest * _SETTINGS.time_bands).astype(int)
    trees = [_Band.of(back, np.flatnonzero(bands == band)) for band in np.unique(bands)]
    passes = [np.arange(0, len(out), _SETTINGS.sampling), *np.array_split(np.arange(len(out)), _SETTINGS.parts)]
    for asking, band in product(passes, trees):
        dearest = pairs.score[-1] if len(pairs) == count else np.inf
        found = _neighbours(out, back, asking, band, longest, dearest)
        found = found[request.might_take(out.time[found.rows[:, 0]] + back.time[found.rows[:, 1]], longest)]
        pairs = _best_of_each_kind(Pairs.joined([pairs, found]), out, back, count)
    return pairs


def _best_of_each_kind(pairs: Pairs, out: _Arrivals, back: _Arrivals, count: int) -> Pairs:
    """So many, the best first."""
    earlier, later = pairs.rows.T
    times = np.array([out.time[earlier], back.time[later]]) / _SETTINGS.time_cell
    kinds = cell_labels(*times, *(out.point[earlier, _TILT].T / _SETTINGS.tilt_cell))
    pairs = pairs[cheapest_of_each(kinds, pairs.score)]
    return pairs[np.argsort(pairs.score)[:count]]


def time_to_the_patch(half: Hopping, flights: Floats) -> Floats:
    """From those far apsides, in the half's own units. A quarter of a revolution on, both moons are far away."""
    if half.request.has_one_system:
        return np.zeros(len(flights))
    return np.pi / 2 * half.orbits(flights).axis ** 1.5


def _arrivals_of(half: Hopping, speed: float) -> _Arrivals:
    system, stretches = half.fan.system, half.tree.arrivals
    middles = stretches.at(0.5)
    unit_of_speed = system.length / system.time
    first, middle, last = (_coordinates(half, stretches.at(share), speed) for share in (0.0, 0.5, 1.0))
    return _Arrivals(
        point=middle,
        cost=middles[:, SPENT] * unit_of_speed,
        time=(middles[:, TIME] + time_to_the_patch(half, middles)) * system.time,
        change_of_point=last - first,
        change_of_cost=stretches.onward[:, SPENT] * unit_of_speed,
    )


def _coordinates(half: Hopping, flights: Floats, speed: float) -> Floats:
    """Speeds, whose differences estimate the burns that change one orbit into another. `speed` is the orbital one.

    They are the two apsides, and the inclination about the line of apsides and across it. A burn at one apsis moves
    the other by about four times its own share of the speed.
    """
    orbits = half.orbits(flights)
    apsides = np.sort([2 * orbits.axis - orbits.radius, orbits.radius], axis=0) * half.fan.system.length
    tilts = -half.half.side * np.array([flights[:, CLIMB] / orbits.speed, flights[:, HEIGHT] / orbits.radius])
    columns = [*(speed / 4 * np.log(apsides)), *(speed * tilts)]
    if half.request.has_one_system:
        columns += [_SETTINGS.speed_to_turn * turn(orbits.longitude) for turn in (np.cos, np.sin)]
    return np.column_stack(columns)


def _neighbours(out: _Arrivals, back: _Arrivals, asking: Ints, band: _Band, longest: float, dearest: float) -> Pairs:
    """For each of those arrivals of the first half, a few of the second."""
    asking = asking[(out.time[asking] + band.least_time < longest) & (out.cost[asking] + band.least_cost < dearest)]
    points = np.column_stack([out.point[asking], np.zeros(len(asking))])
    reach = dearest - band.least_cost - out.cost.min()
    distances, nearest = band.tree.query(points, _SETTINGS.neighbours, _SETTINGS.roughness, distance_upper_bound=reach)
    is_found = np.isfinite(distances)
    earlier = asking[np.nonzero(is_found)[0]]
    later = band.rows[nearest[is_found]]

    first, second = out[earlier], back[later]
    slides, gaps = _closest(first.point - second.point, first.change_of_point, -second.change_of_point)
    costs = first.cost + slides[0] * first.change_of_cost + second.cost + slides[1] * second.change_of_cost
    return Pairs(np.column_stack([earlier, later]), slides.T + 0.5, costs + gaps)


def _closest(gaps: Floats, *changes: Floats) -> tuple[Floats, Floats]:
    """The slides, from −½ to ½, along each of the changes that make the gaps least; and the gaps' lengths then."""
    slides = np.zeros((len(changes), len(gaps)))
    for _ in range(2):  # along each in turn; the two stretches are far from parallel, so twice is enough
        for slide, change in zip(slides, changes, strict=True):
            step = -(gaps * change).sum(axis=1) / np.maximum(norms(change) ** 2, 1e-300)
            step = (slide + step).clip(-0.5, 0.5) - slide
            gaps = gaps + step[:, None] * change
            slide += step
    return slides, norms(gaps)
