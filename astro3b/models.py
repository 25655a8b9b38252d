"""The circular restricted three-body problem, Hill's problem, and two models with a fourth body."""

import math
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from . import _zero_velocity, bodies
from ._arrays import Floats, as_choice, as_floats, as_number, as_point, as_positive
from ._kernels import dynamics
from ._model import PERTURBER, SECONDARY, Model, pair
from .bodies import Body

__all__ = ["CR3BP", "Bicircular", "Hill", "Model", "PlanetPerturbed"]


@dataclass(frozen=True, repr=False)
class _TwoPrimaries(Model):
    mu: float

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(mu=as_number(self.mu, "mu"))
        if not 0 < self.mu <= 0.5:
            raise ValueError(f"mu is the lighter body's share of the mass, in (0, 0.5], not {self.mu:g}")

    def libration_point(self, point: int) -> Floats:
        """The position of L1 to L5, shape (3,). In the bicircular model they are those without the Sun."""
        mu, point = self.mu, as_point(point)
        if point not in (1, 2, 3, 4, 5):
            raise ValueError(f"a libration point is 1, 2, 3, 4 or 5, not {point!r}")
        if point > 3:
            return np.array([0.5 - mu, math.sqrt(0.75) * (1 if point == 4 else -1), 0.0])
        return np.array([self._collinear[int(point) - 1], 0.0, 0.0])

    @cached_property
    def _collinear(self) -> list[float]:
        mu = self.mu
        # Euler's quintics for the distance from the nearest body. Each has one positive root.
        quintics = [
            (1 - mu, -1, [1, mu - 3, 3 - 2 * mu, -mu, 2 * mu, -mu]),
            (1 - mu, +1, [1, 3 - mu, 3 - 2 * mu, -mu, -2 * mu, -mu]),
            (-mu, -1, [1, 2 + mu, 1 + 2 * mu, mu - 1, 2 * mu - 2, mu - 1]),
        ]
        places = []
        for centre, side, quintic in quintics:
            distance = min(np.roots(quintic), key=lambda root: abs(np.angle(root))).real
            distance -= np.polyval(quintic, distance) / np.polyval(np.polyder(quintic), distance)
            places.append(float(centre + side * distance))
        return places

    @property
    def _hill_radius(self) -> float:
        return (self.mu / 3) ** (1 / 3)

    def _field_with(self, mass: float, radius: float, rate: float, phase: float, indirect: bool = True) -> Floats:
        mu = self.mu
        perturber = [radius, rate, phase, indirect * mass / radius**3]
        return np.array([1 - mu, mu, mass, -mu, 1 - mu, 1, 1, 0, *perturber, mu * (1 - mu) / 2])

    def _opening(self) -> str:
        return f"{type(self).__name__}({self.name + ', ' if self.name else ''}mu={self.mu:.10g}"


class _Autonomous(Model):
    def jacobi(self, states: ArrayLike) -> Any:
        """The Jacobi constant, as JPL's, without μ(1−μ): a float for one state, shape (n,) for many."""
        return self._evaluate(dynamics.jacobi, states, 0.0)

    def libration_jacobi(self, point: int) -> float:
        """The Jacobi constant at rest on a libration point: below it, that neck is open."""
        return self.jacobi([*self.libration_point(point), 0, 0, 0])  # type: ignore[attr-defined]

    def zero_velocity_curves(self, jacobi: float) -> list[Floats]:
        """The edges of the forbidden region in the plane z = 0, each of shape (n, 2)."""
        return _zero_velocity.curves(self, -as_number(jacobi, "jacobi") / 2 - self._field[-1], 0.0)


@dataclass(frozen=True, repr=False)
class CR3BP(_TwoPrimaries, _Autonomous, kind="cr3bp"):
    """The circular restricted three-body problem, in the barycentric rotating frame.

    Parameters
    ----------
    mu : float
        The secondary's share of the mass, in (0, 0.5].
    length_km, time_s, primary, secondary : optional
        Units and bodies. `CR3BP.of` works them out.
    """

    @classmethod
    def of(cls, primary: str | Body, secondary: str | Body, distance_km: float | None = None) -> Self:
        """The system of two bodies, built in or your own. The distance defaults to the secondary's orbit."""
        mu, system = pair(primary, secondary, distance_km)
        return cls(mu, **system)

    def jacobi_to(self, convention: str, jacobi: ArrayLike) -> Any:
        """This package's Jacobi constant in another convention.

        "shifted" adds μ(1−μ), so that L4 has 3. "secondary_centred" also takes off (1−μ)², as when the
        origin is at the secondary. "hamiltonian" is −(C + μ(1−μ))/2.
        """
        scale, shift = self._convention(convention)
        return scale * (as_floats(jacobi, "jacobi") + shift)

    def jacobi_from(self, convention: str, value: ArrayLike) -> Any:
        """The inverse of `jacobi_to`."""
        scale, shift = self._convention(convention)
        return as_floats(value, "value") / scale - shift

    def _convention(self, name: str) -> tuple[float, float]:
        shift = self.mu * (1 - self.mu)
        known = {
            "shifted": (1.0, shift),
            "secondary_centred": (1.0, shift - (1 - self.mu) ** 2),
            "hamiltonian": (-0.5, shift),
        }
        return known[as_choice(name, "convention", known)]

    @cached_property
    def _field(self) -> Floats:
        return self._field_with(0.0, 1.0, 0.0, 0.0)

    @cached_property
    def _constants(self) -> Floats:
        return np.array([0, self.mu, 0, 0, 0, 0])

    def __repr__(self) -> str:
        return self._opening() + ")"


