"""The scenes that only a page shows: a front, an LCS surface, and several results together."""

from dataclasses import replace
from functools import singledispatch
from typing import Any

import numpy as np

from .._base._records import Result
from ..lcs import Surface
from ..models._interface import DAY_S
from ..models._offers import has_circling_sun
from ..transfers import Front
from ._scene import Scene, Track
from ._scenes import MOMENTS, scene_of
from ._style import COLOURS, shade


@singledispatch
def _page_scene(result: Any, frame: str, centre: str | None) -> Scene:
    return scene_of(result, frame, centre)


@_page_scene.register
def _front_scene(front: Front, frame: str, centre: str | None) -> Scene:
    first = scene_of(front.transfers[0], frame, centre)
    scene = replace(first, paths=[], arrows=[], title=f"Front of {len(front.transfers)} transfers")
    for step, transfer in enumerate(front.transfers):
        own = scene_of(transfer, frame, first.origin)
        scene.paths += [replace(path, step=step) for path in own.paths]
        scene.arrows += [arrow._replace(step=step) for arrow in own.arrows]
        scene.steps.append(own.title)
    return scene


@_page_scene.register
def _surface_scene(surface: Surface, frame: str, centre: str | None) -> Scene:
    """Its axes are the section's two coordinates and the energy."""
    if centre or frame != "rotating":
        raise ValueError("a surface lies in a section's coordinates and the energy, so it has no other frame or centre")
    title = f"{surface.model.name} transit boundaries".strip()
    position, velocity = surface.curves[0][0].section.names
    scene = Scene("", "", "nondimensional", title, axes=(position, velocity, "H"))
    has_sun = has_circling_sun(surface.model)
    for step, (curves, energies) in enumerate(zip(surface.curves, surface.energies, strict=True)):
        scene.steps.append(f"the Sun at {surface.sun_phases[step]:.4g} rad" if has_sun else "all energies")
        for level, (boundary, energy) in enumerate(zip(curves, energies, strict=True)):
            for loop in np.split(boundary.points, np.cumsum(boundary.sizes)[:-1]):
                closed = np.vstack([loop, loop[:1]])
                points = np.column_stack([closed, np.full(len(closed), energy)])
                scene.paths.append(Track(f"H = {energy:.7g}", points, colour=shade(level / len(curves)), step=step))
    return scene


def scene_of_all(results: tuple[Result, ...], frame: str, centre: str | None) -> Scene:
    """The first result's scene, with the paths and the burns of the others."""
    first, *others = results
    scene = _page_scene(first, frame, centre)
    for number, result in enumerate(others):
        if _axes_of(first) != _axes_of(result):
            raise ValueError(f"one view cannot hold both the {_axes_of(first)} and the {_axes_of(result)}")
        other = _page_scene(result, frame, scene.origin)
        if scene.steps and other.steps:
            raise ValueError("a view has one slider, so it can hold only one family, front or surface")
        if scene.start_s is not None and other.start_s is not None:
            _put_on_one_clock(scene, other)
        colour = COLOURS[(number + 2) % len(COLOURS)]  # the first two are those of manifolds and families
        scene.paths += [replace(path, colour=path.colour or colour) for path in other.paths]
        scene.arrows += other.arrows
        scene.steps = scene.steps or other.steps
        scene.title = f"{scene.title}; {other.title}"
        if scene.days is not None and other.days is not None and other.days[-1] > scene.days[-1]:
            scene.days = other.days
            scene.marks = other.marks
    return scene


def _axes_of(result: Result) -> str:
    return _page_scene(result, "rotating", None).frame.replace(", pulsating", "") or "coordinates of a section"


def _put_on_one_clock(first: Scene, second: Scene) -> None:
    """Count the days of two dated scenes from the earlier start, and let the first one's slider span both."""
    assert first.start_s is not None and second.start_s is not None
    start_s = min(first.start_s, second.start_s)
    spans = []
    for scene, own_start_s in [(first, first.start_s), (second, second.start_s)]:
        delay = (own_start_s - start_s) / DAY_S
        spans.append(delay + np.asarray(scene.days))
        for track in scene.paths:
            if track.hover is not None:
                track.hover = track.hover + [delay, 0, 0]
    days = np.linspace(0, max(span[-1] for span in spans), MOMENTS)
    nearest = abs(np.concatenate(spans) - days[:, None]).argmin(axis=1)
    second_paths = {mark.name: mark.path for mark in second.marks}
    for i, mark in enumerate(first.marks):
        other = second_paths.get(mark.name)
        path = None if mark.path is None or other is None else np.vstack([mark.path, other])[nearest]
        first.marks[i] = mark._replace(path=path)
    first.start_s = start_s
    first.days = days
