"""Options and output that the commands share."""

import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import click

FILE = click.Path(dir_okay=False, path_type=Path)
FOLDER = click.Path(file_okay=False, path_type=Path)

json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
csv_option = click.option("--csv", "as_csv", is_flag=True, help="Print CSV.")
save_option = click.option("--save", type=FILE, help="Save the result as .npz or .json, for astro3b.load.")


def examples(*commands: str) -> str:
    return "\b\nExamples:\n" + "\n".join(f"  astro3b {command}" for command in commands)


def print_json(document: Any) -> None:
    click.echo(json.dumps(document, indent=2, allow_nan=False))


def print_table(title: str, headings: Sequence[str], rows: Iterable[Sequence[Any]], text_columns: int = 1) -> None:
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
    console.print(table)


def write_figure(figure: Any, path: Path) -> None:
    from ..plots._style import write

    write(figure, path)
    click.echo(f"Wrote {path}", err=True)
