"""The front of cost against flight time for transfers to the Moon wholly in the bicircular model."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..._base._arguments import as_choice, as_count, as_flag, as_number
from ..._engine._sweep import Checkpoint, revised, spread
from ...bodies import BODIES
from ...events import Apoapsis, Periapsis
from ...models import Bicircular
from ...models._interface import DAY_S, require
from ...models._offers import Feature
from ...propagation import propagate
from .._burns import Burn
from .._legs import TOL, legs_of
from .._transfer import Front, NoTransfer, Transfer
from ._arrivals import arrivals_around, random_arrivals
from ._circular_orbit import Circular
from ._front_search import cheapest_designs
from ._perigee_targeting import PASSING, Designs, TwoBurns

# The units and radii of the standard benchmark (Topputo, 2013), for a model that has none.
_BENCHMARK: dict[str, Any] = {
    "length_km": 384_405.0,
    "time_s": 4.34811305 * DAY_S,
    "primary": replace(BODIES["earth"], radius_km=6378.0, equator_km=None),
    "secondary": replace(BODIES["moon"], radius_km=1738.0),
}


_SENSES = {"any": [1, -1], "prograde": [1], "retrograde": [-1]}


@spread
@revised("0.3.0")
def to_moon(
    model: Bicircular | None = None,
    parking_km: float = 167.0,
    lunar_km: float = 100.0,
    max_days: float = 200.0,
    *,
    arrival: str = "any",
    flybys: bool = True,
    start: Transfer | None = None,
    seed: int = 0,
    effort: float = 1.0,
    executor: Any = None,
    checkpoint: Checkpoint = None,
) -> Front:
    """The cheapest two-burn transfers from a circular Earth orbit to a circular lunar one, for each flight time.

    Both burns are tangential. The date is free, so the model's `sun_phase` only sets the origin of time.

    Parameters
    ----------
    model : Bicircular, optional
        By default `Bicircular.of("earth", "moon")`. One without units gets those of the standard benchmark.
    parking_km, lunar_km : float
        The altitudes of the two orbits. The parking orbit is prograde.
    max_days : float
    arrival : {"any", "prograde", "retrograde"}
    flybys : bool
        Allow passes of the Moon on the way. They save Δv, but leave only a few days a fortnight on which to launch.
    start : Transfer, optional
        Search only around the arrival of this design, such as one of `to_moon_through_lcs`.
    seed : int
    effort : float
        A factor on the size of the search.
    executor, checkpoint
        As for `propagate`.

    Returns
    -------
    Front

    Raises
    ------
    NoTransfer

    Examples
    --------
    >>> import astro3b as a3
    >>> design = a3.transfers.to_moon(max_days=5, effort=0.01).cheapest()
    >>> print(f"{design.total_delta_v_mps / 1000:.2f} km/s")
    3.95 km/s
    """
    model = Bicircular.of("earth", "moon") if model is None else model
    require(model, Feature.CIRCLING_SUN | Feature.POINT_MASSES, wanted="a Bicircular")
    if model.length_km is None and not math.isclose(model.mu, 0.01215, rel_tol=0.01):
        raise ValueError(f"altitudes need units, and {model!r} is not the Earth and the Moon; build it with .of(...)")
    model = replace(model, **{name: value for name, value in _BENCHMARK.items() if getattr(model, name) is None})
    parking = Circular(model, "primary", model.orbit_radius("primary", as_number(parking_km, "parking_km", 1, 100_000)))
    lunar = Circular(model, "secondary", model.orbit_radius("secondary", as_number(lunar_km, "lunar_km", 1, 20_000)))
    longest = as_number(max_days, "max_days", 0.1, 1000) / model.time_days
    problem = TwoBurns(model, parking, lunar, longest, as_flag(flybys, "flybys"))
    senses = _SENSES[as_choice(arrival, "arrival", _SENSES)]
    random = np.random.default_rng(as_count(seed, "seed", least=0))
    effort = as_number(effort, "effort", 0.01, 1000)

    if start is None:
        blocks = random_arrivals(problem, senses, random, effort)
    else:
        blocks = arrivals_around(problem, start, senses, random, effort)
    front = cheapest_designs(problem, blocks, random, effort)
    if not len(front):
        raise NoTransfer(
            f"no transfer joins the two orbits within max_days={max_days:g}"
            f"{'' if start is None else ' near that start'}; allow more days or more effort"
        )
    return Front(tuple(_transfer(problem, front[row : row + 1]) for row in range(len(front))))


def _transfer(problem: TwoBurns, design: Designs) -> Transfer:
    model = problem.model
    end = design.time.item()
    duration = design.duration.item()
    events = [Apoapsis("primary"), Periapsis("secondary", within=PASSING)]
    flight = propagate(model, problem.states(design)[0], -duration, t0=end, events=events, dense=True, tol=TOL)
    legs = tuple(legs_of(flight, 5.0))
    states = np.array([legs[0].state0, legs[-1].state1])
    burns = (
        Burn("departure", 0.0, float(problem.parking.touch(states[:1]).burn[0]) * model.speed_mps),
        Burn("insertion", duration * model.time_days, abs(design.speed.item() - problem.lunar.speed) * model.speed_mps),
    )
    apogees, flybys = flight.events
    x, y, _, _ = np.vstack([apogees.states, states[-1]]).T
    farthest = np.hypot(x + model.mu, y).max()
    passes = int(np.count_nonzero(flybys.times < end - 1e-3))
    route = "exterior" if farthest > 2 else "interior" if len(apogees) > 1 else "direct"
    flyby = " with a lunar flyby" if passes else ""
    name = f"{route}{flyby}, {'prograde' if design.sense.item() > 0 else 'retrograde'} arrival"
    facts = (("farthest_km", float(farthest * model.units.length_km)), ("lunar_passes", passes))
    return Transfer(name, legs, burns, facts, start=problem.parking.as_parking, end=problem.lunar.as_parking)
