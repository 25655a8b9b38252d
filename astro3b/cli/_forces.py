"""The options for forces beside point masses."""

import re
from typing import Any

import click

from ._shared import options

force_options = options(
    click.option(
        "--gravity",
        multiple=True,
        metavar="BODY=DEGREE",
        help="Harmonics, such as moon=8, or from a file: mars=field.tab:20. May be repeated.",
    ),
    click.option(
        "--sunlight-m2-kg", type=float, default=0.0, help="The reflectivity coefficient times area over mass."
    ),
)


def forces_from(given: dict[str, Any]) -> dict[str, Any]:
    """The keywords that `force_options` describe."""
    gravity: dict[str, Any] = {}
    for text in given["gravity"]:
        body, _, field = text.partition("=")
        if not field or body in gravity:
            raise click.UsageError(f"--gravity takes each body once, as moon=8 or mars=field.tab:20, not {text!r}")
        file, _, degree = field.rpartition(":")
        if re.fullmatch(r"[-+]?\d+\.?\d*", degree):
            gravity[body] = (file, float(degree)) if file else float(degree)
        else:
            gravity[body] = field
    return {"gravity": gravity, "sunlight_m2_kg": given["sunlight_m2_kg"]}
