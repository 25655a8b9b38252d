"""One self-contained interactive page of some results. `page.js` draws it, with plotly.js."""

import base64
import html
import json
from dataclasses import dataclass, replace
from importlib.resources import files
from string import Template
from typing import Any

import numpy as np

from .._base._arguments import as_choice, as_text
from .._base._arrays import Floats
from .._base._extras import need
from .._base._records import Result
from ..ephemeris import Budget, Recording
from ..io._files import PathLike, atomic
from ..lcs import Surface
from ..transfers import Front
from ._page_scenes import scene_of_all
from ._report import report_of
from ._scene import Scene, Track
from ._style import BLUE
from ._views import FRAMES

# In each frame. With plotly.js itself this keeps a page under 10 MB.
_MOST_POINTS = 60_000
_MOST_PATHS = 2500
_FEWEST_POINTS = 12  # of a path that is thinned, so that it keeps a shape


@dataclass(frozen=True, repr=False)
class Page:
    """An interactive view, which works offline. A notebook shows it inline.

    Attributes
    ----------
    html : str
    """

    title: str
    html: str

    def save(self, path: PathLike) -> None:
        """Write it as one .html file."""
        with atomic(path) as file:
            file.write(self.html.encode())

    def _repr_html_(self) -> str:
        return f'<iframe srcdoc="{html.escape(self.html)}" style="width: 100%; height: 640px; border: 0"></iframe>'

    def __repr__(self) -> str:
        return f"Page({self.title!r}, {len(self.html) / 1e6:.1f} MB)"


def view(*results: Result, frame: str = "rotating", centre: str | None = None, title: str | None = None) -> Page:
    """An interactive page in three dimensions. It needs the `views` extra.

    Parameters
    ----------
    *results
        Orbits, families, tubes, tori, flights, transfers, fronts, dated trajectories or files that were read, all of
        the same two bodies; or one LCS surface. A mission's `Budget` shows its trajectory, and its report below.
    frame : {"rotating", "inertial"}
        The axes that it opens on. A switch on the page gives the others.
    centre : str, optional
        The body at the origin; by default the secondary, if the first result stays near it.
    title : str, optional
        By default, the results' own titles.

    Returns
    -------
    Page
        A notebook shows it inline, and its `.save(path)` writes one .html file that works offline.

    Examples
    --------
    >>> import astro3b as a3
    >>> orbit = a3.orbits.lyapunov(a3.CR3BP.of("earth", "moon"), 1, jacobi=3.17)
    >>> page = a3.view(orbit, frame="inertial", centre="earth")
    >>> page.title
    'Earth–Moon L1 Lyapunov'
    """
    if not results:
        raise ValueError("give a result to view")
    budgets = [each for each in results if isinstance(each, Budget)]
    results = tuple(each.trajectory if isinstance(each, Budget) else each for each in results)
    library = need("plotly.offline", "views").get_plotlyjs()
    frame = as_choice(frame, "frame", FRAMES)
    scenes = {name: scene_of_all(results, name, centre) for name in _frames_of(results)}
    if frame not in scenes:
        raise ValueError(f"these results cannot be shown on the same {frame} axes")
    if title is None or not as_text(title, "title"):
        title = scenes[frame].title
    data: dict[str, Any] = {
        "title": title,
        "opens": frame,
        "legend": len(results) > 1 or any(path.named for path in scenes[frame].paths),
        "scenes": {name: _encoded(scene) for name, scene in scenes.items()},
    }
    fronts = [each for each in results if isinstance(each, Front)]
    if fronts:
        data["front"] = [(each.flight_days, each.total_delta_v_mps) for each in fronts[0].transfers]
    template, script = (files(__package__).joinpath(name).read_text("utf-8") for name in ("page.html", "page.js"))
    text = json.dumps(data, allow_nan=False).replace("<", "\\u003c")  # so that no name can close the script
    parts = {"library": library, "data": text, "script": script, "report": "".join(map(report_of, budgets))}
    return Page(title, Template(template).substitute(parts, title=html.escape(title)))


def _frames_of(results: tuple[Any, ...]) -> tuple[str, ...]:
    """An ideal model's inertial axes are not the ICRF, and an ephemeris without a pair of bodies has no others."""
    for each in results:
        if not isinstance(each, Result):
            raise TypeError(f"view takes results, such as an orbit or a transfer, not {each!r:.60}")
    dated = {isinstance(each, Recording) or getattr(getattr(each, "model", None), "dated", False) for each in results}
    if isinstance(results[0], Surface) or len(dated) > 1:
        return ("rotating",)
    return FRAMES


def _packed(array: Floats | None) -> str | None:
    return None if array is None else base64.b64encode(np.asarray(array, "<f4").tobytes()).decode()


def _thinned(track: Track, share: float) -> Track:
    """Points crowd where the motion is fast, so an even choice among them keeps the shape."""
    count = len(track.points)
    rows = np.linspace(0, count - 1, max(round(count * share), min(count, _FEWEST_POINTS))).round().astype(int)
    return replace(track, points=track.points[rows], hover=None if track.hover is None else track.hover[rows])


def _encoded(scene: Scene) -> dict[str, Any]:
    flown = sum(path.hover is not None for path in scene.paths)
    count = max(flown, len(scene.paths) - flown)  # a tube's own orbit, or a transfer's two, come on top
    if count > _MOST_PATHS:
        raise ValueError(f"a page holds up to {_MOST_PATHS:,} paths, not {count:,}; view a part of them")
    share = min(1.0, _MOST_POINTS / sum(len(each.points) for each in scene.paths))
    side = scene.extent()[1]
    return {
        "frame": scene.frame,
        "axes": scene.axes or [scene.axis_label(0, with_origin=True), scene.axis_label(1), scene.axis_label(2)],
        "inSpace": scene.axes is None,
        "hasUnits": scene.unit == "km",
        "near": scene.near,
        "side": side,
        "days": None if scene.days is None else scene.days.tolist(),
        "steps": scene.steps,
        "paths": [
            {"name": each.name, "colour": each.colour or BLUE, "width": each.width, "step": each.step}
            | {"points": _packed(each.points), "hover": _packed(each.hover)}
            for each in (_thinned(path, share) for path in scene.paths)
        ],
        "marks": [
            {"name": each.name, "place": each.place.tolist(), "isBody": each.is_body, "radius": each.radius}
            | {"path": _packed(each.path), "side": each.side}
            for each in scene.marks_in_view()
        ],
        "arrows": [
            {"name": each.name, "place": each.place.tolist(), "direction": each.direction.tolist(), "step": each.step}
            for each in scene.arrows
        ],
    }
