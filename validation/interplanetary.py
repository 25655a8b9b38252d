"""Earth to Mars and Earth to Venus, from one Lyapunov orbit to another."""

import math
from collections.abc import Iterator
from functools import cache, partial
from typing import Any

import numpy as np

import astro3b as a3
from astro3b import transfers

from .checks import Check, agrees, at_most, cross_check, no_dearer, or_differs, or_erratum, own

_AU_KM = 149_597_870.7
_DIGIT = "half a unit of the last printed digit"
_SIDE = (
    "The paper does not say on which side it measures amplitudes, nor which periapsis it uses. The far side and the "
    "first periapsis give its other three burns. Neither side gives this one, at any of the first five periapses."
)
_OPTIMUM = (
    "The optimum follows from the two periapses, which the paper does not list; ours give its first burns only to 1%. "
    "The valley of the total is flat, so the paper's Nelder–Mead may also have stopped elsewhere in it."
)
_design, _orbit = cache(transfers.between_planets), cache(a3.orbits.lyapunov)


def _system(published: dict[str, Any], planet: str) -> a3.CR3BP:
    return a3.CR3BP.of("sun", planet, published["distance_au"][planet] * _AU_KM)


def _ends(published: dict[str, Any], planet: str) -> list[a3.orbits.Orbit]:
    """The departure and the arrival orbit, each with its amplitude on the side away from the planet."""
    ends = [("earth", published[planet]["departure"]), (planet, published[planet]["arrival"])]
    return [_orbit(_system(published, body), point, amplitude_x_km=km) for body, (point, km) in ends]


def _confirmed(orbit: a3.orbits.Orbit, found: transfers.ManifoldBurns) -> bool:
    """Whether the Fortran integrator, from the same phase, reaches a periapsis with that burn."""
    tube, sense = orbit.manifold("stable" if found.capture else "unstable", count=1), -1 if found.capture else 1
    end = a3.propagate(
        found.model,
        tube.starts_at(found.phases[0])[0],
        sense * found.days[0] / found.model.time_days,
        tol=1e-14,
        method="rk78",
    ).state
    return (
        abs(
            transfers.hyperbolic_burn_mps(found.model, end, found.excess_mps, capture=found.capture)
            - found.delta_v_mps[0]
        )
        < 0.05
    )


def checks(published: dict[str, Any]) -> Iterator[Check]:
    _design.cache_clear()
    for planet in ("mars", "venus"):
        yield from _first_design(published, planet)
        yield from _optimised(published, planet)

    earth, excess = _system(published, "earth"), published["excess_mps"]
    pair = [a3.orbits.lyapunov(earth, point, jacobi=published["map_jacobi"]) for point in (1, 2)]
    for words, speed, better in [("outer", excess, 0), ("inner", -excess, 1)]:
        costs = np.array(
            [
                [transfers.manifold_burns(o, speed, capture=c, periapses=1).delta_v_mps[0] for o in pair]
                for c in (False, True)
            ]
        )
        for verb, row in zip(("Escape to", "Capture from"), costs, strict=True):
            name = f"{verb} an {words} planet: first-periapsis burn from L{better + 1} over L{2 - better}'s"
            yield own(at_most(name, 1, row[better] / row[1 - better], "the paper's claim is that it is cheaper"))
    stable, unstable = (
        pair[0].manifold(kind, count=50, duration=0.0).periapses(1).states for kind in ("stable", "unstable")
    )
    gap = abs(stable[-np.arange(50), :2] * [1, -1] - unstable[:, :2]).max() * earth.units.length_km
    name = "Stable periapses against the mirrored unstable ones (km)"
    yield own(agrees(name, 0, gap, 1, "rounding, magnified 1e7 times"))


def _first_design(published: dict[str, Any], planet: str) -> Iterator[Check]:
    table, title, ends = published[planet]["first"], planet.title(), _ends(published, planet)
    hohmann = transfers.hohmann(_system(published, "earth"), _system(published, planet))
    yield agrees(f"{title}: Hohmann angle", table["angle"], hohmann.angle, 5e-5, _DIGIT)
    # The angle is π less the time, so the paper's own angle gives its time a second way, to 0.005 days.
    implied = (math.pi - table["angle"]) * ends[0].model.time_days
    note = f"The paper's own angle means {implied:.2f} days, so the time is misprinted."
    yield or_erratum(agrees(f"{title}: Hohmann days", table["days"], hohmann.days, 5e-5, _DIGIT), implied, 0.005, note)
    if planet == "mars":
        yield agrees("Mars: excess speed (m/s)", published["excess_mps"], hohmann.departure_excess_mps, 0.05, _DIGIT)

    speeds = hohmann.departure_excess_mps, hohmann.arrival_excess_mps
    for burn, orbit, speed, theirs in zip(("escape", "capture"), ends, speeds, table["burns"], strict=True):
        found = transfers.manifold_burns(orbit, speed, capture=burn == "capture", periapses=1)
        reason = "1%: the paper's constants and sampling are unknown"
        check = agrees(f"{title}: first {burn} burn (m/s)", theirs, found.delta_v_mps[0], 0.01 * theirs, reason)
        if (planet, burn) == ("venus", "escape"):
            check = or_differs(check, _SIDE, partial(_confirmed, orbit, found))
        yield check


