"""What a problem with burns needs of its dynamics, beside flights: the bodies from which its nodes are measured.

States are inertial, and about one centre. Central body 0 is the primary, and has fixed axes. The others circle it, and
their axes turn with them.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._base._arrays import Floats, Ints, norms, positions
from ..._base._columns import Columns
from ..._kernels import shooting
from ...events import Periapsis, event_table
from ...frames import on_axes
from ...models._interface import Model, Units
from .._dynamics import Derivatives, Flights

MOST_STEPS = 3000  # of one segment, as in _kernels/impulsive/flights.pxi
NO_BODY = -1


@dataclass
class Track(Columns):
    """States along some flights: at the integrator's steps, and at the periapses."""

    time: Floats
    state: Floats
    periapsis_of: Ints  # a central body, or NO_BODY for a mere step


class Frame:
    """A model whose own frame and units are the problem's. A `RotatingSystem` overrides all of it."""

    length = time = 1.0

    def __init__(self, model: Model) -> None:
        self.model = model

    def own_time(self, times: Any) -> Floats:
        return times

    def axes_at(self, times: Floats) -> Floats:
        return np.broadcast_to(np.eye(3), (*times.shape, 3, 3))

    def to_inertial(self, states: Floats, times: Any) -> Floats:
        return states

    def from_inertial(self, states: Floats, times: Any) -> Floats:
        return states


class InertialDynamics(ABC):
    """A kind of dynamics describes itself to the kernel, which places its bodies and flies its segments."""

    min_radii: Floats  # the least distance allowed from each central body

    @property
    @abstractmethod
    def units(self) -> Units: ...

    @property
    @abstractmethod
    def masses(self) -> Floats:
        """Of the central bodies."""

    @property
    @abstractmethod
    def frames(self) -> Sequence[Frame]:
        """That of each system, in which a leg is recorded."""

    @abstractmethod
    def body_state(self, name: str, times: Floats) -> Floats:
        """Of any body of the model, central or not."""

    @abstractmethod
    def compiled(self, times: Floats) -> shooting.Dynamics:
        """It serves at those times, and for some way round them."""

    def body_frames(self, times: Floats, bodies: Ints) -> tuple[Floats, Floats]:
        """At each time, that central body's state, and its axes as the columns of a matrix."""
        every_body = np.broadcast_to(bodies, times.shape).astype(np.int64).ravel()
        frames = self.compiled(times).body_frames(times.astype(float).ravel(), every_body).reshape(times.shape)
        return frames["origin"], frames["axes"]

    def local_scales(self, states: Floats, times: Floats) -> Any:
        """For each state: the central `body` that rules it, its `distance` from the nearest, its `dynamical_time`."""
        return self.compiled(times).local_scales(np.ascontiguousarray(states), np.ascontiguousarray(times))

    def fly(self, flights: Flights, tol: float, derivatives: Derivatives = Derivatives.NONE) -> tuple[Floats, Any]:
        """The ends, which are NaN where a flight fails, and their derivatives or None."""
        table = np.zeros(len(flights.states), shooting.flight_dtype)
        table["state"], table["time"], table["duration"], table["system"] = flights
        times = np.append(table["time"], table["time"] + table["duration"])
        self.compiled(times).fly(table, tol, derivatives is not Derivatives.NONE)
        if derivatives is Derivatives.NONE:
            return table["end"].copy(), None
        columns = 6 if derivatives is Derivatives.STATE else 7
        return table["end"].copy(), table["jacobian"][:, :columns].swapaxes(1, 2)


def system_record(model: Model, names: dict[int, str]) -> Any:
    """A `System` of _kernels/impulsive/frames.pxi, in the problem's own units. `names` are of its central bodies."""
    record: Any = np.zeros((), shooting.system_dtype)
    record["length"] = record["time"] = 1
    record["event_count"] = len(names)
    record["periapses"][: len(names)] = event_table(model, [Periapsis(name) for name in names.values()], 6)[1]
    record["periapsis_of"][: len(names)] = list(names)
    return record


def relative(dynamics: InertialDynamics, states: Floats, times: Floats, bodies: Ints) -> Floats:
    """Each state from a central body, on that body's axes."""
    origins, axes = dynamics.body_frames(times, bodies)
    return on_axes(axes.swapaxes(-1, -2), states - origins)


def body_positions(dynamics: InertialDynamics, times: Floats) -> Floats:
    """Of every central body at every time: shape (times, bodies, 3)."""
    bodies = np.arange(len(dynamics.masses))
    return positions(dynamics.body_frames(np.repeat(times[:, None], len(bodies), axis=1), bodies)[0])


def body_distances(dynamics: InertialDynamics, states: Floats, times: Floats) -> Floats:
    """From each state to every central body."""
    return norms(positions(states)[:, None] - body_positions(dynamics, times))
