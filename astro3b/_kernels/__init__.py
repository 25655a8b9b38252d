"""The compiled kernels, and the choice among their builds for each instruction set.

Start at `taylor.pyx`, which flies point masses, or at `collocation.pyx`, which flies an ephemeris with more forces.
`interpreter.pyx` flies a user's own equations. Each includes the `.pxi` files that it names. `dynamics.pyx` has the
plain equations of motion and the energies. `shooting.pyx` has the inner loops of the optimiser of trajectories with
burns.
"""

import importlib
import importlib.util
import os
from functools import cache
from typing import TYPE_CHECKING, Any

try:
    from . import cpu
except ImportError as error:
    raise ImportError(
        "this is astro3b's source folder, which holds no compiled kernels. Run Python from another folder to get the "
        "installed package, or run 'make install' and use the Python in .venv."
    ) from error


@cache
def variants() -> list[str]:
    """The builds of the Taylor kernel that are installed and that this processor runs, fastest first."""
    return [name for name in cpu.variants() if importlib.util.find_spec(f"{__name__}.taylor_{name}")]


def _chosen_variant() -> str:
    asked = os.environ.get("ASTRO3B_SIMD", "").strip().lower()
    if asked and asked not in cpu.variants():
        raise ImportError(f"ASTRO3B_SIMD is {asked!r}, but this processor runs only {', '.join(cpu.variants())}")
    if asked and asked not in variants():
        raise ImportError(
            f"ASTRO3B_SIMD is {asked!r}, but that kernel was not compiled. "
            f"In the folder of astro3b's source, run: ASTRO3B_SIMD={asked} make compile"
        )
    if not variants():
        raise ImportError(
            "astro3b was compiled for another processor. In the folder of its source, run: make compile KERNELS=all"
        )
    return asked or variants()[0]


variant = _chosen_variant()


@cache
def build(name: str, stepper: str = "taylor") -> Any:
    """A stepper for one instruction set. A worker is asked for its caller's, so that their results are the same."""
    if name not in variants():
        raise RuntimeError(
            f"a worker cannot run the {name} kernel that its caller uses; "
            f"start the caller with ASTRO3B_SIMD={variants()[0]}"
        )
    return importlib.import_module(f"{__name__}.{stepper}_{name}")


def remade(name: str, arguments: tuple[Any, ...]) -> Any:
    """An object of `shooting.pyx`, as it is unpickled. Its class belongs to a build, so pickle cannot look it up."""
    return getattr(shooting, name)(*arguments)


if TYPE_CHECKING:
    from . import shooting as shooting
    from . import taylor as taylor
else:
    shooting = build(variant, "shooting")
    taylor = build(variant)
