"""Places on a body, and the shape of its surface."""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from ..._base._arguments import as_number, as_text
from ..._base._arrays import Floats, norms
from ..._base._extras import need
from ..._base._records import Value
from ...bodies import Body, at_the_centre, body
from .._model._forces import Gravity
from .._model._forces._orientation import map_axes

_WGS84 = 6378.137, 1 / 298.257223563  # the equatorial radius in km, and the flattening


@dataclass(frozen=True)
class Site(Value, kind="site"):
    """A place on the Earth, the Moon or a planet.

    Parameters
    ----------
    body : str
    latitude_deg, longitude_deg : float
        North and east are positive. On the Earth they are geodetic, on WGS 84. Any other body is a sphere of its mean
        radius, and the Moon's are those of its maps, on its mean-Earth axes.
    altitude_km : float
    name : str, optional
    orientation : path or four numbers, optional
        The body's axes, as for `Gravity`, in place of the built-in ones.

    Examples
    --------
    >>> from astro3b.ephemeris import Site
    >>> print(Site("earth", 35.43, -116.89, altitude_km=1.0, name="Goldstone"))
    Goldstone (35.43° N, 116.89° W on Earth)
    """

    body: str
    latitude_deg: float
    longitude_deg: float
    altitude_km: float = 0.0
    _: KW_ONLY
    name: str | None = None
    orientation: Any = None

    def __post_init__(self) -> None:
        self._set(
            body=at_the_centre(body(self.body.name if isinstance(self.body, Body) else self.body)).name,
            latitude_deg=as_number(self.latitude_deg, "latitude_deg", -90, 90),
            longitude_deg=as_number(self.longitude_deg, "longitude_deg", -360, 360),
            altitude_km=as_number(self.altitude_km, "altitude_km", -30, 100),
            name=None if self.name is None else as_text(self.name, "name"),
            orientation=Gravity(orientation=self.orientation).orientation,
        )

    def __str__(self) -> str:
        east = (self.longitude_deg + 180) % 360 - 180
        latitude = f"{abs(self.latitude_deg):g}° {'S' if self.latitude_deg < 0 else 'N'}"
        place = f"{latitude}, {abs(east):g}° {'W' if east < 0 else 'E'} on {self.body.title()}"
        return f"{self.name} ({place})" if self.name else place


def _ellipsoid(name: str) -> tuple[float, float]:
    return _WGS84 if name == "earth" else (body(name).radius_km or 0.0, 0.0)


def motion_of_site(site: Site, epoch_s: float) -> tuple[Callable[[Floats], tuple[Floats, Floats]], float]:
    """A function of seconds of TDB, for its place about its body in km and its zenith, on the ICRF; and its spin."""
    erfa = need("erfa", "ephemeris").ufunc
    latitude = math.radians(site.latitude_deg)
    longitude = math.radians(site.longitude_deg)
    radius_km, flattening = _ellipsoid(site.body)
    place_km, _ = erfa.gd2gce(radius_km, flattening, longitude, latitude, site.altitude_km)
    zenith = np.array(
        [math.cos(latitude) * math.cos(longitude), math.cos(latitude) * math.sin(longitude), math.sin(latitude)]
    )
    matrices_at, spin_rad_s = map_axes(site.body, site.orientation, epoch_s)

    def at(seconds: Floats) -> tuple[Floats, Floats]:
        matrices = matrices_at(seconds)
        return place_km @ matrices, zenith @ matrices

    return at, abs(spin_rad_s)


def beneath(name: str, places_km: Floats) -> tuple[Floats, Floats, Floats]:
    """The latitudes and longitudes in degrees, and the altitudes, of places on a body's own axes."""
    radius_km, flattening = _ellipsoid(name)
    longitude, latitude, altitude_km, _ = need("erfa", "ephemeris").ufunc.gc2gde(radius_km, flattening, places_km)
    return np.degrees(latitude), np.degrees(longitude), altitude_km if flattening else norms(places_km) - radius_km
