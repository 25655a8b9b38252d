"""Pseudo-arclength continuation: the one loop that follows every family."""

import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import count

import numpy as np

from .._base._arrays import Bools, Floats, Ints
from .._numerics._newton import newton, normalised
from ..models._for_kernels import rates
from ..propagation import propagate
from ._equations import Shooting
from ._motion import TOL, jacobi_gradient

LOOP = "closes on itself"

# Steps are in the scaled unknowns, in which 1 is about the orbit's distance from the nearest body.
_FIRST_STEP, _LONGEST_STEP = 0.01, 0.15
_SHORTEST_STEP = 1e-7
_RESOLUTION = 1e-4  # a singular point that persists in a step this short is real, not a jump to a neighbouring family
_MOST_STEPS = 1500  # several times what any named family of the Earth and the Moon takes
# A step is taken again at half the length if the member lies farther from its guess than this share of the step, or if
# the family turns by more than this many radians. The next step aims well below both. Found by trial on JPL's families.
_WORST_MISS, _WORST_BEND = 0.1, 0.3
_USUAL_MISS, _USUAL_BEND = 0.02, 0.15
_CLOSE_PASS = 0.1  # Hill radii; nearer than this, a change of the sense of a pass means a collision in between
_SHORT_PERIOD, _LONG_PERIOD = 7.0, 200.0  # below the first, no orbit magnifies rounding enough to matter
# Near Kepler's problem the equations hardly tell a family from its neighbours. With a singular value below this,
# rounding moves a member by over 1e-3, and where the continuation stops differs from one processor to the next.
_BLUR = 2e-12
_FARTHEST = 100.0  # beyond this, the two bodies act as one
_COLLISION = 3e-4  # Hill radii of that body: 18 km from the Moon's centre


@dataclass(frozen=True, eq=False)
class Point:
    """A member, and the direction in which its family goes on. `sign` is 0 where it is not known."""

    shooting: Shooting
    unknowns: Floats
    tangent: Floats
    sign: float = 0.0  # of the determinant that vanishes where another family crosses

    def reversed(self) -> "Point":
        return Point(self.shooting, self.unknowns, -self.tangent, -self.sign)

    @property
    def blurred(self) -> bool:
        """Whether rounding, rather than the equations, decides where this member lies."""
        return bool(null_space(self.shooting, self.unknowns)[1][len(self.unknowns) - 2] < _BLUR)

    @property
    def slopes(self) -> Floats:
        """The rates of the Jacobi constant and of the period along the family."""
        shooting, state = self.shooting, self.shooting.nodes(self.unknowns)[0]
        change = np.linalg.solve(shooting.coordinate_gradient(state), self.tangent[: shooting.size])
        return np.array([jacobi_gradient(shooting.model, state) @ change, self.tangent[-1]])


def _slide(shooting: Shooting, unknowns: Floats) -> Floats:
    """The direction in which the nodes slide along the orbit. That changes nothing, so it has to be ruled out."""
    nodes = shooting.nodes(unknowns)
    along = shooting.coordinate_gradient(nodes) @ rates(shooting.model, nodes)[..., None]
    return np.pad(along.reshape(len(unknowns), -1), [(0, 0), (0, 1)])


def null_space(shooting: Shooting, unknowns: Floats) -> tuple[Floats, Floats, Floats]:
    """The scaled Jacobian, its singular values, and its right singular vectors as rows, the last ones null."""
    scale = shooting.scale(unknowns)
    residual, jacobian = shooting.equations(unknowns[None])
    jacobian = normalised(residual[0], jacobian[0], scale)[1]
    if not shooting.mirrors:
        slide = _slide(shooting, unknowns[None])[0] / scale
        jacobian = np.vstack([jacobian, slide / np.linalg.norm(slide)])
    return jacobian, *np.linalg.svd(jacobian)[1:]


def point_at(shooting: Shooting, unknowns: Floats, heading: Floats) -> Point:
    scale = shooting.scale(unknowns)
    jacobian, _, vectors = null_space(shooting, unknowns)
    tangent = vectors[-1] * np.copysign(1, vectors[-1] @ (heading / scale))
    square = np.vstack([jacobian, tangent])
    if not shooting.mirrors:
        # The Jacobi integral makes one equation redundant. Its gradient, as a last column, makes the matrix square.
        nodes = shooting.nodes(unknowns)
        slopes = jacobi_gradient(shooting.model, np.vstack([nodes[1:], nodes[-1]]))
        slopes[-1] *= -1
        square = np.column_stack([square, np.append(slopes.ravel(), [0, 0])])
    # Over many revolutions, resonances flip the sign constantly, across gaps too narrow to matter.
    sign = np.linalg.slogdet(square)[0] if unknowns[-1] < _LONG_PERIOD else 0.0
    return Point(shooting, unknowns, tangent * scale, sign)


