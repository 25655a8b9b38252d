"""The search along a family: for the members with a given measure, and for bifurcations."""

from collections.abc import Callable, Iterable, Iterator
from functools import cache

import numpy as np

from .._base._arrays import Floats
from .._base._notes import note
from . import _measures
from ._equations import PeriodicShooting
from ._pieces import Piece

# A number for each of several members, given as rows of variables.
Gauge = Callable[[PeriodicShooting, Floats], Floats]

# The multipliers are sampled this often in each piece. Programs index the bifurcations at +1 and −1, so their search
# stays as it was released. The finer one also finds a pair that turns twice within a piece, as in the DPOs of Charon.
_PARTS, _FINE_PARTS = 4, 12


def member_and_neighbour(piece: Piece, share: float) -> Floats:
    """The variables of a member and of a close neighbour, toward the middle of the piece."""
    return piece.members(np.array([share, share + (1e-3 if share < 0.5 else -1e-3)]))


def reduced_monodromy(shooting: PeriodicShooting, variables: Floats) -> Floats:
    return _measures.reduced_monodromy(shooting.model, shooting.node_states(variables)[:, 0], variables[:, -1])


def bifurcations(pieces: list[Piece], multiplier: complex) -> Iterator[tuple[Piece, float]]:
    """Where a pair of multipliers passes through a point of the unit circle."""

    def gauge(shooting: PeriodicShooting, variables: Floats) -> Floats:
        # The multipliers come in reciprocal pairs, which makes this quotient real.
        return (np.linalg.det(reduced_monodromy(shooting, variables) - multiplier * np.eye(4)) / multiplier**2).real

    return _clear_roots(pieces, gauge, _FINE_PARTS if multiplier.imag else _PARTS)


def collisions_of_multipliers(pieces: list[Piece]) -> Iterator[tuple[Piece, float]]:
    """Where two pairs meet, and become a complex quadruplet or cease to be one."""

    def discriminant(shooting: PeriodicShooting, variables: Floats) -> Floats:
        """Of s² + αs + β − 2, whose roots are λ + 1/λ for each pair."""
        alpha, beta = _measures.broucke(reduced_monodromy(shooting, variables))
        return alpha**2 - 4 * (beta - 2)

    return _clear_roots(pieces, discriminant, _FINE_PARTS)


def _clear_roots(pieces: list[Piece], gauge: Gauge, parts: int) -> Iterator[tuple[Piece, float]]:
    """The roots of a function of the multipliers.

    A family begins and may end at such a point, and near a collision the multipliers lose their digits, so a
    root counts only if the sign around it stands well above the error.
    """
    remaining, failures = iter(pieces), []
    for _ in pieces:  # the search goes on after a piece in which a member does not converge
        try:
            for piece, share in roots(remaining, gauge, parts=parts):
                inner = piece.length > 1e-3 and not (piece is pieces[0] and share < 1e-3)
                if inner and _stands_above_the_error(piece, share, gauge):
                    yield piece, share
            break
        except RuntimeError as failure:
            failures.append(failure)
    if failures:
        note(f"The search for bifurcations left out {len(failures)} of {len(pieces)} steps, because {failures[0]}.")


def _stands_above_the_error(piece: Piece, share: float, gauge: Gauge) -> bool:
    shooting = piece.first.shooting
    around = piece.members(np.clip(share + np.array([-0.02, 0.02]), 0, 1))
    values = gauge(shooting, around)
    error = abs(gauge(shooting, around * (1 + 1e-14)) - values).max()
    return bool(abs(values).max() > 100 * error)


def roots(pieces: Iterable[Piece], gauge: Gauge, level: float = 0.0, parts: int = 1) -> Iterator[tuple[Piece, float]]:
    """Each member at which the gauge passes `level`, in order, as a piece and a share of it.

    Where the gauge turns back near the level, the turning point is sought too: two roots can hide there.
    """
    from scipy.optimize import brentq

    @cache  # brentq asks again for the ends
    def excess(share: float, piece: Piece) -> float:
        return float(gauge(piece.first.shooting, piece.members(np.array([share])))[0]) - level

    for piece, shares, values in outline(pieces, gauge, level, parts):
        for i in np.flatnonzero((values[:-1] != level) & ((values[:-1] - level) * (values[1:] - level) <= 0)):
            ends = [excess(share, piece) for share in shares[i : i + 2]]
            if ends[0] * ends[1] < 0:
                yield piece, brentq(excess, shares[i], shares[i + 1], (piece,), xtol=1e-11)
            else:  # a root on an end, within rounding
                yield piece, shares[i + int(abs(ends[1]) < abs(ends[0]))]


def outline(
    pieces: Iterable[Piece], gauge: Gauge, level: float | None, parts: int = 1
) -> Iterator[tuple[Piece, Floats, Floats]]:
    """Shares of each piece and the gauge there, with the turning points near `level`, or with all of them."""
    from scipy.optimize import minimize_scalar

    last = None
    for piece in pieces:
        shooting = piece.first.shooting
        shares = np.r_[0, 1e-3, np.arange(1, parts) / parts, 1 - 1e-3, 1]
        values = gauge(shooting, piece.guess(shares) if parts == 1 else piece.remembered_members(shares))
        early, late = (values[1] - values[0]) * 1e3, (values[-1] - values[-2]) * 1e3
        shares, values = np.delete(shares, [1, -2]), np.delete(values, [1, -2])
        values[0], last = values[0] if last is None else last, values[-1]
        near = level is None or abs(values - level).min() < abs(early) + abs(late)
        if early * late < 0 and near:
            sense = -np.sign(early)
            turn = minimize_scalar(
                lambda share: sense * gauge(shooting, piece.members(np.array([share])))[0],  # noqa: B023
                bounds=(0, 1),
                options={"xatol": 1e-6},
            )
            place = np.searchsorted(shares, turn.x)
            shares, values = np.insert(shares, place, turn.x), np.insert(values, place, sense * turn.fun)
        yield piece, shares, values
