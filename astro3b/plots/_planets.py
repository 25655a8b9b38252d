"""Burn maps, and transfers between planets."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from .._base._arrays import as_complex
from ..models._describe import title_of
from ..sections import periapsis_states
from ..transfers import ManifoldBurns, Transfer, hyperbolic_burn_mps
from ._style import BLUE, COLOURS, GREY, RED, axes, draw, label_side, panels, plain, write_label

PARTS = ("cruise", "escape", "capture")


@draw.register
def _(found: ManifoldBurns, ax: Axes | None = None, *, within_km: float = 5e5) -> Axes:
    """Contours of the burn at prograde periapses, under the tube's own."""
    ax, model, periapses = axes(ax), found.model, found.periapses
    x, y = np.meshgrid(*[np.linspace(-within_km, within_km, 300)] * 2)
    states = periapsis_states(
        model, 1 - model.mu + x / model.units.length_km, y / model.units.length_km, periapses.jacobi
    ).reshape(-1, 4)
    burn, allowed = np.full(len(states), np.nan), np.isfinite(states[:, 0]) & (np.hypot(x, y).ravel() < within_km)
    burn[allowed] = hyperbolic_burn_mps(model, states[allowed], found.excess_mps, capture=found.capture)
    levels = MaxNLocator(14).tick_values(*np.nanpercentile(burn, [0.2, 75]))
    filled = ax.contourf(x / 1000, y / 1000, burn.reshape(x.shape), levels, cmap="Greys", alpha=0.6, extend="both")
    ax.figure.colorbar(filled, ax=ax, label=f"{'capture' if found.capture else 'escape'} burn (m/s)")
    for number in np.unique(periapses.number):
        points = (periapses.states[periapses.number == number, :2] - [1 - model.mu, 0]) * model.units.length_km / 1000
        ax.plot(*points.T, ".", markersize=3, color=COLOURS[(number - 1) % len(COLOURS)], label=f"periapsis {number}")
    limits = (-within_km / 1000, within_km / 1000)
    ax.set(xlim=limits, ylim=limits, aspect="equal", xlabel="x from the planet (1,000 km)", ylabel="y (1,000 km)")
    ax.set_title(plain(f"{model.name}, C = {periapses.jacobi:.7g}, excess {found.excess_mps:+,.0f} m/s"), fontsize=10)
    ax.legend(fontsize=7, loc="upper right")
    return ax


def voyage(transfer: Transfer, ax: Any, part: str | None) -> Axes:
    """The cruise in the departure planet's rotating frame, or one end in its own planet's."""
    if ax is None and part is None:
        row = panels(3, size=(4.8, 4.8))
        for each, name in zip(row, PARTS, strict=True):
            voyage(transfer, each, name)
        row[0].figure.suptitle(
            plain(f"{transfer.name}: {transfer.total_delta_v_mps:,.1f} m/s in {transfer.flight_days:,.0f} days")
        )
        return row[0]
    ax, cruising = axes(ax), [i for i, leg in enumerate(transfer.legs) if leg.model.has("planet")]
    cruise = transfer.legs[cruising[-1]]
    model, paths = cruise.model, [transfer.legs[i].fly(dense=True).paths()[0] for i in cruising]
    times, states = map(np.concatenate, zip(*paths, strict=True))
    if part in (None, "cruise"):
        ax.plot(*(states[:, :2] * model.units.length_km / 1e6).T, color=BLUE)
        for body in ("primary", "secondary", "planet"):
            place = model.position(body, cruise.t1)[:2] * model.units.length_km / 1e6
            ax.plot(*place, "o", color=GREY)
            ax.annotate(plain(title_of(model, body)), place, (4, 4), textcoords="offset points")
        ax.set(xlabel="x (million km)", ylabel="y (million km)", title=plain(f"Cruise, {model.name} rotating frame"))
        ax.set_aspect("equal", adjustable="datalim")
        return ax
    escaping = part == "escape"
    legs = transfer.legs[: cruising[0]] if escaping else transfer.legs[cruising[-1] + 1 :]
    own = legs[0].model
    path = np.concatenate([as_complex(leg.fly(dense=True).paths()[0][1]) for leg in legs])
    path = (path - own.position("secondary")[0]) * own.units.length_km / 1000
    planet = "secondary" if escaping else "planet"
    from_the_sun = as_complex(model.position(planet, times))
    hyperbola = (as_complex(states) - from_the_sun) / np.sign(from_the_sun) * model.units.length_km / 1000
    hyperbola[abs(hyperbola) > 1.1 * abs(path).max()] = np.nan
    ax.plot(path.real, path.imag, color=RED, linewidth=1, label=f"{'unstable' if escaping else 'stable'} manifold")
    ax.plot(hyperbola.real, hyperbola.imag, color=BLUE, label="cruise")
    burn, place = next(burn for burn in transfer.burns if burn.name == part), path[-1 if escaping else 0]
    ax.plot(place.real, place.imag, "*", color=COLOURS[2], markersize=9, label=f"{part}, {burn.delta_v_mps:,.1f} m/s")
    point = own.libration_point(1 + ((path[0 if escaping else -1]).real > 0))[0] - own.position("secondary")[0]  # type: ignore[attr-defined]
    for x, marker, name in [
        (0, "o", own.name.split("–")[-1]),
        (point * own.units.length_km / 1000, "+", f"L{1 + (point > 0)}"),
    ]:
        ax.plot(x, 0, marker, color=GREY, markersize=5)
        write_label(ax, (x, 0), name, label_side(name, marker == "o"))
    ax.locator_params(axis="x", nbins=5)
    ax.set(xlabel="x from the planet (1,000 km)", ylabel="y (1,000 km)", title=plain(f"{own.name} rotating frame"))
    ax.set_aspect("equal", adjustable="datalim")
    ax.legend(fontsize=8)
    return ax
