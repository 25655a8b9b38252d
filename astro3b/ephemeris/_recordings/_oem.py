"""CCSDS Orbit Ephemeris Messages, versions 1 to 3, as text and as XML.

The libraries that read them either have no wheel or refuse NASA's own files, and the format is a list of rows.
"""

import math
import re
from xml.etree import ElementTree

import numpy as np

from ._arc import Arc, tabulated
from ._axes import on_icrf_axes, require_time_scale, seconds_of

_Segment = tuple[dict[str, str], list[list[str]]]  # its metadata and its rows
_COLUMNS = ("EPOCH", "X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")


def oem_arcs(text: str) -> tuple[str, list[Arc]]:
    """The object's name and its arcs. Accelerations and covariances are passed over."""
    version, segments = _from_xml(text) if text.lstrip().startswith("<") else _from_text(text)
    if not re.fullmatch(r"[123](\.\d+)?", version):
        raise ValueError(f"it is an OEM of version {version}; versions 1 to 3 are read")
    names = list(dict.fromkeys(meta.get("OBJECT_NAME", "spacecraft") for meta, _ in segments))
    if len(names) != 1:
        raise ValueError(f"it holds {' and '.join(names) or 'no segment'}, and an OEM must hold one object")
    return names[0], [arc for meta, rows in segments for arc in _arcs(meta, rows)]


def _arcs(meta: dict[str, str], rows: list[list[str]]) -> list[Arc]:
    for key in ("CENTER_NAME", "REF_FRAME", "TIME_SYSTEM"):
        if not meta.get(key):
            raise ValueError(f"a segment has no {key}")
    faults, scale = [], meta["TIME_SYSTEM"].upper()
    for check in (lambda: on_icrf_axes(meta["REF_FRAME"], np.zeros(3)), lambda: require_time_scale(scale)):
        try:
            check()
        except ValueError as fault:
            faults.append(str(fault))
    if faults or not rows:
        raise ValueError("; and ".join(faults) or "a segment has no states")
    states = on_icrf_axes(meta["REF_FRAME"], np.array([_state(row) for row in rows]))
    first, last = (
        seconds_of(meta[key], scale) if key in meta else default
        for key, default in [("USEABLE_START_TIME", -math.inf), ("USEABLE_STOP_TIME", math.inf)]
    )
    return tabulated(meta["CENTER_NAME"].lower(), [seconds_of(row[0], scale) for row in rows], states, (first, last))


def _state(row: list[str]) -> list[float]:
    try:
        numbers = [float(cell.upper().replace("D", "E")) for cell in row[1:]]
    except ValueError:
        numbers = []
    if len(numbers) not in (6, 9) or not all(map(math.isfinite, numbers)):
        raise ValueError(f"the row {' '.join(row)[:70]!r} is not a date and six or nine numbers")
    return numbers[:6]


def _from_text(text: str) -> tuple[str, list[_Segment]]:
    version, block = "", "header"
    segments: list[_Segment] = []
    for line in filter(None, map(str.strip, text.splitlines())):
        key, equals, value = (part.strip() for part in line.partition("="))
        key = key.upper()
        if key.startswith("COMMENT"):
            continue
        if key == "META_START":
            segments.append(({}, []))
            block = "metadata"
        elif key in ("META_STOP", "COVARIANCE_STOP") and segments:
            block = "states"
        elif key == "COVARIANCE_START":
            block = "covariance"
        elif key == "CCSDS_OEM_VERS":
            version = value
        elif block == "metadata" and equals:
            segments[-1][0][key] = value
        elif block in ("metadata", "states"):
            segments[-1][1].append(line.split())
    return version, segments


def _from_xml(text: str) -> tuple[str, list[_Segment]]:
    if re.search(r"<!(DOCTYPE|ENTITY)", text, re.IGNORECASE):
        raise ValueError("it declares a DOCTYPE or an entity, which no OEM needs and which are never expanded")
    try:
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml.*?\?>", "", text, flags=re.DOTALL))
    except ElementTree.ParseError as error:
        raise ValueError(f"its XML is cut short or damaged: {error}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2].upper()
        if element.tag in _COLUMNS and element.get("units", "km").lower() not in ("km", "km/s"):
            raise ValueError(f"its {element.tag} is in {element.get('units')}, and an OEM must be in km and km/s")
    message = next(root.iter("OEM"), None)
    if message is None:
        raise ValueError(f"it is XML, but holds {root.tag} and no OEM")
    segments = []
    for segment in root.iter("SEGMENT"):
        meta = {each.tag: (each.text or "").strip() for each in segment.iterfind("METADATA/*")}
        rows = [[vector.findtext(name, "?").strip() for name in _COLUMNS] for vector in segment.iter("STATEVECTOR")]
        segments.append((meta, rows))
    return message.get("version", "2.0"), segments
