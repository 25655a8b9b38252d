"""The dated ends of `between`, in the real model."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..._base._arrays import Floats
from ...bodies import at_the_centre
from ...models import CR3BP
from ...orbits import Orbit, Torus
from ...transfers import Parking
from ...transfers._between._models import model_of_parking
from ...transfers._legs import in_frame_of
from ...transfers._trajectory import SLACK_S
from .._coast import at_every_step
from .._joining import part, time_in
from .._model._dates import to_seconds
from .._model._solar_system import Ephemeris
from .._recordings._recording import Recording, model_of, states_in, stretches_of
from .._state import State, only_state_of, pair_around, state_in
from .._trajectory import Trajectory
from .._transition._dated_ends import DatedEnd, curve_along, held_at

Dated = State | Trajectory | Recording
_MARGIN = 0.5  # of the time for which another trajectory is needed, that is kept of it on each side


def as_end(given: Any, name: str) -> Any:
    """A file of one state, such as an OPM, is that state."""
    if isinstance(given, Recording) and len(given.seconds) == 1:
        return only_state_of(given)
    if not isinstance(given, Parking | Orbit | Torus | Dated):
        hint = (
            "; State(date, state_km, centre) gives a vector its date"
            if np.iterable(given) and not isinstance(given, str)
            else ""
        )
        raise TypeError(
            f"{name} must be a Parking, an Orbit, a Torus, a State, a Trajectory or a Recording, "
            f"not a value of the type {type(given).__name__}{hint}"
        )
    return given


def span_of(end: Dated) -> tuple[float, float]:
    """Its first and last seconds of TDB."""
    if isinstance(end, State):
        return to_seconds(end.date), to_seconds(end.date)
    seconds = end.seconds if isinstance(end, Recording) else end.model.seconds(end.time_span)
    return float(seconds[0]), float(seconds[-1])


def system_of(start: Any, end: Any) -> CR3BP:
    """The circular problem that suits two ends. The arrival's own comes first."""
    for each in (end, start):
        if isinstance(each, Orbit | Torus):
            if not (each.model.primary and each.model.secondary):
                raise ValueError(f"{each.model!r} names no bodies to look up; build the orbit's model with .of(...)")
            return CR3BP.of(each.model.primary, each.model.secondary, each.model.length_km)
    for each in (end, start):
        if isinstance(each, Trajectory | Recording):
            model = each.model if isinstance(each, Trajectory) else model_of(each)
            if model.primary and model.secondary:
                return CR3BP.of(model.primary, at_the_centre(model.secondary))
    return model_of_parking(
        [each if isinstance(each, Parking) else Parking(_body_of(each), 1.0) for each in (start, end)]
    )


def _body_of(end: State | Trajectory) -> str:
    centre = end.centre if isinstance(end, State) else end.model.centre
    return "earth" if centre in ("earth", "earth+moon") else pair_around(centre)[1]


@dataclass(frozen=True, eq=False)
class Target:
    """A dated end, and the first and last of the model's times at which it may be left or met."""

    given: Dated
    model: Ephemeris
    first: float
    last: float

    def state_at(self, time: float) -> Floats:
        if isinstance(self.given, State):
            return state_in(self.model, self.given)
        return self._stretch_at(time)[1](np.array([time]))[0]

    def covers(self, time: float) -> bool:
        """A file may have gaps."""
        slack = SLACK_S / self.model.units.time_s
        return isinstance(self.given, State) or any(
            steps[0] - slack <= time <= steps[-1] + slack for steps, _ in self._stretches
        )

    def near(self, time: float, slide: float, beyond: float = 0.0) -> DatedEnd:
        """Free to slide so far from that time, but across no burn. Of a trajectory, `beyond` more is kept."""
        path = None
        if isinstance(self.given, Trajectory):
            margin = max(_MARGIN * slide, 1 / self.model.time_days)
            times = time_in(
                self.given.model, self.model, np.array([time - slide - margin, time + slide + beyond + margin])
            )
            path = part(self.given, *np.clip(times, *self.given.time_span))
        if self.first == self.last or not slide:
            return held_at(time, self.state_at(time), path)
        steps, states_at = self._stretch_at(time)
        earliest = min(max(time - slide, self.first, steps[0]), time)
        latest = max(min(time + slide, self.last, steps[-1]), time)
        return DatedEnd(time, earliest, latest, curve_along(steps, states_at, earliest, latest), path)

    def _stretch_at(self, time: float) -> tuple[Floats, Callable[[Floats], Floats]]:
        """The nearest; and of two that hold the time, the later."""
        return min(self._stretches[::-1], key=lambda each: max(each[0][0] - time, time - each[0][-1], 0))

    @cached_property
    def _stretches(self) -> list[tuple[Floats, Callable[[Floats], Floats]]]:
        """Each part that has no burn or break: the times of its steps or rows, and its states at any times."""
        given, model = self.given, self.model
        if isinstance(given, Recording):
            recorded = partial(states_in, model, given)
            rows = [seconds for _, seconds in stretches_of(given, least=0) if len(seconds) > 1]
            return [((seconds - model.seconds(0.0)) / model.units.time_s, recorded) for seconds in rows]
        assert isinstance(given, Trajectory)
        return [self._along(at_every_step(leg)) for leg in given.legs]

    def _along(self, leg: Any) -> tuple[Floats, Callable[[Floats], Floats]]:
        def flown(times: Floats) -> Floats:
            own_times = time_in(leg.model, self.model, times)
            return in_frame_of(self, times, leg, own_times, leg(own_times))

        return time_in(self.model, leg.model, leg.times), flown
