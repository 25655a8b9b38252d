"""Steps that converge: Newton's method on the Lagrangian, with burns only where there are some already."""

import numpy as np

from .._base._arrays import Floats
from ._chain import Chain
from ._closing import idle_burns
from ._least_change import least_change
from ._nodes import KICK, WIDTH

_NUDGE = 1e-5  # of a scale; the slopes that are differenced are good to 1e-10


class NewtonModel:
    """The cost near a closed chain, to second order along the closed chains."""

    def __init__(self, chain: Chain, reach: float) -> None:
        nodes = chain.nodes
        self._chain, self._held = chain, idle_burns(chain)
        sizes = np.where(nodes.burns > 0, nodes.burns, np.inf)
        directions, scale = nodes.unknowns[:, KICK] / sizes[:, None], nodes.scale[:, KICK]
        price = nodes.weight / chain.speed

        self._gradient, self._curvature = np.zeros(nodes.scale.shape), np.zeros((len(nodes), WIDTH, WIDTH))
        self._gradient[:, KICK] = price[:, None] * directions * scale
        sideways = np.eye(3) - directions[:, :, None] * directions[:, None]
        self._curvature[:, KICK, KICK] = (price / sizes)[:, None, None] * scale[:, :, None] * sideways * scale[:, None]
        multipliers = self._solve(min(reach, 1.0))[1] / min(reach, 1.0)
        self._curvature += _bending(chain, multipliers)

    def step(self, reach: float) -> tuple[Chain, float]:
        """The chain after one step, with its gaps still open; and the gain that is hoped for."""
        chain, step = self._chain, self._solve(reach)[0]
        hoped = -(self._gradient * step).sum() - np.einsum("ni,nij,nj", step, self._curvature, step) / 2
        if not abs(step).max() < 1:
            return chain, 0.0
        moved = chain.moved(step)
        # A burn that would be reversed has passed the corner of its norm, and wants to vanish.
        reversed_burns = (moved.nodes.unknowns[:, KICK] * chain.nodes.unknowns[:, KICK]).sum(axis=1) < 0
        moved.nodes.unknowns[reversed_burns, KICK] = 0
        return moved, float(hoped) * chain.speed

    def _solve(self, reach: float) -> tuple[Floats, Floats]:
        gaps = np.zeros(self._chain.linear.gaps.shape)
        return least_change(
            self._chain, gaps, held=self._held, gradient=reach * self._gradient, curvature=reach * self._curvature
        )


def _bending(chain: Chain, multipliers: Floats) -> Floats:
    """The Hessian of multipliers·gaps. With the meetings held it has one block for each node, so every node is nudged
    at once."""
    nudges = _NUDGE * np.vstack([np.zeros(WIDTH), np.eye(WIDTH)])[:, None] * chain.nodes.scale
    nudged = chain.linearised(chain.nodes.unknowns + nudges)
    gradients = np.zeros(nudges.shape)
    gradients[:, :-1] += (multipliers[:, None] @ nudged.by_earlier)[:, :, 0]
    gradients[:, 1:] += (multipliers[:, None] @ nudged.by_later)[:, :, 0]
    blocks = np.nan_to_num(np.moveaxis(gradients[1:] - gradients[0], 0, 1)) / _NUDGE
    return (blocks + blocks.swapaxes(1, 2)) / 2
