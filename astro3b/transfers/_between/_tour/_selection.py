"""Which nodes of a tour's beam search are kept: those that are cheap for their time, and not too much alike."""

from dataclasses import dataclass

import numpy as np

from ...._base._arrays import Floats, Ints
from ...._base._groups import cell_labels, ordinals
from ._stretches import CLIMB, HEIGHT, JACOBI, SPENT, TIME


@dataclass(frozen=True)
class _Settings:
    """Speeds are in Hill radii in a unit of time. They were found by trial on the tour from Ganymede to Europa."""

    time_band: float = 6.0  # about a revolution of the moon, so the nodes of one band have had like resonances
    slight_cost: float = 0.03  # an excess of this much counts as 1
    # A kick that lowers the Jacobi constant makes all later flybys stronger. So this share of it is not counted.
    credit: float = 0.5
    # The two halves must meet in energy and out of the plane too, so the beam needs variety in both. A node's excess
    # grows by `crowding` times the root of its rank in a cell of these sizes.
    leverage_cell: float = 0.02
    tilt_cell: float = 0.1
    crowding: float = 0.3
    severity: float = 1.5  # a band of time gets fewer places by this power of its excess


_SETTINGS = _Settings()


def fittest(flights: Floats, count: int, hill_radius: float, speed: float, groups: Ints | int = 0) -> Ints:
    """The rows of so many flights. Those of different `groups` are not compared.

    `speed` is a typical one at their far apsides, in the rotating frame, so a kick there changes C by twice its own
    size times that.
    """
    if len(flights) <= count:
        return np.arange(len(flights))
    leverage = -flights[:, JACOBI] / (2 * speed)
    costs = flights[:, SPENT] - _SETTINGS.credit * leverage
    time_bands = (flights[:, TIME] / _SETTINGS.time_band).astype(int)
    groups = np.broadcast_to(groups, len(flights))

    cheapest = np.full((groups.max() + 1, time_bands.max() + 1), np.inf)
    np.minimum.at(cheapest, (groups, time_bands), costs)
    cheapest_as_quick = np.minimum.accumulate(cheapest, axis=1)[groups, time_bands]
    excess = (costs - cheapest_as_quick) / (_SETTINGS.slight_cost * hill_radius)

    rivals = cell_labels(groups, time_bands)
    tilts = flights[:, [CLIMB, HEIGHT]].T / (_SETTINGS.tilt_cell * hill_radius)
    cells = cell_labels(rivals, leverage / (_SETTINGS.leverage_cell * hill_radius), *tilts)
    excess += _SETTINGS.crowding * (np.sqrt(_ranks(cells, costs)) - 1)
    return np.argpartition((1 + excess) ** _SETTINGS.severity * _ranks(rivals, excess), count)[:count]


def _ranks(labels: Ints, costs: Floats) -> Ints:
    """1 for the cheapest with each label, 2 for the next, and so on."""
    order = np.lexsort([costs, labels])
    ranks = np.empty(len(order), int)
    ranks[order] = ordinals(labels[order])
    return ranks
