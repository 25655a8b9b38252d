"""An ideal model with something added: a potential, a force, zonal harmonics or sunlight."""

from dataclasses import KW_ONLY, dataclass, field, fields, replace
from functools import cached_property, lru_cache
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .._base._arguments import as_number, as_point, as_positive
from .._base._arrays import Floats
from .._base._records import OPTIONAL
from .._formulas._formula import Formula
from .._formulas._program import System
from .._formulas._steady import steady_part
from .._formulas._tracing import trace, trace_own
from .._numerics._stops import NotConverged
from ..bodies import Body
from . import _equilibria, _zero_velocity
from ._field import Field, FortranAdditions, FortranProblem
from ._interface import Model, require
from ._offers import Feature, Forcing, has_jacobi, offers
from ._properties import Offer, offer_of
from ._written_out import Additions, squared_distances, system_of, unit_of_length
from ._zonal import as_zonals, circular_rate

# ruff: noqa: SLF001
_UNITS = ("length_km", "time_s", "primary", "secondary")
# What it has of the model beneath it, if that has it.
_INHERITED = {"mu", "eccentricity", "distance", "mean_anomaly", "jacobi_to", "jacobi_from", "planet"}
_INHERITED |= {f"{body}_{name}" for body in ("sun", "planet") for name in ("mass", "distance", "rate", "phase")}
_INHERITED |= {"sun_angle", "other", "other_mass", "other_distance", "other_rate", "synodic_period"}


