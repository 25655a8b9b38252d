"""How the segments of a shooting problem are flown."""

import enum
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from .._base._arrays import Floats, Ints
from ..models import Model
from ..models._for_kernels import rates
from ..models._offers import Feature, offers
from ..propagation import propagate


class Derivatives(enum.Enum):
    """Which derivatives of a flight's end are wanted."""

    NONE = enum.auto()
    STATE = enum.auto()  # by the first state: the transition matrix
    STATE_AND_TIME = enum.auto()  # and, as one more column, by the first time, with the last time held


class Flights(NamedTuple):
    """What to fly. `systems` matters only to dynamics that are patched from several models."""

    states: Floats
    times: Floats | float
    durations: Floats
    systems: Ints | int = 0


class Dynamics(Protocol):
    def fly(self, flights: Flights, tol: float, derivatives: Derivatives = Derivatives.NONE) -> tuple[Floats, Any]:
        """The ends, which are NaN where a flight fails, and their derivatives or None."""


@dataclass(frozen=True, eq=False)
class ModelDynamics:
    """Any one model, in its own frame and units. A flight that takes over `max_steps` has failed."""

    model: Model
    max_steps: int

    def fly(self, flights: Flights, tol: float, derivatives: Derivatives = Derivatives.NONE) -> tuple[Floats, Any]:
        model = self.model
        with_stm = derivatives is not Derivatives.NONE
        flight = propagate(
            model, flights.states, flights.durations, t0=flights.times, stm=with_stm, tol=tol, max_steps=self.max_steps
        )
        ends, jacobians = flight.state, flight.stm
        if derivatives is Derivatives.STATE_AND_TIME:
            if offers(model, Feature.STEADY):  # nothing depends on time, so to start later is only to fly for less long
                by_time = -rates(model, ends)[..., None]
            else:  # to start later from the same state is to start now from a state that is farther back
                by_time = -jacobians @ model.derivative(flights.states, flights.times)[..., None]
            jacobians = np.concatenate([jacobians, by_time], axis=-1)
        if flight.status.any():
            ends[flight.status != 0] = np.nan
        return ends, jacobians
