"""What there is to see of a result, in one frame: paths, bodies, libration points and burns.

The static figures and the interactive pages both draw a `Scene`.
"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._base._arguments import as_choice
from .._base._arrays import Floats, norms, positions, spatial, velocities
from .._base._notes import figure
from .._shooting._world import on_axes, rotation_about_z
from ..frames import from_inertial, to_inertial
from ..models._describe import title_of
from ..transfers._burns import join_of
from ..transfers._legs import shared_centre

FRAMES = ("rotating", "inertial")
_LOCAL = 4.0  # Hill radii: what stays within this of the secondary is shown from it
_BLACK, _GREY = "#000000", "#666666"


@dataclass
class Track:
    """`hover` has, for each point, the day, the altitude and the speed; or less, in a model without units."""

    name: str
    points: Floats
    hover: Floats | None = None
    colour: str | None = None
    width: float = 1.2
    named: bool = False  # in the legend


class Mark(NamedTuple):
    name: str
    place: Floats
    is_body: bool = False
    radius: float = 0.0


class Arrow(NamedTuple):
    name: str
    place: Floats
    direction: Floats


@dataclass
class Scene:
    frame: str
    origin: str
    unit: str
    paths: list[Track] = field(default_factory=list)
    marks: list[Mark] = field(default_factory=list)
    arrows: list[Arrow] = field(default_factory=list)

    def extent(self) -> tuple[Floats, float]:
        """The middle of the paths, and the side of the cube about it that holds them."""
        points = np.vstack([path.points for path in self.paths])
        low, high = np.nanmin(points, axis=0), np.nanmax(points, axis=0)
        return (low + high) / 2, float((high - low).max())

    def marks_in_view(self) -> list[Mark]:
        """A libration point is left out where its label would cover a body's."""
        (middle, side), bodies = self.extent(), [mark for mark in self.marks if mark.is_body]
        near = [mark for mark in self.marks if abs(mark.place - middle).max() < 0.8 * side + mark.radius]
        return [m for m in near if m.is_body or all(norms(m.place - body.place) > 0.05 * side for body in bodies)]


@dataclass(frozen=True)
class View:
    """A frame of an ideal model about a body, in km if the model has units. The bodies are drawn at `time`."""

    model: Any
    frame: str
    centre: str
    time: float = 0.0

    @classmethod
    def of(cls, model: Any, states: Floats, frame: str | None, centre: str | None, time: float = 0.0) -> "View":
        """By default about the secondary if those states stay near it."""
        local = is_local(model, states) or not model.has("primary")
        centre = model.role_of(centre or ("secondary" if local else "primary"))
        return cls(model, as_choice(frame or "rotating", "frame", FRAMES), centre, time)

    @property
    def scale(self) -> float:
        return self.model.length_km or 1.0

    def points(self, times: Floats, states: Floats) -> Floats:
        offsets = positions(spatial(states)) - self.model.position(self.centre, times)
        if self.frame == "inertial":
            offsets = (rotation_about_z(times) @ offsets[..., None])[..., 0]
        return offsets * self.scale

    def track(self, name: str, times: Floats, states: Floats, since: float = 0.0, **style: Any) -> Track:
        model = self.model
        local = to_inertial(model, spatial(states), 0.0, "secondary" if is_local(model, states) else self.centre)
        hover = np.column_stack([times - since, norms(positions(local)), norms(velocities(local))])
        if model.length_km:
            surface = model.radius("secondary" if is_local(model, states) else self.centre) or 0
            hover = (hover - [0, surface, 0]) * [model.time_days, model.length_km, model.speed_mps]
        return Track(name, self.points(times, states), hover, **style)

    def scene(self) -> Scene:
        model, time = self.model, np.array([self.time])
        frame = f"{model.name} rotating frame".strip() if self.frame == "rotating" else "Inertial frame"
        scene = Scene(frame, title_of(model, self.centre), "km" if model.length_km else "nondimensional")
        for role in filter(model.has, ("primary", "secondary")):
            place = self.points(time, model.state(role)[None])[0]
            scene.marks.append(Mark(title_of(model, role), place, True, (model.radius(role) or 0) * self.scale))
        for point in range(1, 6 if model.has("primary") else 3) if self.frame == "rotating" else ():
            scene.marks.append(
                Mark(f"L{point}", self.points(time, np.append(model.libration_point(point), [0] * 3)[None])[0])
            )
        return scene


def is_local(model: Any, states: Floats) -> bool:
    return bool(np.nanmax(norms(positions(spatial(states)) - model.position("secondary"))) < _LOCAL * model.hill_radius)


def transfer_scene(transfer: Any, frame: str | None, centre: str | None) -> Scene:
    """On the axes of the last leg's model, or of the first one that has `centre`. Other legs are carried into those."""
    home = next((leg for leg in transfer.legs[::-1] if centre and leg.model.has(centre)), transfer.legs[-1])
    edges = np.cumsum([0, *(leg.days for leg in transfer.legs)])
    start = home.t0 - edges[transfer.legs.index(home)] / home.model.time_days  # on the home leg's clock

    def at_home(leg: Any, day: float, times: Floats, states: Floats) -> tuple[Floats, Floats]:
        """Of a leg that starts on that day."""
        clock = start + (day + (times - leg.t0) * leg.model.time_days) / home.model.time_days
        if leg.model == home.model:
            return clock, spatial(states)
        shared = shared_centre(leg, home)
        inertial = home.model.from_km(on_axes(home.axes.T, leg.inertial_km(states, times, shared)))
        return clock, from_inertial(home.model, inertial, clock, shared)

    pieces = [
        at_home(leg, day, *leg.fly(dense=True, tol=1e-13).paths(6)[0])
        for leg, day in zip(transfer.legs, edges, strict=False)
    ]
    times, states = map(np.concatenate, zip(*pieces, strict=True))
    view = View.of(home.model, states, frame, centre, times[-1])
    scene = view.scene()
    scene.paths.append(view.track("transfer", times, states, start))
    for end, leg, day, time, colour in [
        (transfer.start, transfer.legs[0], 0.0, transfer.legs[0].t0, _GREY),
        (transfer.end, transfer.legs[-1], edges[-2], transfer.legs[-1].t1, _BLACK),
    ]:
        if hasattr(end, "flight") and view.frame == "rotating":
            loop = end.flight.paths()[0][1]
            points = view.points(*at_home(leg, day, np.full(len(loop), time), loop))
            scene.paths.append(Track(end.family, points, colour=colour, width=0.7))
    for burn in transfer.burns:
        join = join_of(burn, transfer.legs)
        row = min(join, len(transfer.legs) - 1)
        leg = transfer.legs[row]
        time, state = (leg.t0, leg.state0) if join == row else (leg.t1, leg.state1)
        # Its direction is found as the step to a point just beside the burn.
        nudge = np.append(1e-7 * np.array(burn.vector_mps) / max(burn.delta_v_mps, 1e-30), np.zeros(3))
        place, beside = view.points(*at_home(leg, edges[row], np.full(2, time), spatial(state) + [0 * nudge, nudge]))
        scene.arrows.append(
            Arrow(
                f"{burn.name}, {figure(burn.delta_v_mps)} m/s",
                place,
                (beside - place) / max(norms(beside - place), 1e-300),
            )
        )
    return scene
