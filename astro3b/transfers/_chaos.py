"""To the Moon through the chaotic sea, one best kick at each close approach."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from .._arrays import Floats, as_count, as_number, as_positive
from .._model import require
from .._neck import neck_offset
from ..events import Periapsis, Plane, Sphere, _surfaces
from ..models import CR3BP
from ..orbits import correct
from ..propagation import propagate
from ._island import Islands, islands
from ._swarm import swarm
from ._transfer import Burn, Leg, NoTransfer, Transfer

TOL = 1e-14
_LONGEST_LEG = 4.0
# For a bare Earth–Moon mass ratio: the units of the literature on this problem, with a speed of 1,024 m/s.
_USUAL: dict[str, Any] = {"length_km": 384_400.0, "time_s": 384_400 / 1.024, "primary": "earth", "secondary": "moon"}


def kicked(states: Floats, kicks: Floats | float) -> Floats:
    """With the speed in the rotating frame changed by that much."""
    factor = 1 + np.asarray(kicks) / np.hypot(states[..., 2], states[..., 3])
    return np.concatenate([states[..., :2] + 0 * factor[..., None], states[..., 2:] * factor[..., None]], axis=-1)


@dataclass(frozen=True)
class Sea:
    """The start of a chaotic transfer, and the assembly of one from its kicks."""

    model: CR3BP
    radius: float
    jacobi: float

    @classmethod
    def of(cls, model: CR3BP, start_radius_km: float, jacobi: float) -> "Sea":
        require(model, CR3BP, "a CR3BP")
        if model.length_km is None and math.isclose(model.mu, 0.01215, rel_tol=0.01):
            model = replace(model, **_USUAL)
        lowest = (model.radius("primary") or 0.001) * model._km
        radius = as_number(start_radius_km, "start_radius_km", lowest, 0.5 * model._km) / model._km
        return cls(model, radius, as_number(jacobi, "jacobi", 2.9, model.libration_jacobi(1)))

    @cached_property
    def parked(self) -> Floats:
        """On the nearly circular periodic orbit of that radius, on the secondary's side."""
        rate = math.sqrt((1 - self.model.mu) / self.radius**3) - 1
        return correct(
            self.model, [self.radius - self.model.mu, 0, 0, rate * self.radius], 2 * math.pi / rate, keep="x"
        ).state

    @property
    def departure(self) -> float:
        speed = self.parked[3]
        return math.sqrt(speed**2 + self.model.jacobi(self.parked) - self.jacobi) - speed

    @property
    def islands(self) -> Islands:
        return islands(self.model)

    @property
    def gate(self) -> float:
        """Within this distance of the secondary, an orbit has passed L1."""
        return 0.7 * abs(neck_offset(self.model, 1))

    def transfer(
        self, name: str, coasts: list[tuple[float, Floats, float]], arrival: Floats, most_mps: float = np.inf
    ) -> Transfer | None:
        """From the kick, the state after it and the duration of each coast. The first kick is the departure.

        None if no island can be entered for a total of `most_mps`.
        """
        model = self.model
        captured = self.islands.enter(arrival, most_mps / model.speed_mps - sum(abs(kick) for kick, *_ in coasts))
        if captured is None:
            return None
        burns: list[Burn] = []
        legs, time = [], 0.0
        for kick, state, duration in coasts:
            if kick:
                burns.append(
                    Burn(
                        f"kick {len(burns)}" if burns else "departure",
                        time * model.time_days,
                        abs(kick) * model.speed_mps,
                    )
                )
            times = np.linspace(0, duration, 2 + int(duration / _LONGEST_LEG))
            states = propagate(model, state, duration, tol=TOL, dense=True)(times)
            legs += [
                Leg(model, time + times[i], time + times[i + 1], states[i], states[i + 1])
                for i in range(len(times) - 1)
            ]
            time += duration
        burns.append(
            Burn("insertion", time * model.time_days, float(np.linalg.norm(captured - arrival)) * model.speed_mps)
        )
        facts = (
            ("kicks", len(burns) - 2),
            *((f"captured_{n}", float(v)) for n, v in zip(("x", "y", "vx", "vy"), captured, strict=True)),
        )
        return Transfer(name, tuple(legs), tuple(burns), facts)


