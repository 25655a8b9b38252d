"""A two-body orbit about a planet or a moon, as an end of a transfer."""

from dataclasses import dataclass

from .._base._arguments import as_number
from .._base._records import Value
from ..bodies import BODIES, Body, at_the_centre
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
        altitudes = filter(None, [self.altitude_km, self.apoapsis_km])
        size = " × ".join(f"{km:,.6g}" if km < 1e5 else f"{km:,.0f}" for km in altitudes)
        tilt = "" if self.inclination_deg is None else f" at {self.inclination_deg:g}°"
        return f"{size} km {self.body.title()} orbit{tilt}"


def role_of(parking: Parking, model: Model) -> str | None:
    """That of its body in the model, or None. An orbit about "earth" is one about "earth+moon", and the reverse."""
    if model.has(parking.body):
        return model.role_of(parking.body)
    circled = at_the_centre(BODIES[parking.body]).name if parking.body in BODIES else parking.body
    roles = [role for role in model.roles if (known := model.body(role)) and at_the_centre(known).name == circled]
    return roles[0] if roles else None


def body_of(parking: Parking, model: Model) -> str:
    """As `role_of`, with the model's own error if it has no such body."""
    return role_of(parking, model) or model.role_of(parking.body)


def apsides(parking: Parking, model: Model) -> tuple[float, float]:
    """Its least and greatest nondimensional radius."""
    role, highest_km = body_of(parking, model), parking.apoapsis_km or parking.altitude_km
    return model.orbit_radius(role, parking.altitude_km), model.orbit_radius(role, highest_km)
