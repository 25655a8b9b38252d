"""The coasts of a transfer."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from .._base._arrays import Floats, spatial
from .._base._records import Value
from .._shooting._world import on_axes, rotation_about_z
from ..frames import to_inertial
from ..models import Model
from ..propagation import Flight, propagate

TOL = 1e-15


@dataclass(frozen=True, eq=False)
class Leg(Value, kind="leg"):
    """A coast in one model, from `state0` at `t0` to `state1` at `t1`.

    `axes` has as columns the model's axes at its time 0, in the inertial frame that the transfer's legs share.
    """

    model: Model
    t0: float
    t1: float
    state0: Floats
    state1: Floats
    axes: Floats = field(default_factory=lambda: np.eye(3))

    @property
    def days(self) -> float:
        return (self.t1 - self.t0) * self.model.time_days

    def fly(self, **options: Any) -> Flight:
        """The leg flown again from its start. `options` go to `propagate`."""
        return propagate(self.model, self.state0, self.t1 - self.t0, t0=self.t0, tol=options.pop("tol", TOL), **options)

    def inertial_km(self, states: Floats, times: Any, centre: str | None = None) -> Floats:
        """States of this leg in the shared inertial frame about a body, in km and km/s.

        By default that is the model's planet: the primary, or the secondary if the primary is the Sun.
        """
        if centre is None:
            about_the_sun = self.model.primary is not None and self.model.primary.name == "sun"
            centre = "secondary" if about_the_sun or not self.model.has("primary") else "primary"
            centre = "earth" if self.model.has("earth") else centre
        own = self.model.to_km(spatial(to_inertial(self.model, states, times, centre)))
        return own @ np.kron(np.eye(2), self.axes.T)


def coast(flight: Flight, longest: float) -> list[Leg]:
    """A dense flight as legs in forward time: one, unless it magnifies rounding beyond what another integrator can
    reproduce. Then none is longer than `longest`."""
    assert flight.steps is not None
    start, end = sorted([flight.steps.times[0], flight.time])
    growth = abs(propagate(flight.model, flight(start), end - start, t0=start, stm=True).stm).max()
    times = np.linspace(start, end, 2 if growth * flight.tol < 1e-7 else 2 + int((end - start) / longest))
    ends = zip(pairwise(times.tolist()), pairwise(flight(times)), strict=True)
    return [Leg(flight.model, t0, t1, *states) for (t0, t1), states in ends]


def shared_centre(earlier: Leg, later: Leg) -> str:
    """A body that both models have: a lesser one if possible, since each places the primary in its own way."""
    names = [known.name for role in later.model.roles if (known := later.model.body(role))]
    shared = [name for name in names if earlier.model.has(name) and earlier.model.role_of(name) != "sun"]
    lesser = [name for name in shared if earlier.model.role_of(name) != "primary"]
    return next(iter(lesser + shared), "secondary")


def jump_km(earlier: Leg, later: Leg) -> Floats:
    """From the end of one leg to the start of the next, on the later one's rotating axes, in km and km/s."""
    centre = shared_centre(earlier, later)
    jump = later.inertial_km(later.state0, later.t0, centre) - earlier.inertial_km(earlier.state1, earlier.t1, centre)
    return on_axes((later.axes @ rotation_about_z(np.array(later.t0))).T, jump)
