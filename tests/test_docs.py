"""The code in the README, the manual and the examples runs."""

import re
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^```python\n(.*?)^```", re.DOTALL | re.MULTILINE)
PAGES = [
    page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if BLOCK.search(page.read_text("utf-8"))
]


@pytest.mark.parametrize("path", [*PAGES, *sorted(ROOT.glob("examples/*.py"))], ids=lambda path: path.name)
def test_code_runs_and_shows_something(path, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    if "rk78" in path.read_text("utf-8") or ".verify()" in path.read_text("utf-8"):
        pytest.importorskip("astro3b._kernels.rk78")
    if path.suffix == ".py":
        runpy.run_path(str(path))
    else:
        exec("\n".join(BLOCK.findall(path.read_text("utf-8"))), {})
    assert capsys.readouterr().out or list(tmp_path.iterdir())
