"""The `Scene` of a file that was read, which has no model of its own."""

import numpy as np

from .._base._arrays import Floats, positions
from .._base._notes import note
from ..ephemeris import Ephemeris, Recording
from ..ephemeris._model._centres import name_of, number_of, same_point
from ..ephemeris._model._solar_system import point_of
from ..ephemeris._recordings._recording import files_of, model_of, recentred, stretches_of
from ._paths import Path, joined, split_like
from ._scene import PATH_WIDTH, Mark, Scene, Track
from ._scenes import scene_of, scene_of_paths
from ._style import COLOURS


@scene_of.register
def _recording_scene(recording: Recording, frame: str | None, centre: str | None) -> Scene:
    """On the axes of the body that it circles and that body's own primary; near the Earth, on the Moon's."""
    stretches = stretches_of(recording)
    segments = [Path(seconds, arc.at(seconds, across=True)) for arc, seconds in stretches]  # in seconds and km
    centres = [arc.centre for arc, _ in stretches]
    title = f"{recording.name}, {recording.start[:10]} to {recording.end[:10]}"
    try:
        model, paths = _in_a_model(recording, segments, centres)
    except ValueError as error:
        if centre is not None:
            raise
        note(f"Each segment is drawn about its own centre, on ICRF axes, since {error}.")
        return _about_own_centres(title, segments, centres)
    scene, _ = scene_of_paths(model, recording.name, paths, frame, centre, width=PATH_WIDTH)
    scene.title = title
    return scene


def _in_a_model(recording: Recording, segments: list[Path], centres: list[str]) -> tuple[Ephemeris, list[Path]]:
    """The model of the two bodies that suit a file, and its segments in that model."""
    model = model_of(recording)
    point = point_of(model, model.centre)
    origin = name_of(point)
    if point != number_of(model.centre):
        # The model draws the planet at its system's barycentre, so the states about the planet go there with it.
        centres = [origin if same_point(centre, model.centre) else centre for centre in centres]
    states = model.from_km(_states_about(origin, recording, segments, centres))
    times = [(segment.times - model.seconds(0.0)) / model.units.time_s for segment in segments]
    return model, [Path(*each) for each in zip(times, split_like(segments, states), strict=True)]


def _states_about(origin: str, recording: Recording, segments: list[Path], centres: list[str]) -> Floats:
    """Those of all the segments, in km."""
    seconds, states_km = joined(segments)
    centre_of_each = np.repeat(centres, [len(segment.times) for segment in segments])
    return recentred(states_km, centre_of_each, seconds, origin, files_of(recording))


def _about_own_centres(title: str, segments: list[Path], centres: list[str]) -> Scene:
    """For centres that no ephemeris at hand relates."""
    distinct = list(dict.fromkeys(centres))
    if len(distinct) == 1:
        origin = label = distinct[0].title()
    else:
        origin = "its own centre"
        label = "centre"
    scene = Scene("ICRF axes", origin, "km", title, steps=["all segments"])
    scene.marks.append(Mark(label, np.zeros(3), is_body=True))
    for segment, centre in zip(segments, centres, strict=True):
        colour = COLOURS[distinct.index(centre) % len(COLOURS)]
        scene.paths.append(Track(f"about {centre.title()}", positions(segment.states), colour=colour, named=True))
    return scene
