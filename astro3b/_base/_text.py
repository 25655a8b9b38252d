"""A file's text, in whatever encoding it was saved, unless it can be seen to be cut short."""

import codecs
import os
import re
from itertools import takewhile
from pathlib import Path

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_BINARY = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"\x93NUMPY", b"MATLAB 5.0 MAT", b"\x89HDF", b"DAF/")
LAST_LINES = 9  # that show how a program wrote its numbers
_LONGEST_LINE = 1000
_NUMBER = re.compile(r"(?:\d+(?:\.(\d*))?|\.(\d+))(?:[eEdD][-+]?(\d*))?")
_DECIMALS_IN_FULL = 13  # with so many, a number may be a float written in full, and not in a fixed format
_FEWEST_DECIMALS = 6  # people do not type so many in every cell


def read_text(path: str | os.PathLike[str]) -> str:
    data = Path(path).expanduser().read_bytes()
    if data.startswith(_BINARY):
        raise ValueError(f"{path} is a workbook, an archive or binary data, not text; save the table as CSV")
    text = _decoded(data).replace("\ufeff", "").rstrip("\x1a")
    require_whole_last_number(path, text)
    return text


def require_whole_last_number(path: str | os.PathLike[str], text: str) -> None:
    """Refuse a text that ends, with no line break, in a number that is shorter than a program wrote the others.

    Those are the number before it and the numbers above it. Cut, 0.3088e-06 would be read as 0.3088.
    """
    lines = text[-_LONGEST_LINE * LAST_LINES :].splitlines()[-LAST_LINES:]
    if not lines or text[-1] not in "0123456789.eEdD+-":
        return
    if re.match(r"\s*Z_DOT\s*=", lines[-1], re.IGNORECASE):  # an OPM has a line for each part of its velocity
        lines = [" ".join(lines[-3:])]
    *above, last = ([_form(found) for found in _NUMBER.finditer(line)] for line in lines)
    if len(last) < 2 or not re.search(r"[\d.]([eEdD][-+]?)?$", lines[-1]):
        return
    column = len(last) - 1
    rows_above = takewhile(lambda row: len(row) > column and max(row) > (0, 0), reversed(above))
    cells_above = [row[column] for row in rows_above]
    others = [last[-2], *cells_above] if cells_above else last[-4:-1]
    decimals, exponent = last[-1]
    fewest_decimals = min(each[0] for each in others)
    lacks_exponent = exponent < min(each[1] for each in others)
    # Numbers that are written in full have as many decimals as each needs, and a few are often alike by chance.
    is_fixed = len(set(others)) == 1 and (fewest_decimals < _DECIMALS_IN_FULL or len(others) == LAST_LINES)
    lacks_decimals = is_fixed and decimals < fewest_decimals
    if len(others) > 1 and fewest_decimals >= _FEWEST_DECIMALS and (lacks_exponent or lacks_decimals):
        raise ValueError(
            f"{path} seems to be cut short: it ends in {lines[-1][-24:].strip()!r}, whose last number is shorter than "
            "the others. Fetch it again; or, if it is whole, end its last line with a line break"
        )


def _form(number: re.Match[str]) -> tuple[int, int]:
    """How many decimals it has, and how many digits in its exponent."""
    return len(number[1] or number[2] or ""), len(number[3] or "")


def _decoded(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, "replace")
    if data[:200].count(0) > len(data[:200]) / 4:
        return data.decode("utf-16-be" if data[0] == 0 else "utf-16-le", "replace")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        # Numbers and headings are the same in every legacy code page. Only the names of rows depend on this guess.
        return data.decode("cp1252", "replace")
