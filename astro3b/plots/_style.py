"""One look for every figure: its colours, its size, and the units on its axes."""

from io import BytesIO
from pathlib import Path
from typing import Any

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from .._base._arrays import Floats, Ints
from .._base._notes import figure
from ..io._files import PathLike, atomic
from ..models._interface import Model

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
BLUE, RED, GREEN, PINK, _, SKY, BLACK = COLOURS
GREY = "#666666"
FORBIDDEN = "#DDDDDD"


def accent(number: int) -> str:
    """Colours in turn for burns and events: all but the blue of a path."""
    return COLOURS[1 + number % (len(COLOURS) - 1)]


def shade(share: float) -> str:
    """The colour at that share of the way along a sequence."""
    return mpl.colors.to_hex(mpl.colormaps["viridis"](share))


def evenly_chosen(count: int, most: int) -> Ints:
    """The indices of up to `most` out of `count` things."""
    return np.unique(np.linspace(0, count - 1, most).astype(int))


def panels(columns: int = 1, rows: int = 1, *, three_d: bool = False, size: tuple[float, float] = (5.4, 4.4)) -> Any:
    """The axes of a new figure, as a flat array. `size` is that of each, in inches."""
    _, grid = plt.subplots(
        rows,
        columns,
        figsize=(size[0] * columns, size[1] * rows),
        layout="constrained",
        squeeze=False,
        subplot_kw={"projection": "3d"} if three_d else None,
    )
    for ax in grid.flat:
        ax.set_prop_cycle(color=COLOURS)
        ax.grid(alpha=0.25, linewidth=0.5)
        ax.set_axisbelow(True)
    return grid.ravel()


def axes(ax: Axes | None, three_d: bool = False) -> Any:
    """The user's, or those of a new figure."""
    return panels(three_d=three_d, size=(6.6, 5.2))[0] if ax is None else ax


def axes_for(states: Floats, ax: Axes | None, three_d: bool | None) -> Any:
    """As `axes`, with three dimensions by default for states that leave the plane."""
    if three_d is None:
        three_d = states.shape[-1] == 6 and bool(states[..., [2, 5]].any())
    return axes(ax, three_d)


def dimensions_of(ax: Axes) -> int:
    return 3 if ax.name == "3d" else 2


def add_legend(ax: Axes, **options: Any) -> None:
    """If anything on the axes has a name."""
    _, names = ax.get_legend_handles_labels()
    if names:
        ax.legend(**options)


def plain(text: str) -> str:
    """Users' text, kept from being read as mathematics."""
    return text.replace("$", r"\$")


def model_unit(model: Model) -> str:
    """Its unit of length, as an axis names it."""
    if model.pulsates:
        return "unit: the bodies' changing distance"
    return f"unit: {figure(model.length_km, 0)} km" if model.length_km else "nondimensional"


def lengths(model: Model) -> tuple[float, str]:
    """The factor to km and that unit's name, if the model has units."""
    return (model.length_km, "km") if model.length_km else (1.0, "nondimensional")


def speeds(model: Model) -> tuple[float, str]:
    return (model.speed_mps, "m/s") if model.length_km else (1.0, "nondimensional")


def periods(model: Model) -> tuple[float, str]:
    return (model.time_days, "days") if model.time_s else (1.0, "nondimensional")


def encoded(drawn: Any, form: str) -> bytes:
    """A figure as the contents of a file, such as a "png". The figure is closed."""
    data = BytesIO()
    try:
        drawn.savefig(data, format=form, dpi=120)
    finally:
        plt.close(drawn)
    return data.getvalue()


def write(drawn: Any, path: PathLike) -> None:
    """Save a figure in the format that the suffix names, and close it."""
    data = encoded(drawn, Path(path).suffix[1:].lower() or "png")
    with atomic(path) as file:
        file.write(data)
