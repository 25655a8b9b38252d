"""What a trajectory with an engine has beside its legs: its arcs, its table of thrust, and its switching function."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np

from .._base._arrays import Floats, norms
from .._base._records import Result, Value, rows_of
from ..models._interface import DAY_S
from ._legs import BaseLeg
from ._spacecraft import Spacecraft, engine_of

NO_FUEL = "it goes below the dry mass"
_WRONG_SIGN = 0.02  # of the switching function; it is known to a few thousandths
_ROWS_OF_A_LEG = 12  # under thrust; its direction turns by some ten degrees from one to the next, at most
_SAMPLES_OF_A_LEG = 60  # at which the engine's limits are checked
_ROUNDING = 1e-9  # of a mass or a thrust


@dataclass(frozen=True)
class ThrustArc(Value, kind="thrust_arc"):
    """A time for which the engine is on. It begins `day` days after departure, and lasts for `days`."""

    day: float
    days: float
    delta_v_mps: float
    fuel_kg: float


def arcs_in(legs: Sequence[BaseLeg]) -> tuple[ThrustArc, ...]:
    arcs = []
    day = 0.0
    for is_on, run in groupby(legs, key=lambda leg: leg.steering is not None):
        own: list[Any] = list(run)
        days = math.fsum(leg.days for leg in own)
        if is_on:
            delta_v_mps = math.fsum(leg.delta_v_mps for leg in own)
            arcs.append(ThrustArc(day, days, delta_v_mps, own[0].mass0_kg - own[-1].mass1_kg))
        day += days
    return tuple(arcs)


@dataclass(frozen=True, eq=False, repr=False)
class SwitchingFunction(Result, kind="switching_function"):
    """Pontryagin's test of a design under thrust: at an optimum, the engine is on just where this is positive.

    Attributes
    ----------
    days, values : ndarray
        For the least fuel, a value is the share by which thrust at that moment is worth more than the fuel that it
        takes. For the least time, fuel has no price, and the value is the primer's length over its greatest.
    is_on : ndarray of bool
    is_free : ndarray of bool
        False where the test does not apply: in a shadow, and in a trim of under 0.01% of the Δv.
    """

    days: Floats
    values: Floats
    is_on: np.ndarray
    is_free: np.ndarray

    @property
    def largest_violation(self) -> float:
        """The most by which it has the wrong sign; 0 if it never has."""
        return float(np.max(np.where(self.is_on, -self.values, self.values)[self.is_free], initial=0.0))

    @property
    def is_optimal(self) -> bool:
        """Whether its sign is right everywhere, to within 0.02. That is necessary for a local optimum."""
        return self.largest_violation < _WRONG_SIGN

    @property
    def verdict(self) -> str:
        """In words."""
        if self.is_optimal:
            return "the engine is on just where the switching function is positive, as at a local optimum"
        wrongs = np.where(self.is_on, -self.values, self.values) * self.is_free
        worst = wrongs.argmax()
        advice = "a pause" if self.is_on[worst] else "more thrust"
        return f"no free optimum: by the switching function, {advice} on day {self.days[worst]:.2f} would save fuel"

    @property
    def rows(self) -> list[dict[str, Any]]:
        """A dictionary for each sample, as for a table."""
        return rows_of({"time_days": self.days, "switching_function": self.values, "engine_on": self.is_on.astype(int)})

    def _summary(self) -> dict[str, str]:
        return {"verdict": self.verdict, "largest violation": f"{self.largest_violation:.2g}"}


@dataclass(frozen=True, eq=False, repr=False)
class ThrustTable(Result, kind="thrust_table"):
    """The thrust and the mass along a trajectory. `.save("thrust.csv")` writes it for a spreadsheet.

    Each leg has rows at both its ends, so the instant of a switch comes twice.

    Attributes
    ----------
    days, mass_kg : ndarray, shape (n,)
    thrust_n : ndarray, shape (n, 3)
    frames, dates : tuple of str
        For each row, the axes of its vector, and its date if the trajectory has dates.
    """

    days: Floats
    thrust_n: Floats
    mass_kg: Floats
    frames: tuple[str, ...]
    dates: tuple[str, ...] = ()

    @property
    def rows(self) -> list[dict[str, Any]]:
        """A dictionary for each instant."""
        columns: dict[str, Any] = {"date": np.array(self.dates)} if self.dates else {}
        columns |= {"time_days": self.days, "thrust_n": norms(self.thrust_n)}
        return rows_of(columns | thrust_columns(self.thrust_n, self.mass_kg) | {"axes": np.array(self.frames)})

    def _summary(self) -> dict[str, str]:
        return {
            "rows": f"{len(self.days):,}, over {self.days[-1]:.2f} days",
            "thrust": f"up to {norms(self.thrust_n).max():.6g} N",
            "mass": f"{self.mass_kg[0]:.6g} to {self.mass_kg[-1]:.6g} kg",
        }


def thrust_columns(thrust_n: Floats, mass_kg: Floats) -> dict[str, Floats]:
    return {f"thrust_{axis}_n": column for axis, column in zip("xyz", thrust_n.T, strict=True)} | {"mass_kg": mass_kg}


def axes_of(leg: BaseLeg) -> str:
    """Their name, for a table."""
    return "ICRF" if leg.model.dated else f"{leg.model.name.replace('–', '-')} rotating".strip()


def table_of_thrust(legs: Sequence[BaseLeg]) -> ThrustTable:
    days, thrusts, masses = [], [], []
    frames: list[str] = []
    dates: list[str] = []
    day = 0.0
    for leg in legs:
        model: Any = leg.model
        times = np.linspace(leg.times[0], leg.times[-1], _ROWS_OF_A_LEG if leg.steering else 2)
        days.append(day + (times - times[0]) * model.time_days)
        thrusts.append(leg.thrust_n(times))
        masses.append(leg.mass_kg(times))
        frames += [axes_of(leg)] * len(times)
        dates += model.date(times) if model.dated else []
        day += leg.days
    return ThrustTable(np.concatenate(days), np.vstack(thrusts), np.concatenate(masses), tuple(frames), tuple(dates))


def engine_faults(spacecraft: Spacecraft, legs: Sequence[Any]) -> tuple[str, ...]:
    """The ways in which the legs ask for what this spacecraft cannot give."""
    faults = []
    mass_kg = spacecraft.mass_kg
    for leg in legs:
        thrust_n = leg.steering.thrust_n if leg.steering else 0.0
        burnt_kg = thrust_n * leg.days * DAY_S / spacecraft.exhaust_speed_mps
        if max(abs(leg.mass0_kg - mass_kg), abs(leg.mass1_kg - mass_kg + burnt_kg)) > _ROUNDING * spacecraft.mass_kg:
            faults.append("its masses do not follow from its thrust")
        mass_kg = leg.mass1_kg
        if leg.steering:
            faults += _faults_of_thrust(spacecraft, leg)
    if mass_kg < (spacecraft.dry_mass_kg or 0.0):
        faults.append(NO_FUEL)
    return tuple(dict.fromkeys(faults))


def _faults_of_thrust(spacecraft: Spacecraft, leg: Any) -> list[str]:
    model = leg.model
    engine = engine_of(spacecraft, [model])
    most_n = engine.thrust * spacecraft.mass_kg * model.speed_mps / model.units.time_s
    faults = []
    if engine.full_power or engine.shadows:
        times = np.linspace(leg.times[0], leg.times[-1], _SAMPLES_OF_A_LEG)
        states = leg(times)
        most_n *= engine.power(model.state, times, states).min()
        if engine.shadows and engine.clearance(model.state, times, states).min() < 0:
            faults.append("it thrusts in a shadow")
    if leg.steering.thrust_n > most_n * (1 + _ROUNDING):
        faults.append("it needs more thrust than there is")
    return faults
