"""Finished pieces of a long job, kept in an SQLite file so that a second run can skip them."""

import dataclasses
import hashlib
import io
import json
import os
import sqlite3
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from .._base._notes import figure, note
from .._base._records import Value, field_names

_APPLICATION = 0x41334231  # "A3B1", in the file's header
_COMMIT_S = 0.5
METHOD = "astro3b's version"  # among a job's inputs: the release in which its method last changed


def digest(value: Any) -> str:
    """The same for equal arrays, records and containers of them, in any process."""
    total = hashlib.sha256()
    pending = [value]
    for item in pending:  # it grows by the parts of each item
        item = getattr(item, "checkpoint_key", item)
        item = item._stored() if isinstance(item, Value) else item  # noqa: SLF001
        if hasattr(item, "__array__") and not isinstance(item, float):  # such as a DataFrame, whose repr omits rows
            array = np.ascontiguousarray(item)
            total.update(f"{array.dtype}{array.shape}".encode())
            total.update(array.tobytes() if array.dtype.kind in "mM" else array.data)  # dates have no buffer
        elif dataclasses.is_dataclass(item):
            # Fields that follow from the others are left out, so that the checkpoints from before them still resume.
            names = [name for name in field_names(item) if name not in getattr(item, "_redundant", ())]
            pending.append([type(item).__name__, *(getattr(item, name) for name in names)])
        elif callable(item):
            raise ValueError("a checkpoint cannot tell whether a function has changed; leave out checkpoint")
        elif isinstance(item, dict):
            pending.append(sorted(item.items()))
        elif isinstance(item, list | tuple):
            total.update(f"[{len(item)}]".encode())
            pending.extend(item)
        else:
            total.update(f"<{float(item) if isinstance(item, float) else item!r}>".encode())
    return total.hexdigest()


class Journal:
    """Lists of arrays, by the digest of what they were computed from."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database, self._committed = database, time.monotonic()
        self._asked: list[str] | None = None

    @contextmanager
    def scratch(self) -> Iterator[None]:
        """The pieces asked for inside are deleted if it ends well, and their room is used again."""
        asked: list[str] = []
        self._asked = asked
        try:
            yield
        finally:
            self._asked = None
        self._database.executemany("delete from pieces where key = ?", zip(asked))

    def get(self, key: str) -> list[Any] | None:
        if self._asked is not None:
            self._asked.append(key)
        row = self._database.execute("select count, arrays from pieces where key = ?", (key,)).fetchone()
        if row is None:
            return None
        data = io.BytesIO(row[1])
        return [np.load(data, allow_pickle=False) for _ in range(row[0])]

    def put(self, key: str, arrays: Sequence[Any]) -> None:
        data = io.BytesIO()
        for array in arrays:
            np.save(data, array, allow_pickle=False)
        self._database.execute("insert or replace into pieces values (?, ?, ?)", (key, len(arrays), data.getbuffer()))
        self.flush()

    def flush(self) -> None:
        if time.monotonic() - self._committed > _COMMIT_S:
            self._database.commit()
            self._committed = time.monotonic()


def _pieces(database: sqlite3.Connection) -> str:
    """How much finished work there is, in words; empty for none."""
    count, size = database.execute("select count(*), total(length(arrays)) from pieces").fetchone()
    return f"{count:,} finished piece{'s' if count > 1 else ''} of work ({figure(size / 1e6)} MB)" if count else ""


@contextmanager
def journal(path: str | os.PathLike[str], inputs: dict[str, Any], defaults: dict[str, Any]) -> Iterator[Journal]:
    """Open the checkpoint of a job with these inputs, or start one. Any other file is refused and left as it is."""
    digests = {name: digest(value) for name, value in inputs.items()}
    target = Path(path).expanduser()
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        with closing(sqlite3.connect(target, timeout=2)) as database:
            database.execute("pragma locking_mode = exclusive")
            database.execute("begin exclusive")
            if not database.execute("select name from sqlite_master").fetchone():
                database.execute(f"pragma application_id = {_APPLICATION}")
                database.execute("create table pieces (key text primary key, count integer, arrays blob)")
                database.execute("create table job (inputs text)")
                database.execute("insert into job values (?)", (json.dumps(digests),))
            if database.execute("pragma application_id").fetchone()[0] != _APPLICATION:
                raise sqlite3.DatabaseError("it is another database")
            earlier = json.loads(database.execute("select inputs from job").fetchone()[0])
            database.commit()
            # An argument that a later release added is not listed, and was then as its default is now.
            other = [name for name in digests if earlier.get(name, digest(defaults.get(name))) != digests[name]]
            if METHOD in other and "function" not in other:
                raise ValueError(
                    f"{path} was written by a release of astro3b with another method for this job, so it cannot be "
                    "resumed. It is left as it is; name another file"
                )
            if other:
                raise ValueError(
                    f"{path} is the checkpoint of a run with other inputs "
                    f"({'the function' if 'function' in other else ', '.join(other)}); delete it or name another file"
                )
            if _pieces(database):
                note(f"Resuming from {path}, which keeps {_pieces(database)}.")
            try:
                yield Journal(database)
            except (KeyboardInterrupt, RuntimeError) as stop:
                stop.add_note(
                    f"The checkpoint {path} keeps {_pieces(database) or 'nothing yet'}. The same call resumes."
                )
                raise
            finally:
                database.commit()
    except sqlite3.OperationalError as error:
        cause = "another run is using it" if "locked" in str(error) else error
        raise OSError(f"cannot write the checkpoint {path}: {cause}") from error
    except sqlite3.DatabaseError as error:
        raise ValueError(f"{path} is damaged or not an astro3b checkpoint ({error}); name another file") from error