def _outlook(sea: Sea, states: Floats, within: float) -> tuple[Floats, Floats, Floats]:
    """The cost of each state to the swarm; and the time and the state of its arrival, or else of its next approach.

    An arrival costs its distance from the islands, less 10. Otherwise the cost is minus the following perigee.
    """
    model, count = sea.model, len(states)
    stops = [Periapsis("secondary", stop_after=1, within=within), Sphere("secondary", sea.gate, -1, 1)]
    onward = propagate(model, states, 30.0, events=[*stops, *_surfaces(model)], tol=TOL)
    costs, times, ends = np.ones(count), onward.time.copy(), onward.state.copy()
    near, passed = (hits.index for hits in onward.events[:2])
    perigees = propagate(model, ends[near], 10.0, events=Periapsis("primary", stop_after=1), tol=1e-9).state
    shut = model.jacobi(ends[near]) > model.libration_jacobi(1)
    costs[near] = shut - np.hypot(perigees[:, 0] + model.mu, perigees[:, 1])

    leaving = Sphere("secondary", 1.2 * neck_offset(model, 2), 1, 1)
    hits = propagate(model, ends[passed], 4.0, events=[Plane("y", 0.0, 1), leaving, *_surfaces(model)], tol=TOL).events[
        0
    ]
    gaps = sea.islands.gap(hits.states)
    order = np.argsort(-gaps)  # the nearest of each trajectory is written last
    owners = passed[hits.index[order]]
    costs[owners], times[owners], ends[owners] = (
        gaps[order] - 10,
        onward.time[owners] + hits.times[order],
        hits.states[order],
    )
    return costs, times, ends


def through_chaos(
    model: CR3BP,
    max_kick: float = 0.0063,
    seed: int = 0,
    *,
    start_radius_km: float = 59_669.0,
    jacobi: float = 3.17948,
    approach: float = 0.65,
    max_days: float = 1500.0,
) -> Transfer:
    """Steer through the chaotic sea into a KAM island about the Moon, choosing one kick at a time by particle swarm.

    Parameters
    ----------
    model : CR3BP
    max_kick : float
        The largest kick, which is along the velocity.
    seed : int
    start_radius_km : float
        Of the nearly circular orbit from which it departs.
    jacobi : float
        The constant after the departure burn.
    approach : float
        Each minimum of the distance to the Moon below this is a control point.
    max_days : float

    Raises
    ------
    NoTransfer
    """
    sea, random = Sea.of(model, start_radius_km, jacobi), np.random.default_rng(as_count(seed, "seed", least=0))
    bound, approach = np.array([as_number(max_kick, "max_kick", 1e-9, 1)]), as_positive(approach, "approach")
    left = as_number(max_days, "max_days", 1, 1e5) / sea.model.time_days

    def cost_of(state: Floats, kicks: Floats) -> Floats:
        return _outlook(sea, kicked(state, kicks[:, 0]), approach)[0]

    kick, state, coasts = sea.departure, sea.parked, []
    for _ in range(5000):
        start = kicked(state, kick)
        (cost,), (duration,), (state,) = _outlook(sea, start[None], approach)
        coasts.append((kick, start, float(duration)))
        if (left := left - duration) < 0:
            break
        if cost < -5 and (found := sea.transfer("step-by-step chaos control", coasts, state)):
            return found
        kick = float(swarm(partial(cost_of, state), -bound, bound, random)[0][0])
    raise NoTransfer(f"the Moon was not reached within max_days={max_days:g} with max_kick={max_kick:g}; raise either")
