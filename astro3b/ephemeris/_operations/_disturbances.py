"""What pushes a spacecraft off its orbit between two burns: errors in sunlight, and unloadings of momentum."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ..._base._arguments import as_number, as_positive
from ..._base._arrays import Bools, Floats
from ..._engine._status import Status
from ...events import surfaces
from ...propagation import propagate
from .._model._solar_system import Ephemeris

_TOL = 1e-10  # centimetres between two burns, far below any navigation error
_MOST_UNLOADINGS = 20_000
# A model has one pressure of sunlight for all its flights. So the runs share so many values of it, each of which stands
# for an equal share of the normal distribution.
_LEVELS_OF_SUNLIGHT = 16
_LARGEST_SUNLIGHT_SIGMA = 0.5  # with more, the lowest of those values would be negative


@dataclass(frozen=True, eq=False)
class Disturbances:
    models: list[Ephemeris]
    unloadings: Floats  # their times
    unloading_sigma: float
    random: np.random.Generator

    def fly(self, states: Floats, since: float, until: float) -> tuple[Floats, Bools]:
        """The runs' last states, and whether each got there without hitting a body."""
        states = states.copy()
        arrived = np.ones(len(states), bool)
        levels = self.random.integers(len(self.models), size=len(states))
        within = self.unloadings[(since < self.unloadings) & (self.unloadings < until)]
        for first, last in pairwise([since, *within, until]):
            if first > since:
                states[:, 3:] += self.unloading_sigma * self.random.standard_normal((len(states), 3))
            for level in np.unique(levels[arrived]).tolist():
                model, rows = self.models[level], arrived & (levels == level)
                flight = propagate(model, states[rows], last - first, t0=first, tol=_TOL, events=surfaces(model))
                states[rows] = flight.state
                arrived[rows] = flight.status == Status.FINISHED
        return states, arrived


def disturbances_of(
    model: Ephemeris,
    burn_times: Floats,
    sunlight_sigma: float,
    unloading_sigma_mps: float,
    unloading_interval_days: float | None,
    random: np.random.Generator,
) -> Disturbances:
    """From the arguments of `station_keeping`."""
    sigma = as_number(unloading_sigma_mps, "unloading_sigma_mps", low=0) / model.speed_mps
    unloadings = (burn_times[:-1] + burn_times[1:]) / 2 if sigma else np.empty(0)
    if unloading_interval_days is not None:
        interval = as_positive(unloading_interval_days, "unloading_interval_days") / model.time_days
        if not sigma:
            raise ValueError("unloading_interval_days needs the size of an unloading, unloading_sigma_mps")
        if np.ptp(burn_times) / interval > _MOST_UNLOADINGS:
            raise ValueError(f"that is over {_MOST_UNLOADINGS:,} unloadings; give a longer unloading_interval_days")
        unloadings = np.arange(burn_times[0] + interval / 2, burn_times[-1], interval, dtype=float)
    models = _under_each_sunlight(model, as_number(sunlight_sigma, "sunlight_sigma", 0, _LARGEST_SUNLIGHT_SIGMA))
    return Disturbances(models, unloadings, sigma, random)


def _under_each_sunlight(model: Ephemeris, sigma: float) -> list[Ephemeris]:
    if not sigma:
        return [model]
    forces = model.forces
    if not (forces and forces.sunlight_m2_kg):
        raise ValueError("sunlight_sigma is a share of the orbit's own sunlight; transition it with sunlight_m2_kg")

    from scipy.special import ndtri

    quantiles = ndtri((np.arange(_LEVELS_OF_SUNLIGHT) + 0.5) / _LEVELS_OF_SUNLIGHT)
    factors = 1 + sigma * quantiles / quantiles.std()
    return [
        replace(model, forces=replace(forces, sunlight_m2_kg=forces.sunlight_m2_kg * each)) for each in factors.tolist()
    ]
