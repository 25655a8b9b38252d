"""The edge between transit and non-transit orbits on a section: the cut of a time-dependent manifold."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays import Bools, Floats, Ints, as_choice, as_count, as_number
from .._bisect import bisect
from .._curves import Enclosure, Loop, outward, own_axes, rounded, signed_area
from .._model import Model
from .._records import Result
from .._sweep import Checkpoint, spread
from ..sections import Section, Window
from . import _search
from ._search import Question
from ._transit import GATES, Neck, Outcome


@dataclass(frozen=True, eq=False, repr=False)
class Boundary(Enclosure, Result, kind="transit_boundary"):
    """Closed curves that enclose the transit orbits of a section. Each runs counter-clockwise; the largest is first.

    Attributes
    ----------
    points : ndarray, shape (n, 2)
        The points of all the curves, of which there is usually one. None is repeated.
    sizes : ndarray
        How many belong to each curve.
    on_manifold : ndarray of bool, shape (n,)
        False where the region is cut off by something else, such as the edge of the section.
    """

    section: Section
    neck: int
    backward: bool
    points: Floats
    sizes: Ints
    on_manifold: Bools

    _derived = ("empty", "area", "states")

    @property
    def model(self) -> Model:
        return self.section.model

    @property
    def empty(self) -> bool:
        """Whether no orbit of the section was found to transit."""
        return not len(self.points)

    @property
    def curves(self) -> list[Floats]:
        return np.split(self.points, np.cumsum(self.sizes))[:-1]

    @property
    def states(self) -> Floats:
        """The full states of `points`, at the section's time."""
        return self.section.states(self.points)

    @property
    def area(self) -> float:
        return sum((signed_area(loop._polygon) for loop in self._loops), 0.0)

    @property
    def error(self) -> float:
        """An estimate of the spline's greatest error between the points, which limits `contains` and `distance`."""
        return max((float(loop.between()[2].max()) for loop in self._loops), default=0.0)

    def _outlines(self) -> list[Floats]:
        return self.curves

    def _summary(self) -> dict[str, str]:
        lines = {"model": repr(self.model), "section": self.section._label}
        lines["manifold"] = f"{'unstable' if self.backward else 'stable'}, of L{self.neck}"
        if self.empty:
            return lines | {"curves": "none: no orbit of this section transits"}
        lines["curves"] = f"{len(self.sizes)}, with {len(self.points)} points and area {self.area:.8g}"
        lines["spline error"] = f"about {self.error:.0e}"
        for name, column in zip(self.section.names, self.points.T, strict=True):
            lines[name] = f"{column.min():.8g} to {column.max():.8g}"
        if not self.on_manifold.all():
            lines["warning"] = (
                f"{(~self.on_manifold).sum()} points lie where the region is cut off, not on the manifold"
            )
        return lines


@spread
def transit_boundary(
    section: Section,
    neck: int = 1,
    *,
    x: Window | None = None,
    vx: Window | None = None,
    y: Window | None = None,
    vy: Window | None = None,
    backward: bool = False,
    side: str | None = None,
    count: int = 200,
    tol: float = 1e-10,
    duration: float = 25.0,
    gates: tuple[float, float] = GATES,
    method: str = "taylor",
    executor: Any = None,
    checkpoint: Checkpoint = None,
) -> Boundary:
    """Extract, by bisection, the curve that encloses the orbits which pass a neck before they return to the section.

    Parameters
    ----------
    section : Section
    neck : {1, 2}
    x, vx, y, vy : (float, float), optional
        A window in which to look, as for `ftle`. A curve that leaves it is still followed to its end.
    backward : bool
        Enclose the orbits that came through the neck: the unstable manifold in place of the stable one.
    side : {"secondary", "far"}, optional
        The side of the neck on which the orbits start. By default it follows from the window or the section.
    count : int
        The points of each curve, crowded where it turns. A curve that needs more gets more.
    tol : float
        The length to which each ray is bisected.
    duration : float
        The longest flight, with the time spent in the neck.
    gates, method
        As for `transit`.
    executor, checkpoint
        As for `propagate`.
    """
    window = Section._window(section, x=x, vx=vx, y=y, vy=vy)
    region = Neck(section.model, neck, gates)
    if side is None:
        middle = np.zeros(4)
        middle[1 - section._along] = section.plane.value
        middle[section._along] = 1e9 * (section.x is None) if window is None else window[0].mean()
        inner = bool(region.inner(middle))
    else:
        inner = as_choice(side, "side", ("secondary", "far")) == "secondary"
    count, tol = as_count(count, "count", least=16), as_number(tol, "tol", 1e-14, 1e-2)
    question = Question(section, region, as_number(duration, "duration", 1e-3) * (-1 if backward else 1), inner, method)

    known = _search.seeds(question, window)
    curves = [_trace(question, *pair, count, tol) for pair in (_search.rays(question, known) if len(known) else [])]
    if len(known) and not curves:
        raise RuntimeError(
            "some orbits transit, but their region is too thin to outline; choose a section nearer the neck"
        )
    curves.sort(key=lambda curve: -abs(signed_area(curve[0])))
    points = np.concatenate([np.empty((0, 2)), *(curve[0] for curve in curves)])
    on_manifold = np.concatenate([np.empty(0, bool), *(curve[1] for curve in curves)])
    return Boundary(
        section, int(neck), bool(backward), points, np.array([len(curve[0]) for curve in curves], int), on_manifold
    )


def _trace(question: Question, inside: Floats, outside: Floats, count: int, tol: float) -> tuple[Floats, Bools]:
    """From the lattice's rays to the final points: resolve every turn, then space `count` points along the curve."""
    cell = np.linalg.norm(outside - inside, axis=1)
    inside, outside = bisect(question.side, inside, outside, 2e-3 * cell)
    apart = np.linalg.norm(np.roll(inside, 1, axis=0) - inside, axis=1) > 0.3 * cell.min()
    inside, outside = (ends[apart][:: 1 if signed_area(inside) > 0 else -1] for ends in (inside, outside))
    inside, outside = _resolve(question, inside, outside, 0.3)
    if _on_manifold(question, outside).all():  # a curve that is cut off has corners, at which a spline would ring
        near, far, found = _straddle(question, *Loop((inside + outside) / 2, np.inf).respaced(count))
        if found.mean() > 0.95:
            inside, outside = _resolve(question, near[found], far[found], max(0.5, 40 / count))
            inside, outside = _sharpen(question, inside, outside, tol, 3e-8 * (200 / count) ** 6)
    inside, outside = bisect(question.side, inside, outside, tol)
    on_manifold = _on_manifold(question, outside)
    return np.where(on_manifold[:, None], (inside + outside) / 2, inside), on_manifold


def _on_manifold(question: Question, outside: Floats) -> Bools:
    return np.isin(question.ask(outside)[0], [Outcome.TURNED_BACK, Outcome.LINGERING])


def _resolve(question: Question, inside: Floats, outside: Floats, sharpest: float) -> tuple[Floats, Floats]:
    """Add rays across the middle of each link until the curve turns by less than `sharpest` at every point."""
    axes = own_axes(inside)
    for _ in range(30):
        lengths = np.linalg.norm(np.roll(inside, -1, axis=0) - inside, axis=1)
        inside, outside = bisect(
            question.side, inside, outside, np.maximum(2e-3 * np.minimum(lengths, np.roll(lengths, 1)), 1e-13)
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
        inside, outside = bisect(question.side, inside, outside, tol)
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
