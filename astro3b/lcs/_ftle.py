"""Finite-time Lyapunov exponents from the variational equations."""

import enum
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base._arguments import as_column, as_count, as_flag, as_number, as_positive
from .._base._arrays import Bools, Floats, Ints
from .._base._memory import require_room
from .._base._progress import progress
from .._base._records import Result, rows_of
from .._engine._status import Status
from .._engine._sweep import Checkpoint, remembered, spread
from .._kernels import stretch
from ..events import surfaces
from ..models import Equations
from ..models._describe import show_time
from ..models._for_kernels import checked_states, for_trajectories
from ..models._interface import Model, require
from ..propagation import propagate
from ..sections import Section, Window, as_window, tangents_of
from . import _ridges
from ._refinement import refined_field

_BLOCK = 1 << 16  # trajectories whose matrices are held at once


class Mask(enum.IntEnum):
    """Why a point of a field has no value."""

    NONE = 0
    FORBIDDEN = 1  #: The energy does not allow it.
    IMPACT = Status.IMPACT
    MAX_STEPS = Status.MAX_STEPS
    SINGULAR = Status.SINGULAR

    def __str__(self) -> str:
        return self.name.lower()


@dataclass(frozen=True, eq=False, repr=False)
class Field(Result, kind="ftle"):
    """The FTLE over a grid on a section.

    Attributes
    ----------
    positions, velocities : ndarray, shapes (n,) and (m,)
    values : ndarray, shape (n, m)
        `values[i, j]` belongs to `positions[i]` and `velocities[j]`. It is NaN where the point is masked.
    mask : ndarray, shape (n, m)
        The `Mask` of each point.
    error, flown : float
        With `error=`: the 99th percentile of the error at 2,000 random points, and the share that was flown.
    """

    section: Section
    duration: float
    restricted: bool
    positions: Floats
    velocities: Floats
    values: Floats
    mask: Ints
    error: float | None = None
    flown: float = 1.0

    @property
    def model(self) -> Model:
        return self.section.model

    @property
    def rows(self) -> list[dict[str, Any]]:
        """A dictionary for each point of the grid."""
        require_room(500 * self.values.size, f"{self.values.size:,} rows", "save the field as .npz")
        grid = np.meshgrid(self.positions, self.velocities, indexing="ij")
        place = {name: each.ravel() for name, each in zip(self.section.names, grid, strict=True)}
        return rows_of(
            place | {"ftle": self.values.ravel(), "mask": [str(Mask(each)) for each in self.mask.ravel().tolist()]}
        )

    def ridges(self, sharpness: float = 0.1, smoothing: float = 1.0, shortest: int = 20) -> list[Floats]:
        """The ridges as ordered curves of shape (k, 2), longest first. A closed one ends on its first point.

        Parameters
        ----------
        sharpness : float
            The least curvature across a ridge, as a share of that of the sharpest.
        smoothing : float
            The width, in cells, of the Gaussian under which derivatives are taken.
        shortest : int
            The fewest points of a ridge.
        """
        options = as_number(sharpness, "sharpness", 0, 1), as_number(smoothing, "smoothing", 0.5, 100)
        origin = np.array([self.positions[0], self.velocities[0]])
        cell = np.array([self.positions[1], self.velocities[1]]) - origin
        return [origin + cell * line for line in _ridges.find(self.values, *options, as_count(shortest, "shortest", 2))]

    def _summary(self) -> dict[str, str]:
        counts = {reason: np.count_nonzero(self.mask == reason) for reason in Mask}
        lines = {
            "model": repr(self.model),
            "section": self.section.label,
            "duration": show_time(self.model, self.duration),
            "grid": "{} × {}".format(*self.values.shape) + ", restricted to the section" * self.restricted,
            "masked": ", ".join(f"{count:,} {reason}" for reason, count in counts.items() if count and reason)
            or "none",
        }
        if self.error is not None:
            lines["interpolated"] = f"{1 - self.flown:.0%} of the points; 99% of those are within {self.error:.1g}"
        return lines | (
            {"values": f"{np.nanmin(self.values):.4g} to {np.nanmax(self.values):.4g}"} if counts[Mask.NONE] else {}
        )


