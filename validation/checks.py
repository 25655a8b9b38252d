"""One row of the validation, and the rules that give it a verdict.

There are three kinds of row. `agrees` recomputes a published value. `at_most` and `at_least` hold a published design,
which ours must match or beat. `own` marks any of them as a check of our own, whose bound comes from no paper.
`bands.py` then holds our own value in each design and each row that differs.
"""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from typing import Any

import astro3b as a3

_NO_FORTRAN = "The Fortran integrator is not built."


@dataclass(frozen=True, kw_only=True)
class Check:
    """A computed number beside the one that it is held to.

    Attributes
    ----------
    kind : {"published", "design", "own"}
    published, bound : float or None
        The number that it is held to. A check of our own has a bound; the other kinds have a published value.
    relation : {"=", "≤", "≥"}
        How `computed` must stand to that number.
    tolerance : float
        Absolute. `reason` says where it comes from.
    note : str
        Explains a verdict other than pass.
    saving_mps : float or None
        For the cost of a whole design: how much cheaper ours is.
    band : (float, float) or None
        The limits within which `computed` must also lie.
    seeds_meeting : int or None
        For a row of a random study that has a band: how many of the surveyed seeds meet the published value.
    over_seeds : tuple of float
        In a long run, the value with each of those seeds.
    """

    study: str = ""
    name: str
    kind: str = "published"
    published: float | None
    bound: float | None = None
    relation: str = "="
    computed: float | None
    tolerance: float
    verdict: str
    reason: str
    note: str = ""
    saving_mps: float | None = None
    band: tuple[float, float] | None = None
    seeds_meeting: int | None = None
    over_seeds: tuple[float | None, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def cells(self) -> list[str]:
        """The name, both values and the tolerance, with digits enough to see the difference."""
        number = self.bound if self.published is None else self.published
        wanted = "" if number is None else f"{number:.12g}"
        if self.relation != "=":
            wanted = f"{self.relation} {wanted}"
        return [self.name, wanted, self._computed_text(), f"{self.tolerance:.2g}"]

    def _computed_text(self) -> str:
        if self.computed is None:
            return ""
        digits = 6
        if self.tolerance and self.computed:
            digits = int(math.log10(abs(self.computed) / self.tolerance)) + 3
        whole_digits = len(str(int(abs(self.computed))))
        return f"{self.computed:.{min(max(digits, 2, whole_digits), 15)}g}"


def agrees(name: str, published: float, computed: float, tolerance: float, reason: str) -> Check:
    """A published value, recomputed."""
    verdict = "pass" if abs(computed - published) <= tolerance else "fail"
    value = float(computed) if math.isfinite(computed) else None
    return Check(name=name, published=published, computed=value, tolerance=tolerance, verdict=verdict, reason=reason)


def at_most(name: str, published: float, computed: float, reason: str) -> Check:
    """A figure of a published design, such as a burn or an error, which ours must not exceed."""
    check = agrees(name, published, computed, 0.0, reason)
    return replace(check, kind="design", relation="≤", verdict="pass" if computed <= published else "fail")


def at_least(name: str, published: float, computed: float, reason: str) -> Check:
    check = agrees(name, published, computed, 0.0, reason)
    return replace(check, kind="design", relation="≥", verdict="pass" if computed >= published else "fail")


def no_dearer(name: str, published_mps: float, computed_mps: float, reason: str, rounding: float = 0.0) -> Check:
    """The cost of a whole published design. These rows say by how much a paper is beaten."""
    check = replace(at_most(name, published_mps + rounding, computed_mps, reason), tolerance=rounding)
    saving = None if check.computed is None else published_mps - check.computed
    return replace(check, published=published_mps, saving_mps=saving)


def condition(name: str, published: float, computed: float, tolerance: float, reason: str) -> Check:
    """A figure of a published design that is asked of our search. To meet it is no reproduction, so it counts apart."""
    return replace(agrees(name, published, computed, tolerance, reason), kind="design")


def own(check: Check) -> Check:
    """The same comparison with a bound of our own, which must not pass for a published number."""
    return replace(check, kind="own", published=None, bound=check.published)


def measured(name: str, computed: float, reason: str) -> Check:
    """A figure of our own that no paper gives, and that is held to its band alone."""
    return replace(own(agrees(name, computed, computed, 0.0, reason)), bound=None)


def cross_check(name: str, expected: float, compute: Callable[[], float], tolerance: float, reason: str) -> Check:
    """A check of our own that needs the Fortran integrator, and is skipped without it."""
    if a3.has_fortran():
        return own(agrees(name, expected, compute(), tolerance, reason))
    return replace(own(agrees(name, expected, math.nan, tolerance, reason)), verdict="skipped", note=_NO_FORTRAN)


def or_differs(check: Check, note: str | None, confirmed: Callable[[], bool]) -> Check:
    """Turn a failure into `differs`, if what was tried is on record and the Fortran integrator confirms our value.

    `confirmed` must compute the row's own quantity again. The row still fails unless that value is within its band.
    """
    if check.verdict != "fail" or note is None or check.computed is None or check.kind == "own":
        return check
    if not a3.has_fortran():
        return replace(check, verdict="differs", note=f"{note} {_NO_FORTRAN}")
    return replace(check, verdict="differs", note=note) if confirmed() else check


def or_erratum(check: Check, corrected: float, tolerance: float, note: str) -> Check:
    """Turn a failure into `erratum`, if the source's other numbers give a `corrected` value with which ours agrees."""
    if check.verdict == "fail" and check.computed is not None and abs(check.computed - corrected) <= tolerance:
        return replace(check, verdict="erratum", note=note)
    return check
