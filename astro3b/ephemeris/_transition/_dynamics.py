"""An ephemeris as the dynamics of a shooting problem."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ... import _kernels
from ..._base._arrays import Floats
from ..._kernels import shooting
from ..._shooting._dynamics import Derivatives, Flights, ModelDynamics
from ..._shooting._impulsive._bodies import MOST_STEPS, NO_BODY, Frame, InertialDynamics, Track, system_record
from ...events import Periapsis
from ...models._field import THIRD_BODY
from ...models._for_kernels import body_number
from ...models._interface import Units
from ...propagation import propagate
from .._model._solar_system import Ephemeris, table_of

# Time units. The kernel's window of the ephemeris begins and ends on multiples of this, so that one serves many calls.
# It reaches at least this far beyond the nodes, which is more than they move in one round of the optimiser.
_WINDOW_STEP = 16.0


@dataclass(frozen=True, eq=False)
class DatedDynamics(InertialDynamics):
    """`names` are those of the central bodies: the primary, and then the bodies that circle it."""

    model: Ephemeris
    names: tuple[str, ...]
    min_radii: Floats
    _windows: dict[tuple[float, float], shooting.Dynamics] = field(default_factory=dict, init=False, repr=False)

    @property
    def units(self) -> Units:
        return self.model.units

    @cached_property
    def masses(self) -> Floats:
        return np.array([self.model.mass(name) for name in self.names])

    @property
    def frames(self) -> tuple[Frame]:
        return (Frame(self.model),)

    def body_state(self, name: str, times: Floats) -> Floats:
        return self.model.state(name, times)

    def compiled(self, times: Floats) -> shooting.Dynamics:
        if not times.size:
            times = np.zeros(1)
        earliest = float(times.min())
        latest = float(times.max())
        table = table_of(self.model)
        since, until = table.span_around(earliest, latest)
        since = max(since, _WINDOW_STEP * (math.floor(earliest / _WINDOW_STEP) - 1))
        until = min(until, _WINDOW_STEP * (math.ceil(latest / _WINDOW_STEP) + 1))
        if (since, until) not in self._windows:
            systems = np.array([system_record(self.model, dict(enumerate(self.names)))])
            bodies = np.zeros(len(self.names), shooting.body_dtype)
            bodies["mass"] = self.masses
            bodies["min_radius"] = self.min_radii
            bodies["home"] = [body_number(self.model, name) - THIRD_BODY for name in self.names]
            own_flights = _Collocated(self.model, self.names) if self.model.forces else None
            window = table.window(since, until)
            self._windows[since, until] = shooting.Dynamics(
                _kernels.variant, systems, bodies, window, (since, until), own_flights
            )
        return self._windows[since, until]


@dataclass(frozen=True, eq=False)
class _Collocated:
    """Flights under more forces than point masses, for the kernel. They come as its records."""

    model: Ephemeris
    names: tuple[str, ...]

    def fly(self, flights: Any, tol: float, with_jacobian: bool) -> None:
        given = Flights(flights["state"], flights["time"], flights["duration"])
        derivatives = Derivatives.STATE_AND_TIME if with_jacobian else Derivatives.NONE
        flights["end"], jacobians = ModelDynamics(self.model, MOST_STEPS).fly(given, tol, derivatives)
        if with_jacobian:
            flights["jacobian"] = jacobians.swapaxes(1, 2)

    def follow(self, flights: Any, tol: float) -> Any:
        flight = propagate(
            self.model,
            flights["state"],
            flights["duration"],
            t0=flights["time"],
            events=[Periapsis(name) for name in self.names],
            dense=True,
            tol=tol,
            max_steps=MOST_STEPS,
        )
        assert flight.steps is not None
        found = [(NO_BODY, flight.steps), *enumerate(flight.events)]
        track = Track.joined(Track(hits.times, hits.states, np.full(len(hits), body)) for body, hits in found)
        return track.packed(shooting.track_dtype)
