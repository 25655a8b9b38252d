"""`astro3b info`."""

import click

from .. import __version__, _kernels, has_fortran
from .._engine._sweep import cores
from ._shared import examples, json_option, print_json


@click.command(epilog=examples("info", "info --json"))
@json_option
def info(as_json: bool) -> None:
    """The version, the SIMD variant in use, and whether Fortran is built."""
    facts = {
        "version": __version__,
        "simd": _kernels.variant,
        "simd_available": _kernels.variants(),
        "threads": cores(),
        "fortran": has_fortran(),
    }
    if as_json:
        print_json(facts)
        return
    click.echo(f"astro3b  {__version__}")
    click.echo(f"SIMD     {_kernels.variant} (available here: {', '.join(_kernels.variants())})")
    click.echo(f"Threads  {cores()}")
    click.echo(f"Fortran  {'built' if has_fortran() else 'not built: no compiler was found at installation'}")
