"""A planet with two moons, both of which pull: the concentric circular restricted four-body problem."""

import math
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

from .. import bodies
from .._base._arguments import as_number, as_positive
from ..bodies import Body
from ._field import PERTURBER, PRIMARY, SECONDARY, Field, FortranProblem
from ._interface import Model, require
from ._offers import CIRCULAR_PROBLEM, UNPERTURBED, Feature, Forcing, unperturbed
from ._perturbed import Perturbed
from ._three_body import CR3BP, TwoPrimaries


@dataclass(frozen=True, repr=False)
class TwoMoons(TwoPrimaries, kind="two_moons"):
    """The CR3BP of a planet and a moon, with a second moon, the body "other", on a circle in the same plane.

    The frame turns with the first moon. At time 0 the two are in conjunction, on the x axis.

    Parameters
    ----------
    mu : float
    other_mass, other_distance, other_rate : float
        Nondimensional. At time t the other moon is at the angle `−other_rate · t`, about the barycentre.
    other : Body, optional

    Examples
    --------
    >>> import astro3b as a3
    >>> model = a3.TwoMoons.of("jupiter", "ganymede", "europa")
    >>> print(f"they meet every {model.synodic_period * model.time_days:.2f} days")
    they meet every 7.05 days
    """

    _: KW_ONLY
    other_mass: float
    other_distance: float
    other_rate: float
    other: Body | None = None

    _roles: ClassVar[dict[str, int]] = {"primary": PRIMARY, "secondary": SECONDARY, "other": PERTURBER}
    _features = UNPERTURBED | Feature.TWO_BODIES | Feature.PERIODIC_FORCING | Feature.SECOND_MOON

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(
            other_mass=as_number(self.other_mass, "other_mass", low=0),
            other_distance=as_positive(self.other_distance, "other_distance"),
            other_rate=as_number(self.other_rate, "other_rate"),
            other=self.other and bodies.body(self.other),
        )
        if self.other_rate == 0 or math.isclose(self.other_distance, 1, rel_tol=0.01):
            raise ValueError("the two moons must have different orbits, but they have one distance or one rate")

    @classmethod
    def of(cls, primary: str | Body, secondary: str | Body, other: str | Body) -> Self:
        """A planet and two of its moons, each at the distance and the rate of its own CR3BP."""
        return cls.joining(CR3BP.of(primary, secondary), CR3BP.of(primary, other))

    @classmethod
    def joining(cls, own: CR3BP, other: CR3BP) -> Self:
        """The model `own`, with the moon of `other` added. Both keep their constants."""
        for each in (own, other):
            require(each, CIRCULAR_PROBLEM | Feature.POINT_MASSES, wanted="a CR3BP")
        if own.primary != other.primary:
            raise ValueError(f"{own!r} and {other!r} must share their primary")
        length, time = (theirs / ours for theirs, ours in zip(other.units, own.units, strict=True))
        system: dict[str, Any] = {name: getattr(own, name) for name in ("length_km", "time_s", "primary", "secondary")}
        mass = (1 - own.mu) * other.mu / (1 - other.mu)
        return cls(
            own.mu, other_mass=mass, other_distance=length, other_rate=1 - 1 / time, other=other.secondary, **system
        )

    @property
    def synodic_period(self) -> float:
        """From one conjunction of the moons to the next."""
        return self._forcing.period

    @cached_property
    def swapped(self) -> "TwoMoons":
        """The same system in the frame and the units of the other moon."""
        length_km, time_s = self.units
        mu = self.other_mass / (1 - self.mu + self.other_mass)
        units: dict[str, Any] = {"length_km": length_km * self.other_distance, "time_s": time_s / (1 - self.other_rate)}
        return self.joining(CR3BP(mu, **units, primary=self.primary, secondary=self.other), self.circular)

    def _body(self, number: int) -> Body | None:
        return self.other if number == PERTURBER else super()._body(number)

    @cached_property
    def _field(self) -> Field:
        return super()._field._replace(
            perturber_mass=self.other_mass,
            perturber_distance=self.other_distance,
            perturber_rate=self.other_rate,
            indirect=self.other_mass / self.other_distance**3,
        )

    @property
    def _forcing(self) -> Forcing:
        return Forcing("the other moon's mass", "other_mass", self.other_rate, 0.0)

    @property
    def _fortran_problem(self) -> FortranProblem:
        """Its equations are the bicircular ones, with the other moon in the Sun's place."""
        return FortranProblem(2, self.mu, self.other_mass, self.other_distance, self.other_rate)

    def __repr__(self) -> str:
        other = self.other.title if self.other else f"other_mass={self.other_mass:.6g}"
        return f"{self._opening()}, with {other})"


def with_the_moon_of(own: Any, other: Any, share: float = 1.0) -> Model:
    """A circular problem, perturbed or not, with a share of another's moon added. Each keeps the rate of its frame."""
    both = TwoMoons.joining(unperturbed(own), unperturbed(other))
    rate = own.frame_rate - other.frame_rate * (1 - both.other_rate)
    both = replace(both, other_mass=share * both.other_mass, other_rate=rate)
    return replace(own, model=both) if isinstance(own, Perturbed) else both


def about_the_same_planet(model: CR3BP, other: Model) -> Model:
    """With the zonal harmonics that another model gives to the primary, if they share that."""
    zonal = other._zonal("primary")  # noqa: SLF001
    if zonal is None or other.primary != model.primary:
        return model
    return Perturbed(
        model, zonal=(replace(zonal, radius=zonal.radius * other.units.length_km / model.units.length_km),)
    )
