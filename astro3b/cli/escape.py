"""`astro3b escape`."""

import re
from pathlib import Path

import click

from .. import escape as study
from ..bodies import Body
from ..escape._table import MOONS
from ..io._files import csv_text
from ._shared import (
    FOLDER,
    csv_option,
    examples,
    json_option,
    print_json,
    print_table,
    save_option,
    write_figure,
)


@click.command(
    epilog=examples(
        "escape",
        "escape callisto charon --altitude-km 100 --csv",
        "escape moon --figures figures/",
        "escape --custom Rhea saturn 153.94 763.5 527108",
    )
)
@click.argument("moons", nargs=-1, metavar="[MOON]...")
@click.option("--altitude-km", type=float, default=0.0, help="Altitude of the circular orbit.")
@click.option(
    "--custom",
    type=(str, str, float, float, float),
    multiple=True,
    metavar="NAME PLANET GM RADIUS_KM ORBIT_KM",
    help="A moon of your own, with its GM in km³/s².",
)
@click.option("--figures", type=FOLDER, help="Draw the maps, curves and trajectories of each moon named here.")
@json_option
@csv_option
@save_option
def escape(
    moons: tuple[str, ...],
    altitude_km: float,
    custom: tuple[tuple[str, str, float, float, float], ...],
    figures: Path | None,
    as_json: bool,
    as_csv: bool,
    save: Path | None,
) -> None:
    """The minimum burn that escapes from a moon through L1 and L2.

    With no MOON, the table has six large moons and the figures are the Moon's.
    """
    if as_json and as_csv:
        raise click.UsageError("choose --json or --csv, not both")
    own = [Body(name, gm, radius, parent=planet, orbit_km=orbit) for name, planet, gm, radius, orbit in custom]
    table = study.table([*moons, *own] or MOONS, altitude_km)
    if as_json:
        print_json(table.to_dict())
    elif as_csv:
        click.echo(csv_text(table.rows), nl=False)
    else:
        columns = ["l1_mps", "l2_mps", "hill_mps", "kepler_mps"]
        rows = [
            [model.name, *("none" if row[column] is None else f"{row[column]:.1f}" for column in columns)]
            for model, row in zip(table.models, table.rows, strict=True)
        ]
        print_table(f"Escape from {altitude_km:g} km, in m/s", ["System", "L1", "L2", "Hill", "Kepler"], rows)
        for row in table.rows:
            if row["note"]:
                click.echo(f"{row['moon'].title()}: {row['note']}.")
    if save:
        table.save(save)
    if figures:
        from ..plots._escape import study as drawn

        for model, row in zip(table.models, table.rows if moons or own else table.rows[:1], strict=False):
            stem = re.sub(r"\W+", "-", row["moon"].lower()).strip("-")
            for name, _, figure in drawn(model, altitude_km):
                write_figure(figure, figures / f"{stem}-{name}.png")
