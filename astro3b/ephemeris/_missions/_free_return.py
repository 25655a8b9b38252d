"""Round the Moon and back to the Earth, with no burn after the departure."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..._base._arguments import as_number, as_positive
from ..._base._arrays import Floats, norms, positions, velocities
from ..._numerics._continuation import StepControl, follow_parameter
from ..._numerics._stops import NotConverged
from ..._shooting._impulsive._feasibility import ROUNDING, require_feasible, restore_feasibility
from ..._shooting._impulsive._nodes import ANGLES, ANOMALY, COORDINATES, INCLINATION, LOG_PERIAPSIS, TIME, nodes_at
from ..._shooting._impulsive._problem import ImpulsiveProblem
from ...bodies import Body
from ...events import Periapsis
from ...frames import conic_of, euler_angles, euler_axes, from_inertial, on_axes, rtn_axes, to_inertial
from ...models import CR3BP
from ...propagation import propagate
from ...transfers import NoTransfer, Parking
from ...transfers._between._mirror import mirrored_state
from ...transfers._burns import burn_of
from ...transfers._trajectory import verification
from .._model._forces import OwnForce
from .._model._frames import from_rotating
from .._model._solar_system import Ephemeris
from .._state import with_oblateness
from .._trajectory import Trajectory, trajectory
from .._transition._coasts import coasts
from .._transition._dynamics import DatedDynamics

_HIGHEST_FLYBY_KM = 20_000  # the highest that has been tried; the Moon's Hill sphere is only three times as large
_HIGHEST_PERIGEE_KM = 40_000
_SPEEDS = np.linspace(0.3, 1.6, 200)  # beyond the Moon's pull, among which the symmetric one is bracketed
_SHARES_OF_THE_WAY = np.array([0.0, 0.1, 0.4, 0.8, 1.0])  # of the time from the perilune to a perigee, at the nodes
_ITERATIONS = 60
_TILTING = StepControl(first=0.1, shortest=1e-3, longest=0.2, growth=1.5, most_attempts=100)  # radians


def free_return(
    depart: Any,
    parking_km: float = 200.0,
    flyby_km: float = 100.0,
    return_km: float = 50.0,
    *,
    inclination_deg: float | None = None,
    planets: Iterable[str | Body] = (),
    file: Any = None,
    gravity: Mapping[str, Any] | None = None,
    sunlight_m2_kg: float = 0.0,
    force: OwnForce | None = None,
    switch_times: Any = (),
) -> Trajectory:
    """One burn from a circular parking orbit, a pass behind the Moon, and a prograde return to the Earth.

    Parameters
    ----------
    depart : str or datetime
        The date of the burn.
    parking_km, flyby_km : float
        The altitudes of the parking orbit and of the perilune, which sets the time of flight.
    return_km : float
        That of the perigee at which it ends, as if there were no air. At about 50 km a capsule enters the atmosphere.
    inclination_deg : float, optional
        Of the parking orbit to the equator. By default it is near that of the Moon's orbit.
    planets, file, gravity, sunlight_m2_kg, force, switch_times : optional
        As for `between`.

    Returns
    -------
    Trajectory

    Raises
    ------
    NoTransfer
        Such as for an inclination that is less than the Moon's declination.

    Notes
    -----
    It is the real trajectory nearest the symmetric one of the circular problem.

    References
    ----------
    A. J. Schwaniger, "Trajectories in the Earth-Moon space with symmetrical free return properties", NASA TN D-1833,
    1963.

    Examples
    --------
    >>> import astro3b as a3
    >>> real = a3.ephemeris.free_return("2027-03-14", flyby_km=200)
    >>> print(f"{real.total_delta_v_mps / 1000:.1f} km/s, and home in {real.flight_days:.0f} days")
    3.2 km/s, and home in 5 days
    """
    forces: dict[str, Any] = {"sunlight_m2_kg": sunlight_m2_kg, "force": force, "switch_times": switch_times}
    model = Ephemeris.of(
        "earth", "moon", depart, planets=planets, file=file, gravity=with_oblateness(gravity, True), **forces
    )
    altitudes_km = {
        "parking_km": as_number(as_positive(parking_km, "parking_km"), "parking_km", 0, _HIGHEST_PERIGEE_KM),
        "flyby_km": as_number(as_positive(flyby_km, "flyby_km"), "flyby_km", 0, _HIGHEST_FLYBY_KM),
        "return_km": as_number(return_km, "return_km", 0, _HIGHEST_PERIGEE_KM),
    }
    if inclination_deg is not None:
        inclination_deg = as_number(inclination_deg, "inclination_deg", 0, 180)
    radii = np.array(list(map(model.orbit_radius, ("earth", "moon", "earth"), altitudes_km.values())))
    try:
        problem = _solved(_posed(model, radii))
        if inclination_deg is not None:
            problem = _tilted(problem, math.radians(inclination_deg))
    except NotConverged as failure:
        advice = "another date or a lower flyby"
        if inclination_deg is not None:
            moon = model.position("moon", 3 / model.time_days)
            declination_deg = abs(math.degrees(math.asin(moon[2] / norms(moon))))
            advice = (
                f"another inclination; one below the Moon's declination, about {declination_deg:.0f}°, cannot reach it"
            )
        raise NoTransfer(
            f"no free return was found for a departure on {model.epoch} ({failure}); try {advice}"
        ) from None
    return _record(model, problem, altitudes_km, inclination_deg)


def _symmetric(ideal: CR3BP, perigee: float, perilune: float) -> tuple[Floats, float]:
    """Its state at the perilune, behind the Moon and against its motion; and the time from there to the perigee."""
    from scipy.optimize import brentq

    def flown(excess_speeds: Floats) -> tuple[Floats, Floats, Floats]:
        local = np.zeros((len(excess_speeds), 6))
        local[:, 0] = perilune
        local[:, 4] = -np.sqrt(excess_speeds**2 + 2 * ideal.mass("moon") / perilune)
        states = from_inertial(ideal, local, 0.0, "moon")
        flight = propagate(ideal, states, 2 * np.pi, events=Periapsis("earth", stop_after=1, within=0.5), tol=1e-10)
        home = to_inertial(ideal, flight.state, flight.time, "earth")
        sense = np.sign(np.cross(positions(home), velocities(home))[:, 2])
        return states, flight.time, sense * conic_of(home, ideal.mass("earth")).periapsis - perigee

    _, _, misses = flown(_SPEEDS)
    crossings = np.flatnonzero((misses[:-1] * misses[1:] < 0) & (abs(np.diff(misses)) < 0.1))
    if not len(crossings):
        raise NotConverged("the circular problem has none with that flyby")
    speed = brentq(lambda speed: flown(np.array([speed]))[2][0], *_SPEEDS[crossings[-1] :][:2], xtol=1e-8)
    states, times, _ = flown(np.array([speed]))
    return states[0], float(times[0])


def _posed(model: Ephemeris, radii: Floats) -> ImpulsiveProblem:
    """The two perigees and the perilune are nodes on conics, whose radii and anomalies are held."""
    ideal = CR3BP.of("earth", "moon")
    perilune, way = _symmetric(ideal, radii[0], radii[1])
    homeward = propagate(ideal, perilune, way * _SHARES_OF_THE_WAY).state
    rotating = np.vstack([mirrored_state(homeward[:0:-1]), homeward])
    since_the_perilune = way * np.append(-_SHARES_OF_THE_WAY[:0:-1], _SHARES_OF_THE_WAY)
    # The frame's time runs more slowly when the Moon is farther, by Kepler's third law.
    times = way + since_the_perilune
    for _ in range(2):  # the time of the perilune depends a little on the distance then
        times = (way + since_the_perilune) * norms(model.position("moon", times[len(times) // 2])) ** 1.5

    passes = [0, len(times) // 2, len(times) - 1]
    dynamics = DatedDynamics(model, ("earth", "moon"), np.zeros(2))
    bodies = (abs(since_the_perilune) <= way * _SHARES_OF_THE_WAY[1]).astype(int)
    states = from_rotating(model, rotating, times)
    nodes = nodes_at(dynamics, times, states, bodies, np.isin(np.arange(len(times)), passes))
    nodes.scale[:, COORDINATES] = 1
    nodes.scale[1:, TIME] = 1
    nodes.variables[passes, LOG_PERIAPSIS] = np.log(radii)
    for held in (LOG_PERIAPSIS, ANOMALY):
        nodes.scale[passes, held] = 0
    nodes.variables[passes, ANOMALY] = 0
    return ImpulsiveProblem(dynamics, nodes)


def _solved(problem: ImpulsiveProblem) -> ImpulsiveProblem:
    return require_feasible(restore_feasibility(problem, _ITERATIONS, new_burns=False, damping=1e-4, enough=ROUNDING))


def _tilted(problem: ImpulsiveProblem, wanted: float) -> ImpulsiveProblem:
    """With the departure's angles measured from the equator, and its inclination brought to that value in steps."""
    nodes = problem.nodes.copy()
    nodes.variables[0, ANGLES] = euler_angles(nodes.base[0] @ euler_axes(*nodes.variables[0, ANGLES]))
    nodes.base[0] = np.eye(3)
    nodes.scale[0, INCLINATION] = 0

    def solve(last: ImpulsiveProblem, inclination: float) -> ImpulsiveProblem:
        variables = last.nodes.variables.copy()
        variables[0, INCLINATION] = inclination
        return _solved(last.with_variables(variables))

    return follow_parameter(solve, replace(problem, nodes=nodes), (nodes.variables[0, INCLINATION], wanted), _TILTING)


def _record(
    model: Ephemeris, problem: ImpulsiveProblem, altitudes_km: dict[str, float], held_deg: float | None
) -> Trajectory:
    legs = coasts(model, problem)
    leaving = legs[0].states[0]
    axes = rtn_axes(positions(leaving), velocities(leaving))
    radius = norms(positions(leaving))
    parked = on_axes(axes, np.array([radius, 0, 0, 0, math.sqrt(model.mass("earth") / radius), 0]))
    facts = altitudes_km | {"inclination_deg": math.degrees(euler_angles(axes)[1])}
    facts["c3_km2_s2"] = 2 * float(conic_of(leaving, model.mass("earth")).energy) * (model.speed_mps / 1000) ** 2
    departure = burn_of("departure", 0.0, velocities(leaving - parked) * model.speed_mps)
    parking = Parking("earth", altitudes_km["parking_km"], held_deg)
    real = trajectory("free return", legs, [departure], facts, start_state=parked, start_parking=parking)
    if not verification(real, "taylor"):
        raise NoTransfer(
            f"the free return that was found for {model.epoch} does not hold when flown again; try another date"
        )
    return real
