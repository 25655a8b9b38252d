"""When a trajectory is in the shadow of a body."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import partial
from typing import Any

import numpy as np

from ..._base._arrays import Floats, positions
from ..._base._records import Result, Rows, Value
from ..._numerics._dips import negative_spans, with_dips
from ...frames import discs
from .._model._solar_system import Ephemeris
from ._courses import Course


@dataclass(frozen=True)
class Eclipse(Value, kind="eclipse"):
    """One passage through a shadow.

    Attributes
    ----------
    body : str
    entry, exit : str
        The dates of first and last contact, or the trajectory's own end if it is in shadow there.
    depth : float
        The largest share of the Sun's disc that is hidden; 1 in the umbra.
    minutes, umbra_minutes : float
    umbra_entry, umbra_exit : str or None
    day : float
        Of the entry, from the trajectory's start.
    """

    body: str
    entry: str
    exit: str
    depth: float
    minutes: float
    umbra_entry: str | None
    umbra_exit: str | None
    umbra_minutes: float
    day: float


@dataclass(frozen=True, eq=False, repr=False)
class Eclipses(Result, kind="eclipses"):
    """A sequence of `Eclipse`, in order of entry, over `days` from `start`."""

    start: str
    days: float
    eclipses: tuple[Eclipse, ...]

    def __len__(self) -> int:
        return len(self.eclipses)

    def __getitem__(self, index: int) -> Eclipse:
        return self.eclipses[index]

    @property
    def rows(self) -> list[dict[str, Any]]:
        """A dictionary for each, as for a table."""
        return Rows([each.name for each in fields(Eclipse)], (dict(vars(each)) for each in self.eclipses))

    def _summary(self) -> dict[str, str]:
        lines = {"found": f"{len(self)} in {self.days:,.1f} days from {self.start}"}
        for body in dict.fromkeys(each.body for each in self.eclipses):
            own = [each for each in self.eclipses if each.body == body]
            longest = max(own, key=lambda each: each.minutes)
            lines[f"by {body.title()}"] = (
                f"{len(own)}; the longest is {longest.minutes:,.1f} min from {longest.entry[:19]}, "
                f"{longest.umbra_minutes:,.1f} of them in the umbra"
            )
        return lines


@dataclass(frozen=True)
class _Shadow:
    """Of one body along a trajectory. Each function takes the model's times."""

    model: Ephemeris
    states_at: Callable[[Floats], Floats]
    body: str

    def discs(self, times: Floats) -> tuple[Floats, Floats, Floats]:
        """The angular radii of the Sun and of the body, and the angle between them."""
        model, place = self.model, positions(self.states_at(times))
        sun, body = (model.position(name, times) - place for name in ("sun", self.body))
        return discs(sun, model.radius("sun") or 0.0, body, model.radius(self.body) or 0.0)

    def outside(self, times: Floats, umbra: bool = False) -> Floats:
        sun, body, apart = self.discs(times)
        return apart - body + (sun if umbra else -sun)


def eclipses_of(course: Course) -> Eclipses:
    model = course.model
    found = []
    for body in model.roles:
        if body != "sun" and model.radius(body):
            for samples in course.samples():
                found += _by_one_body(_Shadow(model, course.states_at, body), samples, course.span[0])
    return Eclipses(course.start, course.days, tuple(sorted(found, key=lambda each: each.day)))


def _by_one_body(shadow: _Shadow, samples: Floats, start: float) -> list[Eclipse]:
    model, times = shadow.model, with_dips(shadow.outside, samples)
    umbras, minute = negative_spans(partial(shadow.outside, umbra=True), times), 60 / model.units.time_s
    found = []
    for entry, leaving in negative_spans(shadow.outside, times):
        depth = _share_hidden(*shadow.discs(times[(entry <= times) & (times <= leaving)])).max()
        total = umbras[(entry <= umbras[:, 0]) & (umbras[:, 1] <= leaving)]
        dates = model.date([total[0, 0], total[-1, 1]]) if len(total) else [None, None]
        day = (entry - start) * model.time_days
        found.append(
            Eclipse(
                shadow.body,
                model.date(entry),
                model.date(leaving),
                float(depth),
                float(leaving - entry) / minute,
                dates[0],
                dates[1],
                float(np.diff(total).sum()) / minute,
                float(day),
            )
        )
    return found


def _share_hidden(sun: Floats, body: Floats, apart: Floats) -> Floats:
    """The area of the lens where two discs overlap, over the Sun's."""
    chord = (apart**2 + sun**2 - body**2) / (2 * np.maximum(apart, 1e-300))
    half = np.sqrt(np.maximum(sun**2 - chord**2, 0))
    lens = sun**2 * np.arctan2(half, chord) + body**2 * np.arctan2(half, apart - chord) - apart * half
    return lens / (np.pi * sun**2)
