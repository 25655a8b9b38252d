"""The bifurcations of a family: what kinds there are, the search for them, and the switch to a new family."""

import cmath
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base._arguments import as_count, as_flag
from .._base._arrays import Floats
from .._base._progress import track
from .._base._records import OPTIONAL, Result, summary_of
from ..models._offers import Feature, has_jacobi, require_offer
from . import _measures, _recipes, _search_along
from ._continuation import MOST_STEPS
from ._motion import Autonomous
from ._orbit import Orbit
from ._pieces import Piece
from ._recipes import Recipe

if TYPE_CHECKING:
    from ._family import Family

HOPF = "hopf"
Order = int | str  # a whole number, or `HOPF`

_HIGHEST_ORDER = 50  # the search is repeated for each k, which then takes some seconds
_MOST_DIGITS_LOST = 14  # in one period; a flight has no more
_ORDERS = {"tangent": 1, "fold": 1, "period_doubling": 2}
_TYPES = {1: "tangent", 2: "period_doubling", 3: "period_tripling", 4: "period_quadrupling"}
_WHY_NO_FAMILY = {
    "fold": "no family branches off at a fold: there the Jacobi constant only turns back",
    "secondary_hopf": (
        "no periodic family branches off at a secondary Hopf bifurcation: two pairs of multipliers meet on the unit "
        "circle, in general at no root of 1. What branches there is a family of tori; pass a member on the stable side "
        "to orbits.torus or orbits.torus_family"
    ),
    "modified_secondary_hopf": (
        "no family branches off at a modified secondary Hopf bifurcation: two pairs of multipliers meet on the real "
        "axis, off the unit circle, so the orbit is unstable on both sides. Tori branch only at a secondary Hopf one"
    ),
}


@dataclass(frozen=True, eq=False, repr=False)
class Bifurcation(Result, kind="bifurcation"):
    """An orbit at which a family's stability changes, or at which another family leaves it.

    Attributes
    ----------
    type : str
        "tangent" or "fold" at order 1. At a fold the Jacobi constant turns back, and no other family crosses.
        Then "period_doubling", "period_tripling", "period_quadrupling", and from order 5 "period_multiplying".
        Where two pairs of multipliers meet, "secondary_hopf" or "modified_secondary_hopf".
    orbit : Orbit
    """

    type: str
    orbit: Orbit
    _neighbour: Floats  # the state and period of a member close by
    _rotation: tuple[int, int] | None = field(default=None, metadata=OPTIONAL)  # k and the order, from order 3

    _derived = ("order",)

    @property
    def model(self) -> Autonomous:
        return self.orbit.model

    @property
    def order(self) -> int | None:
        """The number of this orbit's periods in one of the new family's. It is None at a Hopf bifurcation."""
        return self._rotation[1] if self._rotation else _ORDERS.get(self.type)

    @property
    def multiplier(self) -> complex:
        """The one that bifurcates: exp(2πi k/order), or that at which two pairs meet."""
        if self._rotation:
            return cmath.exp(2j * math.pi * self._rotation[0] / self._rotation[1])
        if self.order:
            return complex(1 if self.order == 1 else -1)
        cosine = -self.broucke[0] / 4
        if abs(cosine) < 1:
            return complex(cosine, math.sqrt(1 - cosine**2))
        return complex(cosine + math.copysign(math.sqrt(cosine**2 - 1), cosine))

    @property
    def broucke(self) -> tuple[float, float]:
        """Its α and β, as for a family."""
        _, alpha, beta, *_ = np.poly(self.orbit.multipliers[:4]).real
        return float(alpha), float(beta)

    def switch(
        self,
        side: int = 1,
        count: int = 500,
        *,
        through_collisions: bool = False,
        reflected: bool = False,
        steps: int | None = None,
    ) -> "Family":
        """The family that branches off here, whose period starts at `order` times this orbit's.

        Parameters
        ----------
        side : {1, -1}
            At orders 1 and 2, the two ways along the family that crosses, which are often mirror images. On side +1
            the first coordinate of the start that changes grows: from a Lyapunov orbit, that is the north.
            From order 3, two different families leave the orbit, and each side gives one.
        count, through_collisions
            As for `family`.
        reflected : bool
            Give its mirror image in the plane z = 0. That branches here too if this orbit is its own image, as a
            planar or a vertical one is.
        steps : int, optional
            The steps of continuation after which it "is followed no further". Each changes an orbit by up to some 15%.

        Returns
        -------
        Family
            No member of it is a shorter orbit flown several times.

        Raises
        ------
        ValueError
            At a fold or a Hopf bifurcation, where no periodic family branches off.
        RuntimeError
            If the family could not be started. The message says why.

        Examples
        --------
        >>> import astro3b as a3
        >>> halos = a3.orbits.family(a3.CR3BP.of("earth", "moon"), "halo", 2, "south", count=10)
        >>> tripling = halos.bifurcations_of(3)[1]
        >>> tripled = tripling.switch(-1, count=10, steps=3)
        >>> print(f"{tripled[0].period / tripling.orbit.period:.0f} times as long")
        3 times as long
        """
        from ._family import sampled  # which imports this module

        recipe = self._branch_recipe(side, reflected, steps)
        try:
            return sampled(recipe, count, through_collisions)
        except RuntimeError as failure:
            digits = (self.order or 1) * math.log10(abs(self.orbit.multipliers[0]))
            if digits < _MOST_DIGITS_LOST:
                raise
            raise RuntimeError(
                f"{failure}. In the new period this orbit magnifies an error 1e{digits:.0f} times, which leaves "
                "a state too few digits; try a lower order or a less unstable orbit"
            ) from None

    def _branch_recipe(self, side: int, reflected: bool, steps: int | None) -> Recipe:
        if not has_branches(self):
            raise ValueError(_WHY_NO_FAMILY[self.type])
        if side not in (1, -1):
            raise ValueError(f"side must be +1 or -1, not {side!r}")
        if reflected := as_flag(reflected, "reflected"):
            require_offer(self.model, Feature.NORTH_LIKE_SOUTH, "A reflected family needs a north like its south")
        return Recipe(
            self.model,
            {1: "branched", 2: "period_doubled"}.get(self.order or 0, f"period_{self.order}"),
            branch="reflected" if reflected else None,
            seed=((*self.orbit.state.tolist(), self.orbit.period), tuple(self._neighbour.tolist())),
            side=side,
            rotation=self._rotation,
            steps=None if steps is None else as_count(steps, "steps", most=MOST_STEPS),
        )

    def _summary(self) -> dict[str, str]:
        lines = {"type": self.type}
        if self._rotation:
            lines["order"] = "{1}, at the multipliers exp(±2πi {0}/{1})".format(*self._rotation)
        return lines | summary_of(self.orbit)


