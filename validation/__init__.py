"""Published results, computed afresh through the public API.

A study is a module with `checks(published)` and `figures(published)`, beside a TOML file of the published
values and their source. One with random searches has `checks(published, seed)`. Start reading at `checks.py`, and then
`bands.py`. This folder is installed as `astro3b.validation`.
"""

import difflib
import importlib
import tomllib
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Executor, as_completed
from dataclasses import dataclass, replace
from importlib.resources import files
from typing import Any

from .bands import SEEDS, band_text, held
from .checks import Check, agrees, own

STUDIES = (
    "escape",
    "orbits",
    "lcs",
    "lunar",
    "interplanetary",
    "chaos",
    "between",
    "thrust",
    "flown",
    "tori",
    "equations",
)
LONG_STUDIES = ("long_thrust", "tours")  # they run only by name or in a long run, and then with one seed
RANDOM_STUDIES = ("lunar", "chaos", "between", "thrust", *LONG_STUDIES)
STOPPED = "The study runs to its end"  # the row that a study gains if it does not
HEADINGS = ("Check", "Published", "Computed", "Tolerance", "Verdict")
# The three kinds of row, in the order shown: the title of each, and the headings of its table.
KINDS = {
    "published": ("Published values, recomputed", HEADINGS),
    "design": ("Published designs, to match or beat", ("Check", "Published", "Ours", "Tolerance", "Verdict")),
    "own": ("Checks of our own", ("Check", "Our bound", "Computed", "Tolerance", "Verdict")),
}


@dataclass(frozen=True)
class Study:
    """The rows of one study. `pictures` has a caption and a PNG for each figure, if they were drawn with it."""

    name: str
    published: dict[str, Any]
    checks: list[Check]
    pictures: tuple[tuple[str, bytes], ...] = ()

    @property
    def title(self) -> str:
        return f"{self.name}: {self.published['title']}"

    def of_kind(self, kind: str) -> list[Check]:
        return [check for check in self.checks if check.kind == kind]

    def score(self, kind: str) -> tuple[int, int]:
        """How many rows of that kind hold, and how many there are."""
        rows = self.of_kind(kind)
        return sum(check.verdict in ("pass", "erratum") for check in rows), len(rows)

    @property
    def largest_saving_mps(self) -> float | None:
        """The most by which a design of ours is cheaper than the published one."""
        savings = [check.saving_mps for check in self.checks if check.saving_mps and check.verdict == "pass"]
        return max(savings, default=None)

    @property
    def summary(self) -> str:
        """One line: how many of the paper's numbers are reproduced, and by how much its design is beaten."""
        parts = ["{} of {} numbers reproduced".format(*self.score("published"))]
        if not self.of_kind("published"):
            parts = ["{} of {} checks hold".format(*self.score("own"))]
        if self.of_kind("design"):
            parts.append("{} of {} design figures matched or beaten".format(*self.score("design")))
        if self.largest_saving_mps is not None:
            parts[-1] += f", by up to {self.largest_saving_mps:.0f} m/s"
        if failures := sum(check.verdict == "fail" for check in self.checks):
            parts.append(f"{failures} FAILED")
        return f"{self.name} ({self.published['short']}): {'; '.join(parts)}"

    def to_dict(self) -> dict[str, Any]:
        """The summary, for JSON."""
        scores = {kind: dict(zip(("hold", "rows"), self.score(kind), strict=True)) for kind in KINDS}
        return {"study": self.name, "summary": self.summary, **scores, "largest_saving_mps": self.largest_saving_mps}

    def bands(self, kind: str) -> list[str]:
        """The band of each row of that kind, in words; empty for a row that has none."""
        return [band_text(check) for check in self.of_kind(kind)]

    def remarks(self) -> dict[str, list[str]]:
        """The explanation of each verdict other than pass, with the checks that it applies to."""
        remarks: dict[str, list[str]] = {}
        for check in self.checks:
            if check.note:
                remarks.setdefault(check.note, []).append(check.name)
        return remarks

    def figures(self) -> Iterator[tuple[str, Any]]:
        """The caption and the matplotlib figure of each."""
        return _module(self.name).figures(self.published)

    def drawn(self) -> "Study":
        """With its `pictures`."""
        from .drawing import png

        if self.pictures:
            return self
        return replace(self, pictures=tuple((caption, png(figure)) for caption, figure in self.figures()))


