"""Spans of time, as rows of a first and a last."""

import numpy as np

from ..._base._arrays import Bools, Floats


def lengths(spans: Floats) -> Floats:
    return spans[:, 1] - spans[:, 0]


def merged(spans: Floats, slack: Floats | float = 1e-12) -> Floats:
    """In order, with those made one that are no more than `slack` apart."""
    if not len(spans):
        return spans
    spans = spans[np.argsort(spans[:, 0])]
    reached = np.maximum.accumulate(spans[:, 1])
    is_a_gap = spans[1:, 0] > reached[:-1] + slack
    firsts = spans[np.append(True, is_a_gap), 0]
    lasts = reached[np.append(is_a_gap, True)]
    return np.column_stack([firsts, lasts])


def without(spans: Floats, holes: Floats) -> Floats:
    edges = np.union1d(spans, holes)
    middles = (edges[:-1] + edges[1:]) / 2
    is_kept = is_within(spans, middles) & ~is_within(holes, middles)
    return merged(np.column_stack([edges[:-1], edges[1:]])[is_kept], 0.0)


def is_within(spans: Floats, times: Floats) -> Bools:
    """Of spans that are in order and apart."""
    return np.searchsorted(spans.ravel(), times) % 2 == 1
