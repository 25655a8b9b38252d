"""`astro3b orbit`, and the options with which other commands choose an orbit."""

import zipfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from .. import orbits
from ..io import read_jpl
from ..io._tables import number
from ..orbits._family import Target
from ..orbits._named import FAMILIES, find
from ._shared import (
    FILE,
    deliver,
    examples,
    libration_point,
    model_from,
    names_a_system,
    options,
    output_options,
    saved_result,
    system_options,
    three_d_option,
)

family_options = options(
    system_options,
    click.option("--point", callback=libration_point, help="The libration point, as 2 or L2."),
    click.option("--branch", help="north or south; east or west; for resonant orbits, aligned or offset."),
    click.option("--resonance", metavar="P:Q", help="Of a resonant orbit; of a halo orbit, with the synodic month."),
    click.option("--eccentricity", type=float, help="Picks a part of a resonant family."),
)
orbit_options = options(
    click.argument("name", metavar="[FAMILY]", required=False),
    family_options,
    *(click.option(f"--{name.replace('_', '-')}", type=float) for name in Target.__annotations__ if name != "x"),
    click.option("--crossing-x", type=float, help="Where it crosses y = 0 at right angles."),
    click.option("--match", type=int, default=0, help="Which member, if several meet the target."),
    click.option("--state", metavar="'X Y ...'", help="Correct this rough state. Give --period if you know it."),
    click.option("--design", type=FILE, help="A saved orbit."),
    click.option("--file", type=FILE, help="A table of orbits, such as a file of JPL's catalog."),
    click.option("--row", type=click.IntRange(1), help="Which orbit of that file.  [default: 1]"),
    click.option("--id", help="Or the one with this Id. --period and --jacobi take the nearest row."),
)


def orbit_from(given: dict[str, Any], also: Any = orbits.Orbit) -> orbits.Orbit:
    """The orbit that `orbit_options` describe. A saved one may `also` be of another class."""
    target = {name: given["crossing_x" if name == "x" else name] for name in Target.__annotations__}
    target = {name: value for name, value in target.items() if value is not None}
    saved = given["design"] or (given["file"] if given["file"] and _is_saved(given["file"]) else None)
    if saved:
        choosers = ("name", "state", "point", "branch", "resonance", "eccentricity", "mu", "row", "id")
        others = any(given[name] is not None for name in choosers) or (given["design"] and given["file"])
        if others or target or _changes_the_model(given) or given["match"] or names_a_system(given):
            raise click.UsageError("a saved orbit cannot go with the options that choose an orbit or a system")
        return saved_result(saved, orbits.Orbit, also)
    if sum(given[source] is not None for source in ("name", "state", "file")) != 1:
        raise click.UsageError(f"give one of --state, --file, --design, or a FAMILY: {', '.join(FAMILIES)}")
    if given["file"]:
        return _from_a_table(given, target)
    if given["row"] or given["id"]:
        raise click.UsageError("--row and --id go with --file")
    return _corrected(given, target) if given["state"] else _by_name(given, target)


def _is_saved(path: Path) -> bool:
    with open(path.expanduser(), "rb") as file:
        return file.read(10) == b'{"format":' or (path.suffix.lower() == ".npz" and zipfile.is_zipfile(file))


def _changes_the_model(given: dict[str, Any]) -> bool:
    return bool(given["hill"] or given["zonal"] or given["lightness"])


def catalog_from(given: dict[str, Any]) -> orbits.Catalog:
    """The table of --file. A system that is named gives the mass ratio of a table that has none."""
    if _changes_the_model(given):
        raise click.UsageError(
            "a table of orbits is of the CR3BP, so --file cannot go with --hill, --zonal or --lightness"
        )
    if not names_a_system(given):
        return read_jpl(given["file"], mu=given["mu"])
    model = model_from(given)
    return replace(read_jpl(given["file"], mu=model.mu), model=model)


def _from_a_table(given: dict[str, Any], target: dict[str, float]) -> orbits.Orbit:
    choices: dict[str, Any] = target | {name: given[name] for name in ("row", "id") if given[name] is not None}
    if len(choices) > 1 or not choices.keys() <= {"row", "id", "period", "period_days", "jacobi"}:
        raise click.UsageError("choose the orbit of a file by one of --row, --id, --period, --period-days and --jacobi")
    catalog = catalog_from(given)
    if choices and "row" not in choices:
        return catalog.pick(**choices)
    row = given["row"] or 1
    if row > len(catalog):
        raise ValueError(f"--row is {row}, but {given['file']} has {len(catalog)} orbits")
    if not choices and len(catalog) > 1:
        click.echo(f"This is the first of {len(catalog):,} orbits. --row, --id or --period chooses another.", err=True)
    return catalog[row - 1]


def _corrected(given: dict[str, Any], target: dict[str, float]) -> orbits.Orbit:
    if list(target) not in ([], ["period"], ["period_days"]):
        raise click.UsageError("--state goes with --period or --period-days, and with no other target")
    try:
        state = [number(cell) for cell in given["state"].strip("[]() ").replace(",", " ").split()]
    except ValueError:
        raise click.UsageError(f"--state takes four or six numbers, not {given['state']!r}") from None
    model = model_from(given)
    period = target["period_days"] / model.time_days if "period_days" in target else target.get("period")
    return orbits.correct(model, state, period)


def _by_name(given: dict[str, Any], target: dict[str, float]) -> orbits.Orbit:
    model = model_from(given)
    chosen = {name: given[name] for name in ("name", "point", "branch", "resonance", "eccentricity")}
    found = find(model, **chosen, match=given["match"], target=target)
    try:
        other = find(model, **chosen, match=given["match"] + 1, target=target)
    except (ValueError, RuntimeError):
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

    FAMILY is lyapunov, halo, vertical, axial, dro, butterfly, dragonfly, dpo, low-prograde, short-period,
    long-period or resonant.
    """
    deliver(orbit_from(given), given, three_d=given["three_d"])
