"""Periodic orbits found from scratch, against JPL's catalog; and the orbits of comet Oterma."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import astro3b as a3

from .checks import Check, agrees, cross_check, or_erratum, own

_CATALOG = "1e-8: the catalog's orbits close to about that"
_INDEX = "1e-4 relative: the catalog's index carries noise of 2e-5 and more"


def checks(published: dict[str, Any]) -> Iterator[Check]:
    model = a3.CR3BP(published["mu"])
    found = []
    for options, jacobi, period, index in published["members"]:
        # A family can have several members of one constant or period. All are found, and the nearest compared.
        family = a3.orbits.family(model, **options, count=2)
        orbit = min(family.find(jacobi=jacobi), key=lambda each: abs(each.period - period))
        other = min(family.find(period=period), key=lambda each: abs(each.jacobi - jacobi))
        yield agrees(f"{family.name}: period", period, orbit.period, 1e-8, _CATALOG)
        yield agrees(f"{family.name}: Jacobi", jacobi, other.jacobi, 1e-8, _CATALOG)
        yield agrees(f"{family.name}: stability", index, orbit.stability_index, 1e-4 * index, _INDEX)
        found.append(orbit)
    found += [a3.orbits.long_period(model, point, amplitude_x=0.2) for point in (4, 5)]  # none is in the sample

    name = "Largest gap of these and two long-period orbits, Fortran"
    yield cross_check(name, 0, lambda: max(map(_gap, found)), 1e-8, _CATALOG)
    yield from _nrho(model, published["nrho"])
    yield from _oterma(published["oterma"])


def _gap(orbit: a3.orbits.Orbit) -> float:
    """The distance between the ends of half a period flown each way by the Fortran integrator."""
    ends = a3.propagate(orbit.model, orbit.state, np.array([0.5, -0.5]) * orbit.period, tol=1e-15, method="rk78").state
    return np.ptp(ends[:, : len(orbit.state) // 2], axis=0).max()


def _nrho(model: a3.CR3BP, published: dict[str, Any]) -> Iterator[Check]:
    spacing = "1e-3: the catalog lists only a nearby member, and its members are 0.002 apart"
    resonant = a3.orbits.halo(model, 2, "south", resonance="9:2")
    yield own(agrees("9:2 NRHO: period, by resonance", published["period"], resonant.period, 1e-3, spacing))
    orbit = a3.orbits.halo(model, 2, "south", period=published["period"])
    for name, value in zip(("x", "z", "vy"), orbit.state[[0, 2, 4]], strict=True):
        yield agrees(f"9:2 NRHO: {name}", published["state"][name], value, 1e-8, _CATALOG)
    yield agrees("9:2 NRHO: Jacobi", published["jacobi"], orbit.jacobi, 1e-8, _CATALOG)
    index = published["stability_index"]
    yield agrees("9:2 NRHO: stability", index, orbit.stability_index, 1e-4 * index, _INDEX)


def _oterma_orbits(published: dict[str, Any]) -> list[a3.orbits.Orbit]:
    model = a3.CR3BP(published["mu"])
    return [
        a3.orbits.lyapunov(model, point, jacobi=model.jacobi_from("shifted", published["constant"])) for point in (1, 2)
    ]


def _period_from_crossing(published: dict[str, Any]) -> float:
    """Twice the time in which the source's own crossing of the L1 orbit returns to the axis. No solver takes part."""
    model = a3.CR3BP(published["mu"])
    section = a3.Section(model, y=0.0, jacobi=model.jacobi_from("shifted", published["constant"]))
    method = "rk78" if a3.has_fortran() else "taylor"
    start, half_turn = section.states(published["x"][0], 0.0), a3.Plane("y", stop_after=1)
    return 2 * a3.propagate(model, start, 3.0, events=half_turn, tol=1e-16, method=method).time


def _oterma(published: dict[str, Any]) -> Iterator[Check]:
    orbits = _oterma_orbits(published)
    digits = "1e-11: the last printed digit of the period"
    for orbit, x in zip(orbits, published["x"], strict=True):
        yield agrees(f"Oterma L{orbit.point} orbit: x", x, orbit.state[0], 1e-11, digits)
    check = agrees("Oterma L1 orbit: period", published["period"], orbits[0].period, 1e-11, digits)
    yield or_erratum(check, _period_from_crossing(published), 1e-12, published["period_cause"])
    for departure, arrival in (orbits, orbits[::-1]):
        name = f"Oterma L{departure.point} to L{arrival.point} connection"
        link = a3.orbits.connections(departure, arrival)[0]
        yield own(agrees(f"{name}: mismatch", 0, link.mismatch, 1e-9, "what connections are solved to"))

        def gap(link: a3.orbits.Connection = link) -> float:
            return np.ptp(
                a3.propagate(link.model, link.starts, -link.times, tol=1e-15, method="rk78").state, axis=0
            ).max()

        yield cross_check(f"{name}: mismatch, Fortran", 0, gap, 1e-7, "errors of 1e-13, magnified up to 1e6 times")


def figures(published: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    model = a3.CR3BP.of("earth", "moon")
    halos = a3.orbits.family(model, "halo", 2, "south")
    yield "The L2 south halo family, from the Lyapunov family to the NRHOs", halos.plot().figure
    yield "Its stability and its bifurcations", halos.plot(show="stability").figure
    yield "The 9:2 NRHO", a3.orbits.halo(model, 2, "south", resonance="9:2").plot().figure
    first, second = _oterma_orbits(published["oterma"])
    link = a3.orbits.connections(first, second)[0]
    yield "A heteroclinic connection between Oterma's orbits", link.plot().figure
