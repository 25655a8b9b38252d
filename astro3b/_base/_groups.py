"""Bookkeeping for the rows of a sweep that share a label, such as the events of one trajectory."""

import numpy as np

from ._arrays import Bools, Floats, Ints


def ordinals(labels: Ints) -> Ints:
    """For sorted labels: 1 for the first entry with each label, 2 for the second, and so on."""
    return np.arange(1, len(labels) + 1) - np.searchsorted(labels, labels)


def none_before(flags: Bools, labels: Ints) -> Bools:
    """For sorted labels: where no earlier entry with the same label is flagged."""
    earlier: Ints = np.cumsum(flags) - flags
    return earlier == earlier[np.searchsorted(labels, labels)]


def best_in_bands(bands: Ints, costs: Floats, each: int) -> Ints:
    """The places of the cheapest few of each band, by band and then by cost."""
    order = np.lexsort([costs, bands])
    return order[ordinals(bands[order]) <= each]


def cheapest_of_each(labels: Ints, costs: Floats) -> Ints:
    """The place of the cheapest entry with each label, in order of label."""
    if not len(labels):
        return np.zeros(0, int)
    # This gives what `best_in_bands` would, without the sorting of the costs that takes most of its time.
    order = np.argsort(labels)
    labels = labels[order]
    costs = costs[order]
    firsts = np.flatnonzero(np.diff(labels, prepend=labels[0] - 1))  # where each label's entries begin
    counts = np.diff(firsts, append=len(order))
    least = np.repeat(np.fmin.reduceat(costs, firsts), counts)
    is_cheapest = (costs == least) | np.isnan(least)
    places = np.where(is_cheapest, order, len(order))  # of several that tie, the earliest is then the least
    return np.minimum.reduceat(places, firsts)


def cell_labels(*coordinates: Floats | Ints | Bools) -> Ints:
    """One number for each point, the same for those whose coordinates round to the same whole numbers.

    `np.unique(..., axis=0)` gives such labels too, but takes ten times as long, which was half of a beam search.
    """
    labels = np.zeros(len(coordinates[0]), np.int64)
    for coordinate in coordinates:
        cells = np.rint(coordinate).astype(np.int64)
        cells -= cells.min(initial=0)
        labels = labels * (cells.max(initial=0) + 1) + cells
    return labels
