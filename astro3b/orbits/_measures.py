"""What can be measured on periodic orbits, for many at once."""

import numpy as np

from .._base._arrays import Floats, spatial
from ..events import Event, Periapsis, Plane
from ..models._for_kernels import rates
from ..models._offers import has_jacobi
from ..propagation import propagate
from ._motion import TOL, Autonomous, jacobi_gradient


def _extreme(
    model: Autonomous, states: Floats, periods: Floats, event: Event, axis: int | str
) -> tuple[Floats, Floats]:
    """The least and greatest of a coordinate, or of the distance to a body, which `event` brings to rest."""

    def value(rows: Floats) -> Floats:
        rows = spatial(rows)
        return rows[:, axis] if isinstance(axis, int) else np.linalg.norm(rows[:, :3] - model.position(axis), axis=1)

    # Half a period each way magnifies errors less than a whole one.
    hits = propagate(
        model, np.vstack([states, states]), np.r_[periods, -periods] * 0.501, events=event, tol=TOL
    ).events[0]
    low, high = value(states).copy(), value(states).copy()
    np.minimum.at(low, hits.index % len(states), value(hits.states))
    np.maximum.at(high, hits.index % len(states), value(hits.states))
    return low, high


def extent(model: Autonomous, states: Floats, periods: Floats, axis: int) -> tuple[Floats, Floats]:
    if axis == 2 and states.shape[1] == 4:
        return np.zeros(len(states)), np.zeros(len(states))
    return _extreme(model, states, periods, Plane("v" + "xyz"[axis]), axis)


def closest(model: Autonomous, states: Floats, periods: Floats, body: str) -> Floats:
    return _extreme(model, states, periods, Periapsis(body), body)[0]


def measure(name: str, model: Autonomous, states: Floats, periods: Floats, point: int | None) -> Floats:
    """The Jacobi constant, the period, the perilune, an amplitude, or x where an orbit starts or is halfway round."""
    if name in ("jacobi", "period"):
        return model.jacobi(states) if name == "jacobi" else periods
    if name == "x":
        return states[:, 0]
    if name == "x_halfway":
        return propagate(model, states, periods / 2, tol=TOL).state[:, 0]
    if name == "perilune":
        return closest(model, states, periods, "secondary")
    axis = "xyz".index(name[-1])
    centre = (model.libration_point(point) if point else model.position("secondary"))[axis]
    if axis == 0 and point in (1, 2, 3) and not states[:, 1].any():
        return abs(states[:, 0] - centre)
    low, high = extent(model, states, periods, axis)
    return np.maximum(high - centre, centre - low)


def reduced_monodromy(model: Autonomous, states: Floats, periods: Floats) -> Floats:
    """The 4 × 4 map across the flow and within the energy level, which lacks the trivial multipliers 1, 1.

    Those form a Jordan block, whose computed eigenvalues would be wrong by the square root of the error.
    """
    states = spatial(states)
    monodromy = propagate(model, states, periods, stm=True, tol=TOL).stm
    # Without an integral, a symmetric orbit still has those two, and one direction in which no change grows.
    kept = jacobi_gradient(model, states) if has_jacobi(model) else np.linalg.svd(monodromy - np.eye(6))[0][..., -1]
    trivial = np.stack([rates(model, states), kept], axis=1)
    basis = np.linalg.svd(trivial)[2][:, 2:]
    return basis @ monodromy @ basis.transpose(0, 2, 1)


def broucke(reduced: Floats) -> tuple[Floats, Floats]:
    """α and β of the characteristic polynomial, λ⁴ + αλ³ + βλ² + αλ + 1."""
    alpha = -np.trace(reduced, axis1=-2, axis2=-1)
    return alpha, (alpha**2 - np.trace(reduced @ reduced, axis1=-2, axis2=-1)) / 2


def stability_index(reduced: Floats) -> Floats:
    largest = abs(np.linalg.eigvals(reduced)).max(axis=-1)
    return (largest + 1 / largest) / 2
