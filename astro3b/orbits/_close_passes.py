"""How a segment is flown to a mirror that its orbit meets in a close pass, or in a collision."""

from typing import Any, NamedTuple

import numpy as np

from .._base._arrays import PLANAR, Floats, Ints, norms
from .._shooting._dynamics import Derivatives, Flights, ModelDynamics
from ..events import Periapsis
from ..models._for_kernels import body_number, rates
from ..propagation import propagate
from ._motion import distances, hill_radii, masses, places

# These are shares of a segment's duration. A periapsis is taken for its end if it lies this near, and if its dynamical
# time is this short.
_NEAR_THE_END = 0.1
_QUICK_PASS = 0.03
# A collision is judged from this many Hill radii on either side, where the motion is still nearly Kepler's. On a small
# orbit it is judged from nearer in, at this share of the segment's duration, so that the speed is above the circular.
_BESIDE_A_COLLISION = 0.05
_LONGEST_BESIDE = 0.02
_COMPLEX_STEP = 1e-30  # an imaginary step gives a derivative without a subtraction, so it can be as small as this


class _Passes(NamedTuple):
    """For each segment: the time to the close pass at its end and the body passed; or else its duration and −1."""

    durations: Floats
    bodies: Ints


class GrazingDynamics(ModelDynamics):
    """A segment that ends in a close pass is linearised about its periapsis, so that an error in time stays linear."""

    def fly(self, flights: Flights, tol: float, derivatives: Derivatives = Derivatives.NONE) -> tuple[Floats, Any]:
        flown = self._passes(flights, tol).durations
        ends, jacobians = super().fly(flights._replace(durations=flown), tol, derivatives)
        return ends + rates(self.model, ends) * (flights.durations - flown)[:, None], jacobians

    def _passes(self, flights: Flights, tol: float) -> _Passes:
        model: Any = self.model
        bodies = [body for body in ("primary", "secondary") if model.has(body)]
        events = [Periapsis(body) for body in bodies]
        beyond = (1 + _NEAR_THE_END) * flights.durations
        flight = propagate(model, flights.states, beyond, events=events, tol=tol, max_steps=self.max_steps)
        passes = _Passes(flights.durations.copy(), np.full(len(flights.durations), -1))
        for body, hits in zip(bodies, flight.events, strict=True):
            wanted = flights.durations[hits.index]
            distance = distances(model, hits.states)[:, body_number(model, body)]
            is_quick = distance**3 < model.mass(body) * (_QUICK_PASS * wanted) ** 2
            chosen = is_quick & (abs(hits.times - wanted) < _NEAR_THE_END * abs(wanted))
            passes.durations[hits.index[chosen]] = hits.times[chosen]
            passes.bodies[hits.index[chosen]] = body_number(model, body)
        return passes


class CollidingDynamics(GrazingDynamics):
    """The state in a collision is infinite, so the mirror is judged from two states, just before and just after it.

    On a symmetric orbit they are mirror images, and so their `_asymmetry` sums to zero. That sum stands for the end of
    the segment. It is smooth as the periapsis sinks to zero, and as it rises again with the pass the other way round.
    """

    def fly(self, flights: Flights, tol: float, derivatives: Derivatives = Derivatives.NONE) -> tuple[Floats, Any]:
        passes = self._passes(flights, tol)
        close = passes.bodies >= 0
        beside = np.where(close, self._time_beside(flights, passes.bodies), 0.0)
        both = Flights(
            np.vstack([flights.states, flights.states[close]]),
            0.0,
            np.append(passes.durations - beside, (passes.durations + beside)[close]),
        )
        ends, jacobians = ModelDynamics.fly(self, both, tol, Derivatives.STATE_AND_TIME)

        count, size = flights.states.shape
        before = np.flatnonzero(close)
        after = count + np.arange(len(before))
        for rows in (before, after):
            stepped = ends[rows, None] + 1j * _COMPLEX_STEP * jacobians[rows].transpose(0, 2, 1)
            asymmetry = _asymmetry(self.model, passes.bodies[close], stepped)
            ends[rows] = asymmetry[:, 0].real
            jacobians[rows] = asymmetry.imag.transpose(0, 2, 1) / _COMPLEX_STEP
        ends[before] += ends[after]
        jacobians[before] += jacobians[after]

        # The last column is the derivative by the time of the start, so that by the duration is its opposite.
        ends = ends[:count] - jacobians[:count, :, -1] * (flights.durations - passes.durations)[:, None]
        columns = size + (derivatives is Derivatives.STATE_AND_TIME)
        return ends, None if derivatives is Derivatives.NONE else jacobians[:count, :, :columns]

    def _time_beside(self, flights: Flights, bodies: Ints) -> Floats:
        """Only its size matters, so the speed far from the body is taken to be that at the start."""
        distance = _BESIDE_A_COLLISION * hill_radii(self.model)[bodies]
        far_speed = norms(flights.states[:, flights.states.shape[1] // 2 :])
        speed = np.sqrt(far_speed**2 + 2 * masses(self.model)[bodies] / distance)
        return np.minimum(distance / speed, _LONGEST_BESIDE * abs(flights.durations))


def _asymmetry(model: Any, bodies: Ints, states: Any) -> Any:
    """In the place of each component that a mirror can reverse, a smooth quantity of the conic that it reverses too.

    For y and z those are the eccentricity vector's, and for vx and vz they are r · v and the angular momentum about y.
    Near a periapsis each grows with the component that it stands for, so the Jacobian's determinant keeps its sign.
    `states` is complex, and of shape (n, m, d) for n bodies.
    """
    full = np.zeros((*states.shape[:2], 6), complex)
    kept = PLANAR if states.shape[-1] == 4 else slice(None)
    full[..., kept] = states
    x, y, z, vx, vy, vz = np.moveaxis(full, -1, 0)
    x = x - places(model)[bodies, None]
    vx, vy = vx - y, vy + x  # in axes that do not turn
    mass = masses(model)[bodies, None]

    radial = x * vx + y * vy + z * vz
    excess = (vx**2 + vy**2 + vz**2) / mass - 1 / np.sqrt(x**2 + y**2 + z**2)
    ex = excess * x - radial * vx / mass
    ey = excess * y - radial * vy / mass
    ez = excess * z - radial * vz / mass
    side = np.sign(ex.real.mean(axis=1, keepdims=True))  # on which the periapsis lies
    unused = np.zeros_like(x)
    return np.stack([unused, ey, ez, side * radial, unused, side * (x * vz - z * vx)], axis=-1)[..., kept]
