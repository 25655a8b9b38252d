"""Where a return map nearly repeats itself: the guesses of periodic orbits that its trajectories give."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._base._arrays import Floats, Ints, norms
from .._base._groups import cell_labels, cheapest_of_each, ordinals
from ..sections import ReturnMap, guessed_states
from ._loops import Pieces

_CELLS_OF_A_TRAJECTORY = 8  # across its extent in each coordinate; each cell gives one guess
_CELLS_OF_THE_MAP = (3, 6, 12, 24, 48, 96)  # likewise, from coarse to fine
_FARTHEST_CELL = 1000  # its fourth power times the number of trajectories must fit in 64 bits


@dataclass(frozen=True)
class Recurrences:
    """The pieces of a map's trajectories that come back nearer their starts after `count` returns than after fewer."""

    map: ReturnMap
    count: int
    places: Ints  # in each row, the trajectory and the crossing at which one starts

    @classmethod
    def of(cls, found: ReturnMap, count: int) -> "Recurrences":
        scaled = found.points / _extents(found.points, axis=1)
        starts = scaled[:, :-count]
        gaps = norms(scaled[:, count:] - starts)
        is_kept = np.isfinite(gaps)
        # Beside an orbit whose returns are a factor of `count`, the map repeats sooner and better.
        for fewer in range(1, count):
            if count % fewer == 0:
                is_kept &= ~(norms(scaled[:, fewer : fewer - count] - starts) < gaps)
        return cls(found, count, np.argwhere(is_kept))

    @cached_property
    def starts(self) -> Floats:
        return self.map.points[self.places[:, 0], self.places[:, 1]]

    @cached_property
    def ends(self) -> Floats:
        return self.map.points[self.places[:, 0], self.places[:, 1] + self.count]

    @cached_property
    def extent(self) -> Floats:
        """Of the whole map."""
        return _extents(self.map.points.reshape(-1, self.starts.shape[1]), axis=0)

    def best(self, most: int) -> Ints:
        """Rows of `places`. In turn, one is the best of the next trajectory, and one the best of a part of the map.

        A trajectory is judged by its own extent, so that a small island is seen beside a wide sea.
        """
        trajectories = self.places[:, 0]
        own_extents = _extents(self.map.points, axis=1)[trajectories, 0]
        by_trajectory = self._best_in_cells(own_extents, _CELLS_OF_A_TRAJECTORY, trajectories)
        grouped = np.argsort(trajectories[by_trajectory], kind="stable")
        ranks = ordinals(trajectories[by_trajectory[grouped]])
        by_trajectory = by_trajectory[grouped[np.lexsort([grouped, ranks])]]

        by_part = np.concatenate([self._best_in_cells(self.extent, cells) for cells in _CELLS_OF_THE_MAP])
        by_part = _without_repeats(by_part)

        turns = np.concatenate([np.arange(len(by_trajectory)), np.arange(len(by_part))])
        in_turn = np.concatenate([by_trajectory, by_part])[np.argsort(turns, kind="stable")]
        return _without_repeats(in_turn)[:most]

    def between(self, chain: Floats) -> Ints:
        """Rows of `places` that lie about halfway between neighbouring points of an orbit.

        A chain of islands has a saddle between each two centres, and a centre between each two saddles.
        """
        neighbours = np.argsort(norms((chain[:, None] - chain) / self.extent), axis=1)[:, 1:3]
        rows = []
        for halfway in ((chain[:, None] + chain[neighbours]) / 2).reshape(-1, chain.shape[1]):
            distances = norms((self.starts - halfway) / self.extent) + norms((self.ends - halfway) / self.extent)
            rows.append(distances.argmin())
        return np.array(rows, int)

    def pieces(self, rows: Ints) -> Pieces:
        section = self.map.section
        crossings = self.places[rows, :1], self.places[rows, 1:] + np.arange(self.count + 1)
        points = self.map.points[crossings]
        known = np.isfinite(points[..., 0])
        states = np.full((*known.shape, 6 if section.spatial else 4), np.nan)
        states[known] = guessed_states(section, points[known])
        # Rounding can put a grazing crossing just outside what the energy allows.
        times = np.where(np.isfinite(states[..., 0]), self.map.times[crossings], np.nan)
        whole = np.isfinite(times[:, 0] + times[:, -1])
        return Pieces(states[whole], times[whole])

    def _best_in_cells(self, extents: Floats, cells: int, *labels: Ints) -> Ints:
        """The row that comes back nearest its start in each cell of a grid, the nearest first."""
        gaps = norms((self.ends - self.starts) / extents)
        # The cells are numbered round and round, so that one number can label a cell however far out it lies.
        numbers = cells * self.starts / extents % _FARTHEST_CELL
        rows = cheapest_of_each(cell_labels(*labels, *numbers.T), gaps)
        return rows[np.argsort(gaps[rows], kind="stable")]


def _extents(points: Floats, axis: int) -> Floats:
    """The width of each coordinate, without the few close passes that would set the scale for all."""
    low, high = np.nanpercentile(points, [2, 98], axis=axis, keepdims=True)
    return np.where(high > low, high - low, 1.0)


def _without_repeats(rows: Ints) -> Ints:
    return rows[np.sort(np.unique(rows, return_index=True)[1])]
