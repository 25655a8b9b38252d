"""What a model offers to the solvers, beside its equations and its bodies.

A solver asks for what it needs, never for a model's class. So a new model that declares a feature gets every tool that
needs no more than that.
"""

# ruff: noqa: SLF001
import enum
import math
from dataclasses import fields
from typing import TYPE_CHECKING, Any, NamedTuple, TypeGuard

import numpy as np

from .._base._arrays import Floats

if TYPE_CHECKING:
    from ._four_body import Bicircular
    from ._interface import Model
    from ._three_body import CR3BP, Hill, TwoPrimaries


class Feature(enum.Flag):
    """A model lists its own in `_features`."""

    NONE = 0
    JACOBI_INTEGRAL = enum.auto()  # it does not depend on time, and has `jacobi`
    TWO_BODIES = enum.auto()  # they rest on the x axis, a unit apart; it has `mu`, and five libration points
    PERIODIC_FORCING = enum.auto()  # it is the circular problem and a `Forcing`, which `_forcing` describes
    CIRCLING_SUN = enum.auto()  # it has `sun_angle`, `sun_phase` and `sun_rate`
    SECOND_MOON = enum.auto()  # it has the body "other", which circles the primary too
    REAL_DATES = enum.auto()  # its time is counted from an epoch; users see this as `dated`
    STEADY = enum.auto()  # it does not depend on time, though it may lose or gain energy
    FAMILIES = enum.auto()  # it is steady, and its integral or a mirror makes its periodic orbits come in families
    INVARIANT_PLANE = enum.auto()  # a state in the plane z = 0 stays there, and can be given with four components
    NORTH_LIKE_SOUTH = enum.auto()  # it is its own reflection in that plane
    POINT_MASSES = enum.auto()  # it has no other force, so its constants define it


CIRCULAR_PROBLEM = Feature.JACOBI_INTEGRAL | Feature.TWO_BODIES
PLAIN_CIRCULAR_PROBLEM = CIRCULAR_PROBLEM | Feature.POINT_MASSES
UNPERTURBED = Feature.INVARIANT_PLANE | Feature.NORTH_LIKE_SOUTH | Feature.POINT_MASSES  # every named ideal model

# The components that vanish where an orbit meets each mirror. Two such meetings make it periodic. In the plane, the
# reflection in the xz plane and the half turn about the x axis are one.
MIRRORS = {"xz": [1, 3, 5], "x": [1, 2, 3], "planar": [1, 2]}
_ON_A_MIRROR = 1e-8  # far above the error of a solved orbit, and far below any that a user would mean


class Forcing(NamedTuple):
    """What sets a model apart from the circular problem. Its angle at the time t is phase − rate · t."""

    title: str
    parameter: str | None  # the model's field that holds its strength; a perturbed model has none
    rate: float
    phase: float

    @property
    def period(self) -> float:
        if self.rate == 0:
            raise ValueError("with sun_rate=0 the model does not depend on time, and has no period of its own")
        return 2 * math.pi / abs(self.rate)

    @property
    def mirror_time(self) -> float:
        """A time at which the angle is 0. Then, and every half period on, the model is its own mirror image."""
        return self.phase / self.rate


def offers(model: "Model", features: Feature) -> bool:
    """Whether it has all of them."""
    return features in model._features


def has_jacobi(model: "Model") -> "TypeGuard[CR3BP | Hill]":
    return offers(model, Feature.JACOBI_INTEGRAL)


def jacobi_if_any(model: Any, states: Floats) -> Any:
    """The Jacobi constant of one state or of many, which is NaN in a model that has none."""
    return model.jacobi(states) if has_jacobi(model) else np.full(states.shape[:-1], np.nan)[()]


def has_two_bodies(model: "Model") -> "TypeGuard[TwoPrimaries]":
    return offers(model, Feature.TWO_BODIES)


def is_circular_problem(model: "Model") -> "TypeGuard[CR3BP]":
    return offers(model, CIRCULAR_PROBLEM)


def has_circling_sun(model: "Model") -> "TypeGuard[Bicircular]":
    return offers(model, Feature.CIRCLING_SUN)


def libration_points(model: "Model") -> list[int]:
    """Their numbers. With the primary infinitely far away there are only L1 and L2, and a perturbation can undo one."""
    return [point for point in range(1, 6 if model.has("primary") else 3) if model._has_point(point)]


def require_offer(model: "Model", features: Feature, need: str) -> None:
    """Refuse a perturbed model that has lost some of them. `need` is such as "A section by x and vx needs a plane"."""
    if cause := model._lacks(features):
        raise ValueError(f"{need}, which {model!r} lacks: {cause}")


def mirrors_of(model: "Model") -> tuple[str, ...]:
    return model._mirrors


def core_of(model: "Model", body: str) -> float:
    """The distance from a body within which its zonal harmonics rival its mass; 0 if it has none."""
    zonal = model._zonal(body)
    return zonal.core if zonal else 0.0


def circular_speed(model: "Model", radius: Any) -> Any:
    """The inertial speed of a circular orbit over the secondary's equator, if nothing else acted."""
    zonal = model._zonal("secondary")
    return np.sqrt(model.mass("secondary") * (1 + zonal.added_pull(radius) if zonal else 1) / radius)


def mirrors_through(model: "Model", state: Floats) -> list[str]:
    """The model's mirrors on which a state lies."""
    names = [name for name in model._mirrors if (name == "planar") == (len(state) == 4)]
    return [name for name in names if abs(state[MIRRORS[name]]).max() < _ON_A_MIRROR]


def forcing_of(model: "Model") -> Forcing:
    return model._forcing


def with_share_of_forcing(model: Any, share: float) -> Any:
    """The model with that share of its eccentricity or its Sun's mass. Unlike a user's, these may be negative."""
    parameter = forcing_of(model).parameter
    if parameter is None:
        return model._with_shares((1.0, share))
    values = {field.name: getattr(model, field.name) for field in fields(model)}
    values[parameter] *= share
    weakened = object.__new__(type(model))
    vars(weakened).update(values)
    return weakened


def unperturbed(model: Any) -> Any:
    """The named model beneath a perturbed one; or that model itself."""
    return model.model if model._is_traced else model


def with_share_of_perturbation(model: Any, share: float) -> Any:
    """A perturbed model that does not depend on time, with that share of all that was added to it."""
    return model if share == 1 else model._with_shares((share, 1.0))
