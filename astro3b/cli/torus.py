"""`astro3b torus`."""

from typing import Any

import click

from .. import orbits
from ._shared import deliver, examples, model_from, output_options, three_d_option
from .orbit import orbit_from, orbit_options

_LISSAJOUS = ("amplitude_y", "amplitude_z", "amplitude_y_km", "amplitude_z_km")


@click.command(
    epilog=examples(
        "torus halo --point 2 --amplitude-z-km 20000 --size-km 2000 --plot torus.png",
        "torus lissajous --system sun-earth --point 2 --amplitude-y-km 340000 --amplitude-z-km 90000",
    )
)
@orbit_options
@click.option("--size", type=float, help="The torus's amplitude about that orbit.")
@click.option("--size-km", type=float, help="Or that in km.")
@click.option("--mode", type=int, default=0, help="Which centre of a stable orbit: 0 or 1.")
@click.option("--count", type=int, help="Give a family of this many, up to that size or as far as they go.")
@output_options
@three_d_option
def torus(size: float | None, size_km: float | None, mode: int, count: int | None, **given: Any) -> None:
    """A torus about an orbit that is chosen as for `astro3b orbit`; or, with `lissajous`, about a point."""
    found: Any
    if str(given["name"]).lower() == "lissajous":
        if size or size_km or mode or count:
            raise click.UsageError("a Lissajous orbit takes --point and its amplitudes in y and in z")
        found = orbits.lissajous(model_from(given), given["point"], **{name: given[name] for name in _LISSAJOUS})
    elif count is not None:
        found = orbits.torus_family(orbit_from(given), count, amplitude=size, amplitude_km=size_km, mode=mode)
    elif (size is None) == (size_km is None):
        raise click.UsageError("give one of --size and --size-km")
    else:
        found = orbits.torus(orbit_from(given), amplitude=size, amplitude_km=size_km, mode=mode)
    deliver(found, given, three_d=given["three_d"])
