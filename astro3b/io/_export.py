"""Files for other tools: CCSDS OEM, SPK and CSV, as described in docs/files.md."""

from pathlib import Path
from typing import Any

from ..ephemeris import Coast
from ..propagation import Flight
from ._files import PathLike, atomic, csv_text
from ._oem_and_spk import oem_text, spk_bytes
from ._rows import rows_for
from ._samples import coasts_of, smooth_parts

SUFFIXES = (".oem", ".bsp", ".spk", ".csv")
_LONGEST_NAME = 40  # characters, which is all that an SPK segment's name holds


def export(
    result: Any,
    path: PathLike,
    centre: str | None = None,
    name: str = "SPACECRAFT",
    naif_id: int = -999,
    version: str | None = None,
) -> None:
    """Write the format that the suffix names. The options are those of `Result.save`."""
    suffix = Path(path).suffix.lower()
    name = as_object_name(name)
    if version is not None and suffix != ".oem":
        raise ValueError(f"{path}: version can go only with an .oem file")
    if suffix == ".csv":
        data = csv_text(rows_for(result, centre)).encode()
    else:
        segments = _segments_of(result, path)
        centre = segments[0].model.centre if centre is None else centre
        if suffix == ".oem":
            data = oem_text(segments, centre, name, "2.0" if version is None else version).encode()
        else:
            data = spk_bytes(segments, centre, name, naif_id)
    with atomic(path) as file:
        file.write(data)


def as_object_name(name: Any) -> str:
    text = str(name)
    if not (text.isascii() and text.isprintable() and 0 < len(text.strip()) <= _LONGEST_NAME):
        raise ValueError(f"name must be 1 to {_LONGEST_NAME} plain ASCII characters, not {name!r}")
    return text.strip()


def _segments_of(result: Any, path: PathLike) -> list[Coast]:
    """The smooth parts of the one dated trajectory that an OEM or SPK file holds."""
    coasts = coasts_of(result)
    if coasts is None:
        raise ValueError(
            f"{path}: OEM and SPK need one dated trajectory, such as a transition gives, "
            f"and this result is of the kind {result.kind!r}"
        )
    if isinstance(result, Flight) and len(coasts) != 1:
        raise ValueError(f"{path}: such a file holds one trajectory, and this flight has {len(coasts)}")
    return [part for coast in coasts for part in smooth_parts(coast)]
