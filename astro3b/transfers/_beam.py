"""A beam search over small kicks at the apsides, by which a spacecraft hops from one resonance to the next.

Each level kicks every node of the beam in several ways, and flies the children on to a later apsis. Only the most
promising of them make the next beam. Any that could end the journey are kept as arrivals, and their ways are traced
back through their parents.

The way to the Moon through chaos and a tour of a planet's moons differ in where they kick, and in what is promising.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Generic, Protocol, Self, TypeVar

import numpy as np

from .._base._arrays import Ints
from .._engine._threads import is_cancelled


class Nodes(Protocol):
    """A table of `Columns`, with these among them."""

    level: Ints  # of the beam that holds its parent
    parent: Ints  # the parent's row there

    def __len__(self) -> int: ...

    def __getitem__(self, rows: object) -> Self: ...

    @classmethod
    def joined(cls, tables: Iterable[Self]) -> Self: ...


N = TypeVar("N", bound=Nodes)


@dataclass(frozen=True)
class Tree(Generic[N]):
    """All that a search keeps: the beam of each level, and the arrivals."""

    beams: list[N]
    arrivals: N

    def ancestry(self, node: N) -> list[N]:
        """The nodes from a row of the first beam to this one."""
        line = [node]
        for level in reversed(range(len(self.beams))):
            if line[-1].level == level:
                line.append(self.beams[level][line[-1].parent])
        return line[::-1]


class BeamSearch(ABC, Generic[N]):
    def grow(self, first: N, levels: int) -> Tree[N]:
        """From the first beam, for up to so many levels."""
        beams = [first]
        arrivals = []
        for level in range(levels):
            beam, arrived = self._next_level(beams[-1], level)
            arrivals.append(arrived)
            if not len(beam) or is_cancelled():
                break
            beams.append(beam)
        return Tree(beams, first.joined(arrivals))

    def _next_level(self, beam: N, level: int) -> tuple[N, N]:
        """The next beam, and the arrivals on the way to it."""
        reached, could_end = self._fly(self._kicks(beam, level) if level else self._departures(beam))
        return self._most_promising(reached), self._arrivals(could_end)

    @staticmethod
    def _children(beam: N, level: int, each: int) -> N:
        """So many copies of each node, which know it as their parent."""
        parents = np.repeat(np.arange(len(beam)), each)
        nodes = beam[parents]
        nodes.parent = parents
        nodes.level = np.full(len(nodes), level)
        return nodes

    @abstractmethod
    def _departures(self, first: N) -> N:
        """The children of the first beam."""

    @abstractmethod
    def _kicks(self, beam: N, level: int) -> N:
        """The children of a later one, each with its kick."""

    @abstractmethod
    def _fly(self, nodes: N) -> tuple[N, N]:
        """Kick each and fly it on. Give the nodes that are reached, and those at which the journey could end."""

    @abstractmethod
    def _most_promising(self, reached: N) -> N:
        """The next beam."""

    @abstractmethod
    def _arrivals(self, could_end: N) -> N:
        """Those that are worth keeping."""
