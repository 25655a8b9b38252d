"""Numbers as spreadsheets, MATLAB, Fortran and people write them."""

import math
import re
from collections.abc import Iterable
from contextlib import suppress

_WITH_UNIT = re.compile(r"(.*[\d.])\s*([A-Za-z][A-Za-z/ .]*(?:(?<=s)\^?-1)?)")
_GAPS = re.compile(r"[-+]?\d{1,3}([ '’]\d{3})+([.,]\d*)?")  # 384 400.5
_COMMAS_GROUP = re.compile(r"[-+]?[1-9]\d{0,2}((,\d{3})+\.\d*|(,\d{3}){2,})")  # 384,400.5 or 1,500,000
_POINTS_GROUP = re.compile(r"[-+]?[1-9]\d{0,2}((\.\d{3})+,\d*|(\.\d{3}){2,})")  # 384.400,5 or 1.500.000
_EITHER = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}[{mark}]\d{{3}}") for mark in ",."}  # 384,400 or 384.400


def number(cell: object) -> float:
    """The finite value of a cell with a decimal point and no unit, or ValueError."""
    text = str(cell).strip().lower().replace("\u2212", "-").replace("d", "e")
    text = re.sub(r"^([-+]?\d*\.\d+)([-+]\d{3})$", r"\1e\2", text)  # Fortran drops the E of a long exponent
    with suppress(ValueError):
        if math.isfinite(value := float(text)) and "_" not in text:
            return value
    raise ValueError(f"{cell!r} is not a number")


def split_unit(cell: str) -> tuple[str, str]:
    """ "7000 km" is ("7000", "km"), and "7000" is ("7000", "")."""
    found = _WITH_UNIT.fullmatch(cell)
    digits, unit = found.groups() if found else (cell, "")
    digits = digits.replace("\u2212", "-")
    return re.sub("[ '’]", "", digits) if _GAPS.fullmatch(digits) else digits, unit


def is_number(cell: str) -> bool:
    """Whether it is one under some convention, with no unit."""
    digits, unit = split_unit(cell)
    if unit:
        return False
    with suppress(ValueError):
        return math.isfinite(number(digits.replace(",", ".")))
    return bool(_COMMAS_GROUP.fullmatch(digits) or _POINTS_GROUP.fullmatch(digits))


class Punctuation:
    """What commas and points mean in the numbers of one table, from those of its cells that leave no doubt."""

    def __init__(self, cells: Iterable[str]) -> None:
        numbers = [digits for digits, _ in map(split_unit, cells) if is_number(digits)]
        self._commas_group = any(map(_COMMAS_GROUP.fullmatch, numbers))
        self._points_group = any(map(_POINTS_GROUP.fullmatch, numbers))
        self._has_points = any("." in each for each in numbers)
        self._commas_may_group = all(_EITHER[","].fullmatch(each) for each in numbers if "," in each)

    def value(self, digits: str) -> float:
        """Or ValueError, whose text says what is wrong with the cell."""
        if self._commas_group and (_COMMAS_GROUP.fullmatch(digits) or _EITHER[","].fullmatch(digits)):
            return number(digits.replace(",", ""))
        if self._points_group and is_number(digits):
            if self._commas_group or (
                "." in digits and not _POINTS_GROUP.fullmatch(digits + ",") and "," not in digits
            ):
                raise ValueError(f"{digits!r} is not a number in a table whose points group thousands")
            return number(digits.replace(".", "").replace(",", "."))
        if "," in digits and is_number(digits):
            if self._has_points:
                raise ValueError(f"{digits!r} is not a number in a table with decimal points")
            if self._commas_may_group:
                raise ValueError(f"{digits!r} is not a number that can be read safely: its comma may group thousands")
            return number(digits.replace(",", "."))
        return number(digits)
