"""Earth to Mars and Earth to Venus, from one Lyapunov orbit to another."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

import astro3b as a3
from astro3b import transfers
from astro3b.bodies import _AU_KM

from .checks import Check, agrees, at_most, cross_check, or_differs

_DIGIT = "half a unit of the last printed digit"
_SIDE = (
    "The paper does not say on which side it measures amplitudes, nor which periapsis it uses. "
    "Neither side gives all its burns."
)
_OWN = "The cruise is optimised between our own periapses, which are not the paper's."
_ALONE = "The paper does not say where this burn is made. Ours is the cheapest on the periodic orbit itself."
_design = cache(transfers.between_planets)


def _system(published: dict[str, Any], planet: str) -> a3.CR3BP:
    return a3.CR3BP.of("sun", planet, published["distance_au"][planet] * _AU_KM)


@cache
def _orbit(model: a3.CR3BP, point: int, km: float, far: bool = True) -> a3.orbits.Orbit:
    """With the amplitude on the side away from the planet, or toward it."""
    from scipy.optimize import brentq

    def near_side(amplitude: float) -> float:
        orbit = a3.orbits.lyapunov(model, point, amplitude_x_km=amplitude)
        return abs(orbit(orbit.period / 2)[0] - model.libration_point(point)[0]) * model._km - km

    return a3.orbits.lyapunov(model, point, amplitude_x_km=km if far else brentq(near_side, km / 2, km, xtol=1e-3))


def _ends(published: dict[str, Any], planet: str, far: bool = True) -> list[a3.orbits.Orbit]:
    ends = [("earth", published[planet]["departure"]), (planet, published[planet]["arrival"])]
    return [_orbit(_system(published, body), point, km, far) for body, (point, km) in ends]


def _confirmed(orbit: a3.orbits.Orbit, found: transfers.ManifoldBurns) -> bool:
    """Whether the Fortran integrator, from the same phase, reaches a periapsis with that burn."""
    tube, sense = orbit.manifold("stable" if found.capture else "unstable", count=1), -1 if found.capture else 1
    end = a3.propagate(
        found.model,
        tube._starts(found.phases[:1])[0],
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
        yield from _table(published, planet)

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
            yield at_most(name, 1, row[better] / row[1 - better], "the claim is that it is cheaper")
    stable, unstable = (
        pair[0].manifold(kind, count=50, duration=0.0).periapses(1).states for kind in ("stable", "unstable")
    )
    gap = abs(stable[-np.arange(50), :2] * [1, -1] - unstable[:, :2]).max() * earth._km
    yield agrees("Stable periapses against the mirrored unstable ones (km)", 0, gap, 1, "rounding, magnified 1e7 times")


def _table(published: dict[str, Any], planet: str) -> Iterator[Check]:
    table, title, ends = published[planet], planet.title(), _ends(published, planet)
    first = transfers.hohmann(_system(published, "earth"), _system(published, planet))
    speeds = first.departure_excess_mps, first.arrival_excess_mps
    yield agrees(f"{title}: Hohmann angle", table["first"]["angle"], first.angle, 5e-5, _DIGIT)
    check = agrees(f"{title}: Hohmann days", table["first"]["days"], first.days, 5e-5, _DIGIT)
    # The angle is π less the time, so the paper's own angle gives its time a second way.
    implied = (math.pi - table["first"]["angle"]) * ends[0].model.time_days
    if abs(implied - first.days) < 0.005 and abs(implied - table["first"]["days"]) > 1:
        check = replace(
            check, verdict="erratum", note=f"The paper's own angle means {implied:.2f} days, so the time is misprinted."
        )
    yield check
    if planet == "mars":
        yield agrees("Mars: excess speed (m/s)", published["excess_mps"], speeds[0], 0.05, _DIGIT)

    for far, side in [(True, "far side"), (False, "planet's side")]:
        for capture, orbit in enumerate(_ends(published, planet, far)):
            found, theirs = (
                transfers.manifold_burns(orbit, speeds[capture], capture=bool(capture), periapses=1),
                table["first"]["burns"][capture],
            )
            name = f"{title}: first {('escape', 'capture')[capture]} burn, {side} (m/s)"
            check = agrees(
                name, theirs, found.delta_v_mps[0], 0.01 * theirs, "1%: the paper's constants and sampling are unknown"
            )
            yield or_differs(check, _SIDE, partial(_confirmed, orbit, found))
    for capture, theirs in enumerate(table.get("manifolds_alone", [])):
        orbit = ends[capture]
        times = np.linspace(0, orbit.period, 400)

        def cheapest(method: str, orbit: Any = orbit, times: Any = times, capture: int = capture) -> float:
            path = a3.propagate(orbit.model, orbit.state, times, method=method).state
            return min(
                transfers.hyperbolic_burn_mps(
                    orbit.model, path, speeds[capture], capture=bool(capture), prograde=p
                ).min()
                for p in (True, False)
            )

        check = agrees(
            f"{title}: {('escape', 'capture')[capture]} with no periapsis (m/s)",
            theirs,
            cheapest("taylor"),
            0.01 * theirs,
            "1%, as above",
        )
        yield or_differs(check, _ALONE, lambda cheapest=cheapest: abs(cheapest("rk78") - cheapest("taylor")) < 0.01)  # type: ignore[misc]

    design, theirs = _design(*ends), table["optimised"]
    yield at_most(
        f"{title}: optimised total (m/s)", round(sum(theirs["burns"]), 1), design.total_delta_v_mps, "no dearer"
    )
    rows = [
        (f"{burn.name} burn (m/s)", value, burn.delta_v_mps, 0.05)
        for burn, value in zip(design.burns, theirs["burns"], strict=True)
    ]
    rows += [
        ("cruise days", theirs["days"], design.facts["cruise_days"], 5e-5),
        ("angle", theirs["angle"], design.facts["angle"], 5e-5),
    ]
    for name, value, ours, tolerance in rows:
        yield or_differs(
            agrees(f"{title}: optimised {name}", value, ours, tolerance, _DIGIT), _OWN, lambda: bool(design.verify())
        )
    yield cross_check(
        f"{title}: largest gap of a leg in Fortran (km)", 0, lambda: design.verify().position_gaps_km.max(), 1, "1 km"
    )


def figures(published: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    from astro3b.plots._style import panels

    pair = [a3.orbits.lyapunov(_system(published, "earth"), point, jacobi=published["map_jacobi"]) for point in (1, 2)]
    yield (
        "Fig. 3. The first five periapses of the Earth's L1 manifold",
        pair[0].manifold("unstable", count=600).periapses().plot().figure,
    )
    grid = panels(2, 2)
    for i, ax in enumerate(grid):
        transfers.manifold_burns(pair[i % 2], published["excess_mps"], capture=i > 1).plot(ax)
    yield "Figs. 5 to 8. Escape (above) and capture burns, with the periapses of L1 (left) and L2", grid[0].figure
    yield "Figs. 9 to 11. Earth to Mars", _design(*_ends(published, "mars")).plot().figure
    yield "Fig. 12. Earth to Venus", _design(*_ends(published, "venus")).plot().figure
