"""`astro3b poincare`."""

from typing import Any

import click

from ..sections import Section
from ._shared import (
    chart_output_options,
    deliver,
    direction_option,
    examples,
    model_from,
    section_options,
    sweep_from,
    sweep_options,
    system_options,
)


@click.command(
    epilog=examples(
        "poincare --jacobi 3.17948 --plot section.png",
        "poincare --system jupiter-europa --jacobi 3.0037 --between 0.985 1.018 --plot europa.png",
    )
)
@system_options
@section_options
@click.option("--jacobi", type=float, required=True)
@direction_option
@click.option("--between", type=(float, float), help="Where on the section to start.  [default: prograde motion]")
@click.option("--count", type=int, default=60, help="The number of trajectories.")
@click.option("--returns", type=int, default=500, help="The number of returns of each.")
@click.option("--impacts/--no-impacts", default=False, help="Stop at the bodies' surfaces.")
@sweep_options
@chart_output_options
def poincare(**given: Any) -> None:
    """A Poincaré return map, by default on the section y = 0."""
    y = 0.0 if given["x"] is None and given["y"] is None else given["y"]
    section = Section(model_from(given), x=given["x"], y=y, jacobi=given["jacobi"], direction=given["direction"])
    chosen = {name: given[name] for name in ("returns", "count", "between", "impacts")}
    deliver(section.return_map(**chosen, **sweep_from(given)), given)
