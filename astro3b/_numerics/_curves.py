"""Ordered curves in the plane of a section, and surfaces made of them: sampling them, and asking where points lie."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .._base._arguments import as_floats
from .._base._arrays import Bools, Floats, Ints, as_complex
from .._base._columns import Columns

T = TypeVar("T", bound=Columns)

_MOST_HALVINGS = 24  # of a step in phase, after which a link that is still long is a jump
_FINEST_BREAK = 1e-5  # in phase: how closely the end of a broken loop is sought
_SHARPEST_TURN = 0.15  # radians; a spline through gentler turns is good to about 1e-8
_SHORTEST_LINK = 1e-4  # of the spacing, so that a true corner does not take every point
_LONGEST_LOOP = 200  # times its own extent; one that is folded more is left coarse


def size(points: Floats) -> Floats:
    """The extent in each coordinate. Position and velocity have different units, so shapes are judged in these."""
    points = points[np.isfinite(points).all(axis=1)]
    return np.maximum(np.ptp(points, axis=0), 1e-300) if len(points) else np.ones(points.shape[1])


def roughness(points: Floats) -> tuple[Floats, Floats]:
    """For the link from each point of a loop to the next: its length, and the sharper turn at its ends."""
    links = as_complex((np.roll(points, -1, axis=0) - points) / size(points))
    turns = abs(np.angle(links * np.roll(links, 1).conj()))
    return abs(links), np.fmax(turns, np.roll(turns, -1))


def refined(evaluate: Callable[[Floats], T], phases: Floats, cycle: float, spacing: float) -> T:
    """Add phases where a loop stretches, turns or breaks off.

    `evaluate` gives a table with the columns `phase` and `point`. A point that does not exist is NaN.
    """
    return refined_further(evaluate, evaluate(phases), cycle, spacing, _LONGEST_LOOP / spacing)


def refined_further(
    evaluate: Callable[[Floats], T], known: T, cycle: float, spacing: float, most: float, finest: float = 0.0
) -> T:
    """As `refined`, from a table that is known. It ends at over `most` rows, and halves no step under `finest`."""
    table: Any = known
    for _ in range(_MOST_HALVINGS):
        length, turn = roughness(table.point)
        gaps = np.diff(table.phase, append=table.phase[0] + cycle)
        missing = np.isnan(table.point).any(axis=1)
        breaks_off = (missing != np.roll(missing, -1)) & (gaps > _FINEST_BREAK)
        turns_sharply = (turn > _SHARPEST_TURN) & (length > _SHORTEST_LINK * spacing)
        coarse = ((length > spacing) | turns_sharply | breaks_off) & (gaps > finest)
        if not coarse.any() or len(table) > most:
            break
        table = table.joined([table, evaluate(table.phase[coarse] + gaps[coarse] / 2)])
        table = table[np.argsort(table.phase, kind="stable")]
    return table


def grid_gaps(points: Floats) -> Floats:
    """For a surface that closes both ways, sampled on a grid of shape (n, m, d): the length of each link.

    The result has shape (2, n, m), for the links to the next row and to the next column. It is in shares of the extent.
    """
    scaled = points / size(points.reshape(-1, points.shape[-1]))
    return np.array([np.linalg.norm(np.roll(scaled, -1, axis) - scaled, axis=-1) for axis in (0, 1)])


def refined_grid(
    evaluate: Callable[[Floats], T], axes: list[Floats], cycles: Floats, spacing: float, most: float
) -> tuple[list[Floats], T]:
    """Add whole rows and columns where a surface that closes both ways stretches. The grid keeps within `most` points.

    `evaluate` takes pairs of parameters and gives a table with the column `point`, which is NaN where there is none.
    The result is the values of each parameter, and the table for all their pairs, row by row.
    """
    axes = list(axes)
    table: Any = evaluate(pairs_of(axes))
    for _ in range(_MOST_HALVINGS):
        before = len(table)
        for axis in (0, 1):
            shape = len(axes[0]), len(axes[1])
            gaps = np.nan_to_num(grid_gaps(table.point.reshape(*shape, -1))[axis])
            steps = np.diff(axes[axis], append=axes[axis][0] + cycles[axis])
            # Where there is no room for all, those steps are halved that leave the most of the surface coarse.
            coarse_share = steps * (gaps > spacing).sum(axis=1 - axis)
            room = max(int(most - len(table)) // shape[1 - axis], 0)
            halved = np.argsort(-coarse_share, kind="stable")[: min(room, np.count_nonzero(coarse_share))]
            if not len(halved):
                continue
            added = list(axes)
            added[axis] = axes[axis][halved] + steps[halved] / 2
            pairs = np.vstack([pairs_of(axes), pairs_of(added)])
            table = table.joined([table, evaluate(pairs_of(added))])[np.lexsort(pairs.T[::-1])]
            axes[axis] = np.sort(np.append(axes[axis], added[axis]))
        if len(table) == before:
            break
    return axes, table


def pairs_of(axes: list[Floats]) -> Floats:
    """Every pair of a value from each of two axes, row by row."""
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 2)


def signed_area(points: Floats) -> float:
    """Positive for a polygon that runs counter-clockwise."""
    x, y = (points - points[0]).T
    return float(x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2


def own_axes(points: Floats) -> Floats:
    """A curve's principal axes as rows, each as long as its spread. On them, a straight sliver is round."""
    _, spread, axes = np.linalg.svd((points - points.mean(axis=0)) / np.sqrt(len(points)), full_matrices=False)
    return axes * np.maximum(spread, 1e-6 * spread[0] + 1e-15)[:, None] * [[1], [np.sign(np.linalg.det(axes))]]


