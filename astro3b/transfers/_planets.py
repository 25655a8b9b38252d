"""From a periodic orbit of one planet to one of another, with both burns deep in the planets' gravity."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from .. import orbits
from .._arrays import Floats, Ints, as_choice, as_count
from .._model import Model
from .._newton import newton
from ..events import Impact
from ..frames import from_inertial, to_inertial
from ..models import CR3BP, PlanetPerturbed
from ..propagation import Status, propagate
from ._hyperbolas import burns, hohmann
from ._periapses import best_periapsis, no_periapsis, planet_tube
from ._transfer import TOL, Burn, Leg, NoTransfer, Transfer, coast


def joined(model: Model, ends: Floats, duration: float, tol: float = 1e-13) -> Floats | None:
    """The two states with their velocities corrected so that they lie on one trajectory, `duration` apart.

    Each end is flown to the middle. Aiming a single flight into a gravity well would be far from linear.
    """

    def equations(velocities: Floats, _: Ints) -> tuple[Floats, Floats]:
        states = np.hstack([ends[:, :2], velocities.reshape(2, 2)])
        halves = np.array([duration, -duration]) / 2
        flight = propagate(model, states, halves, t0=[0, duration], stm=True, tol=tol, max_steps=5000)
        gap = flight.state[0] - flight.state[1] + np.where(flight.status.any(), np.nan, 0)
        return gap[None], np.hstack([flight.stm[0][:, 2:], -flight.stm[1][:, 2:]])[None]

    found, converged = newton(
        equations, ends[:, 2:].reshape(1, 4), np.full(4, 0.1), iterations=80, reach=0.1, tol=1e-10
    )
    return np.hstack([ends[:, :2], found.reshape(2, 2)]) if converged[0] else None


@dataclass
class Cruise:
    """The flight between two periapses, for any duration and angle of the target at arrival.

    `inertial` has the state on each manifold about its own planet, along that planet's rotating axes, in the units of
    the departure. `velocities` are those on the cruise, likewise, and are kept from one solution to start the next.
    """

    model: PlanetPerturbed
    inertial: Floats
    velocities: Floats
    min_altitude_km: float

    def solve(self, duration: float, angle: float, tol: float = 1e-13) -> tuple[Floats, Leg] | None:
        """The two burns and the leg; None if there is none that clears both planets."""
        model = replace(self.model, planet_phase=angle + self.model.planet_rate * duration)
        turn = np.exp(1j * np.array([[0], [angle + duration]]))
        guess = (np.hstack([self.inertial[:, :2], self.velocities]).view(complex) * turn).view(float)
        places = [("secondary", 0.0), ("planet", duration)]
        ends = joined(
            model,
            np.array([from_inertial(model, s, t, at) for s, (at, t) in zip(guess, places, strict=True)]),
            duration,
            tol,
        )
        if ends is None:
            return None
        # The burns may lie exactly at the least altitude.
        floors = [
            Impact(body, radius=model._orbit_radius(body, self.min_altitude_km) * (1 - 1e-6)) for body, _ in places
        ]
        if (
            propagate(model, ends, np.array([0.5, -0.5]) * duration, t0=[0, duration], events=floors).status
            == Status.IMPACT
        ).any():
            return None
        found = np.array([to_inertial(model, s, t, at) for s, (at, t) in zip(ends, places, strict=True)])
        self.velocities = (found.view(complex) / turn).view(float)[:, 2:]
        return np.linalg.norm(self.velocities - self.inertial[:, 2:], axis=1), Leg(
            model, 0.0, duration, ends[0], ends[1]
        )

    def optimised(self, duration: float, angle: float) -> tuple[Floats, Leg, float]:
        from scipy.optimize import minimize

        best: list[Any] = [np.inf, None, self.velocities]

        def total(point: Floats) -> float:
            self.velocities = best[2]
            solution = self.solve(point[0] * duration, point[1]) if point[0] > 0.1 else None
            if solution is None:
                return 1e3 + abs(point - [1, angle]).sum()
            if solution[0].sum() < best[0]:
                best[:] = solution[0].sum(), point.copy(), self.velocities
            return solution[0].sum()

        # The target must be met half a turn on, so the valley of cheap cruises has angle + duration nearly constant.
        for share, shift in [(0, 0), *((a, b) for a in (0, -0.04, 0.04, -0.1) for b in (0.03, -0.03, 0.1, -0.1))]:
            if total(np.array([1 + share, angle - share * duration + shift])) < 1e3:
                break
        else:
            raise NoTransfer(
                f"no cruise joins the two periapses while staying above min_altitude_km={self.min_altitude_km:g}"
            )
        simplex = best[1] + np.array([[0, 0], [0.01, -0.01 * duration], [0, 0.01]])
        minimize(
            total,
            best[1],
            method="Nelder-Mead",
            options={"initial_simplex": simplex, "xatol": 1e-5, "fatol": 1e-8, "maxfev": 400},
        )
        self.velocities = best[2]
        final = self.solve(best[1][0] * duration, best[1][1], TOL)
        if final is None:
            raise NoTransfer("the best cruise could not be solved to full precision; try another min_altitude_km")
        return *final, float(best[1][1])


def _hop(orbit: orbits.Orbit, arriving: bool) -> tuple[orbits.Orbit, orbits.Connection]:
    """The orbit of the same energy at the other libration point, and the quickest connection to or from it."""
    other = orbits.lyapunov(orbit.model, 3 - (orbit.point or 0), jacobi=orbit.jacobi)
    start, end = (other, orbit) if arriving else (orbit, other)
    links = orbits.connections(start, end) or orbits.connections(start, end, crossings=6)
    if not links:
        raise NoTransfer(f"no connection joins L1 and L2 of {orbit.model.name} for this orbit; try another amplitude")
    return other, links[0]


def _with_hop(legs: list[Leg], link: orbits.Connection, phase: float, arriving: bool) -> list[Leg]:
    """Add the connection, and a coast beside the orbit between it and the manifold. Two tiny burns bound that coast."""
    model, orbit = link.model, link.departure if arriving else link.arrival
    wait = (link.phases[0] - phase if arriving else phase - link.phases[1]) % 1
    wait = (wait + (wait < 0.2)) * orbit.period
    ends = joined(
        model, np.array([legs[-1].state1, link.starts[0]] if arriving else [link.starts[1], legs[0].state0]), wait, TOL
    )
    if ends is None:
        raise NoTransfer(f"the hop at {model.name} could not be joined to the manifold")
    halves = [
        coast(propagate(model, s, -t, t0=t, tol=1e-13, dense=True), 1.0)
        for s, t in zip(link.starts, link.times, strict=True)
    ]
    beside = [Leg(model, 0.0, wait, ends[0], ends[1])]
    return [*legs, *beside, *halves[0], *halves[1]] if arriving else [*halves[0], *halves[1], *beside, *legs]


def _timed(legs: list[Leg], start: float, angle: float) -> list[Leg]:
    """Legs of one autonomous model, end to end from the time `start`, with the frame at `angle` at time 0."""
    cos, sin = math.cos(angle), math.sin(angle)
    axes, times = (
        np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]]),
        start + np.cumsum([0, *(leg.t1 - leg.t0 for leg in legs)]),
    )
    return [replace(leg, t0=float(times[i]), t1=float(times[i + 1]), axes=axes) for i, leg in enumerate(legs)]


def between_planets(
    departure: orbits.Orbit,
    arrival: orbits.Orbit,
    *,
    periapses: int = 5,
    min_altitude_km: float = 200.0,
    max_days: float | None = None,
    hop: str | None = None,
    stay_near: bool = True,
) -> Transfer:
    """Leave one orbit on its unstable manifold, burn at a periapsis, cruise, and burn on to a stable manifold.

    Parameters
    ----------
    departure, arrival : Orbit
        Lyapunov orbits about L1 or L2 of two planets of one primary.
    periapses, min_altitude_km, max_days, stay_near
        The limits on each manifold, as for `manifold_burns`.
    hop : {"departure", "arrival", "both"}, optional
        Where to go first, or last, between L1 and L2 on a heteroclinic connection.

    Returns
    -------
    Transfer
        Its `facts` hold the first design, from Hohmann's excess velocities, beside the optimised cruise.

    Raises
    ------
    NoTransfer
    """
    given, count = [planet_tube(departure, False), planet_tube(arrival, True)], as_count(periapses, "periapses")
    models: Any = [tube.model for tube in given]
    first = hohmann(*models)
    hop = hop and as_choice(hop, "hop", ("departure", "arrival", "both"))
    sides, inertial, velocities, facts = [], [], [], {}
    for tube, model, end, excess in zip(
        given, models, ("departure", "arrival"), (first.departure_excess_mps, first.arrival_excess_mps), strict=True
    ):
        link = None
        if hop in (end, "both"):
            other, link = _hop(tube.orbit, tube.stable)
            tube = planet_tube(other, tube.stable)
        phase, burn, time, _ = best_periapsis(tube, excess, count, min_altitude_km, max_days, stay_near)
        if np.isinf(burn):
            raise no_periapsis(tube, min_altitude_km, max_days)
        flight = propagate(model, tube._starts(np.array([phase]))[0], time, tol=1e-13, dense=True)
        legs = coast(flight, 1.0)
        sides.append(legs if link is None else _with_hop(legs, link, phase, tube.stable))
        velocity = burns(model, flight.state, 1j * excess / model.speed_mps, tube.stable)[1]
        inertial.append(models[0].from_km(model.to_km(to_inertial(model, flight.state, 0.0, "secondary"))))
        velocities.append(np.array([velocity.real, velocity.imag]) * model.speed_mps / models[0].speed_mps)
        facts[f"first_{'capture' if tube.stable else 'escape'}_mps"] = burn * model.speed_mps

    cruise = Cruise(_perturbed(*models), np.array(inertial), np.array(velocities), min_altitude_km)
    sizes, leg, angle = cruise.optimised(first.days / models[0].time_days, first.angle)
    before = _timed(sides[0], -sum(each.t1 - each.t0 for each in sides[0]), 0.0)
    legs = [*before, leg, *_timed(sides[1], 0.0, angle + leg.t1)]
    days, found = np.cumsum([each.days for each in legs]), []
    for i, (earlier, later) in enumerate(pairwise(legs)):
        if leg in (earlier, later):
            found.append(
                Burn(
                    "escape" if later is leg else "capture",
                    float(days[i]),
                    float(sizes[int(earlier is leg)]) * leg.model.speed_mps,
                )
            )
        elif (trim := float(np.linalg.norm(later.state0[2:] - earlier.state1[2:])) * later.model.speed_mps) > 1e-4:
            found.append(Burn("trim", float(days[i]), trim))
    facts |= {"first_cruise_days": first.days, "first_angle": first.angle, "cruise_days": leg.days}
    facts["angle"] = math.remainder(angle, 2 * math.pi)
    name = " to ".join(
        f"{model.secondary._title} L{tube.orbit.point}" for model, tube in zip(models, given, strict=True)
    )
    return Transfer(name, tuple(legs), tuple(found), tuple((key, float(value)) for key, value in facts.items()))


def _perturbed(departure: CR3BP, arrival: CR3BP) -> PlanetPerturbed:
    assert departure.primary and departure.secondary and arrival.secondary
    return PlanetPerturbed.of(
        departure.primary, departure.secondary, arrival.secondary, departure._km, planet_distance_km=arrival._km
    )
