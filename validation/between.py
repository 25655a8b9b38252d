"""Four published transfers, designed afresh by `transfers.between`. Each was made in another model than ours."""

import math
from collections.abc import Iterator
from functools import cache
from typing import Any

import astro3b as a3
from astro3b.transfers import Parking, Transfer

from .checks import Check, agrees, at_most, cross_check, no_dearer, own

# The two quick transfers have few routes, and half the default effort finds the best. The other two need it all.
_EFFORT, _FULL_EFFORT = 0.5, 1.0
_CIRCULAR = "theirs is in an ephemeris, at one date; ours in the circular problem, at the same limit on time"
_between = cache(a3.transfers.between)


@cache
def _nrho() -> a3.orbits.Orbit:
    return a3.orbits.halo(a3.CR3BP.of("earth", "moon"), 2, "south", resonance=(9, 2))


@cache
def _at_the_moons() -> tuple[a3.orbits.Orbit, a3.orbits.Orbit]:
    """The source gives no energies. These orbits are of about the size that its figures show."""
    ganymede, europa = a3.CR3BP.of("jupiter", "ganymede"), a3.CR3BP.of("jupiter", "europa")
    return (
        a3.orbits.lyapunov(ganymede, 1, amplitude_x=0.1 * ganymede.hill_radius),
        a3.orbits.lyapunov(europa, 2, amplitude_x=0.1 * europa.hill_radius),
    )


def _designs(published: dict[str, Any], seed: int) -> dict[str, Transfer]:
    low_earth = Parking("earth", 200)
    sun = a3.Bicircular.of("earth", "moon")

    def design(name: str, start: Any, end: Any, effort: float = _EFFORT, **options: Any) -> Transfer:
        return _between(start, end, published[name]["days"], seed=seed, effort=effort, **options)

    return {
        "to_nrho": design("to_nrho", low_earth, _nrho()),
        "to_lunar_orbit": design("to_lunar_orbit", _nrho(), Parking("moon", 100, 90)),
        "ballistic": design("ballistic", low_earth, _nrho(), _FULL_EFFORT, model=sun),
        "moons": design("moons", *_at_the_moons(), _FULL_EFFORT),
    }


def _after_departure_mps(design: Transfer) -> float:
    return sum(burn.delta_v_mps for burn in design.burns[1:])


def checks(published: dict[str, Any], seed: int = 0) -> Iterator[Check]:
    _between.cache_clear()
    designs = _designs(published, seed)

    theirs = published["to_nrho"]["flyby_mps"] + published["to_nrho"]["insertion_mps"]
    ours = _after_departure_mps(designs["to_nrho"])
    yield no_dearer("Earth to the NRHO, after departure (m/s)", theirs, ours, _CIRCULAR)
    theirs, ours = published["to_lunar_orbit"]["total_mps"], designs["to_lunar_orbit"].total_delta_v_mps
    yield no_dearer("NRHO to a polar lunar orbit (m/s)", theirs, ours, _CIRCULAR)

    ballistic, paper = designs["ballistic"], published["ballistic"]
    reason = "theirs is in an ephemeris; ours in the bicircular model, at the same limit on time"
    yield at_most("Ballistic transfer: C3 (km²/s²)", paper["c3_km2_s2"], _c3_km2_s2(ballistic), reason)
    yield no_dearer(
        "Ballistic transfer, after departure (m/s)", paper["insertion_mps"], _after_departure_mps(ballistic), reason
    )

    moons, paper = designs["moons"], published["moons"]
    reason = (
        "theirs is one burn between two manifolds; ours is all the burns from orbit to orbit, in the same two models"
    )
    yield no_dearer("Ganymede to Europa (m/s)", paper["patch_mps"], moons.total_delta_v_mps, reason)
    hohmann = a3.transfers.hohmann(*(orbit.model for orbit in _at_the_moons()))  # type: ignore[arg-type]
    total = abs(hohmann.departure_excess_mps) + abs(hohmann.arrival_excess_mps)
    yield agrees(
        "Ganymede to Europa by Hohmann (m/s)", paper["hohmann_mps"], total, 3, "0.1%: its constants are unknown"
    )

    largest = max(designs[name].primer.largest for name in ("to_nrho", "to_lunar_orbit"))
    yield own(at_most("Largest primer vector of the two quick transfers", 1.02, largest, "Lawden's bound of 1, and 2%"))
    reason = "none: every leg, burn and end is within 1 km and 1 cm/s"
    yield cross_check(
        "Transfers that Fortran rejects", 0, lambda: sum(not each.verify() for each in designs.values()), 0, reason
    )


def _c3_km2_s2(design: Transfer) -> float:
    leg, earth = design.legs[0], a3.body("earth")
    state = leg.inertial_km(leg.state0, leg.t0)
    return math.hypot(*state[3:]) ** 2 - 2 * earth.gm_km3_s2 / math.hypot(*state[:3])


def figures(published: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    for design in _designs(published, 0).values():
        yield design.name, design.plot().figure
