"""The axes on which a body's harmonics are given, as Chebyshev records for the integrators."""

import math
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from numpy.polynomial import chebyshev

from ..._base._arrays import Floats
from ..._base._extras import need
from ...models._interface import DAY_S
from .._dates import to_dates
from ._gravity import Gravity

# With its steady spin taken out, any body's matrix is fitted to 1e-12 by so many terms over so long.
CHEBYSHEV_TERMS, _RECORD_S = 12, 4 * DAY_S
_J2000 = 2451545.0
_ARCSECOND = math.pi / 648_000

# From the IAU's report of 2009 (Archinal et al. 2011), in degrees: the pole's right ascension and declination, the
# prime meridian, its motion in a day, and the pole's two motions in a century.
_PLANETS = {
    "mercury": (281.0097, 61.4143, 329.5469, 6.1385025, -0.0328, -0.0049),
    "venus": (272.76, 67.16, 160.20, -1.4813688),
    "mars": (317.68143, 52.88650, 176.630, 350.89198226, -0.1061, -0.0609),
    "jupiter": (268.056595, 64.495303, 284.95, 870.536, -0.006499, 0.002413),
    "saturn": (40.589, 83.537, 38.90, 810.7939024, -0.036, -0.004),
}
_MOON = (269.9949, 66.5392, 38.3213, 13.17635815, 0.0031, 0.0130)
# The same report's librations: an argument and its daily motion; the terms in right ascension, declination, meridian.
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
    return _from_pole(_PLANETS[body], np.array([seconds]))[0].T if body in _PLANETS else None


def _source(
    body: str, gravity: Gravity, epoch_s: float
) -> tuple[Callable[[Floats], Floats], float, tuple[float, float]]:
    """The matrices from the ICRF at seconds of TDB, the mean spin in rad/s, and the span of the data."""
    always = (-math.inf, math.inf)
    if isinstance(gravity.orientation, str):
        return _from_pck(Path(gravity.orientation), body, epoch_s)
    if gravity.orientation is None and body == "earth":
        return partial(_earth, _behind_tt_s(epoch_s)), 2 * math.pi * _EARTH_TURNS_A_DAY / DAY_S, always
    if gravity.orientation is None and body == "moon":
        return _moon, math.radians(_MOON[3]) / DAY_S, always
    elements = gravity.orientation or _PLANETS.get(body)
    if elements is None:
        raise ValueError(f"the axes of {body!r} are not known; give Gravity(degree, file, orientation=...)")
    return partial(_from_pole, elements), math.radians(elements[3]) / DAY_S, always


def _turn(axis: int, angles: Floats | float) -> Floats:
    """To axes that are turned about one of the old ones."""
    first, second = (axis + 1) % 3, (axis + 2) % 3
    matrices = np.zeros((*np.shape(angles), 3, 3))
    matrices[..., axis, axis] = 1
    matrices[..., first, first] = matrices[..., second, second] = np.cos(angles)
    matrices[..., first, second], matrices[..., second, first] = np.sin(angles), -np.sin(angles)
    return matrices


def _from_pole(elements: tuple[float, ...], seconds: Floats, librations: Floats | float = 0.0) -> Floats:
    ascension, declination, meridian, daily, ascension_drift, declination_drift = (*elements, 0, 0)[:6]
    days = seconds / DAY_S
    mean = [ascension + ascension_drift * days / 36525, declination + declination_drift * days / 36525]
    angles = np.radians(np.array([*mean, meridian + daily * days]) + librations)
    return _turn(2, angles[2]) @ _turn(0, np.pi / 2 - angles[1]) @ _turn(2, np.pi / 2 + angles[0])


def _moon(seconds: Floats) -> Floats:
    """Its principal axes. The IAU's series gives the mean-Earth ones."""
    start, daily, in_ascension, in_declination, in_meridian = _LIBRATIONS.T
    arguments = np.radians(start[:, None] + daily[:, None] * seconds / DAY_S)
    terms = [in_ascension @ np.sin(arguments), in_declination @ np.cos(arguments), in_meridian @ np.sin(arguments)]
    about_z, about_y, about_x = (angle * _ARCSECOND for angle in _MEAN_EARTH_FROM_PRINCIPAL)
    return _turn(2, about_z) @ _turn(1, about_y) @ _turn(0, about_x) @ _from_pole(_MOON, seconds, np.array(terms))


def _behind_tt_s(epoch_s: float) -> float:
    """UT1 is taken to be UTC as of the epoch, which leap seconds keep within 0.9 s of it."""
    erfa = need("erfa", "ephemeris").ufunc
    return 32.184 + float(erfa.dat(*erfa.jd2cal(_J2000, epoch_s / DAY_S)[:4])[0])


def _earth(behind_tt_s: float, seconds: Floats) -> Floats:
    """Precession, nutation and spin, without polar motion."""
    whole, rest = np.divmod(seconds, DAY_S)
    days = _J2000 + whole
    return need("erfa", "ephemeris").ufunc.c2t00b(days, rest / DAY_S, days, (rest - behind_tt_s) / DAY_S, 0.0, 0.0)


def _from_pck(path: Path, body: str, epoch_s: float) -> tuple[Callable[[Floats], Floats], float, tuple[float, float]]:
    with open(path, "rb") as file:
        try:
            daf = need("jplephem.daf", "ephemeris").DAF(file)
            if daf.locidw != b"DAF/PCK":
                raise ValueError(f"it is a {daf.locidw.decode('latin-1')} file")
            segments = []
            for _, (first, last, _, frame, form, low, high) in daf.summaries():
                if (frame, form) != (1, 2):
                    raise ValueError("it has a segment that is not of type 2 on J2000 axes")
                start, length, size, count = daf.read_array(high - 3, high).tolist()
                rows = daf.map_array(low, high - 4).reshape(int(count), int(size))[:, 2:]
                segments.append((first, last, start, length, rows.reshape(int(count), 3, -1)))
        except (ValueError, TypeError, EOFError) as error:
            raise ValueError(f"{path} cannot give the orientation of {body!r}: {error}") from None
    span = min(segment[0] for segment in segments), max(segment[1] for segment in segments)

    def euler_angles(second: float) -> Floats:
        _, _, start, length, rows = max(segments[::-1], key=lambda each: each[0] <= second <= each[1])
        record = min(max(int((second - start) // length), 0), len(rows) - 1)
        return chebyshev.chebval(2 * ((second - start) / length - record) - 1, rows[record].T)

    def matrices(seconds: Floats) -> Floats:
        node, tilt, spin = np.transpose([euler_angles(second) for second in seconds])
        return _turn(2, spin) @ _turn(0, tilt) @ _turn(2, node)

    inside = min(max(epoch_s, span[0]), span[1] - 60)
    return matrices, math.remainder((euler_angles(inside + 60) - euler_angles(inside))[2], 2 * math.pi) / 60, span
