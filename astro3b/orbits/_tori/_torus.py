"""A torus, and a family of them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._base._arguments import as_count, as_floats, as_states
from ..._base._arrays import Floats, Ints, norms, spatial
from ..._base._blas import one_blas_thread
from ..._base._memory import require_room
from ..._base._records import Result, rows_of
from ..._numerics._dense import least_squares
from ...models._describe import show_length, show_time
from ...propagation import Flight, propagate
from .._manifolds._growth import require_unstable, sense_of
from .._manifolds._manifold import MOST_TRAJECTORIES, Eigenvectors, Manifold, grow_manifold
from .._manifolds._torus_branch import spread_angles
from .._motion import TOL, Autonomous, distances
from ._curve import Curve, amplitude_of, angles_of, sampling

_GRID = 48  # angles each way, on which searches start


@dataclass(frozen=True, eq=False, repr=False)
class Torus(Result, kind="torus"):
    """A quasi-periodic orbit. `torus(along, around)` gives its states at angles in radians.

    Flying `torus(a, b)` for a time t gives `torus(a + 2π t / period, b + rotation · t / period)`.

    Attributes
    ----------
    family : str
    period, rotation : float
    curve : ndarray, shape (n, 6)
        The states at `along = curve_angle`, evenly spaced in `around`.
    error : float
        How far from invariant it is, at angles that were not solved for.
    point : int or None
        The libration point from which amplitudes are measured.
    """

    model: Autonomous
    family: str
    period: float
    rotation: float
    curve: Floats
    curve_angle: float
    error: float
    point: int | None
    _ahead: float

    _derived = ("jacobi", "amplitude")

    @cached_property
    def _curve(self) -> Curve:
        return Curve(self.model, self.curve, self.period, self.rotation, self._ahead)

    def __call__(self, along: ArrayLike, around: ArrayLike) -> Floats:
        """The angles broadcast together, and the result has one more axis, of six."""
        along, around = np.broadcast_arrays(as_floats(along, "along"), as_floats(around, "around"))
        require_room(40 * along.size * len(self.curve), f"{along.size:,} states", "ask for fewer in one call")
        return self._flown(along.ravel(), around.ravel())[0].state.reshape(*along.shape, 6)

    def _flown(self, along: Floats, around: Floats, stm: bool = False) -> tuple[Flight, Floats]:
        """The flights that end at those angles, and where on the curve they start."""
        share = ((along - self.curve_angle) / (2 * np.pi) - self._ahead) % 1 + self._ahead - 1
        angles = around - self.rotation * share
        return propagate(self.model, self._curve.at(angles), share * self.period, stm=stm, tol=TOL), angles

    def trajectory(self, times: ArrayLike, along: float = 0.0, around: float = 0.0) -> Floats:
        """The states at any times, however long, of the trajectory that has those angles at time 0."""
        laps = as_floats(times, "times") / self.period
        return self(along + 2 * np.pi * laps, around + self.rotation * laps)

    @property
    def jacobi(self) -> float:
        return float(self.model.jacobi(self.curve).mean())

    @property
    def period_days(self) -> float:
        return self.period * self.model.time_days

    @property
    def amplitude(self) -> float:
        """The semi-major axis of the ellipse that fits `curve`."""
        return amplitude_of(self.curve)[0]

    @property
    def amplitude_km(self) -> float:
        return self.amplitude * self.model.units.length_km

    @property
    def amplitude_y(self) -> float:
        """The greatest |y|, from the libration point if it has one."""
        centre = self.model.libration_point(self.point)[1] if self.point else 0.0
        return self._greatest(lambda states: abs(states[..., 1] - centre))[0]

    @property
    def amplitude_z(self) -> float:
        """The greatest |z|."""
        return self._greatest(lambda states: abs(states[..., 2]))[0]

    @property
    def perilune(self) -> float:
        """The least distance to the secondary's centre."""
        return -self._greatest(lambda states: -distances(self.model, states)[..., 1])[0]

    @cached_property
    def _grid(self) -> Floats:
        return self(angles_of(_GRID)[:, None], angles_of(_GRID))

    def _greatest(self, measure: Any) -> tuple[float, Floats]:
        """Its value and its angles, on ever finer grids about the best place so far."""
        best = angles_of(_GRID)[list(np.unravel_index(measure(self._grid).argmax(), (_GRID, _GRID)))]
        offsets = np.linspace(-1, 1, 9) * 2 * np.pi / _GRID
        for _ in range(7):
            values = measure(self(best[0] + offsets[:, None], best[1] + offsets))
            best, offsets = best + offsets[list(np.unravel_index(values.argmax(), values.shape))], offsets / 3
        return float(values.max()), best

    def nearest(self, state: ArrayLike) -> tuple[float, float]:
        """The angles at which the torus is nearest a state, in position and velocity."""
        wanted = spatial(as_states(state, "state"))
        guess = self._greatest(lambda states: -norms(states - wanted))[1]
        nudge = 1e-6

        def offsets(angles: Floats, _: Ints) -> tuple[Floats, Floats]:
            here, *beside = self(*(angles + [[0, 0], [nudge, 0], [0, nudge]]).T)
            return (here - wanted)[None], (beside - here).T[None] / nudge

        angles = least_squares(offsets, guess[None], np.ones(2), iterations=8).unknowns[0]
        return float(angles[0] % (2 * np.pi)), float(angles[1] % (2 * np.pi))

    def verify(self) -> float:
        """`error` again, by the Fortran integrator."""
        return self._curve.error("rk78")

    @cached_property
    def _modes(self) -> tuple[Any, Any]:
        """The eigenvalues of the linearised map of the curve, by falling modulus, and their fields of vectors."""
        _, forward, backward = self._curve.linearised()
        with one_blas_thread():
            values, vectors = np.linalg.eig(np.linalg.solve(backward, forward))
        order = np.argsort(-abs(values))
        return values[order].reshape(6, -1), vectors.T[order].reshape(6, len(self.curve), -1, 6)

    @property
    def multipliers(self) -> Floats:
        """By how much each of six directions grows in a period, largest first. Four are 1 on any such torus."""
        return np.median(abs(self._modes[0]), axis=1)

    @property
    def stability_index(self) -> float:
        """(λ + 1/λ)/2 for the largest multiplier."""
        return float(self.multipliers[0] + 1 / self.multipliers[0]) / 2

    def manifold(
        self,
        kind: str,
        toward: str | None = None,
        count: int = 200,
        *,
        duration: float | None = None,
        offset: float | None = None,
        impacts: bool = True,
    ) -> Manifold:
        """One branch of the stable or the unstable manifold, from points all over the torus.

        Parameters
        ----------
        kind : {"stable", "unstable"}
        toward : {"secondary", "primary", "exterior"}, optional
            Where the branch goes, or for a stable one where it comes from. By default the secondary.
        count : int
            The number of trajectories.
        duration : float, optional
            By default, the time to leave the torus and then π more.
        offset : float, optional
            How far from the torus the trajectories start; by default 1e-6 Hill radii.
        impacts : bool
            End a trajectory at the surface of a body whose radius is known.

        Returns
        -------
        Manifold
        """
        sense = sense_of(kind)
        count = as_count(count, "count", most=MOST_TRAJECTORIES)
        require_unstable(self, "torus")

        states, directions, _ = self._eigenvectors(sense, *spread_angles(count).T)
        eigenvectors = Eigenvectors(np.zeros(count), states, directions)
        return grow_manifold(self, self.family, sense, eigenvectors, toward, duration, offset, impacts)

    @cached_property
    def _fields(self) -> dict[int, tuple[Floats, float]]:
        """For each direction of time: the eigenvectors along the curve that grow most, and their multiplier's sign."""
        frequencies = abs(np.fft.fftfreq(len(self.curve)))[:, None]
        found = {}
        for sense, group in ((1, 0), (-1, -1)):
            values, fields = self._modes[0][group], self._modes[1][group]
            # A field of eigenvectors along the curve is still one when it is multiplied by any harmonic of `around`.
            # The smoothest of them has no such factor.
            smoothest = (frequencies * abs(np.fft.fft(fields, axis=1)) ** 2).sum(axis=(1, 2)).argmin()
            field = fields[smoothest]
            found[sense] = (field / field.ravel()[abs(field).argmax()]).real, float(np.sign(values[smoothest].real))
        return found

    def _eigenvectors(self, sense: int, along: Floats, around: Floats) -> tuple[Floats, Floats, Floats]:
        """The states at those angles, the directions in which a manifold leaves them, and a sign for each direction.

        With a negative multiplier, the directions reverse once in each turn of `along`. The signs undo that.
        """
        field, sign = self._fields[sense]
        flight, angles_on_curve = self._flown(along, around, stm=True)
        on_curve = sampling(len(self.curve), angles_on_curve) @ field
        turns = np.rint((along - self.curve_angle) / (2 * np.pi) - flight.time / self.period)
        return flight.state, (flight.stm @ on_curve[..., None])[..., 0], sign**turns

    def _summary(self) -> dict[str, str]:
        model = self.model
        lines = {
            "model": repr(model),
            "family": self.family,
            "period": show_time(model, self.period),
            "rotation": f"{self.rotation:.9g} rad",
            "Jacobi": f"{self.jacobi:.12g}",
            "amplitude": show_length(model, self.amplitude),
            "reach in y, z": f"{show_length(model, self.amplitude_y)}, {show_length(model, self.amplitude_z)}",
            "stability index": f"{self.stability_index:.5g}",
            "invariant to": f"{self.error:.1g}, with {len(self.curve)} points",
        }
        if self.perilune < (model.radius("secondary") or 0):
            lines["warning"] = "it passes below the surface of the secondary"
        return lines


