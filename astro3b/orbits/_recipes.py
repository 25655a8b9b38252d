"""The recipe of each family, and its track: the pieces that have been followed so far, which are kept."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from itertools import islice

import numpy as np

from .._base._arrays import Floats, spatial
from .._base._records import OPTIONAL, Value
from .._numerics._stops import NotConverged
from ..models import CR3BP, Hill
from ..models._offers import MIRRORS, Feature, has_two_bodies, is_circular_problem, mirrors_of, offers, unperturbed
from ..propagation import propagate
from . import _measures, _seeds
from ._continuation import LOOP, MEETS_ANOTHER, Path
from ._equations import PeriodicShooting
from ._motion import TOL, Autonomous
from ._perturbing import perturbed
from ._pieces import Piece, Point
from ._search_along import Gauge, bifurcations, member_and_neighbour, reduced_monodromy, roots
from ._subharmonics import repeats_sooner, subharmonic

_BUTTERFLY_DONOR = 1e-4  # a mass ratio at which the halo family reaches the butterfly's bifurcation
_PROGRADE_PERIOD = 2.2  # well beyond the bifurcation of Hill's family g, at 1.23, and far from any collision
_RESONANCE_WIDTH = 0.5  # revolutions of the secondary; beyond it, a period is nearer that of the next resonance
_FROM_A_BIFURCATION = ("halo", "axial", "butterfly", "dragonfly")
_FROM_A_POINT = ("lyapunov", "vertical", "short_period", "long_period")
# The steps along an unperturbed family at which a member is taken, in the order tried. Steps double from 0.01 to 0.15.
_SMALL_MEMBERS, _CLEAR_MEMBERS = (2, 4, 8, 16), (6, 10, 16, 3, 28, 45)


@dataclass(frozen=True)
class Recipe(Value, kind="family_recipe"):
    """All that defines a family. `seed` holds states with their periods, for those not known by name."""

    model: Autonomous
    name: str
    point: int | None = None
    branch: str | None = None
    resonance: tuple[int, int] | None = None
    eccentricity: float | None = None
    seed: tuple[tuple[float, ...], ...] = ()
    side: int = 1
    through_collisions: bool | None = field(default=None, metadata=OPTIONAL)
    rotation: tuple[int, int] | None = field(default=None, metadata=OPTIONAL)  # k and n, of a branch of order n ≥ 3
    steps: int | None = field(default=None, metadata=OPTIONAL)  # after which a branch is followed no further

    @property
    def title(self) -> str:
        ratio = "{}:{}".format(*self.resonance) if self.resonance else None
        name = {"dro": "distant retrograde", "dpo": "distant prograde", "lyapunov": "Lyapunov"}.get(
            self.name, self.name.replace("_", "-")
        )
        return " ".join(filter(None, [f"L{self.point}" if self.point else None, ratio, self.branch, name]))

    def orbits(self, shooting: PeriodicShooting, variables: Floats) -> tuple[Floats, Floats]:
        states, periods = shooting.orbits(variables)
        if self.is_a_reflection and shooting.size == 6:
            return states * [1, 1, -1, 1, 1, -1] + 0.0, periods
        return states, periods

    @property
    def is_a_reflection(self) -> bool:
        """Whether its members are those of another family, such as the northern one, reflected in the plane."""
        return self.branch in ("south", "reflected") and offers(self.model, Feature.NORTH_LIKE_SOUTH)

    def gauge(self, name: str) -> Gauge:
        def measured(shooting: PeriodicShooting, rows: Floats) -> Floats:
            # Near a collision `orbits` changes to another state, so what depends on the crossing would jump there.
            if self.through_collisions and shooting.mirrors:
                if name in ("x", "x_halfway"):
                    return shooting.on_the_mirror(rows, halfway=name == "x_halfway")[:, 0]
                if name == "amplitude_x" and self.point in (1, 2, 3):
                    return _measures.measure(name, self.model, shooting.on_the_mirror(rows), rows[:, -1], self.point)
            return _measures.measure(name, self.model, *self.orbits(shooting, rows), self.point)

        return measured


@dataclass(frozen=True)
class Track:
    """The path onward from a family's seed and, if that lies in its midst, the path back."""

    onward: Path
    back: Path | None = None

    def __iter__(self) -> Iterator[Piece]:
        if self.back and list(self.back) and self.back.end != LOOP:
            yield from (piece.reversed() for piece in reversed(list(self.back)))
        yield from self.onward


