"""The KAM islands of prograde orbits about the secondary, on the section y = 0, and the burn that enters one."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from .._arrays import Bools, Floats, as_number
from .._model import require
from .._neck import neck_offset
from ..events import Event, Periapsis, Sphere, _surfaces
from ..models import CR3BP
from ..propagation import Flight, Status, propagate
from ..sections import Section

CAPTURE_DAYS = 3652.5


def stay(model: CR3BP, states: Floats, duration: float, *events: Event, tol: float = 1e-10, **options: Any) -> Flight:
    """Fly until they hit the secondary or leave its side of L2."""
    bounds = [Sphere("secondary", neck_offset(model, 2), stop_after=1), *_surfaces(model)]
    return propagate(model, states, duration, events=[*events, *bounds], tol=tol, **options)


def regular(model: CR3BP, states: Floats, duration: float) -> Bools:
    """Which stay and spread only as on a torus. A chaotic orbit can stay in one integrator and leave in another."""
    flight = stay(model, states, duration, stm=True)
    return (flight.status == Status.FINISHED) & (abs(flight.stm).max(axis=(1, 2)) < 2000 * duration)


def lunar_island(model: CR3BP, jacobi: float) -> tuple[float, float, float]:
    """The widest prograde island beyond the secondary: x at its two edges on y = 0, and its lowest periapsis."""
    require(model, CR3BP, "a CR3BP")
    section, duration = Section(model, y=0.0, jacobi=as_number(jacobi, "jacobi")), 840.0
    x = 1 - model.mu + neck_offset(model, 2) * np.linspace(0.05, 0.95, 300)
    states = section.states(x, 0.0)
    kept = np.isfinite(states[:, 0])
    kept[kept] = stay(model, states[kept], duration).status == Status.FINISHED
    runs = np.flatnonzero(np.diff(kept, prepend=False, append=False)).reshape(-1, 2)
    if not len(runs):
        raise ValueError(f"no prograde orbit stays about the secondary at jacobi={jacobi:g}")
    first, last = runs[np.diff(runs).argmax()]
    periapses = stay(model, states[first:last], duration, Periapsis()).events[0].states
    return float(x[first]), float(x[last - 1]), float(np.hypot(periapses[:, 0] - 1 + model.mu, periapses[:, 1]).min())


@dataclass(frozen=True)
class Islands:
    """A cloud of regular states on the section, over the energies near that of L1."""

    model: CR3BP

    @cached_property
    def _cloud(self) -> tuple[Floats, Any]:
        from scipy.spatial import KDTree

        model, size = self.model, neck_offset(self.model, 2)
        x, vx = 1 - model.mu + size * np.linspace(0.1, 0.8, 36)[:, None], size * np.linspace(0, 0.6, 8)
        levels = model.libration_jacobi(1) + size**2 * np.linspace(-0.6, 0.6, 9)
        states = np.vstack([Section(model, y=0.0, jacobi=each).states(x, vx).reshape(-1, 4) for each in levels])
        states = states[np.isfinite(states[:, 0])]
        states = states[regular(model, states, 60.0)]
        states = np.vstack([states, states * [1, 1, -1, 1]])
        return states, KDTree(self._coordinates(states))

    def _coordinates(self, states: Floats) -> Floats:
        """A burn cannot change x, and at a fixed energy vy changes with it, so x weighs more."""
        return states[:, [0, 2, 3]] * [6, 1, 1]

    def gap(self, states: Floats) -> Floats:
        """An estimate of the burn that enters an island from states on the section."""
        return self._cloud[1].query(self._coordinates(states))[0]

    def enter(self, state: Floats, most: float = np.inf) -> Floats | None:
        """The state after the smallest burn found, up to `most`, that leaves a regular orbit for ten years."""
        sizes = np.append(0, np.geomspace(0.001, 0.15, 35))
        turns = np.exp(2j * np.pi * np.arange(16) / 16)
        for ring in np.split(sizes, 6):  # smallest first, since most of the cost is in flying the trials
            trials = state + np.pad(
                np.unique(np.outer(ring[ring <= most], turns)).view(float).reshape(-1, 2), [(0, 0), (2, 0)]
            )
            trials = trials[np.argsort(np.linalg.norm(trials - state, axis=1))]
            trials = trials[trials[:, 3] > 0]
            trials = trials[regular(self.model, trials, 60.0)][:8]
            lasting = trials[regular(self.model, trials, CAPTURE_DAYS / self.model.time_days)]
            if len(lasting):
                return lasting[0]
        return None


islands = lru_cache(maxsize=4)(Islands)
