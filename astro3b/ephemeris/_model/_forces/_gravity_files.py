"""Gravity fields as ICGEM (.gfc), GMAT (.cof) and the Planetary Data System (.tab) write them."""

import codecs
import math
import re
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...._base._arrays import Floats
from ...._base._text import LAST_LINES, require_whole_last_number

HIGHEST_DEGREE = 1200  # beyond about 1,400 the kernel's Legendre functions overflow at the poles
_LARGEST_FILE = 500_000_000
_LONGEST_HEADER = 2000  # lines
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?")  # GMAT's columns touch, so a sign may part two
# In GMAT's rows the degree and the order have three columns each, so from order 100 on nothing parts them.
_TOUCHING = re.compile(r"^recoef\s*(\d{3,4})(\d{3})(?![\d.])")
_USUAL_GM_OVER_RADIUS_CUBED = 7e-7  # in s⁻², for a density of 2.5 g/cm³; every solid body is within a factor of ten
_FORMATS = "astro3b reads ICGEM's .gfc, GMAT's .cof and the Planetary Data System's .tab"


@dataclass(frozen=True, eq=False)
class Coefficients:
    gm_km3_s2: float
    radius_km: float
    values: Floats  # fully normalised C and S, by degree and order

    @property
    def degree(self) -> int:
        return len(self.values) - 1


class _Header(NamedTuple):
    gm_km3_s2: float
    radius_km: float
    degree: int | None
    order: int | None
    normalised: bool
    lines: int


@lru_cache(maxsize=8)
def read_field(path: Path, degree: int | None, version: int = 0) -> Coefficients:
    """Up to a degree, or all of it. Only the rows that are needed are read. `version` tells a changed file apart."""
    if path.stat().st_size > _LARGEST_FILE:
        raise ValueError(f"{path} is over {_LARGEST_FILE // 10**6} MB, which is the limit for a gravity field")
    with open(path, "rb") as raw:
        wide = raw.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    with open(path, encoding="utf-16" if wide else "utf-8-sig", errors="replace") as file:
        top = list(islice(file, _LONGEST_HEADER))
        header = _header(path, [line.strip().lower() for line in top])
        wanted = header.degree if degree is None else degree
        if wanted is None or wanted > HIGHEST_DEGREE:
            raise ValueError(f"give a degree, up to {HIGHEST_DEGREE}, with {path}")
        if header.degree is not None and wanted > header.degree:
            raise ValueError(f"{path} goes only to degree {header.degree}, not {wanted}; lower it or give another file")
        values = _values(path, enumerate(chain(top[header.lines :], file), header.lines + 1), wanted, header.order)
    if not header.normalised:
        for n, m in zip(*np.tril_indices(wanted + 1), strict=True):
            ratio = math.exp((math.lgamma(n + m + 1) - math.lgamma(n - m + 1)) / 2)
            values[n, m] *= ratio / math.sqrt((2 * n + 1) * (2 if m else 1))
    return Coefficients(header.gm_km3_s2, header.radius_km, values)


def _numbers(text: str) -> list[float] | None:
    """None if anything else is among them."""
    text = text.replace("d", "e")
    return None if _NUMBER.sub("", text).strip(' \t,;"') else [float(each) for each in _NUMBER.findall(text)]


def _header(path: Path, top: list[str]) -> _Header:
    ends = [i for i, line in enumerate(top) if line.startswith("end_of_head")]
    if ends:
        keys = {words[0]: words[1] for line in top[: ends[0]] if len(words := line.split()) > 1}
        gm = _numbers(next((text for key, text in keys.items() if key.endswith("gravity_constant")), ""))
        radius, degree = _numbers(keys.get("radius", "")), _numbers(keys.get("max_degree", ""))
        if not (gm and radius):
            raise ValueError(f"the header of {path} lacks earth_gravity_constant or radius")
        normalised = not keys.get("norm", "").startswith("un")
        return _Header(gm[0] / 1e9, radius[0] / 1e3, int(degree[0]) if degree else None, None, normalised, ends[0] + 1)
    for i, line in enumerate(top):
        if line.startswith("potfield") and (numbers := _numbers(line[14:])) and len(numbers) >= 3:
            sizes = int(line[8:11]), int(line[11:14])
            return _Header(numbers[1] / 1e9, numbers[2] / 1e3, *sizes, numbers[3:] != [0], i + 1)
        numbers = _numbers(line) or []
        if len(numbers) == 8:  # PDS: radius, GM, its error, degree, order, normalisation, longitude, latitude
            sizes = int(numbers[3]), int(numbers[4])
            return _Header(*_gm_and_radius(path, *numbers[:2]), *sizes, numbers[5] != 0, i + 1)
        if len(numbers) == 4 and min(numbers[:2]) > 1e3:  # Goddard's: GM and radius, degree, order
            return _Header(*_gm_and_radius(path, *numbers[:2]), int(numbers[2]), int(numbers[3]), True, i + 1)
        if len(numbers) > 3:
            break
    raise ValueError(f"{path} has no header with a gravity field's GM and radius; {_FORMATS}")


