"""What `propagate` can watch for.

A body is "primary", "secondary", "sun" (in the bicircular model) or its name. `direction` is the sign
of the event function's derivative in forward time, whichever way the run goes, and 0 means both.
`stop_after=n` ends a trajectory at the event's n-th occurrence.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import KW_ONLY, dataclass, replace
from functools import cache
from typing import Any, ClassVar

import numpy as np

from ._base._arguments import as_choice, as_count, as_number, as_positive, one_of
from ._base._arrays import PLANAR, Floats
from ._base._records import Value
from ._formulas._formula import Formula
from ._formulas._sizes import formula_for, spatial_and_planar, trace_for
from ._formulas._tracing import trace_own
from .models._field import PERTURBER
from .models._for_kernels import body_number, field_of, is_traced, system_of
from .models._interface import Model
from .models._written_out import distance_formula

__all__ = ["Apoapsis", "Crossing", "Event", "Impact", "Periapsis", "Plane", "Sphere"]

# As in _kernels/batch.pxi and fortran/events.f90.
PLANE, _SPHERE, _APSIS, _IMPACT, _CROSSING = range(5)
_MOST_EVENTS = 16
_AXES = ("x", "y", "z", "vx", "vy", "vz")
_FUNCTION = "the function of a Crossing"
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


@dataclass(frozen=True, repr=False)
class Crossing(Event, kind="crossing"):
    """A function of your own passes through zero.

    The function is traced here, for a planar and for a spatial state. It may use arithmetic, numpy's elementary
    functions, and a model's `position` and `state` of a body at the time `t`.

    Parameters
    ----------
    function : callable
        `function(t, state)` gives one number. The state has as many components as those that are flown; but a
        function that is written for six, as `state[:3]` shows, gets six on a planar flight too. Any further arguments
        are parameters of the `Equations`, by name.
    direction : {0, +1, -1}
    stop_after : int, optional

    Raises
    ------
    TypeError
        If the function cannot be traced. The message names the line, and what to write instead.

    Examples
    --------
    When does the speed first fall to 0.8?

    >>> import astro3b as a3
    >>> slow = a3.Crossing(lambda t, s: s[2] ** 2 + s[3] ** 2 - 0.8**2, direction=-1, stop_after=1)
    >>> flight = a3.propagate(a3.CR3BP.of("earth", "moon"), [0.3, 0, 0, 1.8], 5.0, events=slow)
    >>> print(f"t = {flight.time:.4f}, speed {np.hypot(*flight.state[2:]):.4f}")
    t = 0.5115, speed 0.8000
    """

    function: Any  # once it is traced, a formula for each size of state that it takes
    direction: int = 0
    stop_after: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.function, tuple) and all(isinstance(each, Formula) for each in self.function):
            if any(len(formula.outputs) != 1 for formula in self.function):
                raise ValueError("a Crossing's formula must give one number")
            return
        self._set(_source=self.function, function=spatial_and_planar(self.function, _FUNCTION, None))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_source"}

    def __repr__(self) -> str:
        return f"Crossing(a function of your own, direction={self.direction}, stop_after={self.stop_after})"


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
    rows = [_row(model, event, size) for event in listed]
    table = np.array(rows, float)
    if rows and max(rows)[0] == _CROSSING:  # which is the last kind
        listed = tuple(_with_its_formula(model, each, size) if isinstance(each, Crossing) else each for each in listed)
        crossings = table[:, 0] == _CROSSING
        table[crossings, 1] = np.arange(crossings.sum())
    return listed, table


def _with_its_formula(model: Model, crossing: Crossing, size: int) -> Crossing:
    """The event as a result keeps it, once the model is known to have all that it asks for."""
    formula = formula_for(crossing.function, size, is_a_spacecraft=bool(model.roles))
    if formula is None and "_source" not in vars(crossing):
        raise ValueError(
            f"this Crossing was not traced for states of {size} components; make it anew from its function"
        )
    formula = formula or trace_for(vars(crossing)["_source"], _FUNCTION, size, None)
    known = () if model.dated else system_of(model, size).parameters
    for name in formula.parameters:
        if name not in known and not (model.dated and name.count(" ")):  # a body's are such as "sun 0"
            what = "a body on real dates" if " " in name else f"the parameter {name!r}"
            raise ValueError(f"a Crossing asks for {what}, which {model!r} does not have")
    return crossing if formula in crossing.function else replace(crossing, function=(*crossing.function, formula))


def formula_of(crossing: Crossing, size: int) -> Formula:
    """Of one that `event_table` has given for states of that size."""
    return next(formula for formula in crossing.function if formula.size == size)


def as_crossing(model: Model, event: Any, size: int) -> Crossing:
    """Any event, or a function, as a `Crossing` with that direction and one formula, and with no `stop_after`."""
    (event,), table = event_table(model, event if isinstance(event, Event) else Crossing(event), size)
    kind, _, value, direction, _ = table[0].tolist()
    if isinstance(event, Crossing):
        return Crossing((formula_of(event, size),), int(direction))
    if kind == _APSIS and value < math.inf:
        raise ValueError(f"a surface cannot have the `within` of {event!r}; give where= instead")
    (function,) = event_formulas(model, table, (), size)
    level = value if kind == PLANE else 0.0 if kind == _APSIS else value**2
    return Crossing((trace_own(lambda time, state: [function.apply(time, state)[0] - level], size),), int(direction))


def event_formulas(model: Model, table: Floats, crossings: tuple[Formula, ...], size: int) -> tuple[Formula, ...]:
    """For the interpreter, the function of each row of a table, without the level that the row gives."""
    formulas = []
    for kind, target in table[:, :2].astype(int).tolist():
        if kind == _CROSSING:
            formulas.append(crossings[target])
        elif kind == PLANE:
            formulas.append(_component(target if size == 6 else PLANAR.index(target), size))
        else:
            formulas.append(distance_formula(field_of(model), target, size, radial_rate=kind == _APSIS))
    return tuple(formulas)


@cache
def _component(index: int, size: int) -> Formula:
    return trace_own(lambda _, state: [state[index]], size)


def _row(model: Model, event: object, size: int) -> tuple[float, ...]:
    if isinstance(event, Crossing):
        return _CROSSING, 0, 0, event.direction, event.stop_after or 0
    if is_traced(model) and isinstance(event, Event) and not model.roles:
        raise ValueError(f"Equations have no axes or bodies for {event!r}; write Crossing(lambda t, s: s[0] - value)")
    if isinstance(event, Plane):
        if size == 4 and "z" in event.axis:
            raise ValueError(f"Plane({event.axis!r}) needs spatial states, of six components")
        return PLANE, _AXES.index(event.axis), event.value, event.direction, event.stop_after or 0
    if not isinstance(event, (Sphere, _Apsis, Impact)):
        hint = "; a function goes in Crossing(function)" if callable(event) else ""
        raise TypeError(f"an event must be a Periapsis, Apoapsis, Plane, Sphere or Impact, not {event!r}{hint}")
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
