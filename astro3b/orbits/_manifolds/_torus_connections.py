"""Connections between tori of one Jacobi constant, and their families.

On the section each manifold is a surface in four dimensions, so two of them meet at isolated points. The four unknowns
are the two angles on each torus.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise

import numpy as np

from ..._base._arrays import Floats, Ints, norms
from ..._base._columns import Columns
from ..._base._groups import cell_labels, cheapest_of_each
from ..._base._notes import note
from ..._base._progress import progress, track
from ..._numerics._curves import pairs_of
from .._tori import Torus, TorusFamily
from ._branch import Crossings
from ._connection import Connection, ConnectionFamily, NoneFound
from ._joining import OFFSET, Half, Joins, MeetingPlane, Settings, first_of_each, join, shares_of

_SAME_JACOBI = 1e-10  # tori are invariant to about this
_FIRST_ANGLES = 24  # in each turn
_SPLITS = 4  # of the patches that are near the other surface, which leaves them a 384th of a turn wide
_MOST_SPLIT = 1000  # patches of each surface in one round
_NEIGHBOURS = 8  # patches of the other surface with which each is paired
_NUDGE = 1e-6  # radians, for the slopes of a patch
_NEAR = 1.0  # widths of a patch: two whose planes meet this near both their middles give a guess
_PROMISING = 6.0  # widths: two patches whose planes meet this near are split, since they may curve together
_SAME_GUESS = 0.1  # radians; of guesses that are nearer in every angle, one is enough
_MOST_GUESSES = 1500  # for each number of crossings
_SETTINGS = Settings(nudge=1e-6, trust_radius=0.2, tol=1e-9, mismatch=1e-9)  # the unknowns are angles
_SAME = 1e-6  # Hill radii; two connections whose states are nearer than this are one
_TOO_FOLDED = "the manifolds fold too finely to be followed everywhere"
_MOST_SEARCHES = 6  # pairs of tori in two families that are searched afresh; the rest are reached by continuation


@dataclass
class _Patches(Columns):
    """Square pieces of a manifold's surface on the section, each taken as flat."""

    angles: Floats  # at its middle
    width: Floats  # in either angle
    state: Floats
    point: Floats
    slopes: Floats  # (n, 4, 2): of the point, by the angles

    @property
    def radius(self) -> Floats:
        return self.width / 2 * np.linalg.norm(self.slopes, axis=1).sum(axis=1)


class _Side:
    """One branch of a torus's manifold, and where it crosses the section."""

    def __init__(self, torus: Torus, kind: str, via: str | None, jacobi: float, duration: float | None) -> None:
        manifold = torus.manifold(kind, via, 8, duration=0.0, offset=OFFSET * torus.model.hill_radius)
        self.toward = manifold.toward
        self.branch = replace(manifold._torus_branch, jacobi=jacobi)  # noqa: SLF001
        self.section = MeetingPlane.of(torus.model, self.toward == "secondary")
        self.duration = duration
        self.crossings = cache(self._crossings)
        self.first_patches = cache(self._first_patches)
        on_torus = torus(*pairs_of(self.branch.even_angles(_FIRST_ANGLES)).T)
        if self.section.between and (on_torus[:, 0] < self.section.between[1]).any():
            raise ValueError(
                f"the {torus.family} torus itself reaches the section, {self.section}; connections are sought only "
                "between tori that keep to the secondary's side of the primary"
            )

    def wait(self, number: int) -> float:
        return self.duration or self.section.usual_wait(number)

    def _crossings(self, number: int) -> Callable[[Floats], Crossings]:
        duration = self.branch.grown.time_to_leave + self.wait(number)
        return self.branch.crossings(self.section.plane, number, self.section.between, duration)

    def half(self, number: int) -> Half:
        return lambda angles, _: self.crossings(number)(angles)

    def _first_patches(self, number: int) -> _Patches:
        angles = pairs_of(self.branch.even_angles(_FIRST_ANGLES))
        return self._patches(number, angles, np.full(len(angles), 2 * np.pi / _FIRST_ANGLES))

    def _patches(self, number: int, angles: Floats, widths: Floats) -> _Patches:
        found = self.crossings(number)(np.concatenate([angles, angles + [_NUDGE, 0], angles + [0, _NUDGE]]))
        here, *nudged = np.split(found.point, 3)
        slopes = (np.stack(nudged, axis=2) - here[..., None]) / _NUDGE
        patches = _Patches(angles, widths, found.state[: len(angles)], here, slopes)
        return patches[np.isfinite(slopes).all(axis=(1, 2))]

    def split(self, number: int, patches: _Patches, chosen: Ints) -> _Patches:
        """With each of the chosen patches replaced by its four quarters."""
        if not len(chosen):
            return patches
        corners = np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]])
        middles = patches.angles[chosen, None] + patches.width[chosen, None, None] / 4 * corners
        quarters = self._patches(number, middles.reshape(-1, 2), np.repeat(patches.width[chosen] / 2, 4))
        return _Patches.joined([patches[np.setdiff1d(np.arange(len(patches)), chosen)], quarters])


