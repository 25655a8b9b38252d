"""Gridded and tabular results as xarray datasets."""

import json
from typing import Any

import numpy as np

from .._base._extras import need
from .._base._records import headings_of
from ..escape import EscapeCurve
from ..lcs import Field, Mask
from ..orbits import CentreManifold
from ..sections import ReturnMap


def to_xarray(result: Any) -> Any:
    variables: dict[str, Any]
    attributes = {"kind": result.kind}
    if isinstance(result, Field):
        names = result.section.names
        flags = {"flag_values": np.array(list(Mask), result.mask.dtype), "flag_meanings": " ".join(map(str, Mask))}
        variables = {"ftle": (names, result.values), "mask": (names, result.mask, flags)}
        coordinates: dict[str, Any] = dict(zip(names, (result.positions, result.velocities), strict=True))
        attributes |= {"duration": result.duration, "restricted": int(result.restricted)}
    elif isinstance(result, ReturnMap):
        grid = ("trajectory", "crossing")
        variables = {name: (grid, result.points[..., i]) for i, name in enumerate(result.section.names)}
        variables |= {"time": (grid, result.times), "status": ("trajectory", result.status)}
        if isinstance(result, CentreManifold):
            variables["correction"] = (grid, result.corrections)
        coordinates = dict(zip(grid, map(np.arange, result.times.shape), strict=True))
    elif isinstance(result, EscapeCurve):
        variables = {name: ("radius", getattr(result, name)) for name in ("delta_v", "argument_deg", "jacobi")}
        coordinates = {"radius": result.radius}
    elif hasattr(result, "rows"):
        rows, coordinates = result.rows, {}
        variables = {
            name: ("row", [np.nan if row[name] is None else row[name] for row in rows]) for name in headings_of(rows)
        }
    else:
        raise TypeError(
            f"a result of the kind {result.kind!r} is neither a grid nor a table; its attributes are plain arrays"
        )
    # As JSON, since NetCDF holds no nested attributes.
    for name in ("model", "section"):
        attributes |= {name: json.dumps(getattr(result, name).to_dict())} if hasattr(result, name) else {}
    return need("xarray", "xarray").Dataset(variables, coordinates, attributes)
