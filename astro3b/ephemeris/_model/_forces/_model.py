"""The forces of a model, and the table of them that the integrators take."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .... import _kernels
from ...._base._arguments import as_number
from ...._base._arrays import Floats
from ...._base._records import OPTIONAL, Value
from ...._formulas._formula import Formula
from ....bodies import BODIES, Body
from ....models._interface import Model
from .._table import EphemerisTable
from ._gravity import Gravity, as_gravity, coefficients_of, recursion_terms
from ._orientation import CHEBYSHEV_TERMS, Axes
from ._own import as_own_force, called, evaluated, formula_of_many

OwnForce = Callable[[Floats, Floats], Floats]

_PRESSURE_N_M2, _AU_KM = 4.54e-6, 149_597_870.7  # of sunlight at that distance
_NUMBERS_PER_FIELD = 11  # of a `Gravity` in _kernels/forces.pxi


@dataclass(frozen=True)
class Forces(Value, kind="forces"):
    gravity: tuple[tuple[str, Gravity], ...]  # each with its body's name
    sunlight_m2_kg: float
    own: Any = None  # a formula, or a function of many states that is called in flight
    switch_times: tuple[float, ...] | None = field(default=None, metadata=OPTIONAL)  # of `own`, in rising order

    def __post_init__(self) -> None:
        if isinstance(self.own, Formula) and (self.own.size, len(self.own.outputs)) != (6, 3):
            raise ValueError("the formula of a force must take six components and give three")

    def own_checked(self, times: Floats, states: Floats) -> Floats:
        return called(self.own, times, states)

    def own_at(self, model: Model, times: Floats, states: Floats) -> Floats:
        return called(self.own, times, states) if self.is_called else evaluated(self.own, model, times, states)

    @property
    def is_called(self) -> bool:
        return callable(self.own)

    def as_data(self, model: Model) -> "Forces":
        """With a formula for the user's function, or an error that says why there is none."""
        return replace(self, own=formula_of_many(self.own, model)) if self.is_called else self

    def _stored(self) -> "Forces":
        """Among the arguments of a chunk. The model has been checked against its formula by then."""
        return replace(self, own=formula_of_many(self.own, None)) if self.is_called else self

    def __str__(self) -> str:
        parts = [f"{name.title()} to degree {each.degree}" for name, each in self.gravity]
        if self.sunlight_m2_kg:
            parts.append(f"sunlight at {self.sunlight_m2_kg:g} m²/kg")
        if self.own:
            parts.append("a force of your own")
        return "; " + ", ".join(parts)


def as_forces(
    model: Model, gravity: Any, sunlight_m2_kg: float | None, own: Any, switch_times: Floats
) -> Forces | None:
    if not isinstance(gravity, Mapping | None):
        raise TypeError(f"gravity must be a dictionary such as {{'moon': 8}}, not {gravity!r:.60}")
    if own is not None and not (callable(own) or isinstance(own, Formula)):
        raise TypeError(f"force must be a function of times and states, not {own!r:.60}")
    if len(switch_times) and own is None:
        raise ValueError("switch_times are those of a force of your own, so they need force=")
    fields = {}
    for body, given in (gravity or {}).items():
        name = model.role_of(body)
        if name in fields:
            raise ValueError(f"gravity names {name!r} twice")
        fields[name] = as_gravity(name, given)
    sunlight = 0.0 if sunlight_m2_kg is None else as_number(sunlight_m2_kg, "sunlight_m2_kg", low=0)
    if sunlight and not model.has("sun"):
        raise ValueError("sunlight needs the Sun among the model's bodies")
    acting = tuple((name, gravity) for name, gravity in fields.items() if gravity.degree)
    switches = tuple(np.unique(switch_times).tolist()) or None
    own = None if own is None else as_own_force(own)
    return Forces(acting, sunlight, own, switches) if acting or sunlight or own else None


class ForceTable:
    """In the units of an `EphemerisTable`."""

    def __init__(self, forces: Forces, bodies: tuple[Body, ...], ephemeris: EphemerisTable) -> None:
        self._table = ephemeris
        names = [body.name.lower() for body in bodies]
        to_acceleration = ephemeris.time_s**2 / (1000 * ephemeris.length_km)
        sunlight = _PRESSURE_N_M2 * forces.sunlight_m2_kg * to_acceleration * (_AU_KM / ephemeris.length_km) ** 2
        radii = [(body.radius_km or 0) / ephemeris.length_km for body in bodies]
        self._head = [sunlight, names.index("sun") if sunlight else 0, len(forces.gravity), *radii]
        self._fields = []
        for name, gravity in forces.gravity:
            harmonics = coefficients_of(name, gravity)
            _require_same_body(bodies[names.index(name)], harmonics.gm_km3_s2, gravity)
            mass = harmonics.gm_km3_s2 * ephemeris.time_s**2 / ephemeris.length_km**3
            constants = [names.index(name), mass, harmonics.radius_km / ephemeris.length_km, harmonics.degree]
            self._fields.append(
                (constants, recursion_terms(harmonics), Axes(name, gravity, ephemeris.epoch_s, ephemeris.time_s))
            )

    def window(self, earliest: float, latest: float) -> Floats:
        """The ephemeris table's window, the table that fortran/forces.f90 describes, and where that table starts."""
        window = self._table.window(earliest, latest)
        heads, blocks = [], []
        offset = len(self._head) + _NUMBERS_PER_FIELD * len(self._fields)
        for constants, terms, axes in self._fields:
            first, records = axes.records(earliest, latest)
            heads += [*constants, offset, axes.spin_rate, axes.length, first, first + len(records) - 1]
            heads += [CHEBYSHEV_TERMS, offset + terms.size - first * records[0].size]
            blocks += [terms.ravel(), records.ravel()]
            offset += terms.size + records.size
        return np.concatenate([window, self._head, heads, *blocks, [len(window)]])

    def accelerations(self, times: Floats, states: Floats) -> Floats:
        """By everything but the user's own force, the point masses too."""
        if not len(times):
            return np.empty((0, 3))
        kernel = _kernels.build(_kernels.variant, "collocation")
        return kernel.accelerations(self.window(times.min(), times.max()), states, times)


def _require_same_body(body: Body, gm_km3_s2: float, gravity: Gravity) -> None:
    """Titan's GM is within a tenth of Ganymede's, so a built-in body's is held closer than that of a user's own."""
    alone = BODIES.get(body.name)
    if alone is None:
        agrees = abs(gm_km3_s2 / body.gm_km3_s2 - 1) < 0.1
    else:
        agrees = any(abs(gm_km3_s2 / each.gm_km3_s2 - 1) < 0.02 for each in (body, alone))
    if not agrees:
        raise ValueError(
            f"by its header, {gravity.file} is the field of a body whose GM is {gm_km3_s2:.6g} km³/s², "
            f"and that of {body.title} is {body.gm_km3_s2:.6g}"
        )
