"""A leg on real dates."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._base._arrays import Floats
from .._base._notes import figure
from .._base._records import OPTIONAL
from ..events import surfaces
from ..propagation import Flight, Status, propagate
from ..transfers._legs import BaseLeg, Steering, fields_of_a_part, fly_arcs, thrust_as_a_force
from ._model._forces import Forces
from ._model._solar_system import Ephemeris

TOL = 1e-14
_MOST_STEPS = 2_000_000  # of a free coast: decades in a low orbit
_STEPS_IN_AN_ARC = 10  # about a revolution of a low orbit, and less of an unstable one


@dataclass(frozen=True, eq=False)
class Coast(BaseLeg, kind="coast"):
    """A leg with no impulse. Calling it with times gives the states then.

    It is too sensitive to be flown in one go, so it is kept as patch points, each of which flies to the next.

    Attributes
    ----------
    times : ndarray, shape (n,)
    states : ndarray, shape (n, 6)
    mass0_kg, mass1_kg, steering
        In a trajectory with a spacecraft, as for `transfers.Leg`. With a steering, the engine is on.
    """

    model: Ephemeris
    times: Floats
    states: Floats
    mass0_kg: float | None = field(default=None, kw_only=True, metadata=OPTIONAL)
    mass1_kg: float | None = field(default=None, kw_only=True, metadata=OPTIONAL)
    steering: Steering | None = field(default=None, kw_only=True, metadata=OPTIONAL)

    _tol = TOL

    def fly(self, tol: float = TOL, **options: Any) -> Flight:
        """Each patch point flown to the next, as one batch, with any thrust as a force. `options` go to `propagate`."""
        if self.steering is None:
            return fly_arcs(self, tol=tol, **options)
        forces = (self.model.forces or Forces((), 0.0)).as_data(self.model)
        model = replace(self.model, forces=replace(forces, own=thrust_as_a_force(self, forces.own)))
        return fly_arcs(Coast(model, self.times, self.states), tol=tol, **options)


def at_every_step(leg: Coast) -> Coast:
    """With a patch point at each of the integrator's steps, from which any state is one short step away."""
    steps = fly_arcs(leg, dense=True).steps
    assert steps is not None
    return replace(leg, times=np.append(steps.times, leg.times[-1]), states=np.vstack([steps.states, leg.states[-1]]))


def part_of(leg: Coast, first: float, last: float) -> Coast:
    """Between two of its times."""
    times = np.concatenate([[first], leg.times[(first < leg.times) & (leg.times < last)], [last]])
    return Coast(leg.model, times, leg(times), **fields_of_a_part(leg, first, last))


def in_forward_time(model: Ephemeris, times: Floats, states: Floats) -> Coast:
    """Through the states of a flight, which may have run backward."""
    order = np.argsort(times)
    return Coast(model, times[order], states[order])


def in_units_of(model: Ephemeris, leg: Coast) -> Coast:
    """A coast, in a model that differs from its own only in its units."""
    if leg.model == model:
        return leg
    times = leg.times * leg.model.units.time_s / model.units.time_s
    return Coast(model, times, model.from_km(leg.model.to_km(leg.states)))


def free_coast(model: Ephemeris, state: Floats, time: float, duration: float, what: str) -> Coast:
    """From a state, forward or backward. If it hits a body, the error calls it `what`."""
    flight = propagate(
        model, state, duration, t0=time, tol=TOL, events=surfaces(model), dense=True, max_steps=_MOST_STEPS
    )
    days = abs(flight.time - time) * model.time_days
    for surface, hits in zip(surfaces(model), flight.events, strict=True):
        if len(hits):
            raise RuntimeError(
                f"{what} hits {surface.body.title()} after {figure(days)} days, on {model.date(flight.time)}"
            )
    if flight.status != Status.FINISHED:
        raise RuntimeError(f"{what} could be flown for only {figure(days)} days ({flight.status}); ask for fewer")
    assert flight.steps is not None
    times = np.append(flight.steps.times[::_STEPS_IN_AN_ARC], flight.time)
    states = np.vstack([flight.steps.states[::_STEPS_IN_AN_ARC], flight.state])
    return in_forward_time(model, times, states)
