"""`astro3b escape`."""

import re
from pathlib import Path
from typing import Any

import click

from .. import escape as study
from .._base._notes import figure
from ..escape._table import MOONS
from ..models import CR3BP
from ._shared import (
    FOLDER,
    body_options,
    chart_output_options,
    csv_option,
    deliver,
    examples,
    own_bodies,
    sweep_from,
    sweep_options,
    table_text,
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
@body_options
@click.option("--figures", type=FOLDER, help="Draw the maps, curves and trajectories of each moon named here.")
@sweep_options
@csv_option
@chart_output_options
def escape(moons: tuple[str, ...], altitude_km: float, figures: Path | None, **given: Any) -> None:
    """The minimum burn that escapes from a moon through L1 and L2.

    With no MOON, the table has six large moons and the figures are the Moon's.
    """
    bodies = own_bodies(given)
    own = [CR3BP.of(bodies.get(each.parent.lower(), each.parent), each) for each in bodies.values() if each.parent]
    if len(given["own_bodies"]) > len({each.parent.lower() for each in bodies.values() if each.parent} & bodies.keys()):
        raise click.UsageError("here --body gives the primary of a --custom moon, which needs its orbit too")
    table = study.table([*moons, *own] or MOONS, altitude_km, **sweep_from(given))
    columns = ["l1_mps", "l2_mps", "hill_mps", "kepler_mps"]
    rows = [
        [model.name, *("none" if row[column] is None else figure(row[column]) for column in columns)]
        for model, row in zip(table.models, table.rows, strict=True)
    ]
    text = table_text(f"Escape from {altitude_km:g} km, in m/s", ["System", "L1", "L2", "Hill", "Kepler"], rows)
    deliver(
        table, given, text + "".join(f"\n{row['moon'].title()}: {row['note']}." for row in table.rows if row["note"])
    )
    if figures:
        from ..plots import escape_study

        for model, row in zip(table.models, table.rows if moons or own else table.rows[:1], strict=False):
            stem = re.sub(r"\W+", "-", row["moon"].lower()).strip("-")
            for name, _, picture in escape_study(model, altitude_km):
                write_figure(picture, figures / f"{stem}-{name}.png")
