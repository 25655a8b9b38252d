"""A periodic orbit."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base._arguments import as_floats, as_states
from .._base._arrays import Floats, Ints, norms, spatial
from .._base._records import Result
from .._numerics._dense import least_squares
from ..events import Plane
from ..models._describe import show_length, show_time
from ..models._offers import has_jacobi, jacobi_if_any
from ..propagation import Flight, propagate
from . import _measures
from ._manifolds._tube import Tube, grow_tube
from ._motion import TOL, Autonomous, calm_point


@dataclass(frozen=True, eq=False, repr=False)
class Orbit(Result, kind="orbit"):
    """A periodic orbit. Calling it with times gives the states then.

    Attributes
    ----------
    state : ndarray, shape (4,) or (6,)
        The state at phase 0. Planar families have four components.
    period : float
    family : str
        Such as "L2 south halo"; empty if it is not known.
    point : int or None
        The libration point from which amplitudes are measured; otherwise they are from the secondary.
    """

    model: Autonomous
    state: Floats
    period: float
    family: str = ""
    point: int | None = None

    def _rival(self) -> str:
        """How to get another member that meets the same request. `with_rival` replaces this."""
        return ""

    @property
    def _derived(self) -> tuple[str, ...]:  # type: ignore[override]
        plain = ("jacobi", "stability_index", "multipliers", "amplitude_x", "amplitude_z", "perilune")
        return (*plain, "period_days", "perilune_km") if self.model.length_km else plain

    @property
    def jacobi(self) -> float:
        """It is NaN in a model that has none."""
        return jacobi_if_any(self.model, self.state)

    @property
    def period_days(self) -> float:
        return self.period * self.model.time_days

    @cached_property
    def monodromy(self) -> Floats:
        """The transition matrix over one period from `state`."""
        return propagate(self.model, self.state, self.period, stm=True, tol=TOL).stm

    @cached_property
    def multipliers(self) -> Any:
        """The four that are not trivial by falling modulus, then 1 and 1. Those out of the plane always count."""
        values = np.linalg.eigvals(self._reduced).astype(complex)
        return np.append(values[np.argsort(-abs(values), kind="stable")], [1, 1])

    @property
    def stability_index(self) -> float:
        """JPL's: (|λ| + 1/|λ|)/2 for the largest multiplier. It is 1 for a stable orbit."""
        return float(_measures.stability_index(self._reduced))

    @property
    def amplitude_x(self) -> float:
        """From the libration point to the crossing on the side away from the secondary; otherwise the greatest |Δx|."""
        state = self.state
        if self.point in (1, 2, 3):
            crossings = propagate(self.model, state, 1.01 * self.period, events=Plane("y"), tol=TOL).events[0].states
            # Our spatial families start on that crossing; other orbits can start anywhere.
            if len(crossings) and (not self.family or state[1] or not spatial(state)[[2, 5]].any()):
                state = crossings[abs(crossings[:, 0] - self.model.position("secondary")[0]).argmax()]
        return float(_measures.measure("amplitude_x", self.model, state[None], np.array([self.period]), self.point)[0])

    @property
    def amplitude_y(self) -> float:
        return self._measure("amplitude_y")

    @property
    def amplitude_z(self) -> float:
        """The largest |z|."""
        return self._measure("amplitude_z")

    @property
    def perilune(self) -> float:
        """The least distance to the secondary's centre."""
        return self._measure("perilune")

    @property
    def perilune_km(self) -> float:
        return self.perilune * self.model.units.length_km

    def __call__(self, times: ArrayLike) -> Floats:
        """The states at any times, however many periods away: shape (m, d) for m times."""
        times = as_floats(times, "times")
        within = times - self.period * np.round(times / self.period)
        return propagate(self.model, self.state, within, tol=TOL).state

    def nearest(self, state: ArrayLike) -> float:
        """The time, from 0 to the period, at which the orbit is nearest a state in position and velocity."""
        wanted = spatial(as_states(state, "state"))
        times, states = self.flight.paths()[0]
        guess = times[norms(spatial(states) - wanted).argmin()]

        def offsets(unknowns: Floats, _: Ints) -> tuple[Floats, Floats]:
            here = spatial(self(unknowns[:, 0]))
            return here - wanted, self.model.derivative(here)[..., None]

        found = least_squares(offsets, np.array([[guess]]), np.ones(1), iterations=5)
        return float(found.unknowns[0, 0] % self.period)

    def manifold(
        self,
        kind: str,
        toward: str | None = None,
        count: int = 200,
        *,
        duration: float | None = None,
        offset: float | None = None,
        impacts: bool = True,
    ) -> Tube:
        """One branch of the stable or the unstable manifold.

        Parameters
        ----------
        kind : {"stable", "unstable"}
        toward : {"secondary", "primary", "exterior"}, optional
            Where the branch goes, or for a stable one where it comes from. By default the secondary,
            or the primary for an orbit far from the secondary.
        count : int
            The number of trajectories, evenly spaced in phase.
        duration : float, optional
            By default, the time to wind off the orbit and then π more.
        offset : float, optional
            How far from the orbit the trajectories start; by default 1e-5 Hill radii, or less for a tiny orbit.
        impacts : bool
            End a trajectory at the surface of a body whose radius is known.

        Returns
        -------
        Tube
        """
        return grow_tube(self, kind, toward, count, duration, offset, impacts)

    def _measure(self, name: str) -> float:
        return float(_measures.measure(name, self.model, self.state[None], np.array([self.period]), self.point)[0])

    @cached_property
    def _reduced(self) -> Floats:
        return _measures.reduced_monodromy(self.model, calm_point(self)[1][None], np.array([self.period]))[0]

    @cached_property
    def flight(self) -> Flight:
        """One period with dense output, from a point far from any close pass."""
        return propagate(self.model, calm_point(self)[1], self.period, t0=calm_point(self)[0], tol=TOL, dense=True)

    def _summary(self) -> dict[str, str]:
        model, centre = self.model, f"L{self.point}" if self.point else "the secondary"
        lines = {"model": repr(model)} | ({"family": self.family} if self.family else {})
        lines |= {
            "state": "[" + ", ".join(f"{value:.13g}" for value in self.state) + "]",
            "period": show_time(model, self.period),
            "Jacobi": f"{self.jacobi:.12g}",
            "stability index": f"{self.stability_index:.7g}",
            "amplitude x": f"{show_length(model, self.amplitude_x)} from {centre}",
        }
        if not has_jacobi(model):
            del lines["Jacobi"]
        if len(self.state) == 6:
            lines["amplitude z"] = show_length(model, self.amplitude_z)
        lines["perilune"] = show_length(model, self.perilune)
        if rival := self._rival():
            lines["not unique"] = rival
        for body in ("primary", "secondary"):
            radius = model.radius(body) if model.has(body) else None
            if radius and _measures.closest(model, self.state[None], np.array([self.period]), body) < radius:
                lines["warning"] = f"it passes below the surface of the {body}"
        return lines


def with_rival(orbit: Orbit, rival: Callable[[], str]) -> Orbit:
    """The orbit, whose printed form will now call `rival` to tell of another that meets the same request."""
    vars(orbit)["_rival"] = rival
    return orbit
