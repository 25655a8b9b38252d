"""Closing a rough orbit."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import PLANAR, Floats, as_choice, as_positive, as_states
from .._model import require
from .._newton import newton
from ..events import _AXES
from ..models import CR3BP, Hill
from ._continuation import null_space, project
from ._orbit import Orbit
from ._shooting import MIRRORS, Autonomous, Shooting, mirrors_of, rates, state_scale

# The given numbers move this much less readily than the nodes, which are only scaffolding.
_STIFFNESS = 0.03


def correct(model: Autonomous, state: ArrayLike, period: float, *, keep: str | None = None) -> Orbit:
    """The periodic orbit nearest a rough one, symmetric or not.

    Parameters
    ----------
    model : CR3BP or Hill
    state : array_like, shape (4,) or (6,)
    period : float
    keep : {"period", "x", "y", "z", "vx", "vy", "vz"}, optional
        A number to hold exactly. By default all move, as little as possible. Zeros that put the state in the
        plane or on a mirror stay zero.

    Raises
    ------
    RuntimeError
        If no periodic orbit is found nearby.
    """
    require(model, (CR3BP, Hill), "a CR3BP or a Hill, since the Sun's motion leaves no families of periodic orbits")
    state, period = as_states(state, "state").copy(), as_positive(period, "period")
    if state.ndim != 1:
        raise ValueError(f"correct takes one state, not an array of shape {state.shape}")
    names = [*(_AXES if len(state) == 6 else [_AXES[i] for i in PLANAR]), "period"]
    zero = [i for mirror in mirrors_of(state) for i in MIRRORS[mirror]]
    if len(state) == 6 and abs(state[[2, 5]]).max() < 1e-8:
        zero += [2, 5]
    state[zero] = 0.0
    held = zero + ([] if keep is None else [names.index(as_choice(keep, "keep", names))])
    held = [-1 if i == len(state) else i for i in held]

    # One leg each way is single shooting. More nodes tame an orbit that magnifies its errors too much.
    for nodes, stiffness in [(2, _STIFFNESS), (8, _STIFFNESS), (24, _STIFFNESS), (8, 1.0), (24, 1.0)]:
        with np.errstate(all="ignore"):
            shooting, guess = Shooting.closed(model, state, period, nodes)
            scale = shooting.scale(guess)
        scale[: len(state)] = stiffness * scale[: len(state)].max()
        scale[-1] = scale[0]
        scale[held] = 0.0
        found, converged = newton(lambda u, _: shooting.equations(u), guess[None], scale, iterations=60)  # noqa: B023
        if converged[0] and _is_near(model, state, period, found[0, : len(state)], found[0, -1]):
            best = found[0] if keep else _nearest(shooting, found[0], guess, scale)
            orbit = Orbit(model, best[: len(state)], float(best[-1]))
            return replace(orbit, point=_circled(orbit))
    raise RuntimeError(
        f"no periodic orbit was found near that state with a period near {period:g}. Check that the state is in "
        f"the barycentric rotating frame of {model!r}, and that the period is the whole one"
    )


def _circled(orbit: Orbit) -> int | None:
    """The libration point round which the orbit winds, seen from above, if it is the only thing that it winds round."""
    model, path = orbit.model, orbit._flight._paths(2)[0][1][:, :2] @ [1, 1j]
    places: dict[int | str, Floats] = {body: model.position(body) for body in model._roles}
    places |= {point: model.libration_point(point) for point in range(1, 3 if isinstance(model, Hill) else 6)}
    wound = [
        name for name, at in places.items() if abs(np.diff(np.unwrap(np.angle(path - at[:2] @ [1, 1j]))).sum()) > 3
    ]
    return wound[0] if len(wound) == 1 and isinstance(wound[0], int) else None


def _nearest(shooting: Shooting, found: Floats, rough: Floats, scale: Floats) -> Floats:
    """Slide along the family to the member nearest the given state and period, undoing any drift of the solver."""
    given = np.r_[: shooting.size, -1]
    tangent = null_space(shooting, found)[2][-1] * shooting.scale(found)
    heading = np.zeros_like(found)
    heading[given] = tangent[given] * (scale[given] > 0)
    if not heading.any():
        return found
    slid = found + tangent * (scale > 0) * ((rough - found) @ heading) / (heading @ heading)
    units = np.where(scale > 0, scale, 1e-30)
    better, converged = project(shooting, slid[None], heading[None] * units**2, units)
    nearer = np.linalg.norm((better[0] - rough)[given]) < np.linalg.norm((found - rough)[given])
    return np.where(scale > 0, better[0], found) if converged[0] and nearer else found


def _is_near(model: Autonomous, rough: Floats, rough_period: float, state: Floats, period: float) -> bool:
    """An equilibrium closes with any period, and any state with a period of zero. Neither is an answer."""
    scale = state_scale(model, rough)
    moving = np.linalg.norm(rates(model, state) / scale) * period > 1e-6
    return bool(moving and abs(period / rough_period - 1) < 0.25 and abs((state - rough) / scale).max() < 0.5)
