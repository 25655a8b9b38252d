"""The `Scene` of each kind of result that is a path in space, in km, on the axes and about the body that a user names.

Pages show these scenes, and so do the figures of `_space.py`.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import singledispatch
from itertools import groupby
from typing import Any

import numpy as np

from .._base._arrays import Floats, norms, positions, velocities
from .._base._notes import figure
from ..ephemeris import Trajectory
from ..ephemeris._joining import first_leg_of_stay
from ..frames import inertial_about
from ..models._describe import title_of
from ..models._offers import has_jacobi
from ..orbits import Connection, ForcedOrbit, Manifold, Orbit, Torus, TorusFamily, Tube
from ..orbits._family import Members
from ..propagation import Flight, propagate
from ..transfers import Burn
from ..transfers._trajectory import BaseTrajectory
from ._paths import TORUS_LAPS, HomeLeg, Path, flight_paths, joined, leg_paths, orbit_path, split_like
from ._scene import PATH_WIDTH, THIN_WIDTH, Arrow, Scene, Track
from ._style import BLACK, BLUE, GREEN, GREY, RED, evenly_chosen, lengths, periods, shade
from ._views import View, nearby_body

MOMENTS = 201  # the places of a slider over time

_MOST_MEMBERS = 500  # of a family: about the pixels of a slider
_BACKGROUND_MEMBERS = 20  # stay in view beside the chosen one
_TORUS_WIDTH = 0.4  # of its line, which winds round many times
_THRUST_WIDTH = 2.2
_MANY_POINTS = 3000  # of a path that winds round many times
_BURN_STEP = 1e-7  # short enough for every view to be linear along it, and far above rounding


@singledispatch
def scene_of(result: Any, frame: str | None, centre: str | None) -> Scene:
    raise TypeError(
        f"a result of the kind {result.kind!r} is no path in space, so it has no page; plot it as a .png instead"
    )


def has_scene(result: Any) -> bool:
    return scene_of.dispatch(type(result)) is not scene_of.dispatch(object)


def scene_of_paths(
    model: Any, name: str, paths: Sequence[Path], frame: str | None, centre: str | None, **look: Any
) -> tuple[Scene, View]:
    """With the bodies, the libration points and the clock; and its view, to add more by. `look` goes to `Track`."""
    whole = joined(paths)
    near = nearby_body(model, whole)
    view = View.in_km(model, whole, near, frame, centre)
    moments = np.linspace(whole.times.min(), whole.times.max(), MOMENTS)

    scene = view.scene(f"{model.name} {name}".strip())
    scene.paths = view.tracks(name, paths, **look)
    scene.marks = view.bodies(moments)
    if view.frame == "rotating":
        scene.marks += view.libration_points(moments)

    scene.days = _days(model, moments, since=moments[0])
    scene.start_s = float(model.seconds(moments[0])) if model.dated else None
    scene.near = title_of(model, near)
    for track, hover in zip(scene.paths, split_like(paths, _hover(model, whole, near)), strict=True):
        track.hover = hover
    return scene, view


def _days(model: Any, times: Floats, since: float) -> Floats:
    """In a model without units, its own time."""
    elapsed = model.mean_anomaly(times) - model.mean_anomaly(since) if model.pulsates else times - since
    return elapsed * model.time_days if model.length_km else elapsed


def _hover(model: Any, path: Path, near: str) -> Floats:
    """The day, the altitude in km and the speed in m/s. Without units: the time, the distance and the speed."""
    local = inertial_about(model, path.states, path.times, near)
    height = norms(positions(local))
    speed = norms(velocities(local))
    if model.length_km:
        height = (height - (model.radius(near) or 0.0)) * model.length_km
        speed = speed * model.speed_mps
    return np.column_stack([_days(model, path.times, since=path.times.min()), height, speed])


def _add_orbit(scene: Scene, view: View, name: str, path: Path, **look: Any) -> None:
    """An orbit that the result leaves or reaches. Only in the rotating frame does it stand still."""
    if view.frame == "rotating":
        scene.paths += view.tracks(name or "orbit", [path], **look)


@scene_of.register
def _orbit_scene(orbit: Orbit | ForcedOrbit | Torus, frame: str | None, centre: str | None) -> Scene:
    width = _TORUS_WIDTH if isinstance(orbit, Torus) else PATH_WIDTH
    name = orbit.family or "periodic orbit"
    scene, _ = scene_of_paths(orbit.model, name, [orbit_path(orbit)], frame, centre, width=width)
    return scene


@scene_of.register
def _flight_scene(flight: Flight, frame: str | None, centre: str | None) -> Scene:
    require_trajectories(flight)
    if not flight.model.roles:
        raise TypeError("a flight of Equations is no path in space, so it has no frames and no page; use .plot()")
    scene, _ = scene_of_paths(flight.model, "flight", flight_paths(flight), frame, centre)
    return scene


def require_trajectories(flight: Flight) -> None:
    if not flight.state.size:
        raise ValueError("this flight has no trajectories to draw")


@scene_of.register
def _manifold_scene(tube: Tube | Manifold, frame: str | None, centre: str | None) -> Scene:
    name = "stable manifold" if tube.stable else "unstable manifold"
    colour = BLUE if tube.stable else RED
    scene, view = scene_of_paths(tube.model, name, flight_paths(tube.flight, 4), frame, centre, colour=colour)
    if isinstance(tube, Tube):
        _add_orbit(scene, view, tube.orbit.family, orbit_path(tube.orbit), colour=BLACK)
    return scene


@scene_of.register
def _connection_scene(link: Connection, frame: str | None, centre: str | None) -> Scene:
    leaving, backward = flight_paths(link.flight)
    arriving = backward.reversed()
    arriving = Path(arriving.times - arriving.times[0] + leaving.times[-1], arriving.states)
    scene, view = scene_of_paths(link.model, "connection", [joined([leaving, arriving])], frame, centre)
    for orbit in (link.departure, link.arrival):
        _add_orbit(scene, view, orbit.family, orbit_path(orbit), colour=BLACK)
    return scene


@scene_of.register
def _family_scene(family: Members, frame: str | None, centre: str | None) -> Scene:
    model = family.model
    rows = evenly_chosen(len(family), _MOST_MEMBERS)
    # Half a period each way keeps an unstable orbit closed.
    backward = flight_paths(propagate(model, family.states[rows], -family.periods[rows] / 2, dense=True), 3)
    forward = flight_paths(propagate(model, family.states[rows], family.periods[rows] / 2, dense=True), 3)
    paths = [joined([back.reversed(), ahead]) for back, ahead in zip(backward, forward, strict=True)]
    scene, _ = scene_of_paths(model, f"{family.name} family", paths, frame, centre)

    tracks = scene.paths
    scene.paths = [replace(track, step=step, colour=RED, width=1.6) for step, track in enumerate(tracks)]
    for i in evenly_chosen(len(tracks), _BACKGROUND_MEMBERS):
        scene.paths.append(replace(tracks[i], colour=shade(i / len(tracks))))

    factor, _ = periods(model)
    unit = " days" if model.length_km else ""
    energies = [f"C = {each:.6f}, " if has_jacobi(model) else "" for each in family.jacobi]
    scene.steps = [f"member {i}: {energies[i]}period {family.periods[i] * factor:.5g}{unit}" for i in rows]
    return scene


@scene_of.register
def _torus_family_scene(family: TorusFamily, frame: str | None, centre: str | None) -> Scene:
    model = family.model
    paths = [orbit_path(torus, TORUS_LAPS // 2) for torus in family.tori]
    name = f"{family[0].family} family"
    scene, _ = scene_of_paths(model, name, paths, frame, centre, colour=BLUE, width=_TORUS_WIDTH)
    factor, _ = lengths(model)
    unit = " km" if model.length_km else ""
    for step, torus in enumerate(family.tori):
        scene.paths[step].step = step
        scene.steps.append(f"amplitude {figure(torus.amplitude * factor)}{unit}, rotation {torus.rotation:.4f}")
    return scene


@scene_of.register
def _trajectory_scene(design: BaseTrajectory, frame: str | None, centre: str | None) -> Scene:
    """Of a transfer or a dated trajectory, in the model of its last leg, or of the last one that has `centre`."""
    legs = design.legs
    with_centre = [number for number, leg in enumerate(legs) if centre and leg.model.has(centre)]
    home = HomeLeg(legs, max(with_centre, default=len(legs) - 1))
    paths = home.carry_all(leg_paths(legs))
    count = count_of_transfer_legs(design)
    parts = [joined(part) for part in (paths[:count], paths[count:]) if part]
    scene, view = scene_of_paths(home.model, "transfer", parts, frame, centre)
    for stay in scene.paths[1:]:
        stay.name, stay.colour, stay.width = "stay", GREEN, THIN_WIDTH
    scene.paths += thrust_tracks(view, design, paths)
    scene.arrows = [burn_arrow(view, home, burn) for burn in design.burns]

    cost = f"{figure(design.total_delta_v_mps)} m/s in " if design.burns else ""
    cost = f"{design.fuel_kg:,.4g} kg in " if design.spacecraft else cost
    if design.spacecraft and is_wound(paths):
        scene.paths[0].width = THIN_WIDTH
    scene.title = f"{design.name}: {cost}{figure(design.flight_days)} days"
    if design.model.dated:
        scene.title += f" from {design.model.date(design.time_span[0])[:10]}"
        scene.paths[0].name = design.name
        if not (design.burns or design.spacecraft):  # then it is an orbit, of many revolutions
            scene.paths[0].width = THIN_WIDTH
    else:
        _add_end_orbits(scene, view, home, design)
    return scene


def count_of_transfer_legs(design: BaseTrajectory) -> int:
    """Those after them are a stay's."""
    if isinstance(design, Trajectory) and design.arrival_day is not None:
        return first_leg_of_stay(design)
    return len(design.legs)


