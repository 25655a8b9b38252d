"""The ideal models as inertial dynamics: one rotating model, or several that take turns."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ... import _kernels
from ..._base._arrays import Floats
from ..._formulas._program import flight_program
from ..._kernels import shooting
from ...events import Periapsis, event_formulas, event_table
from ...frames import on_axes, rotation_about_z, with_spin
from ...models import Model
from ...models._for_kernels import constants_for, is_traced, system_of
from ...models._interface import Units
from ._bodies import Frame, InertialDynamics, system_record

_UNTURNED = np.eye(3)


@dataclass(frozen=True, eq=False)
class RotatingSystem(Frame):
    """A rotating model, placed in the inertial frame of a problem.

    `length` and `time` are its units in the problem's. At the problem's time `epoch`, its own time is 0 and its axes
    are `axes`. `centre` is its name for the problem's centre.
    """

    model: Model
    centre: str = "primary"
    length: float = 1.0
    time: float = 1.0
    epoch: float = 0.0
    axes: Floats = field(default_factory=lambda: _UNTURNED)

    def own_time(self, times: Any) -> Floats:
        return (times - self.epoch) / self.time

    def axes_at(self, times: Floats) -> Floats:
        turns = rotation_about_z(self.model.frame_rate * self.own_time(times))
        return turns if self.axes is _UNTURNED else self.axes @ turns

    @cached_property
    def _units(self) -> Floats:
        """Of the six components."""
        return np.repeat([self.length, self.length / self.time], 3)

    @cached_property
    def _origin(self) -> Floats:
        return self.model.state(self.centre)

    @cached_property
    def _spins(self) -> tuple[Floats, Floats]:
        """The matrices that add the frame's turning to a velocity, and that take it off."""
        return with_spin(self.model.frame_rate), with_spin(-self.model.frame_rate)

    def to_inertial(self, states: Floats, times: Any) -> Floats:
        return on_axes(self.axes_at(times), (states - self._origin) @ self._spins[0].T) * self._units

    def from_inertial(self, states: Floats, times: Any) -> Floats:
        return on_axes(self.axes_at(times).swapaxes(-1, -2), states / self._units) @ self._spins[1].T + self._origin

    def record(self, names: dict[int, str]) -> Any:
        """As the kernel takes it. `names` are its own for the central bodies that it has."""
        record = system_record(self.model, names)
        constants = constants_for(self.model, "taylor")
        record["field"][: len(constants)] = constants
        record["length"], record["time"], record["epoch"] = self.length, self.time, self.epoch
        record["axes"] = self.axes
        record["rate"] = self.model.frame_rate
        record["origin"] = self._origin[:3]
        return record

    def programs(self, names: dict[int, str]) -> list[Floats] | None:
        """Of a perturbed model, in the order of `Use` in _kernels/impulsive/frames.pxi."""
        if not is_traced(self.model):
            return None
        system = system_of(self.model, 6)
        table = event_table(self.model, [Periapsis(name) for name in names.values()], 6)[1]
        uses = [((), False), ((), True), (event_formulas(self.model, table, (), 6), False)]
        return [flight_program(system, events, stm) for events, stm in uses]


@dataclass(frozen=True, eq=False)
class IdealDynamics(InertialDynamics):
    """`bodies` gives each central body as the number of a system, and its role there."""

    systems: tuple[RotatingSystem, ...]
    bodies: tuple[tuple[int, str], ...]
    min_radii: Floats

    @property
    def units(self) -> Units:
        system = self.systems[0]
        return Units(system.model.units.length_km / system.length, system.model.units.time_s / system.time)

    @property
    def frames(self) -> tuple[RotatingSystem, ...]:
        return self.systems

    @cached_property
    def homes(self) -> list[tuple[RotatingSystem, str]]:
        """The system of each central body, and its role there."""
        return [(self.systems[number], role) for number, role in self.bodies]

    @cached_property
    def masses(self) -> Floats:
        return np.array([system.model.mass(role) * system.length**3 / system.time**2 for system, role in self.homes])

    def compiled(self, times: Floats) -> shooting.Dynamics:
        return self._compiled

    @cached_property
    def _compiled(self) -> shooting.Dynamics:
        systems = np.array([system.record(self._names_in(system)) for system in self.systems])
        bodies = np.zeros(len(self.bodies), shooting.body_dtype)
        bodies["mass"] = self.masses
        bodies["min_radius"] = self.min_radii
        bodies["home"] = [number for number, _ in self.bodies]
        bodies["place"] = [system.model.state(role)[:3] for system, role in self.homes]
        programs = [system.programs(self._names_in(system)) for system in self.systems]
        return shooting.Dynamics(_kernels.variant, systems, bodies, programs=programs)

    def body_state(self, name: str, times: Floats) -> Floats:
        system = next((each for each in self.systems if each.model.has(name)), self.systems[0])
        return system.to_inertial(system.model.state(name, system.own_time(times)), times)

    def _names_in(self, system: RotatingSystem) -> dict[int, str]:
        """The central bodies that a system has, and what it calls them."""
        names = {}
        for body, (home, role) in enumerate(self.homes):
            known = home.model.body(role)
            if home.model == system.model:
                names[body] = role
            elif known and system.model.has(known.name):
                names[body] = known.name.lower()
        return names
