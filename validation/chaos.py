"""Transfers through the chaotic sea: the paper's step-by-step method, and the global front."""

from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np

import astro3b as a3
from astro3b import transfers

from .checks import Check, agrees, at_most, cross_check, measured, no_dearer, or_differs, own

_DIGIT = "half a unit of the last printed digit"
_ISLAND = (
    "The paper does not say how it found the island's edge. Its figure is no point of the axis: the orbit through that "
    "point is chaotic. Ours is the outermost orbit that is regular for ten years, on a grid of 200 km."
)
_METHOD = (
    "The paper defines neither a close approach nor arrival, and its steps depend on both. Approaches within 0.24 to "
    "0.8, five measures of the perigee, two goals and 1 to 1,500 choices kept at each step were tried. None met this "
    "figure together with the rest of its row. The paper charges 4 m/s to arrive, whatever its kicks did to the "
    "energy; we charge the burn that it takes."
)
_ALIKE = "the paper's start, first burn, bound on kicks and island"
_UNITS = ("length_km", "time_s", "primary", "secondary")
_TEN_YEARS_DAYS = 3652.5
_NO_BURN_MPS = 1e-5  # the two integrators part by under 1e-6 m/s along a leg
_stepwise, _front = cache(transfers.through_chaos), cache(transfers.chaos_front)


def _model(published: dict[str, Any]) -> a3.CR3BP:
    time_s = 1000 * published["length_km"] / published["speed_mps"]
    earth, moon = a3.body("earth"), a3.body("moon")
    return a3.CR3BP(published["mu"], length_km=published["length_km"], time_s=time_s, primary=earth, secondary=moon)


def checks(published: dict[str, Any], seed: int = 0) -> Iterator[Check]:
    _stepwise.cache_clear()
    _front.cache_clear()
    designs: list[transfers.Transfer] = []
    yield from _set_up(published, seed)
    for row in published["table"]:
        yield from _step_by_step(published, row, seed, designs)
    yield from _fronts(published, seed, designs)
    yield from _all_hold(designs)


def _set_up(published: dict[str, Any], seed: int) -> Iterator[Check]:
    model = _model(published)
    yield agrees("Jacobi constant of L1", published["l1_jacobi"], model.libration_jacobi(1), 5e-5, _DIGIT)
    radius = published["start_radius_km"] / published["length_km"]
    rate = np.sqrt((1 - model.mu) / radius**3) - 1
    parked = a3.orbits.correct(model, [radius - model.mu, 0, 0, rate * radius], 2 * np.pi / rate, keep="x")
    reason = "half a km of its radius"
    yield agrees("Jacobi constant of the start", published["start_jacobi"], parked.jacobi, 6e-5, reason)
    start = a3.Section(model, y=0.0, jacobi=published["jacobi"]).states(parked.state[0], 0.0)
    burn = np.linalg.norm(start - parked.state) * model.speed_mps
    yield agrees("Departure burn (m/s)", published["departure_mps"], float(burn), 0.5, _DIGIT)
    yield _island(published)

    # The time without control is chaotic, so the paper's is one draw from a wide spread, and no number to reproduce.
    starts = start + 1e-10 * np.outer(np.random.default_rng(seed).normal(size=256), [0, 0, 0, 1])
    past_l1 = a3.Sphere("moon", 0.7 * (1 - model.mu - model.libration_point(1)[0]), stop_after=1)
    duration = published["uncontrolled_years"] * 365.25 / model.time_days
    arrived = a3.propagate(model, starts, duration, events=past_l1).status == a3.Status.EVENT
    name = f"Uncontrolled starts that reach the Moon within the paper's {published['uncontrolled_years']} years (%)"
    yield measured(name, 100 * arrived.mean(), "of 256 starts 1e-10 apart")


def _island(published: dict[str, Any]) -> Check:
    model = _model(published)
    *edges, perilune = transfers.lunar_island(model, published["jacobi"])

    def same_in_fortran() -> bool:
        states = a3.Section(model, y=0.0, jacobi=published["jacobi"]).states(edges, 0.0)
        duration = _TEN_YEARS_DAYS / model.time_days
        perilunes = a3.propagate(model, states, duration, events=a3.Periapsis(), method="rk78").events[0].states
        x, y, _, _ = a3.frames.to_centred(model, perilunes, "moon").T
        return bool(abs(np.hypot(x, y).min() / perilune - 1) < 1e-3)

    km = perilune * published["length_km"]
    check = agrees("Lowest perilune of the island (km)", published["island_perilune_km"], km, 5, _DIGIT)
    return or_differs(check, _ISLAND, same_in_fortran)


def _step_by_step(
    published: dict[str, Any], row: list[float], seed: int, designs: list[transfers.Transfer]
) -> Iterator[Check]:
    """The paper's method within the paper's days. Those are a limit on the search, so they cannot differ."""
    max_kick, kicks, days, total = row
    design = _stepwise(_model(published), max_kick, seed, max_days=days)
    designs.append(design)
    name, reason = f"Step by step, kicks up to {max_kick}", "no more than the paper's"
    check = at_most(f"{name}: kicks", kicks, design.facts["kicks"], reason)
    yield or_differs(check, _METHOD, lambda: len(_burns_in_fortran_mps(design)) - 2 == design.facts["kicks"])
    yield at_most(f"{name}: days", days, design.flight_days, reason)
    check = at_most(f"{name}: m/s", total, design.total_delta_v_mps, reason)
    yield or_differs(check, _METHOD, lambda: abs(sum(_burns_in_fortran_mps(design)) - design.total_delta_v_mps) < 0.01)