def stay_tracks(view: View, design: BaseTrajectory, paths: Sequence[Path]) -> list[Track]:
    """One, or none. `paths` has one for each leg."""
    stay = paths[count_of_transfer_legs(design) :]
    return view.tracks("stay", [joined(stay)], colour=GREEN, width=THIN_WIDTH, named=True) if stay else []


def is_wound(paths: Sequence[Path]) -> bool:
    """Whether they go round so many times that they need a thin line."""
    return sum(len(path.times) for path in paths) > _MANY_POINTS


def thrust_tracks(view: View, design: BaseTrajectory, paths: Sequence[Path]) -> list[Track]:
    """One for each arc of thrust, to lie over the whole path. `paths` has one for each leg."""
    runs = groupby(zip(design.legs, paths, strict=True), key=lambda pair: pair[0].steering is not None)
    arcs = [joined([path for _, path in run]) for is_on, run in runs if is_on]
    width = THIN_WIDTH if is_wound(paths) else _THRUST_WIDTH
    return view.tracks("thrust", arcs, colour=RED, width=width, named=True, for_reference=True) if arcs else []


def _add_end_orbits(scene: Scene, view: View, home: HomeLeg, transfer: Any) -> None:
    """Each as it lies at the instant when the transfer leaves it or reaches it."""
    for orbit, end, colour in [(transfer.start, 0, GREY), (transfer.end, -1, BLACK)]:
        if isinstance(orbit, Orbit | Torus):
            states = orbit_path(orbit).states
            frozen = Path(np.full(len(states), transfer.legs[end].times[end]), states)
            _add_orbit(scene, view, orbit.family, home.carry(end, frozen), colour=colour, width=0.7)


def burn_arrow(view: View, home: HomeLeg, burn: Burn) -> Arrow:
    """A burn's direction in any view is that of a short step along it."""
    step = home.step_along(burn, _BURN_STEP)
    place, beside = view.points(step.states, step.times)
    direction = beside - place
    if direction.any():
        direction /= norms(direction)
    return Arrow(f"{burn.name}, {figure(burn.delta_v_mps)} m/s", place, direction)
