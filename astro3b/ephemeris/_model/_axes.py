"""The axes on which a user may ask for states, or give them. Times are seconds of TDB from J2000."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ..._base._arguments import as_choice
from ..._base._arrays import Floats, norms, positions, velocities
from ...frames import euler_axes, on_axes, rtn_axes
from ._centres import name_of, number_of
from ._forces._orientation import map_axes
from ._table import offset_km

INERTIAL_AXES = ("icrf", "ecliptic", "equator")
AXES = (*INERTIAL_AXES, "body-fixed", "sun-earth", "earth-moon")
_OBLIQUITY = math.radians(84381.448 / 3600)  # at J2000, by the IAU's value of 1976, which SPICE's ECLIPJ2000 has
_HALF_STEP_S = 60.0  # over which a spin is measured: long against the rounding of a time, and short against its changes


def axes_at(axes: str, centre: str, seconds: Floats, files: tuple[str, ...] = ()) -> Floats:
    """Matrices that have those axes as columns, on the ICRF."""
    return _source_of(as_choice(axes, "axes", AXES), centre, seconds, files)(seconds)


def on_named_axes(axes: str, centre: str, seconds: Floats, states_km: Floats, files: tuple[str, ...]) -> Floats:
    """ICRF states about a centre, on those axes. If they turn, the velocities are relative to them."""
    axes = as_choice(axes, "axes", AXES)
    if axes == "icrf" or not len(seconds):
        return states_km
    matrices_at = _source_of(axes, centre, seconds, files)
    if axes not in INERTIAL_AXES:
        from scipy.spatial.transform import Rotation

        turn = matrices_at(seconds + _HALF_STEP_S) @ matrices_at(seconds - _HALF_STEP_S).swapaxes(1, 2)
        spin = Rotation.from_matrix(turn).as_rotvec() / (2 * _HALF_STEP_S)
        states_km = np.hstack([positions(states_km), velocities(states_km) - np.cross(spin, positions(states_km))])
    return on_axes(matrices_at(seconds).swapaxes(1, 2), states_km)


def _source_of(axes: str, centre: str, seconds: Floats, files: tuple[str, ...]) -> Callable[[Floats], Floats]:
    if axes in ("icrf", "ecliptic"):
        zero = np.zeros(1)
        fixed = euler_axes(zero, zero + _OBLIQUITY * (axes == "ecliptic"), zero)
        return lambda seconds: fixed.repeat(len(seconds), axis=0)
    if axes in ("sun-earth", "earth-moon"):
        primary, secondary = axes.split("-")
        return partial(_of_a_pair, primary, secondary, files)
    matrices_at, _ = map_axes(name_of(number_of(centre)), None, float(seconds[0]))
    if axes == "body-fixed":
        return lambda seconds: matrices_at(seconds).swapaxes(1, 2)
    return lambda seconds: _of_an_equator(matrices_at(seconds)[:, 2], centre)


def _of_a_pair(primary: str, secondary: str, files: tuple[str, ...], seconds: Floats) -> Floats:
    """x runs from the primary to the secondary, and z is along their angular momentum."""
    states = offset_km(secondary, primary, seconds, files)
    return rtn_axes(positions(states), velocities(states))


def _of_an_equator(poles: Floats, centre: str) -> Floats:
    """x is where the equator rises through the ICRF's. The Earth's nearly is the ICRF's, so its x is the equinox."""
    other_pole = (
        [0, math.sin(_OBLIQUITY), -math.cos(_OBLIQUITY)] if name_of(number_of(centre)) == "earth" else [0, 0, 1]
    )
    nodes = np.cross(other_pole, poles)
    nodes /= norms(nodes)[:, None]
    return np.stack([nodes, np.cross(poles, nodes), poles], axis=-1)
