"""`astro3b escape`."""

import re
from pathlib import Path
from typing import Any

import click

from .. import escape as study
from ..bodies import Body
from ..escape._table import MOONS
from ._shared import (
    FOLDER,
    csv_option,
    deliver,
    examples,
    output_options,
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
@click.option(
    "--custom",
    type=(str, str, float, float, float),
    multiple=True,
    metavar="NAME PLANET GM RADIUS_KM ORBIT_KM",
    help="A moon of your own, with its GM in km³/s².",
)
@click.option("--figures", type=FOLDER, help="Draw the maps, curves and trajectories of each moon named here.")
@sweep_options
@csv_option
@output_options
def escape(moons: tuple[str, ...], altitude_km: float, custom: Any, figures: Path | None, **given: Any) -> None:
    """The minimum burn that escapes from a moon through L1 and L2.

    With no MOON, the table has six large moons and the figures are the Moon's.
    """
    own = [Body(name, gm, radius, parent=planet, orbit_km=orbit) for name, planet, gm, radius, orbit in custom]
    table = study.table([*moons, *own] or MOONS, altitude_km, **sweep_from(given))
    columns = ["l1_mps", "l2_mps", "hill_mps", "kepler_mps"]
    rows = [
        [model.name, *("none" if row[column] is None else f"{row[column]:.1f}" for column in columns)]
        for model, row in zip(table.models, table.rows, strict=True)
    ]
    text = table_text(f"Escape from {altitude_km:g} km, in m/s", ["System", "L1", "L2", "Hill", "Kepler"], rows)
    deliver(
        table, given, text + "".join(f"\n{row['moon'].title()}: {row['note']}." for row in table.rows if row["note"])
    )
    if figures:
        from ..plots._escape import study as drawn

        for model, row in zip(table.models, table.rows if moons or own else table.rows[:1], strict=False):
            stem = re.sub(r"\W+", "-", row["moon"].lower()).strip("-")
            for name, _, figure in drawn(model, altitude_km):
                write_figure(figure, figures / f"{stem}-{name}.png")
