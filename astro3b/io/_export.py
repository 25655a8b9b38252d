"""Trajectories for other tools: CCSDS OEM, SPK and CSV, as described in docs/files.md."""

import datetime
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from .._arrays import Floats, as_number, spatial
from .._extras import need
from .._model import Model
from ..ephemeris import Ephemeris
from ..ephemeris._dates import to_dates
from ..ephemeris._spk import naif_id as number_of
from ..orbits import Orbit
from ..propagation import Flight, propagate
from ..transfers import Transfer
from ._files import PathLike, atomic, csv_text
from ._samples import DEGREE, Samples, coasts_of, sampled
from ._states import frame_name

SUFFIXES = (".oem", ".bsp", ".spk", ".csv")


def export(
    result: Any, path: PathLike, centre: str | None = None, name: str = "SPACECRAFT", naif_id: int = -999
) -> None:
    suffix, legs = Path(path).suffix.lower(), coasts_of(result)
    if legs is None and (suffix != ".csv" or centre):
        raise ValueError(
            f"{path}: OEM, SPK and a choice of centre need one dated trajectory, such as a transition gives, "
            f"and this result is of the kind {result.kind!r}"
        )
    if suffix != ".csv" and isinstance(result, Flight) and len(legs or []) != 1:
        raise ValueError(f"{path}: such a file holds one trajectory, and this flight has {len(legs or [])}")
    if not (str(name).isascii() and str(name).isprintable() and 0 < len(str(name).strip()) <= 40):
        raise ValueError(f"name must be 1 to 40 plain ASCII characters, not {name!r}")
    if legs is None:
        data = csv_text(_ideal_rows(result)).encode()
    else:
        model = result.model
        about = model._body(model._role(centre or model.centre))
        samples, number = [sampled(leg, about.name) for leg in legs], number_of(about, model.bodies)
        if suffix == ".csv":
            data = csv_text(_dated_rows(result, samples, about.name)).encode()
        elif suffix == ".oem":
            data = _oem(model, samples, about.name.upper() + " BARYCENTER" * (number < 10), str(name).strip())
        else:
            data = _spk(model, samples, number, str(name).strip(), naif_id)
    with atomic(path) as file:
        file.write(data)


def _oem(model: Ephemeris, samples: list[Samples], centre: str, name: str) -> bytes:
    oem = need("oem", "ephemeris")
    segments = []
    now = datetime.datetime.now(datetime.UTC).strftime("%Y-%m-%dT%H:%M:%S")
    fixed = {"OBJECT_NAME": name, "OBJECT_ID": name, "CENTER_NAME": centre, "REF_FRAME": "ICRF"}
    with warnings.catch_warnings(), tempfile.TemporaryDirectory() as folder:
        warnings.filterwarnings("ignore", ".*dubious year")
        for times, states in samples:
            dates = np.array(to_dates(model._seconds(times), model._scale, 6))
            plain = np.array([date[17:19] != "60" for date in dates])  # the writer cannot hold a leap second
            dates, states = dates[plain].tolist(), states[plain]
            span = {"TIME_SYSTEM": model._scale, "START_TIME": dates[0], "STOP_TIME": dates[-1]}
            rule = {"INTERPOLATION": "LAGRANGE", "INTERPOLATION_DEGREE": DEGREE}
            columns = (tuple(map(datetime.datetime.fromisoformat, dates)), *states.T.tolist())
            segments.append(
                oem.components.EphemerisSegment(oem.components.MetaDataSection(fixed | span | rule), columns)
            )
        header = oem.components.HeaderSection({"CCSDS_OEM_VERS": "2.0", "CREATION_DATE": now, "ORIGINATOR": "astro3b"})
        oem.OrbitEphemerisMessage(header, segments).save_as(Path(folder, "new.oem"))
        return Path(folder, "new.oem").read_bytes()


def _spk(model: Ephemeris, samples: list[Samples], centre: int, name: str, naif_id: int) -> bytes:
    spice = need("spiceypy", "ephemeris")
    if as_number(naif_id, "naif_id", -(2**31), 2**31 - 1) % 1 or naif_id == centre:
        raise ValueError(f"naif_id must be a whole number other than the centre's, not {naif_id!r}")
    with tempfile.TemporaryDirectory() as folder:
        handle = spice.spkopn(str(Path(folder, "new.bsp")), "astro3b", 0)
        try:
            for times, states in samples:
                seconds = model._seconds(times)
                span = seconds[0], seconds[-1]
                spice.spkw13(handle, int(naif_id), centre, "J2000", *span, name, DEGREE, len(times), states, seconds)
        finally:
            spice.dafcls(handle)
        return Path(folder, "new.bsp").read_bytes()


def state_columns(states: Floats, in_km: bool) -> dict[str, Floats]:
    units = ("km", "km_s") if in_km else ("nondimensional",) * 2
    names = [f"{v}{axis}_{unit}" for v, unit in zip(("", "v"), units, strict=True) for axis in "xyz"]
    return dict(zip(names, spatial(states).T, strict=True))


def rows_of(columns: dict[str, Any]) -> list[dict[str, Any]]:
    """From columns, of which those with one value repeat it."""
    values = [column.tolist() for column in np.broadcast_arrays(*columns.values())]
    return [dict(zip(columns, row, strict=True)) for row in zip(*values, strict=True)]


def _dated_rows(result: Any, samples: list[Samples], centre: str) -> list[dict[str, Any]]:
    model, rows = result.model, []
    label, start = ("trajectory", 0.0) if isinstance(result, Flight) else ("leg", samples[0][0][0])
    for number, (times, states) in enumerate(samples, 1):
        when = {f"date_{model._scale.lower()}": to_dates(model._seconds(times), model._scale, 6)}
        columns = {label: number, **when, "time_days": (times - start) * model.time_days}
        rows += rows_of(columns | state_columns(states, True) | {"frame": frame_name(model, centre)})
    return rows


def _ideal_rows(result: Any) -> list[dict[str, Any]]:
    if hasattr(result, "rows"):
        return result.rows
    rows: list[dict[str, Any]] = []
    if isinstance(result, Transfer):
        centre, day = result.model.primary, 0.0
        for number, leg in enumerate(result.legs, 1):
            times, states = leg.fly(dense=True)._paths()[0]
            columns = {"leg": number, "time_days": day + (times - leg.t0) * leg.model.time_days}
            columns |= state_columns(leg.inertial_km(states, times, centre.name if centre else "primary"), True)
            rows += rows_of(columns | {"frame": f"inertial about {centre._title if centre else 'the primary'}"})
            day += leg.days
        return rows
    flight = getattr(result, "flight", result)
    if isinstance(result, Orbit):
        flight = propagate(result.model, result.state, result.period, tol=1e-14)
    if not isinstance(flight, Flight):
        hint = "; save one of its .transfers" * (result.kind == "front")
        raise ValueError(f"a result of the kind {result.kind!r} is no trajectory or table; use .npz or .json{hint}")
    for number, (times, states) in enumerate(flight._paths(), 1):
        rows += rows_of(
            {"trajectory": number, **timed_columns(flight.model, times, states), "frame": frame_name(flight.model)}
        )
    return rows


def timed_columns(model: Model, times: Floats, states: Floats, in_km: bool = True) -> dict[str, Floats]:
    """In days and km if that is asked and the model has units."""
    if in_km and model.length_km:
        return {"time_days": times * model.time_days} | state_columns(model.to_km(states), True)
    return {"time_nondimensional": times} | state_columns(states, False)
