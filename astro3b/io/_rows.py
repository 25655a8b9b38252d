"""The rows of a result: what a CSV file and a pandas table hold, as described in docs/files.md."""

from typing import Any

import numpy as np

from .._base._arrays import Floats, spatial
from .._base._records import Rows, headings_of, rows_of
from ..ephemeris import Coast
from ..ephemeris._joining import time_in
from ..ephemeris._model._dates import to_dates
from ..frames import rotation_about_z
from ..models._interface import Model
from ..orbits import Orbit, Torus
from ..propagation import Flight, propagate
from ..transfers import Transfer
from ..transfers._legs import fly_arcs
from ..transfers._thrust import thrust_columns
from ._oem_and_spk import centre_name
from ._samples import coasts_of, sampled_in_parts
from ._tables import frame_name

_TORUS_STEP_DEG = 5.0  # smooth to the eye, in some 5,000 rows
_ORBIT_TOL = 1e-14  # that to which an orbit is solved, so that its last row comes back to its first
_NO_SAMPLES = (np.empty(0), np.empty((0, 6)))  # they give a flight of no trajectories its headings


def rows_for(result: Any, centre: str | None = None) -> list[dict[str, Any]]:
    """A dictionary for each row, with None for a missing value. A dated trajectory is given about `centre`."""
    coasts = coasts_of(result)
    if coasts is not None:
        return _dated_rows(result, coasts, (coasts[0] if coasts else result).model.centre if centre is None else centre)
    if centre:
        raise ValueError(
            "a choice of centre needs a dated trajectory, such as a transition gives, "
            f"and this result is of the kind {result.kind!r}"
        )
    if hasattr(type(result), "rows"):
        return result.rows
    if isinstance(result, Torus):
        return _torus_rows(result)
    if isinstance(result, Transfer):
        return _transfer_rows(result)
    if isinstance(result, Orbit):
        return _flight_rows(propagate(result.model, result.state, result.period, tol=_ORBIT_TOL))
    flight = getattr(result, "flight", result)
    if isinstance(flight, Flight):
        return _flight_rows(flight)
    raise ValueError(
        f"a result of the kind {result.kind!r} is no trajectory or table; use .npz or .json to save it, "
        "or .to_dict() for its contents"
    )


def state_columns(states: Floats, in_km: bool) -> dict[str, Floats]:
    """Six columns, with their units in their headings."""
    length_unit = "km" if in_km else "nondimensional"
    speed_unit = "km_s" if in_km else "nondimensional"
    headings = [f"{axis}_{length_unit}" for axis in "xyz"] + [f"v{axis}_{speed_unit}" for axis in "xyz"]
    return dict(zip(headings, spatial(states).T, strict=True))


def timed_columns(model: Model, times: Floats, states: Floats, in_km: bool = True) -> dict[str, Floats]:
    """In days and km if that is asked and the model has units."""
    if in_km and model.length_km:
        return {"time_days": model.to_days(times)} | state_columns(model.to_km(states, times), in_km=True)
    return {"time_nondimensional": times} | state_columns(states, in_km=False)


def _stacked(parts: list[dict[str, Any]]) -> Rows:
    """The rows of several sets of columns that have the same headings."""
    tables = [rows_of(columns) for columns in parts]
    return Rows(headings_of(tables[0]), (row for table in tables for row in table))


def _dated_rows(result: Any, coasts: list[Coast], centre: str) -> Rows:
    """A flight counts its days from the model's epoch, and a trajectory from its own start."""
    model = result.model
    frame = f"ICRF about {centre_name(model, centre).title()}"
    label = "trajectory" if isinstance(result, Flight) else "leg"
    start = 0.0 if isinstance(result, Flight) else result.time_span[0]
    samples = [sampled_in_parts(coast, centre) for coast in coasts]
    parts = []
    for number, (times, states) in enumerate(samples or [_NO_SAMPLES], 1):
        on_one_clock = time_in(model, coasts[number - 1].model, times) if coasts else times
        columns = {
            label: number,
            f"date_{model.time_scale.lower()}": to_dates(model.seconds(on_one_clock), model.time_scale, 6),
            "time_days": (on_one_clock - start) * model.time_days,
        }
        columns |= state_columns(states, in_km=True)
        if getattr(result, "spacecraft", None):
            columns |= thrust_columns(coasts[number - 1].thrust_n(times), coasts[number - 1].mass_kg(times))
        parts.append(columns | {"frame": frame})
    return _stacked(parts)


def _transfer_rows(transfer: Transfer) -> Rows:
    """The legs may be in different models, so all are given in the inertial frame that they share."""
    primary = transfer.model.primary
    centre = primary.name if primary else "primary"
    frame = f"inertial about {primary.title if primary else 'the primary'}"
    parts = []
    first_day = 0.0
    for number, leg in enumerate(transfer.legs, 1):
        times, states = fly_arcs(leg, dense=True).paths()[0]
        columns = {"leg": number, "time_days": first_day + (times - leg.t0) * leg.model.time_days}
        columns |= state_columns(leg.inertial_km(states, times, centre), in_km=True)
        if transfer.spacecraft:
            axes = leg.axes @ rotation_about_z(leg.model.frame_rate * times)
            columns |= thrust_columns((axes @ leg.thrust_n(times)[..., None])[..., 0], leg.mass_kg(times))
        parts.append(columns | {"frame": frame})
        first_day += leg.days
    return _stacked(parts)


def _flight_rows(flight: Flight) -> Rows:
    model = flight.model
    if not model.roles:
        return _rows_of_equations(flight)
    frame = frame_name(model, in_km=bool(model.length_km))
    paths = flight.paths() if flight.state.size else [_NO_SAMPLES]
    parts = [
        {"trajectory": number, **timed_columns(model, times, states), "frame": frame}
        for number, (times, states) in enumerate(paths, 1)
    ]
    return _stacked(parts)


def _rows_of_equations(flight: Flight) -> Rows:
    paths = flight.paths() if flight.state.size else [(np.empty(0), flight.state)]
    model: Any = flight.model
    parts = []
    for index, (times, states) in enumerate(paths):
        columns = {"trajectory": index + 1, "time": times} | {f"s{i}": column for i, column in enumerate(states.T)}
        own = {f"parameter_{name}": np.take(value, index, mode="clip") for name, value in model.parameters}
        parts.append(columns | own)
    return _stacked(parts)


def _torus_rows(torus: Torus) -> list[dict[str, Any]]:
    model = torus.model
    angles = np.arange(0.0, 360.0, _TORUS_STEP_DEG)
    along = np.repeat(angles, len(angles))
    around = np.tile(angles, len(angles))
    states = torus(np.radians(along), np.radians(around))
    in_km = bool(model.length_km)
    columns = state_columns(model.to_km(states) if in_km else states, in_km)
    return rows_of({"along_deg": along, "around_deg": around, **columns, "frame": frame_name(model)})
