"""Which points of a section pass a neck before they come round to the section again."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._base._arrays import Bools, Floats, Ints
from ..._numerics._bisect import bisect
from ...sections import Section
from .._transit import Neck, Outcome
from ._chart import Chart

# A start nearer than this to a point mass, in units of the neck's distance, is too fast to keep its energy's digits.
# Such starts hold about 0.03% of a section's area.
_CORE = 1e-7
_ROUGH_TOL, _FINE_TOL = 1e-8, 1e-12  # for a lattice, whose cells are far larger than the error; and for the last digits
_STEPS_BACK = (1, 10, 100, 1e3, 1e4)  # in lengths of a ray


def _stepped_back(side: Callable[[Floats], Any], ends: Floats, others: Floats, wrong: int) -> Floats:
    """Ends of rays. One for which `side` is `wrong` moves away from its ray's other end, if that mends it."""
    mended, astray = ends.copy(), np.flatnonzero(side(ends) == wrong)
    for lengths in _STEPS_BACK:
        if not len(astray):
            break
        farther = ends[astray] + lengths * (ends - others)[astray]
        right = side(farther) != wrong
        mended[astray[right]], astray = farther[right], astray[~right]
    return mended


@dataclass(frozen=True)
class Question:
    """`inner` is true if the orbits start on the secondary's side of the neck. `duration` is negative for the past."""

    section: Section
    neck: Neck
    duration: float
    inner: bool
    method: str = "taylor"

    @property
    def chart(self) -> Chart:
        """About the body whose side of the neck this is."""
        far = not self.inner and self.section.model.has("primary")
        return Chart(self.section, "primary" if far else "secondary")

    def ask(self, points: Floats, tol: float = _ROUGH_TOL) -> tuple[Ints, Floats]:
        """The outcome and the time spent in the neck. A forbidden point, or one on the other side, is a miss."""
        states = self.section.states(points)
        flown = np.isfinite(states[:, 0]) & (self.neck.inner(states) == self.inner)
        flown &= self.chart.distance(points[:, 0]) > _CORE * abs(self.neck.offset)
        outcome, dwell = np.full(len(states), Outcome.MISSED, np.int8), np.zeros(len(states))
        outcome[flown], _, dwell[flown] = self.neck.fly(
            states[flown], self.section.time, self.duration, self.inner, self.section.plane, method=self.method, tol=tol
        )
        return outcome, dwell

    def narrowed(
        self, inside: Floats, outside: Floats, lengths: Floats | float, on_chart: bool = False
    ) -> tuple[Floats, Floats]:
        """Rays from inside to outside, shortened about the edge until none is longer than `lengths`."""
        tol = float(np.clip(1e-2 * np.min(lengths, initial=1), _FINE_TOL, _ROUGH_TOL))

        def side(points: Floats) -> Floats:
            """An orbit that is still in the neck at the end is on the manifold, as nearly as can be told."""
            outcome = self.ask(self.chart.to_section(points) if on_chart else points, tol)[0]
            return np.select([outcome == Outcome.TRANSIT, outcome == Outcome.LINGERING], [1.0, 0.0], -1.0)

        near, far = bisect(side, inside, outside, lengths)
        # An end that never moved was judged at a looser tolerance, and may prove to lie just across the edge.
        stuck = (near == inside).all(axis=1) != (far == outside).all(axis=1)
        if stuck.any():
            ends = _stepped_back(side, near[stuck], far[stuck], -1), _stepped_back(side, far[stuck], near[stuck], 1)
            near[stuck], far[stuck] = bisect(side, *ends, np.broadcast_to(lengths, len(stuck))[stuck])
        return near, far

    def inside(self, points: Floats) -> Bools:
        return self.ask(points)[0] == Outcome.TRANSIT

    def beyond_manifold(self, inside: Floats, outside: Floats) -> Bools:
        """For short rays across the region's edge: whether that is the manifold, and not a mere cut-off."""

        def judged(points: Floats) -> Ints:
            return self.ask(points, _FINE_TOL)[0]

        outcome = judged(outside)
        if (astray := outcome == Outcome.TRANSIT).any():
            outcome[astray] = judged(_stepped_back(judged, outside[astray], inside[astray], Outcome.TRANSIT))
        return np.isin(outcome, [Outcome.TURNED_BACK, Outcome.LINGERING])

    def in_neck(self, states: Floats) -> Bools:
        """A section of y runs through the neck, where orbits cross it again and again. Those crossings do not count."""
        return self.neck.holds(states) & (self.section.y is not None)
