"""The circular restricted three-body problem, and Hill's problem."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from .._base._arguments import as_choice, as_floats, as_number, as_point
from .._base._arrays import Floats
from .._formulas._tracing import is_traced
from .._kernels import dynamics
from ..bodies import Body
from . import _zero_velocity
from ._field import SECONDARY, Field, FortranProblem
from ._interface import Model, pair
from ._offers import CIRCULAR_PROBLEM, MIRRORS, UNPERTURBED, Feature


@dataclass(frozen=True, repr=False)
class TwoPrimaries(Model):
    mu: float

    _features = UNPERTURBED | Feature.TWO_BODIES
    _mirrors = tuple(MIRRORS)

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
    def circular(self) -> "CR3BP":
        """The CR3BP of the same bodies and units."""
        units: dict[str, Any] = {"length_km": self.length_km, "time_s": self.time_s}
        return CR3BP(self.mu, **units, primary=self.primary, secondary=self.secondary)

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

    @cached_property
    def _field(self) -> Field:
        mu = self.mu
        return Field(
            primary_mass=1 - mu, secondary_mass=mu, primary_x=-mu, secondary_x=1 - mu, offset=mu * (1 - mu) / 2
        )

    def _opening(self) -> str:
        return f"{type(self).__name__}({self.name + ', ' if self.name else ''}mu={self.mu:.10g}"


class _Autonomous(Model):
    def jacobi(self, states: ArrayLike) -> Any:
        """The Jacobi constant, as JPL's, without μ(1−μ): a float for one state, shape (n,) for many."""
        if is_traced(states):
            return -2 * (self.hamiltonian(states) + self._field.offset)
        return self._evaluate(self._jacobi, states, 0.0)

    def _jacobi(self, states: Floats, times: Floats) -> Floats:
        return dynamics.jacobi(self._packed_field, states, times)

    def libration_jacobi(self, point: int) -> float:
        """The Jacobi constant at rest on a libration point: below it, that neck is open."""
        return self.jacobi([*self.libration_point(point), 0, 0, 0])  # type: ignore[attr-defined]

    def zero_velocity_curves(self, jacobi: float) -> list[Floats]:
        """The edges of the forbidden region in the plane z = 0, each of shape (n, 2)."""
        return _zero_velocity.curves(self, -as_number(jacobi, "jacobi") / 2 - self._field.offset, 0.0)


@dataclass(frozen=True, repr=False)
class CR3BP(TwoPrimaries, _Autonomous, kind="cr3bp"):
    """The circular restricted three-body problem, in the barycentric rotating frame.

    Parameters
    ----------
    mu : float
        The secondary's share of the mass, in (0, 0.5].
    length_km, time_s, primary, secondary : optional
        Units and bodies. `CR3BP.of` works them out.
    """

    _features = UNPERTURBED | Feature.STEADY | Feature.FAMILIES | CIRCULAR_PROBLEM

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

    @property
    def _fortran_problem(self) -> FortranProblem:
        return FortranProblem(0, self.mu)

    def __repr__(self) -> str:
        return self._opening() + ")"


@dataclass(frozen=True, repr=False)
class Hill(_Autonomous, kind="hill"):
    """Hill's problem: the CR3BP near a very light secondary, which is at the origin.

    It has no parameter. The secondary's GM is 1, so the unit of length is μ^⅓ times the distance to the
    primary, which lies infinitely far along −x. The Jacobi constant is 3x² − z² + 2/r − v².
    """

    _roles: ClassVar[dict[str, int]] = {"secondary": SECONDARY}
    _features = UNPERTURBED | Feature.STEADY | Feature.FAMILIES | Feature.JACOBI_INTEGRAL
    _mirrors = tuple(MIRRORS)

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
        return np.array([self.hill_radius * (-1 if point == 1 else 1), 0.0, 0.0])

    @cached_property
    def _field(self) -> Field:
        # The primary is massless and remote; its tide is in the linear terms.
        return Field(secondary_mass=1.0, primary_x=-1e30, linear_x=3.0, linear_y=0.0, linear_z=-1.0)

    @property
    def _fortran_problem(self) -> FortranProblem:
        return FortranProblem(1)

    def __repr__(self) -> str:
        return f"Hill({self.name})"
