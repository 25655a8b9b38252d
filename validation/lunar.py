"""Transfers to the Moon: patched three-body legs, a bicircular capture, and the two-burn benchmark."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

import astro3b as a3
from astro3b import transfers
from astro3b.transfers import _cuts

from .checks import Check, agrees, at_least, at_most, cross_check, or_differs

_AS_GOOD = "a design must be at least as good as the published one"
_TABLE = (
    "The trend agrees, but not the values, under either side's amplitude. The paper takes its directions from the "
    "instantaneous Jacobian instead of the monodromy matrix, with an unstated offset, which may be the cause."
)
_OTHER = (
    "The paper does not give its patch point, so its trajectory cannot be flown again. Ours at the same β is another "
    "member of a large family, chosen for its cost."
)
# The figures show the designs that were checked.
_patched, _front = cache(transfers.to_moon_patched), cache(transfers.to_moon)
_through_lcs = cache(transfers.to_moon_through_lcs)


def _designs(published: dict[str, Any]) -> tuple[Any, Any, Any, Any]:
    paper, benchmark = published["patched"], published["benchmark"]
    case = paper["parking_km"], paper["inclination_deg"]
    return (
        _patched(*case),
        _patched(*case, paper["patch_beta_deg"]),
        _through_lcs(published["through_lcs"]["parking_km"]),
        _front(a3.Bicircular(**benchmark["constants"]), benchmark["parking_km"], benchmark["lunar_km"], 200),
    )


def checks(published: dict[str, Any]) -> Iterator[Check]:
    for remembered in (_patched, _through_lcs, _front):
        remembered.cache_clear()
    best, at_beta, through, front = _designs(published)
    yield from _patched_checks(published["patched"], best, at_beta)
    yield from _amplitudes(published["patched"])
    yield at_most("B: patch burn (m/s)", published["through_lcs"]["patch_mps"], through.burns[1].delta_v_mps, _AS_GOOD)
    for name, design in [("A", best), ("A at the paper's β", at_beta), ("B", through)]:
        yield at_most(
            f"{name}: energy at perilune (km²/s²)", 0, design.facts["capture_energy_km2_s2"], "negative: a capture"
        )
        # The Sun–Earth tube runs into the Earth, so its cut is not closed. Outside it, an orbit does not transit L2.
        solar = a3.lcs.transit(design.legs[0].model, design.legs[0].state1, 2, -10.0).transits[0]
        yield agrees(f"{name}: patch outside the Sun–Earth cut", 1, float(not solar), 0, "1 is yes")
        boundary, place = _cuts.capture_manifold(design)
        yield agrees(
            f"{name}: patch inside the extracted L2 manifold", 1, float(boundary.contains(place)), 0, "1 is yes"
        )
    yield from _benchmark(published["benchmark"], front)
    designs = [best, at_beta, through, *front.transfers]
    reason = "all: every leg and join within 1 km and 1 cm/s, and no impact"
    yield cross_check(
        "Designs that Fortran confirms", len(designs), lambda: sum(bool(d.verify()) for d in designs), 0, reason
    )


def _patched_checks(paper: dict[str, Any], best: transfers.Transfer, at_beta: transfers.Transfer) -> Iterator[Check]:
    total = paper["departure_mps"] + paper["patch_mps"]
    for name, design in [("A", best), ("A at the paper's β", at_beta)]:
        yield at_most(f"{name}: patch burn (m/s)", paper["patch_mps"], design.burns[1].delta_v_mps, _AS_GOOD)
        yield at_most(f"{name}: total (m/s)", total, design.total_delta_v_mps, _AS_GOOD)
    constants = "0.2%: the paper's constants are unknown"
    first, second = at_beta.legs
    synodic = 1 / second.model.time_days - 1 / first.model.time_days
    for name, theirs, ours in [
        ("departure burn (m/s)", paper["departure_mps"], at_beta.burns[0].delta_v_mps),
        ("days to the patch", paper["days_to_patch"], first.days),
        ("days to capture", paper["days_to_capture"], second.days),
        (
            "β at capture (degrees)",
            paper["capture_beta_deg"],
            (paper["patch_beta_deg"] + math.degrees(synodic * second.days)) % 360,
        ),
    ]:
        check = agrees(f"A at the paper's β: {name}", theirs, ours, 0.05, "half a unit of the first decimal")
        yield or_differs(check, _OTHER, lambda: bool(at_beta.verify()))

    estimate = transfers.departure_estimate_mps(paper["amplitude"], paper["parking_km"])
    check = agrees(
        "Departure by equation (10) (m/s)", paper["departure_mps"], estimate, 0.002 * paper["departure_mps"], constants
    )
    note = "Equation (10) lacks a square root on its last term, and ξ has its signs reversed. Both are mended."
    yield replace(check, verdict="erratum", note=note) if check.verdict == "pass" else check

    hohmann = sum(transfers.hohmann_to_moon_mps(paper["parking_km"]))
    yield agrees(
        "Hohmann, with the whole speed difference (m/s)", paper["hohmann_mps"], hohmann, 0.002 * hohmann, constants
    )
    about = "one point: the paper says about 20%"
    yield agrees(
        "Saving as the paper counts it (%)",
        paper["saving_percent"],
        100 * (1 - best.burns[0].delta_v_mps / hohmann),
        1,
        about,
    )
    orbit_km = best.facts["perilune_altitude_km"]
    alike = (best.total_delta_v_mps + best.facts["to_circularise_mps"]) / sum(
        transfers.hohmann_to_moon_mps(paper["parking_km"], orbit_km)
    )
    note = (
        "The paper's figure omits the patch burn, and compares a ballistic capture with a Hohmann transfer that "
        f"pays to arrive. Here both end in the circular orbit at our perilune, {orbit_km:,.0f} km high."
    )
    yield or_differs(
        agrees("Saving, like for like (%)", paper["saving_percent"], 100 * (1 - alike), 1, about),
        note,
        lambda: bool(best.verify()),
    )


def _confirmed(amplitude: float, altitude_km: float) -> bool:
    """Whether 200 trajectories of the tube, in Fortran, reach that altitude within 1% of the radius and no lower."""
    model = a3.CR3BP.of("sun", "earth+moon")
    starts = a3.orbits.lyapunov(model, 2, amplitude_x=amplitude).manifold("unstable", duration=0.0).starts
    ends = a3.propagate(model, starts, 20.0, events=a3.Periapsis(stop_after=1, within=0.005), method="rk78").state
    lowest = np.hypot(*model.to_km(a3.frames.to_centred(model, ends, "secondary"))[:, :2].T).min()
    return bool(-1e-6 < lowest / (altitude_km + (a3.body("earth").equator_km or 0)) - 1 < 0.01)


def _amplitudes(paper: dict[str, Any]) -> Iterator[Check]:
    for amplitude, theirs in paper["table"]:
        ours = transfers.lowest_altitude_km(amplitude)
        check = agrees(
            f"Lowest altitude for amplitude {amplitude:.6f} (km)",
            theirs,
            ours,
            0.01 * (theirs + 6378),
            "1% of the radius",
        )
        yield or_differs(check, _TABLE, partial(_confirmed, amplitude, ours))
    ours = transfers.smallest_amplitude(paper["parking_km"])
    check = agrees(
        "Least amplitude that reaches 200 km", paper["amplitude"], ours, 5e-7, "half a unit of the last printed digit"
    )
    yield or_differs(check, _TABLE, partial(_confirmed, ours, paper["parking_km"]))


def _benchmark(benchmark: dict[str, Any], front: transfers.Front) -> Iterator[Check]:
    burns = np.array(transfers.hohmann_to_moon_mps(benchmark["parking_km"], benchmark["lunar_km"]))
    real = a3.CR3BP.of("earth", "moon")

    def reaches_the_moon() -> bool:
        radius, scale = real._orbit_radius("earth", benchmark["parking_km"]), math.sqrt(1 - real.mu) * real.speed_mps
        state, top = [radius, 0, 0, radius**-0.5 + burns[0] / scale - radius], a3.Apoapsis("primary", stop_after=1)
        return abs(np.hypot(*a3.propagate(a3.CR3BP(1e-30), state, 3.0, events=top, method="rk78").state[:2]) - 1) < 1e-8

    ours = burns.sum() * front.model.speed_mps / real.speed_mps
    check = agrees(
        "C: Hohmann, in the benchmark's units (m/s)", benchmark["hohmann_mps"], ours, 0.5, "the last printed digit"
    )
    yield or_differs(
        check, "The source does not say how it computed this. Ours is from patched conics.", reaches_the_moon
    )
    for days, cost in benchmark["interior"]:
        reason = "at least as good, within the rounding of its days and m/s"
        yield at_most(
            f"C: Topputo's {days}-day transfer (m/s)", cost + 0.5, front.cheapest(days + 0.5).total_delta_v_mps, reason
        )
    for days, cost in benchmark["goals"]:
        yield at_most(
            f"C: our goal within {days} days (m/s)", cost, front.cheapest(days).total_delta_v_mps, "no dearer"
        )
    reason = "no cheaper: the bound is for three bodies, so a lower total would need explaining"
    yield at_least(
        "C: cheapest against Sweetser's bound (m/s)",
        benchmark["lower_bound_mps"],
        front.cheapest().total_delta_v_mps,
        reason,
    )
    misses = []
    for design in front.transfers:
        for leg, state, body, km in [
            (design.legs[0], "state0", "primary", "parking_km"),
            (design.legs[-1], "state1", "secondary", "lunar_km"),
        ]:
            distance = np.hypot(*a3.frames.to_centred(leg.model, getattr(leg, state), body)[:2])
            misses.append(1000 * abs(distance - leg.model._orbit_radius(body, benchmark[km])) * leg.model._km)
    yield agrees("C: largest miss of an altitude (m)", 0, max(misses), 10, "10 m")


def figures(published: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    from astro3b.plots._style import panels
    from astro3b.plots._transfers import patch_figure

    best, _, through, front = _designs(published)
    yield "Figs. 1 to 4 of Gong et al. The manifolds at the patch of design A", patch_figure(best)
    yield "Design A", best.plot().figure
    row, heights = panels(2), np.array([200, 1000, 3000, 6000, 10_000, 20_000, 36_000])
    for amplitude in (0.0007, 0.0013, 0.002):
        row[0].plot(
            heights, [transfers.departure_estimate_mps(amplitude, km) for km in heights], label=f"amplitude {amplitude}"
        )
    row[1].plot(
        heights,
        [transfers.departure_estimate_mps(transfers.smallest_amplitude(km), km) for km in heights],
        label="manifold",
    )
    row[1].plot(heights, [sum(transfers.hohmann_to_moon_mps(km)) for km in heights], label="Hohmann, with its arrival")
    for ax in row:
        ax.set(xlabel="parking altitude (km)", ylabel="Δv (m/s)")
        ax.legend()
    yield "Figs. 5 and 6. The estimated departure burn, and the paper's comparison with Hohmann", row[0].figure
    yield "Fig. 14 of Qi and Xu. The manifolds at the patch of design B", patch_figure(through)
    yield "Figs. 15 and 16. Design B", through.plot().figure
    yield "The front of the two-burn benchmark", front.plot().figure
    yield "Its cheapest transfer", front.cheapest().plot().figure
