"""`astro3b capture`."""

from typing import Any

import click

from .. import lcs
from ._shared import (
    chart_output_options,
    csv_option,
    deliver,
    examples,
    forcing_options,
    model_from,
    sweep_from,
    sweep_options,
    system_options,
)


@click.command(
    epilog=examples("capture --plot moon.png", "capture --system sun-mars --elliptic --eccentricity 0.99 --turns 2")
)
@system_options
@forcing_options
@click.option("--eccentricity", type=float, default=0.95, help="Of the ellipse at each periapsis.")
@click.option("--turns", type=int, default=1, help="That a stable orbit must make.")
@click.option("--radii-km", type=(float, float), help="Of the periapses.  [default: the surface to the Hill radius]")
@click.option("--shape", type=(int, int), default=(150, 180), help="The number of radii and of angles.")
@click.option("--prograde/--retrograde", default=True)
@click.option("--time", type=float, default=0.0, help="Of the periapses; in the elliptic problem, the true anomaly.")
@sweep_options
@csv_option
@chart_output_options
def capture(**given: Any) -> None:
    """The stable set about the secondary, its weak stability boundary, and the ballistic captures."""
    chosen = {name: given[name] for name in ("eccentricity", "turns", "radii_km", "shape", "prograde", "time")}
    deliver(lcs.capture_set(model_from(given), **chosen, **sweep_from(given)), given)
