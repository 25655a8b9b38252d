"""`astro3b ftle`, and the options with which it and `lcs` choose a section."""

from typing import Any

import click

from .. import lcs
from ..sections import Section
from ._shared import (
    chart_output_options,
    deliver,
    direction_option,
    examples,
    forcing_options,
    model_from,
    options,
    section_options,
    sweep_from,
    sweep_options,
    system_options,
)

energy_section_options = options(
    system_options,
    section_options,
    click.option("--jacobi", type=float, help="The section's Jacobi constant."),
    click.option("--energy", type=float, help="Or its Hamiltonian."),
    forcing_options,
    direction_option,
    click.option(
        "--window", type=(float, float, float, float), help="Low and high position, then low and high velocity."
    ),
)


def _neck_energy(model: Any) -> float:
    return model.hamiltonian([*model.libration_point(1), 0, 0, 0])


def section_from(given: dict[str, Any]) -> tuple[Section, dict[str, Any]]:
    """The section, and its window as keywords."""
    model = model_from(given)
    section = Section(model, **{name: given[name] for name in ("x", "y", "jacobi", "energy", "direction")})
    neck = _neck_energy(model)
    if abs(section.hamiltonian - neck) > 100:
        click.echo(f"Warning: H = {section.hamiltonian:.6g} is far from this model's {neck:.6g} at L1.", err=True)
    window = given["window"]
    return section, dict(zip(section.names, (window[:2], window[2:]), strict=True)) if window else {}


@click.command(
    epilog=examples(
        "ftle --x 0.3 --energy -847.5051 --sun-phase -0.1071 --duration 2.9 --plot field.png",
        "ftle --y 0 --jacobi 3.17 --duration -6 --window 0.2 0.8 -1 1 --ridges --plot field.png",
    )
)
@energy_section_options
@click.option("--duration", type=float, required=True, help="Negative for backward time.")
@click.option("--shape", type=(int, int), default=(300, 300), help="The number of positions and of velocities.")
@click.option("--restricted", is_flag=True, help="Take the gradient within the section only.")
@click.option("--error", type=float, help="Interpolate where the field is smooth, to about this error.")
@click.option("--ridges", is_flag=True, help="Draw the ridges.")
@sweep_options
@chart_output_options
def ftle(**given: Any) -> None:
    """A field of finite-time Lyapunov exponents on a section.

    Without --window, it surrounds the orbits that pass L1. With --sun-phase and no --system, the constants are
    those of Koon, Lo, Marsden and Ross.
    """
    section, window = section_from(given)
    if not window:
        curve = lcs.transit_boundary(section, backward=given["duration"] < 0, count=32, tol=1e-6)
        if curve.empty:
            raise ValueError(
                f"no orbit of this section passes L1, so give --window or another energy: "
                f"the section has H = {section.hamiltonian:.8g}, and L1 opens at {_neck_energy(section.model):.8g}"
            )
        window = {name: (1.2 * low - 0.2 * high, 1.2 * high - 0.2 * low) for name, (low, high) in curve.window.items()}
    field = lcs.ftle(
        section,
        **window,
        **{name: given[name] for name in ("duration", "shape", "restricted", "error")},
        **sweep_from(given),
    )
    deliver(field, given, ridges=given["ridges"])
