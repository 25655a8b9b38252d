"""Print the API reference from the docstrings: `make docs` writes it to docs/api.md."""

import dataclasses
import enum
import inspect
import re
import sys
import textwrap
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import astro3b

_SECTION = re.compile(r"^(\w+)\n-{3,}\n", re.MULTILINE)
_COMMON = {"plot", "save", "to_dict", "to_xarray"}


def markdown(item: Any) -> str:
    """A numpydoc docstring, with its sections as lists."""
    summary, *sections = _SECTION.split(inspect.getdoc(item) or "")
    parts = [summary.strip()]
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        lines = []
        for head, rest in re.findall(r"^(\S.*)\n?((?: {4}.*\n?)*)", body, re.MULTILINE):
            name, _, kind = head.partition(" : ")
            text = " ".join(textwrap.dedent(rest).split())
            lines.append(f"- `{name}`{f' ({kind})' * bool(kind)}{f': {text}' * bool(text)}")
        parts += [f"{title}:", "\n".join(lines)]
    return "\n\n".join(filter(None, parts))


def call(name: str, function: Any) -> str:
    signature = inspect.signature(function)
    kept = [each for key, each in signature.parameters.items() if key != "self" and not key.startswith("_")]
    plain = [each.replace(annotation=each.empty) for each in kept]
    return f"{name}{signature.replace(parameters=plain, return_annotation=signature.empty)}"


def members(kind: type, skipped: set[str]) -> Iterator[str]:
    for name in dir(kind):
        member = inspect.getattr_static(kind, name)
        if name.startswith("_") or name in skipped:
            continue
        if isinstance(member, property | cached_property):
            label = name
        elif inspect.isfunction(member) or isinstance(member, classmethod):
            member = getattr(kind, name)
            label = call(name, member)
        else:
            continue
        text = textwrap.indent(markdown(member), "  ").strip()
        yield f"- `.{label}`{f': {text}' * bool(text)}"


def entry(name: str, item: Any) -> Iterator[str]:
    yield f"### {name}"
    built_by_users = dataclasses.is_dataclass(item) and item.__dataclass_params__.eq  # type: ignore[union-attr]
    if inspect.isfunction(item) or built_by_users:
        yield f"`{call(name, item)}`"
    yield markdown(item) if callable(item) else ", ".join(f"`{key}`" for key in item)
    if isinstance(item, enum.EnumType):
        yield ", ".join(f"`{key}`" for key in item.__members__)
    elif inspect.isclass(item) and not issubclass(item, Exception):
        listed = "\n".join(members(item, _COMMON))
        yield listed and f"Members:\n\n{listed}"


def reference() -> str:
    public = {name: getattr(astro3b, name) for name in astro3b.__all__}
    modules = [astro3b, *filter(inspect.ismodule, public.values())]
    parts = ["# API reference", "Built from the docstrings by `make docs`. Names that are not here are private."]
    parts += [" · ".join(f"[{each.__name__}](#{each.__name__.replace('.', '')})" for each in modules)]
    parts += ["Every result has:", "\n".join(members(astro3b.Flight.__mro__[1], set()))]
    for module in modules:
        parts += [f"## {module.__name__}", markdown(module)]
        for name in module.__all__:
            if not inspect.ismodule(item := getattr(module, name)) and (
                module is astro3b or public.get(name) is not item
            ):
                parts += entry(name, item)
    return "\n\n".join(filter(None, parts)) + "\n"


if __name__ == "__main__":
    sys.stdout.buffer.write(reference().encode())
