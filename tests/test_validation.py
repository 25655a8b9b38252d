import functools
import json

import pytest
from astro3b.validation import bands, report
from astro3b.validation.checks import agrees, at_most, cross_check, measured, no_dearer, or_differs, or_erratum, own
from click.testing import CliRunner

import astro3b as a3
from astro3b import validation
from astro3b.cli import main


def test_two_studies_side_by_side(tmp_path):
    """The slower studies are left to `make validate`."""
    line = f"validate interplanetary equations --save {tmp_path}/rows.json"
    result = CliRunner().invoke(main, line, catch_exceptions=False)
    document = json.loads((tmp_path / "rows.json").read_text(encoding="utf-8"))
    checks = document["checks"]
    assert set(result.stdout.splitlines()[:2]) == {study["summary"] for study in document["studies"]}
    assert (checks[0]["study"], checks[-1]["study"]) == ("interplanetary", "equations")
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


def _with_bands(monkeypatch, **rows):
    monkeypatch.setattr(bands, "measurements", lambda: {"": rows})


@pytest.mark.parametrize(("ours", "verdict"), [(850, "pass"), (869, "pass"), (871, "fail"), (839, "fail")])
def test_a_design_that_beats_the_paper_must_still_be_within_its_band(monkeypatch, ours, verdict):
    _with_bands(monkeypatch, cost={"low": 850, "high": 860, "seeds_meeting": 20})
    row = bands.held(no_dearer("cost", 1010, ours, "reason"))
    assert (row.verdict, bands.band_text(row)) == (verdict, "840 to 870; 20 of 20 seeds pass")


def test_a_band_does_not_excuse_a_design_that_misses_the_paper(monkeypatch):
    _with_bands(monkeypatch, cost={"low": 850, "high": 860})
    assert bands.held(no_dearer("cost", 855, 856, "reason")).verdict == "fail"


def test_differs_excuses_only_the_miss_that_was_measured(monkeypatch):
    _with_bands(monkeypatch, burn={"low": 642.0, "high": 642.0})
    rows = [or_differs(agrees("burn", 785, ours, 1, "reason"), "cause", lambda: True) for ours in (642.01, 642.2)]
    assert [bands.held(row).verdict for row in rows] == ["differs", "fail"]


def test_a_row_that_needs_a_band_fails_without_one(monkeypatch):
    _with_bands(monkeypatch)
    rows = [no_dearer("a", 2, 1, ""), measured("b", 1, ""), agrees("c", 1, 1, 0, "")]
    assert [bands.held(row).verdict for row in rows] == ["fail", "fail", "pass"]


def test_a_search_that_finds_nothing_fails_its_study_and_is_not_run_again(monkeypatch):
    seeds = []

    def finds_nothing(*ends, seed, **options):
        seeds.append(seed)
        raise RuntimeError("no transfer was found")

    monkeypatch.setattr("astro3b.validation.between._between", functools.cache(finds_nothing))
    (study,) = validation.run(["between"])
    assert [(row.name, row.verdict) for row in study.checks] == [(validation.STOPPED, "fail")]
    assert seeds == [0]


def test_one_bad_seed_fails_a_long_run(monkeypatch):
    def checks(published, seed):
        yield agrees("x", 1, 2 if seed == 13 else 1, 0, "reason")

    monkeypatch.setattr("astro3b.validation.between.checks", checks)
    assert validation.run(["between"])[0].checks[0].verdict == "pass"
    (row,) = validation.run(["between"], long=True)[0].checks
    assert (row.verdict, row.computed, len(row.over_seeds)) == ("fail", 2, 20)
