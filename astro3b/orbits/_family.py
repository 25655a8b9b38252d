"""A family of periodic orbits, its members by any measure, and its bifurcations."""

import math
import operator
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import islice, product
from typing import Any, TypedDict, Unpack

import numpy as np

from .._base._arguments import as_choice, as_count, as_flag, as_number, one_of
from .._base._arrays import Floats, components
from .._base._memory import require_room
from .._base._notes import note
from .._base._progress import progress, track
from .._base._records import Result, rows_of
from .._numerics._continuation import LOST
from ..models import CR3BP, Bicircular
from ..models._describe import show_jacobi, show_time
from ..models._offers import Feature, has_jacobi, is_circular_problem, jacobi_if_any, offers
from . import _measures, _recipes, _search_along
from ._bifurcations import HOPF, Bifurcation, Order, as_orders, has_branches, search
from ._branches import Branch, BranchDiagram
from ._continuation import MOST_STEPS
from ._motion import Autonomous, calm_point
from ._orbit import Orbit, with_rival
from ._pieces import Piece
from ._recipes import Recipe

# A request by Jacobi constant or period follows a family to its end, to say at once if a second member matches. These
# families hardly ever have one, and a request by size is to be quick, so there only the printed form looks.
_NO_FOLDS = ("lyapunov", "dro", "long_period")
_STEPS_TO_A_SECOND_MATCH = 300  # some seconds; only families that wander among collisions or resonances are longer
_BYTES_FOR_A_MEMBER = 4000
_SYNODIC_MONTH_DAYS = 29.530589


class Target(TypedDict, total=False):
    """The ways to ask for a member. Give one."""

    jacobi: float | None
    period: float | None
    period_days: float | None
    amplitude_x: float | None
    amplitude_x_km: float | None
    amplitude_y: float | None
    amplitude_y_km: float | None
    amplitude_z: float | None
    amplitude_z_km: float | None
    perilune: float | None
    perilune_km: float | None
    x: float | None


@dataclass(frozen=True, eq=False, repr=False)
class Members(Result):
    """Periodic orbits as a table: `states` of shape (n, d), and `periods` and `stability_index` of shape (n,)."""

    model: Autonomous
    name: str
    states: Floats
    periods: Floats
    stability_index: Floats

    _derived = ("jacobi",)

    @property
    def jacobi(self) -> Floats:
        """They are NaN in a model that has none."""
        return jacobi_if_any(self.model, self.states)

    @cached_property
    def broucke(self) -> tuple[Floats, Floats]:
        """Broucke's α and β for each member: its multipliers solve λ⁴ + αλ³ + βλ² + αλ + 1 = 0, but for 1 and 1."""
        orbits = [Orbit(self.model, state, period) for state, period in zip(self.states, self.periods, strict=True)]
        calm = np.array([calm_point(orbit)[1] for orbit in orbits])
        return _measures.broucke(_measures.reduced_monodromy(self.model, calm, self.periods))

    @property
    def rows(self) -> list[dict[str, float]]:
        """A dictionary for each member."""
        columns = components(self.states) | {"jacobi": self.jacobi, "period": self.periods}
        columns |= {"period_days": self.periods * self.model.time_days} if self.model.time_s else {}
        return rows_of(columns | {"stability_index": self.stability_index})

    def __len__(self) -> int:
        return len(self.periods)

    def _summary(self) -> dict[str, str]:
        return {
            "model": repr(self.model),
            "members": f"{len(self):,} {self.name}".strip(),
            **({"Jacobi": f"{self.jacobi.min():.9g} to {self.jacobi.max():.9g}"} if has_jacobi(self.model) else {}),
            "period": f"{show_time(self.model, self.periods.min())} to {show_time(self.model, self.periods.max())}",
        }


