"""`astro3b show`."""

import sys
import webbrowser
from pathlib import Path
from typing import Any

import click

from .. import ephemeris, load
from ._shared import FILE, check_suffix, examples, spk_option


@click.command(epilog=examples("show nrho.json", "show transfer.json nrho.json --output both.html --no-open"))
@click.argument("files", type=FILE, nargs=-1, required=True)
@click.option("--output", "-o", type=FILE, help="The page.  [default: the first file's name with .html]")
@click.option("--frame", type=click.Choice(["rotating", "inertial"]), default="rotating", help="The axes it opens on.")
@click.option("--centre", help="The body at the origin.")
@spk_option
@click.option("--open/--no-open", "opens", default=None, help="Open it in a browser.  [default: on a terminal]")
def show(
    files: tuple[Path, ...], output: Path | None, opens: bool | None, spk: tuple[Path, ...], **options: Any
) -> None:
    """An interactive page of saved results, and of other tools' FILES, as `astro3b read` opens them."""
    from ..plots import view

    page = check_suffix(output or files[0].with_suffix(".html"), ".html")
    assert page is not None
    view(*(_opened(path, spk) for path in files), **options).save(page)
    click.echo(f"Wrote {page}", err=True)
    if sys.stdout.isatty() if opens is None else opens:
        webbrowser.open(page.resolve().as_uri())


def _opened(path: Path, kernels: tuple[Path, ...]) -> Any:
    with open(path.expanduser(), "rb") as file:
        start = file.read(4096).lstrip()
    from_horizons = b'"signature"' in start or b'"result"' in start[:20]  # whose API answers in JSON too
    ours = start.startswith(b"PK") or (start.startswith(b"{") and not from_horizons)
    return load(path) if ours else ephemeris.read(path, file=kernels or None)
