"""Libraries that only some users install."""

import importlib
from typing import Any


def need(module: str, extra: str) -> Any:
    """The module, or an error that names the extra which brings it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise ImportError(
            f"this needs astro3b's {extra!r} extra, and {error.name} is not installed. "
            f'In the folder of astro3b\'s source, run: pip install ".[{extra}]"'
        ) from error
