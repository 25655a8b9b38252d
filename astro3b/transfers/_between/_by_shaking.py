"""Initial guesses from the best solutions so far, each with one stretch of it pushed aside: basin hopping.

A good route has neighbours that differ in one burn or one loop, and which the other methods may be slow to hit.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..._shooting._impulsive._nodes import COORDINATES, ON_START
from ..._shooting._impulsive._problem import ImpulsiveProblem

# The push is normal, in the nodes' scales. A smaller one falls back into the same valley, and a larger one is no better
# than a fresh guess. A phase on an end's orbit moves so many times as far.
_PUSH, _PHASE_FACTOR = 0.4, 3.0
_WIDTHS = 0.1, 0.4  # of the stretch, as shares of all the nodes


def shaken(parents: Sequence[ImpulsiveProblem], count: int, random: np.random.Generator) -> Iterator[ImpulsiveProblem]:
    for parent in (parents[row] for row in random.integers(0, len(parents), count).tolist()):
        nodes = parent.nodes
        along = np.linspace(0, 1, len(nodes))
        shares = np.exp(-(((along - random.uniform(-0.1, 1.1)) / random.uniform(*_WIDTHS)) ** 2))
        shares[nodes.chart >= ON_START] *= _PHASE_FACTOR
        variables = nodes.variables.copy()
        variables[:, COORDINATES] += np.outer(shares, random.normal(0, _PUSH, 6)) * nodes.scale[:, COORDINATES]
        yield replace(parent, nodes=replace(nodes, variables=variables.clip(nodes.low, nodes.high)))