def run(names: Iterable[str] = (), long: bool = False) -> list[Study]:
    """Run the studies named, or all of them. A `long` run repeats each random one with every surveyed seed.

    With no names, it also has the `LONG_STUDIES`.
    """
    return list(as_they_finish(chosen(names, long), seeds=SEEDS if long else SEEDS[:1]))


def as_they_finish(
    names: Iterable[str] = (),
    draw: bool = False,
    executor: Executor | None = None,
    seeds: Sequence[int] = SEEDS[:1],
    long_seeds: Sequence[int] = SEEDS[:1],
) -> Iterator[Study]:
    """Each study as soon as it is done. With an `executor` of processes, they run side by side."""
    wanted = {name: seeds if name in RANDOM_STUDIES else seeds[:1] for name in chosen(names)}
    wanted |= {name: long_seeds for name in wanted if name in LONG_STUDIES}
    jobs = [(name, published(name), seed, draw and seed == wanted[name][0]) for name in wanted for seed in wanted[name]]
    if executor is None:
        finished = (_run_one(*job) for job in jobs)
    else:
        finished = (future.result() for future in as_completed([executor.submit(_run_one, *job) for job in jobs]))
    runs: dict[str, dict[int, Study]] = {name: {} for name in wanted}
    for seed, study in finished:
        own_runs = runs[study.name]
        own_runs[seed] = study
        if len(own_runs) == len(wanted[study.name]):
            yield (
                _over_seeds([own_runs[each] for each in wanted[study.name]])
                if max(len(seeds), len(own_runs)) > 1
                else study
            )


def chosen(names: Iterable[str], long: bool = False) -> list[str]:
    """The studies that those names mean, each once; all of them for no name."""
    wanted = list(dict.fromkeys(str(name).strip().lower() for name in names))
    every = (*STUDIES, *LONG_STUDIES)
    for name in wanted:
        if name not in every:
            hint = "".join(f"Did you mean {close!r}? " for close in difflib.get_close_matches(name, every, n=1))
            raise ValueError(f"unknown study {name!r}. {hint}Choose from: {', '.join(every)}")
    return wanted or list(every if long else STUDIES)


def published(name: str) -> dict[str, Any]:
    return tomllib.loads(files(__name__).joinpath(f"{name}.toml").read_text(encoding="utf-8"))


def tally(checks: list[Check]) -> str:
    counts = Counter({"pass": 0, "fail": 0})
    counts.update(check.verdict for check in checks)
    return f"{len(checks)} checks: " + ", ".join(f"{count} {verdict}" for verdict, count in counts.items())


def _run_one(name: str, values: dict[str, Any], seed: int, draw: bool) -> tuple[int, Study]:
    rows = _module(name).checks(values, seed) if name in RANDOM_STUDIES else _module(name).checks(values)
    checks = []
    try:
        for check in rows:
            checks.append(held(replace(check, study=name)))
    except RuntimeError as error:  # a solver or a search has failed, and is not tried again
        stopped = own(agrees(STOPPED, 1, 0, 0, "1 is yes"))
        return seed, Study(name, values, [*checks, replace(stopped, study=name, note=f"With seed {seed}: {error}.")])
    study = Study(name, values, checks)
    # The figures show the designs that were checked, and only this process remembers those.
    return seed, study.drawn() if draw else study


def _over_seeds(runs: list[Study]) -> Study:
    """The first seed's rows, with the values of all. A row that fails with any seed takes that seed's place."""
    by_name: dict[str, list[Check]] = {}
    for check in (check for study in runs for check in study.checks):
        by_name.setdefault(check.name, []).append(check)
    rows = []
    for checks in by_name.values():
        shown = next((check for check in checks if check.verdict == "fail"), checks[0])
        rows.append(replace(shown, over_seeds=tuple(check.computed for check in checks)))
    return replace(runs[0], checks=rows)


def _module(name: str) -> Any:
    return importlib.import_module(f"{__name__}.{name}")
