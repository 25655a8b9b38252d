"""The end of a mission: one burn, after which the spacecraft leaves for good or strikes a body."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._base._arguments import as_choice, as_number, as_positive
from ..._base._arrays import Bools, Floats, norms, positions
from ..._base._progress import track
from ..._engine._status import Status
from ...bodies import at_the_centre
from ...events import Event, Sphere, surfaces
from ...propagation import Flight, propagate
from ...transfers import NoTransfer
from ...transfers._between._api import checked_effort_and_seed
from ...transfers._burns import burn_of
from ...transfers._trajectory import SLACK_S, verification
from .._coast import TOL, free_coast
from .._geometry._courses import Course, course_of
from .._model._dates import as_window
from .._model._solar_system import Ephemeris, table_of
from .._operations._covariance import sigmas_of
from .._recordings import Recording
from .._trajectory import Trajectory, trajectory


@dataclass(frozen=True)
class _Settings:
    """Tried on NRHOs, halos, distant retrograde orbits and low lunar orbits."""

    least_mps: float = 0.25  # the first size that is tried; a smaller burn is lost among the errors of navigation
    growth: float = 1.4  # from one size to the next
    trials: int = 400  # of each size, at an effort of 1
    tested: int = 8  # so many of the quickest that succeed are tried with errors
    copies: int = 100  # with errors, all of which must succeed. That shows a rate of 97% or more, 19 times in 20
    escape_radius: float = 2.0  # of the planet's Hill radius about the Sun
    staying_away_days: float = 365.25  # after an escape, for which it must not come back within half of that
    above_the_surface_km: float = 1.0  # where the trajectory of an impact ends
    tol: float = 1e-9
    most_steps: int = 20_000  # of a trial: some thousands of revolutions


_SETTINGS = _Settings()


def disposal(
    orbit: Trajectory | Recording,
    to: str = "escape",
    max_days: float = 180.0,
    *,
    depart: Any = None,
    max_burn_mps: float = 2000.0,
    position_sigma_km: float = 0.33,
    velocity_sigma_mps: float = 0.0033,
    burn_sigma: float = 0.01,
    seed: int = 0,
    effort: float = 1.0,
) -> Trajectory:
    """The smallest single burn that is found to dispose of a spacecraft, in spite of its errors.

    Parameters
    ----------
    orbit : Trajectory or Recording
        An orbit, or a mission with a stay; `orbit.join(result)` is then the whole. From a file it flies among point
        masses.
    to : str
        "escape", for an orbit about the Sun; or the name of the body that it is to strike.
    max_days : float
        From the burn to the impact, or to a distance of twice the planet's Hill radius.
    depart : date, month or pair of them, optional
        When the burn may be made. By default, in the last revolution of a periodic orbit, and at any time on another.
    max_burn_mps : float
    position_sigma_km, velocity_sigma_mps, burn_sigma : float
        As for `station_keeping`.
    seed : int
    effort : float
        A factor on the number of burns that are tried.

    Returns
    -------
    Trajectory
        From the burn to the escape, or to 1 km above the surface.

    Raises
    ------
    NoTransfer

    Notes
    -----
    Burns are tried at random times and in random directions, in sizes that rise by 40%. One is taken if 100 copies of
    it, with errors, all succeed too. After an escape, each must stay outside the Hill sphere for a year. Nothing is
    said of later years, in which any such orbit comes near the planet again.

    Examples
    --------
    >>> import astro3b as a3
    >>> low = a3.ephemeris.State.from_elements("2027-03-01", semi_major_axis_km=1838, eccentricity=0, centre="moon")
    >>> end = a3.ephemeris.disposal(low.coast(days=0.1), to="moon", max_days=0.1, effort=0.1)
    >>> print(f"{end.total_delta_v_mps:.0f} m/s")
    28 m/s
    """
    course, revolutions = _course_to_leave(orbit)
    model = course.model
    to = as_choice(to, "disposal", ["escape", *(each.body for each in surfaces(model))])
    errors = sigmas_of(position_sigma_km=position_sigma_km, velocity_sigma_mps=velocity_sigma_mps)
    fate = _Fate(model, to, as_positive(max_days, "max_days") / model.time_days)
    first, last = _window(course, revolutions, depart)
    table_of(model).cover(first, last + fate.longest + fate.staying_away)
    effort, seed = checked_effort_and_seed(effort, seed)
    random = np.random.default_rng(seed)
    trials = max(round(_SETTINGS.trials * effort), 1)
    burn_sigma = as_number(burn_sigma, "burn_sigma", 0, 1)

    largest_mps = as_number(as_positive(max_burn_mps, "max_burn_mps"), "max_burn_mps", 0, 20_000)
    rungs = np.arange(max(np.log(largest_mps / _SETTINGS.least_mps) / np.log(_SETTINGS.growth), 0))
    sizes_mps = np.append(_SETTINGS.least_mps * _SETTINGS.growth**rungs, largest_mps)
    fragile = 0
    for size in track(sizes_mps / model.speed_mps, "Trying burns"):
        times = random.uniform(first, last, trials)
        burns = random.standard_normal((trials, 3))
        burns *= size / norms(burns)[:, None]
        states = course.states_at(times) + np.pad(burns, [(0, 0), (3, 0)])
        succeeds, ends = fate.of(states, times)
        for row in np.flatnonzero(succeeds)[np.argsort((ends - times)[succeeds])][: _SETTINGS.tested]:
            sigmas = np.hypot(model.from_km(errors), np.repeat([0, burn_sigma * size], 3))
            copies = states[row] + sigmas * random.standard_normal((_SETTINGS.copies, 6))
            if fate.of(copies, np.full(len(copies), times[row]))[0].all():
                real = _record(fate, states[row], times[row], burns[row])
                if verification(real, "taylor"):
                    return real
            fragile += 1
    why = f"{fragile} that worked did not survive the errors" if fragile else "none of those that were tried got there"
    raise NoTransfer(
        f"no burn of up to {largest_mps:g} m/s was found for a disposal to {to} within max_days={max_days:g} ({why}); "
        "try more days, a larger burn or more effort"
    )


def _course_to_leave(orbit: Any) -> tuple[Course, float]:
    """And how many revolutions it has."""
    if isinstance(orbit, Recording):
        course = course_of(orbit)
        return replace(course, stretches=course.stretches[-1:]), 1.0
    if not isinstance(orbit, Trajectory):
        raise TypeError(f"disposal takes a Trajectory or a Recording, not a {type(orbit).__name__}")
    path = orbit.stay or orbit
    if path.burns or path.spacecraft:
        raise ValueError("this transfer has no stay, and so no orbit to be disposed from; design it with stay_days")
    return course_of(path), path.revolutions or 1.0


def _window(course: Course, revolutions: float, depart: Any) -> tuple[float, float]:
    start, end = course.span
    if depart is None:
        return max(end - (end - start) / revolutions, start), end
    first, last = course.model.time_of(list(as_window(depart, "depart")))
    slack = SLACK_S / course.model.units.time_s
    if last < start - slack or first > end + slack:
        raise ValueError(
            "depart must lie within the orbit, which runs from {} to {}".format(*course.model.date([start, end]))
        )
    return float(np.clip(first, start, end)), float(np.clip(last, start, end))


@dataclass(frozen=True)
class _Fate:
    """The end that is wanted, within the time `longest`."""

    model: Ephemeris
    to: str
    longest: float

    @property
    def staying_away(self) -> float:
        return _SETTINGS.staying_away_days / self.model.time_days if self.to == "escape" else 0.0

    @property
    def goal(self) -> Sphere:
        model = self.model
        if self.to != "escape":
            radius = (model.radius(self.to) or 0.0) + _SETTINGS.above_the_surface_km / model.units.length_km
            return Sphere(self.to, radius, direction=-1, stop_after=1)
        planets = [each for each in (model.primary, model.secondary) if each and each.parent == "sun" and each.orbit_km]
        if not (planets and model.has("sun")):
            raise ValueError(f"an escape is from a planet to an orbit about the Sun, and {model!r} has no such pair")
        name = at_the_centre(planets[0]).name
        distance = (planets[0].orbit_km or 0.0) / model.units.length_km
        hill_radius = distance * (model.mass(name) / (3 * model.mass("sun"))) ** (1 / 3)
        return Sphere(name, _SETTINGS.escape_radius * hill_radius, direction=+1, stop_after=1)

    def flown(self, states: Floats, times: Any, duration: float, stop: Event, tol: float = _SETTINGS.tol) -> Flight:
        events = [stop, *surfaces(self.model)]
        return propagate(self.model, states, duration, t0=times, tol=tol, events=events, max_steps=_SETTINGS.most_steps)

    def of(self, states: Floats, times: Floats) -> tuple[Bools, Floats]:
        """Whether each flight succeeds, and when it ends."""
        goal = self.goal
        flight = self.flown(states, times, self.longest, goal)
        succeeds = np.isin(np.arange(len(states)), flight.events[0].index)
        if self.to == "escape" and succeeds.any():
            back = replace(goal, radius=(goal.radius or 0.0) / _SETTINGS.escape_radius, direction=-1)
            onward = self.flown(flight.state[succeeds], flight.time[succeeds], self.staying_away, back)
            succeeds[succeeds] = onward.status == Status.FINISHED
        return succeeds, flight.time


def _record(fate: _Fate, state: Floats, time: float, burn: Floats) -> Trajectory:
    model = fate.model
    duration = fate.flown(state, time, fate.longest, fate.goal, tol=TOL).time - time
    leg = free_coast(model, state, time, duration, "the disposal")
    local = leg.states[-1] - model.state(fate.goal.body, leg.times[-1])
    facts = {
        "last_distance_km": norms(positions(local)) * model.units.length_km,
        "last_speed_mps": norms(local[3:]) * model.speed_mps,
    }
    name = "disposal by escape" if fate.to == "escape" else f"disposal on {fate.to.title()}"
    return trajectory(name, [leg], [burn_of("disposal", 0.0, burn * model.speed_mps)], facts)
