"""Where a return map nearly repeats itself: the guesses of periodic orbits that its trajectories give."""

from dataclasses import dataclass

import numpy as np

from .._base._arrays import Floats, Ints, norms
from .._base._groups import cell_labels, cheapest_of_each, ordinals
from ..sections import ReturnMap
from ._loops import Pieces

_WIDEST_GAP = 0.5  # of a trajectory's own extent. One that misses its start by more gives no guess
_CELLS_OF_A_TRAJECTORY = 8  # across its extent in each coordinate; each gives one guess
_CELLS_OF_THE_MAP = (3, 6, 12, 24, 48, 96)  # likewise, from coarse to fine


@dataclass(frozen=True)
class Recurrences:
    """The crossings of a map to which its trajectories come back nearly after `count` returns."""

    map: ReturnMap
    count: int
    places: Ints  # a trajectory and a crossing in each row
    gaps: Floats  # by which each misses, as a share of its trajectory's extent
    within: Floats  # where each lies in that extent, from 0 to 1

    @classmethod
    def of(cls, found: ReturnMap, count: int) -> "Recurrences":
        """Each trajectory is judged by its own size, so that a small island is seen beside a wide sea."""
        low, extent = _extents(found.points, axis=1)
        scaled = (found.points - low) / extent
        starts = scaled[:, :-count]
        gaps = norms(scaled[:, count:] - starts)
        is_near = gaps < _WIDEST_GAP
        # Beside an orbit of fewer returns, the map repeats sooner and better.
        for fewer in range(1, count):
            if count % fewer == 0:
                is_near &= ~(norms(scaled[:, fewer : fewer - count] - starts) < gaps)
        return cls(found, count, np.argwhere(is_near), gaps[is_near], starts[is_near])

    def best(self, most: int) -> Ints:
        """Rows of `places`. In turn, one is the best of the next trajectory, and one the best of a part of the map."""
        trajectories = self.places[:, 0]
        by_trajectory = self._best_in_cells(self.within, _CELLS_OF_A_TRAJECTORY, trajectories)
        by_trajectory = by_trajectory[np.argsort(trajectories[by_trajectory], kind="stable")]
        ranks = ordinals(trajectories[by_trajectory])
        by_trajectory = by_trajectory[np.lexsort([self.gaps[by_trajectory], ranks])]

        low, extent = _extents(self.map.points.reshape(-1, self.within.shape[1]), axis=0)
        on_the_map = (self.map.points[tuple(self.places.T)] - low) / extent
        by_part = np.concatenate([self._best_in_cells(on_the_map, cells) for cells in _CELLS_OF_THE_MAP])
        by_part = _without_repeats(by_part)

        turns = np.concatenate([np.arange(len(by_trajectory)), np.arange(len(by_part))])
        in_turn = np.concatenate([by_trajectory, by_part])[np.argsort(turns, kind="stable")]
        return _without_repeats(in_turn)[:most]

    def between(self, chain: Floats) -> Ints:
        """Rows of `places` that lie about halfway between neighbouring points of an orbit.

        A chain of islands has a saddle between each two centres, and a centre between each two saddles.
        """
        _, extent = _extents(self.map.points.reshape(-1, chain.shape[1]), axis=0)
        chain = chain / extent
        neighbours = np.argsort(norms(chain[:, None] - chain), axis=1)[:, 1:3]
        halfway = ((chain[:, None] + chain[neighbours]) / 2).reshape(-1, chain.shape[1])
        starts = self.map.points[tuple(self.places.T)] / extent
        ends = self.map.points[self.places[:, 0], self.places[:, 1] + self.count] / extent
        return np.unique([(norms(starts - point) + norms(ends - point)).argmin() for point in halfway]).astype(int)

    def pieces(self, rows: Ints) -> Pieces:
        section = self.map.section
        crossings = self.places[rows, :1], self.places[rows, 1:] + np.arange(self.count + 1)
        points = self.map.points[crossings]
        known = np.isfinite(points[..., 0])
        states = np.full((*known.shape, 6 if section.spatial else 4), np.nan)
        states[known] = section.states(points[known])
        # Rounding can put a grazing crossing just outside what the energy allows.
        times = np.where(np.isfinite(states[..., 0]), self.map.times[crossings], np.nan)
        whole = np.isfinite(times[:, 0] + times[:, -1])
        return Pieces(states[whole], times[whole])

    def _best_in_cells(self, shares: Floats, cells: int, *labels: Ints) -> Ints:
        """The row with the least gap in each cell of a grid, the least first."""
        rows = cheapest_of_each(cell_labels(*labels, *(cells * np.clip(shares, -1, 2)).T), self.gaps)
        return rows[np.argsort(self.gaps[rows], kind="stable")]


def _extents(points: Floats, axis: int) -> tuple[Floats, Floats]:
    """The low end and the width of each coordinate, without the few close passes that would set the scale for all."""
    low, high = np.nanpercentile(points, [2, 98], axis=axis, keepdims=True)
    return low, np.where(high > low, high - low, 1.0)


def _without_repeats(rows: Ints) -> Ints:
    return rows[np.sort(np.unique(rows, return_index=True)[1])]
