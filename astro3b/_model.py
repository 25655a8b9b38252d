"""What all models share: units, bodies, the equations of motion and the energy."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from . import bodies
from ._arrays import Floats, as_choice, as_column, as_positive, as_states
from ._kernels import dynamics
from ._notes import figure
from ._records import Value
from .bodies import Body

DAY_S = 86_400.0
PRIMARY, SECONDARY, PERTURBER, WANDERER = range(4)  # as in _kernels/field.pxi


@dataclass(frozen=True, kw_only=True)
class Model(Value):
    """The base of all models.

    Attributes
    ----------
    length_km, time_s : float or None
        The units of length and time. A bare model has none, and works in nondimensional numbers only.
    primary, secondary : Body or None
    """

    length_km: float | None = None
    time_s: float | None = None
    primary: Body | None = None
    secondary: Body | None = None

    _roles: ClassVar[dict[str, int]] = {"primary": PRIMARY, "secondary": SECONDARY}

    def __post_init__(self) -> None:
        if (self.length_km is None) != (self.time_s is None):
            raise ValueError("give both length_km and time_s, or neither")
        if self.length_km is not None:
            self._set(length_km=as_positive(self.length_km, "length_km"), time_s=as_positive(self.time_s, "time_s"))
        for role in ("primary", "secondary"):
            if getattr(self, role) is not None:
                self._set(**{role: bodies.body(getattr(self, role))})

    # Each model sets these two. They are cached properties, since every call of `propagate` reads them.
    _field: ClassVar[Any]  # the kernels' `Field`, in _kernels/field.pxi
    _constants: ClassVar[Any]  # the Fortran `problem`, in fortran/equations.f90
    _dated: ClassVar[bool] = False

    def _sky(self, starts: Floats, durations: Floats, size: int) -> Floats | None:
        """What the integrators need of an ephemeris for these flights. An ideal model has none."""
        return None

    @property
    def name(self) -> str:
        """Such as "Earth–Moon"; empty for a model without bodies."""
        return f"{self.primary._title}–{self.secondary._title}" if self.primary and self.secondary else ""

    @property
    def time_days(self) -> float:
        """The unit of time."""
        return self._units()[1] / DAY_S

    @property
    def speed_mps(self) -> float:
        """The unit of speed."""
        length_km, time_s = self._units()
        return 1000 * length_km / time_s

    def to_km(self, states: ArrayLike) -> Floats:
        """Nondimensional states in km and km/s, in the same frame."""
        states = as_states(states)
        return states * np.repeat([self._km, self.speed_mps / 1000], states.shape[-1] // 2)

    def from_km(self, states_km: ArrayLike) -> Floats:
        """States in km and km/s made nondimensional, in the same frame."""
        states = as_states(states_km, "states_km")
        return states / self.to_km(np.ones(states.shape[-1]))

    def derivative(self, states: ArrayLike, time: ArrayLike = 0.0) -> Floats:
        """The equations of motion: velocities and accelerations, in the shape of `states`."""
        return self._evaluate(dynamics.derivative, states, time)

    def hamiltonian(self, states: ArrayLike, time: ArrayLike = 0.0) -> Any:
        """v²/2 + Ū: a float for one state, shape (n,) for many. Ū includes the constant −μ(1−μ)/2."""
        return self._evaluate(dynamics.hamiltonian, states, time)

    def position(self, body: str, time: ArrayLike = 0.0) -> Floats:
        """Where "primary", "secondary" or "sun" is: shape (3,), or (n, 3) for n times."""
        return self._body_state(self._role(body), time)[..., :3]

    def radius(self, body: str) -> float | None:
        """The nondimensional mean radius of a body, or None if it is not known."""
        known = self._body(self._role(body))
        if known is None or known.radius_km is None or self.length_km is None:
            return None
        return known.radius_km / self.length_km

    def _evaluate(self, kernel: Callable[[Floats, Floats, Floats], Floats], states: ArrayLike, time: ArrayLike) -> Any:
        states = as_states(states)
        times = as_column(time, "time", len(states) if states.ndim == 2 else None)
        if states.ndim == 1 and np.ndim(time):
            states = np.broadcast_to(states, (len(times), len(states)))
        values = kernel(self._field, np.ascontiguousarray(np.atleast_2d(states)), times)
        if states.ndim == 2:
            return values
        return values[0] if values.ndim == 2 else float(values[0])

    def _units(self) -> tuple[float, float]:
        if self.length_km is None or self.time_s is None:
            raise ValueError(
                f"this needs units, which {self!r} lacks; build the model with {type(self).__name__}.of(...), "
                "or give it length_km and time_s (in a command, use --system in place of --mu)"
            )
        return self.length_km, self.time_s

    @property
    def _km(self) -> float:
        return self._units()[0]

    @cached_property
    def _names(self) -> dict[str, int]:
        named = {known.name.lower(): role for role in self._roles.values() if (known := self._body(role))}
        return named | self._roles

    def _role(self, body: str) -> int:
        """The kernels' number for a body, given its role or its name."""
        names = self._names
        return names[body if isinstance(body, str) and body in names else as_choice(body, "body", names)]

    def _body(self, role: int) -> Body | None:
        return (self.primary, self.secondary, bodies.BODIES["sun"])[role]

    def _body_state(self, role: int, time: ArrayLike) -> Floats:
        state = np.zeros((*np.shape(time), 6))
        if role != PERTURBER:
            state[..., 0] = self._field[3 + role]
            return state
        radius, rate, phase = self._field[8:11]
        angle = phase - rate * np.asarray(time, float)
        state[..., 0], state[..., 1] = radius * np.cos(angle), radius * np.sin(angle)
        state[..., 3], state[..., 4] = rate * state[..., 1], -rate * state[..., 0]
        return state

    def _orbit_radius(self, body: str, altitude_km: float) -> float:
        """The nondimensional radius of an orbit at that altitude."""
        known = self._body(self._role(body))
        if known is None or known.radius_km is None:
            raise ValueError(
                f"an altitude needs the radius of the {body}, which {self!r} lacks; "
                "build the model with .of(...) from bodies that have radius_km"
            )
        return ((known.equator_km or known.radius_km) + altitude_km) / self._km

    def _show_length(self, length: float) -> str:
        return f"{length:.8g}" + (f" ({figure(length * self.length_km)} km)" if self.length_km else "")

    def _show_time(self, time: float) -> str:
        return f"{time:.10g}" + (f" ({figure(time * self.time_days, 4)} days)" if self.time_s else "")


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
    model: Any, kinds: Any = Model, wanted: str = "a model, such as CR3BP.of('earth', 'moon')", dated: bool = False
) -> None:
    if not isinstance(model, kinds):
        raise TypeError(f"model must be {wanted}, not {model!r:.80}")
    if model._dated and not dated:
        raise TypeError("this needs a model with a uniformly rotating frame, not an Ephemeris")
