"""A two-body orbit about a planet or a moon, as an end of a transfer."""

from dataclasses import dataclass

from .._base._arguments import as_number
from .._base._records import Value
from ..bodies import Body
from ..models import Model


@dataclass(frozen=True)
class Parking(Value, kind="parking"):
    """An orbit about a body. Its node, its periapsis's direction and the place on it are free.

    Parameters
    ----------
    body : str
        A name, or "primary" or "secondary".
    altitude_km : float
        Of the orbit, or of its periapsis.
    inclination_deg : float, optional
        In an ideal model, to the plane in which its two bodies move. On real dates, to the equator of the Earth, the
        Moon or a planet out to Saturn, and to any other body's orbital plane. By default, whichever is cheapest.
    apoapsis_km : float, optional
        The altitude of the apoapsis. By default the orbit is circular.
    """

    body: str
    altitude_km: float
    inclination_deg: float | None = None
    apoapsis_km: float | None = None

    def __post_init__(self) -> None:
        name = self.body.name if isinstance(self.body, Body) else self.body
        if not isinstance(name, str):
            raise TypeError(f"body must be a name, such as 'earth', not {name!r:.80}")
        self._set(body=name.strip().lower(), altitude_km=as_number(self.altitude_km, "altitude_km"))
        if self.altitude_km <= 0:
            raise ValueError(f"an orbit at altitude_km={self.altitude_km:g} is not above the surface")
        if self.inclination_deg is not None:
            self._set(inclination_deg=as_number(self.inclination_deg, "inclination_deg", 0, 180))
        if self.apoapsis_km is not None:
            self._set(apoapsis_km=as_number(self.apoapsis_km, "apoapsis_km", low=self.altitude_km))

    def __str__(self) -> str:
        size = f"{self.altitude_km:,.6g}" + (f" × {self.apoapsis_km:,.6g}" if self.apoapsis_km else "")
        tilt = "" if self.inclination_deg is None else f" at {self.inclination_deg:g}°"
        return f"{size} km {self.body.title()} orbit{tilt}"


def apsides(parking: Parking, model: Model) -> tuple[float, float]:
    """Its least and greatest nondimensional radius."""
    highest_km = parking.apoapsis_km or parking.altitude_km
    return model.orbit_radius(parking.body, parking.altitude_km), model.orbit_radius(parking.body, highest_km)