@dataclass(frozen=True, eq=False, repr=False)
class Family(Members, kind="family"):
    """Members in order along a family, evenly spaced by arclength. Indexing gives an `Orbit`.

    Attributes
    ----------
    states, periods, jacobi, stability_index : ndarray
    end : str
        Why the family goes no further.
    """

    end: str
    _recipe: Recipe

    def __getitem__(self, index: int) -> Orbit:
        index = operator.index(index)
        return Orbit(self.model, self.states[index], float(self.periods[index]), self.name, self._recipe.point)

    def find(self, **target: Unpack[Target]) -> list[Orbit]:
        """Every member with that `jacobi`, `period`, amplitude, `perilune` or `x`, solved exactly, in order."""
        return list(_matches([self._recipe], *_wanted(self.model, target)[:2]))

    @cached_property
    def bifurcations(self) -> tuple[Bifurcation, ...]:
        """Where a pair of multipliers passes through +1 or −1, in order along the family."""
        return self.bifurcations_of((1, 2))

    def bifurcations_of(self, order: Order | Iterable[Order]) -> tuple[Bifurcation, ...]:
        """Where a pair of multipliers passes through exp(±2πi k/order), for any k that is coprime to the order.

        Parameters
        ----------
        order : int, "hopf", or several of those
            At most 50. Orders 1 and 2 are those of `bifurcations`. "hopf" asks for the places where two pairs meet and
            become a complex quadruplet.

        Returns
        -------
        tuple of Bifurcation
            In order along the family. They do not depend on its `count`.

        Examples
        --------
        >>> import astro3b as a3
        >>> halos = a3.orbits.family(a3.CR3BP.of("earth", "moon"), "halo", 2, "south", count=10)
        >>> [round(each.orbit.period, 3) for each in halos.bifurcations_of(3)]
        [3.073, 1.191]
        """
        found = []
        for each in as_orders(order):
            if each not in self._searched:
                self._searched[each] = search(self._recipe, each)
            found += self._searched[each]
        return tuple(bifurcation for _, bifurcation in sorted(found, key=lambda entry: entry[0]))

    @cached_property
    def _searched(self) -> dict[Order, list[tuple[float, Bifurcation]]]:
        return {}

    def branches(
        self, orders: Order | Iterable[Order] = (1, 2, 3, 4), count: int = 100, *, steps: int = 25
    ) -> BranchDiagram:
        """This family with all that branch from it. A note says if some could not be followed.

        Parameters
        ----------
        orders : int or several
            Those of the bifurcations.
        count : int
            The number of members in each branch.
        steps : int
            How far each branch is followed, as for `Bifurcation.switch`. The default keeps a diagram to seconds.

        Returns
        -------
        BranchDiagram
            With both sides of each bifurcation, but one at order 2, whose two sides are the same orbits.

        Examples
        --------
        >>> import astro3b as a3
        >>> halos = a3.orbits.family(a3.CR3BP.of("earth", "moon"), "halo", 2, "south", count=10)
        >>> [(branch.side, branch.family.name) for branch in halos.branches(3, count=2, steps=2)]
        [(1, 'period-3'), (-1, 'period-3'), (1, 'period-3'), (-1, 'period-3')]
        """
        count = as_count(count, "count")
        steps = as_count(steps, "steps", most=MOST_STEPS)
        if HOPF in (wanted := as_orders(orders)):
            raise ValueError(
                'no periodic family branches off at a Hopf bifurcation; bifurcations_of("hopf") lists those'
            )
        forks = filter(has_branches, self.bifurcations_of(wanted))
        starts = [(fork, side) for fork in forks for side in ((1,) if fork.order == 2 else (1, -1))]
        branches = []
        for fork, side in track(starts, f"Following the branches of the {self.name} family"):
            try:
                family = fork.switch(side, count, through_collisions=bool(self._recipe.through_collisions), steps=steps)
                branches.append(Branch(fork, side, family))
            except RuntimeError as failure:
                branches.append(Branch(fork, side, None, str(failure)))
        diagram = BranchDiagram(self, tuple(branches))
        if diagram.failures:
            lines = "".join(f"\n  {branch!r}" for branch in diagram.failures)
            note(f"{len(diagram.failures)} of the {len(diagram)} branches could not be followed:{lines}")
        return diagram

    def _summary(self) -> dict[str, str]:
        return super()._summary() | {"end": f"it {self.end}"}


