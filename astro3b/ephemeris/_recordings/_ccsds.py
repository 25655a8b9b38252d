"""CCSDS Orbit Ephemeris Messages and Orbit Parameter Messages, versions 1 to 3, as text and as XML.

The libraries that read them either have no wheel or refuse NASA's own files, and the format is a list of rows.
An OPM is read as an OEM of one row.
"""

import math
import re
from dataclasses import dataclass, field
from xml.etree import ElementTree

import numpy as np

from ._arc import Arc, tabulated
from ._axes import EME2000, frame_of, on_icrf_axes, require_time_scale, seconds_of
from ._contents import Contents

_UNITS = {"X": "km", "Y": "km", "Z": "km", "X_DOT": "km/s", "Y_DOT": "km/s", "Z_DOT": "km/s"}
_COLUMNS = ("EPOCH", *_UNITS)
_ROUNDING_S = 1e-3  # metadata often has fewer decimals than the rows


@dataclass
class _Segment:
    metadata: dict[str, str] = field(default_factory=dict)
    rows: list[list[str]] = field(default_factory=list)


@dataclass
class _Message:
    kind: str  # such as "OEM"
    version: str
    segments: list[_Segment] = field(default_factory=list)
    has_manoeuvres: bool = False


def ccsds_contents(text: str, frame_bias: bool) -> Contents:
    """Of the OEMs in the text, or of its OPMs if it has none. Accelerations and covariances are passed over."""
    every = _from_xml(text) if text.lstrip().startswith("<") else _from_text(text)
    kind = "OEM" if any(message.kind == "OEM" for message in every) else "OPM"
    messages = [message for message in every if message.kind == kind]
    for message in messages:
        if not re.fullmatch(r"[123](\.\d+)?", message.version):
            raise ValueError(f"it is an {kind} of version {message.version}; versions 1 to 3 are read")
    segments = [segment for message in messages for segment in message.segments]
    names = list(dict.fromkeys(segment.metadata.get("OBJECT_NAME") or "spacecraft" for segment in segments))
    if len(names) != 1:
        raise ValueError(f"it holds {' and '.join(names) or 'no segment'}, and an {kind} must hold one object")
    arcs = [arc for segment in segments for arc in _arcs(segment, frame_bias)]

    notes = [note for segment in segments if (note := _early_end(segment))][-1:]
    if len(messages) < len(every):
        notes.append(f"only its {kind} is read, and not the other messages beside it")
    if any(message.has_manoeuvres for message in messages):
        notes.append("only its state is read, and not its manoeuvres")
    on_eme2000 = any(frame_of(segment.metadata["REF_FRAME"]) == EME2000 for segment in segments)
    return Contents(names[0], arcs, on_eme2000, tuple(notes))


def _arcs(segment: _Segment, frame_bias: bool) -> list[Arc]:
    metadata, rows = segment.metadata, segment.rows
    for key in ("CENTER_NAME", "REF_FRAME", "TIME_SYSTEM"):
        if not metadata.get(key):
            raise ValueError(f"a segment has no {key}")
    scale = metadata["TIME_SYSTEM"].upper()
    faults = []
    for check, name in [(frame_of, metadata["REF_FRAME"]), (require_time_scale, scale)]:
        try:
            check(name)
        except ValueError as fault:
            faults.append(str(fault))
    if faults or not rows:
        raise ValueError("; and ".join(faults) or "a segment has no states")
    states = on_icrf_axes(frame_of(metadata["REF_FRAME"]), np.array([_state(row) for row in rows]), frame_bias)
    first, last = (
        seconds_of(metadata[key], scale) if metadata.get(key) else default
        for key, default in [("USEABLE_START_TIME", -math.inf), ("USEABLE_STOP_TIME", math.inf)]
    )
    seconds = [seconds_of(row[0], scale) for row in rows]
    return tabulated(metadata["CENTER_NAME"].lower(), seconds, states, (first, last))


def _early_end(segment: _Segment) -> str | None:
    """A file that was cut at the end of a row shows it only by this. NASA's own files do too, so it is no error."""
    stop = segment.metadata.get("STOP_TIME")
    scale = segment.metadata["TIME_SYSTEM"].upper()
    last = max(segment.rows[0][0], segment.rows[-1][0], key=lambda date: seconds_of(date, scale))
    if stop and seconds_of(stop, scale) > seconds_of(last, scale) + _ROUNDING_S:
        return f"its rows end at {last}, before its STOP_TIME of {stop}, so it may be cut short"
    return None


