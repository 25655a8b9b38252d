"""What `propagate` can watch for.

A body is "primary", "secondary", "sun" (in the bicircular model) or its name. `direction` is the sign
of the event function's derivative in forward time, whichever way the run goes, and 0 means both.
`stop_after=n` ends a trajectory at the event's n-th occurrence.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

import numpy as np

from ._base._arguments import as_choice, as_count, as_number, as_positive, one_of
from ._base._arrays import Floats
from ._base._records import Value
from .models._field import PERTURBER
from .models._for_kernels import body_number
from .models._interface import Model

__all__ = ["Apoapsis", "Event", "Impact", "Periapsis", "Plane", "Sphere"]

# As in _kernels/events.pxi and fortran/events.f90.
_PLANE, _SPHERE, _APSIS, _IMPACT = range(4)
_MOST_EVENTS = 16
_AXES = ("x", "y", "z", "vx", "vy", "vz")
_NONE = np.empty((0, 5))


class Event(Value):
    """The base of all events."""

    def __post_init__(self) -> None:
        if getattr(self, "direction", 0) not in (-1, 0, 1):
            raise ValueError(f"direction must be +1, -1 or 0 for both, not {vars(self)['direction']!r}")
        checks = dict.fromkeys(("radius", "radius_km", "within", "within_km"), as_positive)
        for name, check in (checks | {"stop_after": as_count}).items():
            if getattr(self, name, None) is not None:
                self._set(**{name: check(getattr(self, name), name)})


@dataclass(frozen=True)
class Plane(Event, kind="plane"):
    """A component of the state, one of x, y, z, vx, vy and vz, passes through `value`."""

    axis: str
    value: float = 0.0
    direction: int = 0
    stop_after: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(axis=as_choice(self.axis, "axis", _AXES), value=as_number(self.value, "value"))


@dataclass(frozen=True)
class Sphere(Event, kind="sphere"):
    """The distance to a body passes through `radius` or `radius_km`. Direction +1 is outward."""

    body: str
    radius: float | None = None
    direction: int = 0
    stop_after: int | None = None
    _: KW_ONLY
    radius_km: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        one_of(radius=self.radius, radius_km=self.radius_km)


@dataclass(frozen=True)
class _Apsis(Event):
    body: str = "secondary"
    stop_after: int | None = None
    _: KW_ONLY
    within: float | None = None
    within_km: float | None = None

    direction: ClassVar[int]

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.within is not None:
            one_of(within=self.within, within_km=self.within_km)


class Periapsis(_Apsis, kind="periapsis"):
    """A minimum of the distance to a body. With `within` or `within_km`, farther ones do not count."""

    direction = +1


class Apoapsis(_Apsis, kind="apoapsis"):
    """A maximum of the distance to a body. With `within` or `within_km`, farther ones do not count."""

    direction = -1


@dataclass(frozen=True)
class Impact(Event, kind="impact"):
    """The trajectory meets a body's surface, in either direction of time, and ends with `Status.IMPACT`.

    The surface is at the mean radius plus `altitude_km`, unless `radius` or `radius_km` gives another.
    A start below it is an impact at once.
    """

    body: str = "secondary"
    radius: float | None = None
    _: KW_ONLY
    radius_km: float | None = None
    altitude_km: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(altitude_km=as_number(self.altitude_km, "altitude_km", low=0))
        if self.radius is not None:
            one_of(radius=self.radius, radius_km=self.radius_km)


def surfaces(model: Model) -> list[Impact]:
    """An `Impact` for each body of known radius, apart from the remote Sun of the bicircular model."""
    return [Impact(body) for body in model.roles if body != "sun" and model.radius(body)]


def event_table(model: Model, events: Event | Iterable[Event] | None, size: int) -> tuple[tuple[Event, ...], Floats]:
    """The events, and a row for each as the integrators take it."""
    if not events:
        return (), _NONE
    listed = tuple(events) if isinstance(events, (list, tuple, Iterator)) else (events,)
    if len(listed) > _MOST_EVENTS:
        raise ValueError(f"one call takes up to {_MOST_EVENTS} events, not {len(listed)}")
    return listed, np.array([_row(model, event, size) for event in listed], float)


def _row(model: Model, event: object, size: int) -> tuple[float, ...]:
    if isinstance(event, Plane):
        if size == 4 and "z" in event.axis:
            raise ValueError(f"Plane({event.axis!r}) needs spatial states, of six components")
        return _PLANE, _AXES.index(event.axis), event.value, event.direction, event.stop_after or 0
    if not isinstance(event, (Sphere, _Apsis, Impact)):
        raise TypeError(f"an event must be a Periapsis, Apoapsis, Plane, Sphere or Impact, not {event!r}")
    role = body_number(model, event.body)
    if role == PERTURBER and model.mass(event.body) == 0:
        raise ValueError(f"{event!r} needs that body to have mass")
    if isinstance(event, _Apsis):
        within = _length(model, event.within, event.within_km) or math.inf
        return _APSIS, role, within, event.direction, event.stop_after or 0
    radius = _length(model, event.radius, event.radius_km) or model.radius(event.body)
    if radius is None:
        raise ValueError(f"{model!r} does not know the radius of {event.body!r}; give Impact a radius")
    if isinstance(event, Sphere):
        return _SPHERE, role, radius, event.direction, event.stop_after or 0
    return _IMPACT, role, radius + (_length(model, None, event.altitude_km) or 0), 0, 1


def _length(model: Model, plain: float | None, km: float | None) -> float | None:
    return km / model.units.length_km if km else plain
