"""Dates as users write them, and as seconds of TDB from J2000, which is what ephemerides take."""

import calendar
import datetime
import re
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._base._arrays import Floats
from ..._base._extras import need
from ...models._interface import DAY_S

J2000 = 2451545.0
_UTC_BEGINS_S = -1.26e9
_MJD_ZERO, _MJD_FROM_JD = datetime.datetime(1858, 11, 17), Decimal("2400000.5")
_MONTHS = "JANUARY FEBRUARY MARCH APRIL MAY JUNE JULY AUGUST SEPTEMBER OCTOBER NOVEMBER DECEMBER".split()  # noqa: SIM905
_SCALE = r"Z|UTC|TAI|TT|TDB"
_ISO = re.compile(
    rf"(\d{{4}})-(\d\d)-(\d\d)(?:[T ](\d\d):(\d\d)(?::(\d\d(?:\.\d+)?))?)? ?({_SCALE}|[+-]\d\d:\d\d)?",
)
_MONTH = re.compile(r"(\d{4})-(0[1-9]|1[0-2])")
_JULIAN = re.compile(rf"(M?)JD ?({_SCALE})? ?(\d+\.?\d*) ?({_SCALE})?")
_DAY_OF_YEAR = re.compile(r"(\d{4})-(\d{3})(?!\d)")
_NAMED_MONTH = [
    re.compile(r"(?P<day>\d\d?)[-/ ](?P<month>[A-Z]{3,9})\.?[-/ ](?P<year>\d{4})"),
    re.compile(r"(?:A\.D\. )?(?P<year>\d{4})[-/ ](?P<month>[A-Z]{3,9})[-/ ](?P<day>\d\d?)"),
    re.compile(r"(?P<month>[A-Z]{3,9})\.? (?P<day>\d\d?),? (?P<year>\d{4})"),
]


def is_one_date(value: Any) -> bool:
    """As opposed to a list or an array of them."""
    if hasattr(value, "tdb"):
        return not value.shape
    return isinstance(value, str) or not np.iterable(value)


def as_date(value: Any, name: str = "epoch") -> str:
    """The one way of writing it here, such as "2027-01-01T00:00:00 UTC"."""
    if not is_one_date(value):
        raise ValueError(f"{name} must be one date, not several")
    text = _of_a_time_object(value) if hasattr(value, "tdb") else " ".join(str(value).upper().split())
    try:
        found = _ISO.fullmatch(_in_iso_order(text))
        if found:
            when, second, scale = _on_the_calendar(found)
    except (ValueError, OverflowError) as error:
        raise ValueError(f"{name} {value!r} is not on the calendar: {error}") from None
    if not found:
        raise ValueError(
            f"{name} {value!r} {_why_unread(text)}. Write it as 2027-01-31 or 2027-01-31T12:00:00, "
            "followed by TDB, TT or TAI if it is not UTC"
        )
    if scale == "UTC" and when.year < 1960:
        raise ValueError(f"{name} {value!r} is before 1960, when there was no UTC; write TT or TDB after it")
    return f"{when.isoformat(timespec='minutes')}:{second} {scale}"


def _of_a_time_object(time: Any) -> str:
    """Astropy's or Skyfield's, from the two parts of its Julian date. How it prints is a setting of its own."""
    whole, part = (time.tdb.jd1, time.tdb.jd2) if hasattr(time, "jd1") else (time.whole, time.tdb_fraction)
    return f"{_formatted(np.array([whole], float), np.array([part], float), 'TDB', 6)[0]} TDB"


def _in_iso_order(text: str) -> str:
    """A Julian date, a day of the year or a date with the month's name, as year-month-day and the rest."""
    if julian := _JULIAN.fullmatch(text):
        modified, scale, days, scale_after = julian.groups()
        microseconds = (Decimal(days) - (0 if modified else _MJD_FROM_JD)) * 86_400_000_000
        when = _MJD_ZERO + datetime.timedelta(microseconds=round(microseconds))
        return " ".join(filter(None, [when.isoformat(), scale, scale_after]))
    if ordinal := _DAY_OF_YEAR.match(text):
        year, day = int(ordinal[1]), int(ordinal[2])
        if not 1 <= day <= 365 + calendar.isleap(year):
            raise ValueError(f"{year} has no day {day}")
        return f"{datetime.date(year, 1, 1) + datetime.timedelta(day - 1)}{text[ordinal.end() :]}"
    for form in _NAMED_MONTH:
        if named := form.match(text):
            for number, month in enumerate(_MONTHS, 1):
                if month.startswith(named["month"]):
                    return f"{named['year']}-{number:02}-{int(named['day']):02}{text[named.end() :].lstrip(',')}"
    return text


def _on_the_calendar(found: re.Match[str]) -> tuple[datetime.datetime, str, str]:
    """The date to the minute, its seconds as written, and its time scale."""
    year, month, day, hour, minute = (int(part or 0) for part in found.groups()[:5])
    when, second, scale = datetime.datetime(year, month, day, hour, minute), found[6] or "00", found[7] or "UTC"
    if scale[0] in "Z+-":
        when, scale = when - (datetime.datetime.strptime(scale, "%z").utcoffset() or datetime.timedelta()), "UTC"
    may_leap = (when.hour, when.minute, scale) == (23, 59, "UTC")
    if float(second) >= (61 if may_leap else 60):
        raise ValueError("second must be in 0..59")
    return when, second, scale


