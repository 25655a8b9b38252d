"""The front of cost against flight time for transfers to the Moon wholly in the bicircular model."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from .._arrays import Floats, as_choice, as_count, as_number, best_in_bands
from .._model import DAY_S, require
from .._progress import progress
from .._sweep import Checkpoint, remembered, revised, spread
from ..bodies import BODIES
from ..events import Apoapsis, Periapsis
from ..frames import to_inertial
from ..models import Bicircular
from ..propagation import propagate
from ._conics import Circular
from ._transfer import TOL, Burn, Front, NoTransfer, Transfer, coast, undominated
from ._two_burns import PASSING, TwoBurns

# The units and radii of the standard benchmark (Topputo, 2013), for a model that has none.
_BENCHMARK: dict[str, Any] = {
    "length_km": 384_405.0,
    "time_s": 4.34811305 * DAY_S,
    "primary": replace(BODIES["earth"], radius_km=6378.0, equator_km=None),
    "secondary": replace(BODIES["moon"], radius_km=1738.0),
}
# Each class of transfer: its longest flight, its range of two-body energies at the Moon, and its number of samples.
_CLASSES = [
    (2.5, 0.2, 0.8, 60_000),
    (9.0, 0.0, 0.35, 250_000),
    (22.0, -0.11, 0.0, 450_000),
    (math.inf, -0.115, -0.05, 300_000),
]
_BLOCK = 25_000
_SENSES = {"any": [1, -1], "prograde": [1], "retrograde": [-1]}


@spread
@revised("0.2.0")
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

    Raises
    ------
    NoTransfer
    """
    model = Bicircular.of("earth", "moon") if model is None else model
    require(model, Bicircular, "a Bicircular")
    if model.length_km is None and not math.isclose(model.mu, 0.01215, rel_tol=0.01):
        raise ValueError(f"altitudes need units, and {model!r} is not the Earth and the Moon; build it with .of(...)")
    model = replace(model, **{name: value for name, value in _BENCHMARK.items() if getattr(model, name) is None})
    parking = Circular(
        model, "primary", model._orbit_radius("primary", as_number(parking_km, "parking_km", 1, 100_000))
    )
    lunar = Circular(model, "secondary", model._orbit_radius("secondary", as_number(lunar_km, "lunar_km", 1, 20_000)))
    problem = TwoBurns(
        model, parking, lunar, as_number(max_days, "max_days", 0.1, 1000) / model.time_days, bool(flybys)
    )
    senses = _SENSES[as_choice(arrival, "arrival", _SENSES)]
    random, effort = np.random.default_rng(as_count(seed, "seed", least=0)), as_number(effort, "effort", 0.01, 1000)

    pool, generations = np.empty((0, 6)), min(16, math.ceil(36 * math.sqrt(effort)))
    with progress("Searching for transfers", 1.4 * generations) as advance:
        batches = (
            _spread(problem, senses, random, effort)
            if start is None
            else _around(problem, start, senses, random, effort)
        )
        candidates = []
        for share, designs, duration in batches:
            candidates.append(_candidates(problem, designs, duration))
            advance(0.4 * generations * share)
        fresh = np.vstack(candidates)
        for _ in range(generations):
            rows = np.vstack(
                [_leaders(fresh, problem.longest, math.ceil(24 * effort)), _leaders(pool, problem.longest, 4)]
            )
            per_time = random.integers(0, 2, len(rows)) * 10 ** random.uniform(-2.5, -1, len(rows)) / rows[:, 4]
            pool = np.vstack([pool, _refined(problem, rows, per_time, pool)])
            fresh = _offspring(problem, _leaders(pool, problem.longest, 8), random, int(45_000 * effort))
            advance(1)

    finalists = problem.polish(
        np.vstack([pool[undominated(pool[:, 4], pool[:, 5], 1e-5)], _leaders(pool, problem.longest, 4)]), TOL
    )
    if not len(finalists):
        raise NoTransfer(
            f"no transfer joins the two orbits within max_days={max_days:g}"
            f"{'' if start is None else ' near that start'}; allow more days or more effort"
        )
    finalists = finalists[np.argsort(finalists[:, 4])]
    front = finalists[undominated(finalists[:, 4], finalists[:, 5], 0.25 / model.speed_mps)]
    return Front(tuple(_transfer(problem, row) for row in front))


def _speeds(problem: TwoBurns, energies: Floats) -> Floats:
    return np.sqrt(2 * (np.maximum(energies + problem.lunar.speed**2, 0.5 * problem.lunar.speed**2)))