def _state(row: list[str]) -> list[float]:
    try:
        numbers = [float(cell.upper().replace("D", "E")) for cell in row[1:]]
    except ValueError:
        numbers = []
    if len(numbers) not in (6, 9) or not all(map(math.isfinite, numbers)):
        raise ValueError(f"the row {' '.join(row)[:70]!r} is not a date and six or nine numbers")
    return numbers[:6]


def _require_standard_unit(name: str, unit: str | None) -> None:
    if unit and name in _UNITS and unit.strip().lower() != _UNITS[name]:
        raise ValueError(f"its {name} is in {unit}, and must be in {_UNITS[name]}")


def _from_text(text: str) -> list[_Message]:
    _, *parts = re.split(r"^\s*CCSDS_(\w+)_VERS[ \t]*=?[ \t]*(.*)$", text, flags=re.IGNORECASE | re.MULTILINE)
    messages = []
    for kind, version, body in zip(parts[::3], parts[1::3], parts[2::3], strict=True):
        message = _Message(kind.upper(), version.strip())
        lines = [line for line in map(str.strip, body.splitlines()) if line and not line.upper().startswith("COMMENT")]
        if message.kind == "OEM":
            message.segments = _ephemeris_segments(lines)
        elif message.kind == "OPM":
            message.segments = [_parameter_segment(lines)]
            message.has_manoeuvres = "MAN_EPOCH_IGNITION" in message.segments[0].metadata
        messages.append(message)
    return messages


def _ephemeris_segments(lines: list[str]) -> list[_Segment]:
    block = "header"
    segments: list[_Segment] = []
    for line in lines:
        key, equals, value = (part.strip() for part in line.partition("="))
        key = key.upper()
        if key == "META_START":
            segments.append(_Segment())
            block = "metadata"
        elif key in ("META_STOP", "COVARIANCE_STOP") and segments:
            block = "states"
        elif key == "COVARIANCE_START":
            block = "covariance"
        elif block == "metadata" and equals:
            segments[-1].metadata[key] = value
        elif block in ("metadata", "states"):
            segments[-1].rows.append(line.split())
    return segments


def _parameter_segment(lines: list[str]) -> _Segment:
    """An OPM is all keywords, such as "X = 7100.0 [km]"."""
    values: dict[str, str] = {}
    for line in lines:
        if found := re.fullmatch(r"(\w+)\s*=\s*(.*?)\s*(?:\[(.*)\])?", line):
            key = found[1].upper()
            if key in _COLUMNS and key in values:
                raise ValueError(f"it gives {key} twice")
            _require_standard_unit(key, found[3])
            values[key] = found[2]
    if lacking := [name for name in _COLUMNS if not values.get(name)]:
        raise ValueError(f"it has no {lacking[0]}, which the state of an OPM needs")
    if spoilt := [name for name in _UNITS if not re.fullmatch(r"[-+.\deEdD]+", values[name])]:
        raise ValueError(f"its {spoilt[0]} is {values[spoilt[0]]!r}, which is not a number, so it may be cut short")
    return _Segment(values, [[values[name] for name in _COLUMNS]])


def _from_xml(text: str) -> list[_Message]:
    if re.search(r"<!(DOCTYPE|ENTITY)", text, re.IGNORECASE):
        raise ValueError("it declares a DOCTYPE or an entity, which no OEM needs and which are never expanded")
    try:
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml.*?\?>", "", text, flags=re.DOTALL))
    except ElementTree.ParseError as error:
        raise ValueError(f"its XML is cut short or damaged: {error}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2].upper()
    messages = []
    for element in root.iter():
        if element.find("BODY") is not None:  # one message, alone or among others
            message = _Message(element.tag, element.get("version", "2.0"))
            if message.kind in ("OEM", "OPM"):
                message.segments = [_xml_segment(segment) for segment in element.iter("SEGMENT")]
            message.has_manoeuvres = element.find(".//MANEUVERPARAMETERS") is not None
            messages.append(message)
    return messages


def _xml_segment(segment: ElementTree.Element) -> _Segment:
    for cell in segment.iterfind(".//STATEVECTOR/*"):
        _require_standard_unit(cell.tag, cell.get("units"))
    metadata = {each.tag: (each.text or "").strip() for each in segment.iterfind("METADATA/*")}
    rows = [[vector.findtext(name, "?").strip() for name in _COLUMNS] for vector in segment.iter("STATEVECTOR")]
    return _Segment(metadata, rows)
