"""Four standard low-thrust problems, solved by `transfers.between` from no guess; and two limits that theory gives."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

import astro3b as a3
from astro3b.transfers import Parking, Spacecraft, Transfer

from .checks import Check, agrees, at_most, cross_check, own

G0_M_S2 = 9.80665
_EFFORT = 0.5  # one batch of guesses finds the best of each
_TITLES = {
    "halo_l2_to_halo_l1": "L2 halo to L1 halo",
    "nrho_to_dro": "NRHO to DRO",
    "lyapunov_l1_to_l2": "L1 Lyapunov to L2 Lyapunov",
    "dro_to_dro": "DRO to DRO",
}
_MASS_KG = 1000.0  # of a problem that gives none
_designs: dict[str, Transfer] = {}  # of the last run, for the figures


def arguments_of(published: dict[str, Any], name: str) -> dict[str, Any]:
    """Those of `between`, for one of the published problems."""
    given = published.get("usual", {}) | published["problems"][name]
    bodies = {"primary": a3.body("earth"), "secondary": a3.body("moon")}
    model = a3.CR3BP(given["mu"], length_km=given["length_km"], time_s=given["time_s"], **bodies)
    if "mass_kg" in given:
        spacecraft = Spacecraft(given["mass_kg"], given["thrust_n"], given["isp_s"] * given["g0_m_s2"] / G0_M_S2)
    else:
        thrust_n = _MASS_KG * given["thrust"] * model.speed_mps / given["time_s"]
        spacecraft = Spacecraft(_MASS_KG, thrust_n, given["exhaust_speed"] * model.speed_mps / G0_M_S2)

    arguments = {"start": np.array(given["start"]), "end": np.array(given["end"]), "model": model}
    if "max_days" in given:
        return arguments | {"spacecraft": spacecraft, "max_days": given["max_days"], "minimise": "time"}
    min_days, max_days = np.multiply(given["times"], model.time_days) if "times" in given else [given["days"]] * 2
    return arguments | {"spacecraft": spacecraft, "min_days": min_days, "max_days": max_days}


def checks_of_every_design(designs: list[Transfer]) -> Iterator[Check]:
    largest = max(each.switching.largest_violation if each.switching else math.inf for each in designs)
    yield own(at_most("Wrong sign of the switching function", 0.02, largest, "what `is_optimal` allows"))
    reason = "none: every leg and end is within 1 km and 1 cm/s, and within the engine"
    yield cross_check(
        "Designs under thrust that Fortran rejects", 0, lambda: sum(not each.verify() for each in designs), 0, reason
    )


def checks(published: dict[str, Any], seed: int = 0) -> Iterator[Check]:
    for name, title in _TITLES.items():
        design = _designs[name] = a3.transfers.between(**arguments_of(published, name), seed=seed, effort=_EFFORT)
        reason = "the same states, time and engine; theirs is from a guess"
        yield at_most(f"{title}: fuel (kg)", published["problems"][name]["fuel_kg"], design.fuel_kg or math.inf, reason)
    yield from checks_of_every_design(list(_designs.values()))
    yield _against_edelbaum(seed)
    yield _against_impulses(published, seed)


def _against_edelbaum(seed: int) -> Check:
    """A slow spiral between two circles in one plane takes the difference of their speeds."""
    ends = Parking("earth", 1000), Parking("earth", 2000)
    earth = a3.body("earth")
    assert earth.radius_km is not None
    low, high = (1000 * math.sqrt(earth.gm_km3_s2 / (earth.radius_km + end.altitude_km)) for end in ends)
    craft = Spacecraft(mass_kg=1000, thrust_n=10, isp_s=3000)
    design = a3.transfers.between(*ends, 2, spacecraft=craft, minimise="time", seed=seed, effort=0.05)
    reason = "1%: the formula is for endlessly many revolutions, and this has seven"
    return own(
        agrees(
            "A spiral against Edelbaum's formula (m/s)",
            low - high,
            design.total_delta_v_mps,
            0.01 * (low - high),
            reason,
        )
    )


def _against_impulses(published: dict[str, Any], seed: int) -> Check:
    """A burn at a fixed end cannot be centred on its impulse. So the loss goes as its length, or one over the thrust.

    With both engines the search is still that for low thrust, and does not begin from the best impulses.
    """
    arguments = arguments_of(published, "lyapunov_l1_to_l2")

    def cost_mps(spacecraft: Spacecraft | None) -> float:
        given: dict[str, Any] = arguments | {"spacecraft": spacecraft}
        return a3.transfers.between(**given, seed=seed, effort=_EFFORT).total_delta_v_mps

    impulsive = cost_mps(None)
    limit = 2 * cost_mps(Spacecraft(1000, 5.0, 2000)) - cost_mps(Spacecraft(1000, 2.5, 2000))
    reason = "0.1%: the loss itself is 1%, and Richardson's extrapolation leaves the next order"
    return own(
        agrees("The limit of a large thrust, against impulses (m/s)", impulsive, limit, impulsive / 1000, reason)
    )


def figures(published: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, title in _TITLES.items():
        design = _designs.get(name) or a3.transfers.between(**arguments_of(published, name), effort=_EFFORT)
        yield title, design.plot().figure
