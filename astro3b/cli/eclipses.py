"""`astro3b eclipses`."""

from pathlib import Path
from typing import Any

import click

from .. import ephemeris
from ._shared import FILE, chart_output_options, csv_option, deliver, examples, saved_result


@click.command(epilog=examples("eclipses nrho.json --csv", "eclipses nrho.json --plot eclipses.png"))
@click.argument("saved", type=FILE)
@csv_option
@chart_output_options
def eclipses(saved: Path, **given: Any) -> None:
    """When a SAVED dated trajectory is in shadow."""
    deliver(saved_result(saved, ephemeris.Trajectory).eclipses(), given)
