"""Words for the user: remarks that are no errors, and numbers with the digits that matter."""

import logging
import math

# Without any set-up, Python prints a logger's warnings on standard error. Unlike `warnings.warn`, they never raise.
logger = logging.getLogger("astro3b")


def note(text: str) -> None:
    logger.warning(text)


def figure(value: float, decimals: int = 1, digits: int = 3) -> str:
    """With that many decimals, or with more if it would otherwise have fewer significant digits."""
    if not (math.isfinite(value) and value):
        return f"{value:.{decimals}f}"
    needed = digits - 1 - math.floor(math.log10(abs(value)))
    return f"{value:.{digits}g}" if needed > 8 else f"{value:,.{max(decimals, needed)}f}"
