"""Tables of numbers, as spreadsheets, MATLAB and Fortran write them."""

import codecs
import csv
import math
import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .._arrays import Floats
from ._files import PathLike

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def read_text(path: PathLike) -> str:
    data = Path(path).expanduser().read_bytes()
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise ValueError(f"{path} is a workbook or an archive, not text; save the table as CSV")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and data[:200].count(0) > len(data[:200]) / 4:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    # Only numbers and column names matter, and those are the same in every legacy code page.
    text = data.decode(encoding or "utf-8", "replace").replace("\ufeff", "").rstrip("\x1a")
    return re.sub(r"(?m)^(```|//).*$", "", unicodedata.normalize("NFKC", text))  # pasted fences and comments


def number(cell: object, decimal_comma: bool = False) -> float:
    """The finite value of a cell, or ValueError."""
    text = str(cell).strip().lower().replace("\u2212", "-").replace("d", "e")
    with suppress(ValueError):
        if math.isfinite(value := float(text.replace(",", ".") if decimal_comma else text)) and "_" not in text:
            return value
    raise ValueError(f"{cell!r} is not a number")


@dataclass(frozen=True)
class Table:
    """Cells as text under their headings. `rows` maps each line's number to its cells."""

    path: PathLike
    headings: list[str]
    rows: dict[int, list[str]]

    def column(self, index: int) -> Floats:
        values = []
        for line, cells in self.rows.items():
            cell = cells[index] if index < len(cells) else ""
            try:
                values.append(number(cell, decimal_comma=True))
            except ValueError:
                found = f"{cell!r} is not a number" if cell else "the cell is empty"
                raise ValueError(
                    f"{self.path}, row {line}, column {index + 1} ({self.headings[index]}): {found}"
                ) from None
        return np.array(values)


def read_table(path: PathLike, text: str, is_header: Callable[[list[str]], bool]) -> Table | None:
    """The rows under the first line that `is_header` accepts, whatever separates its cells."""
    lines = text.splitlines()
    for first, line in enumerate(lines[:100], 1):
        for separator in "\t;,| ":
            headings = _cells(line.lstrip("#% "), separator)
            if is_header(headings):
                rows = {n: _cells(each, separator) for n, each in enumerate(lines[first:], first + 1)}
                kept = {
                    n: row for n, row in rows.items() if any(row) and row != headings and row[0][:1] not in ("#", "%")
                }
                for n, row in kept.items():
                    if any(row[len(headings) :]):
                        raise ValueError(f"{path}, row {n}: {len(row)} cells stand under {len(headings)} headings")
                return Table(path, headings, kept)
    return None


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = re.sub(r"\s+(?=[(\[])", "", line.strip())  # a unit stays with its heading
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    except csv.Error:
        return [line]
