"""The escape study, and the tests of the integrators that it stands on."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import astro3b as a3

from .checks import Check, agrees, cross_check, or_differs, own

_DECIMALS = "half a unit of the eighth decimal, the last printed"
_CONSTANTS = "1%: the paper's body constants are unknown, and its Kepler column shows that they matter up to 0.4%"
_MOON = "0.5 m/s: the Moon's constants are well known, but the paper takes the best of a random sample"
_HILL = (
    "The paper quotes this column from Villac and Scheeres. "
    "Hill's problem is the limit in which L1 and L2 become alike, "
    "so its burn belongs between theirs, as ours is; the quoted one is above both."
)


def checks(published: dict[str, Any]) -> Iterator[Check]:
    model = a3.CR3BP(mu=published["mu"])
    for point, (x, constant) in enumerate(
        zip(published["libration_x"], published["libration_constant"], strict=True), 1
    ):
        yield agrees(f"L{point} x from the Moon", x, model.libration_point(point)[0] - (1 - model.mu), 5e-9, _DECIMALS)
        ours = model.jacobi_to("secondary_centred", model.libration_jacobi(point))
        yield agrees(f"L{point} Jacobi constant", constant, ours, 5e-9, _DECIMALS)
    yield from _table(published)
    yield from _planar_extremes(published)
    yield from _integrators(published["arenstorf"], published["bicircular"])


def _table(published: dict[str, Any]) -> Iterator[Check]:
    everything: list[a3.escape.Escape] = []
    for moon, row in published["table"].items():
        planet = str(a3.body(moon).parent)
        model = a3.CR3BP.of(planet, moon)
        found = {f"L{neck}": a3.escape.minimum(model, neck, altitude_km=0) for neck in (1, 2)}
        found["Hill"] = a3.escape.minimum(a3.Hill.of(planet, moon), 1, altitude_km=0)
        everything += found.values()
        burns = {column: each.delta_v_mps for column, each in found.items()} | {"Kepler": a3.escape.kepler_mps(model)}
        rows = [(f"{moon.title()} {column} (m/s)", column, row[column], burns[column]) for column in row]
        if moon == "moon":
            savings = published["saving"].items()
            rows += [(f"Moon saving, {c} (m/s)", c, value, burns["Kepler"] - burns[c]) for c, value in savings]
        explained = burns["L1"] < burns["Hill"] < burns["L2"] and row["Hill"] > row["L2"]
        for name, column, theirs, ours in rows:
            check = agrees(name, theirs, ours, *((0.5, _MOON) if moon == "moon" else (0.01 * theirs, _CONSTANTS)))
            yield or_differs(check, _HILL if column == "Hill" and explained else None, found["Hill"].verify)
    yield cross_check(
        "Optima that Fortran confirms",
        len(everything),
        lambda: sum(each.verify() for each in everything),
        0,
        "all: each burn escapes, and none near it that is smaller by 3e-6 of the circular speed",
    )


def _planar_extremes(published: dict[str, Any]) -> Iterator[Check]:
    """The paper's claim that leaving the plane reaches no lower or higher periapsis."""
    model = a3.CR3BP(mu=published["mu"])
    jacobi = model.jacobi_from("secondary_centred", published["map_constant"])
    plane, space = (a3.escape.neck_map(model, 1, jacobi, spatial=each, count=90_000) for each in (False, True))
    planar, spatial = plane.radius[plane.near], space.radius[space.near]
    beyond = np.count_nonzero((spatial < planar.min()) | (spatial > planar.max()))
    yield own(agrees("Spatial periapses beyond the planar range", 0, int(beyond), 0, "none of 90,000 samples"))


def _integrators(arenstorf: dict[str, Any], transfer: dict[str, Any]) -> Iterator[Check]:
    def closure(method: str) -> float:
        flight = a3.propagate(
            a3.CR3BP(arenstorf["mu"]), arenstorf["state"], arenstorf["period"], tol=1e-15, method=method
        )
        return abs(flight.state - arenstorf["state"]).max()

    def perilune(method: str) -> float:
        model = a3.Bicircular(**transfer["constants"])
        duration = transfer["end"] - transfer["start"]
        flight = a3.propagate(model, transfer["state"], duration, t0=transfer["start"], method=method)
        return np.hypot(*a3.frames.to_centred(model, flight.state, "secondary")[:2]) * transfer["length_km"]

    for name, theirs, compute, tolerance, reason in [
        (
            "Arenstorf orbit's closure",
            0,
            closure,
            1e-9,
            "the orbit magnifies the rounding of its start, 1e-16, by 2e6",
        ),
        (
            "Bicircular perilune (km)",
            transfer["perilune_km"],
            perilune,
            0.005,
            "half a unit of the last printed digit",
        ),
    ]:
        check = agrees(f"{name}, Cython", theirs, compute("taylor"), tolerance, reason)
        yield check if theirs else own(check)
        yield cross_check(f"{name}, Fortran", theirs, partial(compute, "rk78"), tolerance, reason)

    def gap(model: Any) -> float:
        start = np.r_[model.libration_point(1), 0, 0, 0] + np.random.default_rng(0).uniform(-0.02, 0.02, (50, 6))
        ours, theirs = (a3.propagate(model, start, 1.0, stm=True, tol=1e-14, method=m) for m in ("taylor", "rk78"))
        return max(abs(ours.state - theirs.state).max(), abs(ours.stm - theirs.stm).max() / abs(theirs.stm).max())

    for model in (a3.CR3BP.of("earth", "moon"), a3.Hill(), a3.Bicircular.of("earth", "moon", sun_phase=1.0)):
        name = f"Cython against Fortran, {type(model).__name__}"
        yield cross_check(
            name, 0, partial(gap, model), 1e-11, "steps good to 1e-14, magnified up to 1,000 times near L1"
        )


def figures(published: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    from astro3b.plots import escape_study

    for number, (_, caption, figure) in enumerate(escape_study(a3.CR3BP.of("earth", "moon")), 3):
        yield (f"Fig. {number}. " if number <= 8 else "") + caption, figure
