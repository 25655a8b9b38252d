"""When a spacecraft can be seen from a site."""

import math
from dataclasses import dataclass, fields
from functools import partial
from typing import Any

import numpy as np

from ..._base._arrays import Floats, norms, positions
from ..._base._notes import figure
from ..._base._records import Result, Rows, Value
from ..._numerics._dips import negative_spans, with_dips
from ...frames import angle_between
from .._model._solar_system import table_of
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
        self._known_times = np.empty(0)
        self._known_sights = np.empty((0, 2 + len(self.screens), 3))

    def _sight(self, times: Floats) -> Floats:
        """For each time: the site's zenith, and the lines from it to the spacecraft and to each screen.

        Several searches go through the same samples, so the largest set of times so far is kept.
        """
        is_known = np.isin(times, self._known_times)
        sights = np.empty((len(times), *self._known_sights.shape[1:]))
        sights[is_known] = self._known_sights[np.searchsorted(self._known_times, times[is_known])]
        if not is_known.all():
            sights[~is_known] = self._new_sight(times[~is_known])
        if len(times) > len(self._known_times):
            order = np.argsort(times)
            self._known_times, self._known_sights = times[order], sights[order]
        return sights

    def _new_sight(self, times: Floats) -> Floats:
        model = self.course.model
        place_km, zenith = self.site_at(model.seconds(times))
        bodies = dict(zip(model.roles, table_of(model).motion(times)[:, :, 0], strict=True))
        place = bodies[self.site.body] + place_km / model.units.length_km
        seen = [positions(self.course.states_at(times)), *(bodies[name] for name in self.screens)]
        return np.stack([zenith, *(each - place for each in seen)], axis=1)

    def too_low(self, times: Floats) -> Floats:
        return self._too_low(self._sight(times))

    def clear_of(self, screen: int, times: Floats) -> Floats:
        return -self._behind(screen, self._sight(times))

    def hidden(self, times: Floats) -> Floats:
        """Negative while it is in view."""
        sights = self._sight(times)
        behind = [self._behind(screen, sights) for screen in range(len(self.screens))]
        return np.max([self._too_low(sights), *behind], axis=0)

    def _too_low(self, sights: Floats) -> Floats:
        return self.min_elevation - (np.pi / 2 - angle_between(sights[:, 0], sights[:, 1]))

    def _behind(self, screen: int, sights: Floats) -> Floats:
        """How far within a body's disc the spacecraft is. In front of it, it counts as opposite."""
        line, to_body = sights[:, 1], sights[:, 2 + screen]
        radius = np.arcsin((self.course.model.radius(self.screens[screen]) or 0.0) / norms(to_body))
        limb_distance = norms(to_body) * np.cos(radius)
        return radius - np.where(norms(line) > limb_distance, angle_between(line, to_body), np.pi)

    def with_extremes(self, samples: Floats) -> Floats:
        """And each culmination; and each gap or occultation that may be over between two of them."""
        found = [with_dips(self.too_low, samples)]
        found.append(with_dips(lambda times: -self.too_low(times), samples, near_zero_only=True))
        for screen in range(len(self.screens)):
            found.append(with_dips(partial(self.clear_of, screen), samples, near_zero_only=True))
        return np.unique(np.concatenate(found))


def passes_of(course: Course, site: Site, min_elevation_deg: float, occultations: bool) -> Passes:
    course = course.knowing(site.body)
    model = course.model
    sky = _Sky(course, site, math.radians(min_elevation_deg), occultations)
    turn_s = 2 * math.pi / sky.spin_rad_s if sky.spin_rad_s else math.inf
    passes: list[Pass] = []
    covered = 0.0
    longest_gap = 0.0
    for samples in course.samples(longest_s=turn_s / _SAMPLES_PER_TURN):
        times = sky.with_extremes(samples)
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
