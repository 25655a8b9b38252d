"""The map from the plane of a neck, backward in time, to the last periapsis before it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base._arguments import as_count, as_flag, as_number
from .._base._arrays import PLANAR, Bools, Floats, Ints, components
from .._base._arrays import spatial as in_space
from .._base._memory import require_room
from .._base._records import Result, rows_of
from .._engine._status import Status, tally
from .._engine._sweep import Checkpoint, spread
from .._numerics._bisect import bisect
from ..events import Periapsis
from ..frames import to_inertial
from ..models import CR3BP, Hill, Perturbed
from ..models._describe import show_length
from ..models._neck import neck_offset
from ..models._offers import circular_speed
from ..propagation import propagate
from ._burn import _check


@dataclass(frozen=True, eq=False, repr=False)
class NeckMap(Result, kind="neck_map"):
    """Where the trajectories that cross a neck outward last passed periapsis.

    Attributes
    ----------
    starts, states : ndarray, shape (n, 4) or (n, 6)
        On the plane of the neck, and at periapsis.
    status : ndarray, shape (n,)
        `Status.EVENT` where a periapsis was found.
    """

    model: CR3BP | Hill | Perturbed
    neck: int
    jacobi: float
    starts: Floats
    states: Floats
    status: Ints

    @property
    def _relative(self) -> Floats:
        return to_inertial(self.model, in_space(self.states), 0.0, "secondary")

    @property
    def radius(self) -> Floats:
        """The distance from the moon."""
        return np.linalg.norm(self._relative[:, :3], axis=1)

    @property
    def near(self) -> Bools:
        """The periapses in the half of the way nearer the moon. The others belong to orbits that linger in the neck."""
        return (self.status == Status.EVENT) & (self.radius < abs(neck_offset(self.model, self.neck)) / 2)

    @property
    def argument_deg(self) -> Floats:
        """The angle of the periapsis at the moon, from the +x axis."""
        return np.degrees(np.arctan2(self._relative[:, 1], self._relative[:, 0])) % 360

    @property
    def inclination_deg(self) -> Floats:
        """The inclination of the osculating orbit about the moon."""
        momentum = np.cross(self._relative[:, :3], self._relative[:, 3:])
        return np.degrees(np.arctan2(np.hypot(momentum[:, 0], momentum[:, 1]), momentum[:, 2]))

    @property
    def delta_v(self) -> Floats:
        """The burn along the velocity from the circular orbit through each periapsis."""
        return np.linalg.norm(self._relative[:, 3:], axis=1) - circular_speed(self.model, self.radius)

    @property
    def rows(self) -> list[dict[str, Any]]:
        """A dictionary for each trajectory, at its periapsis."""
        measures = {name: getattr(self, name) for name in ("radius", "argument_deg", "inclination_deg", "delta_v")}
        return rows_of(components(self.states) | measures | {"status": [str(Status(each)) for each in self.status]})

    def _summary(self) -> dict[str, str]:
        lines = {"model": repr(self.model), "neck": f"L{self.neck}", "Jacobi": f"{self.jacobi:.9g}"}
        lines |= {"status": tally(self.status), "near the moon": f"{self.near.sum():,}"}
        if self.near.any():
            radii = self.radius[self.near]
            lines["their radii"] = f"{show_length(self.model, radii.min())} to {show_length(self.model, radii.max())}"
        return lines


@spread
def neck_map(
    model: CR3BP | Hill | Perturbed,
    neck: int,
    jacobi: float,
    *,
    spatial: bool = False,
    count: int = 40_000,
    seed: int = 0,
    executor: Any = None,
    checkpoint: Checkpoint = None,
) -> NeckMap:
    """Sample outward states on the plane x = x_L, and fly each backward to its first periapsis.

    Parameters
    ----------
    model : CR3BP, Hill or Perturbed
    neck : {1, 2}
        The libration point through which the plane passes.
    jacobi : float
        Below `model.libration_jacobi(neck)`, so that the neck is open.
    spatial : bool
        Sample (y, z) and two angles of the velocity, instead of y and one angle.
    count : int
        The number of states.
    seed : int
        Of the random sample.
    executor, checkpoint
        As for `propagate`.

    Returns
    -------
    NeckMap
        Each state on the plane, and the periapsis from which it came.

    Examples
    --------
    The neck is barely open, and most of the trajectories that leave through it come from near the moon.

    >>> import astro3b as a3
    >>> callisto = a3.CR3BP.of("jupiter", "callisto")
    >>> found = a3.escape.neck_map(callisto, 1, jacobi=callisto.libration_jacobi(1) - 1e-4, count=2000)
    >>> print(f"{found.near.mean():.1f}")
    0.7
    """
    _check(model)
    offset, jacobi = neck_offset(model, neck), as_number(jacobi, "jacobi")
    if jacobi >= model.libration_jacobi(neck):
        raise ValueError(f"the neck at L{neck} is closed: jacobi must be below {model.libration_jacobi(neck):.10g}")
    random = np.random.default_rng(as_count(seed, "seed", least=0))
    count = as_count(count, "count")
    require_room(400 * count, f"a map of {count:,} points", "make smaller ones with other seeds")

    def square_speed(across: Floats) -> Floats:
        states = np.zeros((len(across), 6))
        states[:, :3] = model.libration_point(neck)
        states[:, 1:3] += across
        return model.jacobi(states) - jacobi

    # The edge of the opening in each direction, by bisection inside a distance where it must be shut.
    spatial = as_flag(spatial, "spatial")
    angle = random.uniform(0, 2 * np.pi, count) if spatial else np.pi * random.integers(0, 2, count)
    outward = np.column_stack([np.cos(angle), np.sin(angle) * spatial])
    ladder = abs(offset) * np.linspace(0, 3, 300)
    shut = (square_speed(ladder[:, None] * [1, 0]) < 0) & (square_speed(ladder[:, None] * [-1, 0]) < 0)
    if not shut.any():
        raise ValueError(f"at jacobi={jacobi:g} the neck at L{neck} has no walls left; choose a larger value")
    edge = bisect(square_speed, 0 * outward, ladder[shut.argmax()] * outward, 1e-9 * abs(offset))[0]
    across = edge * random.random((count, 1)) ** (0.5 if spatial else 1)

    heading, climb = random.uniform(-np.pi / 2, np.pi / 2, (2, count)) * [[1], [spatial]]
    direction = [
        np.sign(offset) * np.cos(heading) * np.cos(climb),
        np.sin(heading) * np.cos(climb),
        np.sin(climb),
    ]
    velocity = np.sqrt(square_speed(across)) * direction
    starts = np.column_stack([model.libration_point(neck) + np.pad(across, [(0, 0), (1, 0)]), velocity.T])
    starts = starts if spatial else starts[:, PLANAR]
    flight = propagate(model, starts, -30.0, events=[Periapsis("secondary", stop_after=1)])
    return NeckMap(model, int(neck), jacobi, starts, flight.state, flight.status)
