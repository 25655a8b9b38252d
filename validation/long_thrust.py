"""The slower low-thrust problems: spirals from a GTO to a halo orbit, and the examples of two other solvers."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import astro3b as a3
from astro3b.transfers import Transfer

from .checks import Check, at_least, at_most
from .thrust import arguments_of, checks_of_every_design

_TITLES = {
    "scocp": "scocp's halo to halo",
    "tops_P0": "TOPS problem 0",
    "gto_to_halo_strong_fuel": "GTO to halo at 10 N",
    "gto_to_halo_strong_time": "GTO to halo at 10 N",
    "gto_to_halo_weak_time": "GTO to halo at 0.8 N",
}
_SHARE_OF_FUEL = 1e-3
_designs: dict[str, Transfer] = {}  # of the last run, for the figures


def checks(published: dict[str, Any], seed: int = 0) -> Iterator[Check]:
    for name, title in _TITLES.items():
        given = published["problems"][name]
        design = _designs[name] = a3.transfers.between(**arguments_of(published, name), seed=seed)
        if "least_days" in given:
            yield at_most(f"{title}: least time (days)", given["least_days"], design.flight_days, "the same problem")
            continue
        slack = _SHARE_OF_FUEL * (1 - given["mass_ratio"])
        ratio = (design.legs[-1].mass1_kg or math.nan) / (design.legs[0].mass0_kg or math.nan)
        reason = "0.1% of the fuel, since a figure has as few as five digits, or is flown from rounded costates"
        check = at_least(f"{title}: mass ratio", given["mass_ratio"] - slack, ratio, reason)
        yield replace(check, published=given["mass_ratio"], tolerance=slack)
    yield from checks_of_every_design(list(_designs.values()))


def figures(published: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, title in _TITLES.items():
        design = _designs.get(name) or a3.transfers.between(**arguments_of(published, name))
        yield title, design.plot().figure
