"""`astro3b poincare`."""

from typing import Any

import click

from .. import orbits
from .._base._arguments import as_choice, as_count
from ..sections import ReturnMap, Section
from ._shared import (
    chart_output_options,
    deliver,
    direction_option,
    examples,
    libration_point,
    model_from,
    section_options,
    sweep_from,
    sweep_options,
    system_options,
)

# A centre manifold has its own section and starts, and its flights are too short to share out.
_OF_A_SECTION = ("x", "y", "z", "spatial", "direction", "between", "tilt_deg", "impacts", "scheduler", "checkpoint")


@click.command(
    epilog=examples(
        "poincare --jacobi 3.17948 --plot section.png",
        "poincare --system jupiter-europa --jacobi 3.0037 --between 0.985 1.018 --plot europa.png",
        "poincare --z 0 --jacobi 3.2 --coordinates x vx --colour-by y --plot space.png",
        "poincare --centre-manifold L1 --jacobi 3.14 --orbits 1 --plot islands.png",
    )
)
@system_options
@section_options
@click.option("--z", type=float, help="The section z = Z, in space.")
@click.option("--spatial", is_flag=True, help="Take x = X or y = Y as a plane in space.")
@click.option("--centre-manifold", metavar="POINT", callback=libration_point, help="Map that of L1 or L2 instead.")
@click.option("--jacobi", type=float, required=True)
@direction_option
@click.option("--between", type=(float, float), help="Where on the section to start.  [default: prograde motion]")
@click.option("--tilt-deg", type=float, help="Of the starts in space, out of the horizontal.  [default: 20]")
@click.option("--count", type=int, help="The number of trajectories.  [default: 60, or 40 on a centre manifold]")
@click.option("--returns", type=int, help="The number of returns of each.  [default: 500, or 200]")
@click.option("--impacts/--no-impacts", default=False, help="Stop at the bodies' surfaces.")
@click.option("--orbits", type=int, metavar="RETURNS", help="Find the map's periodic orbits of up to so many returns.")
@click.option("--coordinates", type=(str, str), metavar="NAME NAME", help="The two that the figure shows.")
@click.option("--colour-by", metavar="NAME", help="The coordinate that colours it.  [default: the trajectory]")
@sweep_options
@chart_output_options
def poincare(**given: Any) -> None:
    """A Poincaré return map, by default on the section y = 0; or the periodic orbits that it shows."""
    view = {name: given[name] for name in ("coordinates", "colour_by")}
    if any(view.values()) and not given["plot"]:
        raise click.UsageError("--coordinates and --colour-by are for the figure of --plot")
    if given["orbits"] is not None:
        as_count(given["orbits"], "--orbits")
    section = _section_from(given)
    for name in filter(None, [*(given["coordinates"] or ()), given["colour_by"]]):
        as_choice(name, "coordinate", section.names)

    found = _map_of(section, given)
    deliver(found if given["orbits"] is None else orbits.from_map(found, returns=given["orbits"]), given, **view)


def _section_from(given: dict[str, Any]) -> Section:
    place = {axis: given[axis] for axis in "xyz" if given[axis] is not None} or {"y": 0.0}
    if given["centre_manifold"] is not None:
        place = {"z": 0.0}
        for name in _OF_A_SECTION:
            if click.get_current_context().get_parameter_source(name) != click.core.ParameterSource.DEFAULT:
                raise click.UsageError(f"--{name.replace('_', '-')} does not go with --centre-manifold")
    chosen = {"jacobi": given["jacobi"], "direction": given["direction"], "spatial": given["spatial"] or None}
    return Section(model_from(given), **place, **chosen)


def _map_of(section: Section, given: dict[str, Any]) -> ReturnMap:
    model: Any = section.model
    sizes = {name: given[name] for name in ("count", "returns") if given[name] is not None}
    if given["centre_manifold"] is not None:
        return orbits.centre_manifold(model, given["centre_manifold"], jacobi=given["jacobi"], **sizes)
    chosen = {name: given[name] for name in ("between", "impacts", "tilt_deg")}
    return section.return_map(**sizes, **chosen, **sweep_from(given))
