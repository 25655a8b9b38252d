"""The record of a transfer, and a front of them."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from .._base._arguments import as_number
from .._base._arrays import Bools, Floats, spatial
from .._base._records import OPTIONAL, Result
from ..frames import local_state
from ..models import Bicircular
from ..models._interface import Model
from ._burns import Burn, total_at, with_vectors
from ._flybys import Flyby, flybys_along
from ._legs import Leg
from ._limits import Limits
from ._parking import Parking, body_of
from ._primer import Primer, primer_of
from ._spacecraft import Spacecraft
from ._thrust import SwitchingFunction
from ._trajectory import BaseTrajectory
from ._verification import miss_of_orbit, miss_of_parking

# A tour's burn that is below both of these is a trim. Its direction is noise, so the primer does not follow it.
_TRIM_SHARE, _TRIM_MPS = 2e-3, 0.05


class NoTransfer(RuntimeError):
    """The search found no transfer. The message names the constraint that stopped it."""


@dataclass(frozen=True, eq=False, repr=False)
class Transfer(BaseTrajectory, kind="transfer"):
    """Legs in order, and the burns at their ends: all that is needed to fly it again.

    Calling it with times within `time_span` gives the states then.

    Attributes
    ----------
    start_state, end_state : ndarray
        Before the first burn, in the first leg's model; and after the last, in the last leg's.
    start, end : Parking, Orbit, Torus, ndarray or None
        What it joins, where that is known.
    min_altitude_km : float or None
        The least altitude that the search allowed, which a transition keeps.
    largest_primer : float or None
        The primer vector's greatest magnitude, if the search was free to place its burns anywhere.
    limits : Limits or None
        The further limits that were given to `between`, which a transition keeps too.
    active_limits : tuple of str, or None
        The limits on which it lies, such as "max_days=30": to relax one would make it cheaper. Only `between` says.
    beta_deg : float or None
        For a patched transfer to the Moon, the angle from the Sun–Earth line to the Earth–Moon line at the patch.
    spacecraft : Spacecraft or None
        With one, its legs have masses and thrust, and it has no `burns`.
    minimise : {"fuel", "time"} or None
        What a design with a spacecraft was optimised for, which a transition keeps.
    switching : SwitchingFunction or None
        For such a design: the test of whether it is a local optimum.
    gravity_loss_mps : float or None
        For a result of `finite_burns`: its Δv less that of the impulses.
    """

    name: str
    legs: tuple[Leg, ...]
    burns: tuple[Burn, ...]
    _facts: tuple[tuple[str, float], ...] = ()
    start_state: Any = None
    end_state: Any = None
    start: Any = None
    end: Any = None
    min_altitude_km: float | None = field(default=None, kw_only=True, metadata=OPTIONAL)
    largest_primer: float | None = field(default=None, kw_only=True, metadata=OPTIONAL)
    beta_deg: float | None = field(default=None, kw_only=True, metadata=OPTIONAL)
    limits: Limits | None = field(default=None, kw_only=True, metadata=OPTIONAL)
    active_limits: tuple[str, ...] | None = field(default=None, kw_only=True, metadata=OPTIONAL)
    spacecraft: Spacecraft | None = field(default=None, kw_only=True, metadata=OPTIONAL)
    minimise: str | None = field(default=None, kw_only=True, metadata=OPTIONAL)
    switching: SwitchingFunction | None = field(default=None, kw_only=True, metadata=OPTIONAL)
    gravity_loss_mps: float | None = field(default=None, kw_only=True, metadata=OPTIONAL)

    _derived = (*BaseTrajectory._derived, "flybys")  # noqa: SLF001
    _typed_facts = ("min_altitude_km", "largest_primer", "beta_deg", "gravity_loss_mps")
    _redundant = (*_typed_facts, "limits", "active_limits")

    def __post_init__(self) -> None:
        """What a designer or a file of an earlier release leaves out follows from the legs."""
        self._read_facts()
        if self.end_state is None and "captured_vx" in self.facts:  # as release 0.1.0 saved a way through the chaos
            self._set(end_state=np.array([self.facts[f"captured_{name}"] for name in ("x", "y", "vx", "vy")]))
        self._set(burns=with_vectors(self.burns, self.legs, self.end_state))
        self._complete_ends()

    def _miss_of_end(self, side: int) -> tuple[float, float]:
        orbit, state = (self.end, self.end_state) if side else (self.start, self.start_state)
        model = self.legs[side].model
        if orbit is None:
            return 0.0, 0.0
        if isinstance(orbit, Parking):
            return miss_of_parking(orbit, model, local_state(model, state, 0.0, body_of(orbit, model)))
        burn = total_at(len(self.legs) if side else 0, self.burns, self.legs)
        return miss_of_orbit(orbit, model, spatial(state), has_burn=bool(burn.any()))

    @cached_property
    def flybys(self) -> tuple[Flyby, ...]:
        """Its hyperbolic passes of a moon or a planet, and a tour's distant ones. A burn in one has its number."""
        return tuple(each.place for each in flybys_along(self.legs))

    @cached_property
    def primer(self) -> Primer:
        """Lawden's primer vector, which shows whether the transfer is a local optimum."""
        if self.spacecraft:
            raise ValueError("under thrust, the test of an optimum is the switching function: see .switching")
        least_mps = min(_TRIM_SHARE * self.total_delta_v_mps, _TRIM_MPS) if self.resonances else -1.0
        return primer_of(self.legs, [burn for burn in self.burns if burn.delta_v_mps > least_mps])

    def to_dict(self) -> dict[str, Any]:
        """Every leg's model has the Sun's keys, with no mass where there is no such Sun."""
        document = super().to_dict()
        absent = {"sun_mass": 0.0, "sun_distance": Bicircular.sun_distance, "sun_rate": 0.0, "sun_phase": 0.0}
        for leg in document["legs"]:
            leg["model"] = absent | leg["model"]
        if self.largest_primer is not None:
            document["meets_lawden"] = self.primer.meets_lawden
        return document

    def _summary(self) -> dict[str, str]:
        lines = {"design": self.name} | super()._summary()
        if self.largest_primer is not None:
            lines["optimum"] = self.primer.verdict
        return lines


