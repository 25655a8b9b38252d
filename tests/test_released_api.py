"""A program that was written against a release keeps working.

Each file in `released/` is what `public_api` gave at that release: 0.1.0 is commit c887052, and 0.2.0 is 75c7387.
Add a file for each release, and never rewrite one.
"""

import dataclasses
import importlib
import inspect
import json
from pathlib import Path

import click
import pytest

MODULES = "bodies ephemeris escape events frames io lcs models orbits plots propagation sections transfers"


def parameters(function):
    """The name, kind and default of each."""
    try:
        listed = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    return [[each.name, each.kind.name, None if each.default is each.empty else repr(each.default)] for each in listed]


def command_options(command, line):
    found = {line: sorted(name for each in command.params for name in each.opts + each.secondary_opts)}
    for name, child in command.commands.items() if isinstance(command, click.Group) else ():
        found |= command_options(child, f"{line} {name}")
    return found


def public_api():
    names = {}
    for module in map(importlib.import_module, ["astro3b", *(f"astro3b.{name}" for name in MODULES.split())]):
        for name in module.__all__:
            item, place = getattr(module, name), f"{module.__name__}.{name}"
            names[place] = parameters(item) if callable(item) and not hasattr(item, "__members__") else []
            if inspect.isclass(item):
                fields = [each.name for each in dataclasses.fields(item)] if dataclasses.is_dataclass(item) else []
                inherited = {*dir(int), *dir(RuntimeError)} if issubclass(item, int | Exception) else set()
                for member in {*dir(item), *fields} - inherited:
                    if not member.startswith("_"):
                        value = getattr(item, member, None)
                        names[f"{place}.{member}"] = parameters(value) if inspect.isroutine(value) else []
    return {"names": names, "commands": command_options(importlib.import_module("astro3b.cli").main, "astro3b")}


@pytest.mark.parametrize(
    "path", sorted((Path(__file__).parent / "released").glob("*.json")), ids=lambda path: path.stem
)
def test_every_released_name_argument_and_option_is_still_there(path):
    then, now = json.loads(path.read_text("utf-8")), public_api()
    assert sorted(then["names"].keys() - now["names"].keys()) == []
    for name, old in then["names"].items():
        new = {each[0]: (place, *each[1:]) for place, each in enumerate(now["names"][name])}
        for place, (argument, kind, default) in enumerate(old):
            assert argument in new, (name, argument)
            if kind == "POSITIONAL_OR_KEYWORD":
                assert new[argument][:2] == (place, kind), (name, argument)
            # A default may give way to None, which then has the old meaning.
            assert default is None or new.pop(argument)[2] in (default, "None"), (name, argument)
            new.pop(argument, None)
        required = [argument for argument, (_, kind, default) in new.items() if default is None and "VAR" not in kind]
        assert not (old and required), name
    for line, options in then["commands"].items():
        assert set(options) <= set(now["commands"][line]), line
