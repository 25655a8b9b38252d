"""What every model offers: units, bodies, the equations of motion and the energy.

A new named model defines `_field` and `_fortran_problem`, and `_roles` if its bodies are not the usual two. Its
`_features` and `_mirrors` say what else it offers: see `_offers.py`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from .. import bodies
from .._base._arguments import as_choice, as_column, as_floats, as_positive, as_states, as_text
from .._base._arrays import Floats, velocities
from .._base._records import Value
from .._formulas._formula import Formula
from .._formulas._program import System, outputs_of, rates_program, values_program
from .._formulas._tracing import is_traced
from .._kernels import dynamics
from ..bodies import Body
from ._field import PERTURBER, PRIMARY, SECONDARY, Field, FortranAdditions, FortranProblem
from ._offers import Feature, Forcing, offers
from ._written_out import named_system

DAY_S = 86_400.0


class Units(NamedTuple):
    length_km: float
    time_s: float


@dataclass(frozen=True, kw_only=True)
class Model(Value):
    """The base of all models.

    Attributes
    ----------
    length_km, time_s : float or None
        The units of length and time. A bare model has none, and works in nondimensional numbers only.
    primary, secondary : Body or None
    dated : bool
        Whether it is on real dates and ICRF axes, as an `Ephemeris` is, and not in a rotating frame.
    pulsates : bool
        Whether its unit of length changes with time, as that of `Elliptic` does.
    """

    length_km: float | None = None
    time_s: float | None = None
    primary: Body | None = None
    secondary: Body | None = None

    dated: ClassVar[bool] = False
    pulsates: ClassVar[bool] = False
    _roles: ClassVar[dict[str, int]] = {"primary": PRIMARY, "secondary": SECONDARY}
    _features: ClassVar[Feature] = Feature.NONE
    _mirrors: ClassVar[tuple[str, ...]] = ()
    _sizes: ClassVar[tuple[int, ...]] = (4, 6)  # of its states
    _is_traced: ClassVar[bool] = False  # its equations are those of `_system`, and not of `_field` alone

    def __post_init__(self) -> None:
        if (self.length_km is None) != (self.time_s is None):
            raise ValueError("give both length_km and time_s, or neither")
        if self.length_km is not None:
            self._set(length_km=as_positive(self.length_km, "length_km"), time_s=as_positive(self.time_s, "time_s"))
        for role in ("primary", "secondary"):
            if getattr(self, role) is not None:
                self._set(**{role: bodies.body(getattr(self, role))})

    @property
    def _field(self) -> Field:
        """The constants for the Cython kernels. Each model supplies this."""
        raise NotImplementedError

    @property
    def _fortran_problem(self) -> FortranProblem:
        """The same for the Fortran integrator. Each model supplies this."""
        raise NotImplementedError

    @property
    def _forcing(self) -> Forcing:
        """A model with the feature `PERIODIC_FORCING` supplies this."""
        raise NotImplementedError

    @cached_property
    def _packed_field(self) -> Floats:
        return np.array(self._field, float)

    @cached_property
    def _taylor_constants(self) -> Floats:
        if self._is_traced:
            return np.empty(0)
        return self._packed_field if self.pulsates else self._packed_field[:-1]

    def _system(self, size: int) -> System:
        """Its equations as formulas, for states of that size."""
        return named_system(self._field, size)

    @property
    def _parameter_rows(self) -> Floats:
        """The values of that system's parameters: one row for all trajectories, or one for each."""
        return np.empty((1, 0))

    def _for_trajectories(self, index: Any) -> Self:
        """The model of those trajectories, if each has parameters of its own."""
        return self

    def _lacks(self, features: Feature) -> str:
        """Why a perturbation has taken some of them away; empty if it has not."""
        return ""

    def _has_point(self, point: int) -> bool:
        return True

    def _zonal(self, body: str) -> Any:
        """The zonal harmonics of the "primary" or the "secondary", if it has any."""
        return None

    @property
    def frame_rate(self) -> float:
        """At which a rotating frame turns: 1, unless it is that of a `Perturbed` model with another `rate`."""
        return 1.0

    def _ephemeris_window(self, starts: Floats, durations: Floats, size: int, force_table: bool) -> Floats | None:
        """What the integrators need of an ephemeris for these flights. An ideal model has none."""
        return None

    def _body_parameters(self, formulas: tuple[Formula, ...]) -> tuple[str, ...]:
        """On real dates, the names of the components of all its bodies, if those formulas use any."""
        return ()

    @property
    def _fortran_additions(self) -> FortranAdditions:
        return FortranAdditions()

    @property
    def name(self) -> str:
        """Such as "Earth–Moon"; empty for a model without bodies."""
        return f"{self.primary.title}–{self.secondary.title}" if self.primary and self.secondary else ""

    @property
    def time_days(self) -> float:
        """The unit of time."""
        return self.units.time_s / DAY_S

    @property
    def speed_mps(self) -> float:
        """The unit of speed."""
        length_km, time_s = self.units
        return 1000 * length_km / time_s

    def to_km(self, states: ArrayLike, time: ArrayLike | None = None) -> Floats:
        """Nondimensional states in km and km/s, on the same axes.

        An `Elliptic` model's states pulsate, so they need their `time`: one for all, or one for each. Without it they
        are taken to be in semi-major axes, as those of `frames.to_inertial` are.
        """
        states = _numbers_or_stand_ins(states, "states")
        if time is not None and self.pulsates:
            states = unpulsed(self, states, time)
        return states * np.repeat([self.units.length_km, self.speed_mps / 1000], states.shape[-1] // 2)

    def from_km(self, states_km: ArrayLike, time: ArrayLike | None = None) -> Floats:
        """The inverse of `to_km`."""
        states = _numbers_or_stand_ins(states_km, "states_km")
        states = states / self.to_km(np.ones(states.shape[-1]))
        return pulsed(self, states, time) if time is not None and self.pulsates else states

    def to_days(self, time: ArrayLike) -> Any:
        """The days from the model's time 0 to that time, which in an `Elliptic` model is a true anomaly.

        Examples
        --------
        >>> from astro3b import Elliptic
        >>> print(f"{Elliptic.of('sun', 'mars').to_days(np.pi / 2):.2f}")
        151.35
        """
        return self._clock(as_floats(time, "time")) * self.time_days

    def from_days(self, days: ArrayLike) -> Any:
        """The inverse of `to_days`."""
        return self._time_at(as_floats(days, "days") / self.time_days)

    def _clock(self, time: Floats) -> Floats:
        """The time that runs evenly, in units of `time_s`."""
        return time

    def _time_at(self, clock: Floats) -> Floats:
        return clock

    def _pulsation(self, time: Floats) -> tuple[Any, Any, Any]:
        """The unit of length, its relative growth in a unit of the model's time, and that time's rate by `_clock`."""
        return 1.0, 0.0, 1.0

    def derivative(self, states: ArrayLike, time: ArrayLike = 0.0) -> Floats:
        """The equations of motion: velocities and accelerations, in the shape of `states`."""
        return self._evaluate(self._derivative, states, time)

    def hamiltonian(self, states: ArrayLike, time: ArrayLike = 0.0) -> Any:
        """v²/2 + Ū: a float for one state, shape (n,) for many. Ū includes the constant −μ(1−μ)/2."""
        if is_traced(states):
            state: Any = states
            (potential,) = self._system(len(state)).potential.apply(time, state)  # type: ignore[union-attr]
            return potential + velocities(state) @ velocities(state) / 2
        return self._evaluate(self._hamiltonian, states, time)

    @property
    def units(self) -> Units:
        """`length_km` and `time_s`, or an error that says how to give a bare model some."""
        if self.length_km is None or self.time_s is None:
            raise ValueError(
                f"this needs units, which {self!r} lacks; build the model with {type(self).__name__}.of(...), "
                "or give it length_km and time_s (in a command, use --system in place of --mu)"
            )
        return Units(self.length_km, self.time_s)

    @property
    def roles(self) -> tuple[str, ...]:
        """Its bodies, each once: such as "primary", "secondary" and "sun". Their names serve as well."""
        return tuple(self._roles)

    def has(self, body: str) -> bool:
        """Whether a body has that role or name."""
        return as_text(body, "a body's name").lower() in self._numbers

    def role_of(self, body: str) -> str:
        """Such as "secondary" for "moon"."""
        return next(role for role, number in self._roles.items() if number == self._number(body))

    def body(self, body: str) -> Body | None:
        """The `Body` with that role or name; None in a bare model."""
        return self._body(self._number(body))

    def mass(self, body: str) -> float:
        """A body's nondimensional GM."""
        return float(self._packed_field[self._number(body)])  # a `Field` begins with the masses

    def state(self, body: str, time: ArrayLike = 0.0) -> Floats:
        """A body's position and velocity: shape (6,), or (n, 6) for n times. A traced function may ask for it."""
        number, field = self._number(body), self._field
        state = np.zeros((*np.shape(time), 6), object if number == PERTURBER and is_traced(time) else float)
        if number != PERTURBER:
            state[..., 0] = field.primary_x if number == PRIMARY else field.secondary_x
            return state
        angle = field.perturber_phase - field.perturber_rate * np.asarray(time, state.dtype)
        x, y = field.perturber_distance * np.cos(angle), field.perturber_distance * np.sin(angle)
        state[..., 0], state[..., 1] = x, y
        state[..., 3], state[..., 4] = field.perturber_rate * y, -field.perturber_rate * x
        return state

    def position(self, body: str, time: ArrayLike = 0.0) -> Floats:
        """Where "primary", "secondary" or "sun" is: shape (3,), or (n, 3) for n times."""
        return self.state(body, time)[..., :3]

    def radius(self, body: str) -> float | None:
        """The nondimensional mean radius of a body, or None if it is not known."""
        known = self.body(body)
        if known is None or known.radius_km is None or self.length_km is None:
            return None
        return known.radius_km / self.length_km

    def orbit_radius(self, body: str, altitude_km: float = 0.0) -> float:
        """The nondimensional radius of an orbit at that altitude."""
        known = self.body(body)
        if known is None or known.radius_km is None:
            raise ValueError(
                f"an altitude needs the radius of the {body}, which {self!r} lacks; "
                "build the model with .of(...) from bodies that have radius_km"
            )
        return ((known.equator_km or known.radius_km) + altitude_km) / self.units.length_km

    @property
    def hill_radius(self) -> float:
        """(μ/3)^⅓: the size of the secondary's neighbourhood, and roughly its distance from L1 and L2."""
        return (self.mass("secondary") / 3) ** (1 / 3)

    def _derivative(self, states: Floats, times: Floats) -> Floats:
        """For contiguous rows, and one time or one for each."""
        if not self._is_traced:
            return dynamics.derivative(self._packed_field, states, times)
        return outputs_of(rates_program(self._system(states.shape[1])), self._parameter_rows, states, times)

    def _hamiltonian(self, states: Floats, times: Floats) -> Floats:
        if not self._is_traced:
            return dynamics.hamiltonian(self._packed_field, states, times)
        system = self._system(states.shape[1])
        program = values_program((system.potential,), states.shape[1], system.parameters)
        potential = outputs_of(program, self._parameter_rows, states, times)[:, 0]
        return potential + (velocities(states) ** 2).sum(axis=1) / 2

    def _evaluate(self, kernel: Callable[[Floats, Floats], Floats], states: ArrayLike, time: ArrayLike) -> Any:
        states = as_states(states, sizes=self._sizes)
        times = as_column(time, "time", len(states) if states.ndim == 2 else None)
        if states.ndim == 1 and np.ndim(time):
            states = np.broadcast_to(states, (len(times), len(states)))
        states = for_each_parameter(self, states) if self._is_traced else states
        values = kernel(np.ascontiguousarray(np.atleast_2d(states)), times)
        if states.ndim == 2:
            return values
        return values[0] if values.ndim == 2 else float(values[0])

    @cached_property
    def _numbers(self) -> dict[str, int]:
        """The kernels' number for each role and each name."""
        named = {known.name.lower(): number for number in self._roles.values() if (known := self._body(number))}
        return named | self._roles

    def _number(self, body: str) -> int:
        numbers = self._numbers
        return numbers[body if isinstance(body, str) and body in numbers else as_choice(body, "body", numbers)]

    def _body(self, number: int) -> Body | None:
        return (self.primary, self.secondary, bodies.BODIES["sun"])[number]


def _numbers_or_stand_ins(states: Any, name: str) -> Floats:
    return states if is_traced(states) else as_states(states, name)


def for_each_parameter(model: Model, states: Floats) -> Floats:
    """One state stands for all the trajectories that have parameters of their own. Many must be as many as those."""
    count = len(model._parameter_rows)  # noqa: SLF001
    if count == 1:
        return states
    if states.ndim == 2 and len(states) != count:
        raise ValueError(f"the parameters have {count:,} values each, so there must be one state or {count:,}")
    return np.broadcast_to(states, (count, states.shape[-1]))


def unpulsed(model: Model, states: Floats, time: ArrayLike) -> Floats:
    """States on the rotating axes with a fixed unit of length, and with velocities by the time that runs evenly."""
    size, growth, rate = model._pulsation(as_floats(time, "time")[..., None])  # noqa: SLF001
    position, velocity = np.split(states, 2, axis=-1)
    return np.concatenate([size * position, size * rate * (velocity + growth * position)], axis=-1)


def pulsed(model: Model, states: Floats, time: ArrayLike) -> Floats:
    """The inverse of `unpulsed`."""
    size, growth, rate = model._pulsation(as_floats(time, "time")[..., None])  # noqa: SLF001
    position, velocity = np.split(states, 2, axis=-1)
    return np.concatenate([position / size, (velocity / rate - growth * position) / size], axis=-1)


def pair(primary: str | Body, secondary: str | Body, distance_km: float | None) -> tuple[float, dict[str, Any]]:
    """The mass ratio of two bodies, and the keywords that give a model those bodies and their units."""
    large, small = bodies.body(primary), bodies.body(secondary)
    if large == small:
        raise ValueError(f"primary and secondary are both {large.name!r}; a system needs two bodies")
    if small.gm_km3_s2 > large.gm_km3_s2:
        raise ValueError(f"the primary is the heavier body: swap {large.name!r} and {small.name!r}")
    if distance_km is None:
        if small.orbit_km is None or (small.parent or large.name).lower() != large.name.lower():
            raise ValueError(f"{small.name!r} has no known orbit about {large.name!r}; give distance_km")
        distance_km = small.orbit_km
    distance_km = as_positive(distance_km, "distance_km")
    if (large.radius_km or 0) + (small.radius_km or 0) >= distance_km:
        raise ValueError(f"at distance_km={distance_km:g}, {large.name!r} and {small.name!r} overlap")
    gm = large.gm_km3_s2 + small.gm_km3_s2
    units = {"length_km": distance_km, "time_s": math.sqrt(distance_km**3 / gm)}
    return small.gm_km3_s2 / gm, {"primary": large, "secondary": small, **units}


def require(
    model: Any, *choices: Feature, wanted: str = "a model, such as CR3BP.of('earth', 'moon')", dated: bool = False
) -> None:
    """Refuse all but a model that has the features of one of the `choices`. `wanted` names some that have."""
    if not isinstance(model, Model):
        raise TypeError(f"model must be {wanted}, not {model!r:.80}")
    if not model._roles:  # noqa: SLF001
        raise TypeError("this needs a model with bodies, such as a Perturbed one. Equations have propagate and ftle_at")
    if choices and not any(offers(model, each) for each in choices):
        causes = [cause for each in choices if (cause := model._lacks(each))]  # noqa: SLF001
        if causes:
            cause = causes[0 if offers(model, Feature.STEADY) else -1]  # the choices that depend on time come last
            raise TypeError(f"this cannot be done in {model!r}, since {cause}")
        raise TypeError(f"model must be {wanted}, not {model!r:.80}")
    if model.dated and not dated:
        raise TypeError("this needs a model with a uniformly rotating frame, not an Ephemeris")
