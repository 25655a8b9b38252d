"""A transfer: its legs and burns, and the check of it by the Fortran integrator."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from .._base._arrays import Bools, Floats, spatial
from .._base._records import Result, Value
from .._engine._status import Status
from ..events import surfaces
from ..frames import to_inertial
from ..models import Bicircular
from ..models._interface import Model
from ..propagation import Flight, propagate

TOL = 1e-15


class NoTransfer(RuntimeError):
    """The search found no transfer. The message names the constraint that stopped it."""


@dataclass(frozen=True)
class Burn(Value, kind="burn"):
    """An impulse, `day` days after departure."""

    name: str
    day: float
    delta_v_mps: float


@dataclass(frozen=True, eq=False)
class Leg(Value, kind="leg"):
    """A coast in one model, from `state0` at `t0` to `state1` at `t1`.

    `axes` has as columns the model's axes at its time 0, in the inertial frame that the transfer's legs share.
    """

    model: Model
    t0: float
    t1: float
    state0: Floats
    state1: Floats
    axes: Floats = field(default_factory=lambda: np.eye(3))

    @property
    def days(self) -> float:
        return (self.t1 - self.t0) * self.model.time_days

    def fly(self, **options: Any) -> Flight:
        """The leg flown again from its start. `options` go to `propagate`."""
        return propagate(self.model, self.state0, self.t1 - self.t0, t0=self.t0, tol=options.pop("tol", TOL), **options)

    def inertial_km(self, states: Floats, times: Any, centre: str = "earth") -> Floats:
        """States of this leg in the shared inertial frame about a body, in km and km/s."""
        own = self.model.to_km(spatial(to_inertial(self.model, states, times, centre)))
        return own @ np.kron(np.eye(2), self.axes.T)


def coast(flight: Flight, longest: float) -> list[Leg]:
    """A dense flight as legs in forward time: one, unless it magnifies rounding beyond what another integrator can
    reproduce. Then none is longer than `longest`."""
    assert flight.steps is not None
    start, end = sorted([flight.steps.times[0], flight.time])
    growth = abs(propagate(flight.model, flight(start), end - start, t0=start, stm=True).stm).max()
    times = np.linspace(start, end, 2 if growth * flight.tol < 1e-7 else 2 + int((end - start) / longest))
    ends = zip(pairwise(times.tolist()), pairwise(flight(times)), strict=True)
    return [Leg(flight.model, t0, t1, *states) for (t0, t1), states in ends]


def _join_gap_km(earlier: Leg, later: Leg) -> float:
    """Measured from a lesser body that both models have, since each places the primary in its own way."""
    lesser = [known.name for role in later.model.roles if (known := later.model.body(role))]
    lesser = [name for name in lesser if earlier.model.has(name) and earlier.model.role_of(name) != "primary"]
    centre = lesser[0] if lesser else "secondary"
    gap = earlier.inertial_km(earlier.state1, earlier.t1, centre) - later.inertial_km(later.state0, later.t0, centre)
    return float(np.linalg.norm(gap[:3]))


@dataclass(frozen=True, eq=False, repr=False)
class Verification:
    """What the Fortran integrator found. It is true if all is within 1 km and 1 cm/s, and no leg meets a body.

    Attributes
    ----------
    position_gaps_km, velocity_gaps_mps : ndarray
        From the end of each leg as flown to its `state1`.
    join_gaps_km : ndarray
        From each leg's `state1` to the next one's `state0`.
    impact : bool
    """

    position_gaps_km: Floats
    velocity_gaps_mps: Floats
    join_gaps_km: Floats
    impact: bool

    def __bool__(self) -> bool:
        near = np.append(self.position_gaps_km, self.join_gaps_km).max() < 1
        return bool(near and self.velocity_gaps_mps.max() < 0.01 and not self.impact)

    def __repr__(self) -> str:
        lines = [
            f"Verification: {'confirmed' if self else 'NOT confirmed'}, over {len(self.position_gaps_km):,} arcs",
            f"  largest position gap  {1000 * self.position_gaps_km.max():.2g} m",
            f"  largest velocity gap  {self.velocity_gaps_mps.max():.2g} m/s",
        ]
        if len(self.join_gaps_km):
            lines.append(f"  largest gap at a join {1000 * self.join_gaps_km.max():.2g} m")
        return "\n".join([*lines, f"  impact                {'yes' if self.impact else 'none'}"])


class Budget(Result):
    """What an ideal transfer and a dated trajectory share."""

    burns: tuple[Burn, ...]
    _facts: tuple[tuple[str, float], ...]

    _derived = ("total_delta_v_mps", "flight_days", "facts")

    @property
    def facts(self) -> dict[str, float]:
        """Named numbers that describe the design."""
        return dict(self._facts)

    @property
    def total_delta_v_mps(self) -> float:
        """The sum of the burns."""
        return sum((burn.delta_v_mps for burn in self.burns), 0.0)

    @property
    def flight_days(self) -> float:
        """From the start of the first leg to the end of the last."""
        return sum(leg.days for leg in self.legs)  # type: ignore[attr-defined]

    def _summary(self) -> dict[str, str]:
        lines = {burn.name: f"{burn.delta_v_mps:9.2f} m/s on day {burn.day:.2f}" for burn in self.burns}
        lines["total"] = f"{self.total_delta_v_mps:9.2f} m/s in {self.flight_days:.2f} days"
        return lines | {name: f"{value:.7g}" for name, value in self._facts}


@dataclass(frozen=True, eq=False, repr=False)
class Transfer(Budget, kind="transfer"):
    """Legs in order, and the burns at their ends."""

    name: str
    legs: tuple[Leg, ...]
    burns: tuple[Burn, ...]
    _facts: tuple[tuple[str, float], ...] = ()

    @property
    def model(self) -> Model:
        """That of the last leg."""
        return self.legs[-1].model

    def to_dict(self) -> dict[str, Any]:
        """Every leg's model has the Sun's keys, with no mass where there is no such Sun."""
        document = super().to_dict()
        absent = {"sun_mass": 0.0, "sun_distance": Bicircular.sun_distance, "sun_rate": 0.0, "sun_phase": 0.0}
        for leg in document["legs"]:
            leg["model"] = absent | leg["model"]
        return document

    def verify(self) -> Verification:
        """Fly every leg from its start with the Fortran integrator, and report the gaps."""
        flights = [leg.fly(method="rk78", events=surfaces(leg.model)) for leg in self.legs]
        gaps = np.array(
            [spatial(leg.model.to_km(f.state - leg.state1)) for leg, f in zip(self.legs, flights, strict=True)]
        )
        return Verification(
            np.linalg.norm(gaps[:, :3], axis=1),
            1000 * np.linalg.norm(gaps[:, 3:], axis=1),
            np.array([_join_gap_km(*legs) for legs in pairwise(self.legs)]),
            any(flight.status != Status.FINISHED for flight in flights),
        )

    def _summary(self) -> dict[str, str]:
        return {"design": self.name} | super()._summary()


@dataclass(frozen=True, eq=False, repr=False)
class Front(Result, kind="front"):
    """Transfers from the quickest to the cheapest: each takes longer and costs less than the one before."""

    transfers: tuple[Transfer, ...]

    @property
    def model(self) -> Model:
        return self.transfers[0].model

    def cheapest(self, max_days: float = np.inf) -> Transfer:
        """The cheapest that takes no longer than that."""
        quick = [transfer for transfer in self.transfers if transfer.flight_days <= max_days]
        if not quick:
            raise NoTransfer(f"the quickest transfer takes {self.transfers[0].flight_days:.2f} days, over {max_days:g}")
        return quick[-1]

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"transfers": [transfer.to_dict() for transfer in self.transfers]}

    def __len__(self) -> int:
        return len(self.transfers)

    def _summary(self) -> dict[str, str]:
        lines = {f"{t.flight_days:8.3f} days": f"{t.total_delta_v_mps:.2f} m/s, {t.name}" for t in highlights(self)}
        return {"transfers": f"{len(self)}, among them"} | lines


def highlights(front: Front) -> list[Transfer]:
    """The cheapest within each of some twenty flight times: few enough to print."""
    limits = np.geomspace(front.transfers[0].flight_days, front.transfers[-1].flight_days, 24) * (1 + 1e-12)
    return list(dict.fromkeys(front.cheapest(days) for days in limits))


def undominated(times: Floats, costs: Floats, margin: float) -> Bools:
    """Those that are cheaper, by more than `margin`, than every quicker one kept; and the cheapest of all."""
    kept, record = np.zeros(len(costs), bool), np.inf
    for i in np.argsort(times):
        if costs[i] < record - margin:
            kept[i], record = True, costs[i]
    if len(costs):
        kept[costs.argmin()] = True
    return kept
