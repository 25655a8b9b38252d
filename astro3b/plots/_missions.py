"""Comparisons with files, and what a mission costs: its corrections, its upkeep and its budget."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._base._arrays import Floats, norms, positions
from .._base._notes import figure
from ..ephemeris import Budget, Comparison, Corrections, StationKeeping
from ._paths import HomeLeg, joined, leg_paths
from ._registry import draw
from ._style import BLACK, BLUE, COLOURS, GREEN, GREY, PINK, RED, axes, panels, plain

_MOST_BINS = 60


@draw.register
def _(comparison: Comparison, ax: Axes | None = None) -> Axes:
    ax = axes(ax)
    ax.plot(comparison.days, comparison.position_km, color=BLUE)
    ax.set(xlabel=f"days from {comparison.start}", ylabel="distance (km)", ylim=(0, None))
    ax.set_title(plain(f"Distance from {comparison.name}"))
    return ax


@draw.register
def _(upkeep: StationKeeping, ax: Axes | None = None) -> Axes:
    """The yearly costs, and in a new figure the deviations beside them."""
    kept = ~upkeep.lost
    if ax is None:
        ax, beside = panels(2)
        beside.plot(upkeep.burn_days, upkeep.deviations_km[:30].T, color=GREY, linewidth=0.4)
        beside.set(xlabel="day", ylabel="distance from the reference (km)", title="The first runs, at their burns")
    if kept.any():
        _histogram(ax, upkeep.delta_v_mps_per_year[kept], (50, 95))
    ax.set(
        xlabel="Δv (m/s a year)", ylabel="runs", title=f"Station-keeping: {len(kept):,} runs, {(~kept).sum():,} lost"
    )
    return ax


def _histogram(ax: Axes, costs_mps: Floats, percents: tuple[int, int]) -> None:
    bins = min(round(len(costs_mps) ** 0.5) + 1, _MOST_BINS)
    spread = np.ptp(costs_mps) > 1e-9 * (1 + abs(costs_mps).max())
    ax.hist(costs_mps, bins=bins, color=BLUE, range=None if spread else (costs_mps[0] - 0.5, costs_mps[0] + 0.5))
    for percent, colour in zip(percents, (BLACK, RED), strict=True):
        cost = float(np.percentile(costs_mps, percent))
        ax.axvline(cost, color=colour, linestyle="--", label=f"{percent}% are below {figure(cost)} m/s")
    ax.legend()


@draw.register
def _(corrections: Corrections, ax: Axes | None = None) -> Axes:
    """The costs, and in a new figure the change to each burn beside them."""
    kept = ~corrections.lost
    if ax is None:
        ax, beside = panels(2)
        days = corrections.burn_days
        beside.plot(days, corrections.changes_mps, "o", color=BLUE, label="over the runs")
        beside.plot(days, corrections.linear_mps, "+", color=RED, markersize=10, label="by linear covariance")
        if (corrections.linear_mps > 0).any():
            beside.set_yscale("log")
        beside.set(xlabel="day", ylabel="root mean square (m/s)", title="The change to each burn")
        beside.legend()
    if kept.any():
        _histogram(ax, corrections.delta_v_mps[kept], (50, 99))
    title = f"Corrections: {len(kept):,} runs, {(~kept).sum():,} lost"
    ax.set(xlabel="Δv beyond the nominal (m/s)", ylabel="runs", title=title)
    return ax


@draw.register
def _(budget: Budget, ax: Axes | None = None) -> Axes:
    """A bar for each line, and in a new figure the timeline above them."""
    if ax is None:
        above, ax = panels(rows=2, size=(9.0, 3.4))
        draw_timeline(above, budget)
    names = [plain(line.name) for line in budget.lines]
    bars = ax.barh(np.arange(len(names)), [line.delta_v_mps for line in budget.lines], color=BLUE, tick_label=names)
    fuels = ["" if line.fuel_kg is None else f", {figure(line.fuel_kg, 2)} kg" for line in budget.lines]
    labels = [f"{figure(line.delta_v_mps)} m/s{fuel}" for line, fuel in zip(budget.lines, fuels, strict=True)]
    ax.bar_label(bars, labels, padding=4, fontsize=8)
    ax.invert_yaxis()
    ax.margins(x=0.3)
    fuel = "" if budget.fuel_kg is None else f", {figure(budget.fuel_kg, 2)} kg"
    ax.set(xlabel="Δv (m/s)", ylabel="for", title=f"Budget: {figure(budget.total_delta_v_mps)} m/s{fuel}")
    return ax


def draw_timeline(ax: Axes, budget: Budget) -> None:
    """The distances from the nearby bodies, with the burns, the corrections, the eclipses and the stay."""
    real = budget.trajectory
    home = HomeLeg(real.legs, 0)
    model = home.model
    times, states = joined(home.carry_all(leg_paths(real.legs)))
    days = (times - times[0]) * model.time_days
    for body, colour in zip(
        [name for name in model.roles if name != "sun"][:3], (BLUE, GREY, COLOURS[4]), strict=False
    ):
        distances_km = norms(positions(states) - model.position(body, times)) * model.units.length_km
        ax.plot(days, distances_km, color=colour, linewidth=0.9, label=plain(f"from {body.title()}"))
    if real.arrival_day is not None:
        ax.axvspan(real.arrival_day, real.flight_days, color=GREEN, alpha=0.12, linewidth=0, label="stay")

    for number, arc in enumerate(real.thrust_arcs):
        ax.axvspan(arc.day, arc.day + arc.days, color=RED, alpha=0.15, linewidth=0, label=None if number else "thrust")

    own_days = [burn.day for burn in real.burns]
    corrections = budget.corrections
    rows: list[tuple[str, Any, str, str]] = [
        ("burn", own_days, "*", RED),
        ("correction", corrections.burn_days[corrections.nominal_mps == 0] if corrections else [], "v", PINK),
        ("eclipse", [each.day for each in real.eclipses().eclipses], "|", BLACK),
    ]
    for number, (name, when, marker, colour) in enumerate(rows):
        if len(when):
            heights = np.full(len(when), 0.97 - 0.045 * number)  # in the room that the margin leaves
            ax.plot(when, heights, marker, color=colour, transform=ax.get_xaxis_transform(), label=name, clip_on=False)
    ax.set(yscale="log", xlabel=f"days from {real.start[:10]}", ylabel="distance (km)", title="Timeline")
    low, high = ax.get_ylim()
    ax.set(ylim=(low, high * (high / low) ** 0.15), xlim=(0, real.flight_days))
    ax.legend(fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))
