"""Lowering the sum of a chain's burns.

A round lays fresh nodes, takes a few cone steps, which add and remove burns, and then Newton's steps, which converge.
Each step is judged by its true cost, after the gaps have been closed again.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ._chain import FINE_TOL, Chain
from ._closing import closed, closed_at_once, idle_burns
from ._cone_steps import cone_step
from ._mesh import least_distances, remeshed
from ._newton_steps import NewtonModel
from ._nodes import COORDINATES, KICK

# Found by trial on the transfers of docs/between.md.
_CONE_STEPS, _NEWTON_STEPS = 3, 6
_FIRST_REACH = 3.0
_SETTLED = 1e-6  # of the chain's speed: a round that gains less is the last
_UNWANTED = (3.0, 10.0, 30.0)  # the weight of a burn beyond the number allowed, in the first rounds and from then on
CLEARANCE_MARGIN = 2e-5  # a floor is set this much too high, since the bounds on passes are of two-body orbits
_SLIGHT = 2e-4  # a burn is dropped if that costs less than this share of the total


@dataclass(frozen=True, eq=False)
class Descent:
    """A closed chain on its way down. `reach` is the length of the cone steps that have been found to work."""

    chain: Chain
    most_burns: int | None = None
    reach: float = _FIRST_REACH
    rounds: int = 0
    gain: float = math.inf  # of the last round

    @property
    def settled(self) -> bool:
        return self.rounds >= len(_UNWANTED) and self.gain < _SETTLED * self.chain.speed


def opened(guess: Chain, iterations: int = 25) -> Chain | None:
    """A rough chain with its gaps closed, by burns at any nodes."""
    chain = closed_at_once(guess) if guess.gap < 1e-4 else None
    chain = chain or closed(guess, iterations, damping=1e-4)
    return chain if chain.is_closed else None


def descended(descent: Descent, rounds: int, newton_steps: int = _NEWTON_STEPS) -> Descent:
    for _ in range(rounds):
        if descent.settled:
            break
        chain = refreshed(descent.chain) if descent.rounds else descent.chain
        chain = _weighted(chain, descent.most_burns, _UNWANTED[min(descent.rounds, len(_UNWANTED) - 1)])
        before = chain.cost
        chain, reach = _by_cones(chain, descent.reach)
        chain = by_newton(chain, newton_steps, reach)
        descent = Descent(chain, descent.most_burns, reach, descent.rounds + 1, before - chain.cost)
    return descent


def refreshed(chain: Chain) -> Chain:
    """On fresh nodes, if those can be closed."""
    fresh = remeshed(chain)
    fresh = fresh and (closed_at_once(fresh) or opened(fresh, 10))
    return fresh or chain


def _weighted(chain: Chain, most_burns: int | None, unwanted: float) -> Chain:
    """With a higher price on all burns but so many.

    To coast along an orbit only changes the phase, so an end that is an orbit always has one of those.
    """
    nodes, weight = chain.nodes, np.ones(len(chain.nodes))
    if most_burns is not None:
        rank = nodes.burns.copy()
        for end in (0, -1):
            if nodes.scale[end, COORDINATES].any() and nodes.scale[end, KICK].any():
                rank[end] = np.inf
        chosen = np.argsort(-rank)[:most_burns]
        if rank[chosen].all():
            weight[np.setdiff1d(np.arange(len(nodes)), chosen)] = unwanted
    return replace(chain, nodes=replace(nodes, weight=weight))


def _by_cones(chain: Chain, reach: float) -> tuple[Chain, float]:
    taken = 0
    for _ in range(2 * _CONE_STEPS):
        moved = cone_step(chain, reach)
        hoped = chain.cost - moved.cost if moved else 0.0
        if moved and hoped < _SETTLED * chain.speed:
            break
        trial = moved and closed_at_once(moved)
        if trial and trial.cost < chain.cost:
            reach *= 2.5 if chain.cost - trial.cost > 0.6 * hoped else 1
            chain, taken = trial, taken + 1
        else:
            reach /= 4
        if taken == _CONE_STEPS:
            break
    return chain, min(max(reach, 1e-4), 100.0)


def by_newton(chain: Chain, steps: int, reach: float = _FIRST_REACH) -> Chain:
    model = None
    for _ in range(steps):
        model = model or NewtonModel(chain, reach)
        moved, hoped = model.step(4 * reach)
        if 0 < hoped < 1e-3 * _SETTLED * chain.speed and reach > 1:
            break
        trial = closed_at_once(moved) if hoped > 0 else None
        if trial and trial.cost < chain.cost:
            reach = min(reach * (4 if chain.cost - trial.cost > 0.5 * hoped else 1), 1e5)
            chain, model = trial, None
        else:
            reach /= 5
    return chain


def simplified(chain: Chain, steps: int = 12) -> Chain:
    """Without the burns that gain next to nothing, such as the halves of one that is shared between two nodes."""
    for node in np.argsort(chain.nodes.burns):
        burns = chain.nodes.burns
        beside = [i for i in (node - 1, node + 1) if 0 <= i < len(burns) and burns[i] > 0]
        if not burns[node] or not (beside or burns[node] < 0.01 * chain.cost or chain.nodes.weight[node] > 1):
            continue
        unknowns, axes = chain.nodes.unknowns.copy(), chain.sides()[2]
        if beside:
            heir = max(beside, key=lambda i: burns[i])
            unknowns[heir, KICK] += (
                (axes[node] @ unknowns[node, KICK]) @ axes[heir] * (chain.nodes.scale[heir, KICK] > 0)
            )
        unknowns[node, KICK] = 0
        trial = chain.with_unknowns(unknowns)
        trial = closed(trial, 8, held=idle_burns(trial))
        if trial.is_closed and (trial := by_newton(trial, steps)).cost < chain.cost * (1 + _SLIGHT):
            chain = trial
    return chain


def is_clear(chain: Chain) -> bool:
    """Whether it stays above the floor of every body."""
    return bool((least_distances(chain) >= (1 - CLEARANCE_MARGIN) * chain.world.floors).all())


def finished(chain: Chain) -> Chain | None:
    """Converged, and closed as well as rounding allows. None if it does not clear the bodies."""
    chain = closed(replace(chain, tol=FINE_TOL), 4, held=idle_burns(chain))
    chain = simplified(chain)
    for _ in range(4):  # each mesh moves the bounds on the passes a little
        chain = by_newton(refreshed(chain), 12)
        chain = closed(chain, 4, held=idle_burns(chain), fully=True)
        if chain.is_closed and is_clear(chain):
            return chain
    return None
