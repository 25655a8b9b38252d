"""Published results, computed afresh through the public API.

A study is a module with `checks(published)` and `figures(published)`, beside a TOML file of the published
values and their source. This folder is installed as `astro3b.validation`.
"""

import importlib
import tomllib
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from importlib.resources import files
from typing import Any

from astro3b._arrays import as_choice
from astro3b._progress import track

from .checks import Check

STUDIES = ("escape", "orbits", "lcs", "lunar", "interplanetary", "chaos")
HEADINGS = ("Check", "Published", "Computed", "Tolerance", "Verdict")


@dataclass(frozen=True)
class Study:
    name: str
    published: dict[str, Any]
    checks: list[Check]

    @property
    def title(self) -> str:
        return f"{self.name}: {self.published['title']}"

    def remarks(self) -> dict[str, list[str]]:
        """The explanation of each verdict other than pass, with the checks that it applies to."""
        remarks: dict[str, list[str]] = {}
        for check in self.checks:
            if check.note:
                remarks.setdefault(check.note, []).append(check.name)
        return remarks

    def figures(self) -> Iterator[tuple[str, Any]]:
        return _module(self.name).figures(self.published)


def run(names: Iterable[str] = ()) -> list[Study]:
    """Run the studies named, or all of them."""
    studies = []
    chosen = dict.fromkeys(as_choice(name, "study", STUDIES) for name in names)
    for name in track(chosen or STUDIES, "Validating"):
        values = published(name)
        studies.append(Study(name, values, [replace(check, study=name) for check in _module(name).checks(values)]))
    return studies


def published(name: str) -> dict[str, Any]:
    return tomllib.loads(files(__name__).joinpath(f"{name}.toml").read_text(encoding="utf-8"))


def tally(checks: list[Check]) -> str:
    counts = Counter({"pass": 0, "fail": 0})
    counts.update(check.verdict for check in checks)
    return f"{len(checks)} checks: " + ", ".join(f"{count} {verdict}" for verdict, count in counts.items())


def _module(name: str) -> Any:
    return importlib.import_module(f"{__name__}.{name}")