def track(recipe: Recipe) -> Track:
    if recipe.is_a_reflection:
        recipe = replace(recipe, branch="north" if recipe.branch == "south" else None)
    return _track(recipe)


@lru_cache(maxsize=64)
def _track(recipe: Recipe) -> Track:
    if recipe.through_collisions and not recipe.seed:
        plain = _track(replace(recipe, through_collisions=None))
        return Track(plain.onward.through_collisions(), plain.back and plain.back.through_collisions())
    if offers(recipe.model, Feature.POINT_MASSES) or recipe.seed:
        return _from_its_start(recipe)
    # With all its mirrors, a perturbed model has most families from the same starts as the model beneath it.
    leaves_a_triangular_point = recipe.name in ("vertical", "axial") and (recipe.point or 0) > 3
    starts_alike = not (recipe.name in ("dpo", "resonant") or recipe.branch == "east" or leaves_a_triangular_point)
    if starts_alike and len(mirrors_of(recipe.model)) == len(MIRRORS):
        with suppress(ValueError, RuntimeError):
            found = _from_its_start(recipe)
            if any(True for _ in islice(found.onward, 1)):
                return found
    return _from_the_unperturbed(recipe)


def _from_the_unperturbed(recipe: Recipe) -> Track:
    """One member of the unperturbed family is carried over, and its family is followed both ways."""
    plain = track(replace(recipe, model=unperturbed(recipe.model)))
    south = recipe.branch == "south"
    back = plain.back or plain.onward
    failure = "the unperturbed family has too few members"
    for member in _members_to_carry(plain, recipe):
        try:
            start = perturbed(member, recipe.model, recipe.point, south)
        except NotConverged as error:
            failure = str(error)
            continue
        # A perturbation can break the bifurcation at which a family began. It then folds there into its parent.
        first = next(iter(plain.onward)).last
        began_on_a_parent = recipe.name in _FROM_A_BIFURCATION or recipe.branch == "east"
        if began_on_a_parent and first.rates[0] * member.rates[0] > 0:
            return Track(plain.onward.begun_at(start), _back_to_the_fold(start, np.sign(start.rates[0])))
        return Track(plain.onward.begun_at(start), back.begun_at(start.reversed()))
    raise ValueError(
        f"no {recipe.title} family was found for {recipe.model!r}: none of the members tried could be carried from the "
        f"unperturbed model ({failure}). If you have an orbit of it, pass that to correct and then to family"
    )


def _members_to_carry(plain: Track, recipe: Recipe) -> Iterator[Point]:
    """A family that grows from a point is taken while it is small, and any other well clear of its bifurcation."""
    if plain.back:
        yield plain.onward.start
    for index in _SMALL_MEMBERS if recipe.name in _FROM_A_POINT else _CLEAR_MEMBERS:
        for piece in islice(plain.onward, index, index + 1):
            yield piece.last


def _from_its_start(recipe: Recipe) -> Track:
    model, name, point = recipe.model, recipe.name, recipe.point or 0
    if name in ("vertical", "axial") and point > 3:
        return _about_a_triangular_point(recipe)
    if name == "dpo" or (name == "low_prograde" and recipe.branch == "east"):
        return _distant_prograde(recipe)
    if name == "low_prograde":
        return Track(Path(_seeds.circle(model, +1)))
    if name == "dragonfly":
        return _dragonfly(recipe)
    if name in ("lyapunov", "vertical"):
        return Track(Path(getattr(_seeds, name)(model, point)))
    if name in ("short_period", "long_period"):
        start = _seeds.triangular(model, point, name == "long_period")  # type: ignore[arg-type]
        return Track(
            Path(start, partial(_becomes_symmetric, start.variables[1])) if name == "short_period" else Path(start)
        )
    if name == "dro":
        return Track(Path(_seeds.circle(model, -1)))
    if name in ("halo", "axial"):
        return Track(Path(_out_of_plane(recipe)))
    if name == "butterfly":
        return _butterfly(recipe)
    if name == "resonant":
        return _resonant(recipe)
    if name == "continued":
        seed = np.array(recipe.seed)
        start = _seeds.through(model, seed[0, :-1], seed[0, -1], bool(recipe.through_collisions))
        return Track(Path(start), Path(start.reversed()))
    return Track(_branch(recipe))


