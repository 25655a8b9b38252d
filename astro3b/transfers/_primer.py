"""Lawden's primer vector: the test of whether a transfer's burns can be bettered by any small change.

The primer p obeys the variational equations, and at each burn it is the burn's direction. Those two facts fix it on
every coast between burns. The transfer is a local optimum only if |p| never exceeds 1, since a new burn would pay
where it does; and if the rate of p is continuous at each burn, since otherwise moving that burn would pay.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from .._base._arrays import Floats, norms, positions, spatial, velocities
from .._base._records import Result
from ..frames import rotation_about_z, with_spin
from ..propagation import propagate
from ._burns import Burn, total_at
from ._legs import Leg

# The slack in those two conditions. The saving that a fault this small allows is under a thousandth of a burn.
_ABOVE_ONE, _KINK = 0.02, 0.05
_LOW_PASS = 1.25  # radii; a burn that is lower may be held there by the least altitude
_SAMPLES_IN_A_STEP = 3
_DOUBT = 1e-3  # radians, in the direction of a burn; the cost is too flat there for a search to fix it better


@dataclass(frozen=True, eq=False, repr=False)
class Primer(Result, kind="primer"):
    """The primer vector along a transfer, on the inertial axes that its legs share.

    Attributes
    ----------
    days : ndarray, shape (n,)
    vectors : ndarray, shape (n, 3)
    burn_days, kinks : ndarray, shape (m,)
        For each burn, the jump in the primer's rate, as a share of the rate at which gravity turns the path there.
        At a low flyby its upward part does not count, since the least altitude holds the burn.
    """

    days: Floats
    vectors: Floats
    burn_days: Floats
    kinks: Floats

    _derived = ("largest", "meets_lawden")

    @property
    def magnitude(self) -> Floats:
        return norms(self.vectors)

    @property
    def largest(self) -> float:
        """The greatest magnitude."""
        return float(self.magnitude.max())

    @property
    def meets_lawden(self) -> bool:
        """Whether the magnitude stays within 2% of 1 or below, and no kink exceeds 0.05."""
        return bool(self.largest <= 1 + _ABOVE_ONE and self.kinks.max(initial=0) <= _KINK)

    @property
    def verdict(self) -> str:
        """That, in words."""
        if self.meets_lawden:
            return "a local one, since it meets Lawden's conditions"
        if self.largest > 1 + _ABOVE_ONE:
            day = self.days[self.magnitude.argmax()]
            return f"not by Lawden's conditions: unless a limit forbids it, a burn near day {day:.4g} would pay"
        return f"not by Lawden's conditions: moving the burn of day {self.burn_days[self.kinks.argmax()]:.4g} would pay"

    def _summary(self) -> dict[str, str]:
        return {
            "largest": f"{self.largest:.4f}",
            "largest kink": f"{self.kinks.max(initial=0):.2g}",
            "optimum": self.verdict,
        }


def primer_of(legs: Sequence[Leg], burns: Sequence[Burn]) -> Primer:
    joins = [join for join in range(len(legs) + 1) if total_at(join, burns, legs).any()]
    if not joins:  # nothing is cheaper than a free transfer, and a primer of zero says so
        first_and_last_day = np.array([0.0, sum(leg.days for leg in legs)])
        return Primer(first_and_last_day, np.zeros((2, 3)), np.empty(0), np.empty(0))
    unit_days = legs[0].model.time_days
    times, flows = zip(*(_flow(leg, unit_days) for leg in legs), strict=True)
    starts = _starts(flows, {join: _direction(join, burns, legs) for join in joins})
    along = [flow @ start for flow, start in zip(flows, starts, strict=True)]
    edges = np.cumsum([0, *(leg.days for leg in legs)])
    days = [edge + (each - leg.t0) * leg.model.time_days for edge, each, leg in zip(edges, times, legs, strict=False)]
    kinks = [
        _kink(legs[join], velocities(along[join][0] - along[join - 1][-1]), unit_days) if 0 < join < len(legs) else 0.0
        for join in joins
    ]
    return Primer(np.concatenate(days), positions(np.vstack(along)), edges[joins], np.array(kinks))


def _axes(leg: Leg, times: Floats | float) -> Floats:
    return leg.axes @ rotation_about_z(leg.model.frame_rate * np.asarray(times))


def _direction(join: int, burns: Sequence[Burn], legs: Sequence[Leg]) -> Floats:
    axes = _axes(legs[join], legs[join].t0) if join < len(legs) else _axes(legs[-1], legs[-1].t1)
    vector = total_at(join, burns, legs)
    return axes @ vector / norms(vector)


def _flow(leg: Leg, unit_days: float) -> tuple[Floats, Floats]:
    """Times along a leg, and the matrices that take the inertial (p, ṗ) from its start to each."""
    times, states = leg.fly(dense=True, tol=1e-13).paths(_SAMPLES_IN_A_STEP)[0]
    pieces = propagate(leg.model, spatial(states[:-1]), np.diff(times), t0=times[:-1], stm=True).stm
    flows = np.array(list(accumulate(pieces, lambda flow, piece: piece @ flow, initial=np.eye(6))))
    to_inertial_axes = np.zeros(flows.shape)
    to_inertial_axes[:, :3, :3] = _axes(leg, times)
    to_inertial_axes[:, 3:, 3:] = _axes(leg, times) * unit_days / leg.model.time_days
    to_inertial_axes = to_inertial_axes @ with_spin(leg.model.frame_rate)
    return times, to_inertial_axes @ flows @ np.linalg.inv(to_inertial_axes[0])


def _starts(flows: Sequence[Floats], directions: dict[int, Floats]) -> Floats:
    """(p, ṗ) at the start of each leg. Before the first burn and after the last, both carry on unbroken.

    Where the burns leave the primer partly free, it is taken as small as it can be. A single burn does; and two that
    are half a revolution apart, as Hohmann's are, very nearly do.
    """
    count, equations, sides = len(flows), [], []

    def state_at(join: int, before: bool) -> Floats:
        rows = np.zeros((6, count, 6))
        rows[:, join - before] = flows[join - 1][-1] if before else np.eye(6)
        return rows.reshape(6, -1)

    for join in range(count + 1):
        if join in directions:
            equations.append(state_at(join, join == count)[:3])
            sides.append(directions[join])
        if 0 < join < count:
            parts = 3 if join in directions and min(directions) < join < max(directions) else 6
            equations.append((state_at(join, True) - state_at(join, False))[:parts])
            sides.append(np.zeros(parts))
    for leg, flow in enumerate(flows):  # and the primer itself, which is to be small
        # The triangular factor has the same sum of squares as all the samples, in six rows.
        triangle = np.linalg.qr(flow[:, :3].reshape(-1, 6), mode="r")
        rows = np.zeros((len(triangle), count, 6))
        rows[:, leg] = triangle * _DOUBT / np.sqrt(len(flow) * count)
        equations.append(rows.reshape(-1, 6 * count))
        sides.append(np.zeros(len(triangle)))
    matrix = np.vstack(equations)
    sizes = norms(matrix.T)
    return (np.linalg.lstsq(matrix / sizes, np.concatenate(sides))[0] / sizes).reshape(count, 6)


def _kink(leg: Leg, jump: Floats, unit_days: float) -> float:
    model, state = leg.model, spatial(leg.state0)
    roles = [role for role in model.roles if model.mass(role)]
    offsets = np.array([positions(state) - model.position(role, leg.t0) for role in roles])
    tides = np.array([model.mass(role) for role in roles]) / norms(offsets) ** 3
    nearest = int(tides.argmax())
    if norms(offsets[nearest]) < _LOW_PASS * (model.radius(roles[nearest]) or 0):
        up = _axes(leg, leg.t0) @ offsets[nearest] / norms(offsets[nearest])
        jump = jump - up * (up @ jump)
    return float(norms(jump) * model.time_days / unit_days / np.sqrt(tides.sum()))
