"""`astro3b manifold`."""

from typing import Any

import click

from .. import orbits
from ._shared import PICTURE_SUFFIXES, check_suffix, deliver, examples, output_options, section_options, three_d_option
from .orbit import orbit_from, orbit_options


@click.command(
    epilog=examples(
        "manifold lyapunov --point 1 --jacobi 3.17 --toward secondary --plot tube.png",
        "manifold halo --point 2 --amplitude-z-km 20000 --stable --toward exterior --plot tube.png",
        "manifold lyapunov --point 1 --jacobi 3.17 --stable --toward primary --x 0.3 --plot cut.png",
        "manifold lyapunov --system sun-earth --point 1 --amplitude-x-km 1e5 --periapses 5 --plot map.png",
    )
)
@orbit_options
@click.option("--stable/--unstable", default=False, help="Which manifold.")
@click.option("--toward", help="secondary, primary or exterior.")
@click.option("--count", type=int, default=200, help="The number of trajectories.")
@click.option("--duration", type=float, help="How long to fly them.  [default: π after they leave the orbit]")
@click.option("--impacts/--no-impacts", default=True, help="Stop at the bodies' surfaces.")
@section_options
@click.option("--crossing", type=int, default=1, help="Which crossing of that section.")
@click.option(
    "--spacing", type=float, help="Refine the cut to this share of its extent. For a torus it is then a surface."
)
@click.option("--periapses", type=int, help="Give this many periapses about the secondary instead of the manifold.")
@output_options
@three_d_option
def manifold(**given: Any) -> None:
    """A stable or unstable manifold, its cut with a plane, or its periapsis map.

    The orbit is chosen as for `astro3b orbit`. --design also takes a saved torus or a carried orbit.
    """
    cutting = given["x"] is not None or given["y"] is not None
    if cutting and given["periapses"] is not None:
        raise click.UsageError("choose a section or --periapses, not both")
    if given["spacing"] is not None and not cutting:
        raise click.UsageError("--spacing goes with a section, --x or --y")
    if cutting or given["periapses"] is not None:
        check_suffix(given["plot"], PICTURE_SUFFIXES)
    kind = "stable" if given["stable"] else "unstable"
    source: Any = orbit_from(given, also=orbits.Torus | orbits.ForcedOrbit)
    grown = source.manifold(kind, given["toward"], given["count"], duration=given["duration"], impacts=given["impacts"])
    if cutting:
        wanted = {
            name: given[name] for name in ("x", "y", "crossing", "spacing", "duration") if given[name] is not None
        }
        cut = grown.cut(**wanted)
        deliver(cut, given, three_d=given["three_d"] if isinstance(cut, orbits.TorusCut) else None)
    elif given["periapses"] is not None:
        deliver(grown.periapses(given["periapses"], duration=given["duration"]), given)
    elif isinstance(grown, orbits.Tube):
        body = "primary" if grown.toward == "primary" and grown.model.has("primary") else "secondary"
        deliver(grown, given, f"{grown!r}\n{grown.closest_approach(body)!r}", three_d=given["three_d"])
    else:
        deliver(grown, given, three_d=given["three_d"])
