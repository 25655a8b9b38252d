"""Our own values, as they were measured, and the bands within which a run must find them again.

A published design is a low bar, and `differs` is none: either would let a search lose much and still look well. So
every such row is also held to `bands.toml`, which `tools/measure_bands.py` writes from a long run. No solver reads it.
"""

import math
import tomllib
from dataclasses import replace
from functools import cache
from importlib.resources import files
from typing import Any

from .checks import Check

SEEDS = range(20)  # an ordinary run takes the first, and a long one all
# Another processor rounds differently, and in a chaotic search that is as good as another seed. One seed in twenty
# falls outside the range of 40 others, so the band reaches beyond that range, on either side, by the range's own width.
# Where all seeds agree, it leaves what solvers stop at: this share of the value, or this much of a value near zero.
_LEAST_SHARE, _LEAST_MARGIN = 1e-4, 1e-6
_NO_BAND = "No band of our own values is on record for this row."
_OUTSIDE = "Our value has left the band within which it was measured."
FAILURES = (_NO_BAND, _OUTSIDE)


@cache
def measurements() -> dict[str, dict[str, Any]]:
    """By study and row: the `low` and the `high` value, and as `seeds_meeting` how many `SEEDS` meet the paper."""
    return tomllib.loads(files(__package__).joinpath("bands.toml").read_text(encoding="utf-8"))


def needs_a_band(check: Check) -> bool:
    has_no_other_bound = check.published is None and check.bound is None
    return check.kind == "design" or check.verdict == "differs" or has_no_other_bound


def band_around(low: float, high: float) -> tuple[float, float]:
    margin = max(high - low, _LEAST_SHARE * abs(high), _LEAST_MARGIN)
    least = 0.0 if low >= 0 else -math.inf  # a cost or a count is never negative
    return max(low - margin, least), high + margin


def held(check: Check) -> Check:
    """The row with its band, if it needs one. It fails if its value is outside, or if no band was ever measured."""
    if not needs_a_band(check) or check.computed is None:
        return check
    measurement = measurements().get(check.study, {}).get(check.name)
    if measurement is None and check.verdict == "fail":
        return check
    if measurement is None:
        return replace(check, verdict="fail", note=_NO_BAND)
    low, high = band_around(measurement["low"], measurement["high"])
    check = replace(check, band=(low, high), seeds_meeting=measurement.get("seeds_meeting"))
    if check.verdict == "fail" or (check.computed is not None and low <= check.computed <= high):
        return check
    return replace(check, verdict="fail", note=_OUTSIDE)


def band_text(check: Check) -> str:
    """Such as "3891.0 to 3892.6; 20 of 20 seeds pass". It is empty for a row without a band."""
    if check.band is None:
        return ""
    low, high = check.band
    decimals = max(1 - math.floor(math.log10(high - low)), 0)
    text = f"{low:.{decimals}f} to {high:.{decimals}f}"
    return text if check.seeds_meeting is None else f"{text}; {check.seeds_meeting} of {len(SEEDS)} seeds pass"
