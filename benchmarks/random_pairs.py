"""Random problems for `between`: ends of every named family, and parking orbits, in five systems."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

import astro3b as a3
from astro3b.orbits import Orbit
from astro3b.transfers import Parking

_SYSTEMS = (("earth", "moon"), ("sun", "earth"), ("jupiter", "europa"), ("saturn", "titan"), ("pluto", "charon"))
# How often each kind of end is drawn. Those that missions use most come most often.
_KINDS: dict[str, float] = {"halo": 5, "lyapunov": 3, "vertical": 3, "dro": 3, "parking": 4, "axial": 1}
_KINDS |= {"butterfly": 1, "dragonfly": 1, "dpo": 1, "low_prograde": 1}
_KINDS |= {"short_period": 0.5, "long_period": 0.5, "resonant": 1}
_MEMBERS = 40  # of a family, from which one is drawn
_LEAST_RADII = 1.2  # an orbit must stay this far from both bodies
_NEAR = 2.5  # Hill radii; the families about the secondary are drawn only as far as this
_FAR_FAMILIES = ("short_period", "long_period", "resonant")
_MOST_DRAWS = 100


class Problem(NamedTuple):
    start: Any
    end: Any
    max_days: float
    model: a3.CR3BP


def problem(number: int) -> Problem:
    """From 0.6 to 1.3 turns of the system are allowed, and twice that if an end is far from the secondary."""
    random = np.random.default_rng(number)
    model = a3.CR3BP.of(*_SYSTEMS[number % len(_SYSTEMS)])
    start = _random_end(model, random, may_park=True)
    end = _random_end(model, random, may_park=not isinstance(start, Parking))
    is_far = any(isinstance(each, Orbit) and _reach(each) > _NEAR for each in (start, end))
    return Problem(start, end, random.uniform(4, 8) * (1 + is_far) * model.time_days, model)


def _random_end(model: a3.CR3BP, random: np.random.Generator, may_park: bool) -> Orbit | Parking:
    assert model.secondary
    chances = np.array(list(_KINDS.values()))
    for _ in range(_MOST_DRAWS):
        kind = str(random.choice(list(_KINDS), p=chances / chances.sum()))
        if kind == "parking" and may_park:
            inclination = random.uniform(0, 180) if random.random() < 0.5 else None
            return Parking(model.secondary.name, random.uniform(200, 1500), inclination_deg=inclination)
        if kind != "parking" and (members := _members(model, kind, int(random.integers(2)), int(random.integers(2)))):
            return members[random.integers(len(members))]
    raise RuntimeError(f"no end was found in {model!r}")


@cache
def _members(model: a3.CR3BP, name: str, which: int, side: int) -> list[Orbit]:
    """Those that clear the bodies. `which` chooses the libration point or the resonance, and `side` the branch."""
    point = {"short_period": 4, "long_period": 4, "halo": 1, "lyapunov": 1, "vertical": 1, "axial": 1}.get(name)
    branches = {"low_prograde": ("west", "east"), "resonant": ("aligned", "offset")}
    branches |= dict.fromkeys(("halo", "axial", "butterfly", "dragonfly"), ("north", "south"))
    resonance = ("3:2", "2:3")[which] if name == "resonant" else None
    branch = branches[name][side] if name in branches else None
    try:
        family = a3.orbits.family(model, name, point and point + which, branch, _MEMBERS, resonance=resonance)
    except (ValueError, RuntimeError):  # not every system has every family
        return []
    members = [family[number] for number in range(len(family))]
    return [each for each in members if _clears(each) and (name in _FAR_FAMILIES or 0.1 < _reach(each) < _NEAR)]


def _distances(orbit: Orbit, body: str) -> Any:
    _, states = orbit.flight.paths(4)[0]
    offsets = states[:, : states.shape[1] // 2] - orbit.model.position(body)[: states.shape[1] // 2]
    return np.linalg.norm(offsets, axis=1)


def _reach(orbit: Orbit) -> float:
    """Its greatest distance from the secondary, in Hill radii."""
    return float(_distances(orbit, "secondary").max() / orbit.model.hill_radius)


def _clears(orbit: Orbit) -> bool:
    model = orbit.model
    return all(
        _distances(orbit, body).min() > _LEAST_RADII * model.orbit_radius(body) for body in ("primary", "secondary")
    )
