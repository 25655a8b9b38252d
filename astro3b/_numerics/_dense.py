"""Newton's method for many small dense systems at once: roots, and least squares."""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from .._base._arrays import Bools, Floats, Ints, norms
from .._base._blas import one_blas_thread
from ._newton import newton
from ._stops import NotConverged, Stop

# Takes the unknowns (b, n) and which systems they belong to; gives residuals (b, m) and Jacobians (b, m, n).
Equations = Callable[[Floats, Ints], tuple[Floats, Floats]]

_THREADED = 32  # unknowns; below this OpenBLAS uses one thread by itself
_LARGE = 146  # unknowns; from here on a QR factorisation is several times quicker than singular values
_LEAST_DAMPING = 1e-22  # it keeps a singular value of exactly zero from being divided by
_NO_STEP = 1e-8  # a step this much shorter than its residual means that the residual is out of the Jacobian's range
_LEAST_SINGULAR_VALUE = 1e-9  # as a share of the largest; a difference quotient cannot tell a smaller one from zero


class Roots(NamedTuple):
    """The last unknowns of each system, and a `Stop` for each."""

    unknowns: Floats
    stops: Ints

    @property
    def converged(self) -> Bools:
        return self.stops == Stop.CONVERGED

    def checked(self) -> Floats:
        """The root of the first system, or `NotConverged`."""
        if self.stops[0] != Stop.CONVERGED:
            raise NotConverged(Stop(self.stops[0]).reason)
        return self.unknowns[0]


def find_roots(
    equations: Equations,
    guesses: Floats,
    scale: Floats,
    *,
    iterations: int = 12,
    trust_radius: float = 0.3,
    tol: float = 1e-11,
) -> Roots:
    """Solve each system by the smallest change, measured in units of `scale`. A scale of 0 holds an unknown.

    The damping is the square of the residual (Yamashita and Fukushima, 2001). That keeps quadratic convergence, allows
    redundant equations, and leaves nearly free directions alone until the rest is solved.
    """
    return _solve(equations, guesses, scale, _LevenbergMarquardt(trust_radius, tol), iterations)


def least_squares(
    equations: Equations,
    guesses: Floats,
    scale: Floats,
    *,
    iterations: int,
    trust_radius: float = np.inf,
    tol: float = 0.0,
    enough: float = 0.0,
) -> Roots:
    """Gauss and Newton's method, on the residuals as they are weighted. Each step is the shortest of its kind.

    A system has converged after a step shorter than `tol`, or at a residual smaller than `enough`.
    """
    return _solve(equations, guesses, scale, _GaussNewton(trust_radius, tol, enough), iterations)


def normalised(residuals: Floats, jacobians: Floats, scale: Floats) -> tuple[Floats, Floats]:
    """The system in units of `scale`, with each equation's gradient of unit length."""
    jacobians = jacobians * scale[..., None, :]
    sizes = np.maximum(norms(jacobians), 1e-100)
    return residuals / sizes, jacobians / sizes[..., None]


class _Steps(NamedTuple):
    """For each system: what to take off its scaled unknowns, and whether it is then finished."""

    changes: Floats
    shares: Floats  # of those changes, which the trust radius allows
    converged: Bools
    singular: Bools


@dataclass(frozen=True)
class _LevenbergMarquardt:
    trust_radius: float
    tol: float

    def scaled(self, residuals: Floats, jacobians: Floats, scale: Floats) -> tuple[Floats, Floats]:
        return normalised(residuals, jacobians, scale)

    def steps(self, residuals: Floats, jacobians: Floats) -> _Steps:
        tol = self.tol
        errors = norms(residuals)
        changes = _damped_solve(residuals, jacobians, errors * errors + _LEAST_DAMPING)
        lengths = norms(changes)
        # A long step from a residual at the level of rounding would only follow noise, so it is not taken.
        noise = (errors < 1e-3 * tol) & (lengths > 1e3 * tol)
        shares = ~noise * self.trust_radius / np.maximum(lengths, self.trust_radius)
        # A step squares the error, so it may be the last although the error and the step are still above `tol`.
        both_small = (errors < 100 * tol) & (lengths < 100 * tol)
        error_small = (errors < tol) & (lengths < 1e4 * tol)
        return _Steps(changes, shares, noise | both_small | error_small, lengths < _NO_STEP * errors)


