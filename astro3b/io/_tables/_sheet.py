"""A table whose columns are known by their meaning."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np

from ..._base._arrays import Floats
from ...models._interface import Model
from .._files import PathLike
from ._cells import Table, read_table
from ._frames import frame_name, origin_name, same_bodies, same_frame, same_origin
from ._headings import INERTIAL, LENGTHS, ROTATING, SPEEDS, STATE, Heading, headings, plain_unit
from ._numbers import Punctuation, number, split_unit
from ._text import read_text

# The columns with which papers print an orbit where it meets a mirror. The other components are zero there.
_ON_A_MIRROR = [{"x", "vy"}, {"x", "z", "vy"}, {"x", "vy", "vz"}]
_MASS_RATIO = re.compile(
    r"(?i)(?:\bmu|μ|mass[ _](?:ratio|parameter))\s*[=:]\s*([\d.]+(?:[ed][-+]?\d+)?)(?![\d,]|\s*km)"
)
_SAME_SYSTEM = 1e-5  # sets of constants for one pair of bodies differ by less than this in the mass ratio


class _NoOrbits(Exception):
    """A reply of JPL's API is whole, but no orbit met the query."""


@dataclass(frozen=True)
class Sheet:
    """`facts` are what a reply of JPL's API says beside its rows."""

    path: PathLike
    table: Table
    facts: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def headings(self) -> list[Heading]:
        """Those of empty columns say nothing."""
        found = headings(self.table.headings)
        return [each if each.quantity in STATE or any(self.cells(i)) else Heading("") for i, each in enumerate(found)]

    def columns_of(self, quantity: str) -> list[int]:
        return [i for i, each in enumerate(self.headings) if each.quantity == quantity]

    def cells(self, column: int) -> list[str]:
        return [row[column] if column < len(row) else "" for row in self.table.rows.values()]

    def numbers(self, column: int, units: dict[str, float | None], unit: str = "") -> tuple[Floats, bool]:
        """A column's values in km, km/s or s, and True; or as they stand, and False, if they are nondimensional.

        Its unit is that of the heading or of each cell, and only without those `unit`.
        """
        cells, own = self.cells(column), self.headings[column].unit
        values, cell_units = self._values(column, cells)
        for line, cell, each in zip(self.table.rows, cells, cell_units, strict=False):
            if each and (each not in units or (own in units and units[each] != units[own])):
                raise ValueError(
                    f"{self._place(line, column)}: the unit of {cell!r} is not known, or not its heading's"
                )
        named = [each or own or unit for each in cell_units or [""]]
        if unknown := [each for each in set(named) if each and each not in units]:
            raise ValueError(
                f"{self.path}, column {column + 1}: the unit of {self.table.headings[column]!r} is not known "
                f"({unknown[0]}); use km, km/s and days"
            )
        factors = [units.get(each) for each in named]
        if None in factors and any(factors):
            raise ValueError(f"{self.path}, column {column + 1}: some cells have a unit and some have none")
        return (values, False) if None in factors else (values * np.array(factors), True)

    def states(self, km: bool) -> tuple[Floats, bool]:
        """In km and km/s, and True; or nondimensional, and False. `km` gives a unit to numbers that have none."""
        length, speed = self._stated_units() or (("km", "kms") if km else ("", ""))
        columns, dimensional = [], set()
        for name, column in self._state_columns().items():
            values = np.zeros(len(self.table.rows))
            if column is not None:
                values, has_unit = self.numbers(column, *((SPEEDS, speed) if name[0] == "v" else (LENGTHS, length)))
                dimensional.add(has_unit)
            columns.append(values)
        if len(dimensional) > 1 or (km and dimensional == {False}):
            raise ValueError(f"{self.path} mixes columns with and without units: {', '.join(self.table.headings)}")
        return np.column_stack(columns), dimensional.pop()

    @cached_property
    def mass_ratio(self) -> tuple[float, float] | None:
        """The one that the file states, and how far a model's may be from it and still be the same."""
        stated = [cell for column in self.columns_of("mu") for cell in dict.fromkeys(self.cells(column)) if cell]
        stated += _MASS_RATIO.findall(self.table.notes) + [str(self.facts[key]) for key in self.facts.keys() & {"mu"}]
        found = []
        for text in stated:
            digits = text.rstrip(".").replace(",", ".")
            try:
                value = number(digits)
            except ValueError:
                raise ValueError(f"{self.path}: its mass ratio, {text!r}, is not a number") from None
            if not 0 < value <= 0.5:
                raise ValueError(
                    f"{self.path}: {text} is no mass ratio, which is the lighter body's share, in (0, 0.5]"
                )
            last_digit = Decimal(digits.lower().replace("d", "e")).as_tuple().exponent
            # One or two digits are no rounded figure, but a round one, such as 0.01.
            found.append((value, min(max(0.5 * 10 ** int(last_digit), _SAME_SYSTEM * value), 0.005 * value)))
        if any(abs(value - found[0][0]) > slack + found[0][1] for value, slack in found):
            raise ValueError(f"{self.path} has several mass ratios, {' and '.join(stated[:3])}; give each its own file")
        return min(found, key=lambda each: each[1], default=None)

    def require_system(self, model: Model, centre: str | None) -> None:
        """Refuse a table that states another mass ratio, other bodies, other axes or another origin."""
        mu = getattr(model, "mu", None)
        if self.mass_ratio and (mu is None or abs(mu - self.mass_ratio[0]) > self.mass_ratio[1]):
            raise ValueError(f"{self.path} is for the mass ratio {self.mass_ratio[0]:.12g}, and not for {model!r}")
        for place, said in self._statements("frame", r"frame|axes|coordinate system"):
            if not same_frame(said, model, centre):
                raise ValueError(
                    f"{place}: the frame is {said!r}, but the system and centre given make it "
                    f"{frame_name(model, centre)!r}"
                )
        for place, said in self._statements("centre", r"cent(?:re|er)(?:[ _]name)?|origin|central body"):
            if not same_origin(said, model, centre):
                raise ValueError(
                    f"{place}: the origin is {said!r}, but the centre given is {origin_name(model, centre)}"
                )
        for place, said in self._statements("system", "system"):
            if not same_bodies(said, model):
                raise ValueError(f"{place}: the system is {said!r}, but the one given is {model.name}")

    def _statements(self, quantity: str, label: str) -> Iterator[tuple[str, str]]:
        """Where and what the file says of one subject: in a column, in headings, or after a label in its notes."""
        for column in self.columns_of(quantity):
            for said, line in dict(zip(self.cells(column)[::-1], reversed(self.table.rows), strict=True)).items():
                if said:
                    yield f"{self.path}, row {line}", said.lstrip("'")
        for found in re.finditer(rf"(?im)(?:^|[#%,;_]|ref\w*)\s*(?:{label})\s*[=:]\s*([^;\t\n]+)", self.table.notes):
            yield str(self.path), (found[1] if quantity == "units" else found[1].split(",")[0]).strip(' ,"')
        if quantity == "frame":
            for column, each in enumerate(self.headings):
                if each.frame and each.quantity in STATE:
                    yield f"{self.path}, column {column + 1}", each.frame
            notes = self.table.notes.lower()
            if (inertial := INERTIAL.search(re.sub(r"fixed|\b(mod|tod)\b", "", notes))) and not ROTATING.search(notes):
                yield f"{self.path}, in its title", inertial[0]

    def _stated_units(self) -> tuple[str, str] | None:
        """The units of length and speed from a column "units", or a line such as "units: m, m/s"."""
        said = {text for _, text in self._statements("units", "units?")}
        if not said:
            return None
        words = [plain_unit(word) for text in said for word in re.split(r"[,; ]+", text) if word != "and"]
        lengths, speeds = [word for word in words if word in LENGTHS], [word for word in words if word in SPEEDS]
        if len(said) > 1 or not lengths:
            raise ValueError(
                f"{self.path}: its units, {' and '.join(map(repr, sorted(said)))}, are not understood as one pair; "
                "put them in the headings, as in x_km and vx_km_s"
            )
        return lengths[0], speeds[-1] if speeds else lengths[0] + "s"

    def _state_columns(self) -> dict[str, int | None]:
        """The column of each component, or None for one that is zero since the states are on a mirror."""
        present = {each.quantity for each in self.headings}.intersection(STATE)
        others = [name for name, each in zip(self.table.headings, self.headings, strict=True) if not each.quantity]
        misspelt = any(re.match(r"(?i)\W*(v|vel\w*|pos\w*|[dpr])?[\W_]*[xyz](?![a-z]{4})", name) for name in others)
        sparse = present in _ON_A_MIRROR and not misspelt
        found: dict[str, int | None] = {}
        for name in STATE if present & {"z", "vz"} else ("x", "y", "vx", "vy"):
            columns = self.columns_of(name)
            if len(columns) > 1 or not (columns or sparse):
                raise ValueError(
                    f"{self.path} has {len(columns) or 'no'} columns for {name}; "
                    f"its headings are {', '.join(self.table.headings)}"
                )
            found[name] = columns[0] if columns else None
        return found

    def _values(self, column: int, cells: list[str]) -> tuple[Floats, list[str]]:
        """The numbers of a column, and the unit in each cell; no units if all are plain."""
        with suppress(ValueError):  # plain numbers, many times faster
            values = np.array(cells, float)
            if np.isfinite(values).all() and "_" not in "".join(cells) and not self._may_group:
                return values, []
        values, units = np.empty(len(cells)), []
        for i, (line, cell) in enumerate(zip(self.table.rows, cells, strict=True)):
            digits, unit = split_unit(cell)
            try:
                values[i] = self._punctuation.value(digits)
            except ValueError as error:
                raise ValueError(self._fault(line, column, cell, error)) from None
            units.append(plain_unit(unit))
        return values, units

    def _fault(self, line: int, column: int, cell: str, error: ValueError) -> str:
        row = self.table.rows[line]
        if not any(row[1:]) and not row[0][:1].isdigit():
            return (
                f"{self.path}, row {line}: {row[0]!r} is text, not a row of the table; remove it, or start it with '# '"
            )
        return f"{self._place(line, column)}: {error if cell else 'the cell is empty'}"

    def _place(self, line: int, column: int) -> str:
        return f"{self.path}, row {line}, column {column + 1} ({self.table.headings[column]})"

    @cached_property
    def _numeric_cells(self) -> list[str]:
        numeric = (*STATE, "time", "period", "jacobi")
        return [cell for quantity in numeric for column in self.columns_of(quantity) for cell in self.cells(column)]

    @cached_property
    def _may_group(self) -> bool:
        """Whether a point may be other than a decimal one."""
        return "," in "".join(self._numeric_cells)

    @cached_property
    def _punctuation(self) -> Punctuation:
        return Punctuation(self._numeric_cells)


