"""The stable or unstable manifold of a torus or of a forced orbit, as a sheet of trajectories."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._base._arguments import as_choice, as_number, one_of
from ..._base._arrays import Floats, norms, positions, spatial
from ..._base._records import Result
from ..._engine._status import tally
from ...events import Plane, surfaces
from ...models._describe import show_time
from ...propagation import Flight, Hits, propagate

MOST_TRAJECTORIES = 100_000
_LEAST_GROWTH = 1.001  # in a period; nearer 1, it would need thousands of periods to leave
_LEFT = 0.3  # Hill radii from where it started


@dataclass(frozen=True, eq=False, repr=False)
class Manifold(Result, kind="manifold"):
    """Trajectories of one branch of the manifold of a torus or a forced orbit. A stable one is flown backward.

    Attributes
    ----------
    times, starts : ndarray, shapes (n,) and (n, d)
        When and where each starts.
    flight : Flight
        With dense output.
    """

    name: str
    stable: bool
    toward: str
    times: Floats
    starts: Floats
    flight: Flight

    @property
    def model(self) -> Any:
        return self.flight.model

    def __len__(self) -> int:
        return len(self.starts)

    def cut(self, *, x: float | None = None, y: float | None = None, direction: int = 0) -> Hits:
        """Every crossing of a plane, with its time and its trajectory. `direction` is as for `Plane`."""
        plane = Plane(*one_of(x=x, y=y), direction)
        return propagate(self.model, self.starts, self.flight.time - self.times, t0=self.times, events=plane).events[0]

    def _summary(self) -> dict[str, str]:
        return {
            "model": repr(self.model),
            "of": self.name,
            "branch": f"{'stable, from' if self.stable else 'unstable, toward'} the {self.toward}",
            "duration": show_time(self.model, abs(self.flight.time - self.times).max()),
            "status": tally(self.flight.status),
        }


def sense_of(kind: str) -> int:
    return 1 if as_choice(kind, "kind", ("stable", "unstable")) == "unstable" else -1


def require_unstable(name: str, multiplier: complex) -> None:
    if abs(multiplier) < _LEAST_GROWTH:
        raise ValueError(f"this {name} is stable, so it has no stable or unstable manifold")
    if abs(multiplier.imag) > 1e-6 * abs(multiplier):
        raise ValueError(f"the largest multipliers of this {name} are complex ({multiplier:.4g}), so it has no sheet")


def grown(
    source: Any,
    name: str,
    sense: int,
    feet: tuple[Floats, Floats, Floats],
    toward: str | None,
    duration: float | None,
    offset: float | None,
) -> Manifold:
    """`feet` are times, the states of `source` then, and the directions in which the manifold leaves them."""
    model, (times, states, directions) = source.model, feet
    offset = 1e-6 * model.hill_radius if offset is None else as_number(offset, "offset", 1e-14, 0.1)
    nudges = offset * directions / norms(directions)[:, None]
    leaving = (
        max(math.log(_LEFT * model.hill_radius / offset), 0) / math.log(abs(source.multipliers[0])) * source.period
    )

    def distance(sign: int) -> float:
        ends = propagate(model, states + sign * nudges, sense * leaving, t0=times, tol=1e-10).state
        return float(norms(positions(spatial(ends)) - model.position("secondary")).mean())

    beyond = "primary" if states[:, 0].mean() < model.position("secondary")[0] else "exterior"
    wanted = model.role_of(toward) if toward and model.has(toward) else toward or "secondary"
    wanted = as_choice(wanted, "toward", ("secondary", beyond))
    starts = states + nudges * (1 if (distance(+1) < distance(-1)) == (wanted == "secondary") else -1)
    span = leaving + np.pi if duration is None else abs(as_number(duration, "duration"))
    flight = propagate(model, starts, sense * span, t0=times, tol=1e-13, events=surfaces(model), dense=True)
    return Manifold(name, sense < 0, wanted, times, starts, flight)
