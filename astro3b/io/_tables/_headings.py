"""What a heading says: the quantity in its column, the unit, and any frame."""

import re
import unicodedata
from typing import NamedTuple

from ...models._interface import DAY_S

STATE = ("x", "y", "z", "vx", "vy", "vz")

# Units, written without their punctuation: how many km, km/s or s. None is nondimensional.
_AU_KM = 149_597_870.7
_PLAIN = dict.fromkeys(["nondimensional", "nondim", "nd", "ndu", "dimensionless", "normalized", "normalised", "adim"])
_METRES = dict.fromkeys(["km", "kilometers", "kilometres"], 1.0) | dict.fromkeys(["m", "meters", "metres"], 1e-3)
LENGTHS: dict[str, float | None] = {**_PLAIN, **_METRES, "lu": None, "du": None, "au": _AU_KM}
SPEEDS: dict[str, float | None] = {
    **_PLAIN,
    **dict.fromkeys(["lu", "du", "lutu", "dutu", "vu"]),
    **{length + second: size for length, size in _METRES.items() for second in ("s", "ps", "sec", "second")},
    **dict.fromkeys(["auday", "aud"], _AU_KM / DAY_S),
}
TIMES: dict[str, float | None] = {
    **_PLAIN,
    "tu": None,
    **dict.fromkeys(["s", "sec", "secs", "seconds"], 1.0),
    **dict.fromkeys(["h", "hr", "hrs", "hours"], 3600.0),
    **dict.fromkeys(["d", "day", "days"], DAY_S),
}

# Each way of writing a quantity, as its words run together.
_POSITIONS = "{} r{} pos{} {}pos position{} {}position"
_VELOCITIES = "v{} vel{} {}vel velocity{} {}velocity {}dot dot{} {}d d{}dt {}prime"
_QUANTITIES = {
    **{form.format(axis): axis for axis in "xyz" for form in _POSITIONS.split()},
    **{form.format(axis): f"v{axis}" for axis in "xyz" for form in _VELOCITIES.split()},
    **dict.fromkeys(["t", "time", "elapsed"], "time"),
    **dict.fromkeys(["period", "orbitalperiod", "orbitperiod", "tp"], "period"),
    **dict.fromkeys(["jacobi", "jacobiconstant", "jacobiintegral", "c", "cj", "jc"], "jacobi"),
    **dict.fromkeys(["stability", "stabilityindex"], "stability"),
    **dict.fromkeys(["mu", "massratio", "massparameter", "massparam"], "mu"),
    **dict.fromkeys(["frame", "refframe", "referenceframe", "axes", "coordinatesystem", "coordsys"], "frame"),
    **dict.fromkeys(["centre", "center", "centername", "origin", "centralbody"], "centre"),
    **dict.fromkeys(["unit", "units"], "units"),
    **dict.fromkeys(["date", "epoch", "utc", "jd", "mjd", "sunphase", "sunangle"], "date"),
    "system": "system",
    "id": "id",
}
# These stand for the state only in a table that has no other heading for that part of it.
_SECOND_CHOICES = [
    {"r1": "x", "r2": "y", "r3": "z"},
    {"v1": "vx", "v2": "vy", "v3": "vz"},
    {"u": "vx", "v": "vy", "w": "vz"},
    {"dx": "vx", "dy": "vy", "dz": "vz"},
]
_FILLERS = {"initial", "init", "start", "ic", "state", "sat", "sc", "spacecraft", "in", "per"}
ROTATING = re.compile(r"(?<!non)(?<!non[-_ ])rotating|\brot\b|synodic|cr3bp|crtbp|rtbp")
INERTIAL = re.compile(
    r"inertial|non[-_ ]?rotating|sidereal|j2000|j2k|eme ?2000|icr[fs]|gcr[fs]|eclip|equator|fixed"
    r"|\b(eci|ecef|mci|teme|itrf|tod|mod|b1950|fk[45]|lvlh|rtn|ric|vnb)\b"
)
ELEMENTS = {"a", "sma", "e", "ecc", "i", "inc", "raan", "argp", "aop", "nu", "ta", "ma", "omega", "w", "m"}


class Heading(NamedTuple):
    quantity: str  # empty for a column that only describes its row, such as a name
    unit: str = ""
    frame: str = ""  # the words of it that name axes


def plain_unit(text: str) -> str:
    """ "km/s", "[km s^-1]" and "km per s" are all "kms". A power other than −1 stays, so "km/s2" is not known."""
    text = re.sub(r"\^?\(?[-−]1\)?", "", text.lower())
    return "".join(word for word in re.findall(r"[a-z]+|[2-9]", text) if word != "per")


def _words(name: str) -> list[str]:
    """ "PosX0" is pos, x; "ẋ" is x, dot."""
    name = unicodedata.normalize("NFKD", name).replace("\u0307", " dot").replace("μ", " mu ")
    name = re.sub(r"(?<=[xyzXYZ])['′’]", " prime", name)
    return re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def heading(cell: str) -> Heading:
    """ "Vx0 [km/s]" is ("vx", "kms"), and "Sat.EarthMJ2000Eq.X" is x in that frame."""
    name, bracket = re.fullmatch(r"([^(\[]*)(.*)", cell, re.DOTALL).groups()  # type: ignore[union-attr]
    *owners, name = re.split(r"(?<=\w)\.(?=[A-Za-z])", name)  # an object and its frame, as GMAT writes them
    frame, parts = owners[1:], []
    for text in (name, bracket):
        pieces = re.split(r"([\s_,;()\[\]]+)", text)
        named = [piece for piece in pieces if ROTATING.search(piece.lower()) or INERTIAL.search(piece.lower())]
        frame += named
        parts.append("".join(piece for piece in pieces if piece not in named))
    frame += [owner for owner in owners[:1] if INERTIAL.search(owner.lower())]
    words = [word for word in _words(parts[0]) if word not in _FILLERS]
    for count in (3, 2, 1):
        quantity = _QUANTITIES.get("".join(words[:count]))
        if quantity and len(words) >= count:
            suffix, bracketed = "".join(words[count:]), plain_unit(parts[1])
            unit = suffix if suffix == bracketed else suffix + bracketed
            # "x_error" may be a position in a unit that is not known, but "time of flight" is just another column.
            if quantity in STATE or not suffix or suffix in TIMES:
                return Heading(quantity, unit, " ".join(frame))
    return Heading("")


def headings(cells: list[str]) -> list[Heading]:
    """Those of one table, which settle each other's doubts."""
    found = [heading(cell) for cell in cells]
    names = [re.sub(r"[(\[].*|[\W_]|(?<=[a-z])0", "", cell.lower()) for cell in cells]
    for meanings in _SECOND_CHOICES:
        taken = {each.quantity for each in found}
        if taken.isdisjoint(meanings.values()) and set(list(meanings)[:2]) <= set(names):
            for i, name in enumerate(names):
                if name in meanings:
                    found[i] = heading(meanings[name] + re.sub(r"^[^(\[]*", "", cells[i]))
    # Beside x, a column such as x_error describes the row.
    clear = {each.quantity for each in found if not each.unit or each.unit in LENGTHS | SPEEDS}
    for i, each in enumerate(found):
        if each.quantity in clear.intersection(STATE) and each.unit and each.unit not in LENGTHS | SPEEDS:
            found[i] = Heading("")
    return found
