import json

import pytest
from astro3b.validation.checks import agrees, cross_check, or_differs
from click.testing import CliRunner

import astro3b as a3
from astro3b import validation
from astro3b.cli import main


# The two searches take minutes, so `make check-wheel` runs them, and draws every figure.
@pytest.mark.parametrize("study", [name for name in validation.STUDIES if name not in ("lunar", "chaos")])
def test_study_passes(study):
    result = CliRunner().invoke(main, f"validate {study} --json", catch_exceptions=False)
    checks = json.loads(result.stdout)["checks"]
    assert [check for check in checks if check["verdict"] == "fail"] == []
    assert result.exit_code == 0
    for check in checks:
        assert check.keys() >= {"study", "name", "published", "computed", "tolerance", "verdict"}
        assert check["reason"]
        assert check["verdict"] == "pass" or check["note"]


def test_the_report_holds_its_figures(tmp_path):
    assert CliRunner().invoke(main, f"validate interplanetary --html {tmp_path}/report.html").exit_code == 0
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert page.count("<img") == page.count('src="data:image/png') > 0


def test_a_wrong_number_fails_the_command(monkeypatch):
    values = validation.published("escape")
    values["table"] = {"io": values["table"]["io"] | {"L1": 480.0}}
    monkeypatch.setattr(validation, "published", lambda _: values)
    result = CliRunner().invoke(main, "validate escape", catch_exceptions=False)
    assert (result.exit_code, "1 fail" in result.stdout) == (1, True)


def test_differs_needs_a_cause_and_fortrans_word(fortran, monkeypatch):
    miss = agrees("x", 1.0, 2.0, 0.1, "reason")
    assert or_differs(miss, "cause", lambda: True).verdict == "differs"
    assert or_differs(miss, "cause", lambda: False).verdict == "fail"
    assert or_differs(miss, None, lambda: True).verdict == "fail"
    assert agrees("x", 1.0, float("nan"), 0.1, "reason").verdict == "fail"
    monkeypatch.setattr(a3, "has_fortran", lambda: False)
    assert cross_check("x", 1.0, lambda: 1.0, 0.1, "reason").verdict == "skipped"
