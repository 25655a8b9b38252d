"""Vector tables of JPL Horizons: its own output, as CSV or with labels, and CSV whose comments describe the query."""

import re
from decimal import Decimal, InvalidOperation

import numpy as np

from ..._base._extras import need
from ...models._interface import DAY_S
from ._arc import Arc, tabulated
from ._axes import on_icrf_axes, seconds_of

_AU_KM = 149_597_870.7
_UNITS = {"KM-S": (1.0, 1.0), "KM-D": (1.0, DAY_S), "AU-D": (_AU_KM, DAY_S)}  # of length in km and of time in s
_COLUMNS = ("X", "Y", "Z", "VX", "VY", "VZ")
_SCALES = {"TDB": "TDB", "TT": "TT", "UT": "UTC"}


def horizons_arcs(text: str) -> tuple[str, list[Arc]]:
    """The target's name and its arcs."""
    head, marked, body = text.upper().partition("$$SOE")
    if marked and "$$EOE" not in body:
        raise ValueError("it has $$SOE but no $$EOE, so it is cut short")
    if not marked:
        lines = [line.strip() for line in head.splitlines()]
        head = "\n".join(line for line in lines if not line[:1].isdigit())
        body = "\n".join(line for line in lines if line[:1].isdigit())
    _require_geometric(head)
    site = _found(head, r"CENTER-SITE NAME *: *(.*)") or "BODY CENTER"
    if site != "BODY CENTER":
        raise ValueError(f"it is seen from the site {site}; ask Horizons for a body's centre")
    number = _needed(head, "centre", r"CENTER BODY NAME *:[^{\n]*\((-?\d+)\)", r"CENTER\W*(?:500)?@(-?\d+)")
    frame = _needed(
        head, "frame", r"COORDINATE SYSTM *: *(.*)", r"REFERENCE FRAME *: *(.*)", r"REF_PLANE\W*(ECLIP)", r"\b(ICRF)\b"
    )
    length_km, time_s = _UNITS[_needed(head, "units", r"(?:OUTPUT UNITS *:|OUT_UNITS)\W*(KM-S|KM-D|AU-D)")]
    scale = _SCALES[_needed(head, "time scale", r"\bJD(TDB|TT|UT)\b")]
    dates, rows = _rows(head, body.partition("$$EOE")[0])
    states = rows * np.repeat([length_km, length_km / time_s], 3)[: rows.shape[1]]
    states = on_icrf_axes("ECLIPJ2000" if frame == "ECLIP" else frame, states)
    title = re.search(r"Target body name *: *([^({\n]*)|^# *([^(\n]*)", text, re.IGNORECASE | re.MULTILINE)
    name = (title[1] or title[2] or "").strip() if title else ""
    return name or "target", tabulated(naif_name(int(number)), [seconds_of(date, scale) for date in dates], states)


def naif_name(number: int) -> str:
    names = dict(need("jplephem.names", "ephemeris").target_name_pairs)
    return names.get(number, str(number)).lower().replace("_", " ")


def _require_geometric(head: str) -> None:
    kind = _found(head, r"OUTPUT TYPE *: *(.*)", r"VEC_CORR\W*(LT)", r"(LT CORRECTED)", r"(GEOMETRIC)")
    if kind is None or "ELEMENTS" in kind:
        raise ValueError("it is not a table of geometric state vectors, or does not say that it is")
    if not kind.startswith("GEOMETRIC"):
        raise ValueError(
            "its states are corrected for light time, so they are where the target seemed to be and not where it "
            "was; ask Horizons for geometric states, with VEC_CORR='NONE'"
        )


def _found(head: str, *patterns: str) -> str | None:
    return next((match[1].strip() for pattern in patterns if (match := re.search(pattern, head))), None)


def _needed(head: str, what: str, *patterns: str) -> str:
    found = _found(head, *patterns)
    if found is None:
        raise ValueError(f"its header does not state its {what}; keep the whole header that Horizons wrote")
    return found


def _rows(head: str, body: str) -> tuple[list[str], np.ndarray]:
    if "=" in body:  # such as "2459580.5 = A.D. 2022-Jan-01 00:00:00.0000 TDB", and then "X =-1.2E+03 Y = …"
        _, *parts = re.split(r"^\s*(\d+\.\d+) *= *[AB]\..*", body, flags=re.MULTILINE)
        pairs = zip(parts[::2], parts[1::2], strict=True)
        records = [{"JD": day, **dict(re.findall(r"(\w+) *= *(\S+)", rest))} for day, rest in pairs]
    else:
        listed = re.sub(r"\(.*?\)|\.\s*$", "", _needed(head, "columns", r"(JD(?:TDB|TT|UT) *[,;\t].*)"))
        names = ["JD", *(name.strip() for name in re.split(r"[,;\t]", listed)[1:])]
        lines = [line for line in body.splitlines() if line.strip(",; \t")]
        records = [dict(zip(names, re.split(r"[,;\t]", line), strict=False)) for line in lines]
    if not records:
        raise ValueError("it has no rows")
    columns = _COLUMNS if "VX" in records[0] else _COLUMNS[:3]
    dates, rows = [], []
    for number, record in enumerate(records, 1):
        try:
            rows.append([float(record[name]) for name in columns])
            dates.append(record.get("CALENDAR DATE", "").strip() or _unrounded(record["JD"]))
        except (KeyError, ValueError, InvalidOperation):
            raise ValueError(f"its row {number} lacks a date, or one of {', '.join(columns)}") from None
    if not np.isfinite(rows).all():
        raise ValueError("it holds a value that is not a finite number")
    return dates, np.array(rows)


def _unrounded(julian: str) -> str:
    """A Julian date is printed to 86 µs. One that is a whole second within that is taken to be so."""
    seconds = Decimal(julian) * int(DAY_S)
    return f"JD {(round(seconds) if abs(seconds - round(seconds)) < Decimal('5e-5') else seconds) / Decimal(DAY_S):f}"
