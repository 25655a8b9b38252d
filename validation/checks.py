"""One row of the validation, and the rules that give it a verdict."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from typing import Any

import astro3b as a3

_NO_FORTRAN = "The Fortran integrator is not built."


@dataclass(frozen=True, kw_only=True)
class Check:
    """`tolerance` is absolute, and `reason` says where it comes from. `note` explains a verdict other than pass."""

    study: str = ""
    name: str
    published: float
    computed: float | None
    tolerance: float
    verdict: str
    reason: str
    note: str = ""

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def cells(self) -> list[str]:
        """The name, both values and the tolerance, with digits enough to see the difference."""
        if self.computed is None:
            return [self.name, f"{self.published:.12g}", "", f"{self.tolerance:.2g}"]
        digits = math.log10(abs(self.computed) / self.tolerance) + 3 if self.tolerance and self.computed else 6
        computed = f"{self.computed:.{min(max(int(digits), 2, len(str(int(abs(self.computed))))), 15)}g}"
        return [self.name, f"{self.published:.12g}", computed, f"{self.tolerance:.2g}"]


def agrees(name: str, published: float, computed: float, tolerance: float, reason: str) -> Check:
    verdict = "pass" if abs(computed - published) <= tolerance else "fail"
    value = float(computed) if math.isfinite(computed) else None
    return Check(name=name, published=published, computed=value, tolerance=tolerance, verdict=verdict, reason=reason)


def cross_check(name: str, expected: float, compute: Callable[[], float], tolerance: float, reason: str) -> Check:
    """A row that needs the Fortran integrator, and is skipped without it."""
    if a3.has_fortran():
        return agrees(name, expected, compute(), tolerance, reason)
    return replace(agrees(name, expected, math.nan, tolerance, reason), verdict="skipped", note=_NO_FORTRAN)


def at_most(name: str, published: float, computed: float, reason: str) -> Check:
    """A design or an error that must be no larger than the published one."""
    check = agrees(name, published, computed, 0.0, reason)
    return replace(check, verdict="pass" if computed <= published else "fail")


def at_least(name: str, published: float, computed: float, reason: str) -> Check:
    check = agrees(name, published, computed, 0.0, reason)
    return replace(check, verdict="pass" if computed >= published else "fail")


def or_differs(check: Check, note: str | None, confirmed: Callable[[], bool]) -> Check:
    """Turn a failure into `differs`, if a cause is on record and the Fortran integrator confirms our value."""
    if check.verdict != "fail" or note is None or check.computed is None:
        return check
    if not a3.has_fortran():
        return replace(check, verdict="differs", note=f"{note} {_NO_FORTRAN}")
    return replace(check, verdict="differs", note=note) if confirmed() else check
