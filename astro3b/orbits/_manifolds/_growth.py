"""The steps by which every manifold is grown from its source: a periodic orbit, a torus or a forced orbit.

The source must be unstable. Trajectories start a small offset from it along an eigenvector, on the side that leads
where the user asks, and are flown until they have left it.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._base._arguments import as_choice, as_number
from ..._base._arrays import Floats
from ...events import surfaces
from ...models import Model
from ...propagation import Flight, propagate
from .._motion import distances, jacobi_gradient

TUBE_TOL = 1e-13  # leaving the source magnifies an error as much as the offset: some 1e5 times
LEAST_GROWTH = 1.001  # in a period; with a multiplier nearer 1, a trajectory would need thousands of periods to leave
_LARGEST_IMAGINARY_PART = 1e-6  # as a share of the modulus; rounding leaves far less on a real multiplier
_OFFSETS = (1e-14, 0.1)  # a smaller offset is lost in rounding, and a larger one is far from the linear motion
_LEFT = 0.3  # of the size of the source's neighbourhood: at that distance, the two branches have clearly parted
_TIME_AFTER_LEAVING = math.pi  # half a revolution of the two bodies, which shows where a branch goes
_TRIAL_TOL = 1e-10  # a trial flight has only to show on which side it ends


class BranchNames(NamedTuple):
    """The names of a manifold's two branches. The one that comes nearer a body is named for it, and is the default."""

    body: str
    other: str


FAR_FROM_SECONDARY = BranchNames("primary", "exterior")


def names_near_secondary(model: Model, x: float) -> BranchNames:
    """For a source at about that x. The branch that leads away from the secondary stays on the source's side of it."""
    if x < model.position("secondary")[0]:
        return BranchNames("secondary", "primary")
    return BranchNames("secondary", "exterior")


def sense_of(kind: str) -> int:
    """The direction of time in which a manifold leaves its source: +1 if "unstable", and −1 if "stable"."""
    return 1 if as_choice(kind, "kind", ("stable", "unstable")) == "unstable" else -1


def as_offset(offset: float) -> float:
    return as_number(offset, "offset", *_OFFSETS)


def require_unstable(source: Any, noun: str) -> None:
    """Refuse a source whose largest multiplier is not real and outside the unit circle. Messages call it `noun`."""
    largest = source.multipliers[0]
    if abs(largest) < LEAST_GROWTH:
        raise ValueError(
            f"this {noun} is stable (its stability index is {source.stability_index:.7g}), so it has no stable or "
            "unstable manifold"
        )
    if abs(largest.imag) > _LARGEST_IMAGINARY_PART * abs(largest):
        raise ValueError(
            f"this {noun}'s largest multipliers are complex ({largest:.4g}), so its manifolds spiral away in a plane "
            "of directions. Only a manifold that leaves along one direction can be grown"
        )


def time_to_leave(offset: float, size: float, multiplier: complex, period: float) -> float:
    """How long an offset takes to grow out of a neighbourhood of that size, at `multiplier` times in each period."""
    growth = _LEFT * size / abs(offset)
    periods = max(math.log(growth), 0) / math.log(abs(multiplier))
    return periods * period


def at_jacobi(model: Any, starts: Floats, jacobi: Floats | float) -> Floats:
    """The starts, moved on to that Jacobi constant.

    Along an eigenvector it is wrong only by the square of the offset, so one step of Newton's method restores it.
    """
    gradient = jacobi_gradient(model, starts)
    excess = model.jacobi(starts) - jacobi
    return starts - gradient * (excess / (gradient * gradient).sum(axis=1))[:, None]


def duration_of(duration: float | None, leaving_time: float) -> float:
    """The duration that the user gave, without its sign, or else the usual one."""
    if duration is None:
        return leaving_time + _TIME_AFTER_LEAVING
    return abs(as_number(duration, "duration"))


def branch_name(model: Model, toward: str | None, default: str) -> str:
    """The usual name for what the user wrote, such as "secondary" for "Moon"."""
    meanings = {name: name for name in ("secondary", "primary", "exterior")}
    meanings["interior"] = "primary"
    for role in model.roles:
        if body := model.body(role):
            meanings[body.name.lower()] = role
    return meanings[as_choice(toward or default, "toward", meanings)]


def sign_of_branch(
    model: Any, toward: str, names: BranchNames, sides: list[Floats], durations: Floats, start_times: Floats
) -> int:
    """The sign of the offset that leads toward a place. An eigenvector's own sign is arbitrary, so both are flown.

    `sides` has the trial starts for a positive offset and for a negative one. Each start is flown from its start time
    for each of the `durations`, and the sides are compared by their mean distance from the body.
    """
    if toward not in names:
        raise ValueError(f"this manifold's branches go toward {names.body!r} and {names.other!r}, not {toward!r}")
    starts = np.vstack(sides)
    trials = propagate(
        model,
        np.repeat(starts, len(durations), axis=0),
        np.tile(durations, len(starts)),
        t0=np.repeat(np.tile(start_times, 2), len(durations)),
        tol=_TRIAL_TOL,
    )
    column = ("primary", "secondary").index(names.body)
    positive, negative = distances(model, trials.state)[:, column].reshape(2, -1).mean(axis=1)
    nearer_sign = 1 if positive < negative else -1
    return nearer_sign if toward == names.body else -nearer_sign


def fly_manifold(model: Model, starts: Floats, start_times: Floats | float, duration: float, impacts: bool) -> Flight:
    """The trajectories, with dense output. The duration is negative for a stable manifold."""
    events = surfaces(model) if impacts else []
    return propagate(model, starts, duration, t0=start_times, tol=TUBE_TOL, events=events, dense=True)