def _whole(recipe: Recipe) -> list[Piece]:
    pieces = []
    with progress(f"Following the {recipe.title} family", None) as advance:
        for piece in _recipes.track(recipe):
            pieces.append(piece)
            advance(1)
    if not pieces:
        reason = _recipes.track(recipe).onward.reason
        raise RuntimeError(
            f"the {recipe.title} family of {recipe.model!r} could not be followed from its start: {reason}"
        )
    return pieces


def sampled(recipe: Recipe, count: int, through_collisions: bool = False) -> Family:
    """`count` members, evenly spaced over as much of the family as rounding leaves well defined."""
    count = as_count(count, "count")
    if as_flag(through_collisions, "through_collisions"):
        if not offers(recipe.model, Feature.POINT_MASSES):
            raise ValueError(
                f"no family of {recipe.model!r} can go through a collision, since only point masses are regularised"
            )
        recipe = replace(recipe, through_collisions=True)
    require_room(_BYTES_FOR_A_MEMBER * count, f"a family of {count:,} members", "take fewer, and use .find for others")
    pieces, end = _whole(recipe), _recipes.track(recipe).onward.end
    while len(pieces) > 1 and pieces[-1].last.blurred:
        pieces, end = pieces[:-1], LOST
    parts = _evenly(recipe, pieces, count)
    while len(parts) < len(pieces):  # a member did not converge, so the family ends before its piece
        if not parts:
            raise RuntimeError(f"the first members of the {recipe.title} family of {recipe.model!r} did not converge")
        pieces, end = pieces[: len(parts)], LOST
        parts = _evenly(recipe, pieces, count)
    states, periods, stability = map(np.concatenate, zip(*filter(None, parts), strict=True))
    return Family(recipe.model, recipe.title, states, periods, stability, end, recipe)


def _evenly(recipe: Recipe, pieces: list[Piece], count: int) -> list[tuple[Floats, ...]]:
    """The states, periods and stability indices of the members in each piece, up to the first piece that fails."""
    edges = np.cumsum([0, *(piece.length for piece in pieces)])
    places = np.interp((np.arange(count) + 0.5) / count * edges[-1], edges, np.arange(len(edges)))
    parts: list[tuple[Floats, ...]] = []
    for index, piece in enumerate(pieces):
        shares = places[places.astype(int) == index] - index
        if not len(shares):
            parts.append(())
            continue
        try:
            variables = piece.members(shares)
        except RuntimeError:
            break
        stability = _measures.stability_index(_search_along.reduced_monodromy(piece.first.shooting, variables))
        parts.append((*recipe.orbits(piece.first.shooting, variables), stability))
    return parts


def _wanted(model: Autonomous, target: Any) -> tuple[str, float, str, float]:
    """The measure and its nondimensional value, and the keyword and the unit in which it was asked for."""
    for keyword in target:
        as_choice(keyword, "keyword", Target.__annotations__)
    keyword, value = one_of(**dict.fromkeys(Target.__annotations__) | target)
    unit = model.units.length_km if keyword.endswith("_km") else model.time_days if keyword.endswith("_days") else 1.0
    return keyword.removesuffix("_km").removesuffix("_days"), as_number(value, keyword) / unit, keyword, unit


def _measures_for(name: str, recipes: list[Recipe]) -> list[str]:
    """A symmetric orbit has two crossings, and `x` may be either."""
    if name == "x" and not _recipes.track(recipes[0]).onward.start.shooting.mirrors:
        raise ValueError(f"x is where an orbit crosses y = 0 at right angles, which no {recipes[0].title} orbit does")
    return ["x", "x_halfway"] if name == "x" else [name]


