"""Closing a rough orbit."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base._arguments import as_choice, as_positive, as_states
from .._base._arrays import PLANAR, Floats, as_complex, spatial
from .._numerics._stops import NotConverged, tally_of
from ..events import _AXES
from ..models._for_kernels import rates
from ..models._interface import require
from ..models._offers import MIRRORS, Feature, libration_points, mirrors_through, offers
from ..propagation import propagate
from ._equations import PeriodicShooting
from ._forced import corrected
from ._motion import Autonomous, state_scale
from ._orbit import Orbit
from ._pieces import members_across, null_space

# The given numbers move this much less readily than the nodes, which are only scaffolding.
_STIFFNESS = 0.03
# Nodes and stiffness, in turn. Two nodes are single shooting each way; more tame an orbit that magnifies its errors.
_ATTEMPTS = [(2, _STIFFNESS), (8, _STIFFNESS), (24, _STIFFNESS), (8, 1.0), (24, 1.0)]
# Without a period: half of the longest that is sought, which covers JPL's resonant families; the meetings looked at;
# and the factor within which two orbits need a like change, so that the quicker is meant.
_LONGEST_HALF, _MOST_MEETINGS, _LIKE_CHANGE = 15.0, 12, 10.0
_SAME_POINT = 1e-5  # above the error of a close pass, and below the parting of a period-doubled orbit's two loops


def correct(model: Any, state: ArrayLike, period: float | None = None, *, keep: str | None = None) -> Any:
    """The periodic orbit nearest a rough one, symmetric or not.

    Parameters
    ----------
    model : CR3BP, Hill, Bicircular, Elliptic or Perturbed
        In one that depends on time the state is at time 0, the period is held, and the result is a
        `ForcedOrbit`.
    state : array_like, shape (4,) or (6,)
    period : float, optional
        By default, the first time after which the rough state comes back near itself.
    keep : {"period", "x", "y", "z", "vx", "vy", "vz"}, optional
        A number to hold exactly. By default all move, as little as possible. Zeros that put the state in the
        plane or on a mirror stay zero.

    Returns
    -------
    Orbit or ForcedOrbit

    Raises
    ------
    RuntimeError
        If no periodic orbit is found nearby. The message says why the corrector stopped.

    Examples
    --------
    >>> import astro3b as a3
    >>> earth_moon = a3.CR3BP.of("earth", "moon")
    >>> orbit = a3.orbits.correct(earth_moon, [0.82, 0, 0, 0.16], period=2.8, keep="x")
    >>> print(f"vy = {orbit.state[3]:.5f}, period {orbit.period:.4f}")
    vy = 0.16248, period 2.7801
    """
    require(model, Feature.FAMILIES, Feature.PERIODIC_FORCING, wanted="a CR3BP, a Hill, a Bicircular or an Elliptic")
    state = as_states(state, "state").copy()
    if state.ndim != 1:
        raise ValueError(f"correct takes one state, not an array of shape {state.shape}")
    has_a_plane = offers(model, Feature.INVARIANT_PLANE)
    state = state if has_a_plane else spatial(state)
    if not offers(model, Feature.STEADY):
        if keep not in (None, "period") or period is None:
            raise ValueError("in a model that depends on time, give the period; it is held, and nothing else can be")
        return corrected(model, state, as_positive(period, "period"))
    if period is None:
        return _with_any_period(model, state, keep)
    period = as_positive(period, "period")
    names = [*(_AXES if len(state) == 6 else [_AXES[i] for i in PLANAR]), "period"]
    zero = [i for mirror in mirrors_through(model, state) for i in MIRRORS[mirror]]
    if has_a_plane and len(state) == 6 and abs(state[[2, 5]]).max() < 1e-8:
        zero += [2, 5]
    state[zero] = 0.0
    held = zero + ([] if keep is None else [names.index(as_choice(keep, "keep", names))])
    held = [-1 if i == len(state) else i for i in held]

    failures = []
    for nodes, stiffness in _ATTEMPTS:
        with np.errstate(all="ignore"):
            shooting, guess = PeriodicShooting.closed(model, state, period, nodes)
            scale = shooting.scale(guess)
        scale[: len(state)] = stiffness * scale[: len(state)].max()
        scale[-1] = scale[0]
        scale[held] = 0.0
        try:
            found = shooting.solve(guess, scale, iterations=60).checked()
            _require_near(model, state, period, found[: len(state)], found[-1])
        except NotConverged as failure:
            failures.append(str(failure))
            continue
        best = found if keep else _nearest(shooting, found, guess, scale)
        orbit = Orbit(model, best[: len(state)], float(best[-1]))
        return replace(orbit, point=_circled(orbit))
    raise RuntimeError(
        f"no periodic orbit was found near that state with a period near {period:g} ({tally_of(failures)}). Check that "
        f"the state is in the barycentric rotating frame of {model!r}, and that the period is the whole one"
    )


def _with_any_period(model: Autonomous, state: Floats, keep: str | None) -> Orbit:
    """Of the orbits that close near the likely periods, the quickest that needs no more change than the others."""
    if keep is not None and keep.strip().lower() == "period":
        raise ValueError('keep="period" needs a period')
    found = []
    for period in _likely_periods(model, state):
        with suppress(RuntimeError):
            found.append(_once_round(correct(model, state, period, keep=keep), keep))
    if not found:
        raise RuntimeError(
            f"no periodic orbit was found near that state with a period of up to {2 * _LONGEST_HALF:g}. Give its "
            f"period, and check that the state is in the barycentric rotating frame of {model!r}"
        )
    changes = np.array([np.linalg.norm((orbit.state - state) / state_scale(model, state)) for orbit in found])
    return found[np.flatnonzero(changes <= _LIKE_CHANGE * changes.min() + 1e-9)[0]]


def _once_round(orbit: Orbit, keep: str | None) -> Orbit:
    """The same orbit with its least period, if it was closed after several revolutions."""
    laps = np.arange(_MOST_MEETINGS, 1, -1)
    gaps = abs(orbit(orbit.period / laps / 2) - orbit(-orbit.period / laps / 2)) / state_scale(orbit.model, orbit.state)
    for count in laps[gaps.max(axis=1) < _SAME_POINT]:
        return correct(orbit.model, orbit.state, orbit.period / count, keep=keep)
    return orbit


def _likely_periods(model: Autonomous, state: Floats) -> list[float]:
    """Times at which the flights forward and backward nearly meet, in order. Half a period each way magnifies the
    state's error far less than a whole one."""
    from scipy.optimize import minimize_scalar

    flight = propagate(model, state, np.array([1, -1]) * _LONGEST_HALF, dense=True, max_steps=20_000)
    assert flight.steps is not None
    steps = np.unique(abs(flight.steps.times))
    steps = steps[steps <= abs(flight.time).min()]
    if len(steps) < 3:
        return []

    def gap(times: Floats) -> Floats:
        ahead, behind = flight(np.array([times, -times]))
        return np.linalg.norm((ahead - behind) / state_scale(model, ahead), axis=1)

    times = np.interp(np.arange(4 * len(steps) - 3) / 4, np.arange(len(steps)), steps)
    gaps = gap(times)
    dips = 1 + np.flatnonzero((gaps[1:-1] < gaps[:-2]) & (gaps[1:-1] <= gaps[2:]))
    meetings: list[tuple[float, float]] = []
    for dip in dips[gaps[dips] < 0.5 * np.maximum.accumulate(gaps)[dips]][:_MOST_MEETINGS]:
        best = minimize_scalar(lambda time: gap(np.array([time]))[0] ** 2, bounds=(times[dip - 1], times[dip + 1]))
        # A later meeting matters only if it is much closer than all before it.
        if best.fun < min((square for _, square in meetings), default=np.inf) / _LIKE_CHANGE**2:
            meetings.append((2 * float(best.x), best.fun))
    return [period for period, _ in meetings]