def _spread(problem: TwoBurns, senses: list[int], random: np.random.Generator, effort: float) -> Any:
    """Random arrivals of each class that fits in the time, in blocks, with each block's share of the work."""
    classes = [each for i, each in enumerate(_CLASSES) if i == 0 or _CLASSES[i - 1][0] < problem.longest]
    for longest, low, high, count in classes:
        high += 8 * (problem.longest < 0.7)  # a dash takes far more energy
        blocks = math.ceil(count * effort / _BLOCK)
        size = math.ceil(count * effort / blocks)
        for _ in range(blocks):
            angles, speeds = random.uniform(0, 2 * np.pi, (2, size)), _speeds(problem, random.uniform(low, high, size))
            designs = np.column_stack(
                [angles[0], speeds, angles[1] / (problem.model.sun_rate or 1), random.choice(senses, size)]
            )
            yield 1 / (blocks * len(classes)), designs, min(longest, problem.longest)


def _around(problem: TwoBurns, start: Transfer, senses: list[int], random: np.random.Generator, effort: float) -> Any:
    """Arrivals near that of a design: the same energy and Sun, at the lunar orbit's own height."""
    if not isinstance(start, Transfer) or not isinstance(start.model, Bicircular):
        raise ValueError("start must be a Transfer that ends in the bicircular model, as from to_moon_through_lcs")
    leg, model, size = start.legs[-1], problem.model, 10_000
    x, y, u, v = to_inertial(start.model, leg.state1, 0.0, "secondary")
    energy = (u * u + v * v) / 2 - model.mu / math.hypot(x, y)
    time = (model.sun_phase - start.model.sun_angle(leg.t1)) / model.sun_rate
    blocks = math.ceil(10 * effort)
    for _ in range(blocks):
        angles, energies, times = random.normal([math.atan2(y, x), energy, time], [0.4, 0.03, 0.4], (size, 3)).T
        yield (
            1 / blocks,
            np.column_stack([angles, _speeds(problem, energies), times, random.choice(senses, size)]),
            problem.longest,
        )


def _candidates(problem: TwoBurns, designs: Floats, durations: Floats | float) -> Floats:
    """Rows of (*design, flight time, score) for the near misses. The score is the cost plus a price on the miss."""
    index, time, miss, cost = remembered(lambda: [problem.perigees(designs, durations)], [designs, durations])[0].T
    return np.column_stack([designs[index.astype(int)], time, cost + 0.02 * abs(miss)])[
        (miss > -0.25) & (time <= problem.longest)
    ]


def _refined(problem: TwoBurns, rows: Floats, per_time: Floats, pool: Floats) -> Floats:
    return remembered(lambda: [problem.refine(rows, per_time, 36, pool)], [rows, per_time])[0]


def _offspring(problem: TwoBurns, parents: Floats, random: np.random.Generator, count: int) -> Floats:
    """Near misses around good designs, at every scale: a chaotic design has relatives that no descent reaches."""
    if not len(parents):
        return parents
    chosen = parents[random.integers(0, len(parents), count)]
    scale = 10 ** random.uniform(-4, 0, (count, 1))
    designs = chosen[:, :4] + random.normal(size=(count, 4)) * [0.3, 0.004, 0.3, 0] * scale
    return _candidates(problem, designs, np.minimum(1.3 * chosen[:, 4] + 1, problem.longest))


def _leaders(rows: Floats, longest: float, each: int) -> Floats:
    """The best few rows in each band of flight time, without near copies."""
    rows = rows[np.argsort(rows[:, 5])]
    kin = np.round(np.column_stack([rows[:, 4] * 8, rows[:, 0] % (2 * np.pi) * 20, rows[:, 3]]))
    rows = rows[np.sort(np.unique(kin, axis=0, return_index=True)[1])]
    return rows[best_in_bands((32 * (rows[:, 4] / longest) ** 0.7).astype(int), rows[:, 5], each)]


def _transfer(problem: TwoBurns, row: Floats) -> Transfer:
    model, end, duration = problem.model, float(row[2]), float(row[4])
    events = [Apoapsis("primary"), Periapsis("secondary", within=PASSING)]
    flight = propagate(model, problem.states(row[None])[0], -duration, t0=end, events=events, dense=True, tol=TOL)
    legs = tuple(coast(flight, 5.0))
    states = np.array([legs[0].state0, legs[-1].state1])
    burns = (
        Burn("departure", 0.0, float(problem.parking.miss(states[:1])[1][0]) * model.speed_mps),
        Burn("insertion", duration * model.time_days, abs(float(row[1]) - problem.lunar.speed) * model.speed_mps),
    )
    apogees, flybys = flight.events
    extremes = np.vstack([apogees.states, states[-1]])
    farthest = np.hypot(extremes[:, 0] + model.mu, extremes[:, 1]).max()
    passes = int(np.count_nonzero(flybys.times < end - 1e-3))
    route = "exterior" if farthest > 2 else "interior" if len(apogees) > 1 else "direct"
    name = f"{route}{' with a lunar flyby' * bool(passes)}, {'prograde' if row[3] > 0 else 'retrograde'} arrival"
    return Transfer(name, legs, burns, (("farthest_km", float(farthest * model._km)), ("lunar_passes", passes)))
