"""The figure of any path in space in km, on rotating or inertial axes about any body."""

import textwrap
from typing import Any

from matplotlib.axes import Axes

from .._base._records import Result
from ..ephemeris import Recording
from ..orbits import ForcedOrbit, Manifold, Torus, TorusFamily
from ._drawing import draw_scene
from ._registry import draw
from ._scene import Scene
from ._scenes import scene_of
from ._style import add_legend, axes

_TITLE_WIDTH = 64  # the letters that fit above the axes


@draw.register(Torus | TorusFamily | ForcedOrbit | Manifold)
def in_space(
    result: Result,
    ax: Axes | None = None,
    *,
    frame: str | None = None,
    centre: str | None = None,
    three_d: bool | None = None,
    **style: Any,
) -> Axes:
    """The usual figure of these results. Any other that has a scene gets it when a frame or a centre is asked for."""
    scene = scene_of(result, frame, centre)
    # A figure has no slider. It shows what a page always shows, or else the slider's last place.
    always = [path for path in scene.paths if path.step is None]
    scene.paths = always or [path for path in scene.paths if path.step == len(scene.steps) - 1]
    scene.title = f"{textwrap.fill(scene.title, _TITLE_WIDTH)}\n{scene.frame}"
    if three_d is None:
        three_d = not scene.is_flat()
    ax = axes(ax, three_d)
    draw_in_km(ax, scene, **style)
    return ax


@draw.register
def _recording(
    recording: Recording,
    ax: Axes | None = None,
    *,
    frame: str | None = None,
    centre: str | None = None,
    three_d: bool | None = None,
    **style: Any,
) -> Axes:
    """From above, unless three dimensions are asked for."""
    return in_space(recording, ax, frame=frame, centre=centre, three_d=bool(three_d), **style)


def draw_in_km(ax: Axes, scene: Scene, plane: str = "xy", **style: Any) -> None:
    """Draw what `scene_of` gave, with those of its marks that are near its paths."""
    scene.marks = scene.marks_in_view()
    draw_scene(ax, scene, plane, **style)
    add_legend(ax, fontsize=7, loc="best")
