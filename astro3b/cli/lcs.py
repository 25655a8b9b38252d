"""`astro3b lcs`."""

from typing import Any

import click

from ..lcs import surface, transit_boundary
from ._shared import (
    PICTURE_SUFFIXES,
    check_suffix,
    deliver,
    examples,
    libration_point,
    output_options,
    sweep_from,
    sweep_options,
)
from .ftle import energy_section_options, section_from


@click.command(
    epilog=examples(
        "lcs --y 0 --direction -1 --energy -847.5046 --sun-phase 0.8571 --plot curve.png",
        "lcs --system jupiter-europa --x 0.95 --jacobi 3.0035",
        "lcs --x 0.6 --energy -847.5056 --sun-phase 0 --levels 10 --other-phase 0.785 --plot surface.png",
    )
)
@energy_section_options
@click.option("--neck", callback=libration_point, default="1", help="1 or 2.")
@click.option("--stable/--unstable", default=True, help="Orbits that will pass the neck, or that came through it.")
@click.option("--side", type=click.Choice(["secondary", "far"]), help="The side of the neck.  [default: the section's]")
@click.option("--count", type=int, default=200, help="The points of a curve.")
@click.option("--tol", type=float, default=1e-10, help="The length to which rays are bisected.")
@click.option("--levels", type=int, help="Stack this many curves, from the tip up to the section's energy.")
@click.option("--other-phase", type=float, multiple=True, help="Repeat the stack at this angle of the Sun.")
@sweep_options
@output_options
def lcs(**given: Any) -> None:
    """The curve that encloses a section's transit orbits, or a stack of them. The section is as for `astro3b ftle`."""
    section, window = section_from(given)
    options: dict[str, Any] = (
        window | {name: given[name] for name in ("neck", "side", "count", "tol")} | {"backward": not given["stable"]}
    )
    options |= sweep_from(given)
    if given["levels"] is None and not given["other_phase"]:
        check_suffix(given["plot"], PICTURE_SUFFIXES)
        deliver(transit_boundary(section, **options), given)
        return
    phases = [given["sun_phase"] or 0.0, *given["other_phase"]] if given["other_phase"] else None
    deliver(
        surface(section, levels=20 if given["levels"] is None else given["levels"], sun_phases=phases, **options), given
    )
