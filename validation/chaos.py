"""Transfers through the chaotic sea: the paper's step-by-step method, and the global front."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache, partial
from typing import Any

import numpy as np

import astro3b as a3
from astro3b import transfers
from astro3b.transfers._chaos import Sea, kicked
from astro3b.transfers._island import CAPTURE_DAYS, stay

from .checks import Check, agrees, at_least, at_most, cross_check, or_differs

_DIGIT = "half a unit of the last printed digit"
_METHOD = (
    "The paper defines neither a close approach nor arrival, and its greedy steps depend on both. "
    "This is the cheapest of ten seeds with our definitions."
)
_LONGER = "Our search stops at 300 days, and this transfer takes longer."
_stepwise, _front = cache(transfers.through_chaos), cache(transfers.chaos_front)


def _verified(design: transfers.Transfer) -> bool:
    return bool(design.verify())


def _captured(design: transfers.Transfer, method: str) -> bool:
    model: Any = design.model
    state = np.array([design.facts[f"captured_{name}"] for name in ("x", "y", "vx", "vy")])
    return bool(
        stay(model, state, CAPTURE_DAYS / model.time_days, method=method, tol=1e-12).status == a3.Status.FINISHED
    )


def checks(published: dict[str, Any]) -> Iterator[Check]:
    _stepwise.cache_clear()
    _front.cache_clear()
    model = a3.CR3BP(published["mu"])
    sea = Sea.of(model, published["start_radius_km"], published["jacobi"])
    yield agrees("Jacobi constant of L1", published["l1_jacobi"], model.libration_jacobi(1), 5e-5, _DIGIT)
    yield agrees(
        "Jacobi constant of the start",
        published["start_jacobi"],
        model.jacobi(sea.parked),
        6e-5,
        "half a km of its radius",
    )
    yield agrees("Departure burn (m/s)", published["departure_mps"], sea.departure * sea.model.speed_mps, 0.5, _DIGIT)
    *edges, perilune = transfers.lunar_island(model, published["jacobi"])

    def same_in_fortran() -> bool:
        states = a3.Section(model, y=0.0, jacobi=published["jacobi"]).states(edges, 0.0)
        found = stay(model, states, 840.0, a3.Periapsis(), method="rk78").events[0].states
        return bool(abs(np.hypot(found[:, 0] - 1 + model.mu, found[:, 1]).min() / perilune - 1) < 1e-3)

    check = agrees(
        "Lowest perilune of the island (km)", published["island_perilune_km"], perilune * sea.model._km, 5, _DIGIT
    )
    yield or_differs(check, "An island's edge is ragged, and the paper does not say how it found it.", same_in_fortran)

    starts = kicked(sea.parked, sea.departure + 1e-10 * np.random.default_rng(0).normal(size=64))
    arrival = a3.Sphere("secondary", sea.gate, stop_after=1)
    years = (
        a3.propagate(sea.model, starts, 100 * 365.25 / sea.model.time_days, events=arrival).time
        * sea.model.time_days
        / 365.25
    )
    low, high = np.percentile(years, [5, 95])
    spread = "the time is chaotic, so it must lie within the spread of 64 starts 1e-10 apart, flown for 100 years"
    yield at_most("Uncontrolled years, 5th percentile", published["uncontrolled_years"], low, spread)
    yield at_least("Uncontrolled years, 95th percentile", published["uncontrolled_years"], high, spread)

    front = _front(model)
    designs = list(front.transfers)
    for kick, count, days, total in published["table"]:
        found = []
        for seed in range(10):
            with suppress(transfers.NoTransfer):
                found.append(_stepwise(model, kick, seed))
        yield at_least(f"Kicks up to {kick}: seeds of ten that arrive", 1, len(found), "the paper shows one")
        best = min(found, key=lambda each: each.total_delta_v_mps)
        designs.append(best)
        for name, value, ours in [
            ("kicks", count, best.facts["kicks"]),
            ("days", days, best.flight_days),
            ("m/s", total, best.total_delta_v_mps),
        ]:
            check = at_most(f"Kicks up to {kick}: {name}", value, ours, "no more than the paper's")
            yield or_differs(check, _METHOD, partial(_verified, best))
        yield at_most(
            f"Front within {days} days (m/s)", total, front.cheapest(days).total_delta_v_mps, "no slower and no dearer"
        )
    for name, (days, total) in published["others"].items():
        design = front.cheapest(max(days, front.transfers[0].flight_days))
        if design.flight_days > days:
            check, note = (
                at_most(f"Front's quickest against {name} (days)", days, design.flight_days, "no slower"),
                "A way through L1 takes longer.",
            )
        else:
            check, note = (
                at_most(
                    f"Front against {name}, {days} days (m/s)",
                    total,
                    design.total_delta_v_mps,
                    "no slower and no dearer",
                ),
                _LONGER,
            )
        yield or_differs(check, note if days > 300 or design.flight_days > days else None, partial(_verified, design))

    yield agrees(
        "Designs that stay ten years", len(designs), sum(_captured(each, "taylor") for each in designs), 0, "all"
    )
    yield cross_check(
        "The same in Fortran", len(designs), lambda: sum(_captured(each, "rk78") for each in designs), 0, "all"
    )
    legs = [leg for each in designs for leg in each.legs]
    yield cross_check(
        "Largest gap of a leg in Fortran",
        0,
        lambda: max(abs(leg.fly(method="rk78").state - leg.state1).max() for leg in legs),
        1e-9,
        "1e-9",
    )


def figures(published: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    from astro3b.plots._style import COLOURS, panels

    model = a3.CR3BP(published["mu"])
    section = a3.Section(
        Sea.of(model, published["start_radius_km"], published["jacobi"]).model, y=0.0, jacobi=published["jacobi"]
    )
    yield (
        "Fig. 2. The section, with its islands and its chaotic sea",
        section.return_map(count=80, returns=800).plot().figure,
    )
    row, times = panels(2), np.linspace(0, 6, 1500)
    for colour, name, radius in zip(COLOURS, "abc", published["starts"], strict=False):
        path = a3.propagate(model, section.states(radius - model.mu, 0.0), times[-1], dense=True)(times)
        for ax, states in zip(row, (path, a3.frames.to_inertial(model, path, times, "primary")), strict=True):
            ax.plot(*states[:, :2].T, color=colour, linewidth=1, label=f"orbit {name}")
    for ax, title in zip(row, ("Rotating frame", "Earth-centred inertial frame"), strict=True):
        ax.set(xlabel="x (nondimensional)", ylabel="y (nondimensional)", title=title, aspect="equal")
        ax.legend()
    yield "Fig. 3. Three orbits that start at right angles to the axis", row[0].figure
    yield "Figs. 6 and 7. A transfer by the paper's method", _stepwise(model, published["table"][1][0], 0).plot().figure
    yield "The front", _front(model).plot().figure
    yield "Its cheapest transfer within 254 days", _front(model).cheapest(254).plot().figure
