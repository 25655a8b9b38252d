"""Changes between the rotating frame and the inertial and body-centred ones.

The inertial axes coincide with the rotating axes at time 0. Every function takes one state or many,
planar or spatial, and one time or one for each state. For an `Elliptic` model the time is the true anomaly, and
inertial states are in semi-major axes, with velocities by the mean anomaly.
"""

import numpy as np
from numpy.typing import ArrayLike

from ._base._arguments import as_column, as_states
from ._base._arrays import PLANAR, Floats, spatial
from .models._interface import Model, pulsed, require, unpulsed

__all__ = ["from_centred", "from_inertial", "to_centred", "to_inertial"]


def to_centred(model: Model, states: ArrayLike, centre: str, time: ArrayLike = 0.0) -> Floats:
    """States relative to a body, still on the rotating axes. The time matters only for the Sun."""
    states, times = _checked(model, states, time)
    return states - _centre(model, centre, times, states)


def from_centred(model: Model, states: ArrayLike, centre: str, time: ArrayLike = 0.0) -> Floats:
    """The inverse of `to_centred`."""
    states, times = _checked(model, states, time)
    return states + _centre(model, centre, times, states)


def to_inertial(model: Model, states: ArrayLike, time: ArrayLike, centre: str | None = None) -> Floats:
    """States on axes that do not turn, relative to the frame's origin or to the body `centre`."""
    states, times = _checked(model, states, time)
    return _turn(model, states - _centre(model, centre, times, states), times, +1)


def from_inertial(model: Model, states: ArrayLike, time: ArrayLike, centre: str | None = None) -> Floats:
    """The inverse of `to_inertial`."""
    states, times = _checked(model, states, time)
    return _turn(model, states, times, -1) + _centre(model, centre, times, states)


def inertial_about(model: Model, states: Floats, times: Floats | float, body: str) -> Floats:
    """Spatial states about a body on axes that do not turn, in any model: on real dates they are the ICRF's."""
    if model.dated:
        return states - model.state(body, times)
    return to_inertial(model, spatial(states), times, body)


def _checked(model: Model, states: ArrayLike, time: ArrayLike) -> tuple[Floats, Floats]:
    require(model)
    states = as_states(states)
    times = as_column(time, "time", len(states) if states.ndim == 2 else None).reshape(np.shape(time))
    return np.broadcast_to(states, np.broadcast_shapes(states.shape, (*times.shape, 1))), times


def _centre(model: Model, centre: str | None, times: Floats, like: Floats) -> Floats:
    state = np.zeros(6) if centre is None else model.state(centre, times)
    return state if like.shape[-1] == 6 else state[..., PLANAR]


def _turn(model: Model, states: Floats, times: Floats, sense: int) -> Floats:
    """To the inertial axes for `sense` +1, and back for −1."""
    if not model.pulsates:
        return _rotated(states, times, sense)
    if sense > 0:
        return unpulsed(model, _rotated(states, times, sense), times)
    return _rotated(pulsed(model, states, times), times, sense)


def _rotated(states: Floats, times: Floats, sense: int) -> Floats:
    """With positions and velocities as complex numbers: R = r e^(it) and V = (v + ir) e^(it)."""
    dim = states.shape[-1] // 2
    turn = np.exp(1j * sense * times)
    position = states[..., 0] + 1j * states[..., 1]
    velocity = (states[..., dim] + 1j * states[..., dim + 1] + 1j * sense * position) * turn
    position = position * turn
    turned = states.copy()
    turned[..., [0, 1, dim, dim + 1]] = np.stack([position.real, position.imag, velocity.real, velocity.imag], -1)
    return turned
