"""`astro3b propagate`."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import click
import numpy as np

from .. import frames, propagation
from .._base._arrays import norms, positions
from .._base._records import rows_of
from ..events import Periapsis, surfaces
from ..io._files import atomic, csv_text
from ..io._jpl import system_of
from ..io._rows import timed_columns
from ..io._states import states_of
from ..io._tables import Sheet, frame_name, number, read_sheet
from ._shared import (
    FILE,
    csv_option,
    deliver,
    examples,
    forcing_options,
    named_model_from,
    names_a_system,
    output_options,
    perturbed_as,
    sweep_from,
    sweep_options,
    system_options,
)

_ROWS_AT_ONCE = 50_000
_SAME_BODIES = 0.03  # JPL's catalog and the built-in bodies differ by up to this in the mass ratio of one pair


@click.command(
    epilog=examples(
        "propagate states.csv --duration 2.9 --csv",
        "propagate states.txt --system jupiter-europa --km --centre europa --days 5 --plot paths.png",
        "propagate many.csv --days 300 --impacts --checkpoint many.ckpt --save ends.npz",
    )
)
@click.argument("file", type=FILE)
@system_options
@forcing_options
@click.option("--duration", type=float, help="Nondimensional; negative for backward time.")
@click.option("--days", type=float, help="Or that in days.")
@click.option("--km", is_flag=True, help="Numbers without units in the headings are km and km/s.")
@click.option("--centre", help="The body from which the table's states are measured.  [default: the barycentre]")
@click.option("--impacts/--no-impacts", default=False, help="Stop at the bodies' surfaces.")
@click.option("--periapsis", metavar="BODY", help="Stop at the first periapsis about this body.")
@click.option("--stm", is_flag=True, help="Also integrate the transition matrix, for --json and --save.")
@click.option("--tol", type=float, default=1e-12, help="The relative error of one step.")
@click.option("--method", type=click.Choice(["taylor", "rk78"]), default="taylor", help="The integrator.")
@sweep_options
@csv_option
@output_options
def propagate(file: Path, duration: float | None, days: float | None, centre: str | None, **given: Any) -> None:
    """Fly the states in FILE, which are on the rotating axes.

    Its headings are x y z vx vy vz, or x y vx vy, with any units, such as x_km or "VX (m/s)"; or it has only those
    columns. --csv, and --save with a .csv, give the end states, in km if the file has units and from its centre.
    With --sun-phase or --elliptic, a column t or time gives each start; otherwise all start at time 0.
    A mass ratio that the file states is used. Its other columns, such as names, are kept in the CSV.
    """
    if (duration is None) == (days is None):
        raise click.UsageError("give one of --duration and --days")
    sheet = read_sheet(file)
    model = perturbed_as(_model_for(sheet, given), given)
    states, starts, in_km, labels = states_of(sheet, model, given["km"], centre)
    if given["save"] and given["save"].exists() and given["save"].samefile(file):
        raise click.UsageError("--save would replace FILE; name another")
    for body in (surface.body for surface in surfaces(model)):
        distances = norms(positions(frames.to_inertial(model, states, starts, body)))
        if buried := np.count_nonzero(distances < model.radius(body)):
            click.echo(f"Warning: {buried:,} of the states start inside the {body}. See --centre.", err=True)
    events = surfaces(model) if given["impacts"] else []
    if given["impacts"] and not events:
        raise click.UsageError("--impacts needs the bodies' radii, so use --system in place of --mu")
    flight = propagation.propagate(
        model,
        states,
        (duration or 0.0) if days is None else _duration_of(days, model, starts),
        t0=starts,
        events=events + [Periapsis(body, stop_after=1) for body in [given["periapsis"]] if body],
        **{name: given[name] for name in ("stm", "tol", "method")},
        **sweep_from(given),
    )
    ends = frames.to_centred(model, flight.state, centre, flight.time) if centre else flight.state
    columns = {"trajectory": np.arange(1, len(ends) + 1), **timed_columns(model, flight.time, ends, in_km)}
    columns["status"] = np.array(list(map(str, propagation.Status)), object)[flight.status]
    columns["frame"] = np.broadcast_to(frame_name(model, centre, in_km), len(ends))
    for heading, cells in labels.items():
        if heading not in ("trajectory", "status"):  # those of an earlier run
            columns[f"start {heading}" if heading in columns else heading] = np.array(
                [_cell(each) for each in cells], object
            )

    def table() -> Any:
        for first in range(0, len(ends), _ROWS_AT_ONCE):
            text = csv_text(rows_of({name: each[first : first + _ROWS_AT_ONCE] for name, each in columns.items()}))
            yield text.split("\n", 1)[1] if first else text

    if given["save"] and given["save"].suffix.lower() == ".csv":
        with atomic(given.pop("save")) as saved:
            saved.writelines(text.encode() for text in table())
    if given["as_csv"] and not given["as_json"]:
        for text in table():
            click.echo(text, nl=False)
        deliver(flight, given | {"as_csv": False}, "")
    else:
        deliver(flight, given)


def _duration_of(days: float, model: Any, starts: Any) -> Any:
    """In the elliptic problem the same days are more true anomaly near periapsis, so each start has its own."""
    return model.from_days(model.to_days(starts) + days) - starts if model.pulsates else model.from_days(days)


def _model_for(sheet: Sheet, given: dict[str, Any]) -> Any:
    """The model that the options describe, with the mass ratio and the units that the file states."""
    if sheet.mass_ratio is None or given["mu"] is not None or given["hill"]:
        return named_model_from(given)
    mu, slack = sheet.mass_ratio
    if not names_a_system(given):
        known = system_of(mu)
        if abs(known.mu - mu) > max(slack, 1e-3 * mu) and "time_s" not in sheet.facts:
            return named_model_from(given | {"mu": mu})
        if abs(known.mu / mu - 1) > _SAME_BODIES:
            return replace(named_model_from(given | {"mu": mu}), **_units(sheet))
        assert known.primary and known.secondary
        given = given | {"system": f"{known.primary.name}-{known.secondary.name}"}
    model = named_model_from(given)
    if abs(model.mu / mu - 1) > _SAME_BODIES or (abs(model.mu - mu) <= slack and slack > 2e-5 * mu):
        return model  # another system, which the reader refuses; or the same, with its mass ratio rounded in the file
    return replace(model, mu=mu, **_units(sheet))


def _units(sheet: Sheet) -> dict[str, float]:
    return {name: sheet.facts[name] for name in ("length_km", "time_s") if name in sheet.facts}


def _cell(text: str) -> Any:
    """A negative number stays a number, where text that starts as a formula does is marked as text."""
    with suppress(ValueError):
        return number(text) if text.startswith("-") else text
    return text
