"""The periodic orbits at the centres of a return map's islands, and at its saddles.

Wherever a trajectory of the map nearly comes back after a few returns, that piece of it is a guess. `_recurrences.py`
chooses the guesses and `_loops.py` closes them. What is here sorts what they close to into distinct orbits.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from .._base._arguments import as_count
from .._base._arrays import Floats, Ints
from .._base._progress import track
from .._base._records import Result, rows_of
from ..models._for_kernels import field_of
from ..models._interface import Model, require
from ..models._offers import MIRRORS, Feature, mirrors_of, mirrors_through, offers
from ..propagation import propagate
from ..sections import ReturnMap, Section, event_of, on_its_part
from ._centre_manifold import CentreManifold
from ._equations import flattened
from ._loops import MOST_STEPS, Pieces, closed_loops
from ._motion import TOL, Autonomous, dynamical_time, in_collision, state_scale
from ._orbit import Orbit
from ._recurrences import Recurrences

_MOST_RETURNS, _MOST_GUESSES = 30, 5000
_BATCH = 200  # guesses that are closed at once, which bounds the memory
_SEGMENTS_ON_A_MANIFOLD = 3  # for each return, in which an error grows 2,000 times. On other maps one does as well
# These are shares of the natural size of each component of a state.
_SAME_POINT = 1e-5  # well above the error of an orbit on the thinnest chain that is kept
_CLOSED = 1e-8  # between the flights of half a period forward and backward
_IN_THE_SECTION = 1e-7  # an orbit that crosses more slowly lies in it, and its crossings are rounding
# Where λ + 1/λ is nearer 2 than this, rounding moves an orbit along its chain and hides whether it is a centre.
_DEGENERATE = 1e-7
_MOST_ROWS = 40  # that are printed


@dataclass(frozen=True, eq=False, repr=False)
class MapOrbits(Result, kind="map_orbits"):
    """The periodic orbits that were found from a return map, those of fewest returns first. Indexing gives an `Orbit`.

    Attributes
    ----------
    map : ReturnMap
    orbits : tuple of Orbit
        The `state` of each is on the section.
    returns : ndarray, shape (n,)
        How often each crosses the section in one period.
    types : tuple of str
        "centre" or "saddle", as a point of the map. On a centre manifold, the direction that leaves it does not count.
        In the four dimensions of any other section in space, there are also "centre-saddle" and "complex saddle".
    points : ndarray, shape (m, 2) or (m, 4)
        All their crossings, in the section's coordinates.
    index : ndarray, shape (m,)
        Which orbit each crossing belongs to.
    most_returns, guesses : int
        How far the search looked: for orbits of up to so many returns, from so many guesses in all.
    unclosed : int
        How many more orbits were left out as too unstable, or too near a collision, to close from one state.
    unresolved : int
        How many were left out because their multipliers cannot be told from 1, as on a very thin chain of islands.
    """

    map: ReturnMap
    orbits: tuple[Orbit, ...]
    returns: Ints
    types: tuple[str, ...]
    points: Floats
    index: Ints
    most_returns: int
    guesses: int
    unclosed: int
    unresolved: int

    @property
    def model(self) -> Any:
        return self.map.model

    def __len__(self) -> int:
        return len(self.orbits)

    def __getitem__(self, index: int) -> Orbit:
        return self.orbits[index]

    def __iter__(self) -> Iterator[Orbit]:
        return iter(self.orbits)

    @property
    def rows(self) -> list[dict[str, Any]]:
        """A dictionary for each orbit, with the point of the section at which it starts."""
        starts = self.points[np.searchsorted(self.index, np.arange(len(self)))]
        return rows_of(
            {
                "orbit": np.arange(len(self)),
                "returns": self.returns,
                "type": np.array(self.types, str),
                "period": np.array([orbit.period for orbit in self.orbits]),
                **dict(zip(self.map.section.names, starts.T, strict=True)),
            }
        )

    def _summary(self) -> dict[str, str]:
        most = f"{self.most_returns} return{'s' if self.most_returns > 1 else ''}"
        lines = {
            "model": repr(self.model),
            "section": self.map.section.label,
            "search": f"up to {most}, from {self.guesses:,} pieces of its trajectories",
        }
        if self.unclosed:
            lines["left out"] = f"{self.unclosed} too unstable, or too near a collision, to close from one state"
        if self.unresolved:
            lines["unresolved"] = f"{self.unresolved} too nearly neutral to be told from their neighbours"
        if not self.orbits:
            return lines | {"found": "none; try more returns, or a map with more and longer trajectories"}
        names = self.map.section.names
        width = max(map(len, self.types))
        lines["orbit"] = f"returns  {'type':<{width}}{'period':>12}" + "".join(f"{name:>11}" for name in names)
        for row in self.rows[:_MOST_ROWS]:
            point = "".join(f" {round(row[name], 6) + 0.0:10.6f}" for name in names)
            lines[str(row["orbit"])] = f"{row['returns']:>7}  {row['type']:<{width}}{row['period']:12.6f}{point}"
        if len(self) > _MOST_ROWS:
            lines["…"] = f"and {len(self) - _MOST_ROWS} more, which are in .rows"
        return lines


def from_map(found: ReturnMap, *, returns: int = 6, guesses: int = 200) -> MapOrbits:
    """The periodic orbits at the centres of a map's islands and at its saddles, with no guess.

    Parameters
    ----------
    found : ReturnMap
        Of any section of a model with a Jacobi constant, or from `centre_manifold`.
    returns : int
        The most crossings of the section that an orbit may make in one period.
    guesses : int
        The most that are tried for each number of returns; and as many again between the points of what they find.

    Returns
    -------
    MapOrbits
        Each orbit has the section's Jacobi constant, and is listed once, with its least period.

    Notes
    -----
    The guesses are the pieces of the map's trajectories that come back nearest their starts, so an orbit is found only
    if some trajectory passes near it or near a mirror image of it. A chaotic sea holds more saddles than are found.

    Examples
    --------
    >>> import astro3b as a3
    >>> section = a3.Section(a3.CR3BP.of("earth", "moon"), y=0.0, jacobi=3.2)
    >>> found = a3.orbits.from_map(section.return_map([[1.03, 0.0]], returns=10), returns=1)
    >>> print(found.types, f"{found[0].period_days:.2f} days")
    ('centre',) 4.72 days
    """
    if not isinstance(found, ReturnMap):
        raise TypeError(f"found must be a ReturnMap, such as section.return_map() gives, not {found!r:.80}")
    require(found.model, Feature.JACOBI_INTEGRAL, wanted="one with a Jacobi constant, whose map has fixed points")
    returns = as_count(returns, "returns", most=_MOST_RETURNS)
    guesses = as_count(guesses, "guesses", most=_MOST_GUESSES)
    returns = min(returns, found.times.shape[1] - 1)

    search = _Search(found, returns)
    tried = 0
    for count in track(range(1, returns + 1), "Closing orbits"):
        recurrences = Recurrences.of(found, count)
        if not len(recurrences.places):
            continue
        rows = recurrences.best(guesses)
        search.close(recurrences.pieces(rows))
        chains = [each.states[each.is_point] for each in search.cycles if len(each.states) == count]
        halfway = [recurrences.between(found.section.points(chain)) for chain in chains]
        others = np.setdiff1d(np.concatenate([rows, *halfway]), rows)[:guesses]
        search.close(recurrences.pieces(others))
        tried += len(rows) + len(others)
    for cycle in list(search.cycles):
        search.close(cycle.mirror_images(found.model))
    return _record(found, search.cycles, returns, tried)


class _Search:
    """The distinct orbits that the guesses so far have closed to."""

    def __init__(self, found: ReturnMap, most_returns: int) -> None:
        self.section = found.section
        self.most_returns = most_returns
        self.segments = _SEGMENTS_ON_A_MANIFOLD if isinstance(found, CentreManifold) else 1
        self.cycles: list[_Cycle] = []

    def close(self, pieces: Pieces) -> None:
        model: Any = self.section.model
        jacobi = -2 * (self.section.hamiltonian + field_of(model).offset)
        nodes = self.segments * (pieces.times.shape[1] - 1)
        for first in range(0, len(pieces.times), _BATCH):
            batch = Pieces(*(each[first : first + _BATCH] for each in pieces))
            for cycle in _cycles(self.section, *closed_loops(model, jacobi, batch, nodes)):
                is_new = not any(cycle.meets(other, model) for other in self.cycles)
                if is_new and len(cycle.states) <= self.most_returns:
                    self.cycles.append(cycle)


class _Cycle(NamedTuple):
    """A periodic orbit, as its crossings of the section in one period."""

    states: Floats
    durations: Floats  # from each to the next
    is_point: Any  # which of them are points of the section, since a surface's `where` leaves some out

    def meets(self, other: "_Cycle", model: Autonomous) -> bool:
        if len(self.states) != len(other.states) or abs(self.durations.sum() / other.durations.sum() - 1) > _SAME_POINT:
            return False
        if in_collision(model, self.states).all():  # such crossings have too few digits to be compared
            return bool(in_collision(model, other.states).all())
        return bool(_apart(model, self.states[:, None], other.states).min() < _SAME_POINT)

    def mirror_images(self, model: Model) -> Pieces:
        """In each mirror of the model, which also reverses time, and in the plane z = 0."""
        in_space = self.states.shape[1] == 6
        states = np.vstack([self.states, self.states[:1]])
        times = np.append(0.0, np.cumsum(self.durations))
        flips = [MIRRORS[name] for name in mirrors_of(model) if (name != "planar") == in_space]
        images = Pieces(np.tile(states[::-1], (len(flips), 1, 1)), np.tile(-times[::-1], (len(flips), 1)))
        for image, flipped in zip(images.states, flips, strict=True):
            image[:, flipped] *= -1
        if in_space and offers(model, Feature.NORTH_LIKE_SOUTH):
            upside_down = states * [1, 1, -1, 1, 1, -1]
            return Pieces(np.vstack([images.states, upside_down[None]]), np.vstack([images.times, times]))
        return images


def _apart(model: Autonomous, states: Floats, others: Floats) -> Any:
    return abs((states - others) / state_scale(model, states)).max(axis=-1)


def _cycles(section: Section, nodes: Floats, durations: Floats) -> Iterator[_Cycle]:
    """Of each closed loop that crosses the section; once round, if the loop goes round several times."""
    model: Any = section.model
    count, segments, size = nodes.shape
    starts = nodes.reshape(-1, size)
    hits = propagate(model, starts, durations.ravel(), events=event_of(section), tol=TOL, max_steps=MOST_STEPS).events[
        0
    ]
    times = hits.times + (np.cumsum(durations, axis=1) - durations).ravel()[hits.index]
    is_point = on_its_part(section, hits)
    if section.surface is None:
        across = size // 2 + "xyz".index(section.plane.axis)
        is_point &= abs(hits.states / state_scale(model, hits.states))[:, across] > _IN_THE_SECTION
    for loop in range(count):
        own = hits.index // segments == loop
        if not is_point[own].any():
            continue
        states = hits.states[own]
        between = np.diff(times[own], append=times[own][0] + durations[loop].sum())
        for least in range(1, len(states) + 1):
            if _apart(model, states, np.roll(states, least, axis=0)).max() < _SAME_POINT:
                yield _Cycle(states[:least], between[:least], is_point[own][:least])
                break


def _record(found: ReturnMap, cycles: list[_Cycle], most_returns: int, guesses: int) -> MapOrbits:
    section = found.section
    model: Any = found.model
    point = found.point if isinstance(found, CentreManifold) else None
    entries = []
    unclosed = unresolved = 0
    for cycle in cycles:
        start = _start_that_closes(model, cycle)
        if start is None:
            unclosed += 1
            continue
        sums = _multiplier_sums(model, cycle)
        if abs(sums - 2).min() < _DEGENERATE:
            unresolved += 1
            continue
        states = np.roll(cycle.states, -start, axis=0)[np.roll(cycle.is_point, -start)]
        if section.surface is None:
            states[:, "xyz".index(section.plane.axis)] = section.plane.value
        orbit = Orbit(model, flattened(states[0]), float(cycle.durations.sum()), point=point)
        kind = _type_of(sums if point is None else sums[:1])
        entries.append(_Entry(orbit, len(cycle.states), kind, section.points(states)))

    # Mirror images agree in all but a sign, so rounding must not decide their order.
    entries.sort(key=lambda each: (each.returns, round(each.orbit.period, 6), *each.points[0].round(6)))
    return MapOrbits(
        found,
        tuple(each.orbit for each in entries),
        np.array([each.returns for each in entries], int),
        tuple(each.kind for each in entries),
        np.vstack([np.empty((0, len(section.names))), *(each.points for each in entries)]),
        np.repeat(np.arange(len(entries)), [len(each.points) for each in entries]),
        most_returns,
        guesses,
        unclosed,
        unresolved,
    )


class _Entry(NamedTuple):
    orbit: Orbit
    returns: int
    kind: str
    points: Floats


def _start_that_closes(model: Autonomous, cycle: _Cycle) -> int | None:
    """The crossing that is to be the orbit's state: one on a mirror if there is one, and far from a close pass."""
    count = len(cycle.states)
    halves = np.repeat([0.5, -0.5], count) * cycle.durations.sum()
    ends = propagate(model, np.vstack([cycle.states] * 2), halves, tol=TOL, max_steps=count * MOST_STEPS).state
    closes = _apart(model, ends[:count], ends[count:]) < _CLOSED
    choices = np.flatnonzero(cycle.is_point & closes & ~in_collision(model, cycle.states))

    def merit(choice: int) -> tuple[Any, ...]:
        state = cycle.states[choice]
        calmness = round(float(np.log(dynamical_time(model, state))), 4)  # rounded, so that mirror images tie
        return bool(mirrors_through(model, state)), calmness, *state.round(6)

    return max(choices.tolist(), key=merit, default=None)


def _multiplier_sums(model: Autonomous, cycle: _Cycle) -> Any:
    """λ + 1/λ for the one pair of multipliers of a planar map, or for the two in space, the smaller first.

    They come from traces, from which the trivial pair 1, 1 is taken away exactly.
    """
    # A crossing may be a close pass, where the matrices would be badly scaled. So they are taken between crossings.
    halves = cycle.durations / 2
    middles = propagate(model, cycle.states, halves, tol=TOL, max_steps=MOST_STEPS).state
    matrices = propagate(model, middles, halves + np.roll(halves, -1), stm=True, tol=TOL, max_steps=MOST_STEPS).stm
    monodromy = reduce(np.matmul, matrices[::-1])
    total = np.trace(monodromy) - 2
    if len(monodromy) == 4:
        return np.array([total])
    squares = np.trace(monodromy @ monodromy) + 2
    sums = np.roots([1, -total, (total**2 - squares) / 2])
    return sums[np.argsort(abs(sums))]


def _type_of(sums: Any) -> str:
    if sums.imag.any():
        return "complex saddle"
    is_centre = abs(sums) < 2
    if is_centre.all():
        return "centre"
    return "centre-saddle" if is_centre.any() else "saddle"
