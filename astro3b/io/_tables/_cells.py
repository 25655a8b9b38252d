"""Text as a table: what stands above it, its headings, and the cells of its rows."""

import csv
import re
from dataclasses import dataclass
from itertools import zip_longest

from .._files import PathLike
from ._headings import ELEMENTS, STATE, heading, headings
from ._numbers import is_number, split_unit

_MOST_TITLE_LINES = 200
_COMMENT = ("#", "%", "//")
_QUOTED = re.compile(r'(?m)(?:^|(?<=[,;\t]))"[^"]*"')
_SEVERAL = re.compile(r",$|,.*,(?!\d{3}\b)")  # such a cell shows that commas are the separator
_NO_VALUE = re.compile(r"[-+]?(nan|inf)|n/?a|\*+|#(n/a|[a-z/0]+[!?]|#+)", re.IGNORECASE)  # where a number should be
_END = re.compile(r"[$*/\s]*(end|eof|end of (file|data|table))\W*", re.IGNORECASE)
_RULE = re.compile(r"[-=_*|:+\s]{3,}")


class NoTable(ValueError):
    """Nothing in the text looks like a table of states."""


@dataclass(frozen=True)
class Table:
    """`rows` maps each line's number to its cells. `notes` are the title and the comments."""

    headings: list[str]
    rows: dict[int, list[str]]
    notes: str = ""


def read_table(path: PathLike, text: str) -> Table:
    """The table of states in a text, whatever separates its cells, with headings or without."""
    lines = _QUOTED.sub(lambda cell: " ".join(cell[0].splitlines()), text).splitlines()
    filled = [n for n, line in enumerate(lines) if line.strip(" \t,;")]
    if filled and _END.fullmatch(lines[filled[-1]]):
        lines = lines[: filled[-1]]
    for above, line in enumerate(lines[:_MOST_TITLE_LINES]):
        for separator in "\t;,| ":
            names = _cells(line.lstrip("#%/ "), separator)
            if _are_headings(names, separator) and _next_row_fits(lines[above + 1 :], separator):
                return _headed(path, lines, above, separator, names)
    return _bare(path, lines)


def _are_headings(names: list[str], separator: str) -> bool:
    parts = [each.quantity for each in headings(names) if each.quantity in STATE]
    sparse = {"x", "vy"} <= set(parts) and not any("=" in name for name in names)  # as papers print periodic orbits
    return (len(parts) >= 3 or sparse) and not _numbered(names)


def _next_row_fits(lines: list[str], separator: str) -> bool:
    """A title may mention x, y and z too. Then the true headings follow it, or rows with another separator."""
    for line in lines[:_MOST_TITLE_LINES]:
        cells = _cells(line, separator)
        if any(is_number(split_unit(cell)[0]) for cell in cells) and not line.startswith(_COMMENT):
            return True
        if any(_are_headings(_cells(line.lstrip("#%/ "), other), other) for other in "\t;,| "):
            return False
    return True


def _headed(path: PathLike, lines: list[str], above: int, separator: str, names: list[str]) -> Table:
    if sum(map(is_number, names)) >= 2:
        raise ValueError(
            f"{path}, row {above + 1}: numbers follow the headings on the same line, so a line break seems to be lost"
        )
    for n, line in enumerate(lines[:above], 1):
        if not line.lstrip().startswith(_COMMENT) and sum(map(is_number, _cells(line, separator))) >= max(
            4, len(names)
        ):
            raise ValueError(f"{path}, row {n}: a row of numbers stands above the headings; move or remove it")
    rows, comments = _rows(path, lines, above + 1, separator, names)
    rows = {n: row for n, row in rows.items() if row != names}
    first = next(iter(rows), 0)
    if rows and not any(is_number(split_unit(cell)[0]) for cell in rows[first]) and sum(map(bool, rows[first])) > 1:
        units = zip_longest(names, rows.pop(first)[: len(names)], fillvalue="")
        names = [name if unit in ("", "-") else f"{name} ({unit})" for name, unit in units]
    return Table(names, rows, "\n".join(lines[:above] + comments))


def _bare(path: PathLike, lines: list[str]) -> Table:
    """The rows from the first line that is mostly numbers. They must be exactly a state."""
    for above, line in enumerate(lines[:_MOST_TITLE_LINES]):
        for separator in "\t;| ,":
            cells = _cells(line.rstrip(" \t;,"), separator)
            numbers = sum(is_number(split_unit(cell)[0]) or bool(_NO_VALUE.fullmatch(cell)) for cell in cells)
            if numbers < max(3, len(cells) / 2) or any(map(_SEVERAL.search, cells)) or line.startswith(_COMMENT[1:]):
                continue
            _refuse_unknown_headings(path, lines[:above], separator, len(cells))
            if len(cells) not in (4, 6):
                raise ValueError(
                    f"{path} has {len(cells)} columns and no headings; put a line of headings, with x y z vx vy vz, "
                    "above the states"
                )
            names = list(STATE) if len(cells) == 6 else ["x", "y", "vx", "vy"]
            pandas_headings = cells == list(map(str, range(len(cells))))
            rows, comments = _rows(path, lines, above + pandas_headings, separator, names)
            return Table(names, rows, "\n".join(lines[:above] + comments))
    fault = "has" if any(lines) else "is empty: it has"
    raise NoTable(f"{path} {fault} no table of numbers; it needs rows of states, under the headings x y z vx vy vz")


