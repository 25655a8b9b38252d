"""Whole studies, with their default settings."""

import subprocess
import sys
from collections.abc import Iterator

from astro3b import transfers

from .timing import seconds


def designers() -> Iterator[list[str]]:
    for name, job, target in [
        (
            "astro3b escape",
            lambda: subprocess.run([sys.executable, "-m", "astro3b", "escape"], capture_output=True, check=True),
            5,
        ),
        ("to_moon_patched", transfers.to_moon_patched, 20),
        ("to_moon_through_lcs", transfers.to_moon_through_lcs, 20),
        ("to_moon", transfers.to_moon, 120),
    ]:
        yield [name, f"{seconds(job, repeats=1)[0]:.1f} s", "", "", f"{target} s"]
