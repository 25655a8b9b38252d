"""The text of a table, unless it is of a format that `ephemeris.read` opens."""

import re
import unicodedata

from ..._base import _text
from .._files import PathLike

# What only one other format has in it, and that format.
_DATED_FORMATS = {r"(?m)^\$\$SOE": "a JPL Horizons table", "CCSDS_O[EP]M_VERS": "a CCSDS orbit message"}


def read_text(path: PathLike) -> str:
    text = _text.read_text(path)
    for sign, kind in _DATED_FORMATS.items():
        if re.search(sign, text):
            raise ValueError(
                f"{path} is {kind}, whose states are on inertial axes at real dates. This reads states on the model's "
                "own axes; ephemeris.read opens such files"
            )
    return re.sub(r"(?m)^```.*$", "", unicodedata.normalize("NFKC", text))  # the fences of a pasted block
