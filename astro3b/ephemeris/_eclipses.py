"""When a trajectory is in the shadow of a body."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base._arrays import Floats, norms, positions
from .._base._records import Result, Value
from ._solar_system import Ephemeris

if TYPE_CHECKING:
    from ._trajectory import Trajectory

_SAMPLES_PER_STEP = 4  # a step is a small arc about every body, so the angle to one has no two minima within it
_HALVINGS = 40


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
        return [dict(vars(each)) for each in self.eclipses]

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

    trajectory: "Trajectory"
    body: str

    def discs(self, times: Floats) -> tuple[Floats, Floats, Floats]:
        """The angular radii of the Sun and of the body, and the angle between them."""
        model, place = self.trajectory.model, positions(self.trajectory(times))
        sun, body = (model.position(name, times) - place for name in ("sun", self.body))
        apart = np.arctan2(norms(np.cross(sun, body)), (sun * body).sum(axis=1))
        own = np.arcsin(np.minimum(model.radius(self.body) / norms(body), 1))
        return np.arcsin(model.radius("sun") / norms(sun)), own, np.where(norms(body) < norms(sun), apart, np.pi)

    def outside(self, times: Floats, umbra: bool = False) -> Floats:
        sun, body, apart = self.discs(times)
        return apart - body + (sun if umbra else -sun)

    def deepest(self, low: Floats, high: Floats) -> Floats:
        """The time of least clearance between each pair."""
        for _ in range(_HALVINGS):
            early, late = low + (high - low) * 0.45, low + (high - low) * 0.55
            rising = np.less(*np.split(self.outside(np.concatenate([early, late])), 2))
            low, high = np.where(rising, low, early), np.where(rising, late, high)
        return (low + high) / 2

    def spans(self, times: Floats, umbra: bool) -> Floats:
        """Rows of entry and exit. The times include every deepest point."""
        dark = self.outside(times, umbra) < 0
        changes = np.flatnonzero(np.diff(dark))
        low, high = times[changes], times[changes + 1]
        for _ in range(_HALVINGS if len(changes) else 0):
            middle = (low + high) / 2
            same = (self.outside(middle, umbra) < 0) == dark[changes]
            low, high = np.where(same, middle, low), np.where(same, high, middle)
        return np.concatenate([times[:1][dark[:1]], (low + high) / 2, times[-1:][dark[-1:]]]).reshape(-1, 2)


def eclipses_of(trajectory: "Trajectory") -> Eclipses:
    model = trajectory.model
    paths = [path for leg in trajectory.legs for path in leg.fly(dense=True, tol=1e-12).paths(_SAMPLES_PER_STEP)]
    samples = np.unique(np.concatenate([times for times, _ in paths]))
    samples = samples[np.append(True, np.diff(samples) > 1e-12)]
    found = []
    for body in model.roles:
        if body != "sun" and model.radius(body):
            found += _by_one_body(_Shadow(trajectory, body), model, samples)
    return Eclipses(trajectory.start, trajectory.flight_days, tuple(sorted(found, key=lambda each: each.day)))


def _by_one_body(shadow: _Shadow, model: Ephemeris, samples: Floats) -> list[Eclipse]:
    clearance = np.pad(shadow.outside(samples), 1, constant_values=np.inf)
    dips = np.flatnonzero((clearance[1:-1] < clearance[:-2]) & (clearance[1:-1] <= clearance[2:]))
    deepest = shadow.deepest(samples[np.maximum(dips - 1, 0)], samples[np.minimum(dips + 1, len(samples) - 1)])
    times = np.union1d(samples, deepest)
    umbras, minute = shadow.spans(times, umbra=True), 60 / model.units.time_s
    found = []
    for entry, leaving in shadow.spans(times, umbra=False):
        depth = _share_hidden(*shadow.discs(times[(entry <= times) & (times <= leaving)])).max()
        total = umbras[(entry <= umbras[:, 0]) & (umbras[:, 1] <= leaving)]
        dates = model.date([total[0, 0], total[-1, 1]]) if len(total) else [None, None]
        day = (entry - samples[0]) * model.time_days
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
