"""Where some bodies are, seen from the first of them: the right segments of SPK files, added up at each time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.polynomial import chebyshev

from ..._base._arrays import Floats, Ints
from ...models._interface import DAY_S
from ._centres import name_of, number_of, same_point
from ._dates import to_dates
from ._spk import Segment, paths_of, segments_of

# A segment holds for this many seconds beyond its ends, so that rounding opens no gap between two that abut.
_GRACE_S = 1e-5
_MARS_BARYCENTRE, _MARS = 4, 499  # Phobos and Deimos part them by a quarter of a metre, so DE440 has only the first


@dataclass
class _Share:
    """A segment's part in each body's position, over a stretch of time in seconds of TDB from J2000."""

    segment: Segment
    signs: tuple[float, ...]
    since: float
    until: float


class EphemerisTable:
    """The motions of the points with those NAIF numbers, in a model's units and from its epoch."""

    def __init__(
        self,
        files: str | tuple[str, ...] | None,
        numbers: Sequence[int],
        gm_km3_s2: Sequence[float],
        epoch_s: float,
        units: tuple[float, float],
    ) -> None:
        paths = paths_of(files)
        self._source = " with ".join(path.name for path in paths)
        self.epoch_s, (self.length_km, self.time_s) = epoch_s, units
        self.masses = np.array(gm_km3_s2) * self.time_s**2 / self.length_km**3
        self._shares: list[_Share] = []
        self._spans: list[list[float]] = []  # the unbroken stretches over which every body is known
        self._unreadable: list[tuple[float, float, str]] = []

        segments = _leading_to(numbers, segments_of(paths))
        edges = sorted({edge for each in segments for edge in (each.first - _GRACE_S, each.last + _GRACE_S)})
        for since, until in pairwise(edges):
            middle = (since + until) / 2
            in_force = {each.target: each for each in segments if each.first - _GRACE_S < middle < each.last + _GRACE_S}
            self._add_era(since, until, numbers, [_chain(number, in_force) for number in numbers])
        if not self._spans and not self._unreadable:
            known = {number for each in segments_of(paths) for number in (each.target, each.centre)}
            absent = [name_of(number) for number in numbers if number not in known]
            centres = [number for number in numbers if number not in known and number % 100 == 99]
            remark = " (a planet's centre is not its system's barycenter)" if centres else ""
            raise ValueError(
                f"{self._source} has no {' or '.join(absent) or 'link between these bodies at any one time'}{remark}; "
                "name an SPK file that holds them all, or several (file=, or a command's --spk)"
            )

    def _add_era(
        self, since: float, until: float, numbers: Sequence[int], chains: list[tuple[list[Segment], int]]
    ) -> None:
        """Over an era, the same segments are in force."""
        if len({root for _, root in chains}) > 1:
            return
        shares = []
        for segment in dict.fromkeys(segment for chain, _ in chains for segment in chain):
            signs = tuple((segment in chain) - (segment in chains[0][0]) for chain, _ in chains)
            if any(signs) and segment.records is None:
                user = next(number for number, (chain, _) in zip(numbers, chains, strict=True) if segment in chain)
                self._unreadable.append((since, until, name_of(user)))
                return
            if any(signs):
                shares.append(_Share(segment, signs, since, until))
        running = {(each.segment, each.signs): each for each in self._shares if each.until == since}
        for share in shares:
            if (share.segment, share.signs) in running:
                running[share.segment, share.signs].until = until
            else:
                self._shares.append(share)
        if self._spans and self._spans[-1][1] == since:
            self._spans[-1][1] = until
        else:
            self._spans.append([since, until])

    def blend(self, body: int, share: float, other: Segment) -> None:
        """Move a body to that share of its own place, and the rest of that which another segment gives."""
        alone = np.eye(len(self.masses))[body]
        scaled = [replace(each, signs=tuple(each.signs * (1 - (1 - share) * alone))) for each in self._shares]
        self._shares = [*scaled, _Share(other, tuple((1 - share) * alone), -np.inf, np.inf)]

    def cover(self, earliest: float, latest: float) -> None:
        """Raise an error unless every body is known at all times from the one to the other."""
        first, last = self.epoch_s + earliest * self.time_s, self.epoch_s + latest * self.time_s
        lacking = first
        for since, until in self._spans:
            if since <= first <= until:
                if last <= until:
                    return
                lacking = last if until == self._spans[-1][1] else until + 1
        for since, until, name in self._unreadable:
            if since <= last and first <= until:
                raise ValueError(f"{self._source} gives {name!r} in another form than type 2 or 3 on J2000 axes")
        spans = " and ".join(f"{_day(since + 1)} to {_day(until)}" for since, until in self._spans[:5])
        at_an_edge = any(_day(lacking) in (_day(since + 1), _day(until)) for since, until in self._spans)
        hint = ". A transition also flies somewhat beyond its own dates" if at_an_edge else ""
        what = f"a part of {_day(lacking)}" if at_an_edge else _day(lacking)
        raise ValueError(f"{what} is outside the span of {self._source}, which is {spans or 'empty'}{hint}")

    def span_around(self, earliest: float, latest: float) -> tuple[float, float]:
        """The unbroken stretch over which every body is known, and which must hold those times."""
        self.cover(earliest, latest)
        first = self.epoch_s + earliest * self.time_s
        since, until = next(span for span in self._spans if span[0] <= first <= span[1])
        return (since + _GRACE_S - self.epoch_s) / self.time_s, (until - _GRACE_S - self.epoch_s) / self.time_s

    def motion(self, times: Floats) -> Floats:
        """Positions, velocities and accelerations at n times: shape (bodies, n, 3, 3)."""
        if len(self._spans) > 1:  # the times may lie on both sides of a gap
            for time in np.unique(times):
                self.cover(time, time)
        elif len(times):
            self.cover(times.min(), times.max())
        motion = np.zeros((len(self.masses), len(times), 3, 3))
        for share in self._shares:
            since, until = self._in_force(share)
            rows = (since <= times) & (times < until)
            if rows.any():
                own = self._evaluate(share.segment, times) * (rows / self.length_km)[:, None, None]
                for body in np.flatnonzero(share.signs):
                    motion[body] += share.signs[body] * own
        return motion

    def window(self, earliest: float, latest: float) -> Floats:
        """What the integrators take: the numbers of bodies and of segments; the masses; the signs; a `Segment` of
        _kernels/ephemeris.pxi for each; the records.

        The records are numbered from the epoch, so rounding is alike in any window.
        """
        self.cover(earliest, latest)
        ends = np.array([earliest - 1e-6, latest + 1e-6])
        shares = [each for each in self._shares if self._in_force(each)[0] <= ends[1]]
        shares = [each for each in shares if ends[0] <= self._in_force(each)[1]]
        signs = np.transpose([share.signs for share in shares])
        heads, blocks = [], []
        offset = 2 + len(self.masses) + signs.size + 8 * len(shares)
        for share in shares:
            segment = share.segment
            assert segment.records is not None
            low, high = self._place(segment, ends)[0]
            block = segment.records[low : high + 1] / self.length_km
            zero, into = divmod(self.epoch_s - segment.start, segment.length)
            heads += [-into / self.time_s, segment.length / self.time_s, low - zero, high - zero]
            heads += [block.shape[2], offset - (low - zero) * block[0].size, *self._in_force(share)]
            blocks.append(block.ravel())
            offset += block.size
        return np.concatenate([signs.shape, self.masses, signs.ravel(), heads, *blocks])

    def _in_force(self, share: _Share) -> tuple[float, float]:
        """In the model's time. At the ends of a span it runs on a little, since `cover` guards those."""
        since, until = ((each - self.epoch_s) / self.time_s for each in (share.since, share.until))
        if any(share.since == span[0] for span in self._spans):
            since -= 1e-6
        if any(share.until == span[1] for span in self._spans):
            until += 1e-6
        return since, until

    def _place(self, segment: Segment, times: Floats) -> tuple[Ints, Floats]:
        """The record for each time, and the time in it from −1 to 1."""
        assert segment.records is not None
        before, into = divmod(self.epoch_s - segment.start, segment.length)
        along = (into + times * self.time_s) / segment.length
        number = np.clip(np.floor(along), -before, len(segment.records) - 1 - before)
        return (before + number).astype(int), 2 * (along - number) - 1

    def _evaluate(self, segment: Segment, times: Floats) -> Floats:
        """The position in km and its first two derivatives by the model's time: shape (n, 3, 3)."""
        assert segment.records is not None
        number, x = self._place(segment, times)
        x = np.clip(x, -2, 2)  # beyond its ends a segment does not count, but it must stay finite
        terms, rate = segment.records.shape[2], 2 * self.time_s / segment.length
        basis = (chebyshev.chebvander(x, terms - 1) @ _derivatives(terms)).reshape(len(x), 3, terms)
        return basis @ segment.records[number].swapaxes(1, 2) * (rate ** np.arange(3))[:, None]


