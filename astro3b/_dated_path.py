"""What can be asked of any path on real dates: a `Trajectory`, a dated `Flight` or a `Recording`.

The answers are worked out in `ephemeris/_geometry/`, which registers each kind with `geometry_of`. No dated path exists
before that has been imported.
"""

from functools import singledispatch
from typing import TYPE_CHECKING, Any

from ._base._arrays import Floats

if TYPE_CHECKING:
    from .ephemeris import Angles, Eclipses, Elements, GroundTrack, Passes, Site

NO_DATES = "this flight has no dates; fly it in an ephemeris.Ephemeris"


@singledispatch
def geometry_of(path: Any) -> Any:
    raise TypeError(NO_DATES)


class DatedPath:
    """Its geometry. Every direction is that at one instant, with no light time, aberration or refraction."""

    def state_km(self, date: Any, centre: str | None = None, *, axes: str = "icrf") -> Floats:
        """The state in km and km/s; a row for each date.

        At a trajectory's `start` it is after the first burn, and at its `end` before the last.

        Parameters
        ----------
        date : str or datetime, or a list of them
        centre : str, optional
            One of the model's bodies, or the barycentre "earth+moon". By default the model's centre.
        axes : {"icrf", "ecliptic", "equator", "body-fixed", "sun-earth", "earth-moon"}
            "equator" and "body-fixed" are the centre's. The last three turn, and the velocity is relative to them.

        Returns
        -------
        ndarray, shape (6,) or (n, 6)

        Examples
        --------
        >>> import astro3b as a3
        >>> leo = a3.ephemeris.State("2027-03-14", [7000, 0, 0, 0, 7.5, 0]).coast(days=0.1)
        >>> print(f"{sum(leo.state_km('2027-03-14', axes='body-fixed')[3:] ** 2) ** 0.5:.2f} km/s over the ground")
        6.99 km/s over the ground
        """
        return geometry_of(self).state_km(date, centre, axes)

    def eclipses(self) -> "Eclipses":
        """Its passages through the shadows of the model's bodies, taken as spheres of their mean radii."""
        return geometry_of(self).eclipses()

    def access(self, site: "Site", min_elevation_deg: float = 0.0, *, occultations: bool = True) -> "Passes":
        """When it can be seen from a site.

        Parameters
        ----------
        site : Site
        min_elevation_deg : float
            Above the site's horizontal plane.
        occultations : bool
            Whether another body, such as the Moon, can hide it.

        Returns
        -------
        Passes

        Examples
        --------
        >>> import astro3b as a3
        >>> nrho = a3.orbits.halo(a3.CR3BP.of("earth", "moon"), 2, "south", resonance="9:2")
        >>> real = a3.ephemeris.transition(nrho, "2027-03-01", revolutions=1)
        >>> passes = real.access(a3.ephemeris.Site("moon", latitude_deg=-90, longitude_deg=0), min_elevation_deg=10)
        >>> print(f"in view for {passes.share:.0%} of the time")
        in view for 97% of the time
        """
        return geometry_of(self).access(site, min_elevation_deg, occultations)

    def angle(self, first: "str | Site", vertex: "str | Site", last: "str | Site", date: Any = None) -> "Angles":
        """The angle at `vertex` between the directions to the two others.

        Parameters
        ----------
        first, vertex, last : str or Site
            Each is a body, a site or "spacecraft".
        date : str or datetime, or a list of them, optional
            By default, all along the path.

        Returns
        -------
        Angles

        Examples
        --------
        >>> import astro3b as a3
        >>> leo = a3.ephemeris.State("2027-03-20T20:00", [7000, 0, 0, 0, 7.5, 0]).coast(days=0.1)
        >>> print(f"{leo.angle('sun', 'earth', 'spacecraft', leo.start).angle_deg:.0f}° from the Sun at the equinox")
        0° from the Sun at the equinox
        """
        return geometry_of(self).angle((first, vertex, last), date)

    def elements(self, date: Any = None, centre: str | None = None, *, axes: str = "icrf") -> "Elements":
        """Kepler's osculating elements.

        Parameters
        ----------
        date : str or datetime, or a list of them, optional
            By default, all along the path.
        centre : str, optional
            By default the path's own.
        axes : {"icrf", "ecliptic", "equator"}
            To which the angles are measured. "equator" is the centre's, of each date.

        Returns
        -------
        Elements

        Examples
        --------
        >>> import astro3b as a3
        >>> leo = a3.ephemeris.State("2027-03-14", [7000, 0, 0, 0, 5.4, 5.4]).coast(days=0.1)
        >>> print(f"inclined by {leo.elements(leo.start).inclination_deg:.1f}°")
        inclined by 45.0°
        """
        return geometry_of(self).elements(date, centre, axes)

    def ground_track(self, body: str | None = None, date: Any = None) -> "GroundTrack":
        """The point beneath it, and its altitude. Latitudes on the Earth are geodetic.

        Parameters
        ----------
        body : str, optional
            By default the path's own centre.
        date : str or datetime, or a list of them, optional
            By default, all along the path.

        Returns
        -------
        GroundTrack

        Examples
        --------
        >>> import astro3b as a3
        >>> leo = a3.ephemeris.State("2027-03-14", [7000, 0, 0, 0, 5.4, 5.4]).coast(days=0.1)
        >>> print(f"up to {leo.ground_track().latitude_deg.max():.0f}° north")
        up to 45° north
        """
        return geometry_of(self).ground_track(body, date)
