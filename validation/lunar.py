"""Transfers to the Moon: patched three-body legs, a bicircular capture, and the two-burn benchmark."""

import math
from collections.abc import Iterator
from functools import cache, partial
from typing import Any

import astro3b as a3
from astro3b import transfers

from .checks import Check, agrees, at_least, at_most, condition, cross_check, measured, no_dearer, or_differs, own

_AS_GOOD = "a design must be at least as good as the published one"
_DECIMAL = 0.05  # half a unit of the first decimal
_TABLE = (
    "This row breaks the smooth run of the paper's own table, whose other rows are met. The lowest perigee, in place "
    "of the lowest point on the section, was tried with the amplitude on either side, and misses every row."
)
_DEPARTURE = (
    "The paper gives no patch point and no constants. At its two coast times and its β, every seed finds this same "
    "departure, and a patch burn under half of the paper's."
)
_BETA = (
    "It does not follow from the paper's own figures: 41.1 days of the synodic motion take 210° to 351°, "
    "or to 69° if β is counted the other way round."
)
_FRONT_EFFORT = 0.6
_AMPLITUDE_THAT_DIFFERS = 0.0008
# The figures show the designs that were checked.
_patched, _to_moon = cache(transfers.to_moon_patched), cache(transfers.to_moon)
_through_lcs = cache(transfers.to_moon_through_lcs)


def _captures(published: dict[str, Any], seed: int) -> dict[str, transfers.Transfer]:
    paper = published["patched"]
    case = paper["parking_km"], paper["inclination_deg"]
    coasts = {key: (paper[key] - _DECIMAL, paper[key] + _DECIMAL) for key in ("days_to_patch", "days_to_capture")}
    return {
        "A": _patched(*case, seed=seed),
        "Gong's example": _patched(*case, paper["patch_beta_deg"], **coasts, seed=seed),
        "B": _through_lcs(published["through_lcs"]["parking_km"], seed=seed),
    }


def _front(benchmark: dict[str, Any], seed: int) -> transfers.Front:
    model = a3.Bicircular(**benchmark["constants"])
    return _to_moon(model, benchmark["parking_km"], benchmark["lunar_km"], seed=seed, effort=_FRONT_EFFORT)


def checks(published: dict[str, Any], seed: int = 0) -> Iterator[Check]:
    for remembered in (_patched, _through_lcs, _to_moon):
        remembered.cache_clear()
    captures, benchmark = _captures(published, seed), published["benchmark"]
    yield from _table_1(published["patched"])
    yield from _example(published["patched"], captures["Gong's example"])
    yield from _savings(published["patched"], captures["Gong's example"], captures["A"])
    patch_mps = captures["B"].burns[1].delta_v_mps
    yield no_dearer("B: patch burn (m/s)", published["through_lcs"]["patch_mps"], patch_mps, _AS_GOOD)
    for name, design in captures.items():
        yield from map(own, _is_a_capture(name, design))

    front = _front(benchmark, seed)
    yield from _costs(benchmark, front)
    two_burns = list(front)
    yield own(agrees("C: largest miss of an altitude (m)", 0, _largest_miss_m(benchmark, two_burns), 10, "10 m"))
    designs = [*captures.values(), *two_burns]
    reason = "none: every leg and join is within 1 km and 1 cm/s, with no impact"
    yield cross_check("Designs that Fortran rejects", 0, lambda: sum(not each.verify() for each in designs), 0, reason)


def _table_1(paper: dict[str, Any]) -> Iterator[Check]:
    for amplitude, theirs in paper["table"]:
        ours, name = (
            transfers.lowest_altitude_km(amplitude, "section"),
            f"Lowest altitude for amplitude {amplitude:.6f}",
        )
        check = agrees(f"{name} (km)", theirs, ours, 0.01 * (theirs + 6378), "1% of the radius")
        if amplitude == _AMPLITUDE_THAT_DIFFERS:
            check = or_differs(check, _TABLE, partial(_lowest_in_fortran, amplitude, ours))
        yield check
    ours = transfers.smallest_amplitude(paper["parking_km"], "section")
    reason = "half a unit of the last printed digit"
    yield agrees("Least amplitude that reaches 200 km", paper["amplitude"], ours, 5e-7, reason)


def _lowest_in_fortran(amplitude: float, altitude_km: float) -> bool:
    """Whether 1,000 trajectories of the tube, in Fortran, reach that altitude within 1e-4 of the radius, no lower."""
    model = a3.CR3BP.of("sun", "earth")
    starts = a3.orbits.lyapunov(model, 2, amplitude_x=amplitude).manifold("unstable", count=1000, duration=0.0).starts
    section = a3.Plane("x", model.position("earth")[0], stop_after=1)
    ends_km = model.to_km(a3.propagate(model, starts, 20.0, events=section, method="rk78").state)
    radius_km = altitude_km + (a3.body("earth").equator_km or 0)
    return bool(-1e-6 < abs(ends_km[:, 1]).min() / radius_km - 1 < 1e-4)


