"""A family of periodic orbits as a curve for pseudo-arclength continuation: its predictor, corrector and ends."""

import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import count
from typing import NamedTuple

import numpy as np

from .._base._arrays import Floats
from .._numerics._continuation import TOO_LONG, Continuation, CurveEnds, Step, StepControl
from .._numerics._stops import NotConverged
from ..models._offers import core_of
from ..propagation import propagate
from ._motion import COLLISION, TOL, distances, hill_radii
from ._pieces import LONG_PERIOD, Piece, Point, members_across, point_at

LOOP = "closes on itself"
MEETS_ANOTHER = "meets another family"
MOST_STEPS = 1500  # several times what any named family of the Earth and the Moon takes
_BODIES = ("primary", "secondary")

# Why a family ends before a point; empty if it does not.
Ending = Callable[[Point], str]


@dataclass(frozen=True)
class _Settings:
    """Steps are in the scaled variables, in which 1 is about the orbit's distance from the nearest body.

    The numbers were found by trial on JPL's families.
    """

    control: StepControl = StepControl(first=0.01, shortest=1e-7, longest=0.15, most_attempts=30_000)
    resolution: float = 1e-4  # a singular point that persists in a step this short is real, not a jump to a neighbour
    ordinary_step: float = 2e-3  # rounding cannot flip a sign over a step this long
    # A step fails if the member lies farther from its guess than this share of the step, or if the family turns by more
    # than this many radians. The next step aims well below both.
    worst_miss: float = 0.1
    worst_bend: float = 0.3
    usual_miss: float = 0.02
    usual_bend: float = 0.15
    # Hill radii; nearer than this, a change of the sense of a pass means a collision in between.
    close_pass: float = 0.1
    # A family that goes through a collision is within this many Hill radii of it for a small part of one step. One that
    # stays so near for the next length only tends to a collision, and soon to orbits that rounding cannot tell apart.
    all_but_colliding: float = 1e-6
    longest_colliding: float = 0.5
    short_period: float = 7.0  # no quicker orbit magnifies rounding enough to matter
    # The nodes of two longer spatial orbits, such as butterflies, can be close while their passes are not. A step that
    # changes the least distance from a body by this factor has landed on another family.
    worst_change_of_pass: float = 1.6
    swift_pass: float = 0.01  # Hill radii; a nearer pass can change that much within its own family
    farthest: float = 100.0  # beyond this, the two bodies act as one
    same_member: float = 0.02  # of a step: a piece that passes this near the first member has come back to it


_SETTINGS = _Settings()


@dataclass(frozen=True, eq=False)
class _Tip:
    """The end of what has been followed."""

    point: Point  # in the variables of the next step
    piece: Piece | None = None  # which led to it
    spins: Floats = field(default_factory=lambda: np.zeros((2, 3)))  # the angular momentum of each closest pass
    reference: Point | None = None  # the last point that was reached by a step of ordinary length
    end: str = ""
    nearest: Floats = field(default_factory=lambda: np.zeros(2))  # the least distance from each body, in its Hill radii
    colliding_for: float = 0.0  # the length of the family over which its members have been all but colliding


class _Guess(NamedTuple):
    variables: Floats
    heading: Floats  # of unit scaled length
    scale: Floats


