"""A trajectory that was read from another tool's file, and its comparison with one of ours."""

from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..._base._arguments import as_count, as_flag
from ..._base._arrays import Floats, norms, positions, velocities
from ..._base._notes import figure
from ..._base._records import OPTIONAL, Result, rows_of
from ..._dated_path import DatedPath
from ...bodies import BODIES, Body
from ...models._interface import DAY_S, Model, require
from ...models._offers import has_circling_sun, is_circular_problem
from ...propagation import Flight
from ...transfers._trajectory import SLACK_S
from .._model._axes import on_named_axes
from .._model._centres import name_of, number_of, same_point
from .._model._dates import as_date, date_of, is_one_date, to_dates, to_seconds
from .._model._frames import to_rotating
from .._model._solar_system import Ephemeris, point_of
from .._model._spk import paths_of
from .._model._table import offset_km
from .._trajectory import Trajectory
from ._arc import Arc

_LUNAR_REACH_KM = 6e5  # a file that stays this near the Earth belongs with the Moon


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Result, kind="comparison"):
    """How far a trajectory is from a file, at each of the file's rows within it.

    Attributes
    ----------
    start : str
    days, position_km, velocity_mps : ndarray, shape (n,)
        Days from `start`, and the sizes of the differences.
    """

    name: str
    start: str
    days: Floats
    position_km: Floats
    velocity_mps: Floats

    @property
    def rows(self) -> list[dict[str, Any]]:
        """A dictionary for each date, as for a table."""
        return rows_of({"day": self.days, "position_km": self.position_km, "velocity_mps": self.velocity_mps})

    def _summary(self) -> dict[str, str]:
        return {
            "with": f"{self.name}, at {len(self.days):,} rows over {figure(self.days[-1])} days from {self.start}",
            "largest": f"{figure(self.position_km.max())} km, {figure(self.velocity_mps.max())} m/s",
            "at the last": f"{figure(self.position_km[-1])} km, {figure(self.velocity_mps[-1])} m/s",
        }