def _burns_in_fortran_mps(design: transfers.Transfer) -> list[float]:
    """The first burn, each jump in velocity after a leg that Fortran has flown, and the last burn."""
    jumps = [design.legs[0].state0 - design.start_state]
    jumps += [later.state0 - earlier.fly(method="rk78").state for earlier, later in pairwise(design.legs)]
    jumps += [design.end_state - design.legs[-1].fly(method="rk78").state]
    first, *between, last = np.linalg.norm(jumps, axis=1) * design.model.speed_mps
    return [first, *(size for size in between if size > _NO_BURN_MPS), last]


def _as_the_paper(max_kick: float, max_days: float) -> dict[str, Any]:
    return {"max_kick": max_kick, "max_days": max_days, "hold_departure": True, "goal": "island"}


def _searches(published: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """The options of each search. Kicks within the second row's bound are within those of the later rows too."""
    (small_kick, *_), (large_kick, *_), *_, (_, _, fewest_days, _) = published["table"]
    others = published["others"]
    return {
        "small kicks": _as_the_paper(small_kick, others["Macau"][0]),
        "large kicks": _as_the_paper(large_kick, fewest_days),
        "quick": {"max_days": others["Ross"][0]},
        "slow": {"min_days": 300, "max_days": others["Schroer and Ott"][0]},
    }


def _fronts(published: dict[str, Any], seed: int, designs: list[transfers.Transfer]) -> Iterator[Check]:
    searches, others, free = _searches(published), published["others"], "any first burn, kicks and prograde island"
    rows: list[tuple[Any, ...]] = [
        (f"kicks up to {kick}", days, total, "large kicks" if row else "small kicks", _ALIKE)
        for row, (kick, _, days, total) in enumerate(published["table"])
    ]
    rows += [
        ("against Macau", *others["Macau"], "small kicks", _ALIKE),
        ("against Ross", *others["Ross"], "quick", free),
        ("against Schroer and Ott", *others["Schroer and Ott"], "slow", free),
        ("against Bollt and Meiss", *others["Bollt and Meiss"], "slow", free),
    ]
    for name, days, total, search, reason in rows:
        designs.append(_front(_model(published), seed, **searches[search]).cheapest(days))
        yield no_dearer(f"Front, {name}, in {days} days (m/s)", total, designs[-1].total_delta_v_mps, reason)

    # A Hohmann transfer does not use the sea, so its like is a direct one with two burns.
    days, total = others["Hohmann"]
    model = _model(published)
    sunless = a3.Bicircular(model.mu, sun_mass=0, **{key: getattr(model, key) for key in _UNITS})
    parking_km = published["start_radius_km"] - (a3.body("earth").equator_km or 0)
    lunar_km = published["island_perilune_km"] - (a3.body("moon").radius_km or 0)
    direct = transfers.to_moon(sunless, parking_km, lunar_km, days, arrival="prograde", seed=seed, effort=0.02)[-1]
    reason = "two burns, from the same radius into the circular orbit at the island's perilune"
    yield no_dearer(f"Direct, against Hohmann, in {days} days (m/s)", total, direct.total_delta_v_mps, reason)
    yield cross_check("The direct transfer in Fortran", 1, lambda: float(bool(direct.verify())), 0, "1 is confirmed")


def _all_hold(designs: list[transfers.Transfer]) -> Iterator[Check]:
    model = designs[0].model
    captured = np.array([[each.facts[f"captured_{name}"] for name in ("x", "y", "vx", "vy")] for each in designs])
    ends = [a3.Sphere("moon", 0.168, stop_after=1), a3.Impact("moon")]  # as far as L2, or on the surface

    def leaving(method: str) -> float:
        flight = a3.propagate(model, captured, _TEN_YEARS_DAYS / model.time_days, events=ends, method=method)
        return int(np.count_nonzero(flight.status != a3.Status.FINISHED))

    def largest_gap() -> float:
        return max(abs(leg.fly(method="rk78").state - leg.state1).max() for each in designs for leg in each.legs)

    yield own(agrees("Designs that leave the Moon within ten years", 0, leaving("taylor"), 0, "none"))
    yield cross_check("The same in Fortran", 0, lambda: leaving("rk78"), 0, "none")
    yield cross_check("Largest gap of a leg in Fortran", 0, largest_gap, 1e-9, "1e-9")


def figures(published: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    from .drawing import panels

    model = _model(published)
    section = a3.Section(model, y=0.0, jacobi=published["jacobi"])
    returns = section.return_map(count=80, returns=600)
    yield "Fig. 2. The section, with its islands and its chaotic sea", returns.plot().figure
    row, times = panels(2), np.linspace(0, 6, 1500)
    for name, radius in zip("abc", published["starts"], strict=True):
        path = a3.propagate(model, section.states(radius - model.mu, 0.0), times[-1], dense=True)(times)
        for ax, states in zip(row, (path, a3.frames.to_inertial(model, path, times, "primary")), strict=True):
            ax.plot(*states[:, :2].T, linewidth=1, label=f"orbit {name}")
    for ax, title in zip(row, ("Rotating frame", "Earth-centred inertial frame"), strict=True):
        ax.set(xlabel="x (nondimensional)", ylabel="y (nondimensional)", title=title, aspect="equal")
        ax.legend()
    yield "Fig. 3. Three orbits that start at right angles to the axis", row[0].figure
    max_kick, _, days, _ = published["table"][1]
    yield "Figs. 6 and 7. A transfer by the paper's method", _stepwise(model, max_kick, 0, max_days=days).plot().figure
    front = _front(model, 0, **_searches(published)["small kicks"])
    yield "The front under the paper's conditions, with its smallest kicks", front.plot().figure
    yield "Its cheapest transfer", front.cheapest().plot().figure
