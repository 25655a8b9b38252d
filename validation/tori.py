"""Periodic orbits of the elliptic and bicircular problems, found from those of the circular one; and tori."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

import astro3b as a3

from .checks import Check, agrees, cross_check, own

_STATE = "1e-9: the orbit's slowest direction is known no better, its multiplier being near 1"
_DIGITS = "the last printed digit"


def checks(published: dict[str, Any]) -> Iterator[Check]:
    yield from _elliptic(published["elliptic"])
    yield from _bicircular(published["bicircular"])
    yield from _retrograde(published["retrograde"])
    yield from _tori()


def _counterparts(model: a3.Elliptic, row: dict[str, Any]) -> list[a3.orbits.ForcedOrbit]:
    """Of the circular problem's resonant orbit: by continuation and, for a planar one, by correcting it directly."""
    revolutions, periods = row["laps"]
    circular = getattr(a3.orbits, row["family"])(model.circular, 1, period=2 * math.pi * periods / revolutions, match=0)
    found = [a3.orbits.carry(circular, model, phase=0.0)]
    return found if row["z"] else [*found, a3.orbits.correct(model, circular.state, 2 * math.pi * periods)]


def _elliptic(published: dict[str, Any]) -> Iterator[Check]:
    model = a3.Elliptic(published["mu"], published["eccentricity"])
    for row in published["orbits"]:
        name = "Elliptic {}, {}:{}".format(row["family"], *row["laps"])
        # A resonant orbit can have several counterparts. The nearest is compared.
        states = [(orbit, orbit.state) for orbit in _counterparts(model, row)]
        orbit, state = min(states, key=lambda each: abs(each[1][0] - row["x"]))
        values = {"x": state[0], "vy": state[len(state) // 2 + 1]} | ({"z": state[2]} if row["z"] else {})
        for key, value in values.items():
            yield agrees(f"{name}: {key}", row[key], value, 1e-9, _STATE)
    largest, second = published["multipliers"]
    yield agrees(f"{name}: largest multiplier", largest, abs(orbit.multipliers[0]), 100, _DIGITS)
    yield agrees(f"{name}: second multiplier", second, abs(orbit.multipliers[1]), 1e-4, _DIGITS)


def _bicircular(published: dict[str, Any]) -> Iterator[Check]:
    model = a3.Bicircular(**published["constants"], sun_phase=math.pi)
    first, second = a3.orbits.carry(1, model), a3.orbits.carry(2, model)
    yield agrees("In place of L1: multiplier", published["l1_multiplier"], first.multipliers[0].real, 1e5, _DIGITS)
    angles = np.angle(first.multipliers[1:5]) / first.period
    for number, frequency in enumerate(published["l1_frequencies"], 1):
        # A frequency is defined only up to its sign and to multiples of the Sun's rate.
        same = angles + model.sun_rate * np.round((frequency - angles) / model.sun_rate)
        ours = same[abs(same - frequency).argmin()]
        yield agrees(f"In place of L1: frequency {number}", frequency, ours, 1e-8, "1e-8, as the source says")
    real, circling = second.multipliers[:2].real, second.multipliers[2]
    ours = [*real, circling.real, abs(circling.imag)]
    names = ["largest multiplier", "second multiplier", "third, real part", "third, imaginary part"]
    for name, theirs, value in zip(names, published["l2_real"] + published["l2_complex"], ours, strict=True):
        yield agrees(f"Near L2: {name}", theirs, value, 1e-8 * theirs, "1e-8 relative, as for the frequencies")
    name, reason = (
        "The L1 orbit's stable manifold, from the LCS surface",
        "1e-8: what that surface's curves are good to",
    )
    yield own(agrees(name, 0, _off_the_surface(first), 1e-8, reason))


def _off_the_surface(orbit: a3.orbits.ForcedOrbit) -> float:
    """At each phase of the Sun the manifold is one trajectory, which crosses a section beside its surface's tip."""
    hits = orbit.manifold("stable", "primary", count=1).cut(x=0.6, direction=+1)
    model = replace(orbit.model, sun_phase=orbit.model.sun_angle(hits.times[0]))
    section = a3.Section(model, x=0.6, energy=model.hamiltonian(hits.states[0]))
    return float(a3.lcs.transit_boundary(section).distance(section.points(hits.states[0])))


def _retrograde(published: dict[str, Any]) -> Iterator[Check]:
    """From Kepler's retrograde circle that makes two revolutions in the Sun's period, tilted out of the plane."""
    model = a3.Bicircular(**published["constants"])
    period, tilt = 2 * math.pi / model.sun_rate, 0.3
    radius = (4 * math.pi / period - 1) ** (-2 / 3)
    speed = radius**-0.5
    orbit = a3.orbits.correct(
        model, [-radius, 0, 0, 0, radius + speed * math.cos(tilt), -speed * math.sin(tilt)], period
    )
    for name, index in [("x", 0), ("vy", 4), ("vz", 5)]:
        reason = "1e-6: the source's constants are rounded, and the orbit's multipliers are near 1"
        yield agrees(f"Oshima's orbit: {name}", published["state"][index], orbit.state[index], 1e-6, reason)


def _examples() -> list[a3.orbits.Torus]:
    model = a3.CR3BP.of("earth", "moon")
    return [
        a3.orbits.torus(a3.orbits.halo(model, 2, amplitude_z_km=20_000), amplitude_km=8000),
        a3.orbits.torus(a3.orbits.halo(model, 2, "south", resonance="9:2"), amplitude_km=2000),
        a3.orbits.torus(a3.orbits.dro(model, period_days=13), amplitude_km=10_000, mode=1),
        a3.orbits.lissajous(model, 2, amplitude_y_km=8000, amplitude_z_km=5000),
    ]


def _tori() -> Iterator[Check]:
    for torus in _examples():
        yield cross_check(f"Invariance of a {torus.family}, Fortran", 0, torus.verify, 1e-9, "what is promised")


def figures(published: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    model = a3.Elliptic(published["elliptic"]["mu"], published["elliptic"]["eccentricity"])
    yield (
        "The halo orbit of five revolutions in the elliptic problem",
        _counterparts(model, published["elliptic"]["orbits"][2])[0].plot().figure,
    )
    yield "A quasi-halo torus", _examples()[0].plot().figure