@dataclass(frozen=True, repr=False)
class Perturbed(Model, kind="perturbed"):
    """An ideal model with a potential or a force of your own, oblate bodies, or the pressure of sunlight.

    A function is traced once, here, and is not kept. It may use arithmetic and numpy's elementary functions.

    Parameters
    ----------
    model : CR3BP, Hill, Elliptic, Bicircular, PlanetPerturbed, TwoMoons or Perturbed
    potential : callable, optional
        `potential(t, r)` is the added energy per unit mass at r = (x, y, z). Its force is minus its gradient.
    force : callable, optional
        `force(t, state)` is the added acceleration, of three components. The state has six, even on a planar flight.
    zonal : True or dict, optional
        True takes the built-in J2 and J4 of the planets and the Moon. Your own are such as
        `{"jupiter": {2: 0.014697}}`, where "radius_km" or "radius" may stand beside the degrees. Each pole is along z.
    lightness : float
        The share of a body's pull that its light takes away. That body is the Sun in a `Bicircular` model, and
        otherwise the primary.
    rate : float, optional
        At which the frame turns. By default it is that at which the two bodies circle each other under their zonal
        harmonics, which without any is 1. In `Hill` and `Elliptic` it is always 1.

    Raises
    ------
    TypeError
        If a function cannot be traced. The message names the line, and what to write instead.

    Examples
    --------
    A sail that faces the Sun moves L1 toward it.

    >>> import astro3b as a3
    >>> sail = a3.Perturbed(a3.CR3BP.of("sun", "earth+moon"), lightness=0.02)
    >>> print(f"{(1 - sail.mu - sail.libration_point(1)[0]) * sail.length_km:,.0f} km")
    1,919,382 km

    Drag takes energy from an orbit about the Earth, so the Jacobi constant of the model beneath it rises.

    >>> em = a3.CR3BP.of("earth", "moon")
    >>> drag = a3.Perturbed(em, force=lambda t, state: -1e-3 * state[3:])
    >>> print(f"{em.jacobi([0.5, 0, 0, 0.9]):.4f}, {em.jacobi(a3.propagate(drag, [0.5, 0, 0, 0.9], 5.0).state):.4f}")
    3.3475, 3.3546
    """

    model: Any
    _: KW_ONLY
    potential: Any = None
    force: Any = None
    zonal: Any = None
    lightness: float = 0.0
    rate: float = None  # type: ignore[assignment]
    # Only while an orbit is carried into the model: the shares of its steady terms, and of those that depend on time.
    _shares: tuple[float, float] | None = field(default=None, init=False, metadata=OPTIONAL)

    _is_traced: ClassVar[bool] = True
    _offer: ClassVar[Offer]  # of each instance, but no field: it follows from them

    def __post_init__(self) -> None:
        if isinstance(self.model, Model) and self.model.dated:
            raise TypeError("Perturbed takes an ideal model. On real dates, use model.with_forces(force=...)")
        require(self.model)
        for name in _UNITS:
            if getattr(self, name) not in (None, getattr(self.model, name)):
                raise ValueError(f"Perturbed has the {name} of its model; give it there")
        self._set(**{name: getattr(self.model, name) for name in _UNITS})
        self._set(
            potential=None if self.potential is None else trace(self.potential, "the potential", 3, None),
            force=None if self.force is None else trace(self.force, "the force", 6, 3),
            zonal=as_zonals(self.model, self.zonal),
            lightness=as_number(self.lightness, "lightness", low=0),
        )
        if isinstance(self.model, Perturbed):
            self._merge(self.model)
        self._set(rate=self._checked_rate())
        if self.lightness and not (self.has("primary") or (self.primary and self.secondary)):
            raise ValueError("in Hill's problem lightness needs the bodies' masses; build the model with Hill.of(...)")
        self._set(_offer=offer_of(self.model, self.potential, self.force, self.zonal))

    def _merge(self, inner: "Perturbed") -> None:
        if inner.lightness and self.lightness:
            raise ValueError(f"{inner!r} has a lightness already")
        self._set(
            model=inner.model,
            potential=_added(inner.potential, self.potential),
            force=_added(inner.force, self.force),
            rate=inner.rate if self.rate is None and not self.zonal else self.rate,
            zonal=as_zonals(inner.model, inner.zonal + self.zonal),
            lightness=inner.lightness or self.lightness,
        )

    def _checked_rate(self) -> float:
        if self.has("primary") and not self.pulsates:
            return circular_rate(self.zonal) if self.rate is None else as_positive(self.rate, "rate")
        if self.rate not in (None, 1):
            raise ValueError(
                f"the frame of {self.model!r} turns at the rate 1 by the choice of its time; leave rate out"
            )
        return 1.0

    def __getattr__(self, name: str) -> Any:
        if name in _INHERITED:
            return getattr(self.model, name)
        raise AttributeError(f"a Perturbed model has no attribute {name!r}")

    def __repr__(self) -> str:
        parts = [repr(self.model)]
        parts += [f"a {name} of your own" for name in ("potential", "force") if getattr(self, name)]
        for zonal in self.zonal:
            known = self.body(zonal.body)
            harmonics = ", ".join(f"J{degree}={value:.6g}" for degree, value in zonal.harmonics)
            parts.append(f"{known.title if known else zonal.body} {harmonics}")
        parts += [f"lightness={self.lightness:g}"] if self.lightness else []
        parts += [f"rate={self.rate:.10g}"] if self.rate != 1 else []
        return f"Perturbed({', '.join(parts)})"

    def libration_point(self, point: int) -> Floats:
        """The point of rest that L1 to L5 becomes, shape (3,). Terms that depend on time are left out."""
        start = self.model.libration_point(point)
        if self.circular is not self:
            return self.circular.libration_point(point)
        found = _libration_point(self, int(as_point(point)))
        if isinstance(found, str):
            raise ValueError(
                f"L{as_point(point)} was not found in {self!r}: followed from ({start[0]:.6g}, {start[1]:.6g}) as the "
                f"perturbation grew, it was lost ({found}). It may have merged with another point"
            )
        return found.copy()

    def jacobi(self, states: ArrayLike) -> Any:
        """The model's own Jacobi constant less twice the added potential: one float, or shape (n,) for n states."""
        if not has_jacobi(self):
            raise ValueError(f"{self!r} has no Jacobi constant: {self._lacks(Feature.JACOBI_INTEGRAL)}")
        return -2 * (self.hamiltonian(states) + self._field.offset)

    def libration_jacobi(self, point: int) -> float:
        """The Jacobi constant at rest on a libration point: below it, that neck is open."""
        return self.jacobi([*self.libration_point(point), 0, 0, 0])

    def zero_velocity_curves(
        self, jacobi: float | None = None, *, energy: float | None = None, time: float = 0.0
    ) -> list[Floats]:
        """The edges of the forbidden region in the plane z = 0, each of shape (n, 2).

        Without a Jacobi constant, give the Hamiltonian as `energy`. The curves are then those of one `time`.
        """
        if (jacobi is None) == (energy is None):
            raise ValueError("give exactly one of jacobi and energy")
        if jacobi is not None:
            if not has_jacobi(self):
                cause = self._lacks(Feature.JACOBI_INTEGRAL)
                raise ValueError(f"{self!r} has no Jacobi constant: {cause}. Give the Hamiltonian as energy=")
            energy = -as_number(jacobi, "jacobi") / 2 - self._field.offset
        return _zero_velocity.curves(self, as_number(energy, "energy"), as_number(time, "time"))

    @property
    def period(self) -> float | None:
        """After which all its terms repeat; None if it does not depend on time, or if no period was found."""
        forcing = self._offer.forcing
        return forcing.period if forcing and forcing.rate else None

    @cached_property
    def circular(self) -> Any:
        """The same model without the terms that depend on time: the CR3BP or Hill's problem, perturbed or not."""
        if offers(self, Feature.STEADY):
            return self
        base = self.model if has_jacobi(self.model) else self.model.circular
        steady = replace(
            self,
            model=base,
            potential=self.potential and steady_part(self.potential),
            force=self.force and steady_part(self.force),
            lightness=0.0 if self._radiating == "sun" else self.lightness,
        )
        return base if steady == Perturbed(base) else steady

    # Its frame and its bodies are those of the model beneath it.

    @property
    def pulsates(self) -> bool:  # type: ignore[override]
        return self.model.pulsates

    @property
    def frame_rate(self) -> float:
        return self.rate if self._shares is None else 1 + self._shares[0] * (self.rate - 1)

    @property
    def _roles(self) -> dict[str, int]:  # type: ignore[override]
        return self.model._roles

    @property
    def _field(self) -> Field:
        return self.model._field

    @property
    def _fortran_problem(self) -> FortranProblem:
        return self.model._fortran_problem

    @property
    def _fortran_additions(self) -> FortranAdditions:
        zonal: list[Any] = [
            (self._number(each.body), *harmonic, each.radius) for each in self.zonal for harmonic in each.harmonics
        ]
        push = self._sunlight_in_hills_problem
        return FortranAdditions(self.force, self.potential, (), self.rate, self.lightness, push, tuple(zonal))

    def _body(self, number: int) -> Body | None:
        return self.model._body(number)

    def _clock(self, time: Floats) -> Floats:
        return self.model._clock(time)

    def _time_at(self, clock: Floats) -> Floats:
        return self.model._time_at(clock)

    def _pulsation(self, time: Floats) -> tuple[Any, Any, Any]:
        return self.model._pulsation(time)

    # Its equations.

    def _system(self, size: int) -> System:
        return _system(self, size, False) if self._shares is None else _system(self._with_shares(None), size, True)

    @property
    def _parameter_rows(self) -> Floats:
        return np.array([self._shares or ()], float)

    def _with_shares(self, shares: tuple[float, float] | None) -> "Perturbed":
        weakened = object.__new__(Perturbed)
        vars(weakened).update({each.name: getattr(self, each.name) for each in fields(self)}, _shares=shares)
        vars(weakened).update(_offer=self._offer)  # a share of a term has the symmetries of the whole
        return weakened

    @property
    def _radiating(self) -> str:
        return "sun" if "sun" in self.roles else "primary"

    @property
    def _sunlight_in_hills_problem(self) -> float:
        """The remote primary's light is a steady push along x."""
        if self.has("primary") or not (self.lightness and self.primary and self.secondary):
            return 0.0
        mu = self.secondary.gm_km3_s2 / (self.primary.gm_km3_s2 + self.secondary.gm_km3_s2)
        return self.lightness * (1 - mu) / mu ** (1 / 3)

    def _terms(self, steady: Any = 1.0, forcing: Any = 1.0) -> tuple[Field, Additions]:
        """With those shares of the added terms that are steady, and of all that depends on time."""
        own = self._field
        light = 1 - self.lightness * (1.0 if self._radiating == "sun" else steady)
        constants = own._replace(
            primary_mass=own.primary_mass * (light if self._radiating == "primary" else 1.0),
            perturber_mass=own.perturber_mass * forcing * (light if self._radiating == "sun" else 1.0),
            indirect=own.indirect * forcing,
            eccentricity=own.eccentricity * forcing,
        )

        def potential(time: Any, r: Any) -> Any:
            squares = squared_distances(own, time, r)
            total = -self._sunlight_in_hills_problem * r[0]
            for zonal in self.zonal:
                energy = zonal.potential(squares[self._number(zonal.body)], r[2], unit_of_length(constants, time))
                total = total + self.mass(zonal.body) * energy / (1 + constants.eccentricity * np.cos(time))
            if self.potential is None:
                return steady * total
            return steady * total + _in_shares(self.potential, time, r, steady, forcing)[0]

        def force(time: Any, state: Any) -> list[Any]:
            if self.force is None:
                return [0.0, 0.0, 0.0]
            return list(_in_shares(self.force, time, state, steady, forcing))

        return constants, Additions(potential, force, 1 + steady * (self.rate - 1))

    # What it offers to the solvers.

    @property
    def _features(self) -> Feature:  # type: ignore[override]
        return self._offer.features

    @property
    def _mirrors(self) -> tuple[str, ...]:  # type: ignore[override]
        return self._offer.mirrors

    @property
    def _forcing(self) -> Forcing:
        assert self._offer.forcing is not None
        return self._offer.forcing

    def _lacks(self, features: Feature) -> str:
        causes = [cause for feature, cause in self._offer.lacks if feature in features]
        return " and ".join(dict.fromkeys(causes))

    def _has_point(self, point: int) -> bool:
        return not (isinstance(self.circular, Perturbed) and isinstance(_libration_point(self.circular, point), str))

    def _zonal(self, body: str) -> Any:
        return next((zonal for zonal in self.zonal if zonal.body == body), None)


