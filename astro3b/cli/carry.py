"""`astro3b carry`."""

from typing import Any

import click

from .. import orbits
from ..models import Bicircular
from ..models._offers import Feature, has_circling_sun, offers
from ._shared import deliver, examples, forcing_options, named_model_from, output_options, perturbed_as, three_d_option
from .orbit import orbit_from, orbit_options

_CIRCULAR = {"zonal": False, "lightness": 0.0, "sun_phase": None, "elliptic": False, "elliptic_e": None}


@click.command(
    epilog=examples(
        "carry halo --point 2 --branch south --resonance 9:2 --sun-phase 0 --plot nrho.png",
        "carry --point 1 --sun-phase 0",
        "carry halo --point 1 --period 2.0944 --elliptic",
    )
)
@orbit_options
@forcing_options
@click.option("--phase", type=float, help="Where the orbit is, in periods, when the Sun's angle or the anomaly is 0.")
@output_options
@three_d_option
def carry(**given: Any) -> None:
    """A periodic orbit under the Sun, or in the elliptic problem.

    It is carried from an orbit that is chosen as for `astro3b orbit`, or from a --point alone, or is corrected from
    a --state at time 0.
    """
    model = named_model_from(given)
    if not offers(model, Feature.PERIODIC_FORCING):
        raise click.UsageError("give --sun-phase, --elliptic or --elliptic-e")
    if has_circling_sun(model) and given["mu"] is None and not model.length_km:
        model = Bicircular.of("earth", "moon", sun_phase=given["sun_phase"])
    model = perturbed_as(model, given)
    found: Any
    if given["state"]:
        found = orbit_from(given)
    elif given["name"] or given["design"] or given["file"]:
        found = orbits.carry(orbit_from(given | _CIRCULAR), model, phase=given["phase"])
    else:
        found = orbits.carry(given["point"], model)
    deliver(found, given, three_d=given["three_d"])
