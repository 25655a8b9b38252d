"""The formats of dated trajectories, each known by what only it has in it."""

import re
from typing import NamedTuple


class Format(NamedTuple):
    title: str
    sign: str  # a pattern, in any letter case
    is_read: bool = True


CCSDS = Format("a CCSDS orbit message", r"^\s*CCSDS_O[EP]M_VERS|<(\w+:)?o[ep]m[\s>]")
STK = Format("an STK ephemeris", r"^\s*BEGIN\s+Ephemeris\b")
HORIZONS = Format(
    "a JPL Horizons table", r"\$\$SOE|JPL Horizons API|\bJD(TDB|TT|UT|CT)\b|Calendar Date \((TDB|TT|UT|CT) ?\)"
)
_FORMATS = [
    CCSDS,
    STK,
    HORIZONS,
    Format("a CCSDS message of mean elements (OMM)", r"CCSDS_OMM_VERS|<(\w+:)?omm[\s>]|\bMEAN_MOTION_DOT\b", False),
    Format("a CCSDS Orbit Comprehensive Message (OCM)", r"CCSDS_OCM_VERS", False),
    Format("a CCSDS message other than an OEM or an OPM", r"CCSDS_\w\wM_VERS", False),
    Format("a set of two-line elements (TLE)", r"^1 [\w ]\d{4}[UCS] .{50,}\s+^2 [\w ]\d{4} ", False),
    Format("an SP3 file", r"\A#[a-d][PV]\d{4} ", False),
    Format("a table of astroquery's, which does not keep Horizons' frame or centre", r"\bdatetime_jd\b", False),
]


def format_of(text: str) -> Format | None:
    """Every sign is near the top, but Horizons puts up to a few pages about the target before its table."""
    top = text[:200_000]
    return next((each for each in _FORMATS if re.search(each.sign, top, re.IGNORECASE | re.MULTILINE)), None)
