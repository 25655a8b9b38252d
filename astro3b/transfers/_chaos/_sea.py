"""The start of a chaotic transfer, and the assembly of one from its kicks."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ..._base._arguments import as_number
from ..._base._arrays import Floats
from ...models import CR3BP
from ...models._interface import require
from ...models._neck import neck_offset
from ...models._offers import PLAIN_CIRCULAR_PROBLEM
from ...orbits import correct
from ...propagation import propagate
from .._burns import Burn
from .._legs import Leg
from .._transfer import Transfer
from ._islands import Goal, goal_of

_LONGEST_LEG = 4.0  # over a longer time, chaos would part two integrators
# For a bare Earth–Moon mass ratio: the units of the literature on this problem, with a speed of 1,024 m/s.
_USUAL: dict[str, Any] = {"length_km": 384_400.0, "time_s": 384_400 / 1.024, "primary": "earth", "secondary": "moon"}


def kicked(states: Floats, kicks: Floats | float) -> Floats:
    """With the speed in the rotating frame changed by that much."""
    after = states.copy()
    after[..., 2:] *= (1 + kicks / np.hypot(states[..., 2], states[..., 3]))[..., None]
    return after


class Hop(NamedTuple):
    """A kick, which may be zero, and the coast that follows it."""

    state: Floats  # before the kick
    kick: float
    duration: float


@dataclass(frozen=True)
class Sea:
    """A circular orbit of `radius` about the primary, the chaotic sea of constant `jacobi`, and where to end."""

    model: CR3BP
    radius: float
    jacobi: float
    goal: Goal

    @classmethod
    def of(cls, model: CR3BP, start_radius_km: float, jacobi: float, goal: str) -> "Sea":
        require(model, PLAIN_CIRCULAR_PROBLEM, wanted="a CR3BP")
        if model.length_km is None and math.isclose(model.mu, 0.01215, rel_tol=0.01):
            model = replace(model, **_USUAL)
        lowest = (model.radius("primary") or 0.001) * model.units.length_km
        radius = (
            as_number(start_radius_km, "start_radius_km", lowest, 0.5 * model.units.length_km) / model.units.length_km
        )
        jacobi = as_number(jacobi, "jacobi", 2.9, model.libration_jacobi(1))
        return cls(model, radius, jacobi, goal_of(goal, model, jacobi))

    @cached_property
    def parked(self) -> Floats:
        """On the nearly circular periodic orbit of that radius, on the secondary's side."""
        rate = math.sqrt((1 - self.model.mu) / self.radius**3) - 1
        circular = [self.radius - self.model.mu, 0, 0, rate * self.radius]
        return correct(self.model, circular, 2 * math.pi / rate, keep="x").state

    def departure_to(self, jacobi: float) -> float:
        """The first burn that gives that constant."""
        speed = self.parked[3]
        return math.sqrt(speed**2 + self.model.jacobi(self.parked) - jacobi) - speed

    @property
    def departure(self) -> float:
        return self.departure_to(self.jacobi)

    @property
    def gate(self) -> float:
        """Within this distance of the secondary, an orbit has passed L1."""
        return 0.7 * abs(neck_offset(self.model, 1))

    def transfer(
        self, name: str, hops: list[Hop], arrival: Floats, tol: float, most_mps: float = np.inf
    ) -> Transfer | None:
        """The transfer whose first hop is the departure; None if it cannot enter the goal for `most_mps` in all.

        `tol` is that of the search, so that each hop ends where the search began the next.
        """
        model = self.model
        captured = self.goal.enter(arrival, most_mps / model.speed_mps - sum(abs(hop.kick) for hop in hops))
        if captured is None:
            return None
        burns: list[Burn] = []
        legs: list[Leg] = []
        time = 0.0
        for hop in hops:
            if hop.kick:
                label = f"kick {len(burns)}" if burns else "departure"
                burns.append(Burn(label, time * model.time_days, abs(hop.kick) * model.speed_mps))
            times = np.linspace(0, hop.duration, 2 + int(hop.duration / _LONGEST_LEG))
            states = propagate(model, kicked(hop.state, hop.kick), hop.duration, tol=tol, dense=True)(times)
            for (t0, t1), ends in zip(pairwise(time + times), pairwise(states), strict=True):
                legs.append(Leg(model, t0, t1, *ends))
            time += hop.duration
        insertion = float(np.linalg.norm(captured - arrival))
        burns.append(Burn("insertion", time * model.time_days, insertion * model.speed_mps))
        facts: dict[str, float] = {"kicks": len(burns) - 2}
        for component, value in zip(("x", "y", "vx", "vy"), captured, strict=True):
            facts[f"captured_{component}"] = float(value)
        return Transfer(
            name, tuple(legs), tuple(burns), tuple(facts.items()), start_state=self.parked, end_state=captured
        )