@dataclass(frozen=True, eq=False, repr=False)
class Recording(Result, DatedPath, kind="recording"):
    """The outcome of `read`. Where its segments overlap, the later one counts.

    Attributes
    ----------
    name, source : str
        Of the object, and of the file.
    notes : tuple of str or None
        What the file holds that was not used, or lacks that it promised.
    own_file, other_files : optional
        SPK files that place centres beside DE440: the file itself, and those that `read` was given.
    """

    name: str
    source: str
    arcs: tuple[Arc, ...]
    own_file: str | None = field(default=None, metadata=OPTIONAL)
    other_files: tuple[str, ...] | None = field(default=None, metadata=OPTIONAL)
    notes: tuple[str, ...] | None = field(default=None, metadata=OPTIONAL)

    _derived = ("start", "end", "centre")

    @property
    def centre(self) -> str:
        """That of its first segment."""
        return self.arcs[0].centre

    @property
    def seconds(self) -> Floats:
        """Of its usable rows and ends, in TDB from J2000."""
        return np.unique(np.concatenate([np.clip(arc.seconds, *arc.usable) for arc in self.arcs]))

    @property
    def start(self) -> str:
        """Its first usable date."""
        return date_of(min(arc.usable[0] for arc in self.arcs))

    @property
    def end(self) -> str:
        """Its last."""
        return date_of(max(arc.usable[1] for arc in self.arcs))

    @property
    def breaks(self) -> list[dict[str, Any]]:
        """Neighbouring rows that do not join smoothly, at a jump, a burn or a gap: their dates and the mismatch."""
        return [
            {"from": date_of(arc.seconds[i]), "to": date_of(arc.seconds[i + 1]), "mismatch_km": float(arc.breaks_km[i])}
            for arc in self.arcs
            for i in np.flatnonzero(arc.breaks_km)
        ]

    @property
    def rows(self) -> list[dict[str, Any]]:
        """A dictionary for each of its usable rows, as for a table.

        They are about its first centre; or each about its own segment's, if no SPK file relates the centres.
        """
        seconds = np.unique(np.concatenate([arc.own_seconds for arc in self.arcs]))
        states, centres = self._about_their_own_centres(seconds, across_breaks=False)
        with suppress(ValueError):
            states, centres = self.states_at(seconds), np.array([self.centre])
        columns = dict(zip(["x_km", "y_km", "z_km", "vx_km_s", "vy_km_s", "vz_km_s"], states.T, strict=True))
        frames = [f"ICRF about {centre.title()}" for centre in centres]
        return rows_of({"date_tdb": to_dates(seconds, "TDB", 6), **columns, "frame": frames})

    def stretches(self, least: int = 2000) -> list[Floats]:
        """Seconds of TDB for drawing each unbroken stretch: its rows, and between them if there are under `least`."""
        return [seconds for _, seconds in stretches_of(self, as_count(least, "least", 0))]

    def state_km(
        self, date: Any, centre: str | None = None, *, across_breaks: bool = False, axes: str = "icrf"
    ) -> Floats:
        """The state in km and km/s about the file's centre or the body `centre`; a row for each date.

        `axes` are as for `Trajectory.state_km`.
        A planet's name means its own centre, and not that of its system, which is such as "jupiter barycenter".
        A date within one of `breaks` is refused, unless `across_breaks` asks for a cubic through its two rows.
        """
        seconds = _seconds_of(date)
        states = self.states_at(seconds, centre, across_breaks)
        states = on_named_axes(axes, self.centre if centre is None else centre, seconds, states, files_of(self))
        return states[0] if is_one_date(date) else states

    def state(self, model: Model, date: Any) -> Floats:
        """The state as that model takes it: in an `Ephemeris`, or else in the rotating frame of its two bodies."""
        require(model, dated=True)
        if isinstance(model, Ephemeris):
            states = model.from_km(self._in_model_km(model, _seconds_of(date)))
            return states[0] if is_one_date(date) else states
        if not (model.primary and model.secondary and (is_circular_problem(model) or has_circling_sun(model))):
            raise ValueError(f"the model must be an Ephemeris, or a CR3BP or Bicircular built with .of, not {model!r}")
        epoch = date if is_one_date(date) else next(iter(date), self.start)
        real = Ephemeris.of(
            model.primary, model.secondary, epoch, centre="secondary", file=files_of(self), distance_km=model.length_km
        )
        return to_rotating(real, self.state(real, date), real.time_of(date))

    def states_at(self, seconds: Floats, centre: str | None = None, across_breaks: bool = False) -> Floats:
        """As `state_km`, at an array of seconds of TDB from J2000."""
        states, centres = self._about_their_own_centres(seconds, as_flag(across_breaks, "across_breaks"))
        return recentred(states, centres, seconds, self.centre if centre is None else centre, files_of(self))

    def _in_model_km(self, model: Ephemeris, seconds: Floats, across_breaks: bool = False) -> Floats:
        """About the very point at which the model has its centre, by the model's own files before any others."""
        states, centres = self._about_their_own_centres(seconds, across_breaks)
        files = (*files_of(self), *map(str, paths_of(model.file)))
        return recentred(states, centres, seconds, name_of(point_of(model, model.centre)), files)

    def _about_their_own_centres(self, seconds: Floats, across_breaks: bool) -> tuple[Floats, Any]:
        """The states, each from the last arc that covers its time; and the centre of each."""
        order = np.argsort(seconds)
        rising, owners = seconds[order], np.full(len(seconds), -1)
        for slack in (SLACK_S, 1e-6):  # an arc that truly covers a time overrules one that only comes near it
            for number, arc in enumerate(self.arcs):
                first = np.searchsorted(rising, arc.usable[0] - slack)
                owners[order[first : np.searchsorted(rising, arc.usable[1] + slack, "right")]] = number
        for second in seconds[owners < 0][:1]:
            place = "in a gap between the segments of" if self.seconds[0] < second < self.seconds[-1] else "outside"
            raise ValueError(f"{date_of(second)} is {place} {self.source}, from {self.start} to {self.end}")
        states, by_owner = np.empty((len(seconds), 6)), np.argsort(owners, kind="stable")
        numbers, firsts = np.unique(owners[by_owner], return_index=True)
        for number, rows in zip(numbers, np.split(by_owner, firsts[1:]), strict=False):
            if not across_breaks:
                self._require_smooth(self.arcs[number], seconds[rows])
            states[rows] = self.arcs[number].at(seconds[rows], across_breaks)
        return states, np.array([arc.centre for arc in self.arcs])[owners]

    def _require_smooth(self, arc: Arc, seconds: Floats) -> None:
        for second in seconds[arc.in_a_break(seconds)][:1]:
            row = np.searchsorted(arc.seconds, second) - 1
            raise ValueError(
                f"{self.source} has a jump, a burn or a gap between its rows at {date_of(arc.seconds[row])} and "
                f"{date_of(arc.seconds[row + 1])}, which miss each other by {figure(arc.breaks_km[row])} km. "
                "Take one of those dates, or pass across_breaks=True"
            )

    def compare(self, other: "Trajectory | Flight | Recording") -> Comparison:
        """With a dated trajectory, another file, or one flight in an `Ephemeris` that was made with `dense=True`."""
        if isinstance(other, Recording):
            first, last = other.seconds[[0, -1]]
        elif isinstance(other, Trajectory):
            span = list(other.time_span)
            first, last = other.model.seconds(span)
        elif isinstance(other, Flight) and isinstance(other.model, Ephemeris) and other.steps and other.state.ndim == 1:
            span = sorted([other.steps.times[0], other.time])
            first, last = other.model.seconds(span)
        else:
            raise TypeError("compare takes a Trajectory, a Recording, or one flight in an Ephemeris with dense=True")
        own = np.unique(np.concatenate([arc.own_seconds for arc in self.arcs]))
        seconds = np.clip(own[(first - SLACK_S <= own) & (own <= last + SLACK_S)], first, last)
        if not len(seconds):
            raise ValueError(f"{self.source} has no row from {date_of(first)} to {date_of(last)}")
        if isinstance(other, Recording):
            difference = other.states_at(seconds, self.centre) - self.states_at(seconds)
        else:
            model: Any = other.model
            times = np.clip((seconds - model.seconds(0.0)) / model.time_s, span[0], span[1])
            difference = model.to_km(other(times)) - self._in_model_km(model, seconds)
        days = (seconds - seconds[0]) / DAY_S
        misses = norms(positions(difference)), 1000 * norms(velocities(difference))
        return Comparison(self.name, date_of(seconds[0]), days, *misses)

    def _summary(self) -> dict[str, str]:
        rows, sizes = sum(len(arc.seconds) for arc in self.arcs), np.concatenate([a.breaks_km for a in self.arcs])
        lines = {"object": f"{self.name}, from {self.source}", "centre": self.centre.title()}
        lines |= {"start": self.start, "end": self.end, "rows": f"{rows:,} in {len(self.arcs)} segment(s)"}
        if sizes.any():
            lines["breaks"] = f"{np.count_nonzero(sizes)}, of up to {figure(sizes.max())} km; see .breaks"
        if self.arcs[0].states_km.shape[1] == 3:
            lines["velocities"] = "not in the file; they are the slopes of the positions"
        return lines | ({"notes": "; ".join(self.notes)} if self.notes else {})


