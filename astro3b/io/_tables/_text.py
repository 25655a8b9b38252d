"""A file's text, in whatever encoding it was saved."""

import codecs
import re
import unicodedata
from pathlib import Path

from .._files import PathLike

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_BINARY = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"\x93NUMPY", b"MATLAB 5.0 MAT", b"\x89HDF", b"DAF/")
# What only one other format has in it, and that format.
_DATED_FORMATS = {r"(?m)^\$\$SOE": "a JPL Horizons table", "CCSDS_O[EP]M_VERS": "a CCSDS orbit message"}


def read_text(path: PathLike) -> str:
    data = Path(path).expanduser().read_bytes()
    if data.startswith(_BINARY):
        raise ValueError(f"{path} is a workbook, an archive or binary data, not text; save the table as CSV")
    text = _decoded(data).replace("\ufeff", "").rstrip("\x1a")
    for sign, kind in _DATED_FORMATS.items():
        if re.search(sign, text):
            raise ValueError(
                f"{path} is {kind}, whose states are on inertial axes at real dates. This reads states on the model's "
                "own axes; ephemeris.to_rotating converts to those"
            )
    return re.sub(r"(?m)^```.*$", "", unicodedata.normalize("NFKC", text))  # the fences of a pasted block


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
