"""Initial guesses that join the first part of one good solution to the last part of another, where the two pass close.

They are for one system that looks the same at all times, so that a part can be moved in time.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._base._arrays import Floats, Ints
from ..._base._columns import Columns
from ..._base._groups import cheapest_of_each
from ..._shooting._impulsive._arcs import Arcs, arcs_of
from ..._shooting._impulsive._nodes import Nodes
from ..._shooting._impulsive._problem import ImpulsiveProblem
from ._ends import delayed
from ._guesses import Guesses
from ._request import Request


@dataclass(frozen=True)
class _Settings:
    """Found by trial on random pairs in five systems."""

    time_to_mend: float = 0.5  # a gap in position costs as much as a change of velocity that closes it in this time
    gap_weight: float = 0.6  # the optimiser saves the rest by spreading the gap
    longest: float = 1.25  # times the longest flight; the optimiser can hurry a splice that much
    overtime_weight: float = 2.0  # the cost counts as higher by this times the share by which it is too long
    # A splice is new only if each part strays this many of the problem's speeds from the parent of the other.
    novelty: float = 0.8
    noise: float = 0.15  # in the logarithm of the cost, so that later waves try other splices


_SETTINGS = _Settings()


@dataclass
class _Joints(Columns):
    """The inner nodes of the parents. The states are rotating, and scaled to speeds."""

    parent: Ints
    node: Ints
    time: Floats
    before: Floats
    after: Floats
    spent: Floats  # before its own burn
    to_spend: Floats  # after it
    elapsed: Floats
    time_left: Floats


def spliced(
    request: Request, parents: Sequence[ImpulsiveProblem], count: int, random: np.random.Generator
) -> Guesses | None:
    """Up to so many, and one at most for each ordered pair of parents."""
    from scipy.spatial.distance import cdist

    joints = _Joints.joined(_joints_of(request, number, parent) for number, parent in enumerate(parents))
    costs = joints.spent[:, None] + _SETTINGS.gap_weight * cdist(joints.before, joints.after) + joints.to_spend
    shares = (joints.elapsed[:, None] + joints.time_left) / request.longest
    costs *= 1 + _SETTINGS.overtime_weight * np.maximum(shares - 1, 0)
    fits = request.might_take(shares * request.longest, _SETTINGS.longest * request.longest)
    firsts, seconds = np.nonzero(fits & _is_new(joints, _SETTINGS.novelty * parents[0].nodes.speed.mean()))
    if not len(firsts):
        return None

    best = cheapest_of_each(joints.parent[firsts] * len(parents) + joints.parent[seconds], costs[firsts, seconds])
    noisy = costs[firsts[best], seconds[best]] * random.lognormal(0, _SETTINGS.noise, len(best))
    best = best[np.argsort(noisy)[:count]]
    return _joined(request, parents, joints[firsts[best]], joints[seconds[best]])


def _joints_of(request: Request, number: int, parent: ImpulsiveProblem) -> _Joints:
    nodes, system = parent.nodes, request.dynamics.systems[0]
    times, sizes = nodes.times, nodes.burn_sizes
    units = np.repeat([_SETTINGS.time_to_mend, 1], 3)
    before, after, _ = parent.node_states()
    joints = _Joints(
        parent=np.full(len(nodes), number),
        node=np.arange(len(nodes)),
        time=times,
        before=system.from_inertial(before, times) / units,
        after=system.from_inertial(after, times) / units,
        spent=np.cumsum(sizes) - sizes,
        to_spend=sizes.sum() - np.cumsum(sizes),
        elapsed=times - times[0] + nodes.wait[0],
        time_left=times[-1] - times + nodes.wait[-1],
    )
    return joints[1:-1]


def _is_new(joints: _Joints, least: float) -> np.ndarray:
    """For each two joints. A parent spliced to itself gains or loses a loop, unless the joints are neighbours."""
    from scipy.spatial.distance import cdist

    bounds = np.flatnonzero(np.diff(joints.parent, prepend=-1))
    to_parents = np.minimum.reduceat(cdist(joints.before, joints.before), bounds, axis=1)
    own = np.split(to_parents, bounds[1:])
    so_far = np.concatenate([np.maximum.accumulate(each) for each in own])
    from_then_on = np.concatenate([np.maximum.accumulate(each[::-1])[::-1] for each in own])
    strays = np.minimum(so_far[:, joints.parent], from_then_on[:, joints.parent].T) > least
    return np.where(joints.parent[:, None] == joints.parent, abs(joints.node[:, None] - joints.node) > 3, strays)


def _joined(request: Request, parents: Sequence[ImpulsiveProblem], firsts: _Joints, seconds: _Joints) -> Guesses:
    system = request.dynamics.systems[0]
    delays = firsts.time - seconds.time
    arcs = {number: arcs_of(parents[number]) for number in {*firsts.parent, *seconds.parent}}
    early = [arcs[parent][: 2 * node] for parent, node in zip(firsts.parent, firsts.node, strict=True)]
    late = [arcs[parent][2 * node :] for parent, node in zip(seconds.parent, seconds.node, strict=True)]
    routes = np.arange(len(delays))
    early_route = np.repeat(routes, [len(each) for each in early])
    late_route = np.repeat(routes, [len(each) for each in late])

    moved = Arcs.joined(late)
    later = delays[late_route]
    states = system.to_inertial(system.from_inertial(moved.state, moved.time), moved.time + later)
    moved = Arcs(states, moved.time + later, moved.since + later, moved.until + later, moved.system)
    starts = Nodes.joined(parents[number].nodes[:1] for number in firsts.parent)
    ends = delayed(Nodes.joined(parents[number].nodes[-1:] for number in seconds.parent), delays, system)
    # The parents' inner burns become defects, which the first steps turn into burns again.
    route = np.append(early_route, late_route)
    return Guesses(starts, ends, route, Arcs.joined([*early, moved]), burns_at_joins=False)
