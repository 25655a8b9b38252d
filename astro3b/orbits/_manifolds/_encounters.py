"""What a manifold gives where it meets a plane or passes a body."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._base._arrays import Bools, Floats, Ints, components, norms, positions, velocities
from ..._base._groups import ordinals
from ..._base._records import OPTIONAL, Result, rows_of
from ..._engine._status import Status, tally
from ..._numerics._curves import Enclosure, roughness
from ...events import Plane
from ...models._describe import show_length, show_time

# Two points of a cut lie either side of a jump if refinement has brought their phases together but not the points.
_SAME_PHASE = 1e-8  # the refinement's last halving leaves less than this
_SHORTEST_JUMP = 1e-3  # of the cut's extent; a smooth curve moves far less within `_SAME_PHASE`


def axis_along(plane: Plane) -> int:
    """The coordinate that runs along a section: 1, for y, on a plane of x; and 0, for x, on a plane of y."""
    return 1 if plane.axis == "x" else 0


def section_points(plane: Plane, states: Floats) -> Floats:
    """The position and the velocity along a section: shape (n, 2)."""
    along = axis_along(plane)
    return np.column_stack([positions(states)[:, along], velocities(states)[:, along]])


def distances_from(model: Any, body: str, times: Floats, states: Floats) -> Floats:
    """The true distance of each state from a body's centre, as events measure it, even in a frame that pulsates."""
    places = positions(states)
    distances = norms(places - model.position(body, times)[:, : places.shape[1]])
    return distances * model.distance(times) if model.pulsates else distances


@dataclass(frozen=True, eq=False, repr=False)
class Cut(Enclosure, Result, kind="cut"):
    """One crossing of a plane by each trajectory of a manifold, in order of phase.

    Attributes
    ----------
    phases, times : ndarray, shape (n,)
        The times are the model's. A tube's trajectories all start at time 0.
    states : ndarray, shape (n, d)
        NaN for a trajectory that did not make the crossing.
    status : ndarray, shape (n,)
        `Status.EVENT` for one that did; otherwise what happened instead.
    scattered : bool or None
        True for the cut of a `Manifold`, whose points are separate samples and are not joined into a curve.
    """

    model: Any
    plane: Plane
    stable: bool
    phases: Floats
    states: Floats
    times: Floats
    status: Ints
    scattered: bool | None = field(default=None, kw_only=True, metadata=OPTIONAL)

    _derived = ("points", "closed")

    @property
    def points(self) -> Floats:
        """(y, vy) on a plane of x, and (x, vx) on one of y. For a spatial manifold this is a projection."""
        return section_points(self.plane, self.states)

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
        """Which points are not joined to the next, however finely the phase is divided. If `scattered`, all."""
        if self.scattered:
            return np.ones(len(self.phases), bool)
        lengths, _ = roughness(self.points)
        phase_steps = np.diff(self.phases, append=np.inf)
        return (lengths > _SHORTEST_JUMP) & (phase_steps < _SAME_PHASE)

    def _outlines(self) -> list[Floats]:
        if self.scattered:
            raise ValueError(
                "this cut is not a closed curve, so it has no inside: the manifold of a torus or a forced orbit gives "
                "only separate points, which are in `points`"
            )
        if not self.closed:
            raise ValueError(
                f"this cut is not a closed curve ({tally(self.status)}; {self.jumps.sum()} jumps), so it has no "
                "inside. Try a plane that is clear of the bodies, a range `between`, or impacts=False if some hit one"
            )
        return [self.points]

    def _summary(self) -> dict[str, str]:
        shape = "closed" if self.closed else "not closed"
        if self.scattered:
            shape = "scattered"
        return {
            "model": repr(self.model),
            "plane": f"{self.plane.axis} = {self.plane.value:.9g}",
            "points": f"{len(self.phases)}, {shape}",
            "status": tally(self.status),
        }


@dataclass(frozen=True, eq=False, repr=False)
class PeriapsisMap(Result, kind="periapsis_map"):
    """The periapses of a manifold, by trajectory and then in the order flown.

    Attributes
    ----------
    jacobi : float or None
        None in a model that depends on time.
    phases, index, times : ndarray, shape (m,)
        The phase and the number of each one's trajectory, and the model's time. A tube's start at time 0.
    states : ndarray, shape (m, d)
    status : ndarray, shape (n,)
        For each trajectory of the manifold: `Status.EVENT` if it made all its periapses.
    """

    model: Any
    body: str
    jacobi: Any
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
        """The true distance of each from the body's centre."""
        return distances_from(self.model, self.body, self.times, self.states)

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
        if len(self):
            lines["nearest"] = show_length(self.model, self.distance.min())
        return lines | {"status": tally(self.status)}


@dataclass(frozen=True, eq=False, repr=False)
class Approach(Result, kind="approach"):
    """A manifold's closest approach to a body.

    Attributes
    ----------
    distance : float
        The true distance from the body's centre.
    phase : float
        Which trajectory makes it.
    time : float
        The model's time at `state`.
    start_time : float or None
        When that trajectory starts, unless it is at time 0.
    """

    model: Any
    body: str
    distance: float
    phase: float
    time: float
    state: Floats
    impact: bool
    start_time: float | None = field(default=None, kw_only=True, metadata=OPTIONAL)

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
