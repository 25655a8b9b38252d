"""`astro3b read`."""

from pathlib import Path
from typing import Any

import click

from .. import ephemeris
from ._shared import (
    FILE,
    PICTURE_SUFFIXES,
    check_suffix,
    deliver,
    examples,
    output_options,
    print_json,
    saved_result,
    spk_option,
)


@click.command(
    epilog=examples("read orion.oem --plot orion.png", "read orion.oem --date 2022-11-18T12:00 --centre moon")
)
@click.argument("file", type=FILE)
@click.option("--target", help="The object, in an SPK or Horizons file that holds several.")
@spk_option
@click.option(
    "--frame-bias", is_flag=True, help="Turn EME2000 axes by the 0.02 arcseconds that part them from the ICRF."
)
@click.option("--date", help="Print the ICRF state then, in km and km/s.")
@click.option("--centre", help="Of that state.  [default: the file's]")
@click.option("--compare", type=FILE, help="A saved dated trajectory to compare it with.")
@output_options
def read(file: Path, target: str | None, date: str | None, centre: str | None, **given: Any) -> None:
    """Open another tool's FILE: an OEM, an OPM, an SPK file, an STK ephemeris or a Horizons vector table."""
    if (centre and not date) or (date and (given["compare"] or given["save"] or given["plot"])):
        raise click.UsageError("--centre goes with --date, which prints one state and does nothing else")
    if given["compare"]:
        check_suffix(given["plot"], PICTURE_SUFFIXES)
    recording = ephemeris.read(file, target, file=given["spk"] or None, frame_bias=given["frame_bias"])
    if given["compare"]:
        deliver(recording.compare(saved_result(given["compare"], ephemeris.Trajectory)), given)
    elif not date:
        deliver(recording, given)
    elif given["as_json"]:
        state = recording.state_km(date, centre).tolist()
        print_json({"date": date, "centre": centre or recording.centre, "state_km": state})
    else:
        click.echo(" ".join(f"{value:.9f}" for value in recording.state_km(date, centre)))
