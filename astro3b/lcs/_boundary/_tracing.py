"""From the rays of a lattice to a curve. A ray is a pair of points, one inside the region and one outside."""

from typing import NamedTuple

import numpy as np

from ..._base._arrays import Bools, Floats, Ints
from ..._numerics._curves import Loop, outward, own_axes, rounded, signed_area
from ._question import Question

_ROUGH = 2e-3  # a ray is first bisected to this share of the distance to its neighbours
_FEWEST_FOR_A_SPLINE = 12
_STRAIGHT = 1e-7  # a corner of a polygon is dropped if that changes the area by less than this share


class Curve(NamedTuple):
    points: Floats
    on_manifold: Bools
    smooth: bool  # a spline runs through the points; otherwise they are the corners of a polygon on the chart


def trace(question: Question, inside: Floats, outside: Floats, count: int, tol: float, smooth: bool) -> Curve:
    """The curve across one loop of rays on the chart: a spline if it is all manifold, and otherwise a polygon."""
    chart, cells = question.chart, np.linalg.norm(outside - inside, axis=1)
    inside, outside = question.narrowed(inside, outside, _ROUGH * cells, on_chart=True)
    smooth = smooth and len(inside) >= _FEWEST_FOR_A_SPLINE and signed_area(inside) > 0
    spline = None
    if smooth and question.beyond_manifold(chart.to_section(inside), chart.to_section(outside)).all():
        apart = np.linalg.norm(np.roll(inside, 1, axis=0) - inside, axis=1) > 0.3 * cells.min()
        spline = _spline_rays(question, chart.to_section(inside[apart]), chart.to_section(outside[apart]), count, tol)
    if spline is None:
        corners = _corners(inside, count)
        inside, outside = chart.to_section(inside[corners]), chart.to_section(outside[corners])
    inside, outside = question.narrowed(*(spline or (inside, outside)), tol)
    on_manifold = question.beyond_manifold(inside, outside)
    return Curve(np.where(on_manifold[:, None], (inside + outside) / 2, inside), on_manifold, spline is not None)


def _corners(points: Floats, count: int) -> Ints:
    """The points that a polygon needs. No two neighbours are dropped in one pass, nor any once `count` are left."""
    kept, least = np.arange(len(points)), _STRAIGHT * abs(signed_area(points))
    for turn in range(12):
        before, after = (np.roll(points[kept], shift, axis=0) - points[kept] for shift in (1, -1))
        needless = abs(before[:, 0] * after[:, 1] - before[:, 1] * after[:, 0]) / 2 < least
        needless[turn % 2 :: 2] = needless[0] = False
        if len(kept) - np.count_nonzero(needless) < count:
            break
        kept = kept[~needless]
    return kept


def _spline_rays(
    question: Question, inside: Floats, outside: Floats, count: int, tol: float
) -> tuple[Floats, Floats] | None:
    """Resolve every turn, then space `count` rays along the curve. None if it has corners: a spline would ring."""
    if len(inside) < _FEWEST_FOR_A_SPLINE:
        return None
    inside, outside = _resolve(question, inside, outside, 0.3)
    if not question.beyond_manifold(inside, outside).all():
        return None
    near, far, found = _straddle(question, *Loop((inside + outside) / 2, np.inf).respaced(count))
    if found.mean() <= 0.95:
        return None
    inside, outside = _resolve(question, near[found], far[found], max(0.5, 40 / count))
    # A quintic spline's error falls as the sixth power of the spacing.
    return _sharpen(question, inside, outside, tol, 3e-8 * (200 / count) ** 6)


def _resolve(question: Question, inside: Floats, outside: Floats, sharpest: float) -> tuple[Floats, Floats]:
    """Add rays across the middle of each link until the curve turns by less than `sharpest` at every point."""
    axes = own_axes(inside)
    for _ in range(30):
        lengths = np.linalg.norm(np.roll(inside, -1, axis=0) - inside, axis=1)
        inside, outside = question.narrowed(
            inside, outside, np.maximum(_ROUGH * np.minimum(lengths, np.roll(lengths, 1)), 1e-13)
        )
        points = (inside + outside) / 2
        links = rounded(np.roll(points, -1, axis=0) - points, axes)
        turns = abs(np.angle(links * np.roll(links, 1).conj()))
        # Only the longer link at a sharp turn is split, which keeps neighbours alike in length.
        longer = abs(links) > 0.7 * abs(np.roll(links, 1)), abs(links) > 0.7 * abs(np.roll(links, -1))
        sharp = ((turns > sharpest) & longer[0]) | ((np.roll(turns, -1) > sharpest) & longer[1])
        split = np.flatnonzero(sharp & (abs(links) > 1e-6))
        if not len(split) or len(points) > 5000:
            break
        middles = (points + np.roll(points, -1, axis=0))[split] / 2
        near, far, found = _straddle(question, middles, outward(links[split], axes))
        if not found.any():
            break
        inside, outside = _inserted(inside, outside, split[found], near[found], far[found])
    return inside, outside


def _sharpen(question: Question, inside: Floats, outside: Floats, tol: float, share: float) -> tuple[Floats, Floats]:
    """Add rays where the spline through the points is in doubt by more than `share` of the curve's size."""
    for _ in range(8):
        inside, outside = question.narrowed(inside, outside, tol)
        loop = Loop((inside + outside) / 2, np.inf)
        middles, normals, doubt = loop.between()
        split = np.flatnonzero(doubt > max(share * np.linalg.norm(np.ptp(inside, axis=0)), 30 * tol))
        if not len(split) or len(inside) > 3000 or len(doubt) != len(inside):
            break
        near, far, found = _straddle(question, middles[split], normals[split])
        inside, outside = _inserted(inside, outside, split[found], near[found], far[found])
    return inside, outside


def _inserted(inside: Floats, outside: Floats, links: Ints, near: Floats, far: Floats) -> tuple[Floats, Floats]:
    return np.insert(inside, links + 1, near, axis=0), np.insert(outside, links + 1, far, axis=0)


def _straddle(question: Question, guesses: Floats, normals: Floats) -> tuple[Floats, Floats, Bools]:
    """An inside and an outside point on each outward normal, around the edge nearest the guess; and which exist."""
    within = question.inside(guesses)
    way = np.where(within, 1.0, -1.0)[:, None] * normals
    same, other, missing = guesses.copy(), guesses.copy(), np.ones(len(guesses), bool)
    for reach in (1 / 1024, 1 / 64, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 1, 2, 4):
        rays = np.flatnonzero(missing)
        if not len(rays):
            break
        other[rays] = guesses[rays] + reach * way[rays]
        missing[rays] = question.inside(other[rays]) == within[rays]
        same[missing] = other[missing]
    return np.where(within[:, None], same, other), np.where(within[:, None], other, same), ~missing
