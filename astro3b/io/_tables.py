"""Tables of numbers, as spreadsheets, MATLAB and Fortran write them."""

import codecs
import csv
import math
import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest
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
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_NUMERAL = re.compile(r"\d")
_QUOTED = re.compile(r'(?m)(?:^|(?<=[,;\t]))"[^"]*"')
_SEVERAL = re.compile(r",$|,.*,")  # such a cell shows that commas are the separator


def read_text(path: PathLike) -> str:
    data = Path(path).expanduser().read_bytes()
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"\x93NUMPY", b"MATLAB 5.0 MAT", b"\x89HDF")):
        raise ValueError(f"{path} is a workbook, an archive or binary data, not text; save the table as CSV")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and data[:200].count(0) > len(data[:200]) / 4:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    # Only numbers and column names matter, and those are the same in every legacy code page.
    text = data.decode(encoding or "utf-8", "replace").replace("\ufeff", "").rstrip("\x1a")
    return re.sub(r"(?m)^(```|//).*$", "", unicodedata.normalize("NFKC", text))  # pasted fences and comments


def number(cell: object, decimal_comma: bool = False) -> float:
    """The finite value of a cell, or ValueError."""
    text = str(cell).strip().lower().replace("\u2212", "-").replace("d", "e")
    text = re.sub(r"^([-+]?\d*\.\d+)([-+]\d{3})$", r"\1e\2", text)  # Fortran drops the E of a long exponent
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

    @cached_property
    def _comma_doubt(self) -> str:
        """Why a comma in a number may not be a decimal one, if it may not."""
        numbers = [cell for cells in self.rows.values() for cell in cells if _is_number(cell)]
        if any("." in cell for cell in numbers):
            return "in a table with decimal points"
        return "that can be read safely: its comma may group thousands" * all(
            _GROUPED.fullmatch(cell) for cell in numbers if "," in cell
        )

    def column(self, index: int) -> Floats:
        cells = [cells[index] if index < len(cells) else "" for cells in self.rows.values()]
        with suppress(ValueError):  # plain numbers, many times faster
            if np.isfinite(values := np.array(cells, float)).all() and "_" not in "".join(cells):
                return values
        values = np.empty(len(cells))
        for i, (line, cell) in enumerate(zip(self.rows, cells, strict=True)):
            try:
                values[i] = number(cell, decimal_comma="," in cell and not self._comma_doubt)
            except ValueError:
                found = f"{cell!r} is not a number" if cell else "the cell is empty"
                mixed = f" {self._comma_doubt}" * _is_number(cell)
                raise ValueError(
                    f"{self.path}, row {line}, column {index + 1} ({self.headings[index]}): {found}{mixed}"
                ) from None
        return values


def _is_number(cell: str) -> bool:
    with suppress(ValueError):
        return math.isfinite(number(cell, decimal_comma=True))
    return False


def read_table(path: PathLike, text: str, is_header: Callable[[list[str]], bool]) -> Table | None:
    """The rows under the first line that `is_header` accepts, whatever separates its cells.

    A row of units under it joins the headings.
    """
    lines = _QUOTED.sub(lambda cell: " ".join(cell[0].splitlines()), text).splitlines()
    for first, line in enumerate(lines[:100], 1):
        for separator in "\t;,| ":
            headings = _cells(line.lstrip("#% "), separator)
            if is_header(headings):
                rows = _rows(path, lines, first, separator, len(headings))
                rows = {n: row for n, row in rows.items() if row != headings}
                if first + 1 in rows and not any(map(_NUMERAL.search, rows[first + 1])):
                    units = zip_longest(headings, rows.pop(first + 1)[: len(headings)], fillvalue="")
                    headings = [name + f" ({unit})" * (unit not in ("", "-")) for name, unit in units]
                return Table(path, headings, rows)
    return None


def read_bare_table(path: PathLike, text: str) -> dict[int, list[str]]:
    """The rows from the first line that is mostly numbers, for a table without headings."""
    lines = text.splitlines()
    for first, line in enumerate(lines[:100]):
        for separator in "\t;| ,":
            cells = _cells(line.rstrip(" \t;,"), separator)
            if sum(map(_is_number, cells)) >= max(3, len(cells) / 2) and not any(map(_SEVERAL.search, cells)):
                numbered = cells == list(map(str, range(len(cells))))  # pandas' default headings
                rows = _rows(path, lines, first + numbered, separator, len(cells))
                return {n: row[: len(cells)] for n, row in rows.items()}
    return {}


def _rows(path: PathLike, lines: list[str], skipped: int, separator: str, width: int) -> dict[int, list[str]]:
    rows = {}
    for n, line in enumerate(lines[skipped:], skipped + 1):
        row = _cells(line, separator)
        if any(row) and row[0][:1] not in ("#", "%"):
            if any(row[width:]):
                raise ValueError(f"{path}, row {n}: {len(row)} cells stand in a table of {width} columns")
            if row[0].lower().rstrip(":") in ("total", "sum", "mean", "average"):
                raise ValueError(f"{path}, row {n}: {row[0]!r} looks like a summary of the others; remove or rename it")
            rows[n] = row
    return rows


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = re.sub(r"\s+(?=[(\[])", "", line.strip())  # a unit stays with its heading
        line = re.sub(r"(?<=\d)(?=-\d*\.)", " ", line.replace("\t", " "))  # Fortran's fields can touch
    if '"' not in line:
        return [cell.strip() for cell in line.split(None if separator == " " else separator)]
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    except csv.Error:
        return [line]
