"""`astro3b validate`."""

import importlib
import json
import multiprocessing
import signal
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from .._base._progress import silence
from .._engine._sweep import cores
from ..io._files import atomic, require_writable
from ._shared import FILE, examples, json_option, print_json, table_text

_COLOURS = {"pass": "green", "erratum": "cyan", "differs": "yellow", "fail": "bold red", "skipped": "dim"}
_LEGEND = (
    "An erratum is a misprint whose corrected value we reproduce, and counts as reproduced. A row differs if the paper "
    "cannot be reproduced as it is written, and the Fortran integrator confirms our value. Our band is where our own "
    "value was measured to lie; a row that leaves it fails. Angles without a unit are in radians."
)


@click.command(epilog=examples("validate", "validate escape --html report.html", "validate lunar --long"))
@click.argument("studies", nargs=-1, metavar="[STUDY]...")
@click.option("--html", type=FILE, help="Write a self-contained report with the figures.")
@click.option("--save", type=FILE, help="Write the JSON to this file.")
@click.option("--long", is_flag=True, help="Add the spirals and tours, and repeat the rest with 20 seeds: 20 minutes.")
@json_option
@click.pass_context
def validate(
    ctx: click.Context, studies: tuple[str, ...], html: Path | None, save: Path | None, long: bool, as_json: bool
) -> None:
    """Compute published results afresh and compare. Exits with 1 if a check fails."""
    validation = importlib.import_module("astro3b.validation")
    names = validation.chosen(studies, long)
    for path in filter(None, (html, save)):
        require_writable(path)
    finished = {}
    with _processes(cores() if long else len(names)) as executor:
        if executor:
            click.echo(f"Running side by side: {', '.join(names)}. Each reports as it ends.\n", err=True)
        seeds = validation.SEEDS if long else validation.SEEDS[:1]
        for study in validation.as_they_finish(names, draw=html is not None, executor=executor, seeds=seeds):
            click.echo(study.summary, err=as_json)
            finished[study.name] = study
    results = [finished[name] for name in names]
    checks = [check for study in results for check in study.checks]
    document = {"studies": [study.to_dict() for study in results], "checks": [check.to_dict() for check in checks]}

    if as_json:
        print_json(document)
    else:
        for study in results:
            _print_rows(study, validation.KINDS)
        click.echo(click.wrap_text(_LEGEND, 100) + "\n")
        # The tables have pushed the first lines off the screen.
        click.echo("\n".join([*(study.summary for study in results), validation.tally(checks)]))
    if save:
        _write(save, json.dumps(document, indent=2, allow_nan=False))
    if html:
        _write(html, importlib.import_module("astro3b.validation.report").page(results))
    ctx.exit(any(check.verdict == "fail" for check in checks))


@contextmanager
def _processes(count: int) -> Iterator[Executor | None]:
    """A process for each study, so that the quick ones need not wait for the slow. One study needs none."""
    if count == 1:
        yield None
        return
    others = set(multiprocessing.active_children())
    with ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _leave_the_terminal_alone) as executor:
        try:
            yield executor
        except BaseException:
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()
            raise


def _leave_the_terminal_alone() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the command takes Ctrl-C, and ends its workers
    silence()


def _print_rows(study: Any, kinds: dict[str, tuple[str, tuple[str, ...]]]) -> None:
    from rich.text import Text

    click.secho(f"\n{study.title}\n", bold=True)
    for kind, (title, headings) in kinds.items():
        rows = [[*check.cells(), Text(check.verdict, _COLOURS[check.verdict])] for check in study.of_kind(kind)]
        if any(study.bands(kind)):
            headings = (*headings, "Our band")
            rows = [[*row, band] for row, band in zip(rows, study.bands(kind), strict=True)]
        if rows:
            click.echo(table_text(title, headings, rows))
    for note, names in study.remarks().items():
        click.echo(click.wrap_text(f"{'; '.join(names)}: {note}", 100, "  ", "  ") + "\n")


def _write(path: Path, text: str) -> None:
    with atomic(path) as file:
        file.write(text.encode())
    click.echo(f"Wrote {path}", err=True)
