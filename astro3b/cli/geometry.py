"""`astro3b eclipses`, `passes`, `angle`, `elements` and `ground-track`."""

from pathlib import Path
from typing import Any

import click

from ..ephemeris._model._axes import INERTIAL_AXES
from ..propagation import Flight
from ._dated import dated_from, site_option
from ._shared import FILE, chart_output_options, csv_option, deliver, examples, options

_path_and_outputs = options(click.argument("saved", type=FILE), csv_option, chart_output_options)
_date_option = click.option("--date", help="One date.  [default: all along the path]")


@click.command(epilog=examples("eclipses nrho.json --csv", "eclipses orion.oem --plot eclipses.png"))
@_path_and_outputs
def eclipses(saved: Path, **given: Any) -> None:
    """When a SAVED dated trajectory, or that of another tool's file, is in shadow."""
    deliver(dated_from(saved, Flight).eclipses(), given)


@click.command(epilog=examples("passes nrho.json --site moon:-90:0 --min-elevation-deg 10"))
@site_option(required=True, help="North and east are positive.")
@click.option("--min-elevation-deg", type=float, default=0.0)
@click.option("--occultations/--no-occultations", default=True, help="Whether another body can hide the spacecraft.")
@_path_and_outputs
def passes(saved: Path, site: Any, min_elevation_deg: float, occultations: bool, **given: Any) -> None:
    """When a SAVED dated trajectory, or that of another tool's file, can be seen from a site."""
    deliver(dated_from(saved, Flight).access(site, min_elevation_deg, occultations=occultations), given)


@click.command(epilog=examples("angle nrho.json --of sun earth spacecraft --plot angle.png"))
@click.option("--of", "points", nargs=3, default=("sun", "earth", "spacecraft"), help="The second is the vertex.")
@_date_option
@_path_and_outputs
def angle(saved: Path, points: tuple[str, str, str], date: str | None, **given: Any) -> None:
    """An angle between bodies and the spacecraft, along a SAVED dated trajectory or another tool's file."""
    deliver(dated_from(saved, Flight).angle(*points, date), given)


@click.command(epilog=examples("elements nrho.json --centre moon --axes equator --date 2027-01-02"))
@click.option("--centre", help="[default: the trajectory's own]")
@click.option("--axes", type=click.Choice(INERTIAL_AXES, case_sensitive=False), default="icrf")
@_date_option
@_path_and_outputs
def elements(saved: Path, date: str | None, centre: str | None, axes: str, **given: Any) -> None:
    """Kepler's elements along a SAVED dated trajectory or another tool's file."""
    deliver(dated_from(saved, Flight).elements(date, centre, axes=axes), given)


@click.command("ground-track", epilog=examples("ground-track nrho.json --body moon --plot track.png"))
@click.option("--body", help="[default: the trajectory's own centre]")
@_date_option
@_path_and_outputs
def ground_track(saved: Path, body: str | None, date: str | None, **given: Any) -> None:
    """The point beneath a SAVED dated trajectory, or that of another tool's file."""
    deliver(dated_from(saved, Flight).ground_track(body, date), given)
