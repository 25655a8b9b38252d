"""Samples along dated trajectories, crowded where the motion is fast."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from .._base._arrays import Floats
from ..ephemeris import Coast
from ..ephemeris._coast import at_every_step, in_forward_time, part_of
from ..ephemeris._model._solar_system import table_of
from ..propagation import Flight
from ..transfers._trajectory import BaseTrajectory

DEGREE = 7  # of the Lagrange polynomials by which a reader interpolates the samples
_ERROR_KM = 1e-3  # far below the error of any navigation
_MOST_TRIES = 6  # they can reach 243 times the first samples; a leg that needs more has a jump or a singularity
_FIRST_DENSITY = 4.0  # samples in each time scale of the motion: too few for most legs, but the miss says how many
_SPARE = 1.05  # times the samples that the error predicts, so that the next try seldom falls just short
_LEAST_GROWTH = 1.1  # of the number of samples, so that every try makes progress
_MOST_GROWTH = 3.0  # since the error of samples that are far too few does not follow the power law
_POINTS_PER_STEP = 4  # at which the time scale is measured; it changes little within one step of the integrator
_SHORTEST_S = 1e-3  # dates are written to a microsecond, and a leg has 15 rows at least

Samples = tuple[Floats, Floats]  # times and states


def coasts_of(result: Any) -> list[Coast] | None:
    """The legs of a dated trajectory, or the trajectories of a dated flight in forward time. Otherwise None."""
    if not (isinstance(result, BaseTrajectory | Flight) and result.model.dated):
        return None
    dated: Any = result
    if isinstance(result, BaseTrajectory):
        return list(dated.legs)
    return [in_forward_time(dated.model, *path) for path in result.paths(1)] if result.state.size else []


def smooth_parts(leg: Coast) -> list[Coast]:
    """The leg, cut wherever a force of the user's own switches. No polynomial can reach across such a time."""
    model = leg.model
    shortest = 2 * _SHORTEST_S / model.units.time_s
    edges = [leg.times[0]]
    for time in (model.forces and model.forces.switch_times) or ():
        if edges[-1] + shortest < time < leg.times[-1] - shortest:
            edges.append(time)
    if len(edges) == 1:
        return [leg]
    return [part_of(leg, first, last) for first, last in pairwise([*edges, leg.times[-1]])]


def sampled_in_parts(leg: Coast, centre: str) -> Samples:
    """The samples of its smooth parts as one table, with a single row where two meet."""
    parts = [sampled(part, centre) for part in smooth_parts(leg)]
    times, rows = np.unique(np.concatenate([times for times, _ in parts]), return_index=True)
    return times, np.concatenate([states for _, states in parts])[rows]


def sampled(leg: Coast, centre: str, first: float | None = None, last: float | None = None) -> Samples:
    """Times, and states in km about a body, such that Lagrange's interpolation of `DEGREE` is good to a metre.

    The spacing follows the time scale of the motion past each body, and shrinks until the midpoints pass.
    `first` and `last` move the end samples a little.
    """
    model = leg.model
    if (leg.times[-1] - leg.times[0]) * model.units.time_s < _SHORTEST_S:
        raise ValueError("a leg that lasts under a millisecond cannot be exported")
    leg = at_every_step(leg)
    fine_times, scales = _time_scales_passed(leg)

    def states_km(times: Floats) -> Floats:
        return model.to_km(leg(times) - model.state(centre, times))

    count = max(int(_FIRST_DENSITY * scales[-1]), 2 * DEGREE)
    for _ in range(_MOST_TRIES):
        times = np.interp(np.linspace(0, scales[-1], count + 1), scales, fine_times)
        if first is not None:
            times[0] = first
        if last is not None:
            times[-1] = last
        samples = states_km(times)
        error = _worst_error(times, samples, states_km)
        if error < _ERROR_KM:
            return times, samples
        # The error falls as the spacing to the power DEGREE + 1.
        growth = _SPARE * (error / _ERROR_KM) ** (1 / (DEGREE + 1))
        count = int(count * np.clip(growth, _LEAST_GROWTH, _MOST_GROWTH))
    cause = "it passes too near the centre of a body"
    if model.forces and model.forces.own:
        cause = f"its force jumps at a time that is not among its switch_times, or {cause}"
    raise RuntimeError(f"the trajectory cannot be sampled to a metre: {cause}")


def _time_scales_passed(leg: Coast) -> tuple[Floats, Floats]:
    """Closely spaced times, and how many time scales of the motion have passed by each.

    Each body gives two rates: that of a circular orbit at this distance, √(GM/r³), and that of the pass, v/r.
    The time scale is one over the root of the sum of all their squares.
    """
    steps = np.arange(len(leg.times))
    times = np.unique(np.interp(np.arange(_POINTS_PER_STEP * steps[-1] + 1) / _POINTS_PER_STEP, steps, leg.times))
    bodies = table_of(leg.model)
    relative = leg(times).reshape(-1, 2, 3) - bodies.motion(times)[:, :, :2]
    distance, speed = np.moveaxis(np.linalg.norm(relative, axis=-1), -1, 0)
    rate = np.sqrt((bodies.masses[:, None] / distance**3 + (speed / distance) ** 2).sum(axis=0))
    trapezia = np.diff(times) * (rate[1:] + rate[:-1]) / 2
    return times, np.append(0, np.cumsum(trapezia))


def _worst_error(times: Floats, samples: Floats, states_km: Callable[[Floats], Floats]) -> float:
    """The largest miss in position at the midpoints, by the barycentric form of Lagrange's interpolation."""
    middles = (times[1:] + times[:-1]) / 2
    first_rows = np.clip(np.arange(len(middles)) - DEGREE // 2, 0, len(times) - DEGREE - 1)
    rows = first_rows[:, None] + np.arange(DEGREE + 1)
    offsets = times[rows] - middles[:, None]
    differences = offsets[:, :, None] - offsets[:, None] + np.eye(DEGREE + 1)  # with 1 for a node less itself
    weights = 1 / (offsets * differences.prod(axis=2))
    interpolated = (weights[:, None] @ samples[:, :3][rows])[:, 0] / weights.sum(axis=1, keepdims=True)
    return float(np.linalg.norm(interpolated - states_km(middles)[:, :3], axis=1).max())
