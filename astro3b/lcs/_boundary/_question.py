"""Which points of a section pass a neck before they come round to the section again."""

from dataclasses import dataclass

import numpy as np

from ..._base._arrays import Bools, Floats, Ints
from ...sections import Section
from .._transit import Neck, Outcome
from ._chart import Chart

# A start nearer than this to a point mass, in units of the neck's distance, is too fast to keep its energy's digits.
# Such starts hold about 0.03% of a section's area.
_CORE = 1e-7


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

    def ask(self, points: Floats) -> tuple[Ints, Floats]:
        """The outcome and the time spent in the neck. A forbidden point, or one on the other side, is a miss."""
        states = self.section.states(points)
        flown = np.isfinite(states[:, 0]) & (self.neck.inner(states) == self.inner)
        flown &= self.chart.distance(points[:, 0]) > _CORE * abs(self.neck.offset)
        outcome, dwell = np.full(len(states), Outcome.MISSED, np.int8), np.zeros(len(states))
        outcome[flown], _, dwell[flown] = self.neck.fly(
            states[flown], self.section.time, self.duration, self.inner, self.section.plane, method=self.method
        )
        return outcome, dwell

    def side(self, points: Floats) -> Floats:
        """As `bisect` takes it. An orbit still in the neck at the end is on the manifold, as nearly as can be told."""
        outcome = self.ask(points)[0]
        return np.where(outcome == Outcome.TRANSIT, 1.0, np.where(outcome == Outcome.LINGERING, 0.0, -1.0))

    def inside(self, points: Floats) -> Bools:
        return self.ask(points)[0] == Outcome.TRANSIT

    def beyond_manifold(self, outside: Floats) -> Bools:
        """For points just outside the region: whether its edge there is the manifold, and not a mere cut-off."""
        return np.isin(self.ask(outside)[0], [Outcome.TURNED_BACK, Outcome.LINGERING])

    def in_neck(self, states: Floats) -> Bools:
        """A section of y runs through the neck, where orbits cross it again and again. Those crossings do not count."""
        return self.neck.holds(states) & (self.section.y is not None)
