"""A dated trajectory as a CCSDS Orbit Ephemeris Message, or as a SPICE SPK file."""

import datetime
import tempfile
from pathlib import Path

from .._base._arguments import as_choice, as_number
from .._base._extras import need
from ..bodies import Body
from ..ephemeris import Coast
from ..ephemeris._dates import to_dates
from ..ephemeris._spk import SPICE_LOCK
from ..ephemeris._spk import naif_id as number_of
from ._samples import DEGREE, sampled

# CSPICE keeps its open files and its errors in global variables, so only one thread may be in it.
# An SPK runs this far past each end: printed dates are rounded to a millisecond, and SPICE's TDB is up to 30 µs off.
_SPK_MARGIN_S = 1e-3


def oem_text(legs: list[Coast], centre: Body, name: str, version: str) -> str:
    """The text is written here, since the `oem` library's writer can hold no leap second."""
    version, model = as_choice(version, "version of OEM", ("1.0", "2.0")), legs[0].model
    created = datetime.datetime.now(datetime.UTC).strftime("%Y-%m-%dT%H:%M:%S")
    lines = [f"CCSDS_OEM_VERS = {version}", f"CREATION_DATE = {created}", "ORIGINATOR = astro3b"]
    # The file reaches the ends as they are printed, which may be half a millisecond beyond the true ones.
    printed = model.time_of(model.date([legs[0].times[0], legs[-1].times[-1]]))
    for leg in legs:
        first = min(leg.times[0], printed[0]) if leg is legs[0] else None
        last = max(leg.times[-1], printed[1]) if leg is legs[-1] else None
        times, states = sampled(leg, centre.name, first, last)
        dates = to_dates(model.seconds(times), model.time_scale, 6)
        metadata = {
            "OBJECT_NAME": name,
            "OBJECT_ID": name,
            "CENTER_NAME": _spice_name(centre, model.bodies),
            "REF_FRAME": "ICRF",
            "TIME_SYSTEM": model.time_scale,
            "START_TIME": dates[0],
            "STOP_TIME": dates[-1],
            "INTERPOLATION": "LAGRANGE",
            "INTERPOLATION_DEGREE": DEGREE,
        }
        lines += ["", "META_START", *(f"{key} = {value}" for key, value in metadata.items()), "META_STOP", ""]
        for date, state in zip(dates, states.tolist(), strict=True):
            lines.append(date + "".join(f" {value:+.14e}" for value in state))
    return "\n".join(lines) + "\n"


def _spice_name(body: Body, among: tuple[Body, ...]) -> str:
    is_barycentre = number_of(body, among) < 10
    return body.name.upper().replace("+", "-") + (" BARYCENTER" if is_barycentre else "")


def spk_bytes(legs: list[Coast], centre: Body, name: str, naif_id: int) -> bytes:
    spice, model = need("spiceypy", "ephemeris"), legs[0].model
    centre_id = number_of(centre, model.bodies)
    if as_number(naif_id, "naif_id", -(2**31), 2**31 - 1) % 1 or naif_id == centre_id:
        raise ValueError(f"naif_id must be a whole number other than the centre's, not {naif_id!r}")
    margin, samples = _SPK_MARGIN_S / model.units.time_s, []
    for leg in legs:
        first = leg.times[0] - margin if leg is legs[0] else None
        last = leg.times[-1] + margin if leg is legs[-1] else None
        samples.append(sampled(leg, centre.name, first, last))
    with tempfile.TemporaryDirectory() as folder, SPICE_LOCK:
        handle = spice.spkopn(str(Path(folder, "new.bsp")), "astro3b", 0)
        try:
            for times, states in samples:
                seconds = model.seconds(times)
                span = seconds[0], seconds[-1]
                spice.spkw13(handle, int(naif_id), centre_id, "J2000", *span, name, DEGREE, len(times), states, seconds)
        finally:
            spice.dafcls(handle)
        return Path(folder, "new.bsp").read_bytes()
