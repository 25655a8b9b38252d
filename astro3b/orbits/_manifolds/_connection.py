"""The results of a search for connections."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._base._arrays import Floats, components
from ..._base._notes import figure
from ..._base._records import OPTIONAL, Result, rows_of
from ...models._describe import show_length, show_time
from ...propagation import Flight, propagate
from .._motion import Autonomous
from .._orbit import Orbit
from .._tori import Torus
from ._growth import TUBE_TOL

_NO_BURN = 1e-7  # in space, where the halves of a near connection are joined by least squares


@dataclass(frozen=True, eq=False, repr=False)
class Connection(Result, kind="connection"):
    """A trajectory that winds off one orbit or torus and on to another: with no burn or, in space, with one small one.

    Attributes
    ----------
    departure, arrival : Orbit or Torus
    state : ndarray, shape (4,) or (6,)
        Where the two manifolds were joined.
    mismatch : float
        The distance between their states there. For a near connection that is the burn.
    phases, times : ndarray, shape (2,)
        For the departure and the arrival: the phase on the orbit, and the time from `state` to there. On a torus, the
        phase is the angle `along`, in turns.
    starts : ndarray, shape (2, 4) or (2, 6)
        The states beside the two orbits or tori.
    crossings : int
        How often it crosses the section, apart from while it winds off one end and on to the other.
    angles : ndarray, shape (2, 2), or None
        Between tori: `along` and `around` at the departure, and then at the arrival.
    """

    departure: Orbit | Torus
    arrival: Orbit | Torus
    state: Floats
    mismatch: float
    phases: Floats
    times: Floats
    starts: Floats
    crossings: int
    angles: Floats | None = field(default=None, kw_only=True, metadata=OPTIONAL)

    _derived = ("duration",)

    @property
    def model(self) -> Autonomous:
        return self.departure.model

    @property
    def duration(self) -> float:
        """From one of the `starts` to the other. They are 1e-4 Hill radii off an orbit or a torus about L1 or L2."""
        return float(np.ptp(self.times))

    @property
    def free(self) -> bool:
        """Whether it needs no burn."""
        return self.mismatch < _NO_BURN

    @property
    def delta_v_mps(self) -> float:
        """The burn where the manifolds are joined."""
        return self.mismatch * self.model.speed_mps

    @property
    def flight(self) -> Flight:
        """Both halves with dense output, flown from their orbits to meet at time 0."""
        return propagate(self.model, self.starts, -self.times, t0=self.times, tol=TUBE_TOL, dense=True)

    def _summary(self) -> dict[str, str]:
        return {
            "model": repr(self.model),
            "route": _route(self),
            "Jacobi": f"{self.departure.jacobi:.10g}",
            "state": np.array2string(self.state, precision=12, max_line_width=200),
            "crossings": str(self.crossings),
            "duration": show_time(self.model, self.duration),
            "mismatch": f"{self.mismatch:.1e}"
            + ("" if self.free or not self.model.length_km else f", a burn of {figure(self.delta_v_mps)} m/s"),
        }


@dataclass(frozen=True, eq=False, repr=False)
class ConnectionFamily(Result, kind="connection_family"):
    """One connection between tori, followed from each pair of tori to the next. Indexing gives a `Connection`.

    Attributes
    ----------
    members : tuple of Connection
    """

    members: tuple[Connection, ...]

    @property
    def model(self) -> Autonomous:
        return self.members[0].model

    @property
    def amplitudes(self) -> Floats:
        """Of each member's two tori: shape (n, 2)."""
        ends: list[tuple[Any, Any]] = [(each.departure, each.arrival) for each in self.members]
        return np.array([[departure.amplitude, arrival.amplitude] for departure, arrival in ends])

    @property
    def states(self) -> Floats:
        """Where each member crosses the section: shape (n, 6)."""
        return np.array([each.state for each in self.members])

    @property
    def durations(self) -> Floats:
        return np.array([each.duration for each in self.members])

    def __len__(self) -> int:
        return len(self.members)

    def __getitem__(self, index: int) -> Connection:
        return self.members[index]

    def __iter__(self) -> Iterator[Connection]:
        return iter(self.members)

    @property
    def rows(self) -> list[dict[str, Any]]:
        """A dictionary for each member."""
        departure, arrival = self.amplitudes.T
        columns = {"departure_amplitude": departure, "arrival_amplitude": arrival, "duration": self.durations}
        mismatch = np.array([each.mismatch for each in self.members])
        return rows_of(columns | components(self.states) | {"mismatch": mismatch})

    def _summary(self) -> dict[str, str]:
        model = self.model

        def span(values: Floats, show: Any) -> str:
            return " to ".join(dict.fromkeys(show(model, value) for value in values[[0, -1]]))

        return {
            "model": repr(model),
            "route": _route(self[0]),
            "Jacobi": f"{self[0].departure.jacobi:.10g}",
            "members": str(len(self)),
            "departure": span(self.amplitudes[:, 0], show_length),
            "arrival": span(self.amplitudes[:, 1], show_length),
            "crossings": str(self[0].crossings),
            "duration": span(self.durations, show_time),
            "mismatch": f"at most {max(each.mismatch for each in self.members):.1e}",
        }


def _route(link: Connection) -> str:
    return f"{link.departure.family or 'orbit'} to {link.arrival.family or 'orbit'}"


class NoneFound(list[Any]):
    """An empty list of connections. When it is printed, it says how far the search went and what to try."""

    def __init__(self, searched: str = "", advice: str = "") -> None:
        super().__init__()
        self.message = f"No connection was found {searched}. There may still be some: {advice}."

    def __repr__(self) -> str:
        return super().__repr__() if self else f"[]  # {self.message}"
