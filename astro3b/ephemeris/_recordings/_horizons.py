"""Vector tables of JPL Horizons: its own output, as CSV or with labels, and CSV whose comments describe the query."""

import csv
import re
from decimal import Decimal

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
        head, body = _comments_and_rows(head)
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


def _comments_and_rows(text: str) -> tuple[str, str]:
    """A row is told by its numbers and not by its first cell, so that a spoilt one is never taken for a comment.

    A spreadsheet's errors, such as #N/A, begin as comments do.
    """
    comments: list[str] = []
    rows: list[str] = []
    for line in map(str.strip, text.splitlines()):
        is_row = len(re.findall(r"\d[.,]\d", line)) >= 3 and not re.match(r'"?#(?![A-Z/0]+[!?]?[,;\t"])', line)
        (rows if is_row else comments).append(line)
    return "\n".join(comments), "\n".join(rows)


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
        rows_of_cells = [_cells(line) for line in lines]
        if longer := [cells for cells in rows_of_cells if any(cells[len(names) :])]:
            raise ValueError(f"the row that begins {longer[0][0]!r} has more cells than the header has columns")
        records = [dict(zip(names, cells, strict=False)) for cells in rows_of_cells]
    if not records:
        raise ValueError("it has no rows")
    columns = _COLUMNS if "VX" in records[0] else _COLUMNS[:3]
    dates, rows = [], []
    for number, record in enumerate(records, 1):
        try:
            rows.append([float(record[name]) for name in columns])
            dates.append(record.get("CALENDAR DATE", "").strip() or _unrounded(record["JD"]))
        except KeyError as lacking:
            raise ValueError(f"its row {number} has no {lacking.args[0]}") from None
        except ValueError as fault:
            raise ValueError(f"its row {number} has a cell that is not a number ({fault})") from None
    if not np.isfinite(rows).all():
        raise ValueError("it holds a value that is not a finite number")
    return dates, np.array(rows)


def _cells(line: str) -> list[str]:
    """Also as a spreadsheet saves them. A comma before just three digits may group thousands, so it stays."""
    separator = next((each for each in ";\t" if each in line), ",")
    cells = next(csv.reader([line], delimiter=separator))
    return [re.sub(r"(?<=\d),(?!\d{3}$)(?=\d)", ".", cell.strip()) for cell in cells]


def _unrounded(julian: str) -> str:
    """A Julian date is printed to 86 µs. One that is a whole second within that is taken to be so."""
    if not np.isfinite(float(julian)):
        raise ValueError(repr(julian))
    seconds = Decimal(julian) * int(DAY_S)
    return f"JD {(round(seconds) if abs(seconds - round(seconds)) < Decimal('5e-5') else seconds) / Decimal(DAY_S):f}"
