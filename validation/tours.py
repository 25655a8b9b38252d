"""Lantoine and Russell's tour from a halo at Ganymede to one at Europa, designed from its ends and its days alone."""

import math
from collections.abc import Iterator
from functools import cache
from typing import Any

import astro3b as a3
from astro3b.transfers import Transfer

from .checks import Check, cross_check, no_dearer

_between = cache(a3.transfers.between)
_correct = cache(a3.orbits.correct)


def _halo(given: dict[str, Any]) -> a3.orbits.Orbit:
    time_s = given["period_days"] * 86_400 / (2 * math.pi)
    system = {"length_km": given["distance_km"], "time_s": time_s, "primary": "jupiter", "secondary": given["moon"]}
    x, z, vy = given["halo"]
    return _correct(a3.CR3BP(given["mu"], **system), (x, 0, z, 0, vy, 0), given["halo_period"], keep="z")


def _designs(published: dict[str, Any], seed: int) -> list[Transfer]:
    """In the two patched problems, and with both moons."""
    start, end = _halo(published["start"]), _halo(published["end"])
    models = [None, a3.TwoMoons.joining(start.model, end.model)]  # type: ignore[arg-type]
    return [_between(start, end, published["max_days"], model=model, seed=seed) for model in models]


def checks(published: dict[str, Any], seed: int = 0) -> Iterator[Check]:
    _between.cache_clear()
    designs = _designs(published, seed)
    patched, both = (design.total_delta_v_mps for design in designs)
    reason = "at second hand; the same halos and constants, in 205 days against their 204.3"
    yield no_dearer("Ganymede to Europa, patched (m/s)", published["patched_mps"], patched, reason)
    reason = "at second hand; the same halos, with both moons on circles. Their four-body model's details were not seen"
    yield no_dearer("Ganymede to Europa, with both moons (m/s)", published["both_moons_mps"], both, reason)
    reason = "none: every leg, burn and end is within 1 km and 1 cm/s"
    yield cross_check("Tours that Fortran rejects", 0, lambda: sum(not each.verify() for each in designs), 0, reason)


def figures(published: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    for title, design in zip(("Patched", "With both moons"), _designs(published, 0), strict=True):
        yield title, design.plot().figure
