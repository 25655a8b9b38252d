"""`astro3b transition`."""

from typing import Any

import click

from .. import ephemeris, orbits, transfers
from ..ephemeris._transition._api import require_launch
from ..ephemeris._transition._launch_period import launch_times
from ._dated import ephemeris_options, site_option
from ._forces import forces_from
from ._shared import (
    FILE,
    burns_option,
    chart_output_options,
    csv_option,
    dated_output_options,
    deliver,
    examples,
    options,
    saved_result,
    search_options,
    sweep_from,
    sweep_options,
)
from ._spacecraft import spacecraft_from, spacecraft_options
from .orbit import orbit_from, orbit_options

_transfer_options = options(
    click.option("--design", type=FILE, help="A saved transfer or front.  [default: search for one]"),
    click.option("--parking-km", type=float, help="Altitude of the Earth parking orbit.  [default: 167]"),
    click.option("--lunar-km", type=float, help="Altitude of the lunar orbit.  [default: 100]"),
    click.option("--inclination-deg", type=float, help="Of the parking orbit to the equator.  [default: the best]"),
    click.option("--max-days", type=float, help="The longest flight.  [default: 120, or 15% over the design's]"),
    search_options,
    sweep_options,
    ephemeris_options,
    spacecraft_options,
)


@click.group(
    epilog=examples(
        "transition orbit halo --point 2 --branch south --resonance 9:2 --epoch 2027-01-01 --days 365 --save nrho.oem",
        "transition moon --epoch 2027-03 --save transfer.oem",
    )
)
def transition() -> None:
    """Carry a design into the real ephemeris. Dates are ISO, and UTC unless they end in TDB, TT or TAI."""


@transition.command(
    epilog=examples(
        "transition orbit halo --point 2 --branch south --resonance 9:2 --epoch 2027-01-01 --days 365 --save nrho.oem",
        "transition orbit --design orbit.json --epoch 2030-06-01 --revolutions 12 --plot real.png",
    )
)
@orbit_options
@click.option("--epoch", required=True, help="When it starts.")
@click.option("--days", type=float, help="How long it lasts.")
@click.option("--revolutions", type=float, help="Or that in periods.")
@click.option("--phase", type=float, help="Where it is at the epoch, in periods.  [default: 0]")
@click.option("--centre", help="The body at the origin.  [default: the secondary]")
@ephemeris_options
@dated_output_options
def orbit(**given: Any) -> None:
    """A periodic orbit, chosen as for `astro3b orbit`, or a saved torus, as a real quasi-periodic one."""
    chosen = {name: given[name] for name in ("epoch", "days", "revolutions", "phase", "centre", "planets")}
    deliver(
        ephemeris.transition(orbit_from(given, also=orbits.Torus), **chosen, file=given["spk"], **forces_from(given)),
        given,
    )


@transition.command(
    epilog=examples(
        "transition moon --epoch 2027-03 --parking-km 200 --inclination-deg 28.5 --save transfer.oem",
        "transition moon --design front.npz --epoch 2027-03-14T09:30 --window-days 0 --plot transfer.png",
    )
)
@click.option("--epoch", required=True, help="The date near which to launch, or a month.")
@click.option("--window-days", type=float, help="How far the launch may move from a date.  [default: 8]")
@click.option("--stay-days", type=float, help="With --design: go on for so long after the arrival.")
@_transfer_options
@burns_option
@dated_output_options
def moon(**given: Any) -> None:
    """The cheapest transfer to the Moon near a date; or, with --design, any saved transfer."""
    search, limits = _split(given)
    limits |= {"epoch": given["epoch"], "window_days": given["window_days"]}
    if given["design"]:
        design = saved_result(given["design"], transfers.Transfer, transfers.Front)
        found = ephemeris.transition(design, stay_days=given["stay_days"], **limits)
    elif given["stay_days"] is not None:
        raise click.UsageError("--stay-days is for a --design; `astro3b mission` also searches for one")
    else:
        found = ephemeris.to_moon(**search, **limits)
    deliver(found, given)


@transition.command(epilog=examples("transition scan --first 2027-03-01 --last 2027-03-21 --plot period.png"))
@click.option("--first", required=True, help="The first date of launch.")
@click.option("--last", required=True, help="The last.")
@click.option("--step-days", type=float, default=1.0)
@site_option(help="Time each liftoff from this site, such as earth:28.6:-80.6.")
@_transfer_options
@csv_option
@chart_output_options
def scan(first: str, last: str, step_days: float, **given: Any) -> None:
    """The cost of a transfer to the Moon for each date of launch. Its own search uses no lunar flyby."""
    search, limits = _split(given)
    model = ephemeris.Ephemeris.of(
        "earth", "moon", first, planets=given["planets"], file=given["spk"], **forces_from(given)
    )
    # So that a wrong date, file or limit is named before the search.
    model.state("moon", launch_times(model, last, step_days)[-1])
    require_launch(first, None, given["inclination_deg"], given["max_days"])
    if given["design"]:
        design = saved_result(given["design"], transfers.Transfer, transfers.Front)
    else:
        limits.setdefault("max_days", 120.0)
        design = transfers.to_moon(
            **search | {"max_days": limits["max_days"], "effort": given["effort"] / 5}, flybys=False
        )
    deliver(ephemeris.launch_period(design, first, last, step_days, site=given["site"], **limits), given)


def _split(given: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The keywords for the search, and those for the transition."""
    if given["design"] and any(given[name] is not None for name in ("parking_km", "lunar_km")):
        raise click.UsageError("altitudes are for the search, which a --design replaces")
    search, limits = (
        {name: given[name] for name in names if given[name] is not None}
        for names in [("parking_km", "lunar_km", "seed", "effort"), ("inclination_deg", "max_days", "planets")]
    )
    (limits if given["design"] else search).update(sweep_from(given))
    if spacecraft := spacecraft_from(given):
        if not given["design"]:
            raise click.UsageError("an engine is for a --design, whose impulses it makes finite burns")
        limits["spacecraft"] = spacecraft
    return search, limits | {"file": given["spk"]} | forces_from(given)