def project(shooting: Shooting, guesses: Floats, heading: Floats, scale: Floats) -> tuple[Floats, Bools]:
    """The members that lie level with the guesses, across `heading`, and which were found."""
    normals = heading[:, None] / scale**2
    if not shooting.mirrors:
        normals = np.concatenate([normals, _slide(shooting, guesses)[:, None] / scale**2], axis=1)

    def equations(unknowns: Floats, which: Ints) -> tuple[Floats, Floats]:
        residual, jacobian = shooting.equations(unknowns)
        level = ((unknowns - guesses[which])[:, None] * normals[which]).sum(axis=2)
        return np.concatenate([residual, level], axis=1), np.concatenate([jacobian, normals[which]], axis=1)

    return newton(equations, guesses, scale, iterations=10, reach=0.1, tol=shooting.accuracy)


@dataclass(frozen=True, eq=False)
class Piece:
    """One step of a family. Both ends are in the unknowns of `first.shooting`."""

    first: Point
    last: Point

    def reversed(self) -> "Piece":
        return Piece(self.last.reversed(), self.first.reversed())

    @cached_property
    def length(self) -> float:
        return float(np.linalg.norm((self.last.unknowns - self.first.unknowns) / self.scale))

    @cached_property
    def scale(self) -> Floats:
        return self.first.shooting.scale(self.first.unknowns)

    @cached_property
    def _cubic(self) -> Floats:
        """The coefficients of Hermite's cubic through both ends."""
        chord = self.last.unknowns - self.first.unknowns
        early, late = (
            end.tangent * self.length / np.linalg.norm(end.tangent / self.scale) for end in (self.first, self.last)
        )
        return np.array([self.first.unknowns, early, 3 * chord - 2 * early - late, early + late - 2 * chord])

    def guess(self, share: Floats) -> Floats:
        """Unknowns near the members at those shares of the step, also beyond its ends."""
        return share[:, None] ** np.arange(4) @ self._cubic

    def _halved(self, share: float) -> Floats:
        """A member that its first guess missed, reached through members ever nearer to it."""
        piece, shooting = self, self.first.shooting
        for _ in range(8):
            chord = (piece.last.unknowns - piece.first.unknowns)[None]
            for place in (share, 0.5):
                unknowns = project(shooting, piece.guess(np.array([place])), chord, self.scale)[0]
                # Close to Kepler's problem, steps along the family follow rounding long after the orbit has closed.
                closed = abs(normalised(*shooting.equations(unknowns), self.scale)[0]).max() < shooting.accuracy
                if closed and place == share:
                    return unknowns[0]
            if not closed:
                break
            middle = point_at(shooting, unknowns[0], chord[0])
            piece, share = (
                (Piece(piece.first, middle), 2 * share) if share < 0.5 else (Piece(middle, piece.last), 2 * share - 1)
            )
        raise RuntimeError(f"a member of this family with a period near {self.first.unknowns[-1]:.6g} did not converge")

    def members(self, share: Floats) -> Floats:
        """The unknowns of the members at those shares of the step."""
        unknowns, inner = self.guess(share), (share > 0) & (share < 1)
        if inner.any():
            chord = np.tile(self.last.unknowns - self.first.unknowns, (int(inner.sum()), 1))
            unknowns[inner], found = project(self.first.shooting, unknowns[inner], chord, self.scale)
            for i in np.flatnonzero(inner)[~found]:
                unknowns[i] = self._halved(share[i])
        return unknowns


