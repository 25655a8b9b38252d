"""A user's table of states."""

import re

import numpy as np

from .._arrays import Floats
from .._model import DAY_S, Model, require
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


def read_states(path: PathLike, model: Model, *, km: bool = False) -> Floats:
    """Read a table of states as nondimensional ones, of shape (n, 4) or (n, 6). Their frame is left as it is.

    The headings are x, y, z, vx, vy and vz in any order, among any others, and may have units: `x_km`, `VX (m/s)`.
    A table without headings has just those four or six columns. `km` says that numbers without units are km and km/s.
    """
    return states_and_units(path, model, km)[0]


def states_and_units(path: PathLike, model: Model, km: bool) -> tuple[Floats, bool]:
    """Also whether the file's numbers have units."""
    require(model, dated=True)
    text = read_text(path)
    table = read_table(path, text, lambda cells: sum(_heading(cell) is not None for cell in cells) >= 3) or _bare(
        path, text
    )
    if not table.rows:
        raise ValueError(f"{path} has headings but no states")
    _check_frame(table, model)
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


def _check_frame(table: Table, model: Model) -> None:
    """A table that astro3b wrote names its frame."""
    names = [heading.lower() for heading in table.headings]
    for line, cells in table.rows.items() if "frame" in names else ():
        frame = "".join(cells[names.index("frame") :][:1])
        if frame.lower().startswith(("rotating",) if model._dated else ("icrf", "inertial")):
            raise ValueError(f"{table.path}, row {line}: the frame is {frame!r}, which is not that of {model!r}")
