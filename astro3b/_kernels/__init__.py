"""The compiled kernels, and the choice among the builds of the Taylor stepper."""

import importlib
import os
from functools import cache
from typing import TYPE_CHECKING, Any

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


@cache
def build(name: str) -> Any:
    """The stepper for one instruction set. A worker is asked for its caller's, so that their results are the same."""
    if name not in variants():
        raise RuntimeError(
            f"a worker cannot run the {name} kernel that its caller uses; "
            f"start the caller with ASTRO3B_SIMD={variants()[0]}"
        )
    return importlib.import_module(f"{__name__}.taylor_{name}")


if TYPE_CHECKING:
    from . import taylor as taylor
else:
    taylor = build(variant)
