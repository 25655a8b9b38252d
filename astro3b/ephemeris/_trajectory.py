"""A trajectory on real dates."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base._arguments import as_floats
from .._base._arrays import Floats
from .._base._records import Value
from .._engine._status import Status
from .._shooting._chain import KICK, TIME, TOL, Chain, meetings
from ..events import surfaces
from ..propagation import Flight, propagate
from ..transfers import Burn, Verification
from ..transfers._transfer import Budget
from ._solar_system import Ephemeris


@dataclass(frozen=True, eq=False)
class Coast(Value, kind="coast"):
    """A leg with no burn. It is too sensitive to be flown in one go, so it is kept as patch points, each of which
    flies to the next. Calling it with times gives the states then.

    Attributes
    ----------
    times : ndarray, shape (n,)
    states : ndarray, shape (n, 6)
    """

    model: Ephemeris
    times: Floats
    states: Floats

    @property
    def days(self) -> float:
        return float(self.times[-1] - self.times[0]) * self.model.time_days

    def __call__(self, times: ArrayLike) -> Floats:
        wanted = as_floats(times, "times")
        arc = np.maximum(np.searchsorted(self.times, wanted, "right") - 1, 0)
        return propagate(self.model, self.states[arc], wanted - self.times[arc], t0=self.times[arc], tol=TOL).state

    def fly(self, tol: float = TOL, **options: Any) -> Flight:
        """Each patch point flown to the next, as one batch. `options` go to `propagate`."""
        return propagate(self.model, self.states[:-1], np.diff(self.times), t0=self.times[:-1], tol=tol, **options)


def coasts(chain: Chain, unknowns: Floats) -> list[Coast]:
    """A closed chain, cut at its impulses."""
    times, states = np.zeros(2 * len(unknowns) - 1), np.zeros((2 * len(unknowns) - 1, 6))
    times[::2], times[1::2] = unknowns[:, TIME], meetings(unknowns)
    states[::2], states[1::2] = chain.states(unknowns), chain.halves(unknowns, times[1::2])[0][1]
    legs = []
    for first, last in pairwise([0, *np.flatnonzero(unknowns[:, KICK].any(axis=1)), len(unknowns) - 1]):
        part = states[2 * first : 2 * last + 1].copy()
        part[0, 3:] += unknowns[first, KICK]
        legs.append(Coast(chain.model, times[2 * first : 2 * last + 1], part))
    return legs


@dataclass(frozen=True, eq=False, repr=False)
class Trajectory(Budget, kind="trajectory"):
    """A design carried into an ephemeris. Calling it with the model's times gives the states then.

    Attributes
    ----------
    legs : tuple of Coast
        The coasts between its burns.
    burns : tuple of Burn
    start, end : str
        Its first and last dates.
    """

    name: str
    start: str
    end: str
    legs: tuple[Coast, ...]
    burns: tuple[Burn, ...]
    _facts: tuple[tuple[str, float], ...]

    @property
    def model(self) -> Ephemeris:
        return self.legs[0].model

    def __call__(self, times: ArrayLike) -> Floats:
        """Shape (m, 6) for m times. At the instant of a burn it is the state after it."""
        wanted = as_floats(times, "times")
        first, last = self.legs[0].times[0], self.legs[-1].times[-1]
        slack = 1e-3 / self.model.units.time_s  # `start` and `end` are rounded to a millisecond
        if wanted.size and not first - slack <= wanted.min() <= wanted.max() <= last + slack:
            raise ValueError(
                f"the trajectory runs only from {self.start} to {self.end}, times {first:.9g} to {last:.9g}"
            )
        points = (np.concatenate([getattr(leg, name) for leg in self.legs]) for name in ("times", "states"))
        return Coast(self.model, *points)(wanted)

    def state_km(self, date: Any, centre: str | None = None) -> Floats:
        """The ICRF state in km and km/s about the model's centre or the body `centre`; a row for each date."""
        time = self.model.time_of(date)
        return self.model.to_km(self(time) - self.model.state(centre or self.model.centre, time))

    def verify(self) -> Verification:
        """Fly from each patch point to the next with the Fortran integrator, and report the gaps."""
        return _verification(self.legs, "rk78")

    def _summary(self) -> dict[str, str]:
        return {
            "design": self.name,
            "model": repr(self.model),
            "start": self.start,
            "end": self.end,
        } | super()._summary()


def _verification(legs: tuple[Coast, ...], method: str) -> Verification:
    model = legs[0].model
    flights = [leg.fly(method=method, events=surfaces(model)) for leg in legs]
    gaps = np.vstack([model.to_km(flight.state - leg.states[1:]) for leg, flight in zip(legs, flights, strict=True)])
    return Verification(
        np.linalg.norm(gaps[:, :3], axis=1),
        1000 * np.linalg.norm(gaps[:, 3:], axis=1),
        np.array(
            [np.linalg.norm(a.states[-1, :3] - b.states[0, :3]) * model.units.length_km for a, b in pairwise(legs)]
        ),
        any((flight.status != Status.FINISHED).any() for flight in flights),
    )


def trajectory(name: str, legs: list[Coast], burns: list[Burn], facts: dict[str, float]) -> Trajectory:
    check, model = _verification(tuple(legs), "taylor"), legs[0].model
    gaps = {"position_gap_m": 1000 * check.position_gaps_km.max(), "velocity_gap_mps": check.velocity_gaps_mps.max()}
    dates = model.date(legs[0].times[0]), model.date(legs[-1].times[-1])
    return Trajectory(name, *dates, tuple(legs), tuple(burns), tuple((k, float(v)) for k, v in (facts | gaps).items()))
