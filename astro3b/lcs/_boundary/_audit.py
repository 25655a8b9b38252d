"""A boundary's check of itself, against points that took no part in finding it."""

from typing import NamedTuple

import numpy as np

from ..._base._arrays import Floats
from ._question import Question
from ._record import Boundary
from ._seeds import from_neck, in_box, within

_FROM_THE_NECK, _AROUND, _ENCLOSED = 600, 200, 500  # enough to tell 1% from 0.3%
_SCAN_LINES = 400


class Audit(NamedTuple):
    share: float  # the area misjudged either way, over the region's
    misjudged: Floats  # those points


def audit(boundary: Boundary, question: Question, window: Floats | None, random: np.random.Generator) -> Audit:
    """Fly points that should be enclosed and points that are, and count the ones that `contains` gets wrong."""
    chart = question.chart
    outlines = [chart.from_section(curve) for curve in boundary.outlines()]
    if window is None:
        low, high = np.vstack(outlines).min(axis=0), np.vstack(outlines).max(axis=0)
        around = chart.to_section(in_box(np.column_stack([2 * low - high, 2 * high - low]), _AROUND, random))
        around = around[~question.in_neck(question.section.states(around))]
    else:
        around = in_box(window, _AROUND + _FROM_THE_NECK, random)
    candidates = np.vstack([from_neck(question, _FROM_THE_NECK, random), around])
    candidates = candidates[within(window, candidates)]
    transits = candidates[question.inside(candidates)]
    left_out = transits[~boundary.contains(transits)]

    enclosed = chart.to_section(_enclosed_points(outlines, random))
    taken_in = enclosed[~question.inside(enclosed)]
    share = len(left_out) / max(len(transits), 1) + len(taken_in) / len(enclosed)
    return Audit(share, np.vstack([left_out, taken_in]))


def _enclosed_points(outlines: list[Floats], random: np.random.Generator) -> Floats:
    """Points spread evenly inside closed polygons. To draw from a box and reject would fail for a thin region.

    Upright lines cut the polygons into stretches that are inside, and the points are drawn from those by length.
    """
    (x0, y0), (x1, y1) = np.vstack([each[:-1] for each in outlines]).T, np.vstack([each[1:] for each in outlines]).T
    # The lines go where the curves are, and each stands for the band up to its neighbours.
    widths = abs(x1 - x0)
    lines = np.interp(np.linspace(0, 1, _SCAN_LINES + 1), np.cumsum(widths[np.argsort(x0)]) / widths.sum(), np.sort(x0))
    stretches = []
    for x, band in zip(random.uniform(lines[:-1], lines[1:]), np.diff(lines), strict=True):
        cut = (x0 < x) != (x1 < x)
        heights = np.sort(y0[cut] + (x - x0[cut]) / (x1 - x0)[cut] * (y1 - y0)[cut])
        stretches += [(x, bottom, top, band) for bottom, top in heights.reshape(-1, 2)]
    x, bottom, top, band = np.transpose(stretches)
    areas = (top - bottom) * band
    chosen = random.choice(len(areas), _ENCLOSED, p=areas / areas.sum())
    return np.column_stack([x[chosen], random.uniform(bottom[chosen], top[chosen])])