@dataclass(frozen=True, eq=False, repr=False)
class TorusFamily(Result, kind="torus_family"):
    """Tori of one Jacobi constant, from small to large. Indexing gives a `Torus`.

    Attributes
    ----------
    tori : tuple of Torus
    end : str
        Why it goes no further.
    skipped : int
        How many of the sizes asked for fell in the gap of a resonance.
    """

    tori: tuple[Torus, ...]
    end: str
    skipped: int

    @property
    def model(self) -> Autonomous:
        return self.tori[0].model

    def __len__(self) -> int:
        return len(self.tori)

    def __getitem__(self, index: int) -> Torus:
        return self.tori[index]

    @property
    def rows(self) -> list[dict[str, Any]]:
        """A dictionary for each member."""
        names = ("amplitude", "period", "rotation", "jacobi", "error")
        return rows_of({name: np.array([getattr(each, name) for each in self.tori]) for name in names})

    def _summary(self) -> dict[str, str]:
        first, last = self.tori[0], self.tori[-1]
        skipped = f"; {self.skipped} more were skipped, at resonances" if self.skipped else ""
        return {
            "model": repr(self.model),
            "members": f"{len(self)} {first.family}{skipped}",
            "amplitude": f"{show_length(self.model, first.amplitude)} to {show_length(self.model, last.amplitude)}",
            "rotation": f"{first.rotation:.6g} to {last.rotation:.6g} rad",
            "invariant to": f"{max(each.error for each in self.tori):.1g}",
            "end": f"it {self.end}",
        }
