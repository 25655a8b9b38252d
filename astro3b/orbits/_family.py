"""A family of periodic orbits, its members by any measure, and its bifurcations."""

import math
import operator
from collections.abc import Iterator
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
from .._base._progress import progress
from .._base._records import Result, rows_of, summary_of
from .._numerics._continuation import LOST
from ..models import CR3BP, Bicircular
from ..models._describe import show_jacobi, show_time
from ..models._offers import Feature, has_jacobi, is_circular_problem, jacobi_if_any, offers
from . import _measures, _recipes, _search_along
from ._motion import Autonomous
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
    def bifurcations(self) -> tuple["Bifurcation", ...]:
        """Where a pair of multipliers passes through +1 or −1, in order along the family."""
        pieces = list(_recipes.track(self._recipe))
        found = []
        for multiplier in (1, -1):
            for piece, share in _search_along.bifurcations(pieces, multiplier):
                shooting = piece.first.shooting
                states, periods = self._recipe.orbits(shooting, _search_along.member_and_neighbour(piece, share))
                around = piece.members(np.clip(share + np.array([-0.02, 0, 0.02]), 0, 1))
                along = self._recipe.gauge("jacobi" if has_jacobi(self.model) else "period")(shooting, around)
                turns_back = np.diff(along).prod() < 0
                kind = "period_doubling" if multiplier < 0 else "fold" if turns_back else "tangent"
                orbit = Orbit(self.model, states[0], float(periods[0]), self.name, self._recipe.point)
                found.append((pieces.index(piece) + share, Bifurcation(kind, orbit, np.append(states[1], periods[1]))))
        return tuple(bifurcation for _, bifurcation in sorted(found, key=lambda entry: entry[0]))

    def _summary(self) -> dict[str, str]:
        return super()._summary() | {"end": f"it {self.end}"}


@dataclass(frozen=True, eq=False, repr=False)
class Bifurcation(Result, kind="bifurcation"):
    """An orbit at which a family's stability changes.

    Attributes
    ----------
    type : {"tangent", "period_doubling", "fold"}
        At a fold the Jacobi constant turns back, and no other family crosses.
    orbit : Orbit
    """

    type: str
    orbit: Orbit
    _neighbour: Floats  # the state and period of a member close by

    @property
    def model(self) -> Autonomous:
        return self.orbit.model

    def switch(self, side: int = 1, count: int = 500, *, through_collisions: bool = False) -> Family:
        """The family that branches off here, on one side (+1) or the other (−1). The two are often mirror images.

        On side +1 the first coordinate of the start that changes grows: from a Lyapunov orbit, that is the north.
        `count` and `through_collisions` are as for `family`.
        """
        if self.type == "fold":
            raise ValueError("no family branches off at a fold: there the Jacobi constant only turns back")
        if side not in (1, -1):
            raise ValueError(f"side must be +1 or -1, not {side!r}")
        seed = ((*self.orbit.state.tolist(), self.orbit.period), tuple(self._neighbour.tolist()))
        name = "period_doubled" if self.type == "period_doubling" else "branched"
        return sampled(Recipe(self.model, name, seed=seed, side=side), count, through_collisions)

    def _summary(self) -> dict[str, str]:
        return {"type": self.type} | summary_of(self.orbit)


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
