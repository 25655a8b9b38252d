"""The ends and the limits of `astro3b transfer between` and `astro3b mission`, as they are written there."""

import re
from pathlib import Path
from typing import Any

import click
import numpy as np

from .. import orbits
from .._base._arguments import as_choice, as_point
from ..io import load
from ..io._tables import number
from ..models import CR3BP
from ..orbits._family import Target
from ..orbits._named import FAMILIES, find
from ..transfers import Parking
from ._shared import options

_PARKING = re.compile(r"(?P<body>[^:]+):(?P<low>[-\d.e]+)(?:x(?P<high>[\d.e]+))?(?::(?P<tilt>[\d.]+))?")
ORBIT_FORMS = """\b
START and END are each one of:
  earth:200  moon:100:90  moon:100x5000   a body and an altitude in km, with an inclination or an apoapsis
  nrho                                    the Gateway's orbit: the 9:2 L2 south halo
  halo:L1:north:amplitude-z-km=15000      a family, with what `astro3b orbit` takes
  orbit.json                              a saved orbit or torus"""
FORMS = f"""{ORBIT_FORMS}
  0.9,0,0.1,0,0.2,0  "[-0.5,0,0,-0.9]"    a nondimensional state; in brackets if it begins with a minus
An inclination is to the plane of the two bodies, and with --epoch to the body's equator."""


def end_from(text: str, model: CR3BP) -> Any:
    words = text.strip().lower().split(":")
    if Path(text).suffix.lower() in (".json", ".npz") or Path(text).is_file():
        saved = load(text)
        if saved.kind not in ("orbit", "torus"):
            raise click.UsageError(f"{text} is of the kind {saved.kind!r}, and an end must be an orbit or a torus")
        return saved
    if words[0] == "nrho":
        branch = [word for word in words[1:] if word in ("north", "south")]
        resonance = ":".join(word for word in words[1:] if word not in branch) or "9:2"
        return orbits.halo(model, 2, *branch[:1] or ["south"], resonance=resonance, match=0)
    if words[0].replace("-", "_") in FAMILIES:
        return _named_orbit(words, model)
    if parking := _PARKING.fullmatch(":".join(words)):
        low, high, tilt = (None if parking[name] is None else number(parking[name]) for name in ("low", "high", "tilt"))
        return Parking(parking["body"], low or 0.0, tilt, high)
    try:
        return np.array([number(cell) for cell in text.strip("[]() ").replace(",", " ").split()])
    except ValueError:
        raise click.UsageError(f"{text!r} is no end of a transfer.\n{FORMS[2:]}") from None


def altitudes_from(_: click.Context, __: click.Parameter, given: tuple[str, ...]) -> float | dict[str, float] | None:
    """One number, or one for each body named. The option may be repeated, or hold a list."""
    cells = [cell.strip() for text in given for cell in text.split(",")]
    pairs = [re.split(r"\s*[=:]\s*", cell) for cell in cells]
    try:
        if given and all(len(pair) == 1 for pair in pairs):
            return float(given[-1])
        by_body = {body.lower(): number(km) for body, km in pairs}
    except ValueError:
        raise click.BadParameter(f"{', '.join(given)!r} is neither a number nor like earth=250,moon=50") from None
    if len(by_body) < len(pairs):
        raise click.BadParameter("it names one body twice")
    return by_body or None


def _named_orbit(words: list[str], model: CR3BP) -> orbits.Orbit:
    chosen: dict[str, Any] = {"match": None}
    target = {}
    for word in re.sub(r"(resonance=\d+):", r"\1/", ":".join(words)).split(":")[1:]:
        name, _, value = word.replace("-", "_", word.partition("=")[0].count("-")).partition("=")
        if not value:
            chosen["point" if isinstance(as_point(word), int) else "branch"] = word
        elif name in ("resonance", "match"):
            chosen[name] = value.replace("/", ":") if name == "resonance" else int(number(value))
        else:
            target[as_choice(name, "measure", Target.__annotations__)] = number(value)
    return find(model, words[0], **chosen, target=target)


LIMITS = (
    "max_days",
    "min_days",
    "max_burns",
    "max_burn_mps",
    "min_days_between_burns",
    "latest_first_burn_day",
    "flybys",
    "min_altitude_km",
)
limit_options = options(
    click.option("--max-days", type=float, required=True, help="The longest flight."),
    click.option("--min-days", type=float, help="The shortest. With the same --max-days, it fixes the time."),
    click.option("--max-burns", type=int, help="The first and the last count.  [default: as many as pay]"),
    click.option("--max-burn-mps", type=float, help="The largest that any one burn may be."),
    click.option("--min-days-between-burns", type=float, help="[default: none; with --max-burn-mps, an hour]"),
    click.option("--latest-first-burn-day", type=float, help="How long a START that is a state may wait."),
    click.option("--flybys/--no-flybys", default=True, help="Allow hyperbolic passes of the secondary."),
    click.option(
        "--min-altitude-km",
        multiple=True,
        callback=altitudes_from,
        metavar="KM|BODY=KM",
        help="Above either body; or above each, as in earth=250,moon=50.  [default: 100, or above the air]",
    ),
)
