"""Where the trajectories of a periodic orbit's manifold start: along an eigenvector of its monodromy matrix."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..._base._arrays import Floats, spatial
from ...models._offers import has_jacobi
from ...propagation import propagate
from .._motion import calm_point, distances, in_collision
from ._growth import (
    FAR_FROM_SECONDARY,
    LEAST_GROWTH,
    BranchNames,
    at_jacobi,
    branch_name,
    names_near_secondary,
    require_unstable,
    sign_of_branch,
    time_to_leave,
)

if TYPE_CHECKING:
    from .._orbit import Orbit

_TOL = 1e-15  # the error of a start must be far below its offset, even after a period has magnified it
_SAMPLES = 32  # along the orbit; they serve only for its rough size and place
_NEIGHBOURHOOD = 2.5  # Hill radii: L1 and L2 lie at about 1, and the large orbits about them reach twice as far
_USUAL_OFFSET = 1e-5  # of `size`; the eigenvector misses the manifold by about the square of this
_LARGEST_USUAL_OFFSET = 0.01  # of the orbit's extent, so that the tube of a tiny orbit still starts beside it
_FARTHEST_AHEAD = 0.75  # periods; to go farther magnifies the state's error more than to go back the rest of the way
# A start in a collision would lose its energy to rounding, so it is moved on by this time, to about 0.01 Hill radii.
_OUT_OF_A_COLLISION = 3e-4

# The trial flights that tell the branches apart start far out, so that they are short. They are averaged round the
# orbit and over a time unit after leaving, since one trajectory at one time can be anywhere in its swing.
_TRIAL_OFFSET = 1e-3  # of `size`
_TRIAL_PHASES = np.arange(8) / 8
_TRIAL_TIMES = np.linspace(0, 1, 5)


class Eigenpair(NamedTuple):
    """The multiplier that dominates in one direction of time, and its eigenvector at a state of the orbit."""

    state: Floats
    multiplier: float
    vector: Floats


@dataclass(frozen=True)
class Departure:
    """The eigenvector of the monodromy matrix, carried round the orbit. `sense` is +1 if unstable, −1 if stable."""

    orbit: "Orbit"
    sense: int

    @cached_property
    def eigenpair(self) -> Eigenpair:
        """Taken far from any close pass, where the monodromy matrix is well scaled."""
        orbit = self.orbit
        require_unstable(orbit, "orbit")
        _, calm_state = calm_point(orbit)
        # A planar orbit that is unstable only across the plane has a spatial manifold.
        for state in (calm_state, spatial(calm_state)):
            monodromy = propagate(orbit.model, state, self.sense * orbit.period, stm=True, tol=_TOL).stm
            values, vectors = np.linalg.eig(monodromy)
            largest = abs(values).argmax()
            if abs(values[largest]) > LEAST_GROWTH:
                break
        return Eigenpair(state, float(values[largest].real), vectors[:, largest].real)

    @property
    def laps(self) -> int:
        """With a negative multiplier the two branches are one Möbius band, which closes after two periods."""
        return 2 if self.eigenpair.multiplier < 0 else 1

    @cached_property
    def size(self) -> float:
        """Of the orbit's neighbourhood: its distance from the nearer body, and near the secondary a Hill radius."""
        model = self.orbit.model
        _, calm_state = calm_point(self.orbit)
        distance = distances(model, calm_state).min()
        return max(model.hill_radius, distance) if self.near_secondary else distance

    @cached_property
    def _samples(self) -> Floats:
        return self.orbit(np.linspace(0, self.orbit.period, _SAMPLES, endpoint=False))

    @cached_property
    def near_secondary(self) -> bool:
        """Whether the orbit belongs to the secondary's neighbourhood, as those about L1 and L2 do."""
        if self.orbit.point is not None:
            return self.orbit.point in (1, 2)
        model = self.orbit.model
        typical_distance = float(np.median(distances(model, self._samples)[:, 1]))
        return typical_distance < _NEIGHBOURHOOD * model.hill_radius

    @property
    def usual_offset(self) -> float:
        extent = float(np.ptp(self._samples, axis=0).max())
        return min(_USUAL_OFFSET * self.size, _LARGEST_USUAL_OFFSET * extent)

    def time_to_leave(self, offset: float) -> float:
        return time_to_leave(offset, self.size, self.eigenpair.multiplier, self.orbit.period)

    def starts(self, phases: Floats, offset: float) -> Floats:
        """States `offset` along the eigenvector from the orbit, at exactly the orbit's Jacobi constant."""
        model = self.orbit.model
        period = self.orbit.period
        state, multiplier, vector = self.eigenpair
        calm_time, _ = calm_point(self.orbit)

        # The vector is carried mostly in the direction of time in which it grows, so that errors in it shrink.
        laps, fraction = np.divmod(self.sense * (phases - calm_time / period), 1)
        go_back = fraction > _FARTHEST_AHEAD
        laps = np.where(go_back, laps + 1, laps)
        fraction = np.where(go_back, fraction - 1, fraction)
        times = self.sense * period * fraction
        on_orbit = propagate(model, state, times, stm=True, tol=_TOL)
        if (colliding := in_collision(model, on_orbit.state)).any():
            on_orbit = propagate(model, state, times + self.sense * _OUT_OF_A_COLLISION * colliding, stm=True, tol=_TOL)
        directions = on_orbit.stm @ vector * (np.sign(multiplier) ** laps)[:, None]
        starts = on_orbit.state + offset * directions / np.linalg.norm(directions, axis=1, keepdims=True)

        return at_jacobi(model, starts, model.jacobi(on_orbit.state)) if has_jacobi(model) else starts

    @property
    def _branch_names(self) -> BranchNames:
        if self.near_secondary:
            return names_near_secondary(self.orbit.model, float(np.median(self._samples[:, 0])))
        return FAR_FROM_SECONDARY

    def branch(self, toward: str | None) -> tuple[str, int]:
        """The usual name of the branch that the user asks for, and the sign of its offset."""
        model = self.orbit.model
        names = self._branch_names
        toward = branch_name(model, toward, default=names.body)
        if self.laps == 2:
            return toward, 1
        offset = _TRIAL_OFFSET * self.size
        sides = [self.starts(_TRIAL_PHASES, sign * offset) for sign in (1, -1)]
        durations = self.sense * (self.time_to_leave(offset) + _TRIAL_TIMES)
        return toward, sign_of_branch(model, toward, names, sides, durations, np.zeros(len(_TRIAL_PHASES)))