@dataclass(frozen=True, repr=False)
class Hill(_Autonomous, kind="hill"):
    """Hill's problem: the CR3BP near a very light secondary, which is at the origin.

    It has no parameter. The secondary's GM is 1, so the unit of length is μ^⅓ times the distance to the
    primary, which lies infinitely far along −x. The Jacobi constant is 3x² − z² + 2/r − v².
    """

    _roles: ClassVar[dict[str, int]] = {"secondary": SECONDARY}
    _hill_radius: ClassVar[float] = 3 ** (-1 / 3)

    @classmethod
    def of(cls, primary: str | Body, secondary: str | Body, distance_km: float | None = None) -> Self:
        """Hill's problem with the units of two bodies, as `CR3BP.of`."""
        mu, system = pair(primary, secondary, distance_km)
        return cls(**system | {"length_km": system["length_km"] * mu ** (1 / 3)})

    def libration_point(self, point: int) -> Floats:
        """The position of L1 or L2, shape (3,)."""
        point = as_point(point)
        if point not in (1, 2):
            raise ValueError(f"Hill's problem has only the libration points 1 and 2, not {point!r}")
        return np.array([self._hill_radius * (-1 if point == 1 else 1), 0.0, 0.0])

    @cached_property
    def _field(self) -> Floats:
        return np.array([0, 1, 0, -1e30, 0, 3, 0, -1, 1, 0, 0, 0, 0])  # the primary is massless and remote

    @cached_property
    def _constants(self) -> Floats:
        return np.array([1.0, 0, 0, 0, 0, 0])

    def __repr__(self) -> str:
        return f"Hill({self.name})"


@dataclass(frozen=True, repr=False)
class Bicircular(_TwoPrimaries, kind="bicircular"):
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

    _roles: ClassVar[dict[str, int]] = Model._roles | {"sun": PERTURBER}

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

    @cached_property
    def without_sun(self) -> CR3BP:
        """The CR3BP of the same bodies and units."""
        return CR3BP(
            self.mu,
            length_km=self.length_km,
            time_s=self.time_s,
            primary=self.primary,
            secondary=self.secondary,
        )

    def sun_angle(self, time: ArrayLike) -> Any:
        """The Sun's angle from the x axis, in (−π, π]."""
        return np.pi - (np.pi - self.sun_phase + self.sun_rate * as_floats(time, "time")) % (2 * np.pi)

    def zero_velocity_curves(self, energy: float, time: float = 0.0) -> list[Floats]:
        """The edges of the region forbidden at that instant and Hamiltonian, each of shape (n, 2)."""
        return _zero_velocity.curves(self, as_number(energy, "energy"), as_number(time, "time"))

    @cached_property
    def _field(self) -> Floats:
        return self._field_with(self.sun_mass, self.sun_distance, self.sun_rate, self.sun_phase)

    @cached_property
    def _constants(self) -> Floats:
        return np.array([2, self.mu, self.sun_mass, self.sun_distance, self.sun_rate, self.sun_phase])

    def __repr__(self) -> str:
        return f"{self._opening()}, sun_phase={self.sun_phase:.6g}, sun_mass={self.sun_mass:.9g})"


@dataclass(frozen=True, repr=False)
class PlanetPerturbed(_TwoPrimaries, kind="planet_perturbed"):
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

    _roles: ClassVar[dict[str, int]] = Model._roles | {"planet": PERTURBER}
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

    def _body(self, role: int) -> Body | None:
        return self.planet if role == PERTURBER else super()._body(role)

    @cached_property
    def _field(self) -> Floats:
        return self._field_with(
            self.planet_mass, self.planet_distance, self.planet_rate, self.planet_phase, indirect=False
        )

    @cached_property
    def _constants(self) -> Floats:
        return np.array([3, self.mu, self.planet_mass, self.planet_distance, self.planet_rate, self.planet_phase])

    def __repr__(self) -> str:
        return f"{self._opening()}, planet_distance={self.planet_distance:.8g}, planet_phase={self.planet_phase:.6g})"