@spread
def ftle(
    section: Section,
    *,
    duration: float,
    x: Window | None = None,
    vx: Window | None = None,
    y: Window | None = None,
    vy: Window | None = None,
    shape: tuple[int, int] = (300, 300),
    restricted: bool = False,
    error: float | None = None,
    impacts: bool = True,
    tol: float = 1e-12,
    threads: int | None = None,
    method: str = "taylor",
    executor: Any = None,
    checkpoint: Checkpoint = None,
) -> Field:
    """The finite-time Lyapunov exponent (FTLE) over a grid on a section.

    It is σ = ln ‖Φ‖ / |T|, where ‖Φ‖ is the largest singular value of the state transition matrix over the time T.

    Parameters
    ----------
    section : Section
    duration : float
        T. Ridges mark stable manifolds if it is positive, and unstable ones if it is negative.
    x, vx, y, vy : (float, float)
        The window: `y` and `vy` on a section of x, `x` and `vx` on one of y, or a surface's `coordinates`.
    shape : (int, int)
        The number of positions and of velocities.
    restricted : bool
        Take the gradient with respect to the section's two coordinates only, at its energy.
    error : float, optional
        Fly only where the field is not smooth, and interpolate to about this error in σ elsewhere. 1e-3 is invisible.
    impacts : bool
        Mask trajectories that meet a body of known radius.
    tol, threads, method, executor, checkpoint
        As for `propagate`.

    Returns
    -------
    Field
        Its `values` have the given shape, with NaN at masked points, and its `ridges()` are the coherent structures.

    References
    ----------
    S. C. Shadden, F. Lekien and J. E. Marsden, "Definition and properties of Lagrangian coherent structures from
    finite-time Lyapunov exponents in two-dimensional aperiodic flows", Physica D 212, 2005.

    Examples
    --------
    >>> import astro3b as a3
    >>> section = a3.Section(a3.CR3BP.of("earth", "moon"), x=0.7, jacobi=3.18)
    >>> field = a3.lcs.ftle(section, y=(-0.12, -0.04), vy=(0.15, 0.25), duration=1.0, shape=(10, 10))
    >>> print(f"from {field.values.min():.2f} to {field.values.max():.2f}")
    from 2.74 to 3.31
    """
    window = as_window(section, x=x, vx=vx, y=y, vy=vy)
    if window is None:
        raise ValueError("give the window: {}=(low, high) and {}=(low, high)".format(*section.names))
    if np.shape(shape) != (2,):
        raise ValueError(f"shape must be two numbers, such as (300, 300), not {shape!r}")
    rows, columns = (as_count(each, "shape", least=2) for each in shape)
    require_room(12 * rows * columns, f"a field of {rows:,} × {columns:,} points", "cut the window into tiles")
    positions, velocities = (
        np.linspace(window[0, 0], window[0, 1], rows),
        np.linspace(window[1, 0], window[1, 1], columns),
    )
    duration = as_number(duration, "duration")
    restricted = as_flag(restricted, "restricted")

    def states(block: slice) -> Floats:
        i, j = np.divmod(np.arange(block.start, block.stop), columns)
        return section.states(positions[i], velocities[j])

    basis = (lambda block: tangents_of(section, block)) if restricted else None
    options: dict[str, Any] = {"tol": tol, "threads": threads, "method": method}
    times = np.array([[duration], [section.time]])

    def at(i: Ints, j: Ints) -> tuple[Floats, Ints]:
        def some_states(block: slice) -> Floats:
            return section.states(positions[i[block]], velocities[j[block]])

        return _exponents(section.model, some_states, len(i), times[0], times[1], basis, impacts, options, (i, j))

    if error is not None:
        enough = 1e-5 * as_positive(error, "error")  # errors grow up to 1e5 times on a ridge
        options["tol"] = max(tol, min(1e-8, enough))
        return Field(section, duration, restricted, positions, velocities, *refined_field(at, (rows, columns), error))
    values, mask = _exponents(section.model, states, rows * columns, times[0], times[1], basis, impacts, options)
    return Field(section, duration, restricted, positions, velocities, values.reshape(rows, -1), mask.reshape(rows, -1))


