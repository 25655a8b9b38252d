"""`astro3b family`."""

from typing import Any

import click

from .. import orbits
from ..models._describe import show_time
from ..orbits._bifurcations import Order, as_orders, in_words
from ._shared import (
    FILE,
    PICTURE_SUFFIXES,
    check_suffix,
    csv_option,
    deliver,
    examples,
    model_from,
    output_options,
    table_text,
    three_d_option,
)
from .orbit import catalog_from, family_options


def _orders(_: click.Context, __: click.Parameter, text: str | None) -> tuple[Order, ...] | None:
    """The callback of an option that takes a list such as 3,4,hopf."""
    if text is None:
        return None
    try:
        return as_orders([int(word) if word.strip().isdecimal() else word for word in text.split(",")])
    except ValueError as error:
        raise click.BadParameter(str(error)) from None


@click.command(
    epilog=examples(
        "family halo --point 2 --branch south --plot halos.png",
        "family dro --system mars-phobos --csv",
        "family lyapunov --point 1 --show stability --plot stability.png",
        "family halo --point 2 --orders 3,4,hopf --show broucke --plot broucke.png",
        "family dro --branches --orders 3,4 --plot branches.png",
        "family --file jpl-reply.json --plot catalog.png",
    )
)
@click.argument("name", metavar="[FAMILY]", required=False)
@family_options
@click.option("--count", type=int, default=500, help="The number of members.")
@click.option("--through-collisions", is_flag=True, help="Go on where a member meets the centre of a body.")
@click.option("--file", type=FILE, help="Read the orbits of a JPL catalog file instead.")
@click.option(
    "--orders", metavar="N,N,...", callback=_orders, help="Of the bifurcations, such as 3,4,hopf.  [default: 1,2]"
)
@click.option("--branches", is_flag=True, help="Give the families that branch from it too; by default to order 4.")
@click.option("--steps", type=int, help="How far each branch is followed.  [default: 25]")
@click.option(
    "--show",
    type=click.Choice(["orbits", "period", "stability", "broucke", "branches"]),
    default="orbits",
    help="What to draw.",
)
@csv_option
@output_options
@three_d_option
def family(**given: Any) -> None:
    """A whole family of periodic orbits, with its bifurcations. FAMILY is as for `astro3b orbit`."""
    if (given["name"] is None) == (given["file"] is None):
        raise click.UsageError("give a FAMILY or --file")
    branches = given["branches"] or given["show"] == "branches"
    _check_branch_options(given, branches)
    view = {"show": given["show"], "three_d": given["three_d"]}
    if given["file"]:
        deliver(catalog_from(given), given, **view)
        return
    chosen = {name: given[name] for name in ("name", "point", "branch", "count", "resonance", "eccentricity")}
    found = orbits.family(model_from(given), **chosen, through_collisions=given["through_collisions"])
    if branches:
        deliver(found.branches(**{name: given[name] for name in ("orders", "steps") if given[name] is not None}), given)
        return
    text = repr(found)
    if not (given["as_json"] or given["as_csv"]):
        text += _bifurcations_text(found, given["orders"])
    deliver(found, given, text, **view, orders=None if given["show"] == "orbits" else given["orders"])


def _check_branch_options(given: dict[str, Any], branches: bool) -> None:
    if given["file"] and (branches or given["orders"]):
        raise click.UsageError("a catalog has no bifurcations, so --orders and --branches need a FAMILY")
    if given["steps"] is not None and not branches:
        raise click.UsageError("--steps goes with --branches")
    if branches and given["show"] not in ("orbits", "branches"):
        raise click.UsageError(f"--branches has a figure of its own, so it cannot go with --show {given['show']}")
    if branches:
        check_suffix(given["plot"], PICTURE_SUFFIXES)
    elif (
        given["orders"] and (given["as_json"] or given["as_csv"]) and not (given["plot"] and given["show"] != "orbits")
    ):
        raise click.UsageError("--json and --csv give the members alone; add --branches to use --orders with them")


def _bifurcations_text(found: orbits.Family, orders: tuple[Order, ...] | None) -> str:
    """A table, which has a column for the order if any were asked for."""
    bifurcations = found.bifurcations_of(orders or (1, 2))
    if not bifurcations:
        return "\n\nNo bifurcation of those orders was found." if orders else ""
    rows = []
    for each in bifurcations:
        order = [str(each.order or "")] if orders else []
        period = show_time(found.model, each.orbit.period)
        rows.append([in_words(each.type), *order, f"{each.orbit.jacobi:.9f}", period])
    headings = ["Type", *(["Order"] if orders else []), "Jacobi", "Period"]
    return "\n\n" + table_text("Bifurcations", headings, rows)
