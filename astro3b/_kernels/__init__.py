"""The compiled kernels, and the choice among the builds of the Taylor stepper."""

import importlib
import os
from typing import TYPE_CHECKING

from .cpu import variants

variant = os.environ.get("ASTRO3B_SIMD", "").strip().lower() or variants()[0]
if variant not in variants():
    raise ImportError(f"ASTRO3B_SIMD is {variant!r}, but this processor runs only {', '.join(variants())}")

if TYPE_CHECKING:
    from . import taylor as taylor
else:
    taylor = importlib.import_module(f"{__name__}.taylor_{variant}")