def _example(paper: dict[str, Any], design: transfers.Transfer) -> Iterator[Check]:
    (first, second), (departure, patch) = design.legs, design.burns
    asked = "asked of the search, to half a unit of the first decimal"
    yield condition("Gong's example: days to the patch", paper["days_to_patch"], first.days, _DECIMAL, asked)
    yield condition("Gong's example: days to capture", paper["days_to_capture"], second.days, _DECIMAL, asked)
    yield no_dearer("Gong's example: patch burn (m/s)", paper["patch_mps"], patch.delta_v_mps, _AS_GOOD)

    check = at_most("Gong's example: departure burn (m/s)", paper["departure_mps"], departure.delta_v_mps, _AS_GOOD)
    yield or_differs(check, _DEPARTURE, lambda: abs(_departure_in_fortran_mps(first) - departure.delta_v_mps) < 0.01)

    synodic_rate = 1 / second.model.time_days - 1 / first.model.time_days
    beta = (paper["patch_beta_deg"] + math.degrees(synodic_rate * second.days)) % 360
    reason = "half a unit of the first decimal"
    check = agrees("Gong's example: β at capture (degrees)", paper["capture_beta_deg"], beta, _DECIMAL, reason)
    yield or_differs(check, _BETA, lambda: abs(_beta_in_fortran_deg(first, second) - beta) < _DECIMAL)

    # As printed, equation (10) lacks a square root on its last term, and ξ has its signs reversed.
    estimate = transfers.departure_estimate_mps(paper["amplitude"], paper["parking_km"])
    reason = "0.2%: it leaves out the turning of the frame, and the example's own energy"
    yield own(
        agrees("Equation (10), mended, less that departure (m/s)", 0, estimate - departure.delta_v_mps, 6.4, reason)
    )


def _departure_in_fortran_mps(leg: transfers.Leg) -> float:
    """The speed beyond the circular one, at the perigee that Fortran reaches backward from the patch."""
    perigee = a3.Periapsis("earth", stop_after=1, within_km=10_000)
    back = a3.propagate(leg.model, leg.state1, 1.1 * (leg.t0 - leg.t1), events=perigee, tol=1e-15, method="rk78")
    state = leg.inertial_km(back.state, back.time)
    return 1000 * (math.hypot(*state[3:]) - math.sqrt(a3.body("earth").gm_km3_s2 / math.hypot(*state[:3])))


def _beta_in_fortran_deg(solar: transfers.Leg, lunar: transfers.Leg) -> float:
    """The angle from the Sun–Earth line to the Earth–Moon line at the perilune that Fortran reaches from the patch.

    It is taken from where the legs' own axes put the two bodies. As in the paper, the Moon's plane is turned about the
    line of nodes into the ecliptic.
    """
    perilune = a3.Periapsis("moon", stop_after=1, within_km=30_000)
    duration = a3.propagate(lunar.model, lunar.state0, 2 * lunar.t1, events=perilune, tol=1e-15, method="rk78").time
    moon_x, moon_y, moon_z = lunar.inertial_km(lunar.model.state("moon"), duration)[:3]
    solar_time = solar.t1 + duration * lunar.model.time_days / solar.model.time_days
    sun_x, sun_y, _ = solar.inertial_km(solar.model.state("sun"), solar_time)[:3]
    moon_angle = math.atan2(moon_y, math.copysign(math.hypot(moon_x, moon_z), moon_x))
    return math.degrees(moon_angle - math.atan2(-sun_y, -sun_x)) % 360


def _savings(paper: dict[str, Any], example: transfers.Transfer, best: transfers.Transfer) -> Iterator[Check]:
    total = round(paper["departure_mps"] + paper["patch_mps"], 2)
    yield no_dearer("A, at the best β and times: total (m/s)", total, best.total_delta_v_mps, _AS_GOOD)
    hohmann = sum(transfers.hohmann_to_moon_mps(paper["parking_km"]))
    name, reason = "Hohmann, with the whole speed difference (m/s)", "0.2%: the paper's constants are unknown"
    yield agrees(name, paper["hohmann_mps"], hohmann, 0.002 * hohmann, reason)
    saving = 100 * (1 - example.burns[0].delta_v_mps / hohmann)
    reason = "one point: the paper says about 20%"
    yield agrees("Saving as the paper counts it (%)", paper["saving_percent"], saving, 1, reason)

    # The paper omits the patch burn, and compares a ballistic capture with a Hohmann transfer that pays to arrive.
    hohmann = sum(transfers.hohmann_to_moon_mps(paper["parking_km"], best.facts["perilune_altitude_km"]))
    saving = 100 * (1 - (best.total_delta_v_mps + best.facts["to_circularise_mps"]) / hohmann)
    reason = "some saving must remain when both end in the circular orbit at our perilune, whose height is the search's"
    yield own(at_least("Saving into the same lunar orbit (%)", 0, saving, reason))