@dataclass
class _Neighbours(Columns):
    """Pairs of patches, one of each surface, that may touch."""

    rows: Ints  # (n, 2)
    gap: Floats  # between their middles
    angles: Floats  # (n, 2, 2): where their planes meet
    reach: Floats  # how far that is from their middles, in their widths


def _neighbours(leaving: _Patches, arriving: _Patches) -> _Neighbours:
    from scipy.spatial import KDTree

    # On these scales a torus that is thin in z has as wide a cut there as in the plane.
    low, high = np.percentile(np.vstack([leaving.point, arriving.point]), [10, 90], axis=0)
    places = [patches.point / np.maximum(high - low, 1e-12) for patches in (leaving, arriving)]

    def nearest(these: Floats, others: Floats) -> Ints:
        _, found = KDTree(others).query(these, k=np.arange(min(_NEIGHBOURS, len(others))) + 1)
        return np.column_stack([np.repeat(np.arange(len(these)), found.shape[1]), found.ravel()])

    rows = np.vstack([nearest(*places), nearest(*places[::-1])[:, ::-1]])
    first, second = leaving[rows[:, 0]], arriving[rows[:, 1]]
    gap = norms(first.point - second.point)
    # A point leaves out the speed across the plane, so two patches may coincide and yet cross it in opposite ways.
    velocity_gap = first.state[:, 3:] - second.state[:, 3:]
    near = (gap < first.radius + second.radius) & (norms(velocity_gap) < 3 * (first.radius + second.radius))
    first, second = first[near], second[near]

    jacobians = np.concatenate([first.slopes, -second.slopes], axis=2)
    regular = np.linalg.det(jacobians) != 0
    changes = np.full((len(first), 4), np.inf)
    changes[regular] = np.linalg.solve(jacobians[regular], (second.point - first.point)[regular, :, None])[..., 0]
    steps = changes.reshape(-1, 2, 2)
    reach = (abs(steps).max(axis=2) / np.column_stack([first.width, second.width])).max(axis=1)
    return _Neighbours(rows[near], gap[near], np.stack([first.angles, second.angles], axis=1) + steps, reach)


class _Pair:
    """The manifolds of two tori, and the connections between them that make a given number of crossings."""

    def __init__(self, leaving: _Side, arriving: _Side) -> None:
        self.sides = leaving, arriving
        self.tori = leaving.branch.torus, arriving.branch.torus
        self.cycles = np.array([side.branch.cycles for side in self.sides])
        self.same = _SAME * self.tori[0].model.hill_radius
        self.is_partial = False

    def search(self, total: int) -> Joins:
        return self.distinct(self.solve(total, self._guesses(shares_of(total))))

    def _guesses(self, numbers: tuple[int, int]) -> Floats:
        """Both surfaces are divided more and more finely, but only where they are near each other."""
        patches = [side.first_patches(number) for side, number in zip(self.sides, numbers, strict=True)]
        found = []
        for splits_left in range(_SPLITS, -1, -1):
            if not all(map(len, patches)):
                break
            neighbours = _neighbours(*patches)
            found.append(neighbours[neighbours.reach < _NEAR])
            neighbours = neighbours[neighbours.reach < _PROMISING]
            if not (splits_left and len(neighbours)):
                break
            for which, side in enumerate(self.sides):
                rows = neighbours.rows[:, which]
                best = cheapest_of_each(rows, neighbours.reach)
                most_promising = rows[best[np.argsort(neighbours.reach[best])[:_MOST_SPLIT]]]
                patches[which] = side.split(numbers[which], patches[which], most_promising)
        if not found:
            return np.empty((0, 2, 2))
        guesses = _Neighbours.joined(found)
        cells = (guesses.angles % self.cycles).reshape(-1, 4) / _SAME_GUESS
        guesses = guesses[cheapest_of_each(cell_labels(*cells.T), guesses.gap)]
        self.is_partial |= len(guesses) > _MOST_GUESSES
        return guesses.angles[np.argsort(guesses.gap)[:_MOST_GUESSES]]

    def solve(self, total: int, guesses: Floats) -> Joins:
        """From guesses of the angles, of shape (n, 2, 2). Those that fail have no row."""
        leaving, arriving = map(_Side.half, self.sides, shares_of(total))
        joins = join((leaving, arriving), guesses, np.ones(1), _SETTINGS)
        joins.unknowns %= self.cycles
        return joins[joins.mismatch < _SETTINGS.mismatch]

    def distinct(self, joins: Joins) -> Joins:
        return joins[first_of_each(joins.state, self.same)]

    def connection(self, total: int, row: Joins) -> Connection:
        angles = row.unknowns
        starts = np.vstack([side.branch.starts(each[None]) for side, each in zip(self.sides, angles, strict=True)])
        phases = angles[:, 0] / (2 * np.pi)
        return Connection(*self.tori, row.state, float(row.mismatch), phases, -row.times, starts, total, angles=angles)

    def none_found(self, crossings: int, among: str, advice: str) -> NoneFound:
        leaving, arriving = self.sides
        searched = (
            f"{among}with up to {crossings} crossing{'s' * (crossings > 1)} of {leaving.section}, within "
            f"{leaving.wait(shares_of(crossings)[0]):g} time units of leaving each torus, on the unstable branch "
            f"toward the {leaving.toward} and the stable one from the {arriving.toward}"
        )
        return NoneFound(searched, f"try more `crossings`, a longer `duration`, another `via`, or {advice}")


