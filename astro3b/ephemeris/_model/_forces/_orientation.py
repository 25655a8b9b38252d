"""The axes on which a body's harmonics are given, as Chebyshev records for the integrators."""

import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike

from ...._base._arrays import Floats
from ...._base._extras import need
from ....models._interface import DAY_S
from .._dates import J2000, to_dates
from .._spk import chebyshev_records, naif_axes, opened_daf
from ._gravity import Gravity

# With its steady spin taken out, any body's matrix is fitted to 1e-12 by so many terms over so long.
CHEBYSHEV_TERMS, _RECORD_S = 12, 4 * DAY_S
_ARCSECOND = math.pi / 648_000

# From the IAU's report of 2015 (Archinal et al. 2018), in degrees: the pole's right ascension and declination, the
# prime meridian, its motion in a day, and the pole's two motions in a century.
_PLANETS = {
    "mercury": (281.0103, 61.4155, 329.5988, 6.1385108, -0.0328, -0.0049),
    "venus": (272.76, 67.16, 160.20, -1.4813688),
    "mars": (317.269202, 54.432516, 176.049863, 350.891982443297, -0.10927547, -0.05827105),
    "jupiter": (268.056595, 64.495303, 284.95, 870.536, -0.006499, 0.002413),
    "saturn": (40.589, 83.537, 38.90, 810.7939024, -0.036, -0.004),
}
_CENTURY = 36525
# Periodic terms of over 0.1″: an argument and its daily motion; the terms in right ascension, declination, meridian.
_PLANETS_TERMS = {
    "mercury": [
        [174.7910857, 4.092335, 0, 0, 0.01067257],
        [349.5821714, 8.184670, 0, 0, -0.00112309],
        [164.3732571, 12.277005, 0, 0, -0.00011040],
    ],
    "mars": [
        [198.991226, 19139.4819985 / _CENTURY, 0.000068, 0, 0],
        [226.292679, 38280.8511281 / _CENTURY, 0.000238, 0, 0],
        [249.663391, 57420.7251593 / _CENTURY, 0.000052, 0, 0],
        [79.398797, 0.5042615 / _CENTURY, 0.419057, 0, 0],
        [122.433576, 19139.9407476 / _CENTURY, 0, 0.000051, 0],
        [43.058401, 38280.8753272 / _CENTURY, 0, 0.000141, 0],
        [57.663379, 57420.7517205 / _CENTURY, 0, 0.000031, 0],
        [166.325722, 0.5042615 / _CENTURY, 0, 1.591274, 0],
        [129.071773, 19140.0328244 / _CENTURY, 0, 0, 0.000145],
        [36.352167, 38281.0473591 / _CENTURY, 0, 0, 0.000157],
        [56.668646, 57420.9295360 / _CENTURY, 0, 0, 0.000040],
        [95.391654, 0.5042615 / _CENTURY, 0, 0, 0.584542],
    ],
    "jupiter": [
        [99.360714, 4850.4046 / _CENTURY, 0.000117, 0.000050, 0],
        [175.895369, 1191.9605 / _CENTURY, 0.000938, 0.000404, 0],
        [300.323162, 262.5475 / _CENTURY, 0.001432, 0.000617, 0],
        [114.012305, 6070.2476 / _CENTURY, 0.000030, -0.000013, 0],
        [49.511251, 64.3000 / _CENTURY, 0.002150, 0.000926, 0],
    ],
}
# That report leaves the Moon out, so its series is from the report of 2009 (Archinal et al. 2011).
_MOON = (269.9949, 66.5392, 38.3213, 13.17635815, 0.0031, 0.0130)
_LIBRATIONS = np.array(
    [
        [125.045, -0.0529921, -3.8787, 1.5419, 3.5610],
        [250.089, -0.1059842, -0.1204, 0.0239, 0.1208],
        [260.008, 13.0120009, 0.0700, -0.0278, -0.0642],
        [176.625, 13.3407154, -0.0172, 0.0068, 0.0158],
        [357.529, 0.9856003, 0, 0, 0.0252],
        [311.589, 26.4057084, 0.0072, -0.0029, -0.0066],
        [134.963, 13.0649930, 0, 0.0009, -0.0047],
        [276.617, 0.3287146, 0, 0, -0.0046],
        [34.226, 1.7484877, 0, 0, 0.0028],
        [15.134, -0.1589763, -0.0052, 0.0008, 0.0052],
        [119.743, 0.0036096, 0, 0, 0.0040],
        [239.961, 0.1643573, 0, 0, 0.0019],
        [25.053, 12.9590088, 0.0043, -0.0009, -0.0044],
    ]
)
_MEAN_EARTH_FROM_PRINCIPAL = (67.92, 78.56, 0.30)  # arcseconds about z, y and x, from NAIF's moon_080317.tf
_EARTH_TURNS_A_DAY = 1.00273781191135448
_NAIF_FRAME_CLASSES = {"earth": range(3000, 4000), "moon": range(31000, 32000)}  # by which their PCKs name them
_SAME_POLE_DEG, _SAME_SPIN = 2.0, 0.01  # no two of the bodies above are alike to within both