def _refuse_unknown_headings(path: PathLike, titles: list[str], separator: str, width: int) -> None:
    """Columns are read by their order only if nothing above them names them in some other way."""
    for n, line in enumerate(titles, 1):
        for names in (
            _cells(line.lstrip("#%/ ").rstrip(" \t;,"), each) for each in dict.fromkeys([separator, " ", ","])
        ):
            if len(names) != width or _numbered(names) or not any(names) or _RULE.fullmatch(line):
                continue
            words = [re.split(r"[\W_]", name.lower().rsplit(".", 1)[-1])[0] for name in names]
            if len(ELEMENTS.intersection(words)) >= 3:
                raise ValueError(
                    f"{path}, row {n}: {', '.join(names)} are orbital elements; this reads positions and velocities"
                )
            sentence = names == line.lstrip("#%/ ").split() and _reads_as_a_title(names)
            if not sentence:
                raise ValueError(
                    f"{path}, row {n}: the headings {', '.join(names)} are not understood; use x y z vx vy vz, "
                    "or remove that line if it is a title"
                )


def _reads_as_a_title(words: list[str]) -> bool:
    """Ordinary words, and none that could be a column's name."""
    ordinary = [re.fullmatch(r"\(?([^\W\d_]{2,}(-[^\W\d_]+)*|[\d.:/-]+|[a=–])[,.:;)]*", word) for word in words]
    quantities = [word for word in words if heading(word).quantity in STATE or word.lower() in ELEMENTS - {"a"}]
    return all(ordinary) and not quantities and sum(map(len, words)) > 3 * len(words)


def _numbered(names: list[str]) -> bool:
    """Such as V1 to V6, or x1 to x4: what programs write where there are no names."""
    parts = [re.fullmatch(r"(\D*)(\d+)\W*", name) for name in names]
    if not all(parts):
        return False
    stems, numbers = {part[1] for part in parts if part}, [int(part[2]) for part in parts if part]
    return len(stems) == 1 and numbers[0] <= 1 and numbers == list(range(numbers[0], numbers[0] + len(names)))


def _rows(
    path: PathLike, lines: list[str], skipped: int, separator: str, names: list[str]
) -> tuple[dict[int, list[str]], list[str]]:
    """The rows and the comments below the first lines."""
    rows, marked, comments = {}, {}, []
    for n, line in enumerate(lines[skipped:], skipped + 1):
        row = _cells(line, separator)
        if not any(row) or (not line[-1].isdigit() and _RULE.fullmatch(line)):
            continue
        if line.lstrip().startswith(_COMMENT) and not _NO_VALUE.fullmatch(row[0]):
            if _may_be_a_name(row, names):
                marked[n] = row
            else:
                comments.append(line)
                continue
        if any(row[len(names) :]):
            raise ValueError(f"{path}, row {n}: {len(row)} cells stand in a table of {len(names)} columns")
        if row[0].lower().rstrip(":") in ("total", "sum", "mean", "average"):
            raise ValueError(f"{path}, row {n}: {row[0]!r} looks like a summary of the others; remove or rename it")
        rows[n] = row
    plainly_numbered = len(marked) < len(rows) and all(row[0].isdigit() for n, row in rows.items() if n not in marked)
    for n, row in marked.items():
        if plainly_numbered or not re.fullmatch(r"#\d+\w*", row[0]):
            raise ValueError(
                f"{path}, row {n}: {row[0]!r} may be the name of a row, or a row that is commented out. Put the name "
                f"in quotes, or a space after the {row[0][0]}"
            )
    return rows, comments


def _may_be_a_name(row: list[str], names: list[str]) -> bool:
    """Whether a line that starts as a comment does is a whole row, whose first cell is a name such as #1."""
    spaced = not row[0].strip("#%/") or row[0].lstrip("#%/").startswith(" ")
    whole = sum(is_number(split_unit(cell)[0]) for cell in row[1:]) >= 2 and len(row) >= len(names)
    return whole and not spaced and heading(names[0]).quantity in ("", "id")


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = re.sub(r"\s+(?=[(\[])", "", line.strip())  # a unit stays with its heading
        line = re.sub(r"(?<=[\d.])\s+(?=(k?m(/s)?|au)\b)", "", line)  # and with its number
        line = re.sub(r"(?<=\d)(?=-\d*\.)", " ", line.replace("\t", " "))  # Fortran's fields can touch
    if '"' not in line:
        return [cell.strip() for cell in line.split(None if separator == " " else separator)]
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    except csv.Error:
        return [line]
