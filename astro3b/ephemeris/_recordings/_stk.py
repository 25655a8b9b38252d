"""STK's ephemeris files, whose suffix is .e: keywords, and then rows of a time and a state."""

import math
import re

import numpy as np

from ..._base._arrays import Floats
from ._arc import tabulated
from ._axes import EME2000, ICRF, on_icrf_axes, seconds_of, tdb_less_tt_s
from ._contents import Contents

_CELLS_IN_A_ROW = {"ephemeristimepos": 4, "ephemeristimeposvel": 7, "ephemeristimeposvelacc": 10}
_FRAMES = {"icrf": ICRF, "j2000": EME2000}
_UNITS_KM = {"meters": 1e-3, "kilometers": 1.0, "m": 1e-3, "km": 1.0}
# What STK takes where a file is silent. Its central body would be the vehicle's own, which is nearly always the Earth.
_DEFAULTS = {
    "centralbody": "Earth",
    "coordinatesystem": "Fixed",
    "distanceunit": "Meters",
    "timeformat": "EpSec",
    "timescale": "TAI",
}


def stk_contents(text: str, name: str, frame_bias: bool) -> Contents:
    """The file names no object, so `name` is given."""
    lines = [line for line in map(str.strip, text.splitlines()) if line and not line.startswith("#")]
    if not any(re.fullmatch(r"end\s+ephemeris", line, re.IGNORECASE) for line in lines):
        raise ValueError("it has no END Ephemeris, so it is cut short")
    keywords, rows, boundaries = _blocks(lines)
    centre, frame = keywords["centralbody"].lower(), keywords["coordinatesystem"].lower()
    if (centre, frame) == ("earth", "inertial"):  # that of any other body is on its own equator
        frame = "icrf"
    for key, said, known in [
        ("CoordinateSystem", frame, list(_FRAMES)),
        ("DistanceUnit", keywords["distanceunit"].lower(), list(_UNITS_KM)),
        ("TimeFormat", keywords["timeformat"].lower(), ["epsec"]),
        ("TimeScale", keywords["timescale"].lower(), ["tai", "tdb"]),
    ]:
        if said not in known:
            value = keywords[key.lower()]
            default = ", which is also STK's default" if value == _DEFAULTS[key.lower()] else ""
            raise ValueError(f"its {key} is {value}{default}; only these are read: {', '.join(known)}")
    if not keywords.get("scenarioepoch"):
        raise ValueError("it has no ScenarioEpoch, from which its times count")

    # A row on a boundary belongs to both segments, and a date that comes twice parts them.
    alone = np.count_nonzero(rows[:, :1] == boundaries, axis=0) == 1
    on_a_boundary = np.isin(rows[:, 0], boundaries[alone])
    on_a_boundary[[0, -1]] = False
    table = np.repeat(rows, 1 + on_a_boundary, axis=0)
    epoch_s = seconds_of(keywords["scenarioepoch"], "UTC")
    seconds = epoch_s + table[:, 0]
    if keywords["timescale"].lower() == "tai":
        seconds += tdb_less_tt_s(seconds) - tdb_less_tt_s(epoch_s)
    states = on_icrf_axes(_FRAMES[frame], table[:, 1:7] * _UNITS_KM[keywords["distanceunit"].lower()], frame_bias)
    promised = keywords.get("numberofephemerispoints", str(len(rows)))
    notes = () if promised == str(len(rows)) else (f"it has {len(rows)} rows, and says that it has {promised}",)
    return Contents(name, tabulated(centre, seconds, states), _FRAMES[frame] == EME2000, notes)


def _blocks(lines: list[str]) -> tuple[dict[str, str], Floats, Floats]:
    """The keywords, the rows of states, and the times at which segments meet."""
    keywords, block = dict(_DEFAULTS), ""
    rows, boundaries = [], []
    for line in lines:
        first, *rest = line.split()
        if first[0].isalpha() and first.lower() not in ("nan", "inf"):
            block = line.lower() if first.lower() == "begin" else first.lower()
            keywords[first.lower()] = " ".join(rest)
            if block.startswith("ephemeris") and not rest and block not in _CELLS_IN_A_ROW:
                raise ValueError(f"its rows are {first}; only EphemerisTimePos, with Vel and Acc or without, is read")
        elif block in _CELLS_IN_A_ROW and keywords["timeformat"].lower() == "epsec":
            rows.append(_numbers(line, _CELLS_IN_A_ROW[block]))
        elif block.split() == ["begin", "segmentboundarytimes"] and keywords["timeformat"].lower() == "epsec":
            boundaries += _numbers(line, len(rest) + 1)
    if not rows and keywords["timeformat"].lower() == "epsec":
        raise ValueError("it has no rows")
    return keywords, np.array(rows), np.array(boundaries)


def _numbers(line: str, count: int) -> list[float]:
    try:
        numbers = [float(cell) for cell in line.split()]
    except ValueError:
        numbers = []
    if len(numbers) != count or not all(map(math.isfinite, numbers)):
        raise ValueError(f"the row {line[:70]!r} is not {count} numbers")
    return numbers
