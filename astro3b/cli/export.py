"""`astro3b export`."""

from pathlib import Path
from typing import Any

import click

from .. import load
from ._shared import DATED_SUFFIXES, FILE, check_suffix, examples


@click.command(
    epilog=examples("export nrho.json nrho.oem nrho.bsp --centre earth --name GATEWAY", "export orbit.json orbit.csv")
)
@click.argument("saved", type=FILE)
@click.argument("outputs", type=FILE, nargs=-1, required=True)
@click.option("--centre", help="The body at the origin of a dated trajectory.  [default: its model's]")
@click.option("--name", help="Of the object.  [default: SPACECRAFT]")
@click.option("--naif-id", type=int, help="The object's number in an SPK.  [default: -999]")
@click.option("--version", type=click.Choice(["1.0", "2.0"]), help="Of an OEM. GMAT reads only 1.0.  [default: 2.0]")
def export(saved: Path, outputs: tuple[Path, ...], **given: Any) -> None:
    """Write a SAVED result for other tools: as .oem, .bsp or .csv. The first two need a dated trajectory."""
    for path in outputs:
        check_suffix(path, DATED_SUFFIXES)
    result = load(saved)
    for path in outputs:
        options = {name: value for name, value in given.items() if value is not None}
        if path.suffix.lower() != ".oem" and any(each.suffix.lower() == ".oem" for each in outputs):
            options.pop("version", None)
        result.save(path, **options)
        click.echo(f"Wrote {path}", err=True)
