"""Closing the gaps of a chain by the least changes."""

import math
from collections.abc import Callable

import numpy as np

from .._base._arrays import Bools
from ._chain import Chain
from ._least_change import least_change
from ._nodes import KICK

_ROUNDING = 1e-10  # a gap that is smaller, and that no step shrinks, is rounding
_PATIENCE = 25  # steps in which the gaps must shrink by a twentieth


def idle_burns(chain: Chain) -> Bools:
    """The unknowns of the burns that are zero. Holding them keeps a chain's few burns few."""
    held = np.zeros(chain.nodes.scale.shape, bool)
    held[chain.nodes.burns == 0, KICK] = True
    return held


def closed(
    chain: Chain,
    iterations: int,
    *,
    held: Bools | None = None,
    damping: float = 0.0,
    fully: bool = False,
    enough: float = 1e-14,
    advance: Callable[[float], None] = lambda _: None,
) -> Chain:
    """By Levenberg and Marquardt's method. The result's `gap` says how well it went.

    `fully` goes on to rounding, or to a gap that is `enough`.
    """
    misses: list[float] = []
    for _ in range(iterations):
        if chain.gap == math.inf or (chain.gap < enough if fully else chain.is_closed):
            break
        misses.append(_miss(chain))
        if len(misses) > _PATIENCE and misses[-1] > 0.9 * misses[-_PATIENCE]:
            break
        # A long step along a curved valley opens gaps that the next ones close, so it is judged after those.
        trial = chain
        for _ in range(3):
            trial = trial.moved(least_change(trial, trial.linear.gaps, held=held, damping=damping)[0])
            if not misses[-1] <= _miss(trial) < 1:
                break
        if _miss(trial) < misses[-1]:
            chain, damping = trial, damping / 5
        elif chain.gap < _ROUNDING:
            break
        else:
            damping = max(8 * damping, 1e-8)
        advance(1)
    return chain


def closed_at_once(chain: Chain) -> Chain | None:
    """After a step of the optimiser, by Newton's method. None if that does not converge quickly."""
    held, last = idle_burns(chain), 1.0
    for _ in range(6):
        if chain.is_closed:
            return chain
        if not chain.gap < last:
            break
        last = chain.gap
        chain = chain.moved(least_change(chain, chain.linear.gaps, held=held)[0])
    return None


def _miss(chain: Chain) -> float:
    return float((chain.linear.gaps**2).sum()) if chain.gap < math.inf else math.inf
