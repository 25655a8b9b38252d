"""Quantities along a path: an angle, Kepler's elements, and the ground track."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ..._base._arrays import Floats, positions, velocities
from ..._base._notes import figure
from ..._base._records import Result, rows_of
from ...frames import conic_of, euler_angles, rtn_axes
from ...models._interface import DAY_S
from .._model._dates import to_dates


@dataclass(frozen=True, eq=False, repr=False)
class History(Result):
    """Each quantity is an array with a value for each date; or one number, if one date was asked for."""

    name: str
    seconds: Any  # of TDB from J2000
    time_scale: str

    quantities: ClassVar[tuple[str, ...]]

    @property
    def dates(self) -> list[str]:
        """To the millisecond."""
        return [f"{date} {self.time_scale}" for date in to_dates(self.seconds, self.time_scale, 3)]

    @property
    def days(self) -> Floats:
        """From the first date."""
        seconds = np.atleast_1d(self.seconds)
        return (seconds - seconds[0]) / DAY_S

    @property
    def rows(self) -> list[dict[str, Any]]:
        """A dictionary for each date, as for a table."""
        return rows_of({"date": self.dates, "day": self.days} | {name: getattr(self, name) for name in self.quantities})

    def _summary(self) -> dict[str, str]:
        first, last = to_dates(np.ravel(self.seconds)[[0, -1]], self.time_scale, 3)
        if not np.ndim(self.seconds):
            values = {name: f"{getattr(self, name):.9g}" for name in self.quantities}
            return {"of": self.name, "date": f"{first} {self.time_scale}"} | values
        lines = {"of": self.name, "dates": f"{len(self.seconds):,}, from {first} to {last} {self.time_scale}"}
        for name in self.quantities:
            lines[name] = f"{figure(getattr(self, name).min())} to {figure(getattr(self, name).max())}"
        return lines


@dataclass(frozen=True, eq=False, repr=False)
class Angles(History, kind="angles"):
    """The outcome of a path's `angle`.

    Attributes
    ----------
    angle_deg : ndarray or float
        From 0 to 180, for each of `dates`.
    """

    angle_deg: Any

    quantities = ("angle_deg",)


@dataclass(frozen=True, eq=False, repr=False)
class GroundTrack(History, kind="ground_track"):
    """The outcome of a path's `ground_track`.

    Attributes
    ----------
    latitude_deg, longitude_deg, altitude_km : ndarray or float
        For each of `dates`, as a `Site` has them. Longitudes run from −180 to 180.
    """

    latitude_deg: Any
    longitude_deg: Any
    altitude_km: Any

    quantities = ("latitude_deg", "longitude_deg", "altitude_km")


@dataclass(frozen=True, eq=False, repr=False)
class Elements(History, kind="elements"):
    """The outcome of a path's `elements`. Each attribute has a value for each of `dates`.

    Attributes
    ----------
    semi_major_axis_km : ndarray or float
        Negative for a hyperbola.
    eccentricity, inclination_deg, raan_deg, argument_of_periapsis_deg, true_anomaly_deg : ndarray or float
        With no inclination, the right ascension of the ascending node is taken as 0.
    periapsis_altitude_km : ndarray or float
        Above the equator.
    """

    semi_major_axis_km: Any
    eccentricity: Any
    inclination_deg: Any
    raan_deg: Any
    argument_of_periapsis_deg: Any
    true_anomaly_deg: Any
    periapsis_altitude_km: Any

    quantities = (
        "semi_major_axis_km",
        "eccentricity",
        "inclination_deg",
        "raan_deg",
        "argument_of_periapsis_deg",
        "true_anomaly_deg",
        "periapsis_altitude_km",
    )


def keplers_elements(states_km: Floats, gm_km3_s2: float, radius_km: float) -> list[Floats]:
    """Those of inertial states about a body, in the order of `Elements`."""
    conic = conic_of(states_km, gm_km3_s2)
    axes = rtn_axes(positions(states_km), velocities(states_km))
    node, inclination, latitude_argument = euler_angles(axes).T
    angles_deg = np.degrees([node, latitude_argument - conic.anomaly, conic.anomaly]) % 360
    angles_deg[angles_deg > 360 - 1e-9] = 0  # such an angle is zero, less a rounding
    size_km = -gm_km3_s2 / (2 * conic.energy)
    return [size_km, conic.eccentricity, np.degrees(inclination), *angles_deg, conic.periapsis - radius_km]
