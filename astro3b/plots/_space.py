"""Static figures of a `Scene`: any path in space, on rotating or inertial axes about any body."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle

from .._base._arrays import Floats
from ..ephemeris import Recording
from ..orbits import ForcedOrbit, Manifold, Torus, TorusFamily
from ._scene import Scene
from ._scenes import scene_of
from ._style import BLACK, BLUE, COLOURS, GREY, axes, draw, plain, shape_box, write_label

_A_POINT = 1e-7  # a path that is smaller than this share of its distance is at rest
_TITLE_WIDTH = 64  # letters
_FLAT = 0.05  # a path whose height is less than this share of its width is drawn from above


@draw.register
def in_space(
    result: Torus | TorusFamily | ForcedOrbit | Manifold | Recording,
    ax: Axes | None = None,
    *,
    frame: str | None = None,
    centre: str | None = None,
    three_d: bool | None = None,
    **style: Any,
) -> Axes:
    scene = scene_of(result, frame, centre)
    scene.paths = [path for path in scene.paths if path.step is None] or [
        path for path in scene.paths if path.step == len(scene.steps) - 1
    ]
    heights = np.concatenate([path.points[:, 2] for path in scene.paths])
    lifted = np.ptp(heights) > _FLAT * scene.extent()[1] and not isinstance(result, Recording)
    ax = axes(ax, lifted if three_d is None else three_d)
    draw_scene(ax, scene, (0, 1, 2) if ax.name == "3d" else (0, 1), **style)
    ax.set_title(plain(f"{textwrap.fill(scene.title, _TITLE_WIDTH)}\n{scene.frame}"))
    return ax


def _frame_in_three_d(ax: Any, scene: Scene) -> None:
    """With one scale on all axes, none of which is very short."""
    limits = np.array([ax.get_xlim(), ax.get_ylim(), ax.get_zlim()])
    half = np.maximum(np.diff(limits)[:, 0], 0.5 * scene.extent()[1]) / 2
    for name, middle, reach in zip("xyz", limits.mean(axis=1), half, strict=True):
        ax.set(**{f"{name}lim": (middle - reach, middle + reach)})
    shape_box(ax, half)


def draw_scene(ax: Any, scene: Scene, shown: tuple[int, ...], **line: Any) -> None:
    """On the axes of those two or three coordinates."""
    alike: dict[tuple[Any, ...], list[Floats]] = {}  # these become one artist, since hundreds would be slow
    for path in scene.paths:
        look = path.colour or BLUE, path.width, plain(path.name) if path.named else None, len(path.points) == 1
        alike.setdefault(look, []).extend([path.points[:, shown], np.full((1, len(shown)), np.nan)])
    for (colour, width, name, is_a_point), pieces in alike.items():
        style = {
            "color": colour,
            "marker": "." if is_a_point else "",
            "linewidth": width,
            "zorder": 4.5,  # above a body's disc, or a low orbit would be hidden
            "label": name,
        }
        ax.plot(*np.vstack(pieces[:-1]).T, **style | line)
    for i, burn in enumerate(scene.arrows):
        ax.plot(
            *burn.place[list(shown), None],
            "*",
            color=COLOURS[1 + i % 5],
            markersize=9,
            label=plain(burn.name),
            zorder=6,
        )
    if scene.extent()[1] < _A_POINT * abs(scene.extent()[0]).max():
        ax.plot(*scene.extent()[0][list(shown), None], "o", color=BLUE)
        ax.plot(*np.zeros((len(shown), 1)), "o", color=GREY)  # the origin, to give the axes a size
    for mark in scene.marks_in_view():
        place = mark.place[list(shown)]
        ax.plot(
            *place[:, None], "o" if mark.is_body else "+", color=GREY if mark.is_body else BLACK, markersize=4, zorder=5
        )
        write_label(ax, place, mark.name, mark.side)
        if mark.radius and len(shown) == 2:
            ax.add_patch(Circle(tuple(place), mark.radius, color=GREY, alpha=0.6, linewidth=0, zorder=4))
    labels = [
        f"{'xyz'[shown[0]]} from {scene.origin} ({scene.unit})",
        *(f"{'xyz'[i]} ({scene.unit})" for i in shown[1:]),
    ]
    ax.set(title=plain(scene.frame), **{f"{axis}label": plain(text) for axis, text in zip("xyz", labels, strict=False)})
    if len(shown) == 3:
        _frame_in_three_d(ax, scene)
    else:
        ax.set_aspect("equal", adjustable="datalim")
    for name in "xyz"[: len(shown)]:
        getattr(ax, f"{name}axis").set_major_formatter(lambda value, _: f"{value + 0:,.9g}".replace("-", "−"))
    ax.locator_params(nbins=4 if len(shown) == 2 else 3)
    if ax.get_legend_handles_labels()[1]:
        ax.legend(fontsize=7, loc="best")