def has_branches(bifurcation: Bifurcation) -> bool:
    return bifurcation.type not in _WHY_NO_FAMILY


def type_of(order: int) -> str:
    return _TYPES.get(order, "period_multiplying")


def in_words(kind: str) -> str:
    """A type, as a table or a legend names it."""
    return kind.replace("_", " ").replace(HOPF, "Hopf")


def turns_of(order: int) -> list[int]:
    """The k of its multipliers exp(±2πi k/order): the turns of the motion about an orbit in that many laps."""
    return [turns for turns in range(order // 2 + 1) if math.gcd(turns, order) == 1]


def as_order(order: Any) -> Order:
    if isinstance(order, str):
        if order.strip().lower() != HOPF:
            raise ValueError(f'order must be a whole number, such as 3, or "hopf", not {order!r}')
        return HOPF
    return as_count(order, "order", most=_HIGHEST_ORDER)


def as_orders(orders: Any) -> tuple[Order, ...]:
    """From one or several, each once."""
    several = isinstance(orders, Iterable) and not isinstance(orders, str)
    return tuple(dict.fromkeys(map(as_order, orders if several else [orders])))


def search(recipe: Recipe, order: Order) -> list[tuple[float, Bifurcation]]:
    """Each bifurcation of an order, after its place along the family, which is counted in pieces."""
    pieces = list(_recipes.track(recipe))
    found = []
    for turns, piece, share in _roots(pieces, order):
        states, periods = recipe.orbits(piece.first.shooting, _search_along.member_and_neighbour(piece, share))
        orbit = Orbit(recipe.model, states[0], float(periods[0]), recipe.title, recipe.point)
        rotation = (turns, order) if isinstance(order, int) and order > 2 else None
        kind = _type(recipe, order, piece, share)
        bifurcation = Bifurcation(kind, orbit, np.append(states[1], periods[1]), rotation)
        found.append((pieces.index(piece) + share, bifurcation))
    return found


def _roots(pieces: list[Piece], order: Order) -> Iterator[tuple[int, Piece, float]]:
    """Each with the k of its multiplier."""
    if isinstance(order, str):
        # About a planar orbit the motions in the plane and across it are apart, so their multipliers pass each other.
        if pieces[0].first.shooting.size == 6:
            for piece, share in _search_along.collisions_of_multipliers(pieces):
                yield 0, piece, share
        return
    for turns in track(turns_of(order), f"Seeking order {order}"):
        multiplier = cmath.exp(2j * math.pi * turns / order)
        for piece, share in _search_along.bifurcations(pieces, multiplier if order > 2 else multiplier.real):
            yield turns, piece, share


def _type(recipe: Recipe, order: Order, piece: Piece, share: float) -> str:
    shooting = piece.first.shooting
    if isinstance(order, str):
        alpha, _ = _measures.broucke(_search_along.reduced_monodromy(shooting, piece.members(np.array([share]))))
        return "secondary_hopf" if abs(alpha[0]) < 4 else "modified_secondary_hopf"
    if order == 1:
        around = piece.members(np.clip(share + np.array([-0.02, 0, 0.02]), 0, 1))
        along = recipe.gauge("jacobi" if has_jacobi(recipe.model) else "period")(shooting, around)
        return "fold" if np.diff(along).prod() < 0 else "tangent"
    return type_of(order)