@dataclass(frozen=True, eq=False, repr=False)
class Front(Result, kind="front"):
    """Transfers from the quickest to the cheapest: each takes longer and costs less than the one before."""

    transfers: tuple[Transfer, ...]

    @property
    def model(self) -> Model:
        return self.transfers[0].model

    @property
    def rows(self) -> list[dict[str, Any]]:
        """A dictionary for each transfer, as for a table."""
        return [
            {
                "flight_days": each.flight_days,
                "total_delta_v_mps": each.total_delta_v_mps,
                **({"fuel_kg": each.fuel_kg} if each.spacecraft else {}),
                **({"arcs": len(each.thrust_arcs)} if each.spacecraft else {"burns": len(each.burns)}),
                "design": each.name,
            }
            for each in self.transfers
        ]

    def cheapest(self, max_days: float = np.inf) -> Transfer:
        """The cheapest that takes no longer than that."""
        if max_days != np.inf:
            as_number(max_days, "max_days")
        quick = [transfer for transfer in self.transfers if transfer.flight_days <= max_days]
        if not quick:
            raise NoTransfer(f"the quickest transfer takes {self.transfers[0].flight_days:.2f} days, over {max_days:g}")
        return quick[-1]

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"transfers": [transfer.to_dict() for transfer in self.transfers]}

    def __len__(self) -> int:
        return len(self.transfers)

    def __getitem__(self, index: int) -> Transfer:
        return self.transfers[index]

    def __iter__(self) -> Iterator[Transfer]:
        return iter(self.transfers)

    def _summary(self) -> dict[str, str]:
        lines = {}
        for each in highlights(self):
            fuel = f"{each.fuel_kg:.5g} kg, " if each.spacecraft else ""
            lines[f"{each.flight_days:8.3f} days"] = f"{fuel}{each.total_delta_v_mps:.2f} m/s, {each.name}"
        return {"transfers": f"{len(self)}, among them"} | lines


def highlights(front: Front) -> list[Transfer]:
    """The cheapest within each of some twenty flight times: few enough to print."""
    if not front.transfers[0].flight_days:  # its two ends are one
        return [front.transfers[0]]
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
