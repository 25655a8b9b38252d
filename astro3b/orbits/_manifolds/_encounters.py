"""What a tube gives where it meets a plane or passes a body."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._base._arrays import Bools, Floats, Ints, components, spatial
from ..._base._groups import ordinals
from ..._base._records import Result, rows_of
from ..._engine._status import Status, tally
from ..._numerics._curves import Enclosure, roughness
from ...events import Plane
from ...models._describe import show_length, show_time
from .._motion import Autonomous


@dataclass(frozen=True, eq=False, repr=False)
class Cut(Enclosure, Result, kind="cut"):
    """A tube's crossing of a plane, in order of phase.

    Attributes
    ----------
    phases, times : ndarray, shape (n,)
    states : ndarray, shape (n, d)
        NaN for a trajectory that did not make the crossing.
    status : ndarray, shape (n,)
        `Status.EVENT` for one that did; otherwise what happened instead.
    """

    model: Autonomous
    plane: Plane
    stable: bool
    phases: Floats
    states: Floats
    times: Floats
    status: Ints

    _derived = ("points", "closed")

    @property
    def points(self) -> Floats:
        """(y, vy) on a plane of x, and (x, vx) on one of y. For a spatial tube this is a projection."""
        along = int(self.plane.axis == "x")
        return self.states[:, [along, self.states.shape[1] // 2 + along]]

    @property
    def rows(self) -> list[dict[str, Any]]:
        """A dictionary for each point."""
        status = [str(Status(each)) for each in self.status]
        return rows_of({"phase": self.phases, "time": self.times, **components(self.states), "status": status})

    @property
    def closed(self) -> bool:
        """Whether the cut is one unbroken loop, as `contains` and `distance` need."""
        return bool((self.status == Status.EVENT).all() and not self.jumps.any())

    @property
    def jumps(self) -> Bools:
        """Which links to the next point stayed long however finely the phase was cut."""
        return (roughness(self.points)[0] > 1e-3) & (np.diff(self.phases, append=np.inf) < 1e-8)

    def _outlines(self) -> list[Floats]:
        if not self.closed:
            raise ValueError(
                f"this cut is not a closed curve ({tally(self.status)}; {self.jumps.sum()} jumps), so it has no "
                "inside. Try another plane, a range `between`, or a tube with impacts=False"
            )
        return [self.points]

    def _summary(self) -> dict[str, str]:
        return {
            "model": repr(self.model),
            "plane": f"{self.plane.axis} = {self.plane.value:.9g}",
            "points": f"{len(self.phases)}, {'closed' if self.closed else 'not closed'}",
            "status": tally(self.status),
        }


@dataclass(frozen=True, eq=False, repr=False)
class PeriapsisMap(Result, kind="periapsis_map"):
    """The periapses of a tube, by trajectory and then in the order flown.

    Attributes
    ----------
    phases, index, times : ndarray, shape (m,)
        The phase and the number of each one's trajectory, and its time from the start.
    states : ndarray, shape (m, d)
    status : ndarray, shape (n,)
        For each trajectory of the tube: `Status.EVENT` if it made all its periapses.
    """

    model: Autonomous
    body: str
    jacobi: float
    phases: Floats
    index: Ints
    times: Floats
    states: Floats
    status: Ints

    _derived = ("number", "distance")

    @property
    def number(self) -> Ints:
        """1 for a trajectory's first periapsis, 2 for its second, and so on."""
        return ordinals(self.index)

    @property
    def distance(self) -> Floats:
        return np.linalg.norm(spatial(self.states)[:, :3] - self.model.position(self.body), axis=1)

    @property
    def rows(self) -> list[dict[str, Any]]:
        """A dictionary for each periapsis."""
        columns = {"trajectory": self.index + 1, "phase": self.phases, "periapsis": self.number, "time": self.times}
        columns |= components(self.states) | {"distance": self.distance}
        if self.model.length_km:
            columns["distance_km"] = self.distance * self.model.length_km
        return rows_of(columns)

    def __len__(self) -> int:
        return len(self.times)

    def _summary(self) -> dict[str, str]:
        lines = {"model": repr(self.model), "periapses": f"{len(self):,} about the {self.body}"}
        nearest = {"nearest": show_length(self.model, self.distance.min())} if len(self) else {}
        return lines | nearest | {"status": tally(self.status)}


@dataclass(frozen=True, eq=False, repr=False)
class Approach(Result, kind="approach"):
    """A tube's closest approach to a body: `distance` from its centre, at `time` on the trajectory of `phase`."""

    model: Autonomous
    body: str
    distance: float
    phase: float
    time: float
    state: Floats
    impact: bool

    @property
    def distance_km(self) -> float:
        return self.distance * self.model.units.length_km

    @property
    def altitude_km(self) -> float:
        return (self.distance - self.model.orbit_radius(self.body)) * self.model.units.length_km

    def _summary(self) -> dict[str, str]:
        whom = self.body.title() if self.body not in ("primary", "secondary") else f"the {self.body}"
        return {
            "model": repr(self.model),
            "distance": f"{show_length(self.model, self.distance)} from {whom}{', an impact' if self.impact else ''}",
            "phase": f"{self.phase:.8f}",
            "time": show_time(self.model, self.time),
        }
