"""The arguments and options of the commands on real dates."""

import re
from pathlib import Path
from typing import Any

import click

from .. import ephemeris
from ..io import load
from ..io._tables import number
from ._forces import force_options
from ._shared import FILE, options

ephemeris_options = options(
    click.option("--planet", "planets", multiple=True, help="Another body that attracts. May be repeated."),
    click.option(
        "--spk",
        type=FILE,
        multiple=True,
        callback=lambda _, __, paths: paths or None,
        help="The ephemeris. May be repeated; a later file takes precedence.  [default: DE440]",
    ),
    force_options,
)
navigation_options = options(
    click.option("--position-sigma-km", type=float, default=0.33, help="The navigation error on each axis."),
    click.option("--velocity-sigma-mps", type=float, default=0.0033, help="Likewise."),
    click.option("--burn-sigma", type=float, default=0.01, help="A burn's error on each axis, as a share of its size."),
)
NAVIGATION = ("position_sigma_km", "velocity_sigma_mps", "burn_sigma")
injection_options = options(
    click.option("--injection-sigma-km", type=float, default=5.0, help="The launcher's error on each axis."),
    click.option("--injection-sigma-mps", type=float, default=1.0, help="Likewise."),
)
INJECTION = ("injection_sigma_km", "injection_sigma_mps")
disturbance_options = options(
    click.option("--sunlight-sigma", type=float, default=0.0, help="The error of sunlight's pressure, as a share."),
    click.option("--unloading-sigma-mps", type=float, default=0.0, help="Of each axis of an unloading of momentum."),
    click.option("--unloading-interval-days", type=float, help="[default: one between each two burns]"),
)
DISTURBANCES = ("sunlight_sigma", "unloading_sigma_mps", "unloading_interval_days")


def chosen(given: dict[str, Any], *names: str) -> dict[str, Any]:
    return {name: given[name] for name in names}


def dated_from(path: Path, *kinds: type) -> Any:
    """A result of one of those kinds that astro3b saved, or another tool's file. A budget stands for its trajectory."""
    if path.suffix.lower() not in (".json", ".npz"):
        return ephemeris.read(path)
    saved = load(path)
    saved = saved.trajectory if isinstance(saved, ephemeris.Budget) else saved
    if not isinstance(saved, (ephemeris.Trajectory, ephemeris.Recording, *kinds)):
        raise click.UsageError(
            f"{path} is of the kind {saved.kind!r}, and this command takes a 'trajectory'. "
            "Carry it to real dates with 'astro3b transition'"
        )
    return saved


def site_from(_: click.Context, __: click.Parameter, text: str | None) -> ephemeris.Site | None:
    """The callback of an option such as earth:35.4:-116.9."""
    if text is None:
        return None
    body, *cells = re.split(r"\s*[:,]\s*", text.strip())
    try:
        latitude_deg, longitude_deg, *altitude_km = map(number, cells)
        (altitude,) = altitude_km or [0.0]
    except ValueError:
        raise click.BadParameter(f"{text!r} is not like earth:35.4:-116.9, with an altitude in km if wanted") from None
    return ephemeris.Site(body, latitude_deg, longitude_deg, altitude)


def window_from(_: click.Context, __: click.Parameter, text: str | None) -> Any:
    """The callback of an option that takes a date, a month, or two of them with .. between."""
    return text if text is None or ".." not in text else [each.strip() for each in text.split("..")]


def site_option(**settings: Any) -> Any:
    return click.option("--site", callback=site_from, metavar="BODY:LAT:LON[:KM]", **settings)


def window_option(name: str, text: str) -> Any:
    return click.option(name, callback=window_from, metavar="DATE|MONTH|FIRST..LAST", help=text)
