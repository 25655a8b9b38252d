"""Figures and interactive pages. Users reach them through each result's `.plot()` and `.view()`.

Start at `_style.py`. Most other files register the figures of one subject with its `draw`. A path in space is first
made a `Scene`, in `_scenes.py`, which `_space.py` draws as a figure and `_page.py` as a page.
"""

from typing import Any

from . import _between, _capture, _ephemeris, _escape, _flight, _lcs, _manifolds, _missions, _orbits, _transfers  # noqa: F401  (they register their results with `draw`)
from ._escape import escape_study
from ._page import Page, view
from ._scenes import has_scene
from ._space import in_space
from ._style import checked_options, draw

__all__ = ["Page", "draw", "escape_study", "figure_of", "view"]


def figure_of(result: Any, ax: Any, options: dict[str, Any]) -> Any:
    """Its usual figure; or its path in space, if a frame or a centre is asked for that the usual one lacks."""
    dated = result.kind == "trajectory" or (result.kind == "flight" and result.model.dated)
    reframed = options.get("centre") is not None or options.get("frame") in (
        ("inertial",) if dated else ("inertial", "rotating")
    )
    own_frames = result.kind in ("transfer", "front", "transit_surface")
    drawer = in_space if reframed and has_scene(result) and not own_frames else draw.dispatch(type(result))
    if has_scene(result) and not own_frames and drawer is not in_space and not dated:
        if options.get("frame") is not None:
            raise ValueError(f"frame must be 'rotating' or 'inertial', not {options['frame']!r}")
        options = {name: value for name, value in options.items() if name not in ("frame", "centre")}
    options = checked_options(result, drawer, options, ["frame", "centre"] if has_scene(result) else [])
    return drawer(result, ax, **options)
