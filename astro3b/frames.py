"""Changes between the rotating frame and the inertial and body-centred ones; rotations, and two-body elements.

The inertial axes coincide with the rotating axes at time 0. Each change of frame takes one state or many,
planar or spatial, and one time or one for each state. For an `Elliptic` model the time is the true anomaly, and
inertial states are in semi-major axes, with velocities by the mean anomaly.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ._base._arguments import as_column, as_states
from ._base._arrays import PLANAR, Floats, norms, positions, spatial, velocities
from .models._interface import Model, pulsed, require, unpulsed

__all__ = ["from_centred", "from_inertial", "to_centred", "to_inertial"]


def to_centred(model: Model, states: ArrayLike, centre: str, time: ArrayLike = 0.0) -> Floats:
    """Move the origin of states to a body, keeping the rotating axes.

    Parameters
    ----------
    model : Model
    states : array_like, shape (4,), (6,), (n, 4) or (n, 6)
        In the model's rotating frame.
    centre : str
        The body, by its name or its role, such as "secondary".
    time : float or array_like of shape (n,)
        It matters only for a body that moves in the rotating frame, such as the Sun.

    Returns
    -------
    ndarray
        The states relative to that body, planar or spatial as given.

    Examples
    --------
    >>> import astro3b as a3
    >>> em = a3.CR3BP.of("earth", "moon")
    >>> at_l1 = [*em.libration_point(1), 0, 0, 0]
    >>> print(f"x = {em.to_km(a3.frames.to_centred(em, at_l1, 'moon'))[0]:,.0f} km")
    x = -58,019 km
    """
    states, times = _checked(model, states, time)
    return states - _centre(model, centre, times, states)


def from_centred(model: Model, states: ArrayLike, centre: str, time: ArrayLike = 0.0) -> Floats:
    """Move the origin of states from a body back to the model's own: the inverse of `to_centred`.

    Parameters
    ----------
    model : Model
    states : array_like, shape (4,), (6,), (n, 4) or (n, 6)
        Relative to `centre`, on the rotating axes.
    centre : str
        The body, by its name or its role, such as "secondary".
    time : float or array_like of shape (n,)
        It matters only for a body that moves in the rotating frame, such as the Sun.

    Returns
    -------
    ndarray
        The states in the model's rotating frame, planar or spatial as given.

    Examples
    --------
    The secondary is at x = 1 − μ.

    >>> import astro3b as a3
    >>> state = a3.frames.from_centred(a3.CR3BP(mu=0.01), [0.1, 0, 0, 0], "secondary")
    >>> print(f"x = {state[0]:.2f}")
    x = 1.09
    """
    states, times = _checked(model, states, time)
    return states + _centre(model, centre, times, states)


def to_inertial(model: Model, states: ArrayLike, time: ArrayLike, centre: str | None = None) -> Floats:
    """Convert states to axes that do not turn, and that coincide with the rotating ones at time 0.

    Parameters
    ----------
    model : Model
    states : array_like, shape (4,), (6,), (n, 4) or (n, 6)
        In the model's rotating frame.
    time : float or array_like of shape (n,)
        The time of each state. In an `Elliptic` model it is the true anomaly, and the pulsation is undone too.
    centre : str, optional
        The body about which the result is given; by default the frame's origin.

    Returns
    -------
    ndarray
        The inertial states, planar or spatial as given.

    Examples
    --------
    After a quarter of a revolution, the Moon is on the y axis and moves along −x.

    >>> import numpy as np
    >>> import astro3b as a3
    >>> em = a3.CR3BP.of("earth", "moon")
    >>> x, y, z, vx, vy, vz = a3.frames.to_inertial(em, em.state("moon"), time=np.pi / 2, centre="earth")
    >>> print(f"y = {y:.3f}, vx = {vx:.3f}")
    y = 1.000, vx = -1.000
    """
    states, times = _checked(model, states, time)
    return _turn(model, states - _centre(model, centre, times, states), times, +1)


def from_inertial(model: Model, states: ArrayLike, time: ArrayLike, centre: str | None = None) -> Floats:
    """Convert states from axes that do not turn to the model's rotating frame: the inverse of `to_inertial`.

    Parameters
    ----------
    model : Model
    states : array_like, shape (4,), (6,), (n, 4) or (n, 6)
        On the axes that coincide with the rotating ones at time 0.
    time : float or array_like of shape (n,)
        The time of each state. In an `Elliptic` model it is the true anomaly.
    centre : str, optional
        The body about which the states are given; by default the frame's origin.

    Returns
    -------
    ndarray
        The states in the rotating frame, planar or spatial as given.

    Examples
    --------
    A point at rest in inertial space moves backward in the rotating frame.

    >>> import astro3b as a3
    >>> x, y, vx, vy = a3.frames.from_inertial(a3.CR3BP(mu=0.01), [2.0, 0, 0, 0], time=0.0)
    >>> print(f"x = {x:.1f}, vy = {vy:.1f}")
    x = 2.0, vy = -2.0
    """
    states, times = _checked(model, states, time)
    return _turn(model, states, times, -1) + _centre(model, centre, times, states)


def inertial_about(model: Model, states: Floats, times: Floats | float, body: str) -> Floats:
    """Spatial states about a body on axes that do not turn, in any model: on real dates they are the ICRF's."""
    if model.dated:
        return states - model.state(body, times)
    return to_inertial(model, spatial(states), times, body)


def local_state(model: Model, state: Floats, time: float, body: str) -> Floats:
    """As `inertial_about`, but on the axes that a model with no pulsation has at that instant."""
    return inertial_about(model, state, time if model.dated else 0.0, body)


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
        return _rotated(states, times, sense, model.frame_rate)
    if sense > 0:
        return unpulsed(model, _rotated(states, times, sense), times)
    return _rotated(pulsed(model, states, times), times, sense)