class Axes:
    """Records are numbered from the epoch and kept, so that they are the same in any window."""

    def __init__(self, body: str, gravity: Gravity, epoch_s: float, time_s: float) -> None:
        self._epoch_s, self.length = epoch_s, _RECORD_S / time_s
        self._matrices, self._spin_rad_s, self._span = _source(body, gravity, epoch_s)
        self.spin_rate, self._time_s, self._file = self._spin_rad_s * time_s, time_s, gravity.orientation
        self._kept: dict[int, Floats] = {}

    def records(self, earliest: float, latest: float) -> tuple[int, Floats]:
        """The number of the first, and the coefficients of each: shape (n, 9, terms)."""
        numbers = range(math.floor(earliest / self.length - 1e-6), math.floor(latest / self.length + 1e-6) + 1)
        for number in numbers:
            if number not in self._kept:
                self._kept[number] = self._fitted(number)
        return numbers[0], np.array([self._kept[number] for number in numbers])

    def _fitted(self, number: int) -> Floats:
        x = chebyshev.chebpts1(CHEBYSHEV_TERMS)
        since_epoch = (number + (x + 1) / 2) * _RECORD_S
        seconds = self._epoch_s + since_epoch
        if not self._span[0] <= seconds[0] <= seconds[-1] <= self._span[1]:
            first, last, wanted = (date[:10] for date in to_dates([*self._span, seconds.mean()], "TDB"))
            raise ValueError(
                f"{wanted} is outside the orientation data of {self._file}, from {first} to {last}, or within four "
                "days of their ends; give another PCK, or leave out orientation"
            )
        slow = _turn(2, -self._spin_rad_s * since_epoch) @ self._matrices(seconds)
        return np.linalg.solve(chebyshev.chebvander(x, CHEBYSHEV_TERMS - 1), slow.reshape(-1, 9)).T.astype(float)


def equator_of(body: str, seconds: float) -> Floats | None:
    """As columns on the ICRF, axes whose third is the body's pole; None if that is not known.

    The Earth's are the ICRF's own, as is usual for inclinations.
    """
    if body == "earth":
        return np.eye(3)
    if body == "moon":
        return _moon(np.array([seconds]))[0].T
    return _planet(body, np.array([seconds]))[0].T if body in _PLANETS else None


def map_axes(body: str, orientation: Any, epoch_s: float) -> tuple[Callable[[Floats], Floats], float]:
    """The matrices from the ICRF to the axes of a body's maps, at seconds of TDB; and its mean spin in rad/s.

    `orientation` is as for `Gravity`. The Moon's maps are on its mean-Earth axes, 0.03° from its principal ones.
    """
    if orientation is None and body not in ("earth", "moon", *_PLANETS):
        raise ValueError(f"the axes of {body!r} are not known, but only those of the Moon and of Mercury to Saturn")
    matrices, spin_rad_s, _ = _source(body, Gravity(orientation=orientation), epoch_s)
    if body == "moon" and not isinstance(orientation, tuple):
        return (lambda seconds: _principal_from_mean_earth().T @ matrices(seconds)), spin_rad_s
    return matrices, spin_rad_s


def _source(
    body: str, gravity: Gravity, epoch_s: float
) -> tuple[Callable[[Floats], Floats], float, tuple[float, float]]:
    """The matrices from the ICRF at seconds of TDB, the mean spin in rad/s, and the span of the data."""
    always = (-math.inf, math.inf)
    if isinstance(gravity.orientation, str):
        return _from_pck(Path(gravity.orientation), body)
    if gravity.orientation is None and body == "earth":
        return partial(_earth, _behind_tt_s(epoch_s)), 2 * math.pi * _EARTH_TURNS_A_DAY / DAY_S, always
    if gravity.orientation is None and body == "moon":
        return _moon, math.radians(_MOON[3]) / DAY_S, always
    if gravity.orientation is not None:
        return partial(_from_pole, gravity.orientation), math.radians(gravity.orientation[3]) / DAY_S, always
    if body not in _PLANETS:
        raise ValueError(f"the axes of {body!r} are not known; give Gravity(degree, file, orientation=...)")
    return partial(_planet, body), math.radians(_PLANETS[body][3]) / DAY_S, always


def _turn(axis: int, angles: Floats | float) -> Floats:
    """To axes that are turned about one of the old ones."""
    first, second = (axis + 1) % 3, (axis + 2) % 3
    matrices = np.zeros((*np.shape(angles), 3, 3))
    matrices[..., axis, axis] = 1
    matrices[..., first, first] = matrices[..., second, second] = np.cos(angles)
    matrices[..., first, second], matrices[..., second, first] = np.sin(angles), -np.sin(angles)
    return matrices


