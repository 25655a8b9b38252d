"""The `astro3b` command. Exit status: 0 done, 1 a failed check or search, 2 wrong input, 130 Ctrl-C.

Each command, or each few that belong together, has a file, which parses, calls and prints. Start at `_shared.py` for
the options that they share.
"""

import io
import logging
import sys
import warnings
from functools import partial
from typing import Any

import click

from .. import __version__
from .._base._notes import logger
from .capture import capture
from .carry import carry
from .escape import escape
from .export import export
from .family import family
from .ftle import ftle
from .geometry import angle, eclipses, elements, ground_track, passes
from .info import info
from .lcs import lcs
from .manifold import manifold
from .mission import disposal, free_return, mission
from .operations import budget, corrections, covariance, station_keeping
from .orbit import orbit
from .poincare import poincare
from .propagate import propagate
from .read import read
from .show import show
from .torus import torus
from .transfer import transfer
from .transition import transition
from .validate import validate

__all__ = ["main"]


class _Echo(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        click.echo(record.getMessage(), err=True)


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        """Turn the library's errors into a message and an exit status."""
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="replace")  # a terminal that lacks "–" or "θ" still gets the numbers
        ctx.call_on_close(partial(logger.removeHandler, echo := _Echo()))
        logger.addHandler(echo)
        ctx.with_resource(warnings.catch_warnings())
        warnings.showwarning = lambda message, *_, **__: click.echo(f"Warning: {message}", err=True)
        try:
            return super().invoke(ctx)
        except (click.exceptions.Exit, BrokenPipeError):
            raise
        except KeyboardInterrupt as stop:
            click.echo(" ".join(["Interrupted.", *getattr(stop, "__notes__", [])]), err=True)
            ctx.exit(130)
        except (ValueError, TypeError, OSError, ImportError, RuntimeError, MemoryError) as error:
            click.echo("\n".join([f"Error: {error}", *getattr(error, "__notes__", [])]), err=True)
            ctx.exit(1 if isinstance(error, RuntimeError | MemoryError) else 2)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "show_default": True})
@click.version_option(__version__)
def main() -> None:
    """Low-energy trajectory design in the restricted three- and four-body problems."""


for command in (
    angle,
    budget,
    capture,
    carry,
    corrections,
    covariance,
    disposal,
    eclipses,
    elements,
    escape,
    export,
    family,
    free_return,
    ftle,
    ground_track,
    info,
    lcs,
    manifold,
    mission,
    orbit,
    passes,
    poincare,
    propagate,
    read,
    show,
    station_keeping,
    torus,
    transfer,
    transition,
    validate,
):
    main.add_command(command)