def _branch(recipe: Recipe) -> Path:
    """From the bifurcation in its seed. Every member is checked not to be a shorter orbit flown several times."""
    model = recipe.model
    seed = np.array(recipe.seed)
    through_collisions = bool(recipe.through_collisions)
    if recipe.rotation:
        order = recipe.rotation[1]
        try:
            start = subharmonic(model, seed, recipe.rotation, recipe.side, through_collisions)
        except NotConverged as failure:
            raise RuntimeError(f"no family of order {order} could be started from this orbit: {failure}") from None
    else:
        order = 2 if recipe.name == "period_doubled" else 1
        found = _seeds.branching(model, seed[:, :-1], seed[:, -1], order, through_collisions)
        if found is None:
            raise RuntimeError("no second family was found to cross at this orbit")
        start = found if recipe.side > 0 else found.reversed()

    def ending(point: Point) -> str:
        return MEETS_ANOTHER if order > 1 and repeats_sooner(point, order) else ""

    return Path(start, ending, steps=recipe.steps)


def _becomes_symmetric(side: float, point: Point) -> str:
    """A family of L4 meets that of L5 on a symmetric orbit, where the mean of y is zero."""
    times = np.linspace(-0.5, 0.5, 128, endpoint=False) * point.period
    start = point.shooting.node_states(point.variables)[0]
    mean_y = propagate(point.shooting.model, start, times, tol=1e-8).state[:, 1].mean()
    return MEETS_ANOTHER if mean_y * side < 0 else ""


def _out_of_plane(recipe: Recipe) -> Point:
    """A halo family starts where a lift in z comes to rest in half a period; an axial one, where a kick returns."""
    model, entry = recipe.model, (5, 2) if recipe.name == "halo" else (2, 5)

    def gauge(shooting: PeriodicShooting, variables: Floats) -> Floats:
        states, periods = shooting.orbits(variables)
        return propagate(model, spatial(states), periods / 2, stm=True, tol=TOL).stm[:, *entry]

    for piece, share in roots(track(Recipe(model, "lyapunov", recipe.point)), gauge):
        states, periods = piece.first.shooting.orbits(member_and_neighbour(piece, share))
        return _seeds.out_of_plane(model, states[0], periods[0], "xz" if recipe.name == "halo" else "x")
    raise ValueError(
        f"no {recipe.title} family was found for {model!r}: its Lyapunov family ends before that bifurcation"
    )


def _period_doubled(piece: Piece, share: float) -> Point | None:
    shooting = piece.first.shooting
    return _seeds.branching(shooting.model, *shooting.orbits(member_and_neighbour(piece, share)), laps=2)


def _butterfly(recipe: Recipe) -> Track:
    """From the last period doubling of the L2 halo family, at which the NRHOs become stable again.

    Around a light secondary the halo family ends in a collision just before that. Then a member is carried over from
    a heavier one, and its family is followed both ways.
    """
    backward = [piece.reversed() for piece in reversed(list(track(Recipe(recipe.model, "halo", 2, "north"))))]
    for piece, share in islice(bifurcations(backward, -1), 1):
        beyond = reduced_monodromy(piece.first.shooting, piece.first.variables[None])[0]
        if np.linalg.det(beyond + np.eye(4)) > 0 and (start := _period_doubled(piece, share)):
            return Track(Path(start))
    if not has_two_bodies(recipe.model) or recipe.model.mu < _BUTTERFLY_DONOR:
        donor = track(replace(recipe, model=CR3BP(_BUTTERFLY_DONOR)))
        clear = next(piece.last for piece in donor if piece.last.period > 3)  # far from any collision
        start = _carried(clear, recipe, "that of a heavier secondary")
        return Track(Path(start), Path(start.reversed()))
    raise ValueError(
        f"no butterfly family was found for {recipe.model!r}: its L2 halo family has no period doubling after which it "
        "is stable. The others are among that family's .bifurcations"
    )


