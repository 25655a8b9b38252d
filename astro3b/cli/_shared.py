"""Options and output that the commands share."""

import json
import logging
import re
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import click

from .._base._arguments import as_point
from .._base._extras import need
from .._base._records import Result
from ..bodies import Body
from ..io import load
from ..io._files import csv_text, require_writable
from ..models import CR3BP, Bicircular, Elliptic, Hill, Perturbed

FILE = click.Path(dir_okay=False, path_type=Path)
spk_option = click.option(
    "--spk", type=FILE, multiple=True, help="A kernel that places centres which DE440 lacks. May be repeated."
)
FOLDER = click.Path(file_okay=False, path_type=Path)

json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
csv_option = click.option("--csv", "as_csv", is_flag=True, help="Print CSV.")


def check_suffix(path: Path | None, allowed: str) -> Path | None:
    """Refuse a file of the wrong kind, or one that cannot be written, before any work is done."""
    if path and path.suffix and path.suffix.lower() not in allowed.split():
        raise click.BadParameter(f"{path.name} must end in one of {allowed.replace(' ', ', ')}")
    if path and path.suffix.lower() == ".html":
        need("plotly", "views")
    if path:
        require_writable(path)
    return path


def _file_option(name: str, allowed: str, text: str) -> Callable[[Any], Any]:
    return click.option(name, type=FILE, callback=lambda _, __, path: check_suffix(path, allowed), help=text)


