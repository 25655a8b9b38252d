"""A file's text, in whatever encoding it was saved."""

import codecs
import os
from pathlib import Path

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_BINARY = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"\x93NUMPY", b"MATLAB 5.0 MAT", b"\x89HDF", b"DAF/")


def read_text(path: str | os.PathLike[str]) -> str:
    data = Path(path).expanduser().read_bytes()
    if data.startswith(_BINARY):
        raise ValueError(f"{path} is a workbook, an archive or binary data, not text; save the table as CSV")
    return _decoded(data).replace("\ufeff", "").rstrip("\x1a")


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
