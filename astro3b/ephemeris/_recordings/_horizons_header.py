"""What a table of JPL Horizons says of itself: in its own header, or in comments that repeat the query's settings.

All text here is in capitals.
"""

import re
from typing import NamedTuple

from ...models._interface import DAY_S
from ._axes import ECLIPTIC, ICRF

_AU_KM = 149_597_870.7
_UNITS = {"KM-S": (1.0, 1.0), "KM-D": (1.0, DAY_S), "AU-D": (_AU_KM, DAY_S)}  # of length in km and of time in s
_SCALES = {"TDB": "TDB", "CT": "TDB", "TT": "TT", "UT": "UT"}  # CT was Horizons' name for TDB
JULIAN_DATE = rf"\bJD({'|'.join(_SCALES)})\b"
# Today's header names the axes in one line. The older one names the system there, and the plane in another.
_FRAMES = {"ICRF": ICRF, "ICRF/J2000.0": ICRF, "ECLIPTIC OF J2000.0": ECLIPTIC}
_OLDER_PLANES = {
    "EARTH MEAN EQUATOR AND EQUINOX OF REFERENCE EPOCH": ICRF,
    "ECLIPTIC AND MEAN EQUINOX OF REFERENCE EPOCH": ECLIPTIC,
}
_QUERY_SYSTEMS = ("ICRF", "J2000")
_QUERY_PLANES = {"F": ICRF, "FRAME": ICRF, "E": ECLIPTIC, "ECLIP": ECLIPTIC, "ECLIPTIC": ECLIPTIC}
_OTHER_AXES = r"ECLIP\w*|\bFK[45]\b|B?1950\b(?![-/])|OF DATE|BODY EQUATOR"
_ASK_AGAIN = "ask Horizons for REF_SYSTEM='ICRF', with REF_PLANE='FRAME' or 'ECLIPTIC'"


class Header(NamedTuple):
    centre: int
    frame: str
    length_km: float
    time_s: float
    scale: str


def header_of(head: str) -> Header:
    _require_geometric(head)
    site = _found(head, r"CENTER-SITE NAME *: *(.*)") or "BODY CENTER"
    if site != "BODY CENTER":
        raise ValueError(f"it is seen from the site {site}; ask Horizons for a body's centre")
    centre = needed(head, "centre", r"CENTER BODY NAME *:[^{\n]*\((-?\d+)\)", r"CENTER\W*(?:500)?@(-?\d+)")
    frame = _frame(head)
    units = needed(head, "units", rf"(?:OUTPUT UNITS *:|OUT_UNITS)\W*({'|'.join(_UNITS)})")
    return Header(int(centre), frame, *_UNITS[units], _SCALES[needed(head, "time scale", JULIAN_DATE)])


def _frame(head: str) -> str:
    frame = _found(head, r"REFERENCE FRAME *: *(.*)")
    plane = _found(head, r"COORDINATE SYSTE?M *: *(.*)")
    if frame is None and plane is None:
        return _frame_of_a_query(head)
    for said, known in [(frame, _FRAMES), (plane, _OLDER_PLANES)]:
        if said is not None and said not in known:
            raise ValueError(f"its frame is {said}, which is not read; {_ASK_AGAIN}")
    return _OLDER_PLANES[plane] if plane else _FRAMES[str(frame)]


def _frame_of_a_query(head: str) -> str:
    system = _found(head, r"REF_SYSTEM\W*(\w+)")
    plane = _found(head, r"REF_PLANE\W*(\w+)")
    if system is not None and system not in _QUERY_SYSTEMS:
        raise ValueError(f"its REF_SYSTEM is {system}, which is not read; {_ASK_AGAIN}")
    if plane is not None and plane not in _QUERY_PLANES:
        raise ValueError(f"its REF_PLANE is {plane}, which is not read; {_ASK_AGAIN}")
    if plane is not None:
        return _QUERY_PLANES[plane]
    # Unless it is told otherwise, Horizons uses the ecliptic. So a REF_SYSTEM alone does not settle the plane.
    if system is None and re.search(r"\bICRF\b", head) and not re.search(_OTHER_AXES, head):
        return ICRF
    raise ValueError("its header does not state its frame; keep the whole header, or state the query's REF_PLANE")


def _require_geometric(head: str) -> None:
    kind = _found(head, r"OUTPUT TYPE *: *(.*)", r"VEC_CORR\W*(LT|NONE)", r"(LT CORRECTED)", r"(GEOMETRIC)")
    if kind is None or "ELEMENTS" in kind:
        raise ValueError(
            "it is not a table of geometric state vectors, or does not say that it is; ask Horizons for vectors, and "
            "keep the whole header that it writes"
        )
    if not kind.startswith(("GEOMETRIC", "NONE")):
        raise ValueError(
            "its states are corrected for light time, so they are where the target seemed to be and not where it "
            "was; ask Horizons for geometric states, with VEC_CORR='NONE'"
        )


def _found(head: str, *patterns: str) -> str | None:
    """A spreadsheet pads each line with separators."""
    matches = (re.search(pattern, head) for pattern in patterns)
    return next((" ".join(match[1].strip(' \t,;"').split(" ")) for match in matches if match), None)


def needed(head: str, what: str, *patterns: str) -> str:
    found = _found(head, *patterns)
    if found is None:
        raise ValueError(f"its header does not state its {what}; keep the whole header that Horizons wrote")
    return found
