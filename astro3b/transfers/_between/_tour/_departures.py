"""The trials with which a tour leaves its start, or comes to its end. They are gentler than those of a direct way."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...._base._arrays import Floats
from ...._shooting._impulsive._nodes import ANOMALY
from ....frames import rotation_about_z
from .._ends import Parked, Well
from .._fans import Fan
from .._trials import Trials
from ._plan import Half

# The largest burns, in Hill radii in a unit of time.
_FROM_AN_ORBIT = 0.3  # with more, a flight leaves the orbit hardly any sooner
_FROM_THE_MOONS_WELL = 1.5  # it sets the speed that is left at the necks
# From an orbit about the planet, the near apsis is put so many Hill radii short of the moon's orbit, or beyond it.
_NEAR_APSIS = -1.5, 2.5


@dataclass(frozen=True, eq=False)
class TourFan(Fan):
    half: Half

    @cached_property
    def largest_burn(self) -> float:
        system, well = self.system, self.end.well
        size = _FROM_THE_MOONS_WELL if well and well.body else _FROM_AN_ORBIT
        return size * system.model.hill_radius * system.length / system.time

    def random_trials(self, random: np.random.Generator, count: int, is_bold: bool, flyby_share: float) -> Trials:
        trials = super().random_trials(random, count, is_bold, flyby_share)
        if isinstance(self.end, Parked) and self.end.body == 0:
            if self.end.inclination is None:  # only an orbit near the moon's plane meets it again and again
                nodes = self.end.nodes(np.zeros(count), rotation_about_z(random.uniform(0, 2 * np.pi, count)))
                trials.variables = nodes.variables
                trials.base = nodes.base
            trials.variables[:, ANOMALY] = np.pi * (self.half.side > 0 and self.end.apoapsis > self.end.periapsis)
        return trials

    @property
    def _passes_the_secondary(self) -> bool:
        """The kicks aim at the moon, and not the first burn."""
        return False

    def _burns_in(self, well: Well, random: np.random.Generator, waits: Floats) -> Floats:
        """In the planet's well: at the far apsis, to bring the near one to the moon's orbit if it falls short."""
        if well.body:
            return super()._burns_in(well, random, waits)
        side, length = self.half.side, self.system.length
        near, far = (well.periapsis, well.apoapsis)[::side]
        wanted = length * (1 + side * self.system.model.hill_radius * random.uniform(*_NEAR_APSIS, len(waits)))
        wanted = np.where(side * wanted < side * near, wanted, near)
        burns = np.zeros((len(waits), 3))
        burns[:, 1] = np.sqrt(2 * well.mass / far) * (np.sqrt(wanted / (wanted + far)) - np.sqrt(near / (near + far)))
        return burns
