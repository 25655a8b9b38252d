"""The cheapest periapsis of a tube at which to escape from a planet or be captured by it."""

from dataclasses import dataclass

import numpy as np

from .._arrays import Floats, as_count, as_number, as_positive, none_before
from .._notes import figure
from .._records import Result
from ..events import Event, Sphere
from ..models import CR3BP
from ..orbits import Orbit, PeriapsisMap, Tube
from ..orbits._shooting import flattened
from ._hyperbolas import burns
from ._transfer import NoTransfer


@dataclass(frozen=True, eq=False, repr=False)
class ManifoldBurns(Result, kind="manifold_burns"):
    """The trade between burn and time. Row k is the best among each trajectory's first k + 1 periapses, or NaN.

    Attributes
    ----------
    delta_v_mps, days, phases, altitude_km : ndarray, shape (n,)
        The burn, the time on the manifold, the phase on the orbit, and the periapsis's altitude.
    periapses : PeriapsisMap
    """

    excess_mps: float
    capture: bool
    delta_v_mps: Floats
    days: Floats
    phases: Floats
    altitude_km: Floats
    periapses: PeriapsisMap

    @property
    def model(self) -> CR3BP:
        assert isinstance(self.periapses.model, CR3BP)
        return self.periapses.model

    def _summary(self) -> dict[str, str]:
        lines = {
            "model": repr(self.model),
            "capture from" if self.capture else "escape to": f"{self.excess_mps:+.1f} m/s",
        }
        for k, (burn, days, height) in enumerate(zip(self.delta_v_mps, self.days, self.altitude_km, strict=True), 1):
            lines[f"up to periapsis {k}"] = (
                f"{figure(burn)} m/s at {figure(height, 0)} km, {figure(days)} days on the manifold"
            )
        return lines


def planet_tube(orbit: Orbit, capture: bool) -> Tube:
    if not isinstance(orbit, Orbit):
        raise TypeError(f"an orbit such as one of orbits.lyapunov is needed, not {orbit!r:.80}")
    state = flattened(orbit.state)
    if not isinstance(orbit.model, CR3BP) or len(state) != 4 or orbit.point not in (1, 2):
        raise ValueError("the orbit must be a planar Lyapunov orbit about L1 or L2 of a CR3BP")
    planar = Orbit(orbit.model, state, orbit.period, orbit.family, orbit.point)
    return planar.manifold("stable" if capture else "unstable", "secondary", 300, duration=0.0)


def _leaving(tube: Tube, stay_near: bool) -> list[Event]:
    """A trajectory that gets this far has gone out by a neck, and would circle the Sun before it came back."""
    farthest = np.linalg.norm(tube.starts[:, :2] - tube.model.position("secondary")[:2], axis=1).max()
    return [Sphere("secondary", max(2 * tube.model._hill_radius, 1.3 * farthest), stop_after=1)] if stay_near else []


def best_periapsis(
    tube: Tube, excess_mps: float, count: int, min_altitude_km: float, max_days: float | None, stay_near: bool
) -> Floats:
    """(phase, burn, time, distance) of the cheapest of the first `count` periapses; infinite without one."""
    model = tube.model
    assert isinstance(model, CR3BP)
    floor = model._orbit_radius("secondary", as_number(min_altitude_km, "min_altitude_km", low=0))
    limit = tube._departure.time_to_leave(tube.offset) + 5.0 * count
    limit = limit if max_days is None else as_positive(max_days, "max_days") / model.time_days
    event, leaving = tube._periapsis("secondary", None), _leaving(tube, stay_near)

    def cheapest(phases: Floats) -> Floats:
        hits = tube._meet(tube._starts(phases), event, count, limit, stops=leaving)[0]
        burn, _, least = burns(model, hits.states, 1j * excess_mps / model.speed_mps, tube.stable)
        distance = np.hypot(hits.states[:, 0] - 1 + model.mu, hits.states[:, 1])
        burn[(least < floor) | (distance < floor) | ~none_before(distance < floor, hits.index)] = np.inf
        rows = np.full((len(phases), 3), np.inf)
        order = np.argsort(-burn)  # the cheapest of each trajectory is written last
        rows[hits.index[order]] = np.column_stack([burn, hits.times, distance])[order]
        return rows

    phase, row = tube._minimise(cheapest)
    return np.append(phase, row)


def no_periapsis(tube: Tube, min_altitude_km: float, max_days: float | None) -> NoTransfer:
    days = "" if max_days is None else f" within max_days={max_days:g}"
    return NoTransfer(
        f"the manifold at {tube.model.name} has no periapsis above min_altitude_km={min_altitude_km:g}{days}"
    )


def manifold_burns(
    orbit: Orbit,
    excess_mps: float,
    *,
    capture: bool = False,
    periapses: int = 5,
    min_altitude_km: float = 200.0,
    max_days: float | None = None,
    stay_near: bool = True,
) -> ManifoldBurns:
    """The cheapest escape from a Lyapunov orbit by way of a periapsis of its unstable manifold, refined over the phase.

    Parameters
    ----------
    orbit : Orbit
    excess_mps : float
        Signed along the planet's motion.
    capture : bool
        A capture on to the stable manifold instead.
    periapses : int
        How many periapses of each trajectory may be used.
    min_altitude_km : float
        For the manifold and the hyperbola.
    max_days : float, optional
        The longest time on the manifold, from 1e-5 Hill radii off the orbit.
    stay_near : bool
        Use only trajectories that stay within two Hill radii of the planet. The others can take decades to return.
    """
    tube, count, excess_mps = (
        planet_tube(orbit, capture),
        as_count(periapses, "periapses"),
        as_number(excess_mps, "excess_mps"),
    )
    model = tube.model
    rows = np.array(
        [best_periapsis(tube, excess_mps, k + 1, min_altitude_km, max_days, stay_near) for k in range(count)]
    )
    rows = rows[[rows[: k + 1, 1].argmin() for k in range(count)]]
    if np.isinf(rows[-1, 1]):
        raise no_periapsis(tube, min_altitude_km, max_days)
    phases, burn, time, distance = np.where(np.isinf(rows[:, 1:2]), np.nan, rows).T
    altitude = (distance - model._orbit_radius("secondary", 0)) * model._km
    found = tube.periapses(count)
    return ManifoldBurns(
        excess_mps, bool(capture), burn * model.speed_mps, abs(time) * model.time_days, phases, altitude, found
    )
