"""`astro3b transfer`."""

from pathlib import Path
from typing import Any

import click

from .. import has_fortran, load, transfers
from ._shared import FILE, deliver, examples, output_options, table_text, write_figure

# The options that each method takes.
_METHODS: dict[str, tuple[Any, tuple[str, ...]]] = {
    "bicircular": (transfers.to_moon, ("lunar_km", "arrival", "start")),
    "patched": (transfers.to_moon_patched, ("inclination_deg", "beta_deg")),
    "lcs": (transfers.to_moon_through_lcs, ()),
}


@click.group(epilog=examples("transfer moon --method patched"))
def transfer() -> None:
    """Design a transfer."""


@transfer.command(
    epilog=examples(
        "transfer moon --parking-km 167 --lunar-km 100 --max-days 120 --plot front.png",
        "transfer moon --method patched --parking-km 300 --plot transfer.png",
        "transfer moon --method lcs --save capture.json",
        "transfer moon --start capture.json --max-days 250",
    )
)
@click.option("--method", type=click.Choice(list(_METHODS)), default="bicircular", help="The designer.")
@click.option("--parking-km", type=float, default=200.0, help="Altitude of the Earth parking orbit.")
@click.option("--max-days", type=float, help="[default: 200 in all; for patched and lcs, 300 to the patch]")
@click.option("--lunar-km", type=float, help="bicircular: altitude of the lunar orbit.  [default: 100]")
@click.option(
    "--arrival", type=click.Choice(["any", "prograde", "retrograde"]), help="bicircular: the lunar orbit's sense."
)
@click.option("--start", type=FILE, help="bicircular: search around this saved transfer.")
@click.option("--inclination-deg", type=float, help="patched: between the two planes.  [default: 5.15]")
@click.option("--beta-deg", type=float, help="patched: the Moon's angle at the patch.  [default: the best]")
@click.option("--seed", type=int, default=0)
@click.option("--effort", type=float, default=1.0, help="A factor on the size of the search.")
@click.option("--plot-detail", type=FILE, help="Draw the front's cheapest transfer, or the manifolds at the patch.")
@output_options
def moon(method: str, plot_detail: Path | None, **given: Any) -> None:
    """From an Earth parking orbit to the Moon.

    The bicircular method gives the front of cost against time, into a circular lunar orbit. The other two give
    one transfer that ends in ballistic capture.
    """
    design, own = _METHODS[method]
    for name in {name for _, names in _METHODS.values() for name in names} - set(own):
        if given[name] is not None:
            raise click.UsageError(f"--{name.replace('_', '-')} does not go with --method {method}")
    chosen = {
        name: given[name] for name in ("parking_km", "max_days", "seed", "effort", *own) if given[name] is not None
    }
    result = design(**chosen | ({"start": load(given["start"])} if given["start"] else {}))
    text, best = "", result
    if isinstance(result, transfers.Front):
        rows = [[each.name, f"{each.flight_days:.2f}", f"{each.total_delta_v_mps:.1f}"] for each in result._highlights]
        text, best = (
            table_text(f"{len(rows)} of the front's {len(result)} transfers", ["Route", "Days", "Δv (m/s)"], rows)
            + "\n",
            result.cheapest(),
        )
    deliver(result, given, text + _budget(best))
    if plot_detail:
        from ..plots._transfers import patch_figure

        write_figure(patch_figure(best) if best is result else best.plot().figure, plot_detail)


def _budget(design: transfers.Transfer) -> str:
    rows = [[burn.name, f"{burn.day:.2f}", f"{burn.delta_v_mps:.2f}"] for burn in design.burns]
    rows.append(["total", f"{design.flight_days:.2f}", f"{design.total_delta_v_mps:.2f}"])
    lines = [table_text(f"Budget: {design.name}", ["Burn", "Day", "Δv (m/s)"], rows)]
    lines += [f"{name}: {value:,.6g}" for name, value in design.facts.items()]
    if has_fortran():
        check = design.verify()
        gap = f"the largest gap is {1000 * check.position_gaps_km.max():.2g} m"
        lines.append(f"Flown again in Fortran, {gap}{'' if check else ': it does NOT verify'}.")
    return "\n".join(lines)