def _added(first: Formula | None, second: Formula | None) -> Formula | None:
    if first is None or second is None:
        return first or second
    return trace_own(lambda time, state: np.add(first.apply(time, state), second.apply(time, state)), first.size)


def _in_shares(formula: Formula, time: Any, state: Any, steady: Any, forcing: Any) -> Any:
    """Its outputs, with those shares of its terms that do not use the time, and of those that do."""
    whole = np.array(formula.apply(time, state), object)
    if not formula.uses_time or (type(steady) is float and steady == forcing):
        return steady * whole
    part = steady_part(formula)
    return forcing * whole + (steady - forcing) * np.array(part.apply(time, state) if part else 0.0, object)


@lru_cache(maxsize=64)
def _system(model: Perturbed, size: int, with_shares: bool) -> System:
    bodies = [model._number(role) for role in model.roles if model.mass(role)]
    return system_of(model._terms, bodies, size, ("steady", "forcing") if with_shares else ())


@lru_cache(maxsize=1024)
def _libration_point(model: Perturbed, point: int) -> Floats | str:
    """Or why it was lost."""
    whole = model._shares[0] if model._shares else 1.0
    on_the_axis = point <= 3 and bool({"xz", "planar"} & {*model._mirrors})
    free = [True, not on_the_axis, not offers(model, Feature.INVARIANT_PLANE)]
    try:
        found = _equilibria.follow_point(
            lambda share: model._with_shares((share * whole, 1.0)), model.model.libration_point(point), free
        )
    except NotConverged as failure:
        return str(failure)
    is_on_the_axis = abs(found[1]) < _equilibria.SAME_PLACE
    return "it came to the x axis" if point > 3 and is_on_the_axis else found
