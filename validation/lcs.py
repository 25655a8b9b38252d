"""The five claims about time-dependent manifolds, and the checks of our own extraction."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

import astro3b as a3

from .checks import Check, agrees, at_least, at_most, cross_check, own

Floats = NDArray[np.float64]

_LATER = {"U3": "U3", "U4": "U1", "U5": "U5"}
_boundary = cache(a3.lcs.transit_boundary)
_surface = cache(a3.lcs.surface)


def _section(published: dict[str, Any], name: str) -> a3.Section:
    return a3.Section(
        a3.Bicircular(published["mu"], sun_phase=published[name]["sun_phase"]), **published[name]["section"]
    )


def _later(published: dict[str, Any], starts: Floats) -> list[tuple[Floats, Floats]]:
    """The times and states at which orbits from U2 first cross the three later planes."""
    planes = [_section(published, name).plane for name in _LATER.values()]
    flight = a3.propagate(_section(published, "U2").model, starts, 3.0, events=planes, tol=1e-14)
    return [(hits.times[hits.number == 1], hits.states[hits.number == 1]) for hits in flight.events]


def _papers_orbit(published: dict[str, Any]) -> Floats:
    """The point of U2's curve that best meets the three published phases. The energies take no part in the choice."""
    curve = _boundary(_section(published, "U2"))
    starts = curve.section.states(curve.beside(4000))
    angles = [curve.section.model.sun_angle(times) for times, _ in _later(published, starts)]  # type: ignore[attr-defined]
    misses = [abs(angle - published[name]["sun_phase"]) for angle, name in zip(angles, _LATER.values(), strict=True)]
    return starts[np.max(misses, axis=0).argmin()]


def _stack(published: dict[str, Any]) -> a3.lcs.Surface:
    return _surface(_section(published, "U5"), 1, 8, tuple(np.pi * np.array(published["surface_phases"])))


def checks(published: dict[str, Any]) -> Iterator[Check]:
    _boundary.cache_clear()
    _surface.cache_clear()
    u1 = _section(published, "U1")
    curve, random = _boundary(u1), np.random.default_rng(0)
    points = curve.beside(1000, random.uniform(1e-8, 1e-6, 1000) * np.tile([1, -1], 500))
    inside = curve.contains(points)

    def right(method: str) -> float:
        return float((a3.lcs.transit(u1.model, u1.states(points), method=method).transits == inside).sum())

    every = "all: those inside transit, and none outside"
    name = "Separatrix: of 1,000 points within 1e-6 of U1's curve, inside"
    yield own(agrees(name, 500, inside.sum(), 0, "half are placed there"))
    yield own(agrees("Separatrix: those that do as predicted", 1000, right("taylor"), 0, every))
    yield cross_check("Separatrix: the same in Fortran", 1000, lambda: right("rk78"), 0, every)

    model: Any = _section(published, "U2").model
    crossings = _later(published, _papers_orbit(published))
    for (label, name), theirs, (times, states) in zip(_LATER.items(), published["distances"], crossings, strict=True):
        energy = model.hamiltonian(states[0], times[0])
        section = replace(_section(published, name), model=model, energy=energy, time=times[0])
        distance = _boundary(section).distance(section.points(states[0]))
        yield at_most(
            f"Invariance: distance from the curve of {label}", theirs, distance, "no farther than the paper's"
        )
        yield own(agrees(f"Invariance: the same at {label}", 0, distance, 1e-6, "a thousandth of the paper's"))
        off = "the paper's start is 1e-3 off its curve"
        yield agrees(
            f"The paper's orbit: θ at {label}", published[name]["sun_phase"], model.sun_angle(times[0]), 2e-3, off
        )
        yield agrees(
            f"The paper's orbit: H at {label}",
            published[name]["section"]["energy"],
            energy,
            1e-4,
            "the last printed digit",
        )

    u5 = _section(published, "U5")
    dwell = a3.lcs.transit(u5.model, _boundary(u5).states).dwell.min()
    revolution = a3.orbits.lyapunov(model.without_sun, 1, amplitude_x=0.015).period
    name = "Revolutions about L1 of every orbit on U5's curve"
    yield own(at_least(name, 2, dwell / revolution, "our reading of quasi-periodic"))

    stack = _stack(published)
    name = "Shift of the tip along H with the Sun's phase"
    yield own(at_least(name, 1e-4, stack.shift, "at least the last printed digit of H"))
    name = "Change of shape with the Sun's phase (%)"
    yield own(at_most(name, 5, 100 * stack.shape_change, "our reading of no visible change"))
    yield from _own_checks(published, u1, curve)


