"""The one Newton solver, for many small systems at once."""

from collections.abc import Callable
from contextlib import nullcontext

import numpy as np

from .._base._arrays import Bools, Floats, Ints
from .._base._blas import one_blas_thread

# Takes the unknowns (b, n) and which systems they belong to; gives residuals (b, m) and Jacobians (b, m, n).
Equations = Callable[[Floats, Ints], tuple[Floats, Floats]]

_THREADED = 32  # unknowns; below this OpenBLAS uses one thread by itself
_LARGE = 146  # unknowns; from here on a QR factorisation is several times quicker than singular values


def normalised(residual: Floats, jacobian: Floats, scale: Floats) -> tuple[Floats, Floats]:
    """The system in units of `scale`, with each equation's gradient of unit length."""
    jacobian = jacobian * scale[..., None, :]
    size = np.maximum(np.sqrt((jacobian * jacobian).sum(axis=-1)), 1e-100)
    return residual / size, jacobian / size[..., None]


def _damped_step(residual: Floats, jacobian: Floats, damping: Floats) -> Floats:
    """The least |J step − residual|² + damping |step|²."""
    count, _, size = jacobian.shape
    if size < _LARGE:
        with one_blas_thread() if size >= _THREADED else nullcontext():
            left, values, right = np.linalg.svd(jacobian, full_matrices=False)
        gain = values / (values * values + damping[:, None])
        return ((residual[:, None] @ left) * gain[:, None] @ right)[:, 0]
    from scipy.linalg import solve_triangular

    below = np.sqrt(damping)[:, None, None] * np.eye(size, size + 1)
    with one_blas_thread():
        triangles = np.linalg.qr(np.hstack([np.dstack([jacobian, residual]), below]), mode="r")
        return np.array([solve_triangular(each[:-1, :-1], each[:-1, -1]) for each in triangles]).reshape(count, size)


def newton(
    equations: Equations, guess: Floats, scale: Floats, *, iterations: int = 12, reach: float = 0.3, tol: float = 1e-11
) -> tuple[Floats, Bools]:
    """Solve each system by the smallest change, measured in units of `scale`. Also say which converged.

    Singular values below the size of the residual are damped (Levenberg and Marquardt). That keeps
    quadratic convergence, allows redundant equations, and leaves the nearly free directions of a system
    that is close to Kepler's until the rest is solved. No step is longer than `reach`.
    """
    unknowns, scale = guess.copy(), np.broadcast_to(scale, guess.shape)
    converged = np.zeros(len(guess), bool)
    active = np.arange(len(guess))
    for _ in range(iterations):
        with np.errstate(all="ignore"):
            residual, jacobian = normalised(*equations(unknowns[active], active), scale[active])
        sound = np.isfinite(residual.sum(axis=1) + jacobian.sum(axis=(1, 2)))
        if not sound.all():
            active, residual, jacobian = active[sound], residual[sound], jacobian[sound]
        size = np.sqrt((residual * residual).sum(axis=1))
        step = _damped_step(residual, jacobian, size * size + 1e-22)
        length = np.sqrt((step * step).sum(axis=1))
        # A long step from a residual at the level of rounding would only follow noise.
        noise = (size < 1e-3 * tol) & (length > 1e3 * tol)
        unknowns[active] -= step * scale[active] * (~noise * reach / np.maximum(length, reach))[:, None]
        done = noise | ((size < 100 * tol) & (length < 100 * tol)) | ((size < tol) & (length < 1e4 * tol))
        converged[active[done]] = True
        active = active[~done]
        if not len(active):
            break
    return unknowns, converged