def _from_pole(elements: tuple[float, ...], seconds: Floats, periodic_terms: ArrayLike = ()) -> Floats:
    ascension, declination, meridian, daily, ascension_drift, declination_drift = (*elements, 0, 0)[:6]
    days = seconds / DAY_S
    start, motion, in_ascension, in_declination, in_meridian = np.reshape(periodic_terms, (-1, 5)).T
    arguments = np.radians(start[:, None] + motion[:, None] * days)
    ascensions = np.radians(ascension + ascension_drift * days / _CENTURY + in_ascension @ np.sin(arguments))
    declinations = np.radians(declination + declination_drift * days / _CENTURY + in_declination @ np.cos(arguments))
    meridians = np.radians(meridian + daily * days + in_meridian @ np.sin(arguments))
    return _turn(2, meridians) @ _turn(0, np.pi / 2 - declinations) @ _turn(2, np.pi / 2 + ascensions)


def _planet(body: str, seconds: Floats) -> Floats:
    return _from_pole(_PLANETS[body], seconds, _PLANETS_TERMS.get(body, ()))


def _moon(seconds: Floats) -> Floats:
    """Its principal axes. The IAU's series gives the mean-Earth ones."""
    return _principal_from_mean_earth() @ _from_pole(_MOON, seconds, _LIBRATIONS)


def _principal_from_mean_earth() -> Floats:
    about_z, about_y, about_x = (angle * _ARCSECOND for angle in _MEAN_EARTH_FROM_PRINCIPAL)
    return _turn(2, about_z) @ _turn(1, about_y) @ _turn(0, about_x)


def _behind_tt_s(epoch_s: float) -> float:
    """UT1 is taken to be UTC as of the epoch, which leap seconds keep within 0.9 s of it."""
    erfa = need("erfa", "ephemeris").ufunc
    return 32.184 + float(erfa.dat(*erfa.jd2cal(J2000, epoch_s / DAY_S)[:4])[0])


def _earth(behind_tt_s: float, seconds: Floats) -> Floats:
    """Precession, nutation and spin, without polar motion."""
    whole, rest = np.divmod(seconds, DAY_S)
    days = J2000 + whole
    return need("erfa", "ephemeris").ufunc.c2t00b(days, rest / DAY_S, days, (rest - behind_tt_s) / DAY_S, 0.0, 0.0)


class _PckSegment(NamedTuple):
    first: float
    last: float
    frame_class: int  # NAIF's number for the body's axes
    base: Floats  # the matrix from the ICRF to the axes from which its Euler angles are measured
    start: float
    length: float
    records: Floats

    def euler_angles(self, second: float) -> Floats:
        record = min(max(int((second - self.start) // self.length), 0), len(self.records) - 1)
        return chebyshev.chebval(2 * ((second - self.start) / self.length - record) - 1, self.records[record].T)

    def matrix(self, second: float) -> Floats:
        node, tilt, spin = self.euler_angles(second)
        return _turn(2, spin) @ _turn(0, tilt) @ _turn(2, node) @ self.base

    @property
    def spin_rad_s(self) -> float:
        """Over its first minute."""
        turned = self.matrix(self.first + 60) @ self.matrix(self.first).T
        return math.atan2(turned[0, 1], turned[0, 0]) / 60

    def is_of(self, body: str) -> bool:
        """By NAIF's number for the Earth and the Moon, and by the pole and the spin wherever those are known."""
        if any(self.frame_class in numbers and body != name for name, numbers in _NAIF_FRAME_CLASSES.items()):
            return False
        if body not in (*_NAIF_FRAME_CLASSES, *_PLANETS):
            return True
        matrices, spin_rad_s, _ = _source(body, Gravity(), self.first)
        cosine = matrices(np.array([self.first]))[0, 2] @ self.matrix(self.first)[2]
        return cosine > math.cos(math.radians(_SAME_POLE_DEG)) and abs(self.spin_rad_s / spin_rad_s - 1) < _SAME_SPIN


def _pck_segments(path: Path) -> list[_PckSegment]:
    segments = []
    with opened_daf(path, "PCK") as (daf, summaries):
        for first, last, frame_class, frame, form, low, high in summaries:
            if form != 2:
                raise ValueError(f"it has a segment of type {form}, and only type 2 is read")
            records = chebyshev_records(daf, low, high, 3)
            segments.append(_PckSegment(first, last, frame_class, naif_axes(frame), *records))
    return segments


def _from_pck(path: Path, body: str) -> tuple[Callable[[Floats], Floats], float, tuple[float, float]]:
    every = _pck_segments(path)
    segments = [segment for segment in every if segment.is_of(body)]
    if not segments:
        whose = [name for name in (*_NAIF_FRAME_CLASSES, *_PLANETS) if every and every[0].is_of(name)]
        raise ValueError(f"{path} holds the orientation of {(whose or ['another body'])[0]}, not that of {body}")
    if len({segment.frame_class for segment in segments}) > 1:
        raise ValueError(f"{path} holds several sets of axes that could be those of {body}; give a PCK with one")
    span = min(segment.first for segment in segments), max(segment.last for segment in segments)

    def matrix(second: float) -> Floats:
        for segment in reversed(segments):
            if segment.first <= second <= segment.last:
                return segment.matrix(second)
        raise ValueError(f"{to_dates(second, 'TDB')[0][:10]} is in a gap of the orientation data of {path}")

    return (lambda seconds: np.array([matrix(second) for second in seconds])), segments[-1].spin_rad_s, span