def _circled(orbit: Orbit) -> int | None:
    """The libration point round which the orbit winds, seen from above, if it is the only thing that it winds round."""
    model, path = orbit.model, as_complex(orbit.flight.paths(2)[0][1])
    places: dict[int | str, Floats] = {body: model.position(body) for body in model.roles}
    places |= {point: model.libration_point(point) for point in libration_points(model)}
    wound = [name for name, at in places.items() if abs(np.diff(np.unwrap(np.angle(path - as_complex(at)))).sum()) > 3]
    return wound[0] if len(wound) == 1 and isinstance(wound[0], int) else None


def _nearest(shooting: PeriodicShooting, found: Floats, rough: Floats, scale: Floats) -> Floats:
    """Slide along the family to the member nearest the given state and period, undoing any drift of the solver."""
    given = np.r_[: shooting.size, -1]
    tangent = null_space(shooting, found)[2][-1] * shooting.scale(found)
    heading = np.zeros_like(found)
    heading[given] = tangent[given] * (scale[given] > 0)
    if not heading.any():
        return found
    slid = found + tangent * (scale > 0) * ((rough - found) @ heading) / (heading @ heading)
    units = np.where(scale > 0, scale, 1e-30)
    roots = members_across(shooting, slid[None], heading[None] * units**2, units)
    better = roots.unknowns[0]
    nearer = np.linalg.norm((better - rough)[given]) < np.linalg.norm((found - rough)[given])
    return np.where(scale > 0, better, found) if roots.converged[0] and nearer else found


def _require_near(model: Autonomous, rough: Floats, rough_period: float, state: Floats, period: float) -> None:
    """An equilibrium closes with any period, and any state with a period of zero. Neither is an answer."""
    scale = state_scale(model, rough)
    if not np.linalg.norm(rates(model, state) / scale) * period > 1e-6:
        raise NotConverged("the orbit shrank to a point")
    if not (abs(period / rough_period - 1) < 0.25 and abs((state - rough) / scale).max() < 0.5):
        raise NotConverged("the orbit that was found lies far away")