def _is_a_capture(name: str, design: transfers.Transfer) -> Iterator[Check]:
    energy = design.facts["capture_energy_km2_s2"]
    yield at_most(f"{name}: energy at perilune (km²/s²)", 0, energy, "negative: a capture")
    # The Sun–Earth tube runs into the Earth, so its cut is not closed. Outside it, an orbit does not transit L2.
    solar = a3.lcs.transit(design.legs[0].model, design.legs[0].state1, 2, -10.0).transits[0]
    yield agrees(f"{name}: patch outside the Sun–Earth cut", 1, float(not solar), 0, "1 is yes")
    boundary, place = transfers.capture_manifold(design)
    yield agrees(f"{name}: patch inside the extracted L2 manifold", 1, float(boundary.contains(place)), 0, "1 is yes")


def _costs(benchmark: dict[str, Any], front: transfers.Front) -> Iterator[Check]:
    def cheapest(days: float) -> float:
        return front.cheapest(days).total_delta_v_mps

    days, cost = benchmark["hohmann"]
    yield no_dearer(f"C: Hohmann's {days}-day transfer (m/s)", cost, cheapest(days), _AS_GOOD)
    for days, cost in benchmark["interior"]:
        reason = "at least as good, within the rounding of its days and m/s"
        yield no_dearer(f"C: Topputo's {days}-day transfer (m/s)", cost, cheapest(days + 0.5), reason, rounding=0.5)
    reason = "no cheaper: the bound is for three bodies, so a lower total would need explaining"
    bound = benchmark["lower_bound_mps"]
    yield own(at_least("C: cheapest against Sweetser's bound (m/s)", bound, cheapest(200), reason))
    for days in (35, 90, 200):
        yield measured(f"C: cheapest within {days} days (m/s)", cheapest(days), "no published figure is at hand")


def _largest_miss_m(benchmark: dict[str, Any], designs: list[transfers.Transfer]) -> float:
    misses_km = []
    for design in designs:
        model, first, last = design.model, design.legs[0], design.legs[-1]
        ends = [
            (first.state0, "primary", model.primary, benchmark["parking_km"]),
            (last.state1, "secondary", model.secondary, benchmark["lunar_km"]),
        ]
        for state, role, body, altitude_km in ends:
            assert body and body.radius_km
            x, y, _, _ = model.to_km(a3.frames.to_centred(model, state, role))
            misses_km.append(abs(math.hypot(x, y) - body.radius_km - altitude_km))
    return 1000 * max(misses_km)


def figures(published: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    from .drawing import panels

    _, best, through = _captures(published, 0).values()
    front = _front(published["benchmark"], 0)
    yield "Figs. 1 to 4 of Gong et al. The manifolds at the patch of their example", best.plot(frame="patch").figure
    yield "That example", best.plot().figure
    row = panels(2)
    heights = [200, 3000, 10_000, 20_000, 36_000]
    for amplitude in (0.0007, 0.0013, 0.002):
        row[0].plot(
            heights, [transfers.departure_estimate_mps(amplitude, km) for km in heights], label=f"amplitude {amplitude}"
        )
    row[1].plot(
        heights,
        [transfers.departure_estimate_mps(transfers.smallest_amplitude(km, "section"), km) for km in heights],
        label="manifold",
    )
    row[1].plot(heights, [sum(transfers.hohmann_to_moon_mps(km)) for km in heights], label="Hohmann, with its arrival")
    for ax in row:
        ax.set(xlabel="parking altitude (km)", ylabel="Δv (m/s)")
        ax.legend()
    yield "Figs. 5 and 6. The estimated departure burn, and the paper's comparison with Hohmann", row[0].figure
    yield "Fig. 14 of Qi and Xu. The manifolds at the patch of design B", through.plot(frame="patch").figure
    yield "Figs. 15 and 16. Design B", through.plot().figure
    yield "The front of the two-burn benchmark", front.plot().figure
    yield "Its cheapest transfer", front.cheapest().plot().figure
