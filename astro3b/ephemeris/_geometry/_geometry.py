"""The answers to the methods of `DatedPath`."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._base._arguments import as_choice, as_flag, as_number, as_text
from ..._base._arrays import Floats, positions
from ..._dated_path import geometry_of
from ...frames import angle_between
from ...propagation import Flight
from .._model._axes import INERTIAL_AXES, on_named_axes
from .._model._centres import name_of, number_of
from .._model._dates import is_one_date
from .._model._forces._orientation import map_axes
from .._model._spk import paths_of
from .._recordings import Recording
from .._trajectory import Trajectory
from ._courses import Course, course_of
from ._eclipses import Eclipses, eclipses_of
from ._histories import Angles, Elements, GroundTrack, keplers_elements
from ._passes import Passes, passes_of
from ._sites import Site, beneath, motion_of_site

_POINTS_PER_STEP = 8  # of a history: smooth to the eye
_POINTS_PER_TURN = 72  # of a body under a ground track, or of a site


@dataclass(frozen=True, eq=False)
class _Geometry:
    path: Trajectory | Flight | Recording

    @cached_property
    def course(self) -> Course:
        return course_of(self.path)

    def state_km(self, date: Any, centre: str | None, axes: str) -> Floats:
        # A few dates of a trajectory are quicker without the steps of all its legs.
        path = self.path
        course = (
            Course("", path.model, path.legs[0].model.centre, [np.array(path.time_span)], path)
            if isinstance(path, Trajectory)
            else self.course
        )
        states_km = _states_km(course, course.centre if centre is None else centre, course.times_of(date), axes)
        return states_km[0] if is_one_date(date) else states_km

    def eclipses(self) -> Eclipses:
        return eclipses_of(self.course)

    def access(self, site: Site, min_elevation_deg: float, occultations: bool) -> Passes:
        if not isinstance(site, Site):
            raise TypeError(f"site must be such as Site('moon', latitude_deg=-90, longitude_deg=0), not {site!r:.60}")
        min_elevation_deg = as_number(min_elevation_deg, "min_elevation_deg", -90, 90)
        return passes_of(self.course, site, min_elevation_deg, as_flag(occultations, "occultations"))

    def angle(self, given: tuple[Any, Any, Any], date: Any) -> Angles:
        points = [each if isinstance(each, Site) else as_text(each, "a point").strip().lower() for each in given]
        if points[1] in points[::2]:
            raise ValueError(f"the vertex of an angle, {points[1]}, must differ from both its other points")
        course = self.course.knowing(*(each.body if isinstance(each, Site) else each for each in points))
        epoch_s = float(course.model.seconds(course.span[0]))
        spins = [motion_of_site(each, epoch_s)[1] for each in points if isinstance(each, Site)]
        times = self._times(date, max(spins, default=0.0))
        first, vertex, last = (_places(course, each, times) for each in points)
        name = "–".join(
            str(each) if isinstance(each, Site) or each == "spacecraft" else each.title() for each in points
        )
        return Angles(*self._fields(name, date, times, np.degrees(angle_between(first - vertex, last - vertex))))

    def elements(self, date: Any, centre: str | None, axes: str) -> Elements:
        axes = as_choice(axes, "axes", INERTIAL_AXES)
        centre = self.course.centre if centre is None else as_text(centre, "centre").strip().lower()
        course = self.course.knowing(centre)
        model = course.model
        times = self._times(date)
        gm_km3_s2 = model.mass(centre) * model.units.length_km**3 / model.units.time_s**2
        radius_km = (
            model.orbit_radius(centre) * model.units.length_km if model.has(centre) and model.radius(centre) else 0.0
        )
        elements = keplers_elements(_states_km(course, centre, times, axes), gm_km3_s2, radius_km)
        name = f"{course.name}, about {_name_of(course, centre).title()} on {'ICRF' if axes == 'icrf' else axes} axes"
        return Elements(*self._fields(name, date, times, *elements))

    def ground_track(self, body: str | None, date: Any) -> GroundTrack:
        course = self.course
        body = _name_of(course, course.centre if body is None else body)
        matrices_at, spin_rad_s = map_axes(body, None, float(course.model.seconds(course.span[0])))
        times = self._times(date, abs(spin_rad_s))
        places_km = positions(course.knowing(body).about_km(body, times))
        on_the_map = (matrices_at(course.model.seconds(times)) @ places_km[..., None])[..., 0]
        return GroundTrack(
            *self._fields(f"{course.name}, over {body.title()}", date, times, *beneath(body, on_the_map))
        )

    def _times(self, date: Any, spin_rad_s: float = 0.0) -> Floats:
        if date is None:
            longest_s = 2 * math.pi / (spin_rad_s * _POINTS_PER_TURN) if spin_rad_s else math.inf
            return np.concatenate(self.course.samples(_POINTS_PER_STEP, longest_s))
        times = self.course.times_of(date)
        if not len(times):
            raise ValueError("give one date or more; or none, for all along the path")
        return times

    def _fields(self, name: str, date: Any, times: Floats, *columns: Floats) -> list[Any]:
        """Those of a `History`."""
        model = self.course.model
        values: list[Any] = [model.seconds(times), *columns]
        if date is not None and is_one_date(date):
            values = [float(column[0]) for column in values]
        return [name, values[0], model.time_scale, *values[1:]]


def _name_of(course: Course, body: str) -> str:
    """Also for a role, such as "secondary"."""
    return course.model.role_of(body) if course.model.has(body) else name_of(number_of(body))


def _states_km(course: Course, centre: str, times: Floats, axes: str) -> Floats:
    model = course.model
    states_km = course.about_km(centre, times)
    files = tuple(map(str, paths_of(model.file)))
    return on_named_axes(axes, _name_of(course, centre), model.seconds(times), states_km, files)


def _places(course: Course, point: str | Site, times: Floats) -> Floats:
    model = course.model
    if isinstance(point, Site):
        site_at, _ = motion_of_site(point, float(model.seconds(course.span[0])))
        return model.position(point.body, times) + site_at(model.seconds(times))[0] / model.units.length_km
    return positions(course.states_at(times)) if point == "spacecraft" else model.position(point, times)


for _kind in (Trajectory, Flight, Recording):
    geometry_of.register(_kind, _Geometry)
