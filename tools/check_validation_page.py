"""Hold the figures of docs/validation.md to those of a run: check_validation_page.py build/validation.json

The page quotes a row of the validation as a line of a table: | name | published | ours | verdict |. A figure of ours
must be right to its last digit. One from a random search is quoted as a range, "a to b". Every row whose verdict is not
pass must be on the page, so a verdict that changes with the machine is caught too. The README's counts of
numbers reproduced are held to the run as well.
"""

import json
import re
import sys
from pathlib import Path
from typing import Any

_ROW = re.compile(r"^\| (.+?) \| (.+?) \| (.+?) \| (pass|differs|erratum) \|$", re.MULTILINE)
_COUNT = re.compile(r"^\| `(\w+)` \| .+? \| (\d+ of \d+) \|", re.MULTILINE)


def _number(text: str) -> float:
    return float(text.replace(",", "").replace("−", "-"))


def _is_right(quoted: str, computed: float) -> bool:
    if " to " in quoted:
        low, high = map(_number, quoted.split(" to "))
        return low <= computed <= high
    decimals = len(quoted.partition(".")[2])
    return abs(_number(quoted) - computed) <= 0.5 * 10**-decimals


def complaints(page: str, checks: list[dict[str, Any]]) -> list[str]:
    by_name = {check["name"]: check for check in checks}
    found, quoted = [], set()
    for name, published, ours, verdict in _ROW.findall(page):
        quoted.add(name)
        check = by_name.get(name)
        if check is None:
            found.append(f"{name}: the validation has no such row")
        elif (_number(published), verdict) != (check["published"], check["verdict"]):
            found.append(f"{name}: the run has {check['published']}, and the verdict {check['verdict']}")
        elif not _is_right(ours, check["computed"]):
            found.append(f"{name}: the page says {ours}, and the run {check['computed']}")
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
    wrong = complaints((root / "docs" / "validation.md").read_text("utf-8"), run["checks"])
    wrong += miscounts((root / "README.md").read_text("utf-8"), run["studies"])
    print("\n".join(wrong) or "docs/validation.md and the README agree with this run.")
    sys.exit(bool(wrong))