def _carried(point: Point, recipe: Recipe, whose: str) -> Point:
    try:
        return _seeds.carried(point, recipe.model)
    except NotConverged as failure:
        raise ValueError(
            f"no {recipe.title} family was found for {recipe.model!r}: {whose} could not be carried to it ({failure})"
        ) from None


def _dragonfly(recipe: Recipe) -> Track:
    """From the second period doubling of the L2 halo family."""
    for piece, share in islice(bifurcations(list(track(Recipe(recipe.model, "halo", 2, "north"))), -1), 1, 2):
        if start := _period_doubled(piece, share):
            return Track(Path(start))
    raise ValueError(f"no dragonfly family was found for {recipe.model!r}: its L2 halos have no second period doubling")


def _about_a_triangular_point(recipe: Recipe) -> Track:
    """The vertical family, or the axial one, which leaves it where its symmetry about the plane breaks."""
    model, side = recipe.model, 1 if recipe.point == 4 else -1
    ending = partial(_becomes_symmetric, side)
    if recipe.name == "vertical":
        return Track(Path(_seeds.vertical(model, recipe.point or 4), ending))

    def gauge(shooting: PeriodicShooting, variables: Floats) -> Floats:
        return np.linalg.det(reduced_monodromy(shooting, variables) - np.eye(4))

    for piece, share in islice(roots(islice(track(Recipe(model, "vertical", recipe.point)), 1, None), gauge), 1):
        # Steps are tiny beside a bifurcation, so the neighbour that gives the old direction lies beyond this one.
        shooting, variables = piece.first.shooting, piece.members(np.array([share]))
        pair = np.vstack([variables, variables + 1e-4 * piece.first.tangent])
        if start := _seeds.branching(model, *shooting.orbits(pair), 1):
            rising = start.shooting.node_states(start.tangent)[:, 2].sum() > 0
            return Track(Path(start if rising else start.reversed(), ending))
    raise ValueError(f"no {recipe.title} family was found for {model!r}: its vertical family has no such bifurcation")


def _distant_prograde(recipe: Recipe) -> Track:
    """Hénon's family g of Hill's problem beyond its bifurcation, carried to the mass ratio.

    There the bifurcation is broken: followed back, this family folds into the eastern low prograde one.
    """
    in_hills_problem = track(Recipe(Hill(), "low_prograde"))
    own = next(piece.last for piece in in_hills_problem if piece.last.period > _PROGRADE_PERIOD)
    if is_circular_problem(recipe.model):
        start = _carried(own, recipe, "Hill's")
    else:
        start = replace(own, shooting=replace(own.shooting, model=recipe.model))
    back = _back_to_the_fold(start)
    if recipe.name == "dpo":
        return Track(Path(start), back)
    return Track(Path(list(back)[-1].last))


def _back_to_the_fold(start: Point, onward: float = -1.0) -> Path:
    """`onward` is the sign of the change in the Jacobi constant, the other way from `start`."""
    return Path(start.reversed(), lambda point: "folds" if point.rates[0] * onward > 0 else "", crossable=False)


def _resonant(recipe: Recipe) -> Track:
    assert recipe.resonance and recipe.eccentricity
    p, q = recipe.resonance

    def ending(point: Point) -> str:
        revolutions = point.period * point.shooting.model.frame_rate / (2 * np.pi)
        return "leaves its resonance" if abs(revolutions - q) > min(_RESONANCE_WIDTH, q / 4) else ""

    try:
        start = _seeds.resonant(recipe.model, p, q, recipe.branch == "aligned", recipe.eccentricity)  # type: ignore[arg-type]
        if end := ending(start):
            raise NotConverged(f"it {end}")
    except NotConverged as failure:
        raise ValueError(
            f"the {recipe.title} orbit of eccentricity {recipe.eccentricity:g} could not be carried from Kepler's "
            f"problem to {recipe.model!r} ({failure}); try the other branch or another eccentricity"
        ) from None
    return Track(Path(start, ending, crossable=False), Path(start.reversed(), ending, crossable=False))
