"""A spacecraft and its engine."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from .._base._arguments import as_choice, as_flag, as_number, as_positive
from .._base._records import Value
from .._shooting._thrust._engine import Engine
from ..bodies import BODIES, at_the_centre
from ..models._interface import Model, Units

G0_M_S2 = 9.80665
_AU_KM = 149_597_870.7
_LEAST_ISP_S = 10.0  # cold gas has five times this; a smaller number is an exhaust speed in km/s


@dataclass(frozen=True)
class Spacecraft(Value, kind="spacecraft"):
    """A mass and an engine, which is either off or at full thrust, and can point anywhere.

    Parameters
    ----------
    mass_kg : float
        At the start, with its fuel.
    thrust_n, isp_s : float
        The exhaust speed is `isp_s` times 9.80665 m/s².
    dry_mass_kg : float, optional
        The mass with no fuel. No design goes below it.
    duty_cycle : float
        The share of the time for which the engine can run. The pauses are taken to be short and evenly spread, so a
        design has that share of the thrust.
    thrust_in_shadow : bool
        If False, the engine is off wherever either body hides any part of the Sun. The model must have a Sun.
    full_power_au : float, optional
        Beyond this distance from the Sun, the thrust falls with the square of the distance. By default it never does.

    Examples
    --------
    >>> from astro3b.transfers import Spacecraft
    >>> craft = Spacecraft(mass_kg=1000, thrust_n=0.5, isp_s=2000)
    >>> print(f"{craft.fuel_for(1000):.1f} kg for 1 km/s")
    49.7 kg for 1 km/s
    """

    mass_kg: float
    thrust_n: float
    isp_s: float
    dry_mass_kg: float | None = None
    duty_cycle: float = 1.0
    thrust_in_shadow: bool = True
    full_power_au: float | None = None

    def __post_init__(self) -> None:
        for name in ("mass_kg", "thrust_n", "isp_s", "duty_cycle"):
            self._set(**{name: as_positive(getattr(self, name), name)})
        for name in ("dry_mass_kg", "full_power_au"):
            if getattr(self, name) is not None:
                self._set(**{name: as_positive(getattr(self, name), name)})
        self._set(thrust_in_shadow=as_flag(self.thrust_in_shadow, "thrust_in_shadow"))
        if self.isp_s < _LEAST_ISP_S:
            raise ValueError(f"isp_s={self.isp_s:g} is too low for any engine; it is in seconds, such as 2000")
        if self.duty_cycle > 1:
            raise ValueError(f"duty_cycle is a share of the time, up to 1, not {self.duty_cycle:g}")
        if self.dry_mass_kg is not None and self.dry_mass_kg >= self.mass_kg:
            raise ValueError(f"dry_mass_kg={self.dry_mass_kg:g} leaves no fuel in mass_kg={self.mass_kg:g}")

    @property
    def exhaust_speed_mps(self) -> float:
        """`isp_s` times standard gravity."""
        return self.isp_s * G0_M_S2

    def fuel_for(self, delta_v_mps: float) -> float:
        """The kilograms that this Δv takes from the first mass, by the rocket equation."""
        return -self.mass_kg * math.expm1(-as_number(delta_v_mps, "delta_v_mps", low=0) / self.exhaust_speed_mps)

    def __str__(self) -> str:
        parts = [f"{self.mass_kg:,.6g} kg", f"{self.thrust_n:,.6g} N", f"Isp {self.isp_s:,.6g} s"]
        parts += [f"{self.dry_mass_kg:,.6g} kg dry"] if self.dry_mass_kg else []
        parts += [f"duty cycle {self.duty_cycle:g}"] if self.duty_cycle < 1 else []
        parts += [] if self.thrust_in_shadow else ["off in shadow"]
        parts += [f"full power to {self.full_power_au:g} au"] if self.full_power_au else []
        return ", ".join(parts)


def usable_fuel_kg(spacecraft: Spacecraft) -> float:
    return spacecraft.mass_kg - (spacecraft.dry_mass_kg or 0.0)


def as_spacecraft(given: Any) -> Spacecraft:
    if not isinstance(given, Spacecraft):
        example = "Spacecraft(mass_kg=1000, thrust_n=0.5, isp_s=2000)"
        raise TypeError(f"spacecraft must be such as {example}, not {given!r:.60}")
    return given


def checked_objective(spacecraft: Any, minimise: Any) -> bool:
    """Whether it is the time that is minimised."""
    minimises_time = as_choice(minimise, "minimise", ("fuel", "time")) == "time"
    if spacecraft is not None:
        as_spacecraft(spacecraft)
    elif minimises_time:
        raise ValueError("minimise='time' needs spacecraft=, since large enough impulses make any transfer quick")
    return minimises_time


def engine_without_sun(spacecraft: Spacecraft, units: Units) -> Engine:
    """With its full power everywhere."""
    speed_mps = 1000 * units.length_km / units.time_s
    thrust = spacecraft.duty_cycle * spacecraft.thrust_n / spacecraft.mass_kg * units.time_s / speed_mps
    return Engine(thrust, spacecraft.exhaust_speed_mps / speed_mps)


def engine_of(spacecraft: Spacecraft, models: Sequence[Model]) -> Engine:
    """In the units of the first of the models in which it flies."""
    model = models[0]
    length_km = model.units.length_km
    plain = engine_without_sun(spacecraft, model.units)
    thrust = plain.thrust
    has_sun = model.has("sun")
    full_power = None
    if spacecraft.full_power_au and has_sun:
        full_power = spacecraft.full_power_au * _AU_KM / length_km
    elif spacecraft.full_power_au:
        thrust *= min(spacecraft.full_power_au / _distance_from_the_sun_au(model), 1) ** 2

    shadows = {}
    if not spacecraft.thrust_in_shadow:
        if not has_sun:
            raise ValueError(
                f"thrust_in_shadow=False needs a Sun, which {model!r} lacks. Give model=Bicircular.of(...); or design "
                "without it, and give this spacecraft to ephemeris.transition"
            )
        for own in models:
            for known in filter(None, (own.body(role) for role in own.roles)):
                if known.radius_km and known.name != "sun":
                    shadows[known.name.lower()] = (at_the_centre(known).radius_km or known.radius_km) / length_km
    sun_radius = (BODIES["sun"].radius_km or 0.0) / length_km
    return Engine(thrust, plain.exhaust_speed, full_power, tuple(shadows.items()), sun_radius)


def _distance_from_the_sun_au(model: Model) -> float:
    """In a model with no Sun, the planet's mean distance stands for the spacecraft's."""
    planet = model.primary
    if not (planet and planet.parent == "sun" and planet.orbit_km):
        raise ValueError(f"full_power_au needs to know how far the Sun is, which {model!r} does not say")
    return planet.orbit_km / _AU_KM