class Path:
    """A family, followed from `start` only as far as it is asked for. Iterating gives its pieces.

    `ending(point)` may give a reason to stop before that point. With `crossable`, the family goes on
    through a point where another one crosses it.
    """

    def __init__(self, start: Point, ending: Callable[[Point], str] = lambda _: "", crossable: bool = True) -> None:
        self.pieces: list[Piece] = []
        self.start, self.end = start, ""
        self._front, self._step, self._spin = start, _FIRST_STEP, np.zeros((2, 3))
        self._ending, self._crossable = ending, crossable
        self._anchor: Point | None = None  # the last point reached by a step of ordinary length
        self._lock = threading.Lock()

    def __iter__(self) -> Iterator[Piece]:
        for index in count():
            with self._lock:
                if index == len(self.pieces) and not self.end:
                    self.end = self._extend()
            if index == len(self.pieces):
                return
            yield self.pieces[index]

    def _home(self, piece: Piece) -> Point | None:
        """The family's first member, if this piece passes through it again."""
        if len(self.pieces) < 4 or not piece.first.shooting.mirrors:
            return None
        start, shooting = self.pieces[0].first, piece.first.shooting
        period, chord = start.unknowns[-1], piece.last.unknowns - piece.first.unknowns
        share = (period - piece.first.unknowns[-1]) / chord[-1] if chord[-1] else np.inf
        if not 0 < share <= 1:
            return None
        shift = period * (start.shooting.fractions[0] - shooting.fractions[0])
        unknowns = np.append(propagate(shooting.model, start.unknowns[:-1], shift, tol=TOL).state, period)
        apart = np.linalg.norm((piece.guess(np.linspace(0, 1, 101)) - unknowns) / piece.scale, axis=1).min()
        return point_at(shooting, unknowns, chord) if apart < 0.02 * piece.length else None

    def _extend(self) -> str:
        """Add one piece, and say why if it is the last."""
        front, step = self._front, self._step
        shooting = front.shooting
        scale = shooting.scale(front.unknowns)
        heading = front.tangent / np.linalg.norm(front.tangent / scale)
        previous = self.pieces[-1] if self.pieces else None
        while step > _SHORTEST_STEP:
            guess = front.unknowns + step * heading
            if previous and previous.last.unknowns is front.unknowns:
                guess = previous.guess(np.array([1 + step / previous.length]))[0]
            found, converged = project(shooting, guess[None], heading[None], scale)
            miss = float(np.linalg.norm((found[0] - guess) / scale)) / step
            if not converged[0] or miss > _WORST_MISS:
                step /= 2
                continue
            point = point_at(shooting, found[0], heading)
            direction = point.tangent / scale
            bend = float(np.linalg.norm(direction / np.linalg.norm(direction) - heading / scale))
            crossed = front.sign * point.sign < 0
            # Where a family ends on a more symmetric one, it turns back over its own mirror images.
            # Rounding can spread the signs of that over a few very short steps, so they are compared with the anchor.
            anchor = self._anchor or point
            flips = anchor.slopes * point.slopes < 0
            turned = flips[0] and (flips[1] or anchor.sign * point.sign < 0)
            # A step can leap over a collision, after which the orbit passes the body the other way round.
            passes = shooting.passes(point.unknowns)
            nearest, spin = passes.nearest
            leapt = ((nearest < _CLOSE_PASS) & ((spin * self._spin).sum(axis=1) < 0)).any()
            ending = self._ending(point)
            if bend > _WORST_BEND or (step > _RESOLUTION and (crossed or turned or leapt or ending)):
                step /= 2
                continue
            if turned or ending or (crossed and not self._crossable):
                return ending or "meets another family"

            if point.unknowns[-1] > _SHORT_PERIOD and not shooting.closes(point.unknowns):
                return "grows too sensitive to compute"
            if home := self._home(Piece(front, point)):
                self.pieces.append(Piece(front, home))
                return LOOP

            shooting, unknowns, tangent = shooting.remeshed(point.unknowns, point.tangent, passes)
            moved = unknowns is not point.unknowns
            onward = point_at(shooting, unknowns, tangent) if moved else Point(shooting, unknowns, tangent, point.sign)
            self._front, self._spin = onward, spin
            self._anchor = onward if step > 20 * _RESOLUTION else self._anchor
            growth = min(2, _USUAL_BEND / max(bend, 1e-3), (_USUAL_MISS / max(miss, 1e-6)) ** (1 / 3))
            self._step = min(_LONGEST_STEP, step * growth)
            self.pieces.append(Piece(front, point))
            if nearest.min() < _COLLISION:
                return f"collides with the {('primary', 'secondary')[nearest.argmin()]}"
            if unknowns[-1] > max(_LONG_PERIOD / 4, 2 * self.pieces[0].first.unknowns[-1]):
                return "grows ever longer in period"
            if abs(unknowns[:2]).max() > _FARTHEST:
                return "grows ever larger"
            return "is followed no further" if len(self.pieces) >= _MOST_STEPS else ""
        return "cannot be followed further"