def _why_unread(text: str) -> str:
    if _ISO.match(_in_iso_order(text)):
        return "has a time or a time scale that is not known"
    if re.fullmatch(r"\d+[-/. ]\d+[-/. ]\d+([T ].*)?", text):
        return "is ambiguous: the order of day, month and year is not certain"
    if re.fullmatch(r"\d{4}-\d\d?", text):
        return "is ambiguous: it names no day"
    if re.fullmatch(r"[-+\d.E ]+", text):
        return (
            "is ambiguous: a number may be a year, a Julian date, a modified one, or seconds; put JD or MJD before it"
        )
    return "is not a date that can be read"


def month_of(value: Any) -> tuple[str, str] | None:
    """For "2027-03": the first instants of that month and of the next."""
    found = _MONTH.fullmatch(value.strip()) if isinstance(value, str) else None
    if isinstance(value, np.datetime64):
        found = _MONTH.fullmatch(str(value))
    if not found:
        return None
    year, month = int(found[1]), int(found[2])
    return as_date(f"{found[0]}-01"), as_date(f"{year + month // 12:04}-{month % 12 + 1:02}-01")


class Window(NamedTuple):
    """The first and the last date that are allowed. They may be the same."""

    first: str
    last: str

    @property
    def seconds(self) -> tuple[float, float]:
        return to_seconds(self.first), to_seconds(self.last)

    def __str__(self) -> str:
        return f"on {self.first}" if self.first == self.last else f"from {self.first} to {self.last}"


def as_window(value: Any, name: str) -> Window:
    """From one date, a month, or a pair of which each is either."""
    ends = [value, value] if is_one_date(value) else list(value)
    if len(ends) != 2:
        raise ValueError(f"{name} must be a date, a month such as '2027-03', or a pair of them, not {value!r:.80}")
    opening, closing = map(month_of, ends)
    first = opening[0] if opening else as_date(ends[0], name)
    # A month ends some seconds early, so that no date in it is rounded into the next.
    last = f"{to_dates(to_seconds(closing[1]) - 5, 'UTC')[0]} UTC" if closing else as_date(ends[1], name)
    if to_seconds(last) < to_seconds(first):
        raise ValueError(f"{name} runs backward, from {first} to {last}")
    return Window(first, last)


def date_of(seconds: float, scale: str = "UTC", decimals: int = 3) -> str:
    """With its time scale. Before 1960 there was no UTC, and TDB takes its place."""
    scale = "TDB" if scale == "UTC" and seconds < _UTC_BEGINS_S else scale
    return f"{to_dates(seconds, scale, decimals)[0]} {scale}"


def _erfa() -> Any:
    """ERFA's plain functions, which return a status last.

    The usual ones warn that leap seconds to come are not known, and no filter for that is safe among threads.
    """
    return need("erfa", "ephemeris").ufunc


def to_seconds(date: str) -> float:
    """From the form that `as_date` gives."""
    erfa = _erfa()
    *day_and_minute, second, scale = re.split(r"(?<=\d)[-T: ]", date)
    *days, fault = erfa.dtf2d(scale, *map(int, day_and_minute), float(second))
    if fault > 1:
        raise ValueError(f"{date} is not on the calendar: that day has no leap second")
    if scale == "UTC":
        *days, _ = erfa.utctai(*days)
    if scale in ("UTC", "TAI"):
        *days, _ = erfa.taitt(*days)
    lead = 0.0 if scale == "TDB" else erfa.dtdb(*days, 0, 0, 0, 0)
    return float((days[0] - J2000) * DAY_S + (days[1] * DAY_S + lead))


def to_dates(seconds: ArrayLike, scale: str, decimals: int = 0) -> list[str]:
    """ISO dates on a time scale, whose name is not appended."""
    erfa = _erfa()
    whole, part = np.divmod(np.atleast_1d(seconds), DAY_S)
    days: Any = J2000 + whole, part / DAY_S
    if scale != "TDB":
        *days, _ = erfa.tdbtt(*days, erfa.dtdb(*days, 0, 0, 0, 0))
    if scale in ("UTC", "TAI"):
        *days, _ = erfa.tttai(*days)
    if scale == "UTC":
        *days, _ = erfa.taiutc(*days)
    return _formatted(days[0], days[1], scale, decimals)


def _formatted(whole: Floats, part: Floats, scale: str, decimals: int) -> list[str]:
    """From two-part Julian dates. ERFA's own d2dtf ignores the steps of under a second that UTC took before 1972."""
    erfa, per_second = _erfa(), 10**decimals
    *today, share, _ = erfa.jd2cal(whole, part)
    *tomorrow, _, _ = erfa.jd2cal(whole + 1.5, part - share)
    day_s = np.full(len(share), DAY_S)
    if scale == "UTC":
        day_s += erfa.dat(*tomorrow, 0.0)[0] - (2 * erfa.dat(*today, 0.5)[0] - erfa.dat(*today, 0.0)[0])
    ticks = np.rint(share * day_s * per_second).astype(np.int64)
    over = ticks >= np.rint(day_s * per_second)
    days = np.where(over, tomorrow, today).T.tolist()
    dates = []
    for (year, month, day), tick in zip(days, np.where(over, 0, ticks).tolist(), strict=True):
        minutes = min(tick // (60 * per_second), 1439)  # a leap second belongs to the last minute
        second, rest = divmod(tick - 60 * per_second * minutes, per_second)
        fraction = f".{rest:0{decimals}}" if decimals else ""
        dates.append(f"{year:04}-{month:02}-{day:02}T{minutes // 60:02}:{minutes % 60:02}:{second:02}{fraction}")
    return dates