def _optimised(published: dict[str, Any], planet: str) -> Iterator[Check]:
    table, title, ends = published[planet]["optimised"], planet.title(), _ends(published, planet)
    alike, best = _design(*ends, periapses=1), _design(*ends)
    same = "as the paper: far side, first periapses"
    escape, capture = (
        at_most(f"{title}: optimised {burn.name} burn (m/s)", theirs, burn.delta_v_mps, same)
        for burn, theirs in zip(alike.burns, table["burns"], strict=True)
    )
    if planet == "mars":
        ours = alike.burns[0].delta_v_mps
        escape = or_differs(escape, _OPTIMUM, lambda: abs(_escape_in_fortran_mps(alike) - ours) < 0.05)
    yield from (escape, capture)
    yield at_most(f"{title}: optimised cruise days", table["days"], alike.facts["cruise_days"], same)
    check = agrees(f"{title}: optimised angle", table["angle"], alike.facts["angle"], 5e-5, _DIGIT)
    yield or_differs(check, _OPTIMUM, lambda: abs(_angle_in_fortran(alike) - alike.facts["angle"]) < 5e-5)
    for burn, theirs in zip(alike.burns, published[planet].get("manifolds_alone", []), strict=False):
        reason = "another paper's design for the same orbits, which this one quotes to beat it"
        yield at_most(f"{title}: {burn.name} against manifolds alone (m/s)", theirs, burn.delta_v_mps, reason)

    total = round(sum(table["burns"]), 1)
    yield no_dearer(f"{title}: total, best of five periapses (m/s)", total, best.total_delta_v_mps, "no dearer")

    def largest_gap() -> float:
        return max(design.verify().position_gaps_km.max() for design in (alike, best))

    yield cross_check(f"{title}: largest gap of a leg in Fortran (km)", 0, largest_gap, 1, "1 km")


def _cruise(design: transfers.Transfer) -> list[transfers.Leg]:
    return [leg for leg in design.legs if isinstance(leg.model, a3.PlanetPerturbed)]


def _escape_in_fortran_mps(design: transfers.Transfer) -> float:
    """The jump in velocity at the Earth between the manifold, flown forward, and the cruise, flown backward."""
    cruise = _cruise(design)[0]
    manifold = design.legs[design.legs.index(cruise) - 1]
    before = manifold.inertial_km(manifold.fly(method="rk78").state, manifold.t1)
    back = a3.propagate(cruise.model, cruise.state1, cruise.t0 - cruise.t1, t0=cruise.t1, tol=1e-15, method="rk78")
    return 1000 * math.dist(before[3:], cruise.inertial_km(back.state, cruise.t0)[3:])


def _angle_in_fortran(design: transfers.Transfer) -> float:
    """The target's angle from the Sun–Earth line when the cruise, flown in Fortran, comes nearest to it."""
    leg = _cruise(design)[-1]
    arrival = a3.Periapsis("planet", stop_after=1, within_km=500_000)
    flight = a3.propagate(leg.model, leg.state0, 2 * (leg.t1 - leg.t0), t0=leg.t0, events=arrival, method="rk78")
    x, y, _ = leg.model.position("planet", flight.time)
    return math.atan2(y, x)


def figures(published: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    from .drawing import panels

    pair = [a3.orbits.lyapunov(_system(published, "earth"), point, jacobi=published["map_jacobi"]) for point in (1, 2)]
    yield (
        "Fig. 3. The first five periapses of the Earth's L1 manifold",
        pair[0].manifold("unstable", count=600).periapses().plot().figure,
    )
    grid = panels(2, 2)
    for i, ax in enumerate(grid):
        transfers.manifold_burns(pair[i % 2], published["excess_mps"], capture=i > 1).plot(ax)
    yield "Figs. 5 to 8. Escape (above) and capture burns, with the periapses of L1 (left) and L2", grid[0].figure
    yield "Figs. 9 to 11. Earth to Mars", _design(*_ends(published, "mars"), periapses=1).plot().figure
    yield "Fig. 12. Earth to Venus", _design(*_ends(published, "venus"), periapses=1).plot().figure
