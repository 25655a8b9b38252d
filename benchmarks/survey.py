"""How often `between` finds a transfer between random ends, and how well its seeds agree."""

import time
from collections.abc import Iterator

import numpy as np

import astro3b as a3
from astro3b.orbits import Orbit
from astro3b.transfers import NoTransfer, Parking, between

_PAIRS, _SEEDS = 100, (0, 1, 2)
_SYSTEMS = (("earth", "moon"), ("sun", "earth"), ("jupiter", "europa"), ("saturn", "titan"), ("pluto", "charon"))
# Seeds agree when their costs are within this share, or this many m/s.
_SHARE, _MPS = 0.05, 2.0


def _random_end(model: a3.CR3BP, body: str, random: np.random.Generator) -> Orbit | Parking:
    """Sizes are shares of the distance from the secondary to L1, so that they suit every system."""
    reach = 1 - model.mu - model.libration_point(1)[0]
    point = int(random.integers(1, 3))
    match random.choice(["halo", "lyapunov", "vertical", "dro", "parking"]):
        case "halo":
            branch = str(random.choice(["north", "south"]))
            return a3.orbits.halo(model, point, branch, amplitude_z=reach * random.uniform(0.1, 0.6))
        case "lyapunov":
            return a3.orbits.lyapunov(model, point, amplitude_x=reach * random.uniform(0.03, 0.2))
        case "vertical":
            return a3.orbits.vertical(model, point, amplitude_z=reach * random.uniform(0.1, 0.5))
        case "dro":
            return a3.orbits.dro(model, period=random.uniform(1.0, 3.5))
    inclination = random.uniform(0, 180) if random.random() < 0.5 else None
    return Parking(body, random.uniform(200, 1500), inclination_deg=inclination)


def _problem(number: int) -> tuple[Orbit | Parking, Orbit | Parking, float, a3.CR3BP]:
    """Two ends, at most one of them a parking orbit, and from 0.6 to 1.3 turns of the system to join them in."""
    random = np.random.default_rng(number)
    primary, secondary = _SYSTEMS[number % len(_SYSTEMS)]
    model = a3.CR3BP.of(primary, secondary)
    ends = [_random_end(model, secondary, random) for _ in range(2)]
    if all(isinstance(end, Parking) for end in ends):
        ends[1] = a3.orbits.dro(model, period=2.0)
    return ends[0], ends[1], random.uniform(4, 8) * model.time_days, model


def random_pairs() -> Iterator[list[str]]:
    costs = np.full((_PAIRS, len(_SEEDS)), np.nan)  # of the transfers that the Fortran integrator confirms
    times = []
    for number in range(_PAIRS):
        start, end, days, model = _problem(number)
        for seed in _SEEDS:
            began = time.perf_counter()
            try:
                transfer = between(start, end, days, model=model, seed=seed)
            except NoTransfer:
                continue
            times.append(time.perf_counter() - began)
            if transfer.verify():
                costs[number, seed] = transfer.total_delta_v_mps
    solved = costs[np.isfinite(costs).all(axis=1)]
    least, most = solved.min(axis=1), solved.max(axis=1)
    agreed = most - least <= np.maximum(_SHARE * least, _MPS)
    worst = np.argmax(most / least)
    yield ["Random pairs solved and confirmed with every seed", f"{len(solved)} of {_PAIRS}", "", "", "95"]
    yield [
        "Of those, the seeds agree",
        f"{agreed.sum()}; at worst {most[worst]:.1f} for {least[worst]:.1f} m/s",
        "",
        "",
        "80",
    ]
    yield ["Time of a search", f"median {np.median(times):.1f} s, longest {max(times):.1f} s", "", "", "10 s"]
