"""`astro3b corrections`, `covariance`, `station-keeping` and `budget`."""

from pathlib import Path
from typing import Any

import click

from .. import ephemeris
from ..propagation import Flight
from ._dated import (
    DISTURBANCES,
    INJECTION,
    NAVIGATION,
    chosen,
    dated_from,
    disturbance_options,
    injection_options,
    navigation_options,
)
from ._shared import (
    FILE,
    chart_output_options,
    csv_option,
    deliver,
    examples,
    output_options,
    saved_result,
    sweep_from,
    sweep_options,
)

_seed_option = click.option("--seed", type=int, default=0, help="Of the errors.")


@click.command(epilog=examples("corrections transfer.json --injection-sigma-mps 3 --plot corrections.png"))
@click.argument("saved", type=FILE)
@click.option("--runs", type=int, default=1000)
@click.option("--day", "days", type=float, multiple=True, help="Of a correction. May be repeated.  [default: chosen]")
@injection_options
@navigation_options
@click.option("--max-miss-km", type=float, help="A run that misses by more is lost.  [default: by the nearest body]")
@_seed_option
@sweep_options
@csv_option
@chart_output_options
def corrections(saved: Path, days: tuple[float, ...], **given: Any) -> None:
    """What it costs to keep a SAVED transfer on real dates on its course."""
    settings = chosen(given, "runs", "max_miss_km", "seed", *INJECTION, *NAVIGATION)
    transfer = saved_result(saved, ephemeris.Trajectory)
    deliver(ephemeris.corrections(transfer, days=days or None, **settings, **sweep_from(given)), given)


@click.command(
    epilog=examples("covariance nrho.json --position-sigma-km 1 --velocity-sigma-mps 0.01 --plot growth.png")
)
@click.argument("saved", type=FILE)
@click.option("--position-sigma-km", type=float, default=0.0, help="On each axis, at the start.")
@click.option("--velocity-sigma-mps", type=float, default=0.0, help="Likewise.")
@click.option("--burn-sigma", type=float, default=0.0, help="A burn's error on each axis, as a share of its size.")
@click.option("--date", help="One date.  [default: all along the path]")
@csv_option
@chart_output_options
def covariance(saved: Path, date: str | None, **given: Any) -> None:
    """How an uncertainty grows along a SAVED dated trajectory, or another tool's file, with no corrections."""
    if not any(chosen(given, *NAVIGATION).values()):
        raise click.UsageError("give --position-sigma-km, --velocity-sigma-mps or --burn-sigma")
    deliver(ephemeris.covariance(dated_from(saved, Flight), date, **chosen(given, *NAVIGATION)), given)


@click.command("station-keeping", epilog=examples("station-keeping nrho.json --runs 1000 --plot upkeep.png"))
@click.argument("saved", type=FILE)
@click.option("--runs", type=int, default=100)
@navigation_options
@click.option("--interval-days", type=float, help="Between burns.  [default: by the orbit's instability]")
@disturbance_options
@_seed_option
@sweep_options
@csv_option
@chart_output_options
def station_keeping(saved: Path, **given: Any) -> None:
    """The yearly cost of keeping to a SAVED orbit on real dates, or to the stay of a mission."""
    settings = chosen(given, "runs", "interval_days", "seed", *NAVIGATION, *DISTURBANCES)
    deliver(
        ephemeris.station_keeping(saved_result(saved, ephemeris.Trajectory), **settings, **sweep_from(given)), given
    )


@click.command(
    epilog=examples("budget transfer.json --corrections runs.npz --mass-kg 25 --isp-s 220 --plot report.html")
)
@click.argument("saved", type=FILE)
@click.option("--corrections", type=FILE, help="As `astro3b corrections` saved them.")
@click.option("--upkeep", type=FILE, help="As `astro3b station-keeping` saved it.")
@click.option("--disposal", type=FILE, help="As `astro3b disposal` saved it.")
@click.option("--percent", type=float, default=99.0, help="The percentile of the corrections and the upkeep.")
@click.option("--mass-kg", type=float, help="At separation.")
@click.option("--isp-s", type=float, help="The engine's specific impulse.")
@click.option("--stay-days", type=float, help="For which the upkeep is counted.  [default: the trajectory's stay]")
@csv_option
@output_options
def budget(saved: Path, corrections: Path | None, upkeep: Path | None, disposal: Path | None, **given: Any) -> None:
    """One table of the burns, the corrections and the upkeep of a SAVED dated trajectory.

    SAVED may be a budget too. Its corrections, its upkeep, its mass and its engine then serve unless others are given.
    """
    first = saved_result(saved, ephemeris.Trajectory, ephemeris.Budget)
    earlier = first if isinstance(first, ephemeris.Budget) else ephemeris.budget(first)
    found = ephemeris.budget(
        earlier.trajectory,
        saved_result(corrections, ephemeris.Corrections) if corrections else earlier.corrections,
        saved_result(upkeep, ephemeris.StationKeeping) if upkeep else earlier.upkeep,
        saved_result(disposal, ephemeris.Trajectory) if disposal else None,
        mass_kg=earlier.mass_kg if given["mass_kg"] is None else given["mass_kg"],
        isp_s=earlier.isp_s if given["isp_s"] is None else given["isp_s"],
        **chosen(given, "percent", "stay_days"),
    )
    deliver(found, given)
