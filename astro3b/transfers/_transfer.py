"""The record of a transfer, and a front of them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from .._base._arguments import as_number
from .._base._arrays import Bools, Floats
from .._base._records import Result
from ..models import Bicircular
from ..models._interface import Model
from ._burns import Burn, BurnTable, changed, join_of, total_at, with_vectors
from ._flybys import Flyby, flybys_along
from ._legs import Leg
from ._primer import Primer, primer_of
from ._verification import Verification, verification


class NoTransfer(RuntimeError):
    """The search found no transfer. The message names the constraint that stopped it."""


class Budget(Result):
    """What an ideal transfer and a dated trajectory share."""

    burns: tuple[Burn, ...]
    _facts: tuple[tuple[str, float], ...]

    _derived: ClassVar[tuple[str, ...]] = ("total_delta_v_mps", "flight_days", "facts")

    @property
    def facts(self) -> dict[str, float]:
        """Named numbers that describe the design."""
        return dict(self._facts)

    @property
    def total_delta_v_mps(self) -> float:
        """The sum of the burns."""
        return math.fsum(burn.delta_v_mps for burn in self.burns)

    @property
    def flight_days(self) -> float:
        """From the start of the first leg to the end of the last."""
        # Plain `sum` rounds Python's floats and NumPy's differently, so a saved copy would differ in its last bit.
        return math.fsum(leg.days for leg in self.legs)  # type: ignore[attr-defined]

    def _summary(self) -> dict[str, str]:
        lines = {burn.name: f"{burn.delta_v_mps:9.2f} m/s on day {burn.day:.2f}" for burn in self.burns}
        lines["total"] = f"{self.total_delta_v_mps:9.2f} m/s in {self.flight_days:.2f} days"
        flybys = self.flybys or ()  # type: ignore[attr-defined]
        lines |= {f"path of flyby {number}": str(flyby) for number, flyby in enumerate(flybys, 1)}
        return lines | {name: f"{value:.7g}" for name, value in self._facts}


@dataclass(frozen=True, eq=False, repr=False)
class Transfer(Budget, kind="transfer"):
    """Legs in order, and the burns at their ends: all that is needed to fly it again.

    Attributes
    ----------
    start_state, end_state : ndarray
        Before the first burn, in the first leg's model; and after the last, in the last leg's.
    start, end : Parking, Orbit, Torus, ndarray or None
        What it joins, where that is known.
    """

    name: str
    legs: tuple[Leg, ...]
    burns: tuple[Burn, ...]
    _facts: tuple[tuple[str, float], ...] = ()
    start_state: Any = None
    end_state: Any = None
    start: Any = None
    end: Any = None

    _derived = (*Budget._derived, "flybys")  # noqa: SLF001

    def __post_init__(self) -> None:
        """What a designer or a file of release 0.1.0 leaves out follows from the legs."""
        first, last = self.legs[0], self.legs[-1]
        self._set(burns=with_vectors(self.burns, self.legs, self.facts))
        if self.start_state is None:
            self._set(start_state=changed(first.state0, -total_at(0, self.burns, self.legs) / first.model.speed_mps))
        if self.end_state is None:
            insertion = total_at(len(self.legs), self.burns, self.legs)
            self._set(end_state=changed(last.state1, insertion / last.model.speed_mps))

    @cached_property
    def flybys(self) -> tuple[Flyby, ...]:
        """Its hyperbolic passes of a moon or a planet, with their days and altitudes. A burn in one has its number."""
        return tuple(each.place for each in flybys_along(self.legs))

    @cached_property
    def primer(self) -> Primer:
        """Lawden's primer vector, which shows whether the transfer is a local optimum."""
        return primer_of(self.legs, self.burns)

    @property
    def burn_table(self) -> BurnTable:
        """The burns with their vectors, as a table."""
        legs = [self.legs[min(join_of(burn, self.legs), len(self.legs) - 1)] for burn in self.burns]
        return BurnTable(self.burns, tuple(f"{leg.model.name.replace('–', '-')} rotating".strip() for leg in legs))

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
        return document | ({"meets_lawden": self.primer.meets_lawden} if "largest_primer" in self.facts else {})

    def verify(self) -> Verification:
        """Fly every leg from its start with the Fortran integrator, and check each burn and both ends."""
        return verification(self, "rk78")

    def _summary(self) -> dict[str, str]:
        lines = {"design": self.name} | super()._summary()
        return lines | ({"optimum": self.primer.verdict} if "largest_primer" in self.facts else {})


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
                "burns": len(each.burns),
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
        lines = {f"{t.flight_days:8.3f} days": f"{t.total_delta_v_mps:.2f} m/s, {t.name}" for t in highlights(self)}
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
