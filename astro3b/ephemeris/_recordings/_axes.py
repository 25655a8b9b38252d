"""The frames and time scales that files name."""

import math
import re

import numpy as np

from ..._base._arrays import Floats
from .._dates import as_date, to_seconds

# JPL, NASA JSC and GMAT use these names for one another. Strictly, EME2000 is 0.02″ from the ICRF.
_EQUATORIAL = re.compile(r"ICRF\d?|GCRF|EME2000|J2000|MJ2000EQ|.*MEAN EQUATOR.*")
_ECLIPTIC = re.compile(r"ECLIPJ2000|MJ2000EC|ECLIPTIC OF J2000\.0|ECLIPTIC AND MEAN EQUINOX OF REFERENCE EPOCH")
_OBLIQUITY = math.radians(84381.448 / 3600)  # the IAU's of 1976, which defines JPL's ecliptic
_GPS_BEHIND_TAI_S = 19.0


def on_icrf_axes(frame: str, states: Floats) -> Floats:
    if _EQUATORIAL.fullmatch(frame.upper()) and "DATE" not in frame.upper():
        return states
    if not _ECLIPTIC.fullmatch(frame.upper()):
        raise ValueError(
            f"its frame is {frame}, which rotates or is not known; only ICRF, GCRF, EME2000, J2000 and the ecliptic "
            "of J2000 are read"
        )
    cosine, sine = math.cos(_OBLIQUITY), math.sin(_OBLIQUITY)
    return (states.reshape(-1, 3) @ np.array([[1, 0, 0], [0, cosine, sine], [0, -sine, cosine]])).reshape(states.shape)


def require_time_scale(scale: str) -> None:
    if scale not in ("UTC", "TAI", "TT", "TDB", "GPS"):
        raise ValueError(f"its time system is {scale}; only UTC, TAI, TT, TDB and GPS can be turned into dates")


def seconds_of(date: str, scale: str) -> float:
    if scale == "GPS":
        return seconds_of(date, "TAI") + _GPS_BEHIND_TAI_S
    return to_seconds(as_date(f"{date.upper().removesuffix('Z')} {scale}", "the date"))
