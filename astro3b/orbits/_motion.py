"""The local scales of the motion, by which the solvers judge what is near and what is fast."""

from functools import lru_cache
from typing import Any

import numpy as np

from .._base._arrays import Bools, Floats
from ..models import CR3BP, Hill, Model, Perturbed
from ..models._for_kernels import field_of, rates
from ..propagation import propagate

Autonomous = CR3BP | Hill | Perturbed
TOL = 1e-14  # of every flight; an orbit magnifies it up to a million times
# Hill radii of a body: 18 km from the Moon's centre. A state any nearer gives its energy with too few digits.
COLLISION = 3e-4


def masses(model: Model) -> Floats:
    field = field_of(model)
    return np.array([field.primary_mass, field.secondary_mass])


def hill_radii(model: Model) -> Floats:
    """Of the primary and of the secondary. That of the primary which Hill's problem lacks is tiny, but not zero."""
    return np.maximum(masses(model) / 3, 1e-100) ** (1 / 3)


def places(model: Model) -> Floats:
    """x of the primary and of the secondary."""
    field = field_of(model)
    return np.array([field.primary_x, field.secondary_x])


def jacobi_gradient(model: Autonomous, states: Floats) -> Floats:
    dim = states.shape[-1] // 2
    at_rest = states * np.repeat([1, 0], dim)
    return 2 * np.concatenate([rates(model, at_rest)[..., dim:], -states[..., dim:]], axis=-1)


def distances(model: Model, states: Floats) -> Floats:
    """To the primary and to the secondary, along a new last axis."""
    across = (states[..., 1 : states.shape[-1] // 2] ** 2).sum(axis=-1)
    return np.sqrt((states[..., :1] - places(model)) ** 2 + across[..., None])


def in_collision(model: Model, states: Floats) -> Bools:
    return (distances(model, states) < COLLISION * hill_radii(model)).any(axis=-1)


def dynamical_time(model: Model, states: Floats) -> Floats:
    """The time in which the nearer body's attraction bends the path; short in a close pass."""
    return (masses(model) / distances(model, states) ** 3).sum(axis=-1) ** -0.5


def state_scale(model: Model, states: Floats) -> Floats:
    """The natural size of each component."""
    dim = states.shape[-1] // 2
    length = distances(model, states).min(axis=-1, keepdims=True)
    speed = np.maximum(length, np.sqrt((states[..., dim:] ** 2).sum(axis=-1, keepdims=True)))
    return np.repeat(np.concatenate([length, speed], axis=-1), dim, axis=-1)


def slowest(model: Autonomous, state: Floats, times: Floats, preference: Floats | float = 1.0) -> tuple[Floats, Floats]:
    """From each row of `times`, the time at which the orbit is farthest from a close pass, and the state then."""
    states = propagate(model, state, times.ravel(), tol=TOL).state.reshape(*times.shape, -1)
    best = (dynamical_time(model, states) * preference).argmax(axis=1)
    rows = np.arange(len(times))
    return times[rows, best], states[rows, best]


@lru_cache(maxsize=256)
def calm_point(orbit: Any) -> tuple[float, Floats]:
    """A time and state of an orbit far from any close pass, where the monodromy matrix is well scaled."""
    return calm_point_from(orbit.model, orbit.state, orbit.period)


def calm_point_from(model: Autonomous, state: Floats, period: float) -> tuple[float, Floats]:
    """The same, of the orbit through that state."""
    phases = np.linspace(-0.5, 0.5, 17)
    # Of two points that are about as calm, the one nearer phase 0 has gathered less error.
    times, states = slowest(model, state, period * phases[None], 1 - 1.8 * abs(phases))
    return float(times[0]), states[0]
