"""The elliptic restricted three-body problem."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from .._base._arguments import as_floats, as_number
from .._base._arrays import Floats
from ..bodies import BODIES, Body
from . import _zero_velocity
from ._field import Field, FortranProblem
from ._interface import pair
from ._offers import UNPERTURBED, Feature, Forcing
from ._three_body import TwoPrimaries

_MOST_ECCENTRIC = 0.95  # beyond it, the pole of 1 / (1 + e cos f) comes so near that the steps shrink to nothing

# From JPL's mean elements of the planets (Standish) and of the satellites.
_ECCENTRICITIES = {
    "mercury": 0.20563593,
    "venus": 0.00677672,
    "earth": 0.01671123,
    "earth+moon": 0.01671123,
    "moon": 0.0554,
    "mars": 0.09339410,
    "phobos": 0.0151,
    "jupiter": 0.04838624,
    "io": 0.0041,
    "europa": 0.0094,
    "ganymede": 0.0013,
    "callisto": 0.0074,
    "saturn": 0.05386179,
    "titan": 0.0288,
    "enceladus": 0.0047,
    "uranus": 0.04725744,
    "neptune": 0.00859048,
    "triton": 0.0,
    "pluto": 0.24885238,  # of his table for 3000 BC to AD 3000, as is its semi-major axis
    "charon": 0.0002,
}


@dataclass(frozen=True, repr=False)
class Elliptic(TwoPrimaries, kind="elliptic"):
    """The two bodies on ellipses, in the frame that turns and pulsates with them.

    Its time is the true anomaly, which is 0 at periapsis. A state's unit of length is the bodies' distance at that
    instant. Distances in events are true ones, in semi-major axes; so is what `frames.to_inertial` gives. `to_days`
    gives true days, and `to_km` true km if it is also given the time.

    Parameters
    ----------
    mu : float
    eccentricity : float
    """

    eccentricity: float

    pulsates: ClassVar[bool] = True
    _features = UNPERTURBED | Feature.TWO_BODIES | Feature.PERIODIC_FORCING

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(eccentricity=as_number(self.eccentricity, "eccentricity", 0, _MOST_ECCENTRIC))

    @classmethod
    def of(
        cls,
        primary: str | Body,
        secondary: str | Body,
        distance_km: float | None = None,
        *,
        eccentricity: float | None = None,
    ) -> Self:
        """Two bodies, with the secondary's semi-major axis and eccentricity unless they are given."""
        mu, system = pair(primary, secondary, distance_km)
        small = system["secondary"]
        if eccentricity is None:
            if small not in BODIES.values() or small.parent != system["primary"].name:
                raise ValueError(f"the orbit of {small.name!r} about {system['primary'].name!r} needs an eccentricity")
            eccentricity = _ECCENTRICITIES[small.name]
        return cls(mu, eccentricity, **system)

    def distance(self, anomaly: ArrayLike) -> Any:
        """Between the two bodies, in semi-major axes."""
        return (1 - self.eccentricity**2) / (1 + self.eccentricity * np.cos(as_floats(anomaly, "anomaly")))

    def mean_anomaly(self, anomaly: ArrayLike) -> Any:
        """The time since periapsis, in units of `time_s`."""
        true, e = as_floats(anomaly, "anomaly"), self.eccentricity
        shrink = e / (1 + math.sqrt(1 - e * e))
        eccentric = true - 2 * np.arctan2(shrink * np.sin(true), 1 + shrink * np.cos(true))
        return eccentric - e * np.sin(eccentric)

    def _clock(self, time: Floats) -> Floats:
        return self.mean_anomaly(time)

    def _time_at(self, clock: Floats) -> Floats:
        """The true anomaly at a mean one, by Kepler's equation."""
        from scipy.optimize.elementwise import find_root

        # The two anomalies agree at each apsis, so they are never half a turn apart.
        return find_root(
            lambda true, mean: self.mean_anomaly(true) - mean, (clock - np.pi, clock + np.pi), args=(clock,)
        ).x

    def _pulsation(self, time: Floats) -> tuple[Any, Any, Any]:
        e, size = self.eccentricity, self.distance(time)
        return size, e * np.sin(time) / (1 + e * np.cos(time)), math.sqrt(1 - e * e) / size**2

    def zero_velocity_curves(self, energy: float, time: float = 0.0) -> list[Floats]:
        """The edges of the region forbidden at that anomaly and Hamiltonian, each of shape (n, 2)."""
        return _zero_velocity.curves(self, as_number(energy, "energy"), as_number(time, "time"))

    @cached_property
    def _field(self) -> Field:
        return super()._field._replace(eccentricity=self.eccentricity)

    @property
    def _forcing(self) -> Forcing:
        return Forcing("the eccentricity", "eccentricity", rate=-1.0, phase=0.0)

    @property
    def _fortran_problem(self) -> FortranProblem:
        return FortranProblem(6, self.mu, self.eccentricity)

    def __repr__(self) -> str:
        return f"{self._opening()}, eccentricity={self.eccentricity:.8g})"
