"""Halo orbits of perturbed models, and the named models written as a user would write them."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import astro3b as a3

from .checks import Check, agrees, cross_check, own

_SOLVED = "1e-10: both orbits are solved to about 1e-12, and magnify that some hundred times"
_DIGITS = "the last printed digit"
_FLOWN = "1e-10: a hundred times the tolerance of a step"
_START, _DURATION = [0.5, 0.1, 0.1, 0.0, 0.7, 0.1], 3.0


def checks(published: dict[str, Any]) -> Iterator[Check]:
    for name, halo in _halos(published).items():
        row = published[name.lower()]
        x, _, z, _, vy, _ = halo.state
        ours = {"x": x, "z": z, "vy": vy, "period": halo.period, "C": halo.jacobi}
        for key, value in row["values"].items():
            yield agrees(f"{name}: {key}", value, ours[key], 1e-10, _SOLVED)
        if "stability_index" in row:
            yield agrees(f"{name}: stability index", row["stability_index"], halo.stability_index, 1e-4, _DIGITS)
        yield cross_check(f"{name}: its gap, in Fortran", 0, lambda halo=halo: _gap(halo), 1e-10, _SOLVED)  # type: ignore[misc]

    row = published["enceladus"]
    yield own(agrees("Enceladus: the circular rate", row["circular_rate"], _enceladus(row, None).rate, 1e-8, _DIGITS))
    for name, (named, written) in _named_and_written().items():
        flights = [a3.propagate(model, _START, _DURATION, stm=True) for model in (named, written)]
        difference = abs(flights[0].stm - flights[1].stm).max() / abs(flights[0].stm).max()
        yield own(
            agrees(f"{name}, written out: state", 0, abs(flights[0].state - flights[1].state).max(), 1e-10, _FLOWN)
        )
        yield own(agrees(f"{name}, written out: transition matrix", 0, difference, 1e-10, _FLOWN))


def _halos(published: dict[str, Any]) -> dict[str, a3.orbits.Orbit]:
    sail, push, moon = (published[name] for name in ("sail", "push", "enceladus"))
    lit = a3.Perturbed(a3.CR3BP(sail["mu"]), lightness=sail["lightness"])
    pushed = a3.Perturbed(a3.CR3BP(push["mu"]), potential=lambda _, r: -push["acceleration"] * r[0])
    return {
        "Sail": a3.orbits.halo(lit, sail["point"], sail["branch"], amplitude_z=abs(sail["z"])),
        "Push": a3.orbits.halo(pushed, push["point"], push["branch"], amplitude_z=abs(push["z"])),
        "Enceladus": a3.orbits.halo(_enceladus(moon, moon["rate"]), 2, "south", period=moon["period"], match=0),
    }


def _enceladus(row: dict[str, Any], rate: Any) -> a3.Perturbed:
    zonal = {}
    for role, body in [("primary", row["saturn"]), ("secondary", row["moon"])]:
        harmonics = dict(zip(body["degrees"], body["values"], strict=True))
        zonal[role] = harmonics | {"radius": body["radius_km"] / row["distance_km"]}
    return a3.Perturbed(a3.CR3BP(row["mu"]), zonal=zonal, rate=rate)


def _gap(orbit: a3.orbits.Orbit) -> float:
    """Between the flights half a period each way."""
    halves = np.array([0.5, -0.5]) * orbit.period
    ends = a3.propagate(orbit.model, orbit.state, halves, method="rk78", tol=1e-15).state
    return float(abs(ends[0] - ends[1]).max())


def _named_and_written() -> dict[str, tuple[Any, Any]]:
    bicircular, elliptic = a3.Bicircular(0.01215, sun_phase=0.7), a3.Elliptic(0.01215, 0.2)

    def sun(t: Any, r: Any) -> Any:
        angle = bicircular.sun_phase - bicircular.sun_rate * t
        place = bicircular.sun_distance * np.array([np.cos(angle), np.sin(angle), 0])
        return bicircular.sun_mass * (r @ place / bicircular.sun_distance**3 - 1 / np.linalg.norm(r - place))

    def hill(_: Any, state: Any) -> list[Any]:
        x, y, z, vx, vy, vz = state
        pull = np.linalg.norm(state[:3]) ** -3
        return [vx, vy, vz, 2 * vy + 3 * x - pull * x, -2 * vx - pull * y, -z - pull * z]

    def pulsating(anomaly: Any, state: Any) -> Any:
        r, v, swell = state[:3], state[3:], elliptic.eccentricity * np.cos(anomaly)
        force = r * [1, 1, -swell]
        for body in ("primary", "secondary"):
            away = r - elliptic.position(body)
            force = force - elliptic.mass(body) * away / np.linalg.norm(away) ** 3
        return np.concatenate([v, force / (1 + swell) + np.cross(v, [0, 0, 2])])

    return {
        "The bicircular problem": (bicircular, a3.Perturbed(bicircular.circular, potential=sun)),
        "Hill's problem": (a3.Hill(), a3.Equations(hill, 6)),
        "The elliptic problem": (elliptic, a3.Equations(pulsating, 6)),
    }


def figures(published: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    halos = _halos(published)
    yield "The halo orbit of a sail", halos["Sail"].plot().figure
    yield "A halo orbit of Enceladus, under zonal harmonics", halos["Enceladus"].plot().figure
