"""How an uncertainty grows along a path that nothing corrects, to first order."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._base._arguments import as_floats, as_number
from ..._base._arrays import Floats
from ...propagation import Flight, propagate
from ...transfers._legs import flown_in
from .._coast import Coast, at_every_step
from .._geometry._courses import course_of
from .._geometry._histories import History
from .._joining import time_in
from .._model._dates import is_one_date
from .._model._solar_system import Ephemeris
from .._recordings import Recording
from .._trajectory import Trajectory

_LARGEST_ROOT = 1e150  # the square of a larger one would overflow
_ASYMMETRY = 1e-9  # of a correlation, that rounding may leave in a matrix that a user gives


@dataclass(frozen=True, eq=False, repr=False)
class Covariance(History, kind="covariance"):
    """The outcome of `covariance`.

    Attributes
    ----------
    matrices_km : ndarray, shape (n, 6, 6) or (6, 6)
        For each of `dates`: in km and km/s, on ICRF axes.
    position_sigma_km, velocity_sigma_mps : ndarray or float
        The root of the sum of the three variances, which is the root mean square of the deviation's length.
    """

    matrices_km: Floats

    quantities = ("position_sigma_km", "velocity_sigma_mps")

    @property
    def position_sigma_km(self) -> Any:
        return np.sqrt(np.trace(self.matrices_km[..., :3, :3], axis1=-2, axis2=-1))

    @property
    def velocity_sigma_mps(self) -> Any:
        return 1000 * np.sqrt(np.trace(self.matrices_km[..., 3:, 3:], axis1=-2, axis2=-1))


def sigmas_of(**two: Any) -> Floats:
    """The six standard deviations in km and km/s, from one in km and one in m/s that are given by their names."""
    km, mps = (as_number(value, name, low=0) for name, value in two.items())
    return np.repeat([km, mps / 1000], 3)


def covariance(
    path: Trajectory | Flight | Recording,
    date: Any = None,
    *,
    position_sigma_km: float | None = None,
    velocity_sigma_mps: float | None = None,
    initial_km: ArrayLike | None = None,
    burn_sigma: float = 0.0,
) -> Covariance:
    """Carry the covariance of the first state along a path, by its state transition matrices.

    Parameters
    ----------
    path : Trajectory, dated Flight or Recording
        Its burns and its thrust are made as planned. A file has no forces, so those of point masses stand for them.
    date : str or datetime, or a list of them, optional
        By default, all along the path. On the date of a burn, the answer is that before it.
    position_sigma_km, velocity_sigma_mps : float, optional
        The standard deviation of each component at the start, after any burn there.
    initial_km : array_like, shape (6, 6), optional
        In their place, the whole matrix: in km and km/s, on ICRF axes.
    burn_sigma : float
        The standard deviation of each component of each later impulse, as a share of its size.

    Returns
    -------
    Covariance

    Notes
    -----
    It holds only while the deviations are small against the distance from the nearest body. A square root of the
    matrix is carried, so that it stays positive however much it grows.

    Examples
    --------
    >>> import astro3b as a3
    >>> leo = a3.ephemeris.State.from_elements("2027-03-14", semi_major_axis_km=7000, eccentricity=0).coast(days=1)
    >>> spread = a3.ephemeris.covariance(leo, leo.end, velocity_sigma_mps=0.01)
    >>> print(f"1 cm/s becomes {spread.position_sigma_km:.1f} km in a day")
    1 cm/s becomes 2.6 km in a day
    """
    if not isinstance(path, Trajectory | Flight | Recording):
        raise TypeError(f"covariance takes a Trajectory, a dated Flight or a Recording, not a {type(path).__name__}")
    root_km = _first_root(position_sigma_km, velocity_sigma_mps, initial_km)
    burn_sigma = as_number(burn_sigma, "burn_sigma", 0, 1)
    course = course_of(path)
    if len(course.stretches) > 1:
        raise ValueError(f"{course.name} has gaps between its segments, across which no covariance can be carried")
    steps = course.samples(per_step=1)[0]
    wanted = steps if date is None else course.times_of(date).clip(*course.span)
    if not len(wanted):
        raise ValueError("give one date or more; or none, for all along the path")

    times = np.union1d(steps[steps < wanted.max()], wanted)
    kicks_km_s = np.zeros(len(times))
    for burn in path.burns if isinstance(path, Trajectory) else ():
        time = course.span[0] + burn.day / course.model.time_days
        if burn.day > 0 and time <= times[-1]:
            kicks_km_s[abs(times - time).argmin()] += burn_sigma * burn.delta_v_mps / 1000
    legs = path.legs if isinstance(path, Trajectory) else [Coast(course.model, steps, course.states_at(steps))]
    to_km = course.model.to_km(np.ones(6))
    transitions_km = to_km[:, None] * transitions_along(legs, course.model, times) / to_km
    roots_km = [root_km]
    for transition, kick in zip(transitions_km, kicks_km_s, strict=False):
        root_km = roots_km[-1]
        if kick:
            root_km = np.linalg.qr(np.vstack([root_km.T, kick * np.eye(6)[3:]]), "r").T
        roots_km.append(transition @ root_km)
    chosen = np.array(roots_km)[np.searchsorted(times, wanted)]
    if not abs(chosen).max() < _LARGEST_ROOT:
        raise ValueError("the covariance grows beyond all numbers on this path; ask for an earlier date")
    fields = course.model.seconds(wanted), chosen @ chosen.swapaxes(1, 2)
    seconds, matrices_km = (each[0] for each in fields) if date is not None and is_one_date(date) else fields
    return Covariance(f"the uncertainty of {course.name}", seconds, course.model.time_scale, matrices_km)


def _first_root(position_sigma_km: Any, velocity_sigma_mps: Any, initial_km: Any) -> Floats:
    has_sigmas = position_sigma_km is not None or velocity_sigma_mps is not None
    if has_sigmas == (initial_km is not None):
        raise ValueError("give position_sigma_km and velocity_sigma_mps, or else the matrix initial_km")
    if has_sigmas:
        return np.diag(
            sigmas_of(position_sigma_km=position_sigma_km or 0.0, velocity_sigma_mps=velocity_sigma_mps or 0.0)
        )
    matrix = as_floats(initial_km, "initial_km")
    if matrix.shape != (6, 6):
        raise ValueError(f"initial_km must have the shape (6, 6), not {matrix.shape}")
    sigmas = np.sqrt(abs(matrix.diagonal()))
    sigmas[sigmas == 0] = 1
    correlations = matrix / np.outer(sigmas, sigmas)
    values, vectors = np.linalg.eigh(correlations)
    if abs(correlations - correlations.T).max() > _ASYMMETRY or values.min() < -_ASYMMETRY:
        raise ValueError("initial_km is no covariance: it must be symmetric, and have no negative eigenvalue")
    return sigmas[:, None] * vectors * np.sqrt(values.clip(0))


def transitions_along(legs: Sequence[Coast], model: Ephemeris, times: Floats) -> Floats:
    """The state transition matrices between times of that model, in its units. The times include the legs' joins."""
    middles = (times[:-1] + times[1:]) / 2
    found = np.tile(np.eye(6), (len(middles), 1, 1))
    for leg in legs:
        own_times = time_in(leg.model, model, times)
        own_middles = time_in(leg.model, model, middles)
        rows = np.flatnonzero((leg.times[0] <= own_middles) & (own_middles < leg.times[-1]))
        if len(rows):
            states = at_every_step(leg)(own_times[rows])
            stm = propagate(flown_in(leg), states, np.diff(own_times)[rows], t0=own_times[rows], stm=True).stm
            scale = model.from_km(leg.model.to_km(np.ones(6)))
            found[rows] = scale[:, None] * stm / scale
    return found
