"""`astro3b orbit`, and the options with which other commands choose an orbit."""

from typing import Any

import click

from .. import orbits
from ..io import read_jpl
from ..io._tables import number
from ..orbits._family import Target
from ..orbits._named import FAMILIES, find
from ._shared import FILE, deliver, examples, model_from, options, output_options, system_options, three_d_option

family_options = options(
    system_options,
    click.option("--point", type=int, help="The libration point."),
    click.option("--branch", help="north or south; for resonant orbits, aligned or offset."),
    click.option("--resonance", metavar="P:Q", help="Of a resonant orbit; of a halo orbit, with the synodic month."),
    click.option("--eccentricity", type=float, help="Picks a part of a resonant family."),
)
orbit_options = options(
    click.argument("name", metavar="[FAMILY]", required=False),
    family_options,
    *(click.option(f"--{name.replace('_', '-')}", type=float) for name in Target.__annotations__),
    click.option("--match", type=int, default=0, help="Which member, if several meet the target."),
    click.option("--state", metavar="'X Y ...'", help="Correct this rough state, with --period."),
    click.option("--file", type=FILE, help="Take the orbit from a JPL catalog file."),
    click.option("--row", type=click.IntRange(1), default=1, help="Which orbit of that file."),
)


def orbit_from(given: dict[str, Any]) -> orbits.Orbit:
    """The orbit that `orbit_options` describe."""
    if sum(given[source] is not None for source in ("name", "state", "file")) != 1:
        raise click.UsageError(f"give one of --state, --file, or a FAMILY: {', '.join(FAMILIES)}")
    target = {name: given[name] for name in Target.__annotations__ if given[name] is not None}
    if given["file"]:
        if target or given["system"] or given["hill"]:
            raise click.UsageError("a file brings its own system, and --row chooses the orbit")
        catalog = read_jpl(given["file"], mu=given["mu"])
        if given["row"] > len(catalog):
            raise ValueError(f"--row is {given['row']}, but {given['file']} has {len(catalog)} orbits")
        return catalog[given["row"] - 1]
    model = model_from(given)
    if given["state"]:
        if list(target) not in (["period"], ["period_days"]):
            raise click.UsageError("--state goes with --period or --period-days, and with no other target")
        try:
            state = [number(cell) for cell in given["state"].strip("[]() ").replace(",", " ").split()]
        except ValueError:
            raise click.UsageError(f"--state takes four or six numbers, not {given['state']!r}") from None
        return orbits.correct(
            model, state, target["period"] if "period" in target else target["period_days"] / model.time_days
        )

    chosen = {name: given[name] for name in ("name", "point", "branch", "resonance", "eccentricity")}
    found = find(model, **chosen, match=given["match"], target=target)
    try:
        other = find(model, **chosen, match=given["match"] + 1, target=target)
    except ValueError:
        return found
    click.echo(
        f"This is match {given['match']} along the family. --match {given['match'] + 1} gives another, "
        f"with period {other.period:.7g} and C = {other.jacobi:.8g}.",
        err=True,
    )
    return found


@click.command(
    epilog=examples(
        "orbit halo --point 2 --branch south --resonance 9:2 --plot nrho.png",
        "orbit lyapunov --system sun-earth --point 1 --amplitude-x-km 1e5",
        "orbit resonant --system jupiter-europa --resonance 3:4 --jacobi 2.99",
        "orbit --state '1.022 0 -0.1821 0 -0.1033 0' --period 1.511",
        "orbit --file jpl-export.csv --row 3",
    )
)
@orbit_options
@output_options
@three_d_option
def orbit(**given: Any) -> None:
    """One periodic orbit, by family and one measure, from a rough state, or from a JPL file.

    FAMILY is lyapunov, halo, vertical, axial, dro, butterfly, short-period, long-period or resonant.
    """
    deliver(orbit_from(given), given, three_d=given["three_d"])