@dataclass(frozen=True)
class _GaussNewton:
    trust_radius: float
    tol: float
    enough: float

    def scaled(self, residuals: Floats, jacobians: Floats, scale: Floats) -> tuple[Floats, Floats]:
        return residuals, jacobians * scale[:, None]

    def steps(self, residuals: Floats, jacobians: Floats) -> _Steps:
        if jacobians.shape[1] == 1:  # the pseudo-inverse of one row, which is far quicker written out
            gradients = jacobians[:, 0]
            changes = gradients * residuals / np.maximum(norms(gradients) ** 2, 1e-300)[:, None]
        else:
            changes = (np.linalg.pinv(jacobians, _LEAST_SINGULAR_VALUE) @ residuals[..., None])[..., 0]
        lengths = norms(changes)
        solved = norms(residuals) < self.enough
        singular = ~solved & ~jacobians.any(axis=(1, 2))
        shares = ~solved / np.maximum(lengths / self.trust_radius, 1)
        return _Steps(changes, shares, solved | ((lengths < self.tol) & ~singular), singular)


@dataclass
class _Systems:
    """The iterate of a batch. A system that is finished drops out of `active`.

    All its steps are taken on trust, so it is changed in place.
    """

    equations: Equations
    rule: _LevenbergMarquardt | _GaussNewton
    scale: Floats
    roots: Roots
    active: Ints

    @property
    def stop(self) -> Stop | None:
        return None if len(self.active) else Stop.CONVERGED

    def stepped(self) -> Self:
        unknowns, stops = self.roots
        active = self.active
        with np.errstate(all="ignore"):
            residuals, jacobians = self.equations(unknowns[active], active)
            residuals, jacobians = self.rule.scaled(residuals, jacobians, self.scale[active])
        finite = np.isfinite(residuals.sum(axis=1) + jacobians.sum(axis=(1, 2)))
        if not finite.all():
            stops[active[~finite]] = Stop.NOT_FINITE
            active = active[finite]
            residuals = residuals[finite]
            jacobians = jacobians[finite]

        steps = self.rule.steps(residuals, jacobians)
        unknowns[active] -= steps.changes * self.scale[active] * steps.shares[:, None]
        finished = steps.converged | steps.singular
        if finished.any():
            stops[active[finished]] = np.where(steps.converged[finished], Stop.CONVERGED.value, Stop.SINGULAR.value)
            active = active[~finished]
        self.active = active
        return self


def _solve(
    equations: Equations, guesses: Floats, scale: Floats, rule: _LevenbergMarquardt | _GaussNewton, iterations: int
) -> Roots:
    roots = Roots(guesses.copy(), np.full(len(guesses), Stop.OUT_OF_ITERATIONS.value))
    systems = _Systems(equations, rule, np.broadcast_to(scale, guesses.shape), roots, np.arange(len(guesses)))
    outcome = newton(systems, iterations)
    roots.stops[systems.active] = outcome.stop.value
    return roots


def _damped_solve(residuals: Floats, jacobians: Floats, damping: Floats) -> Floats:
    """For each system, the least |J x − residuals|² + damping |x|²."""
    count, _, size = jacobians.shape
    if size < _LARGE:
        with one_blas_thread() if size >= _THREADED else nullcontext():
            left, values, right = np.linalg.svd(jacobians, full_matrices=False)
        gains = values / (values * values + damping[:, None])
        return ((residuals[:, None] @ left) * gains[:, None] @ right)[:, 0]

    from scipy.linalg import solve_triangular

    # The residuals go along as a last column, so that the orthogonal factor is never formed.
    damping_rows = np.sqrt(damping)[:, None, None] * np.eye(size, size + 1)
    with one_blas_thread():
        triangles = np.linalg.qr(np.hstack([np.dstack([jacobians, residuals]), damping_rows]), mode="r")
        return np.array([solve_triangular(each[:-1, :-1], each[:-1, -1]) for each in triangles]).reshape(count, size)
