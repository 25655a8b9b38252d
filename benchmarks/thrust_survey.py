"""Surveys of `between` with a spacecraft: random pairs of orbits, and the three-body problems of TOPS."""

import importlib
import math
import sys
import time
from collections.abc import Iterator
from itertools import count, islice
from typing import NamedTuple

import numpy as np

from astro3b.transfers import NoTransfer, Parking, Spacecraft, Transfer, between

from .random_pairs import Problem, problem

_PAIRS = 50
_SYSTEMS = ("moon", "earth", "europa")  # by their secondaries
_SHARE_OF_THE_DAYS = 0.2  # in which the engine can give the Δv that the transfer is thought to need
_MOST_REVOLUTIONS = 15  # of a spiral from a parking orbit, so that the survey ends within the hour
_MASS_KG, _ISP_S = 1000.0, 3000.0
_COMPARED = 2  # every so many pairs, unless they spiral, are solved again with more thrust, and with more days
_SAME = 1e-3  # as a share of the fuel


class Outcome(NamedTuple):
    """Its costs are infinite where nothing was found, or Fortran does not confirm it."""

    seconds: float
    impulsive_mps: float
    delta_v_mps: float
    is_optimal: bool
    stronger_mps: float  # with twice the thrust; NaN if that was not tried
    slower_mps: float  # with a third more days


def engine_for(given: Problem, impulsive_mps: float) -> Spacecraft:
    """From a parking orbit, a spiral needs about the circular speed."""
    model = given.model
    needed_mps, spiral_m_s2 = impulsive_mps, 0.0
    for end in (given.start, given.end):
        if isinstance(end, Parking):
            radius = model.orbit_radius("secondary", end.altitude_km)
            speed_mps = math.sqrt(model.mu / radius) * model.speed_mps
            needed_mps += speed_mps
            spiral_m_s2 = speed_mps**2 / (1000 * radius * model.units.length_km) / (8 * math.pi * _MOST_REVOLUTIONS)
    acceleration = max(needed_mps / (_SHARE_OF_THE_DAYS * given.max_days * 86_400), spiral_m_s2)
    return Spacecraft(_MASS_KG, _MASS_KG * acceleration, _ISP_S)


def _solved(given: Problem, spacecraft: Spacecraft) -> Transfer | None:
    try:
        found = between(*given[:3], model=given.model, spacecraft=spacecraft)
    except NoTransfer as failure:
        print(failure, file=sys.stderr)
        return None
    return found if found.verify() else None


def _cost(found: Transfer | None) -> float:
    return found.total_delta_v_mps if found else math.inf


def outcome_of(given: Problem, compares: bool) -> Outcome:
    impulsive_mps = between(*given[:3], model=given.model).total_delta_v_mps
    craft = engine_for(given, impulsive_mps)
    began = time.perf_counter()
    found = _solved(given, craft)
    seconds = time.perf_counter() - began
    stronger_mps = slower_mps = math.nan
    if compares:
        stronger_mps = _cost(_solved(given, Spacecraft(_MASS_KG, 2 * craft.thrust_n, _ISP_S)))
        slower_mps = _cost(_solved(given._replace(max_days=given.max_days * 4 / 3), craft))
    is_optimal = bool(found and found.switching and found.switching.is_optimal)
    return Outcome(seconds, impulsive_mps, _cost(found), is_optimal, stronger_mps, slower_mps)


def problems() -> Iterator[Problem]:
    every = map(problem, (number for number in count() if number % 5 < len(_SYSTEMS)))
    return islice(every, _PAIRS)


def random_pairs() -> Iterator[list[str]]:
    found = []
    for number, given in enumerate(problems()):
        is_a_spiral = isinstance(given.start, Parking) or isinstance(given.end, Parking)
        found.append(outcome_of(given, compares=number % _COMPARED == 0 and not is_a_spiral))
        print(number, found[-1], file=sys.stderr)
    seconds, impulsive, costs, optimal, stronger, slower = np.array(found).T

    def row(name: str, which: np.ndarray, target: str = "") -> list[str]:
        return [name, f"{int(which.sum())} of {len(which)}", "", "", target]

    yield row("Solved, and confirmed by Fortran", np.isfinite(costs), "48")
    yield row("The switching function has the right sign everywhere", optimal)
    yield row("No cheaper than the impulsive search", costs > impulsive * (1 - _SAME))
    yield row("Twice the thrust is no dearer", (stronger < costs * (1 + _SAME))[~np.isnan(stronger)])
    yield row("A third more days is no dearer", (slower < costs * (1 + _SAME))[~np.isnan(slower)])
    yield ["Its time", f"median {np.median(seconds):.0f} s, longest {seconds.max():.0f} s", "", "", ""]


def tops() -> Iterator[list[str]]:
    """The default call. Its time of flight is in the system's units, as the problems' bounds are."""
    published = importlib.import_module("astro3b.validation").published("long_thrust")
    arguments_of = importlib.import_module("astro3b.validation.thrust").arguments_of
    for name in (name for name in published["problems"] if name.startswith("tops")):
        arguments = arguments_of(published, name)
        began = time.perf_counter()
        found = between(**arguments)
        seconds = time.perf_counter() - began
        ratio = 1 - (found.fuel_kg or 0.0) / arguments["spacecraft"].mass_kg
        shape = f"time {found.flight_days / found.model.time_days:.3f}, {len(found.thrust_arcs)} arcs"
        verdicts = f"verified {bool(found.verify())}, optimal {found.switching and found.switching.is_optimal}"
        yield [name, f"mass ratio {ratio:.6f}, {shape}, {seconds:.0f} s, {verdicts}", "", "", ""]
