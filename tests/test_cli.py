import csv
import json
from importlib.metadata import version

import pytest
from click.testing import CliRunner

import astro3b as a3
from astro3b.cli import main


def run(line, code=0):
    result = CliRunner().invoke(main, line, catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result


@pytest.mark.parametrize("command", main.commands)
def test_help_has_examples(command):
    assert f"  astro3b {command}" in run(f"{command} --help").stdout


def test_info():
    facts = json.loads(run("info --json").stdout)
    assert (facts["version"], facts["fortran"]) == (version("astro3b"), a3.has_fortran())


def test_escape_prints_the_same_numbers_in_every_form(tmp_path):
    row = json.loads(run("escape Callisto phobos --json").stdout)["rows"][0]
    cells = next(csv.DictReader(run(f"escape callisto --csv --save {tmp_path}/t.npz").stdout.splitlines()))
    assert float(cells["l2_mps"]) == row["l2_mps"] == a3.load(tmp_path / "t.npz").l2_mps[0]
    text = run("escape callisto phobos").stdout
    assert f"{row['l2_mps']:.1f}" in text
    assert "leaves with no burn" in text


def test_a_users_name_stays_text():
    assert ",'=Rhea[/b]," in run("escape --csv --custom =Rhea[/b] saturn 153.94 763.5 527108").stdout
    assert "=Rhea[/b]" in run("escape --custom =Rhea[/b] saturn 153.94 763.5 527108").stdout


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("escape europe", "Did you mean 'europa'"),
        ("escape --altitude-km nan", "altitude_km is nan"),
        ("escape --json --csv", "not both"),
        ("validate escap", "Did you mean 'escape'"),
    ],
)
def test_a_users_error_is_a_message(line, message):
    assert message in run(line, code=2).stderr
