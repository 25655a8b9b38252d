"""The CR3BP with a fourth body on a circle: the Sun, or another planet."""

import math
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from .. import bodies
from .._base._arguments import as_floats, as_number, as_positive
from .._base._arrays import Floats
from ..bodies import Body
from . import _zero_velocity
from ._field import PERTURBER, PRIMARY, SECONDARY, Field, FortranProblem
from ._interface import pair
from ._offers import UNPERTURBED, Feature, Forcing
from ._three_body import CR3BP, TwoPrimaries


@dataclass(frozen=True, repr=False)
class Bicircular(TwoPrimaries, kind="bicircular"):
    """The CR3BP with the Sun on a circle about the barycentre, in the same plane.

    Parameters
    ----------
    mu : float
    sun_phase : float
        The Sun's angle from the x axis at time 0. At time t it is `sun_phase − sun_rate · t`.
    sun_mass, sun_distance, sun_rate : float
        Nondimensional. The defaults are Koon, Lo, Marsden and Ross's for the Earth and the Moon.
    """

    _: KW_ONLY
    sun_phase: float = 0.0
    sun_mass: float = 328900.54
    sun_distance: float = 388.81114
    sun_rate: float = 0.925195985520347

    _roles: ClassVar[dict[str, int]] = {"primary": PRIMARY, "secondary": SECONDARY, "sun": PERTURBER}
    _features = UNPERTURBED | Feature.TWO_BODIES | Feature.PERIODIC_FORCING | Feature.CIRCLING_SUN

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(
            sun_phase=as_number(self.sun_phase, "sun_phase"),
            sun_mass=as_number(self.sun_mass, "sun_mass", low=0),
            sun_distance=as_positive(self.sun_distance, "sun_distance"),
            sun_rate=as_number(self.sun_rate, "sun_rate"),
        )

    @classmethod
    def of(
        cls,
        primary: str | Body,
        secondary: str | Body,
        distance_km: float | None = None,
        *,
        sun_phase: float = 0.0,
        sun_mass: float | None = None,
        sun_distance: float | None = None,
        sun_rate: float | None = None,
    ) -> Self:
        """A planet and its moon. The Sun's constants follow from the bodies unless they are given."""
        mu, system = pair(primary, secondary, distance_km)
        planet = system["primary"]
        mass = bodies.BODIES["sun"].gm_km3_s2 * (1 - mu) / planet.gm_km3_s2
        if sun_distance is None:
            if planet.orbit_km is None or planet.parent not in ("sun", None):
                raise ValueError(f"{planet.name!r} has no known orbit about the Sun; give sun_distance")
            sun_distance = planet.orbit_km / system["length_km"]
        if sun_rate is None:
            sun_rate = 1 - math.sqrt((1 + mass) / as_positive(sun_distance, "sun_distance") ** 3)
        sun_mass = mass if sun_mass is None else sun_mass
        return cls(mu, sun_phase=sun_phase, sun_mass=sun_mass, sun_distance=sun_distance, sun_rate=sun_rate, **system)

    @property
    def without_sun(self) -> CR3BP:
        """The CR3BP of the same bodies and units."""
        return self.circular

    def sun_angle(self, time: ArrayLike) -> Any:
        """The Sun's angle from the x axis, in (−π, π]."""
        return np.pi - (np.pi - self.sun_phase + self.sun_rate * as_floats(time, "time")) % (2 * np.pi)

    def zero_velocity_curves(self, energy: float, time: float = 0.0) -> list[Floats]:
        """The edges of the region forbidden at that instant and Hamiltonian, each of shape (n, 2)."""
        return _zero_velocity.curves(self, as_number(energy, "energy"), as_number(time, "time"))

    @cached_property
    def _field(self) -> Field:
        return super()._field._replace(
            perturber_mass=self.sun_mass,
            perturber_distance=self.sun_distance,
            perturber_rate=self.sun_rate,
            perturber_phase=self.sun_phase,
            indirect=self.sun_mass / self.sun_distance**3,
        )

    @property
    def _forcing(self) -> Forcing:
        return Forcing("the Sun's mass", "sun_mass", self.sun_rate, self.sun_phase)

    @property
    def _fortran_problem(self) -> FortranProblem:
        return FortranProblem(2, self.mu, self.sun_mass, self.sun_distance, self.sun_rate, self.sun_phase)

    def __repr__(self) -> str:
        return f"{self._opening()}, sun_phase={self.sun_phase:.6g}, sun_mass={self.sun_mass:.9g})"


@dataclass(frozen=True, repr=False)
class PlanetPerturbed(TwoPrimaries, kind="planet_perturbed"):
    """The CR3BP with another planet, the body "planet", on a circle about the barycentre. It has no indirect term.

    Parameters
    ----------
    mu : float
    planet_mass, planet_distance : float
        Nondimensional. The planet's inertial rate is `planet_distance` to the power −3/2.
    planet_phase : float
        Its angle from the x axis at time 0. At time t it is `planet_phase − planet_rate · t`.
    planet : Body, optional
    """

    _: KW_ONLY
    planet_mass: float
    planet_distance: float
    planet_phase: float = 0.0
    planet: Body | None = None

    _roles: ClassVar[dict[str, int]] = {"primary": PRIMARY, "secondary": SECONDARY, "planet": PERTURBER}
    _derived = ("planet_rate",)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(
            planet_mass=as_number(self.planet_mass, "planet_mass", low=0),
            planet_distance=as_positive(self.planet_distance, "planet_distance"),
            planet_phase=as_number(self.planet_phase, "planet_phase"),
            planet=self.planet and bodies.body(self.planet),
        )

    @classmethod
    def of(
        cls,
        primary: str | Body,
        secondary: str | Body,
        planet: str | Body,
        distance_km: float | None = None,
        *,
        planet_distance_km: float | None = None,
        planet_phase: float = 0.0,
    ) -> Self:
        """The system of `primary` and `secondary`, perturbed by another body that circles the primary."""
        mu, system = pair(primary, secondary, distance_km)
        other = pair(primary, planet, planet_distance_km)[1]
        mass = other["secondary"].gm_km3_s2 * (1 - mu) / system["primary"].gm_km3_s2
        distance = other["length_km"] / system["length_km"]
        return cls(
            mu,
            planet_mass=mass,
            planet_distance=distance,
            planet_phase=planet_phase,
            planet=other["secondary"],
            **system,
        )

    @property
    def planet_rate(self) -> float:
        return 1 - self.planet_distance**-1.5

    def _body(self, number: int) -> Body | None:
        return self.planet if number == PERTURBER else super()._body(number)

    @cached_property
    def _field(self) -> Field:
        return super()._field._replace(
            perturber_mass=self.planet_mass,
            perturber_distance=self.planet_distance,
            perturber_rate=self.planet_rate,
            perturber_phase=self.planet_phase,
        )

    @property
    def _fortran_problem(self) -> FortranProblem:
        return FortranProblem(3, self.mu, self.planet_mass, self.planet_distance, self.planet_rate, self.planet_phase)

    def __repr__(self) -> str:
        return f"{self._opening()}, planet_distance={self.planet_distance:.8g}, planet_phase={self.planet_phase:.6g})"