def offset_km(point: str, origin: str, seconds: Floats, files: tuple[str, ...]) -> Floats:
    """The states of one named point from another, in km and km/s. Of the SPK files, later ones take precedence."""
    if same_point(origin, point):
        return np.zeros((len(seconds), 6))
    numbers = [number_of(origin), number_of(point)]
    if all(segment.target != _MARS for segment in segments_of(paths_of(files))):
        numbers = [_MARS_BARYCENTRE if number == _MARS else number for number in numbers]
    return EphemerisTable(files, numbers, [0.0, 0.0], 0.0, (1.0, 1.0)).motion(seconds)[1, :, :2].reshape(-1, 6)


def _leading_to(numbers: Sequence[int], segments: list[Segment]) -> list[Segment]:
    """Those of these bodies, of their centres, of those centres' centres, and so on."""
    wanted, count = set(numbers), 0
    while len(wanted) > count:
        count = len(wanted)
        wanted |= {each.centre for each in segments if each.target in wanted}
    return [each for each in segments if each.target in wanted]


def _chain(number: int, in_force: dict[int, Segment]) -> tuple[list[Segment], int]:
    """The segments from a body to its centre, to that one's centre and so on; and the body at which they end."""
    chain: list[Segment] = []
    while number in in_force and in_force[number] not in chain:
        chain.append(in_force[number])
        number = in_force[number].centre
    return chain, number


def _day(seconds: float) -> str:
    if -2e11 < seconds < 2.5e11:  # beyond, ERFA has no calendar
        return to_dates(seconds, "TDB")[0][:10]
    return f"the year {2000 + seconds / 365.25 / DAY_S:.0f}"


@lru_cache
def _derivatives(terms: int) -> Floats:
    """Takes the values of the Chebyshev polynomials to those, their derivatives and their second derivatives."""
    once = np.zeros((terms, terms))
    once[: max(terms - 1, 1)] = chebyshev.chebder(np.eye(terms))
    return np.hstack([np.eye(terms), once, once @ once])
