"""When a spacecraft can be seen from a site."""

import math
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import partial
from typing import Any

import numpy as np

from ..._base._arrays import Floats, norms, positions
from ..._base._notes import figure
from ..._base._records import Result, Rows, Value
from ..._numerics._dips import negative_spans, with_dips
from ...frames import angle_between
from ._courses import Course
from ._sites import Site, motion_of_site

_SAMPLES_PER_TURN = 12  # of the site's body. The elevation has one maximum in a turn, and the samples must bracket it
_MINUTES_IN_A_DAY = 1440


@dataclass(frozen=True)
class Pass(Value, kind="pass"):
    """One unbroken time in view.

    Attributes
    ----------
    rise, set : str
        Its first and last dates, or the trajectory's own end if it is in view there.
    minutes, highest_elevation_deg : float
    day : float
        Of the rise, from the trajectory's start.
    """

    rise: str
    set: str
    minutes: float
    highest_elevation_deg: float
    day: float


@dataclass(frozen=True, eq=False, repr=False)
class Passes(Result, kind="passes"):
    """A sequence of `Pass`, in order, over `days` from `start`.

    Attributes
    ----------
    site : Site
    min_elevation_deg : float
    share : float
        Of the time, from 0 to 1, for which the spacecraft is in view.
    longest_gap_minutes : float
        The longest time out of view. That before the first pass counts, and that after the last.
    """

    site: Site
    min_elevation_deg: float
    start: str
    days: float
    passes: tuple[Pass, ...]
    share: float
    longest_gap_minutes: float

    def __len__(self) -> int:
        return len(self.passes)

    def __getitem__(self, index: int) -> Pass:
        return self.passes[index]

    @property
    def rows(self) -> list[dict[str, Any]]:
        """A dictionary for each, as for a table."""
        return Rows([each.name for each in fields(Pass)], (dict(vars(each)) for each in self.passes))

    def _summary(self) -> dict[str, str]:
        return {
            "site": f"{self.site}, above {self.min_elevation_deg:g}°",
            "passes": f"{len(self):,} in {self.days:,.1f} days from {self.start}",
            "in view": f"{self.share:.1%} of the time",
            "longest gap": f"{figure(self.longest_gap_minutes / 60)} hours",
        }


class _Sky:
    """That of a site, with a spacecraft in it. Each function takes the model's times, and gives radians."""

    def __init__(self, course: Course, site: Site, min_elevation: float, occultations: bool) -> None:
        self.course = course
        self.site = site
        self.min_elevation = min_elevation
        model = course.model
        self.site_at, self.spin_rad_s = motion_of_site(site, float(model.seconds(course.span[0])))
        others = [body for body in model.roles if body not in (site.body, "sun") and model.radius(body)]
        self.screens = others if occultations else []

    def _sight(self, times: Floats) -> tuple[Floats, Floats, Floats]:
        """The site's place, its zenith, and the line from it to the spacecraft."""
        model = self.course.model
        place_km, zenith = self.site_at(model.seconds(times))
        place = model.position(self.site.body, times) + place_km / model.units.length_km
        return place, zenith, positions(self.course.states_at(times)) - place

    def _behind(self, body: str, times: Floats, place: Floats, line: Floats) -> Floats:
        """How far within a body's disc the spacecraft is. In front of it, it counts as opposite."""
        model = self.course.model
        to_body = model.position(body, times) - place
        radius = np.arcsin((model.radius(body) or 0.0) / norms(to_body))
        limb_distance = norms(to_body) * np.cos(radius)
        return radius - np.where(norms(line) > limb_distance, angle_between(line, to_body), np.pi)

    def too_low(self, times: Floats) -> Floats:
        _, zenith, line = self._sight(times)
        return self.min_elevation - (np.pi / 2 - angle_between(zenith, line))

    def clear_of(self, body: str, times: Floats) -> Floats:
        place, _, line = self._sight(times)
        return -self._behind(body, times, place, line)

    def hidden(self, times: Floats) -> Floats:
        """Negative while it is in view."""
        place, zenith, line = self._sight(times)
        too_low = self.min_elevation - (np.pi / 2 - angle_between(zenith, line))
        return np.max([too_low, *(self._behind(body, times, place, line) for body in self.screens)], axis=0)


def passes_of(course: Course, site: Site, min_elevation_deg: float, occultations: bool) -> Passes:
    course = course.knowing(site.body)
    model = course.model
    sky = _Sky(course, site, math.radians(min_elevation_deg), occultations)
    turn_s = 2 * math.pi / sky.spin_rad_s if sky.spin_rad_s else math.inf
    passes: list[Pass] = []
    covered = 0.0
    longest_gap = 0.0
    for samples in course.samples(longest_s=turn_s / _SAMPLES_PER_TURN):
        # A pass, a gap or an occultation may be over between two samples. Each shows as a dip of one of these.
        dipping: list[Callable[[Floats], Floats]] = [
            sky.too_low,
            lambda times: -sky.too_low(times),
            *(partial(sky.clear_of, body) for body in sky.screens),
        ]
        times = np.unique(
            np.concatenate(
                [with_dips(function, samples, near_zero_only=function is not dipping[0]) for function in dipping]
            )
        )
        spans = negative_spans(sky.hidden, times)
        passes += _passes(sky, spans, np.union1d(times, spans))
        covered += samples[-1] - samples[0]
        edges = np.concatenate([samples[:1], spans.ravel(), samples[-1:]])
        longest_gap = max(longest_gap, np.diff(edges)[::2].max())
    minutes = model.time_days * _MINUTES_IN_A_DAY
    share = min(math.fsum(each.minutes for each in passes) / (covered * minutes), 1.0)
    return Passes(
        site, min_elevation_deg, course.start, course.days, tuple(passes), float(share), float(longest_gap * minutes)
    )


def _passes(sky: _Sky, spans: Floats, times: Floats) -> list[Pass]:
    """The times include the ends of each span, and every culmination."""
    model = sky.course.model
    elevations_deg = np.degrees(sky.min_elevation - sky.too_low(times))
    dates = model.date(spans.ravel())
    found = []
    for number, (rise, setting) in enumerate(spans.tolist()):
        first, last = np.searchsorted(times, [rise, setting])
        minutes = (setting - rise) * model.time_days * _MINUTES_IN_A_DAY
        day = (rise - sky.course.span[0]) * model.time_days
        found.append(
            Pass(dates[2 * number], dates[2 * number + 1], minutes, float(elevations_deg[first : last + 1].max()), day)
        )
    return found