def _own_checks(published: dict[str, Any], u1: a3.Section, curve: a3.lcs.Boundary) -> Iterator[Check]:
    plain = a3.CR3BP(published["mu"])
    sunless = a3.Section(a3.Bicircular(plain.mu, sun_mass=0), x=0.3, energy=plain.jacobi_to("hamiltonian", 3.17))
    cut = a3.orbits.lyapunov(plain, 1, jacobi=3.17).manifold("stable", "primary").cut(x=0.3, direction=1)
    gap = _boundary(sunless).distance(cut.points).max()
    name = "Without the Sun: distance from the Lyapunov orbit's cut"
    yield own(agrees(name, 0, gap, 1e-7, "the error of a spline through 200 points"))

    window = published["U1"]["window"]
    field = a3.lcs.ftle(u1, **window, duration=3.4)
    cell = np.array([np.diff(field.positions)[0], np.diff(field.velocities)[0]])
    ridge = field.ridges()[0]
    apart = np.linalg.norm((ridge[:, None] - curve.beside(4000)) / cell, axis=2)
    farthest = max(apart.min(0).max(), apart.min(1).max())
    yield own(agrees("FTLE ridge at T = 3.4 from the curve, both ways (cells)", 0, farthest, 2, "two cells"))

    def difference() -> float:
        fields = [
            a3.lcs.ftle(u1, **window, duration=2.9, shape=(20, 20), tol=1e-15, method=method)
            for method in ("taylor", "rk78")
        ]
        return abs(fields[0].values - fields[1].values).max()

    yield cross_check(
        "FTLE against Fortran", 0, difference, 1e-8, "steps good to 1e-15, magnified in passes close to the Moon"
    )


def figures(published: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    from .drawing import panels

    @cache
    def field(name: str) -> a3.lcs.Field:
        return a3.lcs.ftle(_section(published, name), **published[name]["window"], duration=published[name]["duration"])

    def marked(name: str, state: Floats, ax: Any) -> None:
        field(name).plot(ax).plot(*_section(published, name).points(state), "*", color="red", markersize=12)

    u1, u2, u5 = (_section(published, name) for name in ("U1", "U2", "U5"))
    row = panels(3)
    field("U1").plot(row[0])
    for ax, distance, marker in [(row[1], 0.01, "o"), (row[2], -0.01, "*")]:
        points = _boundary(u1).beside(16, distance)
        row[0].plot(*points.T, marker, color="white", markersize=5)
        a3.lcs.transit(u1.model, u1.states(points)).plot(ax)
    yield (
        "Figs. 1 to 3. The field on U1; orbits from outside its ridge turn back, and from inside transit",
        row[0].figure,
    )

    start, row = _papers_orbit(published), panels(2)
    marked("U2", start, row[0])
    a3.propagate(u2.model, start, 8.0, events=[_section(published, name).plane for name in _LATER.values()]).plot(
        row[1]
    )
    row[1].get_legend().remove()
    yield "Figs. 4 and 5. The paper's orbit on U2's ridge, and its path through the three planes", row[0].figure
    row = panels(3)
    for ax, name, (_, states) in zip(row, _LATER.values(), _later(published, start), strict=True):
        marked(name, states[0], ax)
    yield "Figs. 6 to 8. It crosses U3, U4 and U5 on their ridges", row[0].figure

    row = panels(2)
    marked("U5", _boundary(u5).states[0], row[0])
    _boundary(u5).plot(row[0], color="black", linewidth=1)
    a3.lcs.transit(u5.model, _boundary(u5).states[0], duration=7.5).plot(row[1])
    yield "Figs. 9 and 10. The curve extracted on U5, and an orbit from it that stays about L1", row[0].figure
    row = panels(3, three_d=True)
    for i, ax in enumerate(row):
        _stack(published).plot(ax, phase=i)
    yield "Figs. 11 to 13. The manifold on x = 0.6 at three phases of the Sun", row[0].figure