def read_sheet(path: PathLike) -> Sheet:
    """A table in any of the forms of docs/files.md, or a reply of JPL's periodic-orbit API."""
    text = read_text(path)
    return _api_reply(path, text) if text.lstrip().startswith("{") else Sheet(path, read_table(path, text))


def _api_reply(path: PathLike, text: str) -> Sheet:
    try:
        reply = {key.lower(): value for key, value in json.loads(text).items()}
        if {"kind", "format"} <= reply.keys():
            raise ValueError(f"it is a saved {reply['kind']}, which astro3b.load reads")
        if not reply.get("data") and str(reply.get("count")) == "0":
            raise _NoOrbits
        if "data" not in reply and (complaint := reply.get("warning") or reply.get("message")):
            raise ValueError(f"JPL answered {complaint!r}")
        system = {key.lower(): value for key, value in reply["system"].items()}
        facts: dict[str, Any] = {"mu": number(system["mass_ratio"]), "system": str(system.get("name", ""))}
        for name, key in [("length_km", "lunit"), ("time_s", "tunit")]:
            if system.get(key):
                facts[name] = number(system[key])
        point, branch = reply.get("libration_point"), reply.get("branch")
        words = [point and f"L{point}", {"N": "north", "S": "south"}.get(str(branch), branch), reply.get("family")]
        facts |= {"point": int(point) if point else None, "name": " ".join(str(word) for word in words if word)}
        rows = {n: [str(cell).strip() for cell in row] for n, row in enumerate(reply["data"], 1)}
        if wrong := [n for n, row in rows.items() if len(row) != len(reply["fields"])]:
            raise ValueError(f"row {wrong[0]} does not have a value for each of its fields")
        return Sheet(path, Table([str(name) for name in reply["fields"]], rows), facts)
    except _NoOrbits:
        raise ValueError(f"{path} is a reply of JPL's API, but it holds no orbits; widen the query's limits") from None
    except KeyError as error:
        raise ValueError(f"{path} is not a reply of JPL's periodic-orbit API: it lacks {error}") from None
    except (ValueError, TypeError, AttributeError) as error:
        raise ValueError(f"{path} is not a whole reply of JPL's periodic-orbit API: {error}") from None