def _seconds_of(date: Any) -> Floats:
    return np.array([to_seconds(as_date(each, "date")) for each in ([date] if is_one_date(date) else date)])


def files_of(recording: Recording) -> tuple[str, ...]:
    """The SPK files that place its centres, in rising precedence. A saved recording may have outlived its own."""
    files = [recording.own_file, str(paths_of(None)[0]), *(recording.other_files or ())]
    return tuple(file for file in files if file and Path(file).is_file())


def states_in(model: Ephemeris, recording: Recording, times: Floats) -> Floats:
    """At times of that model, about its centre and in its units. Across a break they lie on a cubic."""
    states_km = recording._in_model_km(model, model.seconds(times).ravel(), across_breaks=True)  # noqa: SLF001
    return model.from_km(states_km).reshape(*np.shape(times), 6)


def model_of(recording: Recording) -> Ephemeris:
    """That of the body which it circles and that body's own primary; near the Earth, that of the Earth and the Moon."""
    secondary = _secondary_for(recording)
    return Ephemeris.of(str(secondary.parent), secondary, recording.start, centre="secondary", file=files_of(recording))


def _secondary_for(recording: Recording) -> Body:
    about = "earth" if same_point(recording.centre, "earth+moon") else name_of(number_of(recording.centre))
    if about in ("earth", "moon"):
        reach_km = norms(positions(recording.states_at(recording.seconds, "earth", across_breaks=True))).max()
        return BODIES["moon" if reach_km < _LUNAR_REACH_KM else "earth"]
    body = BODIES.get(about.removesuffix(" barycenter"))
    return BODIES["earth"] if body is None or body.parent is None else body


def recentred(states: Floats, centres: Any, seconds: Floats, origin: str, files: tuple[str, ...]) -> Floats:
    """States that are each about one of `centres`, about one origin."""
    moved = states.copy()
    for centre in np.unique(centres).tolist():
        rows = centres == centre
        moved[rows] += offset_km(centre, origin, seconds[rows], files)
    return moved


def stretches_of(recording: Recording, least: int = 2000) -> list[tuple[Arc, Floats]]:
    """As `Recording.stretches`, each with its arc."""
    parts, finer = [], min(max(least // len(recording.seconds), 1), 16)
    for arc in recording.arcs:
        for rows in np.split(np.clip(arc.seconds, *arc.usable), 1 + np.flatnonzero(arc.breaks_km)):
            rows = np.unique(rows)
            parts.append((arc, np.interp(np.arange(finer * (len(rows) - 1) + 1) / finer, np.arange(len(rows)), rows)))
    return parts
