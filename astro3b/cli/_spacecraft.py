"""The options that give a transfer a spacecraft."""

from typing import Any

import click

from ..transfers import Spacecraft
from ._shared import options

_NEEDED = ("thrust_n", "isp_s", "mass_kg")
_FURTHER = ("dry_mass_kg", "duty_cycle", "thrust_in_shadow", "full_power_au")

spacecraft_options = options(
    click.option("--thrust-n", type=float, help="Fly with an engine of this thrust. It needs the next two."),
    click.option("--isp-s", type=float, help="The engine's specific impulse."),
    click.option("--mass-kg", type=float, help="At the start, with the fuel."),
    click.option("--dry-mass-kg", type=float, help="With no fuel."),
    click.option("--duty-cycle", type=float, help="The share of the time that the engine can run.  [default: 1]"),
    click.option("--thrust-in-shadow/--no-thrust-in-shadow", default=None, help="[default: thrust there too]"),
    click.option("--full-power-au", type=float, help="Farther from the Sun, the thrust falls with the square."),
)


def spacecraft_from(given: dict[str, Any]) -> Spacecraft | None:
    chosen = {name: given[name] for name in (*_NEEDED, *_FURTHER) if given[name] is not None}
    if not chosen:
        return None
    if missing := [f"--{name.replace('_', '-')}" for name in _NEEDED if name not in chosen]:
        raise click.UsageError(f"a spacecraft also needs {' and '.join(missing)}")
    return Spacecraft(**chosen)