def _rotated(states: Floats, times: Floats, sense: int, rate: float = 1.0) -> Floats:
    """With positions and velocities as complex numbers: R = r e^(iωt) and V = (v + iωr) e^(iωt)."""
    dim = states.shape[-1] // 2
    turn = np.exp(1j * sense * rate * times)
    position = states[..., 0] + 1j * states[..., 1]
    velocity = (states[..., dim] + 1j * states[..., dim + 1] + 1j * sense * rate * position) * turn
    position = position * turn
    turned = states.copy()
    turned[..., [0, 1, dim, dim + 1]] = np.stack([position.real, position.imag, velocity.real, velocity.imag], -1)
    return turned


def with_spin(rate: float) -> Floats:
    """The matrix that takes a rotating state to the inertial one on the same axes, whose velocity is v + ω × r."""
    matrix = np.eye(6)
    matrix[3, 1] = -rate
    matrix[4, 0] = rate
    return matrix


def on_axes(axes: Floats, states: Floats) -> Floats:
    """States whose two vectors are given along those axes, in the frame that the axes are given in."""
    vectors = states.reshape(*states.shape[:-1], 2, 3) @ axes.swapaxes(-1, -2)
    return vectors.reshape(*vectors.shape[:-2], 6)


def rotation_about_z(angles: Floats) -> Floats:
    """One matrix for each angle. Its columns are the axes after a counter-clockwise turn."""
    cos, sin = np.cos(angles), np.sin(angles)
    matrices = np.zeros((*np.shape(angles), 3, 3))
    matrices[..., 0, 0] = cos
    matrices[..., 0, 1] = -sin
    matrices[..., 1, 0] = sin
    matrices[..., 1, 1] = cos
    matrices[..., 2, 2] = 1
    return matrices


def rtn_axes(position: Floats, velocity: Floats) -> Floats:
    """The radial, transverse and normal directions of an orbit, as columns."""
    momentum = np.cross(position, velocity)
    radial = position / norms(position)[..., None]
    normal = momentum / norms(momentum)[..., None]
    return np.stack([radial, np.cross(normal, radial), normal], axis=-1)


def euler_axes(node: Floats, inclination: Floats, argument: Floats) -> Floats:
    """The axes, as columns, after turns by those angles about z, x and z."""
    renamed = [2, 0, 1]  # a turn about x is one about z, with the axes renamed
    about_x = rotation_about_z(inclination)[..., renamed, :][..., renamed]
    return rotation_about_z(node) @ about_x @ rotation_about_z(argument)


def euler_angles(axes: Floats) -> Floats:
    """The inverse of `euler_axes`, along the last axis. With no inclination, the node is taken as 0."""
    first, second, pole = np.moveaxis(axes, -1, 0)
    inclination = np.arctan2(np.hypot(pole[..., 0], pole[..., 1]), pole[..., 2])
    node = np.where(np.sin(inclination) > 1e-12, np.arctan2(pole[..., 0], -pole[..., 1]), 0.0)
    line_of_nodes = np.stack([np.cos(node), np.sin(node), 0 * node], axis=-1)
    argument = np.arctan2(-(line_of_nodes * second).sum(axis=-1), (line_of_nodes * first).sum(axis=-1))
    return np.stack([node, inclination, argument], axis=-1)


class Conic(NamedTuple):
    """The size and shape of a two-body orbit, and the place on it."""

    periapsis: Floats  # its radius
    energy: Floats
    anomaly: Floats  # the true one
    eccentricity: Floats


def conic_of(states: Floats, mass: Floats | float) -> Conic:
    """The osculating orbit of inertial states that are given about a body."""
    position, velocity = positions(states), velocities(states)
    radius = norms(position)
    momentum = norms(np.cross(position, velocity))
    e_cos = momentum**2 / (mass * radius) - 1
    e_sin = momentum * (position * velocity).sum(axis=-1) / (mass * radius)
    eccentricity = np.hypot(e_cos, e_sin)
    periapsis = momentum**2 / (mass * (1 + eccentricity))
    energy = norms(velocity) ** 2 / 2 - mass / radius
    return Conic(periapsis, energy, np.arctan2(e_sin, e_cos), eccentricity)


def state_on_conic(periapsis: float, eccentricity: float, anomaly: float, mass: float) -> Floats:
    """At that true anomaly, on axes whose x points to the periapsis and whose z is the pole."""
    parameter = periapsis * (1 + eccentricity)
    cos, sin = np.cos(anomaly), np.sin(anomaly)
    position = parameter / (1 + eccentricity * cos) * np.array([cos, sin, 0])
    return np.append(position, np.sqrt(mass / parameter) * np.array([-sin, eccentricity + cos, 0]))


def angle_between(first: Floats, second: Floats) -> Floats:
    """Of two vectors. Unlike an arc cosine, it is exact near 0 and π too."""
    return np.arctan2(norms(np.cross(first, second)), (first * second).sum(axis=-1))


def discs(to_sun: Floats, sun_radius: float, to_body: Floats, body_radius: float) -> tuple[Floats, Floats, Floats]:
    """On a spacecraft's sky: the angular radii of the Sun and of a body, and the angle between them.

    A body that is farther than the Sun casts no shadow, and counts as opposite it.
    """
    far, near = norms(to_sun), norms(to_body)
    apart = angle_between(to_sun, to_body)
    own = np.arcsin(np.minimum(body_radius / near, 1))
    return np.arcsin(sun_radius / far), own, np.where(near < far, apart, np.pi)
