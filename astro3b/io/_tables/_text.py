"""The text of a table, unless it is of a format that `ephemeris.read` opens."""

import re
import unicodedata

from ..._base import _text
from ...ephemeris._recordings._formats import HORIZONS, format_of
from .._files import PathLike


def read_text(path: PathLike) -> str:
    text = _text.read_text(path)
    if found := format_of(text):
        way_on = "ephemeris.read opens such files" if found.is_read else "that format is not read; export it as an OEM"
        if found is HORIZONS:
            way_on += ", if they have their whole header"
        raise ValueError(
            f"{path} is {found.title}, of real dates and inertial axes. "
            f"This reads states on a model's own axes; {way_on}"
        )
    return re.sub(r"(?m)^```.*$", "", unicodedata.normalize("NFKC", text))  # the fences of a pasted block
