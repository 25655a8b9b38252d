"""Options and output that the commands share."""

import json
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import click

from .._extras import need
from .._records import Result
from ..io._files import csv_text
from ..models import CR3BP, Bicircular, Hill

FILE = click.Path(dir_okay=False, path_type=Path)
FOLDER = click.Path(file_okay=False, path_type=Path)

json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
csv_option = click.option("--csv", "as_csv", is_flag=True, help="Print CSV.")


def check_suffix(path: Path | None, allowed: str) -> Path | None:
    """Before any work is done."""
    if path and path.suffix and path.suffix.lower() not in allowed.split():
        raise click.BadParameter(f"{path.name} must end in one of {allowed.replace(' ', ', ')}")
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


system_options = options(
    click.option("--system", metavar="PRIMARY-SECONDARY", help="Two bodies.  [default: earth-moon]"),
    click.option("--mu", type=float, help="A bare mass ratio instead."),
    click.option("--hill", is_flag=True, help="Use Hill's problem."),
)
_plot_option = _file_option("--plot", ".png .pdf .svg .eps .jpg", "Draw a figure: .png, .pdf or .svg.")
output_options = options(
    json_option,
    _file_option(
        "--save", ".npz .json .csv", "Save it as .npz or .json, for astro3b.load; a trajectory or table as .csv."
    ),
    _plot_option,
)
DATED_SUFFIXES = ".npz .json .csv .oem .bsp .spk"
dated_output_options = options(
    json_option,
    _file_option("--save", DATED_SUFFIXES, "Save it as .oem, .bsp or .csv, or as .npz or .json for astro3b.load."),
    _plot_option,
)
search_options = options(
    click.option("--seed", type=int, default=0, help="Of the random search."),
    click.option("--effort", type=float, default=1.0, help="A factor on the size of the search."),
)
sweep_options = options(
    click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster of this scheduler."),
    click.option("--checkpoint", type=FILE, help="Keep finished work in this file, and resume from it."),
)
sun_phase_option = click.option(
    "--sun-phase", type=float, help="Use the bicircular model, with the Sun at this angle in radians."
)
three_d_option = click.option("--3d/--2d", "three_d", default=None, help="The figure's view.  [default: as the orbit]")
direction_option = click.option("--direction", type=int, default=1, help="The sign of the velocity across it.")
section_options = options(
    click.option("--x", type=float, help="The section x = X."),
    click.option("--y", type=float, help="The section y = Y."),
)


def model_from(given: dict[str, Any]) -> Any:
    """The model that `system_options` and `sun_phase_option` describe."""
    system, mu, hill, phase = given["system"], given["mu"], given["hill"], given.get("sun_phase")
    if mu is not None and (system or hill):
        raise click.UsageError("--mu cannot go with --system or --hill")
    names = re.split(r"[-–,/ ]+", (system or "earth-moon").strip())
    if len(names) != 2:
        raise click.UsageError(f"--system takes two bodies, such as jupiter-europa, not {system!r}")
    if phase is None:
        return CR3BP(mu) if mu is not None else (Hill if hill else CR3BP).of(names[0], names[1])
    if hill:
        raise click.UsageError("--sun-phase cannot go with --hill")
    if system:
        return Bicircular.of(names[0], names[1], sun_phase=phase)
    return Bicircular(0.01215 if mu is None else mu, sun_phase=phase)  # published energies belong to these constants


def sweep_from(given: dict[str, Any]) -> dict[str, Any]:
    """The keywords that `sweep_options` describe. The client lasts as long as the command."""
    client = None
    if given["scheduler"]:
        client = need("distributed", "dask").Client(given["scheduler"], timeout=10, set_as_default=False)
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
    if given["plot"]:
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
