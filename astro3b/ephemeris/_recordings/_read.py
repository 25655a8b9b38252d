"""Which format a file has, by its contents."""

import os
import re
from pathlib import Path

from ..._base._text import read_text
from ._arc import Arc
from ._horizons import horizons_arcs
from ._oem import oem_arcs
from ._recording import Recording
from ._spice import spk_arcs

_LARGEST_TEXT_MB, _LARGEST_SPK_MB = 100, 4000


def read(path: str | os.PathLike[str], target: str | int | None = None) -> Recording:
    """Open an OEM (text or XML), an SPK file, or a vector table of JPL Horizons. The suffix does not matter.

    `target` is the name or NAIF number of the object, for an SPK file that holds several. A text file may be 100 MB.

    Raises
    ------
    ValueError
        With the cause: such as a rotating frame, a mission's own clock, or states corrected for light time.
    """
    path = Path(path).expanduser()
    with open(path, "rb") as file:
        binary = file.read(8).startswith((b"DAF/", b"NAIF/DAF"))
    limit = _LARGEST_SPK_MB if binary else _LARGEST_TEXT_MB
    if path.stat().st_size > limit * 10**6:
        raise ValueError(f"{path} is over {limit:,} MB, which is the limit for its kind; cut it to the dates you need")
    if target is not None and not binary:
        raise ValueError(f"target is for an SPK file, and {path} is not one")
    text = "" if binary else "\n".join(read_text(path).splitlines())
    try:
        name, arcs = spk_arcs(path, target) if binary else _of_text(text)
        if not arcs:
            raise ValueError("none of its rows lies within its usable times")
    except ValueError as error:
        raise ValueError(f"{path} cannot be read: {error}") from None
    return Recording(name, path.name, tuple(arcs))


def _of_text(text: str) -> tuple[str, list[Arc]]:
    if text.lstrip().startswith("<") or re.search(r"^\s*CCSDS_OEM_VERS", text, re.IGNORECASE | re.MULTILINE):
        return oem_arcs(text)
    if re.search(r"\$\$SOE|HORIZONS", text, re.IGNORECASE):
        return horizons_arcs(text)
    raise ValueError("it is not an OEM, an SPK file or a Horizons table. For other tables, see astro3b.read_states")
