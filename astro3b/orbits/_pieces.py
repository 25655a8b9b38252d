"""The points of a family that a continuation reaches, and the members between two of them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._base._arrays import Floats
from .._numerics._continuation import correct_across
from .._numerics._dense import Roots, normalised
from .._numerics._stops import Stop
from ..models._for_kernels import rates
from ._equations import PeriodicShooting
from ._motion import jacobi_gradient

LONG_PERIOD = 200.0  # over so many revolutions, resonances cross a family constantly, in gaps too narrow to matter
# Near Kepler's problem the equations hardly tell a family from its neighbours. With a singular value below this,
# rounding moves a member by over 1e-3, and where the continuation stops differs from one processor to the next.
_BLUR = 2e-12
_MOST_HALVINGS = 8


@dataclass(frozen=True, eq=False)
class Point:
    """A member, and the direction in which its family goes on."""

    shooting: PeriodicShooting
    variables: Floats
    tangent: Floats
    sign: float = 0.0  # of the determinant that vanishes where another family crosses; 0 if it is not known

    def reversed(self) -> "Point":
        return Point(self.shooting, self.variables, -self.tangent, -self.sign)

    @property
    def period(self) -> float:
        return self.variables[-1]

    @property
    def blurred(self) -> bool:
        """Whether rounding, rather than the equations, decides where this member lies."""
        singular_values = null_space(self.shooting, self.variables)[1]
        return bool(singular_values[len(self.variables) - 2] < _BLUR)

    @property
    def rates(self) -> Floats:
        """Of the Jacobi constant and of the period, along the family."""
        shooting = self.shooting
        state = shooting.node_states(self.variables)[0]
        change = np.linalg.solve(shooting.coordinate_gradient(state), self.tangent[: shooting.size])
        return np.array([jacobi_gradient(shooting.model, state) @ change, self.tangent[-1]])


def _phase_shift(shooting: PeriodicShooting, variables: Floats) -> Floats:
    """The direction in which the nodes slide along the orbit. That changes nothing, so it has to be ruled out."""
    states = shooting.node_states(variables)
    along = shooting.coordinate_gradient(states) @ rates(shooting.model, states)[..., None]
    return np.column_stack([along.reshape(len(variables), -1), np.zeros(len(variables))])


def null_space(shooting: PeriodicShooting, variables: Floats) -> tuple[Floats, Floats, Floats]:
    """The scaled Jacobian, its singular values, and its right singular vectors as rows, the last ones null."""
    scale = shooting.scale(variables)
    residuals, jacobians = shooting.equations(variables[None])
    jacobian = normalised(residuals[0], jacobians[0], scale)[1]
    if not shooting.mirrors:
        shift = _phase_shift(shooting, variables[None])[0] / scale
        jacobian = np.vstack([jacobian, shift / np.linalg.norm(shift)])
    return jacobian, *np.linalg.svd(jacobian)[1:]


def point_at(shooting: PeriodicShooting, variables: Floats, heading: Floats) -> Point:
    """With the tangent that points along `heading`, not against it."""
    scale = shooting.scale(variables)
    jacobian, _, vectors = null_space(shooting, variables)
    tangent = vectors[-1] * np.copysign(1, vectors[-1] @ (heading / scale))
    square = np.vstack([jacobian, tangent])
    if not shooting.mirrors:
        # The Jacobi integral makes one equation redundant. Its gradient, as a last column, makes the matrix square.
        states = shooting.node_states(variables)
        gradients = jacobi_gradient(shooting.model, np.vstack([states[1:], states[-1]]))
        gradients[-1] *= -1
        square = np.column_stack([square, np.append(gradients.ravel(), [0, 0])])
    sign = np.linalg.slogdet(square)[0] if variables[-1] < LONG_PERIOD else 0.0
    return Point(shooting, variables, tangent * scale, sign)


def members_across(
    shooting: PeriodicShooting, guesses: Floats, headings: Floats, scale: Floats, iterations: int = 10
) -> Roots:
    """The members in the planes through the guesses, at right angles to `headings`, and at the guesses' phases."""
    normals = headings[:, None] / scale**2
    if not shooting.mirrors:
        normals = np.concatenate([normals, _phase_shift(shooting, guesses)[:, None] / scale**2], axis=1)
    return correct_across(
        shooting.equations, guesses, normals, scale, iterations=iterations, trust_radius=0.1, tol=shooting.accuracy
    )


@dataclass(frozen=True, eq=False)
class Piece:
    """One step of a family. Both ends are in the variables of `first.shooting`."""

    first: Point
    last: Point

    def reversed(self) -> "Piece":
        return Piece(self.last.reversed(), self.first.reversed())

    @property
    def chord(self) -> Floats:
        return self.last.variables - self.first.variables

    @cached_property
    def length(self) -> float:
        return float(np.linalg.norm(self.chord / self.scale))

    @cached_property
    def scale(self) -> Floats:
        return self.first.shooting.scale(self.first.variables)

    @cached_property
    def _cubic(self) -> Floats:
        """The coefficients of Hermite's cubic through both ends."""
        chord = self.chord
        early, late = (
            end.tangent * self.length / np.linalg.norm(end.tangent / self.scale) for end in (self.first, self.last)
        )
        return np.array([self.first.variables, early, 3 * chord - 2 * early - late, early + late - 2 * chord])

    def guess(self, shares: Floats) -> Floats:
        """Variables near the members at those shares of the step, also beyond its ends."""
        return shares[:, None] ** np.arange(4) @ self._cubic

    def members(self, shares: Floats) -> Floats:
        """The variables of the members at those shares of the step."""
        variables = self.guess(shares)
        inner = np.flatnonzero((shares > 0) & (shares < 1))
        if len(inner):
            chords = np.tile(self.chord, (len(inner), 1))
            roots = members_across(self.first.shooting, variables[inner], chords, self.scale)
            variables[inner] = roots.unknowns
            for row, stop in zip(inner[~roots.converged], roots.stops[~roots.converged], strict=True):
                variables[row] = self._by_bisection(shares[row], Stop(stop))
        return variables

    def remembered_members(self, shares: Floats) -> Floats:
        """The same, for shares that each search for bifurcations asks for again."""
        if (key := shares.tobytes()) not in self._remembered:
            self._remembered[key] = self.members(shares)
        return self._remembered[key]

    @cached_property
    def _remembered(self) -> dict[bytes, Floats]:
        return {}

    def _by_bisection(self, share: float, first_stop: Stop) -> Floats:
        """A member that its first guess missed, reached through members ever nearer to it."""
        piece = self
        for _ in range(_MOST_HALVINGS):
            if (wanted := self._closed_member(piece, share)) is not None:
                return wanted
            if (halfway := self._closed_member(piece, 0.5)) is None:
                break
            middle = point_at(self.first.shooting, halfway, piece.chord)
            if share < 0.5:
                piece, share = Piece(piece.first, middle), 2 * share
            else:
                piece, share = Piece(middle, piece.last), 2 * share - 1
        raise RuntimeError(
            f"a member of this family with a period near {self.first.period:.6g} did not converge: {first_stop.reason}"
        )

    def _closed_member(self, part: "Piece", share: float) -> Floats | None:
        """It is judged by its residual alone. Close to Kepler's problem, the steps follow rounding long afterwards."""
        shooting = self.first.shooting
        variables = members_across(shooting, part.guess(np.array([share])), part.chord[None], self.scale).unknowns
        residuals, _ = normalised(*shooting.equations(variables), self.scale)
        return variables[0] if abs(residuals).max() < shooting.accuracy else None
