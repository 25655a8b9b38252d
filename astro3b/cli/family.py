"""`astro3b family`."""

from typing import Any

import click

from .. import orbits
from ..models._describe import show_time
from ._shared import FILE, csv_option, deliver, examples, model_from, output_options, table_text, three_d_option
from .orbit import catalog_from, family_options


@click.command(
    epilog=examples(
        "family halo --point 2 --branch south --plot halos.png",
        "family dro --system mars-phobos --csv",
        "family lyapunov --point 1 --show stability --plot stability.png",
        "family --file jpl-reply.json --plot catalog.png",
    )
)
@click.argument("name", metavar="[FAMILY]", required=False)
@family_options
@click.option("--count", type=int, default=500, help="The number of members.")
@click.option("--through-collisions", is_flag=True, help="Go on where a member meets the centre of a body.")
@click.option("--file", type=FILE, help="Read the orbits of a JPL catalog file instead.")
@click.option("--show", type=click.Choice(["orbits", "period", "stability"]), default="orbits", help="What to draw.")
@csv_option
@output_options
@three_d_option
def family(**given: Any) -> None:
    """A whole family of periodic orbits, with its bifurcations. FAMILY is as for `astro3b orbit`."""
    if (given["name"] is None) == (given["file"] is None):
        raise click.UsageError("give a FAMILY or --file")
    view = {"show": given["show"], "three_d": given["three_d"]}
    if given["file"]:
        deliver(catalog_from(given), given, **view)
        return
    chosen = {name: given[name] for name in ("name", "point", "branch", "count", "resonance", "eccentricity")}
    found = orbits.family(model_from(given), **chosen, through_collisions=given["through_collisions"])
    text = repr(found)
    if not (given["as_json"] or given["as_csv"]) and found.bifurcations:
        rows = [
            [each.type.replace("_", " "), f"{each.orbit.jacobi:.9f}", show_time(found.model, each.orbit.period)]
            for each in found.bifurcations
        ]
        text += "\n\n" + table_text("Bifurcations", ["Type", "Jacobi", "Period"], rows)
    deliver(found, given, text, **view)
