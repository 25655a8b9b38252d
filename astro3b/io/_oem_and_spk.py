"""A dated trajectory as a CCSDS Orbit Ephemeris Message, or as a SPICE SPK file."""

import datetime
import errno
import tempfile
from contextlib import suppress
from pathlib import Path

import numpy as np

from .._base._arguments import as_choice, as_number
from .._base._extras import need
from ..ephemeris import Coast, Ephemeris, read
from ..ephemeris._model._centres import EARTH_MOON_BARYCENTRE, name_of
from ..ephemeris._model._dates import to_dates
from ..ephemeris._model._solar_system import point_of
from ..ephemeris._model._spk import SPICE_LOCK
from ._samples import DEGREE, Samples, sampled

# An SPK runs this far past each end: printed dates are rounded to a millisecond, and SPICE's TDB is up to 30 µs off.
_SPK_MARGIN_S = 1e-3
_RECORD_BYTES = 1024


def oem_text(legs: list[Coast], centre: str, name: str, version: str) -> str:
    """The text is written here, since the `oem` library's writer can hold no leap second."""
    version, model = as_choice(version, "version of OEM", ("1.0", "2.0")), legs[0].model
    # Version 1.0 is there for GMAT, whose reader takes only UTC.
    scale = "UTC" if version == "1.0" else model.time_scale
    if scale == "UTC" and int(to_dates(model.seconds(legs[0].times[0]), "TDB")[0][:4]) < 1960:
        raise ValueError("an OEM of version 1.0 is written in UTC, which began in 1960; take version 2.0")
    created = datetime.datetime.now(datetime.UTC).strftime("%Y-%m-%dT%H:%M:%S")
    lines = [f"CCSDS_OEM_VERS = {version}", f"CREATION_DATE = {created}", "ORIGINATOR = astro3b"]
    # The file reaches the ends as they are printed, which may be half a millisecond beyond the true ones.
    printed = [legs[end].model.time_of(legs[end].model.date(legs[end].times[end])) for end in (0, -1)]
    for leg in legs:
        first = min(leg.times[0], printed[0]) if leg is legs[0] else None
        last = max(leg.times[-1], printed[1]) if leg is legs[-1] else None
        times, states = sampled(leg, centre, first, last)
        dates = to_dates(leg.model.seconds(times), scale, 6)
        metadata = {
            "OBJECT_NAME": name,
            "OBJECT_ID": name,
            "CENTER_NAME": centre_name(model, centre).upper(),
            "REF_FRAME": "ICRF",
            "TIME_SYSTEM": scale,
            "START_TIME": dates[0],
            "STOP_TIME": dates[-1],
            "INTERPOLATION": "LAGRANGE",
            "INTERPOLATION_DEGREE": DEGREE,
        }
        lines += ["", "META_START", *(f"{key} = {value}" for key, value in metadata.items()), "META_STOP", ""]
        for date, state in zip(dates, states.tolist(), strict=True):
            lines.append(date + "".join(f" {value:+.14e}" for value in state))
    return "\n".join(lines) + "\n"


def centre_name(model: Ephemeris, centre: str) -> str:
    """NAIF's name for the point at which the model has that body, such as "jupiter barycenter"."""
    point = point_of(model, centre)
    return "earth-moon barycenter" if point == EARTH_MOON_BARYCENTRE else name_of(point)


def spk_bytes(legs: list[Coast], centre: str, name: str, naif_id: int) -> bytes:
    model = legs[0].model
    centre_id = point_of(model, centre)
    if as_number(naif_id, "naif_id", -(2**31), 2**31 - 1) % 1 or naif_id == centre_id:
        raise ValueError(f"naif_id must be a whole number other than the centre's, not {naif_id!r}")
    samples = []
    for leg in legs:
        margin = _SPK_MARGIN_S / leg.model.units.time_s
        first = leg.times[0] - margin if leg is legs[0] else None
        last = leg.times[-1] + margin if leg is legs[-1] else None
        times, states = sampled(leg, centre, first, last)
        samples.append((leg.model.seconds(times), states))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "new.bsp")
        _write_spk(path, samples, int(naif_id), centre_id, name)
        if not _is_whole(path, samples):
            raise OSError(errno.EIO, f"SPICE could not write a whole SPK file in {Path(folder).parent}; is it full?")
        return path.read_bytes()


def _write_spk(path: Path, samples: list[Samples], target: int, centre: int, name: str) -> None:
    spice = need("spiceypy", "ephemeris")
    with SPICE_LOCK, suppress(spice.utils.exceptions.SpiceyError):  # what such an error leaves is not whole
        handle = spice.spkopn(str(path), "astro3b", 0)
        try:
            for seconds, states in samples:
                span = seconds[0], seconds[-1]
                spice.spkw13(handle, target, centre, "J2000", *span, name, DEGREE, len(seconds), states, seconds)
        finally:
            spice.dafcls(handle)


def _is_whole(path: Path, samples: list[Samples]) -> bool:
    """CSPICE does not look at whether its writes succeed, so the file is read back."""
    try:
        arcs = read(path).arcs
    except (OSError, ValueError):
        return False
    return (
        path.stat().st_size % _RECORD_BYTES == 0
        and len(arcs) == len(samples)
        and all(np.array_equal(arc.states_km, states) for arc, (_, states) in zip(arcs, samples, strict=True))
    )
