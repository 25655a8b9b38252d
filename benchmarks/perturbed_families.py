"""The named families in perturbed models that no test or paper has. The Fortran integrator judges their members."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np

import astro3b as a3

FAMILIES: list[dict[str, Any]] = [
    *({"name": name, "point": point} for name in ("lyapunov", "vertical") for point in (1, 2, 3)),
    {"name": "halo", "point": 1, "branch": "north"},
    {"name": "halo", "point": 2, "branch": "south"},
    {"name": "axial", "point": 1},
    {"name": "dro"},
    {"name": "butterfly"},
    {"name": "dragonfly"},
    {"name": "dpo"},
    {"name": "low_prograde", "branch": "west"},
    {"name": "low_prograde", "branch": "east"},
    {"name": "short_period", "point": 4},
    {"name": "long_period", "point": 5},
    {"name": "vertical", "point": 4},
    {"name": "resonant", "resonance": "3:1", "eccentricity": 0.4},
]
_MEMBERS = 12
_CLOSED = 1e-6  # Hill radii, between the flights half a period each way. Long, sensitive orbits can be wider


def tilted_sail(_: Any, state: Any) -> Any:
    """At a fixed angle to the ecliptic, which leaves no integral, and one mirror."""
    normal = np.array([np.cos(0.3), 0.0, np.sin(0.3)])
    square = state[:3] @ state[:3]
    return 0.005 * (state[:3] @ normal) ** 2 / square**2 * normal


def models() -> dict[str, a3.Perturbed]:
    em, se = a3.CR3BP.of("earth", "moon"), a3.CR3BP.of("sun", "earth+moon")
    stars = a3.CR3BP(mu=0.03)
    return {
        "Earth–Moon, J2 and J4": a3.Perturbed(em, zonal=True),
        "Jupiter–Europa, J2 and J4": a3.Perturbed(a3.CR3BP.of("jupiter", "europa"), zonal=True),
        "Saturn–Titan, J2 and J4": a3.Perturbed(a3.CR3BP.of("saturn", "titan"), zonal=True),
        "Sun–Earth, lightness 0.001": a3.Perturbed(se, lightness=0.001),
        "Sun–Jupiter, lightness 0.05": a3.Perturbed(a3.CR3BP.of("sun", "jupiter"), lightness=0.05),
        "μ = 0.03, lightness and J2": a3.Perturbed(stars, lightness=0.1, zonal={"primary": {2: 0.1, "radius": 0.1}}),
        "A belt": a3.Perturbed(em, potential=lambda t, r: -0.03 / np.sqrt(r @ r + 0.04)),
        "A magnetic field": a3.Perturbed(em, force=lambda t, s: np.cross(s[3:], [0, 0, 0.02])),
        "A push along x": a3.Perturbed(em, potential=lambda t, r: 0.003 * r[0]),
        "A push along y": a3.Perturbed(em, potential=lambda t, r: 0.001 * r[1]),
        "A push along z": a3.Perturbed(em, potential=lambda t, r: 0.003 * r[2]),
        "A pear-shaped Earth": a3.Perturbed(em, zonal={"earth": {2: 0.1, 3: 0.1, "radius": 0.05}}),
        "Hill's problem, a push along x": a3.Perturbed(a3.Hill(), potential=lambda t, r: -0.1 * r[0]),
        "Sun–Jupiter, a tilted sail": a3.Perturbed(a3.CR3BP.of("sun", "jupiter"), force=tilted_sail),
    }


def worst_gap(family: Any) -> float:
    ends = [
        a3.propagate(family.model, family.states, sense * family.periods / 2, method="rk78", tol=1e-15).state
        for sense in (1, -1)
    ]
    gaps = np.split(ends[0] - ends[1], 2, axis=1)[0]
    return float(abs(gaps).max() / family.model.hill_radius)


def survey() -> Iterator[list[str]]:
    for title, model in models().items():
        began = time.perf_counter()
        found, missed, open_ended = 0, [], []
        for request in FAMILIES:
            label = " ".join(map(str, request.values()))
            try:
                a3.orbits.family(model.model, **request, count=1)
            except (TypeError, ValueError):  # the unperturbed model has no such family either
                continue
            try:
                family = a3.orbits.family(model, **request, count=_MEMBERS)
            except (ValueError, RuntimeError):
                missed.append(label)
                continue
            found += 1
            if not worst_gap(family) < _CLOSED:
                open_ended.append(f"{label} ({worst_gap(family):.0e})")
        outcome = f"{found} of {found + len(missed)} families, {time.perf_counter() - began:.0f} s"
        yield [
            title,
            outcome,
            f"not found: {', '.join(missed) or 'none'}",
            f"open: {', '.join(open_ended) or 'none'}",
            "",
        ]
