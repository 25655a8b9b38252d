"""A trajectory that was read from another tool's file, and its comparison with one of ours."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from ..._base._arrays import Bools, Floats, norms, positions, velocities
from ..._base._notes import figure
from ..._base._records import Result, rows_of
from ...bodies import BODIES, Body
from ...models._interface import DAY_S, Model, require
from ...propagation import Flight
from .._dates import as_date, is_one_date, to_dates, to_seconds
from .._frames import to_rotating
from .._sky import Sky
from .._solar_system import Ephemeris
from .._trajectory import Trajectory
from ._arc import Arc

_SLACK_S = 1e-3  # dates are printed to a millisecond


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
class Recording(Result, kind="recording"):
    """The outcome of `read`. Where its segments overlap, the later one counts.

    Attributes
    ----------
    name, source : str
        Of the object, and of the file.
    """

    name: str
    source: str
    arcs: tuple[Arc, ...]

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
        return _date(min(arc.usable[0] for arc in self.arcs))

    @property
    def end(self) -> str:
        """Its last."""
        return _date(max(arc.usable[1] for arc in self.arcs))

    @property
    def breaks(self) -> list[dict[str, Any]]:
        """Neighbouring rows that do not join smoothly, at a jump, a burn or a gap: their dates and the mismatch."""
        return [
            {"from": _date(arc.seconds[i]), "to": _date(arc.seconds[i + 1]), "mismatch_km": float(arc.breaks_km[i])}
            for arc in self.arcs
            for i in np.flatnonzero(arc.breaks_km)
        ]

    @property
    def rows(self) -> list[dict[str, Any]]:
        """A dictionary for each of its usable rows, as for a table."""
        names = ["x_km", "y_km", "z_km", "vx_km_s", "vy_km_s", "vz_km_s"]
        seconds = np.unique(np.concatenate([arc.own_seconds for arc in self.arcs]))
        states = dict(zip(names, self.states_at(seconds).T, strict=True))
        return rows_of(
            {"date_tdb": to_dates(seconds, "TDB", 6), **states, "frame": f"ICRF about {self.centre.title()}"}
        )

    def stretches(self, least: int = 2000) -> list[Floats]:
        """Seconds of TDB for drawing each unbroken stretch: its rows, and between them if there are under `least`."""
        parts, finer = [], min(max(least // len(self.seconds), 1), 16)
        for arc in self.arcs:
            for rows in np.split(np.clip(arc.seconds, *arc.usable), 1 + np.flatnonzero(arc.breaks_km)):
                rows = np.unique(rows)
                parts.append(np.interp(np.arange(finer * (len(rows) - 1) + 1) / finer, np.arange(len(rows)), rows))
        return parts

    def state_km(self, date: Any, centre: str | None = None, *, across_breaks: bool = False) -> Floats:
        """The ICRF state in km and km/s about the file's centre or the body `centre`; a row for each date.

        A date within one of `breaks` is refused, unless `across_breaks` asks for a cubic through its two rows.
        """
        dates = [date] if is_one_date(date) else date
        states = self.states_at(np.array([to_seconds(as_date(each, "date")) for each in dates]), centre, across_breaks)
        return states[0] if is_one_date(date) else states

    def state(self, model: Model, date: Any) -> Floats:
        """The state as that model takes it: in an `Ephemeris`, or else in the rotating frame of its two bodies."""
        require(model, dated=True)
        if isinstance(model, Ephemeris):
            return model.from_km(self.state_km(date, model.centre))
        if not (model.primary and model.secondary and model.kind in ("cr3bp", "bicircular")):
            raise ValueError(f"the model must be an Ephemeris, or a CR3BP or Bicircular built with .of, not {model!r}")
        real = Ephemeris.of(model.primary, model.secondary, self.start, distance_km=model.length_km)
        return to_rotating(real, self.state(real, date), real.time_of(date))

    def states_at(self, seconds: Floats, centre: str | None = None, across_breaks: bool = False) -> Floats:
        """As `state_km`, at an array of seconds of TDB from J2000."""
        states, left = np.empty((len(seconds), 6)), np.ones(len(seconds), bool)
        for slack in (1e-6, _SLACK_S):
            for arc in reversed(self.arcs):
                here: Bools = left & (arc.usable[0] - slack <= seconds) & (seconds <= arc.usable[1] + slack)
                if here.any():
                    if not across_breaks:
                        self._require_smooth(arc, seconds[here])
                    shift = _seen_from((centre or self.centre).lower(), arc.centre, seconds[here])
                    states[here], left = arc.at(seconds[here], across_breaks) + shift, left & ~here
        if left.any():
            outside = not self.seconds[0] < seconds[left][0] < self.seconds[-1]
            place = "outside" if outside else "in a gap between the segments of"
            raise ValueError(f"{_date(seconds[left][0])} is {place} {self.source}, from {self.start} to {self.end}")
        return states

    def _require_smooth(self, arc: Arc, seconds: Floats) -> None:
        for second in seconds[arc.in_a_break(seconds)][:1]:
            row = np.searchsorted(arc.seconds, second) - 1
            raise ValueError(
                f"{self.source} has a jump, a burn or a gap between its rows at {_date(arc.seconds[row])} and "
                f"{_date(arc.seconds[row + 1])}, which miss each other by {figure(arc.breaks_km[row])} km. "
                "Take one of those dates, or pass across_breaks=True"
            )

    def compare(self, other: "Trajectory | Flight | Recording") -> Comparison:
        """With a dated trajectory, another file, or one flight in an `Ephemeris` that was made with `dense=True`."""
        if isinstance(other, Recording):
            first, last = other.seconds[[0, -1]]
        elif isinstance(other, Trajectory):
            span = [other.legs[0].times[0], other.legs[-1].times[-1]]
            first, last = other.model.seconds(span)
        elif isinstance(other, Flight) and isinstance(other.model, Ephemeris) and other.steps and other.state.ndim == 1:
            span = sorted([other.steps.times[0], other.time])
            first, last = other.model.seconds(span)
        else:
            raise TypeError("compare takes a Trajectory, a Recording, or one flight in an Ephemeris with dense=True")
        own = np.unique(np.concatenate([arc.own_seconds for arc in self.arcs]))
        seconds = np.clip(own[(first - _SLACK_S <= own) & (own <= last + _SLACK_S)], first, last)
        if not len(seconds):
            raise ValueError(f"{self.source} has no row from {_date(first)} to {_date(last)}")
        if isinstance(other, Recording):
            difference = other.states_at(seconds, self.centre) - self.states_at(seconds)
        else:
            model: Any = other.model
            times = np.clip((seconds - model.seconds(0.0)) / model.time_s, *span)
            difference = model.to_km(other(times)) - self.states_at(seconds, model.centre)
        days = (seconds - seconds[0]) / DAY_S
        misses = norms(positions(difference)), 1000 * norms(velocities(difference))
        return Comparison(self.name, _date(seconds[0]), days, *misses)

    def _summary(self) -> dict[str, str]:
        rows, sizes = sum(len(arc.seconds) for arc in self.arcs), np.concatenate([a.breaks_km for a in self.arcs])
        lines = {"object": f"{self.name}, from {self.source}", "centre": self.centre.title()}
        lines |= {"start": self.start, "end": self.end, "rows": f"{rows:,} in {len(self.arcs)} segment(s)"}
        if sizes.any():
            lines["breaks"] = f"{np.count_nonzero(sizes)}, of up to {figure(sizes.max())} km; see .breaks"
        if self.arcs[0].states_km.shape[1] == 3:
            lines["velocities"] = "not in the file; they are the slopes of the positions"
        return lines


def _date(seconds: float) -> str:
    scale = "UTC" if seconds > -1.26e9 else "TDB"  # UTC began in 1960
    return f"{to_dates(seconds, scale, 3)[0]} {scale}"


@lru_cache(maxsize=16)
def _sky_of(*names: str) -> Sky:
    """In km and seconds."""
    return Sky(None, tuple(BODIES.get(name) or Body(name, 1.0) for name in names), 0.0, (1.0, 1.0))


def _seen_from(origin: str, body: str, seconds: Floats) -> Floats:
    if origin == body:
        return np.zeros(6)
    return _sky_of(origin, body).motion(seconds)[1, :, :2].reshape(-1, 6)
