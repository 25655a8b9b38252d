"""Which figure a transfer gets, and the figure of a front."""

import numpy as np
from matplotlib.axes import Axes

from ..transfers import Front, Transfer
from ._between import route_figure
from ._lunar import lunar_figure, patch_figure
from ._planets import interplanetary_figure
from ._registry import draw
from ._style import COLOURS, GREY, axes
from ._thrust import HISTORIES
from ._tours import draw_tour


@draw.register
def _transfer(
    transfer: Transfer, ax: Axes | None = None, *, frame: str | None = None, centre: str | None = None
) -> Axes:
    """`frame` is "rotating", "rotating-xz", "inertial" or "primer"; or with a spacecraft, "throttle" or "switching".
    A tour also has "tisserand".
    The papers' transfers also have "earth-moon" and "sun-earth"; or, between planets, "cruise", "escape" and "capture".

    By default a new figure has all that apply. For a patched transfer, "patch" draws the manifolds at its patch point.
    """
    if str(frame).strip().lower() == "tisserand" or (transfer.resonances and not (frame or centre)):
        return draw_tour(ax, transfer, frame)
    has_free_burns = transfer.largest_primer is not None  # as `between` designs them; the papers' have none
    if has_free_burns or transfer.spacecraft or centre or frame in ("rotating", "rotating-xz", "primer", *HISTORIES):
        return route_figure(transfer, ax, "rotating" if frame == "earth-moon" else frame, centre)
    if frame == "patch":
        return patch_figure(transfer)
    if any(leg.model.has("planet") for leg in transfer.legs):
        return interplanetary_figure(transfer, ax, frame)
    return lunar_figure(transfer, ax, frame)


@draw.register
def _(front: Front, ax: Axes | None = None) -> Axes:
    ax = axes(ax)
    has_an_engine = front.transfers[0].spacecraft is not None
    days = np.array([each.flight_days for each in front.transfers])
    costs = np.array([each.fuel_kg if has_an_engine else each.total_delta_v_mps for each in front.transfers])
    ax.step(days, costs, where="post", color=GREY, linewidth=0.8)
    names = np.array([each.name.split(",")[0] for each in front.transfers])
    for i, name in enumerate(dict.fromkeys(names)):
        ax.plot(days[names == name], costs[names == name], "o", markersize=4, color=COLOURS[i], label=name)
    label = "fuel (kg)" if has_an_engine else "total Δv (m/s)"
    ax.set(xlabel="flight time (days)", ylabel=label, title="The cheapest transfer for each flight time")
    if costs.min() > 3000 and not has_an_engine:  # from a low orbit, where the first days' costs would hide the rest
        ax.set_ylim(top=min(ax.get_ylim()[1], costs.min() + 300), bottom=costs.min() - 10)
    ax.legend()
    return ax
