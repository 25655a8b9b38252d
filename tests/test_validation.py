import json

from astro3b.validation import report
from astro3b.validation.checks import agrees, at_most, cross_check, no_dearer, or_differs, or_erratum, own
from click.testing import CliRunner

import astro3b as a3
from astro3b import validation
from astro3b.cli import main


def test_two_studies_side_by_side(tmp_path):
    """The slower studies are left to `make validate`."""
    line = f"validate interplanetary escape --save {tmp_path}/rows.json"
    result = CliRunner().invoke(main, line, catch_exceptions=False)
    document = json.loads((tmp_path / "rows.json").read_text(encoding="utf-8"))
    checks = document["checks"]
    assert set(result.stdout.splitlines()[:2]) == {study["summary"] for study in document["studies"]}
    assert (checks[0]["study"], checks[-1]["study"]) == ("interplanetary", "escape")
    assert [check for check in checks if check["verdict"] == "fail"] == []
    assert result.exit_code == 0
    for check in checks:
        assert check.keys() >= {"study", "name", "published", "computed", "tolerance", "verdict"}
        assert check["reason"]
        assert (check["published"] is None) == (check["kind"] == "own") == (check["bound"] is not None)
        assert check["verdict"] == "pass" or check["note"]


def test_the_report_holds_its_figures_and_shows_the_kinds_apart():
    rows = [agrees("<b>", 1, 1, 0, "reason"), own(agrees("ours", 0, 0, 0, "reason"))]
    page = report.page([validation.Study("orbits", validation.published("orbits"), rows)])
    assert page.index("&lt;b&gt;") < page.index("Our bound") < page.index("<td>ours")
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


def test_our_own_bound_can_only_pass_or_fail():
    assert or_differs(own(at_most("x", 1.0, 2.0, "reason")), "cause", lambda: True).verdict == "fail"


def test_an_erratum_needs_the_corrected_value_to_agree():
    miss = agrees("x", 1.0, 2.0, 0.1, "reason")
    assert [or_erratum(miss, corrected, 0.1, "cause").verdict for corrected in (2.05, 3.0)] == ["erratum", "fail"]


def test_the_summary_counts_each_kind_apart():
    rows = [
        agrees("a", 1, 1, 0, ""),
        agrees("b", 1, 2, 0, ""),
        no_dearer("c", 100, 60, ""),
        own(agrees("d", 0, 0, 0, "")),
    ]
    assert validation.Study("s", {"short": "A and B"}, rows).summary == (
        "s (A and B): 1 of 2 numbers reproduced; 1 of 1 design figures matched or beaten, by up to 40 m/s; 1 FAILED"
    )
