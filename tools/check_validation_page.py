"""Hold the figures of docs/validation.md to those of a run: check_validation_page.py build/validation.json

The page quotes a row of the validation as a line of a table: | name | published | ours | verdict |. A figure of ours
must be right to its last digit. A random search's is the range of validation/bands.toml, "a to b", and a further cell
says how many seeds pass; its verdict is pass only if all do. Every row whose verdict is not pass must be on the page.
The README's counts of numbers reproduced are held to the run as well.
"""

import json
import re
import sys
import tomllib
from pathlib import Path
from typing import Any

_ROW = re.compile(r"^\| (.+?) \| (.+?) \| (.+?) \| (pass|differs|erratum) \|(?: (\d+) of (\d+) \|| \|)?$", re.MULTILINE)
_COUNT = re.compile(r"^\| `(\w+)` \| .+? \| (\d+ of \d+) \|", re.MULTILINE)


def _number(text: str) -> float:
    return float(text.replace(",", "").replace("−", "-"))


def _is_right(quoted: str, value: float) -> bool:
    decimals = len(quoted.partition(".")[2])
    return abs(_number(quoted) - value) <= 0.5 * 10**-decimals


def _is_the_range(quoted: str, band: dict[str, float]) -> bool:
    ends = quoted.split(" to ")
    return _is_right(ends[0], band["low"]) and _is_right(ends[-1], band["high"])


def complaints(page: str, checks: list[dict[str, Any]], bands: dict[str, Any]) -> list[str]:
    by_name = {check["name"]: check for check in checks}
    found, quoted = [], set()
    for name, published, ours, verdict, passing, seeds in _ROW.findall(page):
        quoted.add(name)
        check = by_name.get(name)
        if check is None:
            found.append(f"{name}: the validation has no such row")
        elif _number(published) != check["published"]:
            found.append(f"{name}: the published value is {check['published']}")
        elif "seeds_meeting" in (band := bands.get(check["study"], {}).get(name, {})):
            is_counted = passing == str(band["seeds_meeting"]) and (verdict == "pass") == (passing == seeds)
            if not (is_counted and _is_the_range(ours, band)):
                found.append(f"{name}: the page says {ours}, {verdict} and {passing} seeds; bands.toml has {band}")
        elif verdict != check["verdict"] or " to " in ours or not _is_right(ours, check["computed"]):
            found.append(f"{name}: the page says {ours} and {verdict}; the run {check['computed']}, {check['verdict']}")
    for name, check in by_name.items():
        if check["verdict"] in ("differs", "erratum") and name not in quoted:
            found.append(f"{name}: its verdict is {check['verdict']}, but the page leaves it out")
    return found


def miscounts(readme: str, studies: list[dict[str, Any]]) -> list[str]:
    counts = {each["study"]: "{hold} of {rows}".format(**each["published"]) for each in studies}
    return [
        f"{name}: the README says {quoted}, and the run {counts.get(name)}"
        for name, quoted in _COUNT.findall(readme)
        if counts.get(name) != quoted
    ]


if __name__ == "__main__":
    root, run = Path(__file__).parents[1], json.loads(Path(sys.argv[1]).read_text("utf-8"))
    measured = tomllib.loads((root / "validation" / "bands.toml").read_text("utf-8"))
    wrong = complaints((root / "docs" / "validation.md").read_text("utf-8"), run["checks"], measured)
    wrong += miscounts((root / "README.md").read_text("utf-8"), run["studies"])
    print("\n".join(wrong) or "docs/validation.md and the README agree with this run.")
    sys.exit(bool(wrong))
