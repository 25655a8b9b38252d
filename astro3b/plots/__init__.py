"""Figures and interactive pages. Users reach them through each result's `.plot()` and `.view()`.

A path in space is always drawn in the same steps. A `View` (`_views.py`) knows the axes, the centre and the unit, and
turns states into the points of a `Scene` (`_scene.py`). `_drawing.py` draws that as a figure, and `_page.py` as a page.

Start at `_orbits.py`. Like most files here, it registers the figures of one subject with `draw`.
"""

from typing import Any

from matplotlib.axes import Axes

from . import (  # noqa: F401  (they register their results with `draw` or `scene_of`)
    _capture,
    _ephemeris,
    _escape,
    _flight,
    _geometry,
    _lcs,
    _manifolds,
    _missions,
    _orbits,
    _recordings,
    _sections,
    _transfers,
)
from ._escape import escape_study
from ._page import Page, view
from ._registry import Drawer, checked_options, draw, options_of
from ._scenes import has_scene
from ._space import in_space
from ._views import FRAMES

__all__ = ["Page", "draw", "escape_study", "figure_of", "view"]

_FRAME_OPTIONS = ("frame", "centre")


def figure_of(result: Any, ax: Axes | None, options: dict[str, Any]) -> Axes:
    """Check the options and draw a result, as `result.plot(ax, **options)` does.

    Parameters
    ----------
    result : Result
    ax : matplotlib.axes.Axes or None
        With None, those of a new figure.
    options : dict
        Those of the result's usual figure. A path in space also takes `frame` and `centre`. If its usual figure lacks
        that frame or centre, it is drawn in km on those axes.

    Returns
    -------
    matplotlib.axes.Axes
        Of a figure with several panels, the first.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> import astro3b as a3
    >>> from astro3b.plots import figure_of
    >>> flight = a3.propagate(a3.CR3BP.of("earth", "moon"), [0.5, 0, 0, 0.9], 1.0)
    >>> ax = figure_of(flight, None, {"frame": "inertial", "centre": "earth"})
    >>> ax.get_xlabel()
    'x from Earth (km)'
    >>> plt.close(ax.figure)
    """
    drawer = draw.dispatch(type(result))
    if not has_scene(result):
        return drawer(result, ax, **checked_options(result, drawer, options, others=()))
    options = {name: value for name, value in options.items() if value is not None or name not in _FRAME_OPTIONS}
    drawer = _drawer_of_path(result, drawer, options.get("frame"), options.get("centre"))
    return drawer(result, ax, **checked_options(result, drawer, options, others=_FRAME_OPTIONS))


def _drawer_of_path(result: Any, usual: Drawer, frame: str | None, centre: str | None) -> Drawer:
    """The usual figure if it has that frame and centre, and otherwise the one in km."""
    if "centre" in options_of(usual):
        return usual
    if centre is not None or frame == "inertial":
        return in_space
    if frame is None or result.model.dated:  # on real dates, the usual figure has rotating frames of its own
        return usual
    if frame not in FRAMES:
        raise ValueError(f"frame must be 'rotating' or 'inertial', not {frame!r}")
    return in_space
