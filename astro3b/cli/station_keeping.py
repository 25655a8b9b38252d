"""`astro3b station-keeping`."""

from pathlib import Path
from typing import Any

import click

from .. import ephemeris
from ._shared import FILE, chart_output_options, csv_option, deliver, examples, saved_result, sweep_from, sweep_options

_SETTINGS = ("runs", "position_sigma_km", "velocity_sigma_mps", "burn_sigma", "interval_days", "seed")


@click.command("station-keeping", epilog=examples("station-keeping nrho.json --runs 1000 --plot upkeep.png"))
@click.argument("saved", type=FILE)
@click.option("--runs", type=int, default=100)
@click.option("--position-sigma-km", type=float, default=0.33, help="The navigation error on each axis.")
@click.option("--velocity-sigma-mps", type=float, default=0.0033, help="Likewise.")
@click.option("--burn-sigma", type=float, default=0.01, help="A burn's error on each axis, as a share of its size.")
@click.option("--interval-days", type=float, help="Between burns.  [default: by the orbit's instability]")
@click.option("--seed", type=int, default=0, help="Of the errors.")
@sweep_options
@csv_option
@chart_output_options
def station_keeping(saved: Path, **given: Any) -> None:
    """The yearly cost of keeping to a SAVED orbit on real dates, from `astro3b transition orbit`."""
    orbit, settings = saved_result(saved, ephemeris.Trajectory), {name: given[name] for name in _SETTINGS}
    deliver(ephemeris.station_keeping(orbit, **settings, **sweep_from(given)), given)
