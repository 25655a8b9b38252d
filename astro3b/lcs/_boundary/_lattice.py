"""A square lattice that is flown only along the edge of a region, and halved until it resolves that region."""

from collections.abc import Callable, Iterable
from contextlib import suppress

import numpy as np

from ..._base._arrays import Bools, Floats
from ..._numerics._curves import own_axes

Node = tuple[int, int]  # a cell is named by its lower left node
Ray = tuple[Node, Node]  # a side of a cell, from its inside end to its outside one

_FIRST_CELLS = 6  # along one standard deviation of the known points
_MOST_NODES = 400_000  # some seconds of flying
# The known points may come from a window that is a speck of the region. Cells of their size then cannot fill it.
_MOST_COARSENINGS, _COARSENING = 3, 16
_MOST_SPREADS = 20_000  # each follows every open end of the edge by a cell
_ACROSS = [(0, -1), (1, 0), (0, 1), (-1, 0)]  # to the cell beyond each side, counter-clockwise from the bottom


class TooIntricate(RuntimeError):
    """The region's edge needs more nodes than are allowed."""


def _corners(cell: Node) -> list[Node]:
    i, j = cell
    return [(i, j), (i + 1, j), (i + 1, j + 1), (i, j + 1)]


class Lattice:
    """It lies along the principal axes of some points that are known to be inside, so a straight sliver is round on it.

    `test` says which of some points are inside.
    """

    def __init__(self, test: Callable[[Floats], Bools], known: Floats) -> None:
        self._test, self._origin, self._axes = test, known.mean(axis=0), own_axes(known) / _FIRST_CELLS
        self._inside: dict[Node, bool] = {}
        self._edge: set[Node] = set()  # the cells with corners of both kinds
        self._known_count, self._doubtful = len(known), known
        for _ in range(_MOST_COARSENINGS):
            with suppress(TooIntricate):
                self._spread(self._cells_of(known), through_the_inside=True)
                return
            self._axes, self._inside, self._edge = self._axes * _COARSENING, {}, set()
        raise TooIntricate

    @property
    def resolves(self) -> bool:
        """Whether it sees nearly all the known points, and most of them lie in cells that are wholly inside."""
        unseen = sum(not any(self._signs(cell)) for cell in self._cells_of(self._doubtful))
        return unseen <= 0.003 * self._known_count and len(self._doubtful) <= 0.5 * self._known_count

    @property
    def edge_length(self) -> int:
        return len(self._edge)

    def halve(self, misjudged: Floats) -> None:
        """Halve the cells. `misjudged` are further points near which to look for an edge."""
        self._axes = self._axes / 2
        self._inside = {(2 * i, 2 * j): inside for (i, j), inside in self._inside.items()}
        children = [child for i, j in self._edge for child in _corners((2 * i, 2 * j))]
        self._edge = set()
        self._spread(children + self._cells_of(self._doubtful) + self._cells_of(misjudged))

    def loops(self) -> list[tuple[Floats, Floats]]:
        """For each closed edge, the inside and the outside ends of its rays. The region is on their left."""
        following: dict[Ray, Ray] = {}
        for cell in sorted(self._edge):
            corners, signs = _corners(cell), self._signs(cell)
            for k in range(4):
                if signs[k] and not signs[(k + 1) % 4]:
                    # The edge enters by this side, and leaves just before the next corner that is inside.
                    last = next(n for n in range(k + 2, k + 5) if signs[n % 4])
                    following[corners[k], corners[(k + 1) % 4]] = corners[last % 4], corners[(last - 1) % 4]
        found = []
        while following:
            rays = [next(iter(following))]
            while (ray := following.pop(rays[-1])) != rays[0]:
                rays.append(ray)
            inside, outside = zip(*rays, strict=True)
            found.append((self._places(inside), self._places(outside)))
        return found

    def _spread(self, cells: Iterable[Node], through_the_inside: bool = False) -> None:
        """Fly the corners of these cells, and then follow each edge that is found until it closes."""
        fresh, visited = set(cells), set()
        for _ in range(_MOST_SPREADS):
            if not fresh:
                whole = [all(self._signs(cell)) for cell in self._cells_of(self._doubtful)]
                self._doubtful = self._doubtful[~np.array(whole, bool)]
                return
            self._fly({node for cell in fresh for node in _corners(cell)})
            visited |= fresh
            onward = set()
            for i, j in fresh:
                signs = self._signs((i, j))
                if any(signs) and not all(signs):
                    self._edge.add((i, j))
                for k, (di, dj) in enumerate(_ACROSS):
                    if signs[k] != signs[(k + 1) % 4] or (through_the_inside and signs[k]):
                        onward.add((i + di, j + dj))
            fresh = onward - visited
        raise TooIntricate

    def _fly(self, nodes: set[Node]) -> None:
        new = sorted(node for node in nodes if node not in self._inside)
        if len(self._inside) + len(new) > _MOST_NODES:
            raise TooIntricate
        if new:
            self._inside.update(zip(new, self._test(self._places(new)).tolist(), strict=True))

    def _signs(self, cell: Node) -> list[bool]:
        return [self._inside[node] for node in _corners(cell)]

    def _places(self, nodes: Iterable[Node]) -> Floats:
        return self._origin + np.array(list(nodes), float) @ self._axes

    def _cells_of(self, points: Floats) -> list[Node]:
        cells = np.floor((points - self._origin) @ np.linalg.inv(self._axes)).astype(int)
        return [(i, j) for i, j in cells.tolist()]