@spread
def ftle_at(
    model: Model,
    states: ArrayLike,
    duration: ArrayLike,
    *,
    t0: ArrayLike = 0.0,
    impacts: bool = True,
    tol: float = 1e-12,
    threads: int | None = None,
    method: str = "taylor",
    executor: Any = None,
    checkpoint: Checkpoint = None,
) -> Any:
    """The finite-time Lyapunov exponent of one state or many, planar or spatial.

    Parameters
    ----------
    model : Model
        An ideal model, or `Equations`, whose states have their own size.
    states : array_like, shape (..., 4) or (..., 6)
        They may be a grid of any shape, such as `periapsis_states` gives. Its forbidden points are NaN, and stay so.
    duration, t0 : float or array_like
        How long to fly and when to start: one number, or one for each state.
    impacts : bool
        End a trajectory at the surface of a body of known radius.
    tol, threads, method, executor, checkpoint
        As for `propagate`.

    Returns
    -------
    float or ndarray
        The exponent of each state, as `ftle` defines it; NaN for a trajectory that does not finish.

    Examples
    --------
    At rest on L1, the exponent tends to the point's unstable eigenvalue, 2.93, as the duration grows.

    >>> import astro3b as a3
    >>> em = a3.CR3BP.of("earth", "moon")
    >>> exponents = a3.lcs.ftle_at(em, [[*em.libration_point(1), 0, 0, 0]] * 2, duration=[1.0, 5.0])
    >>> print([f"{exponent:.2f}" for exponent in exponents])
    ['3.71', '3.08']
    """
    if not isinstance(model, Equations):
        require(model)
    batch, forbidden, shape = _grid_of_states(model, states)
    durations, starts = (
        as_column(np.ravel(each) if np.shape(each) == shape else each, name, len(batch))
        for each, name in [(duration, "duration"), (t0, "t0")]
    )
    options = {"tol": tol, "threads": threads, "method": method}

    def allowed_states(block: slice) -> Floats:
        return np.where(forbidden[block, None], np.nan, batch[block])

    values = _exponents(model, allowed_states, len(batch), durations, starts, None, impacts, options)[0]
    return values.reshape(shape) if shape else float(values[0])


def _grid_of_states(model: Model, states: ArrayLike) -> tuple[Floats, Bools, tuple[int, ...]]:
    """As rows; which of those have a NaN, and are given as zeros here; and the grid's shape."""
    try:
        grid = np.asanyarray(states)
    except ValueError:
        raise ValueError("states has rows of different lengths") from None
    rows = grid.reshape(-1, grid.shape[-1]) if grid.ndim > 2 else grid
    forbidden = np.isnan(rows).any(axis=-1) if rows.dtype.kind == "f" and rows.ndim else np.zeros(rows.shape[:-1], bool)
    if forbidden.any():
        rows = np.where(forbidden[..., None], 0.0, rows)
    batch = checked_states(model, rows)  # one state stands for all the trajectories that have their own parameters
    shape = grid.shape[:-1] or batch.shape[:-1]
    return np.atleast_2d(batch), np.broadcast_to(forbidden, len(np.atleast_2d(batch))), shape


def _exponents(
    model: Model,
    states_of: Callable[[slice], Floats],
    count: int,
    durations: Floats,
    starts: Floats,
    basis: Callable[[Floats], Floats] | None,
    impacts: bool,
    options: dict[str, Any],
    places: tuple[Ints, ...] = (),
) -> tuple[Floats, Ints]:
    """`places` tell a checkpoint which points these are, if they are not the whole job."""
    if not durations.all():
        raise ValueError("duration must not be 0: the exponent is a rate")
    values, mask = np.full(count, np.nan), np.full(count, Mask.FORBIDDEN, np.int8)
    durations, starts = np.broadcast_to(durations, count), np.broadcast_to(starts, count)
    events = surfaces(model) if as_flag(impacts, "impacts") else []

    def exponents() -> list[Any]:
        states = states_of(block)
        allowed = np.flatnonzero(np.isfinite(states[:, 0]))
        index = block.start + allowed
        flight = propagate(
            for_trajectories(model, index),
            states[allowed],
            durations[index],
            t0=starts[index],
            stm=True,
            events=events,
            **options,
        )
        gradient = flight.stm if basis is None else flight.stm @ basis(states[allowed])
        values[index] = np.where(flight.status == Status.FINISHED, _log_norm(gradient) / abs(durations[index]), np.nan)
        mask[index] = flight.status
        return [values[block], mask[block]]

    with progress("FTLE", count) as advance:
        for first in range(0, count, _BLOCK):
            block = slice(first, min(first + _BLOCK, count))
            values[block], mask[block] = remembered(exponents, [each[block] for each in places] or first)
            advance(block.stop - first)
    return values, mask


def _log_norm(matrices: Floats) -> Floats:
    """The logarithm of each one's largest singular value. The kernel takes up to six columns."""
    if matrices.shape[-1] <= 6:
        return stretch.log_norm(matrices)
    with np.errstate(divide="ignore"):
        return np.log(np.linalg.norm(np.nan_to_num(matrices), 2, axis=(1, 2)))
