"""What the reader of any format gives."""

from typing import NamedTuple

from ._arc import Arc


class Contents(NamedTuple):
    """`notes` say what the file holds that was not used, or lacks that it promised."""

    name: str
    arcs: list[Arc]
    on_eme2000: bool = False
    notes: tuple[str, ...] = ()
