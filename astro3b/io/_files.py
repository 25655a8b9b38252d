"""Writing files whole or not at all."""

import csv
import errno
import io
import os
import secrets
import shutil
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from .._base._records import headings_of

PathLike = str | os.PathLike[str]


@contextmanager
def atomic(path: PathLike) -> Iterator[BinaryIO]:
    """A file that replaces `path` only once it is complete. Missing folders are made."""
    target = Path(path).expanduser()
    if target.is_char_device() or target.is_fifo():  # such as /dev/stdout, which must not be replaced
        with open(target, "wb") as stream:
            yield stream
        return
    target = target.resolve()
    partial = target.with_name(f".{secrets.token_hex(6)}.partial")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with open(partial, "xb") as file:
            if target.is_file():
                shutil.copymode(target, partial)  # before any contents, so that a private file stays private
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(partial, target)
    except OSError as error:
        raise OSError(error.errno, f"cannot write {path}: {error.strerror or error}") from error
    finally:
        if partial.exists():
            partial.unlink()


def require_writable(path: PathLike) -> None:
    """Raise the error that `atomic` would, so that it comes before a long job. Nothing is left behind."""
    target = Path(path).expanduser()
    try:
        if target.is_char_device() or target.is_fifo():
            return
        if target.is_dir():
            raise IsADirectoryError(errno.EISDIR, "it is a folder")
        folder = next(each for each in target.resolve().parents if each.exists())
        with tempfile.TemporaryFile(dir=folder):
            pass
    except OSError as error:
        raise OSError(error.errno, f"cannot write {path}: {error.strerror or error}") from error


def csv_text(rows: Sequence[Mapping[str, Any]]) -> str:
    """A table with a header line. Text that a spreadsheet would run as a formula is marked as text."""

    def cell(value: Any) -> Any:
        return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")) else value

    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(cell, headings_of(rows)))
    writer.writerows(map(cell, row.values()) for row in rows)
    return text.getvalue()