def rounded(vectors: Floats, axes: Floats) -> Any:
    """Vectors on those axes, as complex numbers."""
    return as_complex(vectors @ np.linalg.inv(axes))


def outward(links: Any, axes: Floats) -> Floats:
    """The normals of a counter-clockwise curve's `rounded` links, in ordinary coordinates."""
    return np.column_stack([links.imag, -links.real]) @ axes


class Loop:
    """A smooth closed curve through ordered points: a periodic quintic spline, kept as a fine polygon.

    A spline would ring at a corner, so a curve that turns by more than `sharpest` at a point is taken as a polygon.
    """

    _FINE = 128

    def __init__(self, points: Floats, sharpest: float = 1.0) -> None:
        from scipy.interpolate import make_interp_spline

        self._axes = own_axes(points)
        length = abs(rounded(np.roll(points, -1, axis=0) - points, self._axes))
        kept = length > 1e-3 * np.minimum(np.roll(length, 1), np.roll(length, -1)) + 1e-14
        self._points, self.knots = points[kept], np.append(0, np.cumsum(length[kept]))
        self._links = rounded(np.roll(self._points, -1, axis=0) - self._points, self._axes)
        self._turns = abs(np.angle(self._links / np.roll(self._links, 1)))
        closed = np.vstack([self._points, self._points[0]])
        self.spline = make_interp_spline(
            self.knots, closed, 5 if self._turns.max() < sharpest else 1, bc_type="periodic"
        )

    def between(self) -> tuple[Floats, Floats, Floats]:
        """The middle of each link, its outward normal, and how far across the curve a spline of higher degree lies."""
        from scipy.interpolate import make_interp_spline

        places = (self.knots[1:] + self.knots[:-1]) / 2
        middles, along = self.spline(places), self.spline(places, 1)
        if self.spline.k == 1:
            doubt = np.linalg.norm(along, axis=1) * np.diff(self.knots) * self._turns / 8  # the sag of a chord
        else:
            finer = make_interp_spline(self.knots, np.vstack([self._points, self._points[0]]), 7, bc_type="periodic")
            doubt = abs((as_complex(finer(places) - middles) / np.sign(as_complex(along))).imag)
        return middles, outward(rounded(along, self._axes) * np.diff(self.knots), self._axes), doubt

    def respaced(self, count: int) -> tuple[Floats, Floats]:
        """New points, crowded where the curve turns, and outward normals as long as their spacing."""
        turns, lengths, middles = self._turns, abs(self._links), (self.knots[1:] + self.knots[:-1]) / 2
        spacing = 1 / (1 / self.knots[-1] + (turns + np.roll(turns, -1)) / (2 * lengths * turns.sum()))
        # The spacing may change only gradually, or the spline would ring.
        apart = abs(middles[:, None] - middles)
        spacing = (spacing + 0.08 * count * np.minimum(apart, self.knots[-1] - apart)).min(axis=1)
        weight = np.append(0, np.cumsum(lengths / spacing))
        places = np.interp(np.arange(count) / count * weight[-1], weight, self.knots)
        links = rounded(self.spline(places, 1), self._axes) * np.diff(places, append=self.knots[-1])
        return self.spline(places), outward(links, self._axes)

    @cached_property
    def _polygon(self) -> Floats:
        places = np.arange(self._FINE * (len(self.knots) - 1) + 1) / self._FINE
        polygon = self.spline(np.interp(places, np.arange(len(self.knots)), self.knots))
        polygon[-1] = polygon[0]
        return polygon

    def sampled(self, count: int) -> tuple[Floats, Floats]:
        """Points that are evenly spaced on the curve's own axes, and its direction at each."""
        places = np.linspace(0, self.knots[-1], count, endpoint=False)
        return self.spline(places), self.spline(places, 1)

    def outline(self) -> Floats:
        """Several points along every link, with the first again at the end."""
        return self._polygon[:: self._FINE // 8]

    @property
    def area(self) -> float:
        return signed_area(self._polygon)

    @property
    def error(self) -> float:
        return float(self.between()[2].max())

    def distance(self, points: Floats) -> Floats:
        return distance_to_polygon(self._polygon, points)

    def contains(self, points: Floats) -> Bools:
        return inside_polygon(self._polygon, points)


def distance_to_polygon(polygon: Floats, points: Floats) -> Floats:
    """The polygon has short links, and ends on its first corner."""
    from scipy.spatial import KDTree

    corners = polygon[:-1]
    nearest = KDTree(corners, balanced_tree=False, compact_nodes=False).query(points, k=4)[1]
    first = np.hstack([nearest, nearest - 1]) % len(corners)
    link, offset = polygon[first + 1] - corners[first], points[:, None] - corners[first]
    share = np.clip((offset * link).sum(axis=2) / np.maximum((link * link).sum(axis=2), 1e-300), 0, 1)
    return np.linalg.norm(offset - share[..., None] * link, axis=2).min(axis=1)


def inside_polygon(polygon: Floats, points: Floats) -> Bools:
    """Count the links that a level ray from each point crosses. With the points sorted, a link meets a run of them."""
    order = np.argsort(points[:, 1])
    start, end = polygon[:-1], np.roll(polygon[:-1], -1, axis=0)
    low, high = np.sort(np.searchsorted(points[order, 1], [start[:, 1], end[:, 1]]), axis=0)
    link = np.repeat(np.arange(len(start)), high - low)
    point = order[np.arange(len(link)) - np.repeat(np.cumsum(high - low) - high, high - low)]
    share = (points[point, 1] - start[link, 1]) / (end - start)[link, 1]
    crossed = points[point, 0] < start[link, 0] + share * (end - start)[link, 0]
    return np.bincount(point[crossed], minlength=len(points)) % 2 == 1


class Enclosure:
    """The inside test and the distance function of a result that consists of closed curves."""

    def _outlines(self) -> list[Floats]:
        return [self.points]  # type: ignore[attr-defined]

    @cached_property
    def _loops(self) -> list[Loop]:
        return [Loop(points) for points in self._outlines()]

    def contains(self, points: ArrayLike) -> Any:
        """Whether points of the section, of shape (..., 2), lie inside."""
        flat, shape = _points(points)
        return (sum((loop.contains(flat) for loop in self._loops), np.zeros(len(flat))) % 2 == 1).reshape(shape)[()]

    def distance(self, points: ArrayLike) -> Any:
        """The Euclidean distance in the section's coordinates from points of shape (..., 2) to the curve."""
        flat, shape = _points(points)
        nearest = np.full(len(flat), np.inf)
        for loop in self._loops:
            nearest = np.minimum(nearest, loop.distance(flat))
        return nearest.reshape(shape)[()]


def _points(points: ArrayLike) -> tuple[Floats, tuple[int, ...]]:
    array = as_floats(points, "points")
    if array.shape[-1:] != (2,):
        raise ValueError(f"points must be (position, velocity) pairs of the section, not of shape {array.shape}")
    return array.reshape(-1, 2), array.shape[:-1]


def crossings(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """Where two polylines cross, as fractional indices along each. Links that touch a NaN are skipped."""
    i, j = _links_that_may_cross(first, second)
    a, b = as_complex(first), as_complex(second)
    along, across, offset = a[i + 1] - a[i], b[j + 1] - b[j], b[j] - a[i]
    with np.errstate(all="ignore"):
        area = (along.conj() * across).imag
        s, t = (offset.conj() * across).imag / area, (offset.conj() * along).imag / area
    crossed = np.flatnonzero((s >= 0) & (s < 1) & (t >= 0) & (t < 1))
    crossed = crossed[np.lexsort([j[crossed], i[crossed]])]
    return (i + s)[crossed], (j + t)[crossed]


def _links_that_may_cross(first: Floats, second: Floats) -> tuple[Ints, Ints]:
    """The pairs of links whose boxes overlap. Both lines are halved again and again, dropping parts that are apart."""
    halvings = max(len(first), len(second)).bit_length()
    i = j = np.zeros(1, int)
    for (low, high), (other_low, other_high) in zip(_boxes(first, halvings), _boxes(second, halvings), strict=True):
        i = (2 * i[:, None] + [0, 0, 1, 1]).ravel()
        j = (2 * j[:, None] + [0, 1, 0, 1]).ravel()
        overlap = ((low[i] <= other_high[j]) & (other_low[j] <= high[i])).all(axis=1)
        i, j = i[overlap], j[overlap]
    return i, j


def _boxes(line: Floats, halvings: int) -> list[tuple[Floats, Floats]]:
    """The lowest and highest corners of the boxes round a polyline's halves, its quarters, and so on to its links."""
    padded = np.full((2**halvings + 1, 2), np.nan)
    padded[: len(line)] = line
    low, high = np.minimum(padded[:-1], padded[1:]), np.maximum(padded[:-1], padded[1:])
    levels = []
    for _ in range(halvings):
        levels.append((low, high))
        low, high = np.fmin(low[::2], low[1::2]), np.fmax(high[::2], high[1::2])
    return levels[::-1]