def _gm_and_radius(path: Path, first: float, second: float) -> tuple[float, float]:
    """In km. Headers have them in either order, and only one order gives a body a likely density."""
    if min(first, second) <= 0:
        raise ValueError(f"the header of {path} must begin with a radius and a GM, and both must be positive")

    def oddness(pair: tuple[float, float]) -> float:
        gm, radius = pair
        return abs(math.log(gm / radius**3 / _USUAL_GM_OVER_RADIUS_CUBED))

    gm, radius = min((second, first), (first, second), key=oddness)
    km = 1.0 if gm < 1e11 and radius < 1e5 else 1e3  # most are in km, a few in metres
    return gm / km**3, radius / km


def _values(path: Path, lines: Iterator[tuple[int, str]], degree: int, order: int | None) -> Floats:
    values = np.zeros((degree + 1, degree + 1, 2))
    missing = np.tri(degree + 1, dtype=bool)
    missing[:2] = False  # these vanish about the centre of mass, so files may leave them out
    missing[:, (degree if order is None else order) + 1 :] = False
    left = int(missing.sum())
    last_lines: deque[str] = deque(maxlen=LAST_LINES)
    for number, as_written in lines:
        if not left:
            break
        last_lines.append(as_written)
        line = as_written.strip().lower()
        if not as_written.endswith("\n"):
            require_whole_last_number(path, "".join(last_lines))
        if not line.strip(",; ") or line.startswith(("#", "cccc", "comment")) or line == "end":
            continue
        if line.startswith(("gfct", "trnd", "dot", "acos", "asin")):
            raise ValueError(f"{path} is a field that varies in time (line {number}); give a static one")
        row = _numbers(_TOUCHING.sub(r"\1 \2", line).removeprefix("gfc").removeprefix("recoef"))
        if not row or len(row) < 3 + (row[1:2] != [0]) or row[0] % 1 or row[1] % 1 or not 0 <= row[1] <= row[0]:
            raise ValueError(f"line {number} of {path} is not a degree, an order and their coefficients: {line[:60]}")
        n, m = int(row[0]), int(row[1])
        if n <= degree:
            values[n, m] = row[2], row[3] if m else 0.0
            left, missing[n, m] = left - int(missing[n, m]), False
    if left:
        n, m = np.argwhere(missing)[0].tolist()
        raise ValueError(
            f"{path} has no row for degree {n} and order {m}: it is cut short, or ends below degree {degree}"
        )
    return values


@lru_cache(maxsize=2)
def read_egm2008(path: Path, degree: int) -> Coefficients:
    """From GeographicLib's binary file: a name, the degree and the order, then all C by order, then all S."""
    most, most_order = np.fromfile(path, "<i4", 2, offset=8).tolist()
    numbers = np.memmap(path, "<f8", "r", 16, ((most_order + 1) * (2 * most - most_order + 2) - most - 1,))
    sines_start = (most_order + 1) * (2 * most - most_order + 2) // 2 - (most + 1)
    n, m = np.tril_indices(degree + 1)
    place = m * most - m * (m - 1) // 2 + n
    values = np.zeros((degree + 1, degree + 1, 2))
    values[n, m] = np.column_stack([numbers[place], np.where(m > 0, numbers[sines_start + place], 0)])
    return Coefficients(398600.4415, 6378.1363, values)
