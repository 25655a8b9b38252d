"""The code in the README, the manual and the examples runs."""

import re
import runpy
from pathlib import Path

import pytest

import astro3b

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


def test_the_reference_is_current():
    text = runpy.run_path(str(ROOT / "tools" / "api.py"))["reference"]()
    assert text == (ROOT / "docs" / "api.md").read_text("utf-8"), "run 'make docs'"


def test_links_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for target in re.findall(r"\]\(([\w./-]+)[#)]", page.read_text("utf-8")):
            assert (page.parent / target).exists(), (page.name, target)


def test_one_version():
    for name, pattern in [("meson.build", "version: '{}'"), ("CITATION.cff", "\nversion: {}\n")]:
        assert pattern.format(astro3b.__version__) in (ROOT / name).read_text("utf-8")


def test_the_check_of_the_validations_page_notices_drift():
    complaints = runpy.run_path(str(ROOT / "tools" / "check_validation_page.py"))["complaints"]
    row = {"name": "Saving (%)", "published": 20, "computed": 7.2, "verdict": "differs"}
    for ours, count in [("7", 0), ("7.2", 0), ("6 to 8", 0), ("5", 1), ("7.3", 1), ("1 to 7", 1)]:
        assert len(complaints(f"| Saving (%) | 20 | {ours} | differs |", [row])) == count
    assert complaints("", [row])
    assert complaints("| Saving (%) | 20 | 7 | pass |", [row])
