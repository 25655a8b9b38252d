"""`astro3b validate`."""

import importlib
from pathlib import Path

import click

from ..io._files import atomic
from ._shared import FILE, examples, json_option, print_json, table_text

_COLOURS = {"pass": "green", "erratum": "cyan", "differs": "yellow", "fail": "bold red", "skipped": "dim"}


@click.command(epilog=examples("validate", "validate escape --html report.html", "validate --json"))
@click.argument("studies", nargs=-1, metavar="[STUDY]...")
@click.option("--html", type=FILE, help="Write a self-contained report with the figures.")
@json_option
@click.pass_context
def validate(ctx: click.Context, studies: tuple[str, ...], html: Path | None, as_json: bool) -> None:
    """Compute published results afresh and compare. Exits with 1 if a check fails."""
    from rich.text import Text

    validation = importlib.import_module("astro3b.validation")
    results = validation.run(studies)
    checks = [check for result in results for check in result.checks]
    if as_json:
        print_json({"checks": [check.to_dict() for check in checks]})
    else:
        for result in results:
            rows = [[*check.cells(), Text(check.verdict, _COLOURS[check.verdict])] for check in result.checks]
            click.echo(table_text(result.title, validation.HEADINGS, rows))
            for note, names in result.remarks().items():
                click.echo(click.wrap_text(f"{'; '.join(names)}: {note}", 100, "  ", "  ") + "\n")
        click.echo(validation.tally(checks))
    if html:
        page = importlib.import_module("astro3b.validation.report").page(results)
        with atomic(html) as file:
            file.write(page.encode())
        click.echo(f"Wrote {html}", err=True)
    ctx.exit(any(check.verdict == "fail" for check in checks))
