"""Dates as users write them, and as seconds of TDB from J2000, which is what ephemerides take."""

import datetime
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._extras import need
from .._model import DAY_S

_J2000 = 2451545.0
_ISO = re.compile(
    r"(\d{4})-(\d\d)-(\d\d)(?:[T ](\d\d):(\d\d)(?::(\d\d(?:\.\d+)?))?)? ?(Z|UTC|TAI|TT|TDB|[+-]\d\d:\d\d)?"
)
_MONTH = re.compile(r"(\d{4})-(0[1-9]|1[0-2])")


def as_date(value: Any, name: str = "epoch") -> str:
    """The one way of writing it here, such as "2027-01-01T00:00:00 UTC"."""
    text = f"{value.tdb.isot} TDB" if hasattr(value, "tdb") else str(value)  # astropy's Time
    found = _ISO.fullmatch(" ".join(text.upper().split()))
    if not found:
        cause = "is not a date that can be read"
        if _ISO.match(text.strip()):
            cause = "has a time or a time scale that is not known"
        elif re.fullmatch(r"\s*\d+[-/. ]\d+[-/. ]\d+([T ].*)?", text):
            cause = "is ambiguous: the order of day, month and year is not certain"
        elif re.fullmatch(r"\s*\d{4}-\d\d?\s*", text):
            cause = "is ambiguous: it names no day"
        elif re.fullmatch(r"[-+\d.e ]+", text):
            cause = "is ambiguous: a number may be a year, a Julian date, a modified one, or seconds"
        raise ValueError(
            f"{name} {value!r} {cause}. Write it as 2027-01-31 or 2027-01-31T12:00:00, "
            "followed by TDB, TT or TAI if it is not UTC"
        )
    year, month, day, hour, minute = (int(part or 0) for part in found.groups()[:5])
    second, scale = found[6] or "00", found[7] or "UTC"
    try:
        when = datetime.datetime(year, month, day, hour, minute)
        if scale[0] in "Z+-":
            when, scale = when - (datetime.datetime.strptime(scale, "%z").utcoffset() or datetime.timedelta()), "UTC"
        if float(second) >= 60 + ((when.hour, when.minute, scale) == (23, 59, "UTC")):
            raise ValueError("second must be in 0..59")
    except (ValueError, OverflowError) as error:
        raise ValueError(f"{name} {value!r} is not on the calendar: {error}") from None
    if scale == "UTC" and when.year < 1960:
        raise ValueError(f"{name} {value!r} is before 1960, when there was no UTC; write TT or TDB after it")
    return f"{when.isoformat(timespec='minutes')}:{second} {scale}"


def month_of(value: Any) -> tuple[str, str] | None:
    """For "2027-03": the first instants of that month and of the next."""
    found = _MONTH.fullmatch(str(value).strip())
    if not found:
        return None
    year, month = int(found[1]), int(found[2])
    return as_date(f"{found[0]}-01"), as_date(f"{year + month // 12:04}-{month % 12 + 1:02}-01")


@contextmanager
def erfa() -> Iterator[Any]:
    """ERFA, without its warning that leap seconds to come are not known."""
    library = need("erfa", "ephemeris")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*dubious year", library.ErfaWarning)
        yield library


def to_seconds(date: str) -> float:
    """From the form that `as_date` gives."""
    *calendar, second, scale = re.split(r"(?<=\d)[-T: ]", date)
    with erfa() as library:
        *days, fault = library.ufunc.dtf2d(scale, *map(int, calendar), float(second))
        if fault > 1:
            raise ValueError(f"{date} is not on the calendar: that day has no leap second")
        if scale == "UTC":
            days = library.utctai(*days)
        if scale in ("UTC", "TAI"):
            days = library.taitt(*days)
        lead = 0.0 if scale == "TDB" else library.dtdb(*days, 0, 0, 0, 0)
    return float((days[0] - _J2000) * DAY_S + (days[1] * DAY_S + lead))


def to_dates(seconds: ArrayLike, scale: str, decimals: int = 0) -> list[str]:
    """ISO dates on a time scale, whose name is not appended."""
    whole, part = np.divmod(np.atleast_1d(seconds), DAY_S)
    days = _J2000 + whole, part / DAY_S
    with erfa() as library:
        if scale != "TDB":
            days = library.tdbtt(*days, library.dtdb(*days, 0, 0, 0, 0))
        if scale in ("UTC", "TAI"):
            days = library.tttai(*days)
        if scale == "UTC":
            days = library.taiutc(*days)
        calendar = zip(*(part.tolist() for part in library.d2dtf(scale, decimals, *days)), strict=True)
    return [
        f"{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}" + f".{rest:0{decimals}}" * (decimals > 0)
        for year, month, day, (hour, minute, second, rest) in calendar
    ]
