"""The compiled kernels, and the choice among the builds of the Taylor stepper."""

import importlib
import os
from typing import TYPE_CHECKING

try:
    from .cpu import variants
except ModuleNotFoundError as error:
    raise ImportError(
        "this is astro3b's source folder, which holds no compiled kernels. Run Python from another folder to get the "
        "installed package, or run 'make install' and use the Python in .venv."
    ) from error

variant = os.environ.get("ASTRO3B_SIMD", "").strip().lower() or variants()[0]
if variant not in variants():
    raise ImportError(f"ASTRO3B_SIMD is {variant!r}, but this processor runs only {', '.join(variants())}")

if TYPE_CHECKING:
    from . import taylor as taylor
else:
    taylor = importlib.import_module(f"{__name__}.taylor_{variant}")