def options(*decorators: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """Several options as one decorator."""

    def apply(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


body_options = options(
    click.option(
        "--body",
        "own_bodies",
        type=(str, float, float),
        multiple=True,
        metavar="NAME GM RADIUS_KM",
        help="A body of your own, with its GM in km³/s². May be repeated.",
    ),
    click.option(
        "--custom",
        type=(str, str, float, float, float),
        multiple=True,
        metavar="NAME PRIMARY GM RADIUS_KM ORBIT_KM",
        help="A body of your own, with what it circles. May be repeated.",
    ),
)
pair_options = options(
    click.option("--system", metavar="PRIMARY-SECONDARY", help="Two bodies.  [default: your own, or earth-moon]"),
    body_options,
    click.option("--distance-km", type=float, help="Between them.  [default: the secondary's orbit]"),
)
system_options = options(
    pair_options,
    click.option("--mu", type=float, help="A bare mass ratio instead."),
    click.option("--hill", is_flag=True, help="Use Hill's problem."),
    click.option("--zonal", is_flag=True, help="Add the built-in J2 and J4 of the bodies."),
    click.option("--lightness", type=float, default=0.0, help="Light takes this share off the primary's pull."),
)
PICTURE_SUFFIXES = ".png .pdf .svg .eps .jpg"
_plot_option = _file_option(
    "--plot", f"{PICTURE_SUFFIXES} .html", "Draw a figure: .png, .pdf or .svg, or an interactive .html."
)
_save_option = _file_option(
    "--save", ".npz .json .csv", "Save it as .npz or .json, for astro3b.load; a trajectory or table as .csv."
)
output_options = options(json_option, _save_option, _plot_option)
# For a result that is no path in space, and so has no interactive page.
chart_output_options = options(
    json_option, _save_option, _file_option("--plot", PICTURE_SUFFIXES, "Draw a figure: .png, .pdf or .svg.")
)
DATED_SUFFIXES = ".npz .json .csv .oem .bsp .spk"
dated_output_options = options(
    json_option,
    _file_option("--save", DATED_SUFFIXES, "Save it as .oem, .bsp or .csv, or as .npz or .json for astro3b.load."),
    _plot_option,
)
burns_option = _file_option("--burns", ".csv", "Write the table of burns, or of thrust and mass, as .csv.")
search_options = options(
    click.option("--seed", type=int, default=0, help="Of the random search."),
    click.option("--effort", type=float, default=1.0, help="A factor on the size of the search."),
)
sweep_options = options(
    click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster of this scheduler."),
    click.option("--checkpoint", type=FILE, help="Keep finished work in this file, and resume from it."),
)
forcing_options = options(
    click.option("--sun-phase", type=float, help="Use the bicircular model, with the Sun at this angle in radians."),
    click.option("--elliptic", is_flag=True, help="Use the elliptic problem, with the secondary's own eccentricity."),
    click.option("--elliptic-e", type=float, help="Or with this eccentricity."),
)
three_d_option = click.option("--3d/--2d", "three_d", default=None, help="The figure's view.  [default: as the orbit]")
direction_option = click.option("--direction", type=int, default=1, help="The sign of the velocity across it.")
section_options = options(
    click.option("--x", type=float, help="The section x = X."),
    click.option("--y", type=float, help="The section y = Y."),
)


def libration_point(_: click.Context, __: click.Parameter, text: str | None) -> int | None:
    """The callback of an option that takes 2 or L2."""
    if text is not None and not isinstance(as_point(text), int):
        raise click.BadParameter(f"a libration point is written as 2 or L2, not {text!r}")
    return as_point(text)


def own_bodies(given: dict[str, Any]) -> dict[str, Body]:
    """Those of `body_options`, by their names in small letters."""
    plain = [Body(name, gm, radius) for name, gm, radius in given["own_bodies"]]
    circling = [Body(name, gm, radius, parent=parent, orbit_km=km) for name, parent, gm, radius, km in given["custom"]]
    return {each.name.lower(): each for each in plain + circling}


def names_a_system(given: dict[str, Any]) -> bool:
    return bool(given["system"] or given["own_bodies"] or given["custom"] or given["distance_km"] is not None)


def pair_from(given: dict[str, Any]) -> tuple[str | Body, str | Body, float | None]:
    """The primary, the secondary and their distance, as `pair_options` describe them."""
    own = own_bodies(given)
    if given["system"]:
        known = "|".join(re.escape(name) for name in sorted(own, key=len, reverse=True))  # these may hold a hyphen
        names = re.findall(rf"(?:{known or '$^'})(?![^-–,/ ])|[^-–,/ ]+", given["system"].lower())
    elif len(given["custom"]) == 1:
        names = [given["custom"][0][1].lower(), given["custom"][0][0].lower()]
    else:
        names = sorted(own, key=lambda name: -own[name].gm_km3_s2) or ["earth", "moon"]
    if len(names) != 2:
        raise click.UsageError(
            f"--system takes two bodies, such as jupiter-europa, not {given['system'] or '-'.join(names)!r}"
        )
    if unused := [own[name].name for name in own if name not in names]:
        raise click.UsageError(
            f"{unused[0]} is defined, but is not one of the system's two bodies; name it in --system"
        )
    return own.get(names[0], names[0]), own.get(names[1], names[1]), given["distance_km"]


def model_from(given: dict[str, Any]) -> Any:
    """The model that `system_options` and `forcing_options` describe."""
    return perturbed_as(named_model_from(given), given)


def perturbed_as(model: Any, given: dict[str, Any]) -> Any:
    is_perturbed = given["zonal"] or given["lightness"]
    return Perturbed(model, zonal=given["zonal"], lightness=given["lightness"]) if is_perturbed else model


def named_model_from(given: dict[str, Any]) -> Any:
    """The same without --zonal and --lightness."""
    mu, hill, phase = given["mu"], given["hill"], given.get("sun_phase")
    if mu is not None and (names_a_system(given) or hill):
        raise click.UsageError("--mu cannot go with --system, --hill, or bodies of your own")
    if given.get("elliptic") or given.get("elliptic_e") is not None:
        if hill or phase is not None or (mu is not None and given["elliptic_e"] is None):
            raise click.UsageError("the elliptic problem cannot go with --hill or --sun-phase; --mu needs --elliptic-e")
        eccentricity = given["elliptic_e"]
        return Elliptic.of(*pair_from(given), eccentricity=eccentricity) if mu is None else Elliptic(mu, eccentricity)
    if phase is None:
        return CR3BP(mu) if mu is not None else (Hill if hill else CR3BP).of(*pair_from(given))
    if hill:
        raise click.UsageError("--sun-phase cannot go with --hill")
    if names_a_system(given):
        return Bicircular.of(*pair_from(given), sun_phase=phase)
    return Bicircular(0.01215 if mu is None else mu, sun_phase=phase)  # published energies belong to these constants


def saved_result(path: Path, *kinds: Any) -> Any:
    """What is saved there, if it is of one of those classes."""
    result = load(path)
    if not isinstance(result, kinds):
        hint = ". Carry it to real dates with 'astro3b transition'" if kinds[0].kind == "trajectory" else ""
        raise click.UsageError(
            f"{path} is of the kind {result.kind!r}, and this command takes a {kinds[0].kind!r}{hint}"
        )
    return result


def sweep_from(given: dict[str, Any]) -> dict[str, Any]:
    """The keywords that `sweep_options` describe. The client lasts as long as the command."""
    client = None
    if given["scheduler"]:
        distributed = need("distributed", "dask")
        # Dask logs a traceback from each of its threads when the scheduler is lost. The sweep's own error says it once.
        for name in ("distributed", "tornado", "asyncio"):
            log = logging.getLogger(name)
            click.get_current_context().call_on_close(partial(log.setLevel, log.level))
            log.setLevel(logging.CRITICAL + 1)
        client = distributed.Client(given["scheduler"], timeout=10, set_as_default=False)
        click.get_current_context().with_resource(client)
        if not client.nthreads():
            click.echo(f"Waiting for a worker to join {given['scheduler']}.", err=True)
        client.wait_for_workers(1, timeout=120)
    return {"executor": client, "checkpoint": given["checkpoint"]}


def deliver(result: Result, given: dict[str, Any], text: str | None = None, **view: Any) -> None:
    """Print a result, and save and draw it as `output_options` ask."""
    if given["as_json"] and given.get("as_csv"):
        raise click.UsageError("choose --json or --csv, not both")
    if given["as_json"]:
        print_json(result.to_dict())
    elif given.get("as_csv"):
        click.echo(csv_text(result.rows), nl=False)  # type: ignore[attr-defined]
    elif text != "":
        click.echo(text or repr(result))
    if given.get("save"):
        try:
            result.save(given["save"])
        except ValueError as error:
            kept = given["save"].with_suffix(".npz")
            if kept.exists():
                raise
            result.save(kept)
            raise ValueError(f"{error}. The result is kept in {kept}") from error
        click.echo(f"Wrote {given['save']}", err=True)
    if given.get("burns"):
        flown: Any = result.cheapest() if hasattr(result, "cheapest") else result
        (flown.thrust_table if flown.spacecraft else flown.burn_table).save(given["burns"])
        click.echo(f"Wrote {given['burns']}", err=True)
    if given["plot"] and given["plot"].suffix.lower() == ".html":
        result.save(given["plot"])
        click.echo(f"Wrote {given['plot']}", err=True)
    elif given["plot"]:
        write_figure(
            result.plot(**{name: value for name, value in view.items() if value is not None}).figure, given["plot"]
        )


def examples(*commands: str) -> str:
    return "\b\nExamples:\n" + "\n".join(f"  astro3b {command}" for command in commands)


def print_json(document: Any) -> None:
    click.echo(json.dumps(document, indent=2, allow_nan=False))


def table_text(title: str, headings: Sequence[str], rows: Iterable[Sequence[Any]], text_columns: int = 1) -> str:
    """The first `text_columns` are aligned left and the rest right. Cells are never read as markup."""
    from rich import box
    from rich.console import Console
    from rich.table import Table

    table = Table(title=title, box=box.SIMPLE_HEAD, title_justify="left", pad_edge=False)
    for i, heading in enumerate(headings):
        table.add_column(heading, justify="left" if i < text_columns else "right", overflow="fold")
    for row in rows:
        table.add_row(*row)
    console = Console(markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = 200
    with console.capture() as capture:
        console.print(table)
    return "\n".join(line.rstrip() for line in capture.get().splitlines())


def write_figure(figure: Any, path: Path) -> None:
    from ..plots._style import write

    write(figure, path)
    click.echo(f"Wrote {path}", err=True)