class Path:
    """A family, followed from `start` only as far as it is asked for. Iterating gives its pieces.

    With `crossable`, the family goes on through a point where another one crosses it. It ends after `steps` pieces.
    """

    def __init__(
        self, start: Point, ending: Ending = lambda _: "", crossable: bool = True, steps: int | None = None
    ) -> None:
        self.start = start
        self.pieces: list[Piece] = []
        self._own_ending = ending
        self._crossable = crossable
        self._steps = steps or MOST_STEPS
        self._continuation = Continuation(self, _Tip(start), _SETTINGS.control)
        self._lock = threading.Lock()

    @property
    def end(self) -> str:
        """Why it goes no further, once that is known."""
        return self._continuation.end

    @property
    def reason(self) -> str:
        """The same, or why its last step failed."""
        return self._continuation.reason

    def begun_at(self, start: Point) -> "Path":
        """Another path that ends for the same reasons."""
        return Path(start, self._own_ending, self._crossable, self._steps)

    def through_collisions(self) -> "Path":
        """The same path, but that a collision does not end it."""
        return self.begun_at(replace(self.start, shooting=replace(self.start.shooting, through_collisions=True)))

    def __iter__(self) -> Iterator[Piece]:
        for index in count():
            with self._lock:
                if index == len(self.pieces) and self._continuation.advance():
                    assert self._continuation.point.piece is not None
                    self.pieces.append(self._continuation.point.piece)
            if index == len(self.pieces):
                return
            yield self.pieces[index]

    def predict(self, tip: _Tip, length: float) -> _Guess:
        """By the last piece's cubic; or along the tangent, at first and after a change of the mesh."""
        point = tip.point
        scale = point.shooting.scale(point.variables)
        heading = point.tangent / np.linalg.norm(point.tangent / scale)
        if tip.piece and tip.piece.last.variables is point.variables:
            return _Guess(tip.piece.guess(np.array([1 + length / tip.piece.length]))[0], heading, scale)
        return _Guess(point.variables + length * heading, heading, scale)

    def correct(self, tip: _Tip, guess: _Guess, length: float) -> Step[_Tip]:
        shooting, scale = tip.point.shooting, guess.scale
        variables = members_across(shooting, guess.variables[None], guess.heading[None], scale).checked()
        miss = float(np.linalg.norm((variables - guess.variables) / scale)) / length
        if miss > _SETTINGS.worst_miss:
            raise NotConverged("the corrector lands far from its guess")
        point = point_at(shooting, variables, guess.heading)
        direction = point.tangent / scale
        bend = float(np.linalg.norm(direction / np.linalg.norm(direction) - guess.heading / scale))
        if bend > _SETTINGS.worst_bend:
            raise NotConverged("the family bends too sharply")

        samples = shooting.samples(variables)
        nearest, spins = samples.closest_passes(shooting.model)
        nearer, farther = np.sort([nearest, tip.nearest], axis=0)
        jumped = (nearer > _SETTINGS.swift_pass) & (farther > _SETTINGS.worst_change_of_pass * nearer)
        if shooting.size == 6 and point.period > _SETTINGS.short_period and jumped.any():
            raise NotConverged("the corrector lands on another family")
        # A step can leap over a collision, after which the orbit passes the body the other way round.
        leapt = bool(((nearest < _SETTINGS.close_pass) & ((spins * tip.spins).sum(axis=1) < 0)).any())
        self._stop_at_singular_points(tip, point, length, leapt and not shooting.through_collisions)
        if point.period > _SETTINGS.short_period and not shooting.closes(variables):
            raise CurveEnds("grows too sensitive to compute")

        piece = Piece(tip.point, point)
        if first_again := self._first_member_within(piece):
            return Step(_Tip(first_again, Piece(tip.point, first_again), end=LOOP))
        shooting, variables, tangent = shooting.remeshed(variables, point.tangent, samples)
        if variables is point.variables:
            onward = Point(shooting, variables, tangent, point.sign)
        else:
            onward = point_at(shooting, variables, tangent)
        reference = onward if length > _SETTINGS.ordinary_step else tip.reference
        # The bend grows as the step does, and the cubic's miss as the third power.
        growth = min(_SETTINGS.usual_bend / max(bend, 1e-3), (_SETTINGS.usual_miss / max(miss, 1e-6)) ** (1 / 3))
        colliding_for = tip.colliding_for + length if nearest.min() < _SETTINGS.all_but_colliding else 0.0
        end = self._end_on(onward, nearest)
        if not end and colliding_for > _SETTINGS.longest_colliding:
            end = f"tends to a collision with the {_BODIES[nearest.argmin()]}"
        return Step(_Tip(onward, piece, spins, reference, end, nearest, colliding_for), growth)

    def ending(self, tip: _Tip) -> str:
        return tip.end

    def _stop_at_singular_points(self, tip: _Tip, point: Point, length: float, leapt: bool) -> None:
        """Close in on one by shorter steps. If it is still there, it is passed or it ends the family."""
        crossed = tip.point.sign * point.sign < 0
        # Where a family ends on a more symmetric one, it turns back over its own mirror images. Rounding can spread the
        # signs of that over a few very short steps, so they are compared with those of the reference.
        reference = tip.reference or point
        jacobi_turns, period_turns = reference.rates * point.rates < 0
        turned_back = jacobi_turns and (period_turns or reference.sign * point.sign < 0)
        ending = self._own_ending(point)
        if length > _SETTINGS.resolution and (crossed or turned_back or leapt or ending):
            raise NotConverged("the step passes a singular point")
        if ending:
            raise CurveEnds(ending)
        if turned_back or (crossed and not self._crossable):
            raise CurveEnds(MEETS_ANOTHER)

    def _end_on(self, point: Point, nearest: Floats) -> str:
        """Why the family ends on a new point, whose least distances from the bodies are given in their Hill radii."""
        shooting = point.shooting
        model = shooting.model
        if shooting.through_collisions:  # a node is kept out of close passes, so it is near a body only if all is
            nearest = distances(model, shooting.node_states(point.variables)[0]) / hill_radii(model)
        for body, radius, distance in zip(_BODIES, hill_radii(model), nearest, strict=True):
            # Deep inside an oblate body, its harmonics would outweigh its mass.
            if distance < COLLISION or distance * radius < core_of(model, body):
                return f"shrinks onto the {body}" if shooting.through_collisions else f"collides with the {body}"
        if point.period > max(LONG_PERIOD / 4, 2 * self.start.period):
            return "grows ever longer in period"
        # Hill's vertical family grows only along z. A collision ends it, unless those are passed.
        axes = shooting.size // 2 if shooting.through_collisions else 2
        if abs(point.variables[:axes]).max() > _SETTINGS.farthest:
            return "grows ever larger"
        return TOO_LONG if len(self.pieces) + 1 >= self._steps else ""

    def _first_member_within(self, piece: Piece) -> Point | None:
        """The family's first member, if this piece passes through it again."""
        start, shooting = self.start, piece.first.shooting
        if len(self.pieces) < 4 or not shooting.mirrors or not piece.chord[-1]:
            return None
        if not 0 < (start.period - piece.first.period) / piece.chord[-1] <= 1:
            return None
        shift = start.period * (start.shooting.fractions[0] - shooting.fractions[0])
        variables = np.append(propagate(shooting.model, start.variables[:-1], shift, tol=TOL).state, start.period)
        apart = np.linalg.norm((piece.guess(np.linspace(0, 1, 101)) - variables) / piece.scale, axis=1).min()
        return point_at(shooting, variables, piece.chord) if apart < _SETTINGS.same_member * piece.length else None