def _pairs(ends: list[tuple[Torus, Torus]], via: str | None, duration: float | None) -> list[_Pair]:
    """A torus that is in several pairs has its manifold sampled only once."""
    jacobi = ends[0][0].jacobi
    for torus in (torus for pair in ends for torus in pair):
        if abs(torus.jacobi - jacobi) > _SAME_JACOBI:
            raise ValueError(
                f"a connection keeps its Jacobi constant, but the tori have {jacobi:.12g} and {torus.jacobi:.12g}. "
                "orbits.torus keeps the constant of its orbit, so put them about halos, or about vertical orbits, "
                "that were asked for with one jacobi="
            )

    @cache
    def side(torus: Torus, kind: str) -> _Side:
        return _Side(torus, kind, via, jacobi, duration)

    return [_Pair(side(departure, "unstable"), side(arrival, "stable")) for departure, arrival in ends]


def torus_connections(
    departure: Torus, arrival: Torus, via: str | None, crossings: int, duration: float | None
) -> list[Connection]:
    """The arguments are those of `connections`."""
    (pair,) = _pairs([(departure, arrival)], via, duration)
    found = []
    for total in track(range(1, crossings + 1), "Seeking connections"):
        joins = pair.search(total)
        found += [pair.connection(total, joins[row]) for row in range(len(joins))]
    if not found:
        return pair.none_found(crossings, "", "tori of other sizes, which a TorusFamily at one end goes through")
    if pair.is_partial:
        note(f"The list of {len(found)} connections is partial: {_TOO_FOLDED}.")
    return sorted(found, key=lambda each: each.duration)


def torus_families(
    departure: Torus | TorusFamily,
    arrival: Torus | TorusFamily,
    via: str | None,
    crossings: int,
    duration: float | None,
) -> list[ConnectionFamily]:
    """The arguments are those of `connections`."""
    leaving, arriving = (end.tori if isinstance(end, TorusFamily) else (end,) for end in (departure, arrival))
    shares = np.linspace(0, 1, max(len(leaving), len(arriving)))
    ends = [(leaving[round(each * (len(leaving) - 1))], arriving[round(each * (len(arriving) - 1))]) for each in shares]
    pairs = _pairs(ends, via, duration)
    searched = np.unique(np.linspace(0, len(pairs) - 1, _MOST_SEARCHES).round().astype(int)).tolist()
    families = []
    with progress("Seeking families of connections", crossings * (len(searched) + len(pairs))) as advance:
        for total in range(1, crossings + 1):
            families += _families(pairs, searched, total, advance)
    if not families:
        among = f"between {len(searched)} of the {len(pairs)} pairs of tori, "
        return pairs[0].none_found(crossings, among, "other pairs of sizes, such as one torus with a whole family")
    if any(pair.is_partial for pair in pairs):
        note(f"The list of {len(families)} families is partial: {_TOO_FOLDED}.")
    return sorted(families, key=lambda family: (-len(family), family.durations.min()))


def _families(
    pairs: list[_Pair], searched: list[int], total: int, advance: Callable[[float], None]
) -> list[ConnectionFamily]:
    """Those that make `total` crossings. The connections of each pair of tori are the guesses for its neighbours."""
    known = [pair.solve(total, np.empty((0, 2, 2))) for pair in pairs]
    for place in searched:
        known[place] = pairs[place].search(total)
        advance(1)

    # For two neighbouring pairs of tori: the row among the second's connections to which each of the first's leads.
    leads: dict[tuple[int, int], dict[int, int]] = defaultdict(dict)

    def carry(source: int, target: int) -> None:
        """Solve from those connections that have not been tried yet. Any that are new to the target are added to it."""
        rows = range(len(leads[source, target]), len(known[source]))
        joins = pairs[target].solve(total, known[source].unknowns[rows.start :])
        known[target] = pairs[target].distinct(Joins.joined([known[target], joins]))
        leads[source, target] |= dict.fromkeys(rows, -1)
        for guess, state in zip(joins.guess, joins.state, strict=True):
            leads[source, target][rows[guess]] = int(norms(known[target].state - state).argmin())

    forward = list(pairwise(range(len(pairs))))
    backward = [(later, earlier) for earlier, later in reversed(forward)]
    for source, target in forward + backward + forward:
        carry(source, target)
        advance(1 / 3)

    # Newton's method may jump to another family. So two connections are of one family only if each leads to the other.
    families: dict[tuple[int, int], list[Connection]] = {}  # by the place and the row of the last member so far
    for place, pair in enumerate(pairs):
        for row in range(len(known[place])):
            earlier = leads[place, place - 1].get(row, -1)
            continues = leads[place - 1, place].get(earlier) == row
            members = families.pop((place - 1, earlier)) if continues else []
            families[place, row] = [*members, pair.connection(total, known[place][row])]
    return [ConnectionFamily(tuple(members)) for members in families.values()]