def _matches(recipes: list[Recipe], measure: str, level: float, steps: int | None = None) -> Iterator[Orbit]:
    for name, recipe in product(_measures_for(measure, recipes), recipes):
        for piece, share in _search_along.roots(islice(_recipes.track(recipe), steps), recipe.gauge(name), level):
            shooting, variables = piece.first.shooting, piece.members(np.array([share]))
            miss = level - recipe.gauge(name)(shooting, variables)[0]
            if abs(miss) > 1e-6 * max(1, abs(level)):
                raise RuntimeError(f"the search for {name}={level:.12g} stopped at {level - miss:.12g}")
            if abs(miss) > 1e-12 * abs(level):
                # Close to Kepler's problem, rounding moves members along their family. Take the last step by hand.
                nudge = np.diff(piece.guess(share + np.array([0, 1e-5])), axis=0)
                slope = recipe.gauge(name)(shooting, variables + nudge)[0] - (level - miss)
                variables += nudge * (miss / slope if abs(miss) < abs(slope) else 0)
            states, periods = recipe.orbits(shooting, variables)
            yield Orbit(recipe.model, states[0], float(periods[0]), recipe.title, recipe.point)


def member(recipes: list[Recipe], match: int | None, target: Any) -> Orbit:
    """The member that meets the target after `match` others have. A family in several parts has several recipes.

    Without `match` it is the first, and it knows how to look for a second.
    """
    name, level, keyword, unit = _wanted(recipes[0].model, target)
    skipped = 0 if match is None else as_count(match, "match", least=0)
    found = list(islice(_matches(recipes, name, level), skipped + 1))
    if len(found) > skipped:
        if match is None:
            with_rival(found[0], second := partial(_second_match, recipes, name, level))
            if name in ("jacobi", "period") and recipes[0].name not in _NO_FOLDS and (rival := second()):
                note(f"This is the first {recipes[0].title} orbit with {keyword}={level * unit:.10g}; {rival}.")
        return found[-1]
    asked = f"{keyword}={level * unit:.10g}"
    if found:
        raise ValueError(f"{len(found)} {recipes[0].title} orbit(s) have {asked}, so match must be below {len(found)}")
    spans = []
    for measure, recipe in product(_measures_for(name, recipes), recipes):
        values = np.concatenate(
            [each for *_, each in _search_along.outline(_whole(recipe), recipe.gauge(measure), None)]
        )
        spans.append(f"from {values.min() * unit:.8g} to {values.max() * unit:.8g}")
    ends = " or ".join(dict.fromkeys(_recipes.track(recipe).onward.end for recipe in recipes))
    if "collides" in ends and offers(recipes[0].model, Feature.POINT_MASSES):
        ends += ". To look beyond that, use family(..., through_collisions=True).find(...)"
    raise ValueError(
        f"no {recipes[0].title} orbit was found with {asked}: in this family it runs {' and '.join(spans)}, "
        f"and then the family {ends}"
    )


def _second_match(recipes: list[Recipe], name: str, level: float) -> str:
    """How to get another member that meets the target; empty if none is found."""
    with suppress(RuntimeError):  # the far end of a family may not converge, which is no fault of the first match
        for other in islice(_matches(recipes, name, level, _STEPS_TO_A_SECOND_MATCH), 1, 2):
            return (
                f"match=1 gives another, with period {other.period:.7g} {show_jacobi(other.jacobi, 8, 'and ')}".strip()
            )
    return ""


def as_ratio(resonance: Any) -> tuple[int, int]:
    """Two whole numbers from "9:2" or (9, 2)."""
    try:
        p, q = map(int, resonance.split(":")) if isinstance(resonance, str) else resonance
    except (TypeError, ValueError):
        raise ValueError(f'a resonance is two whole numbers, such as "9:2" or (9, 2), not {resonance!r}') from None
    return as_count(p, "the resonance's p"), as_count(q, "the resonance's q")


def synodic_period(model: Autonomous) -> float:
    """The time in which the Sun goes once round the rotating frame."""
    lunar = CR3BP.of("earth", "moon")
    if is_circular_problem(model) and math.isclose(model.mu, lunar.mu, rel_tol=1e-3):
        return _SYNODIC_MONTH_DAYS / lunar.time_days
    if model.primary is None or model.secondary is None or model.primary.name == "sun":
        raise ValueError(f"a resonance with the Sun needs a planet and its moon, not {model!r}; ask by period")
    return 2 * math.pi / Bicircular.of(model.primary, model.secondary).sun_rate
