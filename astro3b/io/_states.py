"""A user's table of states."""

import re
from typing import NamedTuple

import numpy as np

from .._arrays import Floats
from .._model import DAY_S, Model, require
from ..frames import from_centred
from ..models import Bicircular
from ._files import PathLike
from ._tables import Table, read_bare_table, read_table, read_text

_STATE = ("x", "y", "z", "vx", "vy", "vz")
_NAMES = {f"{a}{b}": f"v{a}" for a in "xyz" for b in ("dot", "d")} | {f"d{a}dt": f"v{a}" for a in "xyz"}
_NAMES |= {f"r{a}": a for a in "xyz"} | {name: name for name in _STATE}
# In km and km/s; None is nondimensional.
_PLAIN: dict[str, float | None] = dict.fromkeys(
    ["nondimensional", "nondim", "nd", "ndu", "lu", "du", "lutu", "dutu", "vu"]
)
_LENGTHS = _PLAIN | {"km": 1.0, "m": 1e-3, "au": 149_597_870.7}
_SPEEDS = _PLAIN | dict.fromkeys(["kms", "kmps", "kmsec"], 1.0) | dict.fromkeys(["ms", "mps", "msec"], 1e-3)
_SPEEDS["auday"] = 149_597_870.7 / DAY_S


class States(NamedTuple):
    """Nondimensional states, in the model's own frame."""

    states: Floats
    times: Floats | float
    had_units: bool


def read_states(path: PathLike, model: Model, *, km: bool = False, centre: str | None = None) -> Floats:
    """Read a table of states as `propagate` takes them: nondimensional, of shape (n, 4) or (n, 6).

    The headings are x, y, z, vx, vy and vz in any order, among any others, and may have units: `x_km`, `VX (m/s)`.
    A table without headings has just those four or six columns. `km` says that numbers without units are km and km/s,
    and `centre` that they are measured from that body, on the rotating axes.
    """
    return read_timed_states(path, model, km, centre).states


def frame_name(model: Model, centre: str | None = None) -> str:
    """What the column "frame" says of a model's states."""
    if model._dated:
        return f"ICRF about {model._body(model._role(centre or next(iter(model._roles))))._title}"  # type: ignore[union-attr]
    body = centre or ("secondary" if model.kind == "hill" else None)
    known = body and model._body(model._role(body))
    return f"{model.name.replace('–', '-')} rotating about {known._title if known else body or 'barycentre'}".strip()


def read_timed_states(path: PathLike, model: Model, km: bool, centre: str | None) -> States:
    require(model, dated=centre is None)
    text = read_text(path)
    table = read_table(path, text, lambda cells: sum(_heading(cell) is not None for cell in cells) >= 3) or _bare(
        path, text
    )
    if not table.rows:
        raise ValueError(f"{path} has headings but no states")
    _check_frame(table, frame_name(model, centre))
    states, had_units = _states(table, model, km)
    times = _times(table, model, had_units) if isinstance(model, Bicircular) else 0.0
    return States(from_centred(model, states, centre, times) if centre else states, times, had_units)


def _states(table: Table, model: Model, km: bool) -> tuple[Floats, bool]:
    path = table.path
    found = [(*heading, i) for i, cell in enumerate(table.headings) if (heading := _heading(cell))]
    columns, factors = [], []
    for name in _STATE if any("z" in each[0] for each in found) else ("x", "y", "vx", "vy"):
        own = [each[1:] for each in found if each[0] == name]
        if len(own) != 1:
            raise ValueError(
                f"{path} has {len(own) or 'no'} columns for {name}; its headings are {', '.join(table.headings)}"
            )
        (unit, index), known = own[0], _SPEEDS if name[0] == "v" else _LENGTHS
        if unit and unit not in known:
            raise ValueError(
                f"{path}, column {index + 1}: the unit of {table.headings[index]!r} is not known; use km and km/s"
            )
        factors.append(known[unit] if unit else 1.0 if km else None)
        columns.append(table.column(index))
    states = np.column_stack(columns)
    if None not in factors:
        return model.from_km(states * np.array(factors, float)), True
    if any(factors) or km:
        raise ValueError(f"{path} mixes columns with and without units: {', '.join(table.headings)}")
    if np.median(abs(states[:, : len(columns) // 2]).max(axis=1)) > 1000:
        raise ValueError(
            f"{path} has no units, but its positions look like km; give km=True (--km) or headings such as x_km"
        )
    return states, False


def _heading(cell: str) -> tuple[str, str] | None:
    """ "Vx0 [km/s]" is ("vx", "kms")."""
    words = re.findall(r"[a-z]+", cell.lower())
    for count in (2, 1):
        if (name := "".join(words[:count])) in _NAMES:
            return _NAMES[name], "".join(word for word in dict.fromkeys(words[count:]) if word not in ("per", "in"))
    return None


def _bare(path: PathLike, text: str) -> Table:
    rows = read_bare_table(path, text)
    width = len(next(iter(rows.values()), []))
    if width not in (4, 6):
        found = f"{width} columns and no headings" if width else "no table of numbers"
        raise ValueError(f"{path} has {found}; put a line of headings, with x y z vx vy vz, above the states")
    return Table(path, list(_STATE if width == 6 else ("x", "y", "vx", "vy")), rows)


def _times(table: Table, model: Model, had_units: bool) -> Floats | float:
    """When each state starts, which places the Sun."""
    for index, heading in enumerate(table.headings):
        name, *unit = re.findall(r"[a-z]+", heading.lower()) or [""]
        if name in ("t", "time"):
            seconds = {"days": DAY_S, "day": DAY_S, "d": DAY_S, "s": 1.0, "sec": 1.0}.get("".join(unit))
            if seconds:
                return table.column(index) * seconds / model._units()[1]
            if "".join(unit) in (*_PLAIN, "tu") or not (unit or had_units):
                return table.column(index)
            raise ValueError(f"{table.path}, column {index + 1}: give {heading!r} a unit, such as t_days or t_s")
    return 0.0


def _check_frame(table: Table, wanted: str) -> None:
    """A table that astro3b wrote names its frame."""
    names = [heading.lower() for heading in table.headings]
    for line, cells in table.rows.items() if "frame" in names else ():
        frame = "".join(cells[names.index("frame") :][:1]).lstrip("'")
        if re.search(r"^(icrf|inertial)|rotating about", frame.lower()) and frame.lower() != wanted.lower():
            raise ValueError(
                f"{table.path}, row {line}: the frame is {frame!r}, but the system and centre given make it {wanted!r}"
            )
