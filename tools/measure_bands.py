"""Write validation/bands.toml afresh, for the studies named or for all: measure_bands.py [STUDY ...]

Do this only after a deliberate change to a search or a solver, and read the difference before committing it: a band
that has moved toward dearer designs is the loss that the bands are there to show.
"""

import importlib
import json
import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

validation = importlib.import_module("astro3b.validation")
bands = importlib.import_module("astro3b.validation.bands")

_FILE = Path(__file__).parents[1] / "validation" / "bands.toml"
# Twice the seeds of a long run. Bands from its 20 alone were left by one further seed in 21, in the chaos study.
_SEEDS = range(40)
_LONG_SEEDS = range(6)  # of a study that takes minutes
_HEADING = "# Our own values, over 40 seeds where a search is random, or 6 if it is long. See tools/measure_bands.py.\n"


def _meets(check: Any, value: float) -> bool:
    excess = value - check.published
    return bool({"≤": excess, "≥": -excess, "=": abs(excess)}[check.relation] <= check.tolerance)


def _measurement(check: Any) -> dict[str, float]:
    values = check.over_seeds
    found = {"low": float(f"{min(values):.8g}"), "high": float(f"{max(values):.8g}")}
    if len(values) >= len(bands.SEEDS) and check.published is not None:
        found["seeds_meeting"] = sum(_meets(check, value) for value in values[: len(bands.SEEDS)])
    return found


def _text(measurements: dict[str, dict[str, Any]]) -> str:
    lines = [_HEADING]
    for study in filter(measurements.get, (*validation.STUDIES, *validation.LONG_STUDIES)):
        lines.append(f"\n[{study}]\n")
        for name, measurement in measurements[study].items():
            entries = ", ".join(f"{key} = {value!r}" for key, value in measurement.items())
            lines.append(f"{json.dumps(name, ensure_ascii=False)} = {{ {entries} }}\n")
    return "".join(lines)


def main(names: list[str]) -> None:
    measurements = dict(bands.measurements())
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as executor:
        for study in validation.as_they_finish(
            validation.chosen(names, long=True), executor=executor, seeds=_SEEDS, long_seeds=_LONG_SEEDS
        ):
            rows = [check for check in study.checks if bands.needs_a_band(check) or check.note in bands.FAILURES]
            measurements[study.name] = {check.name: _measurement(check) for check in rows}
            _FILE.write_text(_text(measurements), "utf-8")
            print(f"{study.name}: {len(rows)} bands", flush=True)
            for check in study.checks:
                if check.verdict == "fail" and check.note not in bands.FAILURES:
                    print(f"  {check.name} fails for another reason: {check.over_seeds} {check.note}")


if __name__ == "__main__":
    main(sys.argv[1:])
