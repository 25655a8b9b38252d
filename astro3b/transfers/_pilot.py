"""Following a steering law, one leg at a time.

The law is asked only for directions at given states, so it can be any function. Each leg's polynomial is fitted to the
law along the leg's own path, again and again until the two agree. That is Picard's iteration.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial.polynomial import polyfit, polyval
from numpy.typing import ArrayLike

from .._base._arguments import as_floats, as_number
from .._base._arrays import Floats, norms, positions, velocities
from .._shooting._thrust._engine import Engine
from ..frames import local_state
from ..models._describe import title_of
from ..models._interface import DAY_S, Model
from ..models._powered import TERMS
from ..propagation import Flight, propagate
from ._burns import ruling_body
from ._legs import BaseLeg, Steering, fields_of_a_part, flown_in
from ._spacecraft import Spacecraft, engine_of

Law = Callable[[float, Floats], ArrayLike | None]
Condition = Callable[[float, Floats], float]

LONGEST, _SHORTEST = 1.5, 1e-4  # of a leg, in dynamical times. The shortest steps over a jump of the law
_GROWTH = 1.3  # of a leg over the one before
_MISS = 1e-5  # radians between the thrust and the law, at most
_MOST_FITS = 6  # of one leg; if more are needed, a shorter leg is quicker
_SAMPLES = -np.cos(np.linspace(0, np.pi, 2 * TERMS + 1))  # of a leg, from −1 to 1
_SAMPLES_OF_SHADOW = 121  # of a leg; one that is missed lasts for under a degree of the orbit
_BESIDE_A_SHADOW = 1e-6  # radians on the sky, so that rounding cannot put a switch inside one
_ABOVE_A_SURFACE = 1e-6  # of its radius, so that a flight which ends there is no impact when it is flown again
_POWER_MARGIN = 1e-4  # of a thrust that depends on the place, which is found along an earlier fit
_HALVINGS = 26  # that find the moment of a switch, to a billionth of a radian
_LEAST_MASS = 0.01  # of the first, at which a spacecraft with no dry mass stops
_TOL = 1e-14  # of the flights
FLYING = ("on", "off")  # the modes in which a flight goes on; any other names what ends it


@dataclass(frozen=True, eq=False)
class Pilot:
    model: Model
    spacecraft: Spacecraft
    law: Law
    until: Condition | None
    leg_of: Callable[..., BaseLeg]
    first_time: float
    first_state: Floats

    @cached_property
    def engine(self) -> Engine:
        return engine_of(self.spacecraft, [self.model])

    @cached_property
    def full_thrust_n(self) -> float:
        thrust_n = self.engine.thrust * self.spacecraft.mass_kg * self.model.speed_mps / self.model.units.time_s
        return min(thrust_n, self.spacecraft.duty_cycle * self.spacecraft.thrust_n)

    @cached_property
    def first_sign(self) -> float:
        """Of `until`."""
        value = self._condition(self.first_time, self.first_state)
        if value == 0:
            raise ValueError("until is zero at the start, so its sign there is not known")
        return np.sign(value)

    def _condition(self, time: float, state: Floats) -> float:
        value = self.until(time, state.copy()) if self.until else 1.0
        if isinstance(value, bool | np.bool_):
            raise TypeError("until must give a number that changes its sign, such as t - 0.5, and not True or False")
        return as_number(value, "the value of until")

    def _flow(self, thrust_n: float) -> float:
        """In kg for a unit of the model's time."""
        return thrust_n / self.spacecraft.exhaust_speed_mps * self.model.time_days * DAY_S

    def time_to_empty(self, mass_kg: float) -> float:
        """A hair short of it, so that rounding does not go below the dry mass."""
        least_kg = self.spacecraft.dry_mass_kg or _LEAST_MASS * self.spacecraft.mass_kg
        return (mass_kg - least_kg * (1 + 1e-12)) / self._flow(self.full_thrust_n)

    def directions(self, times: Floats, states: Floats) -> Floats:
        """Unit vectors, or zeros where the law coasts."""
        rows = np.zeros((len(times), 3))
        for row, time, state in zip(rows, times.tolist(), states, strict=True):
            if (given := self.law(time, state.copy())) is not None:
                vector = as_floats(given, "the direction that the law gives")
                if vector.shape != (3,):
                    raise ValueError(f"the law must give three components or None, not the shape {vector.shape}")
                row[:] = vector / (norms(vector) or 1.0)
        return rows

    def modes(self, times: Floats, states: Floats, asks: bool = True) -> list[str]:
        """At each instant "on", "off", or what ends the flight.

        Unless it `asks` the user's functions, only shadows and surfaces are found, and the rest are "".
        """
        modes = np.full(len(times), "", object)
        if asks:
            modes[:] = np.where(self.directions(times, states).any(axis=1), "on", "off")
        if self.engine.shadows:
            modes[self.engine.clearance(self.model.state, times, states) < _BESIDE_A_SHADOW] = "off"
        if asks and self.until:
            modes[[self._condition(*each) * self.first_sign <= 0 for each in zip(times, states, strict=True)]] = "until"
        for role in self.model.roles:
            if role != "sun" and (radius := self.model.radius(role)):
                distances = norms(positions(states) - self.model.position(role, times))
                modes[distances < radius * (1 + _ABOVE_A_SURFACE)] = f"the surface of {title_of(self.model, role)}"
        return modes.tolist()

    def next_leg(
        self, time: float, state: Floats, mass_kg: float, is_on: bool, length: float, latest: float
    ) -> tuple[BaseLeg, float]:
        """It lasts `length` dynamical times, or less if the law needs that. The length for the next comes with it."""
        body = ruling_body(self.model, state, time)
        local = local_state(self.model, state, time, body)
        radius = norms(positions(local))
        climb = positions(local) @ velocities(local) / radius
        # The quickest of the orbit, the frame, and a fall to half the radius, so that no periapsis is stepped over.
        dynamical_time = 1 / max(np.sqrt(self.model.mass(body) / radius**3), 1.0, -3 * climb / radius)
        while True:  # the length halves down to the shortest, which is always taken
            times = np.array([time, min(time + length * dynamical_time, latest)])
            if is_on:
                leg, miss = self._fitted(times, state, mass_kg)
            else:
                leg = self._flown(times, state, mass_kg)
                miss = 0.0
            if miss < _MISS or length <= _SHORTEST:
                return leg, min(_GROWTH * length, LONGEST)
            length /= 2

    def _flown(self, times: Floats, state: Floats, mass_kg: float, steering: Steering | None = None) -> BaseLeg:
        """Its last state is not yet the true one."""
        burnt_kg = self._flow(steering.thrust_n) * (times[1] - times[0]) if steering else 0.0
        fields = {"mass0_kg": mass_kg, "mass1_kg": float(mass_kg - burnt_kg), "steering": steering}
        return self.leg_of(times, np.array([state, state]), **fields)

    def _fitted(self, times: Floats, state: Floats, mass_kg: float) -> tuple[BaseLeg, float]:
        """With the most by which it misses the law. It ends short of a sample at which the law coasts."""
        steering = Steering(self.full_thrust_n, np.eye(TERMS, 1) * self.directions(times[:1], state[None]))
        samples = np.interp(_SAMPLES, [-1, 1], times)
        miss = np.inf
        for _ in range(_MOST_FITS):
            earlier = miss
            leg = self._flown(times, state, mass_kg, steering)
            states = _flight_of(leg)(samples)
            wanted = self.directions(samples, states)
            # Only as far as the law thrusts is there anything to fit. The leg will be cut there.
            count = int(np.argmin(np.append(wanted.any(axis=1), False)))
            share = self.engine.power(self.model.state, samples, states).min()
            thrust_n = self.full_thrust_n * (share * (1 - _POWER_MARGIN) if share < 1 else 1.0)
            # The polynomial itself must match. Its direction alone would also match a law that turns right round.
            miss = norms(polyval(_SAMPLES, steering.direction).T - wanted)[:count].max()
            if count <= TERMS:  # so few samples always fit, so the leg must be shorter
                miss = max(miss, 1.0)
            miss = max(miss, abs(thrust_n / steering.thrust_n - 1))
            if miss < _MISS or miss > earlier / 2:
                break
            steering = Steering(thrust_n, _padded(polyfit(_SAMPLES[:count], wanted[:count], min(TERMS, count) - 1)))
        return leg, miss

    def up_to_a_change(self, leg: BaseLeg, mode: str) -> tuple[BaseLeg, str]:
        """The leg with its true last state, cut where its mode first changes; and the mode from there on."""
        first, last = leg.times
        samples = np.interp(_SAMPLES, [-1, 1], leg.times)
        close = np.linspace(first, last, _SAMPLES_OF_SHADOW)
        flight = _flight_of(leg)
        known = [*zip(samples, self.modes(samples, flight(samples)), strict=True)]
        known += zip(close, self.modes(close, flight(close), asks=False), strict=True)
        changes = [(time, found) for time, found in known if time > first and found not in (mode, "")]
        if changes:
            last, next_mode = min(changes)
            before = samples[samples < last].max()
            for _ in range(_HALVINGS):
                middle = np.array([(before + last) / 2])
                (found,) = self.modes(middle, flight(middle))
                if found == mode:
                    before = middle[0]
                else:
                    last = middle[0]
                    next_mode = found
            mode = next_mode
        times = np.array([first, last])
        states = np.array([leg.states[0], flight(last)])
        return self.leg_of(times, states, **fields_of_a_part(leg, first, last)), mode


def _flight_of(leg: BaseLeg) -> Flight:
    first, last = leg.times
    return propagate(flown_in(leg), leg.states[0], last - first, t0=first, tol=_TOL, dense=True)


def _padded(coefficients: np.ndarray) -> Floats:
    return np.pad(coefficients, [(0, TERMS - len(coefficients)), (0, 0)])
