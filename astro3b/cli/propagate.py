"""`astro3b propagate`."""

from pathlib import Path
from typing import Any

import click
import numpy as np

from .. import frames, propagation
from .._arrays import spatial
from ..events import Periapsis, _surfaces
from ..io._export import rows_of, timed_columns
from ..io._files import atomic, csv_text
from ..io._states import frame_name, read_timed_states
from ._shared import (
    FILE,
    csv_option,
    deliver,
    examples,
    model_from,
    output_options,
    sun_phase_option,
    sweep_from,
    sweep_options,
    system_options,
)

_ROWS_AT_ONCE = 50_000


@click.command(
    epilog=examples(
        "propagate states.csv --duration 2.9 --csv",
        "propagate states.txt --system jupiter-europa --km --centre europa --days 5 --plot paths.png",
        "propagate many.csv --days 300 --impacts --checkpoint many.ckpt --save ends.npz",
    )
)
@click.argument("file", type=FILE)
@system_options
@sun_phase_option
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
    With --sun-phase, a column t or time gives each start; otherwise all start at time 0.
    """
    if (duration is None) == (days is None):
        raise click.UsageError("give one of --duration and --days")
    model = model_from(given)
    states, starts, in_km = read_timed_states(file, model, given["km"], centre)
    if given["save"] and given["save"].exists() and given["save"].samefile(file):
        raise click.UsageError("--save would replace FILE; name another")
    for body in (surface.body for surface in _surfaces(model)):
        distances = np.linalg.norm(spatial(states)[:, :3] - model.position(body), axis=1)
        if buried := np.count_nonzero(distances < model.radius(body)):
            click.echo(f"Warning: {buried:,} of the states start inside the {body}. See --centre.", err=True)
    events = _surfaces(model) if given["impacts"] else []
    if given["impacts"] and not events:
        raise click.UsageError("--impacts needs the bodies' radii, so use --system in place of --mu")
    flight = propagation.propagate(
        model,
        states,
        days / model.time_days if days is not None else duration or 0.0,
        t0=starts,
        events=events + [Periapsis(body, stop_after=1) for body in [given["periapsis"]] if body],
        **{name: given[name] for name in ("stm", "tol", "method")},
        **sweep_from(given),
    )
    ends = frames.to_centred(model, flight.state, centre, flight.time) if centre else flight.state
    columns = {"trajectory": np.arange(1, len(ends) + 1), **timed_columns(model, flight.time, ends, in_km)}
    columns["status"] = np.array(list(map(str, propagation.Status)), object)[flight.status]
    columns["frame"] = np.broadcast_to(frame_name(model, centre), len(ends))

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
