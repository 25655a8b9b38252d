"""A trajectory, a dated flight or a file, as states at any time and the times at which to sample them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..._base._arrays import Floats
from ..._base._notes import note
from ..._dated_path import NO_DATES
from ...bodies import BODIES
from ...propagation import Flight
from ...transfers._trajectory import SLACK_S, start_times
from .._coast import Coast, at_every_step, in_forward_time
from .._joining import time_in
from .._model._dates import is_one_date
from .._model._solar_system import Ephemeris
from .._recordings._recording import Recording, model_of, states_in
from .._trajectory import Trajectory

_SAMPLES_PER_STEP = 4  # a step is a small arc about every body, so the angle to one has no two minima within it
_MOST_SAMPLES = 5_000_000  # of one path: a gigabyte while they are worked on


@dataclass(frozen=True, eq=False)
class Course:
    """Times and states are those of the model. A file may have gaps, and so several `stretches`.

    Each stretch has the times of the integrator's steps, or of a file's rows.
    """

    name: str
    model: Ephemeris
    centre: str
    stretches: list[Floats]
    states_at: Callable[[Floats], Floats]

    @property
    def span(self) -> tuple[float, float]:
        return float(self.stretches[0][0]), float(self.stretches[-1][-1])

    @property
    def start(self) -> str:
        return self.model.date(self.span[0])

    @property
    def days(self) -> float:
        return (self.span[1] - self.span[0]) * self.model.time_days

    def knowing(self, *names: str) -> "Course":
        """With a model that can place those bodies too. It is not flown, so their pull changes nothing."""
        model = self.model
        lacking = [
            BODIES[name] for name in dict.fromkeys(names) if name in BODIES and "+" not in name and not model.has(name)
        ]
        return replace(self, model=replace(model, bodies=(*model.bodies, *lacking), forces=None)) if lacking else self

    def about_km(self, body: str, times: Floats) -> Floats:
        return self.model.to_km(self.states_at(times) - self.model.state(body, times))

    def times_of(self, date: Any) -> Floats:
        """As an array, also for one date."""
        times = self.model.time_of([date] if is_one_date(date) else date)
        first, last = self.span
        slack = SLACK_S / self.model.units.time_s
        for time in times[(times < first - slack) | (times > last + slack)][:1]:
            dates = self.model.date([first, last, time])
            raise ValueError("the trajectory runs only from {} to {}, and not on {}".format(*dates))
        return times

    def samples(self, per_step: int = _SAMPLES_PER_STEP, longest_s: float = math.inf) -> list[Floats]:
        """For each stretch, times that are never farther apart than `longest_s`."""
        found = []
        for steps in self.stretches:
            parts = np.maximum(np.ceil(np.diff(steps) * self.model.units.time_s / longest_s), per_step)
            if parts.sum() > _MOST_SAMPLES:
                raise ValueError(f"this path would need over {_MOST_SAMPLES:,} samples; study a shorter one")
            times = np.interp(np.arange(parts.sum() + 1), np.append(0, np.cumsum(parts)), steps)
            times = times[np.append(True, np.diff(times) > 1e-12)]
            if len(times) > 1:
                # A sample just inside each end lets a dip between an end and its neighbour be seen like any other.
                found.append(np.union1d(times, times[[0, -1]] + 1e-3 * (times[[1, -2]] - times[[0, -1]])))
        if not found:
            raise ValueError(f"{self.name} is only one state; State.coast flies it")
        return found


def course_of(path: Trajectory | Flight | Recording) -> Course:
    if isinstance(path, Trajectory):
        return _of_a_trajectory(path)
    return _of_a_flight(path) if isinstance(path, Flight) else _of_a_recording(path)


def _of_a_trajectory(real: Trajectory) -> Course:
    legs = tuple(at_every_step(leg) for leg in real.legs)
    starts = start_times(legs, len(legs) - 1)
    clocks = [time_in(real.model, leg.model, leg.times) for leg in legs]
    steps = np.concatenate([times - times[0] + start for times, start in zip(clocks, starts, strict=True)])
    steps = np.maximum.accumulate(steps)
    if real.spacecraft or any(leg.model != real.model for leg in legs):
        states_at: Any = replace(real, legs=legs)
    else:  # one batch is quicker than one for each leg. The time of a burn comes twice, and the later state counts
        states_at = Coast(real.model, steps, np.vstack([leg.states for leg in legs]))
    return Course(real.name, real.model, real.legs[0].model.centre, [steps], states_at)


def _of_a_flight(flight: Flight) -> Course:
    if not isinstance(flight.model, Ephemeris):
        raise TypeError(NO_DATES)
    if flight.state.size != 6:
        raise ValueError(f"this is for one trajectory, and the flight has {len(flight.state):,}; fly one of its states")
    leg = in_forward_time(flight.model, *flight.paths(1)[0])
    return Course("flight", flight.model, flight.model.centre, [leg.times], leg)


def _of_a_recording(recording: Recording) -> Course:
    """Segments that touch or overlap make one stretch."""
    model = model_of(recording)
    if count := len(recording.breaks):
        note(f"{recording.source} has {count} break(s), at jumps, burns or gaps, and a cubic is drawn across each.")
    spans: list[list[float]] = []
    for first, last in sorted(arc.usable for arc in recording.arcs):
        if spans and first <= spans[-1][1] + SLACK_S:
            spans[-1][1] = max(spans[-1][1], last)
        else:
            spans.append([first, last])
    seconds = recording.seconds
    stretches = [seconds[(first <= seconds) & (seconds <= last)] - model.seconds(0.0) for first, last in spans]

    states_at = partial(states_in, model, recording)
    return Course(recording.name, model, recording.centre, [each / model.units.time_s for each in stretches], states_at)
